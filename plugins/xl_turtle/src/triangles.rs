//! Triangles for every shape.

use serde::{Deserialize, Serialize};
use std::f32::consts::{PI, TAU};

use bevy_math::{DAffine3, DVec3, Vec2, Vec3};
use bevy_reflect::TypePath;

use crate::shape::Shape;

/// An indexed list of triangles, whose fronts run counter-clockwise.
///
/// ```
/// # use bevy_math::DAffine3;
/// # use xl_turtle::{Detail, Shape, Triangles};
/// let mut mesh = Triangles::default();
/// mesh.append(&Shape::cylinder(2.0, 0.1), &DAffine3::IDENTITY, Detail::new(6));
/// assert_eq!(mesh.faces().count(), 2 * 6 + 2 * 4);
/// ```
#[derive(Clone, Debug, Default, PartialEq, TypePath, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Triangles {
    /// The vertices.
    pub positions: Vec<[f32; 3]>,
    /// A unit normal for each vertex. A mesh node may leave them out, and is then smoothed.
    pub normals: Vec<[f32; 3]>,
    /// Texture coordinates for each vertex. A mesh node may leave them out.
    pub uvs: Vec<[f32; 2]>,
    /// Three vertex numbers for each triangle.
    pub indices: Vec<u32>,
}

/// How finely round shapes are divided.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Detail {
    sides: u32,
}

impl Detail {
    /// Circles of this many sides, which is kept between 3 and 256.
    pub fn new(sides: u32) -> Self {
        Self { sides: sides.clamp(3, 256) }
    }

    /// The numbers of vertices and of triangles that [`Triangles::append`] adds for a shape.
    #[doc(hidden)] // For the other crates of `bevy_xl`.
    pub fn size_of(self, shape: &Shape) -> (usize, usize) {
        let (sides, bands) = (self.sides as usize, self.bands() as usize);
        match *shape {
            Shape::Frustum { base_radius, top_radius, base_open, top_open, .. } => {
                let rims = usize::from(base_radius > 0.0) + usize::from(top_radius > 0.0);
                let caps = usize::from(base_radius > 0.0 && !base_open)
                    + usize::from(top_radius > 0.0 && !top_open);
                (2 * (sides + 1) + caps * sides, rims * sides + caps * (sides - 2))
            }
            Shape::Sphere { .. } => ((bands + 1) * (sides + 1), 2 * (bands - 1) * sides),
            Shape::Block { .. } => (24, 12),
            Shape::Parallelogram { .. } | Shape::Plane => (4, 2),
            Shape::Mesh(ref mesh) => (mesh.positions.len(), mesh.indices.len() / 3),
        }
    }

    fn bands(self) -> u32 {
        self.sides.div_ceil(2)
    }

    /// The last corner is exactly the first, so that seams close.
    fn corner(self, side: u32) -> Vec2 {
        Vec2::from_angle(TAU * (side % self.sides) as f32 / self.sides as f32)
    }
}

impl Default for Detail {
    fn default() -> Self {
        Self::new(12)
    }
}

impl Triangles {
    /// Triangles over these vertices, with neither normals nor texture coordinates.
    pub fn new(positions: Vec<[f32; 3]>, indices: Vec<u32>) -> Self {
        Self { positions, indices, ..Self::default() }
    }

    /// The vertex numbers of each triangle.
    pub fn faces(&self) -> impl Iterator<Item = [usize; 3]> {
        self.indices.as_chunks::<3>().0.iter().map(|face| face.map(|index| index as usize))
    }

    /// Adds a shape of a [`Scene`](crate::Scene), with normals and texture coordinates.
    ///
    /// Fronts face outwards, even in a mirrored frame. A plane gives the square from -1 to 1, for
    /// the frame to scale. Far from the origin, take an offset out of the frame first: positions
    /// are single precision.
    pub fn append(&mut self, shape: &Shape, frame: &DAffine3, detail: Detail) {
        let (first_vertex, first_index) = (self.positions.len(), self.indices.len());
        // Triangles that were made by hand may lack these.
        self.normals.resize(first_vertex, Vec3::Z.into());
        self.uvs.resize(first_vertex, [0.0; 2]);
        match *shape {
            Shape::Frustum { length, base_radius, top_radius, base_open, top_open } => {
                let slope = Vec2::new(length, base_radius - top_radius);
                let rims = [(base_radius, 0.0, slope), (top_radius, length, slope)];
                self.revolve(rims.into_iter(), detail);
                if base_radius > 0.0 && !base_open {
                    self.cap(base_radius, 0.0, Vec3::NEG_Z, detail);
                }
                if top_radius > 0.0 && !top_open {
                    self.cap(top_radius, length, Vec3::Z, detail);
                }
            }
            Shape::Sphere { radius } => {
                let bands = detail.bands();
                let rings = (0..bands + 1).map(|ring| {
                    let (sine, cosine) = (PI * ring as f32 / bands as f32).sin_cos();
                    let normal = Vec2::new(if ring == bands { 0.0 } else { sine }, -cosine);
                    (radius * normal.x, radius * normal.y, normal)
                });
                self.revolve(rings, detail);
            }
            Shape::Block { length, width, height } => {
                let half = 0.5 * Vec3::new(width, height, length);
                for axis in 0..3 {
                    let [normal, u, v] = [0, 1, 2].map(|turn| Vec3::AXES[(axis + turn) % 3]);
                    for side in [1.0, -1.0] {
                        let center = (Vec3::Z + side * normal) * half;
                        self.quad(center, side * u * half, v * half, side * normal);
                    }
                }
            }
            Shape::Parallelogram { length, width } => {
                let along = 0.5 * length * Vec3::Z;
                self.quad(along, 0.5 * width * Vec3::NEG_X, along, Vec3::Y);
            }
            Shape::Plane => self.quad(Vec3::ZERO, Vec3::X, Vec3::Y, Vec3::Z),
            Shape::Mesh(ref mesh) if mesh.is_sound() => self.copy(mesh),
            Shape::Mesh(_) => {}
        }
        self.transform_from(first_vertex, first_index, frame);
    }

