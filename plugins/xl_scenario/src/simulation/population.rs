//! Births, deaths and moves, and the calls that go with them.

use std::time::Instant;

use bevy_ecs::prelude::*;
use bevy_math::DVec2;
use xl_graph::{Graph, RandomStream};
use xl_lang::{Habitat, Model, ModelFailed, ModelMut, Request, Resident, RunError, Snippet};
use xl_ode::{
    Integration,
    solver::{Solver, Tolerance},
};

use super::{Failures, Simulation, first_light, is_sound, residents, scenery};
use crate::{
    Failure, Place, ScenarioError,
    format::Variation,
    placement::{self, Site},
};

pub(super) enum Job {
    Request(Request),
    /// Code of an instance, and whether it has begun.
    Code(Entity, Code, bool),
}

pub(super) enum Code {
    Start,
    Call(String),
    Run(Snippet),
}

/// A seed for something that has a name, which stays the same when others come and go.
fn seed_for(seed: i64, name: &str) -> i64 {
    RandomStream::mix_seed(seed, crc32fast::hash(name.as_bytes()).into())
}

impl Variation {
    fn draw(&self, seed: i64, birth: u64) -> String {
        let random = RandomStream::new(seed);
        match *self {
            Self::Uniform(low, high) => (low + (high - low) * random.unit_f64()).to_string(),
            Self::Normal(mean, deviation) => {
                (mean + deviation * random.standard_normal()).to_string()
            }
            Self::Whole(low, high) => (i64::from(low)
                + (random.unit_f64() * (f64::from(high) - f64::from(low) + 1.0)) as i64)
                .to_string(),
            Self::OneOf(ref values) => {
                values[random.below(values.len() as u32) as usize].to_string()
            }
            Self::InTurn(ref values) => values[birth as usize % values.len()].to_string(),
        }
    }
}

impl Simulation {
    /// Does the jobs, and those that they ask for, until the deadline. Returns whether all are done.
    pub(super) fn settle(&mut self, world: &mut World, deadline: Option<Instant>) -> bool {
        /// An `init` that sows, or neighbours that call each other back, could go on for ever.
        const MOST_ROUNDS: u32 = 1000;
        if deadline.is_none() {
            ModelMut::start_together(world, &self.next_starts(world));
        }
        loop {
            while let Some(job) = self.jobs.pop_front() {
                match job {
                    Job::Request(request) => self.grant(world, request),
                    Job::Code(root, code, has_begun)
                        if !self.run(world, root, &code, has_begun, deadline) =>
                    {
                        self.jobs.push_front(Job::Code(root, code, true));
                        return false;
                    }
                    Job::Code(..) => {}
                }
                if !self.jobs.is_empty() && deadline.is_some_and(|it| Instant::now() >= it) {
                    return false;
                }
            }
            let requests = world.resource_mut::<Habitat>().take_requests();
            if requests.is_empty() {
                break;
            }
            self.rounds += 1;
            if self.rounds > MOST_ROUNDS {
                self.fail(world, "instances go on sowing or calling each other within one step; does an `init` always sow?");
                break;
            }
            self.jobs.extend(requests.into_iter().map(Job::Request));
        }
        self.rounds = 0;
        if core::mem::take(&mut self.is_new) {
            first_light(world);
            self.progress.stop_reason = all_have_stopped(world);
        }
        true
    }

    /// The instances that the next jobs start. Rules in Rust sow between one start and the next, and so end the list.
    fn next_starts(&self, world: &World) -> Vec<Entity> {
        let start = |job: &Job| match *job {
            Job::Code(root, Code::Start, false) => self.experiment.programs
                [self.species_of(world, root)?]
            .rules
            .is_none()
            .then_some(root),
            _ => None,
        };
        self.jobs.iter().map_while(start).collect()
    }

