//! Runs the matches of a rule in lockstep: each instruction for a block of them at once, with vector
//! instructions, and the blocks on several threads.
//!
//! A block changes nothing while it runs. If it meets anything unusual, such as an error, it is dropped,
//! and its matches run one by one. So the two ways cannot differ in a result, a message or the fuel spent.

mod block;
mod effects;
mod kernel;
mod scope;
mod translate;

use core::{
    cell::RefCell,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
};
use std::sync::OnceLock;

use block::{Block, Context, LANES, Outcome};
pub(super) use effects::Places;
pub(crate) use kernel::Kernel;
use kernel::{Effect, Input};
use smallvec::SmallVec;
use xl_compiler::program::Function;
use xl_graph::dynamic::Progress;
use xl_light::LightThreads;

use super::{Compiling, Fault, Machine, Site, Thread};
use crate::link::Linked;

/// Fewer matches are as soon run one by one.
const LEAST_MATCHES: usize = 24;
/// How many chances to run are passed over once a kernel has given up, or has left most lanes idle.
const REST: u32 = 64;
/// Less [work](kernel::Step::work) is not worth waking a thread for: a tenth of a millisecond or so.
const LEAST_SHARED: usize = 16_000;
/// The work for one thread before the frame is asked whether it has time left.
const MOST_WORK: usize = 400_000;

thread_local! {
    static BLOCK: RefCell<Block> = RefCell::default();
}

impl Linked {
    /// The kernel of a search, if it has one.
    #[inline]
    pub(super) fn kernel(&self, function: &Function, search: u32) -> Option<&Kernel> {
        let pattern = function.searches[search as usize].pattern as usize;
        self.kernels[pattern]
            .get_or_init(|| translate::kernel(self, function, search).map(Box::new))
            .as_deref()
    }

    #[cfg(all(test, feature = "jit"))]
    pub fn kernels_that_ran(&self) -> usize {
        self.kernels
            .iter()
            .filter_map(|it| it.get()?.as_ref())
            .filter(|it| it.work.load(Relaxed) > 0)
            .count()
    }
}

/// Some matches of a rule, with all that their blocks need.
struct Run<'a> {
    kernel: &'a Kernel,
    inputs: &'a [u64],
    events: &'a [u64],
    stride: usize,
    places: &'a Places,
    /// The fuel that is left, and the matches that are done.
    fuel: u64,
    done: usize,
}

impl Machine<'_, '_> {
    /// Whether the events that a site has just been given are to be run in lockstep.
    #[inline]
    pub(super) fn suits_lockstep(&self, function: &Function, search: u32, site: &Site) -> bool {
        let is_choosy = self.state.compiling.is_choosy();
        let pays = |kernel: &Kernel| {
            kernel.rest.fetch_update(Relaxed, Relaxed, |it| it.checked_sub(1)).is_err()
                && kernel.is_wanted()
        };
        (site.end >= 2 * LEAST_MATCHES || !is_choosy)
            && self.state.compiling.allows_lockstep()
            && !self.state.rates.stored.is_tracing()
            && self.program.kernel(function, search).is_some_and(|it| !is_choosy || pays(it))
    }
}

impl Thread {
    /// Runs some of the matches of the search at whose `Advance` the running frame stands.
    pub(super) fn run_in_lockstep(
        &mut self,
        machine: &mut Machine,
        index: u32,
    ) -> Result<(), Fault> {
        let Some(&frame) = self.frames.last() else { return Ok(()) };
        let program = machine.program;
        let function = &program.code.functions[frame.function.index()];
        let search = &function.searches[index as usize];
        let site = &mut self.sites[frame.sites.0 + search.site as usize];
        site.in_lockstep = false;
        let (state, found) = (&mut *machine.state, program.plans[search.pattern as usize].found());
        let is_ready = |kernel: &&Kernel| {
            self.frames.len() + kernel.depth <= state.limits.call_depth
                && kernel.classes.iter().all(|it| state.initialised[it.index()])
                && (state.rates.evaluating
                    || !kernel.effects.iter().any(|it| matches!(it, Effect::Rate { .. })))
        };
        let Some(kernel) = program.kernel(function, index).filter(is_ready) else { return Ok(()) };
        let registers = &mut self.registers[frame.registers.0..frame.registers.1];
        let value_of = |&(_, input): &(_, Input)| match input {
            Input::Constant(value) => value,
            Input::Frame(register) => registers[register as usize],
            Input::Static(slot) => state.statics[slot],
        };
        let inputs: SmallVec<[u64; 16]> = kernel.inputs.iter().map(value_of).collect();

        let (stride, to_come) = (1 + found.len(), &site.events()[site.next..site.end]);
        let has_end =
            to_come.rchunks(stride).next().is_some_and(|it| it[0] != Progress::Match.code());
        let matches = to_come.len() / stride - usize::from(has_end);
        let kept = state.rates.stored.places_of(site).and_then(Option::take);
        let (blocks, threads) = machine.plan_blocks(kernel, matches.div_ceil(LANES));
        let events = &to_come[..matches.min(blocks * LANES) * stride];
        let Some(places) = machine.find_places(kernel, (events, stride), site.next, kept) else {
            kernel.rest.store(REST, Relaxed);
            return Ok(());
        };

        let allowance = machine.state.fuel + self.fuel;
        let mut run = Run {
            kernel,
            inputs: &inputs,
            events,
            stride,
            places: &places,
            fuel: allowance,
            done: 0,
        };
        match threads {
            Some(threads) => run.on_threads(machine, &threads)?,
            None => run.on_this_thread(machine)?,
        }
        let Run { fuel, done, .. } = run;
        // The search goes on from its slots.
        for (&var, &node) in found
            .iter()
            .zip(events[..done * stride].rchunks(stride).take(1).flat_map(|it| &it[1..]))
        {
            search.slots_in(registers)[usize::from(var)] = node;
        }
        site.in_lockstep =
            done * stride == events.len() && done < matches && kernel.rest.load(Relaxed) == 0;
        site.next += done * stride;
        machine
            .state
            .rates
            .stored
            .places_of(site)
            .into_iter()
            .zip([places])
            .for_each(|(kept, new)| *kept = Some(new));
        self.fuel = self.fuel.saturating_sub(allowance - fuel);
        machine.state.fuel = fuel - self.fuel;
        Ok(())
    }
}

