//! Monitors such as `cell[size] - LIMIT`, which are read straight from the solver's state.
//!
//! Most monitors have this form. They need neither a call nor the state written to the graph.

use xl_compiler::program::{Arithmetic, ClassId, FieldId, Function, Op, Unary};

use super::layout::Slot;
use crate::machine::{Machine, Ref};

/// A function that uses more registers is left to the machine.
const REGISTERS: usize = 8;

#[derive(Clone, Copy)]
enum Source {
    Monitor,
    Constant(u64),
    Static(u32),
    /// A field of the monitor.
    Captured(u32),
    /// A property of the node in such a field.
    Property(u32, FieldId),
}

#[derive(Clone, Copy)]
struct Operand(Source, Option<Unary>);

/// What the code of a class of monitors comes to: one operand, or an operation on two.
#[derive(Clone, Copy)]
pub(super) struct Formula {
    first: Operand,
    second: Option<(Arithmetic, Operand)>,
    conversion: Option<Unary>,
}

/// One monitor of a simple form.
#[derive(Clone, Copy)]
pub(super) enum Threshold {
    /// The commonest: a double of the state less a number.
    Level { slot: u32, level: f64 },
    /// With the position of its formula, and the slots of the operands that are properties.
    Other { formula: u32, monitor: Ref, slots: [u32; 2] },
}

/// The formulas of the classes of monitors that have been met.
#[derive(Default)]
pub(super) struct Formulas(Vec<(ClassId, Option<Formula>)>);

impl Formulas {
    /// The simple form of the code that `selector` names for a monitor's object, if it has one.
    #[inline]
    pub fn threshold(
        &mut self,
        machine: &Machine,
        monitor: Ref,
        selector: u32,
    ) -> Option<Threshold> {
        let class = machine.state.heap.get(monitor)?.class;
        let at = self.0.iter().position(|it| it.0 == class).or_else(|| {
            let function = machine.dispatch(monitor, selector).ok()?;
            self.0.push((
                class,
                Formula::of(machine, &machine.program.code.functions[function.index()]),
            ));
            Some(self.0.len() - 1)
        })?;
        let formula = self.0[at].1.as_ref()?;
        let slot = |operand: Operand| match operand.0 {
            Source::Property(captured, property) => {
                let node = Ref(field(machine, monitor, captured)?).node()?;
                Some(machine.state.rates.layout.slot(machine, Some(node), property)? as u32)
            }
            _ => Some(0),
        };
        let slots = [slot(formula.first)?, formula.second.map_or(Some(0), |it| slot(it.1))?];
        Some(match *formula {
            Formula {
                first: Operand(Source::Property(..), None),
                second: Some((Arithmetic::SubDouble, Operand(Source::Constant(level), None))),
                conversion: None,
            } => Threshold::Level { slot: slots[0], level: f64::from_bits(level) },
            _ => Threshold::Other { formula: at as u32, monitor, slots },
        })
    }

    /// What the monitor's code would return if the graph held `state`.
    #[inline(always)]
    pub fn value(
        &self,
        threshold: Threshold,
        machine: &Machine,
        all: &[Slot],
        state: &[f64],
    ) -> f64 {
        match threshold {
            Threshold::Level { slot, level } => state[slot as usize] - level,
            Threshold::Other { formula, monitor, slots } => {
                let property = |operand: usize| {
                    all[slots[operand] as usize].bits(state[slots[operand] as usize])
                };
                self.0[formula as usize]
                    .1
                    .map_or(f64::NAN, |it| it.value(machine, monitor, property))
            }
        }
    }
}

impl From<Source> for Formula {
    fn from(source: Source) -> Self {
        Self { first: Operand(source, None), second: None, conversion: None }
    }
}

impl Formula {
    fn of(machine: &Machine, function: &Function) -> Option<Self> {
        let (program, layout) = (machine.program, &machine.state.rates.layout);
        let mut registers = [None::<Self>; REGISTERS];
        registers[0] = Some(Source::Monitor.into());
        for op in &function.code {
            let value = |register: u32| *registers.get(register as usize)?;
            let operand = |register| value(register)?.operand();
            let (dst, result) = match *op {
                Op::Move { dst, src } => (dst, value(src)?),
                Op::Const { dst, value } => (dst, Source::Constant(value).into()),
                Op::GetStatic { dst, field } if layout.slot(machine, None, field).is_none() => {
                    (dst, Source::Static(program.static_slot(field) as u32).into())
                }
                // Only what the monitor has captured: a field of the model may be part of the state.
                Op::GetField { dst, object: 0, slot } => (dst, Source::Captured(slot).into()),
                Op::GetProperty { dst, node, field } => {
                    let Source::Captured(node) = operand(node)?.0 else { return None };
                    (dst, Source::Property(node, field).into())
                }
                Op::Unary { op, dst, src } => {
                    let plain = value(src).filter(|it| it.conversion.is_none())?;
                    (dst, Self { conversion: Some(op), ..plain })
                }
                Op::Binary { op, dst, a, b } if !op.divides_integers() => {
                    (dst, operand(a)?.with(op, operand(b)?))
                }
                Op::BinaryWith { op, dst, a, constant } => {
                    let constant = Source::Constant(function.constants[constant as usize]);
                    (dst, operand(a)?.with(op, Operand(constant, None)))
                }
                Op::Return { src } => return value(src),
                _ => return None,
            };
            *registers.get_mut(dst as usize).filter(|_| dst != 0)? = Some(result);
        }
        None
    }

    fn operand(self) -> Option<Operand> {
        self.second.is_none().then_some(Operand(self.first.0, self.conversion))
    }

    /// `property` gives the value of the first or the second operand, if that is one.
    fn value(&self, machine: &Machine, monitor: Ref, property: impl Fn(usize) -> u64) -> f64 {
        let convert = |op: Option<Unary>, bits| op.map_or(bits, |op| op.apply(bits));
        let read = |position, Operand(source, conversion)| {
            let bits = match source {
                Source::Monitor => monitor.0,
                Source::Constant(bits) => bits,
                Source::Static(at) => machine.state.statics[at as usize],
                Source::Captured(at) => field(machine, monitor, at).unwrap_or(0),
                Source::Property(..) => property(position),
            };
            convert(conversion, bits)
        };
        let first = read(0, self.first);
        let result = self.second.map_or(first, |(op, second)| op.apply(first, read(1, second)));
        f64::from_bits(convert(self.conversion, result))
    }
}

impl Operand {
    fn with(self, op: Arithmetic, second: Self) -> Formula {
        Formula { first: self, second: Some((op, second)), conversion: None }
    }
}

#[inline]
fn field(machine: &Machine, object: Ref, at: u32) -> Option<u64> {
    machine.state.heap.slots(object)?.get(at as usize).copied()
}
