//! One pass over a whole graph.

use bevy_ecs::{entity::EntityHashSet, prelude::*};
use bevy_math::DAffine3;
use xl_graph::{Graph, GraphView};

use crate::action::Action;
use crate::cache::Cache;
use crate::fixtures::{Lamp, Layer, Sensor};
use crate::grid::Grid;
use crate::part::{Item, PartRef, Parts};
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
    has_joins: bool,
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

    /// Takes the next node, and leaves a pen of its own on top. Only one that has later siblings needs a copy.
    #[inline]
    fn pop(&mut self) -> Option<Entity> {
        let link = self.nodes.pop()?;
        if self.pens.last()?.1 != self.nodes.len() {
            self.pens.extend_from_within(self.pens.len() - 1..);
        }
        let (pen, below) = self.pens.last_mut()?;
        *below = self.nodes.len();
        if link.is_branch {
            pen.turtle.state.enter_branch();
        }
        Some(link.node)
    }

    /// The pen of the node that was taken last.
    #[inline]
    fn pen(&mut self) -> &mut Pen<'w> {
        &mut self.pens.last_mut().expect("a node was taken").0
    }

    /// Drops that pen, unless children have come to use it.
    #[inline]
    fn release(&mut self) {
        let is_unused = self.pens.last().is_some_and(|it| it.1 == self.nodes.len());
        self.pens.truncate(self.pens.len() - usize::from(is_unused));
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

impl<'w> Walk<'w> {
    /// Starts at the root of `graph`.
    pub fn new(graph: GraphView<'w>) -> Self {
        Self {
            graph,
            waiting: Waiting::new([(graph.root(), Pen::default())].into_iter()),
            reader: PartReader::default(),
            has_joins: graph.graph().is_some_and(Graph::has_joins),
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

    /// Goes on with another graph of the same world, whose kinds of nodes it need not learn again.
    pub(crate) fn restart(&mut self, graph: GraphView<'w>) {
        *self = Self { reader: core::mem::take(&mut self.reader), ..Self::new(graph) };
    }

    /// At most so many walks that visit what this one has yet to, one after the other. They know no earlier stems.
    pub(crate) fn divide(&self, count: usize) -> impl Iterator<Item = Self> {
        let Waiting { nodes, pens } = &self.waiting;
        let size = nodes.len().div_ceil(count).max(1);
        nodes.chunks(size).enumerate().rev().map(move |(at, nodes)| {
            let (from, to) = (at * size, at * size + nodes.len());
            let own = &pens
                [pens.partition_point(|it| it.1 <= from) - 1..pens.partition_point(|it| it.1 < to)];
            let pens = own
                .iter()
                .map(|&(pen, below)| (Pen { stem: None, ..pen }, below.saturating_sub(from)));
            Self {
                waiting: Waiting { nodes: nodes.into(), pens: pens.collect() },
                ..Self::new(self.graph)
            }
        })
    }

    /// Hands the shapes, lamps and sensors of the next nodes to `draw`, each with its node, and also the tips if they are wanted.
    pub(crate) fn draw(
        &mut self,
        most_nodes: usize,
        wants_tips: bool,
        mut draw: impl FnMut(Entity, Layer, Mark<'w, '_>),
    ) {
        let (world, mut open_grids, mut branches) = (self.graph.world(), Vec::new(), Vec::new());
        for _ in 0..most_nodes {
            let Some(node) = self.waiting.pop() else { break };
            let (part, others) = (self.reader.borrow(self.graph, node), self.waiting.len());
            self.list_children(node);
            let is_tip = wants_tips && self.waiting.len() == others;
            if !is_tip && !part.has_extras {
                let stroke = self.pass(node, part).1;
                stroke.into_iter().for_each(|it| draw(node, Layer::default(), Mark::Stroke(it)));
            } else {
                let (mut before, entity) = (*self.waiting.pen(), world.get_entity(node).ok());
                let extras = entity.filter(|_| part.has_extras);
                let (frame, stroke) = self.pass(node, part);
                let layer = extras.and_then(|it| it.get()).copied().unwrap_or_default();
                if is_tip {
                    draw(node, layer, Mark::Tip(&before, stroke.is_some()));
                }
                let (lamp, sensor) =
                    (extras.and_then(|it| it.get()), extras.and_then(|it| it.get()));
                Mark::all(frame, stroke, lamp, sensor, |mark| draw(node, layer, mark));
                if let Some(parts) = extras.and_then(|it| it.get()) {
                    (before.turtle.frame, before.inherited) = (frame, self.waiting.pen().inherited);
                    branches.clear();
                    self.draw_parts(node, parts, before, &mut branches, |own, mark| {
                        draw(node, own.unwrap_or(layer), mark);
                    });
                }
                if let Some(&grid) = extras.and_then(|it| it.get()) {
                    open_grids.push((node, others));
                    draw(node, layer, Mark::GridStart(grid, frame));
                }
            }
            self.waiting.release();
            while let Some((grid, _)) =
                open_grids.pop_if(|(_, others)| *others == self.waiting.len())
            {
                draw(grid, Layer::default(), Mark::GridEnd);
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

    #[inline(always)]
    fn pass(&mut self, node: Entity, part: PartRef<'w>) -> (DAffine3, Option<Stroke<'w>>) {
        let aim = matches!(part.action, Action::Seek(..))
            .then(|| self.targets.aim(self.graph, node))
            .flatten();
        self.waiting.pen().pass(node, part, aim, &mut self.strokes)
    }

    fn list_children(&mut self, node: Entity) {
        let (graph, first) = (self.graph, self.waiting.len());
        for child in graph.children(node) {
            if self.only.as_ref().is_some_and(|only| !only.contains(&child.node)) {
                continue;
            }
            if self.has_joins && graph.parents(child.node).nth(1).is_some() {
                let routes = self.routes.get_or_insert_with(|| Routes::new(graph));
                if routes.parent(child.node).is_none_or(|parent| parent.node != node) {
                    continue;
                }
            }
            self.waiting.nodes.push(child);
        }
        self.waiting.nodes[first..].reverse();
    }
}

impl Iterator for Walk<'_> {
    type Item = Visit;

    fn next(&mut self) -> Option<Visit> {
        let node = self.waiting.pop()?;
        let (state, part) = (self.waiting.pen().turtle.state, self.reader.borrow(self.graph, node));
        self.list_children(node);
        let (frame, _) = self.pass(node, part);
        let end_frame = self.waiting.pen().turtle.frame;
        self.waiting.release();
        Some(Visit { node, frame, end_frame, state })
    }
}
