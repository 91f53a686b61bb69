//! Where the nodes that Rust rules make wait for the derivation, sorted by their Rust type.

use core::any::{Any, TypeId};

use bevy_ecs::prelude::*;

use crate::{Incoming, Node, NodeTypes, Outgoing};

trait Batch: Any + Send + Sync {
    fn entities(&self) -> Vec<Entity>;
    fn spawn(self: Box<Self>, world: &mut World, root: Entity, spawned: &mut Vec<Entity>);
}

impl<B: Bundle> Batch for Vec<(Entity, B)> {
    fn entities(&self) -> Vec<Entity> {
        self.iter().map(|node| node.0).collect()
    }

    fn spawn(self: Box<Self>, world: &mut World, root: Entity, spawned: &mut Vec<Entity>) {
        let node_type = NodeTypes::of_bundle::<B>(world);
        for (entity, bundle) in *self {
            let structure = (Node::new(root, node_type), Outgoing::default(), Incoming::default());
            if world.spawn_at(entity, (bundle, structure)).is_ok() {
                spawned.push(entity);
            }
        }
    }
}

#[derive(Default)]
pub(crate) struct Batches {
    batches: Vec<(TypeId, Box<dyn Batch>)>,
    len: usize,
}

impl Batches {
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn push<B: Bundle>(&mut self, entity: Entity, bundle: B) {
        let known = self.batches.iter().position(|batch| batch.0 == TypeId::of::<B>());
        let position = known.unwrap_or_else(|| {
            self.batches.push((TypeId::of::<B>(), Box::new(Vec::<(Entity, B)>::new())));
            self.batches.len() - 1
        });
        let batch: &mut dyn Any = &mut *self.batches[position].1;
        if let Some(nodes) = batch.downcast_mut::<Vec<(Entity, B)>>() {
            nodes.push((entity, bundle));
            self.len += 1;
        }
    }

    pub fn entities(&self) -> impl Iterator<Item = Entity> + use<'_> {
        self.batches.iter().flat_map(|batch| batch.1.entities())
    }

    /// Spawns every node, outside the graph so far, and lists them in `spawned`.
    pub fn spawn(self, world: &mut World, root: Entity, spawned: &mut Vec<Entity>) {
        for (_, batch) in self.batches {
            batch.spawn(world, root, spawned);
        }
    }
}
