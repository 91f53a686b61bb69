//! The root of a graph.

use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use bevy_ecs::{lifecycle::HookContext, prelude::*, world::DeferredWorld};
use bevy_transform::components::Transform;

use crate::{
    DerivationMode, Incoming, Node, NodeType, NodeTypes, Outgoing, RandomStream, changes::Changes,
    extents::Extents, node::Flag,
};

/// Makes an entity the root of a graph. A world may hold many.
///
/// Give it its first nodes with [`sow`](crate::Sow::sow). Despawning the root despawns its nodes.
#[derive(Component, Debug)]
#[require(Transform, Outgoing, Incoming, Changes)]
#[require(Node = Node::new(Entity::PLACEHOLDER, NodeType::ROOT))]
#[component(on_insert = take_root, on_discard = despawn_nodes, on_remove = uproot)]
pub struct Graph {
    /// While this is set, rules pass the graph by.
    pub paused: bool,
    /// The most nodes that the graph may have, those waiting for a derivation included.
    pub node_limit: usize,
    /// Which of the matches between two derivations are applied.
    pub mode: DerivationMode,
    /// Set while its looks lag behind its nodes, as between an XL step and the reading of its shaders.
    /// Whoever draws it waits for that.
    #[doc(hidden)] // For `xl_lang`.
    pub is_unfinished: bool,
    /// Whether its [`GrowthRate`](crate::GrowthRate) passes this tick over, and how much of a step it has saved up.
    pub(crate) rests: bool,
    pub(crate) credit: f32,
    random: RandomStream,
    pub(crate) serial: u32,
    pub(crate) extents: Extents,
    pub(crate) next_id: u64,
    pub(crate) derivations: u32,
    pub(crate) revision: u64,
    /// Whether two edges have ever arrived at one node.
    pub(crate) has_joins: bool,
    /// Nodes that may no longer be connected to the root.
    pub(crate) suspects: Vec<Entity>,
    /// How many of the first suspects are in the graph only because a property refers to them.
    pub(crate) rescued: usize,
    /// Nodes outside the graph that are still spawned.
    pub(crate) loose: Vec<Entity>,
    /// How many of the first loose nodes are hidden from queries.
    pub(crate) hidden: usize,
    /// Whether a model holds on to nodes, and so decides when loose ones are despawned.
    pub(crate) held_by_model: bool,
    pub(crate) interpretive: Vec<Entity>,
    moves: MoveLog,
}

// Shared, so that a system can read frames while others of its parameters read the graph.
#[derive(Debug, Default)]
struct MoveLog {
    tracked: AtomicBool,
    pending: AtomicBool,
    nodes: Mutex<Vec<Entity>>,
}

impl Default for Graph {
    fn default() -> Self {
        Self::seeded(0)
    }
}

impl Graph {
    /// The default of [`node_limit`](Self::node_limit): about 4 GB of nodes.
    pub const DEFAULT_NODE_LIMIT: usize = 15_000_000;

    /// An empty graph whose random stream starts from `seed`.
    pub fn seeded(seed: i64) -> Self {
        Self {
            paused: false,
            node_limit: Self::DEFAULT_NODE_LIMIT,
            mode: DerivationMode::default(),
            is_unfinished: false,
            rests: false,
            credit: 0.0,
            random: RandomStream::new(seed),
            serial: 0,
            extents: Extents::default(),
            next_id: 1,
            derivations: 0,
            revision: 0,
            has_joins: false,
            suspects: Vec::new(),
            rescued: 0,
            loose: Vec::new(),
            hidden: 0,
            held_by_model: false,
            interpretive: Vec::new(),
            moves: MoveLog::default(),
        }
    }

    /// How many derivations have been made since the one that inserted a node of this graph.
    pub fn age_of(&self, node: &crate::Node) -> u32 {
        self.derivations.saturating_sub(node.born)
    }

    /// A number that changes whenever a node or an edge comes or goes.
    #[inline]
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// The graph's own random stream.
    #[inline]
    pub fn random(&self) -> &RandomStream {
        &self.random
    }

    /// Whether the graph grows in this tick.
    #[inline]
    pub fn is_due(&self) -> bool {
        !self.paused && !self.rests
    }

    /// The number of nodes, without the root.
    #[inline]
    pub fn node_count(&self) -> usize {
        self.extents.len.saturating_sub(1)
    }

