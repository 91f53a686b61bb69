//! The queue of what rules have asked for since the last derivation.

mod batches;
mod mode;
mod nursery;
mod production;

use batches::Batches;
use bevy_ecs::prelude::*;
pub use mode::{DerivationMode, Selection};
use nursery::Nursery;
pub(crate) use nursery::StagedNode;
pub use production::{Direction, Production};

use crate::{EdgeKinds, Graph, Node, RandomStream, dynamic::Field, edge::Link, node::Flag};

/// Hands the edges on one side of a matched node over to what replaces it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Redirect {
    pub from: Entity,
    pub to: Target,
    pub kinds: EdgeKinds,
    /// Whether `from` keeps the edges too.
    pub copy: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Target {
    Node(Entity),
    /// A leading branch: it hangs from the parent by these kinds.
    Branch(Entity, EdgeKinds),
    /// The right side has no main axis, so the edges close up to the parent of this node.
    ParentOf(Entity),
    Nothing,
}

#[repr(u64)]
pub(crate) enum Assignment {
    Field { node: Entity, field: Field, combine: fn(u64, u64) -> u64, value: u64 },
    Closure { node: Entity, apply: Box<dyn FnOnce(EntityWorldMut) + Send + Sync> },
}

#[derive(Component, Default)]
pub(crate) struct Changes {
    pub nursery: Nursery,
    pub batches: Batches,
    /// The new nodes that have left those two, and are not yet in the graph.
    pub spawned: Vec<Entity>,
    /// Every node that a right side named, in order.
    pub produced: Vec<Entity>,
    pub interpretive: Vec<Entity>,
    pub links: Vec<Link>,
    pub unlinks: Vec<Link>,
    /// Edges within a match. No embedding hands them on.
    pub matched_edges: Vec<Link>,
    pub deletions: Vec<Entity>,
    /// Those of the deletions that nothing takes the place of.
    pub shed: Vec<Entity>,
    /// Nodes that are barred from matches although they stay.
    pub consumed: Vec<Entity>,
    pub entries: Vec<Redirect>,
    pub exits: Vec<Redirect>,
    pub assignments: Vec<Assignment>,
    /// Matches among which the derivation has yet to choose.
    candidates: Vec<(Production, Vec<Assignment>)>,
    /// How many matches have been completed.
    matches: u32,
}

impl Changes {
    pub fn is_empty(&self) -> bool {
        self.matches == 0
            && self.new_nodes() == 0
            && self.assignments.is_empty()
            && self.deletions.is_empty()
            && self.consumed.is_empty()
            && self.links.is_empty()
            && self.unlinks.is_empty()
    }

    pub fn alters_structure(&self) -> bool {
        let edges = self.links.len() + self.unlinks.len() + self.entries.len() + self.exits.len();
        edges + self.deletions.len() > 0
    }

    #[inline]
    pub fn new_nodes(&self) -> usize {
        self.nursery.len() + self.batches.len() + self.spawned.len()
    }

    pub fn has_unspawned(&self) -> bool {
        self.new_nodes() > self.spawned.len()
    }

    /// Spawns the new nodes of the graph under `root`, outside it so far.
    pub fn spawn(&mut self, world: &mut World, root: Entity) {
        self.spawned.reserve(self.new_nodes() - self.spawned.len());
        core::mem::take(&mut self.nursery).spawn(world, root, &mut self.spawned);
        core::mem::take(&mut self.batches).spawn(world, root, &mut self.spawned);
    }

    /// Whether the graph's mode lets the right side of one more match run.
    #[inline]
    pub fn admit(&self, production: &mut Production, graph: &Graph) -> bool {
        production.assignments_before = self.assignments.len();
        match graph.mode.selection {
            Selection::All | Selection::Shuffled | Selection::Random => true,
            Selection::First => self.matches == 0,
        }
    }

