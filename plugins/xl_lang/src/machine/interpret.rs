//! The loop that runs instructions.

use xl_compiler::program::{Function, Op, Purpose};
use xl_graph::dynamic::Progress;

use super::{Fault, FaultKind, Machine, Ref, Status, Thread, thread::Frame};
use crate::library::{Call, Implementation};

/// Why the instructions of one frame have stopped.
enum Stop<'f> {
    /// This one needs more than its frame.
    At(&'f Op),
    NoFuel,
    /// A loop goes round, and there is native code for it.
    Native,
    /// The matches of this search are to be run in lockstep.
    Lockstep(u32),
}

impl Thread {
    /// Runs until the thread returns, faults, or has no fuel.
    pub(super) fn interpret(&mut self, machine: &mut Machine) -> Result<Status, Fault> {
        let program = machine.program;
        loop {
            #[cfg(feature = "jit")]
            if let Some(value) = self.run_natively(machine)? {
                return Ok(Status::Returned(value));
            }
            let Some(&frame) = self.frames.last() else { return Ok(Status::Returned(0)) };
            let function = &program.code.functions[frame.function.index()];
            let mut pc = frame.pc;
            let stop = self.run_within_frame(machine, function, &frame, &mut pc);
            if let Some(top) = self.frames.last_mut() {
                top.pc = pc;
            }
            match stop? {
                Stop::At(op) => {
                    if let Some(status) = self.run_across_frames(machine, function, &frame, op)? {
                        return Ok(status);
                    }
                }
                Stop::NoFuel => return Ok(Status::Suspended),
                Stop::Native => {}
                Stop::Lockstep(search) => {
                    self.run_in_lockstep(machine, search)?;
                    if self.fuel == 0 && machine.state.fuel > 0 {
                        return Ok(Status::Suspended);
                    }
                }
            }
        }
    }

