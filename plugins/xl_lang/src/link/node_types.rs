//! Declares a node type for each module, and finds its fields in the components.

use xl_compiler::{
    diagnostic::Diagnostic,
    program::{Class, ClassId, Storage, Ty},
};
use xl_graph::{
    NodeType, NodeTypes,
    dynamic::{FieldKind, TypeDeclaration},
};

use super::{FieldPlace, Linker};

impl Linker<'_> {
    pub(super) fn link_classes(&mut self) -> Result<(), Diagnostic> {
        let nodes = (0..).map(ClassId).zip(&self.code.classes).filter(|it| it.1.is_node);
        nodes.into_iter().try_for_each(|(class, _)| self.types(class).map(drop))
    }

    /// The node types of a node class or an interface, declared after those of its supertypes.
    pub(super) fn types(&mut self, id: ClassId) -> Result<(NodeType, NodeType), Diagnostic> {
        if let Some(known) = self.classes[id.index()].types {
            return Ok(known);
        }
        let class = &self.code.classes[id.index()];
        let component = class.component.as_deref().map(|name| {
            let error = || {
                Diagnostic::error(class.span, format!("the component `{name}` is not registered"))
            };
            self.components
                .get(name)
                .copied()
                .ok_or_else(|| error().hint("add `XlPlugins` to the app before loading a model"))
        });
        let types = match component.transpose()? {
            Some(fixed @ (NodeType::NODE | NodeType::ROOT)) => (fixed, fixed),
            component => {
                let made = self.declare(id, class, component)?;
                (component.unwrap_or(made), made)
            }
        };
        for &field in &class.fields {
            let info = &self.code.fields[field.index()];
            let Storage::Node(name) = &info.storage else { continue };
            let place = self
                .world
                .resource::<NodeTypes>()
                .own_fields(types.0)
                .find(|it| it.0 == name)
                .map(|it| it.1);
            let place = place.filter(|place| place.kind() == field_kind(info.ty));
            let error = || {
                Diagnostic::error(
                    class.span,
                    format!("the component of `{}` has no field like `{name}`", class.name),
                )
            };
            self.fields[field.index()] = FieldPlace::Component(place.ok_or_else(error)?);
        }
        self.classes[id.index()].types = Some(types);
        Ok(types)
    }

    fn declare(
        &mut self,
        id: ClassId,
        class: &Class,
        component: Option<NodeType>,
    ) -> Result<NodeType, Diagnostic> {
        let parent =
            class.superclass.filter(|_| class.is_node).map(|it| self.types(it)).transpose()?;
        let mut declaration =
            TypeDeclaration::new(&class.name, parent.map_or(NodeType::NODE, |it| it.1));
        declaration.namespace.clone_from(&class.full_name);
        declaration.also.extend(component);
        for &interface in class
            .supertypes
            .iter()
            .filter(|&&it| it != id && self.code.classes[it.index()].is_interface)
        {
            declaration.also.push(self.types(interface)?.0);
        }
        let own = class.fields.iter().map(|it| &self.code.fields[it.index()]).filter_map(|field| {
            match &field.storage {
                Storage::Node(name) if component.is_none() => {
                    Some((name.clone(), field_kind(field.ty)))
                }
                _ => None,
            }
        });
        // Each module of a model is a component. The library's base classes need none.
        declaration.fields = Some(own.collect::<Vec<_>>())
            .filter(|own| !own.is_empty() || class.is_node && !class.is_library);
        declaration.declare(self.world).ok_or_else(|| {
            Diagnostic::error(class.span, "the world has no room for another node type")
        })
    }
}

pub(crate) fn field_kind(ty: Ty) -> FieldKind {
    match ty {
        Ty::Boolean => FieldKind::Bool,
        Ty::Byte => FieldKind::I8,
        Ty::Short => FieldKind::I16,
        Ty::Char => FieldKind::U16,
        Ty::Int => FieldKind::I32,
        Ty::Long => FieldKind::I64,
        Ty::Float => FieldKind::F32,
        Ty::Double => FieldKind::F64,
        _ => FieldKind::Handle,
    }
}
