//! `xl sweep`: a grid of parameter values and seeds, run on all cores into one table.

mod grid;
mod journal;

use std::{
    io,
    sync::{
        atomic::{AtomicUsize, Ordering::Relaxed},
        mpsc,
    },
    thread,
};

use grid::{Grid, Point};
use journal::{Finished, Journal};
use xl_graph::Growth;
use xl_light::LightThreads;
use xl_scenario::{Experiment, Scenario, Setup, Simulation};

use crate::{
    arguments::{Course, SweepArguments},
    doubts, export,
    failure::{Failure, tell},
    input, progress, sparing,
    table::{number_cell, text_cell},
};

pub fn sweep(arguments: &SweepArguments) -> Result<(), Failure> {
    let (scenario, grid) = prepare(arguments)?;
    let (own, shards) = arguments.shard.unwrap_or((1, 1));
    let mut setup = arguments.limits.setup().with_output(io::sink());
    setup.files = arguments.files.access();
    let limits = (setup.limits, setup.max_nodes, setup.max_instances);
    let description = format!(
        "{:x} {grid:?} {own}/{shards} {} {limits:?}",
        scenario.fingerprint(),
        arguments.last
    );
    let (mut journal, mut finished) = Journal::open(&arguments.csv, &description)?;
    let all = (own - 1..grid.len()).step_by(shards);
    let waiting: Vec<usize> = all.clone().filter(|run| !finished.contains_key(run)).collect();
    if !finished.is_empty() {
        tell(&format_args!(
            "going on with an interrupted sweep: {} of {} runs are done",
            finished.len(),
            all.len()
        ));
    }

    let bar = progress::bar_of_runs(all.len() as u64).with_position(finished.len() as u64);
    let workers = arguments
        .limits
        .threads()
        .unwrap_or_else(|| thread::available_parallelism().map_or(1, Into::into));
    let (next, (sender, results)) = (AtomicUsize::new(0), mpsc::channel());
    let kept = thread::scope(|scope| {
        for sender in vec![sender; workers.min(waiting.len())] {
            let (next, waiting, scenario, grid, setup) =
                (&next, &waiting, &scenario, &grid, &setup);
            scope.spawn(move || {
                let threads = LightThreads::new((workers / waiting.len()).max(1));
                while let Some(&run) = waiting.get(next.fetch_add(1, Relaxed)) {
                    let result =
                        make_run(run, scenario, &grid.point(run), setup, &threads, arguments.last);
                    if sender.send(result).is_err() {
                        break;
                    }
                }
            });
        }
        results.into_iter().try_for_each(|mut result| {
            let read = result.read.iter().map(|it| &it.0);
            sparing::spare(&arguments.csv, read).map_err(Failure::Usage)?;
            journal.add(&mut result)?;
            finished.insert(result.run, result);
            bar.inc(1);
            Ok::<_, Failure>(())
        })
    });
    bar.finish_and_clear();
    if let Err(refusal @ Failure::Usage(_)) = kept {
        // No command could go on with a table of this name.
        journal.remove();
        return Err(refusal);
    }
    kept?;

    export::write_atomically(&arguments.csv, |out| {
        write_table(&scenario, &grid, finished.values(), out)
    })?;
    journal.remove();
    match finished.values().filter(|it| it.error.is_some()).count() {
        0 => {}
        failed => tell(&format_args!(
            "warning: {failed} of {} runs failed; see the column `error`",
            finished.len()
        )),
    }
    Ok(())
}