impl Machine<'_, '_> {
    /// How many of the blocks to run now, and the threads to share them among.
    fn plan_blocks(&self, kernel: &Kernel, blocks: usize) -> (usize, Option<LightThreads>) {
        let each = kernel.work.load(Relaxed) as usize;
        if each == 0 {
            return (1, None);
        }
        let pays =
            blocks > 1 && (blocks * each >= LEAST_SHARED || !self.state.compiling.is_choosy());
        let threads =
            (pays && !self.graph.is_shared()).then(|| LightThreads::of(self.graph.view().world()));
        let threads = threads.filter(|it| it.count() > 1);
        (
            blocks.min(MOST_WORK.div_ceil(each) * threads.as_ref().map_or(1, LightThreads::count)),
            threads,
        )
    }
}

impl Run<'_> {
    fn blocks(&self) -> usize {
        self.events.len().div_ceil(LANES * self.stride)
    }

    fn context<'c>(&'c self, machine: &'c Machine) -> Context<'c> {
        let Self { kernel, events, stride, places, .. } = *self;
        let (program, heap, graph) =
            (&**machine.program, &machine.state.heap, machine.graph.cell_reader());
        Context { kernel, program, heap, graph, events, stride, cells: &places.cells }
    }

    fn on_this_thread(&mut self, machine: &mut Machine) -> Result<(), Fault> {
        BLOCK.with_borrow_mut(|block| {
            block.prepare(self.kernel, self.inputs);
            for number in 0..self.blocks() {
                let outcome = block.run(&self.context(machine), number).map(|()| &block.outcome);
                if !self.accept(machine, outcome)? {
                    break;
                }
            }
            Ok(())
        })
    }

    fn on_threads(&mut self, machine: &mut Machine, threads: &LightThreads) -> Result<(), Fault> {
        let outcomes: Vec<OnceLock<Outcome>> =
            (0..self.blocks()).map(|_| OnceLock::new()).collect();
        let (context, next) = (self.context(machine), AtomicUsize::new(0));
        threads.share(|| {
            BLOCK.with_borrow_mut(|block| {
                block.prepare(self.kernel, self.inputs);
                while let number = next.fetch_add(1, Relaxed)
                    && let Some(outcome) = outcomes.get(number)
                {
                    match block.run(&context, number) {
                        Some(()) => _ = outcome.set(block.outcome.clone()),
                        None => next.store(outcomes.len(), Relaxed),
                    }
                }
            })
        });
        for outcome in &outcomes {
            if !self.accept(machine, outcome.get())? {
                break;
            }
        }
        Ok(())
    }

    /// Applies the outcome of the next block, if it has one and there is fuel for it. Returns whether it did.
    fn accept(&mut self, machine: &mut Machine, outcome: Option<&Outcome>) -> Result<bool, Fault> {
        let (kernel, stride) = (self.kernel, self.stride);
        let outcome = outcome.filter(|it| it.fuel <= self.fuel);
        if machine.state.compiling.is_choosy()
            && outcome.is_none_or(|it| 6 * it.fuel < it.full_fuel)
        {
            kernel.rest.store(REST, Relaxed);
        }
        let Some(outcome) = outcome else { return Ok(false) };
        let to_come = &self.events[self.done * stride..];
        let events = &to_come[..to_come.len().min(LANES * stride)];
        machine.apply_effects(
            kernel,
            (self.places, self.done / LANES),
            (events, stride),
            &outcome.effects,
        )?;
        kernel.work.store(outcome.work.max(1), Relaxed);
        (self.fuel, self.done) = (self.fuel - outcome.fuel, self.done + events.len() / stride);
        Ok(true)
    }
}

impl Compiling {
    fn allows_lockstep(self) -> bool {
        #[cfg(all(test, feature = "jit"))]
        if self == Self::AtOnce {
            return false;
        }
        self != Self::Never
    }

    /// Whether lockstep and threads are used only where they pay.
    fn is_choosy(self) -> bool {
        matches!(self, Self::Never | Self::WhenHot)
    }
}
