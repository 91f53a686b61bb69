//! Native code for the functions that run most, made by Cranelift on a thread of its own.
//!
//! It works on the interpreter's own frames, and can take over or stop at almost any instruction. It does
//! the usual case of each, and leaves all else to the interpreter: errors, generators, stages, collections.
//! So the two cannot differ in a result, a message or the fuel that they spend.

mod emit;
mod flow;
mod window;

use core::sync::atomic::{AtomicPtr, AtomicU32, Ordering};
use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, LazyLock, Mutex, OnceLock, PoisonError, Weak, mpsc},
};

use bevy_ecs::world::World;
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};
use flow::Flow;
use window::{Entry, Halt, Window};
use xl_compiler::program::{Address, Function, FunctionId, Op, Program};
use xl_graph::dynamic::FieldLayout;

use super::{Compiling, Fault, Machine, Thread, thread::MAX_REGISTERS};
use crate::link::Linked;

/// A function is compiled once it has been called or gone round so often for each of its instructions.
const HEAT_PER_INSTRUCTION: u32 = 16;
/// A longer function would keep the compiler from all others for seconds.
const MOST_INSTRUCTIONS: usize = 20_000;

/// The native code of one program.
pub(crate) struct NativeCode {
    /// For each function its [`Entry`], or null. Native code reads this.
    entries: Box<[AtomicPtr<u8>]>,
    functions: Box<[Compiled]>,
    position: FieldLayout,
    module: Mutex<Option<JITModule>>,
}

struct Compiled {
    /// How much more it has to run to be worth compiling.
    chill: AtomicU32,
    /// Empty if it cannot be compiled.
    details: OnceLock<Details>,
}

#[derive(Default)]
struct Details {
    /// For each instruction, whether native code can begin there.
    is_entry: Vec<bool>,
    /// What the code refers to by address.
    _tables: Vec<Box<[u32]>>,
}

impl NativeCode {
    pub fn new(code: &Program, world: &mut World) -> Self {
        let cold = |function: &Function| {
            let chill = (function.code.len() as u32)
                .saturating_add(16)
                .saturating_mul(HEAT_PER_INSTRUCTION);
            Compiled { chill: chill.into(), details: OnceLock::new() }
        };
        Self {
            entries: code.functions.iter().map(|_| AtomicPtr::default()).collect(),
            functions: code.functions.iter().map(cold).collect(),
            position: FieldLayout::of_position(world),
            module: Mutex::new(None),
        }
    }

    /// The code that can begin at an instruction.
    #[inline]
    fn at(&self, function: FunctionId, pc: Address) -> Option<Entry> {
        let details = self.functions[function.index()].details.get()?;
        let code = self.entries[function.index()].load(Ordering::Acquire);
        // SAFETY: only finished functions of this signature are put there.
        (!code.is_null() && details.is_entry[pc as usize])
            .then(|| unsafe { core::mem::transmute::<*mut u8, Entry>(code) })
    }

    #[cfg(test)]
    pub fn compiled_functions(&self) -> usize {
        self.entries.iter().filter(|it| !it.load(Ordering::Acquire).is_null()).count()
    }
}

impl Drop for NativeCode {
    fn drop(&mut self) {
        if let Some(module) = self.module.get_mut().unwrap_or_else(PoisonError::into_inner).take() {
            // SAFETY: whoever runs the code borrows the program.
            unsafe { module.free_memory() };
        }
    }
}

fn new_module() -> Option<JITModule> {
    let verifies = if cfg!(test) { "true" } else { "false" };
    let flags = [("opt_level", "speed"), ("enable_verifier", verifies), ("unwind_info", "false")];
    let is_supported = cfg!(all(target_pointer_width = "64", target_endian = "little"));
    is_supported
        .then(|| JITBuilder::with_flags(&flags, default_libcall_names()).ok().map(JITModule::new))?
}

