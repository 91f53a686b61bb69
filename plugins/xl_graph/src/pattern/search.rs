//! A backtracking search that can pause: at each match, and to ask its caller a question.

use bevy_ecs::entity::Entity;

use super::{
    Topology,
    closure::Paths,
    matcher::Matcher,
    plan::{Op, Plan, node_in},
    shortcuts::Shortlist,
};
use crate::{NodeType, dynamic::GraphMut};

/// What a search tells its caller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    /// The slots hold a match.
    Match,
    /// The test with this id is due. It passes unless the caller calls [`Search::reject`].
    Test(u32),
    /// The caller is to [`offer`](Search::offer) the targets of the relation with this id, or to
    /// [`narrow`](Search::narrow) a scan.
    Relate(u32),
    /// There are no more matches.
    Done,
}

impl Progress {
    /// Zero for a match, one for the end, and two more than its id for a question.
    #[inline]
    pub const fn code(self) -> u64 {
        match self {
            Self::Match => 0,
            Self::Done => 1,
            Self::Test(id) | Self::Relate(id) => id as u64 + 2,
        }
    }
}

/// The terms of one search.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct SearchOptions {
    /// Whether two variables may be the same node.
    pub coinciding: bool,
    /// Whether nodes that an earlier match has claimed are passed over, except as context.
    pub unclaimed: bool,
    /// Whether all matches will be asked for, with no derivation in between.
    pub thorough: bool,
}

/// The state of a search. It can be started again, and then allocates nothing.
#[derive(Debug, Default)]
pub struct Search {
    cursors: Vec<Cursor>,
    options: SearchOptions,
    /// The operation that is next.
    at: usize,
    heading: Heading,
    matches: u64,
    /// Whether the caller has narrowed a scan, and whether it is being asked to.
    is_narrowed: bool,
    is_asking: bool,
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
    pub shortlist: Shortlist,
    /// How many matches there had been when a scan last asked to be narrowed.
    asked_after: u64,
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
        (self.is_narrowed, self.is_asking) = (false, false);
    }

    #[inline]
    pub(super) fn options(&self) -> SearchOptions {
        self.options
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

    /// Keeps the scan that has just asked to the nodes that `find` lists for its type, if it lists any.
    ///
    /// While `key` is the same as when it asked before, so are the nodes.
    pub fn narrow(
        &mut self,
        plan: &Plan,
        graph: &GraphMut,
        key: &[u64],
        find: impl FnOnce(NodeType) -> Option<Vec<Entity>>,
    ) {
        let at = if self.heading == Heading::Onward { self.at } else { self.at.wrapping_sub(1) };
        let (Some(Op::Scan(scan)), Some(cursor)) = (plan.ops.get(at), self.cursors.get_mut(at))
        else {
            return;
        };
        if cursor.shortlist.key == key {
            cursor.shortlist.is_used = true;
        } else if let Some(nodes) = find(scan.binding.node_type) {
            cursor.shortlist.set(&graph.located(), &nodes);
            key.clone_into(&mut cursor.shortlist.key);
        }
    }

    /// Goes on until the end, until it needs an answer, or until it has listed `most` events.
    ///
    /// An event is the [code](Progress::code) of what is to be told, and then the nodes of [`Plan::found`]. A
    /// slot holds the bits of an entity, or zero. When the search goes on, the slots are as the last event has them.
    ///
    /// # Panics
    /// If there are fewer slots than [`Plan::slots`], or the search was started with a smaller plan.
    pub fn advance(
        &mut self,
        plan: &Plan,
        graph: &GraphMut,
        slots: &mut [u64],
        events: &mut Vec<u64>,
        most: usize,
    ) {
        let (graph, options, found) = (&graph.located(), self.options, plan.found());
        let room = if options.unclaimed { 1 } else { most.max(1) };
        let mut matcher = Matcher { graph, slots, options, events, found, room, is_last: false };
        loop {
            let (progress, may_go_on) = self.next(plan, &mut matcher);
            matcher.record(progress);
            if !may_go_on || matcher.room == 0 {
                return;
            }
        }
    }

    /// Goes on until something is to be told.
    pub(crate) fn advance_in(
        &mut self,
        plan: &Plan,
        graph: &impl Topology,
        slots: &mut [u64],
    ) -> Progress {
        let (options, events) = (self.options, &mut Vec::new());
        self.next(
            plan,
            &mut Matcher { graph, slots, options, events, found: &[], room: 1, is_last: false },
        )
        .0
    }

    /// What is to be told next, and whether the search can go on before the caller has heard it.
    #[inline(always)]
    fn next(&mut self, plan: &Plan, matcher: &mut Matcher<impl Topology>) -> (Progress, bool) {
        if self.heading == Heading::FromMatch {
            self.at = matcher.first_claimed(plan).map_or(self.at, |op| op + 1);
        }
        loop {
            let fresh = self.heading == Heading::Onward;
            let Some(at) = (if fresh { Some(self.at) } else { self.at.checked_sub(1) }) else {
                self.heading = Heading::Back;
                return (Progress::Done, false);
            };
            let Some(op) = plan.ops.get(at) else {
                self.heading = Heading::FromMatch;
                self.matches += 1;
                return (Progress::Match, !self.is_narrowed);
            };
            let cursor = &mut self.cursors[at];
            matcher.is_last = at + 1 == plan.ops.len() && !self.is_narrowed;
            let outcome = match *op {
                Op::Given(ref binding) => (fresh && matcher.given(binding)).into(),
                Op::Scan(ref scan) => {
                    let has_asked = core::mem::take(&mut self.is_asking);
                    if fresh && !has_asked {
                        cursor.shortlist.is_used = false;
                        cursor.shortlist.key.clear();
                    }
                    // What was done for a match may have moved the nodes.
                    if let Some(id) = scan.narrowing
                        && (fresh && !has_asked
                            || cursor.shortlist.is_used && cursor.asked_after != self.matches)
                    {
                        (cursor.asked_after, cursor.shortlist.is_used) = (self.matches, false);
                        self.is_asking = true;
                        return (Progress::Relate(id), false);
                    }
                    self.is_narrowed |= has_asked && cursor.shortlist.is_used;
                    matcher.is_last &= !self.is_narrowed;
                    matcher.scan(scan, cursor, fresh).into()
                }
                Op::Follow { from, ref to, direction, mask } => {
                    let mask = mask.kinds(matcher.slots);
                    matcher
                        .follow(node_in(matcher.slots, from), to, direction, mask, cursor, fresh)
                        .into()
                }
                Op::Test { id, may_fail } if fresh => {
                    self.at = at + 1;
                    return (Progress::Test(id), !may_fail);
                }
                Op::Test { .. } => Outcome::Exhausted,
                Op::Relate { id, from, .. } if fresh && node_in(matcher.slots, from).is_some() => {
                    cursor.position = 0;
                    cursor.paths.start(None);
                    (self.at, self.heading) = (at + 1, Heading::Back);
                    return (Progress::Relate(id), false);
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
                    return (Progress::Test(id), true);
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
