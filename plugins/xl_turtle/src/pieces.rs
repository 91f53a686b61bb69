//! Walks one large graph on several threads.
//!
//! Each piece of the walk stops after so many nodes, and divides those that it has yet to visit among
//! further pieces. Put together in order, they give the shapes of a single walk.

use bevy_math::DAffine3;
use xl_graph::{GraphView, dynamic::Crew};

use crate::{Scene, Walk};

/// The nodes of the first piece, which one thread walks alone.
const SCOUTING: usize = 256;
/// A smaller graph is walked sooner than its pieces are put together.
const LEAST_NODES: usize = 8192;

#[expect(clippy::large_enum_variant, reason = "there are few")]
enum Piece<'w> {
    Walked(Scene),
    Waiting(Walk<'w>),
}

impl Scene {
    /// As [`add_graph`](Self::add_graph), but that no shape is left with a bearer. The graph must have no grid, or the crew one thread.
    #[doc(hidden)] // For `xl_light`.
    pub fn add_in_pieces(&mut self, crew: &Crew, graph: GraphView, placement: DAffine3) {
        // Which parent a node takes is worked out for the whole graph.
        let nodes = graph.graph().filter(|it| !it.has_joins()).map_or(0, |it| it.node_count());
        let (count, mut walk) = (4 * crew.count(), Walk::new(graph));
        let first = if crew.count() > 1 && nodes >= LEAST_NODES { SCOUTING } else { usize::MAX };
        self.add_walk(&mut walk, first, placement, None);
        let mut pieces = Vec::from_iter(walk.divide(8 * count).map(Piece::Waiting));
        let advance = |piece| match piece {
            Piece::Walked(_) => vec![piece],
            Piece::Waiting(mut walk) => {
                let mut scene = Self::default();
                scene.add_walk(&mut walk, nodes / count + 1, placement, None);
                [Piece::Walked(scene)]
                    .into_iter()
                    .chain(walk.divide(count).map(Piece::Waiting))
                    .collect()
            }
        };
        while pieces.iter().any(|it| matches!(it, Piece::Waiting(_))) {
            pieces = crew.map(pieces.into_iter(), advance).into_iter().flatten().collect();
        }
        let walked = pieces.into_iter().filter_map(|piece| match piece {
            Piece::Walked(scene) => Some(scene),
            Piece::Waiting(_) => None,
        });
        self.append(walked.collect());
        self.clear_bearers();
    }
}