    /// Runs the instructions that need nothing but their own frame.
    ///
    /// Fuel is spent by each call, each branch that leads backwards, and each time a search that asks questions looks further.
    #[inline(always)]
    fn run_within_frame<'f>(
        &mut self,
        machine: &mut Machine,
        function: &'f Function,
        frame: &Frame,
        pc: &mut u32,
    ) -> Result<Stop<'f>, Fault> {
        let program = machine.program;
        let registers = &mut self.registers[frame.registers.0..frame.registers.1];
        let sites = &mut self.sites[frame.sites.0..frame.sites.1];
        macro_rules! r {
            ($register:expr) => {
                registers[$register as usize]
            };
        }
        macro_rules! spend {
            () => {{
                let Some(fuel) = self.fuel.checked_sub(1) else {
                    *pc -= 1;
                    return Ok(Stop::NoFuel);
                };
                self.fuel = fuel;
            }};
        }
        macro_rules! jump_if {
            ($condition:expr, $target:expr) => {
                if $target < *pc {
                    spend!();
                    if $condition {
                        *pc = $target;
                        if machine.heat(frame.function) {
                            return Ok(Stop::Native);
                        }
                    }
                } else if $condition {
                    *pc = $target;
                }
            };
        }
        loop {
            let op = &function.code[*pc as usize];
            *pc += 1;
            match *op {
                Op::Move { dst, src } => r!(dst) = r!(src),
                Op::Const { dst, value } => r!(dst) = value,
                Op::Unary { op, dst, src } => r!(dst) = op.apply(r!(src)),
                Op::Binary { op, dst, a, b } => {
                    if op.divides_integers() && r!(b) == 0 {
                        return Err(Fault::raise("ArithmeticException", "/ by zero"));
                    }
                    r!(dst) = op.apply(r!(a), r!(b));
                }
                Op::BinaryWith { op, dst, a, constant } => {
                    r!(dst) = op.apply(r!(a), function.constants[constant as usize])
                }
                Op::Jump { target } => jump_if!(true, target),
                Op::JumpIf { src, when, target } => jump_if!((r!(src) != 0) == when, target),
                Op::BranchInt { relation, a, b, target } => {
                    jump_if!(relation.holds(r!(a) as i64, r!(b) as i64), target)
                }
                Op::BranchFloat { relation, a, b, target } => {
                    jump_if!(
                        relation.holds(f32::from_bits(r!(a) as u32), f32::from_bits(r!(b) as u32)),
                        target
                    );
                }
                Op::BranchDouble { relation, a, b, target } => {
                    jump_if!(relation.holds(f64::from_bits(r!(a)), f64::from_bits(r!(b))), target);
                }
                Op::Address { dst, target } => r!(dst) = target.into(),
                Op::JumpTo { src } => *pc = r!(src) as u32,
                Op::NullCheck { src } if r!(src) == 0 => return Err(Fault::null("call a method")),
                Op::NullCheck { .. } => {}
                Op::InitClass { class } if machine.state.initialised[class.index()] => {}
                Op::CallNative { dst, native, args }
                    if let Implementation::Real(apply, _) = program.natives[native as usize] =>
                {
                    r!(dst) =
                        apply(f64::from_bits(r!(function.arguments[args as usize + 1]))).to_bits();
                }
                Op::Advance { search: index } => {
                    let search = &function.searches[index as usize];
                    let (site, slots) =
                        (&mut sites[search.site as usize], search.slots_in(registers));
                    let plan = &program.plans[search.pattern as usize];
                    if !site.has_event() {
                        if plan.asks() {
                            spend!();
                        }
                        machine.search_on(function, index, site, slots);
                    }
                    if site.in_lockstep {
                        *pc -= 1;
                        return Ok(Stop::Lockstep(index));
                    }
                    let code = site.take_event(plan, slots);
                    if site.replay.is_some() {
                        let variables =
                            program.code.patterns[search.pattern as usize].variables.len();
                        let nodes =
                            if code == Progress::Done.code() { &[] } else { &slots[..variables] };
                        machine
                            .state
                            .rates
                            .stored
                            .trace_match(nodes, search.purpose == Purpose::Execution);
                    }
                    match code.checked_sub(Progress::Test(0).code()) {
                        Some(id) => *pc = search.questions[id as usize],
                        None if code == Progress::Done.code() => *pc = search.done,
                        None => {}
                    }
                }
                Op::BeginProduction { search, embed, skip } => {
                    let search = &function.searches[search as usize];
                    let site = &mut sites[search.site as usize];
                    if !machine.begin_production(search, site, search.slots_in(registers), embed) {
                        *pc = skip;
                    }
                }
                Op::Call { .. } | Op::CallVirtual { .. } | Op::Resume { .. } => {
                    spend!();
                    return Ok(Stop::At(op));
                }
                _ => {
                    if !machine.perform(
                        op,
                        function,
                        (frame.function, *pc - 1),
                        registers,
                        sites,
                    )? {
                        return Ok(Stop::At(op));
                    }
                }
            }
        }
    }

    /// Runs an instruction that calls, returns or collects. Returns the thread's status if it cannot go on.
    #[inline(always)]
    fn run_across_frames(
        &mut self,
        machine: &mut Machine,
        function: &Function,
        frame: &Frame,
        op: &Op,
    ) -> Result<Option<Status>, Fault> {
        let (program, base) = (machine.program, frame.registers.0);
        macro_rules! r {
            ($register:expr) => {
                self.registers[base + $register as usize]
            };
        }
        match *op {
            Op::Call { dst, function: callee, args } => {
                self.call(machine, callee, base, function.arguments_at(args), Some(dst))?
            }
            Op::CallVirtual { dst, selector, args } => {
                let args = function.arguments_at(args);
                let callee = machine.dispatch(Ref(r!(args[0])), selector)?;
                self.call(machine, callee, base, args, Some(dst))?;
            }
            Op::CallNative { dst, native, args }
                if let Implementation::Stage(apply, _) = &program.natives[native as usize] =>
            {
                let value = self.waiting(machine, |machine, registers| {
                    apply(&mut Call::of_stage(
                        machine,
                        registers,
                        base,
                        function.arguments_at(args),
                    ))
                })?;
                if core::mem::take(&mut machine.state.breaks_off) {
                    self.frames.last_mut().into_iter().for_each(|top| top.pc -= 1);
                    return Ok(Some(Status::Waiting));
                }
                r!(dst) = value;
            }
            Op::DrawNode { node } => {
                let node = Ref(r!(node));
                self.waiting(machine, |machine, registers| machine.draw_node(node, registers))?;
            }
            Op::Return { src } => return Ok(self.leave(machine, r!(src)).map(Status::Returned)),
            Op::Throw { src } if r!(src) == 0 => return Err(Fault::null("throw an exception")),
            Op::Throw { src } => return Err(FaultKind::Throw(Ref(r!(src))).into()),
            Op::Suspend => return Ok(self.suspend(machine).map(Status::Returned)),
            Op::Resume { dst, generator, done } => {
                self.resume(machine, Ref(r!(generator)), dst, done)?
            }
            Op::Yield { src } => self.yield_value(machine, r!(src)),
            Op::InitClass { class } => {
                machine.state.initialised[class.index()] = true;
                if let Some(initialiser) = program.code.classes[class.index()].static_init {
                    self.call(machine, initialiser, base, &[], None)?;
                }
            }
            // It may allocate, and the heap is due. Every reference is in a register here.
            _ => {
                machine.collect_if_due(&self.registers[..frame.registers.1])?;
                self.frames.last_mut().into_iter().for_each(|top| top.pc -= 1);
            }
        }
        Ok(None)
    }
}
