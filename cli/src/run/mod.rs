//! `xl run`: grows a model or scenario, and writes what was asked for.

mod interrupt;
mod outputs;

use std::{io, path::PathBuf, time::Duration};

use bevy_ecs::prelude::*;
use indicatif::ProgressBar;
use interrupt::Interrupt;
use outputs::Outputs;
use xl_graph::{Graph, Growth, grow_for};
use xl_lang::{Habitat, Limits, Model, ModelMut, Script};
use xl_light::LightThreads;
use xl_scenario::{Experiment, Setup, Simulation, Snapshot};
use xl_turtle::Bounds;

use crate::{
    arguments::{Course, RunArguments},
    doubts,
    failure::{Failure, tell},
    input, progress,
    timings::Timings,
    warnings,
};

pub fn run(arguments: Box<RunArguments>) -> Result<(), Failure> {
    let mut timings = Timings::start();
    let mut outputs = Outputs::new(&arguments)?;
    let mut world = input::new_world();
    let threads = LightThreads::new(arguments.limits.threads().unwrap_or(0));
    world.insert_resource(threads.clone());
    let (mut experiment, snapshot) = input::open(&mut world, &arguments.input, &arguments.record)?;
    outputs.spare_inputs(experiment.scenario())?;
    doubts::tell_of_input(&experiment, snapshot.is_some(), arguments.course.steps);
    let suggested = input::suggested_course(&experiment)?;
    let mut course = arguments.course.clone().or(match snapshot {
        Some(_) => Course { then: suggested.then, ..Course::default() },
        None => suggested,
    });
    let runs_itself = input::lone_script(&experiment).is_some_and(Script::has_headless_start);
    let is_headless =
        runs_itself && snapshot.is_none() && course.method.is_none() && course.steps.is_none();
    if is_headless {
        tell(
            &"note: the model runs itself by its `startup`; to step it instead, give --method or --steps",
        );
        course.steps = Some(0);
    }
    match &snapshot {
        Some(snapshot) => extend_course(&mut experiment, &course, snapshot)?,
        None => input::follow_course(&mut experiment, &course)?,
    }
    course.then.iter().try_for_each(|then| experiment.clone().set_method(then))?;
    doubts::tell_of_rival_methods(&experiment);
    timings.lap("compiling");

    let bar = progress::bar(experiment.scenario().steps().unwrap_or(0));
    let mut setup = arguments.limits.setup();
    (setup.profile, setup.is_headless) = (arguments.timings, is_headless);
    (setup.files, setup.arguments) = (arguments.files.access(), arguments.model_arguments.clone());
    setup
        .files
        .readable
        .extend(setup.arguments.iter().map(PathBuf::from).filter(|it| it.is_file()));
    // Such a run is all one step.
    if is_headless && setup.limits.fuel == Limits::default().fuel {
        setup.limits.fuel = u64::MAX;
    }
    let start = Start { snapshot: snapshot.as_ref(), course: &course, setup };
    let interrupt = arguments.save.as_ref().map_or_else(Interrupt::default, |_| Interrupt::catch());
    let mut run = Run { world, timings, bar, interrupt };
    if outputs.has_film() {
        outputs.stage = warnings::silently(|| start.rehearse(&experiment, threads, &run.interrupt));
        run.timings.lap("finding the extent of the frames");
    }
    let outcome = run.all(experiment, &start, &outputs);
    run.bar.finish_and_clear();
    if arguments.timings && outcome.is_ok() {
        let models = residents(&run.world).into_iter().filter_map(|it| run.world.get(it));
        run.timings.add_costs(models.flat_map(Model::costs));
        tell(&run.timings);
    }
    // The models have output to flush. Their nodes are quicker left to the end of the process.
    run.world.remove_resource::<Simulation>();
    residents(&run.world)
        .into_iter()
        .for_each(|root| _ = run.world.entity_mut(root).remove::<Model>());
    std::mem::forget(run.world);
    outputs.conclude(outcome)
}

