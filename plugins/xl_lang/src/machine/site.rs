//! A rule or query while it runs: its search, what that has found ahead, and its production.

use std::sync::Arc;

use xl_graph::dynamic::{Plan, Production, Progress, Search};

use super::rates::Replay;

/// Marks an event that follows a test which failed.
pub(super) const AFTER_FAILURE: u64 = 1 << 32;

/// The state of one rule or query in one frame.
#[derive(Default)]
#[repr(C)]
pub(crate) struct Site {
    /// The address of the events, and the words of them that are yet to be taken.
    pub(super) base: usize,
    pub(super) next: usize,
    pub(super) end: usize,
    /// [`AFTER_FAILURE`] if the last test has failed, else zero.
    pub(super) failure: u64,
    /// Whether the next events are to be run in lockstep.
    pub(super) in_lockstep: bool,
    /// What the search has listed, unless a stored one is replayed.
    pub(super) events: Vec<u64>,
    stored: Option<Arc<Vec<u64>>>,
    /// How often the search has been asked for more.
    pub(super) rounds: usize,
    pub(super) replay: Option<Replay>,
    pub pattern: u32,
    pub search: Search,
    pub production: Production,
    /// What is left of the match's draw for `ruleProbability`.
    pub chance: Option<f64>,
}

impl Site {
    #[inline]
    pub(super) fn events(&self) -> &[u64] {
        self.stored.as_deref().unwrap_or(&self.events)
    }

    /// Begins to take its own events, or stored ones.
    #[inline]
    pub(super) fn open(&mut self, stored: Option<Arc<Vec<u64>>>) {
        self.stored = stored;
        (self.base, self.next, self.end) =
            (self.events().as_ptr().expose_provenance(), 0, self.events().len());
        self.in_lockstep = false;
    }

    #[inline]
    pub(super) fn close(&mut self) {
        self.events.clear();
        self.open(None);
    }

    /// Whether the next event is known. A stored one counts only after the same answer as before.
    #[inline]
    pub(super) fn has_event(&self) -> bool {
        self.next < self.end && self.events()[self.next] & AFTER_FAILURE == self.failure
    }

    /// Puts the nodes of the next event in their slots, and returns its [code](Progress::code).
    #[inline]
    pub(super) fn take_event(&mut self, plan: &Plan, slots: &mut [u64]) -> u64 {
        let event = &self.events()[self.next..][..1 + plan.found().len()];
        plan.found()
            .iter()
            .zip(&event[1..])
            .for_each(|(&var, &node)| slots[usize::from(var)] = node);
        let code = event[0] & !AFTER_FAILURE;
        (self.next, self.failure) = (self.next + event.len(), 0);
        code
    }

    #[inline]
    pub(super) fn reject(&mut self) {
        self.search.reject();
        self.failure = AFTER_FAILURE;
    }

    /// Drops the events to come that name a node which is gone.
    pub(super) fn drop_stale(&mut self, plan: &Plan, is_gone: impl Fn(u64) -> bool) {
        if self.stored.is_some() || self.next == self.end {
            return;
        }
        let to_come = self.events[self.next..].chunks(1 + plan.found().len());
        let last = to_come.len() - 1;
        // The search goes on from the last one, and only a match or a binding can do without an answer.
        let is_kept = |(at, event): &(usize, &[u64])| {
            *at == last && event[0] != Progress::Match.code()
                || !event[1..].iter().any(|&it| is_gone(it))
        };
        self.events = to_come.enumerate().filter(is_kept).flat_map(|it| it.1).copied().collect();
        self.open(None);
    }
}
