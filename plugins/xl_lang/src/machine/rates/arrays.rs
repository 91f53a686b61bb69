//! `Solver.integrate`: equations over a plain array.

use xl_ode::solver::{self, Equations, Outcome, Solver, Tolerance};

use super::{explain, warn_of_stiffness};
use crate::machine::{Fault, Machine, Ref, Thread};

/// What the library hands over to integrate an array up to its next event.
pub(crate) struct ArrayProblem<'a> {
    pub solver: Solver,
    pub start: f64,
    pub duration: f64,
    /// The library's object that has the equations, and its arrays for the state and for results.
    pub integration: Ref,
    pub state: Ref,
    pub rates: Ref,
    pub values: Ref,
    /// The absolute and the relative tolerance of the first slots.
    pub tolerances: [Vec<f64>; 2],
    /// Whether this goes on from an event.
    pub resumes: bool,
    pub registers: &'a [u64],
}

struct ArrayEquations<'m, 'a, 'w> {
    machine: &'m mut Machine<'a, 'w>,
    problem: &'m ArrayProblem<'m>,
    thread: Thread,
}

impl Machine<'_, '_> {
    pub fn integrate_array(&mut self, problem: &ArrayProblem) -> Result<Outcome, Fault> {
        let mut state: Vec<f64> =
            self.elements(problem.state)?.iter().map(|&bits| f64::from_bits(bits)).collect();
        let mut memory = Some(core::mem::take(&mut self.state.rates.memory[1]))
            .filter(|_| problem.resumes)
            .unwrap_or_default();
        let mut equations = ArrayEquations { machine: self, problem, thread: Thread::default() };
        let result = solver::integrate(
            &problem.solver,
            &mut equations,
            &mut state,
            problem.duration,
            &mut memory,
        );
        equations.write(&state)?;
        self.state.rates.memory[1] = memory;
        result.map_err(|failure| explain(failure, problem.start, |slot| format!("`y[{slot}]`")))
    }
}

impl ArrayEquations<'_, '_, '_> {
    fn write(&mut self, state: &[f64]) -> Result<(), Fault> {
        self.machine
            .elements_mut(self.problem.state)?
            .iter_mut()
            .zip(state)
            .for_each(|(place, value)| *place = value.to_bits());
        Ok(())
    }

    fn evaluate(
        &mut self,
        function: &str,
        time: f64,
        state: &[f64],
        (array, results): (Ref, &mut [f64]),
    ) -> Result<(), Fault> {
        self.write(state)?;
        self.machine.elements_mut(array)?.fill(0);
        let args = [self.problem.integration.0, (self.problem.start + time).to_bits()];
        self.machine.invoke_on(
            &mut self.thread,
            self.machine.program.export(function),
            &args,
            self.problem.registers,
        )?;
        results
            .iter_mut()
            .zip(self.machine.elements(array)?)
            .for_each(|(result, &bits)| *result = f64::from_bits(bits));
        Ok(())
    }
}

impl Equations for ArrayEquations<'_, '_, '_> {
    type Error = Fault;

    fn rates(&mut self, time: f64, state: &[f64], rates: &mut [f64]) -> Result<(), Fault> {
        self.evaluate("evaluateArrayRates", time, state, (self.problem.rates, rates))
    }

    fn monitor_count(&self) -> usize {
        self.machine.elements(self.problem.values).map_or(0, <[u64]>::len)
    }

    fn monitors(&mut self, time: f64, state: &[f64], values: &mut [f64]) -> Result<(), Fault> {
        self.evaluate("evaluateArrayMonitors", time, state, (self.problem.values, values))
    }

    fn tolerances(&self, tolerances: &mut [Tolerance]) {
        let given = |which: usize, slot: usize| {
            self.problem.tolerances[which].get(slot).copied().filter(|&it| it > 0.0)
        };
        for (slot, tolerance) in tolerances.iter_mut().enumerate() {
            *tolerance = Tolerance::new(
                given(0, slot).unwrap_or(tolerance.absolute),
                given(1, slot).unwrap_or(tolerance.relative),
            );
        }
    }

    fn found_stiff(&mut self, time: f64) {
        warn_of_stiffness(
            self.machine,
            self.problem.start + time,
            "the solver `new CVodeAdapter()`",
        );
    }
}
