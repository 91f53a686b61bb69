//! The two ways in which the turtle reads a graph: with the whole world, or through a query.

use bevy_ecs::archetype::ArchetypeId;
use bevy_ecs::prelude::*;
use bevy_ecs::world::FilteredEntityRef;
use xl_graph::{Edge, EdgeKinds, GraphView, NodeLayout, NodeRef};

pub(crate) trait Source<'w>: Copy {
    fn root(self) -> Entity;
    fn edges_to(self, node: Entity) -> impl Iterator<Item = Edge>;
    fn edges_from(self, node: Entity) -> impl Iterator<Item = Edge>;
    fn components(self, node: Entity) -> Option<Components<'w>>;

    /// Oldest first.
    fn parents(self, node: Entity) -> impl Iterator<Item = Link> {
        self.edges_to(node).filter_map(Link::of)
    }

    /// Oldest first. The root is no node's child.
    fn children(self, node: Entity) -> impl Iterator<Item = Link> {
        self.edges_from(node).filter_map(Link::of).filter(move |child| child.node != self.root())
    }
}

impl<'w> Source<'w> for GraphView<'w> {
    fn root(self) -> Entity {
        GraphView::root(&self)
    }

    fn edges_to(self, node: Entity) -> impl Iterator<Item = Edge> {
        self.incoming(node)
    }

    fn edges_from(self, node: Entity) -> impl Iterator<Item = Edge> {
        self.outgoing(node)
    }

    fn components(self, node: Entity) -> Option<Components<'w>> {
        self.node(node).map(Components::Viewed)
    }
}

/// A successor or branch edge, seen from one of its ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Link {
    pub node: Entity,
    pub is_branch: bool,
}

impl Link {
    fn of(edge: Edge) -> Option<Self> {
        let is_branch = edge.kinds().matches(EdgeKinds::BRANCH);
        edge.kinds().matches(EdgeKinds::TREE).then_some(Self { node: edge.node(), is_branch })
    }
}

/// The components of one node.
#[derive(Clone, Copy)]
pub(crate) enum Components<'w> {
    Viewed(NodeRef<'w>),
    Queried(FilteredEntityRef<'w, 'w>),
}

/// Equal for nodes that have the same components.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Layout {
    Viewed(NodeLayout),
    Queried(ArchetypeId),
}

impl<'w> Components<'w> {
    pub fn get<T: Component>(&self) -> Option<&'w T> {
        match self {
            Self::Viewed(node) => node.get(),
            Self::Queried(entity) => entity.get(),
        }
    }

    pub fn has<T: Component>(&self) -> bool {
        self.get::<T>().is_some()
    }

    pub fn layout(&self) -> Layout {
        match self {
            Self::Viewed(node) => Layout::Viewed(node.layout()),
            Self::Queried(entity) => Layout::Queried(entity.location().archetype_id),
        }
    }
}
