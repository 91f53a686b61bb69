//! Makes a kernel of a rule, which proves that its matches cannot affect each other.
//!
//! That is so where it only computes, gives rates, defers assignments, and sets properties of its only node.

use bevy_platform::collections::HashMap;
use xl_compiler::program::{
    Address, Arithmetic, ClassId, FieldId, Function, FunctionId, Op, Purpose, Reg, Relation,
    Storage,
};
use xl_graph::dynamic::Field;

use super::{
    cost::Price,
    kernel::{Effect, Input, Kernel, Member, Operands, Row, Single, Step},
    scope::Scope,
};
use crate::{
    library::Implementation,
    link::{FieldPlace, Linked},
    machine::pace::Pace,
};

const MOST_STEPS: usize = 4000;
const MOST_DEPTH: usize = 12;
/// The target of a jump until it is known.
const OPEN: usize = usize::MAX;

struct Translator<'a> {
    program: &'a Linked,
    kernel: Kernel,
    /// The class of each node of the match.
    classes: Vec<ClassId>,
    /// Whether no two matches have the same node.
    has_own_node: bool,
    /// The row of each register, counted through the frames of all calls.
    rows: HashMap<Reg, Row>,
    /// The properties that are read of what may be another node.
    read_elsewhere: Vec<FieldId>,
    /// Copies that no step has made yet: registers of the running scope, and the rows that have their values.
    owed: Vec<(Reg, Row)>,
}

pub(super) fn kernel(program: &Linked, function: &Function, index: u32) -> Option<Kernel> {
    let search = &function.searches[index as usize];
    let (pattern, plan) =
        (&program.code.patterns[search.pattern as usize], &program.plans[search.pattern as usize]);
    if search.purpose != Purpose::Execution
        || plan.asks()
        || program.pace(function, index) != Pace::Thorough
    {
        return None;
    }
    let found = || plan.found().iter().map(|&var| search.slots.start + u32::from(var));
    let mut translator = Translator {
        program,
        kernel: Kernel::default(),
        classes: plan
            .found()
            .iter()
            .map(|&var| pattern.variables[usize::from(var)].class)
            .collect(),
        has_own_node: plan.found().len() == 1 && pattern.parts.len() == 1,
        rows: HashMap::default(),
        read_elsewhere: Vec::new(),
        owed: Vec::new(),
    };
    let body = search.advance + 1..function.loop_of(index).end;
    let scope = Scope::new(function, body, found().zip(0..).collect(), 0, 0);
    translator.scope(&scope, None)?;
    translator.finish(&scope, &found().collect::<Vec<_>>())
}

