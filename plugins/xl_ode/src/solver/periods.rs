//! The multiples of the periods, in order of time.

use super::evaluator::Fallible;
use super::{Cause, ROUNDING};

pub(super) struct Periods {
    /// Each period, with the number of its next multiple. Products do not drift as sums would.
    next: Vec<(f64, f64)>,
}

impl Periods {
    pub fn new(periods: &[f64]) -> Fallible<Self> {
        if !periods.iter().all(|&period| period > 0.0) {
            return Err(Cause::Invalid("a period must be positive"));
        }
        Ok(Self { next: periods.iter().map(|&period| (period, 1.0)).collect() })
    }

    /// The next multiple, or `end` if that comes first or differs by rounding alone.
    pub fn next_stop(&self, end: f64) -> f64 {
        let next = self.next.iter().map(|(period, count)| period * count).fold(end, f64::min);
        if next >= end * (1.0 - ROUNDING) { end } else { next }
    }

    /// Passes the multiples at `time`, and gives the indices of their periods.
    pub fn pass(&mut self, time: f64) -> Vec<usize> {
        let mut due = Vec::new();
        for (index, (period, count)) in self.next.iter_mut().enumerate() {
            if *period * *count <= time * (1.0 + 2.0 * ROUNDING) {
                *count += 1.0;
                due.push(index);
            }
        }
        due
    }
}
