//! Node types: what patterns test for, and what XL can name.

mod blueprint;
mod declare;
mod field;
mod register;

use core::any::TypeId;

use bevy_ecs::{component::ComponentId, prelude::*};
use bevy_platform::collections::HashMap;
pub(crate) use blueprint::Block;
pub use blueprint::Blueprint;
use blueprint::{Constructor, Spawner};
pub use declare::TypeDeclaration;
pub use field::{Field, FieldKind, FieldLayout};
pub use register::RegisterNode;

/// A type of node: a Rust component, a bundle of them, or an XL module.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeType(pub(crate) u16);

impl NodeType {
    /// The type that every node is of.
    pub const NODE: Self = Self(0);
    /// The type of the root.
    pub const ROOT: Self = Self(1);

    /// A small number for tables: types are counted from zero.
    #[inline]
    #[doc(hidden)] // For the other crates of `bevy_xl`.
    pub fn index(self) -> usize {
        usize::from(self.0)
    }
}

/// The node types of a world.
///
/// Inheritance is composition: a node has the component of its type and those of all supertypes.
#[derive(Resource)]
pub struct NodeTypes {
    types: Vec<TypeInfo>,
    by_component: HashMap<ComponentId, NodeType>,
    by_bundle: HashMap<TypeId, NodeType>,
    by_parts: HashMap<Vec<NodeType>, NodeType>,
    by_declaration: HashMap<TypeDeclaration, NodeType>,
    /// The components whose values move the nodes that follow.
    pub(crate) geometric: Vec<ComponentId>,
    /// Whether a registered Rust type has hooks.
    pub(crate) has_hooks: bool,
}

#[derive(Default)]
struct TypeInfo {
    name: String,
    /// The supertype under which patterns list this type.
    parent: Option<NodeType>,
    /// A bit for the type itself and for each of its supertypes.
    ancestry: Vec<u64>,
    has_subtypes: bool,
    component: Option<ComponentId>,
    /// The types of the components, if this is a bundle of several.
    parts: Vec<NodeType>,
    constructor: Option<Constructor>,
    spawner: Option<Spawner>,
    fields: Vec<(String, Field)>,
    /// The full name of a Rust component that was registered.
    rust_path: Option<&'static str>,
}

impl FromWorld for NodeTypes {
    fn from_world(world: &mut World) -> Self {
        let (by_component, by_bundle, by_parts, by_declaration) = Default::default();
        let mut types = Self {
            types: Vec::new(),
            by_component,
            by_bundle,
            by_parts,
            by_declaration,
            geometric: Vec::new(),
            has_hooks: false,
        };
        types.add("Node", None, &[]);
        types.add("RGGRoot", Some(NodeType::NODE), &[]);
        types.by_component.insert(world.register_component::<crate::Node>(), NodeType::NODE);
        types.by_component.insert(world.register_component::<crate::Graph>(), NodeType::ROOT);
        types
    }
}

impl NodeTypes {
    const LIMIT: usize = u16::MAX as usize;

    fn add(&mut self, name: &str, parent: Option<NodeType>, also: &[NodeType]) -> NodeType {
        let index = self.types.len();
        assert!(index < Self::LIMIT, "a world has room for {} node types", Self::LIMIT);
        let mut ancestry = vec![0; index / 64 + 1];
        ancestry[index / 64] = 1 << (index % 64);
        for supertype in parent.iter().chain(also) {
            let info = &mut self.types[supertype.index()];
            info.has_subtypes = true;
            ancestry.iter_mut().zip(&info.ancestry).for_each(|(own, theirs)| *own |= theirs);
        }
        self.types.push(TypeInfo { name: name.into(), parent, ancestry, ..TypeInfo::default() });
        NodeType(index as u16)
    }

    /// Has writes to a component count as moves of its node, as those to a length or an angle do.
    #[doc(hidden)] // For `xl_turtle`.
    pub fn treat_as_geometry(&mut self, component: ComponentId) {
        if !self.geometric.contains(&component) {
            self.geometric.push(component);
        }
    }

