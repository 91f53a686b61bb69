//! The right side of a rule for one match, as it is being written.

use bevy_ecs::entity::Entity;

use super::{Redirect, Target};
use crate::{EdgeKinds, edge::Link};

/// Which way an edge runs, seen from the node that is written first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Direction {
    /// From the first node to the second.
    #[default]
    Forward,
    /// From the second node to the first.
    Backward,
    /// One way or the other. A production makes a forward edge.
    Either,
    /// Both ways.
    Both,
}

/// Where the next node attaches.
#[derive(Clone, Copy, Debug, Default)]
struct Pen {
    previous: Option<Entity>,
    edge: Option<(EdgeKinds, Direction)>,
    /// Whether a comma has cut this part loose from the embedding.
    separated: bool,
    /// Whether this is within a branch that begins a leading branch, as `B` is in `[[B] C] D`.
    late: bool,
}

/// Collects what a rule puts in the place of one match. It can be used again for the next.
#[derive(Debug, Default)]
pub struct Production {
    /// The matched nodes outside context that the right side has not used again.
    pub(super) doomed: Vec<Entity>,
    /// The matched edges outside context, each with whether both its ends are outside context too.
    pub(super) matched_edges: Vec<(Link, bool)>,
    /// The first and the last matched node, if the rule embeds.
    pub(super) ends: Option<(Entity, Entity)>,
    pub(super) nodes: Vec<Entity>,
    /// The nodes that GroIMP numbers after the others, and so finds last.
    pub(super) late_nodes: Vec<Entity>,
    pub(super) links: Vec<Link>,
    /// The branches that come before the first node.
    pub(super) leading: Vec<(Entity, EdgeKinds)>,
    /// The first and the last node on the main axis.
    pub(super) axis: Option<(Entity, Entity)>,
    pub(super) carried_in: EdgeKinds,
    pub(super) carried_out: EdgeKinds,
    pub(super) entries: Vec<Redirect>,
    pub(super) exits: Vec<Redirect>,
    /// How many deferred assignments were queued before this match.
    pub(super) assignments_before: usize,
    pen: Pen,
    open_branches: Vec<Pen>,
}

impl Production {
    /// Starts anew, with nothing matched.
    #[inline]
    pub(crate) fn clear(&mut self) {
        self.doomed.clear();
        self.matched_edges.clear();
        self.nodes.clear();
        self.late_nodes.clear();
        self.links.clear();
        self.leading.clear();
        self.entries.clear();
        self.exits.clear();
        self.open_branches.clear();
        (self.ends, self.axis, self.pen) = (None, None, Pen::default());
        (self.carried_in, self.carried_out) = (EdgeKinds::ANY, EdgeKinds::ANY);
    }

    #[inline]
    pub(crate) fn matched_node(&mut self, node: Entity) {
        self.doomed.push(node);
    }

    #[inline]
    pub(crate) fn matched_edge(&mut self, link: Link, inner: bool) {
        self.matched_edges.push((link, inner));
    }

    #[inline]
    pub(crate) fn embed_between(&mut self, first: Entity, last: Entity) {
        self.ends = Some((first, last));
    }

    /// The matched nodes that will be deleted unless the right side uses them.
    #[inline]
    pub(crate) fn doomed(&self) -> &[Entity] {
        &self.doomed
    }

    /// The node that the next one would be joined to.
    #[inline]
    pub fn previous(&self) -> Option<Entity> {
        self.pen.previous
    }

    /// Appends a node, new or old, and joins it to the one before.
    ///
    /// An edge from a node to itself is left out.
    #[inline]
    pub fn node(&mut self, node: Entity) {
        self.doomed.retain(|&matched| matched != node);
        let (kinds, direction) =
            self.pen.edge.take().unwrap_or((EdgeKinds::SUCCESSOR, Direction::Forward));
        let on_axis = self.open_branches.is_empty();
        match self.pen.previous.replace(node) {
            Some(previous) => {
                if direction != Direction::Backward {
                    self.links.push(Link { from: previous, to: node, kinds });
                }
                if matches!(direction, Direction::Backward | Direction::Both) {
                    self.links.push(Link { from: node, to: previous, kinds });
                }
            }
            None if !on_axis && !self.pen.separated => {
                self.leading.push((node, kinds));
                self.pen.late = self.open_branches.len() > 1;
            }
            None => {}
        }
        if self.pen.late { &mut self.late_nodes } else { &mut self.nodes }.push(node);
        if on_axis && !self.pen.separated {
            self.axis = Some((self.axis.map_or(node, |axis| axis.0), node));
        }
    }

    /// Chooses the edge to the next node, in place of a successor or branch edge.
    #[inline]
    pub fn edge(&mut self, kinds: EdgeKinds, direction: Direction) {
        self.pen.edge = Some((kinds, direction));
    }

    /// Opens a branch: `[`.
    #[inline]
    pub fn open_branch(&mut self) {
        self.open_branches.push(self.pen);
        self.pen.edge = Some((EdgeKinds::BRANCH, Direction::Forward));
    }

    /// Closes a branch: `]`.
    #[inline]
    pub fn close_branch(&mut self) {
        self.pen = self.open_branches.pop().unwrap_or(self.pen);
    }

    /// Starts a part that is not joined to what came before: a comma.
    pub fn separate(&mut self) {
        self.pen = Pen { separated: true, ..Pen::default() };
    }

    /// Chooses which edges into the match the embedding hands on to the first node.
    pub fn carry_incoming(&mut self, kinds: EdgeKinds) {
        self.carried_in = kinds;
    }

    /// Chooses which edges out of the match the embedding hands on to the last node.
    pub fn carry_outgoing(&mut self, kinds: EdgeKinds) {
        self.carried_out = kinds;
    }

    /// Gives `to` the edges of the given kinds that arrive at `from`, which loses them unless `copy`.
    pub fn redirect_incoming(&mut self, from: Entity, to: Entity, kinds: EdgeKinds, copy: bool) {
        self.nodes.push(to);
        self.entries.push(Redirect { from, to: Target::Node(to), kinds, copy });
    }

    /// Gives `to` the edges of the given kinds that leave `from`, which loses them unless `copy`.
    pub fn redirect_outgoing(&mut self, from: Entity, to: Entity, kinds: EdgeKinds, copy: bool) {
        self.nodes.push(to);
        self.exits.push(Redirect { from, to: Target::Node(to), kinds, copy });
    }
}
