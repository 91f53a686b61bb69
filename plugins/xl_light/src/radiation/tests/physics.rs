//! Results that are known in closed form. Tolerances are four standard errors or less.

use std::f32::consts::PI;

use super::*;

#[test]
fn a_closed_box_absorbs_all_that_is_emitted() {
    let mut scene = lit_by(Emitter::Point, 600.0);
    let wall = made_of(Optics::matt([0.2, 0.6, 0.4], []).with_specular([0.2], 10.0));
    let (about_x, about_y) = (DAffine3::from_rotation_x, DAffine3::from_rotation_y);
    let turns = [0.0, 1.0, 2.0, 3.0].map(|it| about_x(it * FRAC_PI_2)).into_iter();
    for turn in turns.chain([about_y(FRAC_PI_2), about_y(-FRAC_PI_2)]) {
        add_tile(&mut scene, FLOOR, 2.0, turn * at(0.0, 0.0, 1.0), &wall);
    }
    let radiation = trace(scene, &LightSettings::new(20_000, 200));
    assert_near(absorbed(&radiation, FLOOR), 600.0, 0.02);
    assert!(radiation.balance().escaped < 0.02);
}

/// The tolerance is that of one random canopy: about 1 / √(40,000 leaves) of the share that passes.
fn assert_intercepts(emitter: Emitter, on_level_ground: f32, area_index: f32, expected: f32) {
    let mut scene = lit_by(emitter, 1.0 / on_level_ground);
    add_canopy(&mut scene, 40_000, area_index, DAffine3::IDENTITY, &black());
    let radiation = trace(scene, &LightSettings::new(200_000, 0).with_plot(UNIT_PLOT));
    assert_near(radiation.balance().emitted as f32, 1.0, 1e-4);
    assert_near(absorbed(&radiation, LEAVES), expected, 0.005);
}

#[test]
fn a_canopy_follows_beers_law_under_an_overhead_sun() {
    assert_intercepts(OVERHEAD, 1.0, 3.0, 0.77687);
}

#[test]
fn a_canopy_follows_beers_law_under_a_slanting_sun() {
    let (sine, cosine) = 36_f32.to_radians().sin_cos();
    let towards = Vec3::new(0.6 * sine, 0.8 * sine, cosine);
    assert_intercepts(Emitter::Distant { towards }, cosine, 2.0, 0.70948);
}

#[test]
fn a_canopy_follows_beers_law_under_a_uniform_sky() {
    assert_intercepts(Emitter::UniformSky, 1.0, 2.0, 0.78062);
}

#[test]
fn parallel_squares_have_their_view_factor() {
    let mut scene = lit_by(Emitter::Area { length: 1.0, width: 1.0, exponent: 0.0 }, 1.0);
    let square = Shape::Parallelogram { length: 1.0, width: 1.0 };
    scene.add(node(LAMP), square.clone(), DAffine3::IDENTITY, &black());
    scene.add(node(FLOOR), square, at(0.0, 1.0, 0.0), &black());
    let radiation = trace(scene, &LightSettings::new(400_000, 0));
    assert_near(absorbed(&radiation, FLOOR), 0.19982, 0.001);
    assert_eq!(absorbed(&radiation, LAMP), 0.0);
}

#[test]
fn a_wall_gets_its_share_of_each_sky() {
    let overcast = 3.0 / 14.0 + 4.0 / (7.0 * PI);
    for (sky, on_wall) in
        [(Emitter::UniformSky, 0.5), (Emitter::OvercastSky, overcast), (Emitter::Surround, 1.0)]
    {
        let mut scene = lit_by(sky, 1.0);
        add_tile(&mut scene, FLOOR, 1.0, DAffine3::from_rotation_x(FRAC_PI_2), &black());
        assert_near(
            absorbed(&trace(scene, &LightSettings::new(50_000, 0)), FLOOR) / 2.0,
            on_wall,
            0.002,
        );
    }
}

#[test]
fn a_spot_light_fades_smoothly() {
    let [inner, middle, outer] = [20_f32, 30.0, 40.0].map(f32::to_radians);
    let mut scene = lit_by(Emitter::Spot { inner, outer }, 1.0);
    scene.add(node(FLOOR), Shape::cylinder(0.01, middle.tan()), at(0.0, 0.0, 1.0), &black());
    let (width, t) =
        (inner.cos() - outer.cos(), (middle.cos() - outer.cos()) / (inner.cos() - outer.cos()));
    let beyond = width * t.powi(3) * (1.0 - t / 2.0) / (1.0 - inner.cos() + width / 2.0);
    assert_near(absorbed(&trace(scene, &LightSettings::new(20_000, 0)), FLOOR), 1.0 - beyond, 2e-4);
}

#[test]
fn depth_cuts_off_what_is_left() {
    let mut scene = lit_by(Emitter::Point, 100.0);
    scene.add(
        node(FLOOR),
        Shape::Sphere { radius: 2.0 },
        at(0.5, 0.0, 0.0),
        &Surface::rgb(0.6, 0.6, 0.6),
    );
    let radiation = trace(scene, &LightSettings::new(2000, 2));
    assert_near(radiation.balance().cut_off as f32, 21.6, 1e-3);
    assert_eq!(radiation.of(node(FLOOR)).unwrap().hits, 6000);
}

