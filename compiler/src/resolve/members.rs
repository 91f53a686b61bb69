//! The fields, methods and constructors of a class: those written, and those that the language adds.

use super::Resolver;
use crate::{
    diagnostic::{Diagnostic, nearest},
    program::{ClassId, Ty},
    symbols::{Code, FieldInfo, MethodId, MethodInfo, Progress, annotation, annotation_value},
    syntax::ast::{self, Member, Modifier},
};

impl<'a> Resolver<'a, '_> {
    /// Resolves the members of a class, after those of its superclass.
    pub fn complete(&mut self, class: ClassId) {
        self.header(class);
        if self.symbols[class].progress == Progress::Complete {
            return;
        }
        self.symbols[class].progress = Progress::Complete;
        if let Some(superclass) = self.symbols[class].superclass {
            self.complete(superclass);
        }
        if let Some(outer) = self.symbols[class].outer.filter(|_| self.symbols[class].is_inner) {
            self.symbols[class].outer_field =
                Some(self.symbols.add_hidden_field(class, "<outer>", Ty::Class(outer)));
        }
        if let Some(module) = self.symbols[class].module() {
            module.params.iter().for_each(|param| self.module_param(class, param));
        }
        for member in self.symbols[class].members.clone() {
            match member {
                Member::Field(fields) => fields
                    .declarators
                    .iter()
                    .for_each(|it| self.field(class, &fields.modifiers, it)),
                Member::Method(method) => self.method(class, method, false),
                Member::Constructor(method) => self.method(class, method, true),
                Member::Class(_) | Member::Initializer { .. } => {}
            }
        }
        self.implicit_members(class);
    }

    fn module_param(&mut self, class: ClassId, param: &'a ast::ModuleParam) {
        let name = param.name.name.as_str();
        let superclass = self.symbols[class].superclass.unwrap_or(class);
        let inherited = self.symbols.find_field(superclass, name, param.span.file);
        let ty = match (&param.ty, inherited) {
            (Some(ty), _) => self.value_ty(ty, class),
            (None, Some(field)) if !self.symbols[field].is_static => {
                return self.symbols[class].params.push(field);
            }
            (None, _) => {
                let symbols = &*self.symbols;
                let message = format!("`{}` has no field `{name}`", symbols[superclass].name);
                let fields = symbols.lineage(superclass).flat_map(|it| &symbols[it].fields);
                let hint = nearest(name, fields.map(|&it| symbols[it].name)).map_or_else(
                    || format!("for a new field give a type, as in `float {name}`"),
                    |similar| format!("did you mean `super.{similar}`?"),
                );
                self.diagnostics.push(Diagnostic::error(param.name.span, message).hint(hint));
                Ty::Error
            }
        };
        if self.symbols[class].fields_by_name.contains_key(name) {
            self.duplicate("parameter", &param.name);
        }
        let (span, modifiers, init) = (param.name.span, Some(&param.modifiers), None);
        let field = FieldInfo {
            name,
            span,
            class,
            ty,
            modifiers,
            is_static: false,
            is_final: false,
            index: 0,
            init,
        };
        let field = self.symbols.add_field(field);
        self.symbols[class].params.push(field);
    }

    fn field(
        &mut self,
        class: ClassId,
        modifiers: &'a ast::Modifiers,
        declarator: &'a ast::Declarator,
    ) {
        let name = declarator.name.name.as_str();
        if self.symbols[class].fields_by_name.contains_key(name) {
            return self.duplicate("field", &declarator.name);
        }
        let constant = modifiers.has(Modifier::Const) || self.symbols[class].is_interface;
        let field = FieldInfo {
            name,
            span: declarator.name.span,
            class,
            ty: self.value_ty(&declarator.ty, class),
            modifiers: Some(modifiers),
            is_static: constant
                || modifiers.has(Modifier::Static)
                || modifiers.has(Modifier::Global),
            is_final: constant || modifiers.has(Modifier::Final),
            index: 0,
            init: declarator.init.as_ref(),
        };
        self.symbols.add_field(field);
    }

    fn method(&mut self, class: ClassId, ast: &'a ast::Method, is_constructor: bool) {
        let modifiers = Some(&ast.modifiers);
        let is_library = self.symbols[class].is_library;
        let is_abstract = self.symbols[class].is_interface
            || [Modifier::Abstract, Modifier::Native].into_iter().any(|it| ast.modifiers.has(it));
        let code = match (annotation_value(modifiers, "Native"), &ast.body) {
            (Some(&ast::Literal::Int(native)), _) if is_library => Code::Native(native as u32),
            _ if is_library && annotation(modifiers, "Intrinsic").is_some() => Code::Intrinsic,
            (_, Some(_)) if is_constructor => Code::Constructor(ast),
            (_, Some(_)) => Code::Method(ast),
            // Published models write `void grow();` for a method that does nothing until it is overridden.
            (_, None) if !is_constructor && !is_abstract => Code::Method(ast),
            (_, None) => Code::Abstract,
        };
        let is_static = ast.modifiers.has(Modifier::Static) && !is_constructor;
        if matches!(code, Code::Abstract)
            && (is_static || is_constructor || !self.symbols[class].is_abstract)
        {
            let error =
                Diagnostic::error(ast.name.span, format!("`{}` has no body", ast.name.name));
            let hint = "give it one, or declare both it and its class `abstract`";
            self.diagnostics.push(error.hint(hint));
        }
        let method = MethodInfo {
            name: &ast.name.name,
            span: ast.name.span,
            class,
            modifiers,
            params: ast.params.iter().map(|param| self.value_ty(&param.ty, class)).collect(),
            result: self.ty(&ast.result, class),
            is_static,
            varargs: ast.params.last().is_some_and(|last| last.varargs),
            generator: ast.generator,
            code,
        };
        let holder = &self.symbols[class];
        let rivals = if is_constructor {
            Some(&holder.constructors)
        } else {
            holder.methods_by_name.get(method.name)
        };
        let is_twin = |&it: &MethodId| {
            self.symbols[it].params == method.params && !method.params.contains(&Ty::Error)
        };
        if rivals.is_some_and(|rivals| rivals.iter().any(is_twin)) {
            return self
                .duplicate(if is_constructor { "constructor" } else { "method" }, &ast.name);
        }
        let id = MethodId(self.symbols.methods.len() as u32);
        self.symbols.methods.push(method);
        if is_constructor {
            self.symbols[class].constructors.push(id)
        } else {
            self.symbols.list_method(id)
        }
    }

    fn implicit_members(&mut self, class: ClassId) {
        let symbols = &mut *self.symbols;
        let info = &symbols[class];
        let (name, module) = (info.name, info.module());
        // A host may give a value to a field of the model that has no initialiser.
        let initialises = |is_static: bool| {
            let settable = !info.is_library && (is_static || info.is_file);
            let has_value = |field: &FieldInfo| {
                field.is_static == is_static && (field.init.is_some() || settable)
            };
            info.fields.iter().any(|&field| has_value(&symbols[field]))
                || info.members.iter().any(|it| matches!(it, Member::Initializer { is_static: it, .. } if *it == is_static))
        };
        let (instance, statics) = (initialises(false), initialises(true));
        let mut constructors = Vec::new();
        if module.is_some() {
            let params = info.params.iter().map(|&field| symbols[field].ty).collect();
            constructors.push((params, Code::ModuleConstructor { takes_params: true }));
            constructors.push((Vec::new(), Code::ModuleConstructor { takes_params: false }));
        } else if info.constructors.is_empty() && !info.is_interface && !name.is_empty() {
            constructors.push((Vec::new(), Code::ImplicitConstructor(None)));
        }
        for (params, code) in constructors {
            if !symbols[class].constructors.iter().any(|&it| symbols[it].params == params) {
                let constructor = symbols.add_code(class, name, params, code);
                symbols[class].constructors.push(constructor);
            }
        }
        let mut add = |name, code| symbols.add_code(class, name, Vec::new(), code);
        let instance_init = instance.then(|| add("<fields>", Code::InstanceInit));
        let static_init = statics.then(|| add("<statics>", Code::StaticInit));
        let production = module.and_then(|module| module.instantiation.as_ref());
        let instantiation = production.map(|it| add("<instantiation>", Code::Instantiation(it)));
        let info = &mut symbols[class];
        (info.instance_init, info.static_init, info.instantiation) =
            (instance_init, static_init, instantiation);
        if info.is_file {
            let (span, ty, modifiers, init) = (info.span, Ty::Class(class), None, None);
            let name = "INSTANCE";
            symbols.add_field(FieldInfo {
                name,
                span,
                class,
                ty,
                modifiers,
                is_static: true,
                is_final: true,
                index: 0,
                init,
            });
        }
    }
}