    /// Takes a finished right side.
    #[inline]
    pub fn commit<'a>(
        &mut self,
        production: &mut Production,
        graph: &Graph,
        node: impl Fn(Entity) -> Option<&'a Node>,
    ) {
        self.matches = self.matches.saturating_add(1);
        let selection = graph.mode.selection;
        if matches!(selection, Selection::All | Selection::First) {
            return self.queue(production, graph.mode.interpretive, node);
        }
        let own = production.assignments_before.min(self.assignments.len());
        let candidate = (core::mem::take(production), self.assignments.split_off(own));
        if selection == Selection::Shuffled || self.candidates.is_empty() {
            self.candidates.push(candidate);
        } else if graph.random().below(self.matches) == 0 {
            self.candidates = vec![candidate];
        }
    }

    /// Queues the candidates that the mode chooses.
    pub fn choose<'a>(&mut self, graph: &Graph, node: impl Fn(Entity) -> Option<&'a Node> + Copy) {
        let mut candidates = core::mem::take(&mut self.candidates);
        if graph.mode.selection == Selection::Shuffled {
            shuffle(&mut candidates, graph.random());
        }
        for (production, assignments) in candidates {
            let taken = |&it: &Entity| node(it).is_some_and(|it| it.has(Flag::Claimed));
            if !production.doomed.iter().any(taken) {
                self.queue(&production, graph.mode.interpretive, node);
                self.assignments.extend(assignments);
            }
        }
    }

    #[inline]
    fn queue<'a>(
        &mut self,
        production: &Production,
        interpretive: bool,
        node: impl Fn(Entity) -> Option<&'a Node>,
    ) {
        let nodes = production.nodes.iter().chain(&production.late_nodes);
        self.produced.extend(nodes.clone());
        self.links.extend(&production.links);
        self.entries.extend(&production.entries);
        self.exits.extend(&production.exits);
        if interpretive {
            let new = |it: &&Entity| !node(**it).is_some_and(Node::is_live);
            self.interpretive.extend(nodes.filter(new));
            if production.ends.is_some_and(|(entry, _)| production.doomed.contains(&entry)) {
                return self.insert_before_match(production);
            }
        } else {
            for &doomed in &production.doomed {
                if let Some(node) = node(doomed).filter(|node| node.graph != doomed) {
                    node.set(Flag::Claimed, true);
                    self.deletions.push(doomed);
                    self.shed.extend(production.nodes.is_empty().then_some(doomed));
                }
            }
        }
        self.remove_matched_edges(production);
        self.embed(production);
    }

    fn remove_matched_edges(&mut self, production: &Production) {
        for &(edge, inner) in &production.matched_edges {
            let (from_goes, to_goes) =
                (production.doomed.contains(&edge.from), production.doomed.contains(&edge.to));
            if inner && !(from_goes && to_goes) && production.ends.is_some() {
                self.matched_edges.push(edge);
            }
            let again =
                production.links.iter().filter(|it| (it.from, it.to) == (edge.from, edge.to));
            let kinds = again.fold(edge.kinds, |kinds, link| kinds.without(link.kinds));
            if !from_goes && !to_goes && !kinds.is_empty() {
                self.unlinks.push(Link { kinds, ..edge });
            }
        }
    }

    #[inline]
    fn embed(&mut self, production: &Production) {
        let Some((entry, exit)) = production.ends else { return };
        self.hang_leading_branches(production, entry);
        let (first, last) = match production.axis {
            Some((first, last)) => (Target::Node(first), Target::Node(last)),
            None => (Target::Nothing, Target::ParentOf(entry)),
        };
        if first != Target::Node(entry) {
            let kinds = production.carried_in;
            self.entries.push(Redirect { from: entry, to: first, kinds, copy: false });
        }
        if last != Target::Node(exit) && !production.carried_out.is_empty() {
            let kinds = production.carried_out;
            self.exits.push(Redirect { from: exit, to: last, kinds, copy: false });
        }
    }

    #[inline]
    fn hang_leading_branches(&mut self, production: &Production, entry: Entity) {
        self.entries.extend(production.leading.iter().map(|&(node, kinds)| Redirect {
            from: entry,
            to: Target::Branch(node, kinds),
            kinds: EdgeKinds::TREE,
            copy: true,
        }));
    }

    fn insert_before_match(&mut self, production: &Production) {
        let Some((entry, _)) = production.ends else { return };
        self.hang_leading_branches(production, entry);
        if let Some((first, last)) = production.axis {
            let (to, kinds) = (Target::Node(first), EdgeKinds::TREE);
            self.entries.push(Redirect { from: entry, to, kinds, copy: false });
            self.links.push(Link { from: last, to: entry, kinds: EdgeKinds::SUCCESSOR });
        }
    }

    /// Queues the deletion of a node whose neighbours close up.
    pub fn erase(&mut self, node: Entity) {
        self.deletions.push(node);
        let (to, kinds) = (Target::ParentOf(node), EdgeKinds::TREE);
        self.exits.push(Redirect { from: node, to, kinds, copy: false });
    }

    /// Forgets everything, and leaves the graph as it was after the last derivation.
    pub fn discard(self, world: &mut World) {
        self.release_claims(world);
        self.destroy_nodes(world);
    }

    pub fn release_claims(&self, world: &World) {
        for &claimed in self.deletions.iter().chain(&self.consumed) {
            if let Some(node) = world.get::<Node>(claimed) {
                node.set(Flag::Claimed, false);
            }
        }
    }

    pub fn destroy_nodes(mut self, world: &mut World) {
        let mut unused = self.nursery.truncate(0);
        unused.extend(self.batches.entities());
        release_ids(world, &unused);
        self.spawned.into_iter().for_each(|node| _ = world.try_despawn(node));
    }
}

/// Gives back ids that were never spawned, so that no later entity equals one of them.
pub(crate) fn release_ids(world: &mut World, unused: &[Entity]) {
    for &entity in unused {
        if let Ok(entity) = world.spawn_empty_at(entity) {
            entity.despawn();
        }
    }
}

/// GroIMP's shuffle: each position swaps with any other.
fn shuffle<T>(items: &mut [T], random: &RandomStream) {
    for at in 0..items.len() {
        items.swap(at, random.below(items.len() as u32) as usize);
    }
}
