//! The pace of growth in a game.

use core::time::Duration;
use std::time::Instant;

use bevy_app::{App, First, FixedUpdate, Update};
use bevy_ecs::prelude::*;
use bevy_time::Time;

use crate::{GrowthTick, grow_for};

/// Decides when `FixedUpdate` starts a tick of [`Growth`](crate::Growth), and how much of a frame it may take.
#[derive(Resource, Clone, Debug)]
pub struct GrowthClock {
    /// The time from one tick to the next. The default is a quarter of a second.
    /// At most one tick starts in each run of `FixedUpdate`.
    pub period: Duration,
    /// While this is set, only [`step`](Self::step) starts a tick. One that has started is finished.
    pub paused: bool,
    /// About how long growth may take in a frame; at first 3 ms. A tick that needs more goes on in
    /// the next frames, with the same result.
    pub budget: Duration,
    waited: Duration,
    requested: u32,
    /// What this frame has used of the budget, if anything.
    spent: Option<Duration>,
    /// What is kept free for other work, in this frame and in the next.
    lent: Duration,
    promised: Duration,
}

impl Default for GrowthClock {
    fn default() -> Self {
        Self::every(Duration::from_millis(250))
    }
}

impl GrowthClock {
    /// A running clock.
    pub fn every(period: Duration) -> Self {
        let budget = Duration::from_millis(3);
        let [waited, lent, promised] = [Duration::ZERO; 3];
        Self { period, paused: false, budget, waited, requested: 0, spent: None, lent, promised }
    }

    /// This clock with another [`budget`](Self::budget). With `Duration::MAX` no tick is cut up.
    pub fn with_budget(self, budget: Duration) -> Self {
        Self { budget, ..self }
    }

    /// Asks for one tick as soon as can be, paused or not.
    pub fn step(&mut self) {
        self.requested = self.requested.saturating_add(1);
    }

    /// Asks for some of the budget, for work that cannot be cut up. Returns false if growth has used too much
    /// of this frame; it then leaves room in the next.
    #[doc(hidden)] // For `xl_render`.
    pub fn borrow_time(&mut self, wanted: Duration) -> bool {
        let is_free = self.spent.is_none_or(|spent| spent.saturating_add(wanted) <= self.budget);
        let is_granted = is_free || wanted.is_zero() || !self.lent.is_zero();
        self.promised = if is_granted { Duration::ZERO } else { wanted };
        is_granted
    }

    fn time_left(&self) -> Duration {
        self.budget.saturating_sub(self.spent.unwrap_or_default().saturating_add(self.lent))
    }

    fn take_due(&mut self) -> bool {
        if let Some(rest) = self.requested.checked_sub(1) {
            self.requested = rest;
            return true;
        }
        let is_due = !self.paused && self.waited >= self.period;
        if is_due {
            self.waited = (self.waited - self.period).min(self.period);
        }
        is_due
    }
}

pub(crate) fn plugin(app: &mut App) {
    app.init_resource::<GrowthClock>()
        .add_systems(First, begin_frame)
        .add_systems(FixedUpdate, start_tick)
        .add_systems(Update, continue_tick);
}

fn begin_frame(mut clock: ResMut<GrowthClock>) {
    (clock.spent, clock.lent) = (None, core::mem::take(&mut clock.promised));
}

fn start_tick(world: &mut World) {
    let elapsed = world.get_resource::<Time>().map_or(Duration::ZERO, Time::delta);
    let is_busy = world.resource::<GrowthTick>().is_postponed();
    let mut clock = world.resource_mut::<GrowthClock>();
    if !clock.paused {
        clock.waited = clock.waited.saturating_add(elapsed);
    }
    if !is_busy && (clock.spent.is_none() || !clock.time_left().is_zero()) && clock.take_due() {
        spend_budget(world);
    }
}

fn continue_tick(world: &mut World) {
    if world.resource::<GrowthTick>().is_postponed()
        && world.resource::<GrowthClock>().spent.is_none()
    {
        spend_budget(world);
    }
}

fn spend_budget(world: &mut World) {
    let (clock, start) = (world.resource::<GrowthClock>(), Instant::now());
    let spent = clock.spent.unwrap_or_default();
    grow_for(world, clock.time_left());
    world.resource_mut::<GrowthClock>().spent = Some(spent + start.elapsed());
}
