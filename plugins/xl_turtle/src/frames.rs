//! Frames for systems.

use bevy_ecs::change_detection::Tick;
use bevy_ecs::entity::EntityHashMap;
use bevy_ecs::prelude::*;
use bevy_ecs::query::FilteredAccessSet;
use bevy_ecs::system::{SystemBuffer, SystemMeta, SystemParam, SystemParamValidationError};
use bevy_ecs::world::{DeferredWorld, FilteredEntityRef, unsafe_world_cell::UnsafeWorldCell};
use bevy_math::{DAffine3, DVec3};
use xl_graph::{Edge, Graph, Incoming, Node, Outgoing};

use crate::action::{Act, Meanings};
use crate::cache::{Cache, FrameCache};
use crate::commands::Null;
use crate::source::{Components, Source};
use crate::state::TurtleState;

/// Tells a system where nodes are, in the model space of their graph.
///
/// Every question gives `None` for a node that is not drawn. Answers are kept in the graph's
/// [`FrameCache`].
///
/// It reads all commands and shapes, so the same system cannot borrow those mutably. Change them
/// with [`Rewrite::assign`](xl_graph::Rewrite::assign) instead.
///
/// ```
/// # use bevy_ecs::prelude::*;
/// # use xl_graph::prelude::*;
/// # use xl_turtle::prelude::*;
/// # #[derive(Component)]
/// # struct Bud;
/// fn grow_to_the_ceiling(buds: Nodes<&Bud>, mut frames: Frames, mut rewrite: Rewrite) {
///     for (bud, _) in &buds {
///         if frames.location(bud).is_some_and(|place| place.z < 2.5) {
///             rewrite.replace(bud, (F::new(1.0), Bud));
///         }
///     }
/// }
/// # bevy_ecs::system::assert_is_system(grow_to_the_ceiling);
/// ```
#[derive(SystemParam)]
pub struct Frames<'w, 's> {
    nodes: Query<'w, 's, (&'static Node, &'static Incoming, &'static Outgoing)>,
    geometry: Geometry<'w, 's>,
    roots: Query<'w, 's, (&'static Graph, Option<&'static mut FrameCache>)>,
    new_caches: Deferred<'s, NewCaches>,
}

impl Frames<'_, '_> {
    /// The own frame of a node, in which its shape is drawn.
    pub fn frame(&mut self, node: Entity) -> Option<DAffine3> {
        self.ask(node, |cache, graph| cache.frame(graph, node).copied())
    }

    /// The frame in which the children of a node start.
    pub fn end_frame(&mut self, node: Entity) -> Option<DAffine3> {
        self.ask(node, |cache, graph| cache.end_frame(graph, node).copied())
    }

    /// The origin of a node's own frame. For a shoot that is its base.
    pub fn location(&mut self, node: Entity) -> Option<DVec3> {
        self.frame(node).map(|frame| frame.translation)
    }

    /// The head of a node's own frame. It has length 1 unless something above the node scales.
    pub fn direction(&mut self, node: Entity) -> Option<DVec3> {
        self.frame(node).map(|frame| frame.matrix3.z_axis)
    }

    /// The turtle state with which the turtle arrives at a node.
    pub fn state(&mut self, node: Entity) -> Option<TurtleState> {
        self.ask(node, |cache, graph| cache.state(graph, node))
    }

    fn ask<T>(
        &mut self,
        node: Entity,
        question: impl FnOnce(&mut Cache, Queried) -> Option<T>,
    ) -> Option<T> {
        let root = self.nodes.get(node).ok()?.0.graph();
        let (graph, cache) = self.roots.get_mut(root).ok()?;
        let cache = match cache.filter(|it| !it.0.is_stand_in) {
            Some(cache) => cache.into_inner().current(graph),
            // The log is left to whichever cache reaches the root first.
            None => &mut self.new_caches.0.entry(root).or_insert_with(|| FrameCache::new(graph)).0,
        };
        question(cache, Queried { root, nodes: &self.nodes, geometry: &self.geometry.0 })
    }
}

/// The caches of graphs that had none, until they can be put on their roots.
#[derive(Default)]
struct NewCaches(EntityHashMap<FrameCache>);

impl SystemBuffer for NewCaches {
    fn apply(&mut self, _: &SystemMeta, world: &mut World) {
        for (root, cache) in self.0.drain() {
            if let Ok(mut root) = world.get_entity_mut(root) {
                root.insert_if_new(cache);
            }
        }
    }

    fn queue(&mut self, _: &SystemMeta, mut world: DeferredWorld) {
        for (root, cache) in self.0.drain() {
            world.commands().entity(root).try_insert_if_new(cache);
        }
    }
}

#[derive(Clone, Copy)]
struct Queried<'a> {
    root: Entity,
    nodes: &'a Query<'a, 'a, (&'static Node, &'static Incoming, &'static Outgoing)>,
    geometry: &'a GeometryQuery<'a, 'a>,
}

impl<'a> Source<'a> for Queried<'a> {
    fn root(self) -> Entity {
        self.root
    }

    fn edges_to(self, node: Entity) -> impl Iterator<Item = Edge> {
        self.nodes.get(node).into_iter().flat_map(|(_, incoming, _)| incoming.iter())
    }

    fn edges_from(self, node: Entity) -> impl Iterator<Item = Edge> {
        self.nodes.get(node).into_iter().flat_map(|(_, _, outgoing)| outgoing.iter())
    }

    fn components(self, node: Entity) -> Option<Components<'a>> {
        self.geometry.get(node).ok().map(Components::Queried)
    }
}

type GeometryQuery<'w, 's> = Query<'w, 's, FilteredEntityRef<'static, 'static>, With<Node>>;

/// Reads the components that bear on frames and no others, so that it fits beside a rule's parameters.
struct Geometry<'w, 's>(GeometryQuery<'w, 's>);

// SAFETY: access is registered and taken by the query's own implementation, with the same state.
unsafe impl SystemParam for Geometry<'_, '_> {
    type State = <GeometryQuery<'static, 'static> as SystemParam>::State;
    type Item<'w, 's> = Geometry<'w, 's>;

    fn init_state(world: &mut World) -> Self::State {
        let mut builder = QueryBuilder::new(world);
        builder.data::<Option<&Null>>().add_all();
        builder.build()
    }

    fn init_access(
        state: &Self::State,
        meta: &mut SystemMeta,
        access: &mut FilteredAccessSet,
        world: &mut World,
    ) {
        GeometryQuery::init_access(state, meta, access, world);
    }

    unsafe fn get_param<'w, 's>(
        state: &'s mut Self::State,
        meta: &SystemMeta,
        world: UnsafeWorldCell<'w>,
        tick: Tick,
    ) -> Result<Self::Item<'w, 's>, SystemParamValidationError> {
        // SAFETY: the caller's promises are those that the query needs.
        unsafe { GeometryQuery::get_param(state, meta, world, tick) }.map(Geometry)
    }
}

impl Meanings for QueryBuilder<'_, FilteredEntityRef<'static, 'static>, With<Node>> {
    fn add<T: Act>(&mut self) {
        self.data::<Option<&T>>();
    }
}
