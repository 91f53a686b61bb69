//! The untyped layer under the Rust rules, for a language whose types are known only at run time.
//!
//! It may change in any release. `xl_lang` reaches its graph through [`GraphMut`] alone.

use core::ptr::NonNull;
use std::sync::Arc;

use bevy_ecs::{
    component::{ComponentId, Mutable},
    prelude::*,
};

use crate::{
    Graph, GraphView, NodeLimitReached, NodeType,
    changes::{Assignment, Changes, release_ids},
    derive,
    node::Flag,
    pattern::{Located, Topology},
    places::Borrowed,
    store::StoreMut,
};
pub use crate::{
    bulk::Properties,
    cells::{CellReader, Cells},
    changes::{Direction, Production},
    choices::{Choices, Odds},
    crew::Crew,
    image::{GraphImage, ImageError, Naming},
    lease::Lease,
    node_type::{Blueprint, Field, FieldKind, FieldLayout, TypeDeclaration},
    pattern::{
        Closure, Count, Group, Mask, Part, PatternGraph, Plan, PlanError, Progress, Recall, Search,
        SearchOptions, Var, Variable, Walk,
    },
    places::RawPlaces,
    side_by_side::{Errand, is_watched, side_by_side},
    signal::lock,
};

/// Write access to one graph of a world.
pub struct GraphMut<'w> {
    pub(crate) store: StoreMut<'w>,
    pub(crate) root: Entity,
    pub(crate) places: Borrowed,
    /// Where the root's components are, once they have been looked up. It is forgotten with the places.
    queue: Option<(NonNull<Changes>, NonNull<Graph>)>,
    /// The node that was made last, while it waits for the derivation. Its constructor runs next.
    newest: Option<Entity>,
}

impl<'w> GraphMut<'w> {
    /// The graph under `root`, if that is the root of one.
    pub fn new(world: &'w mut World, root: Entity) -> Option<Self> {
        Self::in_store(StoreMut::new(world)?, root)
    }

    pub(crate) fn in_store(store: StoreMut<'w>, root: Entity) -> Option<Self> {
        store.read().graph(root)?;
        Some(Self {
            places: Borrowed::new(store.world(), store.is_shared()),
            store,
            root,
            queue: None,
            newest: None,
        })
    }

