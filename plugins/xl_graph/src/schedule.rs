//! The tick of growth, and the plugin that runs it.

use core::time::Duration;

use bevy_app::{App, FixedUpdate, Plugin};
use bevy_ecs::{
    prelude::*,
    schedule::{ScheduleLabel, SingleThreadedExecutor},
};
use bevy_time::Time;

use crate::{
    Axiom, Graph, NodeTypes, RegisterNode, changes::Changes, derive, graph::GraphSerials,
    node::Detached, store::Columns,
};

/// One tick of growth. [`GrowthClock`] runs it from `FixedUpdate`; a headless program calls
/// `world.run_schedule(Growth)`.
///
/// Its systems run one at a time, so that a run can be repeated. Each may use threads within.
#[derive(ScheduleLabel, Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Growth;

/// The stages of [`Growth`], in order.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum GrowthSet {
    /// Rules read the graphs and queue changes.
    Rules,
    /// The changes are applied.
    Derive,
    /// Rates are integrated.
    Integrate,
    /// Frames follow the new structure.
    Turtle,
    /// Light is traced, for the rules of the next tick.
    Light,
    /// Bodies move and touch.
    Physics,
    /// Results are read off.
    Record,
}

/// Decides when `FixedUpdate` runs a tick of [`Growth`].
#[derive(Resource, Clone, Debug)]
pub struct GrowthClock {
    /// The time from one tick to the next. The default is a quarter of a second.
    /// There is at most one tick in each run of `FixedUpdate`.
    pub period: Duration,
    /// While this is set, only [`step`](Self::step) makes a tick.
    pub paused: bool,
    waited: Duration,
    requested: u32,
}

impl Default for GrowthClock {
    fn default() -> Self {
        Self::every(Duration::from_millis(250))
    }
}

impl GrowthClock {
    /// A running clock.
    pub fn every(period: Duration) -> Self {
        Self { period, paused: false, waited: Duration::ZERO, requested: 0 }
    }

    /// Asks for one tick as soon as can be, paused or not.
    pub fn step(&mut self) {
        self.requested = self.requested.saturating_add(1);
    }

    fn is_due_after(&mut self, elapsed: Duration) -> bool {
        if let Some(rest) = self.requested.checked_sub(1) {
            self.requested = rest;
            return true;
        }
        if self.paused {
            return false;
        }
        self.waited += elapsed;
        let due = self.waited >= self.period;
        if due {
            self.waited = (self.waited - self.period).min(self.period);
        }
        due
    }
}

/// Adds graphs, and the [`Growth`] schedule that rewrites them.
#[derive(Clone, Copy, Debug, Default)]
pub struct GraphPlugin;

impl Plugin for GraphPlugin {
    fn build(&self, app: &mut App) {
        use GrowthSet::{Derive, Integrate, Light, Physics, Record, Rules, Turtle};

        app.world_mut().register_disabling_component::<Detached>();
        app.init_resource::<NodeTypes>()
            .init_resource::<Columns>()
            .init_resource::<GraphSerials>()
            .init_resource::<GrowthClock>()
            .register_node::<Axiom>()
            .edit_schedule(Growth, |schedule| {
                schedule.set_executor(SingleThreadedExecutor::new());
            })
            .configure_sets(
                Growth,
                (Rules, Derive, Integrate, Turtle, Light, Physics, Record).chain(),
            )
            .add_systems(Growth, (drop_orphans.before(Rules), derive_graphs.in_set(Derive)))
            .add_systems(FixedUpdate, tick);
    }
}

fn tick(world: &mut World) {
    let elapsed = world.get_resource::<Time>().map_or(Duration::ZERO, Time::delta);
    if world.get_resource_mut::<GrowthClock>().is_some_and(|mut clock| clock.is_due_after(elapsed))
    {
        world.run_schedule(Growth);
    }
}

type Roots = QueryState<(Entity, &'static Graph, &'static Changes)>;

fn derive_graphs(world: &mut World, roots: &mut Roots) {
    derive_where(world, roots, |_, changes| !changes.is_empty());
}

/// Keeps rules from matching what hung from a node that was despawned since the last tick.
fn drop_orphans(world: &mut World, roots: &mut Roots) {
    derive_where(world, roots, |graph, _| graph.suspects.len() > graph.rescued);
}

fn derive_where(world: &mut World, roots: &mut Roots, wanted: fn(&Graph, &Changes) -> bool) {
    let due = roots.iter(world).filter(|(_, graph, changes)| wanted(graph, changes));
    let mut due: Vec<(u32, Entity)> = due.map(|(root, graph, _)| (graph.serial, root)).collect();
    due.sort_unstable();
    for (_, root) in due {
        derive(world, root);
    }
}
