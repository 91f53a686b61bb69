//! What a derivation remembers about the nodes that it touches.

use core::sync::atomic::Ordering::Relaxed;

use bevy_ecs::entity::Entity;

use crate::Node;

/// The end of a chain of redirects.
pub(super) const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(super) struct Note {
    node: Entity,
    /// The surviving node that this one hangs from: before the derivation if it is deleted, after
    /// it if it is new. `Some(None)` if there is no single such node.
    pub support: Option<Option<Entity>>,
    /// The first redirect of the node's incoming edges.
    pub entries: u32,
    /// The first redirect of the node's outgoing edges.
    pub exits: u32,
}

/// A sparse set: a node holds an index, which counts only if the note there names the node. So
/// finding a note takes no hashing, and nothing has to be cleared afterwards.
#[derive(Default)]
pub(super) struct Notes(Vec<Note>);

impl Notes {
    #[inline]
    pub fn get(&self, entity: Entity, node: &Node) -> Option<&Note> {
        self.0.get(node.note.load(Relaxed) as usize).filter(|note| note.node == entity)
    }

    #[inline]
    pub fn entry(&mut self, entity: Entity, node: &Node) -> &mut Note {
        if self.get(entity, node).is_none() {
            node.note.store(self.0.len() as u32, Relaxed);
            self.0.push(Note { node: entity, support: None, entries: NONE, exits: NONE });
        }
        &mut self.0[node.note.load(Relaxed) as usize]
    }
}
