//! Random numbers and directions that depend only on a ray's number, and so not on threads.

use std::f32::consts::PI;

use bevy_math::{Vec2, Vec3};

/// The stream of one ray: SplitMix64.
pub(crate) struct Random(u64);

impl Random {
    pub fn new(seed: u64, stream: u64) -> Self {
        Self(Self(Self(seed).bits() ^ stream).bits())
    }

    #[inline]
    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ (mixed >> 31)
    }

    /// Uniform in `0..1`.
    #[inline]
    pub fn unit(&mut self) -> f32 {
        fraction(self.bits() as u32)
    }

    /// Uniform in the unit square.
    #[inline]
    pub fn point(&mut self) -> Vec2 {
        let bits = self.bits();
        Vec2::new(fraction(bits as u32), fraction((bits >> 32) as u32))
    }
}

/// A fraction of 2³², rounded down so that it stays below 1.
#[inline]
pub(crate) fn fraction(bits: u32) -> f32 {
    (bits >> 8) as f32 / (1 << 24) as f32
}

/// The direction that has this cosine with `axis`, and is turned about it by a share of a full turn.
#[inline]
pub(crate) fn tilted(axis: Vec3, cosine: f32, turn: f32) -> Vec3 {
    let across = on_circle(turn) * (1.0 - cosine * cosine).max(0.0).sqrt();
    let (u, v) = axis.any_orthonormal_pair();
    let direction = u * across.x + v * across.y + axis * cosine;
    // One step of Newton's method takes out the rounding of its length.
    direction * (1.5 - 0.5 * direction.length_squared())
}

/// The cosine and the sine of a share of a full turn, to 2e-6, without a branch or a call.
#[inline]
fn on_circle(turn: f32) -> Vec2 {
    // Taylor's series for half of the angle from the opposite side, which is then doubled.
    let half = PI * (turn - 0.5);
    let series =
        |terms: [f32; 6]| terms.into_iter().rfold(0.0, |sum, term| sum * (half * half) + term);
    let sine = half
        * series([
            1.0,
            -1.0 / 6.0,
            1.0 / 120.0,
            -1.0 / 5040.0,
            1.0 / 362_880.0,
            -1.0 / 39_916_800.0,
        ]);
    let cosine = series([1.0, -0.5, 1.0 / 24.0, -1.0 / 720.0, 1.0 / 40_320.0, -1.0 / 3_628_800.0]);
    Vec2::new(sine * sine - cosine * cosine, -2.0 * sine * cosine)
}

/// A direction about `normal`, denser by the cosine, as a matt surface scatters.
#[inline]
pub(crate) fn diffuse(normal: Vec3, point: Vec2) -> Vec3 {
    tilted(normal, (1.0 - point.x).sqrt(), point.y)
}

#[test]
fn the_series_follow_the_circle() {
    for turn in (0..=1000).map(|it| it as f32 / 1000.0) {
        assert!(on_circle(turn).distance(Vec2::from_angle(2.0 * PI * turn)) < 2e-6, "{turn}");
    }
}
