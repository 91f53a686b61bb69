//! What a search needs to know of a graph, from a whole world or from a system's queries.

use core::ptr::NonNull;

use bevy_ecs::{
    component::{ComponentId, Mutable},
    prelude::*,
};

use crate::{
    Graph, GraphView, Node, NodeType, NodeTypes,
    edge::EdgeList,
    extents::Extents,
    places::Places,
    store::{Column, cell},
};

pub(crate) trait Topology {
    fn root(&self) -> Entity;
    fn types(&self) -> Option<&NodeTypes>;
    fn extents(&self) -> Option<&Extents>;
    fn node(&self, node: Entity) -> Option<&Node>;
    /// The outgoing edges of a node if `forward`, else the incoming ones.
    fn edges(&self, node: Entity, forward: bool) -> Option<&EdgeList>;

    /// Whether two edges may arrive at one node.
    fn has_joins(&self) -> bool {
        true
    }

    /// The type of a node, if it is in this graph.
    fn live_type(&self, node: Entity) -> Option<NodeType> {
        live_type(self, node)
    }

    #[inline(always)]
    fn is_a(&self, node_type: NodeType, wanted: NodeType) -> bool {
        node_type == wanted
            || wanted == NodeType::NODE
            || self.types().is_some_and(|it| it.is_a(node_type, wanted))
    }
}

/// A graph whose nodes are found through [`Places`].
#[derive(Clone, Copy)]
pub(crate) struct Located<'w> {
    pub view: GraphView<'w>,
    places: &'w Places,
}

impl<'w> Located<'w> {
    /// Nothing that `places` remembers may have changed.
    #[inline(always)]
    pub fn new(view: GraphView<'w>, places: &'w Places) -> Self {
        Self { view, places }
    }

    #[inline(always)]
    pub fn address<T: Component<Mutability = Mutable>>(
        &self,
        column: Column<T>,
        node: Entity,
    ) -> Option<NonNull<T>> {
        let address = match self.places.find(&self.view, node) {
            Some(place) => self.places.cell(place, column.index(), size_of::<T>()),
            None => self.unplaced(column.index(), node),
        };
        address.map(NonNull::cast)
    }

    #[cold]
    fn unplaced(&self, component: u32, node: Entity) -> Option<NonNull<u8>> {
        cell(self.view.world(), self.view.store.locate(node)?, ComponentId::new(component as usize))
    }

    #[inline(always)]
    fn get<T: Component<Mutability = Mutable>>(
        &self,
        column: Column<T>,
        node: Entity,
    ) -> Option<&'w T> {
        // SAFETY: the column is that of `T`, in a world that is borrowed for `'w`.
        self.address(column, node).map(|address| unsafe { address.as_ref() })
    }

    /// Hints that a node will be looked at soon.
    #[inline(always)]
    pub fn expect(&self, node: Entity) {
        self.places.expect(node);
    }

    #[inline(always)]
    pub fn graph(&self) -> Option<&'w Graph> {
        self.get(self.view.store.columns.graph, self.view.root)
    }
}

impl Topology for Located<'_> {
    #[inline]
    fn root(&self) -> Entity {
        self.view.root
    }

    #[inline(always)]
    fn types(&self) -> Option<&NodeTypes> {
        self.places.types(&self.view)
    }

    #[inline]
    fn has_joins(&self) -> bool {
        self.graph().is_none_or(|it| it.has_joins)
    }

    #[inline]
    fn extents(&self) -> Option<&Extents> {
        Some(&self.graph()?.extents)
    }

    #[inline(always)]
    fn node(&self, node: Entity) -> Option<&Node> {
        self.get(self.view.store.columns.node, node)
    }

    #[inline(always)]
    fn edges(&self, node: Entity, forward: bool) -> Option<&EdgeList> {
        let columns = &self.view.store.columns;
        Some(if forward {
            &self.get(columns.outgoing, node)?.0
        } else {
            &self.get(columns.incoming, node)?.0
        })
    }

    #[inline(always)]
    fn live_type(&self, node: Entity) -> Option<NodeType> {
        match self.places.find(&self.view, node) {
            Some(place) => place.live_type(),
            None => live_type(self, node),
        }
    }
}

#[inline(never)]
fn live_type(graph: &(impl Topology + ?Sized), node: Entity) -> Option<NodeType> {
    graph.node(node).filter(|it| it.is_live() && it.graph == graph.root()).map(Node::node_type)
}
