//! Runs a kernel for a block of matches, each in its own lane.
//!
//! Where their ways part, the lanes that are furthest back go first, and so catch up with the others.

use core::ops::{Deref, DerefMut};

use smallvec::SmallVec;
use xl_compiler::program::{ClassId, Relation};
use xl_graph::dynamic::{CellReader, Cells};

use super::{
    cost::Cost,
    kernel::{Kernel, Operands, Row, Single, Step},
};
use crate::{
    link::Linked,
    machine::{Heap, Ref},
};

pub(super) const LANES: usize = Mask::BITS as usize;
/// A block gives up after this much work, so that an endless loop can be interrupted.
const MOST_WORK: u64 = 1 << 27;

/// A bit for each lane.
pub(super) type Mask = u64;

#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Values([u64; LANES]);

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
#[derive(Clone, Default)]
pub(super) struct Outcome {
    /// For each effect, the lanes that have it, and its values.
    pub effects: Vec<(Mask, Values)>,
    pub fuel: u64,
    pub cost: Cost,
}

#[derive(Default)]
pub(super) struct Block {
    #[expect(clippy::vec_box, reason = "a result takes the place of its row without being copied")]
    rows: Vec<Box<Values>>,
    result: Box<Values>,
    pub outcome: Outcome,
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
        self.outcome.effects.resize(kernel.effects.len(), Default::default());
    }

    /// Runs the block with this number, unless it meets something that is left to the interpreter.
    pub fn run(&mut self, context: &Context, number: usize) -> Option<()> {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt") {
            #[target_feature(enable = "avx2,popcnt")]
            fn run_wide(block: &mut Block, context: &Context, number: usize) -> Option<()> {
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
        self.outcome.effects.iter_mut().for_each(|it| it.0 = 0);
        Mask::MAX >> (LANES - count)
    }

    #[inline(always)]
    fn run_steps(&mut self, context: &Context, number: usize) -> Option<()> {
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
                    let (lanes, values) = &mut self.outcome.effects[effect];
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
        (self.outcome.fuel, self.outcome.cost) = (fuel, cost);
        Some(())
    }

    /// Puts the values of a step into `result`, and returns the row that they are for.
    #[inline(always)]
    fn compute(&mut self, step: &Step, context: &Context, active: Mask) -> Option<Row> {
        let (rows, result) = (&self.rows, &mut **self.result);
        Some(match *step {
            Step::Copy { dst, src } => {
                *result = rows[src].0;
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

impl Context<'_> {
    #[inline(never)]
    fn singly(
        &self,
        op: Single,
        operands: [&Values; 2],
        active: Mask,
        result: &mut [u64; LANES],
    ) -> Option<()> {
        let (heap, code) = (self.heap, &self.program.code);
        let fits =
            |object, class| self.class_of(object).is_some_and(|own| code.is_subclass(own, class));
        let lanes = (operands, active, result);
        match op {
            Single::Arithmetic(op) => {
                each(lanes, |a, b| (b != 0 || !op.divides_integers()).then(|| op.apply(a, b)))
            }
            Single::Real(function) => {
                each(lanes, |a, _| Some(function(f64::from_bits(a)).to_bits()))
            }
            Single::Property(field) => {
                each(lanes, |a, _| self.graph.view.node(Ref(a).node()?)?.read(field))
            }
            Single::Slot => each(lanes, |a, b| heap.slots(Ref(a))?.get(b as usize).copied()),
            Single::Length => each(lanes, |a, _| Some(heap.slots(Ref(a))?.len() as u64)),
            Single::Method(selector) => each(lanes, |a, _| {
                let function =
                    code.classes[self.class_of(a)?.index()].vtable.get(selector as usize)?;
                function.map(|it| it.0.into())
            }),
            Single::IsInstance(class) => each(lanes, |a, _| Some(fits(a, class).into())),
            Single::Cast(class) => each(lanes, |a, _| (a == 0 || fits(a, class)).then_some(a)),
        }
    }

    fn class_of(&self, reference: u64) -> Option<ClassId> {
        match Ref(reference).node() {
            Some(node) => self.program.class_of_node(self.graph.view, node),
            None => Some(self.heap.get(Ref(reference))?.class),
        }
    }
}

/// Neighbours often have equal operands, such as the hour or the model itself, and then share a result.
#[inline(always)]
fn each(
    ([a, b], mut lanes, result): ([&Values; 2], Mask, &mut [u64; LANES]),
    value: impl Fn(u64, u64) -> Option<u64>,
) -> Option<()> {
    let mut last = None;
    while lanes != 0 {
        let lane = lanes.trailing_zeros() as usize % LANES;
        let operands = (a[lane], b[lane]);
        result[lane] = match last {
            Some((same, known)) if same == operands => known,
            _ => value(operands.0, operands.1)?,
        };
        (last, lanes) = (Some((operands, result[lane])), lanes & (lanes - 1));
    }
    Some(())
}

#[inline(always)]
fn map_doubles(values: &Values, result: &mut [u64; LANES], function: impl Fn(f64) -> f64) {
    for lane in 0..LANES {
        result[lane] = function(f64::from_bits(values[lane])).to_bits();
    }
}

#[inline(always)]
fn lanes_where(a: &Values, b: &Values, holds: impl Fn(u64, u64) -> bool) -> Mask {
    let mut lanes = 0;
    for lane in 0..LANES {
        lanes |= BITS[lane] & Mask::from(holds(a[lane], b[lane])).wrapping_neg();
    }
    lanes
}

#[inline(always)]
fn compare(relation: Relation, operands: Operands, a: &Values, b: &Values) -> Mask {
    match operands {
        Operands::Integers => compare_as(relation, a, b, |it| it as i64),
        Operands::Floats => compare_as(relation, a, b, |it| f32::from_bits(it as u32)),
        Operands::Doubles => compare_as(relation, a, b, f64::from_bits),
    }
}

#[inline(always)]
fn compare_as<T: PartialOrd>(
    relation: Relation,
    a: &Values,
    b: &Values,
    number: impl Fn(u64) -> T,
) -> Mask {
    // One that holds for NaN is the opposite of a plain comparison.
    let is_negated = relation.holds(f64::NAN, 0.0);
    let plain = if is_negated { relation.negated() } else { relation };
    let (a, b) =
        if matches!(plain, Relation::GREATER | Relation::AT_LEAST) { (b, a) } else { (a, b) };
    let lanes = match plain {
        Relation::LESS | Relation::GREATER => lanes_where(a, b, |a, b| number(a) < number(b)),
        Relation::AT_MOST | Relation::AT_LEAST => lanes_where(a, b, |a, b| number(a) <= number(b)),
        _ => lanes_where(a, b, |a, b| number(a) == number(b)),
    };
    if is_negated { !lanes } else { lanes }
}

/// The bit of each lane.
static BITS: Values = {
    let (mut bits, mut lane) = ([0; LANES], 0);
    while lane < LANES {
        bits[lane] = 1 << lane;
        lane += 1;
    }
    Values(bits)
};

impl Values {
    #[inline(always)]
    fn blend(&mut self, new: &Self, lanes: Mask) {
        for lane in 0..LANES {
            let kept = Mask::from(lanes & BITS[lane] == 0).wrapping_neg();
            self[lane] = self[lane] & kept | new[lane] & !kept;
        }
    }
}

impl Default for Values {
    fn default() -> Self {
        Self([0; LANES])
    }
}

impl Deref for Values {
    type Target = [u64; LANES];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Values {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}
