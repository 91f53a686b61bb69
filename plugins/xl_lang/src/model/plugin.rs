//! Steps every model in each tick of growth.

use std::time::{Duration, Instant};

use bevy_app::{App, Plugin, PostUpdate};
use bevy_ecs::prelude::*;
use xl_graph::{Graph, Growth, GrowthClock, GrowthSet, GrowthTick};
use xl_light::WorldLight;
use xl_turtle::{GeometrySet, GeometryWanted};

use super::{
    Model, ModelMut,
    phase::Phase,
    together::{can_share, run_together},
};
use crate::RunError;

/// Has each [`Model`] make a step in every tick of [`Growth`], after the rules written in Rust.
#[derive(Clone, Copy, Debug, Default)]
pub struct LangPlugin;

impl Plugin for LangPlugin {
    fn build(&self, app: &mut App) {
        app.add_systems(
            Growth,
            (
                start_models.in_set(GrowthSet::Start),
                // Bevy applies the commands of rules in Rust in between, wherever a frame ends.
                run_rules.after(GrowthSet::Rules).before(derive_models),
                // Only a model knows which of the nodes that leave its graph it still holds.
                derive_models.after(GrowthSet::Rules).before(GrowthSet::Derive),
                draw_in_tick.in_set(GrowthSet::Turtle),
                integrate_models.in_set(GrowthSet::Integrate),
            ),
        );
        app.add_systems(
            PostUpdate,
            draw_between_ticks
                .in_set(GeometrySet::Finish)
                .run_if(resource_exists::<GeometryWanted>),
        );
        app.add_observer(|removed: On<Remove, Graph>, mut commands: Commands| {
            _ = commands.entity(removed.entity).try_remove::<Model>()
        });
        #[cfg(feature = "asset")]
        crate::plant::plugin(app);
    }
}

/// Triggered on the entity of a model that has failed in a tick. Its graph is paused.
#[derive(EntityEvent, Clone, Debug)]
#[non_exhaustive]
pub struct ModelFailed {
    /// The model's entity.
    pub entity: Entity,
    /// What went wrong, and where.
    pub error: RunError,
}

impl ModelFailed {
    /// Logs a fault, pauses the model's graph and triggers the event.
    pub fn report(world: &mut World, entity: Entity, error: RunError) {
        log::error!("the model of {entity} is paused after a fault\n{error}");
        world.get_mut::<Graph>(entity).into_iter().for_each(|mut graph| graph.paused = true);
        world.trigger(Self { entity, error });
    }
}

type Models = QueryState<(Entity, &'static Model, &'static Graph)>;

/// The roots that a query has found, in an order that does not depend on Bevy's tables.
pub(crate) fn oldest_first<'a, T>(
    found: impl Iterator<Item = (Entity, T, &'a Graph)>,
) -> Vec<Entity> {
    let mut roots: Vec<_> = found.map(|(root, _, graph)| (graph.serial(), root)).collect();
    roots.sort_unstable();
    roots.into_iter().map(|it| it.1).collect()
}

/// What a system keeps of its phase.
#[derive(Default)]
struct Progress {
    /// The models that it has yet to finish, the next one last, and whether that one has begun.
    waiting: Vec<Entity>,
    has_begun: bool,
    /// Whether it took too little time in the last tick to be worth sharing.
    was_brief: bool,
}

impl Progress {
    /// Runs `work`, and tells it whether to use several threads. A frame can only interrupt a single one.
    fn on_threads<T>(
        &mut self,
        world: &mut World,
        work: impl FnOnce(&mut Self, &mut World, bool) -> T,
    ) -> T {
        const LEAST_WORK: Duration = Duration::from_micros(300);

        let is_serial = self.was_brief || world.resource::<GrowthTick>().deadline().is_some();
        let (shares, started) = (!is_serial && can_share(world), Instant::now());
        let result = work(self, world, shares);
        self.was_brief = started.elapsed() < LEAST_WORK;
        result
    }

