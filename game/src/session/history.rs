//! What the player has done, and the checkpoints from which any step can be reached again.

use bevy::prelude::*;
use bevy_xl::{
    lang::Value,
    physics::Debris,
    prelude::*,
    scenario::{Action, Bundled, Name, ScenarioError, Snapshot},
};

use super::Session;

/// The steps between two checkpoints, at first.
const SPACING: u64 = 10;
const MOST_CHECKPOINTS: usize = 24;

#[derive(Clone)]
pub enum Deed {
    Act(Action),
    /// A question from the console. It is replayed, since it might change something, but it replaces no future.
    Ask(Action),
    /// A bundled model joins the scenario.
    Introduce(Bundled),
}

struct Checkpoint {
    experiment: Experiment,
    snapshot: Snapshot,
    /// How many deeds it contains.
    deeds: usize,
}

#[derive(Default)]
pub(super) struct History {
    /// Each with the number of steps before it. Those after `done` lie in the future, and happen again on the way there.
    deeds: Vec<(u64, Deed)>,
    done: usize,
    /// In order of time.
    checkpoints: Vec<Checkpoint>,
    furthest: u64,
}

impl History {
    pub fn can_undo(&self) -> bool {
        self.last_undoable().is_some()
    }

    fn last_undoable(&self) -> Option<usize> {
        self.deeds[..self.done].iter().rposition(|it| !matches!(it.1, Deed::Ask(_)))
    }

    /// Whether there are deeds that have yet to happen again.
    pub fn has_future(&self) -> bool {
        self.done < self.deeds.len()
    }

    pub fn span(&self) -> (u64, u64) {
        (self.checkpoints.first().map_or(0, |it| it.snapshot.steps()), self.furthest)
    }

    /// For a run that starts anew, in which the deeds are to happen again.
    pub fn replayed(&mut self) {
        *self = Self { deeds: core::mem::take(&mut self.deeds), ..default() };
    }

    /// Removes each change so far to a parameter of all instances, and gives its model, name and value.
    pub fn take_settings(&mut self) -> Vec<(Name, Name, Value)> {
        let mut settings = Vec::new();
        for (step, deed) in core::mem::take(&mut self.deeds) {
            match deed {
                Deed::Act(Action::Set { model, name, value, instance: None, .. })
                    if settings.len() + self.deeds.len() < self.done =>
                {
                    settings.push((model, name, value))
                }
                deed => self.deeds.push((step, deed)),
            }
        }
        self.done -= settings.len();
        settings
    }

    /// Whether something was done since the last step.
    pub fn has_fresh_deed(&self, steps: u64) -> bool {
        self.last_undoable().is_some_and(|it| self.deeds[it].0 == steps)
    }

    fn forget_future(&mut self, steps: u64) {
        self.deeds.truncate(self.done);
        self.forget_checkpoints(steps);
        self.furthest = steps;
    }

    fn forget_checkpoints(&mut self, after: u64) {
        self.checkpoints.retain(|it| it.deeds <= self.done && it.snapshot.steps() <= after);
    }
}

fn history(world: &mut World) -> &mut History {
    &mut world.resource_mut::<Session>().into_inner().history
}

fn steps(world: &World) -> u64 {
    world.get_resource().map_or(0, Simulation::steps)
}

pub(super) fn keep_up(world: &mut World) {
    let (steps, history) = (steps(world), history(world));
    history.furthest = history.furthest.max(steps);
    if history.checkpoints.last().is_none_or(|it| steps >= it.snapshot.steps() + SPACING) {
        keep_checkpoint(world);
    }
}

fn keep_checkpoint(world: &mut World) {
    let Ok(snapshot) = Simulation::snapshot(world) else { return };
    let (experiment, history) =
        (world.resource::<Simulation>().experiment().clone(), history(world));
    let (all, now) = (&mut history.checkpoints, snapshot.steps());
    all.push(Checkpoint { experiment, snapshot, deeds: history.done });
    if all.len() > MOST_CHECKPOINTS {
        // The one that leaves the smallest gap for its age, so the recent past stays close at hand.
        let loss = |&at: &usize| {
            1000 * (all[at + 1].snapshot.steps() - all[at - 1].snapshot.steps() + 1)
                / (now - all[at].snapshot.steps() + 1)
        };
        (1..all.len() - 1).min_by_key(loss).map(|at| all.remove(at));
    }
}

