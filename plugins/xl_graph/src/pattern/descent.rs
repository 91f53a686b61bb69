//! Walks down from several nodes in turns, for queries such as `(* p (-->)* Leaf *)`.
//!
//! One walk waits for memory at each node. Several wait at the same time.

use core::hint::select_unpredictable;

use bevy_ecs::entity::Entity;

use super::{
    Count, Located, Mask, Progress, Topology, Walk,
    plan::{Op, Repeat, Step},
};
use crate::{Edge, EdgeKinds, NodeType, edge::EdgeList, places::prefetch};

/// A plan that does nothing but go down from a given node. It finds what its search would, in that order.
#[derive(Clone, Copy, Debug)]
pub(super) struct Descent {
    mask: Mask,
    wanted: NodeType,
    lists_start: bool,
    ends_at_match: bool,
    takes_newest_first: bool,
}

struct Walker {
    /// The position of its start.
    number: usize,
    /// The nodes to come, the next one last.
    pending: Pile<Entity>,
}

/// A stack that takes a value or not without a branch, since no processor could foresee which.
struct Pile<T> {
    /// Never empty.
    room: Vec<T>,
    len: usize,
}

impl<T: Copy> Pile<T> {
    #[inline(always)]
    fn push_if(&mut self, is_wanted: bool, value: T) {
        let len = self.len;
        if len == self.room.len() {
            self.room.extend_from_within(..);
        }
        self.room[len] = value;
        self.len = len + usize::from(is_wanted);
    }
}

impl Descent {
    /// The most walks that take turns.
    pub const AT_ONCE: usize = 16;
    /// Walks that meet more nodes are left to a search, which keeps little and can be put aside.
    const MOST_NODES: usize = 1 << 17;

    pub fn of(ops: &[Op]) -> Option<Self> {
        let [Op::Given(given), op] = ops else { return None };
        let (from, to, mask, lists_start, walk) = match *op {
            Op::Repeat(Repeat {
                from,
                ref to,
                min: Count::Fixed(least @ (0 | 1)),
                max: None,
                step: Step::Edge { forward: true, mask },
            }) if least == 1 || to.distinct_from.is_empty() => (from, to, mask, least == 0, None),
            Op::Walk { walk, from, ref to } if walk != Walk::Ancestor => {
                (from, to, Mask::Fixed(EdgeKinds::TREE), false, Some(walk))
            }
            _ => return None,
        };
        (from == given.var && !to.compare).then_some(Self {
            mask,
            wanted: to.node_type,
            lists_start,
            ends_at_match: walk == Some(Walk::NearestDescendants),
            takes_newest_first: walk == Some(Walk::Descendants),
        })
    }

    /// With the mask that is in the slots, if it has one there.
    pub fn with_slots(self, slots: &[u64]) -> Self {
        Self { mask: Mask::Fixed(self.mask.kinds(slots)), ..self }
    }

    /// The events of the search from each start, one after the other. Returns where those of each end,
    /// unless the walks are too long.
    ///
    /// The graph must have no joins, so that a path can come back on itself only at its start.
    pub fn list(
        &self,
        graph: &Located,
        starts: &[Entity],
        events: &mut Vec<u64>,
    ) -> Option<Vec<usize>> {
        let found = self.walk(graph, starts)?;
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
        Some(next)
    }

    fn walk(&self, graph: &Located, starts: &[Entity]) -> Option<Vec<(usize, Entity)>> {
        let walker =
            |(number, &start)| Walker { number, pending: Pile { room: vec![start; 16], len: 1 } };
        let mut walkers: Vec<Walker> =
            starts.iter().take(Self::AT_ONCE).enumerate().map(walker).collect();
        let (mut found, mut may_list) =
            (Pile { room: vec![(0, Entity::PLACEHOLDER); 256], len: 0 }, self.lists_start);
        let (kinds, mut lists) = (self.mask.kinds(&[]), [None::<&EdgeList>; Self::AT_ONCE]);
        let wanted = graph.types().map_or_else(Vec::new, |it| it.which_are(self.wanted));
        let mut allowance = Self::MOST_NODES;
        while !walkers.is_empty() {
            allowance = allowance.checked_sub(walkers.len())?;
            for (Walker { number, pending }, list) in walkers.iter_mut().zip(&mut lists) {
                pending.len -= 1;
                let node = pending.room[pending.len];
                let is_match =
                    may_list & graph.live_type(node).is_some_and(|it| wanted[it.index()]);
                found.push_if(is_match, (*number, node));
                let edges = graph.edges(node, true);
                edges.into_iter().for_each(prefetch);
                *list = select_unpredictable(is_match & self.ends_at_match, None, edges);
            }
            let mut some_are_done = false;
            for (Walker { number, pending }, list) in walkers.iter_mut().zip(&lists) {
                let (edges, start) = (list.map_or(&[][..], EdgeList::all_slots), starts[*number]);
                let follow = |edge: &Edge| {
                    graph.expect(edge.node());
                    pending
                        .push_if(edge.kinds().matches(kinds) & (edge.node() != start), edge.node());
                };
                match self.takes_newest_first {
                    true => edges.iter().for_each(follow),
                    false => edges.iter().rev().for_each(follow),
                }
                some_are_done |= pending.len == 0;
            }
            if some_are_done {
                walkers.retain(|it| it.pending.len > 0);
            }
            may_list = true;
        }
        found.room.truncate(found.len);
        Some(found.room)
    }
}
