//! Runs a kernel for a block of matches, each in its own lane.
//!
//! Where their ways part, the lanes that are furthest back go first, and so catch up with the others.

use core::cell::RefCell;

use smallvec::SmallVec;
use xl_graph::dynamic::{CellReader, Cells};

use super::{
    cost::Cost,
    kernel::{Kernel, Row, Step},
    values::{LANES, Mask, Values, compare, lanes_where, map_doubles},
};
use crate::{link::Linked, machine::Heap};

/// A block gives up after this much work, so that an endless loop can be interrupted.
const MOST_WORK: u64 = 1 << 27;

thread_local! {
    pub(super) static BLOCK: RefCell<Block> = RefCell::default();
}

/// What the blocks of one run read.
pub(super) struct Context<'a> {
    pub kernel: &'a Kernel,
    pub program: &'a Linked,
    pub heap: &'a Heap,
    pub graph: CellReader<'a>,
    /// The events of the matches, and the words of each.
    pub events: &'a [u64],
    pub stride: usize,
    /// Those of each of the kernel's properties.
    pub cells: &'a [Cells],
}

/// What a block has done.
#[derive(Clone, Copy)]
pub(super) struct Outcome<'a> {
    /// For each effect, the lanes that have it, and its values.
    pub effects: &'a [(Mask, Values)],
    pub fuel: u64,
    pub cost: Cost,
}

#[derive(Default)]
pub(super) struct Block {
    #[expect(clippy::vec_box, reason = "a result takes the place of its row without being copied")]
    rows: Vec<Box<Values>>,
    result: Box<Values>,
    effects: Vec<(Mask, Values)>,
}

/// The lanes that are at work, and those that wait at later steps, the nearest last.
struct Ways {
    active: Mask,
    next_meeting: usize,
    waiting: SmallVec<[(usize, Mask); 8]>,
}

impl Block {
    /// Makes it ready for the blocks of one run.
    pub fn prepare(&mut self, kernel: &Kernel, inputs: &[u64]) {
        self.rows.resize_with(self.rows.len().max(kernel.rows), Box::default);
        kernel.inputs.iter().zip(inputs).for_each(|(&(row, _), &value)| self.rows[row].fill(value));
        self.effects.resize(kernel.effects.len(), Default::default());
    }

