//! New objects and arrays, and the classes that are declared within a body.

use super::Checker;
use crate::{
    hir::{Expr, Kind, Local, Place},
    program::{ClassId, Ty},
    source::Span,
    symbols::{ClassInfo, Code, MethodId, Progress},
    syntax::ast,
};

impl<'a> Checker<'a> {
    pub(super) fn new_object(&mut self, new: &'a ast::New, span: Span) -> Expr {
        let outer = new.outer.as_ref().map(|outer| self.value(outer));
        let member = match (outer.as_ref().and_then(|it| it.ty.class()), &new.ty.kind) {
            (Some(class), ast::TypeKind::Named(path)) => {
                self.resolver().member_class(class, &path.to_string())
            }
            _ => None,
        };
        let ty = member.map_or_else(|| self.value_ty(&new.ty), Ty::Class);
        let args = self.values(&new.args);
        match (ty, &new.body) {
            (Ty::Class(class), None) => self.construct(class, outer, args, span),
            (Ty::Class(base), Some(members)) => self.anonymous(base, members, args, span),
            (Ty::Error, _) => Expr::error(span),
            _ => self.error(
                new.ty.span,
                format!("`{}` is not a class, so `new` cannot make one", self.name_of(ty)),
            ),
        }
    }

    /// The constructor that takes the arguments, and the arguments as it takes them.
    pub(super) fn constructor(
        &mut self,
        class: ClassId,
        args: Vec<Expr>,
        span: Span,
    ) -> Option<(MethodId, Vec<Expr>)> {
        let info = &self.symbols[class];
        let kind = if self.symbols.is_node(Ty::Class(class)) { "module" } else { "constructor of" };
        let (candidates, what) = (info.constructors.clone(), format!("the {kind} `{}`", info.name));
        let fit = self.choose_or_report(&candidates, &args, &what, span)?;
        Some((fit.method, self.convert_arguments(fit, args, span)))
    }

    pub(super) fn construct(
        &mut self,
        class: ClassId,
        outer: Option<Expr>,
        args: Vec<Expr>,
        span: Span,
    ) -> Expr {
        if self.symbols[class].is_abstract {
            let message =
                format!("`{}` is abstract, so none can be made", self.symbols[class].name);
            return self.error_with_hint(span, message, "use a type that extends or implements it");
        }
        match self.constructor(class, args, span) {
            Some((constructor, args)) => self.instantiate(class, outer, constructor, args, span),
            None => Expr::constant(0, Ty::Class(class), span),
        }
    }

    fn instantiate(
        &mut self,
        class: ClassId,
        outer: Option<Expr>,
        constructor: MethodId,
        args: Vec<Expr>,
        span: Span,
    ) -> Expr {
        let mut code = Vec::new();
        let outer = outer.map(|outer| self.keep(outer, &mut code));
        // The arguments come first: they may generate, and each object is to get one set of them.
        let args: Vec<Expr> = args.into_iter().map(|arg| self.settle(arg, &mut code)).collect();
        let object = self.keep(Expr::new(Kind::New(class), Ty::Class(class), span), &mut code);
        for ancestor in self.symbols.lineage(class).collect::<Vec<_>>() {
            if let (Some(field), Some(around)) =
                (self.symbols[ancestor].outer_field, self.symbols[ancestor].outer)
            {
                let given = outer.clone().filter(|it| self.widens(it.ty, Ty::Class(around)));
                let value = given.or_else(|| {
                    self.enclosing_instance(|it| self.symbols.is_subclass(it, around), span)
                });
                let value = value.unwrap_or_else(|| {
                    let (inner, around) = (self.symbols[ancestor].name, self.symbols[around].name);
                    let message =
                        format!("each `{inner}` belongs to a `{around}`, and here there is none");
                    self.error_with_hint(
                        span,
                        message,
                        format!("declare `{inner}` as `static`, or write `x.new {inner}(...)`"),
                    )
                });
                code.push(value.store(Place::Field(object.clone().into(), field)));
            }
            let Some(depth) = self.symbols[ancestor].declared_in else { continue };
            if self.symbols.nesting(self.cx().class).any(|it| it == ancestor) {
                self.capture_everything(ancestor, depth);
            }
            for (field, local) in self.symbols[ancestor].captures.clone() {
                code.push(
                    self.local(depth, local, span)
                        .store(Place::Field(object.clone().into(), field)),
                );
            }
        }
        code.push(self.emit_call(
            constructor,
            [object.clone()].into_iter().chain(args).collect(),
            false,
            span,
        ));
        code.push(object);
        Expr::seq(code, span)
    }

