//! Operands, and the fields, calls and indices that follow them.

use super::{Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::syntax::ast::*;
use crate::syntax::lexer::Kind;
use crate::syntax::literals;

impl Parser<'_> {
    /// An operand with all its selectors.
    pub(super) fn selected(&mut self) -> Parsed<Expr> {
        let start = self.position;
        let mut expr = self.primary()?;
        loop {
            // A bracket that starts a line more likely follows a forgotten semicolon.
            let starts_line = self.current().starts_line;
            let kind = match self.current().symbol() {
                b'.' if !self.at_outer_super_call() => self.dot_selector(expr)?,
                b'[' if !(starts_line && self.is_rule_block(self.position)) => self.index(expr)?,
                b'(' if !starts_line && !matches!(expr.kind, ExprKind::Literal(_)) => {
                    ExprKind::Invoke { callee: Box::new(expr), args: self.arguments()? }
                }
                _ => return Ok(expr),
            };
            self.link()?;
            expr = self.expr_since(start, kind);
        }
    }

    pub(super) fn primary(&mut self) -> Parsed<Expr> {
        let start = self.position;
        let token = *self.current();
        let kind = match token.kind {
            _ if token.is_literal() => self.literal(),
            Kind::Symbol if token.is("(*") => ExprKind::Query(self.query()?),
            Kind::Symbol if token.is("(") => self.parenthesized()?,
            Kind::Symbol if token.is("`") => {
                self.advance(1);
                let inner = self.expression()?;
                self.expect("`")?;
                ExprKind::Paren(Box::new(inner))
            }
            Kind::Symbol if token.is("*") && start > 0 && self.token(start - 1).is("(*") => {
                let error = Diagnostic::error(self.span_ahead(1), "a query needs its own brackets");
                return Err(self.report(error.hint("write it like `count((* Leaf *))`")));
            }
            _ if self.at_type_selector() => self.type_selector()?,
            Kind::Name => {
                let name = self.ident()?;
                if self.at("(") {
                    ExprKind::Call { target: None, name, args: self.arguments()? }
                } else {
                    ExprKind::Name(name)
                }
            }
            _ if self.eat("this") => ExprKind::This(None),
            _ if self.eat("super") => self.super_target(None)?,
            _ if self.eat("new") => self.creation(None)?,
            _ => return Err(self.expected("an expression")),
        };
        Ok(self.expr_since(start, kind))
    }

    fn literal(&mut self) -> ExprKind {
        let value = literals::decode(self.current(), self.span_ahead(1)).unwrap_or_else(|error| {
            self.report(error);
            Literal::Int(0)
        });
        self.advance(1);
        ExprKind::Literal(value)
    }

    /// Whether `T.class`, `T.this` or `T.super.` starts here.
    fn at_type_selector(&self) -> bool {
        let dot =
            if self.at("void") { Some(self.position + 1) } else { self.after_type(self.position) };
        dot.filter(|&dot| self.token(dot).is(".")).is_some_and(|dot| {
            let word = self.token(dot + 1);
            word.is("class") || word.is("this") || (word.is("super") && self.token(dot + 2).is("."))
        })
    }

    fn type_selector(&mut self) -> Parsed<ExprKind> {
        let ty = Box::new(self.type_or_void()?);
        self.expect(".")?;
        if self.eat("class") {
            Ok(ExprKind::ClassLiteral(ty))
        } else if self.eat("this") {
            Ok(ExprKind::This(Some(ty)))
        } else {
            self.expect("super")?;
            self.super_target(Some(ty))
        }
    }

    fn super_target(&mut self, outer: Option<Box<Type>>) -> Parsed<ExprKind> {
        if self.at(".") && self.ahead(1).kind == Kind::Name {
            Ok(ExprKind::Super(outer))
        } else {
            Err(self.expected("`.` and a member after `super`"))
        }
    }

    /// `.name`, `.name(args)`, `.(list)` or `.new T()`
    pub(super) fn dot_selector(&mut self, target: Expr) -> Parsed<ExprKind> {
        self.advance(1);
        if self.eat("new") {
            return self.creation(Some(target));
        }
        let target = Box::new(target);
        if self.at("(") {
            return Ok(ExprKind::With { target, body: self.parenthesized_list(Self::list_part)? });
        }
        let name = self.ident()?;
        Ok(if self.at("(") {
            ExprKind::Call { target: Some(target), name, args: self.arguments()? }
        } else {
            ExprKind::Field { target, name }
        })
    }

    fn index(&mut self, target: Expr) -> Parsed<ExprKind> {
        let target = Box::new(target);
        self.enclosed("[", "]", |p| {
            Ok(if p.ahead(1).is("]") && p.eat(":") {
                ExprKind::Elements(target)
            } else {
                ExprKind::Index { target, indices: p.separated(Self::expression)? }
            })
        })
    }

    pub(super) fn arguments(&mut self) -> Parsed<Vec<Expr>> {
        self.parenthesized_list(Self::expression)
    }

    /// The parenthesized expression of an `if`, a loop or a pattern.
    pub(super) fn condition(&mut self) -> Parsed<Expr> {
        let start = self.position;
        Ok(match self.parenthesized()? {
            ExprKind::Paren(inner) => *inner,
            list => self.expr_since(start, list),
        })
    }

    fn parenthesized(&mut self) -> Parsed<ExprKind> {
        let mut parts = self.enclosed("(", ")", |p| p.separated(Self::list_part))?;
        match parts.pop() {
            Some(ListPart::Expr(only)) if parts.is_empty() => Ok(ExprKind::Paren(Box::new(only))),
            Some(ListPart::Variable(last)) => {
                let error = Diagnostic::error(last.span, "a list cannot end in a declaration");
                Err(self.report(error.hint("add its value: `(int i = 1:5, i * i)`")))
            }
            last => {
                parts.extend(last);
                Ok(ExprKind::List(parts))
            }
        }
    }

    fn list_part(&mut self) -> Parsed<ListPart> {
        let start = self.position;
        let has_value = |after| matches!(self.operator_at(after), "=" | "[");
        let is_declaration = self.at("final")
            || self.after_typed_name(start).is_some_and(|after| {
                has_value(after) || (self.current().kind != Kind::Name && !self.at_functor())
            });
        if !is_declaration {
            return self.expression().map(ListPart::Expr);
        }
        let modifiers = self.nested(Self::modifiers)?;
        let ty = self.ty()?;
        let declarators = vec![self.declarator(ty)?];
        Ok(ListPart::Variable(Variables { modifiers, declarators, span: self.since(start) }))
    }

    /// What follows `new`.
    fn creation(&mut self, outer: Option<Expr>) -> Parsed<ExprKind> {
        let ty = self.element_type()?;
        if self.at("[") && outer.is_none() {
            return self.array_creation(ty);
        }
        let args = self.arguments()?;
        let has_body = self.at("{") && !self.creation_precedes_code();
        let body = if has_body { Some(self.nested(|p| p.class_body(None))?) } else { None };
        Ok(ExprKind::New(Box::new(New { outer, ty, args, body })))
    }

    /// In a production, braces after `new A()` hold code and not the body of a class.
    fn creation_precedes_code(&self) -> bool {
        self.production_node == Some(self.nesting)
    }

    fn array_creation(&mut self, element: Type) -> Parsed<ExprKind> {
        let mut lengths = Vec::new();
        while self.at("[") && !self.ahead(1).is("]") {
            lengths.push(self.enclosed("[", "]", Self::expression)?);
        }
        let ty = self.array_of(element, lengths.len())?;
        let ty = Box::new(self.dimensions(ty)?);
        let init = match lengths.is_empty() {
            true => Some(Box::new(self.array_initializer(Self::initializer)?)),
            false => None,
        };
        Ok(ExprKind::NewArray { ty, lengths, init })
    }

    /// The value after the `=` of a declaration.
    pub(super) fn initializer(&mut self) -> Parsed<Expr> {
        if self.at("{") { self.array_initializer(Self::initializer) } else { self.expression() }
    }

    pub(super) fn array_initializer(
        &mut self,
        element: fn(&mut Self) -> Parsed<Expr>,
    ) -> Parsed<Expr> {
        let start = self.position;
        let mut elements = Vec::new();
        self.enclosed("{", "}", |p| {
            while !p.at("}") {
                elements.push(p.nested(element)?);
                if !p.eat(",") {
                    break;
                }
            }
            Ok(())
        })?;
        Ok(self.expr_since(start, ExprKind::ArrayInit(elements)))
    }
}
