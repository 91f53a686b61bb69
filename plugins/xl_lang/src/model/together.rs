//! Runs the rules and the records of separate plants on separate threads.

use std::sync::Arc;

use bevy_ecs::prelude::*;
use xl_compiler::program::FunctionId;
use xl_graph::{Graph, dynamic::side_by_side};
use xl_light::LightThreads;

use super::{Instance, Model, ModelFailed, ModelMut, instance::Calls};
use crate::{RunError, Snippet, link::Linked, machine::Machine};

/// An instance while it is out of its [`Model`].
struct Lent {
    program: Arc<Linked>,
    instance: Box<Instance>,
}

impl Model {
    /// Whether its step can neither see another plant nor be seen by one before the derivation.
    pub(super) fn keeps_to_itself(&self, world: &World) -> bool {
        let method = self.method.as_ref().and_then(|it| self.script.method(it).ok());
        method.is_some_and(|it| self.can_run_apart(world, it))
    }

    fn can_run_apart(&self, world: &World, function: FunctionId) -> bool {
        let program = &self.script.program;
        let is_ready = program.world == world.id() && !self.is_busy() && self.failure().is_none();
        is_ready && !program.reaches_stage(function)
    }
}

impl ModelMut<'_> {
    /// What [`evaluate`](Self::evaluate) gives for each of these roots that has a model.
    #[doc(hidden)] // For `xl_scenario`.
    pub fn evaluate_all(
        world: &mut World,
        roots: &[Entity],
        snippet: &Snippet,
    ) -> Vec<(Entity, Result<f64, RunError>)> {
        /// Fewer are soon looked at by one thread.
        const LEAST_NODES: usize = 10_000;

        let apart = |&root: &Entity| {
            let model = world.get::<Model>(root).filter(|it| it.has_started())?;
            model.script.snippet(snippet).ok().filter(|&it| model.can_run_apart(world, it))
        };
        let nodes = roots.iter().filter_map(|&it| world.get(it)).map(Graph::node_count);
        let threads = LightThreads::of(world).count().min(roots.len());
        let pays = threads > 1 && nodes.sum::<usize>() >= LEAST_NODES;
        let Some(functions) =
            pays.then(|| roots.iter().map(apart).collect::<Option<Vec<_>>>()).flatten()
        else {
            let evaluate =
                |&root: &Entity| Some((root, ModelMut::new(world, root)?.evaluate(snippet)));
            return roots.iter().filter_map(evaluate).collect();
        };
        let lend = |(&root, function)| Some((root, (lend(world, root)?, function, Ok(0.0))));
        let mut plants: Vec<_> = roots.iter().zip(functions).filter_map(lend).collect();
        // SAFETY: as in `run_together`.
        unsafe {
            side_by_side(
                world,
                threads,
                &mut plants,
                |graph, (Lent { program, instance }, function, value)| {
                    instance.state.refuel();
                    *value =
                        instance.work(program, graph, |machine, _| machine.evaluate(*function));
                },
            );
        }
        let give_back = |(root, (Lent { instance, .. }, _, value))| {
            instance.give_back(world, root);
            (root, value)
        };
        plants.into_iter().map(give_back).collect()
    }
}

/// Runs what `begin` prepares in each model, all of which [keep to themselves](Model::keeps_to_itself).
pub(super) fn run_together(
    world: &mut World,
    roots: &[Entity],
    threads: usize,
    begin: fn(&mut ModelMut) -> Result<(), RunError>,
) {
    let mut plants = Vec::with_capacity(roots.len());
    for &root in roots {
        match ModelMut::new(world, root).map(|mut it| begin(&mut it)) {
            Some(Err(error)) => ModelFailed::report(world, root, error),
            _ => plants.extend(lend(world, root).map(|it| (root, it))),
        }
    }
    // SAFETY: each instance was lent once, and refers only to nodes of its own graph. Other plants are
    // reached through stages alone.
    unsafe {
        side_by_side(world, threads, &mut plants, |graph, Lent { program, instance }| {
            let run = |machine: &mut Machine, calls: Calls| calls.run(machine, u64::MAX, || true);
            _ = instance.work(program, graph, run);
        });
    }
    let mut failures = Vec::new();
    for (root, Lent { instance, .. }) in plants {
        failures.extend(instance.failure.clone().map(|error| (root, error)));
        instance.give_back(world, root);
    }
    failures.into_iter().for_each(|(root, error)| ModelFailed::report(world, root, error));
}

fn lend(world: &mut World, root: Entity) -> Option<Lent> {
    let mut model = world.get_mut::<Model>(root)?;
    let (program, mut instance) = (model.script.program.clone(), model.instance.take()?);
    instance.state.fetch_frames(world, root);
    Some(Lent { program, instance })
}
