//! The table of classes, fields and methods, and what follows from it alone.

use crate::hashed::HashMap;

use crate::{
    hir::Local,
    program::{ClassId, FieldId, Ty},
    source::{Dialect, FileId, Span},
    syntax::ast,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct MethodId(pub u32);

#[derive(Default)]
pub(crate) struct Symbols<'a> {
    pub classes: Vec<ClassInfo<'a>>,
    pub fields: Vec<FieldInfo<'a>>,
    pub methods: Vec<MethodInfo<'a>>,
    pub files: Vec<FileInfo>,
    /// The class of the file whose methods a host calls.
    pub main: Option<ClassId>,
    /// The top-level classes by their simple name: the model's first, then the library's.
    pub top_level: HashMap<&'a str, Vec<ClassId>>,
    /// The local classes that are in scope where the checker is.
    pub local_classes: Vec<ClassId>,
    arrays: HashMap<Ty, ClassId>,
}

pub(crate) struct FileInfo {
    pub dialect: Dialect,
    pub is_library: bool,
    pub package: String,
    pub imports: Vec<Import>,
}

/// A resolved import.
#[derive(Clone, Debug)]
pub(crate) enum Import {
    Class(ClassId),
    Package(String),
    /// The classes within a class.
    Nested(ClassId),
    /// The static members of a class: all, or those of one name.
    Static(ClassId, Option<String>),
    /// A class that we do not have. That matters only if it is used.
    Missing(String),
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Progress {
    #[default]
    Declared,
    ResolvingHeader,
    HeaderResolved,
    Complete,
}

#[derive(Default)]
pub(crate) struct ClassInfo<'a> {
    pub name: &'a str,
    pub span: Span,
    pub outer: Option<ClassId>,
    pub ast: Option<&'a ast::Class>,
    pub members: Vec<&'a ast::Member>,
    pub progress: Progress,
    pub is_interface: bool,
    pub is_abstract: bool,
    pub is_library: bool,
    /// Whether it is the class of a `.rgg` file.
    pub is_file: bool,
    /// Whether an instance belongs to one of the outer class.
    pub is_inner: bool,
    pub element: Option<Ty>,
    pub superclass: Option<ClassId>,
    pub interfaces: Vec<ClassId>,
    pub nested: HashMap<&'a str, ClassId>,
    pub fields: Vec<FieldId>,
    pub fields_by_name: HashMap<&'a str, FieldId>,
    pub instance_fields: u32,
    pub methods: Vec<MethodId>,
    pub methods_by_name: HashMap<&'a str, Vec<MethodId>>,
    pub constructors: Vec<MethodId>,
    /// The parameters of a module.
    pub params: Vec<FieldId>,
    pub outer_field: Option<FieldId>,
    /// For a local class, the depth of the body that declares it.
    pub declared_in: Option<usize>,
    /// The fields that hold copies of that body's variables.
    pub captures: Vec<(FieldId, Local)>,
    pub instance_init: Option<MethodId>,
    pub static_init: Option<MethodId>,
    pub instantiation: Option<MethodId>,
}

pub(crate) struct FieldInfo<'a> {
    pub name: &'a str,
    pub span: Span,
    pub class: ClassId,
    pub ty: Ty,
    pub modifiers: Option<&'a ast::Modifiers>,
    pub is_static: bool,
    pub is_final: bool,
    /// Its position among the instance fields of its class.
    pub index: u32,
    pub init: Option<&'a ast::Expr>,
}

pub(crate) struct MethodInfo<'a> {
    pub name: &'a str,
    pub span: Span,
    pub class: ClassId,
    pub modifiers: Option<&'a ast::Modifiers>,
    pub params: Vec<Ty>,
    pub result: Ty,
    pub is_static: bool,
    pub varargs: bool,
    pub generator: bool,
    pub code: Code<'a>,
}

