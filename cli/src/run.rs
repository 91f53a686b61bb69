//! `xl run`: grows a model, and writes what was asked for.

use std::time::Duration;

use bevy_ecs::prelude::*;
use clap::Parser;
use indicatif::ProgressBar;
use xl_graph::{Graph, GraphView};
use xl_lang::{Limits, Model, ModelMut, Script};
use xl_light::LightThreads;
use xl_turtle::Scene;

use crate::{
    arguments::{Course, Defaults, RunArguments},
    export::{self, Coloring, Format},
    failure::{Failure, tell},
    input, progress, summary,
    timings::Timings,
};

pub fn run(mut arguments: Box<RunArguments>) -> Result<(), Failure> {
    let mut timings = Timings::start();
    let formats = check_outputs(&arguments)?;
    let mut world = input::new_world();
    // More threads than this could only be a slip of the keyboard.
    world.insert_resource(LightThreads::new(arguments.threads.map_or(0, |it| it.get().min(1024))));
    let script = input::load(&mut world, &arguments.input)
        .map_err(|error| input::explain(error, &arguments.input))?;
    if !script.warnings().messages().is_empty() {
        tell(&script.warnings());
    }
    let course = std::mem::take(&mut arguments.course).or(suggested_course(&script)?);
    let (method, steps) = choose_steps(&script, &course)?;
    method
        .iter()
        .copied()
        .chain(course.then.as_deref())
        .try_for_each(|method| script.check_method(method))?;
    timings.lap("compiling");

    let bar = progress::bar(steps);
    let root = world.spawn(plant(&script, &course, &arguments, &bar)?).id();
    let mut run = Run { world, root, timings };
    let grown = run.grow(method, steps, course.then.as_deref(), &bar);
    bar.finish_and_clear();
    let written = grown.and_then(|steps| run.write(&arguments, &formats, steps));
    if arguments.timings && written.is_ok() {
        tell(&run.timings);
    }
    // The model has output to flush. Its nodes are quicker left to the end of the process.
    run.world.entity_mut(root).remove::<Model>();
    std::mem::forget(run.world);
    written
}

/// Finds out before a long run whether its results could be written.
fn check_outputs(arguments: &RunArguments) -> Result<Vec<Format>, Failure> {
    let formats = arguments
        .export
        .iter()
        .map(|path| Format::of(path).map_err(|error| Failure::Usage(error.to_string())));
    let formats: Vec<_> = formats.collect::<Result<_, _>>()?;
    if arguments.picture.are_given() && !formats.contains(&Format::Png) {
        let message = "--size, --view, --samples and --color shape a picture; add `--export F.png`";
        return Err(Failure::Usage(message.into()));
    }
    arguments
        .export
        .iter()
        .chain(&arguments.summary)
        .try_for_each(|path| export::check_destination(path))?;
    let overwrites_model = |path: &&std::path::PathBuf| {
        path.canonicalize()
            .is_ok_and(|it| arguments.input.canonicalize().is_ok_and(|input| it == input))
    };
    match arguments.summary.as_ref().filter(overwrites_model) {
        Some(path) => Err(Failure::Usage(format!(
            "the summary would overwrite the model `{}`; give it another name",
            path.display()
        ))),
        None => Ok(formats),
    }
}

fn suggested_course(script: &Script) -> Result<Course, Failure> {
    let flags = script.suggested_flags().unwrap_or_default();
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

fn choose_steps<'a>(
    script: &'a Script,
    course: &'a Course,
) -> Result<(Option<&'a str>, u64), Failure> {
    let choices: Vec<&str> = script.methods().filter(|&name| name != "init").collect();
    match (course.method.as_deref().or(script.step_method()), course.steps) {
        (_, Some(0)) => Ok((None, 0)),
        (Some(method), steps) => Ok((Some(method), steps.unwrap_or(1))),
        (None, None) if choices.is_empty() => Ok((None, 0)),
        (None, _) if choices.is_empty() => Err(Failure::Fault(
            "the model has no method to make a step with; declare `public void run()`".into(),
        )),
        (None, _) => Err(Failure::Usage(format!(
            "say with --method which of the model's methods makes a step: {}",
            choices.join(", ")
        ))),
    }
}

