//! What the rules learn of the bodies around them.

use avian3d::prelude::*;
use bevy::{ecs::system::SystemState, math::DVec3, prelude::*};
use xl_graph::{Graph, Node, Sow};
use xl_turtle::{Frames, TO_Y_UP, Translate};

use crate::{DEBRIS_LAYER, Debris, Solid};

/// A node that is told in each tick of the nearest collider within its reach, its own plant aside.
///
/// In XL: `module Tip extends Feeler(0.2, false, 0, 0, 0, 0);`
#[derive(Component, Reflect, Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Feeler {
    /// How far from its location it feels.
    pub reach: f32,
    /// Whether there is something.
    pub touches: bool,
    /// How far away that is; below zero if the node is within it.
    pub gap: f32,
    /// The x of the unit vector that leads out of it and away, in model space.
    pub away_x: f32,
    /// Its y.
    pub away_y: f32,
    /// Its z.
    pub away_z: f32,
}

impl Feeler {
    /// One that has felt nothing yet.
    pub fn new(reach: f32) -> Self {
        Self { reach, ..default() }
    }

    /// The way out and away, if it touches something.
    pub fn away(&self) -> Option<Vec3> {
        self.touches.then(|| Vec3::new(self.away_x, self.away_y, self.away_z))
    }
}

/// Makes a node with a shape a seed. Once it is shed from a [`Solid`] plant and has come to rest, that plant gets a [`Landed`] there.
#[derive(Component, Reflect, Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Propagule {
    /// Any number, which is handed on.
    pub kind: i32,
}

impl Propagule {
    /// A seed of this kind.
    pub const fn new(kind: i32) -> Self {
        Self { kind }
    }
}

/// A node that stands upright on a branch of the root, where a [`Propagule`] has come to rest. A rule makes it sprout.
#[derive(Component, Reflect, Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Landed {
    /// That of the propagule.
    pub kind: i32,
}

impl Landed {
    /// As if a propagule of this kind had landed.
    pub const fn new(kind: i32) -> Self {
        Self { kind }
    }
}

pub(crate) fn feel(
    mut feelers: Query<(Entity, &Node, &mut Feeler)>,
    (mut frames, space): (Frames, SpatialQuery),
    (placements, bodies): (TransformHelper, Query<&ColliderOf>),
) {
    let filter = SpatialQueryFilter::from_mask(!DEBRIS_LAYER);
    for (entity, node, mut feeler) in &mut feelers {
        let (Some(location), Ok(placement)) =
            (frames.location(entity), placements.compute_global_transform(node.graph()))
        else {
            continue;
        };
        let point = placement.transform_point(crate::upright(location));
        let is_other = |collider| bodies.get(collider).map_or(true, |it| it.body != node.graph());
        // parry panics on a point from which no distance is finite.
        let is_somewhere = point.length() < 1e18;
        let found =
            is_somewhere.then(|| space.project_point_predicate(point, false, &filter, &is_other));
        let nearest = found.flatten().map(|found| {
            let outwards = if found.is_inside { -1.0 } else { 1.0 };
            let away =
                placement.affine().inverse().transform_vector3(outwards * (point - found.point));
            (
                outwards * away.length(),
                TO_Y_UP.inverse().transform_vector3(away.as_dvec3()).normalize_or_zero().as_vec3(),
            )
        });
        let reach = feeler.reach;
        feeler.set_if_neq(match nearest.filter(|it| it.0 <= reach) {
            Some((gap, away)) => {
                Feeler { reach, touches: true, gap, away_x: away.x, away_y: away.y, away_z: away.z }
            }
            None => Feeler::new(reach),
        });
    }
}

type Bodies = (
    Query<'static, 'static, (Entity, &'static Debris, &'static Transform), With<Sleeping>>,
    TransformHelper<'static, 'static>,
);

pub(crate) fn land(world: &mut World, state: &mut SystemState<Bodies>) {
    let Ok((resting, placements)) = state.get(world) else { return };
    let seeds = resting.iter().filter(|it| !it.1.propagules.is_empty()).map(
        |(entity, debris, transform)| {
            let to_plant = placements
                .compute_global_transform(debris.plant)
                .ok()
                .map(|it| it.affine().inverse());
            let place = to_plant.map(|it| {
                TO_Y_UP.inverse().transform_point3(DVec3::from(
                    it.transform_point3(transform.transform_point(debris.center)),
                ))
            });
            (entity, debris.clone(), place)
        },
    );
    let mut seeds: Vec<_> = seeds.collect();
    seeds.sort_unstable_by_key(|it| it.1.serial);
    for (entity, debris, place) in seeds {
        world.despawn(entity);
        let plant = world
            .get_entity_mut(debris.plant)
            .ok()
            .filter(|it| it.contains::<Graph>() && it.contains::<Solid>());
        let Some((mut plant, place)) = plant.zip(place) else { continue };
        for Propagule { kind } in debris.propagules {
            plant.sow((Translate(place.x as f32, place.y as f32, place.z as f32), Landed { kind }));
        }
    }
}
