//! Calls of methods.

use super::{
    Checker, THIS,
    names::{Qualifier, Scope},
    overloads::{Choice, Fit},
};
use crate::{
    diagnostic::{Diagnostic, nearest},
    hir::{Expr, Kind},
    program::{Arithmetic, ClassId, Operation, Ty},
    source::Span,
    symbols::{Code, MethodId, has},
    syntax::ast::{self, ExprKind, Modifier},
};

impl<'a> Checker<'a> {
    pub(super) fn values(&mut self, args: &'a [ast::Expr]) -> Vec<Expr> {
        args.iter().map(|arg| self.value(arg)).collect()
    }

    /// The methods of a name in each scope that has any, innermost first. Imports have no scope.
    pub(super) fn method_scopes(&self, name: &str) -> Vec<(Option<Scope<'a>>, Vec<MethodId>)> {
        let methods_of = |class| self.symbols.find_methods(class, name, self.file());
        let lexical = self.scopes().filter_map(|scope| match scope {
            Scope::Variable(..) => None,
            Scope::Object(.., class) | Scope::Class(class) => {
                Some((Some(scope), methods_of(class)))
            }
        });
        let imported = self.static_imports(name).map(|classes| {
            let having = classes.into_iter().filter(|&class| {
                self.symbols
                    .lineage(class)
                    .any(|it| self.symbols[it].methods_by_name.contains_key(name))
            });
            let mut methods: Vec<MethodId> =
                having.flat_map(methods_of).filter(|&it| self.symbols[it].is_static).collect();
            methods.sort_unstable();
            methods.dedup();
            (None, methods)
        });
        lexical.chain(imported).filter(|(_, methods)| !methods.is_empty()).collect()
    }

    pub(super) fn call(
        &mut self,
        target: Option<&'a ast::Expr>,
        name: &ast::Ident,
        args: &'a [ast::Expr],
        span: Span,
    ) -> Expr {
        let Some(target) = target else {
            let names = self.cx().scope.len();
            let args = self.values(args);
            let generated = args.iter().any(|arg| arg.generates);
            let call = self.call_by_name(name, args, span);
            // The labels of a query end with the aggregate that uses it up.
            if generated && !call.generates {
                self.cx_mut().scope.truncate(names);
            }
            return call;
        };
        if let ExprKind::Super(_) = target.kind {
            return self.call_super(target, name, args, span);
        }
        let qualifier = self.qualifier(target);
        let args = self.values(args);
        match qualifier {
            Qualifier::Value(object) => self.call_method(object, name, args, span),
            Qualifier::Class(class) => self.call_on_class(class, name, args, span),
        }
    }

    pub(super) fn call_by_name(
        &mut self,
        name: &ast::Ident,
        mut args: Vec<Expr>,
        span: Span,
    ) -> Expr {
        let scopes = self.method_scopes(&name.name);
        let types: Vec<Ty> = args.iter().map(|arg| arg.ty).collect();
        let mut closest = None;
        for (scope, methods) in &scopes {
            if methods
                .iter()
                .any(|&it| self.symbols.is_known(Ty::Class(self.symbols[it].class), "Operators"))
            {
                match self.aggregate(&name.name, args, span) {
                    Ok(aggregate) => return aggregate,
                    Err(unused) => args = unused,
                }
            }
            // An inner scope hides an outer one only if it has a method that fits.
            if !matches!(self.choose(methods, &types), Choice::None) {
                closest = Some((*scope, methods));
                break;
            }
        }
        let Some((scope, methods)) =
            closest.or(scopes.first().map(|(scope, methods)| (*scope, methods)))
        else {
            return self.call_variable(name, args, span);
        };
        let Some(fit) =
            self.choose_or_report(methods, &args, &format!("`{}`", name.name), name.span)
        else {
            return Expr::error(span);
        };
        let receiver = scope
            .filter(|_| !self.symbols[fit.method].is_static)
            .map(|scope| self.receiver(scope, name));
        self.apply(fit, receiver, args, span)
    }

