//! The shapes of one or more graphs, each in its place.

use bevy_ecs::entity::{Entity, EntityHashSet};
use bevy_math::DAffine3;
use bevy_platform::collections::HashMap;
use xl_graph::GraphView;

use crate::bookmark::Bookmark;
use crate::fixtures::{Lamp, Layer, Sensor};
use crate::grid::Grid;
use crate::pen::{Paint, Stroke};
use crate::shape::Shape;
use crate::space::Bounds;
use crate::surface::{Finish, Surface};
use crate::walk::{Mark, Walk};

/// All that there is to draw and to light, in model space and apart from the world.
///
/// Every shape in it has finite, positive sizes and a frame that can be inverted.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Scene {
    shapes: Vec<Placed>,
    surfaces: Vec<Surface>,
    surface_indices: HashMap<Surface, usize>,
    lamps: Vec<Mounted<Lamp>>,
    sensors: Vec<Mounted<Sensor>>,
    bounds: Bounds,
    skipped: Vec<Entity>,
    copies: HashMap<Entity, usize>,
}

/// What a walk into an empty scene leaves beside it.
#[derive(Default)]
pub(crate) struct Trail {
    pub takes_drawn_tips: bool,
    pub has_grids: bool,
    /// The nodes without children.
    pub tips: Vec<(Entity, Bookmark)>,
    /// For each shape, the node that bears it if that lies before the walk.
    pub earlier_bearers: Vec<Option<Entity>>,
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
    /// Its layer.
    pub layer: Layer,
    /// The last shoot or frustum on the way from the root to it, as an index into [`Scene::shapes`].
    pub bearer: Option<u32>,
}

/// A lamp or sensor of a [`Scene`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mounted<T> {
    /// The node that it belongs to.
    pub node: Entity,
    /// The lamp or sensor.
    pub fixture: T,
    /// From its own space to the scene's.
    pub frame: DAffine3,
    /// Its layer.
    pub layer: Layer,
}

impl<T: Clone> Mounted<T> {
    fn moved(&self, shift: DAffine3) -> Self {
        Self { frame: shift * self.frame, ..self.clone() }
    }
}

impl Scene {
    /// The shapes, lamps and sensors of one graph.
    pub fn new(graph: GraphView) -> Self {
        let mut scene = Self::default();
        scene.add_graph(graph, DAffine3::IDENTITY);
        scene
    }

    /// Adds the shapes, lamps and sensors of a graph, and moves them by `placement`.
    pub fn add_graph(&mut self, graph: GraphView, placement: DAffine3) {
        self.add_walk(&mut Walk::new(graph), usize::MAX, placement, None);
    }

