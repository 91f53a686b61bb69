use std::time::Duration;

use bevy_app::FixedMain;
use bevy_math::Vec3;
use bevy_transform::components::Transform;
use xl_graph::prelude::*;
use xl_turtle::prelude::*;

use super::*;
use crate::prelude::*;

fn sunny(light: WorldLight) -> App {
    let mut app = App::new();
    app.add_plugins((GraphPlugin, TurtlePlugin, LightPlugin)).insert_resource(light);
    app.world_mut().spawn(Lamp::new(Emitter::Distant { towards: Vec3::Z }, 100.0));
    app
}

/// Plants a level black square metre around `place`, and returns its root and its node.
fn plant(world: &mut World, place: Vec3) -> [Entity; 2] {
    let leaf = node((Parallelogram::new(1.0, 1.0), Surface::rgb(0.0, 0.0, 0.0)));
    let root = world
        .spawn((Graph::default(), Transform::from_translation(place)))
        .sow((RL(90.0), M(-0.5), leaf))
        .id();
    let mut nodes = world.get::<Graph>(root).unwrap().nodes();
    [root, nodes.find(|&node| world.get::<Parallelogram>(node).is_some()).unwrap()]
}

fn watts(world: &World, node: Entity) -> f32 {
    world.get::<Illumination>(node).unwrap().absorbed.total().round()
}

#[test]
fn plants_and_obstacles_shade_each_other() {
    let mut app = sunny(WorldLight::default());
    let world = app.world_mut();
    let [[_, low], [_, high]] =
        [Vec3::ZERO, Vec3::new(0.5, 1.0, 0.0)].map(|place| plant(world, place));
    let house = world.spawn(Transform::from_xyz(0.0, 3.0, 0.0)).id();
    let roof = (
        Obstacle::cuboid(Vec3::new(4.0, 0.1, 1.0)),
        Transform::from_xyz(0.0, 0.0, -0.8),
        ChildOf(house),
    );
    let roof = world.spawn(roof).id();
    world.run_schedule(Growth);
    assert_eq!([low, high, roof].map(|node| watts(world, node)), [40.0, 80.0, 199.0]);
}

#[test]
fn the_worlds_lamps_shine_forward_and_replace_those_of_graphs() {
    let mut app = App::new();
    app.add_plugins((GraphPlugin, TurtlePlugin, LightPlugin)).init_resource::<WorldLight>();
    let world = app.world_mut();
    let [root, leaf] = plant(world, Vec3::ZERO);
    world.entity_mut(root).insert(Lamp::new(Emitter::UniformSky, 1000.0));
    let above = Transform::from_xyz(0.0, 0.1, 0.0).looking_at(Vec3::ZERO, Vec3::X);
    world.spawn((Lamp::new(Emitter::Spot { inner: 0.1, outer: 0.2 }, 5.0), above));
    world
        .spawn((Lamp::new(Emitter::Area { length: 0.6, width: 0.6, exponent: 50.0 }, 20.0), above));
    trace_light(world);
    assert_eq!(watts(world, leaf), 25.0);

    let own = RadiationModel::default().trace(scene_around(world, root), &LightSettings::default());
    assert_eq!(own.of(leaf).unwrap().absorbed.total().round(), 1000.0);
}

#[test]
fn a_large_stand_is_the_same_scene_on_any_threads() {
    let mut app = sunny(WorldLight::default());
    let world = app.world_mut();
    for number in 0..700_u16 {
        let [_, leaf] = plant(world, Vec3::new((number % 30).into(), 0.0, (number / 30).into()));
        world.entity_mut(leaf).insert(Surface::rgb(
            f32::from(number % 7 * number / 700) / 7.0,
            0.0,
            0.0,
        ));
    }
    let [alone, shared] = [1, 3].map(|threads| {
        world.insert_resource(LightThreads::new(threads));
        gather::world_scene(world)
    });
    assert!(alone.shapes().len() == 700 && alone.surfaces().len() > 3);
    assert!(alone == shared);
}

#[test]
fn work_follows_change() {
    let mut app = sunny(WorldLight::default());
    let world = app.world_mut();
    let [root, leaf] = plant(world, Vec3::ZERO);
    let tick = |world: &mut World| {
        world.run_schedule(Growth);
        let light = world.resource::<WorldLight>();
        (light.builds(), light.traces(), watts(world, leaf))
    };
    assert_eq!([tick(world), tick(world)], [(1, 1, 100.0); 2]);

    world.entity_mut(leaf).insert(Surface::rgb(0.5, 0.5, 0.5));
    assert_eq!(tick(world), (1, 2, 50.0));
    world.query::<&mut Lamp>().single_mut(world).unwrap().power = 200.0;
    assert_eq!(tick(world), (1, 3, 100.0));
    world.get_mut::<Parallelogram>(leaf).unwrap().length = 2.0;
    world.get_mut::<Graph>(root).unwrap().log_move(leaf);
    assert_eq!(tick(world), (2, 4, 200.0));
    world.get_mut::<Transform>(root).unwrap().scale.x = 2.0;
    assert_eq!([tick(world), tick(world)], [(3, 5, 400.0); 2]);
}

#[test]
fn a_budget_delays_the_ticks_and_changes_nothing() {
    #[derive(Resource, Default)]
    struct Seen(Vec<Illumination>);

    fn grow(leaves: Nodes<&Illumination>, mut rewrite: Rewrite, mut seen: ResMut<Seen>) {
        for (leaf, light) in &leaves {
            seen.0.push(light.clone());
            let blade = || Parallelogram::new(0.3 + light.absorbed.total() / 200.0, 0.5);
            rewrite.replace(leaf, (blade(), RL(100.0), blade()));
        }
    }

    let run = |light: WorldLight| {
        let mut app = sunny(light);
        app.insert_resource(GrowthClock::every(Duration::ZERO).with_budget(Duration::MAX))
            .init_resource::<Seen>();
        app.add_systems(Growth, grow.in_set(GrowthSet::Rules));
        plant(app.world_mut(), Vec3::ZERO);
        app.add_systems(bevy_app::PreUpdate, |world: &mut World| world.run_schedule(FixedMain));
        let mut frames = 0;
        while app.world().resource::<Seen>().0.len() < 7 {
            app.update();
            frames += 1;
        }
        assert!(!app.world().resource::<GrowthClock>().paused);
        (app.world_mut().remove_resource::<Seen>().unwrap().0, frames)
    };
    let light = || WorldLight::new(LightSettings::new(10_240, 4));
    let ((at_once, ticks), (spread, frames)) = (run(light()), run(light().with_budget(1024)));
    assert_eq!(at_once, spread);
    assert!(ticks == 4 && frames > 30, "{ticks} ticks, {frames} frames");
}

#[test]
fn a_warning_names_the_type_of_its_node() {
    let mut app = sunny(WorldLight::default());
    let world = app.world_mut();
    world.spawn(Graph::default()).sow((F::new(1.0), shapes::Cone::new(f32::NAN, 1.0)));
    world.run_schedule(Growth);
    let warning = world.resource::<WorldLight>().radiation().unwrap().warnings()[0];
    assert!(warning.describe(world).starts_with("a shape of `Cone` catches no light"));
}
