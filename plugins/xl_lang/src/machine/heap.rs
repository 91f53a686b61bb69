//! Objects, arrays and strings. Nodes are not here: they are entities.

use bevy_ecs::entity::Entity;
use xl_compiler::program::ClassId;

use super::{Slots, Text, thread::Generator};

/// A reference: `null`, an object on the heap, or a node.
///
/// A node is its entity's bits. An object has all of the upper half set, where an entity has its
/// generation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Ref(pub u64);

pub(super) const HEAP_TAG: u64 = 0xffff_ffff << 32;

impl Ref {
    pub const NULL: Self = Self(0);

    /// The object at this place of a heap.
    pub fn object(index: u32) -> Self {
        Self(HEAP_TAG | u64::from(index))
    }

    #[inline]
    pub fn is_null(self) -> bool {
        self.0 == 0
    }

    #[inline]
    pub fn heap_index(self) -> Option<usize> {
        (self.0 >= HEAP_TAG).then_some(self.0 as u32 as usize)
    }

    #[inline]
    pub fn node(self) -> Option<Entity> {
        if self.0 >= HEAP_TAG { None } else { Entity::try_from_bits(self.0) }
    }
}

impl From<Entity> for Ref {
    #[inline]
    fn from(node: Entity) -> Self {
        Self(node.to_bits())
    }
}

/// Native code reads the tag, which is zero for slots, and finds those a word further on.
#[repr(C, u64)]
pub(crate) enum Body {
    /// The fields of an object or the elements of an array.
    Slots(Slots),
    Free,
    Text(Text),
    /// A generator method between two of its values. It is empty while the method runs.
    Generator(Option<Box<Generator>>),
}

impl Body {
    fn bytes(&self) -> usize {
        size_of::<Object>()
            + match self {
                Self::Slots(slots) if slots.is_boxed() => 8 * slots.len(),
                Self::Text(text) => text.len(),
                Self::Generator(Some(generator)) => generator.bytes(),
                _ => 0,
            }
    }
}

pub(crate) struct Object {
    pub class: ClassId,
    /// The identity hash, or zero until it is asked for.
    pub hash: u32,
    pub body: Body,
}

#[derive(Default)]
pub(crate) struct Heap {
    objects: Vec<Object>,
    free: Vec<u32>,
    /// The size of what survived the last collection, and of what was made since.
    live_bytes: usize,
    new_bytes: usize,
    /// Counts the collections. A reference that was not a root is valid only within one count.
    pub epoch: u32,
    pub hashes_given: u32,
}

impl Heap {
    #[inline(always)]
    pub fn allocate(&mut self, class: ClassId, body: Body) -> Ref {
        self.new_bytes += body.bytes();
        let object = Object { class, hash: 0, body };
        let index = match self.free.pop() {
            Some(index) => {
                self.objects[index as usize] = object;
                index
            }
            None => {
                self.objects.push(object);
                self.objects.len() as u32 - 1
            }
        };
        Ref::object(index)
    }

    /// Frees an object that is known to have no other reference.
    pub fn release(&mut self, reference: Ref) {
        if let Some(object) = self.get_mut(reference).filter(|it| !matches!(it.body, Body::Free)) {
            let bytes = core::mem::replace(&mut object.body, Body::Free).bytes();
            self.new_bytes = self.new_bytes.saturating_sub(bytes);
            self.free.push(reference.0 as u32);
        }
    }

    #[inline]
    pub fn get(&self, reference: Ref) -> Option<&Object> {
        self.objects.get(reference.heap_index()?)
    }

    #[inline]
    pub fn get_mut(&mut self, reference: Ref) -> Option<&mut Object> {
        self.objects.get_mut(reference.heap_index()?)
    }

    #[inline]
    pub fn slots(&self, reference: Ref) -> Option<&[u64]> {
        if let Body::Slots(slots) = &self.get(reference)?.body { Some(slots) } else { None }
    }

    #[inline]
    pub fn slots_mut(&mut self, reference: Ref) -> Option<&mut [u64]> {
        if let Body::Slots(slots) = &mut self.get_mut(reference)?.body { Some(slots) } else { None }
    }

    #[inline]
    pub fn text(&self, reference: Ref) -> Option<&Text> {
        if let Body::Text(text) = &self.get(reference)?.body { Some(text) } else { None }
    }

    /// A number for the object that is the same in every run.
    pub fn identity_hash(&mut self, reference: Ref) -> u32 {
        let Some(object) = reference.heap_index().and_then(|at| self.objects.get_mut(at)) else {
            return 0;
        };
        if object.hash == 0 {
            self.hashes_given = self.hashes_given.wrapping_add(1);
            object.hash = self.hashes_given.wrapping_mul(0x9e37_79b9) >> 1 | 1;
        }
        object.hash
    }

    #[cfg(feature = "jit")]
    pub fn raw_objects(&mut self) -> (*mut Object, usize) {
        (self.objects.as_mut_ptr(), self.objects.len())
    }

    /// Every object that is not free.
    pub fn objects_mut(&mut self) -> impl Iterator<Item = &mut Object> {
        self.objects.iter_mut().filter(|it| !matches!(it.body, Body::Free))
    }

    /// The number of places for objects, used or free.
    pub fn capacity(&self) -> usize {
        self.objects.len()
    }

    pub fn bytes(&self) -> usize {
        self.live_bytes + self.new_bytes
    }

    /// Whether enough was made since the last collection to pay for another, which also has to look
    /// at `roots` other things.
    #[inline]
    pub fn is_due(&self, roots: usize) -> bool {
        /// Little enough for the heaps of many instances to stay in the processor's cache.
        const LEAST_BYTES: usize = 1 << 15;
        self.new_bytes > LEAST_BYTES + self.live_bytes + 32 * roots
    }

    /// Frees the objects that are not marked.
    pub fn sweep(&mut self, marked: &[bool]) {
        let kept = marked.iter().rposition(|&it| it).map_or(0, |last| last + 1);
        self.objects.truncate(kept);
        self.free.clear();
        (self.live_bytes, self.new_bytes, self.epoch) = (0, 0, self.epoch.wrapping_add(1));
        for (index, object) in self.objects.iter_mut().enumerate().rev() {
            if marked[index] && !matches!(object.body, Body::Free) {
                self.live_bytes += object.body.bytes();
            } else {
                object.body = Body::Free;
                self.free.push(index as u32);
            }
        }
    }
}
