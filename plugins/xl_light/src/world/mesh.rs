//! Bevy's meshes as obstacles.

use bevy_asset::{AssetId, Assets};
use bevy_ecs::{lifecycle::HookContext, prelude::*, world::DeferredWorld};
use bevy_mesh::{Mesh, Mesh3d, PrimitiveTopology};
use xl_turtle::Triangles;

use super::Obstacle;

/// Makes the [`Mesh3d`] of its entity an [`Obstacle`], from the first tick after the mesh has loaded.
///
/// The mesh must be kept in the main world. After editing it, insert this component again.
#[derive(Component, Clone, Debug, Default)]
#[component(on_remove = unmark)]
pub struct MeshObstacle {
    converted: Option<AssetId<Mesh>>,
}

// `RemovedComponents` lasts two frames, and ticks are further apart.
fn unmark(mut world: DeferredWorld, context: HookContext) {
    world.commands().entity(context.entity).try_remove::<Obstacle>();
}

pub(super) fn convert_meshes(
    mut marked: Query<(Entity, &Mesh3d, &mut MeshObstacle)>,
    meshes: Option<Res<Assets<Mesh>>>,
    mut commands: Commands,
) {
    for (entity, handle, mut marker) in &mut marked {
        let mesh = meshes.as_ref().and_then(|meshes| meshes.get(handle.id()));
        let Some(mesh) = mesh.filter(|_| marker.converted != Some(handle.id())) else { continue };
        marker.converted = Some(handle.id());
        match triangles(mesh) {
            Some(triangles) => _ = commands.entity(entity).try_insert(Obstacle::mesh(triangles)),
            None => log::warn!(
                "the mesh of {entity} casts no shade: it has no triangles in the main world"
            ),
        }
    }
}

fn triangles(mesh: &Mesh) -> Option<Triangles> {
    let positions: Vec<[f32; 3]> = match mesh.triangles() {
        Ok(triangles) => triangles.flat_map(|triangle| triangle.vertices.map(Into::into)).collect(),
        // Bevy lists only the triangles of a mesh that has indices.
        Err(_) if mesh.primitive_topology() == PrimitiveTopology::TriangleList => {
            mesh.try_attribute(Mesh::ATTRIBUTE_POSITION).ok()?.as_float3()?.to_vec()
        }
        Err(_) => return None,
    };
    let indices = (0..positions.len() as u32).collect();
    Some(Triangles::new(positions, indices))
}

#[cfg(test)]
mod tests {
    use bevy_app::App;
    use bevy_math::primitives::Cuboid;
    use xl_graph::{GraphPlugin, Growth};

    use super::*;
    use crate::prelude::*;

    #[test]
    fn a_marked_mesh_catches_the_light() {
        let mut app = App::new();
        app.add_plugins((GraphPlugin, LightPlugin)).init_resource::<WorldLight>();
        let world = app.world_mut();
        let mesh = world.get_resource_or_init::<Assets<Mesh>>().add(Cuboid::new(2.0, 1.0, 3.0));
        let shed = world.spawn((Mesh3d(mesh), MeshObstacle::default())).id();
        world.spawn(Lamp::new(Emitter::Distant { towards: bevy_math::Vec3::Z }, 10.0));
        world.run_schedule(Growth);
        assert!((world.get::<Illumination>(shed).unwrap().received().total() - 60.0).abs() < 0.1);

        world.entity_mut(shed).remove::<MeshObstacle>();
        (0..3).for_each(|_| world.clear_trackers());
        world.run_schedule(Growth);
        assert!(world.get::<Illumination>(shed).is_none());
    }
}
