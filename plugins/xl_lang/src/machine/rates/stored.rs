//! Stored matches: `getRate` searches the graph once, and later evaluations replay what it found.
//!
//! A search is stored as the sequence of what it told its caller, with the caller's answers. So every
//! condition is still evaluated each time. When one gives another answer than before, the search is
//! brought to that point and goes on afresh. The result is always that of matching anew.

use bevy_ecs::entity::Entity;
use smallvec::SmallVec;
use xl_compiler::program::{Part, Pattern, Purpose, SearchSite};
use xl_graph::{
    GraphView,
    dynamic::{Plan, Progress, SearchOptions},
};
use xl_ode::solver::Sparsity;

use super::layout::Layout;
use crate::machine::{Ref, Site};

/// Beyond this many words, searches are not stored.
const MAX_WORDS: usize = 1 << 25;
/// Beyond this many entries, the Jacobian is left incomplete, which costs only speed.
const MAX_DEPENDENCIES: usize = 1 << 25;

const MATCH: u64 = u32::MAX as u64;
const DONE: u64 = MATCH - 1;
const REJECTED: u64 = 1 << 32;

#[derive(Default)]
struct Recording {
    /// The pattern, the options, and the slots that the caller fills.
    key: SmallVec<[u64; 4]>,
    /// For each event its code, and then the nodes of all variables.
    events: Vec<u64>,
}

/// Where a site is in its stored search.
#[derive(Clone, Copy)]
pub(in crate::machine) struct Replay {
    /// None, if this search is only watched for the Jacobian.
    recording: Option<u32>,
    /// Where the next event is.
    position: usize,
    variables: usize,
    /// Whether the site's own search has caught up, and is being recorded.
    is_live: bool,
    options: SearchOptions,
}

#[derive(Default)]
pub(in crate::machine) struct StoredMatches {
    /// In the order in which an evaluation starts them. Those from `valid` on are only spare room.
    recordings: Vec<Recording>,
    valid: usize,
    next: usize,
    words: usize,
    tracing: Option<Tracing>,
}

/// Notes which slots each rate may depend on: those of the nodes that its rule has looked at.
#[derive(Default)]
struct Tracing {
    in_view: Vec<Entity>,
    sparsity: Sparsity,
    entries: usize,
}

fn asks_for_nodes(parts: &[Part]) -> bool {
    parts.iter().any(|part| match part {
        Part::Relation { .. } => true,
        Part::Closure { step, until, .. } => {
            asks_for_nodes(step) || until.as_deref().is_some_and(asks_for_nodes)
        }
        Part::Group { parts, .. } => asks_for_nodes(parts),
        _ => false,
    })
}

impl StoredMatches {
    /// To be called when the structure has changed.
    pub fn forget(&mut self) {
        (self.valid, self.words) = (0, 0);
    }

    pub(super) fn rewind(&mut self) {
        self.next = 0;
    }

    #[inline]
    pub(super) fn is_tracing(&self) -> bool {
        self.tracing.is_some()
    }

    pub(super) fn start_tracing(&mut self) {
        self.tracing = Some(Tracing::default());
    }

    pub(super) fn finish_tracing(&mut self) -> Option<Sparsity> {
        self.tracing.take().map(|tracing| tracing.sparsity)
    }

    pub(super) fn trace_rate(&mut self, rate: usize, of_node: bool, layout: &Layout) {
        let Some(tracing) = self.tracing.as_mut().filter(|it| it.entries < MAX_DEPENDENCIES) else {
            return;
        };
        let nodes = tracing.in_view.iter().filter(|_| of_node).map(|&node| Some(node));
        for slot in nodes.chain([None]).flat_map(|node| layout.slots_of(node)) {
            tracing.sparsity.insert(rate, slot);
            tracing.entries += 1;
        }
    }

