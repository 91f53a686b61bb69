//! Runs the matches of a rule in lockstep: each instruction for a block of them at once, with vector
//! instructions, and the blocks on several threads.
//!
//! A block changes nothing while it runs. If it meets anything unusual, such as an error, it is dropped,
//! and its matches run one by one. So the two ways cannot differ in a result, a message or the fuel spent.

mod block;
mod cost;
mod effects;
mod kernel;
mod run;
mod scope;
mod sharing;
mod singly;
mod translate;
mod values;

use core::sync::atomic::Ordering::Relaxed;

pub(super) use effects::Places;
pub(crate) use kernel::Kernel;
use kernel::{Effect, Input};
use run::Run;
use smallvec::SmallVec;
use values::LANES;
use xl_compiler::program::Function;
use xl_graph::dynamic::Progress;

use super::{Compiling, Fault, Machine, Site, Thread};
use crate::link::Linked;

/// Fewer matches are as soon run one by one.
const LEAST_MATCHES: usize = 24;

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

impl Machine<'_, '_> {
    /// Whether the events that a site has just been given are to be run in lockstep.
    #[inline]
    pub(super) fn suits_lockstep(&self, function: &Function, search: u32, site: &Site) -> bool {
        let is_choosy = self.state.compiling.is_choosy();
        let is_rested =
            |it: &Kernel| it.rest.fetch_update(Relaxed, Relaxed, |it| it.checked_sub(1)).is_err();
        (site.end >= 2 * LEAST_MATCHES || !is_choosy)
            && self.state.compiling.allows_lockstep()
            && !self.state.rates.stored.is_tracing()
            && self.program.kernel(function, search).is_some_and(|it| !is_choosy || is_rested(it))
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

        // Stored matches keep their places, so those are found for all of them at once.
        let (stride, kept) =
            (1 + found.len(), state.rates.stored.places_of(site).map(Option::take));
        let first = if kept.is_some() { 0 } else { site.next };
        let listed = &site.events()[first..site.end];
        let has_end =
            listed.rchunks(stride).next().is_some_and(|it| it[0] != Progress::Match.code());
        let matches = listed.len() / stride - usize::from(has_end);
        let is_trial = kept.is_none() && !kernel.is_wanted();
        let events = &listed[..stride * if is_trial { matches.min(LANES) } else { matches }];
        let Some(places) = machine.find_places(kernel, (events, stride), kept.flatten()) else {
            kernel.put_to_rest();
            return Ok(());
        };

        let allowance = machine.state.fuel + self.fuel;
        let mut run = Run::new(
            kernel,
            &inputs,
            (events, stride),
            &places,
            (site.next - first) / stride,
            allowance,
        );
        let may_go_on = run.advance(machine)?;
        let (fuel, done) = (run.fuel, run.done);
        // The search goes on from its slots.
        let last = events[..done * stride].rchunks(stride).take(1).flat_map(|it| &it[1..]);
        found
            .iter()
            .zip(last)
            .for_each(|(&var, &node)| search.slots_in(registers)[usize::from(var)] = node);
        site.in_lockstep = may_go_on && matches - done >= LEAST_MATCHES;
        site.next = first + done * stride;
        if let Some(kept) = machine.state.rates.stored.places_of(site) {
            *kept = Some(places);
        }
        self.fuel = self.fuel.saturating_sub(allowance - fuel);
        machine.state.fuel = fuel - self.fuel;
        Ok(())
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