fn plant(
    script: &Script,
    course: &Course,
    arguments: &RunArguments,
    bar: &ProgressBar,
) -> Result<(Model, Graph), Failure> {
    let mut limits = Limits::default();
    limits.heap_bytes = arguments.max_heap.saturating_mul(1 << 20);
    (limits.call_depth, limits.fuel) = (arguments.max_depth, arguments.max_fuel);
    let mut model = Model::new(script).with_limits(limits).with_output(progress::output(bar));
    if let Some(seed) = course.seed {
        model = model.with_seed(seed);
    }
    for (name, value) in &course.set {
        model = model.with_value(name, value)?;
    }
    let mut graph = Graph::default();
    graph.node_limit = arguments.max_nodes;
    Ok((model, graph))
}

struct Run {
    world: World,
    root: Entity,
    timings: Timings,
}

impl Run {
    fn model(&mut self) -> ModelMut<'_> {
        ModelMut::new(&mut self.world, self.root).expect("the root keeps its model")
    }

    fn view(&self) -> GraphView<'_> {
        GraphView::new(&self.world, self.root).expect("the root keeps its graph")
    }

    fn time_deriving(&self) -> Duration {
        self.world.get::<Model>(self.root).map_or(Duration::ZERO, Model::time_deriving)
    }

    /// Returns the number of steps made, which is less than was asked for if the model stops itself.
    fn grow(
        &mut self,
        method: Option<&str>,
        steps: u64,
        then: Option<&str>,
        bar: &ProgressBar,
    ) -> Result<u64, Failure> {
        self.model().start()?;
        self.timings.lap("init");
        let (mut made, derived_before) = (0, self.time_deriving());
        if let Some(method) = method {
            while made < steps
                && !self.world.get::<Model>(self.root).is_some_and(Model::has_stopped)
            {
                self.step(method, bar)?;
                made += 1;
                if !bar.is_hidden() {
                    bar.set_message(format!(
                        "{} nodes",
                        self.view().graph().map_or(0, Graph::node_count)
                    ));
                    bar.set_position(made);
                }
            }
            self.timings.lap(format!("{method}, {made} steps"));
            self.timings.split_off("their derivations", self.time_deriving() - derived_before);
        }
        if let Some(then) = then {
            self.step(then, bar)?;
            self.timings.lap(then);
        }
        Ok(made)
    }

    /// Runs a step in slices, so that a long one shows what it prints and the time that it takes.
    fn step(&mut self, method: &str, bar: &ProgressBar) -> Result<(), Failure> {
        const SLICE: u64 = 5_000_000;
        self.model().begin_step(method)?;
        loop {
            let is_done = self.model().resume(SLICE)?;
            // Without frames, Bevy would keep a note of every despawned node.
            self.world.clear_trackers();
            if is_done {
                return Ok(());
            }
            bar.tick();
        }
    }

    fn write(
        &mut self,
        arguments: &RunArguments,
        formats: &[Format],
        steps: u64,
    ) -> Result<(), Failure> {
        if let Some(path) = &arguments.summary {
            let summary = summary::summarise(self.view(), steps);
            export::write_atomically(path, |out| writeln!(out, "{summary:#}"))?;
            self.timings.lap(path.display().to_string());
        }
        if formats.is_empty() {
            return Ok(());
        }
        self.model().update_geometry()?;
        let scene = Scene::new(self.view());
        self.timings.lap("geometry");
        if scene.skipped() > 0 {
            tell(&format_args!(
                "warning: {} shapes are left out, because a size or a place is zero or not a number",
                scene.skipped()
            ));
        } else if scene.shapes().is_empty() {
            tell(
                &"warning: the graph has no shapes to export; `F(1)` or `Sphere(1)` would draw one",
            );
        }
        let (threads, graph) = (LightThreads::of(&self.world), self.view());
        let coloring = arguments.picture.color.as_ref();
        let coloring = coloring
            .map(|name| threads.install(|| Coloring::new(name, &scene, graph)))
            .transpose()?;
        let picture = arguments.picture.picture();
        for (path, &format) in arguments.export.iter().zip(formats) {
            threads.install(|| export::export(&scene, format, picture, coloring.as_ref(), path))?;
            self.timings.lap(path.display().to_string());
        }
        Ok(())
    }
}
