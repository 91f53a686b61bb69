//! Finds the nodes that are no longer connected to the root, starting from the edges that were
//! removed. As in GroIMP, an edge connects its ends whichever way it runs.
//!
//! The removed edges and the deleted nodes form *gaps*. Most gaps are bridged: the new edges join all
//! the nodes around them again. That is seen without leaving the changed place, and proves that nothing
//! is lost. Only from the sides of the other gaps is a way to the root searched.

use bevy_ecs::entity::{Entity, EntityHashSet};

use super::notes::{Notes, Partition};
use crate::{Edge, EdgeKinds, GraphView, edge::Link, node::Flag};

fn neighbours<'w>(graph: GraphView<'w>, node: Entity) -> impl Iterator<Item = Entity> + use<'w> {
    graph.incoming(node).chain(graph.outgoing(node).rev()).map(Edge::node)
}

/// Marks as live what these new edges connect to the graph, and adds it to `reached`.
pub(super) fn flood(graph: GraphView, new_edges: &[Link], reached: &mut Vec<Entity>) {
    let mut stack = Vec::new();
    for &Link { from, to, .. } in new_edges {
        let outside = match (graph.store.is_live(from), graph.store.is_live(to)) {
            (true, false) => to,
            (false, true) => from,
            _ => continue,
        };
        if graph.store.outgoing(from).is_some_and(|edges| !edges.kinds(to).is_empty()) {
            stack.push(outside);
        }
        while let Some(entity) = stack.pop() {
            if let Some(node) = graph.store.node(entity).filter(|node| !node.is_live()) {
                node.arrive();
                reached.push(entity);
                stack.extend(neighbours(graph, entity));
            }
        }
    }
}

/// For each gap that the new edges do not bridge, a node of each of its sides. The side that is
/// likeliest to be the root's comes last.
pub(super) fn open_gaps(
    graph: GraphView,
    notes: &mut Notes,
    removed: impl Iterator<Item = Link>,
    added: impl Iterator<Item = Link>,
) -> Vec<Vec<Entity>> {
    let mut number =
        |entity| graph.store.node(entity).map(|node| (notes.number(entity, node), node.is_live()));
    let has_edge =
        |from, to| graph.store.outgoing(from).is_some_and(|edges| !edges.kinds(to).is_empty());
    let (mut gaps, mut rims) = (Partition::default(), Vec::new());
    for Link { from, to, .. } in removed {
        let Some(((source, source_stays), (target, target_stays))) = number(from).zip(number(to))
        else {
            continue;
        };
        if !(source_stays && target_stays && (has_edge(from, to) || has_edge(to, from))) {
            gaps.join(source, target);
            rims.extend(source_stays.then_some((source, true, from)));
            rims.extend(target_stays.then_some((target, false, to)));
        }
    }
    // A gap with one node at its rim, as where a tip was replaced, separates nothing.
    let mut rims: Vec<_> = rims
        .into_iter()
        .map(|(it, is_source, node)| (gaps.find(it), is_source, it, node))
        .collect();
    let mut rim_sizes = vec![0_u8; gaps.len()];
    rims.iter()
        .for_each(|rim| rim_sizes[rim.0 as usize] = rim_sizes[rim.0 as usize].saturating_add(1));
    rims.retain(|rim| rim_sizes[rim.0 as usize] > 1);
    if rims.is_empty() {
        return Vec::new();
    }
    let mut sides = Partition::default();
    for Link { from, to, .. } in added.filter(|link| has_edge(link.from, link.to)) {
        number(from)
            .zip(number(to))
            .into_iter()
            .for_each(|(source, target)| sides.join(source.0, target.0));
    }
    let mut rims: Vec<_> = rims
        .into_iter()
        .map(|(gap, is_source, it, node)| (gap, sides.find(it), !is_source, node))
        .collect();
    rims.sort_by_key(|&(gap, side, is_target, _)| (gap, side, is_target));
    rims.dedup_by_key(|&mut (gap, side, ..)| (gap, side));
    rims.sort_by_key(|&(gap, _, is_target, _)| (gap, !is_target));
    let open = rims.chunk_by(|a, b| a.0 == b.0).filter(|sides| sides.len() > 1);
    open.map(|sides| sides.iter().map(|side| side.3).collect()).collect()
}

