//! The one description of geometry that renderers, light models and exporters read.

use std::sync::Arc;

use bevy_math::{DAffine3, DVec3, Vec3};

use crate::space::Bounds;
use crate::triangles::Triangles;

/// Geometry in its own frame. Lengths run from the origin along z.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Shape {
    /// A shoot, cylinder, cone or frustum.
    Frustum {
        /// The extent along z.
        length: f32,
        /// The radius at the origin.
        base_radius: f32,
        /// The radius at the far end.
        top_radius: f32,
        /// Whether the base has no cap.
        base_open: bool,
        /// Whether the top has no cap.
        top_open: bool,
    },
    /// A sphere around the origin.
    Sphere {
        /// The radius.
        radius: f32,
    },
    /// A cuboid, centred on the z axis.
    Block {
        /// The extent along z.
        length: f32,
        /// The extent along x.
        width: f32,
        /// The extent along y.
        height: f32,
    },
    /// A rectangle at y = 0, centred on the z axis, whose front faces +y.
    Parallelogram {
        /// The extent along z.
        length: f32,
        /// The extent along x.
        width: f32,
    },
    /// The endless plane z = 0, whose front faces +z.
    Plane,
    /// Any triangles.
    Mesh(Arc<Triangles>),
}

impl Shape {
    /// A closed cylinder.
    pub const fn cylinder(length: f32, radius: f32) -> Self {
        Self::Frustum {
            length,
            base_radius: radius,
            top_radius: radius,
            base_open: false,
            top_open: false,
        }
    }

    /// Whether the shape encloses a volume, so that its back is never seen.
    pub fn is_closed(&self) -> bool {
        match self {
            Self::Frustum { base_open, top_open, .. } => !base_open && !top_open,
            Self::Sphere { .. } | Self::Block { .. } => true,
            Self::Parallelogram { .. } | Self::Plane | Self::Mesh(_) => false,
        }
    }

    /// The smallest box around the shape in `frame`. That of a plane is empty.
    pub fn bounds(&self, frame: &DAffine3) -> Bounds {
        let DAffine3 { matrix3: axes, translation: base } = *frame;
        let around =
            |center: DVec3, reach: DVec3| Bounds { min: center - reach, max: center + reach };
        let top = |length: f32| base + axes.z_axis * f64::from(length);
        let cuboid = |length, width: f32, height: f32| {
            let reach =
                (axes.x_axis * f64::from(width)).abs() + (axes.y_axis * f64::from(height)).abs();
            around(base, 0.5 * reach).union(around(top(length), 0.5 * reach))
        };
        let across = axes.x_axis * axes.x_axis + axes.y_axis * axes.y_axis;
        let reach = |squares: DVec3, radius: f32| squares.map(f64::sqrt) * f64::from(radius.abs());
        match *self {
            Self::Frustum { length, base_radius, top_radius, .. } => {
                around(base, reach(across, base_radius))
                    .union(around(top(length), reach(across, top_radius)))
            }
            Self::Sphere { radius } => {
                around(base, reach(across + axes.z_axis * axes.z_axis, radius))
            }
            Self::Block { length, width, height } => cuboid(length, width, height),
            Self::Parallelogram { length, width } => cuboid(length, width, 0.0),
            Self::Plane => Bounds::EMPTY,
            Self::Mesh(ref mesh) => {
                let place = |&position| frame.transform_point3(Vec3::from(position).as_dvec3());
                mesh.positions.iter().map(place).collect()
            }
        }
    }

    /// The same geometry with no negative size and its bounds, or `None` if there is nothing to draw.
    pub(crate) fn sound(mut self, mut frame: DAffine3) -> Option<(Self, DAffine3, Bounds)> {
        /// The thickness of a flat block, as a share of its longest side.
        const SLIVER: f32 = 1e-5;

        if let Self::Frustum { length, .. }
        | Self::Block { length, .. }
        | Self::Parallelogram { length, .. } = &mut self
            && *length < 0.0
        {
            *length = -*length;
            frame.matrix3.z_axis = -frame.matrix3.z_axis;
        }
        let has_extent = match &mut self {
            Self::Frustum { length, base_radius, top_radius, .. } => {
                (*base_radius, *top_radius) = (base_radius.abs(), top_radius.abs());
                length.is_normal() && (*base_radius + *top_radius).is_normal()
            }
            Self::Sphere { radius } => {
                *radius = radius.abs();
                radius.is_normal()
            }
            Self::Block { length, width, height } => {
                let sides = Vec3::new(*length, *width, *height).abs();
                [*length, *width, *height] =
                    sides.max(Vec3::splat(SLIVER * sides.max_element())).into();
                sides.is_finite()
                    && sides.to_array().into_iter().filter(|side| side.is_normal()).count() >= 2
            }
            Self::Parallelogram { length, width } => {
                *width = width.abs();
                length.is_normal() && width.is_normal()
            }
            Self::Plane => true,
            Self::Mesh(mesh) => mesh.is_sound(),
        };
        let bounds = self.bounds(&frame);
        // Whoever draws the shape works in single precision.
        let in_range = self == Self::Plane
            || bounds.min.as_vec3().is_finite() && bounds.max.as_vec3().is_finite();
        let invertible = frame.is_finite() && frame.matrix3.determinant().is_normal();
        (has_extent && in_range && invertible).then_some((self, frame, bounds))
    }
}
