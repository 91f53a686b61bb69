//! Remembers where nodes and their columns are, for as long as no table changes.
//!
//! Bevy finds a component through five dependent loads in types whose layout is private. Here it
//! takes two, in arrays that native code can read as well.

use core::{
    cell::{Cell, RefCell},
    mem::{ManuallyDrop, offset_of},
    ops::{Deref, DerefMut},
    ptr::{NonNull, null_mut},
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};
use std::sync::Mutex;

use bevy_ecs::{
    change_detection::Tick,
    entity::EntityLocation,
    prelude::*,
    storage::{TableId, TableRow},
};

use crate::{GraphView, Node, NodeType, NodeTypes};

/// The low bits of an entity that choose its entry.
const INDEX_MASK: u64 = (1 << 20) - 1;
/// How many tables can be known at once. Nodes of further ones are found the slow way.
const TABLES: usize = 256;
const NOT_LIVE: u16 = u16::MAX;

/// Where a spawned node is.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Place {
    /// The entity's bits, with the epoch in place of those that the position implies.
    key: u64,
    row: u32,
    table: u16,
    live_type: u16,
}

impl Place {
    /// The node's type, if it is in the graph.
    #[inline(always)]
    pub fn live_type(self) -> Option<NodeType> {
        (self.live_type != NOT_LIVE).then_some(NodeType(self.live_type))
    }
}

#[derive(Clone, Copy)]
#[repr(C)]
struct Column {
    first: *mut u8,
    ticks: *mut Tick,
}

impl Column {
    const NONE: Self = Self { first: null_mut(), ticks: null_mut() };
}

/// What is remembered of one world. It must [`forget`](Self::forget) whenever a table may have changed.
pub(crate) struct Places {
    entries: Box<[Cell<Place>; INDEX_MASK as usize + 1]>,
    /// For each component, its column in each known table.
    columns: Box<[Cell<Column>]>,
    tables: [Cell<Option<TableId>>; TABLES],
    /// The positions in `columns` that are set.
    filled: RefCell<Vec<u32>>,
    types: Cell<Option<NonNull<NodeTypes>>>,
    epoch: u64,
    /// For each known table, how many more nodes are looked up one by one.
    patience: [Cell<u32>; TABLES],
    /// Whether other threads change the nodes of other graphs, which a sweep would read.
    is_shared: bool,
    /// What no other `Places` has had.
    stamp: Cell<Option<u64>>,
}

/// The addresses by which native code finds a node's components.
///
/// They hold until the graph is next used through `&mut` for more than a property or a production.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct RawPlaces {
    /// The entry of a node is at its bits within [`INDEX_MASK`](Self::INDEX_MASK).
    pub entries: *const u8,
    /// See [`FieldLayout::column`](crate::dynamic::FieldLayout::column).
    pub columns: *const u8,
    /// An entry counts if its key is the node's other bits and this.
    pub epoch: u64,
    /// The tick to put beside a component that is changed.
    pub now: u32,
    /// Whether a change of geometry has to go through [`GraphMut::update`](crate::dynamic::GraphMut::update).
    pub logs_moves: bool,
}

#[expect(missing_docs, reason = "each is a size or an offset in bytes")]
impl RawPlaces {
    /// The bits of an entity that choose its entry.
    pub const INDEX_MASK: u64 = INDEX_MASK;
    /// What stands for the type of a node that is not in the graph.
    pub const NOT_LIVE: u16 = NOT_LIVE;
    pub const ENTRY_SIZE: usize = size_of::<Place>();
    pub const KEY: usize = offset_of!(Place, key);
    pub const ROW: usize = offset_of!(Place, row);
    pub const TABLE: usize = offset_of!(Place, table);
    pub const LIVE_TYPE: usize = offset_of!(Place, live_type);
    pub const COLUMN_SIZE: usize = size_of::<Column>();
    pub const FIRST: usize = offset_of!(Column, first);
    pub const TICKS: usize = offset_of!(Column, ticks);
}

/// The offset of a component's columns, in bytes.
pub(crate) fn column_offset(component: u32) -> usize {
    component as usize * TABLES * size_of::<Column>()
}

