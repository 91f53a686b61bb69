//! The end of a step: what is recorded, and whether to go on.

use bevy_ecs::prelude::*;
use xl_lang::{Habitat, ModelFailed, ModelMut};

use super::{
    Simulation, is_sound,
    population::{all_have_stopped, chosen},
};
use crate::format::{Combine, Stop};

/// What `mean`, `min` and `max` give for no values. For whole numbers, the last two give an end of their type.
fn is_missing(value: f64) -> bool {
    const ENDS: [f64; 4] = [i32::MIN as f64, i32::MAX as f64, i64::MIN as f64, i64::MAX as f64];
    !value.is_finite() || ENDS.contains(&value)
}

impl Combine {
    fn of(self, mut values: Vec<f64>) -> f64 {
        let has_instances = !values.is_empty();
        values.retain(|&it| !is_missing(it));
        if has_instances && values.is_empty() {
            return f64::NAN;
        }
        let sum = values.iter().fold(0.0, |sum, it| sum + it);
        match self {
            Self::Sum => sum,
            Self::Mean => sum / values.len() as f64,
            Self::Min => values.iter().copied().fold(f64::NAN, f64::min),
            Self::Max => values.iter().copied().fold(f64::NAN, f64::max),
        }
    }
}

impl Simulation {
    pub(super) fn end_step(&mut self, world: &mut World) {
        let mut row = Vec::new();
        for (record, expression) in self.scenario().definition.record.iter().zip(&self.expressions)
        {
            let mut values = Vec::new();
            let mut roots = chosen(world, record.model.as_deref(), None);
            roots.retain(|&it| is_sound(world, it));
            for (root, value) in ModelMut::evaluate_all(world, &roots, expression) {
                match value {
                    Ok(value) => values.push(value),
                    Err(error) => ModelFailed::report(world, root, error),
                }
            }
            // Here a missing value is more likely a model that has blown up than an empty query.
            if matches!(record.combine, Combine::Sum) && values.iter().any(|it| !it.is_finite()) {
                log::warn!(
                    "the record `{}` leaves out an instance whose value is not finite; look for a division by zero or an empty query",
                    record.name
                );
            }
            row.push(record.combine.of(values));
        }
        // Merely looking sows and kills nothing.
        world.resource_mut::<Habitat>().take_requests();
        self.progress.stop_reason = self.reason_to_stop(world, &row);
        self.progress.records.extend(row);
        (self.progress.steps, self.progress.actions_done) = (self.steps() + 1, 0);
        self.update_surroundings(world);
    }

    fn reason_to_stop(&self, world: &World, row: &[f64]) -> Option<String> {
        let recorded =
            |name: &str| self.scenario().records().zip(row).find(|it| it.0 == name).map(|it| *it.1);
        let holding = self.scenario().definition.stop.iter().find_map(|stop| match stop {
            Stop::Below { record, value } => {
                (recorded(record)? < *value).then(|| format!("`{record}` is below {value}"))
            }
            Stop::Above { record, value } => {
                (recorded(record)? > *value).then(|| format!("`{record}` is above {value}"))
            }
            Stop::Extinct(model) => (world.resource::<Habitat>().population(model) == 0)
                .then(|| format!("`{model}` has died out")),
        });
        holding.or_else(|| all_have_stopped(world))
    }
}
