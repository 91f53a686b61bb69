//! What the solvers need to know about a system.

use super::{Sparsity, Tolerance};

/// Differential equations over a slice of numbers, whose places are called *slots*.
///
/// Only [`rates`](Self::rates) is required. Every `time` counts from the start of the call of
/// [`integrate`](super::integrate). States come in no particular order of time, and most are trials
/// that are never reached. After an error, no further method is called.
#[expect(unused_variables, reason = "the defaults ignore parameters whose names document them")]
pub trait Equations {
    /// What an evaluation may fail with.
    type Error;

    /// Adds the rate of each slot to `rates`, which arrives full of zeros.
    fn rates(&mut self, time: f64, state: &[f64], rates: &mut [f64]) -> Result<(), Self::Error>;

    /// The number of monitors: functions of the state that end the integration by changing sign.
    fn monitor_count(&self) -> usize {
        0
    }

    /// Writes the value of every monitor.
    fn monitors(
        &mut self,
        time: f64,
        state: &[f64],
        values: &mut [f64],
    ) -> Result<(), Self::Error> {
        Ok(())
    }

    /// Writes the value of monitor `chosen[i]` to `values[i]`. `chosen` ascends.
    ///
    /// A crossing is located with this. The default evaluates all monitors.
    fn some_monitors(
        &mut self,
        time: f64,
        state: &[f64],
        chosen: &[usize],
        values: &mut [f64],
    ) -> Result<(), Self::Error> {
        let mut all = vec![0.0; self.monitor_count()];
        self.monitors(time, state, &mut all)?;
        for (value, &monitor) in values.iter_mut().zip(chosen) {
            *value = all[monitor];
        }
        Ok(())
    }

    /// Which rates depend on which slots. `None` means that all may depend on all.
    ///
    /// Only implicit methods ask, once in a call. The diagonal and the
    /// [`second_order`](Self::second_order) pairs need not be given.
    fn sparsity(&mut self) -> Result<Option<Sparsity>, Self::Error> {
        Ok(None)
    }

    /// Changes the tolerances of single slots. They arrive as the [solver's](super::Solver::tolerance).
    fn tolerances(&self, tolerances: &mut [Tolerance]) {}

    /// The slots that obey second-order equations.
    ///
    /// [`rates`](Self::rates) gives the acceleration as the rate of the velocity, and the solver
    /// adds the velocity to the rate of the position.
    fn second_order(&self) -> &[SecondOrder] {
        &[]
    }

    /// The periods at whose multiples [`periodic`](Self::periodic) is called. Each is positive.
    fn periods(&self) -> &[f64] {
        &[]
    }

    /// Called at each multiple of `periods()[index]` after the start, up to and including the end.
    ///
    /// The integration goes on from whatever this leaves in `state`.
    fn periodic(&mut self, index: usize, time: f64, state: &mut [f64]) -> Result<(), Self::Error> {
        Ok(())
    }

    /// Called when stability, not accuracy, has long kept the steps of an explicit method short, so
    /// that [`Method::Bdf`](super::Method::Bdf) would be faster. At most once for a
    /// [`Memory`](super::Memory).
    fn found_stiff(&mut self, time: f64) {}
}

/// The two slots of a quantity that has an acceleration.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SecondOrder {
    /// The slot of the quantity.
    pub position: usize,
    /// The slot of its first derivative.
    pub velocity: usize,
}
