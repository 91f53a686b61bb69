//! Statements. The loops and `switch` also serve the right sides of rules.

use super::{Checker, Exit};
use crate::{
    hir::{Expr, Kind},
    program::Ty,
    source::Span,
    syntax::ast::{self, ForHeader, Modifier, StmtKind},
};

impl<'a> Checker<'a> {
    pub(super) fn block(&mut self, statements: &'a [ast::Stmt], span: Span) -> Expr {
        self.scoped(|it| it.statements(statements, span))
    }

    /// Statements whose variables stay in scope.
    pub(super) fn statements(&mut self, statements: &'a [ast::Stmt], span: Span) -> Expr {
        Expr::block(statements.iter().map(|statement| self.statement(statement)).collect(), span)
    }

    pub(super) fn statement(&mut self, statement: &'a ast::Stmt) -> Expr {
        let span = statement.span;
        match &statement.kind {
            StmtKind::Variables(variables) => Expr::block(
                self.variables(variables).into_iter().map(Expr::exhaust).collect(),
                span,
            ),
            StmtKind::Class(class) => {
                self.local_class(class);
                Expr::nothing(span)
            }
            _ => self.scoped(|it| it.command(statement, None)).exhaust(),
        }
    }

    pub(super) fn variables(&mut self, variables: &'a ast::Variables) -> Vec<Expr> {
        let is_final =
            variables.modifiers.has(Modifier::Final) || variables.modifiers.has(Modifier::Const);
        let declare = |declarator: &'a ast::Declarator| {
            let ty = self.value_ty(&declarator.ty);
            let value = match &declarator.init {
                Some(init) => self.scoped(|it| it.expr_as(init, ty)),
                None => Expr::constant(0, ty, declarator.span),
            };
            let constant = (is_final && declarator.init.is_some())
                .then(|| self.evaluate(&value, None))
                .flatten();
            let local = self.declare(&declarator.name, ty);
            self.cx_mut().locals[local.0 as usize].constant = constant;
            value.store_in(local)
        };
        variables.declarators.iter().map(declare).collect()
    }

    /// A statement that declares nothing, and that may bear a label.
    fn command(&mut self, statement: &'a ast::Stmt, name: Option<&'a str>) -> Expr {
        let span = statement.span;
        match &statement.kind {
            StmtKind::Empty => Expr::nothing(span),
            StmtKind::Variables(_) | StmtKind::Class(_) => self.statement(statement),
            StmtKind::Block(block) => self.block(&block.stmts, span),
            StmtKind::Rules(rules) => self.rule_block(rules),
            StmtKind::Expr(expr) => {
                let checked = self.effect(expr);
                self.doubt_unused(expr, &checked);
                checked
            }
            StmtKind::ThisCall(_) | StmtKind::SuperCall { .. } => {
                self.error(span, "another constructor can only be called first in a constructor")
            }
            StmtKind::If { condition, then, otherwise } => {
                if otherwise.is_none() {
                    self.doubt_empty(then);
                }
                let (condition, then) =
                    (self.condition(condition), self.scoped(|it| it.statement(then)));
                let otherwise =
                    otherwise.as_ref().map_or_else(|| Expr::nothing(span), |it| self.statement(it));
                condition.select(then, otherwise, Ty::Void)
            }
            StmtKind::While { condition, body } => {
                self.repeat(name, Some(condition), &[], span, |it| it.statement(body))
            }
            StmtKind::Do { body, condition } => {
                self.do_while(name, condition, span, |it| it.statement(body))
            }
            StmtKind::For { header, body } => {
                self.for_loop(name, header, span, |it| it.statement(body))
            }
            StmtKind::Switch { value, cases } => {
                self.switch(value, cases, span, |it, body| it.statements(body, span))
            }
            StmtKind::Labeled { label, body } => {
                let leave = self.label();
                let exit = Exit { name: Some(&label.name), leave, repeat: None };
                self.within(exit, |it| it.command(body, Some(&label.name)))
                    .exhaust()
                    .labelled(leave)
            }
            StmtKind::Break(label) => self.jump(label.as_ref(), false, span),
            StmtKind::Continue(label) => self.jump(label.as_ref(), true, span),
            StmtKind::Return(value) => self.exit(value.as_ref(), false, span),
            StmtKind::Yield(value) => self.exit(value.as_ref(), true, span),
            StmtKind::Throw(exception) => {
                let exception = self.expr_as(exception, self.symbols.known_ty("Throwable"));
                Expr::statement(Kind::Throw(exception.into()), span)
            }
            StmtKind::Try { body, catches, finally } => {
                self.try_statement(body, catches, finally.as_ref(), span)
            }
            // A model has one thread.
            StmtKind::Synchronized { lock, body } => {
                Expr::block(vec![self.value(lock), self.block(&body.stmts, span)], span)
            }
            // Java checks assertions only when asked to, and GroIMP does not ask.
            StmtKind::Assert { condition, message } => {
                self.condition(condition);
                message.iter().for_each(|message| _ = self.value(message));
                Expr::nothing(span)
            }
        }
    }

    pub(super) fn within(&mut self, exit: Exit<'a>, check: impl FnOnce(&mut Self) -> Expr) -> Expr {
        self.cx_mut().exits.push(exit);
        let checked = self.scoped(check);
        self.cx_mut().exits.pop();
        checked
    }

    /// The body of a loop, and the label that leaves the loop.
    pub(super) fn loop_body(
        &mut self,
        name: Option<&'a str>,
        body: impl FnOnce(&mut Self) -> Expr,
    ) -> (Expr, crate::hir::Label) {
        let (leave, repeat) = (self.label(), self.label());
        (self.within(Exit { name, leave, repeat: Some(repeat) }, body).labelled(repeat), leave)
    }

    pub(super) fn repeat(
        &mut self,
        name: Option<&'a str>,
        condition: Option<&'a ast::Expr>,
        update: &'a [ast::Expr],
        span: Span,
        body: impl FnOnce(&mut Self) -> Expr,
    ) -> Expr {
        let condition = condition.map(|condition| self.condition(condition));
        let (body, leave) = self.loop_body(name, body);
        let test = condition.map(|it| it.not().then(Expr::leave(leave, span)).exhaust());
        let round =
            test.into_iter().chain([body]).chain(update.iter().map(|it| self.effect(it).exhaust()));
        Expr::statement(Kind::Loop(Expr::block(round.collect(), span).into()), span).labelled(leave)
    }

    pub(super) fn do_while(
        &mut self,
        name: Option<&'a str>,
        condition: &'a ast::Expr,
        span: Span,
        body: impl FnOnce(&mut Self) -> Expr,
    ) -> Expr {
        let (body, leave) = self.loop_body(name, body);
        let test = self.condition(condition).not().then(Expr::leave(leave, span)).exhaust();
        Expr::statement(Kind::Loop(Expr::block(vec![body, test], span).into()), span)
            .labelled(leave)
    }

    pub(super) fn for_loop(
        &mut self,
        name: Option<&'a str>,
        header: &'a ForHeader,
        span: Span,
        body: impl FnOnce(&mut Self) -> Expr,
    ) -> Expr {
        let next = match header {
            ForHeader::Classic { init, condition, update } => {
                let init = self.statements(init, span);
                return Expr::block(
                    vec![init, self.repeat(name, condition.as_ref(), update, span, body)],
                    span,
                );
            }
            ForHeader::Generator(source) => {
                let source = self.expr(source);
                if source.generates || source.ty == Ty::Error {
                    source
                } else {
                    self.elements(source, span)
                }
            }
            ForHeader::Each { ty, name, source, .. } => self.next_value(ty.as_ref(), name, source),
        };
        let (body, leave) = self.loop_body(name, body);
        Expr::block(vec![next, body], span).exhaust().labelled(leave)
    }

    /// The head of `for (T name : source)`.
    fn next_value(
        &mut self,
        ty: Option<&ast::Type>,
        name: &'a ast::Ident,
        source: &'a ast::Expr,
    ) -> Expr {
        let mut value = self.value(source);
        let span = value.span;
        // `for (n : 5)` with a number `n` is a range without parentheses.
        if ty.is_none() && !value.generates && value.ty.is_integral() {
            let from = self.name(name);
            let (from, to) = (self.convert(from, Ty::Int), self.convert(value, Ty::Int));
            return Expr::new(Kind::Range(from.into(), to.into()), Ty::Int, span);
        }
        let declared = ty.map(|ty| self.value_ty(ty));
        let is_collection = self.symbols.element(value.ty).is_some()
            && declared.is_some_and(|it| !self.widens(value.ty, it));
        if value.ty != Ty::Error && (!value.generates || is_collection) {
            value = self.elements(value, span);
        }
        let ty = declared.unwrap_or(value.ty);
        // Collections have no element types, so a loop over one casts.
        let value = if value.ty.is_reference() {
            self.cast(value, ty, span)
        } else {
            self.convert(value, ty)
        };
        match self.find_variable(&name.name) {
            Some((super::names::Scope::Variable(depth, _, local), _))
                if declared.is_none() && depth + 1 == self.contexts.len() =>
            {
                self.convert(value, self.get(local, span).ty).store_in(local)
            }
            _ => value.store_in(self.declare(name, ty)),
        }
    }

    pub(super) fn switch<T>(
        &mut self,
        value: &'a ast::Expr,
        cases: &'a [ast::Case<T>],
        span: Span,
        mut body: impl FnMut(&mut Self, &'a [T]) -> Expr,
    ) -> Expr {
        let value = self.expr(value);
        if self.symbols.is_known(value.ty, "String") {
            let hint = "write `if (s.equals(\"...\"))` for each case";
            return self.error_with_hint(value.span, "XL has no `switch` on strings", hint);
        }
        let (value, leave) = (self.convert(value, Ty::Int), self.label());
        let check = |checker: &mut Self| {
            let mut arms: Vec<(Option<u64>, Expr)> = Vec::new();
            for case in cases {
                let label = case.value.as_ref().map(|label| checker.case_label(label));
                let code = body(checker, &case.body);
                match label {
                    Some(None) => {}
                    _ if arms.iter().any(|arm| arm.0 == label.flatten()) => {
                        _ = checker.error(case.span, "this label is used twice")
                    }
                    _ => arms.push((label.flatten(), code)),
                }
            }
            Expr::statement(Kind::Switch(value.into(), arms), span)
        };
        self.within(Exit { name: None, leave, repeat: None }, check).exhaust().labelled(leave)
    }

    fn case_label(&mut self, label: &'a ast::Expr) -> Option<u64> {
        let checked = self.expr_as(label, Ty::Int);
        let value = self.evaluate(&checked, Some(label.span));
        if value.is_none() && checked.ty != Ty::Error {
            self.error_with_hint(
                label.span,
                "a `case` needs a constant",
                "declare it with `const`, or use `if`",
            );
        }
        value
    }

    pub(super) fn jump(&mut self, label: Option<&ast::Ident>, repeats: bool, span: Span) -> Expr {
        let found = self.cx().exits.iter().rev().find_map(|exit| {
            let fits = match label {
                Some(label) => exit.name == Some(&label.name),
                // A labelled block is left only by name.
                None => exit.repeat.is_some() || exit.name.is_none(),
            };
            if repeats { exit.repeat } else { Some(exit.leave) }.filter(|_| fits)
        });
        match (found, label) {
            (Some(target), _) => Expr::leave(target, span),
            (None, Some(label)) => self.error(
                label.span,
                format!("there is no loop labelled `{}` around this", label.name),
            ),
            (None, None) => self.error(
                span,
                format!("`{}` is outside any loop", if repeats { "continue" } else { "break" }),
            ),
        }
    }

    /// `return` or `yield`.
    fn exit(&mut self, value: Option<&'a ast::Expr>, yields: bool, span: Span) -> Expr {
        let (result, generator) = (self.cx().result, self.cx().generator);
        let wanted = if generator && !yields { Ty::Void } else { result };
        let value = match (value, wanted) {
            _ if yields && !generator => {
                return self.error_with_hint(
                    span,
                    "only a generator method can `yield`",
                    "put `*` after its result type, as in `int* f()`",
                );
            }
            (None, Ty::Void | Ty::Error) => Expr::nothing(span),
            (None, _) => {
                return self.error(
                    span,
                    format!("a value of type `{}` is needed here", self.name_of(wanted)),
                );
            }
            (Some(value), Ty::Void) => {
                let checked = self.expr(value);
                if !matches!(checked.ty, Ty::Void | Ty::Error) {
                    let hint = if generator {
                        "a generator gives its values with `yield`"
                    } else {
                        "declare its result type in place of `void`"
                    };
                    return self.error_with_hint(value.span, "this method returns no value", hint);
                }
                checked
            }
            (Some(value), _) => {
                let checked = self.expr_as(value, wanted);
                if checked.generates && self.cx().is_snippet {
                    return self.error_with_hint(
                        value.span,
                        "this yields many values, but a record takes one",
                        "put it in `sum(...)`, `mean(...)` or `first(...)`",
                    );
                }
                checked
            }
        };
        Expr::statement(
            if yields { Kind::Yield(value.into()) } else { Kind::Return(value.into()) },
            span,
        )
    }

    fn try_statement(
        &mut self,
        body: &'a ast::Block,
        catches: &'a [ast::Catch],
        finally: Option<&'a ast::Block>,
        span: Span,
    ) -> Expr {
        let body = self.block(&body.stmts, body.span);
        let throwable = self.symbols.known_ty("Throwable");
        let handlers = catches.iter().filter_map(|catch| {
            self.scoped(|it| {
                let ty = it.value_ty(&catch.param.ty);
                if !it.widens(ty, throwable) {
                    it.error(
                        catch.param.ty.span,
                        format!("`{}` is not an exception", it.name_of(ty)),
                    );
                }
                let (local, code) =
                    (it.declare(&catch.param.name, ty), it.block(&catch.body.stmts, catch.span));
                Some((ty.class()?, local, code))
            })
        });
        let guarded = Expr::statement(Kind::Try(body.into(), handlers.collect()), span);
        match finally {
            Some(finally) => Expr::statement(
                Kind::Finally(guarded.into(), self.block(&finally.stmts, finally.span).into()),
                span,
            ),
            None => guarded,
        }
    }
}
