//! Which parent a node takes its frame from, when it has several.

use std::collections::VecDeque;

use bevy_ecs::entity::{Entity, EntityHashMap, EntityHashSet};

use crate::source::{Link, Source};

/// The parent of every drawn node. Only graphs that are not trees need it.
///
/// A node takes its oldest parent that is drawn. Where that choice would lead round in a circle, it
/// takes the parent that is nearest to the root. Neither depends on which node is asked for first.
pub(crate) struct Routes(EntityHashMap<Link>);

impl Routes {
    pub fn new<'w>(graph: impl Source<'w>) -> Self {
        let root = graph.root();
        let mut depths = EntityHashMap::from([(root, 0_u32)]);
        let mut queue = VecDeque::from([(root, 0)]);
        while let Some((node, depth)) = queue.pop_front() {
            for child in graph.children(node) {
                depths.entry(child.node).or_insert_with(|| {
                    queue.push_back((child.node, depth + 1));
                    depth + 1
                });
            }
        }
        let drawn_parents =
            |node| graph.parents(node).filter(|parent| depths.contains_key(&parent.node));
        let mut routes: EntityHashMap<Link> = (depths.keys().filter(|&&node| node != root))
            .filter_map(|&node| Some((node, drawn_parents(node).next()?)))
            .collect();

        let mut rooted = EntityHashSet::new();
        let mut stack = vec![root];
        while let Some(node) = stack.pop() {
            rooted.insert(node);
            let adopted =
                |child: &Entity| routes.get(child).is_some_and(|parent| parent.node == node);
            stack.extend(graph.children(node).map(|child| child.node).filter(adopted));
        }
        for (&node, route) in routes.iter_mut().filter(|(node, _)| !rooted.contains(*node)) {
            *route =
                drawn_parents(node).min_by_key(|parent| depths[&parent.node]).unwrap_or(*route);
        }
        Self(routes)
    }

    pub fn parent(&self, node: Entity) -> Option<Link> {
        self.0.get(&node).copied()
    }
}
