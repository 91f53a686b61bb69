//! Works out, on the unchanged graph, which edges the replacements take over.

use bevy_ecs::entity::{Entity, EntityHashMap};
use bevy_platform::collections::HashMap;
use smallvec::SmallVec;

use super::notes::{NONE, Note, Notes};
use crate::{
    EdgeKinds, GraphView,
    changes::{Changes, Redirect, Target},
    edge::Link,
    node::Flag,
};

/// The edges that embedding makes and removes.
#[derive(Default)]
pub(super) struct Embedding {
    /// Edges to produced nodes, in reverse order of production.
    pub to_produced: Vec<Link>,
    /// Edges that unchanged children inherit, in their old order.
    pub inherited: Vec<Link>,
    /// Edges that nodes which stay have handed on.
    pub given_up: Vec<Link>,
}

/// A node that a run of erased nodes closes up to, and whether the run began a branch.
type Anchors = SmallVec<[(Entity, bool); 1]>;

/// The redirects of one side, chained by node.
struct Chains<'a> {
    redirects: &'a [Redirect],
    next: Vec<u32>,
}

impl<'a> Chains<'a> {
    fn new(
        redirects: &'a [Redirect],
        graph: GraphView,
        notes: &mut Notes,
        head: impl Fn(&mut Note) -> &mut u32,
    ) -> Self {
        let mut next = vec![NONE; redirects.len()];
        for (at, redirect) in redirects.iter().enumerate().rev() {
            if let Some(node) = graph.store.node(redirect.from) {
                next[at] = core::mem::replace(head(notes.entry(redirect.from, node)), at as u32);
            }
        }
        Self { redirects, next }
    }

    #[inline]
    fn from(&self, head: u32) -> impl Iterator<Item = &'a Redirect> {
        let present = |at: u32| (at != NONE).then_some(at as usize);
        core::iter::successors(present(head), move |&at| present(self.next[at]))
            .map(|at| &self.redirects[at])
    }
}

struct Embedder<'a> {
    graph: GraphView<'a>,
    notes: &'a Notes,
    entries: Chains<'a>,
    exits: Chains<'a>,
    matched: HashMap<(Entity, Entity), EdgeKinds>,
    anchors: EntityHashMap<Anchors>,
}

pub(super) fn embed(graph: GraphView, changes: &Changes, notes: &mut Notes) -> Embedding {
    let entries = Chains::new(&changes.entries, graph, notes, |note| &mut note.entries);
    let exits = Chains::new(&changes.exits, graph, notes, |note| &mut note.exits);
    let mut matched = HashMap::<_, EdgeKinds>::default();
    for link in &changes.matched_edges {
        let kinds = matched.entry((link.from, link.to)).or_default();
        *kinds = kinds.with(link.kinds);
    }
    let mut embedder =
        Embedder { graph, notes, entries, exits, matched, anchors: Default::default() };
    for redirect in &changes.exits {
        if let Target::ParentOf(erased) = redirect.to {
            embedder.find_anchors(erased);
        }
    }
    let mut embedding = Embedding::default();
    changes.entries.iter().rev().for_each(|entry| embedder.hand_in(entry, &mut embedding));
    changes.exits.iter().for_each(|exit| embedder.hand_out(exit, &mut embedding));
    embedding
}

