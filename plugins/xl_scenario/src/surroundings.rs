//! The weather, the sun and the sky of each step.

use std::collections::BTreeMap;

use bevy_math::DVec2;
use xl_light::{Emitter, Lamp, Plot, Sun};
use xl_turtle::Terrain;

use crate::{
    Place, Scenario, ScenarioError,
    format::{Light, Quantity, Sky, SunCourse},
    placement::grid_spacing,
    table::Table,
};

/// The values of the environment, each for all steps.
pub(crate) struct Weather(Vec<Series>);

struct Series {
    name: String,
    values: Vec<f64>,
    repeats: bool,
}

impl Weather {
    pub fn read(scenario: &Scenario) -> Result<Self, ScenarioError> {
        let series = scenario.definition.environment.iter().map(|(name, quantity)| {
            let name = name.to_string();
            let source = match quantity {
                Quantity::Constant(value) => {
                    return Ok(Series { name, values: vec![*value], repeats: true });
                }
                Quantity::Column(source) => source,
            };
            let table = Table::read(&source.file, scenario.data(&source.file)?, &source.column);
            let values = table
                .and_then(|it| it.numbers(&source.column))
                .map_err(|error| scenario.fault(&source.column, &error.to_string(), ""))?;
            match scenario.steps().filter(|&steps| !source.repeat && steps > values.len() as u64) {
                Some(steps) => {
                    let problem = format!(
                        "`{}` has {} rows, but the run has {steps} steps",
                        source.file,
                        values.len()
                    );
                    Err(scenario.fault(
                        &source.file,
                        &problem,
                        "add rows, make fewer steps, or add `repeat: true`",
                    ))
                }
                None => Ok(Series { name, values, repeats: source.repeat }),
            }
        });
        series.collect::<Result<_, _>>().map(Self)
    }

    /// A game that goes on past the last row keeps that.
    pub fn at(&self, step: u64) -> BTreeMap<String, f64> {
        let value = |Series { name, values, repeats }: &Series| {
            let (row, rows) = (step.saturating_sub(1), values.len() as u64);
            (name.clone(), values[if *repeats { row % rows } else { row.min(rows - 1) } as usize])
        };
        self.0.iter().map(value).collect()
    }
}

impl SunCourse {
    /// The sun of a step. A fraction of a day moves the hour on.
    pub fn at(&self, step: u64) -> Sun {
        let days = self.days_per_step * step.saturating_sub(1) as f64;
        let hour = self.hour.map_or(12.0, |hour| (hour + 24.0 * days.fract()).rem_euclid(24.0));
        let mut sun =
            Sun::new(self.latitude as f32, (self.day + days).rem_euclid(365.0) as f32, hour as f32);
        sun.clearness = self.clearness as f32;
        sun
    }

    /// Without an hour, the mean over the hours in which the sun is up.
    fn lamps(&self, step: u64) -> Vec<Lamp> {
        let mut sun = self.at(step);
        if self.hour.is_some() {
            return vec![Lamp::from(&sun)];
        }
        let course = (0..24_u8).filter_map(|hour| {
            sun.hour = f32::from(hour) + 0.5;
            (sun.elevation() > 0.0).then(|| Lamp::from(&sun))
        });
        let mut lamps: Vec<Lamp> = course.collect();
        let hours = lamps.len() as f32;
        lamps.iter_mut().for_each(|it| it.power /= hours);
        lamps
    }
}

pub(crate) fn lamps(
    light: &Light,
    sun: Option<&SunCourse>,
    step: u64,
    environment: &BTreeMap<String, f64>,
) -> Vec<Lamp> {
    let sky = match light.sky {
        Sky::Dark => None,
        Sky::Uniform(power) => Some(Lamp::new(Emitter::UniformSky, power as f32)),
        Sky::Overcast(power) => Some(Lamp::new(Emitter::OvercastSky, power as f32)),
    };
    let brightness = light
        .brightness
        .as_ref()
        .and_then(|it| environment.get(&**it))
        .map_or(1.0, |&it| it as f32);
    let mut lamps: Vec<Lamp> = sun.into_iter().flat_map(|it| it.lamps(step)).chain(sky).collect();
    lamps.iter_mut().for_each(|it| it.power *= brightness);
    lamps.retain(|it| it.power > 0.0);
    lamps
}

/// What repeats under an `endless` light: the first grid, or else the terrain.
pub(crate) fn plot(
    scenario: &Scenario,
    terrain: Option<&Terrain>,
) -> Result<Option<Plot>, ScenarioError> {
    if !scenario.definition.light.as_ref().is_some_and(|it| it.endless) {
        return Ok(None);
    }
    let grid = scenario.definition.models.iter().find_map(|species| {
        let Place::Grid { columns, rows, center, .. } = species.place else { return None };
        Some(Plot::new(
            center.into(),
            DVec2::new(columns as f64, rows as f64) * grid_spacing(&species.place)?,
        ))
    });
    let lacking = || {
        ScenarioError::Plain(format!(
            "{}: an `endless` light needs a `Grid` or a terrain to repeat",
            scenario.name
        ))
    };
    grid.or(terrain.map(|it| Plot::new(DVec2::ZERO, it.size()))).map(Some).ok_or_else(lacking)
}
