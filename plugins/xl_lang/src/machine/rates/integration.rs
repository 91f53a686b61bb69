//! `integrate`: the graph and the model's fields as the state.

use std::sync::Arc;

use xl_compiler::program::{FunctionId, Op};
use xl_graph::Graph;
use xl_ode::solver::{self, Cause, Equations, Outcome, SecondOrder, Solver, Sparsity, Tolerance};

use super::{
    explain,
    layout::Slot,
    thresholds::{Formulas, Threshold},
    warn_of_stiffness,
};
use crate::machine::{Fault, Machine, Ref, Thread};

/// Fewer slots are soon found again.
const LEAST_LEASED: usize = 256;

/// What the library hands over for one call of `integrate`.
pub(crate) struct GraphProblem<'a> {
    pub solver: Solver,
    pub duration: f64,
    /// The library's object that has the model, its monitors, and room for their values.
    pub integration: Ref,
    pub functions: Ref,
    pub values: Ref,
    pub chosen: Ref,
    pub monitor_count: usize,
    pub periods: Vec<f64>,
    pub registers: &'a [u64],
}

struct GraphEquations<'m, 'a, 'w> {
    machine: &'m mut Machine<'a, 'w>,
    problem: &'m GraphProblem<'m>,
    slots: Arc<Vec<Slot>>,
    pairs: Vec<SecondOrder>,
    /// The state that the graph holds, or nothing.
    written: Vec<f64>,
    /// For each monitor, its simple form if it has one.
    thresholds: Vec<Option<Threshold>>,
    formulas: Formulas,
    has_coded_monitors: bool,
    /// The library's `evaluateRates`, `evaluateMonitors` and `runPeriodic`.
    code: [FunctionId; 3],
    thread: Thread,
}

impl Machine<'_, '_> {
    /// Integrates until the end or the first event. The graph is left in the last good state.
    pub fn integrate(&mut self, problem: &GraphProblem) -> Result<Outcome, Fault> {
        if core::mem::replace(&mut self.state.rates.integrating, true) {
            let hint = "`getRate`, monitors and periodic handlers run within an integration";
            return Err(Fault::fatal(
                "`integrate` is called while an integration is running",
                hint,
            ));
        }
        let (mut layout, lease) =
            (core::mem::take(&mut self.state.rates.layout), self.state.rates.lease.take());
        if layout.revision.is_none()
            || layout.revision != self.graph.view().graph().map(Graph::revision)
        {
            layout.gather(self);
            self.state.rates.stored.forget();
        } else if let Some(lease) = lease {
            self.graph.renew(lease);
        }
        let (slots, pairs, graph, rates) =
            (layout.slots.clone(), layout.pairs.clone(), self.graph.view(), &mut self.state.rates);
        rates.velocities.retain(|key, _| graph.node_type(key.0).is_some());
        rates.layout = layout;
        let (start, mut memory) = (rates.time, core::mem::take(&mut rates.memory[0]));
        let mut state = self.read_state();
        let code = ["evaluateRates", "evaluateMonitors", "runPeriodic"]
            .map(|name| self.program.export(name));
        let mut equations = GraphEquations {
            machine: self,
            problem,
            slots,
            pairs,
            written: state.clone(),
            thresholds: Vec::new(),
            formulas: Formulas::default(),
            has_coded_monitors: false,
            code,
            thread: Thread::default(),
        };
        equations.find_thresholds();
        let result = solver::integrate(
            &problem.solver,
            &mut equations,
            &mut state,
            problem.duration,
            &mut memory,
        );
        equations.written.clear();
        equations.write(&state);
        let slots = equations.slots;

        let rates = &mut self.state.rates;
        // To compare a row costs far less than to find it, but other plants may fill the tables.
        rates.lease =
            (slots.len() >= LEAST_LEASED).then(|| self.graph.lease(16 * slots.len())).flatten();
        (rates.memory[0], rates.integrating) = (memory, false);
        rates.time += result.as_ref().map_or_else(|failure| failure.time, |outcome| outcome.time);
        result.map_err(|failure| {
            if let Cause::RateNotFinite { slot, .. } = failure.cause {
                let culprit = self.state.rates.culprits.iter().find(|culprit| culprit.0 == slot);
                self.state.trace = Default::default();
                self.state.trace.calls.extend(culprit.map(|&(_, function, at)| (function, at)));
            }
            explain(failure, start, |slot| slots[slot].name(self))
        })
    }
}

