//! What a pattern asks of its nodes: their types and their arguments.

use super::{Binding, Checker, names::Scope, pattern_conditions::Pending, patterns::Draft};
use crate::{
    hir::{Expr, Kind},
    program::{ClassId, FieldId, Part, Ty, Var},
    source::Span,
    syntax::ast::{self, ExprKind, NodeTestKind},
};

/// What the first test of a node pattern makes of it.
enum Head {
    /// A node of the pattern that was named before.
    Known(Var),
    Given(String, Expr),
    /// A node of a class that stands for itself.
    Typed(ClassId),
    /// A node that wraps a value of a type.
    Wrapper(Ty),
}

type Arguments<'a> = Option<Vec<Option<&'a ast::Expr>>>;

fn arguments(args: &Option<Vec<Option<ast::Expr>>>) -> Arguments<'_> {
    args.as_ref().map(|args| args.iter().map(Option::as_ref).collect())
}

impl<'a> Checker<'a> {
    pub(super) fn node_pattern(
        &mut self,
        draft: &mut Draft<'a>,
        node: &'a ast::NodePattern,
        context: bool,
        parts: &mut Vec<Part>,
    ) -> Var {
        let mut matched: Option<(Var, Option<Expr>)> = None;
        for test in &node.tests {
            let span = test.span;
            let head = self.head(draft, test);
            let (var, value) = match matched.take() {
                None => self.introduce(draft, head, context, span, parts),
                Some((var, value)) => (var, self.narrow(draft, var, head, span, parts).or(value)),
            };
            self.further_tests(draft, test, var, value.as_ref(), parts);
            matched = Some((var, value));
        }
        let (var, value) = matched.expect("a node pattern has a test");
        for other in &node.may_equal {
            match self.labelled_node(draft, &other.name) {
                Some(other) => draft.pattern.may_coincide.push((var, other)),
                None => {
                    _ = self.error(
                        other.span,
                        format!("no node before this one is labelled `{}`", other.name),
                    )
                }
            }
        }
        if let Some(label) = &node.label
            && self.labelled_node(draft, &label.name).is_some_and(|other| other != var)
        {
            self.doubt_second_label(label);
        }
        match (&node.label, value) {
            (Some(label), Some(value)) => self.bind_value(draft, var, &label.name, value, parts),
            (Some(label), None) => self
                .cx_mut()
                .scope
                .push(Binding::Variable(&label.name, draft.nodes[usize::from(var)])),
            (None, _) => {}
        }
        var
    }

    fn labelled_node(&self, draft: &Draft, name: &str) -> Option<Var> {
        let labelled = match self.find_variable(name) {
            Some((Scope::Variable(depth, _, local), _)) if depth + 1 == self.contexts.len() => {
                draft.nodes.iter().position(|&it| it == local)
            }
            _ => None,
        };
        labelled
            .map(|var| var as Var)
            .or_else(|| draft.given.iter().find(|it| it.0 == name).map(|it| it.1))
    }

    fn head(&mut self, draft: &Draft, test: &'a ast::NodeTest) -> Head {
        let (span, node) = (test.span, self.symbols.known("Node"));
        let of_type = |checker: &Self, ty: Ty| match ty {
            Ty::Class(class)
                if checker.symbols.is_node(ty) || checker.symbols[class].is_interface =>
            {
                Head::Typed(class)
            }
            _ => Head::Wrapper(ty),
        };
        let of_value = |checker: &Self, name: &str, value: Expr| match of_type(checker, value.ty) {
            Head::Typed(_) => Head::Given(name.into(), value),
            wrapper => wrapper,
        };
        match &test.kind {
            NodeTestKind::Any | NodeTestKind::Condition(_) => Head::Typed(node),
            NodeTestKind::Root => match self.labelled_node(draft, "^") {
                Some(var) => Head::Known(var),
                None => Head::Given("^".into(), Expr::new(Kind::Root, Ty::Class(node), span)),
            },
            NodeTestKind::Type { ty, .. } => Head::Wrapper(self.value_ty(ty)),
            NodeTestKind::Value(value) => {
                let value = self.value(value);
                of_value(self, "", value)
            }
            NodeTestKind::Named { name, args } => {
                let (first, written) = (&name.segments[0], name.to_string());
                let class = self
                    .find_class(&name.segments)
                    .filter(|_| args.is_some() || !self.is_local(&first.name));
                if let Some(class) = class {
                    return of_type(self, Ty::Class(class));
                }
                if let Some(var) = self.labelled_node(draft, &written).filter(|_| args.is_none()) {
                    return Head::Known(var);
                }
                if let Some(value) = args.is_none().then(|| self.variable(first)).flatten() {
                    let value = name.segments[1..]
                        .iter()
                        .fold(value, |object, name| self.field_of(object, name));
                    self.doubt_bare_condition(name, value.ty);
                    return of_value(self, &written, value);
                }
                if let Some(class) = self.predicate_class(name) {
                    return Head::Typed(class);
                }
                let scope = self.cx().class;
                let error =
                    self.resolver().unknown_type(&name.segments, scope, "module or variable");
                Head::Wrapper(self.report(error).ty)
            }
        }
    }

