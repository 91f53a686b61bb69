//! The mesh entities of a plant.

use core::time::Duration;

use bevy::{
    camera::{
        primitives::Aabb,
        visibility::{NoAutoAabb, VisibilityRange},
    },
    ecs::{entity::EntityHashMap, entity_disabling::Disabled, query::Allow, system::SystemParam},
    light::TransmittedShadowReceiver,
    math::bounding::Aabb3d,
    mesh::MeshTag,
    prelude::*,
    tasks::{Task, futures::check_ready},
};
use xl_graph::{Graph, GrowthClock};
use xl_turtle::Watcher;

use crate::{
    Appearance, Bake,
    job::{Meshed, Outcome},
    material::{Look, Wardrobe},
    meshing::{Fineness, Merged},
    sketch::{SharedSketch, diagonal},
};

/// What is known of the meshes of a plant. Every root that is drawn has one.
#[derive(Component, Default)]
#[require(Appearance, Visibility)]
pub struct Drawing {
    pub(crate) watcher: Watcher,
    pub(crate) sketch: SharedSketch,
    /// Those of the meshes.
    pub(crate) bounds: Option<Aabb3d>,
    /// What the meshes have, and the level that the cameras ask for.
    pub(crate) fineness: Fineness,
    pub(crate) wanted_level: usize,
    /// The tick after which the false colours were read, if there are any.
    pub(crate) colored_at: Option<u64>,
    pub(crate) has_work: bool,
    /// How long it took to read each node of the last backlog.
    pub(crate) time_per_change: Duration,
    pub(crate) job: Option<Task<Outcome>>,
    /// The entity that each node carries.
    pub(crate) props: EntityHashMap<Entity>,
    parts: Vec<Part>,
    chunks_meshed: u64,
}

/// The mesh entity of one look in one chunk.
struct Part {
    chunk: usize,
    look: Look,
    entity: Entity,
    mesh: Handle<Mesh>,
}

/// The plants that are being meshed.
#[derive(Resource, Default)]
pub(crate) struct Underway(pub Vec<Entity>);

impl Drawing {
    /// Whether the meshes show the plant as it was in the last frame.
    pub fn is_current(&self) -> bool {
        !self.has_work && self.job.is_none()
    }

    /// The level of detail, from 0 for the finest to 2.
    pub fn level(&self) -> usize {
        self.fineness.level
    }

    /// The box around the plant, in the space of its root.
    pub fn bounds(&self) -> Option<Aabb> {
        self.bounds.map(|it| Aabb::from_min_max(it.min.into(), it.max.into()))
    }

    /// How often a chunk of up to 4,096 shapes has been meshed: the work done so far.
    #[doc(hidden)] // For the tests and benchmarks.
    pub fn chunks_meshed(&self) -> u64 {
        self.chunks_meshed
    }
}

/// Marks a child of a plant that has some of its organs as a mesh.
#[derive(Component, Clone, Copy, Debug, Default)]
#[require(NoAutoAabb, MeshTag)]
pub struct PlantMesh {
    /// The share of the last step that is still to be shown.
    to_come: f32,
}

pub(crate) fn forget_with_graph(
    removed: On<Remove, Graph>,
    drawings: Query<&Drawing>,
    mut commands: Commands,
) {
    for drawing in drawings.get(removed.entity).into_iter() {
        for &child in drawing.parts.iter().map(|it| &it.entity).chain(drawing.props.values()) {
            commands.entity(child).try_despawn();
        }
        commands.entity(removed.entity).try_remove::<Drawing>();
    }
}

fn tag(to_come: f32, appearance: &Appearance) -> MeshTag {
    let packed = |share: f32| (share.clamp(0.0, 1.0) * 65535.0) as u32;
    MeshTag(packed(to_come) | packed(appearance.flexibility / 4.0) << 16)
}

/// All that a mesh entity has but its mesh and material.
fn fittings(merged: &Merged, appearance: &Appearance) -> impl Bundle + use<> {
    /// A storm bends a plant by about this share of its size.
    const SWAY: f32 = 0.15;
    let Aabb { center, half_extents } = merged.bounds;
    let margin = SWAY * (center.length() + half_extents.length());
    let to_come = f32::from(merged.moves && appearance.is_smooth);
    (
        PlantMesh { to_come },
        tag(to_come, appearance),
        Aabb { center, half_extents: half_extents + margin },
    )
}

