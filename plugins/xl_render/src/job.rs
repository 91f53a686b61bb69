//! What another thread does for a plant: it brings the sketch up to date, and meshes what has changed.

use std::sync::Arc;

use bevy::{
    asset::RenderAssetUsages,
    math::bounding::Aabb3d,
    prelude::*,
    tasks::{AsyncComputeTaskPool, Task, TaskPool},
};
use xl_turtle::{Scene, Update};

use crate::{
    meshing::{Fineness, Merged, merge},
    sketch::{SharedSketch, Sketch},
};

/// What the main thread has read of a plant.
pub(crate) enum Reading {
    Unchanged,
    Figure(Arc<Scene>),
    /// With a false colour for each shape, or none at all.
    Graph(Box<Update>, Vec<[f32; 3]>),
}

pub(crate) struct Job {
    pub reading: Reading,
    pub sketch: SharedSketch,
    /// That of the meshes so far.
    pub fineness: Fineness,
    pub level: usize,
    pub bakes: bool,
}

pub(crate) struct Outcome {
    pub meshed: Meshed,
    pub fineness: Fineness,
    pub bounds: Option<Aabb3d>,
}

pub(crate) enum Meshed {
    Chunks(Vec<(usize, Vec<Merged>)>),
    /// For each level of detail.
    Baked([Vec<Merged>; 3]),
}

impl Job {
    pub fn start(self) -> Task<Outcome> {
        AsyncComputeTaskPool::get_or_init(TaskPool::new).spawn(async move { self.run() })
    }

    fn run(self) -> Outcome {
        let mut sketch = self.sketch.write();
        match &self.reading {
            Reading::Unchanged => {}
            Reading::Figure(scene) => sketch.update(scene, None, &[]),
            Reading::Graph(update, tints) => sketch.update(&update.scene, Some(update), tints),
        }
        if self.bakes {
            sketch.chunks.iter_mut().for_each(|it| it.settle());
        }
        let (fineness, bounds) = (self.fineness_for(&sketch), sketch.bounds);
        // Picking may read the sketch while it is meshed.
        drop(sketch);
        let meshed = if self.bakes { self.bake(fineness) } else { self.mesh_stale(fineness) };
        Outcome { meshed, fineness, bounds }
    }

    fn fineness_for(&self, sketch: &Sketch) -> Fineness {
        /// Below so many pieces each of them counts.
        const DENSE: usize = 300;

        let (size, before) = (sketch.size(), self.fineness.size);
        let is_outgrown = !(0.4..=1.5).contains(&(size / before));
        let size = if is_outgrown { size.max(1e-6).log2().round().exp2() } else { before };
        Fineness { level: self.level, size, is_dense: sketch.len() > DENSE }
    }

    fn mesh_stale(&self, fineness: Fineness) -> Meshed {
        let mut meshed = Vec::new();
        for (number, chunk) in self.sketch.read().chunks.iter().enumerate() {
            if chunk.is_stale || fineness != self.fineness {
                let pieces = chunk.pieces.iter().flatten();
                meshed.push((number, merge(pieces, fineness, RenderAssetUsages::RENDER_WORLD)));
            }
        }
        let mut sketch = self.sketch.write();
        meshed.iter().for_each(|&(number, _)| sketch.chunks[number].settle());
        Meshed::Chunks(meshed)
    }

    fn bake(&self, fineness: Fineness) -> Meshed {
        let sketch = self.sketch.read();
        Meshed::Baked([0, 1, 2].map(|level| {
            merge(sketch.pieces(), Fineness { level, ..fineness }, RenderAssetUsages::all())
        }))
    }
}
