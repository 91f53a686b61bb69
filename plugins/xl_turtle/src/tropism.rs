//! Turns that depend on where the turtle is and where it points.

use std::f64::consts::PI;

use bevy_math::{DAffine3, DMat3, DVec3};

/// A head whose squared z is above this counts as vertical, as in XL.
const VERTICAL: f64 = 0.99999;

/// A sine below this is rounding noise, and gives no axis to turn about.
const NOISE: f64 = 1e-10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tropism {
    Gravity(f32),
    Direction(DVec3, f32),
    Across(DVec3, f32),
    Point(DVec3, f32),
    Incline(f32),
    Level,
}

impl Tropism {
    pub fn bend(self, frame: &mut DAffine3) {
        let axes = frame.matrix3;
        let Some(head) = axes.z_axis.try_normalize() else { return };
        let (axis, angle) = match self {
            Self::Gravity(strength) => {
                let strength = f64::from(strength);
                if head.z * head.z > VERTICAL {
                    (DVec3::X, if head.z * (head.z - strength) < 0.0 { PI } else { 0.0 })
                } else {
                    let goal = head - DVec3::Z * strength;
                    let axis = head.cross(goal);
                    (axis, axis.length().atan2(head.dot(goal)))
                }
            }
            Self::Direction(direction, strength) => towards(head, direction, strength),
            Self::Point(point, strength) => {
                towards(head, (point - frame.translation).normalize_or_zero(), strength)
            }
            Self::Across(direction, strength) => {
                (head.cross(direction), -f64::from(strength) * head.dot(direction))
            }
            Self::Incline(degrees) => {
                let across = DVec3::Z.cross(head);
                let sine = across.length();
                let axis = if sine > NOISE { across } else { axes.y_axis };
                (axis, f64::from(degrees).to_radians() - sine.atan2(head.z))
            }
            Self::Level => {
                let (left, up) = (axes.x_axis.z, axes.y_axis.z);
                if left.hypot(up) > NOISE * axes.y_axis.length() {
                    frame.matrix3 *= DMat3::from_rotation_z((-left).atan2(up));
                }
                return;
            }
        };
        let length = axis.length();
        if length > NOISE && angle != 0.0 {
            frame.matrix3 = DMat3::from_axis_angle(axis / length, angle) * axes;
        }
    }
}

fn towards(head: DVec3, direction: DVec3, strength: f32) -> (DVec3, f64) {
    let axis = head.cross(direction);
    (axis, f64::from(strength) * axis.length())
}