fn extend_course(
    experiment: &mut Experiment,
    course: &Course,
    snapshot: &Snapshot,
) -> Result<(), Failure> {
    if course.seed.is_some_and(|it| it != snapshot.scenario().seed()) {
        return Err(Failure::Usage(
            "a snapshot goes on with its own random numbers; leave out --seed".into(),
        ));
    }
    let left = snapshot.scenario().steps().filter(|&it| it > snapshot.steps());
    match course.steps.map(|more| snapshot.steps().saturating_add(more)).or(left) {
        Some(steps) => experiment.set_steps(steps),
        None => tell(&format_args!(
            "note: the snapshot has made all its {} steps; `--steps N` makes N more",
            snapshot.steps()
        )),
    }
    Ok(course.method.iter().try_for_each(|method| experiment.set_method(method))?)
}

fn residents(world: &World) -> Vec<Entity> {
    world.get_resource::<Habitat>().map(|it| it.residents().collect()).unwrap_or_default()
}

/// The first fault since the last look.
fn check_health(world: &mut World) -> Result<(), Failure> {
    let is_lone = world.resource::<Simulation>().scenario().is_lone_model();
    match Simulation::take_failures(world).into_iter().next() {
        Some(failure) if is_lone || failure.error.output_closed => Err(failure.error.into()),
        Some(failure) => Err(Failure::Shown(Box::new(failure))),
        None => Ok(()),
    }
}

/// Runs a step; that of a single plant in slices, so that a long one shows what it prints and the time that it takes.
fn step(world: &mut World, bar: &ProgressBar) -> Result<(), Failure> {
    // Only a whole tick shares its plants among threads.
    let is_crowd = world.get_resource::<Habitat>().is_some_and(|it| it.residents().len() > 1);
    loop {
        let is_done = if is_crowd {
            world.run_schedule(Growth);
            true
        } else {
            grow_for(world, Duration::from_millis(200))
        };
        // Without frames, Bevy would keep a note of every despawned node.
        world.clear_trackers();
        if is_done {
            return check_health(world).map_err(|failure| match world.resource::<Simulation>() {
                // The fault of an instance has its step already.
                it if it.scenario().is_lone_model() => {
                    failure.followed_by(format!("\nin step {}", it.steps()))
                }
                _ => failure,
            });
        }
        bar.tick();
    }
}

struct Start<'a> {
    snapshot: Option<&'a Snapshot>,
    course: &'a Course,
    setup: Setup,
}

impl Start<'_> {
    fn begin(
        &self,
        world: &mut World,
        experiment: Experiment,
        setup: Setup,
    ) -> Result<(), Failure> {
        if let Some(snapshot) = self.snapshot {
            let actions = self
                .course
                .set
                .iter()
                .map(|(name, value)| experiment.setting_on_snapshot(name, value));
            let actions: Vec<_> = actions.collect::<Result<_, _>>()?;
            experiment.resume(world, snapshot, setup)?;
            actions.into_iter().flatten().try_for_each(|action| Simulation::play(world, action))?;
        } else {
            experiment.start(world, setup)?;
        }
        Simulation::finish_work(world);
        check_health(world)
    }

    /// Makes the run once in silence, for the box that a camera must show to stand still through it.
    fn rehearse(
        &self,
        experiment: &Experiment,
        threads: LightThreads,
        interrupt: &Interrupt,
    ) -> Option<Bounds> {
        let mut world = input::new_world();
        world.insert_resource(threads);
        let experiment = Experiment::new(&mut world, experiment.scenario().clone()).ok()?;
        let (mut setup, scratch) =
            (self.setup.clone().with_output(io::sink()), tempfile::tempdir().ok()?);
        setup.files.output = Some(scratch.path().into());
        setup.files.readable.append(&mut setup.files.writable);
        self.begin(&mut world, experiment, setup).ok()?;
        let mut stage = Simulation::scene(&mut world).bounds();
        while !world.resource::<Simulation>().is_over()
            && !interrupt.has_come()
            && step(&mut world, &ProgressBar::hidden()).is_ok()
        {
            stage = stage.union(Simulation::scene(&mut world).bounds());
        }
        Some(stage)
    }
}

