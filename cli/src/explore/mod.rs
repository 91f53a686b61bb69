//! `xl explore`: every outcome of a model, with its exact probability.

mod branching;
mod fraction;
mod structure;

use std::io::{self, Write};

use bevy_ecs::prelude::*;
use branching::{Distribution, Explorer, State, capture};
use fraction::Fraction;
use structure::Structure;
use xl_graph::GraphView;
use xl_lang::{ModelMut, Snippet};
use xl_scenario::ScenarioError;

use crate::{
    arguments::{Course, ExploreArguments},
    export,
    failure::{Failure, tell},
    input, progress,
    sparing::spare_inputs,
    table::{number_cell, text_cell},
};

type Rows = Vec<(String, Fraction)>;

pub fn explore(arguments: &ExploreArguments) -> Result<(), Failure> {
    let mut world = input::new_world();
    let (mut experiment, snapshot) = input::open(&mut world, &arguments.input, &[])?;
    let Some(mut script) = input::lone_script(&experiment).filter(|_| snapshot.is_none()).cloned()
    else {
        return Err(Failure::Usage(
            "`xl explore` takes one model; a scenario can be sampled with `xl sweep --seeds`"
                .into(),
        ));
    };
    for path in arguments.csv.iter() {
        export::check_destination(path)?;
        spare_inputs(path, &arguments.input, experiment.scenario())?;
    }
    let given = Course {
        method: arguments.method.clone(),
        steps: arguments.steps,
        set: arguments.set.clone(),
        ..Course::default()
    };
    let course = given.or(input::suggested_course(&experiment)?);
    input::follow_course(&mut experiment, &course)?;
    // Printing gives the text of a value of any type.
    let snippet =
        arguments.value.as_ref().map(|it| Snippet::statements("--value", &format!("print({it});")));
    if let Some(snippet) = &snippet {
        script = script.extended(&mut world, snippet.clone()).map_err(ScenarioError::from)?;
    }
    let method = course.method.or(script.step_method().map(Into::into)).unwrap_or_default();
    let setup = arguments.limits.setup();
    let mut explorer = Explorer {
        world,
        script,
        values: course.set,
        limits: setup.limits,
        max_nodes: setup.max_nodes,
        max_outcomes: arguments.max_outcomes,
    };
    let states = all_steps(&mut explorer, &method, experiment.scenario().steps().unwrap_or(1))?;
    let (title, rows) = match &snippet {
        Some(snippet) => ("value", values(&mut explorer, &states, snippet)?),
        None => ("structure", structures(&mut explorer, &states)?),
    };
    arguments
        .csv
        .iter()
        .try_for_each(|path| export::write_atomically(path, |out| write_csv(title, &rows, out)))?;
    print(title, &rows).map_err(Failure::of_output)
}

fn all_steps(
    explorer: &mut Explorer,
    method: &str,
    steps: u64,
) -> Result<Distribution<State>, Failure> {
    let (unstarted, bar) = ([(State::new(), Fraction::whole(1))].into(), progress::bar(steps));
    let mut states = explorer.branch((&unstarted, "`init`"), |model, _| model.start(), capture);
    for step in 1..=steps {
        let Ok(before) = &states else { break };
        bar.set_message(format!("{} states", before.len()));
        let work = |model: &mut ModelMut, has_stopped| {
            if has_stopped { Ok(()) } else { model.step(method) }
        };
        states = explorer.branch((before, &format!("step {step}")), work, capture);
        bar.set_position(step);
    }
    bar.finish_and_clear();
    states
}

/// The likeliest first.
fn structures(explorer: &mut Explorer, states: &Distribution<State>) -> Result<Rows, Failure> {
    let observe = |world: &World, root, _: &[u8]| {
        GraphView::new(world, root).map(Structure::of).ok_or(Failure::Reported)
    };
    let found = explorer.branch((states, "the last step"), |_, _| Ok(()), observe)?;
    let mut rows: Rows = Structure::words(&Vec::from_iter(found.keys()))
        .into_iter()
        .zip(found.into_values())
        .collect();
    rows.sort_by(|a, b| b.1.cmp(&a.1));
    Ok(rows)
}

/// Numbers in their order, and anything else with the likeliest first.
fn values(
    explorer: &mut Explorer,
    states: &Distribution<State>,
    snippet: &Snippet,
) -> Result<Rows, Failure> {
    let work = |model: &mut ModelMut, _| {
        model.begin_snippet(snippet).and_then(|()| model.resume(u64::MAX)).map(drop)
    };
    let mut rows =
        Rows::from_iter(explorer.branch((states, "the value"), work, |_, _, printed| {
            Ok(String::from_utf8_lossy(printed).into_owned())
        })?);
    let number = |text: &str| text.parse::<f64>().ok();
    match rows.iter().map(|(text, odds)| Some(number(text)? * odds.to_f64())).sum::<Option<f64>>() {
        Some(mean) => {
            rows.sort_by(|a, b| {
                number(&a.0).unwrap_or_default().total_cmp(&number(&b.0).unwrap_or_default())
            });
            tell(&format_args!("mean: {}", mean as f32));
        }
        None => rows.sort_by(|a, b| b.1.cmp(&a.1)),
    }
    Ok(rows)
}

fn print(title: &str, rows: &Rows) -> io::Result<()> {
    let width = rows.iter().map(|it| it.1.to_string().len()).fold("exactly".len(), usize::max);
    let mut out = io::BufWriter::new(io::stdout().lock());
    writeln!(out, "probability  {:width$}  {title}", "exactly")?;
    for (text, odds) in rows {
        let rounded = Some(odds.to_f64())
            .filter(|&it| it >= 1e-4)
            .map_or_else(|| format!("{:.3e}", odds.to_f64()), |it| format!("{it:.6}"));
        writeln!(out, "{rounded:11}  {odds:width$}  {text}")?;
    }
    out.flush()
}

/// A spreadsheet would take 5/9 for a date, so the fraction has two columns.
fn write_csv(title: &str, rows: &Rows, out: &mut dyn Write) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(["probability", "numerator", "denominator", title])?;
    for (text, odds) in rows {
        let exact = odds.to_string();
        let (numerator, denominator) = exact.split_once('/').unwrap_or((&exact, "1"));
        writer.write_record([
            &number_cell(odds.to_f64()),
            numerator,
            denominator,
            &text_cell(text),
        ])?;
    }
    writer.flush()
}
