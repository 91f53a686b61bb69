//! Node types from Rust components.

use core::any::{TypeId, type_name};
use std::sync::Arc;

use bevy_app::App;
use bevy_ecs::{
    component::{ComponentId, Mutable, StorageType},
    prelude::*,
    reflect::ReflectComponent,
};
use bevy_reflect::{
    FromReflect, GetTypeRegistration, PartialReflect, ReflectRef, TypeInfo, Typed,
    std_traits::ReflectDefault, structs::DynamicStruct, tuple_struct::DynamicTupleStruct,
};

use super::{Constructor, Field, FieldKind, NodeType, NodeTypes, blueprint::spawn_typed};

/// Registers Rust components as node types.
///
/// Rules in Rust work with any component. Registration lets XL name it, and tools inspect and save it.
pub trait RegisterNode {
    /// Makes `T` a node type whose numeric and boolean fields are its properties.
    ///
    /// The components that `T` requires are its supertypes. XL starts a new `T` from its reflected
    /// `Default` or, if it has none and is made of numbers only, from zeros.
    fn register_node<T>(&mut self) -> &mut Self
    where
        T: Component<Mutability = Mutable> + FromReflect + Typed + GetTypeRegistration;

    /// Makes `T` a node type whose values move the nodes that follow, as a length or an angle does.
    fn register_geometry<T>(&mut self) -> &mut Self
    where
        T: Component<Mutability = Mutable> + PartialReflect + GetTypeRegistration + Default;
}

impl RegisterNode for App {
    fn register_node<T>(&mut self) -> &mut Self
    where
        T: Component<Mutability = Mutable> + FromReflect + Typed + GetTypeRegistration,
    {
        let default = T::get_type_registration().data::<ReflectDefault>().cloned();
        self.register_type::<T>().register_type_data::<T, ReflectComponent>();
        register(self.world_mut(), false, move || match &default {
            Some(default) => default.default().take::<T>().ok(),
            None => T::from_reflect(&*zeros(T::type_info())?),
        });
        self
    }

    fn register_geometry<T>(&mut self) -> &mut Self
    where
        T: Component<Mutability = Mutable> + PartialReflect + GetTypeRegistration + Default,
    {
        register(self.register_type::<T>().world_mut(), true, || Some(T::default()));
        self
    }
}

fn register<T: Component + PartialReflect>(
    world: &mut World,
    geometric: bool,
    make: impl Fn() -> Option<T> + Send + Sync + 'static,
) {
    let component = world.register_component::<T>();
    world.init_resource::<NodeTypes>();
    world.resource_scope(|world, mut types: Mut<NodeTypes>| {
        let node_type = types.component_type(world, component);
        let hooks = [T::on_add(), T::on_insert(), T::on_discard(), T::on_remove(), T::on_despawn()];
        types.has_hooks |= hooks.iter().any(Option::is_some);
        if geometric {
            types.treat_as_geometry(component);
        }
        let info = &mut types.types[node_type.index()];
        info.name = short_name(type_name::<T>()).into();
        // XL reaches properties by table and offset, which it learns from a sample.
        let Some(sample) = make().filter(|_| T::STORAGE_TYPE == StorageType::Table) else { return };
        let field = |(name, offset, kind)| {
            let (component, stride) = (component.index() as u32, size_of::<T>() as u32);
            (name, Field { world: world.id(), component, stride, offset, kind, geometric })
        };
        info.fields = plain_fields(&sample).into_iter().map(field).collect();
        info.rust_path = Some(type_name::<T>());
        info.spawner = Some(spawn_typed::<T>);
        info.constructor = Some(Constructor::Rust(Arc::new(move |place| {
            let value = make().expect("the same constructor made the sample");
            // SAFETY: a blueprint passes room for the component that the constructor belongs to.
            unsafe { place.cast::<T>().write(value) }
        })));
    });
}

