//! Steps every model in each tick of growth.

use std::time::{Duration, Instant};

use bevy_app::{App, Plugin, PostUpdate};
use bevy_ecs::prelude::*;
use xl_graph::{Graph, Growth, GrowthClock, GrowthSet, GrowthTick};
use xl_light::{LightThreads, WorldLight};
use xl_turtle::{GeometrySet, GeometryWanted};

use super::{Model, ModelMut, instance::INTEGRATE, together::run_together};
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

/// A shorter run of plants that keep to themselves, among others that do not, is not worth starting threads for.
const LEAST_TOGETHER: usize = 16;
/// Nor are rules that took less than this in the last tick.
const LEAST_WORK: Duration = Duration::from_micros(500);

/// The models that a stage has yet to finish, the next one last, and whether that one has begun.
#[derive(Default)]
struct Waiting(Vec<Entity>, bool);

/// Has each model that is due `begin` something, and runs that for as long as the frame has time.
/// With several `threads` there must be no deadline, and what is begun must be the model's method.
fn for_each_due(
    world: &mut World,
    (models, Waiting(waiting, has_begun)): (&mut Models, &mut Waiting),
    threads: usize,
    is_wanted: fn(&Model) -> bool,
    begin: fn(&mut ModelMut) -> Result<(), RunError>,
) {
    let tick = world.resource::<GrowthTick>();
    let deadline = tick.deadline();
    if !tick.is_resumed() {
        let due = models.iter(world).filter(|(_, model, graph)| {
            graph.is_due() && model.failure().is_none() && is_wanted(model)
        });
        (*waiting, *has_begun) = (oldest_first(due).into_iter().rev().collect(), false);
    }
    while let Some(&entity) = waiting.last() {
        let is_apart = |root: &&Entity| {
            threads > 1 && world.get::<Model>(**root).is_some_and(|it| it.keeps_to_itself(world))
        };
        let apart = Vec::from_iter(waiting.iter().rev().take_while(is_apart).copied());
        if apart.len() >= LEAST_TOGETHER.min(waiting.len()).max(2) {
            waiting.truncate(waiting.len() - apart.len());
            run_together(world, &apart, threads, begin);
            continue;
        }
        // A game may have interrupted it, or put another in its place, between two frames.
        let is_sound = world.get::<Model>(entity).is_some_and(|it| it.failure().is_none());
        let outcome = ModelMut::new(world, entity).filter(|_| is_sound).map(|mut model| {
            if !core::mem::replace(has_begun, true) {
                begin(&mut model)?;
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

fn start_models(world: &mut World, models: &mut Models, mut waiting: Local<Waiting>) {
    let is_wanted = |model: &Model| !model.has_started() || model.is_busy();
    for_each_due(world, (models, &mut waiting), 1, is_wanted, |model| model.begin_start());
}

fn run_rules(
    world: &mut World,
    models: &mut Models,
    mut waiting: Local<Waiting>,
    mut was_brief: Local<bool>,
) {
    let is_wanted = |model: &Model| model.has_started() && !model.has_stopped();
    let is_serial = *was_brief || world.resource::<GrowthTick>().deadline().is_some();
    let threads = if is_serial { 1 } else { LightThreads::of(world).count() };
    let started = Instant::now();
    for_each_due(world, (models, &mut waiting), threads, is_wanted, |model| {
        let Model { script, method, .. } = model.model()?;
        let function = method.as_ref().map(|method| script.method(method)).transpose()?;
        model.begin(function, &[])
    });
    *was_brief = started.elapsed() < LEAST_WORK;
}

fn derive_models(world: &mut World, models: &mut Models, mut waiting: Local<Waiting>) {
    for_each_due(world, (models, &mut waiting), 1, Model::has_started, |model| {
        model.begin_derivation()
    });
}

fn integrate_models(world: &mut World, models: &mut Models, mut waiting: Local<Waiting>) {
    let is_wanted = |model: &Model| {
        model.instance.as_ref().is_some_and(|it| it.started && it.state.rates.per_step.is_some())
    };
    for_each_due(world, (models, &mut waiting), 1, is_wanted, |model| {
        model.begin(None, &[INTEGRATE])
    });
}

fn draw_in_tick(world: &mut World) {
    let is_wanted =
        world.contains_resource::<GeometryWanted>() || world.contains_resource::<WorldLight>();
    if is_wanted && !draw_models(world, world.resource::<GrowthTick>().deadline()) {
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
        draw_models(world, Instant::now().checked_add(world.resource::<GrowthClock>().budget));
    }
}

/// Updates the geometry of each model that has run since, until the deadline. Returns whether all are done.
pub(crate) fn draw_models(world: &mut World, deadline: Option<Instant>) -> bool {
    let mut models = world.query::<(Entity, &Model, &Graph)>();
    let is_ready =
        |model: &Model| model.has_started() && !model.is_busy() && model.failure().is_none();
    let ready =
        models.iter(world).filter(|(_, model, graph)| graph.is_unfinished && is_ready(model));
    for (done, root) in oldest_first(ready).into_iter().enumerate() {
        if done > 0 && deadline.is_some_and(|it| Instant::now() >= it) {
            return false;
        }
        if let Some(Err(error)) = ModelMut::new(world, root).map(|mut it| it.update_geometry()) {
            ModelFailed::report(world, root, error);
        }
    }
    true
}
