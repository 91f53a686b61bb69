//! Values that the compiler can know.
//!
//! The constants of a model are still read from their fields at run time, so that a host can set
//! them. Their values are used here only where the language needs them, as in a `case` label.

use crate::hashed::HashMap;

use super::{Checker, Context};
use crate::{
    hir::{Expr, Kind, Place},
    program::FieldId,
    source::Span,
    syntax::ast::{self, ExprKind, UnaryOp},
};

#[derive(Clone, Copy)]
pub(super) enum Constant {
    Number(u64),
    Text,
}

#[derive(Default)]
pub(crate) struct Constants {
    known: HashMap<FieldId, Option<Constant>>,
    /// The initial values of the model's constants, each after those that it uses.
    pub assignments: Vec<(FieldId, Expr)>,
    /// The constants whose values were built into the code, and where.
    pub folded: HashMap<FieldId, Span>,
    /// How many initial values are being checked within each other.
    depth: u32,
}

/// A constant that is further than this from a literal is initialised like any other field.
const MAX_DEPTH: u32 = 100;

fn looks_constant(expr: &ast::Expr) -> bool {
    match &expr.kind {
        ExprKind::Literal(_) | ExprKind::Name(_) => true,
        ExprKind::Paren(inner)
        | ExprKind::Field { target: inner, .. }
        | ExprKind::Cast { operand: inner, .. } => looks_constant(inner),
        ExprKind::Unary {
            op: UnaryOp::Plus | UnaryOp::Neg | UnaryOp::Not | UnaryOp::BitNot,
            operand,
        } => looks_constant(operand),
        ExprKind::Binary { left, right, .. } => looks_constant(left) && looks_constant(right),
        ExprKind::Conditional { condition, then, otherwise } => {
            [condition, then, otherwise].into_iter().all(|it| looks_constant(it))
        }
        _ => false,
    }
}

impl Checker<'_> {
    /// The value of a `static final` field whose initial value is made of literals and constants.
    pub(super) fn constant(&mut self, field: FieldId) -> Option<Constant> {
        let info = &self.symbols[field];
        let (ty, class) = (info.ty, info.class);
        let is_text = self.symbols.is_known(ty, "String") && !self.symbols[class].is_library;
        let init = info
            .init
            .filter(|_| info.is_static && info.is_final && (ty.is_primitive() || is_text))?;
        if let Some(&known) = self.constants.known.get(&field) {
            return known;
        }
        // Stands if the value turns out to depend on itself.
        self.constants.known.insert(field, None);
        let is_local = self.symbols.nesting(class).any(|it| self.symbols[it].declared_in.is_some());
        if is_local || self.constants.depth > MAX_DEPTH || !looks_constant(init) {
            return None;
        }
        // Faults are reported when the field's class is checked.
        let reported = self.diagnostics.len();
        self.constants.depth += 1;
        self.contexts.push(Context::new(class, true));
        let value = self.expr_as(init, ty);
        let constant = if is_text {
            self.is_constant_text(&value).then_some(Constant::Text)
        } else {
            self.evaluate(&value, None).map(Constant::Number)
        };
        self.contexts.pop();
        self.constants.depth -= 1;
        let constant = constant.filter(|_| self.diagnostics.len() == reported);
        self.diagnostics.truncate(reported);
        self.constants.known.insert(field, constant);
        if constant.is_some() && !self.symbols[class].is_library {
            self.constants.assignments.push((field, value));
        }
        constant
    }

    pub fn is_constant(&self, field: FieldId) -> bool {
        matches!(self.constants.known.get(&field), Some(Some(_)))
    }

    fn is_constant_text(&mut self, expr: &Expr) -> bool {
        match &expr.kind {
            Kind::Text(_) => true,
            Kind::Concat(parts) => parts.iter().all(|part| self.is_constant_text(part)),
            &Kind::Get(Place::Static(field)) => self.constant(field).is_some(),
            _ => self.evaluate(expr, None).is_some(),
        }
    }

    /// The number that an expression comes to. With `folded_at`, the code will rely on it.
    pub(super) fn evaluate(&mut self, expr: &Expr, folded_at: Option<Span>) -> Option<u64> {
        let mut number = |expr: &Expr| self.evaluate(expr, folded_at);
        match &expr.kind {
            _ if !expr.ty.is_primitive() => None,
            Kind::Const(value) => Some(*value),
            Kind::Unary(op, a) => Some(op.apply(number(a)?)),
            Kind::Binary(op, a, b) => {
                let (a, b) = (number(a)?, number(b)?);
                (b != 0 || !op.divides_integers()).then(|| op.apply(a, b))
            }
            Kind::Compare(relation, a, b) => {
                Some(relation.holds_for(a.ty, number(a)?, number(b)?).into())
            }
            Kind::Not(a) => Some(number(a)? ^ 1),
            Kind::If(condition, a, b) => {
                let (condition, a, b) = (number(condition)?, number(a)?, number(b)?);
                Some(if condition != 0 { a } else { b })
            }
            Kind::Get(Place::Local(local)) => self.cx().locals[local.0 as usize].constant,
            &Kind::Get(Place::Static(field)) => {
                let Constant::Number(value) = self.constant(field)? else { return None };
                folded_at.into_iter().for_each(|span| self.fold_constant(field, span));
                Some(value)
            }
            _ => None,
        }
    }

    /// Bars a constant, and those that it is made of, from being set by a host.
    fn fold_constant(&mut self, field: FieldId, span: Span) {
        if self.constants.folded.insert(field, span).is_none()
            && let Some((_, value)) = self.constants.assignments.iter().find(|it| it.0 == field)
        {
            self.evaluate(&value.clone(), Some(span));
        }
    }
}
