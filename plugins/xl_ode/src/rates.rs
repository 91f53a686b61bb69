//! The system parameter through which rate systems declare their equations.

use bevy_ecs::{prelude::*, system::SystemParam};

use crate::ledger::{Address, Ledger, Owners};
use crate::problem::Problem;
use crate::property::Field;
use crate::solver::{SecondOrder, Tolerance};
use crate::terms::{Monitor, TIME_SLOT, Term};

/// Declares rates and monitors, from a system in the [`RateRules`](crate::RateRules) schedule.
///
/// Each declaration lists the fields that it reads, and has a closure over their values. The system
/// runs once for each tick and event, and the solver calls the closures as often as it needs to. What
/// a closure captures is constant until the system runs again.
///
/// All fields of a declaration belong to one graph. Those for a paused graph are passed over.
#[derive(SystemParam)]
pub struct Rates<'w, 's> {
    ledger: ResMut<'w, Ledger>,
    owners: Owners<'w, 's>,
    has_warned: Local<'s, bool>,
}

impl Rates<'_, '_> {
    /// Adds to the rate of a field: XL's `:'=`.
    #[inline]
    pub fn add<const N: usize>(
        &mut self,
        field: Field,
        reads: [Field; N],
        rate: impl Fn([f64; N]) -> f64 + Send + Sync + 'static,
    ) {
        let Some(Address { problem, slot }) = self.target(field) else { return };
        let reads = self.slots(problem, reads);
        self.problem(problem).add_term(Term { targets: [slot], reads, rate });
    }

    /// Takes from the rate of one field and adds as much to that of another, so their sum is kept.
    #[inline]
    pub fn flow<const N: usize>(
        &mut self,
        from: Field,
        to: Field,
        reads: [Field; N],
        rate: impl Fn([f64; N]) -> f64 + Send + Sync + 'static,
    ) {
        let Some((problem, [from, to])) = self.targets(from, to) else { return };
        let reads = self.slots(problem, reads);
        self.problem(problem).add_term(Term { targets: [to, from], reads, rate });
    }

    /// Adds to the second derivative of `position`: XL's `:''=`. `velocity` holds the first.
    #[inline]
    pub fn accelerate<const N: usize>(
        &mut self,
        position: Field,
        velocity: Field,
        reads: [Field; N],
        acceleration: impl Fn([f64; N]) -> f64 + Send + Sync + 'static,
    ) {
        let Some((problem, [position, velocity])) = self.targets(position, velocity) else {
            return;
        };
        let reads = self.slots(problem, reads);
        let problem = self.problem(problem);
        let pair = SecondOrder { position: position as usize, velocity: velocity as usize };
        problem.second_order.push(pair);
        problem.add_term(Term { targets: [velocity], reads, rate: acceleration });
    }

    /// Triggers `event` at the moment when `value` changes its sign, either way.
    ///
    /// The event's target is a node or the root. Its observers see the state at that moment, and
    /// may change it. What they rewrite is derived at once, and then the integration goes on.
    #[inline]
    pub fn monitor<E, const N: usize>(
        &mut self,
        event: E,
        reads: [Field; N],
        value: impl Fn([f64; N]) -> f64 + Send + Sync + 'static,
    ) where
        E: EntityEvent + for<'a> Event<Trigger<'a>: Default>,
    {
        let node = event.event_target();
        let Some(problem) = self.ledger.problem_of(&self.owners, node) else {
            return self.pass_over(Some(node));
        };
        let reads = self.slots(problem, reads);
        self.problem(problem).add_monitor(Monitor { event: Some(event), reads, value });
    }

    /// Gives a field a tolerance other than the solver's: XL's `@Tolerance`.
    pub fn tolerate(&mut self, field: Field, tolerance: Tolerance) {
        if let Some(Address { problem, slot }) = self.target(field) {
            self.problem(problem).tolerances.push((slot, tolerance));
        }
    }

    #[inline]
    fn problem(&mut self, place: u32) -> &mut Problem {
        &mut self.ledger.problems[place as usize]
    }

    #[inline]
    fn target(&mut self, field: Field) -> Option<Address> {
        let address = self.ledger.address(&self.owners, field);
        if address.is_none() {
            self.pass_over(field.0.map(|(node, _)| node));
        }
        address
    }

    #[inline]
    fn targets(&mut self, first: Field, second: Field) -> Option<(u32, [u32; 2])> {
        let Some(Address { problem, slot }) = self.target(first) else {
            // The second may be of another graph, which must learn of the mistake.
            let problem = self.target(second)?.problem;
            self.slots(problem, [first]);
            return None;
        };
        let [other] = self.slots(problem, [second]);
        if other == TIME_SLOT {
            self.target(second);
            return None;
        }
        Some((problem, [slot, other]))
    }

    #[inline]
    fn slots<const N: usize>(&mut self, problem: u32, fields: [Field; N]) -> [u32; N] {
        let ledger = &mut *self.ledger;
        std::array::from_fn(|index| ledger.slot_in(&self.owners, problem, fields[index]))
    }

    /// Says once why a declaration has no effect, unless its graph is merely not due.
    #[cold]
    fn pass_over(&mut self, node: Option<Entity>) {
        let mistake = match node {
            _ if self.ledger.problems.is_empty() => "its system is not in the `RateRules` schedule",
            None => "`TIME` can only be read",
            Some(node) if !self.owners.contains(node) => "it is for an entity that is not a node",
            Some(_) => return,
        };
        if !std::mem::replace(&mut *self.has_warned, true) {
            log::error!("a rate or monitor has no effect: {mistake}");
        }
    }
}
