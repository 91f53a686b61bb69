//! A scene prepared for rays.

mod primitive;

use std::ops::ControlFlow;
use std::time::Duration;

use bevy_math::{DAffine3, DVec3, Ray3d, Vec3};
use obvhs::BvhBuildParams;
use obvhs::aabb::Aabb;
use obvhs::cwbvh::{CwBvh, builder::build_cwbvh};
use obvhs::ray::{Ray, RayHit};
use xl_turtle::{Bounds, Scene};

use primitive::{Primitive, Primitives};

/// The shapes of a [`Scene`] in a bounding volume hierarchy. Rays and hits are in its [`RaySpace`].
///
/// Round shapes are exact, and each is one primitive whatever its size.
pub struct RayScene {
    space: RaySpace,
    hierarchy: CwBvh,
    /// In the order of the hierarchy's leaves.
    primitives: Vec<Primitive>,
    planes: Vec<Primitive>,
    vertex_normals: Vec<[Vec3; 3]>,
}

/// Model space, shifted and scaled so that a scene just fits into the unit sphere.
///
/// Single precision is then as good for a cell or for a forest on a map as for a plant at the origin.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RaySpace {
    center: DVec3,
    radius: f64,
}

/// Where a ray meets a shape.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hit {
    /// The index into [`Scene::shapes`].
    pub shape: usize,
    /// How far along the ray.
    pub distance: f32,
    /// The unit normal on the side that the ray came from.
    pub normal: Vec3,
    /// The same, but interpolated across a mesh.
    pub smooth_normal: Vec3,
    /// Whether that side is the front.
    pub front: bool,
}

impl RaySpace {
    /// The space in which `bounds` just fit.
    pub fn around(bounds: Bounds) -> Self {
        let radius = 0.5 * bounds.size().length();
        Self { center: bounds.center(), radius: if radius.is_normal() { radius } else { 1.0 } }
    }

    /// A point of model space in this space.
    pub fn point(&self, point: DVec3) -> Vec3 {
        ((point - self.center) / self.radius).as_vec3()
    }

    fn frame(&self, frame: &DAffine3) -> DAffine3 {
        let translation = (frame.translation - self.center) / self.radius;
        DAffine3 { matrix3: frame.matrix3 / self.radius, translation }
    }
}

impl RayScene {
    /// How far from a surface a ray must start, so as not to hit it again.
    pub const CLEARANCE: f32 = 1e-5;

    /// Builds the hierarchy over all shapes.
    pub fn new(scene: &Scene) -> Self {
        Self::build(scene, Primitives::default())
    }

    /// For pictures: makes shapes at least `thinnest` thick, in ray space, and keeps only one of
    /// those that then look the same. Meshes stay as they are.
    pub(crate) fn at_resolution(scene: &Scene, thinnest: f32) -> Self {
        Self::build(scene, Primitives::at_resolution(thinnest.into()))
    }

    fn build(scene: &Scene, mut all: Primitives) -> Self {
        let space = RaySpace::around(scene.bounds());
        for (index, placed) in scene.shapes().iter().enumerate() {
            all.add(index as u32, &placed.shape, space.frame(&placed.frame));
        }
        let Primitives { bounded, boxes, planes, vertex_normals, .. } = all;
        let boxes: Vec<_> =
            boxes.into_iter().map(|[min, max]| Aabb::new(min.into(), max.into())).collect();
        let hierarchy = build_cwbvh(&boxes, BvhBuildParams::fast_build(), &mut Duration::default());
        let primitives =
            hierarchy.primitive_indices.iter().map(|&index| bounded[index as usize]).collect();
        Self { space, hierarchy, primitives, planes, vertex_normals }
    }

    /// The space of rays and hits.
    pub fn space(&self) -> RaySpace {
        self.space
    }

    /// The nearest hit along a ray.
    pub fn cast(&self, ray: Ray3d) -> Option<Hit> {
        let mut nearest = None;
        let mut reach = f32::INFINITY;
        let mut test = |primitive| {
            let distance = Primitive::distance(primitive, ray);
            if distance < reach {
                (nearest, reach) = (Some(primitive), distance);
            }
            distance
        };
        if !self.primitives.is_empty() {
            self.hierarchy.ray_traverse(convert(ray), &mut RayHit::none(), |_, index| {
                test(&self.primitives[index])
            });
        }
        for plane in &self.planes {
            test(plane);
        }
        nearest.map(|primitive| primitive.hit(ray, reach, &self.vertex_normals))
    }

    /// Calls `visit` with the index of each shape that a ray crosses, until it breaks.
    ///
    /// The order is repeatable, but is not by distance. A mesh is visited for each triangle crossed.
    pub fn cross(&self, ray: Ray3d, mut visit: impl FnMut(usize) -> ControlFlow<()>) {
        let mut stops = |primitive: &Primitive| {
            primitive.distance(ray).is_finite() && visit(primitive.shape()).is_break()
        };
        if !self.planes.iter().any(&mut stops) && !self.primitives.is_empty() {
            let distance = |_: &Ray, index: usize| {
                if stops(&self.primitives[index]) { 0.0 } else { f32::INFINITY }
            };
            self.hierarchy.ray_traverse_miss(convert(ray), distance);
        }
    }
}

/// Goes by arrays, because obvhs may use another version of glam than Bevy does.
fn convert(ray: Ray3d) -> Ray {
    Ray::new_inf(ray.origin.to_array().into(), ray.direction.to_array().into())
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use bevy_ecs::entity::Entity;
    use bevy_math::Dir3;
    use xl_turtle::{Detail, Shape, Surface, Triangles};

    use super::*;

    fn scene_of(shapes: impl IntoIterator<Item = (Shape, DAffine3)>) -> RayScene {
        let mut scene = Scene::default();
        for (shape, frame) in shapes {
            scene.add(Entity::PLACEHOLDER, shape, frame, &Surface::default());
        }
        RayScene::new(&scene)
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
                    match (exact.cast(ray), meshed.cast(ray)) {
                        (None, None) => {}
                        (Some(a), Some(b))
                            if (a.distance - b.distance).abs() < 0.01
                                && a.normal.dot(b.smooth_normal) > 0.99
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
        let cast = |y| rays.cast(Ray3d::new(Vec3::new(-4.0, y, 0.7), Dir3::X));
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
        rays.cross(down, |shape| {
            crossed.push(shape);
            ControlFlow::Continue(())
        });
        crossed.sort_unstable();
        assert_eq!(crossed, Vec::from_iter(0..=20));
        assert_eq!(rays.cast(down).unwrap().shape, 19);
        assert_eq!(rays.cast(Ray3d::new(Vec3::X, Dir3::NEG_Z)).unwrap().shape, 20);
    }

    #[test]
    fn a_picture_keeps_one_of_a_pile() {
        let mut scene = Scene::default();
        for copy in 0..100 {
            let frame = DAffine3::from_translation(DVec3::X * f64::from(copy % 2));
            scene.add(Entity::PLACEHOLDER, Shape::cylinder(1.0, 0.1), frame, &Surface::default());
        }
        assert_eq!(RayScene::at_resolution(&scene, 0.002).primitives.len(), 2);
        assert_eq!(RayScene::new(&scene).primitives.len(), 100);
    }

    #[test]
    fn an_empty_scene_is_missed() {
        assert_eq!(scene_of([]).cast(Ray3d::new(Vec3::ZERO, Dir3::X)), None);
    }
}
