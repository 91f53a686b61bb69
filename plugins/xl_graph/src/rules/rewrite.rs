//! The system parameter through which rules change graphs.

use bevy_ecs::{component::Mutable, entity::EntityAllocator, prelude::*, system::SystemParam};

use super::{
    Match,
    word::{Word, Writer},
};
use crate::{
    EdgeKinds, Graph, Node, NodeTypes,
    changes::{Assignment, Changes, Production},
    edge::Link,
    node::Flag,
};

/// Queues changes to graphs. They are applied together in
/// [`GrowthSet::Derive`](crate::GrowthSet::Derive), so all rules of a tick see the same structure.
///
/// # Two rules, one node
/// The first rule to replace or remove a node has it. A later attempt in the same tick changes
/// nothing and returns `false`; the node can still be read, and still serves as context. A rule that
/// keeps its node, by naming it on the right side, does not bar others. Rules run one after the
/// other, so [`chain`](bevy_ecs::schedule::IntoScheduleConfigs::chain) them to say which is first.
#[derive(SystemParam)]
pub struct Rewrite<'w, 's> {
    graphs: Query<'w, 's, (&'static Graph, &'static mut Changes)>,
    nodes: Query<'w, 's, &'static Node>,
    entities: &'w EntityAllocator,
    production: Local<'s, Production>,
}

/// What a rule rewrites: one node, or a [`Match`] of a pattern.
pub trait Matched {
    /// Starts a production for this left side, and returns one of its nodes.
    #[doc(hidden)]
    fn describe(&self, embed: bool, production: &mut Production) -> Entity;
}

impl Matched for Entity {
    #[inline]
    fn describe(&self, embed: bool, production: &mut Production) -> Entity {
        production.clear();
        production.matched_node(*self);
        if embed {
            production.embed_between(*self, *self);
        }
        *self
    }
}

impl Matched for &Match {
    fn describe(&self, embed: bool, production: &mut Production) -> Entity {
        self.plan.describe_match(&self.slots, embed, production);
        self.graph()
    }
}

impl Rewrite<'_, '_> {
    /// Puts `word` in the place of a node or a match: XL's `==>`.
    ///
    /// The edges that led to the first matched node go to the word's first node, and those that left
    /// the last go to its last. With `()` for a word, the neighbours close up.
    /// Returns whether the rule was applied.
    #[inline]
    pub fn replace<Marker>(&mut self, matched: impl Matched, word: impl Word<Marker>) -> bool {
        self.apply(matched, true, word)
    }

    /// Deletes a match and adds `word`, with no edge but those that the word spells out: XL's `==>>`.
    ///
    /// Matched nodes and edges stay if the word names them again. Returns whether the rule was applied.
    pub fn reconnect<Marker>(&mut self, matched: impl Matched, word: impl Word<Marker>) -> bool {
        self.apply(matched, false, word)
    }

    /// Deletes a node, and with it whatever is connected to the root only through it.
    pub fn remove(&mut self, node: Entity) -> bool {
        self.reconnect(node, ())
    }

    #[inline]
    fn apply<Marker>(
        &mut self,
        matched: impl Matched,
        embed: bool,
        word: impl Word<Marker>,
    ) -> bool {
        let (production, nodes) = (&mut *self.production, &self.nodes);
        let Ok(node) = nodes.get(matched.describe(embed, production)) else { return false };
        let Ok((graph, changes)) = self.graphs.get_mut(node.graph) else { return false };
        let changes = changes.into_inner();
        let free =
            |node: &Node| node.is_live() && !(graph.mode.exclusive && node.has(Flag::Claimed));
        let all_free = production.doomed().iter().all(|&it| nodes.get(it).is_ok_and(free));
        if !all_free || !changes.admit(production, graph) {
            return false;
        }
        word.write(&mut Writer { production, changes, entities: self.entities });
        changes.commit(production, graph, |node| nodes.get(node).ok());
        true
    }

    fn changes(&mut self, node: Entity) -> Option<&mut Changes> {
        let root = self.nodes.get(node).ok()?.graph;
        Some(self.graphs.get_mut(root).ok()?.1.into_inner())
    }

    /// Makes a node for the graph of `beside`, so that words and edges can name it more than once.
    ///
    /// It is spawned by the derivation, and dropped at once unless an edge then connects it.
    /// Returns `None` if `beside` is not a node.
    pub fn create(&mut self, beside: Entity, bundle: impl Bundle) -> Option<Entity> {
        let entities = self.entities;
        let changes = self.changes(beside)?;
        let entity = entities.alloc();
        changes.batches.push(entity, bundle);
        Some(entity)
    }

    /// Adds an edge between two nodes of one graph. At least one of them must be in it already;
    /// a word joins two new nodes.
    pub fn link(&mut self, from: Entity, to: Entity, kinds: EdgeKinds) {
        let known = if self.nodes.contains(from) { from } else { to };
        if let Some(changes) = self.changes(known) {
            changes.links.push(Link { from, to, kinds });
        }
    }

    /// Takes these kinds off the edge from one node to another.
    pub fn unlink(&mut self, from: Entity, to: Entity, kinds: EdgeKinds) {
        if let Some(changes) = self.changes(from) {
            changes.unlinks.push(Link { from, to, kinds });
        }
    }

    /// Changes a component of a node in the derivation: XL's `:=` and its kin.
    ///
    /// Until then every rule reads the old value. Assignments are applied in the order in which they
    /// were made, each to the value that the component has by then.
    pub fn assign<C: Component<Mutability = Mutable>>(
        &mut self,
        node: Entity,
        change: impl FnOnce(&mut C) + Send + Sync + 'static,
    ) {
        let apply = Box::new(move |mut entity: EntityWorldMut| {
            let Some(mut component) = entity.get_mut::<C>() else { return };
            change(&mut component);
            let root = entity.get::<Node>().map(Node::graph);
            let world = entity.into_world_mut();
            let types = world.get_resource::<NodeTypes>().zip(world.component_id::<C>());
            let moved = types.is_some_and(|(types, id)| types.geometric.contains(&id));
            if let Some(mut graph) =
                root.filter(|_| moved).and_then(|it| world.get_mut::<Graph>(it))
            {
                graph.log_move(node);
            }
        });
        if let Some(changes) = self.changes(node) {
            changes.assignments.push(Assignment::Closure { node, apply });
        }
    }
}