impl Translator<'_> {
    fn finish(mut self, scope: &Scope, found: &[Reg]) -> Option<Kernel> {
        let is_given = |register| scope.is_live(scope.code.start - 1, register);
        let passes_value_on = scope.ops().filter_map(|it| it.1.written()).any(is_given);
        let effects = &self.kernel.effects;
        let sees_others =
            self.read_elsewhere.iter().any(|&field| effects.contains(&Effect::Set { field }));
        let repeats_effect = self.kernel.loops().flatten().any(|step| {
            matches!(*step, Step::Cause { effect, .. } if !matches!(effects[effect], Effect::Set { .. }))
        });
        if passes_value_on || sees_others || repeats_effect {
            return None;
        }
        for register in (0..scope.function.registers).filter(|&it| is_given(it)) {
            match (self.rows.get(&register), found.iter().position(|&it| it == register)) {
                (Some(&row), Some(member)) if self.kernel.steps.iter().any(|it| it.reads(row)) => {
                    self.kernel.members.push((row, member))
                }
                (Some(&row), None) => self.kernel.inputs.push((row, Input::Frame(register))),
                _ => {}
            }
        }
        Some(Kernel { prices: Price::running_totals(&self.kernel), ..self.kernel })
    }

    fn new_row(&mut self) -> Row {
        self.kernel.rows += 1;
        self.kernel.rows - 1
    }

    fn row(&mut self, scope: &Scope, register: Reg) -> Row {
        let known = self.rows.get(&(scope.base + register)).copied();
        let row = known.unwrap_or_else(|| self.new_row());
        self.rows.insert(scope.base + register, row);
        row
    }

    /// The row that has the value of a register.
    fn source(&mut self, scope: &Scope, register: Reg) -> Row {
        let owed = self.owed.iter().find(|it| it.0 == register).map(|it| it.1);
        owed.unwrap_or_else(|| self.row(scope, register))
    }

    /// Makes the copies that are owed for these registers, if the code may yet read them at `pc`.
    fn settle(&mut self, scope: &Scope, pc: Address, is_due: impl Fn(Reg, Row) -> bool) {
        let due: Vec<_> = self.owed.extract_if(.., |it| is_due(it.0, it.1)).collect();
        for (register, src) in due.into_iter().filter(|it| scope.is_live(pc, it.0)) {
            let dst = self.row(scope, register);
            self.emit(Step::Copy { dst, src });
        }
    }

    fn input(&mut self, input: Input) -> Row {
        let known = self.kernel.inputs.iter().find(|it| it.1 == input).map(|it| it.0);
        known.unwrap_or_else(|| {
            let row = self.new_row();
            self.kernel.inputs.push((row, input));
            row
        })
    }

    fn constant(&mut self, value: u64) -> Row {
        self.input(Input::Constant(value))
    }

    fn place_of(&self, field: FieldId) -> Option<Field> {
        if let FieldPlace::Component(place) = self.program.fields[field.index()] {
            Some(place)
        } else {
            None
        }
    }

    fn property(&mut self, member: Member, field: FieldId) -> Option<Row> {
        let place = self.place_of(field)?;
        let known =
            self.kernel.properties.iter().find(|it| (it.1, it.2) == (member, place)).map(|it| it.0);
        Some(known.unwrap_or_else(|| {
            let row = self.new_row();
            self.kernel.properties.push((row, member, place));
            row
        }))
    }

    /// Adds a step, and returns its position.
    fn emit(&mut self, step: Step) -> usize {
        self.kernel.steps.push(step);
        self.kernel.steps.len() - 1
    }

    fn cause(&mut self, effect: Effect, src: Row) -> Step {
        // Of the values that a property is set to, only the last counts.
        let effects = &mut self.kernel.effects;
        let known = effects.iter().position(|&it| it == effect && matches!(it, Effect::Set { .. }));
        effects.extend(known.is_none().then_some(effect));
        Step::Cause { effect: known.unwrap_or(effects.len() - 1), src }
    }

    fn aim(&mut self, jump: usize, at: usize) {
        if let Step::Jump { target } | Step::Branch { target, .. } = &mut self.kernel.steps[jump] {
            *target = at;
        }
    }

    /// Translates the rule's body, or a function that returns into `result`.
    fn scope(&mut self, scope: &Scope, result: Option<Row>) -> Option<()> {
        let (mut starts, mut jumps) = (Vec::new(), Vec::new());
        let targets: Vec<Address> = scope.ops().filter_map(|it| it.1.target()).collect();
        for (pc, op) in scope.ops() {
            if targets.contains(&pc) {
                self.settle(scope, pc, |_, _| true);
            }
            starts.push(self.kernel.steps.len());
            if op.target().is_some_and(|target| target <= pc) {
                self.emit(Step::Spend);
            }
            if let Op::Return { src } = op {
                let src = self.source(scope, src);
                self.owed.clear();
                self.emit(Step::Copy { dst: result?, src });
                jumps.push((self.emit(Step::Jump { target: OPEN }), Address::MAX));
            } else if let Some(target) = op.target() {
                let step = self.jump(scope, op)?;
                self.settle(scope, pc, |register, _| scope.is_live(target, register));
                jumps.push((self.emit(step), target));
            } else {
                self.instruction(scope, pc, op)?;
            }
            (self.kernel.steps.len() <= MOST_STEPS).then_some(())?;
        }
        // What leaves the scope is a return, or goes back for the next match.
        for (jump, target) in jumps {
            let within =
                target.checked_sub(scope.code.start).and_then(|it| starts.get(it as usize));
            self.aim(jump, within.copied().unwrap_or(self.kernel.steps.len()));
        }
        Some(())
    }

    fn jump(&mut self, scope: &Scope, op: Op) -> Option<Step> {
        let (relation, operands, a, b) = match op {
            Op::Jump { .. } => return Some(Step::Jump { target: OPEN }),
            Op::JumpIf { src, when, .. } => {
                let relation = if when { Relation::EQUAL.negated() } else { Relation::EQUAL };
                (relation, Operands::Integers, src, self.constant(0))
            }
            Op::BranchInt { relation, a, b, .. } => {
                (relation, Operands::Integers, a, self.source(scope, b))
            }
            Op::BranchFloat { relation, a, b, .. } => {
                (relation, Operands::Floats, a, self.source(scope, b))
            }
            Op::BranchDouble { relation, a, b, .. } => {
                (relation, Operands::Doubles, a, self.source(scope, b))
            }
            _ => return None,
        };
        Some(Step::Branch { relation, operands, a: self.source(scope, a), b, target: OPEN })
    }

    fn instruction(&mut self, scope: &Scope, pc: Address, op: Op) -> Option<()> {
        let program = self.program;
        let read: Vec<Row> =
            scope.function.read_by(op).into_iter().map(|it| self.source(scope, it)).collect();
        let Some(register) = op.written() else { return self.statement(scope, pc, op, &read) };
        let dst = self.row(scope, register);
        self.owed.retain(|it| it.0 != register);
        self.settle(scope, pc + 1, |_, src| src == dst);
        let singly = |op, b| Step::Singly { op, dst, a: read[0], b };
        let step = match op {
            Op::Move { .. } => Step::Copy { dst, src: read[0] },
            Op::Const { value, .. } => Step::Copy { dst, src: self.constant(value) },
            Op::GetStatic { field, .. } => {
                Step::Copy { dst, src: self.input(Input::Static(program.static_slot(field))) }
            }
            Op::Unary { op, .. } => Step::Unary { op, dst, src: read[0] },
            Op::Binary { op, .. } => binary(op, dst, read[0], read[1]),
            Op::BinaryWith { op, constant, .. } => {
                binary(op, dst, read[0], self.constant(scope.function.constants[constant as usize]))
            }
            Op::CallNative { native, .. } => match program.natives[native as usize] {
                Implementation::Real(_, "sqrt") => Step::Root { dst, src: read[0] },
                Implementation::Real(_, "abs") => Step::Magnitude { dst, src: read[0] },
                Implementation::Real(function, _) => singly(Single::Real(function), read[0]),
                _ => return None,
            },
            Op::GetProperty { node, field, .. } => match scope.member_in(node, pc) {
                Some(member) => Step::Copy { dst, src: self.property(member, field)? },
                None => {
                    self.read_elsewhere.push(field);
                    singly(Single::Property(self.place_of(field)?), read[0])
                }
            },
            Op::GetField { slot, .. } => singly(Single::Slot, self.constant(slot.into())),
            Op::GetElement { .. } => singly(Single::Slot, read[1]),
            Op::Length { .. } => singly(Single::Length, read[0]),
            Op::InstanceOf { class, .. } => singly(Single::IsInstance(class), read[0]),
            Op::Call { args, .. } | Op::CallVirtual { args, .. } => {
                let members =
                    scope.function.arguments_at(args).iter().map(|&it| scope.member_in(it, pc));
                let args: Vec<_> = read.into_iter().zip(members).collect();
                self.settle(scope, pc + 1, |_, _| true);
                return self.call(scope, op, dst, &args);
            }
            _ => return None,
        };
        match step {
            Step::Copy { src, .. } => self.owed.extend((src != dst).then_some((register, src))),
            _ => _ = self.emit(step),
        }
        Some(())
    }

    /// An instruction that writes no register.
    fn statement(&mut self, scope: &Scope, pc: Address, op: Op, read: &[Row]) -> Option<()> {
        let step = match op {
            Op::InitClass { class } => {
                self.kernel.classes.push(class);
                return Some(());
            }
            Op::NullCheck { .. } => Step::Require { src: read[0] },
            Op::CheckCast { class, .. } => Step::Singly {
                op: Single::Cast(class),
                dst: self.new_row(),
                a: read[0],
                b: read[0],
            },
            Op::SetProperty { node, field, .. } if self.has_own_node => {
                let dst = self.property(scope.member_in(node, pc)?, field)?;
                self.settle(scope, pc + 1, |_, src| src == dst);
                self.emit(Step::Copy { dst, src: read[1] });
                self.cause(Effect::Set { field }, dst)
            }
            Op::Defer { op, node, field, .. } if self.place_of(field).is_some() => {
                if op.is_some_and(Arithmetic::divides_integers) {
                    self.emit(Step::Require { src: read[1] });
                }
                self.cause(Effect::Defer { member: scope.member_in(node, pc)?, field, op }, read[1])
            }
            Op::AddRate { second, object, field, .. } => {
                let member = match self.program.code.fields[field.index()].storage {
                    Storage::Static => None,
                    Storage::Heap(_) => {
                        self.emit(Step::Require { src: read[0] });
                        None
                    }
                    Storage::Node(_) | Storage::Sparse => Some(scope.member_in(object, pc)?),
                };
                self.emit(Step::RequireFinite { src: read[1] });
                self.cause(Effect::Rate { member, field, second }, read[1])
            }
            _ => return None,
        };
        self.emit(step);
        Some(())
    }

    fn call(
        &mut self,
        caller: &Scope,
        op: Op,
        dst: Row,
        args: &[(Row, Option<Member>)],
    ) -> Option<()> {
        self.emit(Step::Spend);
        let Op::CallVirtual { selector, .. } = op else {
            return self.inline(caller, self.program.callees(op)[0], dst, args);
        };
        let (code, (receiver, member)) = (&self.program.code, args[0]);
        let mut callees = self.program.callees(op);
        if let Some(wanted) = member.map(|it| self.classes[it]) {
            let fitting =
                (0..).map(ClassId).zip(&code.classes).filter(|it| code.is_subclass(it.0, wanted));
            let possible: Vec<_> =
                fitting.filter_map(|it| *it.1.vtable.get(selector as usize)?).collect();
            callees.retain(|it| possible.contains(it));
            if let [only] = callees[..] {
                return self.inline(caller, only, dst, args);
            }
        }
        let (method, mut ends) = (self.new_row(), Vec::new());
        self.emit(Step::Singly {
            op: Single::Method(selector),
            dst: method,
            a: receiver,
            b: receiver,
        });
        for callee in callees {
            let (relation, b) = (Relation::EQUAL.negated(), self.constant(callee.0.into()));
            let skip = self.emit(Step::Branch {
                relation,
                operands: Operands::Integers,
                a: method,
                b,
                target: OPEN,
            });
            self.inline(caller, callee, dst, args)?;
            ends.push(self.emit(Step::Jump { target: OPEN }));
            self.aim(skip, self.kernel.steps.len());
        }
        ends.into_iter().for_each(|it| self.aim(it, self.kernel.steps.len()));
        Some(())
    }

    fn inline(
        &mut self,
        caller: &Scope,
        callee: FunctionId,
        dst: Row,
        args: &[(Row, Option<Member>)],
    ) -> Option<()> {
        let (function, depth) = (&self.program.code.functions[callee.index()], caller.depth + 1);
        (depth <= MOST_DEPTH).then_some(())?;
        self.kernel.depth = self.kernel.depth.max(depth);
        let members = (0..).zip(args).filter_map(|(param, arg)| Some((param, arg.1?))).collect();
        let (code, base) =
            (0..function.code.len() as Address, caller.base + caller.function.registers);
        let scope = Scope::new(function, code, members, base, depth);
        for (param, &(src, _)) in (0..).zip(args) {
            let dst = self.row(&scope, param);
            self.emit(Step::Copy { dst, src });
        }
        self.scope(&scope, Some(dst))
    }
}

fn binary(op: Arithmetic, dst: Row, a: Row, b: Row) -> Step {
    use Arithmetic::{PowDouble, PowFloat, RemDouble, RemFloat};
    match op.divides_integers() || matches!(op, PowDouble | PowFloat | RemDouble | RemFloat) {
        true => Step::Singly { op: Single::Arithmetic(op), dst, a, b },
        false => Step::Binary { op, dst, a, b },
    }
}
