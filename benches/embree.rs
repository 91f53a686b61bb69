//! Our tracer against Embree 3, on one thread, with the same leaves and rays.

#[allow(
    dead_code,
    unused_imports,
    reason = "the tracer is private to its crate, and only its search is timed"
)]
#[path = "../plugins/xl_light/src/rays/mod.rs"]
mod rays;

#[allow(dead_code, reason = "only the hierarchy draws from it")]
#[path = "../plugins/xl_light/src/random.rs"]
mod random;

use std::{
    f64::consts::TAU,
    ffi::{c_char, c_void},
    ptr, slice,
    time::Instant,
};

use bevy_ecs::entity::Entity;
use bevy_math::{DAffine3, DVec3, Dir3, Ray3d, Vec3};
use rays::{RayScene, RaySpace};
use xl_graph::RandomStream;
use xl_turtle::{Placed, Scene, Shape, Surface};

const LEAVES: usize = 100_000;
const SIDE: f64 = 0.0548;
const RAYS: usize = 500_000;
const BATCH: usize = 512;
const NO_HIT: u32 = u32::MAX;

type Handle = *mut c_void;

/// `RTCRayHit`.
#[repr(C, align(16))]
#[derive(Clone, Copy, Default)]
struct RayHit {
    origin: [f32; 4],
    direction: [f32; 4],
    far: f32,
    mask_id_flags: [u32; 3],
    normal_u_v: [f32; 5],
    primitive_geometry_instance: [u32; 3],
}

/// `RTCIntersectContext`.
#[repr(C)]
struct Context(u32, Handle, u32);

#[link(name = "embree3")]
unsafe extern "C" {
    fn rtcNewDevice(configuration: *const c_char) -> Handle;
    fn rtcNewScene(device: Handle) -> Handle;
    fn rtcNewGeometry(device: Handle, kind: u32) -> Handle;
    fn rtcSetNewGeometryBuffer(
        geometry: Handle,
        kind: u32,
        slot: u32,
        format: u32,
        stride: usize,
        count: usize,
    ) -> Handle;
    fn rtcCommitGeometry(geometry: Handle);
    fn rtcAttachGeometry(scene: Handle, geometry: Handle) -> u32;
    fn rtcCommitScene(scene: Handle);
    fn rtcIntersect1(scene: Handle, context: *mut Context, ray: *mut RayHit);
}

fn embree_scene(corners: &[[f32; 3]]) -> Handle {
    const QUAD: u32 = 1;
    const INDICES: (u32, u32) = (0, 0x5004);
    const VERTICES: (u32, u32) = (1, 0x9003);
    // SAFETY: these are the calls of Embree's manual, and each buffer has room for what is written to it.
    unsafe {
        let device = rtcNewDevice(c"threads=1".as_ptr());
        let (scene, geometry) = (rtcNewScene(device), rtcNewGeometry(device, QUAD));
        let vertices =
            rtcSetNewGeometryBuffer(geometry, VERTICES.0, 0, VERTICES.1, 12, corners.len());
        slice::from_raw_parts_mut(vertices.cast(), corners.len()).copy_from_slice(corners);
        let indices =
            rtcSetNewGeometryBuffer(geometry, INDICES.0, 0, INDICES.1, 16, corners.len() / 4);
        slice::from_raw_parts_mut(indices.cast::<u32>(), corners.len())
            .iter_mut()
            .zip(0..)
            .for_each(|(place, it)| *place = it);
        rtcCommitGeometry(geometry);
        rtcAttachGeometry(scene, geometry);
        rtcCommitScene(scene);
        scene
    }
}

fn embree_cast(scene: Handle, ray: Ray3d) -> u32 {
    let mut hit = RayHit {
        origin: ray.origin.extend(0.0).into(),
        direction: ray.direction.extend(0.0).into(),
        far: f32::INFINITY,
        mask_id_flags: [u32::MAX, 0, 0],
        primitive_geometry_instance: [NO_HIT; 3],
        ..RayHit::default()
    };
    // SAFETY: the scene is committed, and both structures have Embree's layout.
    unsafe { rtcIntersect1(scene, &mut Context(0, ptr::null_mut(), NO_HIT), &mut hit) };
    hit.primitive_geometry_instance[0]
}

fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64())
}

fn main() {
    let (mut scene, random) = (Scene::default(), RandomStream::new(1));
    let (blade, surface) =
        (Shape::Parallelogram { length: SIDE as f32, width: SIDE as f32 }, Surface::default());
    let in_canopy = || {
        DVec3::new(
            10.0 * random.unit_f64() - 5.0,
            10.0 * random.unit_f64() - 5.0,
            2.0 * random.unit_f64(),
        )
    };
    for _ in 0..LEAVES {
        let turn = DAffine3::from_rotation_z(TAU * random.unit_f64())
            * DAffine3::from_rotation_x(random.unit_f64().asin());
        scene.add(
            Entity::PLACEHOLDER,
            blade.clone(),
            DAffine3::from_translation(in_canopy()) * turn,
            &surface,
        );
    }
    let space = RaySpace::around(scene.bounds());
    let outline = [(-0.5, 0.0), (0.5, 0.0), (0.5, 1.0), (-0.5, 1.0)]
        .map(|(x, z)| SIDE * DVec3::new(x, 0.0, z));
    let corners = scene
        .shapes()
        .iter()
        .flat_map(|leaf| outline.map(|it| space.point(leaf.frame.transform_point3(it)).into()));
    let corners: Vec<[f32; 3]> = corners.collect();
    let leaves = (0..).zip(scene.shapes()).map(|it| (it, space.point(it.1.frame.translation)));
    let place = |(index, leaf): (u32, &Placed)| (index, &blade, space.frame(&leaf.frame));
    let (ours, our_build) =
        timed(|| RayScene::of_shapes(&xl_graph::dynamic::Crew::new(1), leaves.collect(), place));
    let (theirs, their_build) = timed(|| embree_scene(&corners));
    println!(
        "building for {LEAVES} leaves: ours {:.0} ms, Embree {:.0} ms",
        1e3 * our_build,
        1e3 * their_build
    );

    // As the radiation model sends them: sunlight lane by lane, and then scattered from where that fell.
    let from_sun = |number: usize| {
        let along = 64.0 * number as f64 / RAYS as f64;
        let place = 10.0
            * DVec3::new(
                along.fract() - 0.5,
                (along.floor() + random.unit_f64()) / 64.0 - 0.5,
                0.3,
            );
        Ray3d::new(space.point(place), Dir3::new(Vec3::new(0.1, 0.2, -1.0)).unwrap())
    };
    let sun: Vec<Ray3d> = (0..RAYS).map(from_sun).collect();
    let anywhere =
        || Dir3::new((in_canopy() / DVec3::new(5.0, 5.0, 1.0) - DVec3::Z).as_vec3()).unwrap();
    let lit = sun.iter().filter_map(|&ray| {
        ours.cast(ray, f32::INFINITY).map(|hit| ray.get_point(hit.distance) + hit.lift())
    });
    let scattered: Vec<Ray3d> = lit.map(|point| Ray3d::new(point, anywhere())).collect();

    for (name, rays) in [("sunlight", sun), ("scattered", scattered)] {
        let stretches: Vec<_> = rays.iter().map(|&ray| (ray, f32::INFINITY)).collect();
        let (mut our_time, mut their_time, mut disputes) = (f64::MAX, f64::MAX, 0);
        for _ in 0..5 {
            let hits = stretches.chunks(BATCH).flat_map(|batch| ours.cast_all(batch));
            let (our_hits, time) =
                timed(|| Vec::from_iter(hits.map(|hit| hit.map_or(NO_HIT, |it| it.shape as u32))));
            our_time = our_time.min(time);
            let (their_hits, time) =
                timed(|| Vec::from_iter(rays.iter().map(|&ray| embree_cast(theirs, ray))));
            their_time = their_time.min(time);
            disputes = our_hits.iter().zip(their_hits).filter(|it| *it.0 != it.1).count();
        }
        let [ours, theirs] = [our_time, their_time].map(|it| rays.len() as f64 / it / 1e6);
        println!(
            "{name}: ours {ours:.2}, Embree {theirs:.2} million rays a second, ratio {:.2}; {disputes} of {} hit another leaf",
            ours / theirs,
            rays.len()
        );
    }
}