/// Asks for a value to be brought into the processor's cache.
#[inline(always)]
pub(crate) fn prefetch<T>(value: &T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has the instruction, and it reads nothing.
    unsafe {
        use core::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(core::ptr::from_ref(value).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = value;
}

impl Places {
    fn new() -> Self {
        Self {
            // SAFETY: zeros are a `Place`. No epoch is zero, so none of them counts.
            entries: unsafe { Box::new_zeroed().assume_init() },
            columns: Box::default(),
            tables: [const { Cell::new(None) }; TABLES],
            filled: RefCell::default(),
            types: Cell::new(None),
            epoch: 0,
            patience: [const { Cell::new(0) }; TABLES],
            is_shared: false,
            stamp: Cell::new(None),
        }
    }

    pub fn forget(&mut self, world: &World, is_shared: bool) {
        self.is_shared = is_shared;
        self.types.set(None);
        self.stamp.set(None);
        for at in self.filled.get_mut().drain(..) {
            self.columns[at as usize].set(Column::NONE);
            self.tables[at as usize % TABLES].set(None);
        }
        let needed = world.components().len() * TABLES;
        if self.columns.len() < needed {
            // SAFETY: zeros are a `Column` of null pointers.
            self.columns = unsafe { Box::new_zeroed_slice(needed + 64 * TABLES).assume_init() };
        }
        self.epoch += 1;
        if self.epoch > INDEX_MASK {
            self.entries.iter_mut().for_each(|entry| entry.get_mut().key = 0);
            self.epoch = 1;
        }
    }

    /// A number that is the same until all is forgotten, and never again.
    pub fn stamp(&self) -> u64 {
        static STAMPS: AtomicU64 = AtomicU64::new(0);
        let stamp = self.stamp.get().unwrap_or_else(|| STAMPS.fetch_add(1, Relaxed));
        self.stamp.set(Some(stamp));
        stamp
    }

    pub fn replace_stamp(&self, stamp: Option<u64>) -> Option<u64> {
        self.stamp.replace(stamp)
    }

    /// Those in which a node has been found.
    pub fn tables(&self) -> impl Iterator<Item = TableId> {
        self.tables.iter().filter_map(Cell::get)
    }

    pub fn raw(&self, graph: GraphView) -> RawPlaces {
        RawPlaces {
            entries: self.entries.as_ptr().cast(),
            columns: self.columns.as_ptr().cast(),
            epoch: self.epoch,
            now: graph.world().read_change_tick().get(),
            logs_moves: graph.graph().is_some_and(crate::Graph::tracks_moves),
        }
    }

    /// Where a node is, unless it is not spawned or its table is one too many.
    #[inline(always)]
    pub fn find(&self, graph: &GraphView, node: Entity) -> Option<Place> {
        let (entry, key) = self.entry(node);
        if entry.get().key != key {
            self.look_up(graph, node, entry, key)?;
        }
        Some(entry.get())
    }

    #[inline(always)]
    pub fn expect(&self, node: Entity) {
        prefetch(self.entry(node).0);
    }

    #[inline(never)]
    fn look_up(
        &self,
        graph: &GraphView,
        node: Entity,
        entry: &Cell<Place>,
        key: u64,
    ) -> Option<()> {
        let location = graph.store.locate(node)?;
        let mut table = location.table_id.as_usize() % TABLES;
        if self.tables[table].get() != Some(location.table_id) {
            table = self.meet(graph.world(), location)?;
        }
        self.patience[table].set(self.patience[table].get().wrapping_sub(1));
        if self.patience[table].get() == 0 {
            self.sweep(graph, location.table_id, table as u16);
        }
        let (row, table) = (location.table_row.index_u32(), table as u16);
        self.enter(graph, entry, Place { key, row, table, live_type: NOT_LIVE })
    }

    /// Looks up all nodes of a table. In the order of its rows that is many times as quick for each.
    #[cold]
    fn sweep(&self, graph: &GraphView, id: TableId, table: u16) {
        let nodes = graph.world().storages().tables.get(id).map_or(&[][..], |it| it.entities());
        for (row, &node) in (0..).zip(nodes) {
            let (entry, key) = self.entry(node);
            self.enter(graph, entry, Place { key, row, table, live_type: NOT_LIVE });
        }
    }

    #[inline(always)]
    fn entry(&self, node: Entity) -> (&Cell<Place>, u64) {
        let bits = node.to_bits();
        (&self.entries[(bits & INDEX_MASK) as usize], bits & !INDEX_MASK | self.epoch)
    }

    #[inline(always)]
    fn enter(&self, graph: &GraphView, entry: &Cell<Place>, place: Place) -> Option<()> {
        let state = self.cell(place, graph.store.columns.node.index(), size_of::<Node>())?;
        // SAFETY: that is the address of a `Node`, in a world that is borrowed.
        let state = unsafe { state.cast::<Node>().as_ref() };
        let is_live = state.is_live() && state.graph == graph.root;
        entry.set(Place { live_type: if is_live { state.node_type.0 } else { NOT_LIVE }, ..place });
        Some(())
    }

    /// The number of the table at a location, which is given one if need be.
    #[cold]
    pub fn meet(&self, world: &World, location: EntityLocation) -> Option<usize> {
        let id = location.table_id;
        let mut numbers = (id.as_usize()..id.as_usize() + TABLES).map(|it| it % TABLES);
        let number = numbers.find(|&it| self.tables[it].get().is_none_or(|known| known == id))?;
        if self.tables[number].get().is_some() {
            return Some(number);
        }
        let table = world.storages().tables.get(id)?;
        // Among too many entities, a sweep would overwrite its own entries.
        let fits = u64::from(world.entities().len()) <= INDEX_MASK;
        self.patience[number].set(if fits && !self.is_shared {
            4 + table.entity_count() / 16
        } else {
            0
        });
        for component in world.archetypes().get(location.archetype_id)?.table_components() {
            let at = component.index() * TABLES + number;
            // SAFETY: the table has a first row, because an entity is in it.
            let first =
                unsafe { table.get_component(component, TableRow::new(Default::default())) };
            let ticks = table.get_changed_ticks_slice_for(component);
            if let (Some(column), Some(first), Some(ticks)) = (self.columns.get(at), first, ticks) {
                column
                    .set(Column { first: first.as_ptr(), ticks: ticks.as_ptr().cast_mut().cast() });
                self.filled.borrow_mut().push(at as u32);
                self.tables[number].set(Some(id));
            }
        }
        Some(number)
    }

    #[inline(always)]
    fn column(&self, place: Place, component: u32) -> Column {
        let at = component as usize * TABLES + usize::from(place.table);
        self.columns.get(at).map_or(Column::NONE, Cell::get)
    }

    /// The address of a node's component, if it has it. `size` is that of the component.
    #[inline(always)]
    pub fn cell(&self, place: Place, component: u32, size: usize) -> Option<NonNull<u8>> {
        let first = NonNull::new(self.column(place, component).first)?;
        NonNull::new(first.as_ptr().wrapping_add(place.row as usize * size))
    }

    /// Tells Bevy's change detection about a write.
    ///
    /// # Safety
    /// The node has the component, the place is of this epoch, and the world is borrowed exclusively.
    #[inline(always)]
    pub unsafe fn mark_changed(&self, place: Place, component: u32, now: Tick) {
        // SAFETY: the column has a tick for each row, in an `UnsafeCell`.
        unsafe { self.changed_tick(place, component).write(now) }
    }

    /// Where Bevy notes a change of a component that the node has.
    #[inline(always)]
    pub fn changed_tick(&self, place: Place, component: u32) -> *mut Tick {
        self.column(place, component).ticks.wrapping_add(place.row as usize)
    }

    #[inline(always)]
    pub fn types<'w>(&self, graph: &GraphView<'w>) -> Option<&'w NodeTypes> {
        if self.types.get().is_none() {
            self.types.set(graph.types().map(NonNull::from));
        }
        // SAFETY: a resource moves or changes only through `&mut World`, after which all is forgotten.
        self.types.get().map(|types| unsafe { types.as_ref() })
    }
}

