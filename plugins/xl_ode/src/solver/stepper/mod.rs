//! The methods behind one interface. All are diffsol's but Verlet, which no tableau expresses.

mod bridge;
mod driven;
mod lu;
mod tableaus;
mod verlet;

use std::cell::RefCell;

use super::evaluator::{Evaluator, Fallible};
use super::jacobian::Jacobian;
use super::weights::Weights;
use super::{Method, Solver};

/// A method on its way through time.
pub(super) trait Stepper {
    /// Takes one step that ends at `target` or before it, and returns where it ends.
    ///
    /// A method with a fixed step goes all the way. Another fails if it needs less than `least`.
    fn step(&mut self, target: f64, least: f64) -> Fallible<f64>;

    /// The length that the method would like for its next step.
    fn proposal(&self) -> f64;

    /// The state at the end of the last step.
    fn state(&self) -> &[f64];

    /// The state at a time within the last step.
    fn interpolate(&mut self, time: f64) -> &[f64];
}

/// What a stepper starts from.
pub(super) struct Start<'a, 'e> {
    pub solver: &'a Solver,
    pub evaluator: &'a RefCell<Evaluator<'e>>,
    pub jacobian: Option<&'a Jacobian>,
    pub weights: &'a Weights,
    pub time: f64,
    /// The rates at the start.
    pub rates: &'a [f64],
    /// The length of the first step, if a good one is known.
    pub step: Option<f64>,
    /// No step needs to be longer.
    pub longest: f64,
}

/// Lends `drive` a stepper that starts from `state`, and `state` itself.
///
/// diffsol's solvers borrow their problem, so they cannot be returned.
pub(super) fn with_stepper<T>(
    start: &Start,
    state: &mut [f64],
    drive: impl FnOnce(&mut dyn Stepper, &mut [f64]) -> Fallible<T>,
) -> Fallible<T> {
    // Monitors may watch the time alone, and diffsol's norms are not defined without slots.
    if matches!(start.solver.method, Method::Verlet { .. }) || state.is_empty() {
        drive(&mut verlet::Verlet::new(start, state), state)
    } else {
        driven::with_diffsol(start, state, drive)
    }
}
