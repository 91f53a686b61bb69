//! The files that a run writes.

use std::{
    cell::RefCell,
    path::{Path, PathBuf},
};

use bevy_ecs::prelude::*;
use xl_graph::GraphView;
use xl_lang::{Habitat, Resident};
use xl_light::LightThreads;
use xl_scenario::{Scenario, Simulation, Snapshot};
use xl_turtle::{Bounds, Scene};

use super::check_health;
use crate::{
    arguments::RunArguments,
    export::{self, Coloring, Format, Plant, Subject, chart},
    failure::{Failure, tell},
    sparing::{files_read, spare, spare_inputs},
    summary,
    table::Table,
    timings::Timings,
};

pub struct Outputs<'a> {
    arguments: &'a RunArguments,
    at_end: Vec<(PathBuf, Format)>,
    frames: Vec<(PathBuf, Format)>,
    /// What the pictures among the frames show.
    pub stage: Option<Bounds>,
    /// Why some were not written.
    refusals: RefCell<Vec<String>>,
}

impl<'a> Outputs<'a> {
    /// Finds out before a long run whether its results could be written.
    pub fn new(arguments: &'a RunArguments) -> Result<Self, Failure> {
        let exports = arguments.export.iter().map(|path| Ok((path.clone(), Format::of(path)?)));
        let exports: Vec<_> = exports
            .collect::<Result<_, export::ExportError>>()
            .map_err(|it| Failure::Usage(it.to_string()))?;
        let has_picture = exports.iter().any(|it| it.1 == Format::Png);
        let (frames, at_end): (Vec<_>, _) =
            exports.into_iter().partition(|it| numbered(&it.0, 0).is_some());
        let misuses = [
            (
                arguments.picture.are_given() && !has_picture,
                "--size, --view, --samples and --color shape a picture; add `--export F.png`",
            ),
            (
                arguments.every.is_some() && frames.is_empty(),
                "--every spaces numbered frames; add `--export frame-###.png`",
            ),
            (
                arguments.plot.as_deref().is_some_and(|it| chart::Kind::of(it).is_none()),
                "the name after --plot must end in .svg or .png",
            ),
            (
                arguments.save.as_ref().is_some_and(|it| {
                    !it.extension().is_some_and(|it| it.eq_ignore_ascii_case(Snapshot::EXTENSION))
                }),
                "the name after --save must end in .xlsnap",
            ),
        ];
        if let Some((_, message)) = misuses.into_iter().find(|it| it.0) {
            return Err(Failure::Usage(message.into()));
        }
        let outputs = Self { arguments, at_end, frames, stage: None, refusals: RefCell::default() };
        let paths: Vec<&PathBuf> = outputs.paths().chain(&arguments.save).collect();
        for (at, path) in paths.iter().enumerate() {
            export::check_destination(path)?;
            if paths[..at].contains(path) && !path.starts_with("/dev") {
                return Err(Failure::Usage(format!(
                    "`{}` is named for two outputs; give each its own file",
                    path.display()
                )));
            }
        }
        let RunArguments { record, csv, plot, save, .. } = arguments;
        if !record.is_empty() && csv.is_none() && plot.is_none() && save.is_none() {
            tell(
                &"note: no output shows what --record records; add `--csv F.csv` or `--plot F.svg`",
            );
        }
        Ok(outputs)
    }

