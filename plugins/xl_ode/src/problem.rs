//! The equations of one graph, as its rate systems declared them.

use std::convert::Infallible;

use bevy_ecs::prelude::*;

use crate::column::Member;
use crate::solver::{Equations, SecondOrder, Sparsity, Tolerance};
use crate::terms::{Alarm, Lists, Monitor, Monitors, Term, Terms, push};

#[derive(Default)]
pub(crate) struct Problem {
    /// The fingerprint of the structure for which the declarations may be used again.
    pub valid_for: Option<u64>,
    pub slot_count: u32,
    /// The slots of each property, by the place of its table in the ledger.
    pub members: Vec<Vec<Member>>,
    pub second_order: Vec<SecondOrder>,
    pub tolerances: Vec<(u32, Tolerance)>,
    /// The first field that was named for this graph but is not of it.
    pub stray: Option<(Entity, &'static str)>,
    terms: Lists<dyn Terms>,
    monitors: Lists<dyn Monitors>,
    /// The list and the index of each monitor, in order of declaration.
    monitor_order: Vec<(usize, usize)>,
}

impl Problem {
    /// Forgets the declarations, and keeps their room.
    pub fn clear(&mut self) {
        (self.slot_count, self.stray) = (0, None);
        self.members.iter_mut().for_each(Vec::clear);
        self.second_order.clear();
        self.tolerances.clear();
        self.terms.lists.iter_mut().for_each(|list| list.clear());
        self.monitors.lists.iter_mut().for_each(|list| list.clear());
        self.monitor_order.clear();
    }

    pub fn is_empty(&self) -> bool {
        self.slot_count == 0 && self.monitor_order.is_empty()
    }

    #[inline]
    pub fn new_slot(&mut self, table: usize, node: Entity) -> u32 {
        if table >= self.members.len() {
            self.members.resize_with(table + 1, Vec::new);
        }
        self.members[table].push((node, self.slot_count));
        self.slot_count += 1;
        self.slot_count - 1
    }

    /// The table and the node of a slot.
    pub fn owner(&self, slot: usize) -> Option<(usize, Entity)> {
        self.members.iter().enumerate().find_map(|(table, members)| {
            members.iter().find(|member| member.1 as usize == slot).map(|member| (table, member.0))
        })
    }

    #[inline]
    pub fn add_term<const T: usize, const N: usize, F>(&mut self, term: Term<T, N, F>)
    where
        Vec<Term<T, N, F>>: Terms,
        F: 'static,
    {
        let place = self.terms.place_of::<Term<T, N, F>>(|| Box::new(Vec::<Term<T, N, F>>::new()));
        push(&mut *self.terms.lists[place], term);
    }

    #[inline]
    pub fn add_monitor<E: 'static, const N: usize, F: 'static>(&mut self, monitor: Monitor<E, N, F>)
    where
        Vec<Monitor<E, N, F>>: Monitors,
    {
        let place =
            self.monitors.place_of::<Monitor<E, N, F>>(|| Box::new(Vec::<Monitor<E, N, F>>::new()));
        self.monitor_order.push((place, push(&mut *self.monitors.lists[place], monitor)));
    }

    pub fn monitor_target(&self, monitor: usize) -> Option<Entity> {
        let (list, index) = self.monitor_order[monitor];
        self.monitors.lists[list].target(index)
    }

    pub fn fire(&mut self, monitor: usize) -> Option<Alarm> {
        self.valid_for = None;
        let (list, index) = self.monitor_order[monitor];
        self.monitors.lists[list].fire(index)
    }

    fn monitor_value(&self, monitor: usize, time: f64, state: &[f64]) -> f64 {
        let (list, index) = self.monitor_order[monitor];
        self.monitors.lists[list].value(index, time, state)
    }
}

/// A problem between two model times.
pub(crate) struct Interval<'p> {
    pub problem: &'p Problem,
    pub from: f64,
    pub to: f64,
}

impl Interval<'_> {
    /// Exact at the end, so that no monitor of the time slips between two ticks.
    pub fn model_time(&self, time: f64) -> f64 {
        if time == self.to - self.from { self.to } else { self.from + time }
    }
}

impl Equations for Interval<'_> {
    type Error = Infallible;

    fn rates(&mut self, time: f64, state: &[f64], rates: &mut [f64]) -> Result<(), Infallible> {
        let time = self.model_time(time);
        self.problem.terms.lists.iter().for_each(|terms| terms.add_to(time, state, rates));
        Ok(())
    }

    fn monitor_count(&self) -> usize {
        self.problem.monitor_order.len()
    }

    fn monitors(&mut self, time: f64, state: &[f64], values: &mut [f64]) -> Result<(), Infallible> {
        let time = self.model_time(time);
        for (monitor, value) in values.iter_mut().enumerate() {
            *value = self.problem.monitor_value(monitor, time, state);
        }
        Ok(())
    }

    fn some_monitors(
        &mut self,
        time: f64,
        state: &[f64],
        chosen: &[usize],
        values: &mut [f64],
    ) -> Result<(), Infallible> {
        let time = self.model_time(time);
        for (&monitor, value) in chosen.iter().zip(values) {
            *value = self.problem.monitor_value(monitor, time, state);
        }
        Ok(())
    }

    fn sparsity(&mut self) -> Result<Option<Sparsity>, Infallible> {
        let mut sparsity = Sparsity::default();
        self.problem.terms.lists.iter().for_each(|terms| terms.describe(&mut sparsity));
        Ok(Some(sparsity))
    }

    fn tolerances(&self, tolerances: &mut [Tolerance]) {
        for &(slot, tolerance) in &self.problem.tolerances {
            tolerances[slot as usize] = tolerance;
        }
    }

    fn second_order(&self) -> &[SecondOrder] {
        &self.problem.second_order
    }

    fn found_stiff(&mut self, time: f64) {
        log::warn!(
            "the rates are stiff at model time {}, so the solver crawls: \
             set the graph's `Integration::solver` to `Solver::new(Method::Bdf)`",
            self.model_time(time)
        );
    }
}
