//! Opens what the user names: a model, a scenario or a snapshot.

use std::{
    io::{self, Write},
    path::Path,
};

use bevy_app::App;
use bevy_ecs::world::World;
use clap::Parser;
use xl_lang::Script;
use xl_scenario::{Bundled, Experiment, Scenario, ScenarioError, Snapshot};

use crate::{
    arguments::{Course, Defaults},
    failure::Failure,
};

/// A world with the engine and nothing else. `XlPlugins` would bring in the renderer wherever the sandbox is built beside this.
pub fn new_world() -> World {
    let engine =
        (xl_graph::GraphPlugin, xl_turtle::TurtlePlugin, xl_ode::OdePlugin, xl_light::LightPlugin);
    std::mem::take(
        App::new()
            .add_plugins((engine, xl_lang::LangPlugin, xl_scenario::ScenarioPlugin))
            .world_mut(),
    )
}

/// Compiles the input, with further records by name and expression.
pub fn open(
    world: &mut World,
    input: &Path,
    records: &[(String, String)],
) -> Result<(Experiment, Option<Snapshot>), ScenarioError> {
    let is_snapshot =
        input.extension().is_some_and(|it| it.eq_ignore_ascii_case(Snapshot::EXTENSION));
    let snapshot = is_snapshot.then(|| Snapshot::load(input)).transpose()?;
    let mut scenario =
        snapshot.as_ref().map_or_else(|| Scenario::load(input), |it| Ok(it.scenario().clone()))?;
    // A snapshot has the records of the command that made it.
    let known: Vec<String> = scenario.records().filter(|_| is_snapshot).map(Into::into).collect();
    for (name, expression) in records.iter().filter(|it| !known.contains(&it.0)) {
        let mut prefixes = name.match_indices('.').map(|it| &name[..it.0]);
        let named = prefixes.clone().find(|&model| scenario.models().any(|it| it == model));
        // The scenario's check refuses a model that it lacks.
        let model = named.or(prefixes.next().filter(|_| !scenario.is_lone_model()));
        scenario.add_record(name, model, expression);
    }
    Ok((Experiment::new(world, scenario)?, snapshot))
}

/// The script of an input that is just one model.
pub fn lone_script(experiment: &Experiment) -> Option<&Script> {
    experiment.scripts().next().map(|it| it.1).filter(|_| experiment.scenario().is_lone_model())
}

/// The flags in the comment line of a lone model.
pub fn suggested_course(experiment: &Experiment) -> Result<Course, Failure> {
    let flags = lone_script(experiment).and_then(Script::suggested_flags).unwrap_or_default();
    Defaults::try_parse_from(flags.split_whitespace()).map(|defaults| defaults.course).map_err(
        |error| {
            let reason = error.to_string();
            let reason = reason.lines().next().unwrap_or_default().trim_start_matches("error: ");
            let allowed = "it may give --method, --steps, --then, --seed and --set";
            Failure::Fault(format!(
                "in the model's comment line `// xl run {flags}`: {reason}; {allowed}"
            ))
        },
    )
}

/// Gives an experiment that has not started all of a course but its `--then`.
pub fn follow_course(experiment: &mut Experiment, course: &Course) -> Result<(), Failure> {
    let mut steps = course.steps.or(experiment.scenario().steps());
    if let Some(script) = lone_script(experiment)
        .filter(|it| course.method.is_none() && it.step_method().is_none() && steps != Some(0))
    {
        let choices: Vec<&str> = script.methods().filter(|&name| name != "init").collect();
        match (steps, choices.is_empty()) {
            (None, true) => steps = Some(0),
            (_, true) => {
                return Err(Failure::Fault(
                    "the model has no method to make a step with; declare `public void run()`"
                        .into(),
                ));
            }
            (_, false) => {
                return Err(Failure::Usage(format!(
                    "say with --method which of the model's methods makes a step: {}",
                    choices.join(", ")
                )));
            }
        }
    }
    experiment.set_steps(steps.unwrap_or(1));
    course.seed.into_iter().for_each(|seed| experiment.set_seed(seed));
    course.method.iter().try_for_each(|method| experiment.set_method(method))?;
    Ok(course.set.iter().try_for_each(|(name, value)| experiment.set(name, value))?)
}

pub fn list_bundled() -> Result<(), Failure> {
    let width = Bundled::all().map(|it| it.name.len()).max().unwrap_or(0) + 2;
    let mut all: Vec<Bundled> = Bundled::all().collect();
    all.sort_by_key(|it| (it.is_scenario, it.label("Family")));
    let line = |it: &Bundled| {
        format!(
            "{:width$}{}{}\n",
            it.name,
            if it.is_scenario { "Scenario. " } else { "" },
            it.summary()
        )
    };
    io::stdout()
        .write_all(all.iter().map(line).collect::<String>().as_bytes())
        .map_err(Failure::of_output)
}
