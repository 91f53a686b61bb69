//! What is wrong with a scene.

use std::collections::HashSet;

use bevy_ecs::prelude::*;
use xl_graph::{Node, NodeTypes};

/// Something in a scene that the radiation model had to leave out or put right.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// What it is.
    pub problem: Problem,
    /// The node that has it, unless it concerns the whole scene.
    pub node: Option<Entity>,
}

/// The kinds of [`Warning`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Problem {
    /// There is no lamp, sun or sky.
    NoLight,
    /// There is no shape and no sensor.
    NoGeometry,
    /// The number of rays is zero.
    NoRays,
    /// The plot has no area, or a number that is not finite.
    BadPlot,
    /// A shape has no extent, or a number that is not finite.
    BadShape,
    /// A sensor has no radius, a negative exponent, or a number that is not finite.
    BadSensor,
    /// A lamp has a negative power, no colour, or a number that is not finite.
    BadLamp,
    /// A surface has a share that is negative or not finite.
    BadSurface,
    /// A surface returns more light than it receives.
    BrightSurface,
}

impl Problem {
    pub(super) fn at(self, node: Entity) -> Warning {
        Warning { problem: self, node: Some(node) }
    }

    pub(super) fn in_scene(self) -> Warning {
        Warning { problem: self, node: None }
    }
}

impl Warning {
    /// A sentence for the user, which names the type of the node.
    pub fn describe(&self, world: &World) -> String {
        let of_type = |node| {
            Some(world.get_resource::<NodeTypes>()?.name(world.get::<Node>(node)?.node_type()))
        };
        let name = |node| of_type(node).or_else(|| world.get::<Name>(node).map(Name::as_str));
        let owner = self.node.and_then(name).map_or("an entity".into(), |name| format!("`{name}`"));
        match self.problem {
            Problem::NoLight => "the scene has no lamp, sun or sky, so all of it is dark".into(),
            Problem::NoGeometry => "the scene has no shape or sensor for light to fall on".into(),
            Problem::NoRays => "the number of rays is zero, so all of the scene is dark".into(),
            Problem::BadPlot => {
                "the plot does not repeat: its size is not positive, or it is not a number".into()
            }
            Problem::BadShape => format!(
                "a shape of {owner} catches no light: its size or place is zero or not a number"
            ),
            Problem::BadSensor => format!(
                "a sensor of {owner} reads nothing: its radius is not positive, its exponent is negative, or one of them or its place is not a number"
            ),
            Problem::BadLamp => format!(
                "a lamp of {owner} gives no light: its power, colour, size, angle or place is out of range or not a number"
            ),
            Problem::BadSurface => format!(
                "a surface of {owner} has a reflectance or transmittance that is negative or not a number; 0 is used"
            ),
            Problem::BrightSurface => format!(
                "a surface of {owner} reflects and transmits more light than it receives; both are scaled down to a sum of 1"
            ),
        }
    }
}

/// Logs warnings, but each problem only once for each type of node.
#[derive(Debug, Default)]
pub struct WarningLog(HashSet<(Problem, Option<usize>)>);

impl WarningLog {
    /// Logs those of `warnings` that are new.
    pub fn report(&mut self, warnings: &[Warning], world: &World) {
        for warning in warnings {
            let node = warning.node.and_then(|node| world.get::<Node>(node));
            if self.0.insert((warning.problem, node.map(|node| node.node_type().index()))) {
                log::warn!("{}", warning.describe(world));
            }
        }
    }
}
