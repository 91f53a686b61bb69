//! Velocity Verlet, with one evaluation in each step.
//!
//! Slots of first order take the trapezoidal rule from an Euler prediction. So do velocities, which
//! keeps the order at 2 under friction.

use std::cell::RefCell;
use std::mem::swap;

use super::{Start, Stepper};
use crate::solver::evaluator::{Evaluator, Fallible};

pub(super) struct Verlet<'a, 'e> {
    evaluator: &'a RefCell<Evaluator<'e>>,
    longest: f64,
    before: Point,
    now: Point,
    scratch: Vec<f64>,
}

#[derive(Clone)]
struct Point {
    time: f64,
    state: Vec<f64>,
    rates: Vec<f64>,
}

impl<'a, 'e> Verlet<'a, 'e> {
    pub fn new(start: &Start<'a, 'e>, state: &[f64]) -> Self {
        let now = Point { time: start.time, state: state.to_vec(), rates: start.rates.to_vec() };
        let (evaluator, longest) = (start.evaluator, start.longest);
        Self { evaluator, longest, before: now.clone(), now, scratch: state.to_vec() }
    }
}

impl Stepper for Verlet<'_, '_> {
    fn step(&mut self, target: f64, _least: f64) -> Fallible<f64> {
        swap(&mut self.before, &mut self.now);
        let Self { before, now, scratch: predicted, .. } = self;
        let mut evaluator = self.evaluator.borrow_mut();
        let (step, direction) = (target - before.time, evaluator.direction);

        for ((predicted, value), rate) in predicted.iter_mut().zip(&before.state).zip(&before.rates)
        {
            *predicted = value + step * rate;
        }
        for pair in evaluator.equations.second_order() {
            predicted[pair.position] += direction * 0.5 * step * step * before.rates[pair.velocity];
        }
        evaluator.rates(target, predicted, &mut now.rates)?;
        for (slot, value) in now.state.iter_mut().enumerate() {
            *value = before.state[slot] + 0.5 * step * (before.rates[slot] + now.rates[slot]);
        }
        for pair in evaluator.equations.second_order() {
            let correction = now.state[pair.velocity] - predicted[pair.velocity];
            now.rates[pair.position] += direction * correction;
        }
        now.time = target;
        Ok(target)
    }

    fn proposal(&self) -> f64 {
        self.longest
    }

    fn state(&self) -> &[f64] {
        &self.now.state
    }

    /// Hermite's cubic through both ends of the step.
    fn interpolate(&mut self, time: f64) -> &[f64] {
        let Self { before, now, scratch, .. } = self;
        let step = now.time - before.time;
        let share = (time - before.time) / step;
        for (slot, value) in scratch.iter_mut().enumerate() {
            let change = now.state[slot] - before.state[slot];
            let early = (1.0 - share) * (step * before.rates[slot] - change);
            let late = share * (change - step * now.rates[slot]);
            *value = before.state[slot] + share * (change + (1.0 - share) * (early + late));
        }
        scratch
    }
}
