//! What a name in an expression means: a variable, a field of some object or class, or a type.

use super::{Binding, Checker, THIS};
use crate::{
    diagnostic::{Diagnostic, nearest},
    hir::{Expr, Kind, Local, Place},
    program::{ClassId, FieldId, Ty},
    source::Span,
    symbols::{Import, has},
    syntax::ast::{self, ExprKind, Modifier},
};

/// What stands before a dot.
pub(super) enum Qualifier {
    Value(Expr),
    Class(ClassId),
}

/// One of the places in which a simple name is looked for.
#[derive(Clone, Copy)]
pub(super) enum Scope<'a> {
    /// A variable of the body at this depth.
    Variable(usize, &'a str, Local),
    /// The object of an `x.( ... )` in the body at this depth.
    Object(usize, Local, ClassId),
    /// A class that the code is within.
    Class(ClassId),
}

/// The names of `a.b.c`, if the expression is nothing but that.
pub(super) fn dotted_name(mut expr: &ast::Expr) -> Option<Vec<ast::Ident>> {
    let mut names = Vec::new();
    while let ExprKind::Field { target, name } = &expr.kind {
        names.push(name.clone());
        expr = target;
    }
    let ExprKind::Name(first) = &expr.kind else { return None };
    names.push(first.clone());
    names.reverse();
    Some(names)
}

