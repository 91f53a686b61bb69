//! A spatial index, which narrows a search to the nodes in a ball or a cone.

use bevy_ecs::entity::{Entity, EntityHashMap};
use bevy_math::DVec3;
use rstar::{ParentNode, RTree, RTreeNode, RTreeObject, primitives::GeomWithData};
use xl_graph::{GraphView, NodeType};
use xl_turtle::FrameCache;

use crate::{
    library::{Builder, Call},
    machine::Ref,
};

/// Fewer nodes are as soon tried one by one.
const LEAST_NODES: usize = 32;
/// An index costs about as much as trying all its nodes this often.
const SEARCHES_TO_PAY: u32 = 8;
/// Regions are wider by this share, so that rounding cannot lose a node.
const SLACK: f64 = 1e-9;

type Point = GeomWithData<[f64; 3], Entity>;

/// The indexes of one model.
#[derive(Default)]
pub(crate) struct Neighbours {
    /// That of the graph whose nodes they list.
    revision: u64,
    indexes: Vec<Index>,
}

struct Index {
    node_type: NodeType,
    at_end: bool,
    searches: u32,
    built: Option<(RTree<Point>, EntityHashMap<DVec3>)>,
    /// The height of all its nodes, if they have the same. The tree divides along each axis, so it then gets x twice.
    level: Option<f64>,
}

fn point(node: Entity, at: DVec3, level: Option<f64>) -> Point {
    Point::new([at.x, at.y, if level.is_some() { at.x } else { at.z }], node)
}

#[derive(Clone, Copy)]
enum Region {
    Ball { center: DVec3, radius: f64 },
    Cone { tip: DVec3, axis: DVec3, cosine: f64 },
}

impl Region {
    fn key(self) -> [f64; 7] {
        match self {
            Self::Ball { center: DVec3 { x, y, z }, radius } => [x, y, z, radius, 0.0, 0.0, 2.0],
            Self::Cone { tip, axis, cosine } => {
                [tip.x, tip.y, tip.z, axis.x, axis.y, axis.z, cosine]
            }
        }
    }

    /// Whether it may have a point of a box.
    #[inline(always)]
    fn touches(&self, low: DVec3, high: DVec3) -> bool {
        match *self {
            Self::Ball { center, radius } => {
                (low - center).max(center - high).max(DVec3::ZERO).length_squared()
                    <= radius * radius * (1.0 + SLACK)
            }
            Self::Cone { tip, axis, cosine } => {
                // How far the middle of the box is from the cone's wall, or less.
                let offset = low.midpoint(high) - tip;
                let (along, sine) = (offset.dot(axis), (1.0 - cosine * cosine).max(0.0).sqrt());
                let outside = (offset - along * axis).length() * cosine - along * sine;
                outside <= 0.5 * low.distance(high) + SLACK.sqrt() * offset.length()
            }
        }
    }
}

/// Adds the nodes below one of the tree's that may be in a region.
fn select(
    parent: &ParentNode<Point>,
    region: &Region,
    level: Option<f64>,
    nodes: &mut Vec<Entity>,
) {
    let actual = |[x, y, z]: [f64; 3]| DVec3::new(x, y, level.unwrap_or(z));
    for child in parent.children() {
        let envelope = child.envelope();
        match child {
            _ if !region.touches(actual(envelope.lower()), actual(envelope.upper())) => {}
            RTreeNode::Leaf(leaf) => nodes.push(leaf.data),
            RTreeNode::Parent(inner) => select(inner, region, level, nodes),
        }
    }
}

/// The place of a node, unless it is too far out to compute with.
fn place(frames: &mut FrameCache, graph: GraphView, node: Entity, at_end: bool) -> Option<DVec3> {
    let frame = if at_end { frames.end_frame(graph, node) } else { frames.frame(graph, node) };
    Some(frame.map_or(DVec3::ZERO, |it| it.translation)).filter(|it| it.length_squared() < 1e100)
}

impl Index {
    fn build(&mut self, frames: &mut FrameCache, graph: GraphView) -> Option<()> {
        let (state, types) = graph.graph().zip(graph.types())?;
        let fitting = state.census().filter(|it| types.is_a(it.0, self.node_type));
        // The census leaves the root out.
        let root = (self.node_type == NodeType::NODE || self.node_type == NodeType::ROOT)
            .then_some(graph.root());
        let nodes: Vec<Entity> = fitting.flat_map(|it| state.nodes_of(it.0)).chain(root).collect();
        (nodes.len() >= LEAST_NODES).then_some(())?;
        let places =
            nodes.iter().map(|&node| Some((node, place(frames, graph, node, self.at_end)?)));
        let places: Vec<(Entity, DVec3)> = places.collect::<Option<_>>()?;
        self.level = Some(places[0].1.z).filter(|&level| places.iter().all(|it| it.1.z == level));
        let points = places.iter().map(|&(node, at)| point(node, at, self.level)).collect();
        self.built = Some((RTree::bulk_load(points), places.into_iter().collect()));
        Some(())
    }

