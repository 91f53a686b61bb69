//! Removes and adds the edges of a derivation, and finds the nodes that they bring into the graph.

use bevy_ecs::entity::Entity;

use super::reach;
use crate::{EdgeKinds, Graph, dynamic::GraphMut, edge::Link, node::Flag, store::Joint};

pub(super) struct Joining<'a, 'w> {
    graph: &'a mut GraphMut<'w>,
    logs_moves: bool,
    arrived: Vec<Entity>,
    /// The new edges into or out of the graph, behind which more may hang.
    frontier: Vec<Link>,
}

impl<'a, 'w> Joining<'a, 'w> {
    pub fn new(graph: &'a mut GraphMut<'w>, expected: usize) -> Self {
        let logs_moves = graph.view().graph().is_some_and(Graph::tracks_moves);
        Self { graph, logs_moves, arrived: Vec::with_capacity(expected), frontier: Vec::new() }
    }

    /// Removes `before`, adds, and removes `after`. Returns the nodes that have arrived.
    pub fn apply(
        mut self,
        before: &[Link],
        added: impl Iterator<Item = Link>,
        after: &[Link],
    ) -> Vec<Entity> {
        before.iter().for_each(|&it| self.unlink(it));
        added.for_each(|it| self.link(it, after.is_empty()));
        after.iter().for_each(|&it| self.unlink(it));
        reach::flood(self.graph.view(), &self.frontier, &mut self.arrived);
        self.arrived
    }

    #[inline]
    fn link(&mut self, link: Link, is_final: bool) {
        if link.from == link.to || link.kinds.is_empty() {
            return;
        }
        let root = self.graph.root;
        let joint = self.graph.store.link(link, |it| it.graph == root && !it.has(Flag::Deleted));
        let Some(Joint { source, target, arriving, leads_on }) = joint else { return };
        match (source.is_live(), target.is_live()) {
            // The usual case: a new node whose only edge this is, so that there is nothing to search.
            (true, false) if is_final && arriving == 1 && !leads_on => {
                target.arrive();
                self.arrived.push(link.to);
            }
            (true, false) | (false, true) => self.frontier.push(link),
            _ => {}
        }
        if arriving > 1 {
            self.graph.state_mut().into_iter().for_each(|state| state.has_joins = true);
        }
        self.log_new_parent(link);
    }

    #[inline]
    fn unlink(&mut self, link: Link) {
        let kinds = self.graph.store.unlink(link);
        self.log_new_parent(Link { kinds, ..link });
    }

    #[inline]
    fn log_new_parent(&mut self, link: Link) {
        if self.logs_moves && link.kinds.matches(EdgeKinds::TREE) {
            self.graph.log_move(link.to);
        }
    }
}
