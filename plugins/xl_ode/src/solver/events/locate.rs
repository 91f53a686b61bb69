//! Closes in on the first of several crossings.
//!
//! Each guess is the earliest root of the candidates' parabolas, or the middle of the bracket when
//! guesses stop converging. A candidate drops out once another is known to cross before it.

use super::search::Track;
use super::{Event, Probe, crosses};
use crate::solver::evaluator::Fallible;

/// Each of `tracks` has crossed at the second or third of `times`.
pub(super) fn locate(probe: &mut Probe, times: [f64; 3], tracks: &[Track]) -> Fallible<Event> {
    let [from, inside, to] = times;
    let candidates = tracks.iter().map(|&Track { monitor, values: [start, _, end], .. }| {
        Candidate { monitor, side: start, values: Points { low: start, high: end, spare: end } }
    });
    let times = Points { low: from, high: to, spare: to };
    let mut bracket = Bracket { times, candidates: candidates.collect() };
    bracket.narrow(inside, tracks.iter().map(|track| track.values[1]).collect());

    let (mut last, mut moves) = (inside, [f64::INFINITY; 2]);
    loop {
        let Points { low, high, .. } = bracket.times;
        let resolution = probe.resolution(high);
        if high - low <= resolution {
            return Ok(Event { time: high, crossed: bracket.monitors() });
        }
        // Keeping off the ends lets a good guess close the bracket from the other side.
        let mut guess =
            bracket.earliest_root().max(low + resolution / 2.0).min(high - resolution / 2.0);
        if (guess - last).abs() < moves[0] / 2.0 {
            moves = [moves[1], (guess - last).abs()];
        } else {
            guess = low.midpoint(high);
            moves = [(high - low) / 2.0; 2];
        }
        last = guess;
        bracket.narrow(guess, probe.values(guess, &bracket.monitors())?);
    }
}

struct Bracket {
    times: Points,
    candidates: Vec<Candidate>,
}

struct Candidate {
    monitor: usize,
    /// A value with the sign before the crossing.
    side: f64,
    values: Points,
}

/// Times or values at the ends of a bracket, and at the end that was given up last.
#[derive(Clone, Copy)]
struct Points {
    low: f64,
    high: f64,
    spare: f64,
}

impl Points {
    fn replace(&mut self, high: bool, new: f64) {
        self.spare = std::mem::replace(if high { &mut self.high } else { &mut self.low }, new);
    }
}

impl Bracket {
    fn monitors(&self) -> Vec<usize> {
        self.candidates.iter().map(|candidate| candidate.monitor).collect()
    }

    fn narrow(&mut self, time: f64, values: Vec<f64>) {
        let any_crossed =
            self.candidates.iter().zip(&values).any(|(one, &value)| crosses(one.side, value));
        self.times.replace(any_crossed, time);
        for (candidate, value) in self.candidates.iter_mut().zip(values) {
            candidate.values.replace(any_crossed, value);
        }
        self.candidates.retain(|one| crosses(one.side, one.values.high));
    }

    fn earliest_root(&self) -> f64 {
        let roots = self.candidates.iter().map(|candidate| root(self.times, candidate.values));
        roots.fold(self.times.high, f64::min)
    }
}

/// The secant's root, corrected by one step of Newton's method on the parabola.
fn root(times: Points, values: Points) -> f64 {
    let Points { low, high, spare } = times;
    let slope = (values.high - values.low) / (high - low);
    let bend = ((values.spare - values.high) / (spare - high) - slope) / (spare - low);
    let secant = low - values.low / slope;
    let excess = bend * (secant - low) * (secant - high);
    let corrected = secant - excess / (slope + bend * (2.0 * secant - low - high));
    [corrected, secant]
        .into_iter()
        .find(|root| (low..=high).contains(root))
        .unwrap_or(low.midpoint(high))
}
