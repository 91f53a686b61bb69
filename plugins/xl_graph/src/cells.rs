//! Reads one property of many nodes again and again, on any thread.

use std::sync::Arc;

use bevy_ecs::entity::Entity;

use crate::{
    GraphView,
    dynamic::{Field, FieldKind, GraphMut},
};

/// Where a property of each of some nodes is. That holds until a table may have changed.
#[derive(Debug)]
pub struct Cells {
    field: Field,
    components: Arc<Vec<usize>>,
    stamp: u64,
}

/// Read access to a graph and its [`Cells`], which threads can share.
#[derive(Clone, Copy)]
pub struct CellReader<'g> {
    /// The graph.
    pub view: GraphView<'g>,
    stamp: u64,
}

impl Cells {
    /// Those of another property of the same nodes, if it is in the same component.
    pub fn beside(&self, field: Field) -> Option<Self> {
        let is_beside = (field.world, field.component) == (self.field.world, self.field.component);
        is_beside.then(|| Self { field, components: self.components.clone(), stamp: self.stamp })
    }
}

impl GraphMut<'_> {
    /// The cells of a property, if each of the nodes is spawned and has it.
    pub fn cells(
        &self,
        nodes: impl ExactSizeIterator<Item = Option<Entity>>,
        field: Field,
    ) -> Option<Cells> {
        field.component_in(self.store.world())?;
        let (view, mut components) = (self.view(), Vec::with_capacity(nodes.len()));
        for node in nodes {
            let place = self.places.find(&view, node?)?;
            let address = self.places.cell(place, field.component, field.stride as usize)?;
            components.push(address.as_ptr().expose_provenance());
        }
        Some(Cells { field, components: components.into(), stamp: self.stamp() })
    }

    /// A number that is the same for as long as [`Cells`] hold, and never again unless its [lease](Self::lease) is renewed.
    #[inline]
    pub fn stamp(&self) -> u64 {
        self.places.stamp()
    }

    /// A reader for the cells that hold now.
    #[inline]
    pub fn cell_reader(&self) -> CellReader<'_> {
        CellReader { view: self.view(), stamp: self.stamp() }
    }
}

impl CellReader<'_> {
    /// Fills `values` from the cells that begin with the `first`.
    ///
    /// # Panics
    /// If the cells no longer hold, or are too few.
    #[inline]
    pub fn read(self, cells: &Cells, first: usize, values: &mut [u64]) {
        assert_eq!(cells.stamp, self.stamp, "a table may have changed");
        let (field, components) = (cells.field, &cells.components[first..first + values.len()]);
        let load = |(value, &at): (&mut u64, &usize)| {
            // SAFETY: it is the address of the field's component, in a table that is borrowed and has not changed.
            *value = unsafe { field.load(core::ptr::with_exposed_provenance(at)) }
        };
        // The usual kind gets a loop of its own, without a test in it.
        match field.kind() {
            FieldKind::F64 => values.iter_mut().zip(components).for_each(load),
            _ => values.iter_mut().zip(components).for_each(load),
        }
    }
}
