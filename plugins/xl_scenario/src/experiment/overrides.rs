//! Changes to a scenario from outside, as `--set` and sweeps make them.

use xl_lang::Value;

use super::Experiment;
use crate::{
    Action, Name, Place, ScenarioError,
    error::advice,
    format::{self, Definition, Light, Quantity},
};

impl Experiment {
    /// Replaces a value before the start.
    ///
    /// | `name` | Means |
    /// |---|---|
    /// | `ANGLE` | that value of the environment, or else that parameter of each model that has it |
    /// | `oak.ANGLE` | a parameter of one model |
    /// | `oak.place.spacing` | a number of its `Grid` or `Scatter` |
    /// | `light.rays` | that, `depth`, or the sun's `latitude`, `day`, `hour` or `clearness` |
    pub fn set(&mut self, name: &str, value: &str) -> Result<(), ScenarioError> {
        let mut changed = self.scenario.definition.clone();
        if !set_number(&mut changed, name, value)? {
            for action in self.setting(name, value)? {
                match action {
                    Action::Environment { name, value } => {
                        changed.environment.insert(&name, Quantity::Constant(value))
                    }
                    Action::Set { model, name, value, .. } => {
                        let species = &mut changed.models[self.find(&model)?];
                        species.vary.remove(&name);
                        species.set.insert(&name, value);
                    }
                    _ => {}
                }
            }
        }
        // Reading it back applies every rule of the format.
        if let Err(ScenarioError::Located(report)) =
            format::parse::<Definition>("", &format::to_ron(&changed))
        {
            let problem = report.messages().first().map_or("", |it| &it.text);
            return Err(ScenarioError::Plain(format!("cannot set `{name}`: {problem}")));
        }
        self.scenario.definition = changed;
        Ok(())
    }

    /// The actions that [`set`](Self::set) a parameter or a value of the environment while the scenario runs.
    #[doc(hidden)] // For `xl_cli`.
    pub fn setting(&self, name: &str, text: &str) -> Result<Vec<Action>, ScenarioError> {
        let environment = &self.scenario.definition.environment;
        if environment.get(name).is_some() {
            return Ok(vec![Action::Environment { name: name.into(), value: number(name, text)? }]);
        }
        let qualified = self.scripts().filter(|_| !self.scenario.is_lone_model()).find_map(
            |(model, script)| Some((model, script, name.strip_prefix(model)?.strip_prefix('.')?)),
        );
        let mut candidates: Vec<_> = match qualified {
            Some(only) => vec![only],
            None => self.scripts().map(|(model, script)| (model, script, name)).collect(),
        };
        if candidates.len() != 1 {
            candidates
                .retain(|(_, script, name)| script.parameters().iter().any(|it| it.name == *name));
        }
        if candidates.is_empty() {
            let qualify = name.contains('.');
            let parameters = self.scripts().flat_map(|(model, script)| {
                script
                    .parameters()
                    .into_iter()
                    .map(move |it| if qualify { format!("{model}.{}", it.name) } else { it.name })
            });
            let known: Vec<String> =
                environment.iter().map(|it| it.0.to_string()).chain(parameters).collect();
            let advice = advice(name, known.iter().map(String::as_str));
            return Err(ScenarioError::Plain(format!(
                "cannot set `{name}`: neither the environment nor a model has it; {advice}"
            )));
        }
        let action = |(model, script, name): (&str, &xl_lang::Script, &str)| {
            script
                .check_value(name, text)
                .map_err(|error| ScenarioError::Plain(error.to_string()))?;
            Ok(Action::Set {
                model: model.into(),
                name: name.into(),
                value: Value::Text(text.into()),
                instance: None,
            })
        };
        candidates.into_iter().map(action).collect()
    }

    /// As [`setting`](Self::setting), for a run that goes on from a snapshot.
    #[doc(hidden)] // For `xl_cli`.
    pub fn setting_on_snapshot(
        &self,
        name: &str,
        text: &str,
    ) -> Result<Vec<Action>, ScenarioError> {
        self.setting(name, text).map_err(|error| {
            let mut definition = self.scenario.definition.clone();
            definition.light.get_or_insert_default();
            match set_number(&mut definition, name, text) {
                Ok(true) => ScenarioError::Plain(format!(
                    "cannot set `{name}`: a snapshot cannot change its light or its places; set it when the scenario starts"
                )),
                _ => error,
            }
        })
    }

