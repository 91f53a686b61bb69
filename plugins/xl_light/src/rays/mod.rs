//! A scene prepared for rays.

mod districts;
mod hierarchy;
mod primitive;

use std::{hint::select_unpredictable, ops::ControlFlow};

use bevy_math::{DAffine3, DVec3, Ray3d, Vec3};
use xl_turtle::{Bounds, Scene};

pub(crate) use hierarchy::{Hierarchy, prefetch};
use primitive::{Primitive, Primitives};

/// The shapes of a [`Scene`] in a bounding volume hierarchy. Rays and hits are in its [`RaySpace`].
///
/// Round shapes are exact, and each is one primitive whatever its size.
pub(crate) struct RayScene {
    hierarchy: Hierarchy,
    /// In the order of the hierarchy's leaves, and then the planes.
    primitives: Vec<Primitive>,
    first_plane: usize,
    corners: Vec<primitive::Corners>,
}

/// Model space, shifted and scaled so that a scene just fits into the unit sphere.
///
/// Single precision is then as good for a cell or for a forest on a map as for a plant at the origin.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct RaySpace {
    center: DVec3,
    radius: f64,
}

/// Where a ray meets a shape.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Hit {
    /// The index into [`Scene::shapes`].
    pub shape: usize,
    /// How far along the ray.
    pub distance: f32,
    /// The unit normal on the side that the ray came from.
    pub normal: Vec3,
    /// Whether that side is the front.
    pub front: bool,
    primitive: usize,
    /// The point on the primitive's unit form, and the normal there.
    on_form: [Vec3; 2],
}

impl Hit {
    /// A step off the surface that outweighs the rounding of the hit.
    pub fn lift(&self) -> Vec3 {
        self.normal * RayScene::CLEARANCE * self.distance.max(1.0)
    }
}

impl RaySpace {
    /// The space in which `bounds` just fit.
    pub fn around(bounds: Bounds) -> Self {
        let radius = 0.5 * bounds.size().length();
        Self { center: bounds.center(), radius: if radius.is_normal() { radius } else { 1.0 } }
    }

    /// The length in model space that is 1 in this space.
    pub fn unit(&self) -> f64 {
        self.radius
    }

    /// A point of model space in this space.
    pub fn point(&self, point: DVec3) -> Vec3 {
        self.exact_point(point).as_vec3()
    }

    pub fn exact_point(&self, point: DVec3) -> DVec3 {
        (point - self.center) / self.radius
    }

    pub fn frame(&self, frame: &DAffine3) -> DAffine3 {
        let translation = self.exact_point(frame.translation);
        DAffine3 { matrix3: frame.matrix3 / self.radius, translation }
    }
}

impl RayScene {
    /// How far from a surface a ray must start, so as not to hit it again.
    pub const CLEARANCE: f32 = 2e-6;

    fn new(all: Primitives) -> Self {
        let Primitives { bounded, boxes, planes, corners, .. } = all;
        let (hierarchy, mut primitives) = Hierarchy::new(&bounded, &boxes);
        primitives.extend(planes);
        Self { hierarchy, primitives, first_plane: bounded.len(), corners }
    }

    /// For pictures: makes shapes at least `thinnest` thick, in ray space, and keeps only one of
    /// those that then look the same. Meshes stay as they are.
    pub fn at_resolution(scene: &Scene, thinnest: f32) -> Self {
        let space = RaySpace::around(scene.bounds());
        let mut all = Primitives::at_resolution(thinnest.into());
        for (index, placed) in scene.shapes().iter().enumerate() {
            all.add(index as u32, &placed.shape, space.frame(&placed.frame));
        }
        Self::new(all)
    }

    /// The nearest hit along a ray, within `reach`.
    pub fn cast(&self, ray: Ray3d, mut reach: f32) -> Option<Hit> {
        let (mut nearest, limit) = (None, reach);
        let mut test = |index: usize| {
            let distance = self.primitives[index].distance(ray);
            if distance < reach {
                (nearest, reach) = (Some(index), distance);
            }
            reach
        };
        let limit = (self.first_plane..self.primitives.len()).map(&mut test).fold(limit, f32::min);
        self.hierarchy.search(ray, limit, test);
        nearest.map(|index| self.primitives[index].hit(index, ray, reach))
    }

    /// As [`cast`](Self::cast) for each of many rays with its reach, and quicker.
    pub fn cast_all(&self, rays: &[(Ray3d, f32)]) -> impl Iterator<Item = Option<Hit>> {
        const MISSED: u32 = u32::MAX;

        let mut nearest: Vec<_> = rays.iter().map(|&(_, reach)| (MISSED, reach)).collect();
        for plane in self.first_plane..self.primitives.len() {
            nearest
                .iter_mut()
                .zip(rays)
                .for_each(|(known, ray)| _ = self.try_primitive(plane, ray.0, known));
        }
        self.hierarchy.search_all(
            &self.primitives,
            rays,
            #[inline(always)]
            |number, index| self.try_primitive(index, rays[number].0, &mut nearest[number]),
        );
        nearest.into_iter().zip(rays).map(|((index, distance), &(ray, _))| {
            Some(self.primitives.get(index as usize)?.hit(index as usize, ray, distance))
        })
    }

