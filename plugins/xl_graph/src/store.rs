//! Quick access to the components that every node has, by ids that are looked up once.

use core::{marker::PhantomData, ptr::NonNull};

use bevy_ecs::{
    component::{ComponentId, Mutable},
    entity::EntityLocation,
    prelude::*,
    world::{CommandQueue, WorldId, unsafe_world_cell::UnsafeWorldCell},
};

use crate::{
    EdgeKinds, Graph, Incoming, Node, NodeTypes, Outgoing, changes::Changes, edge::Link,
    side_by_side::Turn,
};

/// The id of the component `T` in the world of a [`Columns`].
pub(crate) struct Column<T>(u32, PhantomData<fn() -> T>);

impl<T> Clone for Column<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Column<T> {}

impl<T: Component<Mutability = Mutable>> Column<T> {
    fn register(world: &mut World) -> Self {
        Self(world.register_component::<T>().index() as u32, PhantomData)
    }

    #[inline(always)]
    pub fn index(self) -> u32 {
        self.0
    }

    #[inline(always)]
    fn id(self) -> ComponentId {
        ComponentId::new(self.0 as usize)
    }
}

/// The columns of the graph's own components.
#[derive(Resource, Clone, Copy)]
pub(crate) struct Columns {
    world: WorldId,
    pub node: Column<Node>,
    pub outgoing: Column<Outgoing>,
    pub incoming: Column<Incoming>,
    pub graph: Column<Graph>,
    pub changes: Column<Changes>,
    types: Column<NodeTypes>,
}

impl FromWorld for Columns {
    fn from_world(world: &mut World) -> Self {
        Self {
            world: world.id(),
            node: Column::register(world),
            outgoing: Column::register(world),
            incoming: Column::register(world),
            graph: Column::register(world),
            changes: Column::register(world),
            types: Column::register(world),
        }
    }
}

/// The address of a component that is stored in a table.
#[inline(always)]
pub(crate) fn cell(world: &World, at: EntityLocation, id: ComponentId) -> Option<NonNull<u8>> {
    let table = world.storages().tables.get(at.table_id)?;
    if at.table_row.index_u32() >= table.entity_count() {
        return None;
    }
    // SAFETY: the row was just checked to be in the table.
    NonNull::new(unsafe { table.get_column(id)?.get_data_unchecked(at.table_row) }.as_ptr())
}

/// A world with its columns.
#[derive(Clone, Copy)]
pub(crate) struct Store<'w> {
    pub world: &'w World,
    pub columns: Columns,
}

impl<'w> Store<'w> {
    pub fn new(world: &'w World) -> Option<Self> {
        let columns = *world.get_resource::<Columns>().filter(|it| it.world == world.id())?;
        Some(Self { world, columns })
    }

    #[inline(always)]
    pub fn locate(&self, entity: Entity) -> Option<EntityLocation> {
        self.world.entities().get_spawned(entity).ok()
    }

    #[inline(always)]
    fn get<T>(&self, column: Column<T>, entity: Entity) -> Option<&'w T>
    where
        T: Component<Mutability = Mutable>,
    {
        self.at(column, self.locate(entity)?)
    }

    #[inline(always)]
    fn at<T: Component<Mutability = Mutable>>(
        &self,
        column: Column<T>,
        at: EntityLocation,
    ) -> Option<&'w T> {
        let address = cell(self.world, at, column.id())?;
        // SAFETY: the column is that of `T` in this world, which is borrowed for `'w`.
        Some(unsafe { address.cast::<T>().as_ref() })
    }

    #[inline(always)]
    pub fn node(&self, entity: Entity) -> Option<&'w Node> {
        self.get(self.columns.node, entity)
    }

    #[inline(always)]
    pub fn outgoing(&self, entity: Entity) -> Option<&'w Outgoing> {
        self.get(self.columns.outgoing, entity)
    }

    #[inline(always)]
    pub fn incoming(&self, entity: Entity) -> Option<&'w Incoming> {
        self.get(self.columns.incoming, entity)
    }

    #[inline(always)]
    pub fn graph(&self, root: Entity) -> Option<&'w Graph> {
        self.get(self.columns.graph, root)
    }

    #[inline(always)]
    pub fn changes(&self, root: Entity) -> Option<&'w Changes> {
        self.get(self.columns.changes, root)
    }

    #[inline(always)]
    pub fn types(&self) -> Option<&'w NodeTypes> {
        let types = self.world.get_resource_by_id(self.columns.types.id())?;
        // SAFETY: the id is that of `NodeTypes` in this world.
        Some(unsafe { types.deref() })
    }

    #[inline(always)]
    pub fn is_live(&self, entity: Entity) -> bool {
        self.node(entity).is_some_and(Node::is_live)
    }
}

