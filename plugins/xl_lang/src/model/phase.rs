//! The parts of a tick in which each model runs.

use bevy_ecs::prelude::*;
use xl_light::WorldLight;

use super::{
    Model, ModelMut,
    instance::{DERIVE, INTEGRATE},
};
use crate::{RunError, library::Stage};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Phase {
    Start,
    Rules,
    Derivation,
    Integration,
    Drawing,
}

impl Phase {
    /// Whether a model that is due has anything to do in it.
    pub fn wants(self, model: &Model) -> bool {
        match self {
            Self::Start => !model.has_started() || model.is_busy(),
            Self::Rules => model.has_started() && !model.has_stopped(),
            Self::Derivation => model.has_started(),
            Self::Integration => model
                .instance
                .as_ref()
                .is_some_and(|it| it.started && it.state.rates.per_step.is_some()),
            Self::Drawing => model.has_started() && !model.is_busy(),
        }
    }

    pub fn begin(self, model: &mut ModelMut) -> Result<(), RunError> {
        match self {
            Self::Start => model.begin_start(),
            Self::Rules => {
                model.allow_free_requests();
                let Model { script, method, .. } = model.model()?;
                let function = method.as_ref().map(|method| script.method(method)).transpose()?;
                model.begin(function, &[])
            }
            Self::Derivation => model.begin_derivation(),
            Self::Integration => model.begin(None, &[INTEGRATE]),
            Self::Drawing => model.begin_drawing(),
        }
    }

    /// The furthest stage that a model's part in it may come to.
    pub fn reach(self, model: &Model) -> Option<Stage> {
        let program = &model.script.program;
        let export = |name| program.reach(program.export(name));
        // One that lacks its method fails alone, and so in its order.
        let method = || {
            model
                .script
                .method(model.method.as_ref()?)
                .map_or(Some(Stage::World), |it| program.reach(it))
        };
        match self {
            Self::Start => {
                let start = program.reach(program.code.start).max(export("startModel"));
                let steps = || method().max(export(DERIVE)).max(export(INTEGRATE));
                start.max((model.age > 0).then(steps).flatten())
            }
            Self::Rules => method(),
            Self::Derivation => export(DERIVE).max(program.reach_of_drawing()),
            Self::Integration => export(INTEGRATE),
            Self::Drawing => program.reach_of_drawing(),
        }
    }
}

impl Model {
    /// Whether it can begin code that comes to this stage at most, while other plants run.
    pub(super) fn can_run_apart(&self, world: &World, reach: Option<Stage>) -> bool {
        let is_own = match reach {
            None | Some(Stage::Derivation | Stage::Integration | Stage::Neighbours) => true,
            Some(Stage::Light) => world.contains_resource::<WorldLight>(),
            Some(Stage::World) => false,
        };
        is_own
            && self.script.program.world == world.id()
            && !self.is_busy()
            && self.failure().is_none()
    }
}
