//! The properties of node types, for code that does not know the types when it is compiled.

use bevy_ecs::{
    component::ComponentId,
    world::{World, WorldId},
};
use bevy_reflect::PartialReflect;
use serde::{Deserialize, Serialize};

use crate::{Node, places::column_offset};

/// How a property is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the variants are Rust's types")]
#[non_exhaustive]
pub enum FieldKind {
    Bool,
    I8,
    I16,
    U16,
    I32,
    I64,
    F32,
    F64,
    /// Eight bytes that only the model understands: its reference to an object.
    Handle,
}

impl FieldKind {
    pub(super) fn size(self) -> usize {
        match self {
            Self::Bool | Self::I8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I32 | Self::F32 => 4,
            Self::I64 | Self::F64 | Self::Handle => 8,
        }
    }

    pub(crate) fn of(value: &dyn PartialReflect) -> Option<Self> {
        let value = value.try_as_reflect()?;
        let kinds = [
            (value.is::<bool>(), Self::Bool),
            (value.is::<i8>(), Self::I8),
            (value.is::<i16>(), Self::I16),
            (value.is::<u16>(), Self::U16),
            (value.is::<i32>() || value.is::<u32>(), Self::I32),
            (value.is::<i64>() || value.is::<u64>(), Self::I64),
            (value.is::<f32>(), Self::F32),
            (value.is::<f64>(), Self::F64),
        ];
        kinds.into_iter().find_map(|(is, kind)| is.then_some(kind))
    }

    /// The nearest value of this kind to a number, unless the kind is no number.
    pub fn from_number(self, number: f64) -> Option<u64> {
        Some(match self {
            Self::Handle => return None,
            Self::Bool => u64::from(number != 0.0),
            Self::I8 => number.round() as i8 as u64,
            Self::I16 => number.round() as i16 as u64,
            Self::U16 => u64::from(number.round() as u16),
            Self::I32 => number.round() as i32 as u64,
            Self::I64 => number.round() as i64 as u64,
            Self::F32 => u64::from((number as f32).to_bits()),
            Self::F64 => number.to_bits(),
        })
    }

    /// A value of this kind as a number, unless it is none.
    pub fn to_number(self, value: u64) -> Option<f64> {
        match self {
            Self::Handle => None,
            Self::F32 => Some(f64::from(f32::from_bits(value as u32))),
            Self::F64 => Some(f64::from_bits(value)),
            _ => Some(value as i64 as f64),
        }
    }
}

/// Where a property of a node type is stored.
///
/// Values pass as `u64`: integers and booleans widened with their sign, floats as their bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field {
    pub(crate) world: WorldId,
    pub(crate) component: u32,
    /// The size of the component.
    pub(crate) stride: u32,
    pub(super) offset: u32,
    pub(super) kind: FieldKind,
    /// Whether a write moves the nodes that follow.
    pub(crate) geometric: bool,
}

/// How native code reaches a value of a node from [`RawPlaces`](crate::dynamic::RawPlaces).
#[derive(Clone, Copy, Debug)]
pub struct FieldLayout {
    /// The offset in bytes of the component's columns, of which there is one for each table.
    pub column: usize,
    /// The bytes from one row of a column to the next.
    pub stride: usize,
    /// The offset of the value in its row.
    pub offset: usize,
    /// How the value is stored.
    pub kind: FieldKind,
    /// Whether a write moves the nodes that follow.
    pub geometric: bool,
}

impl FieldLayout {
    /// That of the second part of a node's [`position`](crate::dynamic::GraphMut::position).
    pub fn of_position(world: &mut World) -> Self {
        let column = column_offset(world.register_component::<Node>().index() as u32);
        let (stride, offset) = (size_of::<Node>(), core::mem::offset_of!(Node, slot));
        Self { column, stride, offset, kind: FieldKind::I32, geometric: false }
    }
}

impl Field {
    /// Where native code finds the property.
    pub fn layout(self) -> FieldLayout {
        let Self { component, stride, offset, kind, geometric, .. } = self;
        let (stride, offset) = (stride as usize, offset as usize);
        FieldLayout { column: column_offset(component), stride, offset, kind, geometric }
    }

    /// How the property is stored.
    #[inline]
    pub fn kind(self) -> FieldKind {
        self.kind
    }

    /// The component that holds the field, if the field is of this world.
    #[inline]
    pub(crate) fn component_in(self, world: &World) -> Option<ComponentId> {
        (self.world == world.id()).then(|| ComponentId::new(self.component as usize))
    }

    /// # Safety
    /// `component` points to a value of the field's component.
    #[inline]
    pub(crate) unsafe fn load(self, component: *const u8) -> u64 {
        // SAFETY: the component has an aligned value of this kind at this offset.
        unsafe {
            let at = component.add(self.offset as usize);
            match self.kind {
                FieldKind::Bool | FieldKind::I8 => at.cast::<i8>().read() as u64,
                FieldKind::I16 => at.cast::<i16>().read() as u64,
                FieldKind::U16 => u64::from(at.cast::<u16>().read()),
                FieldKind::I32 => at.cast::<i32>().read() as u64,
                FieldKind::F32 => u64::from(at.cast::<u32>().read()),
                FieldKind::I64 | FieldKind::F64 | FieldKind::Handle => at.cast::<u64>().read(),
            }
        }
    }

    /// # Safety
    /// `component` points to a value of the field's component that nothing else refers to.
    #[inline]
    pub(crate) unsafe fn store(self, component: *mut u8, value: u64) {
        // SAFETY: as in `load`; and every value that is written is valid for its type.
        unsafe {
            let at = component.add(self.offset as usize);
            match self.kind {
                FieldKind::Bool => at.cast::<bool>().write(value != 0),
                FieldKind::I8 => at.write(value as u8),
                FieldKind::I16 | FieldKind::U16 => at.cast::<u16>().write(value as u16),
                FieldKind::I32 | FieldKind::F32 => at.cast::<u32>().write(value as u32),
                FieldKind::I64 | FieldKind::F64 | FieldKind::Handle => {
                    at.cast::<u64>().write(value)
                }
            }
        }
    }
}
