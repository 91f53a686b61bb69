//! An ordered list of edges that is small when short and indexed when long.

use bevy_ecs::entity::{Entity, EntityHashMap};

use super::EdgeKinds;

/// The far end of an edge, and the edge's kinds.
// Packed, so that two edges fit inline in 24 bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, packed(4))]
pub struct Edge {
    node: u64,
    kinds: EdgeKinds,
}

impl Edge {
    const VACANT: Self = Self { node: Entity::PLACEHOLDER.to_bits(), kinds: EdgeKinds::NONE };

    /// The node at the far end.
    #[inline]
    pub fn node(self) -> Entity {
        Entity::from_bits(self.node)
    }

    /// The kinds of the edge.
    #[inline]
    pub fn kinds(self) -> EdgeKinds {
        self.kinds
    }
}

/// Lists longer than this find an edge by hashing.
const SEARCHED_UP_TO: usize = 32;

#[derive(Debug)]
pub(crate) enum EdgeList {
    Inline { len: u8, edges: [Edge; 2] },
    Short(Vec<Edge>),
    Long(Box<LongList>),
}

/// A removed edge leaves a vacant slot, so that removal moves nothing.
#[derive(Debug)]
pub(crate) struct LongList {
    slots: Vec<Edge>,
    positions: EntityHashMap<u32>,
}

impl LongList {
    fn of(slots: Vec<Edge>) -> Self {
        let positions = slots.iter().zip(0..).map(|(edge, at)| (edge.node(), at)).collect();
        Self { slots, positions }
    }
}

impl Default for EdgeList {
    fn default() -> Self {
        Self::Inline { len: 0, edges: [Edge::VACANT; 2] }
    }
}

impl EdgeList {
    /// The edges in order, among vacant slots whose kinds are empty.
    #[inline]
    pub fn slots(&self) -> &[Edge] {
        match self {
            Self::Inline { len, edges } => &edges[..usize::from(*len).min(2)],
            Self::Short(edges) => edges,
            Self::Long(list) => &list.slots,
        }
    }

    #[inline]
    fn slots_mut(&mut self) -> &mut [Edge] {
        match self {
            Self::Inline { edges, .. } => edges,
            Self::Short(edges) => edges,
            Self::Long(list) => &mut list.slots,
        }
    }

    #[inline]
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Edge> + Clone + use<'_> {
        self.slots().iter().copied().filter(|edge| !edge.kinds().is_empty())
    }

    #[inline]
    pub fn len(&self) -> usize {
        match self {
            Self::Long(list) => list.positions.len(),
            _ => self.slots().len(),
        }
    }

    #[inline]
    fn position(&self, node: Entity) -> Option<usize> {
        match self {
            Self::Long(list) => list.positions.get(&node).map(|&at| at as usize),
            _ => self.slots().iter().position(|edge| { edge.node } == node.to_bits()),
        }
    }

    #[inline]
    pub fn kinds_to(&self, node: Entity) -> EdgeKinds {
        self.position(node).map_or(EdgeKinds::NONE, |at| self.slots()[at].kinds)
    }

    /// Adds `kinds` to the edge with `node`, which goes to the end of the list if it is new.
    #[inline]
    pub fn add(&mut self, node: Entity, kinds: EdgeKinds) {
        match self.position(node) {
            Some(at) => {
                let edge = &mut self.slots_mut()[at];
                edge.kinds = edge.kinds().with(kinds);
            }
            None => self.push(Edge { node: node.to_bits(), kinds }),
        }
    }

    #[inline]
    fn push(&mut self, edge: Edge) {
        match self {
            Self::Inline { len, edges } if *len < 2 => {
                edges[usize::from(*len)] = edge;
                *len += 1;
            }
            Self::Inline { edges, .. } => {
                let mut longer = Vec::with_capacity(4);
                longer.extend([edges[0], edges[1], edge]);
                *self = Self::Short(longer);
            }
            Self::Short(edges) => {
                edges.push(edge);
                if edges.len() > SEARCHED_UP_TO {
                    *self = Self::Long(Box::new(LongList::of(core::mem::take(edges))));
                }
            }
            Self::Long(list) => {
                list.positions.insert(edge.node(), list.slots.len() as u32);
                list.slots.push(edge);
            }
        }
    }

    /// Takes the kinds of `mask` off the edge with `node`, and returns those that it had.
    #[inline]
    pub fn remove(&mut self, node: Entity, mask: EdgeKinds) -> EdgeKinds {
        let Some(at) = self.position(node) else { return EdgeKinds::NONE };
        let edge = &mut self.slots_mut()[at];
        let before = edge.kinds();
        edge.kinds = before.without(mask);
        if edge.kinds().is_empty() {
            self.vacate(at, node);
        }
        before.within(mask)
    }

    fn vacate(&mut self, at: usize, node: Entity) {
        match self {
            Self::Inline { len, edges } => {
                edges[at] = edges[1];
                *len -= 1;
            }
            Self::Short(edges) => _ = edges.remove(at),
            Self::Long(list) => {
                list.positions.remove(&node);
                if list.positions.len() * 2 < list.slots.len() {
                    let edges: Vec<Edge> = self.iter().collect();
                    *self = if edges.len() > SEARCHED_UP_TO {
                        Self::Long(Box::new(LongList::of(edges)))
                    } else {
                        Self::Short(edges)
                    };
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_keeps_its_order_through_every_size() {
        let node = |index: u32| Entity::from_raw_u32(index).unwrap();
        let mut list = EdgeList::default();
        for index in 0..200 {
            list.add(node(index), EdgeKinds::BRANCH);
        }
        list.add(node(70), EdgeKinds::SUCCESSOR);
        for index in (0..200).filter(|index| index % 50 != 0) {
            assert_eq!(list.remove(node(index), EdgeKinds::BRANCH), EdgeKinds::BRANCH);
        }
        let left: Vec<Entity> = list.iter().map(Edge::node).collect();
        assert_eq!(left, [0, 50, 70, 100, 150].map(node));
        assert_eq!(list.len(), 5);
        assert_eq!(list.kinds_to(node(70)), EdgeKinds::SUCCESSOR);
    }

    #[test]
    fn a_list_takes_32_bytes() {
        assert_eq!(size_of::<EdgeList>(), 32);
    }
}
