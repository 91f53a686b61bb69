//! One pass over a whole graph.

use bevy_ecs::{entity::EntityHashSet, prelude::*};
use bevy_math::DAffine3;
use xl_graph::GraphView;

use crate::action::Action;
use crate::cache::Cache;
use crate::fixtures::{Lamp, Layer, Sensor};
use crate::grid::Grid;
use crate::part::{Item, Parts};
use crate::pen::{Pen, Stroke};
use crate::reader::PartReader;
use crate::routes::Routes;
use crate::source::{Link, Source};
use crate::state::TurtleState;

/// Every drawn node of a graph with its frames, the root first.
///
/// It goes depth first and oldest edge first, and keeps no frames but those that an
/// [`RN`](crate::RN) depends on. To ask about a few nodes, use a [`FrameCache`](crate::FrameCache).
pub struct Walk<'w> {
    graph: GraphView<'w>,
    waiting: Waiting<'w>,
    reader: PartReader,
    routes: Option<Routes>,
    targets: Cache,
    strokes: u32,
    /// The only nodes to visit, if not all.
    only: Option<EntityHashSet>,
}

/// The nodes to come, the next one last. Siblings share a pen, since a root may have millions.
struct Waiting<'w> {
    nodes: Vec<Link>,
    /// Each with how many nodes come below those that it is for.
    pens: Vec<(Pen<'w>, usize)>,
}

impl<'w> Waiting<'w> {
    fn new(starts: impl DoubleEndedIterator<Item = (Entity, Pen<'w>)>) -> Self {
        let start = |(below, (node, pen))| (Link { node, is_branch: false }, (pen, below));
        let (nodes, pens) = starts.rev().enumerate().map(start).unzip();
        Self { nodes, pens }
    }

    fn len(&self) -> usize {
        self.nodes.len()
    }

    #[inline]
    fn pop(&mut self) -> Option<(Entity, Pen<'w>)> {
        let (link, &(mut pen, below)) = self.nodes.pop().zip(self.pens.last())?;
        self.pens.truncate(self.pens.len() - usize::from(below == self.nodes.len()));
        if link.is_branch {
            pen.turtle.state.enter_branch();
        }
        Some((link.node, pen))
    }
}

/// A node as a [`Walk`] meets it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Visit {
    /// The node.
    pub node: Entity,
    /// Its own frame, whose translation is its location.
    pub frame: DAffine3,
    /// The frame in which its children start.
    pub end_frame: DAffine3,
    /// The turtle state before it.
    pub state: TurtleState,
}

/// Something that a node puts into a scene.
pub(crate) enum Mark<'w, 'p> {
    Stroke(Stroke<'w>),
    Lamp(&'w Lamp, DAffine3),
    Sensor(&'w Sensor, DAffine3),
    /// The marks from here to the matching end are those of the nodes below a grid.
    GridStart(Grid, DAffine3),
    GridEnd,
    /// A node without children was entered with this pen, and has drawn something or not.
    Tip(&'p Pen<'w>, bool),
}

impl<'w> Mark<'w, '_> {
    fn all(
        frame: DAffine3,
        stroke: Option<Stroke<'w>>,
        lamp: Option<&'w Lamp>,
        sensor: Option<&'w Sensor>,
        mut draw: impl FnMut(Self),
    ) {
        stroke.into_iter().for_each(|stroke| draw(Self::Stroke(stroke)));
        lamp.into_iter().for_each(|lamp| draw(Self::Lamp(lamp, frame)));
        sensor.into_iter().for_each(|sensor| draw(Self::Sensor(sensor, frame)));
    }
}

/// Reads a component that few nodes have, and in most worlds none.
fn reader<'w, T: Component>(world: &'w World) -> impl Fn(Entity) -> Option<&'w T> {
    let id = world.component_id::<T>();
    move |node| {
        let id = id?;
        let node = world.get_entity(node).ok()?;
        node.contains_id(id).then(|| node.get())?
    }
}

impl<'w> Walk<'w> {
    /// Starts at the root of `graph`.
    pub fn new(graph: GraphView<'w>) -> Self {
        Self {
            graph,
            waiting: Waiting::new([(graph.root(), Pen::default())].into_iter()),
            reader: PartReader::default(),
            routes: None,
            targets: Cache::default(),
            strokes: 0,
            only: None,
        }
    }

