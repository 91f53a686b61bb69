//! What a trace has found.

use bevy_ecs::prelude::*;
use xl_turtle::Spectrum;

use super::tally::Tally;
use super::warning::Warning;

/// The light on one node, over all its shapes and both their sides.
///
/// Where the world has its own light, each node with a shape or a sensor has this component.
#[derive(Component, Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Illumination {
    /// The watts that it keeps.
    pub absorbed: Spectrum,
    /// The watts that it sends back.
    pub reflected: Spectrum,
    /// The watts that it lets through.
    pub transmitted: Spectrum,
    /// What its [`Sensor`](xl_turtle::Sensor)s read, added up.
    pub sensed: Spectrum,
    /// How often a ray met it.
    pub hits: u64,
    /// The standard error of the total absorbed, in watts, if the rays were independent. They are
    /// spread more evenly than that, so the true error of direct light is smaller.
    pub noise: f32,
}

impl Illumination {
    /// The watts that fall on it.
    pub fn received(&self) -> Spectrum {
        let received = |(channel, absorbed): (usize, &f32)| {
            absorbed + self.reflected.channel(channel) + self.transmitted.channel(channel)
        };
        self.absorbed.channels().iter().enumerate().map(received).collect()
    }
}

/// Where the light went, in watts over all channels. The last three add up to the first.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Balance {
    /// Sent out by lamps. Of sun and sky, what enters the box around the scene.
    pub emitted: f64,
    /// Kept by surfaces.
    pub absorbed: f64,
    /// Gone from the scene.
    pub escaped: f64,
    /// Still on its way when its ray reached the greatest depth or the least power.
    pub cut_off: f64,
}

/// The light in a scene.
#[derive(Clone, Debug, PartialEq)]
pub struct Radiation {
    pub(super) tally: Tally,
    pub(super) warnings: Vec<Warning>,
}

impl Radiation {
    /// The light on a node, if it has a shape or a sensor in the scene.
    pub fn of(&self, node: Entity) -> Option<Illumination> {
        self.tally.find(node).map(|receiver| self.tally.illumination(receiver))
    }

    /// The light on each such node, in the order of the scene.
    pub fn iter(&self) -> impl Iterator<Item = (Entity, Illumination)> {
        let nodes = self.tally.nodes.iter().enumerate();
        nodes.map(|(receiver, &node)| (node, self.tally.illumination(receiver)))
    }

    /// Where the light went.
    pub fn balance(&self) -> Balance {
        self.tally.balance
    }

    /// The [noise](Illumination::noise) of all nodes together, as a share of what they absorb.
    /// Four times as many rays halve it.
    pub fn noise(&self) -> f64 {
        let sum: f64 = (0..self.tally.nodes.len()).map(|receiver| self.tally.noise(receiver)).sum();
        if sum > 0.0 { sum / self.tally.balance.absorbed } else { 0.0 }
    }

    /// How many straight stretches of rays were traced: the work done.
    pub fn casts(&self) -> u64 {
        self.tally.casts
    }

    /// What had to be left out or put right.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    pub(crate) fn covers(&self, node: Entity) -> bool {
        self.tally.find(node).is_some()
    }
}
