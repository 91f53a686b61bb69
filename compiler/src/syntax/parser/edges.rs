//! The edges of patterns and productions.

use super::{Parsed, Parser};
use crate::syntax::ast::{BinaryOp, Direction, Edge, EdgeKind, Expr, ExprKind, Ident, UnaryOp};
use crate::syntax::lexer::Kind;

/// Each spelling stands before those that it starts with.
pub(super) const EDGE_SPELLINGS: &[(&str, EdgeKind, Direction)] = &[
    ("<-->", EdgeKind::Any, Direction::Both),
    ("<--", EdgeKind::Any, Direction::Backward),
    ("-->", EdgeKind::Any, Direction::Forward),
    ("---", EdgeKind::Successor, Direction::Either),
    ("--", EdgeKind::Any, Direction::Either),
    ("<+>", EdgeKind::Branch, Direction::Both),
    ("<+", EdgeKind::Branch, Direction::Backward),
    ("+>", EdgeKind::Branch, Direction::Forward),
    ("-+-", EdgeKind::Branch, Direction::Either),
    ("</>", EdgeKind::Refinement, Direction::Both),
    ("</", EdgeKind::Refinement, Direction::Backward),
    ("/>", EdgeKind::Refinement, Direction::Forward),
    ("-/-", EdgeKind::Refinement, Direction::Either),
    ("<->", EdgeKind::Successor, Direction::Both),
    ("<", EdgeKind::Successor, Direction::Backward),
    (">", EdgeKind::Successor, Direction::Forward),
];

impl Parser<'_> {
    pub(super) fn at_edge(&self) -> bool {
        match self.current().symbol() {
            b'<' | b'>' => true,
            b'+' | b'/' => self.arrow_spelling().is_some(),
            b'-' => !self.at("->") && !self.at_negative_number(),
            _ => false,
        }
    }

    /// Whether a `-` is the sign of a value, as it is not in `-256->`.
    pub(super) fn at_negative_number(&self) -> bool {
        self.at("-")
            && matches!(self.ahead(1).kind, Kind::Integer | Kind::Real)
            && !(self.touches_next(self.position + 1)
                && matches!(self.ahead(2).symbol(), b'-' | b'|'))
    }

    pub(super) fn edge(&mut self, label: Option<Ident>) -> Parsed<Edge> {
        let start = self.position;
        let opens_given = self.at("<-") && self.arrow_spelling().is_none();
        let fixed = EDGE_SPELLINGS.iter().find(|(spelling, ..)| !opens_given && self.eat(spelling));
        if let Some((_, kind, direction)) = fixed.cloned() {
            return Ok(Edge { kind, direction, label, span: self.since(start) });
        }
        let backward = self.eat("<");
        self.expect("-")?;
        let given = self.nested(Self::edge_mask)?;
        let forward = self.eat("->");
        if !forward && !self.eat("-") {
            return Err(self.expected("`->` or `-` to end the edge"));
        }
        let direction = match (backward, forward) {
            (false, true) => Direction::Forward,
            (true, false) => Direction::Backward,
            (false, false) => Direction::Either,
            (true, true) => Direction::Both,
        };
        Ok(Edge {
            kind: EdgeKind::Given(Box::new(given)),
            direction,
            label,
            span: self.since(start),
        })
    }

    /// Operands joined by `|`. Other operators need parentheses, since `-` ends the edge.
    fn edge_mask(&mut self) -> Parsed<Expr> {
        let start = self.position;
        let mut mask = self.edge_operand()?;
        while self.eat("|") {
            self.link()?;
            let (left, right) = (Box::new(mask), Box::new(self.edge_operand()?));
            mask = self.expr_since(start, ExprKind::Binary { op: BinaryOp::BitOr, left, right });
        }
        Ok(mask)
    }

    fn edge_operand(&mut self) -> Parsed<Expr> {
        let start = self.position;
        if !self.eat("~") {
            return self.selected();
        }
        let operand = Box::new(self.selected()?);
        Ok(self.expr_since(start, ExprKind::Unary { op: UnaryOp::BitNot, operand }))
    }
}