    /// Makes a primitive the `nearest` if the ray meets it sooner. Returns the distance to the nearest.
    #[inline(always)]
    fn try_primitive(&self, index: usize, ray: Ray3d, nearest: &mut (u32, f32)) -> f32 {
        let distance = self.primitives[index].distance(ray);
        *nearest = select_unpredictable(distance < nearest.1, (index as u32, distance), *nearest);
        nearest.1
    }

    /// Calls `visit` for each shape that a ray crosses, until it breaks.
    ///
    /// The order is repeatable, but is not by distance. A mesh is visited for each triangle crossed.
    pub fn cross(&self, ray: Ray3d, mut visit: impl FnMut(Hit) -> ControlFlow<()>) {
        let mut stops = |index: usize| {
            let primitive = &self.primitives[index];
            let distance = primitive.distance(ray);
            distance.is_finite() && visit(primitive.hit(index, ray, distance)).is_break()
        };
        if !(self.first_plane..self.primitives.len()).any(&mut stops) {
            self.hierarchy.search(ray, f32::INFINITY, |index| {
                if stops(index) { -1.0 } else { f32::INFINITY }
            });
        }
    }

    /// The normal of a hit, interpolated across a mesh.
    pub fn smooth_normal(&self, hit: &Hit) -> Vec3 {
        self.primitives[hit.primitive].smooth_normal(hit, &self.corners)
    }