    /// As [`add_graph`](Self::add_graph) for each of many graphs of one world, and quicker.
    #[doc(hidden)] // For `xl_light`.
    pub fn add_graphs<'w>(&mut self, graphs: impl Iterator<Item = (GraphView<'w>, DAffine3)>) {
        let mut last: Option<Walk> = None;
        for (graph, placement) in graphs {
            last.iter_mut().for_each(|it| it.restart(graph));
            self.add_walk(
                last.get_or_insert_with(|| Walk::new(graph)),
                usize::MAX,
                placement,
                None,
            );
        }
    }

    /// Adds all that is in some other scenes.
    #[doc(hidden)] // For `xl_light`.
    pub fn append(&mut self, parts: Vec<Self>) {
        self.shapes.reserve(parts.iter().map(|it| it.shapes.len()).sum());
        for part in parts {
            let surfaces: Vec<usize> = part.surfaces.iter().map(|it| self.index_of(it)).collect();
            let first = self.shapes.len() as u32;
            self.shapes.extend(part.shapes.into_iter().map(|placed| Placed {
                surface: surfaces[placed.surface],
                bearer: placed.bearer.map(|it| first + it),
                ..placed
            }));
            self.lamps.extend(part.lamps);
            self.sensors.extend(part.sensors);
            self.skipped.extend(part.skipped);
            self.copies.extend(part.copies);
            self.widen(part.bounds);
        }
    }

    pub(crate) fn clear_bearers(&mut self) {
        self.shapes.iter_mut().for_each(|it| it.bearer = None);
    }

    pub(crate) fn add_walk(
        &mut self,
        walk: &mut Walk,
        most_nodes: usize,
        placement: DAffine3,
        mut trail: Option<&mut Trail>,
    ) {
        let (mut colors, mut grids) = (HashMap::new(), Vec::new());
        // For each stroke its shape or, if that was skipped, the one that bears it.
        let mut indices: Vec<Option<u32>> = Vec::new();
        walk.draw(most_nodes, trail.is_some(), |node, layer, mark| match mark {
            Mark::Stroke(Stroke { shape, frame, paint, bearer, earlier_bearer }) => {
                let surface = match paint {
                    Paint::Surface(surface) => surface,
                    Paint::Color(color) => colors
                        .entry(color)
                        .or_insert_with(|| Surface::new(Finish::from_turtle_color(color))),
                };
                let (index, bearer) =
                    (self.shapes.len(), bearer.and_then(|it| indices[it as usize]));
                self.add_in_layer(node, shape, placement * frame, surface, layer);
                let added = self.shapes.get_mut(index).map(|it| it.bearer = bearer);
                indices.push(added.map(|()| index as u32).or(bearer));
                if let Some(trail) = trail.as_mut().filter(|_| added.is_some()) {
                    trail.earlier_bearers.push(earlier_bearer.filter(|_| bearer.is_none()));
                }
            }
            Mark::Tip(pen, is_drawn) => {
                if let Some(trail) = trail.as_mut().filter(|it| it.takes_drawn_tips || !is_drawn) {
                    let stem = pen.stem.and_then(|it| indices[it as usize]);
                    let stem = stem.map(|it| self.shapes[it as usize].node);
                    trail.tips.push((node, Bookmark::new(pen, stem)));
                }
            }
            Mark::Lamp(lamp, frame) => {
                let (fixture, frame) = (lamp.clone(), placement * frame);
                self.lamps.push(Mounted { node, fixture, frame, layer });
            }
            Mark::Sensor(&fixture, frame) => {
                self.sensors.push(Mounted { node, fixture, frame: placement * frame, layer });
            }
            Mark::GridStart(grid, frame) => {
                trail.iter_mut().for_each(|it| it.has_grids = true);
                grids.push((grid, placement * frame, self.lengths()));
            }
            Mark::GridEnd => {
                if let Some((grid, frame, from)) = grids.pop() {
                    self.repeat(node, grid, &frame, from);
                }
            }
        });
    }

    fn lengths(&self) -> [usize; 3] {
        [self.shapes.len(), self.lamps.len(), self.sensors.len()]
    }

    /// Adds the copies of all that has come since the lists had the lengths `from`.
    fn repeat(&mut self, node: Entity, grid: Grid, frame: &DAffine3, from: [usize; 3]) {
        const MOST: usize = 20_000_000;

        let [shapes, lamps, sensors] = [0, 1, 2].map(|list| from[list]..self.lengths()[list]);
        let each = shapes.len() + lamps.len() + sensors.len();
        if each.max(1).saturating_mul(grid.copies()) > MOST.saturating_sub(from.iter().sum()) {
            return self.skipped.push(node);
        }
        let nodes = self.shapes[shapes.clone()]
            .iter()
            .map(|it| it.node)
            .chain(self.sensors[sensors.clone()].iter().map(|it| it.node));
        for node in EntityHashSet::from_iter(nodes) {
            *self.copies.entry(node).or_insert(1) *= grid.copies().max(1);
        }
        for shift in grid.shifts(frame).map(DAffine3::from_translation) {
            for index in shapes.clone() {
                let Placed { node, shape, frame, surface, layer, .. } = self.shapes[index].clone();
                self.add_in_layer(
                    node,
                    shape,
                    shift * frame,
                    &self.surfaces[surface].clone(),
                    layer,
                );
            }
            for index in lamps.clone() {
                self.lamps.push(self.lamps[index].moved(shift));
            }
            for index in sensors.clone() {
                self.sensors.push(self.sensors[index].moved(shift));
            }
        }
    }

    /// Adds one shape, or counts it as [skipped](Self::skipped).
    pub fn add(&mut self, node: Entity, shape: Shape, frame: DAffine3, surface: &Surface) {
        self.add_in_layer(node, shape, frame, surface, Layer::default());
    }

    /// Adds one shape that grows from the shape with the index `bearer`. Returns its own index, unless it is skipped.
    #[doc(hidden)] // For `xl_physics`.
    pub fn add_borne(
        &mut self,
        node: Entity,
        shape: Shape,
        frame: DAffine3,
        surface: &Surface,
        bearer: Option<u32>,
    ) -> Option<u32> {
        let index = self.shapes.len() as u32;
        self.add(node, shape, frame, surface);
        self.shapes.get_mut(index as usize)?.bearer = bearer.filter(|&it| it < index);
        Some(index)
    }

    /// Adds one lamp.
    pub fn add_lamp(&mut self, node: Entity, lamp: Lamp, frame: DAffine3) {
        self.lamps.push(Mounted { node, fixture: lamp, frame, layer: Layer::default() });
    }

    /// Adds one sensor.
    pub fn add_sensor(&mut self, node: Entity, sensor: Sensor, frame: DAffine3) {
        self.sensors.push(Mounted { node, fixture: sensor, frame, layer: Layer::default() });
    }

    /// Makes its [`bounds`](Self::bounds) cover a box as well.
    #[doc(hidden)] // For `xl_light`.
    pub fn widen(&mut self, bounds: Bounds) {
        self.bounds = self.bounds.union(bounds);
    }

    /// Removes all lamps.
    #[doc(hidden)] // For the other crates of `bevy_xl`.
    pub fn clear_lamps(&mut self) {
        self.lamps.clear();
    }

    fn add_in_layer(
        &mut self,
        node: Entity,
        shape: Shape,
        frame: DAffine3,
        surface: &Surface,
        layer: Layer,
    ) {
        let Some((shape, frame, bounds)) = shape.sound(frame) else {
            return self.skipped.push(node);
        };
        // Neighbours mostly share their surface, and that is quicker to tell than to hash it.
        let last = self.shapes.last().map(|placed| placed.surface);
        let known = last.filter(|&last| self.surfaces[last] == *surface);
        let surface = known.unwrap_or_else(|| self.index_of(surface));
        self.bounds = self.bounds.union(bounds);
        self.shapes.push(Placed { node, shape, frame, surface, layer, bearer: None });
    }

    fn index_of(&mut self, surface: &Surface) -> usize {
        *self.surface_indices.entry(surface.clone()).or_insert_with(|| {
            self.surfaces.push(surface.clone());
            self.surfaces.len() - 1
        })
    }

    /// How often a node is in it: once, unless [grids](Grid) repeat it.
    #[doc(hidden)] // For the other crates of `bevy_xl`.
    pub fn copies(&self, node: Entity) -> usize {
        self.copies.get(&node).copied().unwrap_or(1)
    }

    /// The lamps, in the order of a [`Walk`].
    pub fn lamps(&self) -> &[Mounted<Lamp>] {
        &self.lamps
    }

    /// The sensors, in the order of a [`Walk`].
    pub fn sensors(&self) -> &[Mounted<Sensor>] {
        &self.sensors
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
        self.skipped.len()
    }

    /// The node of each shape that was left out.
    #[doc(hidden)] // For `xl_light`.
    pub fn skipped_nodes(&self) -> &[Entity] {
        &self.skipped
    }
}
