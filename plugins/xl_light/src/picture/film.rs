//! Gathers samples into pixels, and smooths their shadows.
//!
//! Light is kept both with and without shadows. Only the ratio of the two is averaged with the
//! neighbours on the same shape, so that edges, colours and highlights stay sharp.

use std::ops::AddAssign;

use bevy_math::{IVec2, UVec2, Vec3};
use rayon::prelude::*;

/// The light that comes from one source.
#[derive(Clone, Copy, Default)]
pub(super) struct Light {
    unshadowed: Vec3,
    shadowed: Vec3,
}

/// The sum of the samples in a pixel.
#[derive(Clone, Copy, Default)]
pub(super) struct Exposure {
    pub sun: Light,
    pub sky: Light,
    /// How much of the samples shapes cover.
    pub covered: f32,
    pub samples: u32,
    /// The first shape met, and its normal there.
    pub subject: Option<(u32, Vec3)>,
}

pub(super) struct Film {
    size: UVec2,
    pixels: Vec<Exposure>,
}

impl Film {
    pub fn expose(size: UVec2, expose: impl Fn(UVec2) -> Exposure + Sync + Send) -> Self {
        Self { size, pixels: grid(size).map(expose).collect() }
    }

    /// The colour of a pixel in linear light, in front of `backdrop`. `tone` maps that of the shapes.
    pub fn develop(&self, pixel: UVec2, backdrop: Vec3, tone: fn(Vec3) -> Vec3) -> Vec3 {
        let pixel = pixel.as_ivec2();
        let Some(own) = self.get(pixel).filter(|own| own.covered > 0.0) else { return backdrop };
        let is_alike = |other: &&Exposure| {
            let subjects = own.subject.zip(other.subject);
            subjects.is_some_and(|(own, other)| own.0 == other.0 && own.1.dot(other.1) > 0.9)
        };
        let smooth = |radius: i32, light: fn(&Exposure) -> Light| {
            let mut sum = Light::default();
            for y in -radius..=radius {
                for x in -radius..=radius {
                    if let Some(other) = self.get(pixel + IVec2::new(x, y)).filter(is_alike) {
                        sum += light(other);
                    }
                }
            }
            light(own).unshadowed * sum.passed()
        };
        // The more samples a pixel has of its own, the fewer it borrows.
        let [sun, sky] = match own.samples {
            ..=32 => [1, 3],
            33..=256 => [0, 2],
            _ => [0, 1],
        };
        let light = smooth(sun, |pixel| pixel.sun) + smooth(sky, |pixel| pixel.sky);
        backdrop.lerp(tone(light / own.covered), own.covered / own.samples as f32)
    }

    fn get(&self, pixel: IVec2) -> Option<&Exposure> {
        let pixel = UVec2::try_from(pixel).ok().filter(|pixel| pixel.cmplt(self.size).all())?;
        Some(&self.pixels[pixel.y as usize * self.size.x as usize + pixel.x as usize])
    }
}

impl Light {
    /// Adds a sample. Its shadow is traced if asked for or if it is the first, and else is taken to
    /// be like those before it.
    pub fn gather(&mut self, unshadowed: Vec3, is_traced: bool, trace: impl FnOnce() -> Vec3) {
        let passed =
            if is_traced || self.unshadowed == Vec3::ZERO { trace() } else { self.passed() };
        *self += Self { unshadowed, shadowed: unshadowed * passed };
    }

    fn passed(self) -> Vec3 {
        // A channel that has had no light yet follows the others.
        let overall = self.shadowed.element_sum() / self.unshadowed.element_sum().max(1e-12);
        Vec3::select(
            self.unshadowed.cmpgt(Vec3::ZERO),
            self.shadowed / self.unshadowed,
            Vec3::splat(overall),
        )
    }
}

impl AddAssign for Light {
    fn add_assign(&mut self, other: Self) {
        self.unshadowed += other.unshadowed;
        self.shadowed += other.shadowed;
    }
}

/// The cells of a grid, row by row.
pub(super) fn grid(size: UVec2) -> impl IndexedParallelIterator<Item = UVec2> {
    let width = size.x as usize;
    let cells = (0..width * size.y as usize).into_par_iter().with_max_len(1024);
    cells.map(move |index| UVec2::new((index % width) as u32, (index / width) as u32))
}

/// Rolls bright light off towards 1 without changing its hue.
pub(super) fn compress(light: Vec3) -> Vec3 {
    const KNEE: f32 = 0.6;
    let peak = light.max_element();
    if peak <= KNEE {
        return light;
    }
    let excess = peak - KNEE;
    light * (KNEE + (1.0 - KNEE) * excess / (excess + 1.0 - KNEE)) / peak
}