// SAFETY: its addresses are forgotten whenever it is borrowed anew.
unsafe impl Send for Places {}

#[expect(clippy::vec_box, reason = "they are large, and move in and out")]
struct Spare(Vec<Box<Places>>);

thread_local! {
    static SPARE: RefCell<Spare> = const { RefCell::new(Spare(Vec::new())) };
}

/// Those of threads that have ended.
static LEFT_OVER: Mutex<Spare> = Mutex::new(Spare(Vec::new()));

impl Drop for Spare {
    fn drop(&mut self) {
        _ = LEFT_OVER.lock().map(|mut it| it.0.append(&mut self.0));
    }
}

/// [`Places`] on loan from the thread, because they are too large to make for each use.
pub(crate) struct Borrowed(ManuallyDrop<Box<Places>>);

impl Borrowed {
    pub fn new(world: &World, is_shared: bool) -> Self {
        let spare =
            SPARE.with_borrow_mut(|it| it.0.pop()).or_else(|| LEFT_OVER.lock().ok()?.0.pop());
        let mut places = spare.unwrap_or_else(|| Box::new(Places::new()));
        places.forget(world, is_shared);
        Self(ManuallyDrop::new(places))
    }
}

impl Drop for Borrowed {
    fn drop(&mut self) {
        // SAFETY: the field is not used again.
        let places = unsafe { ManuallyDrop::take(&mut self.0) };
        _ = SPARE.try_with(|spare| spare.borrow_mut().0.push(places));
    }
}

impl Deref for Borrowed {
    type Target = Places;

    #[inline(always)]
    fn deref(&self) -> &Places {
        &self.0
    }
}

impl DerefMut for Borrowed {
    fn deref_mut(&mut self) -> &mut Places {
        &mut self.0
    }
}