/// The ends of an edge that was just added.
pub(crate) struct Joint<'w> {
    pub source: &'w Node,
    pub target: &'w Node,
    /// How many edges arrive at the target, and whether any may leave it.
    pub arriving: usize,
    pub leads_on: bool,
}

/// A world with its columns, to write to.
///
/// Other threads may be at work on other graphs. What is said here of exclusive access then holds for its own graph.
pub(crate) struct StoreMut<'w> {
    // Never replaced by another world, for which the columns would be wrong.
    world: UnsafeWorldCell<'w>,
    columns: Columns,
    turn: Option<&'w mut dyn Turn>,
}

impl<'w> StoreMut<'w> {
    pub fn new(world: &'w mut World) -> Option<Self> {
        let columns = Store::new(world)?.columns;
        Some(Self { world: world.as_unsafe_world_cell(), columns, turn: None })
    }

    /// # Safety
    /// The world may be changed. Whoever else uses it has a seat at the same turns, and keeps to other graphs.
    pub unsafe fn shared(
        world: UnsafeWorldCell<'w>,
        turn: Option<&'w mut dyn Turn>,
    ) -> Option<Self> {
        // SAFETY: no thread has the world alone while this one has a seat and does not wait.
        let columns = Store::new(unsafe { world.world() })?.columns;
        Some(Self { world, columns, turn })
    }

    #[inline]
    pub fn is_shared(&self) -> bool {
        self.turn.as_ref().is_some_and(|it| !it.is_alone())
    }

    /// Where to put off what needs the whole world, unless this thread has it.
    pub fn chores(&mut self) -> Option<&mut CommandQueue> {
        self.turn.as_mut().filter(|it| !it.is_alone()).map(|it| it.chores())
    }

    /// Waits until no other thread uses the world. Tables may change meanwhile.
    pub fn take_turn(&mut self) {
        self.turn.iter_mut().for_each(|it| it.take());
    }

    #[inline(always)]
    pub fn world(&self) -> &World {
        // SAFETY: as in `shared`. Waiting takes `&mut self`, which ends this borrow. Bevy's contract
        // also bars exclusive borrows of components. Those that exist are of cells that are never read
        // through this reference, and tables hold cells behind raw pointers; check that with each Bevy.
        unsafe { self.world.world() }
    }

    #[inline]
    pub fn world_mut(&mut self) -> &mut World {
        assert!(!self.is_shared(), "the world is changed out of turn");
        // SAFETY: no other thread uses it, and this store is borrowed exclusively.
        unsafe { self.world.world_mut() }
    }

    /// Panics if code that was lent the world has put another in its place.
    pub fn check_world(&self) {
        assert_eq!(self.world.id(), self.columns.world, "the world was replaced during a step");
    }