/// Where the code of a method comes from.
#[derive(Clone, Copy)]
pub(crate) enum Code<'a> {
    Method(&'a ast::Method),
    Constructor(&'a ast::Method),
    Abstract,
    Native(u32),
    /// The checker or the lowering knows it by name.
    Intrinsic,
    /// Passes its arguments on to this constructor of the superclass, or to that without any.
    ImplicitConstructor(Option<MethodId>),
    /// Takes the module's parameters, or else takes them to be zero.
    ModuleConstructor {
        takes_params: bool,
    },
    InstanceInit,
    StaticInit,
    Instantiation(&'a ast::Production),
    Functor(&'a ast::Functor),
    Start,
}

pub(crate) fn has(modifiers: Option<&ast::Modifiers>, modifier: ast::Modifier) -> bool {
    modifiers.is_some_and(|it| it.has(modifier))
}

pub(crate) fn annotation<'a>(
    modifiers: Option<&'a ast::Modifiers>,
    name: &str,
) -> Option<&'a ast::Annotation> {
    modifiers?
        .annotations
        .iter()
        .find(|it| it.name.segments.last().is_some_and(|it| it.name == name))
}

/// The literal in an annotation such as `@Native(3)`.
pub(crate) fn annotation_value<'a>(
    modifiers: Option<&'a ast::Modifiers>,
    name: &str,
) -> Option<&'a ast::Literal> {
    match &annotation(modifiers, name)?.args.first()?.1.kind {
        ast::ExprKind::Literal(literal) => Some(literal),
        _ => None,
    }
}

macro_rules! index_by {
    ($($id:ty => $list:ident: $info:ident;)*) => {$(
        impl<'a> core::ops::Index<$id> for Symbols<'a> {
            type Output = $info<'a>;

            fn index(&self, id: $id) -> &$info<'a> {
                &self.$list[id.0 as usize]
            }
        }

        impl core::ops::IndexMut<$id> for Symbols<'_> {
            fn index_mut(&mut self, id: $id) -> &mut Self::Output {
                &mut self.$list[id.0 as usize]
            }
        }
    )*};
}

index_by! {
    ClassId => classes: ClassInfo;
    FieldId => fields: FieldInfo;
    MethodId => methods: MethodInfo;
}

impl<'a> ClassInfo<'a> {
    pub fn modifiers(&self) -> Option<&'a ast::Modifiers> {
        self.ast.map(|ast| &ast.modifiers)
    }

    pub fn module(&self) -> Option<&'a ast::Module> {
        match &self.ast?.kind {
            ast::ClassKind::Module(module) => Some(module),
            _ => None,
        }
    }
}

impl<'a> Symbols<'a> {
    pub fn file(&self, file: FileId) -> &FileInfo {
        &self.files[file.0 as usize]
    }

    pub fn class_ids(&self) -> impl Iterator<Item = ClassId> + use<> {
        (0..self.classes.len() as u32).map(ClassId)
    }

    pub fn add_class(&mut self, info: ClassInfo<'a>) -> ClassId {
        self.classes.push(info);
        ClassId(self.classes.len() as u32 - 1)
    }

    pub fn add_field(&mut self, mut info: FieldInfo<'a>) -> FieldId {
        let (id, class) =
            (FieldId(self.fields.len() as u32), &mut self.classes[info.class.index()]);
        info.index = class.instance_fields;
        class.instance_fields += u32::from(!info.is_static);
        class.fields.push(id);
        class.fields_by_name.entry(info.name).or_insert(id);
        self.fields.push(info);
        id
    }

    /// A field that the compiler needs, with a name that no model can write.
    pub fn add_hidden_field(&mut self, class: ClassId, name: &'a str, ty: Ty) -> FieldId {
        let (span, modifiers, init) = (self[class].span, None, None);
        self.add_field(FieldInfo {
            name,
            span,
            class,
            ty,
            modifiers,
            is_static: false,
            is_final: true,
            index: 0,
            init,
        })
    }