    /// The class that a name means. That of a file is never meant, as no node can be one.
    fn pattern_class(&mut self, name: &ast::Path) -> Option<ClassId> {
        self.find_class(&name.segments).filter(|&it| !self.symbols[it].is_file)
    }

    /// The type of node that a boolean method of this name takes first.
    fn predicate_class(&self, name: &ast::Path) -> Option<ClassId> {
        let mut methods =
            self.method_scopes(&name.to_string()).into_iter().flat_map(|(_, methods)| methods);
        methods.find_map(|it| {
            let node = *self.symbols[it].params.first()?;
            node.class()
                .filter(|_| self.symbols[it].result == Ty::Boolean && self.symbols.is_node(node))
        })
    }

    pub(super) fn wrapper_class(&self, ty: Ty) -> ClassId {
        let name = ty.keyword().filter(|_| ty.is_primitive()).unwrap_or("object");
        self.symbols.known(&format!("{}{}Node", name[..1].to_uppercase(), &name[1..]))
    }

    /// The variable for a node pattern, and the value that it wraps.
    fn introduce(
        &mut self,
        draft: &mut Draft<'a>,
        head: Head,
        context: bool,
        span: Span,
        parts: &mut Vec<Part>,
    ) -> (Var, Option<Expr>) {
        match head {
            Head::Known(var) => {
                draft.pattern.variables[usize::from(var)].context &= context;
                (var, None)
            }
            Head::Typed(class) => (self.new_variable(draft, class, context, parts), None),
            Head::Given(name, value) => {
                let class = value.ty.class().expect("a given node has a class");
                let var = self.new_variable(draft, class, context, parts);
                let variable = &mut draft.pattern.variables[usize::from(var)];
                (variable.given, variable.class) = (true, self.symbols.known("Node"));
                draft.setup.push(value.store_in(draft.nodes[usize::from(var)]));
                draft.given.extend((!name.is_empty()).then_some((name, var)));
                (var, None)
            }
            Head::Wrapper(ty) => {
                let var = self.new_variable(draft, self.wrapper_class(ty), context, parts);
                if ty == Ty::Error {
                    self.cx_mut().locals[draft.nodes[usize::from(var)].0 as usize].ty = Ty::Error;
                }
                (var, Some(self.unwrapped(draft, var, self.node_of(draft, var, span), ty, parts)))
            }
        }
    }

    fn unwrapped(
        &mut self,
        draft: &mut Draft,
        var: Var,
        wrapper: Expr,
        ty: Ty,
        parts: &mut Vec<Part>,
    ) -> Expr {
        let value = self.known_field(wrapper, "value");
        if let Ty::Class(class) = ty {
            Self::test(
                draft,
                var,
                Expr::new(Kind::InstanceOf(value.clone().into(), class), Ty::Boolean, value.span),
                parts,
            );
        }
        value.retyped(ty)
    }

    fn test(draft: &mut Draft, var: Var, code: Expr, parts: &mut Vec<Part>) {
        parts.push(Part::Test { id: draft.ask(code), needs: vec![var] });
    }

    /// A further test after `&`.
    fn narrow(
        &mut self,
        draft: &mut Draft<'a>,
        var: Var,
        head: Head,
        span: Span,
        parts: &mut Vec<Part>,
    ) -> Option<Expr> {
        let node = self.node_of(draft, var, span);
        let class = match head {
            Head::Typed(class) => class,
            Head::Wrapper(ty) => self.wrapper_class(ty),
            Head::Known(_) | Head::Given(..) => {
                self.error_with_hint(
                    span,
                    "a variable can only come first among the tests of a node",
                    "write it before the `&`",
                );
                return None;
            }
        };
        if !self.widens(node.ty, Ty::Class(class)) {
            Self::test(
                draft,
                var,
                Expr::new(Kind::InstanceOf(node.clone().into(), class), Ty::Boolean, span),
                parts,
            );
        }
        if self.widens(Ty::Class(class), node.ty) && node.ty != Ty::Error {
            self.cx_mut().locals[draft.nodes[usize::from(var)].0 as usize].ty = Ty::Class(class);
        }
        let Head::Wrapper(ty) = head else { return None };
        Some(self.unwrapped(draft, var, node.retyped(Ty::Class(class)), ty, parts))
    }

