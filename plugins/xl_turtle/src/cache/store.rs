//! The stored frames, linked so that all that depends on a node can be found from it.

use std::num::NonZeroU32;
use std::ops::{Index, IndexMut};

use bevy_ecs::entity::{Entity, EntityHashMap};
use bevy_math::DAffine3;
use bevy_platform::collections::{HashMap, HashSet};

use crate::turtle::Turtle;

/// The place of an entry, counted from 1 so that `Option<Slot>` is as small.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Slot(NonZeroU32);

pub(super) struct Entry {
    pub node: Entity,
    pub frame: DAffine3,
    pub after: Turtle,
    pub parent: Option<Slot>,
    /// The node that an `RN` looks at.
    pub target: Option<Slot>,
    /// Whether the frames are filled in. They always are between two questions.
    pub is_placed: bool,
    pub is_branch: bool,
    /// Whether the way to the root may differ from that along the oldest edges.
    pub is_rerouted: bool,
    /// Whether the target's frame depends on this one.
    pub is_circular: bool,
    first_child: Option<Slot>,
    previous_sibling: Option<Slot>,
    next_sibling: Option<Slot>,
}

#[derive(Default)]
pub(super) struct Store {
    slots: EntityHashMap<Slot>,
    entries: Vec<Entry>,
    free: Vec<Slot>,
    /// For each target, the `RN` nodes that look at it.
    seekers: HashMap<Slot, HashSet<Slot>>,
    /// The nodes that were removed, while somebody reads this and they are not too many.
    pub removed: Option<Vec<Entity>>,
}

impl Store {
    #[cfg(test)]
    pub fn len(&self) -> usize {
        self.slots.len()
    }

    #[inline]
    pub fn find(&self, node: Entity) -> Option<Slot> {
        self.slots.get(&node).copied()
    }

    pub fn insert(&mut self, node: Entity, parent: Option<Slot>) -> Slot {
        let next_sibling = parent.and_then(|parent| self[parent].first_child);
        let entry = Entry {
            node,
            frame: DAffine3::IDENTITY,
            after: Turtle::default(),
            parent,
            target: None,
            is_placed: false,
            is_branch: false,
            is_rerouted: false,
            is_circular: false,
            first_child: None,
            previous_sibling: None,
            next_sibling,
        };
        let slot = if let Some(slot) = self.free.pop() {
            self[slot] = entry;
            slot
        } else {
            self.entries.push(entry);
            Slot(NonZeroU32::MIN.saturating_add(self.entries.len() as u32 - 1))
        };
        if let Some(parent) = parent {
            self[parent].first_child = Some(slot);
        }
        if let Some(sibling) = next_sibling {
            self[sibling].previous_sibling = Some(slot);
        }
        self.slots.insert(node, slot);
        slot
    }

    pub fn set_target(&mut self, seeker: Slot, target: Slot) {
        self[seeker].target = Some(target);
        self.seekers.entry(target).or_default().insert(seeker);
    }

    /// Removes a node with all that hangs from it or looks at it.
    pub fn remove(&mut self, node: Entity) {
        let mut doomed = Vec::new();
        let mut next = self.find(node);
        while let Some(slot) = next {
            // An `RN` can be reached twice: from its parent and from its target.
            if self.slots.remove(&self.entries[slot.index()].node).is_some() {
                self.unlink(slot);
                doomed.extend(std::iter::successors(self[slot].first_child, |&child| {
                    self[child].next_sibling
                }));
                doomed.extend(self.seekers.remove(&slot).into_iter().flatten());
                self.free.push(slot);
                self.removed.take_if(|it| it.len() > self.entries.len());
                self.removed.iter_mut().for_each(|it| it.push(self.entries[slot.index()].node));
            }
            next = doomed.pop();
        }
    }

    fn unlink(&mut self, slot: Slot) {
        let Entry { parent, target, previous_sibling, next_sibling, .. } = self[slot];
        if let Some(previous) = previous_sibling {
            self[previous].next_sibling = next_sibling;
        } else if let Some(parent) = parent {
            self[parent].first_child = next_sibling;
        }
        if let Some(next) = next_sibling {
            self[next].previous_sibling = previous_sibling;
        }
        if let Some(seekers) = target.and_then(|target| self.seekers.get_mut(&target)) {
            seekers.remove(&slot);
        }
    }
}

impl Slot {
    #[inline]
    fn index(self) -> usize {
        self.0.get() as usize - 1
    }
}

impl Index<Slot> for Store {
    type Output = Entry;

    #[inline]
    fn index(&self, slot: Slot) -> &Entry {
        &self.entries[slot.index()]
    }
}

impl IndexMut<Slot> for Store {
    fn index_mut(&mut self, slot: Slot) -> &mut Entry {
        &mut self.entries[slot.index()]
    }
}
