//! Expressions that compute a value.

use super::function::Lowering;
use crate::{
    hir::{Expr, Kind, Place},
    program::{Arithmetic, FieldId, Op, Reg, Ty},
    symbols::{Code, MethodId},
};

impl Lowering<'_, '_> {
    /// The register that holds the value of an expression: a local's own, or a temporary.
    pub fn value(&mut self, expr: &Expr) -> Reg {
        match &expr.kind {
            &Kind::Get(Place::Local(local)) => self.register(local),
            &Kind::Set(Place::Local(local), ref value) => {
                let dst = self.register(local);
                self.value_in(value, dst);
                dst
            }
            Kind::Set(place, value) => self.store(place, value, expr),
            Kind::Seq(parts) if let Some((last, first)) = parts.split_last() => {
                first.iter().for_each(|part| self.effect(part));
                self.value(last)
            }
            Kind::Until(source, done) => self.until(source, *done),
            _ => {
                let dst = self.temporary();
                self.value_in(expr, dst);
                dst
            }
        }
    }

    /// As [`value`](Self::value), in a register that no other code writes.
    pub fn copy(&mut self, expr: &Expr) -> Reg {
        let dst = self.temporary();
        self.value_in(expr, dst);
        dst
    }

    /// The values of operands from left to right. One is copied if a later one could change it.
    pub fn operands<'e>(&mut self, operands: impl IntoIterator<Item = &'e Expr>) -> Vec<Reg> {
        let operands: Vec<&Expr> = operands.into_iter().collect();
        let last_writer =
            operands.iter().rposition(|it| it.writes_locals || it.generates).unwrap_or(0);
        operands
            .iter()
            .enumerate()
            .map(|(at, it)| if at < last_writer { self.copy(it) } else { self.value(it) })
            .collect()
    }

    pub fn pair(&mut self, a: &Expr, b: &Expr) -> (Reg, Reg) {
        (if b.writes_locals || b.generates { self.copy(a) } else { self.value(a) }, self.value(b))
    }

    /// Puts the value of an expression in `dst`, which is written only once the value is known.
    pub fn value_in(&mut self, expr: &Expr, dst: Reg) {
        let op = match &expr.kind {
            &Kind::Const(value) => Op::Const { dst, value },
            Kind::Text(text) => Op::Text { dst, string: self.assembler.string(text) },
            &Kind::Get(Place::Static(field)) => {
                self.initialise_for(field, expr);
                Op::GetStatic { dst, field }
            }
            &Kind::Get(Place::Field(ref object, field)) => {
                match (self.value(object), self.heap_slot(field)) {
                    (object, Some(slot)) => Op::GetField { dst, object, slot },
                    (node, None) => Op::GetProperty { dst, node, field },
                }
            }
            Kind::Get(Place::Element(array, index)) => {
                let (array, index) = self.pair(array, index);
                Op::GetElement { dst, array, index }
            }
            &Kind::Setting(field, ref value) => {
                self.value_in(value, dst);
                Op::Setting { value: dst, field }
            }
            &Kind::Unary(op, ref a) => Op::Unary { op, dst, src: self.value(a) },
            &Kind::Binary(op, ref a, ref b) => self.binary(op, a, b, dst),
            Kind::Compare(..) | Kind::Not(_) => {
                let (yes, no) = (Expr::boolean(true, expr.span), Expr::boolean(false, expr.span));
                return self.choose(expr, [&yes, &no], Some(dst));
            }
            Kind::Concat(parts) => {
                let registers = self.operands(parts);
                self.function
                    .texts
                    .push(registers.into_iter().zip(parts.iter().map(|part| part.ty)).collect());
                Op::Concat { dst, parts: self.function.texts.len() as u32 - 1 }
            }
            &Kind::Call(method, ref args, dispatch) => self.call(method, args, dispatch, dst, expr),
            &Kind::New(class) => {
                self.span = expr.span;
                self.assembler.instantiate(class);
                if !self.assembler.checker.symbols[class].is_library {
                    self.initialise(class);
                }
                Op::New { dst, class }
            }
            Kind::NewArray(length) => match (self.value(length), expr.ty) {
                (length, Ty::Class(class)) => Op::NewArray { dst, class, length },
                _ => return,
            },
            Kind::Length(array) => Op::Length { dst, array: self.value(array) },
            Kind::Cast(value) => {
                let (src, Ty::Class(class)) = (self.value(value), expr.ty) else { return };
                self.span = expr.span;
                self.emit(Op::CheckCast { src, class });
                Op::Move { dst, src }
            }
            &Kind::InstanceOf(ref value, class) => {
                Op::InstanceOf { dst, src: self.value(value), class }
            }
            Kind::Root => Op::Root { dst },
            Kind::Seq(parts) if let Some((last, first)) = parts.split_last() => {
                first.iter().for_each(|part| self.effect(part));
                return self.value_in(last, dst);
            }
            Kind::If(condition, then, otherwise) => {
                return self.choose(condition, [then, otherwise], Some(dst));
            }
            Kind::Range(from, to) => return self.range(from, to, dst),
            Kind::Iterate(call) => return self.iterate(call, dst),
            Kind::Get(Place::Local(_)) | Kind::Set(..) | Kind::Until(..) => {
                Op::Move { dst, src: self.value(expr) }
            }
            _ => return self.effect(expr),
        };
        if !matches!(op, Op::Move { dst, src } if dst == src) {
            self.span = expr.span;
            self.emit(op);
        }
    }

    fn binary(&mut self, op: Arithmetic, a: &Expr, b: &Expr, dst: Reg) -> Op {
        let (varying, constant) = match (&a.kind, &b.kind) {
            (_, &Kind::Const(constant)) if constant != 0 || !op.divides_integers() => (a, constant),
            (&Kind::Const(constant), _) if op.commutes() => (b, constant),
            _ => {
                let (a, b) = self.pair(a, b);
                return Op::Binary { op, dst, a, b };
            }
        };
        let a = self.value(varying);
        self.function.constants.push(constant);
        Op::BinaryWith { op, dst, a, constant: self.function.constants.len() as u32 - 1 }
    }

    fn heap_slot(&self, field: FieldId) -> Option<u32> {
        let symbols = &self.assembler.checker.symbols;
        (!symbols.is_node(Ty::Class(symbols[field].class))).then(|| self.assembler.slot(field))
    }

    fn initialise_for(&mut self, field: FieldId, user: &Expr) {
        if !self.assembler.checker.is_constant(field) {
            self.span = user.span;
            self.initialise(self.assembler.checker.symbols[field].class);
        }
    }

    fn store(&mut self, place: &Place, value: &Expr, whole: &Expr) -> Reg {
        let (op, src) = match *place {
            Place::Local(_) => return self.value(whole),
            Place::Static(field) => {
                let src = self.value(value);
                self.initialise_for(field, whole);
                (Op::SetStatic { field, src }, src)
            }
            Place::Field(ref object, field) => {
                match (self.pair(object, value), self.heap_slot(field)) {
                    ((object, src), Some(slot)) => (Op::SetField { object, slot, src }, src),
                    ((node, src), None) => (Op::SetProperty { node, field, src }, src),
                }
            }
            Place::Element(ref array, ref index) => {
                let registers = self.operands([array, index, value]);
                (
                    Op::SetElement { array: registers[0], index: registers[1], src: registers[2] },
                    registers[2],
                )
            }
        };
        self.span = whole.span;
        self.emit(op);
        src
    }

    fn call(
        &mut self,
        method: MethodId,
        args: &[Expr],
        dispatch: bool,
        dst: Reg,
        whole: &Expr,
    ) -> Op {
        let registers = self.operands(args);
        let (symbols, info) =
            (&self.assembler.checker.symbols, &self.assembler.checker.symbols[method]);
        let (code, class) = (info.code, info.class);
        // The library's classes are initialised when a static field of theirs is used.
        let initialises = info.is_static && !symbols[class].is_library;
        let may_be_null = !info.is_static
            && info.modifiers.is_some()
            && matches!(code, Code::Method(_) | Code::Native(_));
        let args = self.argument_list(&registers);
        self.span = whole.span;
        if dispatch {
            return Op::CallVirtual { dst, selector: self.assembler.selector(method), args };
        }
        if initialises {
            self.initialise(class);
        } else if may_be_null {
            self.emit(Op::NullCheck { src: registers[0] });
        }
        match code {
            Code::Native(native) => Op::CallNative { dst, native, args },
            _ => Op::Call { dst, function: self.assembler.function(method), args },
        }
    }
}
