//! Opening, editing, saving and exporting.

use std::{
    fs,
    path::{Path, PathBuf},
    thread,
};

use bevy::prelude::*;
use bevy_xl::{
    lang::{Habitat, Message},
    light::{Picture, Viewpoint},
    prelude::*,
    scenario::{Bundled, ScenarioError, Snapshot},
};

use super::{
    Session, Voice,
    history::{self, History},
};

/// The scenario, or a file of one of its models.
pub struct SourceFile {
    /// As messages give it.
    pub name: String,
    /// What is in the editor.
    pub text: String,
    /// Where it is saved. A bundled file, or one from a snapshot, is nowhere.
    pub path: Option<PathBuf>,
    /// What the compiler has said of the text.
    pub messages: Vec<Message>,
    /// What is on the disk, or came with the program.
    kept: String,
}

impl SourceFile {
    fn new(name: &str, text: &str, is_on_disk: bool) -> Self {
        Self {
            name: name.into(),
            text: text.into(),
            kept: text.into(),
            path: is_on_disk.then(|| name.into()),
            messages: Vec::new(),
        }
    }

    pub fn is_unsaved(&self) -> bool {
        self.text != self.kept
    }
}

fn plain(error: impl ToString) -> ScenarioError {
    ScenarioError::Plain(error.to_string())
}

fn tell(world: &World, message: &str) {
    world.resource::<Session>().transcript.say(Voice::Sandbox, message);
}

fn list_files(scenario: &Scenario, may_be_on_disk: bool) -> Vec<SourceFile> {
    let is_bundled = |name: &str, text: &str| {
        Bundled::all().any(|it| it.text == text && name.strip_suffix(".rgg") == Some(it.name))
    };
    let file = |(name, text)| {
        SourceFile::new(
            name,
            text,
            may_be_on_disk && !is_bundled(name, text) && Path::new(name).is_file(),
        )
    };
    scenario.texts().map(file).collect()
}

/// Gives each file the messages that are about it.
fn mark(files: &mut [SourceFile], outcome: Result<&Experiment, &ScenarioError>) {
    let report = match outcome {
        Ok(experiment) => Some(experiment.warnings()),
        Err(ScenarioError::Located(report)) => Some(report.clone()),
        Err(_) => None,
    };
    for file in files {
        file.messages = report
            .iter()
            .flat_map(|it| it.messages())
            .filter(|it| it.start.file == file.name)
            .cloned()
            .collect();
    }
}

/// A model on its own follows its `// xl run` line, as it does in `xl run`.
fn prepare(world: &mut World, scenario: &Scenario) -> Result<Experiment, ScenarioError> {
    let mut experiment = Experiment::new(world, scenario.clone())?;
    let lone =
        experiment.scripts().next().filter(|_| scenario.is_lone_model()).map(|it| it.1.clone());
    if let Some(script) = lone {
        experiment.set_seed(script.suggested("--seed").find_map(|it| it.parse().ok()).unwrap_or(0));
        script
            .suggested("--steps")
            .filter_map(|it| it.parse().ok())
            .for_each(|steps| experiment.set_steps(steps));
        script
            .suggested("--set")
            .filter_map(|it| it.split_once('='))
            .try_for_each(|(name, value)| experiment.set(name, value))?;
    }
    experiment.check().map(|()| experiment)
}

/// What cannot be read leaves the world as it is. What has errors opens in the editor.
pub(super) fn open(world: &mut World, path: &Path) -> Result<(), ScenarioError> {
    let is_snapshot =
        path.extension().is_some_and(|it| it.eq_ignore_ascii_case(Snapshot::EXTENSION));
    let snapshot = is_snapshot.then(|| Snapshot::load(path)).transpose()?;
    let loaded =
        snapshot.as_ref().map_or_else(|| Scenario::load(path), |it| Ok(it.scenario().clone()));
    let mut files = match &loaded {
        Ok(scenario) => list_files(scenario, !is_snapshot && path.exists()),
        Err(error) => match (error, fs::read_to_string(path)) {
            (ScenarioError::Located(_), Ok(text)) => {
                vec![SourceFile::new(&path.to_string_lossy(), &text.replace('\r', ""), true)]
            }
            _ => return Err(error.clone()),
        },
    };
    let experiment = loaded
        .clone()
        .and_then(|it| if is_snapshot { Experiment::new(world, it) } else { prepare(world, &it) });
    mark(&mut files, experiment.as_ref());
    Simulation::clear(world);
    history::clear_debris(world);
    let mut session = world.resource_mut::<Session>();
    let setup = session.setup.clone();
    (session.scenario, session.files, session.history) = (loaded.ok(), files, History::default());
    (session.target, session.complaint, session.has_unsaved_play) = (None, None, false);
    session.values.clear();
    (session.is_playing, session.openings) = (!is_snapshot, session.openings + 1);
    session.last_step = snapshot.as_ref().map_or(0, Snapshot::steps);
    match snapshot {
        Some(snapshot) => experiment?.resume(world, &snapshot, setup),
        None => experiment?.start(world, setup),
    }
}

pub(super) fn restart(world: &mut World, replays: bool) -> Result<(), ScenarioError> {
    let Some(scenario) = world.resource::<Session>().scenario.clone() else { return Ok(()) };
    let mut experiment = prepare(world, &scenario)?;
    let mut session = world.resource_mut::<Session>();
    // An edit may have done away with a parameter.
    session.values.retain(|(name, value)| experiment.set(name, value).is_ok());
    match replays {
        true => session.history.replayed(),
        false => (session.history, session.has_unsaved_play) = (History::default(), false),
    }
    (session.target, session.complaint, session.last_step) = (None, None, 0);
    let setup = session.setup.clone();
    history::clear_debris(world);
    experiment.start(world, setup)
}