    /// A value that later code cannot change.
    fn settle(&mut self, value: Expr, code: &mut Vec<Expr>) -> Expr {
        if matches!(value.kind, Kind::Const(_)) { value } else { self.keep(value, code) }
    }

    /// A class that makes itself does not yet know which variables the rest of it will use.
    fn capture_everything(&mut self, class: ClassId, depth: usize) {
        let visible = self.contexts[depth].scope.iter().map(|&binding| match binding {
            super::Binding::Variable(_, local) | super::Binding::Members(local) => local,
        });
        for local in visible.collect::<Vec<Local>>() {
            self.capture(class, local, self.contexts[depth].locals[local.0 as usize].ty);
        }
    }

    /// A class without a name that extends or implements `base`.
    fn subclass(&mut self, base: ClassId, span: Span) -> ClassId {
        let is_interface = self.symbols[base].is_interface;
        self.symbols.add_class(ClassInfo {
            span,
            outer: Some(self.cx().class),
            progress: Progress::HeaderResolved,
            is_library: self.symbols[self.cx().class].is_library,
            is_inner: !self.cx().is_static,
            superclass: Some(if is_interface { self.symbols.known("Object") } else { base }),
            interfaces: is_interface.then_some(base).into_iter().collect(),
            declared_in: Some(self.contexts.len() - 1),
            ..ClassInfo::default()
        })
    }

    /// Checks a class without a name, and makes its one instance.
    fn finish_anonymous(&mut self, class: ClassId, args: Vec<Expr>, span: Span) -> Expr {
        let superclass = self.symbols[class].superclass.expect("an anonymous class has a base");
        let Some((inherited, args)) = self.constructor(superclass, args, span) else {
            return Expr::error(span);
        };
        let params = self.symbols[inherited].params.clone();
        let constructor = self.symbols.add_code(
            class,
            "<anonymous>",
            params,
            Code::ImplicitConstructor(Some(inherited)),
        );
        self.symbols[class].constructors.push(constructor);
        self.check_local_classes(class);
        self.instantiate(class, None, constructor, args, span)
    }

    fn anonymous(
        &mut self,
        base: ClassId,
        members: &'a [ast::Member],
        args: Vec<Expr>,
        span: Span,
    ) -> Expr {
        let class = self.subclass(base, span);
        self.resolver().add_members(class, members);
        self.finish_anonymous(class, args, span)
    }

    pub(super) fn local_class(&mut self, ast: &'a ast::Class) {
        let (outer, is_inner) = (self.cx().class, !self.cx().is_static);
        let class = self.resolver().declare(ast, Some(outer), is_inner);
        self.symbols[class].declared_in = Some(self.contexts.len() - 1);
        self.symbols.local_classes.push(class);
        self.check_local_classes(class);
    }

    /// Resolves and checks a class that was just declared, and those within it, while the variables
    /// that they can see are in scope.
    fn check_local_classes(&mut self, class: ClassId) {
        let declared = (class.0..self.symbols.classes.len() as u32).map(ClassId);
        let within: Vec<ClassId> =
            declared.filter(|&it| self.symbols.nesting(it).any(|it| it == class)).collect();
        within.iter().for_each(|&it| self.resolver().complete(it));
        within.iter().for_each(|&it| self.check_class(it));
    }

