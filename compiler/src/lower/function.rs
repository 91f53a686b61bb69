//! The state of one function's lowering: its code, its registers and its labels.

use super::Assembler;
use crate::{
    hir::{Body, Label, Local},
    program::{Address, ClassId, Function, Op, Reg},
    source::Span,
    symbols::{Code, MethodId},
};

/// A place in the code that may not be reached yet.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Target(pub u32);

/// What a jump may have to leave.
#[derive(Clone, Copy)]
pub(super) enum Region {
    Block(Label, Target),
    /// The code of a `finally`, and the register that tells it where to go on.
    Finally(Target, Reg),
}

pub(super) struct Lowering<'l, 'a> {
    pub assembler: &'l mut Assembler<'a>,
    pub function: Function,
    class: ClassId,
    locals: Vec<Reg>,
    /// For each local, whether its assignments can be left out.
    pub is_idle: Vec<bool>,
    /// The first register of each site's slots, and the first after them.
    pub slots: Vec<core::ops::Range<Reg>>,
    /// The search that was lowered last for each site.
    pub searches: Vec<u32>,
    /// The first register that no temporary is in.
    pub free: Reg,
    addresses: Vec<Address>,
    pub regions: Vec<Region>,
    /// Where to go for the next value: into the latest generator, or on when there is none.
    pub retry: Target,
    /// The site whose question is being lowered.
    pub asking: u32,
    pub span: Span,
}

pub(super) fn lower(assembler: &mut Assembler, method: MethodId) -> Function {
    let body = assembler.checker.body(method);
    let (symbols, info) = (&assembler.checker.symbols, &assembler.checker.symbols[method]);
    let (code, class, span, generator) = (info.code, info.class, info.span, info.generator);
    let params = info.params.len() as u32 + u32::from(!info.is_static);
    let name = match symbols[class].is_file {
        true => info.name.to_owned(),
        false => format!("{}.{}", symbols.type_name(crate::program::Ty::Class(class)), info.name),
    };
    let function = Function {
        name,
        span,
        is_library: symbols[class].is_library,
        params,
        ..Function::default()
    };
    let (locals, slots, free) = body
        .as_ref()
        .map_or((Vec::new(), Vec::new(), params), |body| assign_registers(body, params));
    let (searches, addresses, regions) = (vec![0; slots.len()], vec![0], Vec::new());
    let mut lowering = Lowering {
        assembler,
        function,
        class,
        locals,
        is_idle: body.as_ref().map(Body::idle_bindings).unwrap_or_default(),
        slots,
        searches,
        free,
        addresses,
        regions,
        retry: Target(0),
        asking: 0,
        span,
    };
    if generator {
        lowering.emit(Op::Suspend);
    }
    let result = lowering.temporary();
    match (body, code) {
        (Some(body), _) => {
            lowering.effect(&body.code);
            lowering.emit(Op::Const { dst: result, value: 0 });
        }
        // A native method that is reached through a table.
        (None, Code::Native(native)) => {
            let args = lowering.argument_list(&(0..params).collect::<Vec<_>>());
            lowering.emit(Op::CallNative { dst: result, native, args });
        }
        (None, _) => lowering.emit(Op::Const { dst: result, value: 0 }),
    }
    lowering.emit(Op::Return { src: result });
    lowering.finish()
}

/// The arguments come first, then the slots of each search, then the other locals.
fn assign_registers(body: &Body, params: u32) -> (Vec<Reg>, Vec<core::ops::Range<Reg>>, Reg) {
    let mut registers: Vec<Option<Reg>> =
        (0..body.locals).map(|local| (local < params).then_some(local)).collect();
    let mut next = params;
    let mut take = || {
        next += 1;
        next - 1
    };
    let mut slots = Vec::new();
    for site in &body.slots {
        let taken: Vec<Reg> =
            site.iter().map(|local| *registers[local.0 as usize].insert(take())).collect();
        slots.push(taken.first().map_or(0..0, |&first| first..first + taken.len() as u32));
    }
    let registers =
        registers.into_iter().map(|register| register.unwrap_or_else(&mut take)).collect();
    (registers, slots, next)
}

impl Lowering<'_, '_> {
    pub fn emit(&mut self, op: Op) {
        self.function.code.push(op);
        self.function.spans.push(self.span);
    }

    pub fn here(&self) -> Address {
        self.function.code.len() as Address
    }

    pub fn register(&self, local: Local) -> Reg {
        self.locals[local.0 as usize]
    }

    pub fn temporary(&mut self) -> Reg {
        self.free += 1;
        self.function.registers = self.function.registers.max(self.free);
        self.free - 1
    }

    pub fn target(&mut self) -> Target {
        self.addresses.push(Address::MAX);
        Target(self.addresses.len() as u32 - 1)
    }

    pub fn place(&mut self, target: Target) {
        self.addresses[target.0 as usize] = self.here();
    }

    pub fn target_here(&mut self) -> Target {
        let target = self.target();
        self.place(target);
        target
    }

    pub fn jump(&mut self, target: Target) {
        self.emit(Op::Jump { target: target.0 });
    }

    pub fn argument_list(&mut self, registers: &[Reg]) -> u32 {
        let at = self.function.arguments.len() as u32;
        self.function.arguments.push(registers.len() as u32);
        self.function.arguments.extend(registers);
        at
    }

    /// Has the static initialisers of a class run, unless this code's own class implies that.
    pub fn initialise(&mut self, class: ClassId) {
        for class in self.assembler.initialisers(class) {
            if !self.assembler.checker.symbols.lineage(self.class).any(|it| it == class)
                || self.function.is_library
            {
                self.emit(Op::InitClass { class });
            }
        }
    }

    /// Puts addresses in the place of targets.
    fn finish(mut self) -> Function {
        let resolve = |target: &mut Address| *target = self.addresses[*target as usize];
        for op in &mut self.function.code {
            match op {
                Op::Jump { target }
                | Op::JumpIf { target, .. }
                | Op::BranchInt { target, .. }
                | Op::BranchFloat { target, .. }
                | Op::BranchDouble { target, .. }
                | Op::Address { target, .. }
                | Op::Resume { done: target, .. }
                | Op::BeginProduction { skip: target, .. } => resolve(target),
                _ => {}
            }
        }
        for search in &mut self.function.searches {
            search.questions.iter_mut().chain([&mut search.done]).for_each(resolve);
        }
        self.function.sites = self.slots.len() as u32;
        self.function
    }
}