    pub(crate) fn is_sound(&self) -> bool {
        self.indices.len() >= 3
            && self.indices.iter().all(|&index| (index as usize) < self.positions.len())
            && self.positions.as_flattened().iter().all(|coordinate| coordinate.is_finite())
    }

    fn next_vertex(&self) -> u32 {
        self.positions.len() as u32
    }

    fn vertex(&mut self, position: Vec3, normal: Vec3, uv: Vec2) {
        self.positions.push(position.into());
        self.normals.push(normal.into());
        self.uvs.push(uv.into());
    }

    /// Sweeps a profile about the z axis. A ring is a radius, a height and a normal in that plane.
    fn revolve(&mut self, rings: impl ExactSizeIterator<Item = (f32, f32, Vec2)>, detail: Detail) {
        let bands = rings.len() as f32 - 1.0;
        let mut radius_below = None;
        for (ring, (radius, z, normal)) in rings.enumerate() {
            let first = self.next_vertex();
            for side in 0..=detail.sides {
                let corner = detail.corner(side);
                let uv = Vec2::new(side as f32 / detail.sides as f32, ring as f32 / bands);
                self.vertex((corner * radius).extend(z), (corner * normal.x).extend(normal.y), uv);
            }
            let Some(radius_below) = radius_below.replace(radius) else { continue };
            for above in first..first + detail.sides {
                let below = above - detail.sides - 1;
                if radius_below > 0.0 {
                    self.indices.extend([below, below + 1, above + 1]);
                }
                if radius > 0.0 {
                    self.indices.extend([below, above + 1, above]);
                }
            }
        }
    }

    fn cap(&mut self, radius: f32, z: f32, normal: Vec3, detail: Detail) {
        let first = self.next_vertex();
        for side in 0..detail.sides {
            let corner = detail.corner(if normal.z > 0.0 { side } else { detail.sides - side });
            self.vertex((corner * radius).extend(z), normal, 0.5 * corner + 0.5);
        }
        self.indices
            .extend((first + 2..first + detail.sides).flat_map(|last| [first, last - 1, last]));
    }

    fn quad(&mut self, center: Vec3, u: Vec3, v: Vec3, normal: Vec3) {
        let first = self.next_vertex();
        for uv in [Vec2::ZERO, Vec2::X, Vec2::ONE, Vec2::Y] {
            self.vertex(center + u * (2.0 * uv.x - 1.0) + v * (2.0 * uv.y - 1.0), normal, uv);
        }
        self.indices.extend([0, 1, 2, 0, 2, 3].map(|corner| first + corner));
    }

    fn copy(&mut self, mesh: &Self) {
        let first = self.positions.len();
        self.positions.extend(&mesh.positions);
        self.indices.extend(mesh.faces().flatten().map(|index| (first + index) as u32));
        let finite = |uv: &[f32; 2]| if Vec2::from(*uv).is_finite() { *uv } else { [0.0; 2] };
        self.uvs.extend(mesh.uvs.iter().map(finite));
        self.uvs.resize(self.positions.len(), [0.0; 2]);
        if mesh.normals.len() == mesh.positions.len() {
            return self.normals.extend(&mesh.normals);
        }
        let mut sums = vec![DVec3::ZERO; mesh.positions.len()];
        for face in mesh.faces() {
            let [a, b, c] = face.map(|index| Vec3::from(mesh.positions[index]).as_dvec3());
            for index in face {
                sums[index] += (b - a).cross(c - a);
            }
        }
        self.normals.extend(sums.iter().map(|sum| sum.normalize_or_zero().as_vec3().to_array()));
    }

