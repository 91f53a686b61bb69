//! Path-traced pictures of a scene, framed and lit automatically.

mod backdrop;
mod camera;
mod film;
mod lighting;
mod looks;
mod sampling;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

use bevy_math::{UVec2, Vec3};
use rayon::prelude::*;
use xl_turtle::{Bounds, Finish, Placed, Scene};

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
///
/// ```
/// # use bevy_ecs::entity::Entity;
/// # use bevy_math::DAffine3;
/// use xl_light::Picture;
/// use xl_turtle::{Scene, Shape, Surface};
///
/// let mut scene = Scene::default();
/// let red = Surface::rgb(0.8, 0.1, 0.1);
/// scene.add(Entity::PLACEHOLDER, Shape::Sphere { radius: 1.0 }, DAffine3::IDENTITY, &red);
///
/// let [r, g, _] = Picture::new(64, 48).render(&scene).pixel(32, 24);
/// assert!(r > 2 * g);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Picture {
    /// The width in pixels.
    pub width: u32,
    /// The height in pixels.
    pub height: u32,
    /// Rays through each pixel that shows a shape; outlines get twice as many. By default simple
    /// scenes get 16, because their rays are cheap, and others get 8.
    pub samples: Option<u32>,
    /// Where it is seen from, if that is not to be chosen automatically.
    pub viewpoint: Option<Viewpoint>,
    /// A box to frame in place of the scene, so that the camera stands still through a film.
    pub stage: Option<Bounds>,
}

/// The direction from a scene to the eye, in degrees.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Viewpoint {
    /// Around the vertical: 0 looks along +y, and 90 along -x.
    pub azimuth: f32,
    /// Above the horizon: 90 looks straight down.
    pub elevation: f32,
}

impl Viewpoint {
    /// The view from this direction.
    pub const fn new(azimuth: f32, elevation: f32) -> Self {
        Self { azimuth, elevation }
    }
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
        Self { width, height, samples: None, viewpoint: None, stage: None }
    }

    /// Draws the scene on rayon's threads.
    pub fn render(&self, scene: &Scene) -> Image {
        self.draw(scene, None)
    }

    /// Draws each shape in the sRGB colour that `color` gives it, with no shadows on it.
    pub fn render_colored(&self, scene: &Scene, color: impl Fn(&Placed) -> [f32; 3]) -> Image {
        let linear = |[red, green, blue]: [f32; 3]| Finish::rgb(red, green, blue).to_linear().color;
        self.draw(scene, Some(&Vec::from_iter(scene.shapes().iter().map(color).map(linear))))
    }

    fn draw(&self, scene: &Scene, false_colors: Option<&[[f32; 3]]>) -> Image {
        let Self { width, height, samples, viewpoint, stage } = *self;
        let size = UVec2::new(width, height);
        if size.min_element() == 0 {
            return Image { width, height, pixels: Vec::new() };
        }
        let samples = samples.unwrap_or(if scene.shapes().len() < 2000 { 16 } else { 8 }).max(1);
        let mut scene = Cow::Borrowed(scene);
        stage.into_iter().for_each(|stage| scene.to_mut().widen(stage));
        let scene = &*scene;
        let camera = Camera::framing(scene, size, viewpoint, stage.is_some());
        let rays = RayScene::at_resolution(scene, THINNEST * camera.pixel_size());
        let lighting = Lighting::new(scene, &rays, &camera, samples, false_colors);
        let backdrop = Backdrop::new(scene, &camera, &lighting, samples, false_colors.is_some());

        let film = Film::expose(size, |pixel| {
            let sampler = Sampler::new(pixel);
            let mut exposure = Exposure::default();
            while wants_more(&exposure, samples) {
                let mut sample = sampler.sample(exposure.samples);
                lighting.expose(
                    camera.ray(pixel.as_vec2() + sample.pixel),
                    &mut sample,
                    &mut exposure,
                );
            }
            exposure
        });
        let tone: fn(Vec3) -> Vec3 =
            if false_colors.is_some() { |light| light } else { film::compress };
        let develop = |pixel: UVec2| film.develop(pixel, backdrop.at(pixel.as_vec2() + 0.5), tone);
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
