//! What lies behind the shapes: a seamless gradient, darkened where they shade the ground.

use std::ops::Range;

use bevy_math::{UVec2, Vec2, Vec3};
use rayon::prelude::*;
use xl_turtle::Scene;

use super::camera::Camera;
use super::film::grid;
use super::lighting::Lighting;
use super::sampling::{Sample, Sampler};

/// Colours at the top and bottom of the picture, in linear light.
const DAY: [Vec3; 2] = [Vec3::new(0.66, 0.77, 0.88), Vec3::new(0.87, 0.84, 0.76)];
const DUSK: [Vec3; 2] = [Vec3::new(0.018, 0.028, 0.048), Vec3::new(0.075, 0.088, 0.105)];

/// The share of the ground's light that comes from the sun. The rest is bluer, as shadows are.
const SUN_SHARE: Vec3 = Vec3::new(0.46, 0.43, 0.37);

pub(super) struct Backdrop {
    colors: [Vec3; 2],
    height: f32,
    /// The shares of sun and sky that reach the ground.
    ground: Option<[Coarse; 2]>,
}

impl Backdrop {
    pub fn new(
        scene: &Scene,
        camera: &Camera,
        lighting: &Lighting,
        samples: u32,
        is_false: bool,
    ) -> Self {
        let ground = camera.ground.map(|level| {
            let on_ground = |pixel| {
                let ray = camera.ray(pixel);
                let distance = (level - ray.origin.z) / ray.direction.z;
                // Far beyond the scene nothing casts a shadow.
                (distance > 0.0 && distance < 20.0).then(|| ray.get_point(distance))
            };
            let sun = Coarse::new(camera.size, 3, samples.clamp(8, 256) * 2, |pixel, sample| {
                on_ground(pixel)
                    .map_or(Vec3::ONE, |point| Vec3::splat(lighting.sunlight(point, sample.sun)))
            });
            let sky = Coarse::new(camera.size, 8, samples.clamp(8, 256) * 12, |pixel, sample| {
                on_ground(pixel).map_or(Vec3::ONE, |point| lighting.skylight(point, sample))
            });
            [sun, sky]
        });
        let colors = if !is_false && is_pale(scene) { DUSK } else { DAY };
        Self { colors, height: camera.size.y as f32, ground }
    }

    pub fn at(&self, pixel: Vec2) -> Vec3 {
        let color = self.colors[0].lerp(self.colors[1], pixel.y / self.height);
        self.ground.as_ref().map_or(color, |[sun, sky]| {
            // More light than in the open would show as a halo around a model's own floor.
            let sky = sky.at(pixel).min(Vec3::ONE);
            color * (SUN_SHARE * sun.at(pixel) + (1.0 - SUN_SHARE) * sky)
        })
    }
}

/// Whether the scene would be lost against a light backdrop, as XL's default yellow is.
fn is_pale(scene: &Scene) -> bool {
    const LUMINANCE: Vec3 = Vec3::new(0.2126, 0.7152, 0.0722);
    let pale: Vec<_> = (scene.surfaces().iter())
        .map(|surface| LUMINANCE.dot(surface.front().to_linear().color.into()) > 0.6)
        .collect();
    let votes = scene.shapes().iter().map(|placed| {
        let size = placed.shape.bounds(&placed.frame).size().length();
        if pale[placed.surface] { size } else { -size }
    });
    votes.sum::<f64>() > 0.0
}

/// Light that changes slowly, and so is traced only every few pixels and smoothed.
struct Coarse {
    step: f32,
    size: UVec2,
    values: Vec<Vec3>,
}

impl Coarse {
    fn new(
        picture: UVec2,
        step: u32,
        samples: u32,
        light: impl Fn(Vec2, &mut Sample) -> Vec3 + Sync,
    ) -> Self {
        let (size, step) = (picture / step + 2, step as f32);
        let trace = |cell: UVec2| {
            let sampler = Sampler::new(cell);
            let sum = |indices: Range<u32>| -> Vec3 {
                indices.map(|index| light(cell.as_vec2() * step, &mut sampler.sample(index))).sum()
            };
            // Most of the ground is in the open, and half of the samples show that.
            let half = samples / 2;
            let first = sum(0..half);
            if first == Vec3::splat(half as f32) {
                Vec3::ONE
            } else {
                (first + sum(half..samples)) / samples as f32
            }
        };
        let noisy = Self { step, size, values: grid(size).map(trace).collect() };
        let blur = |cell: UVec2| {
            let corners = [[-0.5, -0.5], [0.5, -0.5], [-0.5, 0.5], [0.5, 0.5]].map(Vec2::from);
            corners.map(|corner| noisy.at((cell.as_vec2() + corner) * step)).iter().sum::<Vec3>()
                / 4.0
        };
        Self { step, size, values: grid(size).map(blur).collect() }
    }

    fn at(&self, pixel: Vec2) -> Vec3 {
        let place = (pixel / self.step).max(Vec2::ZERO);
        let (cell, blend) = (place.as_uvec2(), place.fract());
        let value = |offset: UVec2| {
            let cell = (cell + offset).min(self.size - 1);
            self.values[(cell.y * self.size.x + cell.x) as usize]
        };
        let row = |y| value(UVec2::new(0, y)).lerp(value(UVec2::new(1, y)), blend.x);
        row(0).lerp(row(1), blend.y)
    }
}
