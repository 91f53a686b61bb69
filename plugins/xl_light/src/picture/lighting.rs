//! Sun and sky on a surface.
//!
//! This is made to look right with few rays, and does not conserve energy: light that
//! would bounce about in a crown is stood in for by tinted shadows.

use std::ops::ControlFlow;

use bevy_math::{Dir3, Ray3d, Vec2, Vec3};
use xl_turtle::{Finish, Scene, Shape};

use super::camera::Camera;
use super::film::Exposure;
use super::sampling::{Sample, around};
use crate::rays::{Hit, RayScene};

const SUN: Vec3 = Vec3::new(1.55, 1.38, 1.1);
/// The sine of the sun's radius; larger than life, for soft shadows.
const SUN_SIZE: f32 = 0.032;
const ZENITH: Vec3 = Vec3::new(0.66, 0.76, 0.92);
const NADIR: Vec3 = Vec3::new(0.42, 0.39, 0.33);
/// The share of the sky that reaches even a place that is walled in.
const AMBIENT: f32 = 0.1;
/// The share of its colour that whatever hides the sky gives off in its place.
const BOUNCE: f32 = 0.45;
/// The share of its colour that a leaf lets through, if its material says nothing.
const LEAF_GLOW: Vec3 = Vec3::new(0.75, 0.7, 0.3);
/// The most see-through surfaces that a ray passes.
const LAYERS: usize = 12;

pub(super) struct Lighting<'a> {
    rays: &'a RayScene,
    sun: Vec3,
    /// How many samples of a pixel look for the sun. Half as many look for the sky.
    shadow_rays: u32,
    /// Front and back of each surface of the scene.
    sides: Vec<[Side; 2]>,
    shapes: Vec<Look>,
}

/// What shading needs of a shape, small enough to stay in the cache.
#[derive(Clone, Copy)]
struct Look {
    surface: u32,
    leaf: bool,
}

/// A finish in linear light.
struct Side {
    color: Vec3,
    alpha: f32,
    specular: Vec3,
    exponent: f32,
    translucency: Option<Vec3>,
}

impl Side {
    fn new(finish: &Finish) -> Self {
        let linear = finish.to_linear();
        Self {
            color: linear.color.into(),
            alpha: linear.alpha,
            specular: linear.specular.into(),
            exponent: finish.specular_exponent(),
            translucency: Some(linear.diffuse_transparency.into())
                .filter(|&color| color != Vec3::ZERO),
        }
    }

    fn glow(&self, leaf: bool) -> Vec3 {
        self.translucency.unwrap_or(if leaf { LEAF_GLOW * self.color } else { Vec3::ZERO })
    }
}

impl<'a> Lighting<'a> {
    pub fn new(scene: &Scene, rays: &'a RayScene, camera: &Camera, shadow_rays: u32) -> Self {
        let sides =
            scene.surfaces().iter().map(|surface| [surface.front(), surface.back()].map(Side::new));
        let shapes = scene.shapes().iter().map(|placed| Look {
            surface: placed.surface as u32,
            leaf: matches!(placed.shape, Shape::Parallelogram { .. } | Shape::Mesh(_)),
        });
        Self {
            rays,
            sun: camera.sun,
            shadow_rays,
            sides: sides.collect(),
            shapes: shapes.collect(),
        }
    }

    /// Adds the light that shapes send back along a ray.
    pub fn expose(&self, mut ray: Ray3d, sample: &Sample, exposure: &mut Exposure) {
        exposure.samples += 1;
        let mut clear = 1.0;
        for _ in 0..LAYERS {
            let Some(hit) = self.rays.cast(ray) else { break };
            let share = clear * self.side(hit.shape, hit.front).0.alpha;
            if share > 0.0 {
                exposure.subject.get_or_insert((hit.shape as u32, hit.smooth_normal));
                exposure.covered += share;
                self.shade(ray, &hit, share, sample, exposure);
            }
            clear -= share;
            if clear < 0.002 {
                break;
            }
            ray.origin = ray.get_point(hit.distance) - lift(&hit);
        }
    }

    /// The share of the sun that reaches a point, by one ray.
    pub fn sunlight(&self, point: Vec3, sample: Vec2) -> Vec3 {
        let mut passed = Vec3::ONE;
        self.rays.cross(ray(point, around(self.sun, SUN_SIZE, sample)), |shape| {
            let (side, leaf) = self.side(shape, true);
            passed *= 1.0 - side.alpha + side.alpha * side.glow(leaf);
            if passed.max_element() < 0.03 {
                passed = Vec3::ZERO;
                return ControlFlow::Break(());
            }
            ControlFlow::Continue(())
        });
        passed
    }

    /// The share of the sky's light that reaches a point from a direction.
    pub fn skylight(&self, point: Vec3, direction: Vec3) -> Vec3 {
        let mut passed = Vec3::ONE;
        self.rays.cross(ray(point, direction), |shape| {
            let (side, _) = self.side(shape, true);
            passed *= Vec3::ONE.lerp(AMBIENT + BOUNCE * side.color, side.alpha);
            if side.alpha > 0.9 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        passed
    }

    fn side(&self, shape: usize, front: bool) -> (&Side, bool) {
        let Look { surface, leaf } = self.shapes[shape];
        (&self.sides[surface as usize][usize::from(!front)], leaf)
    }

    fn shade(&self, ray: Ray3d, hit: &Hit, share: f32, sample: &Sample, exposure: &mut Exposure) {
        let (side, leaf) = self.side(hit.shape, hit.front);
        let (point, lift) = (ray.get_point(hit.distance), lift(hit));
        let normal = hit.smooth_normal;
        let glow = side.glow(leaf);

        let sky = (side.color + 0.5 * glow) * NADIR.lerp(ZENITH, 0.5 + 0.5 * normal.z);
        exposure.sky.gather(share * sky, exposure.samples <= self.shadow_rays / 2, || {
            self.skylight(point + lift, around(hit.normal, 1.0, sample.sky))
        });

        let facing = normal.dot(self.sun);
        let (mut sent, start) = if facing > 0.0 {
            (side.color * facing, point + lift)
        } else {
            (glow * -facing, point - lift)
        };
        if facing > 0.0 && side.specular != Vec3::ZERO {
            // The half angle needs four times Phong's exponent for a highlight of the same size.
            let halfway = (self.sun - *ray.direction).normalize_or_zero();
            sent += side.specular
                * normal.dot(halfway).max(0.0).powf(4.0 * side.exponent)
                * facing.sqrt();
        }
        if sent != Vec3::ZERO {
            let is_traced = exposure.samples <= self.shadow_rays;
            exposure.sun.gather(share * SUN * sent, is_traced, || self.sunlight(start, sample.sun));
        }
    }
}

/// A step off the surface that outweighs the rounding of the hit.
fn lift(hit: &Hit) -> Vec3 {
    hit.normal * RayScene::CLEARANCE * hit.distance.max(1.0)
}

fn ray(origin: Vec3, direction: Vec3) -> Ray3d {
    Ray3d::new(origin, Dir3::new_unchecked(direction))
}
