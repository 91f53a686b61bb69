//! How an integration ends.

use std::ops::AddAssign;

use thiserror::Error;

/// An integration that reached its end or an event.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// The time of the state in the caller's slice. Without an event it is exactly the duration.
    pub time: f64,
    /// The monitors that changed sign at that time, ascending. Empty if there was no event.
    pub crossed: Vec<usize>,
    /// What it cost.
    pub work: Work,
}

/// Counts of what an integration did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Work {
    /// Accepted steps.
    pub steps: u64,
    /// Evaluations of all rates, those for Jacobians included.
    pub rate_sweeps: u64,
    /// Jacobians computed.
    pub jacobians: u64,
    /// Evaluations of all monitors.
    pub monitor_sweeps: u64,
    /// Evaluations of some monitors.
    pub monitor_probes: u64,
    /// Single monitor values, from sweeps and probes.
    pub monitor_values: u64,
}

impl AddAssign for Work {
    fn add_assign(&mut self, other: Self) {
        self.steps += other.steps;
        self.rate_sweeps += other.rate_sweeps;
        self.jacobians += other.jacobians;
        self.monitor_sweeps += other.monitor_sweeps;
        self.monitor_probes += other.monitor_probes;
        self.monitor_values += other.monitor_values;
    }
}

/// An integration that could not go on. The caller's slice holds the last good state.
#[derive(Clone, Debug, Error, PartialEq)]
#[error("{cause} at time {time}")]
#[non_exhaustive]
pub struct Failure<E> {
    /// The time of the last good state.
    pub time: f64,
    /// What went wrong.
    pub cause: Cause<E>,
}

/// Why an integration could not go on.
#[derive(Clone, Debug, Error, PartialEq)]
#[non_exhaustive]
pub enum Cause<E> {
    /// A method of the [`Equations`](super::Equations) failed.
    #[error("{0}")]
    Equations(E),
    /// A rate is NaN or infinite, and no shorter step avoids it.
    ///
    /// The last call of [`rates`](super::Equations::rates) was one that gave such a rate.
    #[error("the rate of slot {slot} is {value}")]
    RateNotFinite {
        /// The first slot with such a rate.
        slot: usize,
        /// The rate.
        value: f64,
    },
    /// A slot is NaN or infinite at the start, or would be after the next step.
    #[error("slot {slot} is {value}")]
    StateNotFinite {
        /// The first such slot.
        slot: usize,
        /// Its value.
        value: f64,
    },
    /// The tolerance asks for a step that is too short to take.
    #[error("the step size has collapsed")]
    StepCollapsed,
    /// Events follow each other without time passing.
    #[error("events fire for ever")]
    EndlessEvents {
        /// The first monitor of the last event.
        monitor: usize,
    },
    /// The duration is endless, and no monitor ends it.
    #[error("nothing ends an endless integration")]
    NeverEnds,
    /// A duration, step, period or tolerance makes no sense. The text says which.
    #[error("{0}")]
    Invalid(&'static str),
}
