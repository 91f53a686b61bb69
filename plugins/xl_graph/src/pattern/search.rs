//! A backtracking search that can pause: at each match, and to ask its caller a question.

use bevy_ecs::entity::Entity;

use super::{
    Topology,
    closure::Paths,
    matcher::Matcher,
    plan::{Op, Plan, node_in},
};
use crate::GraphView;

/// Why [`Search::advance`] returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    /// The slots hold a match.
    Match,
    /// The test with this id is due. It passes unless the caller calls [`Search::reject`].
    Test(u32),
    /// The caller is to [`offer`](Search::offer) the targets of the relation with this id.
    Relate(u32),
    /// There are no more matches.
    Done,
}

/// The terms of one search.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct SearchOptions {
    /// Whether two variables may be the same node.
    pub coinciding: bool,
    /// Whether nodes that an earlier match has claimed are passed over, except as context.
    pub unclaimed: bool,
}

/// The state of a search. It can be started again, and then allocates nothing.
#[derive(Debug, Default)]
pub struct Search {
    cursors: Vec<Cursor>,
    options: SearchOptions,
    /// The operation that is next.
    at: usize,
    heading: Heading,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Heading {
    /// The operation starts afresh.
    Onward,
    /// The operation before `at` is asked for its next candidate.
    #[default]
    Back,
    /// As `Back`, after a match whose rule may have claimed nodes.
    FromMatch,
}

/// How far one operation has come.
#[derive(Debug, Default)]
pub(super) struct Cursor {
    pub position: usize,
    /// The pass over a node's edges, the state of a group or closure, or the epoch of an extent.
    pub phase: u32,
    /// The extents that a scan has yet to finish.
    pub extents: Vec<u16>,
    /// Where the node that a scan found last stands in the order of matches.
    pub last: (u32, u64),
    pub paths: Paths,
}

/// The phases of a group.
const TRYING: u32 = 0;
const MATCHED: u32 = 1;
const MISSING: u32 = 2;

/// Where the search goes after an operation.
pub(super) enum Outcome {
    Bound,
    Exhausted,
    Jump(usize, Heading),
}

impl From<bool> for Outcome {
    #[inline]
    fn from(bound: bool) -> Self {
        if bound { Self::Bound } else { Self::Exhausted }
    }
}

impl Search {
    /// Begins a search for `plan`. The given variables and masks must be in their slots.
    #[inline]
    pub fn start(&mut self, plan: &Plan, options: SearchOptions) {
        if self.cursors.len() < plan.ops.len() {
            self.cursors.resize_with(plan.ops.len(), Cursor::default);
        }
        (self.options, self.at, self.heading) = (options, 0, Heading::Onward);
    }

    /// Fails the test that was just asked.
    #[inline]
    pub fn reject(&mut self) {
        if self.heading == Heading::Onward {
            self.heading = Heading::Back;
        }
    }

    /// Adds a target to the relation that was just asked for.
    pub fn offer(&mut self, node: Entity) {
        if let Some(cursor) = self.cursors.get_mut(self.at.wrapping_sub(1)) {
            cursor.paths.pending.push((node, 0));
        }
    }

    /// Goes on until something is to be told. A slot holds the bits of an entity, or zero.
    ///
    /// # Panics
    /// If there are fewer slots than [`Plan::slots`], or the search was started with a smaller plan.
    #[inline]
    pub fn advance(&mut self, plan: &Plan, graph: GraphView, slots: &mut [u64]) -> Progress {
        self.advance_in(plan, &(graph, core::cell::OnceCell::new()), slots)
    }

    pub(crate) fn advance_in(
        &mut self,
        plan: &Plan,
        graph: &impl Topology,
        slots: &mut [u64],
    ) -> Progress {
        let mut matcher = Matcher { graph, slots, options: self.options };
        if self.heading == Heading::FromMatch {
            self.at = matcher.first_claimed(plan).map_or(self.at, |op| op + 1);
        }
        loop {
            let fresh = self.heading == Heading::Onward;
            let Some(at) = (if fresh { Some(self.at) } else { self.at.checked_sub(1) }) else {
                self.heading = Heading::Back;
                return Progress::Done;
            };
            let Some(op) = plan.ops.get(at) else {
                self.heading = Heading::FromMatch;
                return Progress::Match;
            };
            let cursor = &mut self.cursors[at];
            let outcome = match *op {
                Op::Given(ref binding) => (fresh && matcher.given(binding)).into(),
                Op::Scan(ref binding) => matcher.scan(binding, cursor, fresh).into(),
                Op::Follow { from, ref to, direction, mask } => {
                    let mask = mask.kinds(matcher.slots);
                    matcher
                        .follow(node_in(matcher.slots, from), to, direction, mask, cursor, fresh)
                        .into()
                }
                Op::Test(id) if fresh => {
                    self.at = at + 1;
                    return Progress::Test(id);
                }
                Op::Test(_) => Outcome::Exhausted,
                Op::Relate { id, from, .. } if fresh && node_in(matcher.slots, from).is_some() => {
                    cursor.position = 0;
                    cursor.paths.start(None);
                    (self.at, self.heading) = (at + 1, Heading::Back);
                    return Progress::Relate(id);
                }
                Op::Relate { ref to, .. } => (!fresh && matcher.next_offered(to, cursor)).into(),
                Op::Walk { walk, from, ref to } => {
                    matcher.walk(walk, node_in(matcher.slots, from), to, cursor, fresh).into()
                }
                Op::Repeat(ref repeat) => matcher.repeat(repeat, at, cursor, fresh),
                Op::Stepped { repeat, reached } if fresh => {
                    let paths = &mut self.cursors[repeat].paths;
                    let depth = paths.open.map_or(0, |open| open.1 + 1);
                    paths.pending.extend(node_in(matcher.slots, reached).map(|node| (node, depth)));
                    Outcome::Exhausted
                }
                Op::Stepped { repeat, .. } => Outcome::Jump(repeat + 1, Heading::Back),
                Op::Stop { repeat } => {
                    self.cursors[repeat].paths.open = None;
                    fresh.into()
                }
                Op::Enter { .. } if fresh => {
                    cursor.phase = TRYING;
                    Outcome::Bound
                }
                Op::Enter { leave, optional: Some((id, ref vars)) } if cursor.phase == TRYING => {
                    cursor.phase = MISSING;
                    vars.iter().for_each(|&var| matcher.slots[usize::from(var)] = 0);
                    (self.at, self.heading) = (leave + 1, Heading::Onward);
                    return Progress::Test(id);
                }
                Op::Enter { .. } => Outcome::Exhausted,
                Op::Leave { enter, .. } if fresh => {
                    self.cursors[enter].phase = MATCHED;
                    Outcome::Bound
                }
                Op::Leave { enter, first_only }
                    if first_only || self.cursors[enter].phase == MISSING =>
                {
                    Outcome::Jump(enter, Heading::Back)
                }
                Op::Leave { .. } => Outcome::Exhausted,
            };
            (self.at, self.heading) = match outcome {
                Outcome::Bound => (at + 1, Heading::Onward),
                Outcome::Exhausted => (at, Heading::Back),
                Outcome::Jump(to, heading) => (to, heading),
            };
        }
    }
}