    /// Follows a node that may have moved, or returns nothing if the index is no good any more.
    fn update(&mut self, frames: &mut FrameCache, graph: GraphView, node: Entity) -> Option<()> {
        let (tree, places) = self.built.as_mut()?;
        if let Some(known) = places.get_mut(&node) {
            let now = place(frames, graph, node, self.at_end)?;
            if now != *known {
                self.level.is_none_or(|it| it == now.z).then_some(())?;
                tree.remove(&point(node, core::mem::replace(known, now), self.level));
                tree.insert(point(node, now, self.level));
            }
        }
        Some(())
    }
}

impl Neighbours {
    fn within(
        &mut self,
        frames: &mut FrameCache,
        graph: GraphView,
        (node_type, at_end): (NodeType, bool),
        region: Region,
    ) -> Option<Vec<Entity>> {
        let state = graph.graph()?;
        if core::mem::replace(&mut self.revision, state.revision()) != self.revision {
            self.indexes.clear();
        }
        let moved = frames.take_displaced(state);
        for index in self.indexes.iter_mut().filter(|it| it.built.is_some()) {
            let few = moved.as_ref().filter(|it| 8 * it.len() < state.node_count());
            if few
                .and_then(|all| all.iter().try_for_each(|&node| index.update(frames, graph, node)))
                .is_none()
            {
                (index.built, index.searches) = (None, 0);
            }
        }
        let known =
            self.indexes.iter().position(|it| (it.node_type, it.at_end) == (node_type, at_end));
        let at = known.unwrap_or_else(|| {
            self.indexes.push(Index { node_type, at_end, searches: 0, built: None, level: None });
            self.indexes.len() - 1
        });
        let index = &mut self.indexes[at];
        index.searches = index.searches.saturating_add(1);
        if index.searches == SEARCHES_TO_PAY {
            index.build(frames, graph);
        }
        let mut nodes = Vec::with_capacity(16);
        select(index.built.as_ref()?.0.root(), &region, index.level, &mut nodes);
        Some(nodes)
    }
}

fn narrow(call: &mut Call, site: i32, at_end: bool, region: Region) {
    let machine = &mut *call.machine;
    let (frames, graph) = machine.frames();
    let Some((site, state)) = call.sites.get_mut(site as usize).zip(graph.graph()) else { return };
    if !region.key().iter().all(|it| it.abs() < 1e50) {
        return;
    }
    let mut key = [frames.revision(state); 9];
    key[1] = state.revision();
    key[2..].copy_from_slice(&region.key().map(f64::to_bits));
    let (plan, state, graph) =
        (&machine.program.plans[site.pattern as usize], &mut *machine.state, &*machine.graph);
    site.search.narrow(plan, graph, &key, |node_type| {
        state.neighbours.within(state.frames.as_mut()?, graph.view(), (node_type, at_end), region)
    });
}

pub(super) fn declare(library: &mut Builder) {
    let ball = |radius: fn(f64) -> f64| {
        move |call: &mut Call, site: i32, at_end: bool, center: DVec3, limit: f64| {
            narrow(call, site, at_end, Region::Ball { center, radius: radius(limit) });
        }
    };
    let ball_around_node = |radius| {
        move |call: &mut Call, site: i32, at_end: bool, center: Entity, limit: f64| {
            let center = super::frames::frame(call, center, false).translation;
            ball(radius)(call, site, at_end, center, limit);
        }
    };
    let mut support = library.class("xl.support.Support");
    for (name, radius) in [("Ball", f64::abs as fn(f64) -> f64), ("SquaredBall", f64::sqrt)] {
        let signature = |center| {
            format!(
                "static void narrowTo{name}(int site, boolean atEnd, {center} center, double limit)"
            )
        };
        let doc = "Keeps the calling frame's search to the nodes near a point.";
        support.method(&signature("Tuple3d"), doc, ball(radius)).method(
            &signature("Node"),
            doc,
            ball_around_node(radius),
        );
    }
    support.method(
        "static void narrowToVolume(int site, boolean atEnd, Volume volume)",
        "Keeps the calling frame's search to the nodes in a cone. Other volumes leave it as it is.",
        |call: &mut Call, site: i32, at_end: bool, volume: Ref| {
            let heap = &call.machine.state.heap;
            let point = |object: u64| {
                Some(DVec3::from_array(heap.slots(Ref(object))?.first_chunk()?.map(f64::from_bits)))
            };
            if let Some(&[tip, axis, cosine]) = heap.slots(volume)
                && call.machine.class_of(volume)
                    == call.machine.program.library_class("EndlessCone")
                && let (Some(tip), Some(axis), cosine @ 0.0..) =
                    (point(tip), point(axis), f64::from_bits(cosine))
            {
                narrow(call, site, at_end, Region::Cone { tip, axis, cosine });
            }
        },
    );
}
