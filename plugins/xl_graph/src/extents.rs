//! The nodes of a graph, listed by type in the order in which patterns find them.

use bevy_ecs::entity::Entity;

use crate::{NodeType, NodeTypes};

/// The nodes of one exact type. Patterns read it from the end.
#[derive(Debug)]
pub(crate) struct Extent {
    pub node_type: NodeType,
    pub slots: Vec<Option<Entity>>,
    pub vacant: usize,
    /// Counts the compactions, so that a search can tell that its position is stale.
    pub epoch: u32,
}

#[derive(Debug, Default)]
pub(crate) struct Extents {
    /// In the order in which the types were first met.
    pub lists: Vec<Extent>,
    /// For each node type, one more than its position in `lists`, or zero.
    positions: Vec<u16>,
    /// Positions in `lists`: each type before its subtypes, siblings as they were met.
    pub search_order: Vec<u16>,
    pub len: usize,
}

impl Extents {
    #[inline]
    pub fn position(&self, node_type: NodeType) -> Option<usize> {
        usize::from(*self.positions.get(node_type.index())?).checked_sub(1)
    }

    /// Gives a type its place among its siblings, unless it has one.
    #[inline]
    pub fn meet(&mut self, node_type: NodeType, types: &NodeTypes) -> usize {
        self.position(node_type).unwrap_or_else(|| self.meet_first_time(node_type, types))
    }

    fn meet_first_time(&mut self, node_type: NodeType, types: &NodeTypes) -> usize {
        let mut place = self.search_order.len();
        if let Some(parent) = types.parent(node_type) {
            self.meet(parent, types);
            let in_family = |&at: &u16| {
                types.lineage(self.lists[usize::from(at)].node_type).any(|it| it == parent)
            };
            place = self.search_order.iter().rposition(in_family).map_or(place, |last| last + 1);
        }
        let position = self.lists.len();
        self.lists.push(Extent { node_type, slots: Vec::new(), vacant: 0, epoch: 0 });
        self.search_order.insert(place, position as u16);
        self.positions.resize(self.positions.len().max(node_type.index() + 1), 0);
        self.positions[node_type.index()] = position as u16 + 1;
        position
    }

    /// Lists a node, and returns its slot.
    #[inline]
    pub fn push(&mut self, node: Entity, node_type: NodeType, types: &NodeTypes) -> u32 {
        let position = self.meet(node_type, types);
        let slots = &mut self.lists[position].slots;
        slots.push(Some(node));
        self.len += 1;
        slots.len() as u32 - 1
    }

    #[inline]
    pub fn remove(&mut self, node_type: NodeType, slot: u32) {
        let Some(position) = self.position(node_type) else { return };
        let extent = &mut self.lists[position];
        if extent.slots.get_mut(slot as usize).and_then(Option::take).is_some() {
            extent.vacant += 1;
            self.len -= 1;
        }
    }

    /// Closes up the lists that are at least half vacant, and reports each node's new slot.
    pub fn compact(&mut self, mut moved: impl FnMut(Entity, u32)) {
        for extent in &mut self.lists {
            if extent.vacant == 0 || extent.vacant * 2 < extent.slots.len() {
                continue;
            }
            extent.slots.retain(Option::is_some);
            extent.slots.shrink_to(2 * extent.slots.len() + 16);
            extent.vacant = 0;
            extent.epoch = extent.epoch.wrapping_add(1);
            extent.slots.iter().flatten().zip(0..).for_each(|(&node, slot)| moved(node, slot));
        }
    }

    pub fn nodes(&self) -> impl Iterator<Item = Entity> + use<'_> {
        self.search_order
            .iter()
            .flat_map(|&at| self.lists[usize::from(at)].slots.iter().rev().flatten().copied())
    }
}
