//! Deals the blocks of a run to threads, and hands their outcomes to the first thread in order.
//!
//! Each thread begins with a stretch of its own, so that its nodes stay in its cache from one run to
//! the next. The first thread uses the outcomes of its stretch where they are.

use core::{
    ops::Range,
    sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
};
use std::sync::OnceLock;

use xl_graph::dynamic::Crew;

use super::{
    block::{BLOCK, Block, Context, Outcome},
    cost::Cost,
    values::{Mask, Values},
};

/// How many helpings there are for each thread.
const HELPINGS: usize = 16;

pub(super) struct Sharing<'a> {
    helpings: Vec<Helping>,
    /// No more is begun after this much work.
    most_work: u64,
    work: AtomicU64,
    inputs: &'a [u64],
}

/// Some blocks in a row. Each has its own lines of the cache.
#[repr(align(128))]
struct Helping {
    blocks: Range<usize>,
    is_taken: AtomicBool,
    kept: OnceLock<Kept>,
}

/// The outcomes of the first blocks of a helping.
#[derive(Default)]
struct Kept {
    effects: Vec<(Mask, Values)>,
    charges: Vec<(u64, Cost)>,
    /// Whether the block after those was left to the interpreter.
    has_failed: bool,
}

/// Takes the outcome of the next block, or none if that has failed. Returns whether it wants more.
pub(super) type Taker<'t> = &'t mut dyn FnMut(Option<Outcome>) -> bool;

impl<'a> Sharing<'a> {
    pub fn new(blocks: Range<usize>, threads: usize, most_work: u64, inputs: &'a [u64]) -> Self {
        let size = blocks.len().div_ceil(HELPINGS * threads).max(1);
        let helping = |first: usize| Helping {
            blocks: first..blocks.end.min(first + size),
            is_taken: AtomicBool::new(false),
            kept: OnceLock::new(),
        };
        let helpings = blocks.clone().step_by(size).map(helping).collect();
        Self { helpings, most_work, work: AtomicU64::new(0), inputs }
    }

    /// Runs the blocks. `early` gets outcomes while later blocks still run, and [`hand_over`](Self::hand_over) has the rest.
    pub fn run(&mut self, crew: &Crew, context: &Context, mut early: Option<Taker>) {
        let mut handed = 0;
        let lead = || {
            self.with_block(context, |block| match &mut early {
                Some(taker) => handed = self.lead(block, context, taker),
                None => self.help(block, context, 0),
            })
        };
        // The first thread has the shortest stretch, as it also takes the outcomes.
        let start = |helper: usize| self.helpings.len() * (8 * helper - 1) / (8 * crew.count());
        crew.share(lead, |helper| {
            self.with_block(context, |it| self.help(it, context, start(helper)))
        });
        self.helpings.drain(..handed);
    }

    pub fn hand_over(&self, taker: Taker) {
        _ = self.helpings.iter().all(|it| it.hand_over(taker));
    }

    fn with_block(&self, context: &Context, work: impl FnOnce(&mut Block)) {
        BLOCK.with_borrow_mut(|block| {
            block.prepare(context.kernel, self.inputs);
            work(block);
        })
    }

    /// Returns how many helpings are dealt with.
    fn lead(&self, block: &mut Block, context: &Context, taker: Taker) -> usize {
        for (at, helping) in self.helpings.iter().enumerate() {
            let wants_more = if self.take(helping) {
                self.run_blocks(helping, block, context, taker)
            } else {
                let mut later = self.helpings[at..].iter().filter(|it| self.take(it));
                while helping.kept.get().is_none() {
                    let Some(other) = later.next() else { return at };
                    self.keep(other, block, context);
                }
                helping.hand_over(taker)
            };
            if !wants_more {
                self.work.store(self.most_work, Relaxed);
                break;
            }
        }
        self.helpings.len()
    }

    /// Goes on from `start`, and then back from there.
    fn help(&self, block: &mut Block, context: &Context, start: usize) {
        let (before, after) = self.helpings.split_at(start);
        let free = after.iter().chain(before.iter().rev()).filter(|it| self.take(it));
        free.for_each(|it| self.keep(it, block, context));
    }

    /// The first is always run, so that the run gets on.
    fn take(&self, helping: &Helping) -> bool {
        !helping.is_taken.load(Relaxed)
            && (self.work.load(Relaxed) < self.most_work
                || core::ptr::eq(helping, &self.helpings[0]))
            && !helping.is_taken.swap(true, Relaxed)
    }

    fn keep(&self, helping: &Helping, block: &mut Block, context: &Context) {
        let effects = Vec::with_capacity(helping.blocks.len() * context.kernel.effects.len());
        let mut kept =
            Kept { effects, charges: Vec::with_capacity(helping.blocks.len()), ..Kept::default() };
        self.run_blocks(helping, block, context, &mut |outcome| {
            kept.has_failed = outcome.is_none();
            outcome
                .inspect(|it| {
                    kept.effects.extend_from_slice(it.effects);
                    kept.charges.push((it.fuel, it.cost));
                })
                .is_some()
        });
        _ = helping.kept.set(kept);
    }

    /// Returns whether all were run and taken.
    fn run_blocks(
        &self,
        helping: &Helping,
        block: &mut Block,
        context: &Context,
        taker: Taker,
    ) -> bool {
        let mut work = 0;
        let is_whole = helping.blocks.clone().all(|number| {
            work < self.most_work && {
                let outcome = block.run(context, number);
                work += outcome.map_or(self.most_work, |it| it.cost.work);
                taker(outcome)
            }
        });
        self.work.fetch_add(work, Relaxed);
        is_whole
    }
}

impl Helping {
    /// Returns whether all its blocks were run and taken.
    fn hand_over(&self, taker: Taker) -> bool {
        let Some(Kept { effects, charges, has_failed }) = self.kept.get() else { return false };
        let width = effects.len() / charges.len().max(1);
        let outcome = |(at, &(fuel, cost))| {
            Some(Outcome { effects: &effects[at * width..][..width], fuel, cost })
        };
        let mut outcomes =
            charges.iter().enumerate().map(outcome).chain(has_failed.then_some(None));
        outcomes.all(taker) && charges.len() == self.blocks.len()
    }
}
