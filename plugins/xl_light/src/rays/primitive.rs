//! Shapes as unit forms under an affine map, and where rays meet them.

use std::collections::HashSet;
use std::f32::consts::{PI, TAU};
use std::hint::select_unpredictable;

use bevy_math::{DAffine3, DMat3, DVec3, Mat3, Ray3d, Vec2, Vec3, Vec3Swizzles};
use xl_turtle::{Detail, Shape, Triangles};

use super::Hit;

const MISS: f32 = f32::INFINITY;

/// The least half-size along any axis, below which single precision cannot tell two faces apart.
const FINEST: f64 = 1e-7;

#[derive(Clone, Copy)]
pub(super) struct Primitive {
    center: Vec3,
    to_unit: Mat3,
    form: Form,
    shape: u32,
}

/// Geometry that reaches from -1 to 1 along each axis.
#[derive(Clone, Copy)]
enum Form {
    /// Its radius at height z is `waist + slope * z`.
    Frustum {
        waist: f32,
        slope: f32,
        base_open: bool,
        top_open: bool,
    },
    Sphere,
    Cube,
    /// At y = 0.
    Square,
    /// At z = 0, and endless.
    Plane,
    /// With corners at the origin, x = 1 and y = 1.
    Triangle {
        corners: u32,
    },
}

/// The normal and the texture coordinates at each corner of a triangle.
pub(super) type Corners = [(Vec3, Vec2); 3];

/// Collects the primitives of a scene.
#[derive(Default)]
pub(super) struct Primitives {
    pub(super) bounded: Vec<Primitive>,
    pub(super) boxes: Vec<[Vec3; 2]>,
    pub(super) planes: Vec<Primitive>,
    pub(super) corners: Vec<Corners>,
    thinnest: f64,
    /// Room for the triangles of one shape.
    mesh: Triangles,
    /// The forms so far with their frames rounded, if there is a `thinnest`.
    seen: HashSet<([i16; 3], [[i16; 3]; 4])>,
}

impl Primitives {
    pub fn at_resolution(thinnest: f64) -> Self {
        Self { thinnest, ..Self::default() }
    }

    pub fn add(&mut self, index: u32, shape: &Shape, frame: DAffine3) {
        let (form, size, rise) = match *shape {
            Shape::Frustum { length, base_radius, top_radius, base_open, top_open } => {
                let widest = 2.0 * base_radius.max(top_radius);
                let (waist, slope) =
                    ((top_radius + base_radius) / widest, (top_radius - base_radius) / widest);
                (
                    Form::Frustum { waist, slope, base_open, top_open },
                    Vec3::new(widest, widest, length),
                    length,
                )
            }
            Shape::Sphere { radius } => (Form::Sphere, Vec3::splat(2.0 * radius), 0.0),
            Shape::Block { length, width, height } => {
                (Form::Cube, Vec3::new(width, height, length), length)
            }
            Shape::Parallelogram { length, width } => {
                (Form::Square, Vec3::new(width, width, length), length)
            }
            Shape::Plane => return self.planes.extend(Primitive::new(index, Form::Plane, frame)),
            _ => return self.add_triangles(index, shape, &frame),
        };
        let center = frame.transform_point3(0.5 * f64::from(rise) * DVec3::Z);
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let half = 0.5 * f64::from(size[axis]) * frame.matrix3.col(axis);
            half.clamp_length_min(FINEST.max(0.5 * self.thinnest))
        });
        if self.thinnest > 0.0 && !self.is_new(form, [x, y, z, center]) {
            return;
        }
        let reach = match form {
            Form::Frustum { .. } => (x * x + y * y).map(f64::sqrt) + z.abs(),
            Form::Sphere => (x * x + y * y + z * z).map(f64::sqrt),
            Form::Square => x.abs() + z.abs(),
            _ => x.abs() + y.abs() + z.abs(),
        };
        let unit = DAffine3::from_cols(x, y, z, center);
        self.add_bounded(Primitive::new(index, form, unit), center - reach, center + reach);
    }

    /// Rules can pile thousands of copies in one place, and every ray there would test them all.
    fn is_new(&mut self, form: Form, frame: [DVec3; 4]) -> bool {
        let form = match form {
            Form::Frustum { slope, base_open, top_open, .. } => {
                [0, (slope * 1e3) as i16, i16::from(base_open) + 2 * i16::from(top_open)]
            }
            Form::Sphere => [1; 3],
            Form::Cube => [2; 3],
            _ => [3; 3],
        };
        // Ray space reaches to 1, which must fit into the rounded numbers.
        let steps = (4.0 / self.thinnest).min(3e4);
        self.seen.insert((form, frame.map(|vector| (vector * steps).round().as_i16vec3().into())))
    }

    fn add_triangles(&mut self, index: u32, shape: &Shape, frame: &DAffine3) {
        let mut mesh = core::mem::take(&mut self.mesh);
        mesh.append(shape, frame, Detail::default());
        for face in mesh.faces() {
            let [a, b, c] = face.map(|vertex| Vec3::from(mesh.positions[vertex]).as_dvec3());
            let form = Form::Triangle { corners: self.corners.len() as u32 };
            self.corners
                .push(face.map(|vertex| (mesh.normals[vertex].into(), mesh.uvs[vertex].into())));
            let unit = DAffine3::from_cols(b - a, c - a, (b - a).cross(c - a).normalize(), a);
            self.add_bounded(Primitive::new(index, form, unit), a.min(b).min(c), a.max(b).max(c));
        }
        // `append` cuts the other lists to the length of the positions.
        mesh.positions.clear();
        mesh.indices.clear();
        self.mesh = mesh;
    }

    fn add_bounded(&mut self, primitive: Option<Primitive>, min: DVec3, max: DVec3) {
        const ROUNDING: f64 = 1e-6;
        if let Some(primitive) = primitive {
            self.bounded.push(primitive);
            self.boxes.push([min - ROUNDING, max + ROUNDING].map(|corner| corner.as_vec3()));
        }
    }
}