    /// Begins at `starts`, and leaves out all but these nodes.
    pub(crate) fn restricted(self, only: EntityHashSet, starts: Vec<(Entity, Pen<'w>)>) -> Self {
        Self { only: Some(only), waiting: Waiting::new(starts.into_iter()), ..self }
    }

    /// Hands every shape, lamp and sensor to `draw`, with the node that it belongs to.
    pub(crate) fn draw(mut self, mut draw: impl FnMut(Entity, Layer, Mark<'w, '_>)) {
        let world = self.graph.world();
        let (parts, layer) = (reader::<Parts>(world), reader::<Layer>(world));
        let (lamp, sensor) = (reader::<Lamp>(world), reader::<Sensor>(world));
        let (grid, mut open_grids) = (reader::<Grid>(world), Vec::new());
        let mut branches = Vec::new();
        while let Some((node, mut before)) = self.waiting.pop() {
            let (mut pen, others) = (before, self.waiting.len());
            let (frame, stroke) = self.visit(node, &mut pen);
            let layer = layer(node).copied().unwrap_or_default();
            if self.waiting.len() == others {
                draw(node, layer, Mark::Tip(&before, stroke.is_some()));
            }
            Mark::all(frame, stroke, lamp(node), sensor(node), |mark| draw(node, layer, mark));
            if let Some(parts) = parts(node) {
                (before.turtle.frame, before.inherited) = (frame, pen.inherited);
                branches.clear();
                self.draw_parts(node, parts, before, &mut branches, |own, mark| {
                    draw(node, own.unwrap_or(layer), mark);
                });
            }
            if let Some(&grid) = grid(node) {
                open_grids.push((node, others));
                draw(node, layer, Mark::GridStart(grid, frame));
            }
            while let Some((grid, _)) =
                open_grids.pop_if(|(_, others)| *others == self.waiting.len())
            {
                draw(grid, layer, Mark::GridEnd);
            }
        }
    }

    fn draw_parts(
        &mut self,
        node: Entity,
        parts: &'w Parts,
        mut pen: Pen<'w>,
        branches: &mut Vec<Pen<'w>>,
        mut draw: impl FnMut(Option<Layer>, Mark<'w, '_>),
    ) {
        for item in &parts.0 {
            match item {
                Item::Open => {
                    branches.push(pen);
                    pen.turtle.state.enter_branch();
                }
                Item::Close => pen = branches.pop().unwrap_or(pen),
                Item::Part(part) => {
                    let (lamp, sensor, layer) =
                        part.fixtures.as_ref().map_or_else(Default::default, |own| {
                            (own.lamp.as_ref(), own.sensor.as_ref(), own.layer)
                        });
                    let part = part.borrow();
                    let aim = match part.action {
                        Action::Seek(target, _) => self.targets.end_frame(self.graph, target),
                        _ => None,
                    };
                    let (frame, stroke) =
                        pen.pass(node, part, aim.map(|aim| aim.translation), &mut self.strokes);
                    Mark::all(frame, stroke, lamp, sensor, |mark| draw(layer, mark));
                }
            }
        }
    }

    fn visit(&mut self, node: Entity, pen: &mut Pen<'w>) -> (DAffine3, Option<Stroke<'w>>) {
        let graph = self.graph;
        let part = self.reader.borrow(graph, node);
        let aim = matches!(part.action, Action::Seek(..))
            .then(|| self.targets.aim(graph, node))
            .flatten();
        let passed = pen.pass(node, part, aim, &mut self.strokes);

        let first = self.waiting.len();
        for child in graph.children(node) {
            if self.only.as_ref().is_some_and(|only| !only.contains(&child.node)) {
                continue;
            }
            if graph.parents(child.node).nth(1).is_some() {
                let routes = self.routes.get_or_insert_with(|| Routes::new(graph));
                if routes.parent(child.node).is_none_or(|parent| parent.node != node) {
                    continue;
                }
            }
            self.waiting.nodes.push(child);
        }
        if self.waiting.len() > first {
            self.waiting.nodes[first..].reverse();
            self.waiting.pens.push((*pen, first));
        }
        passed
    }
}

impl Iterator for Walk<'_> {
    type Item = Visit;

    fn next(&mut self) -> Option<Visit> {
        let (node, mut pen) = self.waiting.pop()?;
        let state = pen.turtle.state;
        let (frame, _) = self.visit(node, &mut pen);
        Some(Visit { node, frame, end_frame: pen.turtle.frame, state })
    }
}
