//! What a node means to the turtle, as a plain value.

use bevy_ecs::prelude::*;
use xl_graph::NodeRef;

use crate::action::{Act, Action};
use crate::commands::Null;
use crate::fixtures::{Fixtures, Lamp, Layer, Sensor};
use crate::reader::Plan;
use crate::source::Components;
use crate::surface::Surface;

/// A command or shape with its transform and material: all that one node tells the turtle.
///
/// Any command or shape converts into one. The default passes the frame on.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Part {
    action: Action,
    null: Option<Null>,
    surface: Option<Surface>,
    pub(crate) fixtures: Option<Box<Fixtures>>,
}

/// A [`Part`] that borrows from its node.
#[derive(Default)]
pub(crate) struct PartRef<'a> {
    pub action: Action,
    pub null: Option<&'a Null>,
    pub surface: Option<&'a Surface>,
    /// Whether its node has parts, a lamp, a sensor, a layer or a grid.
    pub has_extras: bool,
}

impl PartRef<'_> {
    pub fn into_owned(self) -> Part {
        let (null, surface) = (self.null.cloned(), self.surface.cloned());
        Part { action: self.action, null, surface, fixtures: None }
    }
}

impl Part {
    /// The meaning of a node, which need not be linked into its graph. Its own [`Parts`], lamp,
    /// sensor and layer are left out.
    #[doc(hidden)] // For `xl_lang`.
    pub fn read(node: NodeRef) -> Self {
        let node = Components::Viewed(node);
        Plan::new(&node).read(&node).into_owned()
    }

    /// This part with a local transform.
    pub fn with_null(self, null: Null) -> Self {
        Self { null: Some(null), ..self }
    }

    /// This part with a material.
    pub fn with_surface(self, surface: Surface) -> Self {
        Self { surface: Some(surface), ..self }
    }

    /// This part with a lamp in its own frame.
    pub fn with_lamp(mut self, lamp: Lamp) -> Self {
        self.fixtures.get_or_insert_default().lamp = Some(lamp);
        self
    }

    /// This part with a sensor in its own frame.
    pub fn with_sensor(mut self, sensor: Sensor) -> Self {
        self.fixtures.get_or_insert_default().sensor = Some(sensor);
        self
    }

    /// This part in another layer than the node that it belongs to.
    pub fn with_layer(mut self, layer: Layer) -> Self {
        self.fixtures.get_or_insert_default().layer = Some(layer);
        self
    }

    /// What of this part acts before its own frame. It leads to where the node's [`Parts`] start.
    #[doc(hidden)] // For `xl_lang`.
    pub fn lead_in(&self) -> Self {
        let shifts = matches!(self.action, Action::Translate(_));
        Self {
            action: if shifts { self.action.clone() } else { Action::Pass },
            null: self.null.clone().map(|null| Null { transforming: true, ..null }),
            surface: self.surface.clone(),
            fixtures: None,
        }
    }

    pub(crate) fn borrow(&self) -> PartRef<'_> {
        PartRef {
            action: self.action.clone(),
            null: self.null.as_ref(),
            surface: self.surface.as_ref(),
            has_extras: false,
        }
    }
}

impl<T: Act> From<T> for Part {
    fn from(command: T) -> Self {
        Self { action: command.action(), ..Self::default() }
    }
}

impl From<Null> for Part {
    fn from(null: Null) -> Self {
        Self::default().with_null(null)
    }
}

/// Geometry that belongs to one node, without being nodes itself: XL's instantiation rules.
///
/// It is drawn from the node's own frame, with the turtle state before the node. Its shapes are
/// credited to the node, and it does not move the node's children.
///
/// ```
/// # use xl_turtle::prelude::*;
/// let mut flower = Parts::default();
/// for petal in 0..5 {
///     flower.open_branch().push(RH(72.0 * petal as f32)).push(RL(60.0));
///     flower.push(Parallelogram::new(0.3, 0.1)).close_branch();
/// }
/// ```
#[derive(Component, Clone, Debug, Default, PartialEq)]
#[component(storage = "SparseSet")]
pub struct Parts(pub(crate) Vec<Item>);

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Item {
    Part(Part),
    Open,
    Close,
}

impl Parts {
    /// Appends a command or shape.
    pub fn push(&mut self, part: impl Into<Part>) -> &mut Self {
        self.0.push(Item::Part(part.into()));
        self
    }

    /// Remembers the turtle, as `[` does.
    pub fn open_branch(&mut self) -> &mut Self {
        self.0.push(Item::Open);
        self
    }

    /// Returns to the turtle that was remembered last, as `]` does. If there is none, it does nothing.
    pub fn close_branch(&mut self) -> &mut Self {
        self.0.push(Item::Close);
        self
    }

    /// Whether nothing has been appended.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