    /// Adds a method that cannot be found by name.
    pub fn add_code(
        &mut self,
        class: ClassId,
        name: &'a str,
        params: Vec<Ty>,
        code: Code<'a>,
    ) -> MethodId {
        let is_static = matches!(code, Code::StaticInit | Code::Start);
        let (span, modifiers, result) = (self[class].span, None, Ty::Void);
        let (varargs, generator) = (false, false);
        self.methods.push(MethodInfo {
            name,
            span,
            class,
            modifiers,
            params,
            result,
            is_static,
            varargs,
            generator,
            code,
        });
        MethodId(self.methods.len() as u32 - 1)
    }

    pub fn list_method(&mut self, method: MethodId) {
        let (class, name) = (self[method].class, self[method].name);
        self[class].methods.push(method);
        self[class].methods_by_name.entry(name).or_default().push(method);
    }

    /// A class of the library that the language itself relies on.
    ///
    /// # Panics
    /// If the library lacks it.
    pub fn known(&self, name: &str) -> ClassId {
        self.library_class(name).unwrap_or_else(|| panic!("the library should declare `{name}`"))
    }

    pub fn known_ty(&self, name: &str) -> Ty {
        Ty::Class(self.known(name))
    }

    pub fn library_class(&self, name: &str) -> Option<ClassId> {
        self.top_level.get(name)?.iter().copied().find(|&class| self[class].is_library)
    }

    pub fn is_known(&self, ty: Ty, name: &str) -> bool {
        ty.class().is_some_and(|class| self[class].is_library && self[class].name == name)
    }

    pub fn array_of(&mut self, element: Ty) -> Ty {
        if element == Ty::Error {
            return Ty::Error;
        }
        if let Some(&known) = self.arrays.get(&element) {
            return Ty::Class(known);
        }
        let object = self.known("Object");
        let array = self.add_class(ClassInfo {
            span: self[object].span,
            progress: Progress::Complete,
            is_library: true,
            element: Some(element),
            superclass: Some(object),
            ..ClassInfo::default()
        });
        self.arrays.insert(element, array);
        Ty::Class(array)
    }

    pub fn element(&self, ty: Ty) -> Option<Ty> {
        self[ty.class()?].element
    }

    /// The class and its superclasses, nearest first.
    pub fn lineage(&self, class: ClassId) -> impl Iterator<Item = ClassId> {
        core::iter::successors(Some(class), |&it| self[it].superclass)
    }

    /// The class and the classes around it, innermost first.
    pub fn nesting(&self, class: ClassId) -> impl Iterator<Item = ClassId> {
        core::iter::successors(Some(class), |&it| self[it].outer)
    }

    /// The lineage, and then every interface of it, each once.
    pub fn supertypes(&self, class: ClassId) -> Vec<ClassId> {
        let mut all: Vec<ClassId> = self.lineage(class).collect();
        let mut next = 0;
        while let Some(&current) = all.get(next) {
            for &interface in &self[current].interfaces {
                if !all.contains(&interface) {
                    all.push(interface);
                }
            }
            next += 1;
        }
        all
    }

    pub fn is_subclass(&self, class: ClassId, supertype: ClassId) -> bool {
        match (self[class].element, self[supertype].element) {
            _ if class == supertype => true,
            (Some(Ty::Class(a)), Some(Ty::Class(b))) => self.is_subclass(a, b),
            _ if self[supertype].is_interface => self.supertypes(class).contains(&supertype),
            _ => self.lineage(class).any(|it| it == supertype),
        }
    }

    pub fn is_node(&self, ty: Ty) -> bool {
        ty.class()
            .is_some_and(|class| self.lineage(class).any(|it| self.is_known(Ty::Class(it), "Node")))
    }

