//! Finding the frames of a node from the nearest ancestor whose frames are known.

use std::collections::VecDeque;

use bevy_ecs::entity::Entity;
use bevy_math::{DAffine3, DVec3};

use super::store::{Slot, Store};
use crate::action::Action;
use crate::part::PartRef;
use crate::reader::PartReader;
use crate::routes::Routes;
use crate::source::{Link, Source};
use crate::state::TurtleState;
use crate::turtle::Turtle;

/// Frames that hold until it is told to forget them.
#[derive(Default)]
pub(crate) struct Cache {
    pub(super) store: Store,
    pub(super) reader: PartReader,
    routes: Option<Routes>,
    /// Nodes whose frames depend on some other node *not* being drawn. Any change may alter that.
    pub(super) fragile: Vec<Entity>,
    /// The way from a node up to the nearest known one, kept for its allocation.
    path: Vec<(Entity, bool)>,
    pub(super) computed: u64,
    pub(super) revision: u64,
    /// The nodes that the last revisions have forgotten, once a watcher has asked for them.
    pub(super) history: Option<VecDeque<Entity>>,
    /// Whether it only holds the place of one that is taken out, and so must leave the log of moves alone.
    pub is_stand_in: bool,
}

impl Cache {
    pub(super) fn stand_in() -> Self {
        Self { is_stand_in: true, ..Self::default() }
    }

    /// Forgets the frames that depend on `node`.
    pub fn forget(&mut self, node: Entity) {
        self.routes = None;
        self.revision += 1;
        self.history.iter_mut().for_each(|it| it.push_back(node));
        for node in self.fragile.drain(..).chain([node]) {
            self.store.remove(node);
        }
    }

    #[inline]
    pub fn frame<'w>(&mut self, graph: impl Source<'w>, node: Entity) -> Option<&DAffine3> {
        self.slot(graph, node).map(|slot| &self.store[slot].frame)
    }

    #[inline]
    pub fn end_frame<'w>(&mut self, graph: impl Source<'w>, node: Entity) -> Option<&DAffine3> {
        self.slot(graph, node).map(|slot| &self.store[slot].after.frame)
    }

    pub fn state<'w>(&mut self, graph: impl Source<'w>, node: Entity) -> Option<TurtleState> {
        self.slot(graph, node).map(|slot| self.before(slot).state)
    }

    /// The point that an `RN` node turns to.
    pub fn aim<'w>(&mut self, graph: impl Source<'w>, node: Entity) -> Option<DVec3> {
        let slot = self.slot(graph, node)?;
        self.aim_of(slot)
    }

    #[inline]
    fn slot<'w>(&mut self, graph: impl Source<'w>, node: Entity) -> Option<Slot> {
        self.store.find(node).or_else(|| self.fill(graph, node))
    }

    #[inline(never)]
    fn fill<'w>(&mut self, graph: impl Source<'w>, node: Entity) -> Option<Slot> {
        let slot = self.link(graph, node)?;
        if !self.store[slot].is_placed {
            self.place_seekers(graph, slot);
        }
        Some(slot)
    }

    /// Stores a node and its ancestors, and places those that no `RN` stands above.
    pub(super) fn link<'w>(&mut self, graph: impl Source<'w>, node: Entity) -> Option<Slot> {
        let (mut top, mut has_choice) = self.climb(graph, node, |node| {
            let mut parents = graph.parents(node);
            (parents.next(), parents.next().is_some())
        });
        // Oldest edges that lead to the root are the right ones. Else the whole graph has a say.
        has_choice &= top.is_none_or(|top| self.store[top].is_rerouted);
        if has_choice {
            let routes = self.routes.take().unwrap_or_else(|| Routes::new(graph));
            (top, _) = self.climb(graph, node, |node| (routes.parent(node), false));
            self.routes = Some(routes);
        }
        let mut slot = top?;
        if has_choice {
            self.fragile.extend(self.path.last().map(|&(node, _)| node));
        }
        while let Some((node, is_branch)) = self.path.pop() {
            let parent = slot;
            slot = self.store.insert(node, Some(parent));
            self.store[slot].is_branch = is_branch;
            self.store[slot].is_rerouted = has_choice || self.store[parent].is_rerouted;
            if self.store[parent].is_placed {
                self.place_unless_seeking(graph, slot);
            }
        }
        Some(slot)
    }

    /// Fills `path` up to a stored node, and tells whether a node on the way had several parents.
    fn climb<'w>(
        &mut self,
        graph: impl Source<'w>,
        mut node: Entity,
        parent_of: impl Fn(Entity) -> (Option<Link>, bool),
    ) -> (Option<Slot>, bool) {
        self.path.clear();
        let (mut has_choice, mut milestone) = (false, node);
        loop {
            if let Some(slot) = self.store.find(node) {
                return (Some(slot), has_choice);
            }
            if node == graph.root() {
                let slot = self.store.insert(node, None);
                self.place_unless_seeking(graph, slot);
                return (Some(slot), has_choice);
            }
            let (parent, has_others) = parent_of(node);
            has_choice |= has_others;
            // Brent's way to notice a cycle, which needs no set of the nodes seen.
            let Some(parent) = parent.filter(|parent| parent.node != milestone) else {
                return (None, has_choice);
            };
            self.path.push((node, parent.is_branch));
            node = parent.node;
            if self.path.len().is_power_of_two() {
                milestone = node;
            }
        }
    }

    fn place_unless_seeking<'w>(&mut self, graph: impl Source<'w>, slot: Slot) {
        let part = self.reader.borrow(graph, self.store[slot].node);
        if !matches!(part.action, Action::Seek(..)) {
            self.place(slot, &part);
        }
    }

    pub(super) fn place(&mut self, slot: Slot, part: &PartRef) {
        let (mut turtle, aim) = (self.before(slot), self.aim_of(slot));
        let entry = &mut self.store[slot];
        entry.frame = turtle.pass(entry.node, part, aim);
        entry.after = turtle;
        entry.is_placed = true;
        self.computed += 1;
    }

    fn before(&self, slot: Slot) -> Turtle {
        let entry = &self.store[slot];
        let mut turtle =
            entry.parent.map_or_else(Turtle::default, |parent| self.store[parent].after);
        if entry.is_branch {
            turtle.state.enter_branch();
        }
        turtle
    }

    fn aim_of(&self, slot: Slot) -> Option<DVec3> {
        let entry = &self.store[slot];
        entry
            .target
            .filter(|_| !entry.is_circular)
            .map(|target| self.store[target].after.frame.translation)
    }
}