impl Primitive {
    fn new(shape: u32, form: Form, from_unit: DAffine3) -> Option<Self> {
        let to_unit = DMat3::inverse(&from_unit.matrix3).as_mat3();
        let center = from_unit.translation.as_vec3();
        (to_unit.is_finite() && center.is_finite()).then_some(Self { center, to_unit, form, shape })
    }

    /// As it is where so many other corners come before its own.
    pub fn after_corners(mut self, others: usize) -> Self {
        if let Form::Triangle { corners } = &mut self.form {
            *corners += others as u32;
        }
        self
    }

    /// How far along the ray it is first met, or infinity.
    #[inline(always)]
    pub fn distance(&self, ray: Ray3d) -> f32 {
        // Starting from the closest approach keeps the digits that a small, distant shape needs.
        let offset = ray.origin - self.center;
        let behind = offset.dot(*ray.direction);
        let origin = self.to_unit * (offset - behind * ray.direction);
        let direction = self.to_unit * *ray.direction;

        let at = |t: f32| origin + t * direction;
        let keep = |t: f32, inside: bool| select_unpredictable((t > behind) & inside, t, MISS);
        let t = match self.form {
            Form::Frustum { waist, slope, base_open, top_open } => {
                let (from, along) = (origin.as_dvec3(), direction.as_dvec3());
                let radius = f64::from(waist) + f64::from(slope) * from.z;
                let widening = f64::from(slope) * along.z;
                let Some(walls) = roots(
                    along.xy().length_squared() - widening * widening,
                    from.xy().dot(along.xy()) - radius * widening,
                    from.xy().length_squared() - radius * radius,
                ) else {
                    return MISS;
                };
                let [near, far] = walls.map(|t| keep(t, at(t).z.abs() <= 1.0));
                let cap = |z: f32, open: bool| {
                    let t = (z - origin.z) / direction.z;
                    keep(t, !open && at(t).xy().length_squared() <= (waist + slope * z).powi(2))
                };
                near.min(far).min(cap(-1.0, base_open)).min(cap(1.0, top_open))
            }
            Form::Sphere => {
                let (from, along) = (origin.as_dvec3(), direction.as_dvec3());
                roots(along.length_squared(), from.dot(along), from.length_squared() - 1.0)
                    .map_or(MISS, |[a, b]| keep(a, true).min(keep(b, true)))
            }
            Form::Cube => {
                let (low, high) = ((-1.0 - origin) / direction, (1.0 - origin) / direction);
                let (enter, leave) = (low.min(high).max_element(), low.max(high).min_element());
                keep(if enter > behind { enter } else { leave }, enter <= leave)
            }
            Form::Square => {
                let t = -origin.y / direction.y;
                keep(t, (at(t).x.abs() <= 1.0) & (at(t).z.abs() <= 1.0))
            }
            Form::Plane => keep(-origin.z / direction.z, true),
            Form::Triangle { .. } => {
                /// Neighbours overlap by this share, so that no ray slips between them.
                const SEAM: f32 = 1e-4;
                let t = -origin.z / direction.z;
                let point = at(t).xy();
                keep(t, point.min_element() >= -SEAM && point.element_sum() <= 1.0 + SEAM)
            }
        };
        t - behind
    }

