//! What a search needs to know of a graph, from a whole world or from a system's queries.

use core::cell::OnceCell;

use bevy_ecs::entity::Entity;

use crate::{GraphView, Node, NodeType, NodeTypes, edge::EdgeList, extents::Extents};

pub(crate) trait Topology {
    fn root(&self) -> Entity;
    fn types(&self) -> Option<&NodeTypes>;
    fn extents(&self) -> Option<&Extents>;
    fn node(&self, node: Entity) -> Option<&Node>;
    /// The outgoing edges of a node if `forward`, else the incoming ones.
    fn edges(&self, node: Entity, forward: bool) -> Option<&EdgeList>;

    #[inline]
    fn is_a(&self, node_type: NodeType, wanted: NodeType) -> bool {
        node_type == wanted
            || wanted == NodeType::NODE
            || self.types().is_some_and(|it| it.is_a(node_type, wanted))
    }
}

/// Most searches never ask for the types, so they are looked up on demand.
impl<'w> Topology for (GraphView<'w>, OnceCell<Option<&'w NodeTypes>>) {
    #[inline]
    fn root(&self) -> Entity {
        self.0.root
    }

    #[inline]
    fn types(&self) -> Option<&NodeTypes> {
        *self.1.get_or_init(|| self.0.types())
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
