//! Copies of a part of a graph, which only scenes see.

use bevy_ecs::prelude::*;
use bevy_math::{DAffine3, DVec3};

/// Repeats all that hangs from its node along the local x and y axes, so that a plot becomes a field.
///
/// The graph holds one copy, which stays where it is. In a [`Scene`](crate::Scene) all copies of a
/// shape belong to that one node. A grid that would pass 20 million shapes counts as skipped.
#[derive(Component, Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Grid {
    /// How many there are along each axis.
    pub counts: [u32; 2],
    /// From one to the next.
    pub spacing: [f32; 2],
}

impl Grid {
    /// So many copies, so far apart.
    pub const fn new(counts: [u32; 2], spacing: [f32; 2]) -> Self {
        Self { counts, spacing }
    }

    /// How many there are in all.
    pub fn copies(&self) -> usize {
        (self.counts[0] as usize).saturating_mul(self.counts[1] as usize)
    }

    /// Where the copies are from the first, which is left out.
    pub(crate) fn shifts(self, frame: &DAffine3) -> impl Iterator<Item = DVec3> {
        let (columns, [x, y]) = (self.counts[0] as usize, self.spacing.map(f64::from));
        (1..self.copies()).map(move |copy| {
            frame.transform_vector3(DVec3::new(
                (copy % columns) as f64 * x,
                (copy / columns) as f64 * y,
                0.0,
            ))
        })
    }
}
