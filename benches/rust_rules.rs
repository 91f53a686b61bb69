//! Rules in Rust: nodes a second and bytes a node on a binary tree, and the cost of a small change
//! to a large graph. Run with `cargo bench -p bevy_xl --bench rust_rules`.

use std::time::{Duration, Instant};

use bevy_app::App;
use bevy_ecs::prelude::*;
use bevy_xl::prelude::*;

#[derive(Component)]
struct Apex(f32);

fn fork(apices: Nodes<&Apex>, mut rewrite: Rewrite) {
    for (apex, &Apex(size)) in &apices {
        let side = |angle| branch((RU(angle), Apex(0.7 * size)));
        rewrite.replace(apex, (F::new(size), side(30.0), side(-30.0)));
    }
}

fn insert(apices: Nodes<&Apex>, mut rewrite: Rewrite) {
    for (apex, &Apex(size)) in &apices {
        rewrite.replace(apex, (F::new(size), Apex(size)));
    }
}

/// A line of `/proc/self/status` in bytes, where there is such a file.
fn memory(line: &str) -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kilobytes =
        status.lines().find_map(|it| it.strip_prefix(line))?.trim().strip_suffix(" kB")?;
    Some(kilobytes.parse::<f64>().ok()? * 1024.0)
}

fn time_ticks(world: &mut World, ticks: u32) -> Duration {
    let start = Instant::now();
    (0..ticks).for_each(|_| world.run_schedule(Growth));
    start.elapsed()
}

fn binary_tree(measures_memory: bool) {
    const TICKS: u32 = 18;
    let mut app = App::new();
    app.add_plugins(XlPlugins).add_systems(Growth, fork.in_set(GrowthSet::Rules));
    let tree = app.world_mut().spawn_empty().sow(Apex(1.0)).id();
    let before = memory("VmRSS:");
    let time = time_ticks(app.world_mut(), TICKS).as_secs_f64();
    let nodes = app.world().get::<Graph>(tree).map_or(0, Graph::node_count) as f64;
    println!(
        "binary tree: {nodes} nodes in {time:.3} s, {:.2} million a second",
        nodes / time / 1e6
    );
    if let (true, Some(before), Some(now), Some(peak)) =
        (measures_memory, before, memory("VmRSS:"), memory("VmHWM:"))
    {
        let (now, peak) = ((now - before) / nodes, (peak - before) / nodes);
        println!("  resident memory: {now:.0} bytes a node, {peak:.0} during the last derivation");
    }
}

fn ten_changes_in_a_chain(length: usize) {
    const TICKS: u32 = 1000;
    let mut app = App::new();
    app.add_plugins(XlPlugins).add_systems(Growth, insert.in_set(GrowthSet::Rules));
    let chain: Vec<_> = (0..10).map(|_| (vec![F::new(1.0); length / 10], Apex(1.0))).collect();
    app.world_mut().spawn_empty().sow(chain);
    time_ticks(app.world_mut(), 1);
    let time = time_ticks(app.world_mut(), TICKS) / TICKS;
    println!("ten nodes replaced in a chain of {length}: {time:.1?} a tick");
}

fn main() {
    // Later rounds would reuse memory that the first has touched.
    (0..3).for_each(|round| binary_tree(round == 0));
    [1_000, 1_000_000].into_iter().for_each(ten_changes_in_a_chain);
}