fn compile(program: &Linked, id: FunctionId) {
    let native = &program.native;
    let translate = || {
        let function = Some(&program.code.functions[id.index()])
            .filter(|it| it.code.len() <= MOST_INSTRUCTIONS)?;
        let mut module = native.module.lock().ok()?;
        if module.is_none() {
            *module = new_module();
        }
        let (module, flow) = (module.as_mut()?, Flow::new(program, function));
        let mut context = module.make_context();
        let tables = emit::function(program, id, &flow, &mut context.func, module.target_config());
        let declared = module.declare_anonymous_function(&context.func.signature).ok()?;
        let defined = module.define_function(declared, &mut context);
        debug_assert!(defined.is_ok(), "cannot compile `{}`: {defined:?}", function.name);
        defined.ok()?;
        module.finalize_definitions().ok()?;
        native.entries[id.index()]
            .store(module.get_finalized_function(declared).cast_mut(), Ordering::Release);
        Some(Details { is_entry: flow.is_entry, _tables: tables })
    };
    native.functions[id.index()].details.get_or_init(|| translate().unwrap_or_default());
}

static COMPILER: LazyLock<mpsc::Sender<(Weak<Linked>, FunctionId)>> = LazyLock::new(|| {
    let (sender, wishes) = mpsc::channel::<(Weak<Linked>, FunctionId)>();
    // Whatever goes wrong there, the interpreter carries on.
    _ = std::thread::Builder::new().name("xl native code".into()).spawn(move || {
        for (program, function) in wishes {
            _ = catch_unwind(AssertUnwindSafe(|| {
                program.upgrade().map(|it| compile(&it, function))
            }));
        }
    });
    sender
});

impl Machine<'_, '_> {
    /// Notes that a function has run a little more, and returns whether it has native code.
    #[inline]
    pub(super) fn heat(&self, function: FunctionId) -> bool {
        match self.state.compiling {
            Compiling::Never => return false,
            Compiling::WhenHot => {}
            #[cfg(test)]
            Compiling::AtOnce | Compiling::InLockstep => compile(self.program, function),
        }
        // A count that two threads lose between them does no harm.
        let chill = &self.program.native.functions[function.index()].chill;
        let left = chill.load(Ordering::Relaxed);
        // A write would take the line from the caches of the other threads.
        if left > 0 {
            chill.store(left - 1, Ordering::Relaxed);
        }
        if left == 1 {
            _ = COMPILER.send((Arc::downgrade(self.program), function));
        }
        !self.program.native.entries[function.index()].load(Ordering::Relaxed).is_null()
            && !self.state.rates.stored.is_tracing()
    }
}

impl Thread {
    /// Runs native code for as long as there is some. Returns the thread's result if it has ended.
    /// Otherwise the next instruction is the interpreter's.
    #[inline]
    pub(super) fn run_natively(&mut self, machine: &mut Machine) -> Result<Option<u64>, Fault> {
        match self.frames.last() {
            Some(frame) if machine.heat(frame.function) => self.enter_native_code(machine),
            _ => Ok(None),
        }
    }

    #[inline(never)]
    fn enter_native_code(&mut self, machine: &mut Machine) -> Result<Option<u64>, Fault> {
        let program = machine.program;
        while let Some(&frame) = self.frames.last()
            && let Some(code) = program.native.at(frame.function, frame.pc)
        {
            let depth = machine.state.limits.call_depth.saturating_sub(self.frames.len());
            let room = self.registers.len().min(MAX_REGISTERS - 1);
            let mut window = Window::new(machine, self.fuel);
            // SAFETY: the code is that of the frame's function, and the slices begin with its registers and sites.
            let halt = unsafe {
                window.run(
                    code,
                    &mut self.registers[frame.registers.0..room.max(frame.registers.1)],
                    &mut self.sites[frame.sites.0..],
                    frame.pc,
                    depth,
                )
            };
            self.fuel = window.fuel;
            if halt == Halt::Returned {
                match self.leave(machine, window.result) {
                    Some(value) => return Ok(Some(value)),
                    None => continue,
                }
            }
            self.take_over(program, window.stops());
            if let Some(fault) = window.take_fault() {
                self.frames.last_mut().into_iter().for_each(|top| top.pc += 1);
                return Err(fault);
            }
            break;
        }
        Ok(None)
    }

    /// Makes frames for the native calls that have stopped, which are listed from the innermost.
    fn take_over(&mut self, program: &Linked, stops: &[[u32; 2]]) {
        let mut result = None;
        for (depth, &[function, pc]) in stops.iter().rev().enumerate() {
            let code = &program.code.functions[function as usize];
            if depth > 0 {
                self.push(FunctionId(function), code, result);
            }
            self.frames.last_mut().into_iter().for_each(|top| top.pc = pc);
            result = code.code.get((pc as usize).wrapping_sub(1)).copied().and_then(Op::written);
        }
    }
}
