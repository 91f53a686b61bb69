//! A program as the machine reads it, with what it means in one world.

use std::{
    collections::BTreeMap,
    path::PathBuf,
    sync::{Arc, OnceLock},
};

use bevy_ecs::{prelude::*, world::WorldId};
use bevy_platform::collections::HashMap;
use xl_compiler::program::{ClassId, FieldId, FunctionId, Program, Storage};
use xl_graph::{
    GraphView, NodeType,
    dynamic::{Blueprint, Field, Plan},
};

use crate::{
    library::Implementation,
    machine::{Kernel, Paces},
    names::Names,
};

pub(crate) struct Linked {
    pub code: Program,
    pub world: WorldId,
    pub natives: &'static [Implementation],
    pub classes: Vec<LinkedClass>,
    pub fields: Vec<FieldPlace>,
    pub plans: Vec<Plan>,
    pub paces: Paces,
    /// For each pattern the kernel of its rule, once that has been asked for.
    pub kernels: Vec<OnceLock<Option<Box<Kernel>>>>,
    #[cfg(feature = "jit")]
    pub native: crate::machine::NativeCode,
    pub static_count: usize,
    /// For each field, its column in the table of rates or `u32::MAX`; and the number of those columns.
    pub rate_columns: Vec<u32>,
    pub rate_width: usize,
    /// The node types that have references, and where.
    pub holders: Vec<(NodeType, Vec<Field>)>,
    /// The node types that have an instantiation rule.
    pub drawn: Vec<(NodeType, FunctionId)>,
    pub known: Known,
    pub class_of_type: Vec<Option<ClassId>>,
    pub(super) library_classes: HashMap<String, ClassId>,
    pub(super) names: OnceLock<Names>,
    /// The fields and constants of the model, by the names that a host may use.
    pub own_fields: OnceLock<HashMap<String, FieldId>>,
    pub own_field_ids: OnceLock<Vec<FieldId>>,
    /// What the user has been told.
    pub notices: std::sync::Mutex<Vec<String>>,
    /// The files that its models have read, each with its checksum at the first reading.
    pub files_read: std::sync::Mutex<BTreeMap<PathBuf, u64>>,
    pub pictures: std::sync::Mutex<Vec<crate::library::Picture>>,
}

#[derive(Clone, Default)]
pub(crate) struct LinkedClass {
    /// The type that a pattern tests for, and the type of the nodes that XL makes.
    pub(super) types: Option<(NodeType, NodeType)>,
    pub blueprint: Option<Arc<Blueprint>>,
}

#[derive(Clone, Copy)]
pub(crate) enum FieldPlace {
    Static(u32),
    Component(Field),
    Elsewhere,
}

/// The parts of the library that the machine itself uses.
pub(crate) struct Known {
    pub object: ClassId,
    pub string: ClassId,
    pub runtime_exception: ClassId,
    pub point: ClassId,
    pub vector: ClassId,
    /// The fields for the front and for the back shader of a node.
    pub shaders: [Vec<FieldId>; 2],
    pub layer: Vec<FieldId>,
    pub mounting: Vec<FieldId>,
    pub describe_sides: FunctionId,
    pub describe_mounting: FunctionId,
    /// The static field with what a project has in its scene beside the model.
    pub placed_by_hand: Option<FieldId>,
}

impl Linked {
    #[inline]
    pub fn static_slot(&self, field: FieldId) -> usize {
        if let FieldPlace::Static(slot) = self.fields[field.index()] { slot as usize } else { 0 }
    }

    pub fn library_class(&self, name: &str) -> Option<ClassId> {
        self.library_classes.get(name).copied()
    }

    /// The node type that a pattern of this class tests for.
    pub fn tested_type(&self, class: ClassId) -> Option<NodeType> {
        Some(self.classes[class.index()].types?.0)
    }

    /// The node type of what XL makes of this class.
    pub fn made_type(&self, class: ClassId) -> Option<NodeType> {
        Some(self.classes[class.index()].types?.1)
    }

    pub fn names(&self) -> &Names {
        self.names.get_or_init(|| Names::new(self))
    }

    pub fn export(&self, name: &str) -> FunctionId {
        export(&self.code, name)
    }

    #[inline]
    pub fn class_of_node(&self, graph: GraphView, node: Entity) -> Option<ClassId> {
        self.class_of_type(graph, graph.node_type(node)?)
    }

    #[inline]
    pub fn class_of_type(&self, graph: GraphView, node_type: NodeType) -> Option<ClassId> {
        let known =
            |node_type: NodeType| self.class_of_type.get(node_type.index()).copied().flatten();
        // A Rust rule may make nodes of types that the program has no class for.
        known(node_type).or_else(|| graph.types()?.ancestry(node_type).find_map(known))
    }
}

fn export(code: &Program, name: &str) -> FunctionId {
    code.exports
        .iter()
        .find(|it| it.0 == name)
        .unwrap_or_else(|| panic!("the library should export `{name}`"))
        .1
}

pub(super) fn known(code: &Program, classes: &HashMap<String, ClassId>) -> Known {
    let class = |name: &str| {
        *classes.get(name).unwrap_or_else(|| panic!("the library should declare `{name}`"))
    };
    let sparse = |name: &str| {
        let fields = (0..).map(FieldId).zip(&code.fields);
        fields
            .filter(|(_, field)| field.storage == Storage::Sparse && field.name == name)
            .map(|it| it.0)
            .collect()
    };
    Known {
        object: class("Object"),
        string: class("String"),
        runtime_exception: class("RuntimeException"),
        point: class("Point3d"),
        vector: class("Vector3d"),
        shaders: [sparse("shader"), sparse("backShader")],
        layer: sparse("layer"),
        mounting: sparse("mounting"),
        describe_sides: export(code, "describeSides"),
        describe_mounting: export(code, "describeMounting"),
        placed_by_hand: (0..)
            .map(FieldId)
            .zip(&code.fields)
            .find(|it| it.1.name == "placedByHand" && code.classes[it.1.class.index()].is_library)
            .map(|it| it.0),
    }
}
