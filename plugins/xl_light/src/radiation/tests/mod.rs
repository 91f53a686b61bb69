mod input;
mod physics;
mod repeatability;

use std::f64::consts::{FRAC_PI_2, TAU};

use bevy_ecs::entity::Entity;
use bevy_math::{DAffine3, DVec3, Vec3};
use xl_turtle::{Emitter, Lamp, Optics, Sensor, Shape, Surface, Texture};

use super::*;
use crate::random::Random;

fn node(number: u32) -> Entity {
    Entity::from_raw_u32(number).unwrap()
}

const LAMP: u32 = 0;
const LEAVES: u32 = 1;
const FLOOR: u32 = 2;

fn black() -> Surface {
    Surface::rgb(0.0, 0.0, 0.0)
}

fn made_of(optics: Optics) -> Surface {
    Surface::default().with_optics(optics.clone(), optics)
}

fn at(x: f64, y: f64, z: f64) -> DAffine3 {
    DAffine3::from_translation(DVec3::new(x, y, z))
}

/// Adds a level square around the origin of `frame`, with its front up.
fn add_tile(scene: &mut Scene, owner: u32, side: f32, frame: DAffine3, surface: &Surface) {
    let frame = frame * DAffine3::from_rotation_x(FRAC_PI_2) * at(0.0, 0.0, -0.5 * f64::from(side));
    scene.add(node(owner), Shape::Parallelogram { length: side, width: side }, frame, surface);
}

fn lit_by(emitter: Emitter, power: f32) -> Scene {
    let mut scene = Scene::default();
    scene.add_lamp(node(LAMP), Lamp::new(emitter, power), DAffine3::IDENTITY);
    scene
}

const OVERHEAD: Emitter = Emitter::Distant { towards: Vec3::Z };

/// Leaves at random over a unit square, with spherical angles.
fn add_canopy(scene: &mut Scene, count: u32, area_index: f32, origin: DAffine3, surface: &Surface) {
    let mut random = Random::new(1, 2);
    for _ in 0..count {
        let [x, y, z, turn, tilt, roll] = [(); 6].map(|()| f64::from(random.unit()));
        let normal = DAffine3::from_rotation_z(TAU * turn) * DAffine3::from_rotation_x(tilt.acos());
        let frame =
            origin * at(x - 0.5, y - 0.5, z) * normal * DAffine3::from_rotation_z(TAU * roll);
        add_tile(scene, LEAVES, (area_index / count as f32).sqrt(), frame, surface);
    }
}

const UNIT_PLOT: Plot = Plot { center: DVec2::ZERO, size: DVec2::ONE };

fn trace(scene: Scene, settings: &LightSettings) -> Arc<Radiation> {
    let radiation = RadiationModel::default().trace(scene, settings);
    let Balance { emitted, absorbed, escaped, cut_off } = radiation.balance();
    assert!(
        (absorbed + escaped + cut_off - emitted).abs() <= 1e-5 * emitted,
        "{:?}",
        radiation.balance()
    );
    radiation
}

fn absorbed(radiation: &Radiation, owner: u32) -> f32 {
    radiation.of(node(owner)).unwrap().absorbed.total()
}

#[track_caller]
fn assert_near(found: f32, expected: f32, tolerance: f32) {
    println!("{found} against {expected}");
    assert!(
        (found - expected).abs() <= tolerance,
        "{found} is not within {tolerance} of {expected}"
    );
}
