//! Divides a step until each suspect is known to cross once in a part, or not at all.
//!
//! A monitor is modelled by the parabola through three samples. Dividing an interval tests that
//! parabola against two new samples, and the misfit bounds the error of the finer ones.

use bevy_platform::collections::HashMap;

use super::locate::locate;
use super::{Event, Probe, crosses};
use crate::solver::evaluator::Fallible;

/// Where an interval is sampled. At its middle, a cycle as long as the step could look constant.
pub(super) const INSIDE: f64 = 0.447_213_595_5;
/// How many times the misfit a parabola may be wrong.
const SAFETY: f64 = 4.0;
/// How many divisions one monitor may cause in a step. Noise would go on for ever.
const MOST_DIVISIONS: u32 = 64;

/// A monitor in an interval.
#[derive(Clone, Copy)]
pub(super) struct Track {
    pub monitor: usize,
    /// The values at the start, at [`INSIDE`] and at the end.
    pub values: [f64; 3],
    /// Whether the first value stands for a zero that the monitor is leaving.
    pub leaves_zero: bool,
    misfit: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Clear,
    Crosses,
    Unsure,
}

impl Track {
    pub fn new(monitor: usize, values: [f64; 3]) -> Self {
        Self { monitor, values, leaves_zero: false, misfit: f64::INFINITY }
    }

    pub fn movement(&self) -> f64 {
        let [start, inside, end] = self.values;
        (inside - start).abs() + (end - inside).abs()
    }

    /// Whether the monitor starts more than `times` its movement away from zero.
    pub fn is_beyond(&self, times: f64) -> bool {
        self.values[0].abs() > times * self.movement()
    }

    /// `rise` and `bend` of the parabola `start + rise x + bend x (x - 1)`, for `x` from 0 to 1.
    fn parabola(&self) -> (f64, f64) {
        let [start, inside, end] = self.values;
        let rise = end - start;
        (rise, (inside - start - rise * INSIDE) / (INSIDE * (INSIDE - 1.0)))
    }

    fn predict(&self, x: f64) -> f64 {
        let (rise, bend) = self.parabola();
        self.values[0] + rise * x + bend * x * (x - 1.0)
    }

    /// The tracks on both sides of the inner sample, given a new sample inside each.
    fn divide(&self, early: f64, late: f64) -> (Self, Self) {
        let [start, inside, end] = self.values;
        let misfit = (early - self.predict(INSIDE * INSIDE)).abs()
            + (late - self.predict(INSIDE + INSIDE * (1.0 - INSIDE))).abs();
        let before = Self { values: [start, early, inside], misfit, ..*self };
        (before, Self { values: [inside, late, end], leaves_zero: false, ..before })
    }

    fn verdict(&self) -> Verdict {
        let [start, inside, end] = self.values;
        if self.values.iter().any(|value| value.is_nan()) {
            // It may cross in the part where it is defined.
            let nowhere = self.values.iter().all(|value| value.is_nan());
            return if nowhere { Verdict::Clear } else { Verdict::Unsure };
        }
        if start == 0.0 {
            return if crosses(inside, end) { Verdict::Unsure } else { Verdict::Clear };
        }
        let (rise, bend) = self.parabola();
        let margin = SAFETY * self.misfit;
        let is_monotonic = rise.abs() > bend.abs() + 2.0 * margin;
        // A dip just after the start shows only as a misfit as large as the first value.
        let starts_clear = self.leaves_zero || start.abs() > margin;
        let ends_clear = crosses(start, end) || end.abs() > margin;
        if (is_monotonic && starts_clear && ends_clear) || !bend.is_finite() {
            return self.verdict_of_signs();
        }
        let vertex = if bend == 0.0 { 0.0 } else { (0.5 - 0.5 * rise / bend).clamp(0.0, 1.0) };
        let extremes = [start, inside, self.predict(vertex), end];
        let stays_away = extremes.iter().all(|value| value * start.signum() > margin);
        if stays_away { Verdict::Clear } else { Verdict::Unsure }
    }

    fn verdict_of_signs(&self) -> Verdict {
        let [start, inside, end] = self.values;
        if crosses(start, inside) || crosses(start, end) {
            Verdict::Crosses
        } else {
            Verdict::Clear
        }
    }
}

pub(super) struct Search<'p, 'a, 'e> {
    probe: &'p mut Probe<'a, 'e>,
    divisions: HashMap<usize, u32>,
}

impl<'p, 'a, 'e> Search<'p, 'a, 'e> {
    pub fn new(probe: &'p mut Probe<'a, 'e>) -> Self {
        Self { probe, divisions: HashMap::new() }
    }

    pub fn first_crossing(
        &mut self,
        from: f64,
        to: f64,
        mut tracks: Vec<Track>,
    ) -> Fallible<Option<Event>> {
        let divisible = to - from > self.probe.resolution(to);
        let mut unsure = false;
        tracks.retain(|track| {
            let verdict = match track.verdict() {
                Verdict::Unsure if !(divisible && self.may_divide(track)) => {
                    track.verdict_of_signs()
                }
                verdict => verdict,
            };
            unsure |= verdict == Verdict::Unsure;
            verdict != Verdict::Clear
        });
        if tracks.is_empty() {
            return Ok(None);
        }
        let inside = from + INSIDE * (to - from);
        if !unsure {
            return locate(self.probe, [from, inside, to], &tracks).map(Some);
        }

        let monitors: Vec<usize> = tracks.iter().map(|track| track.monitor).collect();
        let early = self.probe.values(from + INSIDE * (inside - from), &monitors)?;
        let late = self.probe.values(inside + INSIDE * (to - inside), &monitors)?;
        let (before, after) =
            (0..tracks.len()).map(|i| tracks[i].divide(early[i], late[i])).unzip();
        match self.first_crossing(from, inside, before)? {
            None => self.first_crossing(inside, to, after),
            found => Ok(found),
        }
    }

    fn may_divide(&mut self, track: &Track) -> bool {
        // Every suspect is divided once, and needs no entry for that.
        if track.misfit == f64::INFINITY && self.divisions.is_empty() {
            return true;
        }
        let divisions = self.divisions.entry(track.monitor).or_default();
        *divisions += 1;
        *divisions <= MOST_DIVISIONS
    }
}