    /// Finds the recording of the search that the evaluation starts next, or begins one.
    pub fn start(
        &mut self,
        search: &SearchSite,
        pattern: &Pattern,
        options: SearchOptions,
        slots: &[u64],
        stores: bool,
    ) -> Replay {
        let variables = pattern.variables.len();
        let mut replay = Replay { recording: None, position: 0, variables, is_live: true, options };
        // What a relation method lists may depend on the state in ways that no answer shows.
        if !stores || self.words > MAX_WORDS || asks_for_nodes(&pattern.parts) {
            return replay;
        }
        let given = slots
            .iter()
            .enumerate()
            .filter(|(at, _)| pattern.variables.get(*at).is_none_or(|it| it.given));
        let key = [u64::from(search.pattern) << 1 | u64::from(options.coinciding)]
            .into_iter()
            .chain(given.map(|it| *it.1));
        if self.next == self.recordings.len() {
            self.recordings.push(Recording::default());
        }
        let recording = &mut self.recordings[self.next];
        replay.is_live = self.next >= self.valid || !recording.key.iter().copied().eq(key.clone());
        if replay.is_live {
            self.words -= if self.next < self.valid { recording.events.len() } else { 0 };
            recording.key = key.collect();
            recording.events.clear();
        }
        replay.recording = Some(self.next as u32);
        self.next += 1;
        self.valid = self.valid.max(self.next);
        replay
    }

    #[inline]
    pub fn advance(
        &mut self,
        site: &mut Site,
        search: &SearchSite,
        plan: &Plan,
        graph: GraphView,
        slots: &mut [u64],
    ) -> Progress {
        let progress =
            self.replayed(site, slots).unwrap_or_else(|| self.searched(site, plan, graph, slots));
        if let (Some(tracing), Some(replay)) = (&mut self.tracing, site.replay) {
            if search.purpose == Purpose::Execution {
                tracing.in_view.clear();
            }
            if progress != Progress::Done {
                tracing
                    .in_view
                    .extend(slots[..replay.variables].iter().filter_map(|&it| Ref(it).node()));
            }
        }
        progress
    }

    /// The next stored event, if the answer to the last was the same as before.
    #[inline]
    fn replayed(&mut self, site: &mut Site, slots: &mut [u64]) -> Option<Progress> {
        let replay = site.replay.as_mut().filter(|replay| !replay.is_live)?;
        let (events, stride) =
            (&self.recordings[replay.recording? as usize].events, replay.variables + 1);
        let last_answer =
            replay.position.checked_sub(stride).is_some_and(|last| events[last] & REJECTED != 0);
        let event = events
            .get(replay.position..replay.position + stride)
            .filter(|_| last_answer == site.rejected)?;
        (replay.position, site.rejected) = (replay.position + stride, false);
        slots.iter_mut().zip(&event[1..]).for_each(|(slot, node)| *slot = *node);
        Some(match event[0] & !REJECTED {
            MATCH => Progress::Match,
            DONE => Progress::Done,
            id => Progress::Test(id as u32),
        })
    }

    fn searched(
        &mut self,
        site: &mut Site,
        plan: &Plan,
        graph: GraphView,
        slots: &mut [u64],
    ) -> Progress {
        let rejected = core::mem::take(&mut site.rejected);
        let Some((recording, replay)) =
            site.replay.as_mut().and_then(|replay| Some((replay.recording?, replay)))
        else {
            return site.search.advance(plan, graph, slots);
        };
        let (events, stride) =
            (&mut self.recordings[recording as usize].events, replay.variables + 1);
        self.words -= events.len() - replay.position;
        events.truncate(replay.position);
        if let Some(last) = replay.position.checked_sub(stride) {
            events[last] = events[last] & !REJECTED | if rejected { REJECTED } else { 0 };
        }
        if !core::mem::replace(&mut replay.is_live, true) {
            site.search.start(plan, replay.options);
            for event in events.chunks(stride) {
                site.search.advance(plan, graph, slots);
                if event[0] & REJECTED != 0 {
                    site.search.reject();
                }
            }
        }
        let progress = site.search.advance(plan, graph, slots);
        if self.words > MAX_WORDS {
            replay.recording = None;
            return progress;
        }
        events.push(match progress {
            Progress::Match => MATCH,
            Progress::Done => DONE,
            Progress::Test(id) | Progress::Relate(id) => id.into(),
        });
        events.extend(&slots[..replay.variables]);
        (replay.position, self.words) = (events.len(), self.words + stride);
        progress
    }
}