/// Starts anew with the parameters that were set, and grows a lone plant to where it was.
pub(super) fn regrow(world: &mut World, steps: u64) -> Result<(), ScenarioError> {
    let session = world.resource_mut::<Session>().into_inner();
    let is_lone = session.scenario.as_ref().is_some_and(Scenario::is_lone_model);
    let name =
        |model: &str, name: &str| if is_lone { name.into() } else { format!("{model}.{name}") };
    let settings = session.history.take_settings();
    session
        .values
        .extend(settings.iter().map(|(model, own, value)| (name(model, own), value.to_string())));
    restart(world, true)?;
    world.resource_mut::<Session>().target = Some(steps).filter(|_| is_lone);
    Ok(())
}

/// The scenario with all texts as the editor has them.
fn edited(session: &Session) -> Result<Scenario, ScenarioError> {
    match (&session.scenario, session.files.first()) {
        (Some(scenario), _) => session
            .files
            .iter()
            .try_fold(scenario.clone(), |all, file| all.with_text(&file.name, &file.text)),
        (None, Some(file)) => Scenario::from_text(&file.name, &file.text),
        (None, None) => Err(plain("nothing is open")),
    }
}

/// Marks the errors in the editor's texts. They are compiled for a new world, since a world never forgets a node type.
pub fn check_edit(session: &mut Session) {
    let outcome = edited(session).and_then(|it| prepare(&mut xl_cli::new_world(), &it));
    mark(&mut session.files, outcome.as_ref());
}

pub(super) fn save_text(
    world: &mut World,
    file: usize,
    elsewhere: Option<PathBuf>,
) -> Result<(), ScenarioError> {
    let mut session = world.resource_mut::<Session>();
    let Some(file) = session.files.get_mut(file) else { return Ok(()) };
    // The text is kept whether it has errors or not.
    if let Some(path) = elsewhere.or(file.path.clone()) {
        xl_cli::write_file(&path, file.text.as_bytes()).map_err(plain)?;
        (file.kept, file.path) = (file.text.clone(), Some(path));
    }
    let scenario = edited(&session);
    let experiment = scenario.clone().and_then(|it| prepare(world, &it));
    let steps = world.get_resource().map_or(0, Simulation::steps);
    let mut session = world.resource_mut::<Session>();
    mark(&mut session.files, experiment.as_ref());
    let (scenario, _) = (scenario?, experiment?);
    let new: Vec<_> = list_files(&scenario, true)
        .into_iter()
        .filter(|it| session.files.iter().all(|known| known.name != it.name))
        .collect();
    session.files.extend(new);
    let is_lone = session.scenario.insert(scenario).is_lone_model();
    restart(world, true)?;
    // A plant shows at once what the edit has done to it. A whole landscape would take too long.
    world.resource_mut::<Session>().target = Some(steps).filter(|_| is_lone);
    Ok(())
}

pub(super) fn save_world(world: &mut World, path: &Path) -> Result<(), ScenarioError> {
    xl_cli::write_file(path, &Simulation::snapshot(world)?.to_bytes()).map_err(plain)?;
    note_saved(world, &format!("Saved the world as {}.", path.display()));
    Ok(())
}

pub(super) fn save_scenario(world: &mut World, path: &Path) -> Result<(), ScenarioError> {
    let (simulation, history) =
        (world.resource::<Simulation>(), &world.resource::<Session>().history);
    // An action belongs to the step that follows it.
    let steps = simulation.steps() + u64::from(history.has_fresh_deed(simulation.steps()));
    for (file, bytes) in simulation.experiment().files_for(path, steps) {
        let folder = file.parent().filter(|_| file != path);
        folder
            .map(fs::create_dir_all)
            .transpose()
            .map_err(|error| plain(format!("cannot write `{}`: {error}", file.display())))?;
        xl_cli::write_file(&file, &bytes).map_err(plain)?;
    }
    if world
        .resource::<Habitat>()
        .residents()
        .filter_map(|it| world.get::<Model>(it))
        .any(|it| it.failure().is_some())
    {
        tell(world, "A model has failed in this run, and `xl run` will stop there.");
    }
    note_saved(world, &format!("Saved {steps} steps; `xl run {}` replays them.", path.display()));
    Ok(())
}

fn note_saved(world: &mut World, message: &str) {
    let session = world.resource_mut::<Session>().into_inner();
    session.has_unsaved_play = session.history.has_future();
    let rest =
        if session.has_unsaved_play { " What you did in later steps is not in it." } else { "" };
    tell(world, &format!("{message}{rest}"));
}

pub(super) fn export_tables(world: &World, path: &Path) -> Result<(), ScenarioError> {
    let written = xl_cli::write_tables(world, path).map_err(plain)?;
    written.iter().for_each(|it| tell(world, &format!("Wrote {}.", it.display())));
    Ok(())
}

/// On a thread of its own, since a picture takes a while.
pub(super) fn export_scene(world: &mut World, path: PathBuf, [azimuth, elevation]: [f32; 2]) {
    let (scene, transcript) =
        (Simulation::scene(world), world.resource::<Session>().transcript.clone());
    let mut picture = Picture::new(1600, 900);
    picture.viewpoint = Some(Viewpoint::new(azimuth, elevation));
    transcript.say(Voice::Sandbox, &format!("Writing {} ...", path.display()));
    let export = thread::spawn(move || match xl_cli::write_scene(&scene, picture, &path) {
        Ok(()) => transcript.say(Voice::Sandbox, &format!("Wrote {}.", path.display())),
        Err(error) => transcript.say(Voice::Error, &error.to_string()),
    });
    let exports = &mut world.resource_mut::<Session>().into_inner().exports;
    exports.retain(|it| !it.is_finished());
    exports.push(export);
}
