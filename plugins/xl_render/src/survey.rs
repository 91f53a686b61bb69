//! Finds the plants that have changed, reads what has, and hands that to other threads to mesh.

use core::time::Duration;
use std::time::Instant;

use bevy::prelude::*;
use xl_graph::{Graph, GraphView, GrowthClock, GrowthTick};
use xl_turtle::{Figure, FrameCache};

use crate::{
    Bake, ColorBy, Drawing, Props,
    drawing::Underway,
    job::{Job, Reading},
    props,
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
    let mut jobs = Vec::new();
    for (root, backlog, expected) in waiting {
        let has_time = if jobs.is_empty() {
            world.resource_mut::<GrowthClock>().borrow_time(expected.saturating_sub(budget))
        } else {
            began.elapsed().saturating_add(expected) < budget
        };
        if !has_time {
            break;
        }
        jobs.extend(prepare(world, root, backlog).map(|job| (root, job)));
        *last_served = Some(root);
    }
    // Only now, since a thread that wakes may take this one's core.
    for (root, job) in jobs {
        if let Some(mut drawing) = world.get_mut::<Drawing>(root) {
            drawing.job = Some(job.start());
            world.resource_mut::<Underway>().0.push(root);
        }
    }
}

fn prepare(world: &mut World, root: Entity, backlog: u32) -> Option<Job> {
    let start = Instant::now();
    let mut drawing = core::mem::take(&mut *world.get_mut::<Drawing>(root)?);
    let job = Job {
        reading: read(world, root, &mut drawing),
        sketch: drawing.sketch.clone(),
        fineness: drawing.fineness,
        level: drawing.wanted_level,
        bakes: world.get::<Bake>(root).and(world.get::<Graph>(root)).is_some(),
    };
    drawing.has_work = false;
    drawing.colored_at =
        world.get::<ColorBy>(root).map(|_| world.resource::<GrowthTick>().completed());
    drawing.time_per_change =
        start.elapsed().checked_div(backlog).unwrap_or(drawing.time_per_change);
    *world.get_mut::<Drawing>(root)? = drawing;
    Some(job)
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
