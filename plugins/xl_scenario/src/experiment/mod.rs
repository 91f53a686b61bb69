//! A scenario whose models are compiled for one world.

mod check;
mod doubts;
mod overrides;
mod records;

use bevy_ecs::prelude::*;
use xl_lang::{Report, Script, Snippet};

use crate::{
    Action, Name, RuleSet, Scenario, ScenarioError,
    error::advice,
    format::{Record, Species},
    rule_set::RuleSets,
};

/// A [`Scenario`] that is ready to be [started](Self::start). Each model is compiled once, however
/// many instances it has.
#[derive(Clone)]
pub struct Experiment {
    pub(crate) scenario: Scenario,
    /// One for each model.
    pub(crate) programs: Vec<Program>,
}

#[derive(Clone)]
pub(crate) struct Program {
    pub script: Script,
    pub rules: Option<RuleSet>,
    pub awaits_integration: bool,
}

impl Experiment {
    /// Compiles the models, with their records and the code of the timeline.
    pub fn new(world: &mut World, scenario: Scenario) -> Result<Self, ScenarioError> {
        let models = scenario.definition.models.iter();
        let programs = models.map(|species| {
            compile(world, &scenario, species)
                .map_err(|error| records::misfit(world, &scenario, species).unwrap_or(error))
        });
        let programs = programs.collect::<Result<_, _>>()?;
        Ok(Self { scenario, programs })
    }

    /// The scenario.
    pub fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    /// Asks for another number of steps.
    pub fn set_steps(&mut self, steps: u64) {
        self.scenario.set_steps(steps);
    }

    /// Gives it another seed.
    pub fn set_seed(&mut self, seed: i64) {
        self.scenario.set_seed(seed);
    }

    /// The name and the script of each model.
    pub fn scripts(&self) -> impl Iterator<Item = (&str, &Script)> {
        self.scenario.models().zip(self.programs.iter().map(|it| &it.script))
    }

    /// What the compiler found doubtful. Models that share a file share their warnings.
    pub fn warnings(&self) -> Report {
        let mut messages: Vec<xl_lang::Message> = Vec::new();
        for message in self.programs.iter().flat_map(|it| it.script.warnings().messages().to_vec())
        {
            if !messages.iter().any(|it| (&it.start, &it.text) == (&message.start, &message.text)) {
                messages.push(message);
            }
        }
        messages.into_iter().collect()
    }

    pub(crate) fn add_model(
        &mut self,
        world: &mut World,
        model: crate::Bundled,
    ) -> Result<(), ScenarioError> {
        let species = Species {
            name: model.name.into(),
            source: Some(model.name.into()),
            place: crate::Place::Nowhere,
            turn: true,
            ..Species::default()
        };
        let sources = &mut std::sync::Arc::make_mut(&mut self.scenario.files).sources;
        sources
            .entry(model.name.into())
            .or_insert_with(|| vec![(model.file_name(), model.text.into())]);
        self.programs.push(compile(world, &self.scenario, &species)?);
        self.scenario.definition.models.push(species);
        self.check()
    }

    /// The position of a model.
    pub(crate) fn find(&self, model: &Name) -> Result<usize, ScenarioError> {
        self.scenario.models().position(|it| it == &**model).ok_or_else(|| {
            self.scenario.fault(
                model,
                &format!("the scenario has no model `{model}`"),
                &advice(model, self.scenario.models()),
            )
        })
    }

    /// The method that makes a step of a model, if it has one.
    pub(crate) fn step_method(&self, species: usize) -> Option<&str> {
        let Program { script, rules, .. } = &self.programs[species];
        let own = script.step_method().filter(|_| rules.is_none());
        self.scenario.definition.models[species]
            .method
            .as_deref()
            .or(own)
            .filter(|it| !it.is_empty())
    }
}

impl Scenario {
    pub(crate) fn expression(&self, record: &Record) -> Snippet {
        Snippet::value(self.code_file(&record.value), &self.in_place(&record.value))
    }

    pub(crate) fn statements(&self, code: &Name) -> Snippet {
        Snippet::statements(self.code_file(code), &self.in_place(code))
    }

    fn code_file(&self, code: &Name) -> &str {
        if code.span.is_some() { &self.name } else { "<input>" }
    }
}

pub(crate) fn compile(
    world: &mut World,
    scenario: &Scenario,
    species: &Species,
) -> Result<Program, ScenarioError> {
    let mut rules = None;
    let sources = match (&species.source, &species.inline, &species.rules) {
        (Some(path), None, None) => {
            scenario.files.sources.get(&**path).cloned().unwrap_or_default()
        }
        (None, Some(code), None) => vec![(scenario.name.clone(), scenario.in_place(code))],
        (None, None, Some(name)) => {
            let known = &world.get_resource_or_init::<RuleSets>().into_inner().0;
            let hint = match known.is_empty() {
                true => "only a Rust program that calls `register_rule_set` has any".into(),
                false => advice(name, known.keys().map(String::as_str)),
            };
            let found = known.get(&**name).ok_or_else(|| {
                scenario.fault(name, &format!("there is no rule set `{name}`"), &hint)
            })?;
            vec![(format!("rules of {name}"), rules.insert(found.clone()).source())]
        }
        _ => {
            let problem = format!(
                "the model `{}` needs just one of `source`, `inline` and `rules`",
                species.name
            );
            return Err(scenario.fault(
                &species.name,
                &problem,
                "for a file, write `source: \"oak.rgg\"`",
            ));
        }
    };
    let definition = &scenario.definition;
    let records = definition
        .record
        .iter()
        .filter(|it| it.model.as_ref().is_none_or(|it| *it == species.name));
    let code = definition.timeline.iter().filter_map(|event| match &event.action {
        Action::Run { model, code, .. } if *model == species.name => {
            Some(scenario.statements(code))
        }
        _ => None,
    });
    let snippets = records.map(|it| scenario.expression(it)).chain(code);
    let script = Script::with_snippets(
        world,
        sources.iter().map(|(name, text)| (&**name, &**text)),
        snippets,
    )?;
    Ok(Program { awaits_integration: script.awaits_integration(), script, rules })
}
