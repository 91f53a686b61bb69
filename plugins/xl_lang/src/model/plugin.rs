//! Steps every model in each tick of growth.

use bevy_app::{App, Plugin};
use bevy_ecs::prelude::*;
use xl_graph::{Graph, Growth, GrowthSet};

use super::{
    Model, ModelMut,
    running::{DERIVE, INTEGRATE},
};
use crate::RunError;

/// Has each [`Model`] make a step in every tick of [`Growth`], beside the rules written in Rust.
#[derive(Clone, Copy, Debug, Default)]
pub struct LangPlugin;

impl Plugin for LangPlugin {
    fn build(&self, app: &mut App) {
        app.add_systems(
            Growth,
            (
                start_models.before(GrowthSet::Rules),
                run_rules.in_set(GrowthSet::Rules),
                // Only a model knows which of the nodes that leave its graph it still holds.
                derive_models.after(GrowthSet::Rules).before(GrowthSet::Derive),
                crate::library::draw_for_world_light.in_set(GrowthSet::Turtle),
                integrate_models.in_set(GrowthSet::Integrate),
            ),
        );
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

type Models = QueryState<(Entity, &'static Model, &'static Graph)>;

fn for_each_due(
    world: &mut World,
    models: &mut Models,
    work: fn(&mut ModelMut, Option<&str>) -> Result<(), RunError>,
) {
    let due =
        models.iter(world).filter(|(_, model, graph)| !graph.paused && model.failure().is_none());
    let step_method = |model: &Model| model.method.clone().filter(|_| !model.has_stopped());
    let mut due: Vec<_> =
        due.map(|(entity, model, graph)| (graph.serial(), entity, step_method(model))).collect();
    due.sort_unstable();
    for (_, entity, method) in due {
        if let Some(Err(error)) =
            ModelMut::new(world, entity).map(|mut model| work(&mut model, method.as_deref()))
        {
            log::error!("the model of {entity} is paused after a fault\n{error}");
            world.get_mut::<Graph>(entity).into_iter().for_each(|mut graph| graph.paused = true);
            world.trigger(ModelFailed { entity, error });
        }
    }
}

fn start_models(world: &mut World, models: &mut Models) {
    for_each_due(world, models, |model, _| model.start());
}

fn run_rules(world: &mut World, models: &mut Models) {
    for_each_due(world, models, |model, method| model.run(method, &[]));
}

fn derive_models(world: &mut World, models: &mut Models) {
    for_each_due(world, models, |model, _| model.run(None, &[DERIVE]));
}

fn integrate_models(world: &mut World, models: &mut Models) {
    for_each_due(world, models, |model, _| model.run(None, &[INTEGRATE]));
}
