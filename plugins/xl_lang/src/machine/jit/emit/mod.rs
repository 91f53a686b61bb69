//! Translates a function's bytecode to Cranelift's instructions.
//!
//! The registers stay in the frame. A value is kept at hand up to the next label, and stored only if
//! something beyond may read it.

mod calls;
mod graph;
mod numbers;
mod objects;
mod registers;

use core::mem::offset_of;

use bevy_platform::collections::HashMap;
use cranelift_codegen::{
    ir::{
        self, AbiParam, Block, BlockArg, InstBuilder, MemFlagsData, SigRef, Signature, Type, Value,
        condcodes::IntCC,
        types::{I32, I64},
    },
    isa::TargetFrontendConfig,
};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Switch};
use registers::{Form, Registers};
use xl_compiler::program::{Address, Function, FunctionId, Op, Reg};

use super::{
    flow::{Flow, is_interpreted},
    window::{self, Halt, Window},
};
use crate::{library::Implementation, link::Linked, machine::Site};

const TRUSTED: MemFlagsData = MemFlagsData::trusted();

/// A function of [`window`]. It takes the frame, its function, and that one's id above an address.
type Helper = unsafe extern "C" fn(&mut Window, *mut u64, *mut Site, &Function, u64) -> u64;

struct Emitter<'a> {
    program: &'a Linked,
    id: FunctionId,
    function: &'a Function,
    flow: &'a Flow,
    builder: FunctionBuilder<'a>,
    /// The arguments of the native function.
    window: Value,
    frame: Value,
    sites: Value,
    depth: Value,
    /// The instruction that is being translated.
    pc: Address,
    labels: HashMap<Address, Block>,
    /// The registers that the labels of an inner loop take as parameters.
    carried: HashMap<Address, Vec<(Reg, Form)>>,
    registers: Registers,
    /// Takes an address and a [`Halt`], and returns.
    exit: Block,
    /// The block that stops at this instruction, once one is needed.
    stop: Option<Block>,
    /// The blocks of that kind which are yet to be filled.
    stops: Vec<(Block, Address, Registers)>,
    signatures: HashMap<(Type, usize), SigRef>,
    tables: HashMap<objects::Table, Box<[u32]>>,
}

/// Fills `target` with the code of a function. Returns the tables that must outlive it.
pub(super) fn function(
    program: &Linked,
    id: FunctionId,
    flow: &Flow,
    target: &mut ir::Function,
    config: TargetFrontendConfig,
) -> Vec<Box<[u32]>> {
    target.signature.params = vec![AbiParam::new(I64); 5];
    target.signature.returns = vec![AbiParam::new(I64)];
    let (mut context, function) =
        (FunctionBuilderContext::new(), &program.code.functions[id.index()]);
    let mut builder = FunctionBuilder::new(target, &mut context);
    let (start, exit) = (builder.create_block(), builder.create_block());
    builder.append_block_params_for_function_params(start);
    builder.switch_to_block(start);
    let [window, frame, sites, entry, depth] =
        [0, 1, 2, 3, 4].map(|at| builder.block_params(start)[at]);
    let (labels, signatures, tables, registers, stops) = Default::default();
    let carried = registers::carried(program, function, flow);
    let mut emitter = Emitter {
        program,
        id,
        function,
        flow,
        builder,
        window,
        frame,
        sites,
        depth,
        pc: 0,
        labels,
        carried,
        registers,
        exit,
        stop: None,
        stops,
        signatures,
        tables,
    };
    emitter.enter(entry);
    let mut is_open = false;
    for (pc, op) in (0..).zip(&function.code) {
        if flow.is_label[pc as usize] {
            if is_open {
                emitter.go_to(pc);
            }
            emitter.begin_label(pc);
        } else if !is_open {
            continue;
        }
        (emitter.pc, emitter.stop) = (pc, None);
        emitter.drop_dead();
        is_open = emitter.instruction(op);
    }
    emitter.finish_exits();
    emitter.builder.seal_all_blocks();
    emitter.builder.finalize(config);
    emitter.tables.into_values().collect()
}