    /// Returns whether the code has ended.
    fn run(
        &self,
        world: &mut World,
        root: Entity,
        code: &Code,
        has_begun: bool,
        deadline: Option<Instant>,
    ) -> bool {
        let is_sound = is_sound(world, root);
        let Some(mut model) = ModelMut::new(world, root).filter(|_| is_sound) else { return true };
        let begun = match code {
            _ if has_begun => Ok(()),
            Code::Start => model.begin_start(),
            Code::Call(method) => model.begin_call(method),
            Code::Run(snippet) => model.begin_snippet(snippet),
        };
        match begun.and_then(|()| model.resume_until(deadline)) {
            Ok(false) => return false,
            Ok(true) => {
                let rules = self
                    .species_of(world, root)
                    .and_then(|at| self.experiment.programs[at].rules.as_ref());
                let work = rules.and_then(|rules| match code {
                    Code::Start => Some(&rules.sow),
                    Code::Call(method) => rules.methods.get(method),
                    Code::Run(_) => None,
                });
                work.into_iter().for_each(|work| work(&mut world.entity_mut(root)));
            }
            Err(error) => ModelFailed::report(world, root, error),
        }
        true
    }

    fn grant(&mut self, world: &mut World, request: Request) {
        match request {
            Request::Sow { species, place, values } => {
                let habitat: &Habitat = world.resource();
                let is_on_ground = place.is_finite()
                    && habitat.terrain.as_ref().is_none_or(|it| it.clamp(place) == place);
                if habitat.residents().len() >= self.setup.max_instances {
                    self.jobs.retain(|it| !matches!(it, Job::Request(Request::Sow { .. })));
                    let limit = self.setup.max_instances;
                    return self.fail(world, &format!("`{species}` would take the scenario past its limit of {limit} instances; let fewer seeds grow, or raise the limit (`--max-instances`)"));
                }
                let born =
                    self.experiment.find(&(*species).into()).and_then(|at| match is_on_ground {
                        true => self
                            .give_birth(world, at, Site { place, heading: None, values })
                            .map(Some),
                        false => Ok(None),
                    });
                match born {
                    Ok(root) => root
                        .into_iter()
                        .for_each(|it| self.jobs.push_front(Job::Code(it, Code::Start, false))),
                    Err(error) => self.fail(world, &error.to_string()),
                }
            }
            Request::Remove(root) if world.get::<Resident>(root).is_some() => {
                _ = world.try_despawn(root)
            }
            Request::Move { root, place, heading } if place.is_finite() => {
                relocate(world, root, Some(place), heading)
            }
            Request::Call { root, method } => {
                self.jobs.push_front(Job::Code(root, Code::Call(method), false))
            }
            _ => {}
        }
    }

    /// Notes a fault that is no instance's own.
    pub(super) fn fail(&self, world: &mut World, message: &str) {
        log::error!("{message}");
        let failure =
            Failure { step: self.steps() + 1, instance: None, error: RunError::plain(message) };
        world.resource_mut::<Failures>().0.push(failure);
    }

    pub(super) fn species_of(&self, world: &World, root: Entity) -> Option<usize> {
        let resident = world.get::<Resident>(root)?;
        self.scenario().models().position(|it| *it == *resident.species)
    }

    fn births(&self, species: usize) -> u64 {
        self.progress
            .births
            .get(&*self.scenario().definition.models[species].name)
            .copied()
            .unwrap_or(0)
    }

    /// The seed of the next instance of a model.
    fn next_seed(&self, species: usize) -> i64 {
        let definition = &self.scenario().definition;
        RandomStream::mix_seed(
            seed_for(definition.seed, &definition.models[species].name),
            self.births(species),
        )
    }

    pub(super) fn sow(
        &mut self,
        world: &mut World,
        species: usize,
        place: &Place,
        values: &[(String, String)],
    ) -> Result<(), ScenarioError> {
        let habitat: &Habitat = world.resource();
        let (seed, room) = (
            seed_for(self.next_seed(species), "place"),
            self.setup.max_instances.saturating_sub(habitat.residents().len()),
        );
        for mut site in placement::sites(&self.experiment, species, place, habitat, seed, room)? {
            site.values.splice(..0, values.iter().cloned());
            let root = self.give_birth(world, species, site)?;
            self.jobs.push_back(Job::Code(root, Code::Start, false));
        }
        Ok(())
    }

