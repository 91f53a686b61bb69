use super::*;
use crate::LightThreads;

fn stand(origin: DAffine3, power: f32) -> Scene {
    let mut scene = lit_by(Emitter::OvercastSky, power);
    scene.add_lamp(node(LAMP), Lamp::new(Emitter::Point, 50.0), origin * at(0.0, 0.0, 2.0));
    add_canopy(
        &mut scene,
        500,
        2.0,
        origin,
        &made_of(Optics::matt([0.1, 0.3, 0.1], [0.1, 0.2, 0.0])),
    );
    add_tile(&mut scene, FLOOR, 1.0, origin, &Surface::default());
    scene
}

const SETTINGS: LightSettings = LightSettings::new(30_000, 5);

#[test]
fn the_bits_depend_on_the_seed_and_not_on_the_threads() {
    let run = |threads, seed| {
        LightThreads::new(threads)
            .install(|| trace(stand(DAffine3::IDENTITY, 100.0), &SETTINGS.with_seed(seed)))
    };
    assert!(run(1, 0) == run(2, 0) && run(1, 0) == run(5, 0));
    assert!(run(1, 0) != run(1, 1));
}

#[test]
fn map_coordinates_make_no_difference() {
    let [near, far] = [DAffine3::IDENTITY, at(500_000.0, 5_700_000.0, 300.0)]
        .map(|origin| trace(stand(origin, 100.0), &SETTINGS));
    for owner in [LEAVES, FLOOR] {
        assert_near(absorbed(&far, owner) / absorbed(&near, owner), 1.0, 1e-4);
    }
}

#[test]
fn a_lamp_may_be_any_distance_away() {
    let mut scene = Scene::default();
    scene.add_lamp(node(LAMP), Lamp::new(Emitter::Directional, 1.0), at(0.0, 0.0, -1e9));
    scene.add(node(LEAVES), Shape::Sphere { radius: 1.0 }, DAffine3::IDENTITY, &black());
    assert_near(absorbed(&trace(scene, &SETTINGS), LEAVES), std::f32::consts::PI, 0.005);
}

#[test]
fn only_what_has_changed_is_worked_out_again() {
    let mut model = RadiationModel::default();
    let first = model.trace(stand(DAffine3::IDENTITY, 100.0), &SETTINGS);
    assert!(Arc::ptr_eq(&first, &model.trace(stand(DAffine3::IDENTITY, 100.0), &SETTINGS)));

    let brighter = model.trace(stand(DAffine3::IDENTITY, 200.0), &SETTINGS);
    assert!(brighter == trace(stand(DAffine3::IDENTITY, 200.0), &SETTINGS) && brighter != first);
    assert_eq!(model.builds(), 1);

    model.trace(stand(at(1.0, 0.0, 0.0), 200.0), &SETTINGS);
    assert_eq!(model.builds(), 2);
}