struct Run {
    world: World,
    timings: Timings,
    bar: ProgressBar,
    interrupt: Interrupt,
}

impl Run {
    fn simulation(&self) -> &Simulation {
        self.world.resource()
    }

    fn all(
        &mut self,
        experiment: Experiment,
        start: &Start,
        outputs: &Outputs,
    ) -> Result<(), Failure> {
        start
            .begin(
                &mut self.world,
                experiment,
                start.setup.clone().with_output(progress::output(&self.bar)),
            )
            .map_err(|failure| outputs.unsaved(failure))?;
        // A headless start is the whole run.
        if start.snapshot.is_none() && !start.setup.is_headless {
            let settings = start.course.set.iter().map(|(name, value)| (&**name, &**value));
            doubts::warn_of_lost_settings(&self.world, settings);
        }
        self.timings.lap("init");
        if let Err(failure) = self.grow(outputs) {
            // What a long run has recorded is not lost with it.
            let steps = self.simulation().steps().saturating_sub(1);
            if steps > 0
                && self.simulation().scenario().records().len() > 0
                && matches!(failure, Failure::Shown(_))
            {
                outputs.write_tables(&self.world, steps, &mut self.timings)?;
            }
            return Err(outputs.unsaved(failure));
        }
        outputs.save(&mut self.world, &mut self.timings)?;
        if let Some(path) = outputs.snapshot_path().filter(|_| !self.simulation().is_over()) {
            let (steps, path) = (self.simulation().steps(), path.display());
            self.bar.finish_and_clear();
            tell(&format_args!(
                "interrupted after step {steps}; `xl run {path}` goes on from there"
            ));
            return Err(Failure::Interrupted);
        }
        self.interrupt.release();
        if let Some(then) = &start.course.then {
            self.call(then)?;
            self.timings.lap(then);
        }
        self.bar.finish_and_clear();
        if let Some(reason) = self
            .simulation()
            .stop_reason()
            .filter(|_| !self.simulation().scenario().is_lone_model())
        {
            tell(&format_args!("stopped after step {}: {reason}", self.simulation().steps()));
        }
        doubts::warn_of_unread_values(&self.world);
        outputs.write(&mut self.world, &mut self.timings)
    }

    fn grow(&mut self, outputs: &Outputs) -> Result<(), Failure> {
        let (first, derived_before) = (self.simulation().steps(), self.time_deriving());
        outputs.write_frames(&mut self.world)?;
        while !self.simulation().is_over() && !self.interrupt.has_come() {
            step(&mut self.world, &self.bar)?;
            outputs.write_frames(&mut self.world)?;
            if !self.bar.is_hidden() {
                self.bar.set_message(self.size());
                self.bar.set_position(self.simulation().steps());
            }
        }
        self.timings.lap(format!("{} steps", self.simulation().steps() - first));
        if self.simulation().scenario().is_lone_model() {
            self.timings.split_off(
                "their derivations",
                self.time_deriving().saturating_sub(derived_before),
            );
        }
        Ok(())
    }

    /// Makes a step of another method in each instance that has it.
    fn call(&mut self, method: &str) -> Result<(), Failure> {
        for root in residents(&self.world) {
            let is_able = self
                .world
                .get::<Model>(root)
                .is_some_and(|it| it.script().check_method(method).is_ok());
            ModelMut::new(&mut self.world, root)
                .filter(|_| is_able)
                .map(|mut it| it.step(method))
                .transpose()?;
        }
        Simulation::finish_work(&mut self.world);
        check_health(&mut self.world)
    }

    fn time_deriving(&self) -> Duration {
        residents(&self.world)
            .into_iter()
            .filter_map(|it| self.world.get(it))
            .map(Model::time_deriving)
            .sum()
    }

    fn size(&self) -> String {
        let roots = residents(&self.world);
        let nodes: usize =
            roots.iter().filter_map(|&it| self.world.get(it)).map(Graph::node_count).sum();
        match roots.len() {
            1 => format!("{nodes} nodes"),
            count => format!("{count} instances, {nodes} nodes"),
        }
    }
}
