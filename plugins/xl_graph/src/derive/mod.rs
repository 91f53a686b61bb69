//! The derivation: applies everything that rules have queued, at once.

mod embedding;
mod joining;
mod loose;
mod notes;
mod reach;

use bevy_ecs::prelude::*;
use embedding::Embedding;
use joining::Joining;
pub(crate) use loose::settle;
use notes::Notes;

use crate::{
    EdgeKinds, GraphView, NodeTypes,
    changes::{Assignment, Changes},
    dynamic::GraphMut,
    edge::Link,
    node::Flag,
    side_by_side::is_observed,
};

/// Triggered on a root whose rules asked for more nodes than its
/// [`node_limit`](crate::Graph::node_limit). The step was dropped, and the graph is paused.
#[derive(EntityEvent, Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the graph would grow past its limit of {limit} nodes")]
#[non_exhaustive]
pub struct NodeLimitReached {
    /// The root of the graph.
    pub entity: Entity,
    /// The limit.
    pub limit: usize,
}

/// Triggered on a root after each derivation that has added or removed nodes.
///
/// An observer can still read the components of the nodes that have left.
#[derive(EntityEvent, Clone, Debug)]
#[non_exhaustive]
pub struct Derived {
    /// The root of the graph.
    pub entity: Entity,
    /// The nodes that have come into the graph.
    pub born: Vec<Entity>,
    /// The nodes that have left it.
    pub removed: Vec<Entity>,
    /// Those of them that were not replaced: what a rule has deleted outright, and all that hung from it.
    pub shed: Vec<Entity>,
}

/// Lists the pairs of a node and another node that one of its properties refers to.
pub(crate) type References<'a> = &'a mut dyn FnMut(GraphView) -> Vec<(Entity, Entity)>;

/// Applies what rules have queued for the graph under `root`, and drops the nodes that are no
/// longer connected to the root. Returns whether there was anything to do.
///
/// [`GrowthSet::Derive`](crate::GrowthSet::Derive) calls this for every graph.
pub fn derive(world: &mut World, root: Entity) -> bool {
    let Some(mut graph) = GraphMut::new(world, root) else { return false };
    let changed = graph.derive(&mut |_| Vec::new());
    let held = graph.view().graph().is_some_and(|graph| graph.held_by_model);
    settle(&mut graph, (!held).then_some(&|_| false));
    changed
}

pub(crate) fn apply(graph: &mut GraphMut, references: References) -> bool {
    let root = graph.root;
    let has_suspects = graph.view().graph().is_some_and(|graph| !graph.suspects.is_empty());
    let Some(changes) = graph.store.changes_mut(root) else { return false };
    let changed = !changes.is_empty();
    if !changed && !has_suspects {
        return false;
    }
    let mut changes = core::mem::take(changes);
    let view = graph.view();
    let Some(state) = view.graph() else { return false };
    if state.node_count() + changes.new_nodes() > state.node_limit {
        let event = NodeLimitReached { entity: root, limit: state.node_limit };
        refuse(graph, changes, event);
        return false;
    }
    changes.choose(state, |node| view.store.node(node));

    if changes.has_unspawned() {
        graph.with_world(|world| changes.spawn(world, root));
    }
    let spawned = core::mem::take(&mut changes.spawned);
    assign(graph, core::mem::take(&mut changes.assignments));
    if let Some(state) = graph.state_mut() {
        state.revision += u64::from(has_suspects || changes.alters_structure());
    }

    let mut derivation = Derivation { graph, changes, notes: Notes::default(), gone: Vec::new() };
    derivation.restructure(&spawned, references);
    graph.forget_places();
    changed
}

/// Has the nodes of the next derivation spawned as a chore, and returns whether there are any to wait for.
pub(crate) fn spawn_ahead(graph: &mut GraphMut) -> bool {
    let root = graph.root;
    let waits =
        graph.is_shared() && graph.store.read().changes(root).is_some_and(Changes::has_unspawned);
    if waits {
        graph.later(move |world| {
            let Some(mut changes) =
                world.get_mut::<Changes>(root).map(|mut it| core::mem::take(&mut *it))
            else {
                return;
            };
            changes.spawn(world, root);
            world.get_mut::<Changes>(root).map(|mut it| *it = changes).unwrap_or_default();
        });
    }
    waits
}

