//! Tolerances for each slot, in the form that diffsol takes.
//!
//! diffsol has an absolute tolerance for each slot, but one relative tolerance for all. It gets the
//! tightest. What a slot allows beyond that is added to its absolute tolerance, at the slot's present
//! size, and the stepper is renewed when the size has changed much.

use super::evaluator::Fallible;
use super::{Cause, Tolerance};

/// Below these, steps would shrink to fight rounding.
const FINEST: Tolerance = Tolerance::new(1e-30, 1e-14);

pub(super) struct Weights {
    tolerances: Vec<Tolerance>,
    /// Whether the relative tolerances differ.
    mixed: bool,
    pub relative: f64,
    pub absolute: Vec<f64>,
}

impl Weights {
    pub fn new(mut tolerances: Vec<Tolerance>) -> Fallible<Self> {
        let (mut tightest, mut loosest) = (f64::MAX, 0.0);
        for Tolerance { absolute, relative } in &mut tolerances {
            let sum = *absolute + *relative;
            if !(*absolute >= 0.0 && *relative >= 0.0 && sum > 0.0 && sum < f64::INFINITY) {
                return Err(Cause::Invalid("a tolerance must be positive and finite"));
            }
            *absolute = absolute.max(FINEST.absolute);
            *relative = relative.max(FINEST.relative);
            if *relative < tightest {
                tightest = *relative;
            }
            if *relative > loosest {
                loosest = *relative;
            }
        }
        Ok(Self { tolerances, mixed: loosest > tightest, relative: tightest, absolute: Vec::new() })
    }

    pub fn fit(&mut self, state: &[f64]) {
        let slots = self.tolerances.iter().zip(state);
        self.absolute.clear();
        self.absolute.extend(
            slots.map(|(own, value)| own.absolute + (own.relative - self.relative) * value.abs()),
        );
    }

    /// Whether the last fit is neither too loose nor wastefully tight for `state`.
    pub fn suit(&self, state: &[f64]) -> bool {
        !self.mixed
            || self.tolerances.iter().zip(&self.absolute).zip(state).all(
                |((own, fitted), value)| {
                    let wanted = own.absolute + own.relative * value.abs();
                    let given = fitted + self.relative * value.abs();
                    (wanted / 32.0..=wanted * 2.0).contains(&given)
                },
            )
    }
}
