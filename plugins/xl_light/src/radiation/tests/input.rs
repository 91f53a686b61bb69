//! Scenes with something wrong in them.

use super::*;

const FEW: LightSettings = LightSettings::new(1000, 3);

fn problems(radiation: &Radiation) -> Vec<(Problem, Option<Entity>)> {
    for (_, light) in radiation.iter() {
        assert!((light.received().total() + light.sensed.total() + light.noise).is_finite());
    }
    radiation.warnings().iter().map(|warning| (warning.problem, warning.node)).collect()
}

fn tile_of(surface: &Surface) -> Scene {
    let mut scene = lit_by(OVERHEAD, 3.0);
    add_tile(&mut scene, FLOOR, 1.0, DAffine3::IDENTITY, surface);
    scene
}

#[test]
fn what_is_missing_is_named() {
    assert_eq!(
        problems(&trace(Scene::default(), &FEW)),
        [(Problem::NoGeometry, None), (Problem::NoLight, None)]
    );
    assert_eq!(problems(&trace(lit_by(Emitter::Point, 1.0), &FEW)), [(Problem::NoGeometry, None)]);
    assert_eq!(
        problems(&trace(tile_of(&black()), &LightSettings::new(0, 3))),
        [(Problem::NoRays, None)]
    );
}

#[test]
fn unsound_things_are_left_out_and_the_rest_is_lit() {
    let mut scene = tile_of(&black());
    scene.add(node(3), Shape::Sphere { radius: f32::NAN }, DAffine3::IDENTITY, &black());
    scene.add_sensor(node(4), Sensor::new(0.0), DAffine3::IDENTITY);
    let lamps = [
        Lamp::new(Emitter::Point, f32::NAN),
        Lamp::new(Emitter::Point, -1.0),
        Lamp::new(Emitter::Point, 1.0).with_color([0.0; 3]),
        Lamp::new(Emitter::Spot { inner: 0.1, outer: f32::NAN }, 1.0),
        Lamp::new(Emitter::Area { length: 0.0, width: 1.0, exponent: 0.0 }, 1.0),
        Lamp::new(Emitter::Distant { towards: Vec3::ZERO }, 1.0),
    ];
    for lamp in lamps {
        scene.add_lamp(node(5), lamp, at(0.0, 0.0, 1.0));
    }
    scene.add_lamp(node(5), Lamp::new(Emitter::Point, 1.0), at(f64::NAN, 0.0, 1.0));
    let radiation = trace(scene, &FEW.with_plot(Plot { size: DVec2::ZERO, ..UNIT_PLOT }));
    let named = [(Problem::BadSensor, 4), (Problem::BadShape, 3), (Problem::BadLamp, 5)];
    assert_eq!(problems(&radiation)[0], (Problem::BadPlot, None));
    assert_eq!(
        problems(&radiation)[1..],
        named.map(|(problem, owner)| (problem, Some(node(owner))))
    );
    assert_near(absorbed(&radiation, FLOOR), 3.0, 0.01);
}

#[test]
fn a_surface_returns_no_more_than_it_receives() {
    let radiation = trace(tile_of(&made_of(Optics::matt([0.9, 0.1, 0.1], [0.6, 0.1, 0.1]))), &FEW);
    assert_eq!(problems(&radiation), [(Problem::BrightSurface, Some(node(FLOOR)))]);
    assert_near(radiation.of(node(FLOOR)).unwrap().reflected.channel(0), 0.6, 0.01);

    let radiation = trace(tile_of(&Surface::rgb(f32::NAN, -1.0, 0.0)), &FEW);
    assert_eq!(problems(&radiation), [(Problem::BadSurface, Some(node(FLOOR)))]);
    assert_near(absorbed(&radiation, FLOOR), 3.0, 0.01);
}

#[test]
fn a_pile_of_shapes_and_a_row_that_doubles_can_be_traced() {
    let mut scene = lit_by(OVERHEAD, 1.0);
    for index in 0..2000 {
        add_tile(&mut scene, FLOOR, 1.0, DAffine3::IDENTITY, &black());
        let size = 0.9_f64.powi(index % 200);
        scene.add(
            node(FLOOR),
            Shape::Sphere { radius: 0.01 * size as f32 },
            at(0.4 * size, 0.0, 0.0),
            &black(),
        );
    }
    assert_near(absorbed(&trace(scene, &FEW), FLOOR), 1.0, 0.01);
}

#[test]
fn a_level_ray_in_an_empty_plot_is_cut_off() {
    let mut scene = Scene::default();
    add_tile(&mut scene, FLOOR, 0.1, at(0.0, 0.3, 1.0), &black());
    add_tile(&mut scene, FLOOR, 0.1, at(0.0, 0.3, -1.0), &black());
    let laser = Lamp::new(Emitter::Spot { inner: 0.0, outer: 0.0 }, 1.0);
    scene.add_lamp(node(LAMP), laser, DAffine3::from_rotation_y(FRAC_PI_2));
    assert_eq!(trace(scene, &LightSettings::new(4, 1).with_plot(UNIT_PLOT)).balance().cut_off, 1.0);
}
