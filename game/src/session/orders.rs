//! What a player can order.

use std::path::PathBuf;

use bevy::{math::DVec2, prelude::*};
use bevy_xl::{
    graph::GrowthTick,
    lang::{Habitat, Resident},
    physics::fell,
    prelude::*,
    scenario::{Action, Bundled, Pairs, Place, ScenarioError},
};

use super::{
    Session, Voice, files,
    history::{self, Deed},
};

#[derive(Clone, Debug)]
pub enum Order {
    Open(PathBuf),
    /// Back to the start, without what was played.
    Reset,
    /// Back to the start, with the parameters that were set. All else that was played happens again.
    Regrow,
    Step,
    Seek(u64),
    Undo,
    /// Stops the model that is in the middle of a step.
    Interrupt,
    Act(Action),
    /// A model of the scenario, or else a bundled one.
    Sow {
        model: String,
        at: DVec2,
        count: u64,
    },
    Fell {
        instance: u64,
        towards: Dir3,
    },
    /// A query, a rule or statements, for one instance or else for the oldest.
    Console {
        text: String,
        instance: Option<u64>,
    },
    /// Writes the text of one of the files, and starts anew with it unless it has errors.
    SaveText(usize),
    SaveTextAs(usize, PathBuf),
    SaveWorld(PathBuf),
    SaveScenario(PathBuf),
    ExportTables(PathBuf),
    /// A mesh, or a path-traced picture from an azimuth and an elevation.
    ExportScene(PathBuf, [f32; 2]),
}

pub fn carry_out(world: &mut World, order: Order) -> Result<(), String> {
    let steps = world.get_resource().map(Simulation::steps);
    let outcome = match (order, steps) {
        (Order::Open(path), _) => files::open(world, &path),
        (Order::SaveText(file), _) => files::save_text(world, file, None),
        (Order::SaveTextAs(file, path), _) => files::save_text(world, file, Some(path)),
        (_, None) => Err(ScenarioError::Plain(
            "nothing is running; mend the errors in the editor, or open something".into(),
        )),
        (Order::Reset, _) => {
            world.resource_mut::<Session>().values.clear();
            files::restart(world, false)
        }
        (Order::Regrow, Some(steps)) => files::regrow(world, steps),
        (Order::Step, Some(steps)) => history::seek(world, steps + 1),
        (Order::Seek(step), _) => history::seek(world, step),
        (Order::Undo, _) => history::undo(world),
        (Order::Interrupt, _) => {
            interrupt(world);
            Ok(())
        }
        (Order::Act(action), _) => history::commit(world, Deed::Act(action)),
        (Order::Sow { model, at, count }, _) => sow(world, &model, at, count),
        (Order::Fell { instance, towards }, _) => {
            let root = world.resource::<Habitat>().resident(instance);
            root.into_iter().for_each(|root| _ = fell(world, root, towards));
            history::commit(world, Deed::Act(Action::remove(None, Some(instance), None, 1.0)))
        }
        (Order::Console { text, instance }, _) => {
            if let Err(error) = console(world, text.trim(), instance) {
                world.resource::<Session>().transcript.say(Voice::Error, &error);
            }
            Ok(())
        }
        (Order::SaveWorld(path), _) => files::save_world(world, &path),
        (Order::SaveScenario(path), _) => files::save_scenario(world, &path),
        (Order::ExportTables(path), _) => files::export_tables(world, &path),
        (Order::ExportScene(path, angles), _) => {
            files::export_scene(world, path, angles);
            Ok(())
        }
    };
    outcome.map_err(|error| error.to_string())
}

/// In a step, the other instances of a model would run into the same loop one by one.
fn interrupt(world: &mut World) {
    world.resource_mut::<Session>().pause();
    let is_in_step =
        world.resource::<GrowthTick>().is_postponed() || !world.resource::<Session>().is_on_trial;
    let all = || {
        world.resource::<Habitat>().residents().filter_map(|root| {
            Some((root, world.get::<Resident>(root)?, world.get::<Model>(root)?))
        })
    };
    let Some((busy, stuck, _)) = all().find(|it| it.2.is_busy()) else { return };
    let fellows = all().filter(|(root, resident, model)| {
        is_in_step
            && *root != busy
            && resident.species == stuck.species
            && model.failure().is_none()
    });
    for root in Vec::from_iter(fellows.map(|it| it.0).chain([busy])) {
        let error =
            ModelMut::new(world, root).map(|mut it| it.interrupt("it was stopped from the window"));
        error
            .filter(|_| root == busy)
            .into_iter()
            .for_each(|error| ModelFailed::report(world, root, error));
    }
}

fn sow(world: &mut World, model: &str, at: DVec2, count: u64) -> Result<(), ScenarioError> {
    let is_known = world.resource::<Simulation>().scenario().models().any(|it| it == model);
    if let Some(bundled) = Bundled::named(model).filter(|_| !is_known) {
        history::commit(world, Deed::Introduce(bundled))?;
    }
    let at = world.resource::<Habitat>().terrain.as_ref().map_or(at, |it| it.clamp(at));
    let place = match count {
        1 => Place::At(at.x, at.y),
        _ => Place::scatter(count, (count as f64).sqrt(), 0.0, at.into()),
    };
    history::commit(world, Deed::Act(Action::sow(model, place, Pairs::default())))
}

fn console(world: &mut World, text: &str, instance: Option<u64>) -> Result<(), String> {
    let habitat = world.resource::<Habitat>();
    let root = instance.and_then(|it| habitat.resident(it)).or_else(|| habitat.residents().next());
    let resident = root
        .and_then(|it| world.get::<Resident>(it))
        .cloned()
        .ok_or("there is no instance to run it in")?;
    world
        .resource::<Session>()
        .transcript
        .say(Voice::Player, &format!("{} {}> {text}", resident.species, resident.id));

    let is_rule = ["==>", "::>"].iter().any(|it| text.contains(it)) && !text.starts_with('[');
    let readings = match text.trim_end_matches(';') {
        rule if is_rule => vec![format!("[ {rule}; ]"), format!("{text};")],
        _ if text.ends_with([';', '}']) || text.starts_with('[') => vec![text.into()],
        // An expression is shown, unless it has no value.
        _ => vec![format!("println({text});"), format!("{text};")],
    };
    let mut first_error = None;
    for code in readings {
        let deed = if code.starts_with("println(") { Deed::Ask } else { Deed::Act };
        let action = Action::run(&resident.species, &code, Some(resident.id));
        match history::commit(world, deed(action)) {
            Ok(()) => {
                world.resource_mut::<Session>().is_on_trial = true;
                return Ok(());
            }
            Err(error) => _ = first_error.get_or_insert_with(|| error.summary()),
        }
    }
    // The place would be one in the code around the text.
    Err(first_error
        .map(|it| it.split_once(": ").map_or(it.clone(), |it| it.1.into()))
        .unwrap_or_default())
}
