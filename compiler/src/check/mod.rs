//! The type checker: turns the body of a method into a typed tree.

mod aggregates;
mod assignment;
mod bodies;
mod calls;
mod cascades;
mod constants;
mod conversion;
mod doubts;
mod expressions;
mod late_bindings;
mod names;
mod narrowing;
mod objects;
mod operators;
mod overloads;
mod pattern_conditions;
mod pattern_edges;
mod pattern_nodes;
mod patterns;
mod productions;
mod rates;
mod statements;

use crate::hashed::HashMap;

pub(crate) use cascades::{damaged_members, drop_cascades};
use constants::Constants;

use crate::{
    diagnostic::Diagnostic,
    hir::{Body, Expr, Label, Local},
    program::{ClassId, Rate, Ty},
    resolve::Resolver,
    source::{FileId, Span},
    symbols::{MethodId, Symbols, annotation},
    syntax::ast,
};

pub(crate) struct Checker<'a> {
    pub symbols: Symbols<'a>,
    pub diagnostics: Vec<Diagnostic>,
    pub constants: Constants,
    pub rates: Vec<Rate>,
    /// How many `:'=` and `:''=` have been checked.
    rate_statements: usize,
    /// The bodies that are checked, but not yet lowered.
    bodies: HashMap<MethodId, Body>,
    /// The bodies that are being checked. Those of a local class lie above the one that declares it.
    contexts: Vec<Context<'a>>,
    /// The library's classes whose static members every file sees.
    prelude: Vec<ClassId>,
}

/// What is known at a place in a body.
struct Context<'a> {
    class: ClassId,
    /// Whether there is no `this`.
    is_static: bool,
    result: Ty,
    generator: bool,
    /// Whether it is a snippet, whose result is a record.
    is_snippet: bool,
    locals: Vec<LocalInfo>,
    /// The names in scope, innermost last.
    scope: Vec<Binding<'a>>,
    /// What `break` and `continue` can leave, innermost last.
    exits: Vec<Exit<'a>>,
    labels: u32,
    slots: Vec<Vec<Local>>,
    /// Every local that was named, so that a pattern can tell what its conditions depend on.
    reads: Vec<Local>,
    /// The expression at the far left of a production's node, where a type stands for a new node.
    node_head: Option<&'a ast::Expr>,
}

#[derive(Clone, Copy)]
struct LocalInfo {
    ty: Ty,
    /// The value of a `final` variable, if the compiler knows it.
    constant: Option<u64>,
}

#[derive(Clone, Copy)]
enum Binding<'a> {
    Variable(&'a str, Local),
    /// The members of the object in this local, as in `x.( ... )`.
    Members(Local),
}

#[derive(Clone, Copy)]
struct Exit<'a> {
    name: Option<&'a str>,
    leave: Label,
    /// Where `continue` goes, if this is a loop.
    repeat: Option<Label>,
}

/// The receiver of an instance method is its first local.
const THIS: Local = Local(0);

impl<'a> Context<'a> {
    fn new(class: ClassId, is_static: bool) -> Self {
        let this = (!is_static).then_some(LocalInfo { ty: Ty::Class(class), constant: None });
        Self {
            class,
            is_static,
            result: Ty::Void,
            generator: false,
            is_snippet: false,
            locals: this.into_iter().collect(),
            scope: Vec::new(),
            exits: Vec::new(),
            labels: 0,
            slots: Vec::new(),
            reads: Vec::new(),
            node_head: None,
        }
    }
}

impl<'a> Checker<'a> {
    pub fn new(symbols: Symbols<'a>, diagnostics: Vec<Diagnostic>) -> Self {
        let is_prelude = |&it: &ClassId| {
            symbols[it].is_library && annotation(symbols[it].modifiers(), "Prelude").is_some()
        };
        let prelude = symbols.class_ids().filter(is_prelude).collect();
        Self {
            symbols,
            diagnostics,
            constants: Constants::default(),
            rates: Vec::new(),
            rate_statements: 0,
            bodies: HashMap::default(),
            contexts: Vec::new(),
            prelude,
        }
    }

    fn cx(&self) -> &Context<'a> {
        self.contexts.last().expect("code is checked within a body")
    }

    fn cx_mut(&mut self) -> &mut Context<'a> {
        self.contexts.last_mut().expect("code is checked within a body")
    }

    fn file(&self) -> FileId {
        self.symbols[self.cx().class].span.file
    }

    fn resolver(&mut self) -> Resolver<'a, '_> {
        Resolver { symbols: &mut self.symbols, diagnostics: &mut self.diagnostics }
    }

    fn value_ty(&mut self, ty: &ast::Type) -> Ty {
        let scope = self.cx().class;
        self.resolver().value_ty(ty, scope)
    }

    fn find_class(&mut self, path: &[ast::Ident]) -> Option<ClassId> {
        let scope = self.cx().class;
        self.resolver().path(path, scope)
    }

    fn name_of(&self, ty: Ty) -> String {
        self.symbols.type_name(ty)
    }

    fn report(&mut self, diagnostic: Diagnostic) -> Expr {
        let span = diagnostic.span;
        self.diagnostics.push(diagnostic);
        Expr::error(span)
    }

    fn error(&mut self, span: Span, message: impl Into<String>) -> Expr {
        self.report(Diagnostic::error(span, message))
    }

    fn error_with_hint(
        &mut self,
        span: Span,
        message: impl Into<String>,
        hint: impl Into<String>,
    ) -> Expr {
        self.report(Diagnostic::error(span, message).hint(hint))
    }

    fn temporary(&mut self, ty: Ty) -> Local {
        let locals = &mut self.cx_mut().locals;
        locals.push(LocalInfo { ty, constant: None });
        Local(locals.len() as u32 - 1)
    }

    /// A new variable that may hide any other.
    fn bind(&mut self, name: &'a str, ty: Ty) -> Local {
        let local = self.temporary(ty);
        self.cx_mut().scope.push(Binding::Variable(name, local));
        local
    }

    /// A new variable, which must not hide one of the same body.
    fn declare(&mut self, name: &'a ast::Ident, ty: Ty) -> Local {
        if self
            .cx()
            .scope
            .iter()
            .any(|it| matches!(it, Binding::Variable(it, _) if *it == name.name))
        {
            let message = format!("there is a variable `{}` here already", name.name);
            self.error_with_hint(
                name.span,
                message,
                "choose another name, or leave out the type to assign to it",
            );
        }
        self.bind(&name.name, ty)
    }

    fn get(&self, local: Local, span: Span) -> Expr {
        Expr::get(local, self.cx().locals[local.0 as usize].ty, span)
    }

    /// Appends code that keeps a value in a temporary, and returns the expression that reads it.
    fn keep(&mut self, value: Expr, code: &mut Vec<Expr>) -> Expr {
        let (local, span) = (self.temporary(value.ty), value.span);
        code.push(value.store_in(local));
        self.get(local, span)
    }

    fn label(&mut self) -> Label {
        self.cx_mut().labels += 1;
        Label(self.cx().labels)
    }

    /// Runs `check`, and then forgets the names that it declared.
    fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let (names, classes) = (self.cx().scope.len(), self.symbols.local_classes.len());
        let checked = check(self);
        self.cx_mut().scope.truncate(names);
        self.symbols.local_classes.truncate(classes);
        checked
    }
}
