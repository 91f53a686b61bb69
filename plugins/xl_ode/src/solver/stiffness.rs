//! Notices when stability, not accuracy, keeps the steps of an explicit pair short.
//!
//! The last two stages of both pairs lie at the end of the step, so the difference of their rates
//! over the difference of their states estimates the dominant eigenvalue.

/// Only one in this many short steps is tested.
const TEST_EVERY: u32 = 16;
/// Step times eigenvalue. The pairs are stable to about 3.3 and 4.4, and accurate to about 1.
const NEAR_UNSTABLE: f64 = 2.0;
/// By how many the stiff steps must outnumber the others.
const CONVINCING: u32 = 20;

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Stiffness {
    short_steps: u32,
    evidence: u32,
}

impl Stiffness {
    /// Counts a short step, and gives a recorder if it is one to test.
    pub fn before_short_step(&mut self) -> Option<Stages> {
        self.short_steps = (self.short_steps + 1) % TEST_EVERY;
        (self.short_steps == 0 && self.evidence < CONVINCING).then(Stages::default)
    }

    /// Weighs a tested step. Returns `true` for the one that settles the matter.
    pub fn weigh(&mut self, stages: &Stages, step: f64) -> bool {
        if step * stages.eigenvalue() > NEAR_UNSTABLE {
            self.evidence += 1;
        } else {
            self.evidence = self.evidence.saturating_sub(1);
        }
        self.evidence == CONVINCING
    }
}

/// The last two evaluations.
#[derive(Default)]
pub(super) struct Stages {
    states: [Vec<f64>; 2],
    rates: [Vec<f64>; 2],
}

impl Stages {
    pub fn record(&mut self, state: &[f64], rates: &[f64]) {
        for (pair, values) in [(&mut self.states, state), (&mut self.rates, rates)] {
            pair.swap(0, 1);
            values.clone_into(&mut pair[1]);
        }
    }

    fn eigenvalue(&self) -> f64 {
        let distance = |[a, b]: &[Vec<f64>; 2]| -> f64 {
            a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
        };
        distance(&self.rates) / distance(&self.states)
    }
}