fn refuse(graph: &mut GraphMut, changes: Changes, event: NodeLimitReached) {
    graph.take_turn();
    log::error!("{event}, so it is paused: bound the rule that multiplies, or raise `node_limit`");
    if let Some(state) = graph.state_mut() {
        state.paused = true;
    }
    graph.with_world(|world| {
        changes.discard(world);
        world.trigger(event);
    });
}

fn assign(graph: &mut GraphMut, mut assignments: Vec<Assignment>) {
    let count = assignments.len();
    for assignment in assignments.drain(..) {
        match assignment {
            Assignment::Field { node, field, combine, value } => {
                graph.update(node, field, |old| combine(old, value));
            }
            Assignment::Closure { node, apply } => {
                graph.with_world(|world| _ = world.get_entity_mut(node).map(apply));
            }
        }
    }
    // The next step is likely to make as many.
    if let Some(next) = graph.store.changes_mut(graph.root).filter(|it| it.assignments.is_empty()) {
        assignments.shrink_to(2 * count);
        next.assignments = assignments;
    }
}

struct Derivation<'a, 'w> {
    graph: &'a mut GraphMut<'w>,
    changes: Changes,
    notes: Notes,
    /// The nodes that were in the graph and have left it.
    gone: Vec<Entity>,
}

impl Derivation<'_, '_> {
    fn restructure(&mut self, spawned: &[Entity], references: References) {
        self.mark_deleted();
        let Embedding { to_produced, inherited, mut given_up } =
            embedding::embed(self.graph.view(), &self.changes, &mut self.notes);
        self.list_edges_of_deleted(&mut given_up);
        let (links, unlinks) = (&self.changes.links, &self.changes.unlinks);
        let new_edges = to_produced.iter().chain(links).chain(&inherited).copied();
        let arrived =
            Joining::new(self.graph, spawned.len()).apply(&given_up, new_edges.clone(), unlinks);

        let view = self.graph.view();
        let removed = given_up.iter().chain(unlinks).copied();
        let gaps = reach::open_gaps(view, &mut self.notes, removed.clone(), new_edges.clone());
        let heirs = reach::heirs_of_suspects(view, removed.chain(new_edges));
        let new = self.number(&arrived);
        self.drop_unreachable(&gaps, heirs, references);
        // Usually the right sides name just the new nodes, and all get in. That saves looking again.
        if new == spawned.len() && new == self.changes.produced.len() {
            self.changes.produced.clear();
            self.take_out(&[]);
        } else {
            self.take_out(spawned);
        }
        loose::reattach(self.graph, &arrived);
        let is_news = !arrived.is_empty() || !self.gone.is_empty();
        if is_news && is_observed::<Derived>(self.graph.store.world()) {
            let (removed, shed) =
                (core::mem::take(&mut self.gone), core::mem::take(&mut self.changes.shed));
            let event = Derived { entity: self.graph.root, born: arrived, removed, shed };
            self.graph.with_world(|world| world.trigger(event));
        }
    }

    fn mark_deleted(&mut self) {
        let view = self.graph.view();
        for node in self.changes.consumed.iter().filter_map(|&node| view.store.node(node)) {
            node.set(Flag::Claimed, false);
        }
        for &entity in &self.changes.deletions {
            let Some(node) = view.store.node(entity) else { continue };
            node.set(Flag::Claimed, false);
            if node.is_live() {
                node.set(Flag::Live, false);
                node.set(Flag::Deleted, true);
                self.gone.push(entity);
            }
        }
    }

    fn list_edges_of_deleted(&self, links: &mut Vec<Link>) {
        let (view, kinds) = (self.graph.view(), EdgeKinds::ANY);
        for &node in &self.gone {
            links.extend(view.outgoing(node).map(|it| Link { from: node, to: it.node(), kinds }));
            // An edge between two deleted nodes is listed once, as an outgoing one.
            let parents = view.incoming(node).filter(|it| view.store.is_live(it.node()));
            links.extend(parents.map(|it| Link { from: it.node(), to: node, kinds }));
        }
    }

