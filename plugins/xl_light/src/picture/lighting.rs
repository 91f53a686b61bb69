//! Sun and sky on a surface, by paths that start at the eye.
//!
//! At each bounce one ray looks for the sun. The path itself finds the sky.

use std::ops::ControlFlow;

use bevy_math::{Dir3, Ray3d, Vec2, Vec3};
use xl_turtle::Scene;

use super::camera::Camera;
use super::film::Exposure;
use super::looks::{Look, Looks};
use super::sampling::{Sample, around};
use crate::random::{Random, diffuse};
use crate::rays::{Hit, RayScene};

/// What a white surface that faces the sun sends back.
const SUN: Vec3 = Vec3::new(1.55, 1.38, 1.1);
/// The sine of the sun's radius; larger than life, for soft shadows.
const SUN_SIZE: f32 = 0.032;
const SKY: Vec3 = Vec3::new(0.72, 0.81, 0.96);
/// The colour of the ground, and how bright that makes it in the open.
const GROUND: Vec3 = Vec3::new(0.25, 0.24, 0.21);
const OPEN_GROUND: Vec3 = Vec3::new(0.51, 0.48, 0.4);
/// The most see-through surfaces that a ray passes.
const LAYERS: usize = 64;
const BOUNCES: u32 = 8;

pub(super) struct Lighting<'a> {
    rays: &'a RayScene,
    looks: Looks<'a>,
    sun: Vec3,
    ground: Option<f32>,
    /// How many samples of a pixel look for the sun. Half as many are followed further.
    samples: u32,
}

/// Where a path is scattered.
struct Bounce {
    point: Vec3,
    lift: Vec3,
    normal: Vec3,
    color: Vec3,
    glow: Vec3,
}

impl<'a> Lighting<'a> {
    pub fn new(
        scene: &'a Scene,
        rays: &'a RayScene,
        camera: &Camera,
        samples: u32,
        false_colors: Option<&'a [[f32; 3]]>,
    ) -> Self {
        Self {
            rays,
            looks: Looks::new(scene, rays, false_colors),
            sun: camera.sun,
            ground: camera.ground,
            samples,
        }
    }

    /// Adds the light that shapes send back along a ray.
    pub fn expose(&self, mut ray: Ray3d, sample: &mut Sample, exposure: &mut Exposure) {
        exposure.samples += 1;
        let mut clear = 1.0;
        for _ in 0..LAYERS {
            let Some(hit) = self.rays.cast(ray, f32::INFINITY) else { break };
            let look = self.looks.at(&hit);
            let share = clear * look.alpha;
            if share > 0.0 {
                let normal = self.rays.smooth_normal(&hit);
                exposure.subject.get_or_insert((hit.shape as u32, normal));
                exposure.covered += share;
                if let Some(color) = self.looks.false_color(&hit) {
                    // Just enough shading to show the form, so that the colour can still be read.
                    let shade = 0.7 + 0.3 * normal.dot(*ray.direction).abs();
                    exposure.sky.gather(share * shade * color, true, || Vec3::ONE);
                } else {
                    self.shade(ray, &hit, normal, &look.dimmed(share), sample, exposure);
                }
            }
            clear -= share;
            if clear < 0.002 {
                break;
            }
            ray.origin = ray.get_point(hit.distance) - lift(&hit);
        }
    }