    /// `float x => float x * x` is an instance of a class that implements `FloatToFloat`.
    pub(super) fn functor(&mut self, functor: &'a ast::Functor, span: Span) -> Expr {
        let param = functor.param.as_ref().map_or(Ty::Void, |param| self.value_ty(&param.ty));
        let scope = self.cx().class;
        let result = self.resolver().ty(&functor.result, scope);
        if [param, result].contains(&Ty::Error) {
            return Expr::error(span);
        }
        let word = |ty: Ty| {
            let keyword = ty.keyword().unwrap_or("object");
            keyword[..1].to_uppercase() + &keyword[1..]
        };
        let name = format!(
            "{}To{}{}",
            word(param),
            word(result),
            if functor.generator { "Generator" } else { "" }
        );
        let Some(interface) = self.symbols.library_class(&name) else {
            return self.error(span, format!("there is no function type `{name}`"));
        };
        let class = self.subclass(interface, span);
        let declared = &self.symbols[self.symbols[interface].methods[0]];
        let (name, params) = (declared.name, declared.params.clone());
        let method = self.symbols.add_code(class, name, params, Code::Functor(functor));
        (self.symbols[method].result, self.symbols[method].generator) = (result, functor.generator);
        self.symbols.list_method(method);
        self.finish_anonymous(class, Vec::new(), span)
    }

    pub(super) fn new_array(&mut self, ty: Ty, lengths: &'a [ast::Expr], span: Span) -> Expr {
        let mut code = Vec::new();
        let mut settled = Vec::new();
        for length in lengths {
            let length = self.expr_as(length, Ty::Int);
            settled.push(self.settle(length, &mut code));
        }
        code.push(self.nested_arrays(ty, &settled, span));
        Expr::seq(code, span)
    }

    fn nested_arrays(&mut self, ty: Ty, lengths: &[Expr], span: Span) -> Expr {
        let (Some((length, inner)), Some(element)) =
            (lengths.split_first(), self.symbols.element(ty))
        else {
            return Expr::error(span);
        };
        let array = Expr::new(Kind::NewArray(length.clone().into()), ty, span);
        if inner.is_empty() {
            return array;
        }
        let mut code = Vec::new();
        let array = self.keep(array, &mut code);
        let rows =
            Expr::new(Kind::Range(Expr::int(1, span).into(), length.clone().into()), Ty::Int, span);
        let row =
            rows.binary(crate::program::Arithmetic::SubInt, Expr::int(1, span), Ty::Int, span);
        code.push(
            self.nested_arrays(element, inner, span)
                .store(Place::Element(array.clone().into(), row.into()))
                .exhaust(),
        );
        code.push(array);
        Expr::seq(code, span)
    }

    /// `{a, b}` as a value of the array type `ty`.
    pub(super) fn array_of_values(&mut self, ty: Ty, values: &'a [ast::Expr], span: Span) -> Expr {
        let Some(element) = self.symbols.element(ty) else {
            let message =
                format!("braces make an array, but `{}` is needed here", self.name_of(ty));
            return if ty == Ty::Error { Expr::error(span) } else { self.error(span, message) };
        };
        let values = values.iter().map(|value| self.expr_as(value, element)).collect();
        self.filled_array(ty, values, span)
    }

    pub(super) fn filled_array(&mut self, ty: Ty, values: Vec<Expr>, span: Span) -> Expr {
        if ty == Ty::Error {
            return Expr::error(span);
        }
        let mut code = Vec::new();
        let array =
            Expr::new(Kind::NewArray(Expr::int(values.len() as i32, span).into()), ty, span);
        let array = self.keep(array, &mut code);
        for (position, value) in (0..).zip(values) {
            code.push(
                value.store(Place::Element(array.clone().into(), Expr::int(position, span).into())),
            );
        }
        code.push(array);
        Expr::seq(code, span)
    }
}
