//! Operators: Java's on numbers, strings and references, and those that are declared as methods.

use super::{
    Checker,
    conversion::{Distance, promoted},
    names::Scope,
    overloads::{Choice, Fit},
};
use crate::{
    diagnostic::Diagnostic,
    hir::{Expr, Kind},
    program::{Arithmetic, Operation, Relation, Ty, Unary},
    source::Span,
    syntax::ast::{self, BinaryOp, UnaryOp},
};

pub(super) fn operation(op: BinaryOp) -> Option<Operation> {
    Some(match op {
        BinaryOp::Add => Operation::Add,
        BinaryOp::Sub => Operation::Sub,
        BinaryOp::Mul => Operation::Mul,
        BinaryOp::Div => Operation::Div,
        BinaryOp::Rem => Operation::Rem,
        BinaryOp::Pow => Operation::Pow,
        BinaryOp::Shl => Operation::Shl,
        BinaryOp::Shr => Operation::Shr,
        BinaryOp::UnsignedShr => Operation::UnsignedShr,
        BinaryOp::Compare => Operation::Compare,
        BinaryOp::BitAnd => Operation::And,
        BinaryOp::BitOr => Operation::Or,
        BinaryOp::BitXor => Operation::Xor,
        _ => return None,
    })
}

fn relation(op: BinaryOp) -> Option<Relation> {
    Some(match op {
        BinaryOp::Lt => Relation::LESS,
        BinaryOp::Le => Relation::AT_MOST,
        BinaryOp::Gt => Relation::GREATER,
        BinaryOp::Ge => Relation::AT_LEAST,
        BinaryOp::Eq => Relation::EQUAL,
        BinaryOp::Ne => Relation::UNEQUAL,
        _ => return None,
    })
}

/// The type in which an operator works on two primitive types, if it does.
fn operand_type(op: BinaryOp, a: Ty, b: Ty) -> Option<Ty> {
    use BinaryOp::{And, BitAnd, BitOr, BitXor, Eq, Ne, Or, Pow, Shl, Shr, UnsignedShr};
    match op {
        And | Or | Eq | Ne | BitAnd | BitOr | BitXor if (a, b) == (Ty::Boolean, Ty::Boolean) => {
            Some(Ty::Boolean)
        }
        _ if !a.is_numeric() || !b.is_numeric() => None,
        Shl | Shr | UnsignedShr => (a.is_integral() && b.is_integral()).then(|| promoted(a, a)),
        Pow => Some(promoted(promoted(a, b), Ty::Float)),
        _ if relation(op).is_some() => Some(promoted(a, b)),
        _ => Arithmetic::new(operation(op)?, promoted(a, b)).map(|_| promoted(a, b)),
    }
}

impl<'a> Checker<'a> {
    fn primitive(&self, ty: Ty) -> Ty {
        self.unboxed(ty).unwrap_or(ty)
    }

    pub(super) fn unary(&mut self, op: UnaryOp, operand: &'a ast::Expr, span: Span) -> Expr {
        if !matches!(op, UnaryOp::Plus | UnaryOp::Neg | UnaryOp::Not | UnaryOp::BitNot) {
            return self.increment(op, operand, true, span);
        }
        let value = self.value(operand);
        let primitive = self.primitive(value.ty);
        let ty = promoted(primitive, primitive);
        let negation = match ty {
            Ty::Long => Unary::NegLong,
            Ty::Float => Unary::NegFloat,
            Ty::Double => Unary::NegDouble,
            _ => Unary::NegInt,
        };
        match op {
            UnaryOp::Not if primitive == Ty::Boolean => self.unbox(value).not(),
            UnaryOp::Plus if primitive.is_numeric() => self.convert(value, ty),
            UnaryOp::Neg if primitive.is_numeric() => self.convert(value, ty).unary(negation, ty),
            UnaryOp::BitNot if primitive.is_integral() => {
                self.convert(value, ty).unary(Unary::Complement, ty)
            }
            _ => self.overloaded_or_report(op.symbol(), vec![value], span),
        }
        .at(span)
    }

