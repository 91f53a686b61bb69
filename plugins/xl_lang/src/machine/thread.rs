//! Call frames: calls, returns, generators, and the search for a handler.

use xl_compiler::program::{Address, Function, FunctionId, Reg};
use xl_graph::Graph;

use super::{Body, Fault, FaultKind, Machine, Profile, Ref, Site, Trace};
use crate::link::Linked;

#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub function: FunctionId,
    /// The instruction that is next.
    pub pc: Address,
    /// Where its registers and its sites begin and end.
    pub registers: (usize, usize),
    pub sites: (usize, usize),
    /// The register of the caller that takes the result.
    pub result: Option<Reg>,
    /// The object that this frame is kept in between its values, and where its caller goes on after the last.
    pub generator: (Ref, Address),
}

/// The frame of a generator method, between two of its values.
pub(crate) struct Generator {
    function: FunctionId,
    pc: Address,
    pub(super) registers: Vec<u64>,
    sites: Vec<Site>,
}

impl Generator {
    pub(super) fn bytes(&self) -> usize {
        size_of::<Self>() + 8 * self.registers.len() + size_of::<Site>() * self.sites.len()
    }
}

pub(super) const MAX_REGISTERS: usize = 1 << 26;

pub(crate) enum Status {
    Returned(u64),
    /// The fuel that was given is spent. The thread can be run again.
    Suspended,
    /// A stage has [broken off](Machine::break_off), and is called again when the thread goes on.
    Waiting,
}

/// A call in progress.
#[derive(Default)]
pub(crate) struct Thread {
    pub(super) frames: Vec<Frame>,
    pub(super) registers: Vec<u64>,
    pub(super) sites: Vec<Site>,
    /// The loops and calls that are left before the thread is suspended.
    pub(super) fuel: u64,
    /// That of the graph when the thread was suspended.
    revision: Option<u64>,
    /// The generators whose frames are running.
    #[expect(clippy::vec_box, reason = "each goes back to the heap in its box at every `yield`")]
    running: Vec<Box<Generator>>,
}

impl Thread {
    pub fn new(program: &Linked, function: FunctionId, args: &[u64]) -> Self {
        let mut thread = Self::default();
        thread.restart(program, function, args);
        thread
    }

    pub(super) fn restart(&mut self, program: &Linked, function: FunctionId, args: &[u64]) {
        self.frames.clear();
        self.running.clear();
        let code = &program.code.functions[function.index()];
        let count = args.len().min(code.params as usize);
        self.push(function, code, None);
        self.registers[..count].copy_from_slice(&args[..count]);
    }

    /// The registers of all frames.
    pub fn live_registers(&self) -> &[u64] {
        &self.registers[..self.frames.last().map_or(0, |frame| frame.registers.1)]
    }

    /// Runs until the call returns, or until about `fuel` is spent.
    pub fn run(&mut self, machine: &mut Machine, fuel: u64) -> Result<Status, Fault> {
        self.drop_stale_events(machine);
        let mut left = fuel;
        while left > 0 {
            let most = if machine.state.profile.is_some() { Profile::INTERVAL } else { u64::MAX };
            let before = machine.state.fuel;
            self.take_fuel(machine, left.min(most));
            let outcome = self.interpret(machine);
            machine.state.fuel += core::mem::take(&mut self.fuel);
            left = left.saturating_sub(before.saturating_sub(machine.state.fuel));
            self.look(machine);
            match outcome {
                Ok(Status::Suspended) if before == 0 => {
                    self.frames.last_mut().into_iter().for_each(|top| top.pc += 1);
                    let fault = machine.state.out_of_fuel();
                    return Err(self.give_up(machine, fault));
                }
                Ok(Status::Suspended) => {}
                Ok(returned) => return Ok(returned),
                Err(fault) => self.catch(machine, fault)?,
            }
        }
        self.revision = machine.graph.view().graph().map(Graph::revision);
        Ok(Status::Suspended)
    }

    fn take_fuel(&mut self, machine: &mut Machine, most: u64) {
        self.fuel = most.min(machine.state.fuel);
        machine.state.fuel -= self.fuel;
    }

