//! The shapes of one or more graphs, each in its place.

use bevy_ecs::entity::Entity;
use bevy_math::DAffine3;
use bevy_platform::collections::HashMap;
use xl_graph::GraphView;

use crate::pen::{Paint, Stroke};
use crate::shape::Shape;
use crate::space::Bounds;
use crate::surface::{Finish, FinishKey, Surface};
use crate::walk::Walk;

/// All that there is to draw, in model space and apart from the world.
///
/// Every shape in it has finite, positive sizes and a frame that can be inverted.
#[derive(Clone, Debug, Default)]
pub struct Scene {
    shapes: Vec<Placed>,
    surfaces: Vec<Surface>,
    surface_indices: HashMap<[FinishKey; 2], usize>,
    bounds: Bounds,
    skipped: usize,
}

/// A shape of a [`Scene`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Placed {
    /// The node that it belongs to.
    pub node: Entity,
    /// Its geometry.
    pub shape: Shape,
    /// From the shape's space to the scene's. It may scale, shear and mirror.
    pub frame: DAffine3,
    /// Its material, as an index into [`Scene::surfaces`].
    pub surface: usize,
}

impl Scene {
    /// The shapes of one graph.
    pub fn new(graph: GraphView) -> Self {
        let mut scene = Self::default();
        scene.add_graph(graph, DAffine3::IDENTITY);
        scene
    }

    /// Adds the shapes of a graph, and moves them by `placement`.
    pub fn add_graph(&mut self, graph: GraphView, placement: DAffine3) {
        let mut colors = HashMap::new();
        Walk::new(graph).draw(|node, Stroke { shape, frame, paint }| {
            let surface = match paint {
                Paint::Surface(surface) => surface,
                Paint::Color(color) => colors
                    .entry(color)
                    .or_insert_with(|| Surface::new(Finish::from_turtle_color(color))),
            };
            self.add(node, shape, placement * frame, surface);
        });
    }

    /// Adds one shape, or counts it as [skipped](Self::skipped).
    pub fn add(&mut self, node: Entity, shape: Shape, frame: DAffine3, surface: &Surface) {
        let Some((shape, frame, bounds)) = shape.sound(frame) else {
            self.skipped += 1;
            return;
        };
        let key = [surface.front().key(), surface.back().key()];
        let surface = *self.surface_indices.entry(key).or_insert_with(|| {
            self.surfaces.push(surface.clone());
            self.surfaces.len() - 1
        });
        self.bounds = self.bounds.union(bounds);
        self.shapes.push(Placed { node, shape, frame, surface });
    }

    /// The shapes, in the order of a [`Walk`].
    pub fn shapes(&self) -> &[Placed] {
        &self.shapes
    }

    /// The materials in use. Equal ones are listed once.
    pub fn surfaces(&self) -> &[Surface] {
        &self.surfaces
    }

    /// The box around all shapes but planes.
    pub fn bounds(&self) -> Bounds {
        self.bounds
    }

    /// How many shapes were left out, because they have no extent or a number that is not finite.
    pub fn skipped(&self) -> usize {
        self.skipped
    }
}