fn perform(world: &mut World, deed: &Deed) -> Result<(), ScenarioError> {
    match deed {
        Deed::Act(action) | Deed::Ask(action) => Simulation::play(world, action.clone()),
        Deed::Introduce(bundled) => Simulation::add_model(world, *bundled),
    }
}

/// A new deed replaces whatever future was known.
pub(super) fn commit(world: &mut World, deed: Deed) -> Result<(), ScenarioError> {
    let steps = steps(world);
    // So that undoing it needs no step to be made again.
    if history(world).checkpoints.last().is_none_or(|it| it.snapshot.steps() < steps) {
        keep_checkpoint(world);
    }
    perform(world, &deed)?;
    let Session { history, has_unsaved_play, .. } = world.resource_mut::<Session>().into_inner();
    if matches!(deed, Deed::Ask(_)) {
        history.forget_checkpoints(steps);
    } else {
        history.forget_future(steps);
        *has_unsaved_play = true;
    }
    history.deeds.insert(history.done, (steps, deed));
    history.done += 1;
    Ok(())
}

/// Removes the deed that was committed just now.
pub(super) fn take_back(world: &mut World) -> Result<(), ScenarioError> {
    let (steps, history) = (steps(world), history(world));
    let Some(last) = history.done.checked_sub(1) else { return Ok(()) };
    history.deeds.remove(last);
    history.done = last;
    history.forget_checkpoints(steps);
    world.resource_mut::<Session>().target = Some(steps);
    restore(world, steps)
}

/// Does a deed again whose time has come, and returns whether there was one.
pub(super) fn replay_next(world: &mut World) -> bool {
    let (steps, history) = (steps(world), history(world));
    let Some((_, deed)) = history.deeds.get(history.done).filter(|it| it.0 <= steps).cloned()
    else {
        return false;
    };
    history.done += 1;
    // The model may have been edited since.
    if let Err(error) = perform(world, &deed) {
        world.resource::<Session>().transcript.say(
            super::Voice::Error,
            &format!("An action of step {steps} no longer works: {}", error.summary()),
        );
    }
    true
}

pub(super) fn seek(world: &mut World, step: u64) -> Result<(), ScenarioError> {
    let now = steps(world);
    let is_nearer =
        history(world).checkpoints.iter().any(|it| (now + 1..=step).contains(&it.snapshot.steps()));
    if step < now || is_nearer {
        restore(world, step)?;
    }
    let mut session = world.resource_mut::<Session>();
    (session.target, session.is_playing) = (Some(step), false);
    Ok(())
}

/// Goes back to the moment before the last action.
pub(super) fn undo(world: &mut World) -> Result<(), ScenarioError> {
    let history = history(world);
    let Some(last) = history.last_undoable() else { return Ok(()) };
    let step = history.deeds[last].0;
    let introductions = history.deeds[..last]
        .iter()
        .rev()
        .take_while(|it| matches!(it, (at, Deed::Introduce(_)) if *at == step));
    history.done = last - introductions.count();
    history.forget_future(step);
    restore(world, step)?;
    seek(world, step)
}

/// From the last checkpoint that is not later than a step.
fn restore(world: &mut World, step: u64) -> Result<(), ScenarioError> {
    let Session { history, setup, .. } = world.resource_mut::<Session>().into_inner();
    let (all, setup) = (core::mem::take(&mut history.checkpoints), setup.clone());
    let found = all.iter().rfind(|it| it.snapshot.steps() <= step).or(all.first());
    let restored = found
        .map(|it| it.experiment.clone().resume(world, &it.snapshot, setup).map(|()| it.deeds))
        .transpose();
    let history = self::history(world);
    history.checkpoints = all;
    history.done = restored?.unwrap_or(history.done);
    clear_debris(world);
    Ok(())
}

pub(super) fn clear_debris(world: &mut World) {
    let fallen: Vec<Entity> = world.query_filtered::<Entity, With<Debris>>().iter(world).collect();
    fallen.into_iter().for_each(|it| _ = world.despawn(it));
}
