//! Frames that are computed when asked for, and kept until something above them changes.

mod place;
mod seek;
mod store;

use bevy_ecs::prelude::*;
use bevy_math::{DAffine3, DVec3};
use xl_graph::{Graph, GraphView};

use crate::state::TurtleState;
pub(crate) use place::Cache;

/// The frames of one graph that have been asked for, with those of their ancestors.
///
/// It lives on the graph's root from its first use. Systems reach it through
/// [`Frames`](crate::Frames); code that has the whole world [takes](Self::take) it out.
///
/// Each question first reads the graph's log of moves, so its answer follows the current values. A
/// frame that is known costs one look-up, and a change forgets only the frames that depend on it.
/// Frames are in model space, and are `None` for a node that is not drawn.
#[derive(Component)]
pub struct FrameCache(pub(crate) Cache);

impl FrameCache {
    /// Takes the cache of the graph under `root` out of the world, or makes one.
    ///
    /// The graph may change while the cache is out. The log of moves has one reader, so
    /// [put it back](Self::put_back) before anything else asks for this graph's frames.
    pub fn take(world: &mut World, root: Entity) -> Self {
        // A stand-in stays, since a root has much to move to another table.
        let kept = world.get_mut::<Self>(root).filter(|it| !it.0.is_stand_in);
        Self(
            kept.map(|mut it| core::mem::replace(&mut it.0, Cache::stand_in())).unwrap_or_default(),
        )
    }

    /// Returns the cache to its root, if that still exists.
    pub fn put_back(self, world: &mut World, root: Entity) {
        if let Ok(mut root) = world.get_entity_mut(root) {
            root.insert(self);
        }
    }

    /// The own frame of a node, in which its shape is drawn.
    #[inline]
    pub fn frame(&mut self, graph: GraphView, node: Entity) -> Option<DAffine3> {
        self.current(graph.graph()?).frame(graph, node).copied()
    }

    /// The frame in which the children of a node start.
    #[inline]
    pub fn end_frame(&mut self, graph: GraphView, node: Entity) -> Option<DAffine3> {
        self.current(graph.graph()?).end_frame(graph, node).copied()
    }

    /// The origin of a node's own frame. For a shoot that is its base.
    #[inline]
    pub fn location(&mut self, graph: GraphView, node: Entity) -> Option<DVec3> {
        self.current(graph.graph()?).frame(graph, node).map(|frame| frame.translation)
    }

    /// The turtle state with which the turtle arrives at a node.
    pub fn state(&mut self, graph: GraphView, node: Entity) -> Option<TurtleState> {
        self.current(graph.graph()?).state(graph, node)
    }

    /// How many nodes have their frames stored.
    #[cfg(test)]
    pub(crate) fn stored(&self) -> usize {
        self.0.store.len()
    }

    /// How many times a node's frames have been computed: the work done so far.
    #[cfg(test)]
    pub(crate) fn computed(&self) -> u64 {
        self.0.computed
    }

    /// A number that changes whenever a node of the graph comes, goes, moves or changes its shape.
    #[doc(hidden)] // For the other crates of `bevy_xl`.
    pub fn revision(&mut self, graph: &Graph) -> u64 {
        self.current(graph).revision
    }

    /// The nodes whose stored frames were forgotten since the last call, unless those are too many to tell.
    #[doc(hidden)] // For the other crates of `bevy_xl`.
    pub fn take_displaced(&mut self, graph: &Graph) -> Option<Vec<Entity>> {
        self.current(graph).store.removed.replace(Vec::new())
    }

    /// The nodes that have come, gone, moved or changed since a revision, unless that is too long ago.
    pub(crate) fn changes_since(
        &mut self,
        graph: &Graph,
        revision: Option<u64>,
    ) -> Option<Vec<Entity>> {
        let cache = self.current(graph);
        let history = cache.history.get_or_insert_default();
        let count = usize::try_from(cache.revision.checked_sub(revision?)?).ok()?;
        Some(history.range(history.len().checked_sub(count)?..).copied().collect())
    }

    /// An empty one, for a graph whose root has none.
    #[doc(hidden)] // For `xl_lang`.
    pub fn new(graph: &Graph) -> Self {
        graph.track_moves();
        Self(Cache::default())
    }

    #[inline]
    pub(crate) fn current(&mut self, graph: &Graph) -> &mut Cache {
        graph.track_moves();
        for node in graph.take_moved() {
            self.0.forget(node);
            // Beyond this, reading the whole graph is as quick.
            if let Some(history) =
                self.0.history.as_mut().filter(|it| it.len() > 256 + graph.node_count() / 2)
            {
                history.pop_front();
            }
        }
        &mut self.0
    }
}
