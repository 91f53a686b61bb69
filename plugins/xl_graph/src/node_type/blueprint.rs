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
    pub(crate) components: Vec<ComponentId>,
    pieces: Vec<Piece>,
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
        let mut whole = Layout::new::<()>();
        for info in types.ancestry(node_type).map(|it| &types.types[it.index()]) {
            let (Some(id), Some(constructor)) = (info.component, info.constructor.clone()) else {
                continue;
            };
            let component = world.components().get_info(id)?;
            let (extended, offset) = whole.extend(component.layout()).ok()?;
            whole = extended;
            let size = component.layout().size();
            pieces.push(Piece { offset, size, constructor, drop: component.drop() });
            components.push(id);
        }
        components.extend(structure);
        let (world, size) = (world.id(), whole.size());
        (whole.align() <= Self::ALIGN)
            .then(|| Arc::new(Self { world, node_type, components, pieces, size }))
    }

    /// Where each piece lies, in the order of `components`.
    #[inline]
    pub(crate) fn offsets(&self) -> impl Iterator<Item = usize> + use<'_> {
        self.pieces.iter().map(|piece| piece.offset)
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