/// Finds each fault that would only be repeated in run after run.
fn prepare(arguments: &SweepArguments) -> Result<(Scenario, Grid), Failure> {
    export::check_destination(&arguments.csv)?;
    let (mut experiment, snapshot) =
        input::open(&mut input::new_world(), &arguments.input, &arguments.record)?;
    if snapshot.is_some() {
        return Err(Failure::Usage(
            "a sweep starts each run anew; give it the scenario or model, and not a snapshot"
                .into(),
        ));
    }
    sparing::spare_inputs(&arguments.csv, &arguments.input, experiment.scenario())?;
    if experiment.scenario().records().len() == 0 {
        return Err(Failure::Usage("there is nothing to record; add `--record NAME=EXPRESSION`, such as --record 'shoots=count((* F *))'".into()));
    }
    doubts::tell_of_input(&experiment, false, arguments.steps);
    let course =
        Course { method: arguments.method.clone(), steps: arguments.steps, ..Course::default() };
    let course = course.or(input::suggested_course(&experiment)?);
    input::follow_course(&mut experiment, &course)?;
    experiment.check()?;
    doubts::tell_of_rival_methods(&experiment);
    let grid = Grid::new(&experiment, &arguments.set, arguments.seeds.as_deref())
        .map_err(Failure::Usage)?;
    grid.settings().try_for_each(|(name, value)| experiment.clone().set(name, value))?;
    Ok((experiment.scenario().clone(), grid))
}

fn make_run(
    run: usize,
    scenario: &Scenario,
    point: &Point,
    setup: &Setup,
    threads: &LightThreads,
    only_last: bool,
) -> Finished {
    let mut world = input::new_world();
    world.insert_resource(threads.clone());
    let started = Experiment::new(&mut world, scenario.clone()).and_then(|mut experiment| {
        point.seed.into_iter().for_each(|seed| experiment.set_seed(seed));
        point.values.iter().try_for_each(|(name, value)| experiment.set(name, value))?;
        let mut setup = setup.clone();
        setup.files.output.iter_mut().for_each(|it| it.push(format!("run-{}", run + 1)));
        experiment.start(&mut world, setup)
    });
    if let Err(error) = started {
        let error = Some((0, error.summary()));
        return Finished { run, rows: Vec::new(), error, read: Vec::new() };
    }
    Simulation::finish_work(&mut world);
    doubts::warn_of_lost_settings(&world, point.values.iter().copied());
    let error = loop {
        let failure =
            Simulation::take_failures(&mut world).first().map(|it| (it.step, it.summary()));
        if failure.is_some() || world.resource::<Simulation>().is_over() {
            break failure;
        }
        world.run_schedule(Growth);
        world.clear_trackers();
    };
    if error.is_none() {
        doubts::warn_of_unread_values(&world);
    }
    let rows = (1..)
        .zip(world.resource::<Simulation>().records())
        .filter(|it| error.as_ref().is_none_or(|error| it.0 < error.0));
    let mut rows: Vec<_> = rows
        .map(|(step, values)| (step, values.iter().copied().map(number_cell).collect()))
        .collect();
    if only_last {
        rows.drain(..rows.len().saturating_sub(usize::from(error.is_none())));
    }
    let read = sparing::files_read(&world).into_iter();
    let read = read.map(|(path, sum)| (path.to_string_lossy().into_owned(), sum)).collect();
    Finished { run, rows, error, read }
}

fn write_table<'a>(
    scenario: &Scenario,
    grid: &Grid,
    runs: impl Iterator<Item = &'a Finished>,
    out: &mut dyn io::Write,
) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    let header = ["run"]
        .into_iter()
        .chain(grid.names())
        .chain(["seed", "step"])
        .chain(scenario.records())
        .chain(["error"]);
    // One line for each row, so that line tools can merge shards.
    let cell = |text: &str| text_cell(&text.replace(['\r', '\n'], " "));
    writer.write_record(header.map(cell))?;
    let blank = vec![String::new(); scenario.records().len()];
    for Finished { run, rows, error, .. } in runs {
        let Point { values, seed } = grid.point(*run);
        let values = values.iter().map(|it| cell(it.1));
        let leading: Vec<String> = [(run + 1).to_string()]
            .into_iter()
            .chain(values)
            .chain([seed.unwrap_or(scenario.seed()).to_string()])
            .collect();
        let rows = rows.iter().map(|(step, values)| (step, values, ""));
        for (step, values, error) in
            rows.chain(error.iter().map(|(step, text)| (step, &blank, text.as_str())))
        {
            writer.write_record(
                leading.iter().chain([&step.to_string()]).chain(values).chain([&cell(error)]),
            )?;
        }
    }
    writer.flush()
}