    fn transform_from(&mut self, first_vertex: usize, first_index: usize, frame: &DAffine3) {
        for position in &mut self.positions[first_vertex..] {
            *position = frame.transform_point3(Vec3::from(*position).as_dvec3()).as_vec3().into();
        }
        let for_normals = frame.matrix3.inverse().transpose();
        for normal in &mut self.normals[first_vertex..] {
            let turned = for_normals * Vec3::from(*normal).as_dvec3();
            *normal = turned.normalize_or(DVec3::Z).as_vec3().into();
        }
        if frame.matrix3.determinant() < 0.0 {
            self.indices[first_index..].chunks_exact_mut(3).for_each(|face| face.swap(1, 2));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;
    use std::sync::Arc;

    use super::*;

    fn frustum(base_radius: f32, top_radius: f32, open: bool) -> Shape {
        Shape::Frustum { length: 2.0, base_radius, top_radius, base_open: open, top_open: open }
    }

    fn solids() -> [(Shape, f32); 6] {
        [
            (Shape::cylinder(2.0, 0.5), PI * 0.5),
            (frustum(1.0, 0.0, false), PI * 2.0 / 3.0),
            (frustum(0.0, 1.0, false), PI * 2.0 / 3.0),
            (frustum(1.0, 0.5, false), PI * 2.0 / 3.0 * 1.75),
            (Shape::Sphere { radius: 2.0 }, PI * 32.0 / 3.0),
            (Shape::Block { length: 1.0, width: 2.0, height: 3.0 }, 6.0),
        ]
    }

    fn frames() -> [DAffine3; 3] {
        let tilted = DAffine3::from_rotation_x(0.7) * DAffine3::from_translation(DVec3::ONE);
        [DVec3::ONE, DVec3::new(1.0, 2.0, 0.5), DVec3::new(-1.0, 2.0, 0.5)]
            .map(|scale| tilted * DAffine3::from_scale(scale))
    }

    fn mesh_of(shape: &Shape, frame: &DAffine3, sides: u32) -> Triangles {
        let mut mesh = Triangles::default();
        mesh.append(shape, frame, Detail::new(sides));
        assert_eq!(Detail::new(sides).size_of(shape), (mesh.positions.len(), mesh.faces().count()));
        assert_eq!([mesh.normals.len(), mesh.uvs.len()], [mesh.positions.len(); 2]);
        mesh
    }

    fn corners(mesh: &Triangles, face: [usize; 3]) -> [Vec3; 3] {
        face.map(|index| mesh.positions[index].into())
    }

    #[test]
    fn solids_are_closed_at_any_detail() {
        for (shape, _) in solids() {
            for sides in [3, 4, 7, 16] {
                let mesh = mesh_of(&shape, &frames()[2], sides);
                let mut edges = HashMap::new();
                for face in mesh.faces() {
                    let [a, b, c] = face.map(|index| mesh.positions[index].map(f32::to_bits));
                    for edge in [(a, b), (b, c), (c, a)] {
                        *edges.entry(edge).or_insert(0) += 1;
                    }
                }
                let paired =
                    edges.iter().all(|(&(a, b), &uses)| uses == 1 && edges.contains_key(&(b, a)));
                assert!(paired, "{shape:?} with {sides} sides");
            }
        }
    }

    #[test]
    fn solids_enclose_their_volume_and_fill_their_bounds() {
        for (shape, volume) in solids() {
            for frame in frames() {
                let mesh = mesh_of(&shape, &frame, 128);
                let tetrahedra = mesh.faces().map(|face| corners(&mesh, face));
                let enclosed: f32 = tetrahedra.map(|[a, b, c]| a.dot(b.cross(c)) / 6.0).sum();
                assert!((enclosed / volume - 1.0).abs() < 0.005, "{shape:?}: {enclosed}");

                let exact = shape.bounds(&frame);
                let meshed = Shape::Mesh(Arc::new(mesh)).bounds(&DAffine3::IDENTITY);
                assert!(
                    exact.min.abs_diff_eq(meshed.min, 0.01)
                        && exact.max.abs_diff_eq(meshed.max, 0.01)
                );
            }
        }
    }

    #[test]
    fn normals_agree_with_the_winding() {
        let bare = Triangles::new(vec![[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 1.0]], vec![0, 1, 2]);
        let open = [
            frustum(1.0, 0.5, true),
            Shape::Parallelogram { length: 1.0, width: 2.0 },
            Shape::Plane,
            Shape::Mesh(Arc::new(bare)),
        ];
        for shape in solids().map(|(shape, _)| shape).iter().chain(&open) {
            for frame in frames() {
                let mesh = mesh_of(shape, &frame, 32);
                for face in mesh.faces() {
                    let [a, b, c] = corners(&mesh, face);
                    let outward = (b - a).cross(c - a).normalize();
                    for normal in face.map(|index| Vec3::from(mesh.normals[index])) {
                        assert!(normal.is_normalized() && normal.dot(outward) > 0.8, "{shape:?}");
                    }
                }
            }
        }
    }
}
