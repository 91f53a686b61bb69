//! Pictures of a scene, framed and lit automatically.

mod backdrop;
mod camera;
mod film;
mod lighting;
mod sampling;
#[cfg(test)]
mod tests;

use bevy_math::UVec2;
use rayon::prelude::*;
use xl_turtle::Scene;

use crate::rays::RayScene;
use backdrop::Backdrop;
use camera::Camera;
use film::{Exposure, Film};
use lighting::Lighting;
use sampling::Sampler;

/// Nothing is drawn thinner than this many pixels, so that lines do not fade away.
const THINNEST: f32 = 1.2;

/// A pixel counts as backdrop if this many rays through it meet nothing.
const SCOUTS: u32 = 4;

/// The settings of a picture.
///
/// A plant is seen from slightly above, in sun and sky light, on a ground that catches its shadow.
/// A flat figure is seen face on. The bytes do not depend on the number of threads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Picture {
    /// The width in pixels.
    pub width: u32,
    /// The height in pixels.
    pub height: u32,
    /// Rays through each pixel that shows a shape; outlines get twice as many. By default simple
    /// scenes get 8, because their rays are cheap, and others get 4.
    pub samples: Option<u32>,
}

/// Pixels in sRGB.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Image {
    /// The width in pixels.
    pub width: u32,
    /// The height in pixels.
    pub height: u32,
    /// Red, green and blue of each pixel, in rows from the top.
    pub pixels: Vec<[u8; 3]>,
}

impl Image {
    /// The pixel in column `x` of row `y`.
    ///
    /// # Panics
    ///
    /// If it lies outside the image.
    pub fn pixel(&self, x: u32, y: u32) -> [u8; 3] {
        assert!(x < self.width && y < self.height, "pixel ({x}, {y}) is outside the image");
        self.pixels[y as usize * self.width as usize + x as usize]
    }
}

impl Picture {
    /// A picture of this size.
    pub const fn new(width: u32, height: u32) -> Self {
        Self { width, height, samples: None }
    }

    /// Draws the scene on rayon's threads.
    pub fn render(&self, scene: &Scene) -> Image {
        let Self { width, height, samples } = *self;
        let size = UVec2::new(width, height);
        if size.min_element() == 0 {
            return Image { width, height, pixels: Vec::new() };
        }
        let samples = samples.unwrap_or(if scene.shapes().len() < 2000 { 8 } else { 4 }).max(1);
        let camera = Camera::framing(scene, size);
        let rays = RayScene::at_resolution(scene, THINNEST * camera.pixel_size());
        let lighting = Lighting::new(scene, &rays, &camera, samples);
        let backdrop = Backdrop::new(scene, &camera, &lighting);

        let film = Film::expose(size, |pixel| {
            let sampler = Sampler::new(pixel);
            let mut exposure = Exposure::default();
            while wants_more(&exposure, samples) {
                let sample = sampler.sample(exposure.samples);
                lighting.expose(camera.ray(pixel.as_vec2() + sample.pixel), &sample, &mut exposure);
            }
            exposure
        });
        let develop = |pixel: UVec2| film.develop(pixel, backdrop.at(pixel.as_vec2() + 0.5));
        let pixels = film::grid(size).map(|pixel| develop(pixel).to_array().map(to_srgb)).collect();
        Image { width, height, pixels }
    }
}

fn wants_more(exposure: &Exposure, samples: u32) -> bool {
    let wanted = match exposure.covered {
        0.0 => SCOUTS,
        covered if covered < exposure.samples as f32 - 0.1 => samples.saturating_mul(2),
        _ => samples,
    };
    exposure.samples < wanted
}

impl Default for Picture {
    fn default() -> Self {
        Self::new(1024, 1024)
    }
}

fn to_srgb(linear: f32) -> u8 {
    let encoded =
        if linear <= 0.003_130_8 { 12.92 * linear } else { 1.055 * linear.powf(1.0 / 2.4) - 0.055 };
    (255.0 * encoded + 0.5) as u8
}
