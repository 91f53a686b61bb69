mod cases;
mod damaged;
mod files;
mod guide;
mod hosting;
#[cfg(feature = "jit")]
mod lockstep;
mod messages;
mod mutants;
#[cfg(feature = "jit")]
mod native;
mod projects;
mod rates;
mod searches;

use std::{
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use bevy_app::App;
use bevy_ecs::prelude::*;
use xl_graph::prelude::*;
use xl_turtle::TurtlePlugin;

use crate::{LangPlugin, Model, ModelMut, RunError, Script};

/// What a model has printed.
#[derive(Clone, Default)]
struct Console(Arc<Mutex<Vec<u8>>>);

impl Console {
    fn text(&self) -> String {
        String::from_utf8(self.0.lock().unwrap().clone()).unwrap()
    }
}

impl Write for Console {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn new_app() -> App {
    let mut app = App::new();
    app.add_plugins((GraphPlugin, TurtlePlugin, LangPlugin));
    app
}

fn new_world() -> World {
    core::mem::take(new_app().world_mut())
}

fn compile(world: &mut World, source: &str) -> Script {
    Script::from_source(world, "model.rgg", source).unwrap_or_else(|error| panic!("{error}"))
}

fn plant(world: &mut World, model: Model) -> (Entity, Console) {
    let console = Console::default();
    (world.spawn((model.with_output(console.clone()), Graph::seeded(0))).id(), console)
}

/// Starts a model and, if it has a method `run`, makes so many steps.
fn grow(world: &mut World, root: Entity, steps: usize) -> Result<(), RunError> {
    let has_run = world.get::<Model>(root).unwrap().script().check_method("run").is_ok();
    let mut model = ModelMut::new(world, root).unwrap();
    model.start()?;
    (0..steps).filter(|_| has_run).try_for_each(|_| model.step("run"))
}

/// All that the user of a model reads: warnings, what it prints, and the error that ends it.
fn transcript(sources: &[(&str, &str)], steps: usize) -> String {
    let mut world = new_world();
    let script = match Script::from_sources(&mut world, sources.iter().copied()) {
        Ok(script) => script,
        Err(error) => return format!("{error}\n"),
    };
    let warnings = script.warnings();
    let mut text: String = warnings.messages().iter().map(|it| format!("{it}\n")).collect();
    let (root, console) = plant(&mut world, Model::new(&script));
    let result = grow(&mut world, root, steps);
    text += &console.text();
    text.extend(result.err().map(|error| format!("{error}\n")));
    text
}

fn in_crate(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The `.rgg` files in a folder and below it, by name.
fn models_in(folder: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            found.extend(models_in(&path));
        } else if path.extension().is_some_and(|it| it == "rgg") {
            found.push(path);
        }
    }
    found.sort();
    found
}