    #[inline(always)]
    pub fn hit(&self, index: usize, ray: Ray3d, distance: f32) -> Hit {
        let point = self.to_unit * (ray.origin - self.center + distance * ray.direction);
        let outward = match self.form {
            Form::Frustum { waist, slope, base_open, top_open } => {
                let across = point.xy().length();
                let has_cap = if point.z < 0.0 { !base_open } else { !top_open };
                let to_cap = (1.0 - point.z.abs()).abs() / self.to_unit.row(2).length();
                let to_wall =
                    (waist + slope * point.z - across).abs() / self.to_unit.row(0).length();
                if has_cap && to_cap < to_wall {
                    Vec3::Z * point.z
                } else {
                    point.xy().extend(-slope * across)
                }
            }
            Form::Sphere => point,
            Form::Cube => {
                let to_face = |axis| {
                    (1.0 - point[axis]).abs().min((1.0 + point[axis]).abs())
                        / self.to_unit.row(axis).length()
                };
                point * Vec3::AXES[Vec3::from([0, 1, 2].map(to_face)).min_position()]
            }
            Form::Square => Vec3::Y,
            Form::Plane | Form::Triangle { .. } => Vec3::Z,
        };
        let on_form = [point, outward];
        let outward = (self.to_unit.transpose() * outward).normalize_or(-*ray.direction);
        let front = outward.dot(*ray.direction) <= 0.0;
        let normal = outward * select_unpredictable(front, 1.0, -1.0);
        Hit { shape: self.shape as usize, distance, normal, front, primitive: index, on_form }
    }

    pub fn smooth_normal(&self, hit: &Hit, all: &[Corners]) -> Vec3 {
        let Form::Triangle { corners } = self.form else { return hit.normal };
        let ([a, b, c], point) = (all[corners as usize].map(|corner| corner.0), hit.on_form[0]);
        let blend = (a + (b - a) * point.x + (c - a) * point.y).normalize_or(hit.normal);
        blend * blend.dot(hit.normal).signum()
    }

    pub fn uv(&self, hit: &Hit, all: &[Corners]) -> Vec2 {
        let [point, outward] = hit.on_form;
        let turns = || (point.y.atan2(point.x) / TAU).rem_euclid(1.0);
        let across = |point: Vec2| 0.5 * point + 0.5;
        match self.form {
            Form::Frustum { waist, slope, .. } if outward.xy() == Vec2::ZERO => {
                across(point.xy() / (waist + slope * point.z))
            }
            Form::Frustum { .. } => Vec2::new(turns(), 0.5 * point.z + 0.5),
            Form::Sphere => Vec2::new(turns(), (-point.z).clamp(-1.0, 1.0).acos() / PI),
            Form::Cube => {
                let axis = outward.abs().max_position();
                across(Vec2::new(
                    point[axis].signum() * point[(axis + 1) % 3],
                    point[(axis + 2) % 3],
                ))
            }
            Form::Square => across(Vec2::new(-point.x, point.z)),
            Form::Plane => across(point.xy()),
            Form::Triangle { corners } => {
                let [a, b, c] = all[corners as usize].map(|corner| corner.1);
                a + (b - a) * point.x + (c - a) * point.y
            }
        }
    }
}

/// The roots of `a t² + 2 b t + c`, in a form that does not cancel. If `a` is 0, one is not finite.
#[inline]
fn roots(a: f64, b: f64, c: f64) -> Option<[f32; 2]> {
    let discriminant = b * b - a * c;
    (discriminant >= 0.0).then(|| {
        let q = -b - discriminant.sqrt().copysign(b);
        [(q / a) as f32, (c / q) as f32]
    })
}