    #[inline(always)]
    pub fn read(&self) -> Store<'_> {
        Store { world: self.world(), columns: self.columns }
    }

    /// The address of a component in a table, which Bevy's change detection is told of.
    #[inline(always)]
    pub fn cell_to_change(&mut self, at: EntityLocation, id: ComponentId) -> Option<NonNull<u8>> {
        let world = self.world();
        let address = cell(world, at, id)?;
        let column = world.storages().tables.get(at.table_id)?.get_column(id)?;
        // SAFETY: `cell` found the row in the table. Access is exclusive, so nothing else refers to the tick.
        unsafe {
            *column.get_changed_tick_unchecked(at.table_row).get() = world.read_change_tick()
        };
        Some(address)
    }

    #[inline(always)]
    fn get_mut<T>(&mut self, column: Column<T>, entity: Entity) -> Option<&mut T>
    where
        T: Component<Mutability = Mutable>,
    {
        self.at_mut(column, self.read().locate(entity)?)
    }

    #[inline(always)]
    fn at_mut<T: Component<Mutability = Mutable>>(
        &mut self,
        column: Column<T>,
        at: EntityLocation,
    ) -> Option<&mut T> {
        let address = self.cell_to_change(at, column.id())?;
        // SAFETY: the column is that of `T`, and the world is borrowed exclusively.
        Some(unsafe { address.cast::<T>().as_mut() })
    }

    /// Any component of a node of its own graph.
    pub fn component_mut<T: Component<Mutability = Mutable>>(
        &mut self,
        node: Entity,
    ) -> Option<&mut T> {
        // SAFETY: no other thread uses the node, and this store is borrowed exclusively.
        Some(unsafe { self.world.get_entity(node).ok()?.get_mut::<T>() }?.into_inner())
    }

    #[inline(always)]
    pub fn node_mut(&mut self, entity: Entity) -> Option<&mut Node> {
        self.get_mut(self.columns.node, entity)
    }

    #[inline(always)]
    pub fn graph_mut(&mut self, root: Entity) -> Option<&mut Graph> {
        self.get_mut(self.columns.graph, root)
    }

    #[inline(always)]
    pub fn changes_mut(&mut self, root: Entity) -> Option<&mut Changes> {
        self.get_mut(self.columns.changes, root)
    }

    /// A graph's queue, beside the rest of the world.
    ///
    /// `work` must not reach the same queue through the store that it is given.
    #[inline(always)]
    pub fn with_changes<R>(
        &mut self,
        root: Entity,
        work: impl FnOnce(&mut Changes, Store) -> R,
    ) -> Option<R> {
        let mut changes = NonNull::from(self.changes_mut(root)?);
        // SAFETY: the world is borrowed exclusively and lent only for reading, so the component
        // stays where it is, and `work` makes no second reference to it.
        Some(work(unsafe { changes.as_mut() }, self.read()))
    }

    /// Adds an edge at both its ends, if `is_usable` holds for both.
    #[inline(always)]
    pub fn link(
        &mut self,
        Link { from, to, kinds }: Link,
        is_usable: impl Fn(&Node) -> bool,
    ) -> Option<Joint<'_>> {
        let (store, columns) = (self.read(), self.columns);
        let locate = |node| {
            store.locate(node).filter(|&at| store.at(columns.node, at).is_some_and(&is_usable))
        };
        let (source, target) = (locate(from)?, locate(to)?);
        store.at(columns.incoming, target)?;
        self.at_mut(columns.outgoing, source)?.0.add(to, kinds);
        let incoming = &mut self.at_mut(columns.incoming, target)?.0;
        incoming.add(from, kinds);
        let (arriving, store) = (incoming.len(), self.read());
        Some(Joint {
            source: store.at(columns.node, source)?,
            target: store.at(columns.node, target)?,
            arriving,
            leads_on: store.at(columns.outgoing, target).is_some_and(|it| !it.0.slots().is_empty()),
        })
    }

    /// Takes kinds off an edge at both its ends, and returns those that it had.
    #[inline(always)]
    pub fn unlink(&mut self, Link { from, to, kinds }: Link) -> EdgeKinds {
        if let Some(incoming) = self.get_mut(self.columns.incoming, to) {
            incoming.0.remove(from, kinds);
        }
        self.get_mut(self.columns.outgoing, from)
            .map_or(EdgeKinds::NONE, |it| it.0.remove(to, kinds))
    }
}
