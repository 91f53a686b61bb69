//! The loop that runs instructions.

use xl_compiler::program::{Function, Op};
use xl_graph::dynamic::Progress;

use super::{
    Fault, FaultKind, Machine, Ref, Status, Thread, objects::out_of_bounds, thread::Frame,
};
use crate::library::{Call, Implementation};

impl Thread {
    /// Runs until the thread returns, faults, or has no fuel.
    pub(super) fn interpret(&mut self, machine: &mut Machine) -> Result<Status, Fault> {
        let program = machine.program;
        loop {
            let Some(&frame) = self.frames.last() else { return Ok(Status::Returned(0)) };
            let function = &program.code.functions[frame.function.index()];
            let mut pc = frame.pc;
            let stopped_at = self.run_within_frame(machine, function, &frame, &mut pc);
            if let Some(top) = self.frames.last_mut() {
                top.pc = pc;
            }
            let Some(op) = stopped_at? else { return Ok(Status::Suspended) };
            if let Some(value) = self.run_across_frames(machine, function, &frame, op)? {
                return Ok(Status::Returned(value));
            }
        }
    }

    /// Runs the instructions that need nothing but their own frame. Returns the first that needs
    /// more, or nothing if the fuel is spent.
    #[inline(always)]
    fn run_within_frame<'f>(
        &mut self,
        machine: &mut Machine,
        function: &'f Function,
        frame: &Frame,
        pc: &mut u32,
    ) -> Result<Option<&'f Op>, Fault> {
        let program = machine.program;
        let registers = &mut self.registers[frame.registers.0..frame.registers.1];
        let sites = &mut self.sites[frame.sites.0..frame.sites.1];
        macro_rules! r {
            ($register:expr) => {
                registers[$register as usize]
            };
        }
        macro_rules! jump_if {
            ($condition:expr, $target:expr) => {
                if $condition {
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
                Op::Jump { target } => {
                    let Some(fuel) = self.fuel.checked_sub(1) else {
                        *pc -= 1;
                        return Ok(None);
                    };
                    (self.fuel, *pc) = (fuel, target);
                }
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
                Op::CallNative { dst, native, args } => match program.natives[native as usize] {
                    Implementation::Real(apply) => {
                        r!(dst) = apply(f64::from_bits(r!(function.arguments[args as usize + 1])))
                            .to_bits();
                    }
                    Implementation::General(_) => return Ok(Some(op)),
                },

                Op::GetStatic { dst, field } => r!(dst) = machine.static_value(field),
                Op::SetStatic { field, src } => {
                    machine.state.statics[program.static_slot(field)] = r!(src)
                }
                Op::GetField { dst, object, slot } => {
                    let value = machine
                        .state
                        .heap
                        .slots(Ref(r!(object)))
                        .and_then(|it| it.get(slot as usize));
                    r!(dst) = *value.ok_or_else(|| Fault::null("read a field"))?;
                }
                Op::SetField { object, slot, src } => {
                    let value = machine
                        .state
                        .heap
                        .slots_mut(Ref(r!(object)))
                        .and_then(|it| it.get_mut(slot as usize));
                    *value.ok_or_else(|| Fault::null("write a field"))? = r!(src);
                }
                Op::GetProperty { dst, node, field } => {
                    r!(dst) = machine.property(Ref(r!(node)), field)?
                }
                Op::SetProperty { node, field, src } => {
                    machine.set_property(Ref(r!(node)), field, r!(src))?
                }
                Op::Defer { op, node, field, src } => {
                    machine.defer(Ref(r!(node)), field, op, r!(src))?
                }
                Op::AddRate { second, object, field, src } => {
                    machine.add_rate(
                        Ref(r!(object)),
                        field,
                        second,
                        f64::from_bits(r!(src)),
                        (frame.function, *pc - 1),
                    )?;
                }
                Op::Length { dst, array } => {
                    r!(dst) = machine.elements(Ref(r!(array)))?.len() as u64
                }
                Op::GetElement { dst, array, index } => {
                    let (elements, index) = (machine.elements(Ref(r!(array)))?, r!(index));
                    r!(dst) = *elements
                        .get(index as usize)
                        .ok_or_else(|| out_of_bounds(index as i64, elements.len()))?;
                }
                Op::SetElement { array, index, src } => {
                    let (elements, index) = (machine.elements_mut(Ref(r!(array)))?, r!(index));
                    let length = elements.len();
                    *elements
                        .get_mut(index as usize)
                        .ok_or_else(|| out_of_bounds(index as i64, length))? = r!(src);
                }
                Op::InstanceOf { dst, src, class } => {
                    r!(dst) = machine.is_instance(Ref(r!(src)), class).into()
                }
                Op::CheckCast { src, class } => machine.check_cast(Ref(r!(src)), class)?,
                Op::New { dst, class }
                    if let Some(blueprint) = &program.classes[class.index()].blueprint =>
                {
                    r!(dst) = machine.create_node(blueprint)?.0;
                }

                Op::Root { dst } => r!(dst) = machine.graph.view().root().to_bits(),
                Op::StartSearch { search } => {
                    let search = &function.searches[search as usize];
                    let slots = &registers[search.slots.start as usize..search.slots.end as usize];
                    machine.start_search(search, &mut sites[search.site as usize], slots);
                }
                Op::Advance { search } => {
                    let search = &function.searches[search as usize];
                    let slots =
                        &mut registers[search.slots.start as usize..search.slots.end as usize];

                    match machine.advance(search, &mut sites[search.site as usize], slots) {
                        Progress::Match => {}
                        Progress::Test(id) | Progress::Relate(id) => {
                            *pc = search.questions[id as usize]
                        }
                        Progress::Done => *pc = search.done,
                    }
                }
                Op::Reject { site } => sites[site as usize].reject(),
                Op::Offer { site, node } => Ref(r!(node))
                    .node()
                    .into_iter()
                    .for_each(|it| sites[site as usize].search.offer(it)),
                Op::BeginProduction { search, embed, skip } => {
                    let search = &function.searches[search as usize];
                    let slots = &registers[search.slots.start as usize..search.slots.end as usize];
                    jump_if!(
                        !machine.begin_production(
                            search,
                            &mut sites[search.site as usize],
                            slots,
                            embed
                        ),
                        skip
                    );
                }
                Op::ProduceNode { site, node } => {
                    sites[site as usize].produce_node(Ref(r!(node)))?
                }
                Op::ProduceEdge { site, mask, direction } => {
                    sites[site as usize].produce_edge(r!(mask), direction)
                }
                Op::OpenBranch { site } => sites[site as usize].production.open_branch(),
                Op::CloseBranch { site } => sites[site as usize].production.close_branch(),
                Op::Separate { site } => sites[site as usize].production.separate(),
                Op::Commit { site } => machine.graph.commit(&mut sites[site as usize].production),
                _ => return Ok(Some(op)),
            }
        }
    }

    /// Runs an instruction that calls, returns or allocates. Returns the thread's result if it has ended.
    #[inline(always)]
    fn run_across_frames(
        &mut self,
        machine: &mut Machine,
        function: &Function,
        frame: &Frame,
        op: &Op,
    ) -> Result<Option<u64>, Fault> {
        let (program, base) = (machine.program, frame.registers.0);
        macro_rules! r {
            ($register:expr) => {
                self.registers[base + $register as usize]
            };
        }
        self.fuel = self.fuel.saturating_sub(1);
        // Every reference is in a register here, so this is where the heap can be collected.
        machine.collect_if_due(&self.registers[..frame.registers.1])?;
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
                if let Implementation::General(apply) = &program.natives[native as usize] =>
            {
                let (registers, sites) = (
                    &self.registers[..frame.registers.1],
                    &mut self.sites[frame.sites.0..frame.sites.1],
                );
                r!(dst) = apply(&mut Call::new(
                    machine,
                    registers,
                    base,
                    function.arguments_at(args),
                    sites,
                ))?;
            }
            Op::Return { src } => return Ok(self.leave(machine, r!(src))),
            Op::Throw { src } if r!(src) == 0 => return Err(Fault::null("throw an exception")),
            Op::Throw { src } => return Err(FaultKind::Throw(Ref(r!(src))).into()),
            Op::Suspend => return Ok(self.suspend(machine)),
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
            Op::Setting { value, field } => r!(value) = machine.setting(field).unwrap_or(r!(value)),
            Op::Text { dst, string } => r!(dst) = machine.literal(string).0,
            Op::Concat { dst, parts } => {
                let parts =
                    function.texts[parts as usize].iter().map(|&(register, ty)| (r!(register), ty));
                r!(dst) = machine.concat(parts)?.0;
            }
            Op::New { dst, class } => r!(dst) = machine.new_object(class).0,
            Op::NewArray { dst, class, length } => {
                r!(dst) = machine.new_array(class, r!(length) as i64)?.0
            }
            Op::DrawNode { node } => {
                machine.draw_node(Ref(r!(node)), &self.registers[..frame.registers.1])?
            }
            Op::DrawBranch { open } => machine.state.drawing.branch(open),
            _ => unreachable!("{op:?} runs within its frame"),
        }
        Ok(None)
    }
}
