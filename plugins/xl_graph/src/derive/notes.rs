//! What a derivation remembers about the nodes that it touches.

use core::sync::atomic::Ordering::Relaxed;

use bevy_ecs::entity::Entity;

use crate::Node;

/// The end of a chain of redirects.
pub(super) const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(super) struct Note {
    node: Entity,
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

    /// The position of a node's note, which is made if there is none.
    #[inline]
    pub fn number(&mut self, entity: Entity, node: &Node) -> u32 {
        if self.get(entity, node).is_none() {
            node.note.store(self.0.len() as u32, Relaxed);
            self.0.push(Note { node: entity, entries: NONE, exits: NONE });
        }
        node.note.load(Relaxed)
    }

    #[inline]
    pub fn entry(&mut self, entity: Entity, node: &Node) -> &mut Note {
        let number = self.number(entity, node);
        &mut self.0[number as usize]
    }
}

/// Disjoint sets of the numbers of notes.
#[derive(Default)]
pub(super) struct Partition(Vec<u32>);

impl Partition {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// The number that stands for the set of `number`.
    #[inline]
    pub fn find(&mut self, mut number: u32) -> u32 {
        self.0.extend(self.0.len() as u32..=number);
        while self.0[number as usize] != number {
            let grandparent = self.0[self.0[number as usize] as usize];
            (self.0[number as usize], number) = (grandparent, grandparent);
        }
        number
    }

    #[inline]
    pub fn join(&mut self, a: u32, b: u32) {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b) as usize] = a.min(b);
    }
}