    /// What a test asks beyond the type of its node.
    fn further_tests(
        &mut self,
        draft: &mut Draft<'a>,
        test: &'a ast::NodeTest,
        var: Var,
        wrapped: Option<&Expr>,
        parts: &mut Vec<Part>,
    ) {
        let (name, args) = match &test.kind {
            NodeTestKind::Any | NodeTestKind::Root => return,
            NodeTestKind::Condition(condition) => {
                return parts.push(draft.postpone(Pending::Condition(condition)));
            }
            NodeTestKind::Value(expected) => {
                return parts
                    .extend(wrapped.map(|value| {
                        draft.postpone(Pending::Equals(var, value.clone(), expected))
                    }));
            }
            NodeTestKind::Type { args, .. } => (None, arguments(args)),
            NodeTestKind::Named { name, args } => (Some(name), arguments(args)),
        };
        let is_variable =
            name.is_some_and(|name| args.is_none() && self.is_local(&name.segments[0].name));
        let class = name.filter(|_| !is_variable).and_then(|name| self.pattern_class(name));
        match (name, class, wrapped) {
            (Some(name), None, Some(value)) if args.is_none() && value.ty != Ty::Error => {
                let expected = self.name(&name.segments[0]);
                let expected = name.segments[1..]
                    .iter()
                    .fold(expected, |object, name| self.field_of(object, name));
                let equal = self.same_value(value.clone(), expected, test.span);
                Self::test(draft, var, equal, parts);
            }
            (_, _, Some(value)) => {
                let args = args.unwrap_or_default();
                if args.len() > 1 && value.ty != Ty::Error {
                    self.error(test.span, "a node that wraps a value has one argument");
                }
                args.into_iter()
                    .flatten()
                    .for_each(|arg| self.argument(draft, var, value.clone(), arg, parts));
            }
            (_, Some(class), None) => {
                self.node_arguments(draft, var, class, args.as_deref(), test.span, parts)
            }
            (Some(name), None, None)
                if args.is_some() || self.find_variable(&name.segments[0].name).is_none() =>
            {
                let args = args.into_iter().flatten().flatten().collect();
                parts.push(draft.postpone(Pending::Predicate(var, &name.segments[0], args)));
            }
            _ => {}
        }
    }

    /// `T(a, b)`: binds or compares the parameters of a module.
    pub(super) fn node_arguments(
        &mut self,
        draft: &mut Draft<'a>,
        var: Var,
        class: ClassId,
        args: Option<&[Option<&'a ast::Expr>]>,
        span: Span,
        parts: &mut Vec<Part>,
    ) {
        let args = args.unwrap_or_default();
        let owner = self
            .symbols
            .lineage(class)
            .find(|&it| !self.symbols[it].params.is_empty())
            .unwrap_or(class);
        let params: Vec<FieldId> = self.symbols[owner].params.clone();
        // The library's types can be matched by their first parameters, as `F(x)` is.
        let fits = args.is_empty()
            || args.len() == params.len()
            || args.len() < params.len() && self.symbols[owner].is_library;
        if !fits {
            let (name, plural) =
                (self.symbols[class].name, if params.len() == 1 { "" } else { "s" });
            let names: Vec<&str> = params.iter().map(|&it| self.symbols[it].name).collect();
            let message = format!(
                "the module `{name}` has {} parameter{plural}, but the pattern gives {}",
                params.len(),
                args.len()
            );
            let hint = match names.is_empty() {
                true => format!("write `{name}` alone, or add parameters where it is declared"),
                false => format!(
                    "write `{name}({})`, with `.` for those that do not matter",
                    names.join(", ")
                ),
            };
            self.error_with_hint(span, message, hint);
        }
        for (position, arg) in
            args.iter().enumerate().filter_map(|(position, arg)| Some((position, (*arg)?)))
        {
            let value = match params.get(position).filter(|_| fits) {
                Some(&field) => {
                    self.node_of(draft, var, arg.span).field(field, self.symbols[field].ty)
                }
                None => Expr::error(arg.span),
            };
            self.argument(draft, var, value, arg, parts);
        }
    }

    fn argument(
        &mut self,
        draft: &mut Draft<'a>,
        var: Var,
        value: Expr,
        arg: &'a ast::Expr,
        parts: &mut Vec<Part>,
    ) {
        match &arg.kind {
            ExprKind::Name(name) if !self.is_local(&name.name) => {
                self.bind_value(draft, var, &name.name, value, parts)
            }
            _ => parts.push(draft.postpone(Pending::Equals(var, value, arg))),
        }
    }

    fn bind_value(
        &mut self,
        draft: &mut Draft,
        var: Var,
        name: &'a str,
        value: Expr,
        parts: &mut Vec<Part>,
    ) {
        let (local, span) = (self.bind(name, value.ty), value.span);
        draft.depends.insert(local, vec![var]);
        draft.values.push(local);
        Self::test(draft, var, Expr::block(vec![value.store_in(local)], span), parts);
    }
}
