//! Two vines that grow by the light they catch, one of them behind a wall, without a window:
//! `cargo run -p bevy_xl --example light`.

use bevy_app::App;
use bevy_ecs::prelude::*;
use bevy_math::Vec3;
use bevy_transform::components::Transform;
use bevy_xl::{graph::Node, prelude::*};

/// The watts, summed over ticks, that a new shoot with its leaf costs.
const SHOOT_COST: f32 = 10.0;

#[derive(Component)]
struct Tip;

#[derive(Component)]
struct Leaf;

/// What a plant has absorbed and not yet spent. It is on the root.
#[derive(Component, Default)]
struct Reserve(f32);

fn leaf() -> impl Bundle {
    let optics = Optics::matt([0.08, 0.18, 0.05], [0.04, 0.15, 0.02]);
    let surface = Surface::rgb(0.3, 0.6, 0.2).with_optics(optics.clone(), optics);
    (Leaf, Parallelogram::new(0.12, 0.1), surface)
}

fn photosynthesise(
    leaves: Nodes<(&Node, &Illumination), With<Leaf>>,
    mut reserves: Query<&mut Reserve>,
) {
    for (_, (node, light)) in &leaves {
        if let Ok(mut reserve) = reserves.get_mut(node.graph()) {
            reserve.0 += light.absorbed.total();
        }
    }
}

fn climb(tips: Nodes<&Node, With<Tip>>, mut reserves: Query<&mut Reserve>, mut rewrite: Rewrite) {
    for (tip, place) in &tips {
        if let Ok(mut reserve) = reserves.get_mut(place.graph())
            && reserve.0 >= SHOOT_COST
        {
            reserve.0 -= SHOOT_COST;
            rewrite.replace(
                tip,
                (F::new(0.08), branch((RL(80.0), M(0.03), node(leaf()))), RH(137.5), Tip),
            );
        }
    }
}

fn main() {
    let mut app = App::new();
    app.add_plugins(XlPlugins)
        .insert_resource(WorldLight::new(LightSettings::new(200_000, 4)))
        .add_systems(Growth, (photosynthesise, climb).chain().in_set(GrowthSet::Rules));
    let world = app.world_mut();
    world.spawn(Sun::new(52.0, 110.0, 12.0));
    world.spawn(Lamp::new(Emitter::UniformSky, 100.0));
    world.spawn((Obstacle::cuboid(Vec3::new(2.0, 2.0, 0.2)), Transform::from_xyz(0.0, 1.0, 0.0)));

    // South is +z.
    let vines = [0.4, -0.4].map(|z| {
        let vine = (Graph::default(), Reserve(SHOOT_COST), Transform::from_xyz(0.0, 0.0, z));
        world.spawn(vine).sow((D(0.01), Tip)).id()
    });
    for tick in 1..=20 {
        world.run_schedule(Growth);
        let mut leaves = world.query_filtered::<&Node, With<Leaf>>();
        let [south, north] =
            vines.map(|vine| leaves.iter(world).filter(|leaf| leaf.graph() == vine).count());
        let noise = world.resource::<WorldLight>().radiation().map_or(0.0, |light| light.noise());
        println!(
            "tick {tick:2}: {south:2} leaves south of the wall, {north:2} north; noise {:.1}%",
            100.0 * noise
        );
    }
}
