//! Stored matches: `getRate` searches the graph once, and later evaluations replay what it found.
//!
//! A search is stored as the sequence of what it told its caller, with the caller's answers. So every
//! condition is still evaluated each time. When one gives another answer than before, the search is
//! brought to that point and goes on afresh. The result is always that of matching anew.

use std::sync::Arc;

use bevy_ecs::entity::Entity;
use smallvec::SmallVec;
use xl_compiler::program::{Part, Pattern};
use xl_graph::dynamic::{GraphMut, Plan, SearchOptions};
use xl_ode::solver::Sparsity;

use super::layout::Layout;
use crate::machine::{Ref, Site, lockstep::Places, site::AFTER_FAILURE};

/// Beyond this many words, searches are not stored.
const MAX_WORDS: usize = 1 << 25;
/// Beyond this many entries, the Jacobian is left incomplete, which costs only speed.
const MAX_DEPENDENCIES: usize = 1 << 25;

#[derive(Default)]
struct Recording {
    /// The pattern, the options, and the slots that the caller fills.
    key: SmallVec<[u64; 4]>,
    events: Arc<Vec<u64>>,
    places: Option<Places>,
}

/// Where a site is in its stored search.
#[derive(Clone, Copy)]
pub(in crate::machine) struct Replay {
    /// None, if this search is only watched for the Jacobian.
    recording: Option<u32>,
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
        Part::Relation { .. } | Part::Narrowing { .. } => true,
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
    pub fn is_tracing(&self) -> bool {
        self.tracing.is_some()
    }

    pub(super) fn start_tracing(&mut self) {
        self.tracing = Some(Tracing::default());
    }

    pub(super) fn finish_tracing(&mut self) -> Option<Sparsity> {
        self.tracing.take().map(|tracing| tracing.sparsity)
    }

    pub(super) fn trace_rate(
        &mut self,
        rate: usize,
        of_node: bool,
        layout: &Layout,
        graph: &GraphMut,
    ) {
        let Some(tracing) = self.tracing.as_mut().filter(|it| it.entries < MAX_DEPENDENCIES) else {
            return;
        };
        let nodes = tracing.in_view.iter().filter(|_| of_node).map(|&node| Some(node));
        for slot in nodes.chain([None]).flat_map(|node| layout.slots_of(graph, node)) {
            tracing.sparsity.insert(rate, slot);
            tracing.entries += 1;
        }
    }

    /// Notes the nodes that a search has told of. Those of a rule replace all others.
    #[inline]
    pub fn trace_match(&mut self, nodes: &[u64], is_rule: bool) {
        if let Some(tracing) = &mut self.tracing {
            if is_rule {
                tracing.in_view.clear();
            }
            tracing.in_view.extend(nodes.iter().filter_map(|&it| Ref(it).node()));
        }
    }

    /// Finds the recording of the search that the evaluation starts next, or begins one. Returns whether
    /// the site replays one.
    pub fn start(
        &mut self,
        site: &mut Site,
        pattern: &Pattern,
        options: SearchOptions,
        slots: &[u64],
        stores: bool,
    ) -> bool {
        let replay = site.replay.insert(Replay { recording: None, is_live: true, options });
        // What a relation method lists may depend on the state in ways that no answer shows.
        if !stores || self.words > MAX_WORDS || asks_for_nodes(&pattern.parts) {
            return false;
        }
        let given = slots
            .iter()
            .enumerate()
            .filter(|(at, _)| pattern.variables.get(*at).is_none_or(|it| it.given));
        let key = [u64::from(site.pattern) << 1 | u64::from(options.coinciding)]
            .into_iter()
            .chain(given.map(|it| *it.1));
        if self.next == self.recordings.len() {
            self.recordings.push(Recording::default());
        }
        let recording = &mut self.recordings[self.next];
        let is_known = self.next < self.valid && recording.key.iter().copied().eq(key.clone());
        (replay.recording, replay.is_live) = (Some(self.next as u32), !is_known);
        if is_known {
            site.open(Some(recording.events.clone()));
        } else {
            site.close();
            self.words -= if self.next < self.valid { recording.events.len() } else { 0 };
            (recording.key, recording.places) = (key.collect(), None);
            Arc::make_mut(&mut recording.events).clear();
        }
        self.next += 1;
        self.valid = self.valid.max(self.next);
        is_known
    }

    /// What is kept for running the events that a site replays in lockstep.
    pub fn places_of(&mut self, site: &Site) -> Option<&mut Option<Places>> {
        let recording = site.replay.filter(|it| !it.is_live)?.recording?;
        Some(&mut self.recordings[recording as usize].places)
    }

    /// Brings the site's own search to where its replay has ended.
    pub fn catch_up(&mut self, site: &mut Site, plan: &Plan, graph: &GraphMut, slots: &mut [u64]) {
        let Some(Replay { recording: Some(recording), is_live: is_live @ false, options }) =
            &mut site.replay
        else {
            return;
        };
        (*is_live, self.recordings[*recording as usize].places) = (true, None);
        let (events, options, taken) =
            (&mut self.recordings[*recording as usize].events, *options, site.next);
        site.close();
        self.words = self.words.saturating_sub(events.len().saturating_sub(taken));
        Arc::make_mut(events).truncate(taken);
        site.search.start(plan, options);
        for event in events.chunks(1 + plan.found().len()) {
            if event[0] & AFTER_FAILURE != 0 {
                site.search.reject();
            }
            site.events.clear();
            site.search.advance(plan, graph, slots, &mut site.events, 1);
        }
        if site.failure != 0 {
            site.search.reject();
        }
    }

    /// Adds what the site's search has just listed to its recording.
    pub fn record(&mut self, site: &mut Site) {
        let Some(Replay { recording, .. }) = &mut site.replay else { return };
        recording.take_if(|_| self.words > MAX_WORDS);
        if let Some(recording) = *recording {
            Arc::make_mut(&mut self.recordings[recording as usize].events).extend(&site.events);
            self.words += site.events.len();
        }
    }
}
