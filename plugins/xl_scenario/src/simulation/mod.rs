//! A scenario while it runs.

mod actions;
mod plugin;
mod population;
mod records;
mod saving;
mod scenery;
mod setup;

use std::collections::{BTreeMap, VecDeque};

use bevy_ecs::prelude::*;
use bevy_math::{DAffine3, DVec3};
pub use plugin::{ScenarioEnded, ScenarioPlugin};
use population::Job;
pub(crate) use saving::State;
use scenery::Scenery;
use serde::{Deserialize, Serialize};
pub use setup::Setup;
use xl_graph::{GraphView, Growth, GrowthTick};
use xl_lang::{Habitat, Model, ModelFailed, ModelMut, Resident, Snippet};
use xl_light::{Sun, WorldLight};
use xl_turtle::Scene;

use crate::{
    Experiment, Failure, Scenario, ScenarioError, Structure, format::SunCourse,
    surroundings::Weather,
};

/// The scenario that a world runs. [`Experiment::start`] inserts it, and each tick of
/// [`Growth`] is one of its steps.
///
/// Its instances are the entities with a [`Resident`]. The [`Habitat`] lists them.
#[derive(Resource)]
pub struct Simulation {
    experiment: Experiment,
    setup: Setup,
    progress: Progress,
    weather: Weather,
    /// The expression of each record.
    expressions: Vec<Snippet>,
    scenery: Scenery,
    /// What is to be done before anything else happens.
    jobs: VecDeque<Job>,
    /// How often jobs have asked for further ones since there were last none.
    rounds: u32,
    /// Whether the instances of the start have yet to see light.
    is_new: bool,
}

/// What has happened so far, beside the state of the instances.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
struct Progress {
    steps: u64,
    /// How many of the actions that are due before the next step are done.
    actions_done: usize,
    /// The last number that an instance or a structure was given.
    last_id: u64,
    /// By model: how many instances it has had, and what the timeline has set.
    births: BTreeMap<String, u64>,
    values: BTreeMap<String, Vec<(String, String)>>,
    environment: BTreeMap<String, f64>,
    sun: Option<SunCourse>,
    structures: Vec<(u64, Structure)>,
    /// A row for each step.
    records: Vec<f64>,
    stop_reason: Option<String>,
}

/// Apart from the simulation, which is out of the world while its models run.
#[derive(Resource, Default)]
struct Failures(Vec<Failure>);

impl Experiment {
    /// Makes the terrain and sows the models, in place of any simulation that the world has.
    ///
    /// The instances start in the next frames or tick, or at once with [`Simulation::finish_work`].
    pub fn start(self, world: &mut World, setup: Setup) -> Result<(), ScenarioError> {
        let sun = self.scenario.definition.light.as_ref().and_then(|it| it.sun);
        let mut simulation =
            Simulation::new(world, self, setup, Progress { sun, ..Progress::default() }, None)?;
        let models = simulation.scenario().definition.models.clone();
        let sown = models
            .iter()
            .enumerate()
            .try_for_each(|(at, it)| simulation.sow(world, at, &it.place, &[]));
        simulation.is_new = true;
        simulation.install(world, sown)
    }
}

impl Simulation {
    fn new(
        world: &mut World,
        experiment: Experiment,
        setup: Setup,
        progress: Progress,
        terrain: Option<xl_turtle::Terrain>,
    ) -> Result<Self, ScenarioError> {
        experiment.check()?;
        let scenario = &experiment.scenario;
        let built = scenario
            .definition
            .terrain
            .as_ref()
            .filter(|_| terrain.is_none())
            .map(|it| crate::terrain::build(scenario, it));
        let (terrain, weather) = (terrain.or(built.transpose()?), Weather::read(scenario)?);
        let plot = crate::surroundings::plot(scenario, terrain.as_ref())?;
        let expressions =
            scenario.definition.record.iter().map(|it| scenario.expression(it)).collect();

        Self::clear(world);
        let mut habitat = Habitat::default();
        experiment.scripts().for_each(|(name, script)| habitat.add_species(name, script));
        habitat.terrain = terrain;
        habitat.doubted =
            experiment.unnamed_values().map(|it| (it.to_string(), false.into())).collect();
        world.insert_resource(habitat);
        world.insert_resource(Failures::default());
        let scenery = Scenery::new(world, scenario.definition.light.as_ref(), plot);
        let jobs = VecDeque::new();
        let mut simulation = Self {
            experiment,
            setup,
            progress,
            weather,
            expressions,
            scenery,
            jobs,
            rounds: 0,
            is_new: false,
        };
        simulation.update_surroundings(world);
        Ok(simulation)
    }

    /// Leaves the world with this simulation or, after a fault, with nothing of it.
    fn install(
        self,
        world: &mut World,
        outcome: Result<(), ScenarioError>,
    ) -> Result<(), ScenarioError> {
        world.insert_resource(self);
        outcome.inspect_err(|_| Self::clear(world))
    }

