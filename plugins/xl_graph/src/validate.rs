//! A check of everything that must hold for a graph between derivations.

use bevy_ecs::entity::{Entity, EntityHashSet};

use crate::{EdgeKinds, GraphView};

impl GraphView<'_> {
    /// Checks that both ends of every edge agree, that edges stay within the graph, that every
    /// node is connected to the root, and that the lists by type are right. It walks the whole graph, so it is
    /// meant for tests. The error says what is wrong.
    pub(crate) fn validate(&self) -> Result<(), String> {
        let graph = self.graph().ok_or("the root has no `Graph`")?;
        let mut listed = EntityHashSet::default();
        for extent in &graph.extents.lists {
            for (slot, entity) in (0..).zip(&extent.slots).filter_map(|(at, it)| Some((at, (*it)?)))
            {
                let node = self.store.node(entity).filter(|_| self.contains(entity));
                if node.is_none_or(|node| (node.node_type, node.slot) != (extent.node_type, slot)) {
                    return Err(format!("{entity} is listed in the wrong place"));
                }
                self.validate_edges(entity)?;
                listed.insert(entity);
            }
        }
        if listed.len() != graph.extents.len {
            return Err(format!(
                "{} nodes are listed, but {} counted",
                listed.len(),
                graph.extents.len
            ));
        }
        // What lost an edge since the last derivation is dropped by the next.
        let mut pending: Vec<Entity> = graph.suspects.iter().copied().chain([self.root]).collect();
        while let Some(node) = pending.pop() {
            if listed.remove(&node) {
                pending
                    .extend(self.outgoing(node).chain(self.incoming(node)).map(|edge| edge.node()));
            }
        }
        listed
            .iter()
            .next()
            .map_or(Ok(()), |node| Err(format!("{node} is not connected to the root")))
    }

    fn validate_edges(&self, node: Entity) -> Result<(), String> {
        let forward = self.outgoing(node).map(|edge| (node, edge.node(), edge.kinds()));
        let backward = self.incoming(node).map(|edge| (edge.node(), node, edge.kinds()));
        for (from, to, kinds) in forward.chain(backward) {
            let at_source = self.store.outgoing(from).map_or(EdgeKinds::NONE, |it| it.kinds(to));
            let at_target = self.store.incoming(to).map_or(EdgeKinds::NONE, |it| it.kinds(from));
            if at_source != kinds || at_target != kinds {
                return Err(format!("the ends of the edge from {from} to {to} disagree"));
            }
            if from == to || !self.contains(from) || !self.contains(to) {
                return Err(format!(
                    "the edge from {from} to {to} does not join two nodes of the graph"
                ));
            }
        }
        Ok(())
    }
}