impl GraphEquations<'_, '_, '_> {
    fn write(&mut self, state: &[f64]) {
        if self.written != state {
            self.machine.write_state(state);
            self.written.clear();
            // Only the code of a monitor is likely to ask for the same state again.
            if self.has_coded_monitors {
                self.written.extend(state);
            }
        }
    }

    fn run(&mut self, function: usize, argument: usize) -> Result<(), Fault> {
        let args = [self.problem.integration.0, argument as u64];
        self.machine
            .invoke_on(&mut self.thread, self.code[function], &args, self.problem.registers)
            .map(drop)
    }

    fn find_thresholds(&mut self) {
        let machine = &*self.machine;
        // The one virtual call in the library's loop is that of a monitor.
        let library = &machine.program.code.functions[self.code[1].index()].code;
        let selector = library.iter().find_map(|op| match *op {
            Op::CallVirtual { selector, .. } => Some(selector),
            _ => None,
        });
        let functions = machine.elements(self.problem.functions).unwrap_or_default();
        let threshold =
            |at: usize| self.formulas.threshold(machine, Ref(*functions.get(at)?), selector?);
        self.thresholds = (0..self.problem.monitor_count).map(threshold).collect();
        self.has_coded_monitors = self.thresholds.iter().any(Option::is_none);
    }

    fn evaluate_monitors(
        &mut self,
        state: &[f64],
        chosen: impl Iterator<Item = usize>,
        values: &mut [f64],
    ) -> Result<(), Fault> {
        let mut others = Vec::new();
        for (monitor, value) in chosen.zip(values) {
            match self.thresholds[monitor] {
                Some(threshold) => {
                    *value = self.formulas.value(threshold, self.machine, &self.slots, state)
                }
                None => others.push((monitor, value)),
            }
        }
        if others.is_empty() {
            return Ok(());
        }
        self.write(state);
        let places = self.machine.elements_mut(self.problem.chosen)?;
        places.iter_mut().zip(&others).for_each(|(place, other)| *place = other.0 as u64);
        self.run(1, others.len())?;
        let results = self.machine.elements(self.problem.values)?;
        others.into_iter().zip(results).for_each(|(other, &bits)| *other.1 = f64::from_bits(bits));
        Ok(())
    }

    /// Runs `getRate` on the state that the graph holds.
    fn evaluate(&mut self) -> Result<(), Fault> {
        /// The solver's own work, so that an endless integration ends about as soon as an endless loop.
        const FUEL: u64 = 200;

        self.machine.state.fuel = self.machine.state.fuel.saturating_sub(FUEL);
        let rates = &mut self.machine.state.rates;
        rates.sums.clear();
        rates.sums.resize(self.slots.len(), 0.0);
        rates.culprits.clear();
        rates.stored.rewind();
        rates.evaluating = true;
        let result = self.run(0, 0);
        self.machine.state.rates.evaluating = false;
        result
    }
}

impl Equations for GraphEquations<'_, '_, '_> {
    type Error = Fault;

    fn rates(&mut self, _: f64, state: &[f64], rates: &mut [f64]) -> Result<(), Fault> {
        self.write(state);
        self.evaluate()?;
        rates.copy_from_slice(&self.machine.state.rates.sums);
        Ok(())
    }

    fn monitor_count(&self) -> usize {
        self.problem.monitor_count
    }

    fn monitors(&mut self, _: f64, state: &[f64], values: &mut [f64]) -> Result<(), Fault> {
        self.evaluate_monitors(state, 0..values.len(), values)
    }

    fn some_monitors(
        &mut self,
        _: f64,
        state: &[f64],
        chosen: &[usize],
        values: &mut [f64],
    ) -> Result<(), Fault> {
        self.evaluate_monitors(state, chosen.iter().copied(), values)
    }

    fn sparsity(&mut self) -> Result<Option<Sparsity>, Fault> {
        self.machine.state.rates.stored.start_tracing();
        let result = self.evaluate();
        let sparsity = self.machine.state.rates.stored.finish_tracing();
        result.map(|()| sparsity)
    }

    fn tolerances(&self, tolerances: &mut [Tolerance]) {
        for (tolerance, slot) in tolerances.iter_mut().zip(self.slots.iter()) {
            let [absolute, relative] =
                self.machine.program.code.rates[slot.rate as usize].tolerance;
            *tolerance = Tolerance::new(
                absolute.unwrap_or(tolerance.absolute),
                relative.unwrap_or(tolerance.relative),
            );
        }
    }

    fn second_order(&self) -> &[SecondOrder] {
        &self.pairs
    }

    fn periods(&self) -> &[f64] {
        &self.problem.periods
    }

    fn periodic(&mut self, index: usize, _: f64, state: &mut [f64]) -> Result<(), Fault> {
        self.write(state);
        let before = self.machine.read_state();
        self.run(2, index)?;
        self.find_thresholds();
        // A float that the handler has left alone keeps the digits that only the solver has.
        for ((value, before), slot) in state.iter_mut().zip(before).zip(self.slots.iter()) {
            *value = Some(slot.read(self.machine)).filter(|&now| now != before).unwrap_or(*value);
        }
        state.clone_into(&mut self.written);
        Ok(())
    }

    fn found_stiff(&mut self, time: f64) {
        let time = self.machine.state.rates.time + time;
        warn_of_stiffness(
            self.machine,
            time,
            "`setSolver(new BdfIntegrator())` before `integrate`",
        );
    }
}
