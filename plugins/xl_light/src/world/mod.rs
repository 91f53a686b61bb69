//! The light of a whole world, which all its plants compete for.

mod gather;
#[cfg(feature = "mesh")]
mod mesh;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::thread::{self, JoinHandle};

use bevy_app::{App, FixedPostUpdate, FixedPreUpdate, Last, Plugin};
use bevy_ecs::prelude::*;
use xl_graph::{Growth, GrowthClock, GrowthSet};
use xl_turtle::Scene;

use crate::radiation::{Stage, Trace};
use crate::{Illumination, LightSettings, LightThreads, Radiation, RadiationModel, WarningLog};
use gather::Stamp;
pub use gather::{Obstacle, scene_around};
#[cfg(feature = "mesh")]
pub use mesh::MeshObstacle;

/// Traces the [`WorldLight`] in [`GrowthSet::Light`]. In a world without one it does nothing.
#[derive(Clone, Copy, Debug, Default)]
pub struct LightPlugin;

impl Plugin for LightPlugin {
    fn build(&self, app: &mut App) {
        app.add_systems(Growth, finish_light.before(GrowthSet::Rules))
            .add_systems(Growth, start_light.in_set(GrowthSet::Light))
            .add_systems(Last, spend_budget)
            .add_systems(FixedPreUpdate, hold_clock)
            .add_systems(FixedPostUpdate, release_clock);
        #[cfg(feature = "mesh")]
        app.add_systems(Growth, mesh::convert_meshes.before(GrowthSet::Rules));
    }
}

/// Gives the world its own light, which replaces the lamps within graphs.
///
/// The sources are the entities outside graphs that have a [`Sun`](crate::Sun) or a
/// [`Lamp`](crate::Lamp). A lamp shines along the forward direction of its `Transform`. Once a tick
/// all graphs and [`Obstacle`]s are traced together, and each gets its [`Illumination`].
#[derive(Resource, Default)]
pub struct WorldLight {
    /// How it is traced. A [`Plot`](crate::Plot)'s x is the world's x, and its y is the world's -z.
    pub settings: LightSettings,
    /// The most rays in one frame, in steps of 512. Without it a tick traces them all at once.
    ///
    /// With it the [`GrowthClock`] waits for the last ray, so the rules see the same light either
    /// way. A system that reads the light later in the same tick calls [`finish_light`] first.
    pub rays_per_frame: Option<u64>,
    model: RadiationModel,
    stamp: Option<Stamp>,
    job: Option<Job>,
    log: WarningLog,
    traces: u64,
    holds_clock: bool,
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
        self.model.radiation()
    }

    /// Whether rays of the last tick are still to come.
    pub fn is_tracing(&self) -> bool {
        self.job.is_some()
    }

    /// How many traces it has completed. A tick in which nothing changed needs none.
    pub fn traces(&self) -> u64 {
        self.traces
    }

    /// How many hierarchies it has built. A tick in which no shape changed needs none.
    pub fn builds(&self) -> u64 {
        self.model.builds()
    }

    fn start(&mut self, scene: Arc<Scene>) {
        let (stage, settings) = (self.model.reuse(&scene, &self.settings), self.settings.clone());
        let prepare = move || {
            let stage = stage.unwrap_or_else(|| Arc::new(Stage::new(scene.clone(), &settings)));
            Trace::new(stage, scene, settings)
        };
        // A hierarchy cannot be built a slice at a time, so under a budget it gets a thread.
        let thread =
            self.rays_per_frame.and_then(|_| thread::Builder::new().spawn(prepare.clone()).ok());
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
        let threads = LightThreads::of(world);
        if !threads.install(|| trace.advance(rays)) {
            self.job = Some(Job::Tracing(trace));
            return;
        }
        let radiation = threads.install(|| self.model.complete(*trace));
        self.traces += 1;
        self.log.report(radiation.warnings(), world);
        publish(world, &radiation);
    }
}

fn publish(world: &mut World, radiation: &Radiation) {
    let mut lit = world.query_filtered::<Entity, With<Illumination>>();
    let shapeless: Vec<_> = lit.iter(world).filter(|&node| !radiation.covers(node)).collect();
    for node in shapeless {
        _ = world.get_entity_mut(node).map(|mut node| _ = node.remove::<Illumination>());
    }
    for (node, illumination) in radiation.iter() {
        // A game may have despawned it while the rays were spread over frames.
        _ = world.get_entity_mut(node).map(|mut node| _ = node.insert(illumination));
    }
}

/// Traces the [`WorldLight`] on the world as it is now, whatever the budget.
///
/// A tick does this by itself. Call it before the first one, so that its rules have light.
pub fn trace_light(world: &mut World) {
    start_light(world);
    finish_light(world);
}

/// Traces the rays that the budget has left over from the last tick, if there are any.
pub fn finish_light(world: &mut World) {
    if world.get_resource().is_some_and(WorldLight::is_tracing) {
        world.resource_scope(|world, mut light: Mut<WorldLight>| light.advance(world, u64::MAX));
    }
}

fn start_light(world: &mut World) {
    finish_light(world);
    world.try_resource_scope(|world, mut light: Mut<WorldLight>| {
        let stamp = Stamp::new(world, &light.settings);
        if light.stamp.as_ref() == Some(&stamp) {
            return;
        }
        light.stamp = Some(stamp);
        let scene = gather::world_scene(world);
        if light.model.recall(&scene, &light.settings).is_none() {
            light.start(scene.into());
        }
        if light.rays_per_frame.is_none() {
            light.advance(world, u64::MAX);
        }
    });
}

fn spend_budget(world: &mut World) {
    let is_ready = |light: &WorldLight| match &light.job {
        Some(Job::Preparing(thread)) => thread.is_finished(),
        job => job.is_some(),
    };
    if world.get_resource().is_some_and(is_ready) {
        world.resource_scope(|world, mut light: Mut<WorldLight>| {
            let rays = light.rays_per_frame.unwrap_or(u64::MAX);
            light.advance(world, rays);
        });
    }
}

/// The clock is paused only for the length of `FixedUpdate`, so a game's own pause is left alone.
fn hold_clock(light: Option<ResMut<WorldLight>>, clock: Option<ResMut<GrowthClock>>) {
    if let Some((mut light, mut clock)) = light.zip(clock)
        && light.is_tracing()
        && !clock.paused
    {
        (light.holds_clock, clock.paused) = (true, true);
    }
}

fn release_clock(light: Option<ResMut<WorldLight>>, clock: Option<ResMut<GrowthClock>>) {
    if let Some((mut light, mut clock)) = light.zip(clock)
        && light.holds_clock
    {
        (light.holds_clock, clock.paused) = (false, false);
    }
}
