//! A bounding volume hierarchy whose nodes have four children, so that one test covers them all.
//!
//! obvhs builds a binary tree, which is then widened. Its own wide tree is not used, because that
//! ignores boxes within a fixed distance of a ray's origin, and light would leak through corners.

use std::time::Duration;

use bevy_math::{Ray3d, Vec3, Vec4};
use obvhs::BvhBuildParams;
use obvhs::aabb::Aabb;
use obvhs::bvh2::{builder::build_bvh2, node::Bvh2Node};

/// Marks a child that is an item and not a node.
const ITEM: u32 = 1 << 31;

#[derive(Default)]
pub(crate) struct Hierarchy {
    nodes: Vec<Node>,
    /// The most children that a search can have pending.
    backlog: usize,
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Node {
    /// By axis, the lower and the upper sides of the children's boxes.
    sides: [[Vec4; 2]; 3],
    children: [u32; 4],
}

impl Hierarchy {
    /// The hierarchy over `items`, and the items in the order by which searches number them.
    pub fn new<T: Copy>(items: &[T], boxes: &[[Vec3; 2]]) -> (Self, Vec<T>) {
        if items.is_empty() {
            return Default::default();
        }
        // Goes by arrays, because obvhs may use another version of glam than Bevy does.
        let convert =
            |[min, max]: &[Vec3; 2]| Aabb::new(min.to_array().into(), max.to_array().into());
        // obvhs groups items along a curve that it stretches to their bounds, and in a low, wide
        // canopy the groups would be flat. One more point makes the bounds a cube.
        let [min, max] =
            boxes.iter().fold(boxes[0], |all, one| [all[0].min(one[0]), all[1].max(one[1])]);
        let corner = [min + (max - min).max_element(); 2];
        let boxes: Vec<_> = boxes.iter().chain([&corner]).map(convert).collect();
        let settings =
            BvhBuildParams { max_prims_per_leaf: 1, ..BvhBuildParams::very_fast_build() };
        let binary = build_bvh2(&boxes, settings, &mut Duration::default());

        let item_of =
            |leaf: &Bvh2Node| binary.primitive_indices[leaf.first_index as usize] as usize;

        let mut hierarchy = Self { nodes: vec![Node::EMPTY], backlog: 0 };
        let mut ordered = Vec::with_capacity(items.len());
        let (mut waiting, mut children) = (vec![(0, &binary.nodes[0], 1)], Vec::new());
        while let Some((index, source, depth)) = waiting.pop() {
            children.push(source);
            // A ray is likeliest to enter the largest box, so that is the one to do without.
            while children.len() < 4
                && let Some(largest) = (0..children.len())
                    .filter(|&at| !children[at].is_leaf())
                    .max_by_key(|&at| children[at].aabb().half_area().to_bits())
            {
                let first = children.swap_remove(largest).first_index as usize;
                children.extend(&binary.nodes[first..first + 2]);
            }
            children.retain(|child| !child.is_leaf() || item_of(child) < items.len());
            let mut node = Node::EMPTY;
            for (slot, child) in children.drain(..).enumerate() {
                for (axis, [low, high]) in node.sides.iter_mut().enumerate() {
                    (low[slot], high[slot]) = (child.aabb().min[axis], child.aabb().max[axis]);
                }
                node.children[slot] = if child.is_leaf() {
                    ordered.push(items[item_of(child)]);
                    ITEM | (ordered.len() - 1) as u32
                } else {
                    waiting.push((hierarchy.nodes.len(), child, depth + 1));
                    hierarchy.nodes.push(Node::EMPTY);
                    (hierarchy.nodes.len() - 1) as u32
                };
            }
            hierarchy.nodes[index] = node;
            hierarchy.backlog = hierarchy.backlog.max(3 * depth + 1);
        }
        (hierarchy, ordered)
    }

    /// Visits the items whose boxes a ray enters within `reach`, roughly from near to far.
    ///
    /// `visit` returns how far the search still has to reach. A negative distance ends it.
    #[inline]
    pub fn search(&self, ray: Ray3d, mut reach: f32, mut visit: impl FnMut(usize) -> f32) {
        if self.nodes.is_empty() {
            return;
        }
        let (mut usual, mut deep) = ([0; 72], Vec::new());
        let pending: &mut [Entry] = if self.backlog <= usual.len() {
            &mut usual
        } else {
            deep.resize(self.backlog, 0);
            &mut deep
        };
        let (slabs, mut count) = (Slabs::new(ray), 1);
        while count > 0 {
            count -= 1;
            let (distance, child) = unpack(pending[count]);
            if distance > reach {
                continue;
            }
            if child & ITEM != 0 {
                reach = visit((child & !ITEM) as usize);
            } else {
                count += self.nodes[child as usize].enter(&slabs, reach, &mut pending[count..]);
            }
        }
    }

