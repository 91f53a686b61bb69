//! What a trace has found.

use bevy_ecs::{entity::EntityHashMap, prelude::*};
use serde::{Deserialize, Serialize};
use xl_turtle::Spectrum;

use super::tally::Tally;
use super::warning::Warning;

/// The light on one node, over all its shapes and both their sides.
///
/// Where the world has its own light, each node with a shape or a sensor has this component.
#[derive(Component, Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
// A node gets it after it is spawned, and would have to move to another table.
#[component(storage = "SparseSet")]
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
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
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
    readings: Readings,
    warnings: Vec<Warning>,
}

#[derive(Clone, Debug, PartialEq)]
enum Readings {
    Traced(Tally),
    /// With the position of each node in the list.
    Restored(Vec<(Entity, Illumination)>, EntityHashMap<usize>, Totals),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Totals {
    balance: Balance,
    noise: f64,
    casts: u64,
}

/// What a [`Radiation`] says of some nodes, as plain data for a snapshot.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RadiationImage {
    totals: Totals,
    /// By the position of the node among those that were asked for.
    readings: Vec<(usize, Illumination)>,
}

impl Radiation {
    pub(super) fn traced(tally: Tally, warnings: Vec<Warning>) -> Self {
        Self { readings: Readings::Traced(tally), warnings }
    }

    /// The light on a node, if it has a shape or a sensor in the scene.
    pub fn of(&self, node: Entity) -> Option<Illumination> {
        self.find(node).map(|at| self.reading(at).1)
    }

    /// The light on each such node, in the order of the scene.
    pub fn iter(&self) -> impl Iterator<Item = (Entity, Illumination)> {
        (0..self.len()).map(|at| self.reading(at))
    }

    pub(crate) fn len(&self) -> usize {
        match &self.readings {
            Readings::Traced(tally) => tally.nodes.len(),
            Readings::Restored(list, ..) => list.len(),
        }
    }

    /// Where the light went.
    pub fn balance(&self) -> Balance {
        match &self.readings {
            Readings::Traced(tally) => tally.balance,
            Readings::Restored(.., totals) => totals.balance,
        }
    }

    /// The [noise](Illumination::noise) of all nodes together, as a share of what they absorb.
    /// Four times as many rays halve it.
    pub fn noise(&self) -> f64 {
        match &self.readings {
            Readings::Traced(tally) => tally.total_noise,
            Readings::Restored(.., totals) => totals.noise,
        }
    }

    /// How many straight stretches of rays were traced: the work done.
    #[doc(hidden)] // For the benchmarks.
    pub fn casts(&self) -> u64 {
        match &self.readings {
            Readings::Traced(tally) => tally.casts,
            Readings::Restored(.., totals) => totals.casts,
        }
    }

    /// What had to be left out or put right.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The totals, and the light on these nodes.
    #[doc(hidden)] // For the snapshots of `xl_scenario`.
    pub fn capture(&self, nodes: &[Entity]) -> RadiationImage {
        let totals = Totals { balance: self.balance(), noise: self.noise(), casts: self.casts() };
        let readings =
            nodes.iter().enumerate().filter_map(|(at, &node)| Some((at, self.of(node)?)));
        RadiationImage { totals, readings: readings.collect() }
    }

    /// Puts together what was captured of one radiation, each image with the nodes that it now is of.
    #[doc(hidden)] // For the snapshots of `xl_scenario`.
    pub fn restore<'a>(
        images: impl IntoIterator<Item = (&'a RadiationImage, &'a [Entity])>,
    ) -> Self {
        let (mut list, mut totals) = (Vec::new(), Totals::default());
        for (image, nodes) in images {
            totals = image.totals;
            list.extend(
                image
                    .readings
                    .iter()
                    .filter_map(|(at, light)| Some((*nodes.get(*at)?, light.clone()))),
            );
        }
        let positions = list.iter().map(|it| it.0).zip(0..).collect();
        Self { readings: Readings::Restored(list, positions, totals), warnings: Vec::new() }
    }

    pub(crate) fn find(&self, node: Entity) -> Option<usize> {
        match &self.readings {
            Readings::Traced(tally) => tally.find(node),
            Readings::Restored(_, positions, _) => positions.get(&node).copied(),
        }
    }

    pub(crate) fn reading(&self, at: usize) -> (Entity, Illumination) {
        match &self.readings {
            Readings::Traced(tally) => (tally.nodes[at], tally.illumination(at)),
            Readings::Restored(list, ..) => list[at].clone(),
        }
    }
}
