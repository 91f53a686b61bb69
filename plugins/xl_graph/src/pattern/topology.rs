//! What a search needs to know of a graph, from a whole world or from a system's queries.

use bevy_ecs::entity::Entity;

use crate::{GraphView, Node, NodeTypes, edge::EdgeList, extents::Extents};

pub(crate) trait Topology {
    fn root(&self) -> Entity;
    fn types(&self) -> &NodeTypes;
    fn extents(&self) -> Option<&Extents>;
    fn node(&self, node: Entity) -> Option<&Node>;
    /// The outgoing edges of a node if `forward`, else the incoming ones.
    fn edges(&self, node: Entity, forward: bool) -> Option<&EdgeList>;
}

impl Topology for (GraphView<'_>, &NodeTypes) {
    #[inline]
    fn root(&self) -> Entity {
        self.0.root
    }

    #[inline]
    fn types(&self) -> &NodeTypes {
        self.1
    }

    #[inline]
    fn extents(&self) -> Option<&Extents> {
        Some(&self.0.graph()?.extents)
    }

    #[inline]
    fn node(&self, node: Entity) -> Option<&Node> {
        self.0.store.node(node)
    }

    #[inline]
    fn edges(&self, node: Entity, forward: bool) -> Option<&EdgeList> {
        Some(if forward {
            &self.0.store.outgoing(node)?.0
        } else {
            &self.0.store.incoming(node)?.0
        })
    }
}
