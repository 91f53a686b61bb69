//! Evenly spread sample points that depend only on the pixel, and so not on threads.

use std::f32::consts::TAU;

use bevy_math::{UVec2, Vec2, Vec3};

use crate::random::{Random, fraction};

/// The points of the unit square that one ray uses.
pub(super) struct Sample {
    pub pixel: Vec2,
    pub sun: Vec2,
    pub sky: Vec2,
    /// Chooses between the sides of a leaf.
    pub side: f32,
    /// For the bounces after the first.
    pub random: Random,
}

/// A low-discrepancy sequence, shifted so that neighbouring pixels err in opposite directions.
pub(super) struct Sampler {
    shift: Vec2,
    seed: u64,
}

impl Sampler {
    pub fn new(pixel: UVec2) -> Self {
        // Steps by the inverse powers of the plastic number, as fractions of 2³².
        const STEPS: UVec2 = UVec2::new(0xc13f_a9a9, 0x91e1_0da5);
        let spread = |steps: UVec2| {
            let terms = pixel.wrapping_mul(steps);
            fraction(terms.x.wrapping_add(terms.y))
        };
        let shift = Vec2::new(spread(STEPS), spread(UVec2::new(0x6a09_e667, 0x3c6e_f372)));
        Self { shift, seed: u64::from(pixel.x) << 32 | u64::from(pixel.y) }
    }

    pub fn sample(&self, index: u32) -> Sample {
        let point = sobol(index);
        Sample {
            // The same in all pixels, so that straight edges are not ragged.
            pixel: (point + 0.0625).fract(),
            sun: (Vec2::new(point.y, point.x) + self.shift + 0.37).fract(),
            sky: (point + self.shift).fract(),
            side: (fraction(index.wrapping_mul(0x9e37_79b9)) + 7.0 * self.shift.x + self.shift.y)
                .fract(),
            random: Random::new(self.seed, index.into()),
        }
    }
}

/// The first two dimensions of Sobol's sequence: any first 2ⁿ points are stratified both ways.
fn sobol(index: u32) -> Vec2 {
    let (mut second, mut column, mut rest) = (0, 1 << 31, index);
    while rest != 0 {
        second ^= column * (rest & 1);
        column ^= column >> 1;
        rest >>= 1;
    }
    Vec2::new(fraction(index.reverse_bits()), fraction(second))
}

/// A direction within the cone about `axis` whose half angle has this sine, denser by the cosine.
pub(super) fn around(axis: Vec3, sine: f32, point: Vec2) -> Vec3 {
    let disc = Vec2::from_angle(TAU * point.y) * sine * point.x.sqrt();
    let (u, v) = axis.any_orthonormal_pair();
    u * disc.x + v * disc.y + axis * (1.0 - disc.length_squared()).max(0.0).sqrt()
}
