//! The geometry of a scene, ready for light: shapes, sensors, and the plot that repeats.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use bevy_math::{DAffine3, DVec2, DVec3, Dir3, Ray3d, Vec2, Vec3, Vec3Swizzles};
use xl_graph::dynamic::Crew;
use xl_turtle::{Bounds, Mounted, Placed, Scene, Sensor, Shape};

use super::warning::{Problem, Warning};
use super::{LightSettings, Plot};
use crate::rays::{Hierarchy, RayScene, RaySpace};

/// How far ahead of anything that it could hit a ray from afar starts.
const MARGIN: f64 = 1e-3;
/// How many shapes a thread measures at once.
const CHUNK: usize = 256;

/// All lengths in it are those of its [`RaySpace`].
pub(crate) struct Stage {
    scene: Arc<Scene>,
    settings: LightSettings,
    pub(super) space: RaySpace,
    pub(super) shapes: RayScene,
    /// Half the size of the box into which sun and sky shine. Its middle is the origin.
    pub(super) reach: DVec3,
    /// Whether that box repeats along x and y.
    pub(super) repeats: bool,
    pub(super) warnings: Vec<Warning>,
    /// A point and the normal of each endless plane.
    planes: Vec<(DVec3, DVec3)>,
    probes: Vec<Probe>,
    probe_hierarchy: Hierarchy,
}

/// A sensor in its place.
#[derive(Clone, Copy)]
struct Probe {
    /// The index into [`Scene::sensors`].
    index: usize,
    sensor: Sensor,
    center: Vec3,
    radius: f32,
    axis: Vec3,
    /// The reading for a watt along the axis.
    gain: f64,
}

impl Stage {
    pub fn new(crew: &Crew, scene: Arc<Scene>, settings: &LightSettings) -> Self {
        let is_sound = |plot: &Plot| {
            plot.center.is_finite()
                && plot.size.as_vec2().is_finite()
                && plot.size.as_vec2().min_element() > 0.0
        };
        let plot = settings.plot.filter(is_sound);
        let mut warnings = Vec::from_iter(
            (plot.is_some() != settings.plot.is_some()).then_some(Problem::BadPlot.in_scene()),
        );

        let shapes =
            || scene.shapes().iter().enumerate().filter(|(_, it)| settings.shows(it.layer));
        let mut balls = Vec::new();
        for (index, sensor) in
            scene.sensors().iter().enumerate().filter(|(_, it)| settings.shows(it.layer))
        {
            match radius_of(sensor) {
                Some(radius) => balls.push((index, sensor, radius)),
                None => warnings.push(Problem::BadSensor.at(sensor.node)),
            }
        }
        if shapes().next().is_none() && balls.is_empty() {
            warnings.push(Problem::NoGeometry.in_scene());
        }
        let planes: Vec<_> =
            shapes().filter(|(_, it)| it.shape == Shape::Plane).map(|(_, it)| it.frame).collect();
        let measure =
            |part: &[Placed]| Vec::from_iter(part.iter().map(|it| it.shape.bounds(&it.frame)));
        let extents = crew.map(scene.shapes().chunks(CHUNK), measure);
        let extent = |index: usize| extents[index / CHUNK][index % CHUNK];
        let boxes = shapes().map(|(index, _)| extent(index)).chain(
            balls.iter().map(|&(_, sensor, radius)| around(sensor.frame.translation, radius)),
        );
        let bounds = lit_box(boxes.fold(Bounds::EMPTY, Bounds::union), &planes, plot);
        let space = RaySpace::around(bounds);

        let standing = shapes().flat_map(|(index, placed)| {
            let shifts = copies(plot, extent(index));
            shifts.map(move |shift| ((index, shift), space.point(placed.frame.translation + shift)))
        });
        let ray_scene = RayScene::of_shapes(crew, standing.collect(), |(index, shift)| {
            let Placed { shape, frame, .. } = &scene.shapes()[index];
            (
                index as u32,
                shape,
                space.frame(&DAffine3 { translation: frame.translation + shift, ..*frame }),
            )
        });
        let probes = balls.iter().flat_map(|&(index, sensor, radius)| {
            let shifts = copies(plot, around(sensor.frame.translation, radius));
            shifts.map(move |shift| Probe::new(index, sensor, radius, shift, space))
        });
        let probes: Vec<_> = probes.collect();
        let boxes: Vec<_> =
            probes.iter().map(|it| [it.center - it.radius, it.center + it.radius]).collect();
        let (probe_hierarchy, probes) = Hierarchy::new(&probes, &boxes);
        let plane = |frame: &DAffine3| {
            (space.exact_point(frame.translation), frame.matrix3.x_axis.cross(frame.matrix3.y_axis))
        };
        Self {
            settings: settings.clone(),
            space,
            shapes: ray_scene,
            reach: 0.5 * bounds.size() / space.unit(),
            repeats: plot.is_some(),
            warnings,
            planes: planes.iter().map(plane).collect(),
            probes,
            probe_hierarchy,
            scene,
        }
    }

