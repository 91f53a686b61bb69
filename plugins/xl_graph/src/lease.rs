//! Lets the addresses of properties outlive a loan of the world, as from one step to the next, if their tables stay as they are.

use bevy_ecs::{
    prelude::*,
    storage::{Table, TableId, TableRow},
    world::WorldId,
};

use crate::dynamic::GraphMut;

/// The tables that the addresses of one [stamp](GraphMut::stamp) lie in.
pub struct Lease {
    world: WorldId,
    stamp: u64,
    tables: Vec<Sketch>,
}

struct Sketch {
    id: TableId,
    rows: Box<[Entity]>,
    columns: Vec<[usize; 2]>,
}

/// Where the values and the ticks of each column begin.
fn columns(table: &Table) -> impl Iterator<Item = [usize; 2]> {
    let first = TableRow::new(Default::default());
    // SAFETY: the row is in the table, and neither address is read.
    table.iter_columns().filter(|_| !table.is_empty()).map(move |it| unsafe {
        [
            it.get_data_unchecked(first).as_ptr().addr(),
            it.get_changed_tick_unchecked(first).get().addr(),
        ]
    })
}

impl GraphMut<'_> {
    /// Ends the present stamp. [`renew`](Self::renew) may bring it back, unless its tables have more than so many rows.
    pub fn lease(&mut self, most_rows: usize) -> Option<Lease> {
        let (world, stamp) = (self.store.world(), self.places.replace_stamp(None)?);
        let known =
            || self.places.tables().filter_map(|id| Some((id, world.storages().tables.get(id)?)));
        let sketch = |(id, table): (_, &Table)| Sketch {
            id,
            rows: table.entities().into(),
            columns: columns(table).collect(),
        };
        let rows: usize = known().map(|it| it.1.entities().len()).sum();
        (rows <= most_rows).then(|| Lease {
            world: world.id(),
            stamp,
            tables: known().map(sketch).collect(),
        })
    }

    /// Makes the stamp of a lease the present one, if no row of its tables has moved.
    pub fn renew(&mut self, lease: Lease) {
        let world = self.store.world();
        let is_unchanged = |sketch: &Sketch| {
            let table = world
                .storages()
                .tables
                .get(sketch.id)
                .filter(|it| *it.entities() == *sketch.rows)?;
            // The next lease must list it again.
            self.places.meet(world, self.store.read().locate(*sketch.rows.first()?)?)?;
            Some(columns(table).eq(sketch.columns.iter().copied()))
        };
        if lease.world == world.id() && lease.tables.iter().all(|it| is_unchanged(it) == Some(true))
        {
            self.places.replace_stamp(Some(lease.stamp));
        }
    }
}