    /// Runs a phase in each model that is due, for as long as the frame has time.
    fn run(&mut self, world: &mut World, models: &mut Models, phase: Phase, shares: bool) {
        let (tick, Self { waiting, has_begun, .. }) = (world.resource::<GrowthTick>(), self);
        let deadline = tick.deadline();
        if !tick.is_resumed() {
            let due = models.iter(world).filter(|(_, model, graph)| {
                graph.is_due() && model.failure().is_none() && phase.wants(model)
            });
            (*waiting, *has_begun) = (oldest_first(due).into_iter().rev().collect(), false);
        }
        while let Some(&entity) = waiting.last() {
            let next = waiting.iter().rev().copied();
            let done = if shares && !*has_begun { run_together(world, next, phase) } else { 0 };
            if done > 0 {
                waiting.truncate(waiting.len() - done);
                continue;
            }
            // A game may have interrupted it, or put another in its place, between two frames.
            let is_sound = world.get::<Model>(entity).is_some_and(|it| it.failure().is_none());
            let outcome = ModelMut::new(world, entity).filter(|_| is_sound).map(|mut model| {
                if !core::mem::replace(has_begun, true) {
                    phase.begin(&mut model)?;
                }
                model.resume_until(deadline)
            });
            match outcome {
                Some(Ok(false)) => return world.resource_mut::<GrowthTick>().postpone(),
                Some(Err(error)) => ModelFailed::report(world, entity, error),
                Some(Ok(true)) | None => {}
            }
            waiting.pop();
            *has_begun = false;
            if !waiting.is_empty() && GrowthTick::postpone_if_late(world) {
                return;
            }
        }
    }

    fn advance(&mut self, world: &mut World, models: &mut Models, phase: Phase) {
        self.on_threads(world, |it, world, shares| it.run(world, models, phase, shares));
    }
}

fn start_models(world: &mut World, models: &mut Models, mut progress: Local<Progress>) {
    // Most ticks start none, which says nothing of the next.
    progress.was_brief = false;
    progress.advance(world, models, Phase::Start);
}

fn run_rules(world: &mut World, models: &mut Models, mut progress: Local<Progress>) {
    progress.advance(world, models, Phase::Rules);
}

fn derive_models(world: &mut World, models: &mut Models, mut progress: Local<Progress>) {
    progress.advance(world, models, Phase::Derivation);
}

fn integrate_models(world: &mut World, models: &mut Models, mut progress: Local<Progress>) {
    progress.advance(world, models, Phase::Integration);
}

fn draw_in_tick(world: &mut World, mut progress: Local<Progress>) {
    let is_wanted =
        world.contains_resource::<GeometryWanted>() || world.contains_resource::<WorldLight>();
    let deadline = world.resource::<GrowthTick>().deadline();
    if is_wanted
        && !progress.on_threads(world, |_, world, shares| draw_models(world, deadline, shares))
    {
        world.resource_mut::<GrowthTick>().postpone();
    }
}

/// For what was started, called or pruned from outside.
fn draw_between_ticks(
    world: &mut World,
    graphs: &mut QueryState<Ref<Graph>>,
    mut some_waited: Local<bool>,
) {
    *some_waited =
        graphs.iter(world).any(|it| (*some_waited || it.is_changed()) && it.is_unfinished);
    if *some_waited && !world.resource::<GrowthTick>().is_postponed() {
        draw_models(
            world,
            Instant::now().checked_add(world.resource::<GrowthClock>().budget),
            false,
        );
    }
}

/// Updates the geometry of each model that has run since, until the deadline. Returns whether all are done.
pub(crate) fn draw_models(world: &mut World, deadline: Option<Instant>, shares: bool) -> bool {
    let mut models = world.query::<(Entity, &Model, &Graph)>();
    let is_ready = |model: &Model| Phase::Drawing.wants(model) && model.failure().is_none();
    let ready =
        models.iter(world).filter(|(_, model, graph)| graph.is_unfinished && is_ready(model));
    let (roots, mut done) = (oldest_first(ready), 0);
    while let Some(&root) = roots.get(done) {
        if done > 0 && deadline.is_some_and(|it| Instant::now() >= it) {
            return false;
        }
        let next = roots[done..].iter().copied();
        let together = if shares { run_together(world, next, Phase::Drawing) } else { 0 };
        if together == 0
            && let Some(Err(error)) = ModelMut::new(world, root).map(|mut it| it.update_geometry())
        {
            ModelFailed::report(world, root, error);
        }
        done += together.max(1);
    }
    true
}
