//! Runs the steps and the records of separate plants on separate threads.

use std::sync::Arc;

use bevy_ecs::prelude::*;
use xl_compiler::program::FunctionId;
use xl_graph::{
    Graph,
    dynamic::{Errand, GraphMut, is_watched, side_by_side},
};
use xl_light::LightThreads;

use super::{Instance, Model, ModelFailed, ModelMut, draw_models, phase::Phase, stand_in::StandIn};
use crate::{RunError, Snippet, library::Stage, link::Linked};

/// A shorter run of plants that keep apart, among others that do not, is not worth sharing.
const LEAST_TOGETHER: usize = 8;

/// An instance while it is out of its [`Model`].
struct Lent {
    program: Arc<Linked>,
    instance: Box<Instance>,
    /// What to evaluate in place of its tasks, and the value.
    record: Option<(FunctionId, f64)>,
    stand_in: Option<Arc<StandIn>>,
}

impl Lent {
    fn show_outcome(&self) {
        self.stand_in.iter().for_each(|it| it.finish(&self.program, &self.instance.state));
    }
}

impl Errand for Lent {
    fn advance(&mut self, graph: &mut GraphMut) -> bool {
        let Self { program, instance, record, .. } = self;
        let outcome = instance.work(program, graph, |machine, calls| match record {
            None => calls.run(machine, u64::MAX, || true),
            Some((function, value)) => {
                machine.state.refuel();
                *value = machine.evaluate(*function)?;
                Ok(true)
            }
        });
        let is_done = outcome.unwrap_or(true);
        if is_done {
            self.show_outcome();
        }
        is_done
    }

    fn close(&mut self, world: &mut World, root: Entity) {
        self.show_outcome();
        if self.instance.state.has_kept_back()
            && let Some(mut graph) = GraphMut::new(world, root)
        {
            _ = self.instance.work(&self.program, &mut graph, |machine, _| machine.take_turn());
        }
    }
}

/// Whether the plants of a world may run on several threads.
pub(super) fn can_share(world: &World) -> bool {
    LightThreads::of(world).count() > 1 && !is_watched(world)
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
            // It cannot break off for a stage, and may run in a world that is watched.
            let is_plain = |&it: &FunctionId| model.script.program.reach(it).is_none();
            model
                .script
                .snippet(snippet)
                .ok()
                .filter(|it| is_plain(it) && model.can_run_apart(world, None))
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
        let lend = |(&root, function)| lend(world, root, Some((function, 0.0)));
        let plants = roots.iter().zip(functions).filter_map(lend).collect();
        run_lent(world, plants)
    }

    /// Updates the geometry of each model that has run since that was last done.
    #[doc(hidden)] // For `xl_scenario`.
    pub fn update_all_geometry(world: &mut World) {
        draw_models(world, None, can_share(world));
    }

    /// Starts as many of the first of these models as can run at once.
    #[doc(hidden)] // For `xl_scenario`.
    pub fn start_together(world: &mut World, roots: &[Entity]) {
        if can_share(world) {
            run_together(world, roots.iter().copied(), Phase::Start);
        }
    }
}

/// Runs a phase in those of the first models that keep apart, if that is worth it. Returns their number.
pub(super) fn run_together(
    world: &mut World,
    roots: impl ExactSizeIterator<Item = Entity>,
    phase: Phase,
) -> usize {
    let least = LEAST_TOGETHER.min(roots.len()).max(2);
    let mut furthest = None;
    let is_apart = |&root: &Entity| {
        let model =
            world.get::<Model>(root).filter(|it| it.has_started() != (phase == Phase::Start));
        model.is_some_and(|model| {
            let reach = phase.reach(model);
            furthest = furthest.max(reach);
            model.can_run_apart(world, reach)
        })
    };
    let roots = Vec::from_iter(roots.take_while(is_apart));
    if roots.len() < least {
        return 0;
    }
    let mut plants = Vec::with_capacity(roots.len());
    for &root in &roots {
        match ModelMut::new(world, root).map(|mut it| phase.begin(&mut it)) {
            Some(Err(error)) => ModelFailed::report(world, root, error),
            _ => plants.extend(lend(world, root, None)),
        }
    }
    if furthest >= Some(Stage::Neighbours) {
        for (rank, (root, lent)) in plants.iter_mut().enumerate() {
            lent.stand_in = Some(StandIn::new(rank, &lent.program, &lent.instance.state).into());
            world
                .get_mut::<Model>(*root)
                .into_iter()
                .for_each(|mut it| it.stand_in.clone_from(&lent.stand_in));
        }
    }
    for (root, outcome) in run_lent(world, plants) {
        outcome.err().into_iter().for_each(|error| ModelFailed::report(world, root, error));
    }
    roots.len()
}

fn lend(
    world: &mut World,
    root: Entity,
    record: Option<(FunctionId, f64)>,
) -> Option<(Entity, Lent)> {
    let mut model = world.get_mut::<Model>(root)?;
    let (program, mut instance) = (model.script.program.clone(), model.instance.take()?);
    instance.state.fetch_frames(world, root);
    Some((root, Lent { program, instance, record, stand_in: None }))
}

fn run_lent(
    world: &mut World,
    mut plants: Vec<(Entity, Lent)>,
) -> Vec<(Entity, Result<f64, RunError>)> {
    let threads = LightThreads::of(world);
    // SAFETY: each instance was lent once, refers only to nodes of its own graph, and comes to no stage
    // that reaches another but by its stand-in.
    unsafe { side_by_side(world, threads.crew(), &mut plants) };
    let give_back = |(root, Lent { instance, record, .. })| {
        let outcome = instance.failure.clone().map_or(Ok(record.map_or(0.0, |it| it.1)), Err);
        instance.give_back(world, root);
        (root, outcome)
    };
    plants.into_iter().map(give_back).collect()
}