    /// `f(x)` where `f` is no method, but may be an object with `operator()`.
    fn call_variable(&mut self, name: &ast::Ident, args: Vec<Expr>, span: Span) -> Expr {
        if let Some(callee) = self.variable(name) {
            return self.overloaded_or_report(
                "()",
                [callee].into_iter().chain(args).collect(),
                span,
            );
        }
        let error = Diagnostic::error(name.span, format!("there is no method `{}`", name.name));
        let classes = self.scopes().filter_map(|scope| match scope {
            Scope::Variable(..) => None,
            Scope::Object(.., class) | Scope::Class(class) => Some(class),
        });
        let classes: Vec<ClassId> =
            classes.chain(self.static_imports("").into_iter().flatten()).collect();
        let hint = if self.find_class(core::slice::from_ref(name)).is_some() {
            Some(format!("outside a rule's right side, write `new {}(...)`", name.name))
        } else if name.name == "printf" {
            Some("write `print(String.format(...))`".into())
        } else {
            let imported = self.import_hint(|it| {
                self.symbols[it].methods_by_name.contains_key(name.name.as_str())
            });
            imported.or_else(|| self.similar_method(&name.name, &classes))
        };
        self.report(hint.into_iter().fold(error, Diagnostic::hint))
    }

    fn similar_method(&self, name: &str, classes: &[ClassId]) -> Option<String> {
        let owners = classes.iter().flat_map(|&class| self.symbols.supertypes(class));
        let names =
            owners.flat_map(|owner| &self.symbols[owner].methods).map(|&it| self.symbols[it].name);
        nearest(name, names).map(|similar| format!("did you mean `{similar}`?"))
    }

    pub(super) fn choose_member(
        &mut self,
        ty: Ty,
        name: &ast::Ident,
        args: &[Expr],
    ) -> Option<Fit> {
        let class = ty.class();
        let methods = class
            .map(|it| self.symbols.find_methods(it, &name.name, self.file()))
            .unwrap_or_default();
        if !methods.is_empty() {
            return self.choose_or_report(&methods, args, &format!("`{}`", name.name), name.span);
        }
        if ty != Ty::Error {
            let error = Diagnostic::error(
                name.span,
                format!("`{}` has no method `{}`", self.name_of(ty), name.name),
            );
            let hint = match self.symbols.element(ty) {
                Some(_) if matches!(&*name.name, "length" | "size") => {
                    Some("write `.length`, without parentheses".into())
                }
                _ => self.similar_method(&name.name, class.as_slice()),
            };
            self.report(hint.into_iter().fold(error, Diagnostic::hint));
        }
        None
    }

    pub(super) fn call_method(
        &mut self,
        object: Expr,
        name: &ast::Ident,
        args: Vec<Expr>,
        span: Span,
    ) -> Expr {
        let Some(fit) = self.choose_member(object.ty, name, &args) else {
            return Expr::error(span);
        };
        if self.symbols[fit.method].is_static {
            return Expr::seq(vec![object, self.apply(fit, None, args, span)], span);
        }
        let ty = object.ty;
        let call = self.apply(fit, Some(object), args, span);
        if name.name == "clone" && self.symbols.element(ty).is_some() {
            call.retyped(ty)
        } else {
            call
        }
    }

    fn call_on_class(
        &mut self,
        class: ClassId,
        name: &ast::Ident,
        mut args: Vec<Expr>,
        span: Span,
    ) -> Expr {
        let methods = self.symbols.find_methods(class, &name.name, self.file());
        if self.symbols.is_known(Ty::Class(class), "Operators") && !methods.is_empty() {
            match self.aggregate(&name.name, args, span) {
                Ok(aggregate) => return aggregate,
                Err(unused) => args = unused,
            }
        }
        match self.choose_member(Ty::Class(class), name, &args) {
            Some(fit) if self.symbols[fit.method].is_static => self.apply(fit, None, args, span),
            Some(_) => {
                let owner = &self.symbols[class];
                let message = format!("`{}` needs an instance of `{}`", name.name, owner.name);
                let hint = match owner.is_file {
                    true => format!(
                        "declare it `static`, or write `{}.INSTANCE.{}(...)`",
                        owner.name, name.name
                    ),
                    false => {
                        "name one instance before the dot, or declare the method `static`".into()
                    }
                };
                self.error_with_hint(name.span, message, hint)
            }
            None => Expr::error(span),
        }
    }

