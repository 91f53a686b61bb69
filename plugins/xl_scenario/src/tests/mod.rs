mod ecosystem;
mod messages;
mod outcomes;
mod rule_sets;
mod snapshots;
mod threads;
mod timeline;

use std::{
    fs,
    io::{self, Write},
    sync::{Arc, Mutex},
};

use bevy_app::App;
use bevy_ecs::prelude::*;
use xl_graph::prelude::*;
use xl_lang::{Habitat, LangPlugin, Model, Resident};

use crate::{Experiment, Scenario, ScenarioError, ScenarioPlugin, Setup, Simulation, Snapshot};

fn new_app() -> App {
    let mut app = App::new();
    app.add_plugins((
        GraphPlugin,
        xl_turtle::TurtlePlugin,
        xl_ode::OdePlugin,
        xl_light::LightPlugin,
        LangPlugin,
        ScenarioPlugin,
    ));
    app
}

/// A scenario with these fields, beside these files.
fn scenario(fields: &str, files: &[(&str, &str)]) -> Result<Scenario, ScenarioError> {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    Scenario::from_text(folder.path().join("test.ron"), &format!("Scenario(version: 1,\n{fields})"))
}

#[derive(Clone, Default)]
struct Console(Arc<Mutex<Vec<u8>>>);

impl Write for Console {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct Run {
    world: World,
    console: Console,
}

impl Run {
    fn new(fields: &str, files: &[(&str, &str)]) -> Self {
        Self::of(scenario(fields, files).unwrap_or_else(|error| panic!("{error}")))
    }

    fn of(scenario: Scenario) -> Self {
        Self::open(new_app(), scenario, None).unwrap_or_else(|error| panic!("{error}"))
    }

    fn resumed(app: App, bytes: &[u8]) -> Self {
        let snapshot = Snapshot::from_bytes(bytes).unwrap();
        Self::open(app, snapshot.scenario().clone(), Some(&snapshot))
            .unwrap_or_else(|error| panic!("{error}"))
    }

    fn open(
        mut app: App,
        scenario: Scenario,
        snapshot: Option<&Snapshot>,
    ) -> Result<Self, ScenarioError> {
        let (mut world, console) = (core::mem::take(app.world_mut()), Console::default());
        let (experiment, setup) =
            (Experiment::new(&mut world, scenario)?, Setup::default().with_output(console.clone()));
        match snapshot {
            Some(snapshot) => experiment.resume(&mut world, snapshot, setup)?,
            None => experiment.start(&mut world, setup)?,
        }
        Simulation::finish_work(&mut world);
        Ok(Self { world, console })
    }

    fn step(&mut self, steps: u64) -> &mut Self {
        for _ in 0..steps {
            self.world.run_schedule(Growth);
            self.world.clear_trackers();
        }
        if let Some(failure) = Simulation::take_failures(&mut self.world).first() {
            panic!("{failure}");
        }
        self
    }

    fn finish(&mut self) -> &mut Self {
        while !self.simulation().is_over() {
            self.step(1);
        }
        self
    }

    fn simulation(&self) -> &Simulation {
        self.world.resource()
    }

    fn series(&self, record: &str) -> Vec<f64> {
        let column = self.simulation().scenario().records().position(|it| it == record).unwrap();
        self.simulation().records().map(|row| row[column]).collect()
    }

    fn printed(&self) -> String {
        String::from_utf8(self.console.0.lock().unwrap().clone()).unwrap()
    }

    fn residents(&self) -> Vec<(&Resident, &Model)> {
        let roots = self.world.resource::<Habitat>().residents();
        roots.map(|root| (self.world.get(root).unwrap(), self.world.get(root).unwrap())).collect()
    }

    fn values(&self, field: &str) -> Vec<f64> {
        self.residents().iter().filter_map(|it| it.1.get(field).ok()?.number()).collect()
    }

    fn saved(&mut self) -> Vec<u8> {
        Simulation::snapshot(&mut self.world).unwrap().to_bytes()
    }
}