    /// The name of a type, without any path.
    pub fn name(&self, node_type: NodeType) -> &str {
        self.types.get(node_type.index()).map_or("", |info| &info.name)
    }

    /// Whether a node of the exact type `node_type` is also of the type `supertype`.
    #[inline]
    pub fn is_a(&self, node_type: NodeType, supertype: NodeType) -> bool {
        let bit = supertype.index();
        let word = self.types.get(node_type.index()).and_then(|info| info.ancestry.get(bit / 64));
        word.is_some_and(|word| word >> (bit % 64) & 1 != 0)
    }

    /// The type that a Rust component stands for, once it is registered or a node has had it.
    #[doc(hidden)] // For the other crates of `bevy_xl`.
    pub fn of_component(&self, component: ComponentId) -> Option<NodeType> {
        self.by_component.get(&component).copied()
    }

    /// The Rust components that were registered, and so can be named in XL, with their paths.
    #[doc(hidden)] // For the other crates of `bevy_xl`.
    pub fn registered(&self) -> impl Iterator<Item = (NodeType, &'static str)> + use<'_> {
        self.all().filter_map(|it| Some((it, self.types[it.index()].rust_path?)))
    }

    /// The type and its supertypes, each before its own supertypes.
    pub fn ancestry(&self, node_type: NodeType) -> impl Iterator<Item = NodeType> + use<'_> {
        self.all().rev().filter(move |&it| self.is_a(node_type, it))
    }

    /// The properties that a type has itself, without those of its supertypes.
    #[doc(hidden)] // For the other crates of `bevy_xl`.
    pub fn own_fields(&self, node_type: NodeType) -> impl Iterator<Item = (&str, Field)> {
        let fields = self.types.get(node_type.index()).map_or(&[][..], |info| &info.fields);
        fields.iter().map(|(name, field)| (name.as_str(), *field))
    }

    /// A property of a type or of one of its supertypes.
    #[doc(hidden)] // For the other crates of `bevy_xl`.
    pub fn field(&self, node_type: NodeType, name: &str) -> Option<Field> {
        self.fields(node_type).find(|field| field.0 == name).map(|field| field.1)
    }

    /// The properties of a type and of its supertypes, those of the type first.
    #[doc(hidden)] // For the other crates of `bevy_xl`.
    pub fn fields(&self, node_type: NodeType) -> impl Iterator<Item = (&str, Field)> {
        self.ancestry(node_type).flat_map(|it| self.own_fields(it))
    }

    /// The names of the properties of a type that [`NodeRef::number`](crate::NodeRef::number) can read.
    pub fn numbers(&self, node_type: NodeType) -> impl Iterator<Item = &str> {
        self.fields(node_type).filter(|it| it.1.kind().to_number(0).is_some()).map(|it| it.0)
    }

    /// For each type, whether it is of this one.
    pub(crate) fn which_are(&self, supertype: NodeType) -> Vec<bool> {
        self.all().map(|it| self.is_a(it, supertype)).collect()
    }

    pub(crate) fn component(&self, node_type: NodeType) -> Option<ComponentId> {
        self.types.get(node_type.index())?.component
    }

    pub(crate) fn parts(&self, node_type: NodeType) -> &[NodeType] {
        self.types.get(node_type.index()).map_or(&[], |info| &info.parts)
    }

    fn all(&self) -> impl DoubleEndedIterator<Item = NodeType> + use<> {
        (0..self.types.len() as u16).map(NodeType)
    }

    pub(crate) fn parent(&self, node_type: NodeType) -> Option<NodeType> {
        self.types.get(node_type.index())?.parent
    }

    /// The type, its parent, and so on.
    pub(crate) fn lineage(&self, node_type: NodeType) -> impl Iterator<Item = NodeType> + use<'_> {
        core::iter::successors(Some(node_type), |&it| self.parent(it))
    }

    #[inline]
    pub(crate) fn has_subtypes(&self, node_type: NodeType) -> bool {
        self.types.get(node_type.index()).is_some_and(|info| info.has_subtypes)
    }
}
