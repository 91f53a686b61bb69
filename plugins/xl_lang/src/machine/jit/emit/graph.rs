//! The properties and rates of nodes, and the events of searches.

use core::mem::offset_of;

use cranelift_codegen::ir::{
    Block, InstBuilder, Value,
    condcodes::{FloatCC, IntCC},
    types::{F64, I8, I16, I32, I64},
};
use xl_compiler::program::{FieldId, Reg, Storage};
use xl_graph::dynamic::{FieldKind, FieldLayout, Progress, RawPlaces};

use super::{Emitter, Form, Registers, TRUSTED, Window, window};
use crate::{
    link::FieldPlace,
    machine::{Site, site::AFTER_FAILURE},
};

const PLACES: usize = offset_of!(Window, places);

fn form_of(kind: FieldKind) -> Form {
    match kind {
        FieldKind::F32 => Form::Float,
        FieldKind::F64 => Form::Double,
        _ => Form::Integer,
    }
}

/// A node's component in its table.
struct Cell {
    column: Value,
    row: Value,
    address: Value,
}

impl Emitter<'_> {
    /// The address of the entry that says where a node is.
    pub(super) fn place(&mut self, node: Value, unknown: Block) -> Value {
        let index = self.builder.ins().band_imm_u(node, RawPlaces::INDEX_MASK as i64);
        let entries = self.load(I64, self.window, PLACES + offset_of!(RawPlaces, entries));
        let entry = self.element(entries, index, RawPlaces::ENTRY_SIZE);
        let (rest, epoch) = (
            self.builder.ins().isub(node, index),
            self.load(I64, self.window, PLACES + offset_of!(RawPlaces, epoch)),
        );
        let (wanted, key) =
            (self.builder.ins().bor(rest, epoch), self.load(I64, entry, RawPlaces::KEY));
        self.require_that(key, IntCC::Equal, wanted, unknown);
        entry
    }

    /// It is beyond all types for a node that is not in the graph.
    pub(super) fn live_type(&mut self, place: Value) -> Value {
        self.builder.ins().uload16(I64, TRUSTED, place, RawPlaces::LIVE_TYPE as i32)
    }

    fn cell(&mut self, place: Value, layout: FieldLayout, lacking: Block) -> Cell {
        let table = self.builder.ins().uload16(I64, TRUSTED, place, RawPlaces::TABLE as i32);
        let columns = self.load(I64, self.window, PLACES + offset_of!(RawPlaces, columns));
        let column = self.element(columns, table, RawPlaces::COLUMN_SIZE);
        let first = self.load(I64, column, layout.column + RawPlaces::FIRST);
        self.require(first, lacking);
        let row = self.load_u32(place, RawPlaces::ROW);
        Cell { column, row, address: self.element(first, row, layout.stride) }
    }

    fn layout(&self, field: FieldId) -> Option<FieldLayout> {
        if let FieldPlace::Component(field) = self.program.fields[field.index()] {
            Some(field.layout())
        } else {
            None
        }
    }

    pub(super) fn get_property(&mut self, dst: Reg, node: Reg, field: FieldId) {
        let Some(layout) = self.layout(field) else {
            self.fall_back(window::perform);
            return;
        };
        let (node, form) = (self.read(node, Form::Integer), form_of(layout.kind));
        self.usually(Some((dst, form)), |it, unusual| {
            let place = it.place(node, unusual);
            let (address, offset) = (it.cell(place, layout, unusual).address, layout.offset as i32);
            let load = it.builder.ins();
            Some(match layout.kind {
                FieldKind::Bool | FieldKind::I8 => load.sload8(I64, TRUSTED, address, offset),
                FieldKind::I16 => load.sload16(I64, TRUSTED, address, offset),
                FieldKind::U16 => load.uload16(I64, TRUSTED, address, offset),
                FieldKind::I32 => load.sload32(TRUSTED, address, offset),
                _ => load.load(form.ty(), TRUSTED, address, offset),
            })
        });
    }

    pub(super) fn set_property(&mut self, node: Reg, field: FieldId, src: Reg) {
        let Some(layout) = self.layout(field) else {
            self.fall_back(window::perform);
            return;
        };
        let (node, value) = (self.read(node, Form::Integer), self.read(src, form_of(layout.kind)));
        self.usually(None, |it, unusual| {
            if layout.geometric {
                let logs_moves = it.load(I8, it.window, PLACES + offset_of!(RawPlaces, logs_moves));
                let is_quiet = it.builder.ins().icmp_imm_u(IntCC::Equal, logs_moves, 0);
                it.require(is_quiet, unusual);
            }
            let place = it.place(node, unusual);
            let Cell { column, row, address } = it.cell(place, layout, unusual);
            let value = match layout.kind {
                FieldKind::Bool => it.builder.ins().icmp_imm_u(IntCC::NotEqual, value, 0),
                FieldKind::I8 => it.builder.ins().ireduce(I8, value),
                FieldKind::I16 | FieldKind::U16 => it.builder.ins().ireduce(I16, value),
                FieldKind::I32 => it.builder.ins().ireduce(I32, value),
                _ => value,
            };
            it.store(value, address, layout.offset);
            let ticks = it.load(I64, column, layout.column + RawPlaces::TICKS);
            let (tick, now) = (
                it.element(ticks, row, 4),
                it.load(I32, it.window, PLACES + offset_of!(RawPlaces, now)),
            );
            it.store(now, tick, 0);
            None
        });
    }

    pub(super) fn add_rate(&mut self, object: Reg, field: FieldId, second: bool, src: Reg) {
        let program = self.program;
        let (column, storage) =
            (program.rate_columns[field.index()], &program.code.fields[field.index()].storage);
        let (object, rate) = (self.read(object, Form::Integer), self.read(src, Form::Double));
        self.usually(None, |it, unusual| {
            let sums = it.load(I64, it.window, offset_of!(Window, sums));
            it.require(sums, unusual);
            let (size, infinity) =
                (it.builder.ins().fabs(rate), it.builder.ins().f64const(f64::INFINITY));
            let is_finite = it.builder.ins().fcmp(FloatCC::LessThan, size, infinity);
            it.require(is_finite, unusual);
            let row = match storage {
                Storage::Static => it.constant(0),
                Storage::Heap(_) => {
                    it.require(object, unusual);
                    it.constant(0)
                }
                Storage::Node(_) | Storage::Sparse => it.rate_row(object, unusual),
            };
            let table = it.load(I64, it.window, offset_of!(Window, rate_table));
            let row = it.element(table, row, 4);
            let (slot, none) =
                (it.load_u32(row, 4 * column as usize), it.constant(u32::MAX.into()));
            it.require_that(slot, IntCC::NotEqual, none, unusual);
            let (sum, offset) = (it.element(sums, slot, 8), 8 * usize::from(second));
            let before = it.load(F64, sum, offset);
            let after = it.builder.ins().fadd(before, rate);
            it.store(after, sum, offset);
            None
        });
    }

    /// Where a node's row of the table of rates begins.
    fn rate_row(&mut self, node: Value, unknown: Block) -> Value {
        let (place, layout) = (self.place(node, unknown), self.program.native.position);
        let (node_type, types) =
            (self.live_type(place), self.load(I64, self.window, offset_of!(Window, rate_types)));
        self.require_that(node_type, IntCC::UnsignedLessThan, types, unknown);
        let (address, rows) = (
            self.cell(place, layout, unknown).address,
            self.load(I64, self.window, offset_of!(Window, rate_rows)),
        );
        let (position, rows) =
            (self.load_u32(address, layout.offset), self.element(rows, node_type, 8));
        let (start, end) = (self.load_u32(rows, 0), self.load_u32(rows, 4));
        let row = self.element(start, position, self.program.rate_width);
        self.require_that(row, IntCC::UnsignedLessThan, end, unknown);
        row
    }

    pub(super) fn advance(&mut self, index: u32) {
        let search = &self.function.searches[index as usize];
        let (plan, site) = (
            &self.program.plans[search.pattern as usize],
            search.site as usize * size_of::<Site>(),
        );
        let (exhausted, before) = (self.cold_block(), self.registers.clone());
        if self.program.kernel(self.function, index).is_some() {
            let in_lockstep = self.load(I8, self.sites, site + offset_of!(Site, in_lockstep));
            let one_by_one = self.builder.ins().icmp_imm_u(IntCC::Equal, in_lockstep, 0);
            self.stop_unless(one_by_one);
        }
        let [base, next, end] =
            [offset_of!(Site, base), offset_of!(Site, next), offset_of!(Site, end)]
                .map(|it| self.load(I64, self.sites, site + it));
        self.require_that(next, IntCC::UnsignedLessThan, end, exhausted);
        let event = self.element(base, next, 8);
        let mut code = self.load(I64, event, 0);
        if plan.needs_answers() {
            let (failure, zero) =
                (self.load(I64, self.sites, site + offset_of!(Site, failure)), self.constant(0));
            code = self.builder.ins().bxor(code, failure);
            let differs = self.builder.ins().band_imm_u(code, AFTER_FAILURE as i64);
            self.require_that(differs, IntCC::Equal, zero, exhausted);
            self.store(zero, self.sites, site + offset_of!(Site, failure));
        }
        let found = self.builder.create_block();
        self.builder.ins().jump(found, &[]);

        self.builder.switch_to_block(exhausted);
        if plan.asks() {
            self.fuel();
        }
        self.help(window::search);
        if plan.asks() {
            let fuel = self.load(I64, self.window, offset_of!(Window, fuel));
            self.spend(fuel);
        }
        self.registers = Registers::default();
        self.go_to(self.pc);

        self.builder.switch_to_block(found);
        self.registers = before;
        let next = self.builder.ins().iadd_imm_u(next, 1 + plan.found().len() as i64);
        self.store(next, self.sites, site + offset_of!(Site, next));
        for (at, &var) in plan.found().iter().enumerate() {
            let node = self.load(I64, event, 8 + 8 * at);
            self.write(search.slots.start + u32::from(var), Form::Integer, node);
        }
        let questions = (0..).map(Progress::Test).zip(search.questions.iter().copied());
        // Tests that run after the match keep their numbers, but are never asked.
        let asked = questions.filter(|_| plan.asks());
        for (progress, target) in asked.chain([(Progress::Done, search.done)]) {
            let is_it = self.builder.ins().icmp_imm_u(IntCC::Equal, code, progress.code() as i64);
            self.branch(is_it, true, target);
        }
    }
}