impl Emitter<'_> {
    /// Goes to the instruction at which the function is to begin.
    fn enter(&mut self, pc: Value) {
        let (first, others) = (self.builder.create_block(), self.cold_block());
        self.builder.ins().brif(pc, others, &[], first, &[]);
        let entries =
            (1..self.function.code.len() as Address).filter(|&it| self.flow.is_entry[it as usize]);
        let entries: Vec<(Address, Block)> =
            entries.map(|pc| (pc, self.builder.create_block())).collect();
        let mut switch = Switch::new();
        entries.iter().for_each(|&(pc, block)| switch.set_entry(pc.into(), block));
        self.builder.switch_to_block(others);
        switch.emit(&mut self.builder, pc, first);
        for (pc, block) in entries.into_iter().chain([(0, first)]) {
            self.builder.switch_to_block(block);
            self.registers = Registers::default();
            self.go_to(pc);
        }
    }

    /// Translates an instruction, and returns whether the code goes on to the next.
    fn instruction(&mut self, op: &Op) -> bool {
        if op.target().is_some_and(|target| target <= self.pc) {
            self.spend_fuel();
        }
        match *op {
            _ if is_interpreted(self.program, *op) => {
                let stop = self.stop();
                self.builder.ins().jump(stop, &[]);
                return false;
            }
            Op::Jump { target } => {
                self.go_to(target);
                return false;
            }
            Op::JumpTo { src } => {
                let address = self.read(src, Form::Integer);
                for target in self.function.leaps(self.pc) {
                    let is_it =
                        self.builder.ins().icmp_imm_u(IntCC::Equal, address, i64::from(target));
                    self.branch(is_it, true, target);
                }
                let stop = self.stop();
                self.builder.ins().jump(stop, &[]);
                return false;
            }
            Op::Return { src } => {
                let (value, halt) =
                    (self.read(src, Form::Integer), self.constant(Halt::Returned as u64));
                self.store(value, self.window, offset_of!(Window, result));
                self.builder.ins().return_(&[halt]);
                return false;
            }
            Op::JumpIf { src, when, target } => {
                let value = self.read(src, Form::Integer);
                self.branch(value, when, target);
            }
            Op::BranchInt { relation, a, b, target } => {
                self.compare(relation, Form::Integer, [a, b], target)
            }
            Op::BranchFloat { relation, a, b, target } => {
                self.compare(relation, Form::Float, [a, b], target)
            }
            Op::BranchDouble { relation, a, b, target } => {
                self.compare(relation, Form::Double, [a, b], target)
            }
            Op::Move { dst, src } => self.copy(dst, src),
            Op::Const { dst, value } => self.write_constant(dst, value),
            Op::Address { dst, target } => self.write_constant(dst, target.into()),
            Op::Unary { op, dst, src } => self.unary(op, dst, src),
            Op::Binary { op: ref arithmetic, dst, a, b } => self.binary(arithmetic, dst, a, Ok(b)),
            Op::BinaryWith { op: ref arithmetic, dst, a, constant } => {
                self.binary(arithmetic, dst, a, Err(self.function.constants[constant as usize]));
            }
            Op::CallNative { dst, native, args }
                if let Implementation::Real(function, name) =
                    &self.program.natives[native as usize] =>
            {
                self.real(function, name, dst, self.function.arguments_at(args)[0]);
            }
            Op::Call { dst, args, .. } | Op::CallVirtual { dst, args, .. } => {
                self.call(*op, dst, args)
            }
            Op::NullCheck { src } => {
                let value = self.read(src, Form::Integer);
                self.stop_unless(value);
            }
            Op::InitClass { class } => {
                let flags = self.load(I64, self.window, offset_of!(Window, initialised));
                let is_done = self.builder.ins().uload8(I32, TRUSTED, flags, class.0 as i32);
                self.stop_unless(is_done);
            }
            Op::Root { dst } => {
                let root = self.load(I64, self.window, offset_of!(Window, root));
                self.write(dst, Form::Integer, root);
            }
            Op::GetStatic { .. }
            | Op::SetStatic { .. }
            | Op::GetField { .. }
            | Op::SetField { .. }
            | Op::Length { .. }
            | Op::GetElement { .. }
            | Op::SetElement { .. }
            | Op::InstanceOf { .. }
            | Op::CheckCast { .. } => self.on_object(*op),
            Op::GetProperty { dst, node, field } => self.get_property(dst, node, field),
            Op::SetProperty { node, field, src } => self.set_property(node, field, src),
            Op::AddRate { second, object, field, src } => self.add_rate(object, field, second, src),
            Op::StartSearch { .. } => _ = self.fall_back(window::search),
            Op::Defer { .. } => _ = self.fall_back(window::defer),
            Op::Advance { search } => self.advance(search),
            Op::BeginProduction { skip, .. } => {
                let answer = self.fall_back(window::begin_production);
                let is_skipped = self.builder.ins().icmp_imm_u(IntCC::Equal, answer, 2);
                self.branch(is_skipped, true, skip);
            }
            Op::New { class, .. } if self.program.classes[class.index()].blueprint.is_some() => {
                _ = self.fall_back(window::perform)
            }
            Op::New { .. } => _ = self.fall_back(window::allocate),
            Op::CallNative { .. }
            | Op::Setting { .. }
            | Op::Text { .. }
            | Op::Concat { .. }
            | Op::NewArray { .. } => {
                self.fall_back(window::perform_and_look);
            }
            _ => _ = self.fall_back(window::perform),
        }
        true
    }

    fn constant(&mut self, bits: u64) -> Value {
        self.builder.ins().iconst(I64, bits as i64)
    }

    fn address<T: ?Sized>(&mut self, of: *const T) -> Value {
        self.constant(of.expose_provenance() as u64)
    }

    fn load(&mut self, ty: Type, base: Value, offset: usize) -> Value {
        self.builder.ins().load(ty, TRUSTED, base, offset as i32)
    }

    fn load_u32(&mut self, base: Value, offset: usize) -> Value {
        self.builder.ins().uload32(TRUSTED, base, offset as i32)
    }

    fn store(&mut self, value: Value, base: Value, offset: usize) {
        self.builder.ins().store(TRUSTED, value, base, offset as i32);
    }

    /// The address of an element of an array.
    fn element(&mut self, base: Value, index: Value, size: usize) -> Value {
        let offset = self.builder.ins().imul_imm_u(index, size as i64);
        self.builder.ins().iadd(base, offset)
    }

    fn cold_block(&mut self) -> Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        block
    }

    /// Goes on if a value is not zero, and else to another block.
    fn require(&mut self, condition: Value, otherwise: Block) {
        let next = self.builder.create_block();
        self.builder.ins().brif(condition, next, &[], otherwise, &[]);
        self.builder.switch_to_block(next);
    }

    fn require_that(&mut self, a: Value, relation: IntCC, b: Value, otherwise: Block) {
        let holds = self.builder.ins().icmp(relation, a, b);
        self.require(holds, otherwise);
    }

    /// The block that leaves this instruction to the interpreter.
    fn stop(&mut self) -> Block {
        self.stop.unwrap_or_else(|| {
            let block = self.cold_block();
            self.stops.push((block, self.pc, self.registers.clone()));
            *self.stop.insert(block)
        })
    }

    fn stop_unless(&mut self, condition: Value) {
        let stop = self.stop();
        self.require(condition, stop);
    }

    /// The block to leave by, with its arguments. The registers must be in the frame.
    fn exit_at(&mut self, pc: Address, halt: Value) -> (Block, [BlockArg; 2]) {
        (self.exit, [self.builder.ins().iconst(I32, i64::from(pc)).into(), halt.into()])
    }

    fn finish_exits(&mut self) {
        for (block, pc, registers) in core::mem::take(&mut self.stops) {
            self.builder.switch_to_block(block);
            self.registers = registers;
            self.save_for(pc);
            let halt = self.constant(Halt::Stopped as u64);
            let (exit, args) = self.exit_at(pc, halt);
            self.builder.ins().jump(exit, &args);
        }
        let [pc, halt] = [I32, I64].map(|ty| self.builder.append_block_param(self.exit, ty));
        self.builder.set_cold_block(self.exit);
        self.builder.switch_to_block(self.exit);
        let count = self.load(I64, self.window, offset_of!(Window, stop_count));
        let (stop, id) = (
            self.element(self.window, count, 8),
            self.builder.ins().iconst(I32, i64::from(self.id.0)),
        );
        self.store(id, stop, offset_of!(Window, stops));
        self.store(pc, stop, offset_of!(Window, stops) + 4);
        let count = self.builder.ins().iadd_imm_s(count, 1);
        self.store(count, self.window, offset_of!(Window, stop_count));
        self.builder.ins().return_(&[halt]);
    }

    /// Stops here if there is no fuel, and else gives what there is.
    fn fuel(&mut self) -> Value {
        let fuel = self.load(I64, self.window, offset_of!(Window, fuel));
        self.stop_unless(fuel);
        fuel
    }

    fn spend(&mut self, fuel: Value) {
        let less = self.builder.ins().iadd_imm_s(fuel, -1);
        self.store(less, self.window, offset_of!(Window, fuel));
    }

    fn spend_fuel(&mut self) {
        let fuel = self.fuel();
        self.spend(fuel);
    }

    /// Calls code of the C calling convention, whose arguments after the first are of the type of its result.
    fn invoke(&mut self, code: Value, args: &[Value], ty: Type) -> Value {
        let signature = *self.signatures.entry((ty, args.len())).or_insert_with(|| {
            let mut signature = Signature::new(self.builder.func.signature.call_conv);
            signature
                .params
                .extend((0..args.len()).map(|at| AbiParam::new(if at == 0 { I64 } else { ty })));
            signature.returns.push(AbiParam::new(ty));
            self.builder.import_signature(signature)
        });
        let call = self.builder.ins().call_indirect(signature, code, args);
        self.builder.inst_results(call)[0]
    }

    /// Has a helper run this instruction on the frame, and stops if it answers zero.
    fn help(&mut self, helper: Helper) -> Value {
        self.save_for(self.pc);
        let (code, function, place) = (
            self.address(helper as *const ()),
            self.address(self.function),
            self.constant(u64::from(self.id.0) << 32 | u64::from(self.pc)),
        );
        let answer =
            self.invoke(code, &[self.window, self.frame, self.sites, function, place], I64);
        let (halt, next) = (self.constant(Halt::Stopped as u64), self.builder.create_block());
        let (exit, args) = self.exit_at(self.pc, halt);
        self.builder.ins().brif(answer, next, &[], exit, &args);
        self.builder.switch_to_block(next);
        answer
    }

    /// As [`help`](Self::help), on the main path. Values are sooner loaded again than kept over a call.
    fn fall_back(&mut self, helper: Helper) -> Value {
        let answer = self.help(helper);
        self.registers = Registers::default();
        answer
    }

    /// Emits the usual case of this instruction, which may give up by going to the block that it is given.
    fn usually(
        &mut self,
        result: Option<(Reg, Form)>,
        usual: impl FnOnce(&mut Self, Block) -> Option<Value>,
    ) {
        let (unusual, done, before) =
            (self.cold_block(), self.builder.create_block(), self.registers.clone());
        let value = usual(self, unusual).map(BlockArg::from);
        self.builder.ins().jump(done, &value);
        self.builder.switch_to_block(unusual);
        self.registers = before.clone();
        self.help(window::perform);
        let value = result
            .map(|(dst, form)| BlockArg::from(self.load(form.ty(), self.frame, 8 * dst as usize)));
        self.builder.ins().jump(done, &value);
        let value = result.map(|(_, form)| self.builder.append_block_param(done, form.ty()));
        self.builder.switch_to_block(done);
        self.registers = before;
        result.zip(value).into_iter().for_each(|((dst, form), value)| self.write(dst, form, value));
    }

    fn label(&mut self, pc: Address) -> Block {
        *self.labels.entry(pc).or_insert_with(|| {
            let block = self.builder.create_block();
            for (_, form) in self.carried.get(&pc).into_iter().flatten() {
                self.builder.append_block_param(block, form.ty());
            }
            block
        })
    }

    /// The block of a label, with its arguments.
    fn edge(&mut self, target: Address) -> (Block, Vec<BlockArg>) {
        self.save_for(target);
        let carried = self.carried.get(&target).cloned().unwrap_or_default();
        (
            self.label(target),
            carried.into_iter().map(|(register, form)| self.read(register, form).into()).collect(),
        )
    }

    fn go_to(&mut self, target: Address) {
        let (block, args) = self.edge(target);
        self.builder.ins().jump(block, &args);
    }

    /// Goes to `target` if a value is other than zero or, without `when`, if it is zero.
    fn branch(&mut self, condition: Value, when: bool, target: Address) {
        let ((block, args), next) = (self.edge(target), self.builder.create_block());
        match when {
            true => self.builder.ins().brif(condition, block, &args, next, &[]),
            false => self.builder.ins().brif(condition, next, &[], block, &args),
        };
        self.builder.switch_to_block(next);
    }

    fn begin_label(&mut self, pc: Address) {
        let block = self.label(pc);
        self.builder.switch_to_block(block);
        let carried = self.carried.get(&pc).map_or(&[][..], |it| it);
        self.registers = Registers::with(carried, self.builder.block_params(block));
    }
}
