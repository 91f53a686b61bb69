//! The tick of growth, and the plugin that runs it.

use bevy_app::{App, Plugin};
use bevy_ecs::{prelude::*, schedule::ScheduleLabel};

use crate::{
    Axiom, Graph, NodeTypes, RegisterNode, changes::Changes, clock, derive, graph::GraphSerials,
    node::Detached, store::Columns, tick,
};

/// One tick of growth. [`GrowthClock`](crate::GrowthClock) runs it from `FixedUpdate`; a headless program calls
/// `world.run_schedule(Growth)`.
///
/// Its systems run one at a time, so that a run can be repeated. Each may use threads within.
#[derive(ScheduleLabel, Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Growth;

/// The stages of [`Growth`], in order.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum GrowthSet {
    /// Plants that are new start, and a scenario does what its timeline says.
    Start,
    /// Rules read the graphs and queue changes. XL models make their step right after those in Rust.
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

/// Adds graphs, and the [`Growth`] schedule that rewrites them.
#[derive(Clone, Copy, Debug, Default)]
pub struct GraphPlugin;

impl Plugin for GraphPlugin {
    fn build(&self, app: &mut App) {
        use GrowthSet::{Derive, Integrate, Light, Physics, Record, Rules, Start, Turtle};

        app.world_mut().register_disabling_component::<Detached>();
        app.init_resource::<NodeTypes>()
            .init_resource::<Columns>()
            .init_resource::<GraphSerials>()
            .add_plugins((tick::plugin, clock::plugin))
            .register_node::<Axiom>()
            .configure_sets(
                Growth,
                (Start, Rules, Derive, Integrate, Turtle, Light, Physics, Record).chain(),
            )
            .add_systems(
                Growth,
                (
                    crate::pace::pace.before(Start),
                    drop_orphans.after(Start).before(Rules),
                    derive_graphs.in_set(Derive),
                ),
            );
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
    for (done, (_, root)) in due.into_iter().enumerate() {
        if done > 0 && crate::GrowthTick::postpone_if_late(world) {
            return;
        }
        derive(world, root);
    }
}
