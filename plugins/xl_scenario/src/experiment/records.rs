//! Explains a record that is of all models, but fits only some.

use bevy_ecs::prelude::*;

use super::compile;
use crate::{
    Scenario, ScenarioError,
    format::{Record, Species},
};

/// The fault, if such a record is why a model does not compile.
pub(super) fn misfit(
    world: &mut World,
    scenario: &Scenario,
    failed: &Species,
) -> Option<ScenarioError> {
    let (models, mut trial) = (&scenario.definition.models, scenario.clone());
    let mut shared = scenario.definition.record.iter().filter(|it| it.model.is_none()).peekable();
    shared.peek().filter(|_| models.len() > 1)?;
    trial.definition.timeline.clear();
    let mut fault_with = |species: &Species, record: Option<&Record>| {
        trial.definition.record = record.cloned().into_iter().collect();
        compile(world, &trial, species).err()
    };
    if fault_with(failed, None).is_some() {
        return None;
    }
    let (record, fault) = shared.find_map(|it| Some((it, fault_with(failed, Some(it))?)))?;
    let able = &models.iter().find(|it| fault_with(it, Some(record)).is_none())?.name;
    let ScenarioError::Located(report) = fault else { return None };
    let cause = &report.messages().iter().find(|it| it.is_error)?.text;
    let Record { name, value, .. } = record;
    let problem = format!("the record `{name}` is of all models, but in `{}` {cause}", failed.name);
    let hint = match value.span {
        Some(_) => format!("for `{able}` alone, add `model: \"{able}\"`"),
        None => format!("for `{able}` alone, write `{able}.{name}={value}`"),
    };
    Some(scenario.fault(value, &problem, &hint))
}
