//! The few actions that the many commands and shapes come down to.

use bevy_ecs::prelude::*;
use bevy_reflect::{FromReflect, GetTypeRegistration, Reflect, TypePath, Typed};

use crate::shape::Shape;
use crate::state::Variable;
use crate::tropism::Tropism;

/// What a node does to the turtle.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Action {
    #[default]
    Pass,
    Shoot {
        length: Amount,
        diameter: f32,
        color: i32,
    },
    /// Draws a shape that starts at `start` along the head, and moves on to `end`.
    Draw {
        shape: Shape,
        start: f64,
        end: f64,
    },
    Move(Amount),
    /// Degrees about x, then y, then z.
    Turn([f32; 3]),
    Translate([f32; 3]),
    Scale([f32; 3]),
    Sag(Amount),
    Bend(Tropism),
    Seek(Entity, f32),
    Set(Variable, Reach, Amount),
    Paint(Reach, i32),
    Order(f32),
    GenerativeDistance(f32),
}

/// A number that may be relative to a value of the turtle state.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Amount {
    Exactly(f32),
    Plus(f32),
    Times(f32),
}

impl Amount {
    pub fn given(self, current: f32) -> f32 {
        match self {
            Self::Exactly(x) => x,
            Self::Plus(x) => current + x,
            Self::Times(x) => current * x,
        }
    }
}

/// How long a change of the turtle state holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reach {
    Lasting,
    /// Until it has been used once.
    Local,
}

/// A command or a shape. The trait cannot be named outside this crate.
pub trait Act:
    Component<Mutability = bevy_ecs::component::Mutable>
    + Reflect
    + FromReflect
    + Typed
    + TypePath
    + GetTypeRegistration
    + Clone
    + Default
{
    fn action(&self) -> Action;
}

/// Something that needs to hear of every command and shape type.
pub trait Meanings {
    fn add<T: Act>(&mut self);

    fn add_all(&mut self)
    where
        Self: Sized,
    {
        crate::commands::list(self);
        crate::shapes::list(self);
    }
}
