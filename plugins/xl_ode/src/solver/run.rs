//! One integration, from its start to its end or its first event.
//!
//! It goes in *legs*, each with a stepper of its own. A leg ends at a multiple of a period, after a
//! step that met a value that is not finite, or when the tolerances must be fitted again. Time here
//! counts up from zero, whichever way the caller's runs.

use std::cell::RefCell;

use super::evaluator::{Evaluator, Fallible, Halt, check_state};
use super::events::Watch;
use super::jacobian::Jacobian;
use super::periods::Periods;
use super::stepper::{Start, Stepper, with_stepper};
use super::stiffness::Stages;
use super::weights::Weights;
use super::{Cause, Equations, Failure, Memory, Method, Outcome, ROUNDING, Solver};

/// A step is short if this many of them fit into the longest that is allowed.
const SHORT: f64 = 20.0;

pub(super) fn run(
    solver: &Solver,
    equations: &mut dyn Equations<Error = Halt>,
    state: &mut [f64],
    duration: f64,
    memory: &mut Memory,
) -> Result<Outcome, Failure<Halt>> {
    let watch = Watch::new(equations.monitor_count());
    let evaluator = RefCell::new(Evaluator::new(equations, 1.0_f64.copysign(duration)));
    let mut run = Run {
        solver,
        evaluator: &evaluator,
        step: memory.step,
        memory,
        watch,
        time: 0.0,
        end: duration.abs(),
        attempt: 0.0,
        retries: Retries::default(),
    };
    let result = run.complete(state);
    let (time, work) = (evaluator.borrow().callers_time(run.time), evaluator.borrow().work);
    run.memory.step = run.step.filter(|_| result.is_ok() && solver.method.fixed_step().is_none());
    result.map(|crossed| Outcome { time, crossed, work }).map_err(|cause| Failure { time, cause })
}

struct Run<'a, 'e> {
    solver: &'a Solver,
    evaluator: &'a RefCell<Evaluator<'e>>,
    memory: &'a mut Memory,
    watch: Watch,
    /// The time of the caller's slice, which only ever holds accepted states.
    time: f64,
    end: f64,
    /// A good length for the next step.
    step: Option<f64>,
    /// The length that the last step tried first.
    attempt: f64,
    retries: Retries,
}

impl Run<'_, '_> {
    /// Returns the monitors that crossed.
    fn complete(&mut self, state: &mut [f64]) -> Fallible<Vec<usize>> {
        self.solver.check().map_err(Cause::Invalid)?;
        if self.end.is_nan() {
            return Err(Cause::Invalid("the duration is not a number"));
        }
        if self.end.is_infinite() && self.watch.is_empty() {
            return Err(Cause::NeverEnds);
        }
        check_state(state)?;
        let mut periods = Periods::new(self.evaluator.borrow().equations.periods())?;
        let mut tolerances = vec![self.solver.tolerance; state.len()];
        self.evaluator.borrow().equations.tolerances(&mut tolerances);
        let mut weights = Weights::new(tolerances)?;
        if self.end == 0.0 {
            return Ok(Vec::new());
        }

        self.watch.begin(&mut self.evaluator.borrow_mut(), state, &self.memory.events)?;
        let (mut jacobian, mut crossed) = (None, Vec::new());
        while crossed.is_empty() && self.time < self.end {
            weights.fit(state);
            if self.solver.method.is_implicit() && jacobian.is_none() {
                jacobian = Some(Jacobian::new(&mut self.evaluator.borrow_mut(), &weights)?);
            }
            crossed = self.leg(state, periods.next_stop(self.end), &weights, jacobian.as_ref())?;
            self.call_periodic(&periods.pass(self.time), state, &mut crossed)?;
        }
        self.memory.events.record(&mut self.watch, self.time, &crossed)?;
        Ok(crossed)
    }

    fn leg(
        &mut self,
        state: &mut [f64],
        stop: f64,
        weights: &Weights,
        jacobian: Option<&Jacobian>,
    ) -> Fallible<Vec<usize>> {
        let Self { solver, evaluator, time, .. } = *self;
        let mut rates = vec![0.0; state.len()];
        evaluator.borrow_mut().rates(time, state, &mut rates)?;

        let fixed_step = solver.method.fixed_step();
        // BDF starts again at order 1, where its last step is far too long.
        let known = self.step.filter(|_| solver.method != Method::Bdf);
        let step = self.retries.next.take().or(fixed_step).or(known);
        let longest = fixed_step.unwrap_or(solver.greatest_step).min(stop - time);
        let start =
            Start { solver, evaluator, jacobian, weights, time, rates: &rates, step, longest };
        match with_stepper(&start, state, |stepper, state| {
            self.follow(stepper, state, stop, weights)
        }) {
            Err(Cause::RateNotFinite { .. } | Cause::StateNotFinite { .. })
                if fixed_step.is_none() && self.retries.allow(self.attempt, self.least_step()) =>
            {
                Ok(Vec::new())
            }
            result => result,
        }
    }