#[test]
fn a_leaf_passes_far_red_and_keeps_red() {
    let mut scene = Scene::default();
    let daylight = Lamp::new(OVERHEAD, 500.0).with_color([1.0; 5]);
    scene.add_lamp(node(LAMP), daylight, DAffine3::IDENTITY);
    let leaf = Optics::matt([0.1, 0.2, 0.1, 0.45], [0.05, 0.1, 0.0, 0.5]).with_transparency([0.02]);
    add_tile(&mut scene, LEAVES, 1.0, at(0.0, 0.0, 1.0), &made_of(leaf));
    add_tile(&mut scene, FLOOR, 1.0, DAffine3::IDENTITY, &black());
    let radiation = trace(scene, &LightSettings::new(50_000, 5).with_plot(UNIT_PLOT));
    let [leaf, floor] = [LEAVES, FLOOR].map(|owner| radiation.of(node(owner)).unwrap());
    let shares = [(10.0, 7.0), (20.0, 12.0), (10.0, 2.0), (45.0, 52.0), (10.0, 7.0)];
    for (channel, (reflected, transmitted)) in shares.into_iter().enumerate() {
        assert_near(leaf.received().channel(channel), 100.0, 0.01);
        assert_near(leaf.reflected.channel(channel), reflected, 0.01);
        assert_near(leaf.transmitted.channel(channel), transmitted, 0.01);
        assert_near(floor.absorbed.channel(channel), transmitted, 0.04 * transmitted);
    }
}

#[test]
fn a_mirror_sends_the_light_one_way() {
    let mut scene = lit_by(Emitter::Spot { inner: 0.01, outer: 0.01 }, 1.0);
    let mirror = made_of(Optics::default().with_specular([0.9], 1e4));
    add_tile(
        &mut scene,
        LEAVES,
        1.0,
        at(0.0, 0.0, 2.0) * DAffine3::from_rotation_y(-FRAC_PI_2 / 2.0),
        &mirror,
    );
    scene.add(node(FLOOR), Shape::Sphere { radius: 0.3 }, at(2.0, 0.0, 2.0), &black());
    assert_near(absorbed(&trace(scene, &LightSettings::new(2000, 3)), FLOOR), 0.9, 1e-4);
}

#[test]
fn transparent_pixels_let_light_pass() {
    let mut scene = lit_by(OVERHEAD, 100.0);
    let pixels = [[255, 0, 0, 255], [0, 0, 0, 255], [0, 0, 0, 51], [9, 9, 9, 0]];
    let leaf = Surface::rgb(0.6, 0.6, 0.6).with_texture(Texture::new(2, pixels).unwrap());
    add_tile(&mut scene, LEAVES, 1.0, at(0.0, 0.0, 1.0), &leaf);
    add_tile(&mut scene, FLOOR, 1.0, DAffine3::IDENTITY, &black());
    let radiation = trace(scene, &LightSettings::new(50_000, 0));
    assert_near(absorbed(&radiation, FLOOR), 45.0, 0.4);
    assert_near(absorbed(&radiation, LEAVES), 50.0, 0.4);
}

#[test]
fn sensors_cast_no_shade_even_across_the_edge_of_a_plot() {
    let mut scene = lit_by(OVERHEAD, 100.0);
    add_tile(&mut scene, FLOOR, 1.0, DAffine3::IDENTITY, &black());
    let facing = Sensor::new(0.3).directed(1.0, false);
    scene.add_sensor(node(3), Sensor::new(0.3), at(0.5, 0.5, 0.0));
    scene.add_sensor(node(4), facing, at(0.0, 0.0, 1.0) * DAffine3::from_rotation_x(TAU / 6.0));
    scene.add_sensor(node(5), facing, at(0.0, 0.0, 1.0) * DAffine3::from_rotation_x(TAU / 2.0));
    let radiation = trace(scene, &LightSettings::new(20_000, 0).with_plot(UNIT_PLOT));
    for (sensor, reading) in [(3, 25.0 / PI), (4, 50.0 / PI), (5, 0.0)] {
        assert_near(radiation.of(node(sensor)).unwrap().sensed.total(), reading, 0.01 * reading);
    }
    assert_near(absorbed(&radiation, FLOOR), 100.0, 0.01);
}

#[test]
fn a_screen_in_the_edge_of_a_plot_is_passed_once() {
    for slant in [1.0, -1.0] {
        let mut scene =
            lit_by(Emitter::Distant { towards: Vec3::new(0.0, slant, 1.0) }, 2_f32.sqrt());
        let screen = made_of(Optics::default().with_transparency([0.5]));
        scene.add(
            node(LEAVES),
            Shape::Parallelogram { length: 0.5, width: 1.0 },
            at(0.0, 0.5, 0.0),
            &screen,
        );
        add_tile(&mut scene, FLOOR, 1.0, DAffine3::IDENTITY, &black());
        let radiation = trace(scene, &LightSettings::new(10_000, 5).with_plot(UNIT_PLOT));
        assert_near(absorbed(&radiation, FLOOR), 0.75, 0.001);
    }
}

#[test]
fn an_endless_ground_hides_the_lower_half_of_the_sky() {
    let mut scene = lit_by(Emitter::Surround, 1.0);
    scene.add(node(LEAVES), Shape::Sphere { radius: 0.5 }, at(0.0, 0.0, 30.0), &black());
    scene.add(node(FLOOR), Shape::Plane, DAffine3::IDENTITY, &black());
    assert_near(absorbed(&trace(scene, &LightSettings::new(400_000, 0)), LEAVES), PI / 2.0, 0.06);
}

#[test]
fn the_noise_is_that_of_independent_rays() {
    let mut scene = lit_by(Emitter::Point, 6.0);
    add_tile(&mut scene, FLOOR, 2.0, at(0.0, 0.0, 1.0), &black());
    let radiation = trace(scene, &LightSettings::new(10_000, 0));
    assert_near(radiation.of(node(FLOOR)).unwrap().noise, 0.01 * 5_f32.sqrt(), 2e-4);
    assert_near(absorbed(&radiation, FLOOR), 1.0, radiation.noise() as f32);
}