    /// The texture coordinates of a hit, as [`Triangles`](xl_turtle::Triangles) would have them.
    pub fn uv(&self, hit: &Hit) -> [f32; 2] {
        self.primitives[hit.primitive].uv(hit, &self.corners).into()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use bevy_ecs::entity::Entity;
    use bevy_math::{Dir3, Vec2};
    use xl_turtle::{Detail, Shape, Surface, Triangles};

    use super::*;

    const FAR: f32 = f32::INFINITY;

    fn scene_of(shapes: impl IntoIterator<Item = (Shape, DAffine3)>) -> RayScene {
        let mut scene = Scene::default();
        for (shape, frame) in shapes {
            scene.add(Entity::PLACEHOLDER, shape, frame, &Surface::default());
        }
        RayScene::at_resolution(&scene, 0.0)
    }

    fn scattered(index: u32) -> Vec3 {
        (Vec3::new(0.819_172_5, 0.671_043_6, 0.549_700_5) * index as f32).fract() * 2.0 - 1.0
    }

    #[test]
    fn exact_shapes_agree_with_their_triangles() {
        let frustum = |top_radius, open| Shape::Frustum {
            length: 2.0,
            base_radius: 1.0,
            top_radius,
            base_open: open,
            top_open: open,
        };
        let shapes = [
            frustum(1.0, false),
            frustum(0.0, false),
            frustum(1.5, true),
            Shape::Sphere { radius: 1.5 },
            Shape::Block { length: 1.0, width: 2.0, height: 3.0 },
            Shape::Parallelogram { length: 2.0, width: 3.0 },
        ];
        for shape in shapes {
            for mirror in [1.0, -1.0] {
                let frame = DAffine3::from_rotation_x(0.6)
                    * DAffine3::from_scale(DVec3::new(mirror, 0.7, 1.2));
                let mut mesh = Triangles::default();
                mesh.append(&shape, &DAffine3::IDENTITY, Detail::new(128));
                let exact = scene_of([(shape.clone(), frame)]);
                let meshed = scene_of([(Shape::Mesh(Arc::new(mesh)), frame)]);
                let (mut hits, mut disputes) = (0, 0);
                for index in 0..1000 {
                    let origin = 1.5 * scattered(index);
                    let ray = Ray3d::new(
                        origin,
                        Dir3::new(0.4 * scattered(index * 7 + 3) - origin).unwrap(),
                    );
                    match (exact.cast(ray, FAR), meshed.cast(ray, FAR)) {
                        (None, None) => {}
                        (Some(a), Some(b))
                            if (a.distance - b.distance).abs() < 0.01
                                && a.normal.dot(meshed.smooth_normal(&b)) > 0.99
                                && Vec2::from(exact.uv(&a)).distance(meshed.uv(&b).into())
                                    < 0.02
                                && a.front == b.front =>
                        {
                            hits += 1;
                        }
                        _ => disputes += 1,
                    }
                }
                assert!(hits > 300 && disputes < 10, "{shape:?}: {hits} hits, {disputes} disputes");
            }
        }
    }

    #[test]
    fn a_hair_far_from_the_origin_is_hit_where_it_is() {
        let far = DAffine3::from_translation(DVec3::splat(5e8));
        let rays = scene_of([(Shape::cylinder(2.0, 1e-4), far)]);
        let cast = |y| rays.cast(Ray3d::new(Vec3::new(-4.0, y, 0.7), Dir3::X), FAR);
        assert!((cast(0.0).unwrap().distance - 3.9999).abs() < 1e-5);
        assert!(cast(0.9e-4).is_some() && cast(1.1e-4).is_none());
    }

    #[test]
    fn a_ray_crosses_every_shape_in_its_way() {
        let at = |z| DAffine3::from_translation(DVec3::Z * z);
        let balls = (0..20).map(|z| (Shape::Sphere { radius: 0.4 }, at(z.into())));
        let rays = scene_of(balls.chain([(Shape::Plane, at(-9.0))]));
        let down = Ray3d::new(2.0 * Vec3::Z, Dir3::NEG_Z);
        let mut crossed = Vec::new();
        rays.cross(down, |hit| {
            crossed.push(hit.shape);
            ControlFlow::Continue(())
        });
        crossed.sort_unstable();
        assert_eq!(crossed, Vec::from_iter(0..=20));
        assert_eq!(rays.cast(down, FAR).unwrap().shape, 19);
        assert_eq!(rays.cast(Ray3d::new(Vec3::X, Dir3::NEG_Z), FAR).unwrap().shape, 20);
    }

    #[test]
    fn a_beam_hits_what_its_rays_hit_one_by_one() {
        let leaf = |index| {
            let turn = DAffine3::from_rotation_z(index as f64)
                * DAffine3::from_rotation_x(0.37 * index as f64);
            let place = DAffine3::from_translation(scattered(index).as_dvec3());
            (Shape::Parallelogram { length: 0.2, width: 0.1 }, place * turn)
        };
        let scene = scene_of((0..2000).map(leaf));
        let slanting = (1..12).map(|it| Dir3::new(scattered(it)).unwrap());
        for direction in slanting.chain([Dir3::NEG_Z, Dir3::X]) {
            for (start, width, reach) in [(-2.0, 0.05, FAR), (-0.3, 0.1, 0.6), (-2.0, 1.0, FAR)] {
                let ray =
                    |index| Ray3d::new(start * direction + width * scattered(index), direction);
                let rays = Vec::from_iter((0..300).map(|it| (ray(it), reach)));
                let singly = Vec::from_iter(rays.iter().map(|it| scene.cast(it.0, it.1)));
                assert!(singly.iter().flatten().count() > 20);
                assert_eq!(Vec::from_iter(scene.cast_all(&rays)), singly, "{direction:?} {width}");
            }
        }
    }

    #[test]
    fn districts_are_hit_as_one_scene_is() {
        let mut leaf = Triangles::default();
        leaf.append(
            &Shape::Parallelogram { length: 0.2, width: 0.1 },
            &DAffine3::IDENTITY,
            Detail::default(),
        );
        let shapes = [Shape::Sphere { radius: 0.03 }, Shape::Mesh(leaf.into()), Shape::Plane];
        let place = |index: u32| {
            let frame = DAffine3::from_translation(scattered(index).as_dvec3())
                * DAffine3::from_rotation_x(index.into());
            (index, &shapes[if index % 400 == 7 { 2 } else { index as usize % 2 }], frame)
        };
        let mut all = Primitives::default();
        (0..900).map(place).for_each(|(index, shape, frame)| all.add(index, shape, frame));
        let divided = RayScene::of_shapes(
            &xl_graph::dynamic::Crew::new(2),
            (0..900).map(|it| (it, scattered(it))).collect(),
            place,
        );
        let [whole, divided] = [RayScene::new(all), divided].map(|scene| {
            let ray = |it| Ray3d::new(scattered(3 * it + 1000), Dir3::new(scattered(it)).unwrap());
            let hits = (1..500).map(|it| scene.cast(ray(it), FAR));
            Vec::from_iter(hits.map(|hit| hit.map(|it| (it.shape, it.distance, scene.uv(&it)))))
        });
        assert!(whole.iter().flatten().filter(|it| it.0 % 400 != 7).count() > 50);
        assert_eq!(whole, divided);
    }

    #[test]
    fn a_picture_keeps_one_of_a_pile() {
        let mut scene = Scene::default();
        for copy in 0..100 {
            let frame = DAffine3::from_translation(DVec3::X * f64::from(copy % 2));
            scene.add(Entity::PLACEHOLDER, Shape::cylinder(1.0, 0.1), frame, &Surface::default());
        }
        assert_eq!(RayScene::at_resolution(&scene, 0.002).primitives.len(), 2);
        assert_eq!(RayScene::at_resolution(&scene, 0.0).primitives.len(), 100);
    }

    #[test]
    fn an_empty_scene_is_missed() {
        assert_eq!(scene_of([]).cast(Ray3d::new(Vec3::ZERO, Dir3::X), FAR), None);
    }
}