    /// Read access to the graph.
    #[inline]
    pub fn view(&self) -> GraphView<'_> {
        GraphView { store: self.store.read(), root: self.root }
    }

    /// The root's component, unless an observer has despawned the root meanwhile.
    #[inline]
    pub fn state_mut(&mut self) -> Option<&mut Graph> {
        self.store.graph_mut(self.root)
    }

    /// Lends the whole world, for work that is not this graph's alone.
    pub fn with_world<R>(&mut self, work: impl FnOnce(&mut World) -> R) -> R {
        self.take_turn();
        let result = work(self.store.world_mut());
        self.store.check_world();
        self.forget_places();
        result
    }

    /// Makes a node with the default values of its type. It is not in the graph until a derivation
    /// puts it there.
    #[inline]
    pub fn create(&mut self, blueprint: &Arc<Blueprint>) -> Result<Entity, NodeLimitReached> {
        let root = self.root;
        let created = self.queue().map(|(changes, graph, Located { view, .. })| {
            let has_room = graph.node_count() + changes.new_nodes() < graph.node_limit;
            (has_room && blueprint.world == view.world().id()).then(|| {
                let entity = view.world().entity_allocator().alloc();
                changes.nursery.construct(entity, blueprint);
                entity
            })
        });
        self.newest = created.flatten();
        self.newest.ok_or_else(|| {
            let limit = self.view().graph().map_or(0, |graph| graph.node_limit);
            NodeLimitReached { entity: root, limit }
        })
    }

    /// The nodes that [`create`](Self::create) has made since the last derivation.
    pub fn created(&self) -> impl Iterator<Item = Entity> + use<'_> {
        let changes = self.view().store.changes(self.root).into_iter();
        changes.flat_map(|it| it.spawned.iter().copied().chain(it.nursery.entities()))
    }

    /// How many nodes [`created`](Self::created) lists.
    pub fn created_count(&self) -> usize {
        self.view().store.changes(self.root).map_or(0, |it| it.spawned.len() + it.nursery.len())
    }

    /// Destroys all but the first `count` of the nodes made since the last derivation.
    pub fn destroy_created(&mut self, count: usize) {
        let Some(changes) = self.store.changes_mut(self.root) else { return };
        let unused = changes.nursery.truncate(count.saturating_sub(changes.spawned.len()));
        self.newest = None;
        if !unused.is_empty() {
            self.later(move |world| release_ids(world, &unused));
        }
    }

    /// The value of a field, if the node has it.
    #[inline]
    pub fn read(&self, node: Entity, field: Field) -> Option<u64> {
        field.component_in(self.store.world())?;
        let Some(place) = self.places.find(&self.view(), node) else {
            return self.view().node(node)?.read(field);
        };
        let address = self.places.cell(place, field.component, field.stride as usize)?;
        // SAFETY: the address is that of the field's component.
        Some(unsafe { field.load(address.as_ptr()) })
    }

    /// Changes a field at once. Returns false if the node does not have it.
    #[inline]
    pub fn update(&mut self, node: Entity, field: Field, new: impl FnOnce(u64) -> u64) -> bool {
        let Some(address) = self.address_to_change(node, field) else { return false };
        // SAFETY: the address is that of the field's component, and the world is borrowed exclusively.
        unsafe { field.store(address.as_ptr(), new(field.load(address.as_ptr()))) };
        true
    }

    #[inline(always)]
    pub(crate) fn address_to_change(&mut self, node: Entity, field: Field) -> Option<NonNull<u8>> {
        let id = field.component_in(self.store.world())?;
        if self.newest == Some(node) {
            return self.queue()?.0.nursery.component_mut(node, id);
        }
        let Some(place) = self.places.find(&self.view(), node) else {
            return self.unplaced_address(node, field, id);
        };
        if field.geometric {
            self.log_move(node);
        }
        let address = self.places.cell(place, field.component, field.stride as usize)?;
        // SAFETY: the node has the component, and the world is borrowed exclusively.
        unsafe {
            self.places.mark_changed(place, field.component, self.store.world().read_change_tick())
        };
        Some(address)
    }

    #[inline(never)]
    fn unplaced_address(
        &mut self,
        node: Entity,
        field: Field,
        id: ComponentId,
    ) -> Option<NonNull<u8>> {
        let Some(location) = self.store.read().locate(node) else {
            return self.queue()?.0.nursery.component_mut(node, id);
        };
        if field.geometric {
            self.log_move(node);
        }
        self.store.cell_to_change(location, id)
    }

    /// The exact type of a node.
    #[inline]
    pub fn node_type(&self, node: Entity) -> Option<NodeType> {
        self.located().live_type(node).or_else(|| self.view().node_type(node))
    }

    /// The type of a node in the graph, and a small number that no other of that type has. Both hold
    /// for as long as the [revision](Graph::revision) does.
    #[inline]
    pub fn position(&self, node: Entity) -> Option<(NodeType, u32)> {
        let graph = self.located();
        Some((graph.live_type(node)?, graph.node(node)?.slot))
    }

    /// The addresses by which native code does what [`read`](Self::read) and [`update`](Self::update) do.
    #[inline]
    pub fn raw_places(&self) -> RawPlaces {
        self.places.raw(self.view())
    }

    #[inline(always)]
    pub(crate) fn located(&self) -> Located<'_> {
        Located::new(self.view(), &self.places)
    }

    /// To be called whenever a table may have changed, or a node have entered or left the graph.
    pub(crate) fn forget_places(&mut self) {
        self.places.forget(self.store.world(), self.store.is_shared());
        (self.queue, self.newest) = (None, None);
    }

    /// The graph's queue and state, beside the rest of the world.
    #[inline(always)]
    fn queue(&mut self) -> Option<(&mut Changes, &Graph, Located<'_>)> {
        if self.queue.is_none() {
            self.queue = self.find_queue();
        }
        let (mut changes, graph) = self.queue?;
        // SAFETY: the world is borrowed exclusively and lent only for reading, so the components stay
        // where they are. No caller makes a second reference to the queue.
        Some(unsafe { (changes.as_mut(), graph.as_ref(), self.located()) })
    }

    #[cold]
    fn find_queue(&self) -> Option<(NonNull<Changes>, NonNull<Graph>)> {
        let (graph, columns) = (self.located(), self.view().store.columns);
        graph.address(columns.changes, self.root).zip(graph.address(columns.graph, self.root))
    }

    /// Queues an assignment: the derivation sets the field to `combine(its value then, value)`.
    #[inline]
    pub fn defer(&mut self, node: Entity, field: &Field, combine: fn(u64, u64) -> u64, value: u64) {
        if let Some((changes, ..)) = self.queue() {
            // Built in its place. To copy what was just written in pieces stalls the processor.
            let assignment = || Assignment::Field { node, field: *field, combine, value };
            changes.assignments.extend(core::iter::once_with(assignment));
        }
    }

    /// A Rust component of a node, to change. A spawned node that lacks it gets the default.
    pub fn component_mut<T>(&mut self, node: Entity) -> Option<&mut T>
    where
        T: Component<Mutability = Mutable> + Default,
    {
        let known = self.store.world().component_id::<T>();
        let id = known.unwrap_or_else(|| self.with_world(World::register_component::<T>));
        if self.store.read().locate(node).is_none() {
            let address = self.store.changes_mut(self.root)?.nursery.component_mut(node, id)?;
            // SAFETY: the id is that of `T`, and the world is borrowed exclusively.
            return Some(unsafe { address.cast::<T>().as_mut() });
        }
        if self.view().types()?.geometric.contains(&id) {
            self.log_move(node);
        }
        if self.store.world().get::<T>(node).is_none() {
            self.with_world(|world| {
                _ = world.get_entity_mut(node).map(|mut it| _ = it.insert(T::default()))
            });
        }
        self.store.component_mut(node)
    }

    /// Gives a spawned node a component that decides its looks, or takes that away. Only a difference counts as a change.
    pub fn set_looks<T>(&mut self, node: Entity, new: Option<T>)
    where
        T: Component<Mutability = Mutable> + PartialEq,
    {
        match (self.store.world().get::<T>(node), new) {
            (old, new) if old == new.as_ref() => return,
            (Some(_), Some(new)) => _ = self.store.component_mut(node).map(|it| *it = new),
            (None, Some(new)) => self.later(move |world| {
                _ = world.get_entity_mut(node).map(|mut it| _ = it.insert(new))
            }),
            (_, None) => self.with_world(|world| {
                _ = world.get_entity_mut(node).map(|mut it| _ = it.remove::<T>())
            }),
        }
        self.log_move(node);
    }

    #[inline]
    pub(crate) fn log_move(&mut self, node: Entity) {
        if self.located().graph().is_some_and(Graph::tracks_moves)
            && let Some(graph) = self.state_mut()
        {
            graph.log_move(node);
        }
    }

    /// Gives the types that a plan lists their place in the order of matches, unless they have one.
    pub fn announce(&mut self, plan: &Plan) {
        let Some(mut extents) = self.state_mut().map(|it| core::mem::take(&mut it.extents)) else {
            return;
        };
        if let Some(types) = self.view().types() {
            plan.scanned_types().for_each(|node_type| _ = extents.meet(node_type, types));
        }
        if let Some(graph) = self.state_mut() {
            graph.extents = extents;
        }
    }

    /// Starts the right side for the match in `slots`; with `embed` that of `==>`, else of `==>>`.
    /// Returns false if the derivation mode passes this match over.
    #[inline]
    pub fn begin(
        &mut self,
        production: &mut Production,
        plan: &Plan,
        slots: &[u64],
        embed: bool,
    ) -> bool {
        plan.describe_match(slots, embed, production);
        self.queue().is_some_and(|(changes, graph, _)| changes.admit(production, graph))
    }

    /// Queues a finished right side. One that is never committed changes nothing.
    #[inline]
    pub fn commit(&mut self, production: &mut Production) {
        if let Some((changes, graph, located)) = self.queue() {
            changes.commit(production, graph, |node| located.node(node));
        }
    }

    /// Bars a node from the structural rules until the next derivation.
    pub fn consume(&mut self, node: Entity) {
        self.store.with_changes(self.root, |changes, store| {
            if let Some(state) = store.node(node) {
                state.set(Flag::Claimed, true);
                changes.consumed.push(node);
            }
        });
    }

    /// Queues the deletion of a node, whose successor and branch edges close up around it.
    pub fn erase(&mut self, node: Entity) {
        if node != self.root
            && self.view().contains(node)
            && let Some(changes) = self.store.changes_mut(self.root)
        {
            changes.erase(node);
        }
    }

    /// Queues the deletion of a node with its edges, so that what hangs from it is lost as well.
    pub fn cut_off(&mut self, node: Entity) {
        if node != self.root
            && self.view().contains(node)
            && let Some(changes) = self.store.changes_mut(self.root)
        {
            changes.deletions.push(node);
            changes.shed.push(node);
        }
    }

    /// Queues the deletion of the nodes that interpretive rules made.
    pub fn erase_interpretive(&mut self) {
        let nodes = self.state_mut().map(|graph| core::mem::take(&mut graph.interpretive));
        nodes.into_iter().flatten().for_each(|node| self.erase(node));
    }

    /// Forgets what was queued since the last derivation.
    pub fn discard(&mut self) {
        if let Some(changes) = self.store.changes_mut(self.root).filter(|it| !it.is_empty()) {
            let changes = core::mem::take(changes);
            changes.release_claims(self.store.world());
            self.newest = None;
            self.later(move |world| changes.destroy_nodes(world));
        }
    }

    /// To be asked before a derivation. If true, an [`Errand`] should break off, to have its new nodes spawned.
    pub fn must_wait_to_derive(&mut self) -> bool {
        derive::spawn_ahead(self)
    }

    /// Applies what was queued, and returns whether there was anything. What leaves the graph stays
    /// [`loose`](Self::loose) until [`settle`](Self::settle) is called.
    ///
    /// If nodes are about to be lost, `references` is asked for the pairs of a node and another that
    /// a property of it refers to. Such a reference keeps a node in the graph as an edge would.
    pub fn derive(
        &mut self,
        references: &mut dyn FnMut(GraphView) -> Vec<(Entity, Entity)>,
    ) -> bool {
        derive::apply(self, references)
    }

    /// Declares that a model holds on to nodes, so that only its [`settle`](Self::settle) despawns any.
    pub fn hold_nodes(&mut self) {
        if let Some(graph) = self.state_mut() {
            graph.held_by_model = true;
        }
    }

    /// The nodes that are spawned, but not in the graph. The list may name some that no longer are.
    pub fn loose(&self) -> &[Entity] {
        self.view().graph().map_or(&[], |graph| &graph.loose)
    }

    /// Despawns the loose nodes that are not `held`, and hides the others from Bevy's queries.
    /// Without `held` all are kept, at a cost that follows the new ones only.
    pub fn settle(&mut self, held: Option<&dyn Fn(Entity) -> bool>) {
        derive::settle(self, held);
    }
}
