//! An ordered list of edges that is small when short and indexed when long.

use core::num::NonZeroU32;

use bevy_ecs::entity::{Entity, EntityHashMap};

use super::EdgeKinds;

/// The far end of an edge, and the edge's kinds.
// An entity in two halves, of which the lower is never zero: two edges and a list's tag fit in 24 bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub struct Edge {
    low: NonZeroU32,
    high: u32,
    kinds: EdgeKinds,
}

impl Edge {
    const VACANT: Self = Self::new(Entity::PLACEHOLDER, EdgeKinds::NONE);

    #[inline]
    const fn new(node: Entity, kinds: EdgeKinds) -> Self {
        let bits = node.to_bits();
        let low = NonZeroU32::new(bits as u32).expect("Bevy keeps zero free as its own niche");
        Self { low, high: (bits >> 32) as u32, kinds }
    }

    /// The node at the far end.
    #[inline]
    pub fn node(self) -> Entity {
        Entity::from_bits(u64::from(self.high) << 32 | u64::from(self.low.get()))
    }

    /// The kinds of the edge.
    #[inline]
    pub fn kinds(self) -> EdgeKinds {
        self.kinds
    }

    #[inline]
    fn is_vacant(&self) -> bool {
        self.kinds.is_empty()
    }
}

/// Lists longer than this find an edge by hashing.
const SEARCHED_UP_TO: usize = 32;

/// Unless a list is long, its vacant slots are at its end.
#[derive(Debug)]
pub(crate) enum EdgeList {
    Inline([Edge; 2]),
    Boxed(Boxed),
}

#[derive(Debug)]
pub(crate) enum Boxed {
    Short(Box<[Edge]>),
    Long(Box<LongList>),
}

/// A removed edge leaves a vacant slot, so that removal moves nothing.
#[derive(Debug)]
pub(crate) struct LongList {
    slots: Vec<Edge>,
    positions: EntityHashMap<u32>,
}

impl Default for EdgeList {
    fn default() -> Self {
        Self::Inline([Edge::VACANT; 2])
    }
}

impl EdgeList {
    #[cold]
    fn of(mut slots: Vec<Edge>) -> Self {
        Self::Boxed(if slots.len() > SEARCHED_UP_TO {
            let positions = slots.iter().zip(0..).map(|(edge, at)| (edge.node(), at)).collect();
            Boxed::Long(Box::new(LongList { slots, positions }))
        } else {
            slots.resize(slots.len().next_power_of_two(), Edge::VACANT);
            Boxed::Short(slots.into())
        })
    }

    /// The edges in order, among vacant slots whose kinds are empty.
    #[inline]
    pub fn slots(&self) -> &[Edge] {
        match self {
            Self::Inline(edges) => {
                &edges[..usize::from(!edges[0].is_vacant()) + usize::from(!edges[1].is_vacant())]
            }
            Self::Boxed(Boxed::Short(edges)) => edges,
            Self::Boxed(Boxed::Long(list)) => &list.slots,
        }
    }

    /// As [`slots`](Self::slots), with no test of which are vacant.
    #[inline]
    pub fn all_slots(&self) -> &[Edge] {
        if let Self::Inline(edges) = self { edges } else { self.slots() }
    }

    #[inline]
    fn slots_mut(&mut self) -> &mut [Edge] {
        match self {
            Self::Inline(edges) => edges,
            Self::Boxed(Boxed::Short(edges)) => edges,
            Self::Boxed(Boxed::Long(list)) => &mut list.slots,
        }
    }

    #[inline]
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Edge> + Clone + use<'_> {
        self.slots().iter().copied().filter(|edge| !edge.is_vacant())
    }

    #[inline]
    pub fn len(&self) -> usize {
        match self {
            Self::Boxed(Boxed::Long(list)) => list.positions.len(),
            Self::Inline(_) => self.slots().len(),
            Self::Boxed(Boxed::Short(_)) => self.iter().count(),
        }
    }

    #[inline]
    fn position(&self, node: Entity) -> Option<usize> {
        match self {
            Self::Boxed(Boxed::Long(list)) => list.positions.get(&node).map(|&at| at as usize),
            _ => self.slots().iter().position(|edge| edge.node() == node),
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
            None => self.push(Edge::new(node, kinds)),
        }
    }

    #[inline]
    fn push(&mut self, edge: Edge) {
        if let Self::Boxed(Boxed::Long(list)) = self {
            list.positions.insert(edge.node(), list.slots.len() as u32);
            list.slots.push(edge);
        } else if let Some(slot) = self.slots_mut().iter_mut().find(|it| it.is_vacant()) {
            *slot = edge;
        } else {
            *self = Self::of([self.slots(), &[edge]].concat());
        }
    }

    /// Takes the kinds of `mask` off the edge with `node`, and returns those that it had.
    #[inline]
    pub fn remove(&mut self, node: Entity, mask: EdgeKinds) -> EdgeKinds {
        let Some(at) = self.position(node) else { return EdgeKinds::NONE };
        let edge = &mut self.slots_mut()[at];
        let before = edge.kinds();
        edge.kinds = before.without(mask);
        if edge.is_vacant() {
            *edge = Edge::VACANT;
            self.close_gap(at, node);
        }
        before.within(mask)
    }

    fn close_gap(&mut self, at: usize, node: Entity) {
        match self {
            Self::Inline(edges) => edges.swap(at, 1),
            Self::Boxed(Boxed::Short(edges)) => edges[at..].rotate_left(1),
            Self::Boxed(Boxed::Long(list)) => {
                list.positions.remove(&node);
                if list.positions.len() * 2 < list.slots.len() {
                    *self = Self::of(self.iter().collect());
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
        assert_eq!(size_of::<EdgeList>(), 24);
    }
}