    /// Whether it can stand for another scene, which may differ in its lamps and surfaces.
    pub fn fits(&self, scene: &Scene, settings: &LightSettings) -> bool {
        let is_same = |(a, b): (&Placed, &Placed)| {
            a.frame == b.frame && a.layer == b.layer && a.shape == b.shape
        };
        (self.settings.plot, self.settings.hidden_layers) == (settings.plot, settings.hidden_layers)
            && self.scene.sensors() == scene.sensors()
            && self.scene.shapes().len() == scene.shapes().len()
            && self.scene.shapes().iter().zip(scene.shapes()).all(is_same)
    }

    /// The ray along the line through `point` that starts at the distance `start` from it.
    ///
    /// It skips the empty way to the scene, in double precision, so a lamp may be any distance away.
    #[inline]
    pub(super) fn launch(&self, point: DVec3, direction: Vec3, start: f64) -> Ray3d {
        let along = direction.as_dvec3();
        let mut arrival = if self.repeats {
            (-self.reach.z.copysign(along.z) - point.z) / along.z
        } else {
            -point.dot(along) - 1.0
        };
        for &(on_plane, normal) in &self.planes {
            let crossing = (on_plane - point).dot(normal) / along.dot(normal);
            arrival = if crossing > start { arrival.min(crossing) } else { arrival };
        }
        let skipped = if arrival.is_finite() { (arrival - MARGIN).max(start) } else { start };
        let mut origin = point + skipped * along;
        if self.repeats {
            let half = self.reach.xy();
            origin = ((origin.xy() + half).rem_euclid(2.0 * half) - half).extend(origin.z);
        }
        Ray3d::new(origin.as_vec3(), Dir3::new_unchecked(direction))
    }

    /// How far a ray goes before it leaves the plot by a side, and along which axis it does.
    #[inline]
    pub(super) fn exit(&self, Ray3d { origin, direction }: Ray3d) -> (f32, usize) {
        let half = self.reach.as_vec3();
        let has_left =
            origin.z.abs() > half.z + RayScene::CLEARANCE && origin.z * direction.z >= 0.0;
        if !self.repeats || has_left {
            return (f32::INFINITY, 0);
        }
        let to_edges = (half.xy().copysign(direction.xy()) - origin.xy()) / direction.xy();
        let to_edges = Vec2::select(direction.xy().cmpeq(Vec2::ZERO), Vec2::INFINITY, to_edges);
        (to_edges.min_element().max(0.0), to_edges.min_position())
    }

    /// Where a ray that has taken this [exit](Self::exit) comes in at the opposite side.
    pub(super) fn wrap(&self, ray: Ray3d, (distance, axis): (f32, usize)) -> Vec3 {
        let mut origin = ray.get_point(distance);
        origin[axis] -= (2.0 * self.reach[axis] as f32).copysign(ray.direction[axis]);
        origin
    }

    /// Gives `sense` the index of each sensor that a ray enters within `length`, and its reading for a watt.
    #[inline]
    pub(super) fn sense(&self, ray: Ray3d, length: f32, mut sense: impl FnMut(usize, f64)) {
        self.probe_hierarchy.search(ray, length, |index| {
            let probe = &self.probes[index];
            if let Some(reading) = probe.read(ray, length) {
                sense(probe.index, reading);
            }
            length
        });
    }
}