    /// As [`search`](Self::search) for each of many rays with its reach. `visit` is given the number
    /// of the ray, and then that of the item.
    ///
    /// Each step of a search waits for the one before, and often for memory. Here several rays take
    /// their steps in turn, so that the processor works on one while it waits for another.
    #[inline]
    pub fn search_all<T>(
        &self,
        items: &[T],
        rays: &[(Ray3d, f32)],
        mut visit: impl FnMut(usize, usize) -> f32,
    ) {
        const AT_ONCE: usize = 8;

        if self.nodes.is_empty() {
            return;
        }
        let start = |(number, &(ray, reach)): (usize, _)| (number, Slabs::new(ray), reach);
        let mut waiting = rays.iter().enumerate().map(start);
        let mut lists = vec![0; AT_ONCE * self.backlog];
        let mut searches: Vec<_> = lists
            .chunks_exact_mut(self.backlog)
            .zip(&mut waiting)
            .map(|(pending, ray)| (ray, pending, 1))
            .collect();
        let mut turn = 0;
        while let Some((ray, pending, count)) = searches.get_mut(turn) {
            *count -= 1;
            let (distance, child) = unpack(pending[*count]);
            let (number, slabs, reach) = ray;
            if child & ITEM == 0 {
                *count += self.nodes[child as usize].enter(slabs, *reach, &mut pending[*count..]);
            } else if distance <= *reach {
                *reach = visit(*number, (child & !ITEM) as usize);
                *count = drop_beyond(&mut pending[..*count], *reach);
            }
            if *count == 0 {
                match waiting.next() {
                    Some(next) => (*ray, pending[0], *count) = (next, 0, 1),
                    None => _ = searches.swap_remove(turn),
                }
            } else {
                let next = unpack(pending[*count - 1]).1;
                let item = items.as_ptr().wrapping_add((next & !ITEM) as usize).cast();
                let node = self.nodes.as_ptr().wrapping_add(next as usize).cast();
                prefetch(std::hint::select_unpredictable(next & ITEM == 0, node, item));
            }
            turn = if turn + 1 < searches.len() { turn + 1 } else { 0 };
        }
    }
}

/// Asks for the 128 bytes at an address to be brought into the cache.
#[inline(always)]
fn prefetch(address: *const i8) {
    #[cfg(target_arch = "x86_64")]
    for line in [address, address.wrapping_add(64)] {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every x86-64 has the instruction, and it reads nothing, so any address will do.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(line) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// The bits of the distance to a child's box, above the child. They sort as the distances do.
type Entry = u64;

#[inline]
fn unpack(entry: Entry) -> (f32, u32) {
    (f32::from_bits((entry >> 32) as u32), entry as u32)
}

/// Moves the entries within reach to the front, and returns their number.
#[inline]
fn drop_beyond(pending: &mut [Entry], reach: f32) -> usize {
    let mut kept = 0;
    for index in 0..pending.len() {
        pending[kept] = pending[index];
        kept += usize::from(unpack(pending[index]).0 <= reach);
    }
    kept
}

/// A ray by axis: its origin, its distance for each unit along the axis, and the side that it meets first.
struct Slabs([(Vec4, Vec4, bool); 3]);

impl Slabs {
    #[inline]
    fn new(ray: Ray3d) -> Self {
        // A finite slope keeps NaN out of the tests of a ray that runs along a side.
        let slopes = ray.direction.recip().clamp(Vec3::splat(-1e20), Vec3::splat(1e20));
        let axis = |origin, slope| (Vec4::splat(origin), Vec4::splat(slope), slope < 0.0);
        Self([
            axis(ray.origin.x, slopes.x),
            axis(ray.origin.y, slopes.y),
            axis(ray.origin.z, slopes.z),
        ])
    }
}

impl Node {
    const EMPTY: Self = Self { sides: [[Vec4::INFINITY, Vec4::NEG_INFINITY]; 3], children: [0; 4] };

    /// Lists the children that a ray enters, the nearest last, and returns their number.
    ///
    /// It has no branches, because no processor could foresee them.
    #[inline(always)]
    fn enter(&self, slabs: &Slabs, reach: f32, pending: &mut [Entry]) -> usize {
        /// Not every processor can count them.
        const BITS_SET: [usize; 16] = [0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4];

        let (mut enter, mut leave) = (Vec4::ZERO, Vec4::splat(reach));
        for (sides, &(origin, slope, is_falling)) in self.sides.iter().zip(&slabs.0) {
            enter = ((sides[usize::from(is_falling)] - origin) * slope).max(enter);
            leave = leave.min((sides[usize::from(!is_falling)] - origin) * slope);
        }
        let entered = enter.cmple(leave);
        // Those that are missed sort as the farthest.
        let distances = Vec4::select(entered, enter.abs(), Vec4::NAN).to_array();
        let entry = |slot: usize| {
            u64::from(distances[slot].to_bits()) << 32 | u64::from(self.children[slot])
        };
        let order = |a: Entry, b: Entry| (a.min(b), a.max(b));
        let ((a, b), (c, d)) = (order(entry(0), entry(1)), order(entry(2), entry(3)));
        let ((a, c), (b, d)) = (order(a, c), order(b, d));
        let (b, c) = order(b, c);
        let count = BITS_SET[entered.bitmask() as usize & 15];
        let pending = &mut pending[..4];
        for (rank, entry) in [a, b, c, d].into_iter().enumerate() {
            pending[count.wrapping_sub(rank + 1) & 3] = entry;
        }
        count
    }
}
