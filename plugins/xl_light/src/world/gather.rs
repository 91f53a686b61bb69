//! Brings all that a world holds into one scene, with z up.

use std::f64::consts::{FRAC_PI_2, PI};
use std::hash::BuildHasher;
use std::sync::Arc;

use bevy_ecs::prelude::*;
use bevy_math::{DAffine3, DVec3, Vec3};
use bevy_platform::hash::FixedHasher;
use bevy_transform::components::Transform;
use xl_graph::{Graph, GraphView, Node};
use xl_turtle::{
    Emitter, FrameCache, Grid, Lamp, Layer, Parts, Scene, Sensor, Shape, Surface, TO_Y_UP, Terrain,
    Triangles,
};

use crate::{LightSettings, LightThreads, Sun};

/// Something outside the graphs that casts shade, such as a wall.
///
/// It stands where its `Transform` puts it, and is grey unless the entity has a [`Surface`].
#[derive(Component, Clone, Debug, PartialEq)]
#[require(Transform)]
pub struct Obstacle {
    shape: Shape,
    /// From the shape's space to the entity's.
    frame: DAffine3,
}

impl Obstacle {
    /// A box of this size around the entity, like Bevy's `Cuboid`.
    pub fn cuboid(size: Vec3) -> Self {
        let frame = DAffine3::from_translation(-0.5 * f64::from(size.z) * DVec3::Z);
        Self { shape: Shape::Block { length: size.z, width: size.x, height: size.y }, frame }
    }

    /// An endless ground through the entity, facing its up direction.
    pub fn ground() -> Self {
        Self { shape: Shape::Plane, frame: TO_Y_UP }
    }

    /// A ball around the entity.
    pub fn sphere(radius: f32) -> Self {
        Self { shape: Shape::Sphere { radius }, frame: DAffine3::IDENTITY }
    }

    /// A terrain around the entity.
    pub fn terrain(terrain: &Terrain) -> Self {
        Self { shape: Shape::Mesh(terrain.triangles().into()), frame: TO_Y_UP }
    }

    /// Triangles in the entity's own space.
    pub fn mesh(triangles: impl Into<Arc<Triangles>>) -> Self {
        Self { shape: Shape::Mesh(triangles.into()), frame: DAffine3::IDENTITY }
    }
}

/// The scene of a plant that has its own light: the graph under `root` with its lamps, in its model
/// space, among all other graphs and obstacles of the world. Its shapes name no bearers.
pub fn scene_around(world: &mut World, root: Entity) -> Scene {
    let mut scene = Scene::default();
    let to_own = (placement(world, root) * TO_Y_UP).inverse();
    add_obstacles(&mut scene, world, to_own);
    let others = roots(world).into_iter().filter(|it| it.1 != root);
    scene.add_graphs(others.filter_map(|it| placed_graph(world, it.1, to_own)));
    scene.clear_lamps();
    let threads = walkers(world);
    if let Some(graph) = GraphView::new(world, root) {
        scene.add_in_pieces(threads.crew(), graph, DAffine3::IDENTITY);
    }
    scene
}

/// The scene of a world that has its own light.
pub(super) fn world_scene(world: &mut World) -> Scene {
    let mut scene = scene_of_graphs(world);
    scene.clear_lamps();
    add_furniture(&mut scene, world);
    scene
}

/// The threads that may walk the graphs. A scene bounds the copies that grids make, which it can only do for all at once.
fn walkers(world: &mut World) -> LightThreads {
    let has_grids = world.query::<&Grid>().iter(world).next().is_some();
    if has_grids { LightThreads::new(1) } else { LightThreads::of(world) }
}

/// The graphs are walked on several threads. The scene is the same as from one.
fn scene_of_graphs(world: &mut World) -> Scene {
    /// Fewer are walked sooner than another thread wakes.
    const LEAST_NODES: usize = 500;

    let (roots, threads, world) = (roots(world), walkers(world), &*world);
    let scene_of = |roots: &[(u32, Entity)]| {
        let mut scene = Scene::default();
        scene
            .add_graphs(roots.iter().filter_map(|it| placed_graph(world, it.1, TO_Y_UP.inverse())));
        scene
    };
    let nodes: usize = roots.iter().filter_map(|it| world.get(it.1)).map(Graph::node_count).sum();
    if nodes < LEAST_NODES || threads.count() < 2 {
        return scene_of(&roots);
    }
    let groups = roots.chunks(roots.len().div_ceil(8 * threads.count()));
    let mut scene = Scene::default();
    scene.append(threads.crew().map(groups, scene_of));
    scene
}

/// Tells without a walk over the graphs that a world's scene is as it was.
#[derive(PartialEq)]
pub(super) struct Stamp {
    settings: LightSettings,
    graphs: Vec<(u32, u64, DAffine3)>,
    /// When those components were written that move nothing, and so are not in a graph's revision.
    writes: [u64; 5],
    furniture: Scene,
}

