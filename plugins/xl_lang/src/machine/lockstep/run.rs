//! Takes the blocks of some matches in turn or shares them among threads, for as long as that pays.

use core::{ops::Range, sync::atomic::Ordering::Relaxed};

use xl_graph::dynamic::Crew;
use xl_light::LightThreads;

use super::{
    Kernel, Places,
    block::{BLOCK, Context, Outcome},
    cost::Cost,
    sharing::Sharing,
    values::LANES,
};
use crate::machine::{Fault, Machine};

/// How many chances to run are passed over once a kernel has given up, or has not paid.
const REST: u32 = 64;
/// Less [work](Cost::work) is not worth the traffic between two cores: a tenth of a millisecond or so.
const LEAST_SHARED: u64 = 300_000;
/// The work for one thread before the frame is asked whether it has time left.
const MOST_WORK: u64 = 6_000_000;
/// That within an integration, which no frame can interrupt.
const MOST_WORK_ON_RATES: u64 = 100_000_000;

/// Some matches of a rule, with all that their blocks need.
pub(super) struct Run<'a> {
    kernel: &'a Kernel,
    inputs: &'a [u64],
    events: &'a [u64],
    stride: usize,
    places: &'a Places,
    /// The matches that are done, which are whole blocks or all; and the fuel that is left.
    pub done: usize,
    pub fuel: u64,
    cost: Cost,
    has_given_up: bool,
}

fn most_work(machine: &Machine) -> u64 {
    if machine.state.rates.evaluating { MOST_WORK_ON_RATES } else { MOST_WORK }
}

impl Kernel {
    pub(super) fn put_to_rest(&self) {
        self.rest.store(REST, Relaxed);
        self.work.store(0, Relaxed);
    }
}

impl<'a> Run<'a> {
    pub fn new(
        kernel: &'a Kernel,
        inputs: &'a [u64],
        (events, stride): (&'a [u64], usize),
        places: &'a Places,
        done: usize,
        fuel: u64,
    ) -> Self {
        Self {
            kernel,
            inputs,
            events,
            stride,
            places,
            done,
            fuel,
            cost: Cost::default(),
            has_given_up: false,
        }
    }

    /// Runs some more blocks, and returns whether the kernel should go on after them.
    pub fn advance(&mut self, machine: &mut Machine) -> Result<bool, Fault> {
        let (first, end) = (self.done / LANES, self.events.len().div_ceil(LANES * self.stride));
        let (is_choosy, each) =
            (machine.state.compiling.is_choosy(), self.kernel.work.load(Relaxed));
        let end = if each == 0 { end.min(first + 1) } else { end };
        let is_worth =
            end > first + 1 && ((end - first) as u64 * each >= LEAST_SHARED || !is_choosy);
        // A first block is judged as if more were to follow.
        let may_share = (is_worth || each == 0) && !machine.graph.is_shared();
        let threads = may_share
            .then(|| LightThreads::of(machine.graph.view().world()))
            .filter(|it| it.count() > 1);
        match &threads {
            Some(threads) if is_worth => self.on_threads(machine, threads.crew(), first..end)?,
            _ => self.on_this_thread(machine, first..end)?,
        }
        let (blocks, threads) =
            (self.done.div_ceil(LANES) - first, threads.map_or(1, |it| it.count()));
        let pays = !self.has_given_up && (self.cost.pays(threads) || !is_choosy);
        match pays || !is_choosy {
            true => self.kernel.work.store((self.cost.work / blocks.max(1) as u64).max(1), Relaxed),
            false => self.kernel.put_to_rest(),
        }
        Ok(pays)
    }

    fn context<'c>(&self, machine: &'c Machine) -> Context<'c>
    where
        'a: 'c,
    {
        let Self { kernel, events, stride, places, .. } = *self;
        let (program, heap, graph) =
            (&**machine.program, &machine.state.heap, machine.graph.cell_reader());
        Context { kernel, program, heap, graph, events, stride, cells: &places.cells }
    }

    fn on_this_thread(&mut self, machine: &mut Machine, blocks: Range<usize>) -> Result<(), Fault> {
        BLOCK.with_borrow_mut(|block| {
            block.prepare(self.kernel, self.inputs);
            for number in blocks {
                let outcome = block.run(&self.context(machine), number);
                self.accept(machine, outcome)?;
                if self.has_given_up || self.cost.work > most_work(machine) {
                    break;
                }
            }
            Ok(())
        })
    }

    /// Rates are added up while later blocks still run, since no block reads their sums.
    fn on_threads(
        &mut self,
        machine: &mut Machine,
        crew: &Crew,
        blocks: Range<usize>,
    ) -> Result<(), Fault> {
        // A stretch is lost if an earlier one is left undone, so the limit should not be met.
        let most = most_work(machine) * crew.count() as u64;
        let affordable = (most / self.kernel.work.load(Relaxed).max(1)).max(crew.count() as u64);
        let blocks = blocks.start..blocks.end.min(blocks.start + affordable as usize);
        let mut sharing = Sharing::new(blocks, crew.count(), 2 * most, self.inputs);
        let mut sums = core::mem::take(&mut machine.state.rates.sums);
        let (context, is_early) = (self.context(machine), self.kernel.gives_only_rates());
        sharing.run(crew, &context, is_early.then_some(&mut |it| self.count(&mut sums, it, true)));
        machine.state.rates.sums = sums;
        let mut result = Ok(());
        sharing.hand_over(&mut |outcome| {
            result = self.accept(machine, outcome);
            result.is_ok() && !self.has_given_up
        });
        result
    }

    /// Applies the outcome of the next block, if it has one and there is fuel for it.
    fn accept(&mut self, machine: &mut Machine, outcome: Option<Outcome>) -> Result<(), Fault> {
        let (rates, from) = (&mut machine.state.rates, self.done);
        let is_counted = self.count(&mut rates.sums, outcome, rates.evaluating);
        match outcome.filter(|_| is_counted && !self.kernel.gives_only_rates()) {
            Some(outcome) => {
                let events = &self.events[from * self.stride..self.done * self.stride];
                machine.assign_effects(self.kernel, (events, self.stride), outcome.effects)
            }
            None => Ok(()),
        }
    }

    /// Takes the next block as done and adds its rates, or else gives up.
    fn count(&mut self, sums: &mut [f64], outcome: Option<Outcome>, is_stored: bool) -> bool {
        let Some(Outcome { effects, fuel, cost }) = outcome.filter(|it| it.fuel <= self.fuel)
        else {
            self.has_given_up = true;
            return false;
        };
        let matches = LANES.min(self.events.len() / self.stride - self.done);
        self.places.add_rates(self.kernel, self.done / LANES, effects, sums);
        let caused = effects.iter().map(|it| it.0.count_ones());
        self.cost.add_block(cost, self.kernel, matches, caused, is_stored);
        (self.fuel, self.done) = (self.fuel - fuel, self.done + matches);
        true
    }
}
