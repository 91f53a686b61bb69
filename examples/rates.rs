//! A shoot that grows by differential equations, without a window:
//! `cargo run -p bevy_xl --example rates`.
//!
//! The base makes sugar, which diffuses up the stem. The top internode uses it to lengthen, and when
//! it is full grown, an event puts a new one on it.

use bevy_app::App;
use bevy_ecs::prelude::*;
use bevy_reflect::Reflect;
use bevy_xl::{graph::GraphView, prelude::*, turtle::Scene};

const FULL_LENGTH: f64 = 0.1;

#[derive(Component, Reflect, Default)]
struct Sap {
    sugar: f64,
}

#[derive(Component, Reflect)]
struct Base;

#[derive(Component, Reflect)]
struct Apex;

#[derive(EntityEvent)]
struct FullGrown(Entity);

/// Sugar is made by day.
fn supply(bases: Nodes<&Base>, mut rates: Rates) {
    for (base, _) in &bases {
        let daylight = |[time]: [f64; 1]| (std::f64::consts::TAU * time).sin().max(0.0);
        rates.add(field!(base, Sap.sugar), [TIME], daylight);
    }
}

fn diffuse(graphs: Graphs, mut rates: Rates) {
    for found in graphs.find(&Pattern::of::<Sap>().then::<Sap>()) {
        let [below, above] = [found[0], found[1]].map(|node| field!(node, Sap.sugar));
        rates.flow(below, above, [below, above], |[below, above]| 5.0 * (below - above));
    }
}

fn lengthen(graphs: Graphs, mut rates: Rates) {
    for found in graphs.find(&Pattern::of::<F>().then::<Apex>()) {
        let (length, sugar) = (field!(found[0], F.length), field!(found[0], Sap.sugar));
        rates.add(sugar, [sugar], |[sugar]| -2.0 * sugar);
        rates.add(length, [sugar], |[sugar]| 0.4 * sugar);
        rates.monitor(FullGrown(found[1]), [length], |[length]| length - FULL_LENGTH);
    }
}

fn sprout(grown: On<FullGrown>, integration: Single<&Integration>, mut rewrite: Rewrite) {
    println!("        a new internode at time {:.3}", integration.time);
    rewrite.replace(grown.0, (node((F::new(0.0), Sap::default())), Apex));
}

fn main() {
    let mut app = App::new();
    app.add_plugins(XlPlugins)
        .add_systems(RateRules, (supply, diffuse, lengthen))
        .add_observer(sprout);
    let world = app.world_mut();
    let seedling = (node((Base, Sap::default())), node((F::new(0.0), Sap::default())), Apex);
    let shoot = world.spawn(Graph::default()).sow(seedling).id();

    for day in 1..=10 {
        world.run_schedule(Growth);
        let sugar: f64 = world.query::<&Sap>().iter(world).map(|sap| sap.sugar).sum();
        let graph = GraphView::new(world, shoot).expect("the shoot is a graph");
        let height = Scene::new(graph).bounds().max.z;
        println!("day {day:2}: {height:.3} m high, {sugar:.3} sugar in the sap");
    }
}
