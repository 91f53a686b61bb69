//! Finds the node that a ray meets.

use bevy::{
    camera::visibility::RenderLayers,
    ecs::system::SystemParam,
    math::{
        DAffine3, Dir3A,
        bounding::{Aabb3d, RayCast3d},
    },
    picking::{
        PickingPlugin, PickingSystems,
        backend::{HitData, PointerHits, ray::RayMap},
    },
    prelude::*,
};
use xl_graph::Graph;
use xl_turtle::{Detail, Triangles};

use crate::{
    Drawing,
    sketch::{Piece, Pose},
};

/// Casts rays at the plants as they stand without wind.
///
/// Bevy's picking uses it too, so a `Pointer` event has the node as its entity.
#[derive(SystemParam)]
pub struct NodePicker<'w, 's> {
    plants: Query<
        'w,
        's,
        (Entity, &'static Drawing, &'static GlobalTransform, &'static InheritedVisibility),
        With<Graph>,
    >,
}

/// Where a ray meets a plant.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct NodeHit {
    /// The root of the plant.
    pub root: Entity,
    /// The node.
    pub node: Entity,
    /// How far along the ray.
    pub distance: f32,
}

impl NodePicker<'_, '_> {
    /// The nearest hit. A thin stem is taken to be at least a few pixels thick.
    pub fn cast(&self, ray: Ray3d) -> Option<NodeHit> {
        let mut nearest: Option<NodeHit> = None;
        for (root, drawing, transform, _) in self.plants.iter().filter(|it| it.3.get()) {
            let to_local = transform.affine().inverse();
            let Ok((direction, scale)) =
                Dir3A::new_and_length(to_local.transform_vector3a(Vec3A::from(*ray.direction)))
            else {
                continue;
            };
            let mut local = RayCast3d::new(
                to_local.transform_point3(ray.origin),
                direction,
                nearest.map_or(f32::MAX, |it| it.distance * scale),
            );
            let Some(bounds) = drawing.bounds else { continue };
            let slack = SLACK * local.origin.distance(0.5 * (bounds.min + bounds.max));
            let widened = |it: &Aabb3d| Aabb3d { min: it.min - slack, max: it.max + slack };
            if local.aabb_intersection_at(&widened(&bounds)).is_none() {
                continue;
            }
            for piece in drawing.sketch.read().pieces() {
                let met = local
                    .aabb_intersection_at(&widened(&piece.bounds))
                    .and_then(|_| meet(piece, local.origin.into(), (*direction).into()));
                if let Some(distance) = met.filter(|&it| it < local.max) {
                    local.max = distance;
                    nearest = Some(NodeHit { root, node: piece.node, distance: distance / scale });
                }
            }
        }
        nearest
    }
}

/// The angle within which a ray counts as meeting a stem.
const SLACK: f32 = 0.003;

fn meet(piece: &Piece, origin: Vec3, direction: Vec3) -> Option<f32> {
    match piece.pose {
        Pose::Tube([base, top]) => {
            let across = |vector: Vec3| vector.reject_from_normalized(direction);
            let (offset, span) = (across(base.center - origin), across(top.center - base.center));
            let share =
                (-offset.dot(span) / span.length_squared().max(f32::MIN_POSITIVE)).clamp(0.0, 1.0);
            let distance = (base.center.lerp(top.center, share) - origin).dot(direction);
            let radius = base.reach().lerp(top.reach(), share).max(SLACK * distance);
            let depth = (radius * radius - (offset + share * span).length_squared()).sqrt();
            Some(distance - depth).filter(|&it| it > 0.0)
        }
        Pose::Frame(frame) => {
            let mut unit = Triangles::default();
            unit.append(&piece.kind.unit(), &DAffine3::IDENTITY, Detail::default());
            let corners = unit.faces().map(|face| {
                face.map(|it| frame.transform_point3(unit.positions[it].into()) - origin)
            });
            let hits = corners.filter_map(|[a, b, c]| {
                let (turns, normal) = (
                    [a.cross(b), b.cross(c), c.cross(a)].map(|it| it.dot(direction)),
                    (b - a).cross(c - a),
                );
                let is_within =
                    turns.iter().all(|&it| it >= 0.0) || turns.iter().all(|&it| it <= 0.0);
                Some(a.dot(normal) / direction.dot(normal)).filter(|&it| is_within && it > 0.0)
            });
            hits.reduce(f32::min)
        }
    }
}

pub(crate) fn plugin(app: &mut App) {
    if app.is_plugin_added::<PickingPlugin>() {
        app.add_systems(PreUpdate, report_hits.in_set(PickingSystems::Backend));
    }
}

fn report_hits(
    rays: Res<RayMap>,
    cameras: Query<(&Camera, Option<&RenderLayers>)>,
    picker: NodePicker,
    mut hits: MessageWriter<PointerHits>,
) {
    for (id, &ray) in rays.iter() {
        if let Ok((camera, layers)) = cameras.get(id.camera)
            && layers.is_none_or(|it| it.intersects(&RenderLayers::default()))
            && let Some(hit) = picker.cast(ray)
        {
            let data =
                HitData::new(id.camera, hit.distance, Some(ray.get_point(hit.distance)), None);
            hits.write(PointerHits::new(id.pointer, vec![(hit.node, data)], camera.order as f32));
        }
    }
}
