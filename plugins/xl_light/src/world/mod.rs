//! The light of a whole world, which all its plants compete for.

mod gather;
#[cfg(feature = "mesh")]
mod mesh;
mod publish;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use bevy_app::{App, Plugin};
use bevy_ecs::prelude::*;
use xl_graph::{Growth, GrowthSet, GrowthTick};

use crate::radiation::Trace;
use crate::{LightSettings, LightThreads, Radiation, RadiationModel, WarningLog};
use gather::Stamp;
pub use gather::{Obstacle, scene_around};
#[cfg(feature = "mesh")]
pub use mesh::MeshObstacle;
use publish::publish;

/// Traces the [`WorldLight`] in [`GrowthSet::Light`]. In a world without one it does nothing.
#[derive(Clone, Copy, Debug, Default)]
pub struct LightPlugin;

impl Plugin for LightPlugin {
    fn build(&self, app: &mut App) {
        app.add_systems(Growth, trace_in_tick.in_set(GrowthSet::Light));
        #[cfg(feature = "mesh")]
        app.add_systems(Growth, mesh::convert_meshes.before(GrowthSet::Rules));
    }
}

/// Gives the world its own light, which replaces the lamps within graphs.
///
/// The sources are the entities outside graphs that have a [`Sun`](crate::Sun) or a
/// [`Lamp`](crate::Lamp). A lamp shines along the forward direction of its `Transform`. Once a tick
/// all graphs and [`Obstacle`]s are traced together, and each gets its [`Illumination`](crate::Illumination).
#[derive(Resource, Default)]
pub struct WorldLight {
    /// How it is traced. A [`Plot`](crate::Plot)'s x is the world's x, and its y is the world's -z.
    pub settings: LightSettings,
    /// The most rays in one frame, in steps of 512, within the time that the
    /// [`GrowthClock`](xl_graph::GrowthClock) allows. The tick waits for the last ray, so the rules
    /// see the same light either way.
    pub rays_per_frame: Option<u64>,
    model: RadiationModel,
    radiation: Option<Arc<Radiation>>,
    stamp: Option<Stamp>,
    job: Option<Job>,
    log: WarningLog,
    traces: u64,
}

enum Job {
    Preparing(JoinHandle<Trace>),
    Tracing(Box<Trace>),
}

impl WorldLight {
    /// A light that is traced with these settings, all at once.
    pub fn new(settings: LightSettings) -> Self {
        Self { settings, ..Self::default() }
    }

    /// This light with a budget of [rays for each frame](Self::rays_per_frame).
    pub fn with_budget(self, rays_per_frame: u64) -> Self {
        Self { rays_per_frame: Some(rays_per_frame), ..self }
    }

    /// The result of the last trace that is complete.
    pub fn radiation(&self) -> Option<&Arc<Radiation>> {
        self.radiation.as_ref()
    }

    /// Whether rays of the last tick are still to come.
    pub fn is_tracing(&self) -> bool {
        self.job.is_some()
    }

    /// How many traces it has completed. A tick in which nothing changed needs none.
    #[doc(hidden)] // For the tests.
    pub fn traces(&self) -> u64 {
        self.traces
    }

    /// How many hierarchies it has built. A tick in which no shape changed needs none.
    #[cfg(test)]
    pub(crate) fn builds(&self) -> u64 {
        self.model.builds()
    }

    /// Gives the world the light that a snapshot has kept, until the next trace.
    #[doc(hidden)] // For the snapshots of `xl_scenario`.
    pub fn restore(world: &mut World, radiation: Radiation) {
        publish(world, &radiation);
        if let Some(mut light) = world.get_resource_mut::<Self>() {
            (light.radiation, light.stamp) = (Some(radiation.into()), None);
        }
    }

    /// Whether there are rays to trace, and the hierarchy for them is there by that time.
    fn is_ready_by(&self, deadline: Instant) -> bool {
        match &self.job {
            Some(Job::Preparing(thread)) => {
                while !thread.is_finished() && Instant::now() < deadline {
                    thread::sleep(Duration::from_micros(200));
                }
                thread.is_finished()
            }
            job => job.is_some(),
        }
    }

    fn start_if_changed(&mut self, world: &mut World, on_thread: bool) {
        let stamp = Stamp::new(world, &self.settings);
        if self.stamp.as_ref() == Some(&stamp) {
            return;
        }
        self.stamp = Some(stamp);
        let scene = Arc::new(gather::world_scene(world));
        if let Some((known, shown)) =
            self.model.recall(&scene, &self.settings).zip(self.radiation.as_ref())
            && Arc::ptr_eq(&known, shown)
        {
            return;
        }
        let (stage, settings) = (self.model.reuse(&scene, &self.settings), self.settings.clone());
        // In the background it leaves the other cores to the frames.
        let threads = if on_thread { LightThreads::new(1) } else { LightThreads::of(world) };
        let prepare = move || Trace::new(threads.crew(), stage, scene, settings);
        // A hierarchy cannot be built a slice at a time, so under a budget it gets a thread.
        let thread =
            on_thread.then(|| thread::Builder::new().spawn(prepare.clone()).ok()).flatten();
        self.job = Some(thread.map_or_else(|| Job::Tracing(prepare().into()), Job::Preparing));
    }

    fn advance(&mut self, world: &mut World, rays: u64) {
        let mut trace = match self.job.take() {
            None => return,
            Some(Job::Tracing(trace)) => trace,
            Some(Job::Preparing(thread)) => {
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).into()
            }
        };
        if !trace.advance(LightThreads::of(world).crew(), rays) {
            self.job = Some(Job::Tracing(trace));
            return;
        }
        let radiation = self.model.complete(*trace);
        self.traces += 1;
        self.log.report(radiation.warnings(), world);
        publish(world, &radiation);
        self.radiation = Some(radiation);
    }
}

/// Traces the [`WorldLight`] on the world as it is now, whatever the budget.
///
/// A tick does this by itself. Call it before the first one, so that its rules have light.
pub fn trace_light(world: &mut World) {
    world.try_resource_scope(|world, mut light: Mut<WorldLight>| {
        light.advance(world, u64::MAX);
        light.start_if_changed(world, false);
        light.advance(world, u64::MAX);
    });
}

fn trace_in_tick(world: &mut World) {
    /// About a millisecond's worth.
    const LEAST_HELPING: u64 = 1024;

    let tick = world.resource::<GrowthTick>();
    let (Some(deadline), is_resumed) = (tick.deadline(), tick.is_resumed()) else {
        return trace_light(world);
    };
    world.try_resource_scope(|world, mut light: Mut<WorldLight>| {
        if !is_resumed {
            light.start_if_changed(world, true);
        }
        let mut left = light.rays_per_frame.unwrap_or(u64::MAX).max(1);
        let mut helping = LEAST_HELPING;
        while left > 0 && light.is_ready_by(deadline) {
            let (start, rays) = (Instant::now(), left.min(helping));
            light.advance(world, rays);
            let (taken, remaining) =
                (start.elapsed(), deadline.saturating_duration_since(Instant::now()));
            left = if remaining.is_zero() { 0 } else { left - rays };
            // Threads share large helpings better.
            helping =
                if remaining > 4 * taken { 2 * helping } else { LEAST_HELPING.max(helping / 2) };
        }
        if light.is_tracing() {
            world.resource_mut::<GrowthTick>().postpone();
        }
    });
}