impl<'a> Checker<'a> {
    /// The scopes around the code, innermost first.
    pub(super) fn scopes(&self) -> impl Iterator<Item = Scope<'a>> {
        let bindings = |depth: usize| {
            let context = &self.contexts[depth];
            context.scope.iter().rev().filter_map(move |&binding| match binding {
                Binding::Variable(name, local) => Some(Scope::Variable(depth, name, local)),
                Binding::Members(local) => {
                    Some(Scope::Object(depth, local, context.locals[local.0 as usize].ty.class()?))
                }
            })
        };
        let classes = self.symbols.nesting(self.cx().class).flat_map(move |class| {
            let declaring_body = self.symbols[class].declared_in.into_iter().flat_map(bindings);
            [Scope::Class(class)].into_iter().chain(declaring_body)
        });
        bindings(self.contexts.len() - 1).chain(classes)
    }

    /// The classes whose static members of this name are imported: first by the file, then for all.
    pub(super) fn static_imports(&self, name: &str) -> [Vec<ClassId>; 2] {
        let imported =
            self.symbols.file(self.file()).imports.iter().filter_map(|import| match import {
                Import::Static(class, member) if member.as_deref().is_none_or(|it| it == name) => {
                    Some(*class)
                }
                _ => None,
            });
        [imported.collect(), self.prelude.clone()]
    }

    pub(super) fn is_local(&self, name: &str) -> bool {
        self.scopes().any(|scope| matches!(scope, Scope::Variable(_, it, _) if it == name))
    }

    /// The scope that has a variable or field of this name, and the field if it is one.
    pub(super) fn find_variable(&self, name: &str) -> Option<(Scope<'a>, Option<FieldId>)> {
        let field_of = |class| self.symbols.find_field(class, name, self.file());
        let lexical = self.scopes().find_map(|scope| match scope {
            Scope::Variable(_, it, _) => (it == name).then_some((scope, None)),
            Scope::Object(.., class) => {
                // `Cylinder.(setLength(length))` means the model's `length`, not the shape's own.
                let field = field_of(class).filter(|&it| {
                    let field = &self.symbols[it];
                    !(self.symbols[field.class].is_library
                        && has(field.modifiers, Modifier::Protected))
                })?;
                Some((scope, Some(field)))
            }
            Scope::Class(class) => Some((scope, Some(field_of(class)?))),
        });
        lexical.or_else(|| {
            self.static_imports(name).into_iter().flatten().find_map(|class| {
                let field = field_of(class).filter(|&it| self.symbols[it].is_static)?;
                Some((Scope::Class(class), Some(field)))
            })
        })
    }

    pub(super) fn variable(&mut self, name: &ast::Ident) -> Option<Expr> {
        let span = name.span;
        if name.name == "$" {
            let is_written = |class| !self.symbols.is_known(Ty::Class(class), "Producer");
            let object = self
                .scopes()
                .find(|it| matches!(*it, Scope::Object(.., class) if is_written(class)));
            return object.map(|scope| self.receiver(scope, name));
        }
        Some(match self.find_variable(&name.name)? {
            (_, Some(field)) if self.symbols[field].is_static => self.static_field(field, span),
            (scope, Some(field)) => {
                let ty = self.symbols[field].ty;
                let object = self.receiver(scope, name);
                if object.ty == Ty::Error { object } else { object.field(field, ty) }
            }
            (scope, None) => self.receiver(scope, name),
        })
    }

    /// The value that a scope stands for, which `member` is looked up in.
    pub(super) fn receiver(&mut self, scope: Scope, member: &ast::Ident) -> Expr {
        let class = match scope {
            Scope::Variable(depth, _, local) | Scope::Object(depth, local, _) => {
                return self.local(depth, local, member.span);
            }
            Scope::Class(class) => class,
        };
        self.enclosing_instance(|it| it == class, member.span).unwrap_or_else(|| {
            let (name, owner) = (&member.name, &self.symbols[class]);
            let (message, hint) = if owner.is_file && self.cx().class != class {
                (format!("`{name}` belongs to the model's instance, which a module or class cannot see"),
                 format!("declare `{name}` as `static` or `const`, or write `INSTANCE.{name}`"))
            } else {
                (format!("`{name}` belongs to an instance of `{}`, and here there is none", owner.name),
                 format!("declare `{name}` as `static`, or do not declare this code so"))
            };
            self.error_with_hint(member.span, message, hint)
        })
    }

    /// `this`, or the innermost object around it whose class is `wanted`.
    pub(super) fn enclosing_instance(
        &self,
        wanted: impl Fn(ClassId) -> bool,
        span: Span,
    ) -> Option<Expr> {
        let mut class = self.cx().class;
        let mut object = (!self.cx().is_static).then(|| self.get(THIS, span))?;
        while !wanted(class) {
            let field = self.symbols[class].outer_field?;
            class = self.symbols[class].outer?;
            object = object.field(field, Ty::Class(class));
        }
        Some(object)
    }

    /// A local of the body at `depth`. Code in a local class reads the copy that its object holds.
    pub(super) fn local(&mut self, depth: usize, local: Local, span: Span) -> Expr {
        self.contexts[depth].reads.push(local);
        if depth + 1 == self.contexts.len() {
            return self.get(local, span);
        }
        let ty = self.contexts[depth].locals[local.0 as usize].ty;
        let holder = self
            .symbols
            .nesting(self.cx().class)
            .find(|&it| self.symbols[it].declared_in == Some(depth));
        let object = holder.and_then(|holder| self.enclosing_instance(|it| it == holder, span));
        let (Some(holder), Some(object)) = (holder, object) else {
            return self.error(span, "static code cannot use a variable of the method around it");
        };
        object.field(self.capture(holder, local, ty), ty)
    }

    pub(super) fn capture(&mut self, class: ClassId, local: Local, ty: Ty) -> FieldId {
        if let Some(&(field, _)) = self.symbols[class].captures.iter().find(|it| it.1 == local) {
            return field;
        }
        let field = self.symbols.add_hidden_field(class, "<captured>", ty);
        self.symbols[class].captures.push((field, local));
        field
    }

    pub(super) fn static_field(&mut self, field: FieldId, span: Span) -> Expr {
        let ty = self.symbols[field].ty;
        // The model's own constants stay variables, so that a host can set them.
        match self.constant(field).filter(|_| self.symbols[self.symbols[field].class].is_library) {
            Some(super::constants::Constant::Number(value)) => Expr::constant(value, ty, span),
            _ => Expr::new(Kind::Get(Place::Static(field)), ty, span),
        }
    }

    pub(super) fn qualifier(&mut self, expr: &'a ast::Expr) -> Qualifier {
        if let Some(path) = dotted_name(expr).filter(|path| path[0].name != "$")
            && self.find_variable(&path[0].name).is_none()
        {
            if let Some(class) = self.find_class(&path) {
                return Qualifier::Class(class);
            }
            if (1..path.len()).all(|len| self.find_class(&path[..len]).is_none()) {
                let scope = self.cx().class;
                let written = path.iter().map(|it| it.name.as_str()).collect::<Vec<_>>().join(".");
                let missing = self.resolver().missing_class(&written, &path[0], scope);
                let error =
                    missing.unwrap_or_else(|| self.unknown_name(&path[0], "variable or class"));
                return Qualifier::Value(self.report(error));
            }
        }
        Qualifier::Value(self.value(expr))
    }

    pub(super) fn name(&mut self, name: &ast::Ident) -> Expr {
        if let Some(variable) = self.variable(name) {
            return variable;
        }
        let error = match self.find_class(core::slice::from_ref(name)) {
            Some(_) => Diagnostic::error(
                name.span,
                format!("`{}` is a type, but a value is needed here", name.name),
            )
            .hint(format!(
                "`new {0}()` makes one, and `(* {0} *)` finds those in the graph",
                name.name
            )),
            None => self.unknown_name(name, "variable"),
        };
        self.report(error)
    }

    pub(super) fn unknown_name(&mut self, name: &ast::Ident, what: &str) -> Diagnostic {
        let error = Diagnostic::error(name.span, format!("there is no {what} `{}`", name.name));
        let scope = self.cx().class;
        let keyword = match name.name.as_str() {
            "True" | "TRUE" => Some("true"),
            "False" | "FALSE" => Some("false"),
            "None" | "NULL" | "Null" | "nil" => Some("null"),
            "self" => Some("this"),
            _ => None,
        };
        if let Some(keyword) = keyword {
            return error.hint(format!("did you mean `{keyword}`?"));
        }
        if !self.method_scopes(&name.name).is_empty() && name.name.len() > 1 && what == "variable" {
            let name = &name.name;
            return error.hint(format!("declare it, or call the method as `{name}(...)`"));
        }
        let classes =
            if what == "variable" { Vec::new() } else { self.resolver().visible_classes(scope) };
        let mut names = Vec::new();
        for scope in
            self.scopes().chain(self.static_imports("").into_iter().flatten().map(Scope::Class))
        {
            match scope {
                Scope::Variable(_, name, _) => names.push(name),
                Scope::Object(.., class) | Scope::Class(class) => {
                    names.extend(self.field_names(class))
                }
            }
        }
        if let Some(hint) = self.import_hint(|class| {
            self.symbols[class].fields_by_name.contains_key(name.name.as_str())
        }) {
            return error.hint(hint);
        }
        match nearest(&name.name, names.into_iter().chain(classes)) {
            Some(similar) => error.hint(format!("did you mean `{similar}`?")),
            None if what == "variable" => error.hint(self.declaration_hint(&name.name)),
            None => error,
        }
    }

    fn declaration_hint(&self, name: &str) -> String {
        let in_rule = self.scopes().any(|scope| {
            matches!(scope, Scope::Object(.., class) if self.symbols.is_known(Ty::Class(class), "Producer"))
        });
        let otherwise = if in_rule { ", or name it on the rule's left side" } else { "" };
        format!("declare it with its type, as in `int {name}` or `float {name}`{otherwise}")
    }

    /// How to reach a member that `Math` or another file has.
    pub(super) fn import_hint(&self, has_member: impl Fn(ClassId) -> bool) -> Option<String> {
        let files = self
            .symbols
            .class_ids()
            .filter(|&it| self.symbols[it].is_file && self.symbols[it].span.file != self.file());
        let owner = files.chain(self.symbols.library_class("Math")).find(|&it| has_member(it))?;
        let (name, full_name) = (self.symbols[owner].name, self.symbols.full_name(owner));
        Some(format!("write `{name}.` before it, or add `import static {full_name}.*;`"))
    }

    fn field_names(&self, class: ClassId) -> impl Iterator<Item = &'a str> {
        let fields = self.symbols.lineage(class).flat_map(|it| &self.symbols[it].fields);
        fields.map(|&it| self.symbols[it].name).filter(|name| !name.starts_with('<'))
    }

    pub(super) fn field_access(
        &mut self,
        target: &'a ast::Expr,
        name: &ast::Ident,
        span: Span,
    ) -> Expr {
        match self.qualifier(target) {
            Qualifier::Value(object) => self.field_of(object, name).at(span),
            Qualifier::Class(class) => {
                match self.symbols.find_field(class, &name.name, self.file()) {
                    Some(field) if self.symbols[field].is_static => self.static_field(field, span),
                    Some(_) => {
                        let message = format!(
                            "`{}` belongs to each `{}`, not to the type",
                            name.name, self.symbols[class].name
                        );
                        self.error_with_hint(
                            name.span,
                            message,
                            "name one instance before the dot, or declare the field `static`",
                        )
                    }
                    None => self.no_such_field(Ty::Class(class), name),
                }
            }
        }
    }

    pub(super) fn field_of(&mut self, object: Expr, name: &ast::Ident) -> Expr {
        let span = name.span;
        if object.ty == Ty::Error {
            return object;
        }
        if name.name == "length" && self.symbols.element(object.ty).is_some() {
            return Expr::new(Kind::Length(object.into()), Ty::Int, span);
        }
        match object
            .ty
            .class()
            .and_then(|class| self.symbols.find_field(class, &name.name, self.file()))
        {
            Some(field) if self.symbols[field].is_static => {
                Expr::seq(vec![object, self.static_field(field, span)], span)
            }
            Some(field) => object.field(field, self.symbols[field].ty),
            None => self.no_such_field(object.ty, name),
        }
    }

    /// A field that the language relies on a library class to have.
    pub(super) fn known_field(&mut self, object: Expr, name: &str) -> Expr {
        let span = object.span;
        self.field_of(object, &ast::Ident { name: name.into(), span })
    }

    pub(super) fn no_such_field(&mut self, ty: Ty, name: &ast::Ident) -> Expr {
        let error = Diagnostic::error(
            name.span,
            format!("`{}` has no field `{}`", self.name_of(ty), name.name),
        );
        let hint = ty.class().and_then(|class| {
            if !self.symbols.find_methods(class, &name.name, self.file()).is_empty() {
                return Some(format!("it is a method: write `{}()`", name.name));
            }
            nearest(&name.name, self.field_names(class))
                .map(|similar| format!("did you mean `{similar}`?"))
        });
        self.report(hint.into_iter().fold(error, Diagnostic::hint))
    }
}
