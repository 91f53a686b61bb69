//! Walks down from several nodes in turns, for queries such as `(* p (-->)* Leaf *)`.
//!
//! One walk waits for memory at each node. Several wait at the same time.

use bevy_ecs::entity::Entity;
use smallvec::SmallVec;

use super::{
    Count, Located, Mask, Progress, Topology, Walk,
    plan::{Op, Repeat, Step},
};
use crate::{EdgeKinds, NodeType, edge::EdgeList, places::prefetch};

/// A plan that does nothing but go down from a given node. It finds what its search would, in that order.
#[derive(Clone, Copy, Debug)]
pub(super) struct Descent {
    kinds: EdgeKinds,
    wanted: NodeType,
    lists_start: bool,
    ends_at_match: bool,
    takes_newest_first: bool,
}

struct Walker {
    /// The position of its start.
    number: usize,
    /// The nodes to come, the next one last.
    pending: SmallVec<[Entity; 8]>,
}

impl Descent {
    /// The most walks that take turns.
    pub const AT_ONCE: usize = 16;

    pub fn of(ops: &[Op]) -> Option<Self> {
        let [Op::Given(given), op] = ops else { return None };
        let (from, to, kinds, lists_start, walk) = match *op {
            Op::Repeat(Repeat {
                from,
                ref to,
                min: Count::Fixed(least @ (0 | 1)),
                max: None,
                step: Step::Edge { forward: true, mask: Mask::Fixed(kinds) },
            }) if least == 1 || to.distinct_from.is_empty() => (from, to, kinds, least == 0, None),
            Op::Walk { walk, from, ref to } if walk != Walk::Ancestor => {
                (from, to, EdgeKinds::TREE, false, Some(walk))
            }
            _ => return None,
        };
        (from == given.var && !to.compare).then_some(Self {
            kinds,
            wanted: to.node_type,
            lists_start,
            ends_at_match: walk == Some(Walk::NearestDescendants),
            takes_newest_first: walk == Some(Walk::Descendants),
        })
    }

    /// The events of the search from each start, one after the other. Returns where those of each end.
    ///
    /// The graph must have no joins, so that a path can come back on itself only at its start.
    pub fn list(&self, graph: &Located, starts: &[Entity], events: &mut Vec<u64>) -> Vec<usize> {
        let found = self.walk(graph, starts);
        let mut next = vec![0; starts.len()];
        found.iter().for_each(|&(number, _)| next[number] += 2);
        events.clear();
        for place in &mut next {
            let words = core::mem::replace(place, events.len());
            events.resize(*place + words, Progress::Match.code());
            events.extend([Progress::Done.code(), 0]);
        }
        for (number, node) in found {
            events[next[number] + 1] = node.to_bits();
            next[number] += 2;
        }
        next.iter_mut().for_each(|end| *end += 2);
        next
    }

    fn walk(&self, graph: &Located, starts: &[Entity]) -> Vec<(usize, Entity)> {
        let walker = |(number, &start)| Walker { number, pending: [start].into_iter().collect() };
        let mut walkers: Vec<Walker> =
            starts.iter().take(Self::AT_ONCE).enumerate().map(walker).collect();
        let (mut found, mut is_at_start) = (Vec::with_capacity(256), true);
        let (types, mut lists) = (graph.types(), [None::<&EdgeList>; Self::AT_ONCE]);
        let is_wanted = |it: NodeType| types.is_some_and(|types| types.is_a(it, self.wanted));
        while !walkers.is_empty() {
            for (walker, list) in walkers.iter_mut().zip(&mut lists) {
                let Some(node) = walker.pending.pop() else { continue };
                let is_match = (self.lists_start || !is_at_start)
                    && graph.live_type(node).is_some_and(is_wanted);
                if is_match {
                    found.push((walker.number, node));
                }
                *list = graph.edges(node, true).filter(|_| !(is_match && self.ends_at_match));
                list.iter().for_each(|&it| prefetch(it));
            }
            let mut some_are_done = false;
            for (walker, list) in walkers.iter_mut().zip(&lists) {
                let (edges, start) = (list.map_or(&[][..], EdgeList::slots), starts[walker.number]);
                for at in 0..edges.len() {
                    let edge =
                        edges[if self.takes_newest_first { at } else { edges.len() - 1 - at }];
                    if edge.kinds().matches(self.kinds) && edge.node() != start {
                        graph.expect(edge.node());
                        walker.pending.push(edge.node());
                    }
                }
                some_are_done |= walker.pending.is_empty();
            }
            if some_are_done {
                walkers.retain(|it| !it.pending.is_empty());
            }
            is_at_start = false;
        }
        found
    }
}
