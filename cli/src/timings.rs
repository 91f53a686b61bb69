//! `--timings`: where the time went.

use std::{
    fmt::{self, Display},
    time::{Duration, Instant},
};

pub struct Timings {
    last: Instant,
    phases: Vec<(String, Duration)>,
}

impl Timings {
    pub fn start() -> Self {
        Self { last: Instant::now(), phases: Vec::new() }
    }

    /// Ends the phase that began when the last one ended.
    pub fn lap(&mut self, phase: impl Into<String>) {
        let now = Instant::now();
        self.phases.push((phase.into(), now - std::mem::replace(&mut self.last, now)));
    }

    /// Lists a part of the last phase on its own.
    pub fn split_off(&mut self, part: &str, time: Duration) {
        if let Some((_, whole)) = self.phases.last_mut() {
            *whole = whole.saturating_sub(time);
        }
        self.phases.push((part.into(), time));
    }
}

impl Display for Timings {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for (phase, time) in &self.phases {
            writeln!(f, "{:9.3} s  {phase}", time.as_secs_f64())?;
        }
        write!(
            f,
            "{:9.3} s  in all",
            self.phases.iter().map(|it| it.1).sum::<Duration>().as_secs_f64()
        )
    }
}