    /// Gives the nodes that have arrived their ids, and their places in the extents. Returns how many
    /// of them a right side has named, and were never in the graph before.
    fn number(&mut self, arrived: &[Entity]) -> usize {
        let view = self.graph.view();
        let (mut in_order, mut new) = (Vec::with_capacity(arrived.len()), 0);
        for (at, &entity) in self.changes.produced.iter().chain(arrived).enumerate() {
            if in_order.len() == arrived.len() {
                break;
            }
            if let Some(node) = view.store.node(entity).filter(|node| node.has(Flag::Arriving)) {
                node.set(Flag::Arriving, false);
                in_order.push((entity, node.node_type));
                new += usize::from(at < self.changes.produced.len() && !node.has(Flag::Loose));
            }
        }
        let Some(state) = self.graph.state_mut() else { return new };
        state.derivations = state.derivations.wrapping_add(1);
        state.interpretive.append(&mut self.changes.interpretive);
        let (born, first_id) = (state.derivations, state.next_id);
        state.next_id += in_order.len() as u64;
        let mut extents = core::mem::take(&mut state.extents);
        let types: Option<&NodeTypes> = self.graph.view().types();
        let slots: Vec<u32> = types.map_or_else(Vec::new, |types| {
            in_order
                .iter()
                .rev()
                .map(|&(node, node_type)| extents.push(node, node_type, types))
                .collect()
        });
        for ((&(entity, _), slot), id) in
            in_order.iter().zip(slots.into_iter().rev()).zip(first_id..)
        {
            if let Some(node) = self.graph.store.node_mut(entity) {
                (node.id, node.born, node.slot) = (id, born, slot);
            }
        }
        if let Some(state) = self.graph.state_mut() {
            state.extents = extents;
        }
        new
    }

    fn drop_unreachable(
        &mut self,
        gaps: &[Vec<Entity>],
        heirs: Vec<Entity>,
        references: References,
    ) {
        let Some(state) = self.graph.state_mut() else { return };
        let suspects = [core::mem::take(&mut state.suspects), heirs].concat();
        state.rescued = 0;
        let view = self.graph.view();
        let mut lost = reach::unreachable(view, gaps, &suspects);
        if lost.is_empty() {
            return;
        }
        let rescued = reach::rescue(view, &mut lost, &references(view));
        self.changes.shed.extend(&lost);
        self.gone.append(&mut lost);
        // No edge holds them, so each derivation has to ask again.
        if let Some(state) = self.graph.state_mut() {
            (state.rescued, state.suspects) = (rescued.len(), rescued);
        }
    }

    /// Lists what has left the graph, or never got in, as loose.
    fn take_out(&mut self, spawned: &[Entity]) {
        let Some(state) = self.graph.state_mut() else { return };
        let mut extents = core::mem::take(&mut state.extents);
        let view = self.graph.view();
        for node in self.gone.iter().filter_map(|&node| view.store.node(node)) {
            extents.remove(node.node_type, node.slot);
        }
        let mut loose = Vec::new();
        for &entity in self.gone.iter().chain(spawned).chain(&self.changes.produced) {
            let Some(node) = view.store.node(entity) else { continue };
            if node.is_live() || node.graph != view.root {
                continue;
            }
            node.set(Flag::Deleted, false);
            // One that came back and leaves again is listed twice, which does no harm.
            if !node.has(Flag::Loose) {
                node.set(Flag::Loose, true);
                loose.push(entity);
            }
        }
        extents.compact(|entity, slot| {
            if let Some(node) = self.graph.store.node_mut(entity) {
                node.slot = slot;
            }
        });
        let Some(state) = self.graph.state_mut() else { return };
        state.extents = extents;
        state.loose.append(&mut loose);
        if state.tracks_moves() {
            self.gone.iter().for_each(|&node| state.log_move(node));
        }
    }
}