    /// Despawns all that belongs to the world's simulation, if it has one, and removes that.
    pub fn clear(world: &mut World) {
        let Some(simulation) = world.remove_resource::<Self>() else { return };
        let residents = world.remove_resource::<Habitat>().map(|it| Vec::from_iter(it.residents()));
        residents.into_iter().flatten().for_each(|root| _ = world.try_despawn(root));
        simulation.scenery.despawn(world);
        // The rest of a tick that was cut short must not count as a step of the next simulation.
        if world.resource::<GrowthTick>().is_postponed() {
            world.run_schedule(Growth);
        }
    }

    /// What it runs, with all that was [played](Self::play) in its timeline.
    pub fn scenario(&self) -> &Scenario {
        &self.experiment.scenario
    }

    /// The same, with its scripts.
    pub fn experiment(&self) -> &Experiment {
        &self.experiment
    }

    /// How many steps it has made.
    pub fn steps(&self) -> u64 {
        self.progress.steps
    }

    /// Why it has ended before its last step: a condition of `stop` holds, or all instances have called `stop()`.
    pub fn stop_reason(&self) -> Option<&str> {
        self.progress.stop_reason.as_deref()
    }

    /// Whether it has made all its steps, or has a reason to stop. Further ticks make further steps all the same.
    pub fn is_over(&self) -> bool {
        self.stop_reason().is_some() || self.scenario().steps().is_some_and(|it| self.steps() >= it)
    }

    /// Whether instances are still starting, or still doing what an action has asked of them.
    pub fn is_busy(&self) -> bool {
        self.is_new || !self.jobs.is_empty()
    }

    /// The values of the scenario's [records](Scenario::records) after each step. A mean of nothing is NaN.
    pub fn records(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        let width = self.expressions.len();
        (0..self.steps() as usize).map(move |row| {
            self.progress.records.get(row * width..(row + 1) * width).unwrap_or_default()
        })
    }

    /// The sun of the coming step; at noon if the light is the mean of a day.
    pub fn sun(&self) -> Option<Sun> {
        self.progress.sun.map(|it| it.at(self.steps() + 1))
    }

    /// Completes a tick that was cut short, and all that the simulation [is busy](Self::is_busy) with.
    pub fn finish_work(world: &mut World) {
        if world.resource::<GrowthTick>().is_postponed() {
            world.run_schedule(Growth);
        }
        world.try_resource_scope(|world, mut simulation: Mut<Self>| simulation.settle(world, None));
    }

    /// Hands over the faults since the last call.
    pub fn take_failures(world: &mut World) -> Vec<Failure> {
        world
            .get_resource_mut::<Failures>()
            .map(|mut it| core::mem::take(&mut it.0))
            .unwrap_or_default()
    }

    /// All that there is to see, with z up: the instances, the terrain and what was built, under the scenario's light.
    pub fn scene(world: &mut World) -> Scene {
        draw_residents(world);
        let mut scene = Scene::default();
        let Some((simulation, habitat)) =
            world.get_resource::<Self>().zip(world.get_resource::<Habitat>())
        else {
            return scene;
        };
        for (graph, placement) in habitat
            .residents()
            .filter_map(|root| GraphView::new(world, root).zip(Self::placement(world, root)))
        {
            scene.add_graph(graph, placement);
        }
        simulation.scenery.add_to(&mut scene, world, &simulation.progress.structures);
        scene
    }

    /// From the model space of an instance to that of the scenario.
    pub fn placement(world: &World, root: Entity) -> Option<DAffine3> {
        let (resident, habitat) =
            world.get::<Resident>(root).zip(world.get_resource::<Habitat>())?;
        Some(standing(habitat, resident.place, resident.heading))
    }
}

fn standing(habitat: &Habitat, place: bevy_math::DVec2, heading: f64) -> DAffine3 {
    let foot: DVec3 = place.extend(habitat.height(place));
    DAffine3::from_translation(foot) * DAffine3::from_rotation_z(heading.to_radians())
}

fn residents(world: &World) -> Vec<Entity> {
    world.get_resource::<Habitat>().map(|it| it.residents().collect()).unwrap_or_default()
}

fn is_sound(world: &World, root: Entity) -> bool {
    world.get::<Model>(root).is_some_and(|it| it.failure().is_none())
}

/// Also those that have not run, whose looks may follow a field or the scenario.
fn draw_residents(world: &mut World) {
    for root in residents(world) {
        if is_sound(world, root)
            && let Some(Err(error)) = ModelMut::new(world, root).map(|mut it| it.update_geometry())
        {
            ModelFailed::report(world, root, error);
        }
    }
}

fn first_light(world: &mut World) {
    if world.contains_resource::<WorldLight>() {
        ModelMut::update_all_geometry(world);
        xl_light::trace_light(world);
    }
}