    /// Calls a static method that the language relies on the library to have.
    pub(super) fn call_static(
        &mut self,
        class: ClassId,
        name: &str,
        args: Vec<Expr>,
        span: Span,
    ) -> Expr {
        self.call_on_class(class, &ast::Ident { name: name.into(), span }, args, span)
    }

    pub(super) fn call_support(&mut self, name: &str, args: Vec<Expr>, span: Span) -> Expr {
        self.call_static(self.symbols.known("Support"), name, args, span)
    }

    fn call_super(
        &mut self,
        target: &'a ast::Expr,
        name: &ast::Ident,
        args: &'a [ast::Expr],
        span: Span,
    ) -> Expr {
        let (object, args) = (self.expr(target), self.values(args));
        let Some(fit) = self.choose_member(object.ty, name, &args) else {
            return Expr::error(span);
        };
        if matches!(self.symbols[fit.method].code, Code::Abstract) {
            return self.error(
                name.span,
                format!("`{}` is abstract in `{}`", name.name, self.name_of(object.ty)),
            );
        }
        let receiver = (!self.symbols[fit.method].is_static).then_some(object);
        let args = receiver.into_iter().chain(self.convert_arguments(fit, args, span)).collect();
        self.emit_call(fit.method, args, false, span)
    }

    /// Calls the method that was chosen.
    pub(super) fn apply(
        &mut self,
        fit: Fit,
        receiver: Option<Expr>,
        args: Vec<Expr>,
        span: Span,
    ) -> Expr {
        let value_ty = args.first().map_or(Ty::Void, |value| value.ty);
        let args = self.convert_arguments(fit, args, span);
        if fit.folds {
            self.fold_by_method(fit.method, value_ty, args, span)
        } else {
            self.invoke(fit.method, receiver, args, span)
        }
    }

    /// Calls a method with arguments that are of its parameters' types.
    pub(super) fn invoke(
        &mut self,
        method: MethodId,
        receiver: Option<Expr>,
        args: Vec<Expr>,
        span: Span,
    ) -> Expr {
        let info = &self.symbols[method];
        let operation = match (info.code, info.name) {
            (Code::Intrinsic, "min") => Arithmetic::new(Operation::Min, info.result),
            (Code::Intrinsic, "max") => Arithmetic::new(Operation::Max, info.result),
            (Code::Intrinsic, "pow") => Arithmetic::new(Operation::Pow, info.result),
            _ => None,
        };
        if let Some(operation) = operation {
            let [a, b] = <[Expr; 2]>::try_from(args).expect("the library declares two parameters");
            return a.binary(operation, b, info.result, span);
        }
        let is_sealed = has(info.modifiers, Modifier::Private)
            || has(info.modifiers, Modifier::Final)
            || has(self.symbols[info.class].modifiers(), Modifier::Final);
        let dispatch = receiver.is_some() && (!is_sealed || matches!(info.code, Code::Abstract));
        self.emit_call(method, receiver.into_iter().chain(args).collect(), dispatch, span)
    }

    pub(super) fn emit_call(
        &mut self,
        method: MethodId,
        args: Vec<Expr>,
        dispatch: bool,
        span: Span,
    ) -> Expr {
        let info = &self.symbols[method];
        let call = Expr::new(Kind::Call(method, args, dispatch), info.result, span);
        if info.generator { Expr::new(Kind::Iterate(call.into()), info.result, span) } else { call }
    }

    /// Calls a method of the compiler's own making on `this`.
    pub(super) fn call_on_this(&mut self, method: MethodId, args: Vec<Expr>, span: Span) -> Expr {
        let args = [self.get(THIS, span)].into_iter().chain(args).collect();
        self.emit_call(method, args, false, span)
    }
}
