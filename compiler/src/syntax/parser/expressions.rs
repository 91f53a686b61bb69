//! Expressions made of operators, from assignment down to the unary ones.

use super::operators::{Assignment, Precedence, assignment_operator, binary_operator};
use super::{Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::syntax::ast::{BinaryOp, Expr, ExprKind, Functor, UnaryOp};
use crate::syntax::lexer::Kind;
use crate::syntax::literals::smallest_integer;

/// Whether a `:` makes a range, or belongs to the construct around the expression.
#[derive(Clone, Copy, PartialEq)]
enum Colon {
    Range,
    Ends,
}

enum Infix {
    Binary(BinaryOp),
    Guard,
    InstanceOf,
}

impl Parser<'_> {
    pub(in crate::syntax) fn lone_expression(&mut self) -> Parsed<Expr> {
        let expr = self.expression()?;
        if self.at_end() { Ok(expr) } else { Err(self.expected("the end of the expression")) }
    }

    pub(super) fn expression(&mut self) -> Parsed<Expr> {
        self.assignment(Colon::Range)
    }

    pub(super) fn expression_before_colon(&mut self) -> Parsed<Expr> {
        self.assignment(Colon::Ends)
    }

    /// An expression that covers the tokens read since `start`.
    pub(super) fn expr_since(&self, start: usize, kind: ExprKind) -> Expr {
        Expr { kind, span: self.since(start) }
    }

    fn assignment(&mut self, colon: Colon) -> Parsed<Expr> {
        self.nested(|p| {
            let start = p.position;
            if p.at_functor() {
                return p.functor(colon);
            }
            p.refuse_lambda()?;
            let mut expr = p.conditional()?;
            if colon == Colon::Range && p.operator() == ":" {
                p.advance(1);
                let to = Box::new(p.nested(Self::conditional)?);
                expr = p.expr_since(start, ExprKind::Range { from: Box::new(expr), to });
            }
            let Some(assignment) = assignment_operator(p.operator()) else { return Ok(expr) };
            p.advance(p.operator().len());
            let (target, value) = (Box::new(expr), Box::new(p.assignment(colon)?));
            let kind = match assignment {
                Assignment::Value { op, deferred } => {
                    ExprKind::Assign { op, deferred, target, value }
                }
                Assignment::Rate { order } => ExprKind::Rate { order, target, value },
            };
            Ok(p.expr_since(start, kind))
        })
    }

    pub(super) fn at_functor(&self) -> bool {
        let arrow = match self.at("void") {
            true => Some(self.position + 1),
            false => self.after_typed_name(self.position),
        };
        arrow.is_some_and(|arrow| self.token(arrow).is("=>"))
    }

    fn functor(&mut self, colon: Colon) -> Parsed<Expr> {
        let start = self.position;
        let param = if self.eat("void") { None } else { Some(self.parameter()?) };
        self.expect("=>")?;
        let hint = "the result type follows the arrow: `float x => float x * x`";
        let result = self.hinting(hint, Self::type_or_void)?;
        let generator = self.eat("*");
        let body = self.assignment(colon)?;
        let functor = Box::new(Functor { param, result, generator, body });
        Ok(self.expr_since(start, ExprKind::Functor(functor)))
    }

    fn refuse_lambda(&mut self) -> Parsed<()> {
        let close = self.partner(self.position).filter(|_| self.at("("));
        let after = close.unwrap_or(self.position) + 1;
        if !self.token(after).is("->") || self.at("-") {
            return Ok(());
        }
        let arrow = self.span_of(after).to(self.span_of(after + 1));
        let error = Diagnostic::error(arrow, "XL has no `->` lambdas");
        Err(self.report(error.hint("write `float x => float x * x`, or an anonymous class")))
    }

    /// Reads `a ? b : c ? d : e` in a loop, so that its length does not count as nesting.
    fn conditional(&mut self) -> Parsed<Expr> {
        let mut earlier = Vec::new();
        let mut expr = self.binary(Precedence::Loosest)?;
        while self.eat("?") {
            self.link()?;
            earlier.push((Box::new(expr), Box::new(self.expression_before_colon()?)));
            self.expect(":")?;
            expr = self.nested(|p| p.binary(Precedence::Loosest))?;
        }
        Ok(earlier.into_iter().rfold(expr, |otherwise, (condition, then)| Expr {
            span: condition.span.to(otherwise.span),
            kind: ExprKind::Conditional { condition, then, otherwise: Box::new(otherwise) },
        }))
    }

    /// An operand and the operators after it that bind more tightly than `floor`.
    fn binary(&mut self, floor: Precedence) -> Parsed<Expr> {
        let start = self.position;
        let mut expr = self.unary()?;
        while let Some((infix, precedence, length)) = self.infix() {
            let groups_to_the_right = precedence == Precedence::Power;
            if precedence <= floor && !groups_to_the_right {
                break;
            }
            self.link()?;
            self.advance(length);
            let left = Box::new(expr);
            let mut right = || self.nested(|p| p.binary(precedence)).map(Box::new);
            let kind = match infix {
                Infix::Binary(op) => ExprKind::Binary { op, left, right: right()? },
                Infix::Guard => ExprKind::Guard { value: left, condition: right()? },
                Infix::InstanceOf => {
                    ExprKind::InstanceOf { operand: left, ty: Box::new(self.ty()?) }
                }
            };
            expr = self.expr_since(start, kind);
        }
        Ok(expr)
    }

    /// The infix operator that stands here, with its length in tokens.
    fn infix(&self) -> Option<(Infix, Precedence, usize)> {
        if let Some(arrow) = self.arrow_operator() {
            return Some((Infix::Binary(BinaryOp::Arrow(arrow)), Precedence::Arrow, arrow.len()));
        }
        match self.operator() {
            "" if self.at("instanceof") => Some((Infix::InstanceOf, Precedence::Relation, 1)),
            "" if self.at("in") && self.is_xl() => {
                Some((Infix::Binary(BinaryOp::In), Precedence::Relation, 1))
            }
            "::" => Some((Infix::Guard, Precedence::Guard, 2)),
            "*" if self.is_query_end_at(self.position) => None,
            spelling => binary_operator(spelling)
                .map(|(op, precedence)| (Infix::Binary(op), precedence, spelling.len())),
        }
    }

    fn unary(&mut self) -> Parsed<Expr> {
        let start = self.position;
        let op = match self.operator() {
            "+" => UnaryOp::Plus,
            "-" => UnaryOp::Neg,
            "!" => UnaryOp::Not,
            "~" => UnaryOp::BitNot,
            "++" => UnaryOp::PreIncrement,
            "--" => UnaryOp::PreDecrement,
            "(" if self.at_cast() => {
                let ty = Box::new(self.enclosed("(", ")", Self::ty)?);
                let operand = Box::new(self.nested(Self::unary)?);
                return Ok(self.expr_since(start, ExprKind::Cast { ty, operand }));
            }
            _ => return self.postfix(),
        };
        self.advance(op.symbol().len());
        if op == UnaryOp::Neg {
            return self.negated(start, Self::unary);
        }
        let operand = Box::new(self.nested(Self::unary)?);
        Ok(self.expr_since(start, ExprKind::Unary { op, operand }))
    }

    /// What follows the minus sign at `start`.
    pub(super) fn negated(
        &mut self,
        start: usize,
        operand: fn(&mut Self) -> Parsed<Expr>,
    ) -> Parsed<Expr> {
        let kind = if let Some(literal) = smallest_integer(self.current().text) {
            self.advance(1);
            ExprKind::Literal(literal)
        } else {
            ExprKind::Unary { op: UnaryOp::Neg, operand: Box::new(self.nested(operand)?) }
        };
        Ok(self.expr_since(start, kind))
    }

    fn at_cast(&self) -> bool {
        self.after_type(self.position + 1).is_some_and(|close| {
            self.token(close).is(")")
                && (self.ahead(1).kind != Kind::Name || self.is_unsigned_operand_at(close + 1))
        })
    }

    fn postfix(&mut self) -> Parsed<Expr> {
        let start = self.position;
        let mut expr = self.selected()?;
        loop {
            let op = match self.operator() {
                "++" => UnaryOp::PostIncrement,
                "--" if self.arrow_operator().is_none() => UnaryOp::PostDecrement,
                _ => return Ok(expr),
            };
            self.link()?;
            self.advance(2);
            expr = self.expr_since(start, ExprKind::Unary { op, operand: Box::new(expr) });
        }
    }
}