    fn give_birth(
        &mut self,
        world: &mut World,
        at: usize,
        site: Site,
    ) -> Result<Entity, ScenarioError> {
        let (scenario, seed, birth) = (self.scenario(), self.next_seed(at), self.births(at));
        let species = &scenario.definition.models[at];
        let (mut model, mut graph) = (self.model(at), Graph::seeded(seed));
        if birth == 0 && (species.seed.is_some() || scenario.is_lone_model() && at == 0) {
            graph = Graph::seeded(0);
            model = species.seed.into_iter().fold(model, Model::with_seed);
        }
        let fixed = species.set.iter().map(|(name, value)| (name.to_string(), value.to_string()));
        let varied = species
            .vary
            .iter()
            .map(|(name, it)| (name.to_string(), it.draw(seed_for(seed, name), birth)));
        let later = self.progress.values.get(&*species.name).into_iter().flatten().cloned();
        for (name, value) in fixed.chain(varied).chain(later).chain(site.values) {
            model = model
                .with_value(&name, value)
                .map_err(|error| ScenarioError::Plain(error.to_string()))?;
        }
        let mut resident = Resident::new(self.progress.last_id + 1, &*species.name, site.place);
        let turned = || {
            if species.turn {
                360.0 * RandomStream::new(seed_for(seed, "heading")).unit_f64()
            } else {
                0.0
            }
        };
        (resident.heading, resident.born) = (site.heading.unwrap_or_else(turned), self.steps());

        self.progress.births.insert(resident.species.to_string(), birth + 1);
        self.progress.last_id = resident.id;
        Ok(self.spawn(world, resident, model, graph))
    }

    /// One that has not started, with no parameter set.
    pub(super) fn model(&self, species: usize) -> Model {
        let (program, time) = (&self.experiment.programs[species], self.scenario().definition.time);
        let mut model = Model::new(&program.script)
            .with_texts(crate::Bundled::model_files())
            .with_limits(self.setup.limits)
            .with_native_code(self.setup.native_code)
            .with_profile(self.setup.profile)
            .with_arguments(self.setup.arguments.clone())
            .with_headless_start(self.setup.is_headless)
            .with_output(self.setup.output.clone());
        model.method = self.experiment.step_method(species).map(Into::into);
        match time {
            Some(time) if program.awaits_integration => model.with_integration(time.step),
            _ => model,
        }
        .with_solver(self.solver())
    }

    fn solver(&self) -> Solver {
        let time = self.scenario().definition.time.unwrap_or_default();
        Solver::new(time.solver).with_tolerance(Tolerance::new(time.tolerance, time.tolerance))
    }

    pub(super) fn spawn(
        &self,
        world: &mut World,
        resident: Resident,
        model: Model,
        mut graph: Graph,
    ) -> Entity {
        graph.node_limit = self.setup.max_nodes;
        let mut files = self.setup.files.clone();
        if let Some(output) =
            files.output.as_mut().filter(|_| !self.scenario().is_lone_model() || resident.id > 1)
        {
            output.push(format!(
                "{}-{}",
                resident.species.replace(|it: char| !it.is_alphanumeric(), "_"),
                resident.id
            ));
        }
        let model = model.with_file_access(files);
        let transform = scenery::transform(world.resource(), resident.place, resident.heading);
        let integration = Integration::by(self.scenario().definition.time.unwrap_or_default().step)
            .with(self.solver());
        world.spawn((graph, model, resident, transform, integration)).id()
    }
}

/// Without a new place it only follows the ground.
pub(super) fn relocate(
    world: &mut World,
    root: Entity,
    place: Option<DVec2>,
    heading: Option<f64>,
) {
    let Some(mut resident) = world.get::<Resident>(root).cloned() else { return };
    let (habitat, place): (&Habitat, _) = (world.resource(), place.unwrap_or(resident.place));
    resident.place = habitat.terrain.as_ref().map_or(place, |it| it.clamp(place));
    resident.heading = heading.unwrap_or(resident.heading);
    let transform = scenery::transform(habitat, resident.place, resident.heading);
    world.entity_mut(root).insert((resident, transform));
}

pub(super) fn all_have_stopped(world: &World) -> Option<String> {
    let mut roots = world.resource::<Habitat>().residents().peekable();
    let all = roots.peek().is_some()
        && roots.all(|root| world.get::<Model>(root).is_some_and(Model::has_stopped));
    all.then(|| "every instance has called `stop()`".into())
}

/// Those of a model, or of all, oldest first; or just the one with this number.
pub(super) fn chosen(world: &World, model: Option<&str>, instance: Option<u64>) -> Vec<Entity> {
    let mut roots = instance.map_or_else(
        || residents(world),
        |id| Vec::from_iter(world.resource::<Habitat>().resident(id)),
    );
    roots.retain(|&root| {
        model.is_none_or(|name| world.get::<Resident>(root).is_some_and(|it| *it.species == *name))
    });
    roots
}