    /// Takes the steps of a leg.
    fn follow(
        &mut self,
        stepper: &mut dyn Stepper,
        state: &mut [f64],
        stop: f64,
        weights: &Weights,
    ) -> Fallible<Vec<usize>> {
        let (began, mut count) = (self.time, 0.0);
        while self.time < stop && (count == 0.0 || !self.adapts() || weights.suit(state)) {
            count += 1.0;
            let farthest = match self.solver.method.fixed_step() {
                Some(step) => began + count * step,
                None if stepper.proposal() < self.longest_step() / 2.0 => stop,
                None => self.time + self.longest_step(),
            };
            let target = if farthest >= stop * (1.0 - ROUNDING) { stop } else { farthest };
            let reached = self.take_step(stepper, target)?;

            let mut evaluator = self.evaluator.borrow_mut();
            let event = self.watch.scan(&mut evaluator, stepper, self.time, reached)?;
            self.keep_step(stepper.proposal(), reached == stop, event.is_some());
            self.time = event.as_ref().map_or(reached, |event| event.time);
            let at_end = self.time == reached;
            state.copy_from_slice(if at_end {
                stepper.state()
            } else {
                stepper.interpolate(self.time)
            });
            if let Some(event) = event {
                return Ok(event.crossed);
            }
        }
        Ok(Vec::new())
    }

    /// Takes a step, checks it, and returns where it ends.
    fn take_step(&mut self, stepper: &mut dyn Stepper, target: f64) -> Fallible<f64> {
        self.attempt = stepper.proposal().min(target - self.time);
        if (self.time + self.attempt).is_infinite() {
            return Err(Cause::NeverEnds);
        }
        let wanted = stepper.proposal().min(self.longest_step());
        let is_short = SHORT * wanted < self.solver.greatest_step.min(self.end);
        let is_free = self.attempt == stepper.proposal();
        self.evaluator.borrow_mut().stages = self.is_pair().then(Stages::default);
        let result = stepper.step(target, self.least_step());
        let mut evaluator = self.evaluator.borrow_mut();
        let stages = evaluator.stages.take();
        let reached = result?;
        check_state(stepper.state())?;
        if reached <= self.time {
            return Err(Cause::StepCollapsed);
        }
        evaluator.work.steps += 1;
        let step = reached - self.time;
        if stages.is_some_and(|it| self.memory.stiffness.weigh(&it, step, is_free, is_short)) {
            let time = evaluator.callers_time(reached);
            evaluator.equations.found_stiff(time);
        }
        Ok(if reached >= target * (1.0 - ROUNDING) { target } else { reached })
    }

    /// Chooses the step for a stepper that starts after the step just taken.
    fn keep_step(&mut self, proposal: f64, at_stop: bool, at_event: bool) {
        let kept = self.step.unwrap_or(0.0);
        self.step = Some(if at_event {
            // It was long enough. Growing at every event would let it run away.
            proposal.min(kept.max(self.attempt))
        } else if at_stop && proposal >= self.attempt {
            // A step that was cut short says nothing against the longer one.
            proposal.max(kept)
        } else {
            proposal
        });
    }

    fn call_periodic(
        &mut self,
        due: &[usize],
        state: &mut [f64],
        crossed: &mut Vec<usize>,
    ) -> Fallible {
        if due.is_empty() {
            return Ok(());
        }
        let mut evaluator = self.evaluator.borrow_mut();
        let time = evaluator.callers_time(self.time);
        let mut changed = state.to_vec();
        for &index in due {
            evaluator.equations.periodic(index, time, &mut changed)?;
            check_state(&changed)?;
            state.copy_from_slice(&changed);
        }
        self.watch.jump(&mut evaluator, self.time, state, crossed)
    }

    fn adapts(&self) -> bool {
        self.solver.method.fixed_step().is_none()
    }

    fn is_pair(&self) -> bool {
        self.adapts() && !self.solver.method.is_implicit()
    }

    fn longest_step(&self) -> f64 {
        let stable = if self.is_pair() {
            self.memory.stiffness.stable_step(self.solver.method)
        } else {
            f64::INFINITY
        };
        stable.max(self.least_step()).min(self.solver.greatest_step)
    }

    fn least_step(&self) -> f64 {
        self.solver.least_step.max(16.0 * f64::EPSILON * self.time).max(f64::MIN_POSITIVE)
    }
}

/// Shortens steps that met a value that is not finite, for as long as that may help.
#[derive(Default)]
struct Retries {
    /// The step to try next.
    next: Option<f64>,
    longest_failed: f64,
    /// Failures of steps that are tiny beside the longest. A state that is pressed against the edge
    /// of its domain would go on for ever with steps that rounding swallows.
    tiny_failures: u32,
}

impl Retries {
    fn allow(&mut self, failed: f64, least: f64) -> bool {
        self.longest_failed = self.longest_failed.max(failed);
        self.tiny_failures += u32::from(failed < 1e-6 * self.longest_failed);
        self.next = Some(failed / 4.0);
        failed / 4.0 >= least && self.tiny_failures < 64
    }
}
