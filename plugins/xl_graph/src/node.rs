//! What makes an entity a node.

use core::sync::atomic::{AtomicU8, AtomicU32, Ordering::Relaxed};

use bevy_ecs::{lifecycle::HookContext, prelude::*, world::DeferredWorld};
use bevy_reflect::Reflect;

use crate::{Graph, NodeType};

/// Marks an entity as a node, and says which graph it belongs to.
///
/// Nodes are made by rules. They may be despawned from any system.
#[derive(Component, Debug)]
#[component(on_discard = leave_graph)]
pub struct Node {
    pub(crate) id: u64,
    pub(crate) graph: Entity,
    /// The number of the derivation that inserted the node.
    pub(crate) born: u32,
    /// The node's position in the extent of its type.
    pub(crate) slot: u32,
    /// Where the running derivation keeps its note on this node, if it has one.
    pub(crate) note: AtomicU32,
    pub(crate) node_type: NodeType,
    // Atomic so that rules can claim a node while they read it.
    flags: AtomicU8,
}

#[derive(Clone, Copy)]
#[repr(u8)]
pub(crate) enum Flag {
    /// In the graph.
    Live = 1,
    /// Taken by a rule since the last derivation.
    Claimed = 2,
    /// Being deleted by the running derivation.
    Deleted = 4,
    /// Reached by the running derivation, but not yet numbered.
    Arriving = 8,
    /// Listed among the graph's loose nodes.
    Loose = 16,
}

impl Node {
    pub(crate) fn new(graph: Entity, node_type: NodeType) -> Self {
        let (note, flags) = Default::default();
        Self { id: 0, graph, born: 0, slot: 0, note, node_type, flags }
    }

    /// A number that is unique in the graph, grows in order of production, and is the same in
    /// every run.
    #[inline]
    pub fn id(&self) -> u64 {
        self.id
    }

    /// The root of the node's graph.
    #[inline]
    pub fn graph(&self) -> Entity {
        self.graph
    }

    /// The node's exact type.
    #[inline]
    pub fn node_type(&self) -> NodeType {
        self.node_type
    }

    /// Whether the node is in its graph. One that is not matches no rule.
    #[inline]
    pub fn is_live(&self) -> bool {
        self.has(Flag::Live)
    }

    /// Sorts into the order of matches: newest derivation first, then in order of production.
    #[inline]
    pub(crate) fn match_order(&self) -> (u32, u64) {
        (!self.born, self.id)
    }

    #[inline]
    pub(crate) fn has(&self, flag: Flag) -> bool {
        self.flags.load(Relaxed) & flag as u8 != 0
    }

    /// Marks it as reached by the running derivation.
    #[inline]
    pub(crate) fn arrive(&self) {
        self.set(Flag::Live, true);
        self.set(Flag::Arriving, true);
    }

    // Only whoever holds the graph's `Changes` writes, so a load and a store are enough.
    #[inline]
    pub(crate) fn set(&self, flag: Flag, on: bool) {
        let others = self.flags.load(Relaxed) & !(flag as u8);
        self.flags.store(if on { others | flag as u8 } else { others }, Relaxed);
    }
}

fn leave_graph(mut world: DeferredWorld, HookContext { entity, .. }: HookContext) {
    let Some(node) = world.get::<Node>(entity).filter(|node| node.is_live()) else { return };
    node.set(Flag::Live, false);
    let (root, node_type, slot) = (node.graph, node.node_type, node.slot);
    if let Some(mut graph) = world.get_mut::<Graph>(root) {
        graph.extents.remove(node_type, slot);
        graph.revision += 1;
        graph.log_move(entity);
    }
}

/// Hides a node that is not in its graph, but that XL code still holds, from Bevy's queries.
#[derive(Component, Debug)]
pub(crate) struct Detached;

/// The node that an XL model starts from.
#[derive(Component, Reflect, Clone, Copy, Debug, Default)]
pub struct Axiom;
