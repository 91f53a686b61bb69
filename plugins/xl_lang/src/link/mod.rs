//! Links a compiled program to a world: modules become node types, and patterns become plans.

mod linked;
mod node_types;
mod plans;

use std::sync::OnceLock;

use bevy_ecs::prelude::*;
use bevy_platform::collections::HashMap;
pub(crate) use linked::{FieldPlace, Linked};
use linked::{LinkedClass, known};
pub(crate) use node_types::field_kind;
pub(crate) use plans::direction;
use xl_compiler::{
    diagnostic::Diagnostic,
    program::{ClassId, Op, Program},
};
use xl_graph::{
    NodeType, NodeTypes,
    dynamic::{Blueprint, FieldKind},
};

use crate::{library::Implementation, machine::Paces};

struct Linker<'a> {
    world: &'a mut World,
    code: &'a Program,
    classes: Vec<LinkedClass>,
    fields: Vec<FieldPlace>,
    /// The registered Rust components: the game's by path, and our own by name.
    components: HashMap<&'static str, NodeType>,
}

pub(crate) fn link(
    world: &mut World,
    code: Program,
    natives: &'static [Implementation],
) -> Result<Linked, Box<(Program, Diagnostic)>> {
    let mut components: HashMap<_, _> =
        [("Node", NodeType::NODE), ("RGGRoot", NodeType::ROOT)].into_iter().collect();
    for (node_type, path) in world.get_resource_or_init::<NodeTypes>().registered() {
        components.insert(crate::library::built_in_name(path).unwrap_or(path), node_type);
    }
    let (classes, fields) = (
        vec![LinkedClass::default(); code.classes.len()],
        vec![FieldPlace::Elsewhere; code.fields.len()],
    );
    let mut linker = Linker { world, code: &code, classes, fields, components };
    let plans = match linker
        .link_classes()
        .and_then(|()| code.patterns.iter().map(|it| linker.plan(it)).collect())
    {
        Ok(plans) => plans,
        Err(error) => return Err(Box::new((code, error))),
    };
    let static_count = linker.link_code();
    let Linker { classes, fields, .. } = linker;

    let (mut holders, mut drawn, mut class_of_type) = (Vec::new(), Vec::new(), Vec::new());
    for (id, class) in (0..).map(ClassId).zip(&code.classes).filter(|it| it.1.is_node) {
        let Some((tested, made)) = classes[id.index()].types else { continue };
        class_of_type.resize(class_of_type.len().max(tested.max(made).index() + 1), None);
        (class_of_type[tested.index()], class_of_type[made.index()]) = (Some(id), Some(id));
        let inherited = class.supertypes.iter().flat_map(|it| &code.classes[it.index()].fields);
        let references = inherited.filter_map(|field| match fields[field.index()] {
            FieldPlace::Component(place) if place.kind() == FieldKind::Handle => Some(place),
            _ => None,
        });
        holders.extend(Some((made, references.collect::<Vec<_>>())).filter(|it| !it.1.is_empty()));
        drawn.extend(class.instantiation.map(|rule| (made, rule)));
    }
    // An anonymous class goes by the name of its base, which comes first.
    let library =
        (0..).map(ClassId).zip(&code.classes).filter(|it| it.1.is_library).collect::<Vec<_>>();
    let library_classes: HashMap<String, ClassId> =
        library.into_iter().rev().map(|(id, class)| (class.name.clone(), id)).collect();
    let known = known(&code, &library_classes);
    let (mut rate_columns, mut rate_width) = (vec![u32::MAX; fields.len()], 0);
    for rate in &code.rates {
        if rate_columns[rate.field.index()] == u32::MAX {
            rate_columns[rate.field.index()] = rate_width as u32;
            rate_width += 1;
        }
    }
    Ok(Linked {
        paces: Paces::new(&code),
        kernels: code.patterns.iter().map(|_| OnceLock::new()).collect(),
        #[cfg(feature = "jit")]
        native: crate::machine::NativeCode::new(&code, world),
        rate_columns,
        rate_width,
        code,
        world: world.id(),
        natives,
        classes,
        fields,
        plans,
        static_count,
        holders,
        drawn,
        known,
        class_of_type,
        library_classes,
        names: OnceLock::new(),
        own_fields: OnceLock::new(),
        own_field_ids: OnceLock::new(),
        notices: Default::default(),
        files_read: Default::default(),
        pictures: Default::default(),
    })
}

impl Linker<'_> {
    /// Gives a blueprint to each node class that is made, and a slot to each static field that is
    /// used. Returns the number of slots.
    fn link_code(&mut self) -> usize {
        let mut count = 0;
        let instance =
            self.code.main.as_ref().map(|main| Op::GetStatic { dst: 0, field: main.instance });
        for op in self.code.functions.iter().flat_map(|it| &it.code).chain(&instance) {
            match *op {
                Op::GetStatic { field, .. } | Op::SetStatic { field, .. }
                    if matches!(self.fields[field.index()], FieldPlace::Elsewhere) =>
                {
                    self.fields[field.index()] = FieldPlace::Static(count);
                    count += 1;
                }
                Op::New { class, .. } => {
                    let linked = &mut self.classes[class.index()];
                    if let (Some((_, made)), None) = (linked.types, &linked.blueprint) {
                        linked.blueprint = Blueprint::new(self.world, made);
                    }
                }
                _ => {}
            }
        }
        count as usize
    }
}