    pub(super) fn binary(&mut self, op: BinaryOp, left: Expr, right: Expr, span: Span) -> Expr {
        let (a, b) = (left.ty, right.ty);
        let is_equality = matches!(op, BinaryOp::Eq | BinaryOp::Ne);
        if a == Ty::Error || b == Ty::Error {
            return Expr::error(span);
        }
        if op == BinaryOp::In && (right.generates || self.symbols.element(b).is_some()) {
            return self.among(left, right, span);
        }
        if op == BinaryOp::Add && [a, b].iter().any(|&it| self.symbols.is_known(it, "String")) {
            return self.concat(left, right, span);
        }
        if let Some(ty) = operand_type(op, self.primitive(a), self.primitive(b))
            && !(is_equality && a.is_reference() && b.is_reference())
        {
            return self.primitive_binary(op, left, right, ty, span);
        }
        let operands = vec![left, right];
        let overloaded = match (a, b) {
            (Ty::Null, _) | (_, Ty::Null) if is_equality => Err(operands),
            _ => self.overloaded(
                op.symbol(),
                operands,
                if is_equality { Distance::DoubleToFloat } else { Distance::Declared },
                span,
            ),
        };
        let [left, right] = match overloaded {
            Ok(call) => return call,
            Err(operands) => <[Expr; 2]>::try_from(operands).expect("the operands come back"),
        };
        if let Some(relation) = relation(op).filter(|_| {
            is_equality && a.is_reference() && b.is_reference() && self.may_overlap(a, b)
        }) {
            return left.compare(relation, right).at(span);
        }
        // An object that stands for a number, as a wrapper node does.
        let as_number = |ty: Ty| match ty {
            Ty::Class(_) => [Ty::Int, Ty::Long, Ty::Float, Ty::Double]
                .into_iter()
                .find(|&it| self.distance(ty, it).is_some()),
            _ => Some(ty),
        };
        match as_number(a).zip(as_number(b)).and_then(|(x, y)| operand_type(op, x, y)) {
            Some(ty) => self.primitive_binary(op, left, right, ty, span),
            None if op == BinaryOp::In && self.primitive(b).is_primitive() => {
                self.binary(BinaryOp::Eq, left, right, span)
            }
            None => self.no_operator(op.symbol(), &[left, right], span),
        }
    }

    fn primitive_binary(
        &mut self,
        op: BinaryOp,
        left: Expr,
        right: Expr,
        ty: Ty,
        span: Span,
    ) -> Expr {
        let is_shift = matches!(op, BinaryOp::Shl | BinaryOp::Shr | BinaryOp::UnsignedShr);
        let (left, right) =
            (self.convert(left, ty), self.convert(right, if is_shift { Ty::Long } else { ty }));
        match (op, relation(op), operation(op).and_then(|it| Arithmetic::new(it, ty))) {
            (_, Some(relation), _) => left.compare(relation, right),
            (BinaryOp::Compare, _, Some(arithmetic)) => {
                left.binary(arithmetic, right, Ty::Int, span)
            }
            (_, _, Some(arithmetic)) => left.binary(arithmetic, right, ty, span),
            (BinaryOp::And, ..) => left.and(right),
            _ => left.select(Expr::boolean(true, span), right, Ty::Boolean),
        }
        .at(span)
    }

    fn concat(&mut self, left: Expr, right: Expr, span: Span) -> Expr {
        if let Some(void) = [&left, &right].into_iter().find(|it| it.ty == Ty::Void) {
            return self.error(void.span, "this has no value");
        }
        let mut parts = match left.kind {
            Kind::Concat(parts) => parts,
            _ => vec![self.text_of(left)],
        };
        parts.push(self.text_of(right));
        Expr::new(Kind::Concat(parts), self.symbols.known_ty("String"), span)
    }

    /// `value in candidates`
    fn among(&mut self, value: Expr, candidates: Expr, span: Span) -> Expr {
        let candidates =
            if candidates.generates { candidates } else { self.elements(candidates, span) };
        let mut code = Vec::new();
        let value = self.keep(value, &mut code);
        let equal = self.same_value(value, candidates, span);
        code.push(self.aggregate("exist", vec![equal], span).unwrap_or_else(|_| Expr::error(span)));
        Expr::seq(code, span)
    }

    /// `==`, except that objects other than nodes are compared by `equals`.
    pub(super) fn same_value(&mut self, a: Expr, b: Expr, span: Span) -> Expr {
        if a.ty.is_reference() && b.ty.is_reference() && !self.symbols.is_node(a.ty) {
            return self.call_support("equal", vec![a, b], span);
        }
        let equal = self.binary(BinaryOp::Eq, a, b, span);
        self.convert(equal, Ty::Boolean)
    }

