//! Names one number of one node.

use std::any::TypeId;

use bevy_ecs::{component::Mutable, prelude::*};

use crate::column::{Column, Typed};

/// Names an `f32` or `f64` [`Field`] of a node's component.
///
/// ```
/// # use bevy_ecs::prelude::*;
/// # use xl_ode::prelude::*;
/// #[derive(Component)]
/// struct Cell { sugar: f64, wall: Wall }
/// struct Wall { area: f32 }
/// #[derive(Component)]
/// struct Tank(f32);
///
/// # let node = Entity::PLACEHOLDER;
/// let fields = [field!(node, Cell.sugar), field!(node, Cell.wall.area), field!(node, Tank.0)];
/// ```
#[macro_export]
macro_rules! field {
    ($node:expr, $($component:ident)::+ . $($member:tt).+) => {{
        struct Accessor;
        impl $crate::__private::Access for Accessor {
            type Component = $($component)::+;
            const NAME: &'static str = ::core::concat!(
                $(::core::stringify!($component)),+, $(".", ::core::stringify!($member)),+
            );
            const OFFSET: usize = ::core::mem::offset_of!($($component)::+, $($member).+);

            #[inline]
            fn get(component: &Self::Component) -> f64 {
                $crate::__private::Real::widen(component.$($member).+)
            }

            #[inline]
            fn set(component: &mut Self::Component, value: f64) {
                component.$($member).+ = $crate::__private::Real::narrow(value);
            }
        }
        $crate::Field::new::<Accessor>($node)
    }};
}

/// A number that rates and monitors can read, and that can have a rate. [`field!`] makes one.
#[derive(Clone, Copy, Debug)]
pub struct Field(pub(crate) Option<(Entity, &'static Property)>);

/// The model time of the graph, for rates and monitors to read.
pub const TIME: Field = Field(None);

impl Field {
    #[doc(hidden)]
    #[inline]
    pub fn new<A: Access>(node: Entity) -> Self {
        let property = const {
            &Property {
                name: A::NAME,
                key: (TypeId::of::<A::Component>(), A::OFFSET),
                column: Typed::<A>::boxed,
            }
        };
        Self(Some((node, property)))
    }
}

/// A field of a component type.
#[derive(Debug)]
pub(crate) struct Property {
    pub name: &'static str,
    /// The same wherever the field is named.
    pub key: (TypeId, usize),
    pub column: fn(&mut World) -> Box<dyn Column>,
}

/// What [`field!`] writes down about a field.
pub trait Access: 'static {
    /// The component that has the field.
    type Component: Component<Mutability = Mutable>;
    /// The name for messages.
    const NAME: &'static str;
    /// Where the field lies in the component.
    const OFFSET: usize;

    /// Reads the field.
    fn get(component: &Self::Component) -> f64;

    /// Writes the field.
    fn set(component: &mut Self::Component, value: f64);
}

/// The types that can have a rate.
#[diagnostic::on_unimplemented(message = "a `field!` must be `f32` or `f64`, not `{Self}`")]
pub trait Real {
    /// The value as the solver sees it.
    fn widen(self) -> f64;

    /// The nearest value of this type.
    fn narrow(value: f64) -> Self;
}

impl Real for f64 {
    #[inline]
    fn widen(self) -> f64 {
        self
    }

    #[inline]
    fn narrow(value: f64) -> Self {
        value
    }
}

impl Real for f32 {
    #[inline]
    fn widen(self) -> f64 {
        self.into()
    }

    #[inline]
    fn narrow(value: f64) -> Self {
        value as Self
    }
}
