//! Which operator a run of symbols spells, and how tightly it binds.

use super::Parser;
use super::edges::EDGE_SPELLINGS;
use crate::syntax::ast::BinaryOp;
use crate::syntax::lexer::Kind;

/// The operators of several characters, each before those that it starts with.
/// `->` and `:>` are here to be recognised as mistakes.
const COMPOUND: &[&str] = &[
    "==>>", "==>", "==", "=>", "!=", "++", "+=", "--", "-=", "->", "**=", "**", "*=", "/=", "%=",
    "&&", "&=", "||", "|=", "^=", "<=>", "<=", "<<=", "<<", ">=", ">>>=", ">>>", ">>=", ">>",
    "::>", "::", ":=", ":+=", ":-=", ":**=", ":*=", ":/=", ":%=", ":&=", ":|=", ":^=", ":<<=",
    ":>>>=", ":>>=", ":'=", ":''=", ":>",
];

/// How tightly an infix operator binds, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Precedence {
    Loosest,
    Arrow,
    Guard,
    Or,
    And,
    BitOr,
    BitXor,
    BitAnd,
    Equality,
    Relation,
    Shift,
    Sum,
    Product,
    Power,
}

/// The binary operator with this spelling, arrows aside.
pub(super) fn binary_operator(spelling: &str) -> Option<(BinaryOp, Precedence)> {
    Some(match spelling {
        "||" => (BinaryOp::Or, Precedence::Or),
        "&&" => (BinaryOp::And, Precedence::And),
        "|" => (BinaryOp::BitOr, Precedence::BitOr),
        "^" => (BinaryOp::BitXor, Precedence::BitXor),
        "&" => (BinaryOp::BitAnd, Precedence::BitAnd),
        "==" => (BinaryOp::Eq, Precedence::Equality),
        "!=" => (BinaryOp::Ne, Precedence::Equality),
        "<" => (BinaryOp::Lt, Precedence::Relation),
        "<=" => (BinaryOp::Le, Precedence::Relation),
        ">" => (BinaryOp::Gt, Precedence::Relation),
        ">=" => (BinaryOp::Ge, Precedence::Relation),
        "<=>" => (BinaryOp::Compare, Precedence::Relation),
        "<<" => (BinaryOp::Shl, Precedence::Shift),
        ">>" => (BinaryOp::Shr, Precedence::Shift),
        ">>>" => (BinaryOp::UnsignedShr, Precedence::Shift),
        "+" => (BinaryOp::Add, Precedence::Sum),
        "-" => (BinaryOp::Sub, Precedence::Sum),
        "*" => (BinaryOp::Mul, Precedence::Product),
        "/" => (BinaryOp::Div, Precedence::Product),
        "%" => (BinaryOp::Rem, Precedence::Product),
        "**" => (BinaryOp::Pow, Precedence::Power),
        _ => return None,
    })
}

/// What an assignment operator does.
pub(super) enum Assignment {
    Value { op: Option<BinaryOp>, deferred: bool },
    Rate { order: u8 },
}

pub(super) fn assignment_operator(spelling: &str) -> Option<Assignment> {
    let stem = spelling.strip_suffix('=').filter(|_| binary_operator(spelling).is_none())?;
    let deferred = stem.starts_with(':');
    Some(match stem.trim_start_matches(':') {
        "'" => Assignment::Rate { order: 1 },
        "''" => Assignment::Rate { order: 2 },
        stem => Assignment::Value { op: binary_operator(stem).map(|(op, _)| op), deferred },
    })
}

impl<'a> Parser<'a> {
    /// The longest operator that starts at the current token, or "" if that is no symbol.
    pub(super) fn operator(&self) -> &'a str {
        self.operator_at(self.position)
    }

    pub(super) fn operator_at(&self, index: usize) -> &'a str {
        let token = self.token(index);
        match token.text.as_bytes() {
            _ if token.kind != Kind::Symbol => "",
            [_] | [b'(' | b')' | b'[' | b']' | b'{' | b'}' | b';' | b',' | b'.', ..] => {
                &token.text[..1]
            }
            _ => {
                COMPOUND.iter().find(|op| token.text.starts_with(**op)).unwrap_or(&&token.text[..1])
            }
        }
    }

    /// The edge spelling that starts here, if it is one that can be overloaded.
    pub(super) fn arrow_spelling(&self) -> Option<&'static str> {
        let token = self.current();
        if !matches!(token.symbol(), b'-' | b'+' | b'/' | b'<') || token.text.len() < 2 {
            return None;
        }
        let mut spellings = EDGE_SPELLINGS.iter().map(|&(spelling, ..)| spelling);
        spellings.find(|spelling| spelling.len() > 1 && token.is(spelling))
    }

    /// The arrow that stands here as a binary operator.
    ///
    /// One that Java could read too, like `-->`, needs a blank on each side, and before a lone
    /// number it keeps Java's meaning even then.
    pub(super) fn arrow_operator(&self) -> Option<&'static str> {
        let arrow = self.arrow_spelling().filter(|_| self.is_xl())?;
        if !matches!(arrow, "-->" | "<--" | "--" | "---" | "<+" | "-+-") {
            return Some(arrow);
        }
        let operand = self.position + arrow.len();
        let is_spaced = !self.touches_next(self.position - 1) && !self.touches_next(operand - 1);
        let is_lone_number = matches!(self.token(operand).kind, Kind::Integer | Kind::Real)
            && !self.token(operand + 1).is("*");
        (is_spaced && !is_lone_number && self.is_unsigned_operand_at(operand)).then_some(arrow)
    }

    /// Whether an operand starts here with a token that cannot be an infix operator.
    pub(super) fn is_unsigned_operand_at(&self, index: usize) -> bool {
        let token = self.token(index);
        match token.kind {
            Kind::Name => self.is_name_at(index),
            Kind::Symbol => matches!(self.operator_at(index), "(" | "!" | "~"),
            Kind::Primitive(_) | Kind::Invalid => true,
            _ => token.is_literal() || matches!(token.text, "this" | "super" | "new"),
        }
    }

    /// Whether this is a name, given that it could be the operator `in`.
    pub(super) fn is_name_at(&self, index: usize) -> bool {
        let token = self.token(index);
        let is_operator = token.is("in")
            && self.is_xl()
            && !matches!(self.operator_at(index + 1), "=" | ";" | "," | ")" | "." | "[" | ":");
        token.kind == Kind::Name && !is_operator
    }
}
