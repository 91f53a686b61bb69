//! A shrub that is grown by rules in Rust, without a window: `cargo run -p bevy_xl --example shrub`.

use bevy_app::App;
use bevy_ecs::prelude::*;
use bevy_reflect::Reflect;
use bevy_xl::{graph::GraphView, prelude::*, turtle::Scene};

#[derive(Component, Reflect)]
struct Bud {
    vigour: f32,
}

#[derive(Component, Reflect, Default)]
struct Leaf {
    age: u32,
}

/// A bud becomes a shoot with a leaf and a new bud, and sometimes a side bud.
fn sprout(buds: Nodes<&Bud>, mut rewrite: Rewrite) {
    for (bud, &Bud { vigour }) in &buds {
        let leaf = node((Leaf::default(), Parallelogram::new(0.2, 0.1)));
        let forks = buds.random(bud).chance(0.6);
        let side = forks.then(|| branch((RU(40.0), Bud { vigour: 0.7 * vigour })));
        let top = Bud { vigour: 0.9 * vigour };
        rewrite.replace(bud, (F::new(vigour), branch((RL(70.0), leaf)), side, RH(137.5), top));
    }
}

/// A leaf ages and, with the turn that holds it, is shed.
fn shed(graphs: Graphs, mut leaves: Nodes<&mut Leaf>, mut rewrite: Rewrite) {
    for (_, mut leaf) in &mut leaves {
        leaf.age += 1;
    }
    for found in graphs.find(&Pattern::of::<RL>().then::<Leaf>()) {
        if leaves.get(found[1]).is_some_and(|leaf| leaf.age > 3) {
            rewrite.reconnect(&found, ());
        }
    }
}

/// A shoot is as thick as the leaves above it need.
fn thicken(graphs: Graphs, shoots: Nodes<&F>, mut rewrite: Rewrite) {
    let leaves_above = Pattern::of::<F>().via::<Leaf>(Path::along(EdgeKinds::TREE).repeated(1..));
    for (shoot, _) in &shoots {
        let diameter = 0.01 * (graphs.find_from(shoot, &leaves_above).count() as f32).sqrt();
        rewrite.assign(shoot, move |shoot: &mut F| shoot.diameter = shoot.diameter.max(diameter));
    }
}

fn main() {
    let mut app = App::new();
    app.add_plugins(XlPlugins)
        .register_node::<Bud>()
        .register_node::<Leaf>()
        .add_systems(Growth, (sprout, shed, thicken).in_set(GrowthSet::Rules));
    let world = app.world_mut();
    let shrub = world.spawn(Graph::seeded(7)).sow(Bud { vigour: 0.5 }).id();

    for tick in 1..=10 {
        world.run_schedule(Growth);
        let leaves = world.query::<&Leaf>().iter(world).count();
        let graph = GraphView::new(world, shrub).expect("the shrub is a graph");
        let height = Scene::new(graph).bounds().max.z;
        println!("tick {tick:2}: {leaves:3} leaves, {height:.2} m high");
    }
}
