//! Statements, and the loop headers and case labels that productions share with them.

use super::operators::assignment_operator;
use super::recovery::Content;
use super::{Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::syntax::ast::*;
use crate::syntax::lexer::Kind;

impl Parser<'_> {
    pub(in crate::syntax) fn lone_statements(&mut self) -> Vec<Stmt> {
        let mut stmts = Vec::new();
        self.parts(None, Content::Statements, |p| p.statement().map(|stmt| stmts.push(stmt)));
        stmts
    }

    pub(super) fn block(&mut self) -> Parsed<Block> {
        let start = self.position;
        let mut stmts = Vec::new();
        self.block_of(Content::Statements, |p| p.statement().map(|stmt| stmts.push(stmt)))?;
        Ok(Block { stmts, span: self.since(start) })
    }

    /// The statement under an `if`, a loop, a label or a `::>`.
    pub(super) fn body(&mut self) -> Parsed<Box<Stmt>> {
        self.nested(Self::statement).map(Box::new)
    }

    /// Whether the part that starts at `index` reads like a statement, judging by its beginning.
    pub(super) fn is_statement_at(&self, index: usize) -> bool {
        let token = self.token(index);
        if token.kind == Kind::Keyword {
            return matches!(
                token.text,
                "if" | "for" | "while" | "do" | "switch" | "try" | "return" | "throw" | "final"
            );
        }
        let Some(after) = self.after_typed_name(index).or(self.after_type(index)) else {
            return false;
        };
        let is_group = matches!(self.token(after).symbol(), b'(' | b'[');
        let after = self.partner(after).filter(|_| is_group).map_or(after, |close| close + 1);
        let operator = self.operator_at(after);
        operator == "."
            || (matches!(operator, "++" | "--") && self.token(after + 2).is(";"))
            || (is_group && operator == ";")
            || assignment_operator(operator).is_some()
    }

    fn statement(&mut self) -> Parsed<Stmt> {
        let start = self.position;
        let kind = self.statement_kind()?;
        Ok(Stmt { kind, span: self.since(start) })
    }

    fn statement_kind(&mut self) -> Parsed<StmtKind> {
        match self.current().symbol() {
            b'{' => return Ok(StmtKind::Block(self.block()?)),
            b'[' => return Ok(StmtKind::Rules(self.rule_block()?)),
            b';' => return self.semicolon().map(|()| StmtKind::Empty),
            _ => {}
        }
        if let Some(label) = self.label() {
            return Ok(StmtKind::Labeled { label, body: self.body()? });
        }
        if self.eat("if") {
            self.if_statement()
        } else if self.eat("for") {
            Ok(StmtKind::For { header: self.for_header()?, body: self.body()? })
        } else if self.eat("while") {
            Ok(StmtKind::While { condition: self.condition()?, body: self.body()? })
        } else if self.eat("switch") {
            self.switch_statement()
        } else if self.eat("try") {
            self.try_statement()
        } else if self.at("synchronized") && self.ahead(1).is("(") {
            self.advance(1);
            Ok(StmtKind::Synchronized { lock: self.condition()?, body: self.block()? })
        } else if self.has_modifiers_at(self.position) || self.is_class_at(self.position) {
            let start = self.position;
            let modifiers = self.modifiers()?;
            if self.is_class_at(self.position) {
                return Ok(StmtKind::Class(self.class(start, modifiers)?));
            }
            let variables = self.local_variables(start, modifiers)?;
            self.semicolon().map(|()| variables)
        } else {
            let kind = self.simple_statement()?;
            self.semicolon().map(|()| kind)
        }
    }

    /// A statement that ends in a semicolon, without it.
    fn simple_statement(&mut self) -> Parsed<StmtKind> {
        if self.eat("return") {
            Ok(StmtKind::Return(self.optional_value()?))
        } else if self.at_yield() && self.eat("yield") {
            Ok(StmtKind::Yield(self.optional_value()?))
        } else if self.eat("break") {
            Ok(StmtKind::Break(self.jump_label()?))
        } else if self.eat("continue") {
            Ok(StmtKind::Continue(self.jump_label()?))
        } else if self.eat("throw") {
            Ok(StmtKind::Throw(self.expression()?))
        } else if self.eat("assert") {
            let condition = self.expression_before_colon()?;
            let message = if self.eat(":") { Some(self.expression()?) } else { None };
            Ok(StmtKind::Assert { condition, message })
        } else if self.eat("do") {
            let body = self.body()?;
            self.expect("while")?;
            Ok(StmtKind::Do { body, condition: self.condition()? })
        } else if self.ahead(1).is("(") && self.eat("this") {
            Ok(StmtKind::ThisCall(self.arguments()?))
        } else if self.ahead(1).is("(") && self.eat("super") {
            Ok(StmtKind::SuperCall { outer: None, args: self.arguments()? })
        } else if self.at_local_declaration() {
            let start = self.position;
            let modifiers = self.modifiers()?;
            self.local_variables(start, modifiers)
        } else if self.at("else") {
            let error = Diagnostic::error(self.span_ahead(1), "this `else` belongs to no `if`");
            Err(self.report(error.hint("put several statements after an `if` in `{ }`")))
        } else {
            let expr = self.expression()?;
            if self.at_outer_super_call() {
                self.advance(2);
                return Ok(StmtKind::SuperCall { outer: Some(expr), args: self.arguments()? });
            }
            Ok(StmtKind::Expr(expr))
        }
    }

    pub(super) fn at_outer_super_call(&self) -> bool {
        self.at(".") && self.ahead(1).is("super") && self.ahead(2).is("(")
    }

    /// `yield` is also a natural name for a variable in a crop model.
    fn at_yield(&self) -> bool {
        self.at("yield") && self.is_xl() && {
            let next = self.operator_at(self.position + 1);
            let is_counted = matches!(next, "++" | "--") && self.ahead(3).is(";");
            !(matches!(next, "." | "[") || is_counted || assignment_operator(next).is_some())
        }
    }

    pub(super) fn at_local_declaration(&self) -> bool {
        match self.current().kind {
            Kind::Primitive(_) => {
                self.after_type(self.position).is_some_and(|after| !self.token(after).is("."))
            }
            Kind::Name => self.after_typed_name(self.position).is_some(),
            _ => self.at("void") && self.ahead(1).kind == Kind::Name,
        }
    }

    /// Whether a type, a name, parameters and a body follow.
    pub(super) fn at_method(&self) -> bool {
        let name =
            if self.at("void") { Some(self.position + 1) } else { self.after_type(self.position) };
        let close = name
            .filter(|&name| self.token(name + 1).is("("))
            .and_then(|name| self.partner(name + 1));
        close.is_some_and(|close| matches!(self.token(close + 1).symbol(), b'{' | b'['))
    }

    fn local_variables(&mut self, start: usize, modifiers: Modifiers) -> Parsed<StmtKind> {
        if self.at_method() {
            let error = Diagnostic::error(self.span_ahead(2), "a method cannot stand in a method");
            return Err(self.report(error.hint("move it after the end of this one")));
        }
        let ty = self.ty()?;
        Ok(StmtKind::Variables(self.declarators(start, modifiers, ty)?))
    }

    fn optional_value(&mut self) -> Parsed<Option<Expr>> {
        if self.at(";") || self.at("}") { Ok(None) } else { self.expression().map(Some) }
    }

    fn jump_label(&mut self) -> Parsed<Option<Ident>> {
        if self.current().kind == Kind::Name { self.ident().map(Some) } else { Ok(None) }
    }

    /// Reads an `else if` chain in a loop, so that its length does not count as nesting.
    fn if_statement(&mut self) -> Parsed<StmtKind> {
        let mut earlier = Vec::new();
        let mut kind = loop {
            let (condition, then) = (self.condition()?, self.body()?);
            if !self.eat("else") {
                break StmtKind::If { condition, then, otherwise: None };
            }
            if !self.eat("if") {
                break StmtKind::If { condition, then, otherwise: Some(self.body()?) };
            }
            self.link()?;
            earlier.push((condition, then, self.position - 1));
        };
        for (condition, then, next_if) in earlier.into_iter().rev() {
            let otherwise = Some(Box::new(Stmt { kind, span: self.since(next_if) }));
            kind = StmtKind::If { condition, then, otherwise };
        }
        Ok(kind)
    }

    pub(super) fn for_header(&mut self) -> Parsed<Box<ForHeader>> {
        self.enclosed("(", ")", Self::for_clauses).map(Box::new)
    }

    fn for_clauses(&mut self) -> Parsed<ForHeader> {
        let start = self.position;
        let modifiers = self.modifiers()?;
        let is_declaration = self.position > start || self.at_local_declaration();
        let ty = if is_declaration { Some(self.ty()?) } else { None };
        if let Some(name) = self.label() {
            return Ok(ForHeader::Each { modifiers, ty, name, source: self.expression()? });
        }
        let init = if let Some(ty) = ty {
            let variables = self.declarators(start, modifiers, ty)?;
            vec![Stmt { span: variables.span, kind: StmtKind::Variables(variables) }]
        } else if self.at(";") {
            Vec::new()
        } else {
            let mut exprs = self.separated(Self::expression)?;
            if exprs.len() == 1 && !self.at(";") {
                return Ok(ForHeader::Generator(exprs.remove(0)));
            }
            exprs.into_iter().map(|e| Stmt { span: e.span, kind: StmtKind::Expr(e) }).collect()
        };
        self.expect(";")?;
        let condition = self.optional_value()?;
        self.expect(";")?;
        let update = if self.at(")") { Vec::new() } else { self.separated(Self::expression)? };
        Ok(ForHeader::Classic { init, condition, update })
    }

    fn switch_statement(&mut self) -> Parsed<StmtKind> {
        let value = self.condition()?;
        let mut cases = Vec::new();
        self.block_of(Content::Statements, |p| p.switch_part(&mut cases, Self::statement))?;
        Ok(StmtKind::Switch { value, cases })
    }

    /// Reads a label, which begins a case, or a part of the last case.
    pub(super) fn switch_part<T>(
        &mut self,
        cases: &mut Vec<Case<T>>,
        part: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<()> {
        let start = self.position;
        let is_label = self.at("case") || self.at("default");
        if let Some(case) = cases.last_mut().filter(|_| !is_label) {
            return part(self).map(|part| case.body.push(part));
        }
        // The case is there even if its label fails, so that its statements have a home.
        let index = cases.len();
        cases.push(Case { value: None, body: Vec::new(), span: self.span_ahead(1) });
        if self.eat("case") {
            cases[index].value = Some(self.expression_before_colon()?);
        } else if !self.eat("default") {
            return Err(self.expected("`case` or `default`"));
        }
        self.expect(":")?;
        cases[index].span = self.since(start);
        Ok(())
    }

    fn try_statement(&mut self) -> Parsed<StmtKind> {
        if self.at("(") {
            let error = Diagnostic::error(self.span_ahead(1), "XL has no `try` with resources");
            return Err(self.report(error.hint("close the resource in a `finally` block")));
        }
        let body = self.block()?;
        let mut catches = Vec::new();
        while self.eat("catch") {
            let start = self.position - 1;
            let param = self.enclosed("(", ")", Self::parameter)?;
            catches.push(Catch { param, body: self.block()?, span: self.since(start) });
        }
        let finally = if self.eat("finally") { Some(self.block()?) } else { None };
        if catches.is_empty() && finally.is_none() {
            self.expected("`catch` or `finally`");
        }
        Ok(StmtKind::Try { body, catches, finally })
    }
}