impl Probe {
    fn new(
        index: usize,
        mounted: &Mounted<Sensor>,
        radius: f64,
        shift: DVec3,
        space: RaySpace,
    ) -> Self {
        let (sensor, frame) = (mounted.fixture, mounted.frame);
        let sides = if sensor.two_sided { 2.0 } else { 1.0 };
        Self {
            index,
            sensor,
            center: space.point(frame.translation + shift),
            radius: (radius / space.unit()) as f32,
            axis: frame.matrix3.z_axis.normalize().as_vec3(),
            gain: (f64::from(sensor.exponent) + 1.0) / (TAU * sides * PI * radius * radius),
        }
    }

    /// The reading for one watt along a ray, if that enters the sphere within `length`.
    fn read(&self, ray: Ray3d, length: f32) -> Option<f64> {
        let offset = self.center - ray.origin;
        let closest = offset.dot(*ray.direction);
        let depth = self.radius * self.radius - (offset - closest * ray.direction).length_squared();
        let cosine = -self.axis.dot(*ray.direction);
        let enters = depth > 0.0 && (0.0..length).contains(&(closest - depth.sqrt()));
        (enters && (self.sensor.two_sided || cosine > 0.0))
            .then(|| self.gain * f64::from(cosine.abs().min(1.0).powf(self.sensor.exponent)))
    }
}

/// The radius in model space, if the sensor is sound.
fn radius_of(Mounted { fixture, frame, .. }: &Mounted<Sensor>) -> Option<f64> {
    let radius = f64::from(fixture.radius) * frame.matrix3.determinant().abs().cbrt();
    let is_sound = (radius as f32).is_normal() && frame.translation.as_vec3().is_finite();
    (is_sound && radius > 0.0 && (0.0..f32::INFINITY).contains(&fixture.exponent)).then_some(radius)
}

fn around(center: DVec3, radius: f64) -> Bounds {
    Bounds { min: center - radius, max: center + radius }
}

/// The box into which sun and sky shine.
fn lit_box(shapes: Bounds, planes: &[DAffine3], plot: Option<Plot>) -> Bounds {
    let with_planes = || shapes.union(planes.iter().map(|plane| plane.translation).collect());
    let bounds = if plot.is_some() || shapes.is_empty() { with_planes() } else { shapes };
    let (center, half) = (bounds.center(), 0.5 * bounds.size());
    let (center, half) = match plot {
        Some(plot) => (plot.center.extend(center.z), (0.5 * plot.size).extend(half.z)),
        None if planes.is_empty() => (center, half),
        // An endless ground would take endless power, so only that near the shapes is lit.
        None => (center, half + half.length()),
    };
    Bounds { min: center - half, max: center + half }
}

/// The shifts by which copies of something reach into the plot. Without a plot that is just zero.
fn copies(plot: Option<Plot>, bounds: Bounds) -> impl Iterator<Item = DVec3> {
    /// Something far larger than the plot, such as a floor, gains nothing from more copies.
    const MOST: f64 = 16.0;

    let (mut first, mut last, mut size) = (DVec2::ZERO, DVec2::ZERO, DVec2::ZERO);
    if let Some(plot) = plot.filter(|_| !bounds.is_empty()) {
        let cell = |point: DVec3| (point.xy() - plot.center) / plot.size;
        let middle = cell(bounds.center()).round();
        // What only touches the edge, as a floor of the plot's own size does, needs no copy. For
        // a wall that lies in the edge these two cross over, and it stands on both sides.
        let (low, high) = ((cell(bounds.min) + 1e-6).round(), (cell(bounds.max) - 1e-6).round());
        first = low.min(high).max(middle - MOST).min(middle);
        last = low.max(high).min(middle + MOST).max(middle);
        size = plot.size;
    }
    let count = (last - first).as_uvec2() + 1;
    (0..count.x * count.y).map(move |index| {
        let cell = first + DVec2::new((index % count.x).into(), (index / count.x).into());
        (-cell * size).extend(0.0)
    })
}