    /// Chooses the method that makes a step, for each model that has one of that name.
    pub fn set_method(&mut self, method: &str) -> Result<(), ScenarioError> {
        let checks: Vec<_> =
            self.programs.iter().map(|it| it.script.check_method(method)).collect();
        if let Some(Err(error)) = checks.first().filter(|_| checks.iter().all(Result::is_err)) {
            return Err(ScenarioError::Plain(error.text.clone()));
        }
        let able = self.scenario.definition.models.iter_mut().zip(checks).filter(|it| it.1.is_ok());
        able.for_each(|(species, _)| species.method = Some(Name::from(method)));
        Ok(())
    }
}

fn number(name: &str, text: &str) -> Result<f64, ScenarioError> {
    let advice = if text.contains(',') { "; write decimals with a point" } else { "" };
    text.trim().parse().map_err(|_| {
        ScenarioError::Plain(format!("cannot set `{name}`: `{text}` is not a number{advice}"))
    })
}

enum Slot<'a> {
    Real(&'a mut f64),
    Count(&'a mut u64),
    Optional(&'a mut Option<f64>),
}

/// Sets a number of the light or of a placement, and returns whether the name is of that kind.
fn set_number(definition: &mut Definition, name: &str, text: &str) -> Result<bool, ScenarioError> {
    let Some((owner, field)) = name.rsplit_once('.') else { return Ok(false) };
    let placed =
        definition.models.iter_mut().find(|it| owner.strip_suffix(".place") == Some(&it.name));
    let slots = match (placed, &mut definition.light) {
        (Some(species), _) => place_slots(&mut species.place),
        (None, Some(light)) if owner == "light" => light_slots(light),
        _ => return Ok(false),
    };
    let advice = advice(field, slots.iter().map(|it| it.0));
    let refuse = |problem: &str| ScenarioError::Plain(format!("cannot set `{name}`: {problem}"));
    let slot = slots
        .into_iter()
        .find(|it| it.0 == field)
        .ok_or_else(|| refuse(&format!("`{owner}` has no such number; {advice}")))?;
    match (slot.1, number(name, text)?) {
        (Slot::Real(place), value) => *place = value,
        (Slot::Optional(place), value) => *place = Some(value),
        (Slot::Count(place), value) if value >= 0.0 && value.fract() == 0.0 => {
            *place = value as u64
        }
        (Slot::Count(_), _) => {
            return Err(refuse(&format!("`{text}` is not a whole number from zero up")));
        }
    }
    Ok(true)
}

fn place_slots(place: &mut Place) -> Vec<(&'static str, Slot<'_>)> {
    use Slot::{Count, Real};
    match place {
        Place::At(x, y) => vec![("x", Real(x)), ("y", Real(y))],
        Place::Grid { columns, rows, spacing, row_spacing, .. } => {
            vec![
                ("columns", Count(columns)),
                ("rows", Count(rows)),
                ("spacing", Real(spacing)),
                ("row_spacing", Real(row_spacing)),
            ]
        }
        Place::Scatter { count, radius, min_distance, .. } => {
            vec![
                ("count", Count(count)),
                ("radius", Real(radius)),
                ("min_distance", Real(min_distance)),
            ]
        }
        Place::Nowhere | Place::Points(_) | Place::Csv(_) => Vec::new(),
    }
}

fn light_slots(Light { rays, depth, sun, .. }: &mut Light) -> Vec<(&'static str, Slot<'_>)> {
    use Slot::{Count, Optional, Real};
    let sun = sun.iter_mut().flat_map(|it| {
        [
            ("latitude", Real(&mut it.latitude)),
            ("day", Real(&mut it.day)),
            ("hour", Optional(&mut it.hour)),
            ("clearness", Real(&mut it.clearness)),
        ]
    });
    [("rays", Count(rays)), ("depth", Count(depth))].into_iter().chain(sun).collect()
}
