//! Finds the plants that have changed, reads what has, and hands that to other threads to mesh.

use core::time::Duration;
use std::time::Instant;

use bevy::{math::bounding::BoundingVolume, prelude::*};
use xl_graph::{Graph, GraphView, GrowthClock, GrowthTick};
use xl_turtle::{Figure, FrameCache};

use crate::{
    Appearance, Bake, ColorBy, Drawing, Props,
    drawing::Underway,
    job::{Job, Reading},
    props,
    sketch::diagonal,
};

/// About how long the main thread may read changed plants in a frame; at first 1.5 ms. The others wait their turn.
/// For a plant that alone takes longer, growth gives up some of its own budget.
#[derive(Resource, Clone, Copy, Debug)]
pub struct DrawingBudget(pub Duration);

impl Default for DrawingBudget {
    fn default() -> Self {
        Self(Duration::from_micros(1500))
    }
}

pub(crate) fn choose_detail(
    cameras: Query<(&Camera, &GlobalTransform), With<Camera3d>>,
    mut plants: Query<(&mut Drawing, &Appearance, &GlobalTransform)>,
    mut next: Local<usize>,
) {
    const IN_A_FRAME: usize = 128;
    /// A plant on a border does not flicker between two levels.
    const SLACK: f32 = 1.15;
    let eyes: Vec<Vec3> =
        cameras.iter().filter(|it| it.0.is_active).map(|it| it.1.translation()).collect();
    let first = if *next < plants.iter().len() { *next } else { 0 };
    *next = first + IN_A_FRAME;
    for (mut drawing, appearance, transform) in plants.iter_mut().skip(first).take(IN_A_FRAME) {
        let Some(bounds) = drawing.bounds else { continue };
        let (center, size) = (
            transform.transform_point(bounds.center().into()),
            diagonal(drawing.bounds) * transform.affine().matrix3.y_axis.length(),
        );
        let distance =
            eyes.iter().map(|it| it.distance(center)).reduce(f32::min).unwrap_or(0.0) / size;
        let level =
            |distance: f32| appearance.detail_distances.iter().filter(|&&it| distance > it).count();
        let wanted = drawing.wanted_level.max(level(distance / SLACK)).min(level(distance));
        if wanted != drawing.wanted_level {
            (drawing.wanted_level, drawing.has_work) = (wanted, true);
        }
    }
}

type Plants = QueryState<(
    Entity,
    &'static mut Drawing,
    Option<(Ref<'static, Graph>, Option<&'static mut FrameCache>)>,
    Option<Ref<'static, Figure>>,
    Option<Ref<'static, ColorBy>>,
    Has<Bake>,
)>;

pub(crate) fn survey(
    world: &mut World,
    plants: &mut Plants,
    mut last_served: Local<Option<Entity>>,
) {
    let budget = world.resource::<DrawingBudget>().0;
    let began = Instant::now();
    let (ticks, props_changed) =
        (world.resource::<GrowthTick>().completed(), world.is_resource_changed::<Props>());
    let mut waiting = Vec::new();
    for (root, mut drawing, graph, figure, color_by, bakes) in plants.iter_mut(world) {
        let is_new = drawing.is_added();
        let drawing = drawing.bypass_change_detection();
        let colors_are_stale = drawing.colored_at != color_by.as_ref().map(|_| ticks)
            || color_by.is_some_and(|it| it.is_changed());
        if colors_are_stale || props_changed {
            drawing.watcher.forget();
        }
        // Most plants are idle, and their graphs are best left out of the processor's cache.
        let may_differ = is_new || drawing.has_work || colors_are_stale || props_changed;
        let graph = graph.filter(|it| may_differ || it.0.is_changed());
        let is_unfinished = graph.as_ref().is_some_and(|it| it.0.is_unfinished);
        let backlog = graph.map_or(0, |(graph, cache)| {
            drawing.watcher.backlog(&graph, cache.map(Mut::into_inner))
        });
        drawing.has_work |=
            backlog > 0 || is_unfinished || bakes || figure.is_some_and(|it| it.is_changed());
        if drawing.has_work && drawing.job.is_none() && !is_unfinished {
            let backlog = u32::try_from(backlog).unwrap_or(u32::MAX);
            waiting.push((root, backlog, drawing.time_per_change.saturating_mul(backlog)));
        }
    }
    // In turn, so that no plant waits for ever.
    waiting.sort_unstable_by_key(|&(root, ..)| (Some(root) <= *last_served, root));
    for (done, (root, backlog, expected)) in waiting.into_iter().enumerate() {
        let start = Instant::now();
        let has_time = match done {
            0 => world.resource_mut::<GrowthClock>().borrow_time(expected.saturating_sub(budget)),
            _ => (start - began).saturating_add(expected) < budget,
        };
        if !has_time {
            break;
        }
        if let Some(mut drawing) =
            world.get_mut::<Drawing>(root).map(|mut it| core::mem::take(&mut *it))
        {
            let job = Job {
                reading: read(world, root, &mut drawing),
                sketch: drawing.sketch.clone(),
                fineness: drawing.fineness,
                level: drawing.wanted_level,
                bakes: world.get::<Bake>(root).and(world.get::<Graph>(root)).is_some(),
            };
            (drawing.job, drawing.has_work) = (Some(job.start()), false);
            drawing.colored_at = world.get::<ColorBy>(root).map(|_| ticks);
            drawing.time_per_change =
                start.elapsed().checked_div(backlog).unwrap_or(drawing.time_per_change);
            world.resource_mut::<Underway>().0.push(root);
            world
                .get_mut::<Drawing>(root)
                .into_iter()
                .zip([drawing])
                .for_each(|(mut place, drawing)| *place = drawing);
        }
        *last_served = Some(root);
    }
}

fn read(world: &mut World, root: Entity, drawing: &mut Drawing) -> Reading {
    if let Some(figure) = world.get::<Figure>(root) {
        return Reading::Figure(figure.0.clone());
    }
    let Some(update) = drawing.watcher.catch_up(world, root) else { return Reading::Unchanged };
    let colored = GraphView::new(world, root).zip(world.get::<ColorBy>(root));
    let tints = colored.into_iter().flat_map(|(view, color_by)| {
        update.scene.shapes().iter().map(move |it| color_by.color(view.node(it.node)))
    });
    let tints = tints.collect();
    props::follow(world, root, &update, &mut drawing.props);
    Reading::Graph(Box::new(update), tints)
}
