//! How the components of a node type are made and laid out before the node is spawned.

use core::{alloc::Layout, mem::MaybeUninit, ptr::NonNull};
use std::sync::Arc;

use bevy_ecs::{component::ComponentId, prelude::*, ptr::OwningPtr, world::WorldId};

use super::{NodeType, NodeTypes};
use crate::{Incoming, Node, Outgoing};

#[derive(Clone)]
pub(super) enum Constructor {
    Zeros,
    /// Writes a new value to the address.
    Rust(Arc<dyn Fn(*mut u8) + Send + Sync>),
}

/// [`spawn_typed`] for one type.
pub(super) type Spawner = unsafe fn(&mut World, Entity, NonNull<u8>, Entity, NodeType) -> bool;

/// Spawns a node of a single Rust component. Bevy does that in one step, and by ids only in two.
///
/// # Safety
/// `place` holds a `T`, which is not used again.
pub(super) unsafe fn spawn_typed<T: Component>(
    world: &mut World,
    entity: Entity,
    place: NonNull<u8>,
    root: Entity,
    node_type: NodeType,
) -> bool {
    // SAFETY: the caller's promise.
    let own = unsafe { place.cast::<T>().read() };
    world
        .spawn_at(
            entity,
            (own, Node::new(root, node_type), Outgoing::default(), Incoming::default()),
        )
        .is_ok()
}

struct Piece {
    offset: usize,
    size: usize,
    constructor: Constructor,
    drop: Option<unsafe fn(OwningPtr<'_>)>,
}

impl Piece {
    /// # Safety
    /// `place` is aligned room for all pieces of the blueprint.
    #[inline]
    unsafe fn construct(&self, place: NonNull<u8>) {
        // SAFETY: the piece lies within the room.
        let at = unsafe { place.add(self.offset) };
        match &self.constructor {
            // SAFETY: as above.
            Constructor::Zeros => unsafe { at.write_bytes(0, self.size) },
            Constructor::Rust(construct) => construct(at.as_ptr()),
        }
    }
}

/// A unit of aligned room for pieces.
#[derive(Clone, Copy)]
#[repr(C, align(16))]
pub(crate) struct Block(MaybeUninit<[u8; Blueprint::ALIGN]>);

impl Block {
    pub const EMPTY: Self = Self(MaybeUninit::uninit());
}

/// What it takes to make nodes of one type without knowing its components at compile time.
pub struct Blueprint {
    pub(crate) world: WorldId,
    pub(crate) node_type: NodeType,
    /// One for each piece, then those of [`Node`], [`Outgoing`] and [`Incoming`].
    components: Vec<ComponentId>,
    pieces: Vec<Piece>,
    /// That of the piece, if there is only one.
    spawner: Option<Spawner>,
    pub(crate) size: usize,
}

impl Blueprint {
    /// The strictest alignment that a piece may have.
    pub(crate) const ALIGN: usize = 16;

    /// The blueprint of a type, with every component of it that can be constructed.
    pub fn new(world: &mut World, node_type: NodeType) -> Option<Arc<Self>> {
        let structure = [
            world.register_component::<Node>(),
            world.register_component::<Outgoing>(),
            world.register_component::<Incoming>(),
        ];
        let types = world.get_resource::<NodeTypes>()?;
        let (mut components, mut pieces) = (Vec::new(), Vec::new());
        let (mut whole, mut spawner) = (Layout::new::<()>(), None);
        for info in types.ancestry(node_type).map(|it| &types.types[it.index()]) {
            let (Some(id), Some(constructor)) = (info.component, info.constructor.clone()) else {
                continue;
            };
            let component = world.components().get_info(id)?;
            let (extended, offset) = whole.extend(component.layout()).ok()?;
            whole = extended;
            let size = component.layout().size();
            spawner = info.spawner.filter(|_| pieces.is_empty());
            pieces.push(Piece { offset, size, constructor, drop: component.drop() });
            components.push(id);
        }
        components.extend(structure);
        let (world, size) = (world.id(), whole.size());
        (whole.align() <= Self::ALIGN)
            .then(|| Arc::new(Self { world, node_type, components, pieces, spawner, size }))
    }

    #[inline]
    pub(crate) fn offset_of(&self, component: ComponentId) -> Option<usize> {
        let mut pieces = self.components.iter().zip(&self.pieces);
        pieces.find(|(id, _)| **id == component).map(|(_, piece)| piece.offset)
    }

    /// # Safety
    /// `place` is room for `size` bytes, aligned to [`ALIGN`](Self::ALIGN).
    #[inline]
    pub(crate) unsafe fn construct(&self, place: NonNull<u8>) {
        for piece in &self.pieces {
            // SAFETY: the caller's promise.
            unsafe { piece.construct(place) };
        }
    }

    /// Spawns a node for the graph under `root`, unless its id is taken.
    ///
    /// # Safety
    /// `place` holds what [`construct`](Self::construct) put there, and is not used again.
    #[inline]
    pub(crate) unsafe fn spawn(
        &self,
        world: &mut World,
        entity: Entity,
        place: NonNull<u8>,
        root: Entity,
    ) -> bool {
        assert_eq!(self.world, world.id(), "a node was made for another world");
        if let Some(spawner) = self.spawner {
            // SAFETY: the only piece is of its type, and lies at the start.
            return unsafe { spawner(world, entity, place, root, self.node_type) };
        }
        let Ok(mut entity) = world.spawn_empty_at(entity) else {
            // SAFETY: the caller's promise.
            unsafe { self.destroy(place) };
            return false;
        };
        let mut node = MaybeUninit::new(Node::new(root, self.node_type));
        let mut outgoing = MaybeUninit::new(Outgoing::default());
        let mut incoming = MaybeUninit::new(Incoming::default());
        let structure: [NonNull<u8>; 3] = [
            NonNull::from(&mut node).cast(),
            NonNull::from(&mut outgoing).cast(),
            NonNull::from(&mut incoming).cast(),
        ];
        // SAFETY: the addresses are those of the components, in their order. Each value is moved out
        // once, and never dropped here.
        unsafe {
            let addresses = self.pieces.iter().map(|it| place.add(it.offset)).chain(structure);
            entity.insert_by_ids(&self.components, addresses.map(|at| OwningPtr::new(at)));
        }
        true
    }

    /// # Safety
    /// `place` holds what [`construct`](Self::construct) put there, and is not used again.
    pub(crate) unsafe fn destroy(&self, place: NonNull<u8>) {
        for piece in &self.pieces {
            if let Some(drop) = piece.drop {
                // SAFETY: the function is that of the component which lies at this offset.
                unsafe { drop(OwningPtr::new(place.add(piece.offset))) }
            }
        }
    }
}
