//! A tick that runs out of time in one frame, and goes on in the next.
//!
//! Bevy runs a schedule from start to end. So each system of [`Growth`] gets a gate, a run condition
//! that lets it through once in a tick, and the schedule is run again until the last gate has opened.

use core::{
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    time::Duration,
};
use std::time::Instant;

use bevy_app::App;
use bevy_ecs::{
    error::{ErrorContext, ErrorHandler},
    prelude::*,
    schedule::{
        BoxedCondition, ConditionWithAccess, FixedBitSet, FlattenedDependencies, NodeId,
        ScheduleBuildError, ScheduleBuildPass, ScheduleGraph, SingleThreadedExecutor,
        SystemExecutor, SystemKey, SystemSchedule, SystemSetKey, graph::DiGraph,
    },
    system::RunSystemError,
};
use bevy_platform::{collections::HashMap, hash::FixedHasher};
use indexmap::IndexSet;

use crate::Growth;

/// How far the tick of [`Growth`] has come. Long work reads it, to spread itself over frames.
///
/// Each system and run condition runs once in a tick, however many frames that takes. Only a system
/// that calls [`postpone`](Self::postpone) is run again, before any that follow it.
#[derive(Resource, Debug, Default)]
pub struct GrowthTick {
    started: u64,
    deadline: Option<Instant>,
    is_postponed: bool,
    /// The gate of the system that is running, and of the one that postponed.
    running: AtomicUsize,
    resumed: Option<usize>,
}

impl GrowthTick {
    /// How many ticks are complete.
    pub fn completed(&self) -> u64 {
        self.started - u64::from(self.is_postponed)
    }

    /// Whether a tick has stopped halfway, and waits for the next frame.
    pub fn is_postponed(&self) -> bool {
        self.is_postponed
    }

    /// Whether the running system goes on with work that it has postponed.
    pub fn is_resumed(&self) -> bool {
        self.resumed == Some(self.running.load(Relaxed))
    }

    /// When this frame's share of the tick should end. Without one the tick must run to its end.
    pub fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    /// Ends this frame's share once the running system returns. It needs a [`deadline`](Self::deadline).
    pub fn postpone(&mut self) {
        if self.deadline.is_some() {
            (self.is_postponed, self.resumed) = (true, Some(*self.running.get_mut()));
        }
    }

    /// Postpones if the deadline has passed, and returns whether it did.
    pub fn postpone_if_late(world: &mut World) -> bool {
        let is_late = |tick: &Mut<Self>| tick.deadline.is_some_and(|it| Instant::now() >= it);
        world.get_resource_mut().filter(is_late).map(|mut tick| tick.postpone()).is_some()
    }
}

/// Starts a tick, or goes on with one, for about as long as `budget`. Returns whether it is complete.
///
/// How a tick is cut up never changes its result.
pub fn grow_for(world: &mut World, budget: Duration) -> bool {
    const LONGEST: Duration = Duration::from_secs(86_400);
    world.resource_mut::<GrowthTick>().deadline = Some(Instant::now() + budget.min(LONGEST));
    world.run_schedule(Growth);
    let mut tick = world.resource_mut::<GrowthTick>();
    tick.deadline = None;
    !tick.is_postponed
}

pub(crate) fn plugin(app: &mut App) {
    app.init_resource::<GrowthTick>().edit_schedule(Growth, |schedule| {
        schedule.set_executor(Resuming::default()).add_build_pass(Gates::default());
    });
}

#[derive(Default)]
struct Resuming(SingleThreadedExecutor);

impl SystemExecutor for Resuming {
    fn init(&mut self, schedule: &SystemSchedule) {
        self.0.init(schedule);
        self.0.set_apply_final_deferred(true);
    }

    fn run(
        &mut self,
        schedule: &mut SystemSchedule,
        world: &mut World,
        skipped: Option<&FixedBitSet>,
        error_handler: ErrorHandler,
    ) {
        let mut tick = world.resource_mut::<GrowthTick>();
        if !core::mem::take(&mut tick.is_postponed) {
            (tick.started, tick.resumed) = (tick.started + 1, None);
        }
        self.0.run(schedule, world, skipped, error_handler);
    }

    fn set_apply_final_deferred(&mut self, value: bool) {
        self.0.set_apply_final_deferred(value);
    }
}

/// For each system and set, how many of its conditions are ours or have been wrapped.
#[derive(Debug, Default)]
struct Gates(HashMap<NodeId, usize>);

impl ScheduleBuildPass for Gates {
    type EdgeOptions = Self;

    fn add_dependency(&mut self, _: NodeId, _: NodeId, _: Option<&Self>) {}