/// If a node that may have been cut off before this derivation is now gone, the doubt passes to the
/// ends of the `changed` edges.
pub(super) fn heirs_of_suspects(
    graph: GraphView,
    changed: impl Iterator<Item = Link>,
) -> Vec<Entity> {
    let suspects = graph.graph().map_or(&[][..], |state| &state.suspects);
    if suspects.iter().all(|&suspect| graph.contains(suspect)) {
        return Vec::new();
    }
    changed.flat_map(|link| [link.from, link.to]).filter(|&node| graph.contains(node)).collect()
}

/// Takes the live mark off all that is cut off from the root at one of the `gaps`, or around one of
/// the `suspects`, and lists those nodes.
pub(super) fn unreachable(
    graph: GraphView,
    gaps: &[Vec<Entity>],
    suspects: &[Entity],
) -> Vec<Entity> {
    let mut in_question: Vec<Entity> = gaps.iter().flatten().chain(suspects).copied().collect();
    in_question.sort_unstable();
    let times_in_question = |node: &Entity| {
        in_question.partition_point(|it| it <= node) - in_question.partition_point(|it| it < node)
    };
    let (mut search, mut lost) = (WayToRoot::default(), Vec::new());
    // Drops the part around a node if it is cut off, and says whether that was a dead end: a part
    // that borders on no other gap.
    let mut is_dead_end = |node| {
        if !graph.contains(node) || search.finds_root(graph, node) {
            return false;
        }
        search
            .visited
            .iter()
            .filter_map(|&it| graph.store.node(it))
            .for_each(|it| it.set(Flag::Live, false));
        lost.extend(&search.visited);
        search.visited.iter().map(times_in_question).sum::<usize>() == 1
    };
    for (&last, others) in gaps.iter().filter_map(|sides| sides.split_last()) {
        // If the other sides are dead ends, the root was not behind them. That spares the walk down
        // the trunk whenever a branch is shed.
        if others.iter().filter(|&&side| is_dead_end(side)).count() < others.len() {
            is_dead_end(last);
        }
    }
    suspects.iter().for_each(|&suspect| _ = is_dead_end(suspect));
    lost
}

/// A depth-first search that goes to parents first, as they are the likeliest way.
#[derive(Default)]
struct WayToRoot {
    connected: EntityHashSet,
    seen: EntityHashSet,
    /// The nodes of the last search. They are all connected to each other.
    visited: Vec<Entity>,
    /// Nodes to visit or, with `true`, to leave by their other edges.
    stack: Vec<(Entity, bool)>,
}

impl WayToRoot {
    fn finds_root(&mut self, graph: GraphView, start: Entity) -> bool {
        self.visited.drain(..).for_each(|node| _ = self.seen.remove(&node));
        self.stack.clear();
        self.stack.push((start, false));
        while let Some((node, leaving)) = self.stack.pop() {
            if leaving {
                self.stack.extend(neighbours(graph, node).map(|it| (it, false)));
            } else if node == graph.root || self.connected.contains(&node) {
                self.connected.extend(self.visited.iter().copied());
                return true;
            } else if graph.contains(node) && self.seen.insert(node) {
                self.visited.push(node);
                self.stack.push((node, true));
                let parents =
                    graph.incoming(node).filter(|edge| edge.kinds().matches(EdgeKinds::TREE));
                self.stack.extend(parents.map(|edge| (edge.node(), false)));
            }
        }
        false
    }
}

/// Revives the `lost` nodes that a property of a live node refers to, with all that is connected to
/// them. Returns the nodes that are referred to, which no edge connects to the root.
pub(super) fn rescue(
    graph: GraphView,
    lost: &mut Vec<Entity>,
    references: &[(Entity, Entity)],
) -> Vec<Entity> {
    let mut in_danger: EntityHashSet =
        if references.is_empty() { return Vec::new() } else { lost.iter().copied().collect() };
    let mut rescued = Vec::new();
    let mut waiting: Vec<_> = references.iter().filter(|it| in_danger.contains(&it.1)).collect();
    while let Some(at) = waiting.iter().position(|(holder, _)| graph.contains(*holder)) {
        let mut stack = vec![waiting.swap_remove(at).1];
        rescued.extend(&stack);
        while let Some(entity) = stack.pop() {
            if let Some(node) = graph.store.node(entity).filter(|_| in_danger.remove(&entity)) {
                node.set(Flag::Live, true);
                stack.extend(neighbours(graph, entity));
            }
        }
    }
    lost.retain(|node| in_danger.contains(node));
    rescued
}