    fn paths(&self) -> impl Iterator<Item = &'a PathBuf> {
        let RunArguments { export, summary, csv, plot, .. } = self.arguments;
        export.iter().chain(summary).chain(csv).chain(plot)
    }

    pub fn spare_inputs(&self, scenario: &Scenario) -> Result<(), Failure> {
        self.paths().try_for_each(|path| spare_inputs(path, &self.arguments.input, scenario))
    }

    /// What a model reads shows only as it runs. A refusal waits, so that the other outputs are written.
    fn may_write(&self, path: &Path, world: &World) -> bool {
        let sources = world.resource::<Simulation>().scenario().files();
        let read = files_read(world).into_iter().map(|it| it.0);
        spare(path, sources.chain(read)).map_err(|it| self.refusals.borrow_mut().push(it)).is_ok()
    }

    /// The outcome of the run, or else the last refusal. The others are told here.
    pub fn conclude(self, outcome: Result<(), Failure>) -> Result<(), Failure> {
        let mut refusals = self.refusals.into_inner();
        let outcome = outcome.and_then(|()| refusals.pop().map(Failure::Usage).map_or(Ok(()), Err));
        refusals.iter().for_each(|it| tell(&format_args!("error: {it}")));
        outcome
    }

    pub fn has_film(&self) -> bool {
        self.frames.iter().any(|it| it.1 == Format::Png)
    }

    pub fn snapshot_path(&self) -> Option<&Path> {
        self.arguments.save.as_deref()
    }

    /// The fault that has ended a run, with a note if that costs its snapshot.
    pub fn unsaved(&self, failure: Failure) -> Failure {
        match self.snapshot_path() {
            Some(path) => failure.followed_by(format!(
                "note: `{}` is not written; to save the state before a fault, end earlier with --steps",
                path.display()
            )),
            None => failure,
        }
    }

    pub fn save(&self, world: &mut World, timings: &mut Timings) -> Result<(), Failure> {
        let Some(path) = self.snapshot_path().filter(|it| self.may_write(it, world)) else {
            return Ok(());
        };
        let bytes = Simulation::snapshot(world)?.to_bytes();
        export::write_file(path, &bytes)?;
        timings.lap(path.display().to_string());
        Ok(())
    }

    pub fn write_frames(&self, world: &mut World) -> Result<(), Failure> {
        let step = world.resource::<Simulation>().steps();
        if self.frames.is_empty() || self.arguments.every.is_some_and(|every| step % every != 0) {
            return Ok(());
        }
        let files: Vec<_> = self
            .frames
            .iter()
            .filter_map(|(path, format)| Some((numbered(path, step)?, *format)))
            .collect();
        let scene = Simulation::scene(world);
        check_health(world)?;
        self.export(world, &scene, &files, self.stage, &mut Timings::start())
    }

    pub fn write(&self, world: &mut World, timings: &mut Timings) -> Result<(), Failure> {
        let steps = world.resource::<Simulation>().steps();
        if let Some(path) = self.arguments.summary.as_ref().filter(|it| self.may_write(it, world)) {
            let is_lone = world.resource::<Simulation>().scenario().is_lone_model();
            let summary = summary::summarise(&plants(world), steps, !is_lone);
            export::write_atomically(path, |out| writeln!(out, "{summary:#}"))?;
            timings.lap(path.display().to_string());
        }
        self.write_tables(world, steps, timings)?;
        if self.at_end.is_empty() {
            return Ok(());
        }
        let scene = Simulation::scene(world);
        check_health(world)?;
        timings.lap("geometry");
        if scene.skipped() > 0 {
            tell(&format_args!(
                "warning: {} shapes are left out, because a size or a place is zero or not a number",
                scene.skipped()
            ));
        } else if scene.shapes().is_empty()
            && self.at_end.iter().any(|it| !matches!(it.1, Format::Dot | Format::Mtg))
        {
            tell(
                &"warning: the graph has no shapes to export; `F(1)` or `Sphere(1)` would draw one",
            );
        }
        self.export(world, &scene, &self.at_end, None, timings)
    }

    /// The first table gets the name that was given. The others go beside it.
    pub fn write_tables(
        &self,
        world: &World,
        steps: u64,
        timings: &mut Timings,
    ) -> Result<(), Failure> {
        let RunArguments { csv, plot, input, .. } = self.arguments;
        if csv.is_none() && plot.is_none() {
            return Ok(());
        }
        let tables = Table::all(world, steps as usize);
        if tables.iter().all(Table::is_bare) {
            tell(
                &"warning: there are no records and no datasets; add one with `--record NAME=EXPRESSION`",
            );
        }
        for (given, is_chart) in
            csv.iter().map(|it| (it, false)).chain(plot.iter().map(|it| (it, true)))
        {
            for (table, path) in tables.iter().zip(Table::paths(&tables, given)) {
                spare(&path, [input]).map_err(Failure::Usage)?;
                if !self.may_write(&path, world) {
                    continue;
                }
                export::write_atomically(&path, |out| {
                    match chart::Kind::of(&path).filter(|_| is_chart) {
                        Some(kind) => chart::write(table, kind, out),
                        None => table.write_csv(out),
                    }
                })?;
                if path != *given {
                    tell(&format_args!("note: a further dataset is in `{}`", path.display()));
                }
            }
            timings.lap(given.display().to_string());
        }
        Ok(())
    }

    fn export(
        &self,
        world: &World,
        scene: &Scene,
        files: &[(PathBuf, Format)],
        stage: Option<Bounds>,
        timings: &mut Timings,
    ) -> Result<(), Failure> {
        let (threads, options) = (LightThreads::of(world), &self.arguments.picture);
        let name = options
            .color
            .as_ref()
            .filter(|_| !scene.shapes().is_empty() && files.iter().any(|it| it.1 == Format::Png));
        let coloring =
            name.map(|name| threads.install(|| Coloring::new(name, scene, world))).transpose()?;
        let mut subject = Subject {
            scene,
            plants: &plants(world),
            picture: options.picture(),
            coloring: coloring.as_ref(),
        };
        subject.picture.stage = stage;
        for (path, format) in files.iter().filter(|it| self.may_write(&it.0, world)) {
            threads.install(|| export::export(&subject, *format, path))?;
            timings.lap(path.display().to_string());
        }
        Ok(())
    }
}

fn plants(world: &World) -> Vec<Plant<'_>> {
    let plant = |root| {
        let (resident, graph) = world.get::<Resident>(root).zip(GraphView::new(world, root))?;
        Some(Plant {
            id: resident.id,
            model: &resident.species,
            graph,
            placement: Simulation::placement(world, root)?,
        })
    };
    world.resource::<Habitat>().residents().filter_map(plant).collect()
}

/// The path with a step in place of the last run of `#` in its file name, if there is one.
fn numbered(path: &Path, step: u64) -> Option<PathBuf> {
    let name = path.file_name()?.to_str()?;
    let (front, back) = name.split_at(name.rfind('#')? + 1);
    let stem = front.trim_end_matches('#');
    Some(
        path.with_file_name(format!(
            "{stem}{step:0width$}{back}",
            width = front.len() - stem.len()
        )),
    )
}
