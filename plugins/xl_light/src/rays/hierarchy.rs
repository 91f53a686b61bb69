//! A bounding volume hierarchy whose nodes have four children, so that one test covers them all.
//!
//! obvhs builds a binary tree, which is then widened. Its own wide tree is not used, because that
//! ignores boxes within a fixed distance of a ray's origin, and light would leak through corners.

use std::time::Duration;

use bevy_math::{Ray3d, Vec3, Vec4};
use obvhs::BvhBuildParams;
use obvhs::aabb::Aabb;
use obvhs::bvh2::builder::build_bvh2;

/// Marks a child that is an item and not a node.
const ITEM: u32 = 1 << 31;

#[derive(Default)]
pub(crate) struct Hierarchy {
    nodes: Vec<Node>,
    /// The most children that a search can have put aside.
    backlog: usize,
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Node {
    /// By axis, the lower and the upper sides of the children's boxes.
    sides: [[Vec4; 2]; 3],
    children: [u32; 4],
}

impl Node {
    const EMPTY: Self = Self { sides: [[Vec4::INFINITY, Vec4::NEG_INFINITY]; 3], children: [0; 4] };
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
        let boxes: Vec<_> = boxes.iter().map(convert).collect();
        let settings =
            BvhBuildParams { max_prims_per_leaf: 1, ..BvhBuildParams::very_fast_build() };
        let binary = build_bvh2(&boxes, settings, &mut Duration::default());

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
            let mut node = Node::EMPTY;
            for (slot, child) in children.drain(..).enumerate() {
                for (axis, [low, high]) in node.sides.iter_mut().enumerate() {
                    (low[slot], high[slot]) = (child.aabb().min[axis], child.aabb().max[axis]);
                }
                node.children[slot] = if child.is_leaf() {
                    ordered
                        .push(items[binary.primitive_indices[child.first_index as usize] as usize]);
                    ITEM | (ordered.len() - 1) as u32
                } else {
                    waiting.push((hierarchy.nodes.len(), child, depth + 1));
                    hierarchy.nodes.push(Node::EMPTY);
                    (hierarchy.nodes.len() - 1) as u32
                };
            }
            hierarchy.nodes[index] = node;
            hierarchy.backlog = hierarchy.backlog.max(3 * depth);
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
        let (mut usual, mut deep) = ([(0, 0.0); 72], Vec::new());
        let aside: &mut [(u32, f32)] = if self.backlog <= usual.len() {
            &mut usual
        } else {
            deep.resize(self.backlog, (0, 0.0));
            &mut deep
        };
        // A finite slope keeps NaN out of the tests of a ray that runs along a side.
        let slopes = ray.direction.recip().clamp(Vec3::splat(-1e20), Vec3::splat(1e20));
        let axes = [0, 1, 2].map(|axis| {
            (
                Vec4::splat(ray.origin[axis]),
                Vec4::splat(slopes[axis]),
                usize::from(slopes[axis] < 0.0),
            )
        });
        let (mut current, mut count) = (0, 0);
        loop {
            if current & ITEM != 0 {
                reach = visit((current & !ITEM) as usize);
            } else {
                let node = &self.nodes[current as usize];
                let (mut enter, mut leave) = (Vec4::ZERO, Vec4::splat(reach));
                for (sides, (origin, slope, near)) in node.sides.iter().zip(axes) {
                    enter = enter.max((sides[near] - origin) * slope);
                    leave = leave.min((sides[near ^ 1] - origin) * slope);
                }
                let mut entered = enter.cmple(leave).bitmask();
                if entered != 0 {
                    let (distances, first) = (enter.to_array(), count);
                    let child = |entered: u32| {
                        let slot = entered.trailing_zeros() as usize & 3;
                        (node.children[slot], distances[slot])
                    };
                    let mut nearest = child(entered);
                    entered &= entered - 1;
                    while entered != 0 {
                        let mut other = child(entered);
                        entered &= entered - 1;
                        if other.1 < nearest.1 {
                            std::mem::swap(&mut other, &mut nearest);
                        }
                        let mut place = count;
                        while place > first && aside[place - 1].1 < other.1 {
                            aside[place] = aside[place - 1];
                            place -= 1;
                        }
                        aside[place] = other;
                        count += 1;
                    }
                    current = nearest.0;
                    continue;
                }
            }
            current = loop {
                let Some(last) = count.checked_sub(1) else { return };
                count = last;
                if aside[last].1 <= reach {
                    break aside[last].0;
                }
            };
        }
    }
}