    /// Every node, the root included, by type and in the order of matches.
    pub fn nodes(&self) -> impl Iterator<Item = Entity> + use<'_> {
        self.extents.nodes()
    }

    /// The nodes of one exact type, in the order of matches.
    pub fn nodes_of(&self, node_type: NodeType) -> impl Iterator<Item = Entity> + use<'_> {
        let slots = self.extents.position(node_type).map(|at| &self.extents.lists[at].slots);
        slots.into_iter().flatten().rev().flatten().copied()
    }

    /// Whether two edges may arrive at one node.
    #[doc(hidden)] // For `xl_turtle`.
    pub fn has_joins(&self) -> bool {
        self.has_joins
    }

    /// Orders the graphs of a world by age, the same way in every run.
    #[doc(hidden)] // For the other crates of `bevy_xl`.
    pub fn serial(&self) -> u32 {
        self.serial
    }

    /// How many nodes there are of each exact type, without the root.
    pub fn census(&self) -> impl Iterator<Item = (NodeType, usize)> + use<'_> {
        let counts = self.extents.lists.iter().map(|it| (it.node_type, it.slots.len() - it.vacant));
        counts.filter(|&(node_type, count)| count > 0 && node_type != NodeType::ROOT)
    }

    /// Starts the log that [`take_moved`](Self::take_moved) reads.
    #[doc(hidden)] // For `xl_turtle` and `xl_ode`.
    pub fn track_moves(&self) {
        self.moves.tracked.store(true, Relaxed);
    }

    /// Empties the log of nodes whose incoming edges or geometry changed, or that left the graph.
    ///
    /// A node may be listed twice, or be despawned. The log has one reader: the cache of frames.
    #[inline]
    #[doc(hidden)] // For `xl_turtle` and `xl_ode`.
    pub fn take_moved(&self) -> Vec<Entity> {
        if !self.moves.pending.load(Relaxed) {
            return Vec::new();
        }
        let mut nodes = self.moves.nodes.lock().unwrap_or_else(PoisonError::into_inner);
        self.moves.pending.store(false, Relaxed);
        core::mem::take(&mut nodes)
    }

    /// Reports that the geometry of `node` was changed behind the graph's back, as by a plain
    /// `Query<&mut F>`. [`Nodes`](crate::Nodes) and [`Rewrite`](crate::Rewrite) do so themselves.
    #[inline]
    pub fn log_move(&mut self, node: Entity) {
        if !self.tracks_moves() {
            return;
        }
        *self.moves.pending.get_mut() = true;
        let nodes = self.moves.nodes.get_mut().unwrap_or_else(PoisonError::into_inner);
        // Bounds the log of a model that writes for ever and never asks for a frame again.
        if nodes.len() == nodes.capacity() && nodes.len() > 2 * self.extents.len + 1024 {
            nodes.sort_unstable();
            nodes.dedup();
            nodes.reserve(nodes.len());
        }
        nodes.push(node);
    }

    #[inline]
    pub(crate) fn tracks_moves(&self) -> bool {
        self.moves.tracked.load(Relaxed)
    }
}

/// Counts the graphs that a world has had.
#[derive(Resource, Default)]
pub(crate) struct GraphSerials(u32);

fn take_root(mut world: DeferredWorld, HookContext { entity, .. }: HookContext) {
    let mut extents = Extents::default();
    let Some(types) = world.get_resource::<NodeTypes>() else {
        log::error!("a `Graph` was spawned in an app without `GraphPlugin`, so it cannot grow");
        return;
    };
    extents.push(entity, NodeType::ROOT, types);
    let serial = world.get_resource_mut::<GraphSerials>().map_or(0, |mut serials| {
        serials.0 = serials.0.wrapping_add(1);
        serials.0
    });
    if let Some(mut graph) = world.get_mut::<Graph>(entity) {
        (graph.extents, graph.serial) = (extents, serial);
    }
    if let Some(mut node) = world.get_mut::<Node>(entity) {
        node.graph = entity;
        node.set(Flag::Live, true);
    }
}

fn despawn_nodes(mut world: DeferredWorld, HookContext { entity, .. }: HookContext) {
    let Some(mut graph) = world.get_mut::<Graph>(entity) else { return };
    let mut nodes = core::mem::take(&mut graph.loose);
    nodes.extend(core::mem::take(&mut graph.extents).nodes().filter(|&node| node != entity));
    // The root may get a new `Graph`, which these nodes must not report to.
    for node in nodes.iter().filter_map(|&node| world.get::<Node>(node)) {
        node.set(Flag::Live, false);
    }
    let queued = world.get_mut::<Changes>(entity).map(|mut it| core::mem::take(&mut *it));
    world.commands().queue(move |world: &mut World| {
        queued.unwrap_or_default().discard(world);
        for node in nodes {
            // Another system may have been quicker.
            let _ = world.try_despawn(node);
        }
    });
}

/// An entity that loses its graph is no node any more.
fn uproot(mut world: DeferredWorld, HookContext { entity, .. }: HookContext) {
    world.commands().entity(entity).try_remove::<(Node, Outgoing, Incoming, Changes)>();
}
