//! The tables of a finished program: its classes, its fields, and the ways into it.

use super::Assembler;
use crate::{
    program::{
        Class, ClassId, Entry, Field, FieldId, FunctionId, Main, Program, Setting, Storage, Ty,
    },
    source::Sources,
    symbols::{Code, MethodId, Symbols, annotation, annotation_value, has},
    syntax::ast::{Literal, Modifier},
};

/// A program that still lacks its sources, which the compiler has on loan.
pub(crate) struct Tables(Program);

impl Tables {
    pub fn with_sources(self, sources: Sources) -> Program {
        Program { sources, ..self.0 }
    }
}

/// Whether a user would call the method: it is the model's, public, void and without parameters.
fn is_offered(symbols: &Symbols, method: MethodId) -> bool {
    let info = &symbols[method];
    !symbols[info.class].is_library
        && has(info.modifiers, Modifier::Public)
        && info.result == Ty::Void
        && is_entry(symbols, method)
}

fn rivals(symbols: &Symbols, main: ClassId, name: &str) -> Vec<ClassId> {
    if symbols[main].methods_by_name.contains_key("isMainRGG") {
        return Vec::new();
    }
    let is_rival = |&it: &MethodId| symbols[it].name == name && is_offered(symbols, it);
    let others = symbols.class_ids().filter(|&it| it != main && symbols[it].is_file);
    others.filter(|&it| symbols[it].methods.iter().any(is_rival)).collect()
}

fn is_entry(symbols: &Symbols, method: MethodId) -> bool {
    let info = &symbols[method];
    info.params.is_empty() && !info.generator && matches!(info.code, Code::Method(_))
}

fn text(literal: Option<&Literal>) -> Option<String> {
    if let Some(Literal::String(text)) = literal { Some(text.clone()) } else { None }
}

fn snake_case(name: &str) -> String {
    name.chars()
        .flat_map(|c| c.is_uppercase().then_some('_').into_iter().chain(c.to_lowercase()))
        .collect()
}

impl Assembler<'_> {
    fn main(&mut self) -> Option<Main> {
        let symbols = &self.checker.symbols;
        let class = symbols.main?;
        let mut methods: Vec<MethodId> = Vec::new();
        for &method in symbols
            .lineage(class)
            .flat_map(|it| &symbols[it].methods)
            .filter(|&&it| is_entry(symbols, it))
        {
            let is_object = symbols[symbols[method].class].superclass.is_none();
            if !is_object && !methods.iter().any(|&it| symbols[it].name == symbols[method].name) {
                methods.push(method);
            }
        }
        let entry = |method: MethodId| {
            let (name, offered) = (
                self.checker.symbols[method].name.to_owned(),
                is_offered(&self.checker.symbols, method),
            );
            let rivals = rivals(&self.checker.symbols, class, &name);
            Entry { name, offered, rivals, function: self.function(method) }
        };
        let methods = methods.into_iter().map(entry).collect();
        Some(Main { class, instance: self.checker.instance_field(class), methods })
    }

    /// Lowers whatever a host can reach, and returns it.
    pub fn finish(&mut self) -> Tables {
        let support = self.checker.symbols.known("Support");
        let start = self.checker.symbols.add_code(support, "<start>", Vec::new(), Code::Start);
        let (start, main) = (self.function(start), self.main());
        let symbols = &self.checker.symbols;
        let is_exported = |&it: &MethodId| {
            symbols[symbols[it].class].is_library
                && annotation(symbols[it].modifiers, "Export").is_some()
        };
        let exported: Vec<MethodId> =
            (0..symbols.methods.len() as u32).map(MethodId).filter(is_exported).collect();
        let exports = exported
            .into_iter()
            .map(|it| (self.checker.symbols[it].name.to_owned(), self.function(it)))
            .collect();
        self.lower_reachable();

        let mut classes: Vec<Class> =
            self.checker.symbols.class_ids().map(|class| self.class(class)).collect();
        for (class, vtable) in core::mem::take(&mut self.vtables) {
            classes[class.index()].vtable = vtable;
        }
        let files = self.checker.symbols.class_ids().filter(|&it| self.checker.symbols[it].is_file);
        let files = files.map(|class| (class, self.checker.instance_field(class))).collect();
        Tables(Program {
            sources: Sources::default(),
            classes,
            fields: (0..self.checker.symbols.fields.len() as u32)
                .map(|field| self.field(FieldId(field)))
                .collect(),
            functions: core::mem::take(&mut self.functions),
            strings: core::mem::take(&mut self.strings),
            patterns: core::mem::take(&mut self.patterns),
            rates: core::mem::take(&mut self.checker.rates),
            files,
            start,
            main,
            exports,
        })
    }

    fn class(&self, class: ClassId) -> Class {
        let (symbols, info) = (&self.checker.symbols, &self.checker.symbols[class]);
        let mut supertypes = match info.element {
            Some(_) => symbols
                .class_ids()
                .filter(|&it| !symbols[it].is_interface && symbols.is_subclass(class, it))
                .collect(),
            None => symbols.supertypes(class),
        };
        supertypes.sort_unstable();
        let mut lineage: Vec<ClassId> = symbols.lineage(class).collect();
        lineage.reverse();
        let instance_fields = lineage
            .iter()
            .flat_map(|&it| &symbols[it].fields)
            .filter(|&&it| !symbols[it].is_static);
        let function =
            |table: &crate::hashed::HashMap<ClassId, FunctionId>| table.get(&class).copied();
        Class {
            name: symbols.type_name(Ty::Class(class)),
            full_name: symbols.full_name(class),
            span: info.span,
            superclass: info.superclass,
            supertypes,
            element: info.element,
            is_interface: info.is_interface,
            is_node: symbols.is_node(Ty::Class(class)),
            is_library: info.is_library,
            component: text(annotation_value(info.modifiers(), "Component"))
                .filter(|_| info.is_library),
            fields: info.fields.clone(),
            slots: instance_fields.map(|&it| symbols[it].ty.is_reference()).collect(),
            vtable: Vec::new(),
            static_init: function(&self.static_inits),
            instantiation: function(&self.instantiations),
        }
    }

    fn field(&self, field: FieldId) -> Field {
        let info = &self.checker.symbols[field];
        let setting = match self.checker.constants.folded.get(&field) {
            _ if !self.checker.is_settable(field) => Setting::No,
            Some(&span) => Setting::Folded(span),
            None => Setting::Yes,
        };
        Field {
            name: info.name.to_owned(),
            class: info.class,
            ty: info.ty,
            storage: self.storage(field),
            setting,
        }
    }

    /// The slot of a field of an object on the heap.
    pub(super) fn slot(&self, field: FieldId) -> u32 {
        let symbols = &self.checker.symbols;
        let inherited: u32 = symbols
            .lineage(symbols[field].class)
            .skip(1)
            .map(|it| symbols[it].instance_fields)
            .sum();
        inherited + symbols[field].index
    }

    fn storage(&self, field: FieldId) -> Storage {
        let (symbols, info) = (&self.checker.symbols, &self.checker.symbols[field]);
        let class = &symbols[info.class];
        if info.is_static {
            Storage::Static
        } else if !symbols.is_node(Ty::Class(info.class)) {
            Storage::Heap(self.slot(field))
        } else if annotation(info.modifiers, "Sparse").is_some() {
            Storage::Sparse
        } else if class.is_library && annotation(class.modifiers(), "Component").is_some() {
            Storage::Node(
                text(annotation_value(info.modifiers, "Stored"))
                    .unwrap_or_else(|| snake_case(info.name)),
            )
        } else {
            Storage::Node(info.name.to_owned())
        }
    }
}
