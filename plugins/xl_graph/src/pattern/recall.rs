//! Answers a query that is asked for one node after another, as within a rule.
//!
//! While the structure stays as it is, so do the answers, and they are kept. Otherwise those for the
//! nodes that a scan will come to next are worked out together.

use core::ops::Range;

use bevy_ecs::entity::Entity;

use super::{Located, Plan, Progress, Search, Topology, descent::Descent, plan::node_in};
use crate::{Graph, dynamic::GraphMut};

/// The most words that are kept for each node of the graph, and in all.
const WORDS_FOR_A_NODE: usize = 64;
const MOST_WORDS: usize = 1 << 24;
/// After so many nodes in the order of a scan, the scan is taken to go on.
const STREAK: usize = 3;

/// What is known of the searches for one [plan](Plan::can_be_recalled) in one graph.
#[derive(Debug, Default)]
pub struct Recall {
    /// The serial and the revision of the graph, and whether nodes may coincide; and the pattern's masks and counts.
    terms: (u32, u64, bool),
    numbers: Vec<u64>,
    /// How often it was asked on these terms.
    asked: usize,
    /// For each extent and slot, where the node's answer is in `kept`.
    answers: Vec<Vec<Range<u32>>>,
    kept: Vec<u64>,
    ahead: Ahead,
}

/// The position of a node's extent, and its slot in that.
type Seat = (usize, usize);

#[derive(Debug, Default)]
struct Ahead {
    last: Seat,
    streak: usize,
    /// How many times as long a streak has to be, as a power of two, since answers have gone to waste.
    doubt: u32,
    /// The nodes whose answers are ready, and where each ends in `events`.
    starts: Vec<Entity>,
    ends: Vec<usize>,
    events: Vec<u64>,
}

impl Recall {
    /// Does what the first [`Search::advance`] of a search would, but may list more than `most` events.
    #[inline]
    pub fn begin(
        &mut self,
        search: &mut Search,
        plan: &Plan,
        graph: &GraphMut,
        slots: &mut [u64],
        events: &mut Vec<u64>,
        most: usize,
    ) {
        let located = graph.located();
        let Some((state, node, seat)) = locate(&located, plan, slots) else {
            return search.advance(plan, graph, slots, events, most);
        };
        let terms = (state.serial, state.revision, search.options().coinciding);
        let numbers = &slots[plan.variables..plan.slots()];
        if core::mem::replace(&mut self.terms, terms) != terms || !self.numbers.iter().eq(numbers) {
            numbers.clone_into(&mut self.numbers);
            (self.asked, self.answers, self.kept, self.ahead) = Default::default();
        }
        if let Some(answer) = self.answers.get(seat.0).and_then(|it| it.get(seat.1))
            && !answer.is_empty()
        {
            return events
                .extend_from_slice(&self.kept[answer.start as usize..answer.end as usize]);
        }
        let descent = plan.descent.filter(|_| !state.has_joins);
        match descent.and_then(|it| self.ahead.answer(it.with_slots(slots), &located, node, seat)) {
            Some(answer) => events.extend_from_slice(answer),
            None => search.advance(plan, graph, slots, events, most),
        }
        if events
            .rchunks(1 + plan.found().len())
            .next()
            .is_some_and(|it| it[0] == Progress::Done.code())
        {
            self.keep(state, seat, events);
        }
    }

    fn keep(&mut self, graph: &Graph, (extent, slot): Seat, events: &[u64]) {
        self.asked += 1;
        let (slots, end) =
            (graph.extents.lists[extent].slots.len(), self.kept.len() + events.len());
        // Only once some node has been asked about twice, which in a growing plant may be never.
        if self.asked > slots && end <= MOST_WORDS.min(WORDS_FOR_A_NODE * graph.extents.len) {
            self.answers.resize_with(self.answers.len().max(extent + 1), Vec::new);
            self.answers[extent].resize(slots, 0..0);
            self.answers[extent][slot] = self.kept.len() as u32..end as u32;
            self.kept.extend_from_slice(events);
        }
    }
}

/// The node that a search starts from, if it fits the pattern.
#[inline]
fn locate<'g>(
    graph: &Located<'g>,
    plan: &Plan,
    slots: &[u64],
) -> Option<(&'g Graph, Entity, Seat)> {
    let (state, (var, wanted)) = (graph.graph()?, plan.origin?);
    let node = node_in(slots, var)?;
    let node_type = graph.live_type(node).filter(|&it| graph.is_a(it, wanted))?;
    Some((state, node, (state.extents.position(node_type)?, graph.node(node)?.slot as usize)))
}

impl Ahead {
    fn answer(
        &mut self,
        descent: Descent,
        graph: &Located,
        node: Entity,
        seat: Seat,
    ) -> Option<&[u64]> {
        let slots = &graph.extents()?.lists[seat.0].slots;
        let last = core::mem::replace(&mut self.last, seat);
        let between = slots.get(seat.1 + 1..last.1).filter(|it| last.0 == seat.0 && it.len() < 8);
        self.streak += 1;
        if !between.is_some_and(|it| it.iter().all(Option::is_none)) {
            let last = graph.extents()?.lists.get(last.0).and_then(|it| *it.slots.get(last.1)?);
            self.doubt += u32::from(self.starts.last().is_some_and(|&it| Some(it) != last));
            self.streak = 0;
            self.starts.clear();
        }
        let mut at = self.starts.iter().position(|&it| it == node);
        if at.is_none() && self.streak.unbounded_shr(self.doubt) >= STREAK {
            let to_come = slots[..=seat.1].iter().rev().take(self.streak.min(Descent::AT_ONCE));
            self.starts.clear();
            self.starts.extend(to_come.flatten());
            match descent.list(graph, &self.starts, &mut self.events) {
                Some(ends) => (self.ends, at) = (ends, Some(0)),
                None => (self.starts, self.doubt) = (Vec::new(), usize::BITS),
            }
        }
        at.map(|at| &self.events[at.checked_sub(1).map_or(0, |it| self.ends[it])..self.ends[at]])
    }
}