    /// The share of the sun that reaches a point, by one ray.
    pub fn sunlight(&self, point: Vec3, sample: Vec2) -> f32 {
        let mut passed = 1.0;
        self.rays.cross(ray(point, around(self.sun, SUN_SIZE, sample)), |hit| {
            passed *= 1.0 - self.looks.at(&hit).alpha;
            if passed > 0.0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        passed
    }

    /// The light that reaches the ground along one path, as a share of the open sky's.
    pub fn skylight(&self, point: Vec3, sample: &mut Sample) -> Vec3 {
        self.incoming(ray(point, diffuse(Vec3::Z, sample.sky)), &mut sample.random) / SKY
    }

    fn shade(
        &self,
        seen: Ray3d,
        hit: &Hit,
        normal: Vec3,
        look: &Look,
        sample: &mut Sample,
        exposure: &mut Exposure,
    ) {
        let (point, lift) = (seen.get_point(hit.distance), lift(hit));
        let at = Bounce { point, lift, normal: hit.normal, color: look.color, glow: look.glow };

        let in_the_open = |normal: Vec3| OPEN_GROUND.lerp(SKY, 0.5 + 0.5 * normal.z);
        let sky = look.color * in_the_open(normal) + look.glow * in_the_open(-normal);
        exposure.sky.gather(sky, exposure.samples <= self.samples / 2, || {
            let (onward, weight) = at.scatter(sample.side, sample.sky);
            weight * self.incoming(onward, &mut sample.random) / sky.max(Vec3::splat(1e-12))
        });

        let facing = normal.dot(self.sun);
        let (mut sent, start) = at.sunlit(facing);
        if facing > 0.0 && look.specular != Vec3::ZERO {
            // The half angle needs four times Phong's exponent for a highlight of the same size.
            let halfway = (self.sun - *seen.direction).normalize_or_zero();
            sent += look.specular
                * normal.dot(halfway).max(0.0).powf(4.0 * look.exponent)
                * facing.sqrt();
        }
        if sent != Vec3::ZERO {
            let is_traced = exposure.samples <= self.samples;
            exposure
                .sun
                .gather(SUN * sent, is_traced, || Vec3::splat(self.sunlight(start, sample.sun)));
        }
    }

    /// The light that arrives against a ray, apart from the sun's own disc.
    fn incoming(&self, mut ray: Ray3d, random: &mut Random) -> Vec3 {
        let (mut light, mut weight) = (Vec3::ZERO, Vec3::ONE);
        for _ in 0..BOUNCES {
            let Some(at) = self.next_bounce(ray, random) else {
                return light + weight * if ray.direction.z < 0.0 { OPEN_GROUND } else { SKY };
            };
            let (sent, start) = at.sunlit(at.normal.dot(self.sun));
            if sent != Vec3::ZERO {
                light += weight * SUN * sent * self.sunlight(start, random.point());
            }
            let (onward, share) = at.scatter(random.unit(), random.point());
            // Russian roulette: a faint path seldom goes on, and then counts for more.
            let chance = (1.5 * (weight * share).max_element()).min(1.0);
            if random.unit() >= chance {
                break;
            }
            (ray, weight) = (onward, weight * share / chance);
        }
        light
    }

    fn next_bounce(&self, mut ray: Ray3d, random: &mut Random) -> Option<Bounce> {
        for _ in 0..LAYERS {
            let Some(hit) = self.rays.cast(ray, f32::INFINITY) else { break };
            let (look, point) = (self.looks.at(&hit), ray.get_point(hit.distance));
            if random.unit() < look.alpha {
                // Bright petals would make more light with each bounce.
                let Look { color, glow, .. } =
                    look.dimmed((look.color + look.glow).max_element().max(1.0).recip());
                return Some(Bounce { point, lift: lift(&hit), normal: hit.normal, color, glow });
            }
            ray.origin = point - lift(&hit);
        }
        let distance = (self.ground? - ray.origin.z) / ray.direction.z;
        // Far from the scene the ground is as good as open.
        (ray.direction.z < 0.0 && distance < 4.0).then(|| {
            let (point, lift) = (ray.get_point(distance), RayScene::CLEARANCE * Vec3::Z);
            Bounce { point, lift, normal: Vec3::Z, color: GROUND, glow: Vec3::ZERO }
        })
    }
}

impl Bounce {
    /// What it sends on of a sun that has this cosine with its normal, and where to look for that sun.
    fn sunlit(&self, facing: f32) -> (Vec3, Vec3) {
        if facing > 0.0 {
            (self.color * facing, self.point + self.lift)
        } else {
            (self.glow * -facing, self.point - self.lift)
        }
    }

    /// The next ray, back or through, and its weight.
    fn scatter(&self, side: f32, point: Vec2) -> (Ray3d, Vec3) {
        let through = self.glow.element_sum() / (self.color + self.glow).element_sum().max(1e-12);
        let (sign, weight) = if side < through {
            (-1.0, self.glow / through)
        } else {
            (1.0, self.color / (1.0 - through))
        };
        (ray(self.point + sign * self.lift, diffuse(sign * self.normal, point)), weight)
    }
}

/// More than the radiation model needs, because the eye is far away and shapes are thickened.
fn lift(hit: &Hit) -> Vec3 {
    5.0 * hit.lift()
}

fn ray(origin: Vec3, direction: Vec3) -> Ray3d {
    Ray3d::new(origin, Dir3::new_unchecked(direction))
}