/// The name, offset and kind of each numeric or boolean field that lies within `value`.
fn plain_fields<T: PartialReflect>(value: &T) -> Vec<(String, u32, FieldKind)> {
    let fields: Vec<(String, &dyn PartialReflect)> = match value.reflect_ref() {
        ReflectRef::Struct(it) => (0..it.field_len())
            .filter_map(|at| Some((it.name_at(at)?.to_owned(), it.field_at(at)?)))
            .collect(),
        ReflectRef::TupleStruct(it) => {
            it.iter_fields().enumerate().map(|(at, field)| (at.to_string(), field)).collect()
        }
        _ => Vec::new(),
    };
    let start = core::ptr::from_ref(value).addr();
    let locate = |(name, field): (String, &dyn PartialReflect)| {
        let kind = FieldKind::of(field)?;
        let offset = core::ptr::from_ref(field).addr().checked_sub(start)?;
        (offset + kind.size() <= size_of::<T>()).then_some((name, offset as u32, kind))
    };
    fields.into_iter().filter_map(locate).collect()
}

/// A value of a struct whose fields are all numbers or booleans, with each of them zero.
fn zeros(info: &TypeInfo) -> Option<Box<dyn PartialReflect>> {
    fn zero(id: TypeId) -> Option<Box<dyn PartialReflect>> {
        macro_rules! among {
            ($($plain:ty),*) => {$(
                if id == TypeId::of::<$plain>() {
                    return Some(Box::new(<$plain>::default()));
                }
            )*};
        }
        among!(bool, i8, u8, i16, u16, i32, u32, i64, u64, usize, f32, f64);
        None
    }
    match info {
        TypeInfo::Struct(info) => {
            let mut value = DynamicStruct::default();
            for field in info.iter() {
                value.insert_boxed(field.name(), zero(field.type_id())?);
            }
            Some(Box::new(value))
        }
        TypeInfo::TupleStruct(info) => {
            let mut value = DynamicTupleStruct::default();
            for field in info.iter() {
                value.insert_boxed(zero(field.type_id())?);
            }
            Some(Box::new(value))
        }
        _ => None,
    }
}

/// The first type's own name in a type name such as `(game::Leaf, game::Age)`.
fn short_name(full: &str) -> &str {
    let first = full.trim_start_matches('(').split(['<', ',', ')']).next().unwrap_or(full);
    first.rsplit("::").next().unwrap_or(first)
}

impl NodeTypes {
    pub(crate) fn component_type(&mut self, world: &World, component: ComponentId) -> NodeType {
        if let Some(known) = self.of_component(component) {
            return known;
        }
        let required = world.get_required_components_by_id(component);
        let required = required.into_iter().flat_map(|required| required.iter_ids());
        let supertypes: Vec<NodeType> = required.map(|id| self.component_type(world, id)).collect();
        let parent = supertypes.iter().copied().max().unwrap_or(NodeType::NODE);
        let node_type = self.add("", Some(parent), &supertypes);
        self.types[node_type.index()].component = Some(component);
        self.by_component.insert(component, node_type);
        node_type
    }

    /// The type of the nodes that have just the components of these types.
    pub(crate) fn of_parts(&mut self, name: &str, parts: Vec<NodeType>) -> NodeType {
        let node_type = match (self.by_parts.get(&parts), &parts[..]) {
            (Some(&known), _) | (_, &[known]) => known,
            (None, []) => NodeType::NODE,
            (None, &[first, ..]) => {
                let node_type = self.add(name, Some(first), &parts);
                self.types[node_type.index()].parts.clone_from(&parts);
                self.by_parts.insert(parts, node_type);
                node_type
            }
        };
        if self.name(node_type).is_empty() {
            self.types[node_type.index()].name = name.into();
        }
        node_type
    }

    /// The type of the nodes that are made of a `B`. It is named after the first component.
    pub(crate) fn of_bundle<B: Bundle>(world: &mut World) -> NodeType {
        let known = world.get_resource_or_init::<Self>().by_bundle.get(&TypeId::of::<B>()).copied();
        if let Some(known) = known {
            return known;
        }
        let components = world.register_bundle::<B>().explicit_components().to_vec();
        world.resource_scope(|world, mut types: Mut<Self>| {
            let name = short_name(type_name::<B>());
            let parts: Vec<NodeType> =
                components.iter().map(|&id| types.component_type(world, id)).collect();
            let node_type = types.of_parts(name, parts);
            types.by_bundle.insert(TypeId::of::<B>(), node_type);
            node_type
        })
    }
}
