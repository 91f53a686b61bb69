//! The caller's equations as the steppers see them: counted, checked, and always forward in time.

use super::stiffness::Stages;
use super::{Cause, Equations, SecondOrder, Sparsity, Tolerance, Work};

/// Stands for the caller's error, which waits in [`Erased`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Halt;

pub(super) type Fallible<T = ()> = Result<T, Cause<Halt>>;

impl From<Halt> for Cause<Halt> {
    fn from(halt: Halt) -> Self {
        Self::Equations(halt)
    }
}

pub(super) struct Evaluator<'e> {
    pub equations: &'e mut dyn Equations<Error = Halt>,
    /// One, or minus one when the caller's time runs backward.
    pub direction: f64,
    pub work: Work,
    /// What went wrong inside diffsol, which has no way to pass it on.
    pub trouble: Option<Cause<Halt>>,
    /// Records the evaluations of an explicit pair's step.
    pub stages: Option<Stages>,
}

impl<'e> Evaluator<'e> {
    pub fn new(equations: &'e mut dyn Equations<Error = Halt>, direction: f64) -> Self {
        Self { equations, direction, work: Work::default(), trouble: None, stages: None }
    }

    pub fn callers_time(&self, time: f64) -> f64 {
        // The sum turns a negative zero into a plain one.
        self.direction * time + 0.0
    }

    pub fn rates(&mut self, time: f64, state: &[f64], rates: &mut [f64]) -> Fallible {
        self.work.rate_sweeps += 1;
        rates.fill(0.0);
        self.equations.rates(self.callers_time(time), state, rates)?;
        for pair in self.equations.second_order() {
            rates[pair.position] += state[pair.velocity];
        }
        if let Some((slot, value)) = first_not_finite(rates) {
            return Err(Cause::RateNotFinite { slot, value });
        }
        if self.direction < 0.0 {
            rates.iter_mut().for_each(|rate| *rate = -*rate);
        }
        if let Some(stages) = &mut self.stages {
            stages.record(state, rates);
        }
        Ok(())
    }

    /// Fills `output` on behalf of diffsol. From the first trouble on it gives zeros, on which
    /// diffsol soon ends the step, and the step is thrown away.
    pub fn unless_troubled(
        &mut self,
        output: &mut [f64],
        fill: impl FnOnce(&mut Self, &mut [f64]) -> Fallible,
    ) {
        if self.trouble.is_none() {
            self.trouble = fill(self, output).err();
        }
        if self.trouble.is_some() {
            output.fill(0.0);
        }
    }

    pub fn monitors(&mut self, time: f64, state: &[f64], values: &mut [f64]) -> Fallible {
        self.work.monitor_sweeps += 1;
        self.work.monitor_values += values.len() as u64;
        Ok(self.equations.monitors(self.callers_time(time), state, values)?)
    }

    pub fn some_monitors(
        &mut self,
        time: f64,
        state: &[f64],
        chosen: &[usize],
    ) -> Fallible<Vec<f64>> {
        self.work.monitor_probes += 1;
        self.work.monitor_values += chosen.len() as u64;
        let mut values = vec![0.0; chosen.len()];
        self.equations.some_monitors(self.callers_time(time), state, chosen, &mut values)?;
        Ok(values)
    }
}

pub(super) fn check_state(state: &[f64]) -> Fallible {
    first_not_finite(state)
        .map_or(Ok(()), |(slot, value)| Err(Cause::StateNotFinite { slot, value }))
}

fn first_not_finite(values: &[f64]) -> Option<(usize, f64)> {
    // A pass without an early exit is vectorised.
    if values.iter().fold(true, |finite, value| finite & (value.abs() < f64::INFINITY)) {
        return None;
    }
    values.iter().copied().enumerate().find(|(_, value)| !value.is_finite())
}

/// Equations that keep their error to themselves.
pub(super) struct Erased<'e, S: Equations + ?Sized> {
    equations: &'e mut S,
    error: Option<S::Error>,
}

impl<'e, S: Equations + ?Sized> Erased<'e, S> {
    pub fn new(equations: &'e mut S) -> Self {
        Self { equations, error: None }
    }

    pub fn restore(self, cause: Cause<Halt>) -> Cause<S::Error> {
        match cause {
            Cause::Equations(Halt) => Cause::Equations(self.error.expect("a halt keeps its error")),
            Cause::RateNotFinite { slot, value } => Cause::RateNotFinite { slot, value },
            Cause::StateNotFinite { slot, value } => Cause::StateNotFinite { slot, value },
            Cause::StepCollapsed => Cause::StepCollapsed,
            Cause::EndlessEvents { monitor } => Cause::EndlessEvents { monitor },
            Cause::NeverEnds => Cause::NeverEnds,
            Cause::Invalid(what) => Cause::Invalid(what),
        }
    }

    fn call<T>(&mut self, method: impl FnOnce(&mut S) -> Result<T, S::Error>) -> Result<T, Halt> {
        method(self.equations).map_err(|error| {
            self.error = Some(error);
            Halt
        })
    }
}

impl<S: Equations + ?Sized> Equations for Erased<'_, S> {
    type Error = Halt;

    fn rates(&mut self, time: f64, state: &[f64], rates: &mut [f64]) -> Result<(), Halt> {
        self.call(|equations| equations.rates(time, state, rates))
    }

    fn monitor_count(&self) -> usize {
        self.equations.monitor_count()
    }

    fn monitors(&mut self, time: f64, state: &[f64], values: &mut [f64]) -> Result<(), Halt> {
        self.call(|equations| equations.monitors(time, state, values))
    }

    fn some_monitors(
        &mut self,
        time: f64,
        state: &[f64],
        chosen: &[usize],
        values: &mut [f64],
    ) -> Result<(), Halt> {
        self.call(|equations| equations.some_monitors(time, state, chosen, values))
    }

    fn sparsity(&mut self) -> Result<Option<Sparsity>, Halt> {
        self.call(S::sparsity)
    }

    fn tolerances(&self, tolerances: &mut [Tolerance]) {
        self.equations.tolerances(tolerances);
    }

    fn second_order(&self) -> &[SecondOrder] {
        self.equations.second_order()
    }

    fn periods(&self) -> &[f64] {
        self.equations.periods()
    }

    fn periodic(&mut self, index: usize, time: f64, state: &mut [f64]) -> Result<(), Halt> {
        self.call(|equations| equations.periodic(index, time, state))
    }

    fn found_stiff(&mut self, time: f64) {
        self.equations.found_stiff(time);
    }
}