    /// Calls the method that declares an operator for these operands, or else gives them back.
    pub(super) fn overloaded(
        &mut self,
        symbol: &str,
        operands: Vec<Expr>,
        limit: Distance,
        span: Span,
    ) -> Result<Expr, Vec<Expr>> {
        let name =
            if symbol == "in" { "operator in".to_owned() } else { format!("operator{symbol}") };
        let types: Vec<Ty> = operands.iter().map(|it| it.ty).collect();
        let of_type = |ty: &Ty| {
            ty.class()
                .map(|it| self.symbols.find_methods(it, &name, self.file()))
                .unwrap_or_default()
        };
        let members: Vec<_> =
            of_type(&types[0]).into_iter().filter(|&it| !self.symbols[it].is_static).collect();
        let mut choices = vec![(None, true, self.choose(&members, &types[1..]))];
        let of_operands = (
            None,
            types
                .iter()
                .flat_map(of_type)
                .filter(|&it| self.symbols[it].is_static)
                .collect::<Vec<_>>(),
        );
        for (scope, mut methods) in self.method_scopes(&name).into_iter().chain([of_operands]) {
            // The model's own instance is the one object whose operators need not be about itself.
            let is_model =
                |scope| matches!(scope, Some(Scope::Class(class)) if self.symbols[class].is_file);
            methods.retain(|&it| self.symbols[it].is_static || is_model(scope));
            methods.sort_unstable();
            methods.dedup();
            choices.push((scope, false, self.choose(&methods, &types)));
        }
        let fits = choices.into_iter().filter_map(|(scope, is_member, choice)| match choice {
            Choice::One(fit) => Some((scope, is_member, Ok(fit))).filter(|_| fit.distance <= limit),
            Choice::Ambiguous(a, b) => Some((scope, is_member, Err([a, b]))),
            Choice::None => None,
        });
        let distance =
            |fit: &Result<Fit, _>| fit.as_ref().map_or(Distance::Declared, |fit| fit.distance);
        Ok(match fits.min_by_key(|it| distance(&it.2)) {
            None => return Err(operands),
            Some((.., Err(rivals))) => {
                let [a, b] = rivals.map(|it| self.symbols.signature(it));
                self.error_with_hint(
                    span,
                    format!("this could mean `{a}` or `{b}`"),
                    "cast an operand to say which",
                )
            }
            Some((_, true, Ok(fit))) => {
                let mut operands = operands.into_iter();
                self.apply(fit, operands.next(), operands.collect(), span)
            }
            Some((scope, false, Ok(fit))) => {
                let name = ast::Ident { name, span };
                let receiver = scope
                    .filter(|_| !self.symbols[fit.method].is_static)
                    .map(|it| self.receiver(it, &name));
                self.apply(fit, receiver, operands, span)
            }
        })
    }

    pub(super) fn overloaded_or_report(
        &mut self,
        symbol: &str,
        operands: Vec<Expr>,
        span: Span,
    ) -> Expr {
        if operands.iter().any(|it| it.ty == Ty::Error) {
            return Expr::error(span);
        }
        self.overloaded(symbol, operands, Distance::Declared, span)
            .unwrap_or_else(|operands| self.no_operator(symbol, &operands, span))
    }

    fn no_operator(&mut self, symbol: &str, operands: &[Expr], span: Span) -> Expr {
        let types: Vec<String> =
            operands.iter().map(|it| format!("`{}`", self.name_of(it.ty))).collect();
        let message = match symbol {
            "()" => format!("{} cannot be called like a method", types[0]),
            "[]" => format!("{} cannot be indexed by {}", types[0], types[1..].join(" and ")),
            _ => format!("`{symbol}` does not apply to {}", types.join(" and ")),
        };
        let has_text = operands.iter().any(|it| self.symbols.is_known(it.ty, "String"));
        let hint = match symbol {
            "^" if operands.iter().all(|it| it.ty.is_numeric()) => {
                Some("a power is written `a ** b`")
            }
            "<" | "<=" | ">" | ">=" if operands[0].ty == Ty::Boolean => {
                Some("write `a < b && b < c` for a value between two others")
            }
            "[]" if has_text && operands[0].ty == self.symbols.known_ty("String") => {
                Some("`text.charAt(i)` gives a character")
            }
            _ if has_text && operands.iter().any(|it| it.ty.is_numeric()) => Some(
                "write a number without quotes, or read one from text with `Double.parseDouble(...)`",
            ),
            _ => None,
        };
        self.report(hint.into_iter().fold(Diagnostic::error(span, message), Diagnostic::hint))
    }
}
