//! Takes many rays through a hierarchy in turns.
//!
//! Each step of a search waits for the one before, and for memory, and nobody can foresee whether it is at a
//! node or an item. So first all rays that are at a node take a step, and then all that are at an item.

use core::hint::select_unpredictable;

use bevy_math::Ray3d;

use super::{
    Hierarchy, ITEM,
    node::{Keys, Lanes, Slabs, WIDTH, distance},
    search::with_lanes,
};

/// How many rays take their steps in turn.
const AT_ONCE: usize = 32;

/// Lies below the children that a ray has pending.
const END: u32 = u32::MAX;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Walker {
    slabs: Slabs,
    reach: f32,
    /// The child that it is at.
    next: u32,
    /// Where its pending children end.
    top: usize,
    number: usize,
}

#[derive(Clone, Copy)]
struct Queue {
    walkers: [u8; 2 * AT_ONCE],
    length: usize,
}

impl Queue {
    const EMPTY: Self = Self { walkers: [0; 2 * AT_ONCE], length: 0 };

    #[inline(always)]
    fn push_if(&mut self, is_wanted: bool, walker: usize) {
        self.walkers[self.length % (2 * AT_ONCE)] = walker as u8;
        self.length += usize::from(is_wanted);
    }

    #[inline(always)]
    fn iter(&self) -> impl ExactSizeIterator<Item = usize> {
        self.walkers[..self.length].iter().map(|&it| usize::from(it) % AT_ONCE)
    }
}

struct Batch<'a> {
    hierarchy: &'a Hierarchy,
    walkers: [Walker; AT_ONCE],
    /// For each walker its pending children, the next one last.
    children: Vec<u32>,
    keys: Vec<u32>,
    /// Those that go on; and those that are at a node, and that are at an item or their end.
    moving: Queue,
    at_nodes: Queue,
    at_items: Queue,
}

impl Hierarchy {
    /// As [`search`](Self::search) for each of many rays with its reach. `visit` is given the number
    /// of the ray, and then that of the item.
    #[inline]
    pub fn search_all<T>(
        &self,
        items: &[T],
        rays: &[(Ray3d, f32)],
        mut visit: impl FnMut(usize, usize) -> f32,
    ) {
        if !self.nodes.is_empty() && !self.search_beam(rays, &mut visit) {
            let room = vec![END; AT_ONCE * (1 + self.backlog)];
            let [moving, at_nodes, at_items] = [Queue::EMPTY; 3];
            let mut batch = Batch {
                hierarchy: self,
                walkers: [Walker::default(); AT_ONCE],
                children: room.clone(),
                keys: room,
                moving,
                at_nodes,
                at_items,
            };
            with_lanes!(|lanes| batch.run(lanes, items, rays, visit));
        }
    }
}

impl Batch<'_> {
    #[inline(always)]
    fn run<T>(
        &mut self,
        lanes: impl Lanes,
        items: &[T],
        rays: &[(Ray3d, f32)],
        mut visit: impl FnMut(usize, usize) -> f32,
    ) {
        let mut waiting = rays.iter().enumerate();
        (0..AT_ONCE).zip(&mut waiting).for_each(|(at, ray)| self.start(at, ray));
        while self.at_nodes.length + self.at_items.length > 0 {
            self.enter_nodes(lanes);
            for at in core::mem::replace(&mut self.at_items, Queue::EMPTY).iter() {
                let Walker { next, number, reach, .. } = self.walkers[at];
                if next == END {
                    waiting.next().into_iter().for_each(|ray| self.start(at, ray));
                    continue;
                }
                let shorter = visit(number, (next & !ITEM) as usize);
                if shorter < reach {
                    self.drop_beyond(at, shorter);
                }
                self.moving.push_if(true, at);
            }
            self.go_on(items);
        }
    }

    #[inline(always)]
    fn bottom(&self, at: usize) -> usize {
        at * (1 + self.hierarchy.backlog) + 1
    }

    #[inline(always)]
    fn start(&mut self, at: usize, (number, &(ray, reach)): (usize, &(Ray3d, f32))) {
        self.walkers[at] =
            Walker { slabs: Slabs::new(ray), reach, next: 0, top: self.bottom(at), number };
        self.at_nodes.push_if(true, at);
    }

    /// In such short loops the processor works on several rays at once.
    #[inline(always)]
    fn enter_nodes(&mut self, lanes: impl Lanes) {
        self.moving = core::mem::replace(&mut self.at_nodes, Queue::EMPTY);
        let (nodes, mut all): (_, [Keys; AT_ONCE]) =
            (&self.hierarchy.nodes[..], [[0; WIDTH]; AT_ONCE]);
        let (all, keys, children) =
            (&mut all[..self.moving.length], &mut self.keys[..], &mut self.children[..]);
        for (at, keys) in self.moving.iter().zip(&mut *all) {
            let walker = &self.walkers[at];
            *keys = lanes.keys(&nodes[walker.next as usize], &walker.slabs, walker.reach);
        }
        for keys in &mut *all {
            *keys = lanes.sorted(*keys);
        }
        for (at, own_keys) in self.moving.iter().zip(all) {
            let Walker { next, top, .. } = &mut self.walkers[at];
            let (own_children, count) = lanes.children(&nodes[*next as usize], *own_keys);
            keys[*top..*top + WIDTH].copy_from_slice(own_keys);
            children[*top..*top + WIDTH].copy_from_slice(&own_children);
            *top += count;
        }
    }

    #[inline(always)]
    fn drop_beyond(&mut self, at: usize, reach: f32) {
        let mut kept = self.bottom(at);
        for pending in self.bottom(at)..self.walkers[at].top {
            (self.keys[kept], self.children[kept]) = (self.keys[pending], self.children[pending]);
            kept += usize::from(distance(self.keys[pending]) <= reach);
        }
        (self.walkers[at].reach, self.walkers[at].top) = (reach, kept);
    }

    #[inline(always)]
    fn go_on<T>(&mut self, items: &[T]) {
        let (mut at_nodes, mut at_items, children, nodes) =
            (self.at_nodes, self.at_items, &self.children[..], self.hierarchy.nodes.as_ptr());
        for at in self.moving.iter() {
            let walker = &mut self.walkers[at];
            walker.top -= 1;
            walker.next = children[walker.top];
            let is_item = walker.next & ITEM != 0;
            at_nodes.push_if(!is_item, at);
            at_items.push_if(is_item, at);
            let item = items.as_ptr().wrapping_add((walker.next & !ITEM) as usize).cast();
            prefetch(select_unpredictable(
                is_item,
                (item, 16),
                (nodes.wrapping_add(walker.next as usize).cast(), 64),
            ));
        }
        (self.at_nodes, self.at_items) = (at_nodes, at_items);
    }
}

/// Asks for what lies at an address, and at three strides beyond it, to be brought into the cache.
#[inline(always)]
pub(crate) fn prefetch((address, stride): (*const i8, usize)) {
    #[cfg(target_arch = "x86_64")]
    for line in 0..4 {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every x86-64 has the instruction, and it reads nothing, so any address will do.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(address.wrapping_add(line * stride)) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (address, stride);
}