    fn look(&self, machine: &mut Machine) {
        machine.state.profile.iter_mut().for_each(|it| it.look(self, &machine.program.code));
    }

    /// Lends its registers to work that may run other threads, which draw on the same allowance.
    pub(super) fn waiting<T>(
        &mut self,
        machine: &mut Machine,
        work: impl FnOnce(&mut Machine, &[u64]) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        machine.collect_if_due(self.live_registers())?;
        machine.state.fuel += self.fuel;
        self.look(machine);
        let result = work(machine, self.live_registers());
        self.look(machine);
        self.take_fuel(machine, self.fuel);
        result
    }

    /// A game may despawn nodes while a step waits for the next frame.
    fn drop_stale_events(&mut self, machine: &Machine) {
        let Some(revision) = self.revision.take() else { return };
        let graph = machine.graph.view();
        if graph.graph().is_some_and(|it| it.revision() != revision) {
            let is_gone = |bits| Ref(bits).node().is_some_and(|node| !graph.contains(node));
            for site in self.sites.iter_mut().filter(|it| it.next < it.end) {
                site.drop_stale(&machine.program.plans[site.pattern as usize], is_gone);
            }
        }
    }

    /// Adds a frame, and returns where its registers begin.
    #[inline]
    pub(super) fn push(
        &mut self,
        function: FunctionId,
        code: &Function,
        result: Option<Reg>,
    ) -> usize {
        let (base, site) = self.frames.last().map_or((0, 0), |top| (top.registers.1, top.sites.1));
        let (registers, sites) =
            ((base, base + code.registers as usize), (site, site + code.sites as usize));
        // Native code calls only while there is room.
        if self.registers.len() < registers.1 {
            self.registers.resize(registers.1 + registers.1.min(1024), 0);
        }
        if self.sites.len() < sites.1 {
            self.sites.resize_with(sites.1, Site::default);
        }
        self.frames.push(Frame {
            function,
            pc: 0,
            registers,
            sites,
            result,
            generator: (Ref::NULL, 0),
        });
        base
    }

    #[inline]
    fn check_depth(&self, machine: &Machine) -> Result<(), Fault> {
        if self.frames.len() < machine.state.limits.call_depth
            && self.live_registers().len() < MAX_REGISTERS
        {
            return Ok(());
        }
        let message = format!("calls are nested {} deep", self.frames.len());
        Err(Fault::fatal(
            message,
            "does a method call itself without end? If not, raise the limit (`--max-depth`)",
        ))
    }

    /// Calls a function with registers of the running frame, which begin at `base`, as its arguments.
    #[inline(always)]
    pub(super) fn call(
        &mut self,
        machine: &Machine,
        function: FunctionId,
        base: usize,
        args: &[Reg],
        result: Option<Reg>,
    ) -> Result<(), Fault> {
        self.check_depth(machine)?;
        let callee = self.push(function, &machine.program.code.functions[function.index()], result);
        for (position, &arg) in args.iter().enumerate() {
            self.registers[callee + position] = self.registers[base + arg as usize];
        }
        Ok(())
    }

    /// Leaves the running frame. Returns the value if that was the last.
    #[inline(always)]
    pub(super) fn leave(&mut self, machine: &mut Machine, value: u64) -> Option<u64> {
        let frame = self.frames.pop()?;
        let Some(caller) = self.frames.last_mut() else { return Some(value) };
        if !frame.generator.0.is_null() {
            caller.pc = frame.generator.1;
            self.running.pop();
            machine.state.heap.release(frame.generator.0);
        } else if let Some(result) = frame.result {
            self.registers[caller.registers.0 + result as usize] = value;
        }
        None
    }

    /// Returns the running frame itself to its caller, as a generator.
    pub(super) fn suspend(&mut self, machine: &mut Machine) -> Option<u64> {
        let frame = *self.frames.last()?;
        let registers = self.registers[frame.registers.0..frame.registers.1].to_vec();
        let sites = (frame.sites.0..frame.sites.1).map(|_| Site::default()).collect();
        let generator = Generator { function: frame.function, pc: frame.pc, registers, sites };
        let object = machine
            .state
            .heap
            .allocate(machine.program.known.object, Body::Generator(Some(generator.into())));
        self.leave(machine, object.0)
    }