    /// Whether the library keeps a member to itself, as seen from a file.
    fn is_hidden(&self, class: ClassId, modifiers: Option<&ast::Modifiers>, from: FileId) -> bool {
        self[class].is_library
            && has(modifiers, ast::Modifier::Private)
            && !self.file(from).is_library
    }

    pub fn find_field(&self, class: ClassId, name: &str, from: FileId) -> Option<FieldId> {
        let own = |class: ClassId| {
            let field = *self[class].fields_by_name.get(name)?;
            (!self.is_hidden(class, self[field].modifiers, from)).then_some(field)
        };
        self.lineage(class).find_map(own).or_else(|| {
            let has_interfaces = self.lineage(class).any(|it| !self[it].interfaces.is_empty());
            has_interfaces.then(|| self.supertypes(class).into_iter().find_map(own))?
        })
    }

    /// The methods of a name that a class has, without those that it overrides.
    pub fn find_methods(&self, class: ClassId, name: &str, from: FileId) -> Vec<MethodId> {
        let mut found: Vec<MethodId> = Vec::new();
        for owner in self.supertypes(class) {
            for &method in self[owner].methods_by_name.get(name).into_iter().flatten() {
                let overridden = found.iter().any(|&it| self[it].params == self[method].params);
                if !overridden && !self.is_hidden(owner, self[method].modifiers, from) {
                    found.push(method);
                }
            }
        }
        found
    }

    /// The code that an instance of `class` runs for a call of `method`.
    pub fn implementation(&self, class: ClassId, method: MethodId) -> Option<MethodId> {
        let wanted = &self[method];
        let named = self.lineage(class).filter_map(|it| self[it].methods_by_name.get(wanted.name));
        let found = named
            .flatten()
            .copied()
            .find(|&it| self[it].params == wanted.params && !self[it].is_static)?;
        (!matches!(self[found].code, Code::Abstract)).then_some(found)
    }

    pub fn type_name(&self, ty: Ty) -> String {
        match ty.class().map(|class| &self[class]) {
            Some(ClassInfo { element: Some(element), .. }) => {
                format!("{}[]", self.type_name(*element))
            }
            Some(class) if class.name.is_empty() => {
                let base = class.interfaces.first().copied().or(class.superclass);
                base.map_or_else(String::new, |base| self[base].name.to_owned())
            }
            Some(class) => class.name.to_owned(),
            None => ty.keyword().unwrap_or("?").to_owned(),
        }
    }

    pub fn type_list(&self, types: impl IntoIterator<Item = Ty>) -> String {
        types.into_iter().map(|ty| self.type_name(ty)).collect::<Vec<_>>().join(", ")
    }

    pub fn signature(&self, method: MethodId) -> String {
        let info = &self[method];
        let names: Vec<&str> = match info.code {
            Code::Method(ast) | Code::Constructor(ast) => {
                ast.params.iter().map(|it| &*it.name.name).collect()
            }
            Code::ModuleConstructor { .. } => {
                self[info.class].params.iter().map(|&it| self[it].name).collect()
            }
            _ => Vec::new(),
        };
        let params = info.params.iter().enumerate().map(|(at, &ty)| match names.get(at) {
            Some(name) => format!("{} {name}", self.type_name(ty)),
            None => self.type_name(ty),
        });
        format!("{}({})", info.name, params.collect::<Vec<_>>().join(", "))
    }

    pub fn package(&self, class: ClassId) -> &str {
        &self.file(self[class].span.file).package
    }

    pub fn full_name(&self, class: ClassId) -> String {
        let info = &self[class];
        match (info.outer, self.package(class)) {
            _ if info.element.is_some() => self.type_name(Ty::Class(class)),
            (Some(outer), _) if info.name.is_empty() => format!("{}$1", self.full_name(outer)),
            (Some(outer), _) => format!("{}${}", self.full_name(outer), info.name),
            (None, "") => info.name.to_owned(),
            (None, package) => format!("{package}.{}", info.name),
        }
    }
}
