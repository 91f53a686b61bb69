//! The sun's place and strength.

use std::f32::consts::TAU;

use bevy_ecs::prelude::*;
use bevy_math::Vec3;
use xl_turtle::{Emitter, Lamp, Spectrum};

/// The sun at a place and time. In model space x is east and y is north; in Bevy's, north is -z.
///
/// ```
/// # use xl_light::Sun;
/// let midsummer_noon = Sun::new(52.0, 172.0, 12.0);
/// assert!((midsummer_noon.elevation() - 61.4).abs() < 0.1);
/// ```
#[derive(Component, Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sun {
    /// Degrees north of the equator.
    pub latitude: f32,
    /// The day of the year; 1 is the first of January.
    pub day: f32,
    /// Solar time in hours; the sun is highest at 12.
    pub hour: f32,
    /// The power above the air, in W/m²; at first 1361.
    pub solar_constant: f32,
    /// The share that the air lets through when the sun is at the zenith; at first 0.7.
    pub clearness: f32,
    /// The proportions in which the channels share the power; at first white.
    pub color: Spectrum,
}

impl Sun {
    /// The sun on a clear day.
    pub fn new(latitude: f32, day: f32, hour: f32) -> Self {
        Self { latitude, day, hour, solar_constant: 1361.0, clearness: 0.7, color: [1.0; 3].into() }
    }

    /// The unit vector towards it, in model space. The earth's orbit is taken to be a circle.
    pub fn direction(&self) -> Vec3 {
        const TILT: f32 = 23.44;
        let declination =
            (-TILT.to_radians().sin() * (TAU * (self.day + 10.0) / 365.0).cos()).asin();
        let (polar, equatorial) = declination.sin_cos();
        let (west, noon) = (TAU * (self.hour - 12.0) / 24.0).sin_cos();
        let (sine, cosine) = self.latitude.to_radians().sin_cos();
        let meridian = equatorial * noon;
        Vec3::new(
            -equatorial * west,
            cosine * polar - sine * meridian,
            sine * polar + cosine * meridian,
        )
    }

    /// Its height above the horizon, in degrees.
    pub fn elevation(&self) -> f32 {
        self.direction().z.clamp(-1.0, 1.0).asin().to_degrees()
    }

    /// The power of its direct light across the rays, in W/m². At night that is zero.
    pub fn irradiance(&self) -> f32 {
        let height = self.direction().z;
        if height <= 0.0 { 0.0 } else { self.solar_constant * self.clearness.powf(height.recip()) }
    }
}

impl From<&Sun> for Lamp {
    fn from(sun: &Sun) -> Self {
        Self::new(Emitter::Distant { towards: sun.direction() }, sun.irradiance())
            .with_color(sun.color.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const EQUINOX: f32 = 81.25;

    #[test]
    fn at_the_equinox_it_rises_in_the_east_and_stands_in_the_south() {
        assert!(Sun::new(50.0, EQUINOX, 6.0).direction().abs_diff_eq(Vec3::X, 1e-4));
        let noon = Sun::new(50.0, EQUINOX, 12.0);
        assert!((noon.elevation() - 40.0).abs() < 0.01 && noon.direction().y < 0.0);
        assert!(Sun::new(-30.0, EQUINOX, 12.0).direction().y > 0.0);
    }

    #[test]
    fn a_low_sun_is_weaker_and_only_a_polar_one_shines_at_midnight() {
        let at = |latitude, day, hour| Sun::new(latitude, day, hour).irradiance();
        assert!((at(0.0, EQUINOX, 12.0) - 0.7 * 1361.0).abs() < 0.1);
        assert!((at(60.0, EQUINOX, 12.0) - 0.49 * 1361.0).abs() < 0.1);
        assert!(at(50.0, 172.0, 0.0) == 0.0 && at(80.0, 172.0, 0.0) > 0.0);
    }
}
