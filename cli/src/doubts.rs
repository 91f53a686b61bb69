//! Tells of what the user has given that has no effect.
//!
//! What shows only in a run goes to the log, which says it once for a whole sweep.

use std::collections::BTreeSet;

use bevy_ecs::world::World;
use xl_lang::{Habitat, Model, Report, Resident};
use xl_scenario::{Action, Experiment, Simulation};

use crate::failure::tell;

/// The warnings about an input that has yet to be given its course.
pub fn of_input(experiment: &Experiment, is_snapshot: bool, steps: Option<u64>) -> Report {
    let mut messages = experiment.warnings().messages().to_vec();
    // A snapshot's steps are those of the command that made it.
    if !is_snapshot {
        messages.extend(experiment.timeline_warnings(steps));
    }
    messages.into_iter().collect()
}

pub fn tell_of_input(experiment: &Experiment, is_snapshot: bool, steps: Option<u64>) {
    let report = of_input(experiment, is_snapshot, steps);
    if !report.messages().is_empty() {
        tell(&report);
    }
}

pub fn tell_of_rival_methods(experiment: &Experiment) {
    for line in BTreeSet::from_iter(experiment.rival_methods()) {
        tell(&format_args!("note: {line}"));
    }
}

/// For just after the start, with the names and values of `--set`.
pub fn warn_of_lost_settings<'a>(
    world: &World,
    settings: impl Iterator<Item = (&'a str, &'a str)>,
) {
    let experiment = world.resource::<Simulation>().experiment();
    for action in
        settings.filter_map(|(name, value)| experiment.setting(name, value).ok()).flatten()
    {
        let Action::Set { model, name, .. } = action else { continue };
        let lost = world.resource::<Habitat>().residents().find_map(|root| {
            world.get::<Resident>(root).filter(|it| *it.species == *model)?;
            world.get::<Model>(root).filter(|it| it.failure().is_none())?.lost_setting(&name)
        });
        if let Some(place) = lost {
            log::warn!(
                "{place}: `{name}` was set, but the model changes it as it starts; give it its value where it is declared, and not in `init`"
            );
        }
    }
}

/// For the end of a run.
pub fn warn_of_unread_values(world: &World) {
    let simulation = world.resource::<Simulation>();
    if simulation.steps() > 0 {
        for line in simulation.experiment().unread_values(world.resource()) {
            log::warn!("{line}");
        }
    }
}