    /// Runs the block with this number, unless it meets something that is left to the interpreter.
    pub fn run(&mut self, context: &Context, number: usize) -> Option<Outcome<'_>> {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt") {
            #[target_feature(enable = "avx2,popcnt")]
            fn run_wide<'b>(
                block: &'b mut Block,
                context: &Context,
                number: usize,
            ) -> Option<Outcome<'b>> {
                block.run_steps(context, number)
            }
            // SAFETY: the instructions were detected.
            return unsafe { run_wide(self, context, number) };
        }
        self.run_steps(context, number)
    }

    /// Returns the lanes that have a match. The others repeat the first, since stray bits may be slow numbers.
    #[inline(always)]
    fn load(&mut self, context: &Context, number: usize) -> Mask {
        let (first, stride) = (number * LANES, context.stride);
        let count = LANES.min(context.events.len() / stride - first);
        let events = &context.events[first * stride..][..count * stride];
        for &(row, member) in &context.kernel.members {
            let nodes = events.chunks_exact(stride).map(|it| it[1 + member]);
            self.rows[row].iter_mut().zip(nodes).for_each(|(value, node)| *value = node);
        }
        for (&(row, ..), cells) in context.kernel.properties.iter().zip(context.cells) {
            let values = &mut **self.rows[row];
            context.graph.read(cells, first, &mut values[..count]);
            let filler = values[0];
            values[count..].fill(filler);
        }
        self.effects.iter_mut().for_each(|it| it.0 = 0);
        Mask::MAX >> (LANES - count)
    }

    #[inline(always)]
    fn run_steps(&mut self, context: &Context, number: usize) -> Option<Outcome<'_>> {
        let all = self.load(context, number);
        let mut ways = Ways { active: all, next_meeting: usize::MAX, waiting: SmallVec::new() };
        let (mut at, mut fuel, mut cost) = (0, 0, Cost::default());
        // The active lanes have been the same since this step.
        let (prices, mut since) = (&context.kernel.prices, 0);
        while let Some(step) = context.kernel.steps.get(at) {
            at += 1;
            match *step {
                Step::Jump { target } | Step::Branch { target, .. } => {
                    let holding = match *step {
                        Step::Branch { relation, operands, a, b, .. } => {
                            compare(relation, operands, &self.rows[a], &self.rows[b])
                        }
                        _ => all,
                    };
                    cost.add_steps(prices[since], prices[at], ways.active.count_ones());
                    at = ways.part(holding & ways.active, target, at);
                    since = at;
                }
                Step::Spend => {
                    fuel += u64::from(ways.active.count_ones());
                    (cost.work < MOST_WORK).then_some(())?;
                }
                Step::Require { src } => {
                    (lanes_where(&self.rows[src], &self.rows[src], |it, _| it == 0) & ways.active
                        == 0)
                        .then_some(())?
                }
                Step::RequireFinite { src } => {
                    let is_finite = |it, _| f64::from_bits(it).abs() < f64::INFINITY;
                    (!lanes_where(&self.rows[src], &self.rows[src], is_finite) & ways.active == 0)
                        .then_some(())?
                }
                Step::Cause { effect, src } => {
                    let (lanes, values) = &mut self.effects[effect];
                    match *lanes & !ways.active {
                        0 => *values = *self.rows[src],
                        _ => values.blend(&self.rows[src], ways.active),
                    }
                    *lanes |= ways.active;
                }
                _ => {
                    let dst = self.compute(step, context, ways.active)?;
                    match ways.next_meeting == usize::MAX {
                        true => core::mem::swap(&mut self.rows[dst], &mut self.result),
                        false => self.rows[dst].blend(&self.result, ways.active),
                    }
                }
            }
            if at == ways.next_meeting {
                cost.add_steps(prices[since], prices[at], ways.active.count_ones());
                since = at;
                ways.active |= ways.waiting.pop().map_or(0, |it| it.1);
                ways.next_meeting = ways.waiting.last().map_or(usize::MAX, |it| it.0);
            }
        }
        cost.add_steps(prices[since], prices[at], ways.active.count_ones());
        Some(Outcome { effects: &self.effects, fuel, cost })
    }

    /// Puts the values of a step into `result`, and returns the row that they are for.
    #[inline(always)]
    fn compute(&mut self, step: &Step, context: &Context, active: Mask) -> Option<Row> {
        let (rows, result) = (&self.rows, &mut **self.result);
        Some(match *step {
            Step::Copy { dst, src } => {
                *result = **rows[src];
                dst
            }
            Step::Unary { op, dst, src } => {
                op.apply_to_all(&rows[src], result);
                dst
            }
            Step::Binary { op, dst, a, b } => {
                op.apply_to_all(&rows[a], &rows[b], result);
                dst
            }
            Step::Root { dst, src } => {
                map_doubles(&rows[src], result, f64::sqrt);
                dst
            }
            Step::Magnitude { dst, src } => {
                map_doubles(&rows[src], result, f64::abs);
                dst
            }
            Step::Singly { op, dst, a, b } => {
                context.singly(op, [&rows[a], &rows[b]], active, result)?;
                dst
            }
            _ => return None,
        })
    }
}

impl Ways {
    /// Sends some of the active lanes to `target`, and the others to `next`. Returns the step that is due.
    #[inline(always)]
    fn part(&mut self, jumping: Mask, target: usize, next: usize) -> usize {
        if jumping == 0 {
            return next;
        }
        if jumping == self.active && target <= self.next_meeting {
            return target;
        }
        let mut ways = [(next, self.active & !jumping), (target, jumping)];
        if target < next {
            ways.swap(0, 1);
        }
        let [(first, early), (second, late)] = ways;
        if late != 0 {
            let after = self.waiting.iter().rposition(|it| it.0 >= second);
            match after.filter(|&it| self.waiting[it].0 == second) {
                Some(at) => self.waiting[at].1 |= late,
                None => self.waiting.insert(after.map_or(0, |it| it + 1), (second, late)),
            }
        }
        (self.active, self.next_meeting) =
            (early, self.waiting.last().map_or(usize::MAX, |it| it.0));
        if early != 0 { first } else { self.next_meeting }
    }
}
