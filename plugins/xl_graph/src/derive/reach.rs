//! Finds the nodes that the root no longer reaches, starting from the edges that were removed.
//!
//! Most removed edges are *bridged*: the node below hangs, through new nodes, from the same surviving
//! node as before. That is seen without leaving the changed place, and proves that nothing is lost.
//! Only for the other edges is a way back to the root searched.

use bevy_ecs::entity::{Entity, EntityHashSet};

use super::notes::Notes;
use crate::{Edge, EdgeKinds, GraphView, edge::Link, node::Flag};

/// A surviving node that lost an incoming edge, and the surviving node that it hung from by it.
pub(super) struct Severed {
    node: Entity,
    support: Option<Entity>,
}

impl Severed {
    /// To be called before any edge is removed.
    pub fn new(graph: GraphView, notes: &mut Notes, link: Link) -> Self {
        let mut path = Vec::new();
        let mut above = link.from;
        let support = loop {
            let Some(node) = graph.store.node(above) else { break None };
            if !node.has(Flag::Deleted) {
                break Some(above);
            }
            let note = notes.entry(above, node);
            if let Some(known) = note.support {
                break known;
            }
            // Stands for good if the walk comes round to this node again.
            note.support = Some(None);
            path.push((above, node));
            let mut parents = graph.incoming(above);
            match (parents.next(), parents.next()) {
                (Some(only), None) => above = only.node(),
                _ => break None,
            }
        };
        for (entity, node) in path {
            notes.entry(entity, node).support = Some(support);
        }
        Self { node: link.to, support }
    }

    /// The node, unless it still hangs from its old support.
    pub fn suspect(&self, graph: GraphView, notes: &Notes) -> Option<Entity> {
        /// New edges are the last of a list; looking at all would be quadratic on a hub.
        const NEWEST: usize = 4;
        let hangs_from = |edge: Edge| {
            let node = graph.store.node(edge.node()).filter(|node| node.is_live())?;
            notes.get(edge.node(), node).and_then(|note| note.support).unwrap_or(Some(edge.node()))
        };
        let mut parents = graph.incoming(self.node).rev().take(NEWEST);
        let bridged =
            self.support.is_some() && parents.any(|edge| hangs_from(edge) == self.support);
        (!bridged).then_some(self.node)
    }
}

/// Marks as live what the new edges lead to from the graph, and lists it. With `notes`, it records
/// which old node each hangs from.
pub(super) fn flood(
    graph: GraphView,
    new_edges: impl Iterator<Item = Link>,
    mut notes: Option<&mut Notes>,
) -> Vec<Entity> {
    let (mut reached, mut stack) = (Vec::new(), Vec::new());
    for link in new_edges {
        let from = graph.store.node(link.from);
        let is_old = from.is_some_and(|from| from.is_live() && !from.has(Flag::Arriving));
        if !is_old || graph.store.outgoing(link.from).is_none_or(|it| it.kinds(link.to).is_empty())
        {
            continue;
        }
        stack.push(link.to);
        while let Some(entity) = stack.pop() {
            let Some(node) = graph.store.node(entity).filter(|node| !node.is_live()) else {
                continue;
            };
            node.set(Flag::Live, true);
            node.set(Flag::Arriving, true);
            if let Some(notes) = notes.as_deref_mut() {
                notes.entry(entity, node).support = Some(Some(link.from));
            }
            reached.push(entity);
            stack.extend(graph.outgoing(entity).rev().map(Edge::node));
        }
    }
    reached
}

/// Takes the live mark off each suspect that the root does not reach, and off all that depended on
/// them, and lists those nodes.
pub(super) fn unreachable(graph: GraphView, mut suspects: Vec<Entity>) -> Vec<Entity> {
    let mut search = WayBack::default();
    let mut lost = Vec::new();
    while let Some(suspect) = suspects.pop() {
        if !graph.contains(suspect) || search.finds_root(graph, suspect) {
            continue;
        }
        // Nothing that leads to the suspect is reachable either.
        for &entity in &search.visited {
            if let Some(node) = graph.store.node(entity) {
                node.set(Flag::Live, false);
            }
            lost.push(entity);
            suspects.extend(graph.outgoing(entity).map(Edge::node));
        }
    }
    lost
}

/// A depth-first search against the edges.
#[derive(Default)]
struct WayBack {
    reachable: EntityHashSet,
    seen: EntityHashSet,
    visited: Vec<Entity>,
    /// Nodes to try, each with the length of the path before it.
    stack: Vec<(Entity, usize)>,
    path: Vec<Entity>,
}

impl WayBack {
    fn finds_root(&mut self, graph: GraphView, start: Entity) -> bool {
        for node in self.visited.drain(..) {
            self.seen.remove(&node);
        }
        self.stack.clear();
        self.stack.push((start, 0));
        while let Some((node, depth)) = self.stack.pop() {
            self.path.truncate(depth);
            if node == graph.root || self.reachable.contains(&node) {
                self.reachable.extend(self.path.iter().copied());
                return true;
            }
            if !graph.contains(node) || !self.seen.insert(node) {
                continue;
            }
            self.visited.push(node);
            self.path.push(node);
            // Tree edges go on top, as they are the likeliest way.
            for tree in [false, true] {
                let edges =
                    graph.incoming(node).filter(|it| it.kinds().matches(EdgeKinds::TREE) == tree);
                self.stack.extend(edges.map(|edge| (edge.node(), depth + 1)));
            }
        }
        false
    }
}

/// Revives the `lost` nodes that a property of a live node refers to, with all below them.
/// Returns the nodes that are referred to, which no edge from the root leads to.
pub(super) fn rescue(
    graph: GraphView,
    lost: &mut Vec<Entity>,
    references: &[(Entity, Entity)],
) -> Vec<Entity> {
    let mut in_danger: EntityHashSet = lost.iter().copied().collect();
    let mut rescued = Vec::new();
    let mut waiting: Vec<_> = references.iter().filter(|it| in_danger.contains(&it.1)).collect();
    while let Some(at) = waiting.iter().position(|(holder, _)| graph.contains(*holder)) {
        let mut stack = vec![waiting.swap_remove(at).1];
        rescued.extend(&stack);
        while let Some(entity) = stack.pop() {
            if let Some(node) = graph.store.node(entity).filter(|_| in_danger.remove(&entity)) {
                node.set(Flag::Live, true);
                stack.extend(graph.outgoing(entity).map(Edge::node));
            }
        }
    }
    lost.retain(|node| in_danger.contains(node));
    rescued
}
