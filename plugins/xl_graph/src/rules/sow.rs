//! Giving a graph its first nodes.

use bevy_ecs::{prelude::*, system::EntityCommands};

use super::word::{Word, Writer, branch};
use crate::{Graph, GraphView, changes::Production, derive, dynamic::GraphMut};

/// Plants a word on the root of a graph, outside any rule.
pub trait Sow {
    /// Hangs `word` from this entity, which becomes a [`Graph`] if it is none, and derives at once.
    ///
    /// The first word is the root's successor, and later ones are its branches.
    fn sow<Marker>(&mut self, word: impl Word<Marker> + Send + 'static) -> &mut Self;
}

impl Sow for EntityWorldMut<'_> {
    fn sow<Marker>(&mut self, word: impl Word<Marker> + Send + 'static) -> &mut Self {
        let root = self.insert_if_new(Graph::default()).id();
        self.world_scope(|world| {
            let is_bare =
                GraphView::new(world, root).is_none_or(|it| it.outgoing(root).next().is_none());
            let Some(mut graph) = GraphMut::new(world, root) else { return };
            let mut production = Production::default();
            production.node(root);
            graph.store.with_changes(root, |changes, store| {
                let entities = store.world.entity_allocator();
                let writer = &mut Writer { production: &mut production, changes, entities };
                if is_bare { word.write(writer) } else { branch(word).write(writer) }
            });
            graph.commit(&mut production);
            derive(world, root);
        });
        self
    }
}

impl Sow for EntityCommands<'_> {
    fn sow<Marker>(&mut self, word: impl Word<Marker> + Send + 'static) -> &mut Self {
        self.queue(move |mut root: EntityWorldMut| _ = root.sow(word))
    }
}