#[derive(SystemParam)]
pub(crate) struct Installer<'w, 's> {
    meshes: ResMut<'w, Assets<Mesh>>,
    wardrobe: Wardrobe<'w>,
    commands: Commands<'w, 's>,
}

impl Installer<'_, '_> {
    fn spawn(
        &mut self,
        root: Entity,
        appearance: &Appearance,
        chunk: usize,
        merged: Merged,
    ) -> Part {
        let fittings = fittings(&merged, appearance);
        let (mesh, look) = (self.meshes.add(merged.mesh), merged.look);
        let material = MeshMaterial3d(self.wardrobe.material(&look));
        let mut part =
            self.commands.spawn((Mesh3d(mesh.clone()), material, fittings, ChildOf(root)));
        let entity = part.insert_if(TransmittedShadowReceiver, || look.is_translucent()).id();
        Part { chunk, look, entity, mesh }
    }

    fn replace(
        &mut self,
        root: Entity,
        appearance: &Appearance,
        parts: &mut Vec<Part>,
        (chunk, all): (usize, Vec<Merged>),
    ) {
        let is_gone =
            |part: &mut Part| part.chunk == chunk && !all.iter().any(|it| it.look == part.look);
        parts
            .extract_if(.., is_gone)
            .for_each(|part| self.commands.entity(part.entity).try_despawn());
        for merged in all {
            if let Some(part) = parts.iter().find(|it| it.chunk == chunk && it.look == merged.look)
            {
                self.commands.entity(part.entity).try_insert(fittings(&merged, appearance));
                _ = self.meshes.insert(&part.mesh, merged.mesh);
            } else {
                parts.push(self.spawn(root, appearance, chunk, merged));
            }
        }
    }

    fn bake(&mut self, root: Entity, appearance: &Appearance, size: f32, levels: [Vec<Merged>; 3]) {
        let [near, far] = appearance.detail_distances.map(|it| it * size);
        for (all, (from, to)) in levels.into_iter().zip([(0.0, near), (near, far), (far, f32::MAX)])
        {
            for merged in all {
                let part = self.spawn(root, appearance, 0, merged);
                self.commands.entity(part.entity).insert(VisibilityRange::abrupt(from, to));
            }
        }
        self.commands.entity(root).remove::<(Graph, Bake)>();
    }
}

pub(crate) fn install_meshes(
    mut drawings: Query<(&mut Drawing, &Appearance), Allow<Disabled>>,
    mut underway: ResMut<Underway>,
    mut installer: Installer,
) {
    for root in core::mem::take(&mut underway.0) {
        let Ok((mut drawing, appearance)) = drawings.get_mut(root) else { continue };
        let Some(job) = &mut drawing.bypass_change_detection().job else { continue };
        let Some(Outcome { meshed, fineness, bounds }) = check_ready(job) else {
            underway.0.push(root);
            continue;
        };
        (drawing.job, drawing.fineness, drawing.bounds) = (None, fineness, bounds);
        match meshed {
            Meshed::Chunks(chunks) => {
                drawing.chunks_meshed += chunks.len() as u64;
                for chunk in chunks {
                    installer.replace(root, appearance, &mut drawing.parts, chunk);
                }
            }
            Meshed::Baked(levels) => {
                // The props stay.
                drawing.props.clear();
                installer.bake(root, appearance, diagonal(bounds), levels);
            }
        }
    }
}

/// How much of a step is shown in this frame.
pub(crate) fn share_of_step(time: Option<&Time>, clock: &GrowthClock) -> f32 {
    const LONGEST: f32 = 2.0;
    time.map_or(1.0, |it| it.delta_secs() / clock.period.as_secs_f32().clamp(1e-3, LONGEST))
}

pub(crate) fn blend_steps(
    mut parts: Query<(&mut PlantMesh, &mut MeshTag, &ChildOf)>,
    appearances: Query<&Appearance>,
    changed: Query<(), Changed<Appearance>>,
    (time, clock): (Option<Res<Time>>, Res<GrowthClock>),
) {
    let (share, any_changed) = (share_of_step(time.as_deref(), &clock), !changed.is_empty());
    for (mut part, mut own_tag, root) in
        parts.iter_mut().filter(|it| any_changed || it.0.to_come > 0.0)
    {
        part.to_come = (part.to_come - share).max(0.0);
        appearances
            .get(root.parent())
            .into_iter()
            .for_each(|it| _ = own_tag.set_if_neq(tag(part.to_come, it)));
    }
}