    pub(super) fn resume(
        &mut self,
        machine: &mut Machine,
        object: Ref,
        result: Reg,
        done: Address,
    ) -> Result<(), Fault> {
        self.check_depth(machine)?;
        let waiting =
            machine.state.heap.get_mut(object).and_then(|object| match &mut object.body {
                Body::Generator(generator) => generator.take(),
                _ => None,
            });
        let mut generator = waiting
            .ok_or_else(|| Fault::raise("IllegalStateException", "the generator has ended"))?;
        self.push(
            generator.function,
            &machine.program.code.functions[generator.function.index()],
            Some(result),
        );
        if let Some(frame) = self.frames.last_mut() {
            (frame.pc, frame.generator) = (generator.pc, (object, done));
            self.registers[frame.registers.0..frame.registers.1]
                .copy_from_slice(&generator.registers);
            self.sites[frame.sites.0..frame.sites.1].swap_with_slice(&mut generator.sites);
        }
        self.running.push(generator);
        Ok(())
    }

    pub(super) fn yield_value(&mut self, machine: &mut Machine, value: u64) {
        let (Some(frame), Some(mut generator)) = (self.frames.pop(), self.running.pop()) else {
            return;
        };
        generator.pc = frame.pc;
        generator.registers.copy_from_slice(&self.registers[frame.registers.0..frame.registers.1]);
        generator.sites.swap_with_slice(&mut self.sites[frame.sites.0..frame.sites.1]);
        if let Some(object) = machine.state.heap.get_mut(frame.generator.0) {
            object.body = Body::Generator(Some(generator));
        }
        if let (Some(caller), Some(result)) = (self.frames.last(), frame.result) {
            self.registers[caller.registers.0 + result as usize] = value;
        }
    }

    pub(super) fn calls(&self) -> impl ExactSizeIterator<Item = (FunctionId, u32)> + use<'_> {
        self.frames.iter().rev().map(|frame| (frame.function, frame.pc.saturating_sub(1)))
    }

    /// Adds this thread's calls to the trace of a fault that ends the step.
    pub fn give_up(&self, machine: &mut Machine, fault: Fault) -> Fault {
        let trace = &mut machine.state.trace;
        if !trace.exception.is_null() {
            *trace = Trace::default();
        }
        trace.extend(self.calls());
        fault
    }

    /// Goes on at the nearest handler of an exception, or else hands the fault on.
    fn catch(&mut self, machine: &mut Machine, fault: Fault) -> Result<(), Fault> {
        let exception = match *fault.0 {
            FaultKind::Throw(exception) => exception,
            FaultKind::Raise(class, ref message) => machine.exception(class, message),
            FaultKind::Fatal(..) | FaultKind::OutputClosed | FaultKind::Exit => {
                return Err(self.give_up(machine, fault));
            }
        };
        // An exception that a `finally` throws again is still reported from where it began.
        if machine.state.trace.exception != exception {
            machine.state.trace = Trace { exception, ..Trace::default() };
            machine.state.trace.extend(self.calls());
        }
        let (code, class) = (&machine.program.code, machine.class_of(exception));
        while let Some(frame) = self.frames.last_mut() {
            let handler = code.functions[frame.function.index()].handlers.iter().find(|handler| {
                handler.covers.contains(&frame.pc.saturating_sub(1))
                    && handler.class.is_none_or(|caught| {
                        class.is_some_and(|class| code.is_subclass(class, caught))
                    })
            });
            if let Some(handler) = handler {
                self.registers[frame.registers.0 + handler.exception as usize] = exception.0;
                frame.pc = handler.target;
                return Ok(());
            }
            if self.frames.pop().is_some_and(|frame| !frame.generator.0.is_null()) {
                self.running.pop();
            }
        }
        Err(FaultKind::Throw(exception).into())
    }
}
