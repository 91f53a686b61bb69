//! Reading one graph.

use bevy_ecs::{
    archetype::ArchetypeId, component::ComponentId, entity::EntityLocation, prelude::*, ptr::Ptr,
};

use crate::{
    Edge, EdgeKinds, Graph, Node, NodeType, NodeTypes,
    changes::StagedNode,
    dynamic::Field,
    store::{Store, cell},
};

/// Read access to one graph of a world, and to the nodes that wait for its next derivation.
#[derive(Clone, Copy)]
pub struct GraphView<'w> {
    pub(crate) store: Store<'w>,
    pub(crate) root: Entity,
}

impl<'w> GraphView<'w> {
    /// The graph under `root`, if that is the root of one.
    pub fn new(world: &'w World, root: Entity) -> Option<Self> {
        let store = Store::new(world)?;
        store.graph(root).map(|_| Self { store, root })
    }

    /// The world that the graph is in.
    #[inline]
    pub fn world(&self) -> &'w World {
        self.store.world
    }

    /// The root node.
    #[inline]
    pub fn root(&self) -> Entity {
        self.root
    }

    /// The root's component, unless an observer has despawned the root meanwhile.
    #[inline]
    pub fn graph(&self) -> Option<&'w Graph> {
        self.store.graph(self.root)
    }

    /// Whether `node` is in this graph now.
    #[inline]
    pub fn contains(&self, node: Entity) -> bool {
        self.store.node(node).is_some_and(|node| node.is_live() && node.graph == self.root)
    }

    /// The edges that leave `node`, oldest first.
    #[inline]
    pub fn outgoing(
        &self,
        node: Entity,
    ) -> impl DoubleEndedIterator<Item = Edge> + Clone + use<'w> {
        present(self.store.outgoing(node).map_or(&[], |edges| edges.0.slots()))
    }

    /// The edges that arrive at `node`, oldest first.
    #[inline]
    pub fn incoming(
        &self,
        node: Entity,
    ) -> impl DoubleEndedIterator<Item = Edge> + Clone + use<'w> {
        present(self.store.incoming(node).map_or(&[], |edges| edges.0.slots()))
    }

    /// The oldest successor or branch edge that arrives at `node`.
    #[inline]
    pub fn parent(&self, node: Entity) -> Option<Edge> {
        self.incoming(node).find(|edge| edge.kinds().matches(EdgeKinds::TREE))
    }

    /// The components of `node`, be it in the graph, out of it, or not yet spawned.
    #[inline]
    pub fn node(&self, node: Entity) -> Option<NodeRef<'w>> {
        let place = match self.store.locate(node) {
            Some(location) => Place::Spawned(location),
            None => Place::Staged(self.store.changes(self.root)?.nursery.find(node)?),
        };
        Some(NodeRef { world: self.store.world, entity: node, place })
    }

    /// The exact type of `node`.
    #[inline]
    pub fn node_type(&self, node: Entity) -> Option<NodeType> {
        match self.store.node(node) {
            Some(node) => Some(node.node_type),
            None => Some(self.store.changes(self.root)?.nursery.find(node)?.node_type()),
        }
    }

    /// The node types of the world.
    #[inline]
    pub fn types(&self) -> Option<&'w NodeTypes> {
        self.store.types()
    }
}

#[inline]
fn present(slots: &[Edge]) -> impl DoubleEndedIterator<Item = Edge> + Clone {
    slots.iter().copied().filter(|edge| !edge.kinds().is_empty())
}

/// The components of one node.
#[derive(Clone, Copy)]
pub struct NodeRef<'w> {
    world: &'w World,
    entity: Entity,
    place: Place<'w>,
}

#[derive(Clone, Copy)]
enum Place<'w> {
    Spawned(EntityLocation),
    Staged(StagedNode<'w>),
}

/// Equal for nodes that have the same components: a key for what was worked out about them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NodeLayout(Result<ArchetypeId, NodeType>);

impl<'w> NodeRef<'w> {
    /// The node.
    #[inline]
    pub fn entity(&self) -> Entity {
        self.entity
    }

    /// The world that the node is in.
    #[inline]
    pub fn world(&self) -> &'w World {
        self.world
    }

    /// Which components the node has.
    #[inline]
    #[doc(hidden)] // For `xl_turtle`.
    pub fn layout(&self) -> NodeLayout {
        NodeLayout(match self.place {
            Place::Spawned(location) => Ok(location.archetype_id),
            Place::Staged(staged) => Err(staged.node_type()),
        })
    }

    /// One of the node's components.
    #[inline]
    pub fn get<T: Component>(&self) -> Option<&'w T> {
        let component = self.get_by_id(self.world.component_id::<T>()?)?;
        // SAFETY: the id is that of `T`.
        Some(unsafe { component.deref() })
    }

    /// One of the node's components, by an id that was looked up before.
    #[inline]
    pub(crate) fn get_by_id(&self, id: ComponentId) -> Option<Ptr<'w>> {
        match self.place {
            Place::Staged(staged) => staged.component(id),
            Place::Spawned(location) => match cell(self.world, location, id) {
                // SAFETY: the address is that of a component, and the world is borrowed for `'w`.
                Some(address) => Some(unsafe { Ptr::new(address) }),
                None => self.world.get_by_id(self.entity, id),
            },
        }
    }

    /// The value of a field, in the form that [`Field`] describes.
    #[inline]
    #[doc(hidden)] // For the other crates of `bevy_xl`.
    pub fn read(&self, field: Field) -> Option<u64> {
        let component = self.get_by_id(field.component_in(self.world)?)?;
        // SAFETY: the pointer is to the field's component.
        Some(unsafe { field.load(component.as_ptr()) })
    }

    /// A numeric property by name, such as a parameter of an XL module.
    pub fn number(&self, property: &str) -> Option<f64> {
        let node_type = match self.place {
            Place::Spawned(_) => self.get::<Node>()?.node_type,
            Place::Staged(staged) => staged.node_type(),
        };
        let field = self.world.get_resource::<NodeTypes>()?.field(node_type, property)?;
        field.kind().to_number(self.read(field)?)
    }
}
