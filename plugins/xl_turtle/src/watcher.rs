//! Follows the shapes of a graph at a cost that goes with what has changed.

use bevy_ecs::{entity::EntityHashSet, prelude::*};
use bevy_math::DAffine3;
use bevy_platform::collections::HashMap;
use xl_graph::{Graph, GraphView};

use crate::{
    FrameCache, Grid, RN, Scene, Walk,
    bookmark::Bookmark,
    pen::Pen,
    scene::Trail,
    source::{Link, Source},
};

/// What one reader has seen of one graph.
#[derive(Clone, Debug, Default)]
pub struct Watcher {
    /// The graph's serial and revision.
    seen: Option<(u32, u64)>,
    /// At the tips that were read last, by the edge from their parent. Growth mostly goes on there.
    bookmarks: HashMap<Link, Bookmark>,
}

/// The shapes of some nodes, as they are now.
#[derive(Debug)]
#[non_exhaustive]
pub struct Update {
    /// The nodes that have changed or gone, with all that they bear and some that bear them.
    pub nodes: Vec<Entity>,
    /// Their shapes.
    pub scene: Scene,
    /// Whether these are all the nodes of the graph, so that any other is gone.
    pub is_whole: bool,
    earlier_bearers: Vec<Option<Entity>>,
}

impl Update {
    /// The node whose first shape bears a shape of the scene, if that node is not among these.
    #[doc(hidden)] // For `xl_render` and `xl_physics`.
    pub fn earlier_bearer(&self, shape: usize) -> Option<Entity> {
        *self.earlier_bearers.get(shape)?
    }
}

impl Watcher {
    /// About how many nodes have changed since the last [`catch_up`](Self::catch_up). `cache` is that of the graph's root.
    #[doc(hidden)] // For `xl_render` and `xl_physics`.
    pub fn backlog(&self, graph: &Graph, cache: Option<&mut FrameCache>) -> u64 {
        let seen = self.seen.filter(|it| it.0 == graph.serial()).zip(cache);
        let changes = seen.and_then(|(seen, cache)| cache.revision(graph).checked_sub(seen.1));
        changes.unwrap_or(u64::MAX).min(graph.node_count() as u64 + 1)
    }

    /// Has the next update be a whole one.
    pub fn forget(&mut self) {
        self.seen = None;
    }

    /// What has changed in the graph under `root`, if anything.
    pub fn catch_up(&mut self, world: &mut World, root: Entity) -> Option<Update> {
        let mut cache = FrameCache::take(world, root);
        let view = GraphView::new(world, root)?;
        let graph = view.graph()?;
        let since = self.seen.filter(|it| it.0 == graph.serial()).map(|it| it.1);
        let changed = cache.changes_since(graph, since);
        self.seen = Some((graph.serial(), cache.revision(graph)));
        let update =
            changed.as_ref().is_none_or(|it| !it.is_empty()).then(|| self.read(view, changed));
        cache.put_back(world, root);
        update
    }

    fn read(&mut self, view: GraphView, changed: Option<Vec<Entity>>) -> Update {
        let bookmarks = core::mem::take(&mut self.bookmarks);
        let part = changed.and_then(|it| partial(view, it, &bookmarks));
        let is_whole = part.is_none();
        let all = || Vec::from_iter(view.graph().into_iter().flat_map(Graph::nodes));
        let (nodes, mut walk) = part.unwrap_or_else(|| (all(), Walk::new(view)));
        // A bookmark at each leaf of a whole plant would take as much memory as the plant.
        let (mut scene, mut trail) =
            (Scene::default(), Trail { takes_drawn_tips: !is_whole, ..Trail::default() });
        scene.add_walk(&mut walk, usize::MAX, DAffine3::IDENTITY, Some(&mut trail));
        if !trail.has_grids {
            let by_edge = |(node, bookmark)| {
                Some((
                    view.parents(node).next().filter(|_| view.parents(node).count() == 1)?,
                    bookmark,
                ))
            };
            self.bookmarks = trail.tips.into_iter().filter_map(by_edge).collect();
        }
        Update { nodes, scene, is_whole, earlier_bearers: trail.earlier_bearers }
    }
}

/// The nodes to read again, and a walk over them. It is `None` where a change may reach further than up and down a tree.
fn partial<'w>(
    view: GraphView<'w>,
    mut changed: Vec<Entity>,
    bookmarks: &'w HashMap<Link, Bookmark>,
) -> Option<(Vec<Entity>, Walk<'w>)> {
    let (world, types) = (view.world(), view.types()?);
    let seeker = world.component_id::<RN>().and_then(|it| types.of_component(it));
    if view.graph()?.census().any(|(it, _)| seeker.is_some_and(|seeker| types.is_a(it, seeker))) {
        return None;
    }
    let mut pending: Vec<Entity> = changed.extract_if(.., |it| view.contains(*it)).collect();
    let (mut affected, tops) = (EntityHashSet::new(), pending.clone());
    while let Some(node) = pending.pop() {
        if affected.insert(node) {
            pending.extend(view.children(node).map(|it| it.node));
        }
    }
    let mut starts = Vec::new();
    for mut node in tops {
        while let Some(parent) = view.parents(node).next().filter(|it| !affected.contains(&it.node))
        {
            if let Some(bookmark) = bookmarks.get(&parent) {
                starts.push((node, parent.node, bookmark));
                break;
            }
            affected.insert(parent.node);
            node = parent.node;
        }
    }
    let has_grids = world.component_id::<Grid>().is_some();
    if affected.iter().any(|&it| {
        view.parents(it).nth(1).is_some() || has_grids && world.get::<Grid>(it).is_some()
    }) {
        return None;
    }
    // A node may be listed twice, or lie on the way to a later one.
    let mut begun = EntityHashSet::new();
    let starts = starts.into_iter().filter(|it| !affected.contains(&it.1) && begun.insert(it.0));
    let from_root = affected.contains(&view.root()).then(|| (view.root(), Pen::default()));
    let starts = from_root.into_iter().chain(starts.map(|it| (it.0, it.2.pen()))).collect();
    changed.extend(&affected);
    Some((changed, Walk::new(view).restricted(affected, starts)))
}
