//! Colliders and falling parts for growing plants, on [`avian3d`].
//!
//! | To | Use |
//! |---|---|
//! | give a plant colliders, and let what it sheds fall | [`Solid`] on its root |
//! | let things rest on a [`Terrain`](xl_turtle::Terrain) | nothing; it has a collider |
//! | have a shoot notice a wall | a [`Feeler`] node |
//! | have a seed sprout where it lands | a [`Propagule`] node, and a rule for [`Landed`] |
//! | bring a whole plant down | [`fell`] |

mod colliders;
mod contacts;
mod debris;

use core::time::Duration;

pub use avian3d;
use avian3d::prelude::*;
use bevy::{ecs::schedule::ScheduleLabel, prelude::*};
pub use colliders::Solid;
pub use contacts::{Feeler, Landed, Propagule};
pub use debris::{Debris, DebrisLimits, fell};
use xl_graph::{Growth, GrowthSet, GrowthTick, RegisterNode};
use xl_turtle::{GeometrySet, GeometryWanted};

/// What a game needs to make its plants solid.
pub mod prelude {
    pub use crate::{Feeler, Landed, PlantPhysicsPlugin, Propagule, Solid};
}

/// The collision layer of plants. What they shed passes through it, and so cannot be thrown out of its own crown.
pub const PLANT_LAYER: LayerMask = LayerMask(1 << 30);
/// The collision layer of [`Debris`].
pub const DEBRIS_LAYER: LayerMask = LayerMask(1 << 31);

/// Joins plants to avian.
///
/// By default the game adds avian's `PhysicsPlugins` itself, and bodies move with the frames. Without
/// them this plugin does nothing.
#[derive(Clone, Copy, Debug, Default)]
pub struct PlantPhysicsPlugin {
    substeps: Option<u32>,
}

impl PlantPhysicsPlugin {
    /// Adds avian itself, and makes so many of its steps of 1/64 s in each tick of growth and at no other time.
    ///
    /// So a run in which contacts reach the rules is the same at any frame rate, and headless.
    pub const fn in_step_with_growth(substeps: u32) -> Self {
        Self { substeps: Some(substeps) }
    }
}

#[derive(ScheduleLabel, Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Substep;

impl Plugin for PlantPhysicsPlugin {
    fn build(&self, app: &mut App) {
        app.register_node::<Feeler>()
            .register_node::<Propagule>()
            .register_node::<Landed>()
            .init_resource::<DebrisLimits>();
        if self.substeps.is_some() {
            app.init_resource::<Time>().add_plugins(PhysicsPlugins::new(Substep));
        }
    }

    // Only now is it known whether the game has added avian.
    fn finish(&self, app: &mut App) {
        if !app.is_plugin_added::<PhysicsSchedulePlugin>() {
            return;
        }
        let follow =
            || (colliders::follow_terrain, colliders::follow_plants, debris::clear_away).chain();
        let step = step(self.substeps.unwrap_or(0));
        app.init_resource::<GeometryWanted>()
            .add_observer(colliders::note_shedding)
            .add_observer(colliders::forget)
            .add_systems(
                Growth,
                (follow(), step, contacts::feel, contacts::land).chain().in_set(GrowthSet::Physics),
            );
        if self.substeps.is_none() {
            let is_between_ticks = |tick: Res<GrowthTick>| !tick.is_postponed();
            app.add_systems(
                PostUpdate,
                follow().in_set(GeometrySet::Collide).run_if(is_between_ticks),
            );
        }
    }
}

fn step(substeps: u32) -> impl FnMut(&mut World, Local<u32>) {
    move |world, mut made| {
        if !world.resource::<GrowthTick>().is_resumed() {
            *made = 0;
        }
        while *made < substeps {
            // Avian takes the length of its step from the generic clock.
            let mut clock = Time::<()>::default();
            clock.advance_by(Duration::from_secs(1) / 64);
            let outer = core::mem::replace(&mut *world.resource_mut::<Time>(), clock);
            world.run_schedule(Substep);
            *world.resource_mut::<Time>() = outer;
            *made += 1;
            if *made < substeps && GrowthTick::postpone_if_late(world) {
                return;
            }
        }
    }
}

/// From model space, where z is up.
fn upright(point: bevy::math::DVec3) -> Vec3 {
    xl_turtle::TO_Y_UP.transform_point3(point).as_vec3()
}