    fn collapse_set(
        &mut self,
        _: SystemSetKey,
        _: &IndexSet<SystemKey, FixedHasher>,
        _: &DiGraph<NodeId>,
    ) -> impl Iterator<Item = (NodeId, NodeId)> {
        core::iter::empty()
    }

    fn build(
        &mut self,
        world: &mut World,
        graph: &mut ScheduleGraph,
        _: FlattenedDependencies,
    ) -> Result<(), ScheduleBuildError> {
        let systems = graph.systems.iter().map(|it| NodeId::System(it.0));
        let nodes: Vec<_> =
            systems.chain(graph.system_sets.iter().map(|it| NodeId::Set(it.0))).collect();
        for node in nodes {
            let conditions = match node {
                NodeId::System(key) => graph.systems.get_conditions_mut(key),
                NodeId::Set(key) => graph.system_sets.get_conditions_mut(key),
            };
            let (Some(conditions), known) = (conditions, self.0.get(&node).copied()) else {
                continue;
            };
            for theirs in conditions.split_off(known.unwrap_or(0).min(conditions.len())) {
                conditions.push(initialised(world, asked_once(theirs.condition)));
            }
            if known.is_none() && node.is_system() {
                conditions.push(initialised(world, gate(self.0.len())));
            }
            self.0.insert(node, conditions.len());
        }
        Ok(())
    }
}

fn initialised(world: &mut World, mut condition: BoxedCondition) -> ConditionWithAccess {
    let access = condition.initialize(world);
    ConditionWithAccess { condition, access }
}

fn gate(number: usize) -> BoxedCondition {
    Box::new(IntoSystem::into_system(move |tick: Res<GrowthTick>, mut passed_in: Local<u64>| {
        let opens =
            !tick.is_postponed && (*passed_in != tick.started || tick.resumed == Some(number));
        if opens {
            *passed_in = tick.started;
            tick.running.store(number, Relaxed);
        }
        opens
    }))
}

/// A condition may count, or look for changes, so it must not be asked again in each frame.
fn asked_once(mut condition: BoxedCondition) -> BoxedCondition {
    Box::new(IntoSystem::into_system(move |world: &World, mut answer: Local<(u64, bool)>| {
        let tick = world.resource::<GrowthTick>();
        if !tick.is_postponed && answer.0 != tick.started {
            let holds = condition.run_readonly((), world).unwrap_or_else(|error| {
                if let RunSystemError::Failed(error) = error {
                    let (name, last_run) = (condition.name(), condition.get_last_run());
                    world.fallback_error_handler()(error, ErrorContext::System { name, last_run });
                }
                false
            });
            *answer = (tick.started, holds);
        }
        !tick.is_postponed && answer.1
    }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{GraphPlugin, GrowthSet};

    #[derive(Resource, Default)]
    struct Log(String);

    fn slow(mut tick: ResMut<GrowthTick>, mut left: Local<u32>, mut log: ResMut<Log>) {
        if !tick.is_resumed() {
            *left = 3;
        }
        while *left > 0 {
            *left -= 1;
            log.0.push('s');
            if *left > 0 && tick.deadline().is_some() {
                return tick.postpone();
            }
        }
    }

    #[test]
    #[should_panic = "Resource does not exist"]
    fn a_condition_that_cannot_run_is_reported() {
        let mut app = App::new();
        let rule = (|| {}).run_if(|log: Res<Log>| log.0.is_empty());
        app.add_plugins(GraphPlugin).add_systems(Growth, rule).world_mut().run_schedule(Growth);
    }

    #[test]
    fn a_tick_in_slices_runs_each_system_and_condition_once() {
        let run = |tick: fn(&mut World) -> usize| {
            let write = |letter| move |mut log: ResMut<Log>| log.0.push(letter);
            let every_other = |mut odd: Local<bool>| {
                !core::mem::replace(&mut *odd, false) && {
                    *odd = true;
                    true
                }
            };
            let mut app = App::new();
            app.add_plugins(GraphPlugin).init_resource::<Log>();
            app.configure_sets(Growth, GrowthSet::Record.run_if(every_other));
            app.add_systems(Growth, write('r').in_set(GrowthSet::Record));
            app.add_systems(
                Growth,
                (write('a').run_if(every_other), slow, write('z')).chain().before(GrowthSet::Rules),
            );
            let frames: usize = (0..3).map(|_| tick(app.world_mut())).sum();
            assert_eq!(app.world().resource::<GrowthTick>().completed(), 3);
            (app.world().resource::<Log>().0.clone(), frames)
        };
        let whole = run(|world| {
            world.run_schedule(Growth);
            1
        });
        let sliced = run(|world| (1..).find(|_| grow_for(world, Duration::ZERO)).unwrap());
        assert_eq!((whole.0.as_str(), sliced.1), ("assszrssszassszr", 9));
        assert_eq!(whole.0, sliced.0);
    }
}