impl Stamp {
    pub fn new(world: &mut World, settings: &LightSettings) -> Self {
        let graphs = roots(world);
        let graph = |(serial, root)| {
            let mut frames = FrameCache::take(world, root);
            let revision = world.get(root).map_or(0, |graph| frames.revision(graph));
            frames.put_back(world, root);
            (serial, revision, placement(world, root))
        };
        let graphs = graphs.into_iter().map(graph).collect();
        let writes =
            [writes::<Surface>, writes::<Parts>, writes::<Sensor>, writes::<Layer>, writes::<Grid>]
                .map(|of| of(world));
        // A write that follows at once must not bear the same tick as one before.
        world.increment_change_tick();
        let mut furniture = Scene::default();
        add_furniture(&mut furniture, world);
        Self { settings: settings.clone(), graphs, writes, furniture }
    }
}

fn writes<T: Component>(world: &mut World) -> u64 {
    let hash = |(entity, component): (Entity, Ref<T>)| {
        FixedHasher.hash_one(FixedHasher.hash_one((entity, component.last_changed().get())))
    };
    world.query::<(Entity, Ref<T>)>().iter(world).map(hash).fold(0, u64::wrapping_add)
}

/// With their serial numbers, oldest first.
fn roots(world: &mut World) -> Vec<(u32, Entity)> {
    let mut graphs = world.query::<(Entity, &Graph)>();
    let mut roots: Vec<_> =
        graphs.iter(world).map(|(root, graph)| (graph.serial(), root)).collect();
    roots.sort_unstable();
    roots
}

fn placed_graph(
    world: &World,
    root: Entity,
    from_world: DAffine3,
) -> Option<(GraphView<'_>, DAffine3)> {
    Some((GraphView::new(world, root)?, from_world * placement(world, root) * TO_Y_UP))
}

fn add_obstacles(scene: &mut Scene, world: &mut World, from_world: DAffine3) {
    let grey = Surface::default();
    for (entity, Obstacle { shape, frame }, place) in outside_graphs(world) {
        scene.add(entity, shape, from_world * place * frame, world.get(entity).unwrap_or(&grey));
    }
}

/// Adds the obstacles, sensors and lamps that are in no graph.
fn add_furniture(scene: &mut Scene, world: &mut World) {
    let from_world = TO_Y_UP.inverse();
    // The turtle's head is +z, and Bevy's forward is -z.
    let forward = DAffine3::from_rotation_y(PI);
    add_obstacles(scene, world, from_world);
    for (entity, sensor, place) in outside_graphs(world) {
        scene.add_sensor(entity, sensor, from_world * place * forward);
    }
    let suns = outside_graphs::<Sun>(world)
        .into_iter()
        .map(|(entity, sun, place)| (entity, Lamp::from(&sun), place));
    let mut lamps: Vec<_> = suns.chain(outside_graphs(world)).collect();
    // Lamps draw their rays in order, which must not depend on what other components they have.
    lamps.sort_by_key(|(_, lamp, _)| lamp.power.to_bits());
    for (entity, lamp, place) in lamps {
        let own = match lamp.emitter {
            Emitter::Area { length, .. } => {
                DAffine3::from_rotation_x(-FRAC_PI_2)
                    * DAffine3::from_translation(-0.5 * f64::from(length) * DVec3::Z)
            }
            _ => forward,
        };
        scene.add_lamp(entity, lamp, from_world * place * own);
    }
}

/// In an order that follows from where they are.
fn outside_graphs<T: Component + Clone>(world: &mut World) -> Vec<(Entity, T, DAffine3)> {
    let mut query = world.query_filtered::<(Entity, &T), Without<Node>>();
    let found =
        query.iter(world).map(|(entity, it)| (entity, it.clone(), placement(world, entity)));
    let mut found: Vec<_> = found.collect();
    found.sort_by_key(|(entity, _, place)| {
        (place.to_cols_array().map(f64::to_bits), entity.index())
    });
    found
}

/// From an entity's space to the world's. `GlobalTransform` would be a frame late, and in a headless
/// app never set.
fn placement(world: &World, entity: Entity) -> DAffine3 {
    /// Deeper than any real hierarchy. It ends the way round a circle of parents.
    const DEEPEST: usize = 4096;

    let lineage =
        std::iter::successors(Some(entity), |&child| world.get(child).map(ChildOf::parent));
    let transforms = lineage.take(DEEPEST).filter_map(|entity| world.get::<Transform>(entity));
    transforms.fold(DAffine3::IDENTITY, |below, Transform { translation, rotation, scale }| {
        let rotation = rotation.as_dquat().normalize();
        DAffine3::from_scale_rotation_translation(
            scale.as_dvec3(),
            rotation,
            translation.as_dvec3(),
        ) * below
    })
}