impl Embedder<'_> {
    /// Whether the node is deleted, and its note.
    #[inline]
    fn fate(&self, entity: Entity) -> (bool, Option<&Note>) {
        match self.graph.store.node(entity) {
            Some(node) => (node.has(Flag::Deleted), self.notes.get(entity, node)),
            None => (true, None),
        }
    }

    /// The kinds of an edge that a redirect takes.
    #[inline]
    fn carried(&self, link: Link, redirect: &Redirect) -> EdgeKinds {
        let kinds = link.kinds.within(redirect.kinds);
        if self.matched.is_empty() {
            return kinds;
        }
        self.matched.get(&(link.from, link.to)).map_or(kinds, |&matched| kinds.without(matched))
    }

    fn hand_in(&self, entry: &Redirect, embedding: &mut Embedding) {
        let stays = !entry.copy && !self.fate(entry.from).0;
        for edge in self.graph.incoming(entry.from) {
            let old = Link { from: edge.node(), to: entry.from, kinds: edge.kinds() };
            let kinds = self.carried(old, entry);
            if kinds.is_empty() {
                continue;
            }
            if stays {
                embedding.given_up.push(Link { kinds, ..old });
            }
            self.sources(old.from, kinds, |from, kinds| match entry.to {
                Target::Node(to) => embedding.to_produced.push(Link { from, to, kinds }),
                Target::Branch(to, kinds) => embedding.to_produced.push(Link { from, to, kinds }),
                Target::ParentOf(_) | Target::Nothing => {}
            });
        }
    }

    fn hand_out(&self, exit: &Redirect, embedding: &mut Embedding) {
        let stays = !exit.copy && !self.fate(exit.from).0;
        for edge in self.graph.outgoing(exit.from) {
            let old = Link { from: exit.from, to: edge.node(), kinds: edge.kinds() };
            let kinds = self.carried(old, exit);
            if kinds.is_empty() {
                continue;
            }
            if stays {
                embedding.given_up.push(Link { kinds, ..old });
            }
            // What the child hands on itself was joined up by `hand_in`.
            let (deleted, note) = self.fate(old.to);
            let moves = self.entries.from(note.map_or(NONE, |it| it.entries)).filter(|it| !it.copy);
            let kinds = moves.fold(kinds, |kinds, entry| kinds.without(entry.kinds));
            if !deleted && !kinds.is_empty() {
                self.successors(exit, kinds, &mut |from, kinds| {
                    embedding.inherited.push(Link { from, to: old.to, kinds });
                });
            }
        }
    }

    /// The nodes that an old edge from `node` leaves from afterwards, with its kinds there.
    #[inline]
    fn sources(&self, node: Entity, kinds: EdgeKinds, mut found: impl FnMut(Entity, EdgeKinds)) {
        let (deleted, note) = self.fate(node);
        let mut kept = kinds;
        for exit in self.exits.from(note.map_or(NONE, |note| note.exits)) {
            if kinds.matches(exit.kinds) {
                self.successors(exit, kinds.within(exit.kinds), &mut found);
            }
            if !exit.copy {
                kept = kept.without(exit.kinds);
            }
        }
        if !deleted && !kept.is_empty() {
            found(node, kept);
        }
    }

    /// The nodes that take over the edges of a redirect.
    #[inline]
    fn successors(
        &self,
        exit: &Redirect,
        kinds: EdgeKinds,
        found: &mut impl FnMut(Entity, EdgeKinds),
    ) {
        match exit.to {
            Target::Node(last) => found(last, kinds),
            Target::ParentOf(erased) => {
                for &(anchor, began_branch) in self.anchors.get(&erased).into_iter().flatten() {
                    // What is left of a branch stays a branch.
                    if began_branch && kinds.matches(EdgeKinds::SUCCESSOR) {
                        found(anchor, kinds.without(EdgeKinds::SUCCESSOR) | EdgeKinds::BRANCH);
                    } else {
                        found(anchor, kinds);
                    }
                }
            }
            Target::Branch(..) | Target::Nothing => {}
        }
    }

    /// Finds what the parents of an erased node become, after doing so for the erased above it.
    fn find_anchors(&mut self, erased: Entity) {
        let graph = self.graph;
        let parents = |node| graph.incoming(node).filter(|it| it.kinds().matches(EdgeKinds::TREE));
        let mut stack = vec![(erased, false)];
        while let Some((node, parents_done)) = stack.pop() {
            if parents_done {
                let mut anchors = Anchors::new();
                for edge in parents(node) {
                    self.sources(
                        edge.node(),
                        edge.kinds().within(EdgeKinds::TREE),
                        |from, kinds| {
                            let anchor = (from, !kinds.matches(EdgeKinds::SUCCESSOR));
                            if !anchors.contains(&anchor) {
                                anchors.push(anchor);
                            }
                        },
                    );
                }
                self.anchors.insert(node, anchors);
            } else if !self.anchors.contains_key(&node) {
                // The empty entry ends a cycle of erased nodes.
                self.anchors.insert(node, Anchors::new());
                stack.push((node, true));
                for edge in parents(node) {
                    let head = self.fate(edge.node()).1.map_or(NONE, |note| note.exits);
                    stack.extend(self.exits.from(head).filter_map(|exit| match exit.to {
                        Target::ParentOf(above) => Some((above, false)),
                        _ => None,
                    }));
                }
            }
        }
    }
}
