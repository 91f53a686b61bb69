//! A bounding volume hierarchy whose nodes have eight children, so that one test covers them all.
//!
//! obvhs builds a binary tree, which is then widened. Its own wide tree is not used, because that
//! ignores boxes within a fixed distance of a ray's origin, and light would leak through corners.

mod batch;
mod beam;
mod node;
mod search;
mod widening;

use std::time::Duration;

use bevy_math::Vec3;
use node::{Node, WIDTH};
use obvhs::BvhBuildParams;
use obvhs::aabb::Aabb;
use obvhs::bvh2::{builder::build_bvh2, node::Bvh2Node};

pub(crate) use batch::prefetch;
use widening::Widening;

use crate::random::Random;

/// Marks a child that is an item and not a node.
const ITEM: u32 = 1 << 31;

#[derive(Default)]
pub(crate) struct Hierarchy {
    nodes: Vec<Node>,
    /// The most children that a search can have pending.
    backlog: usize,
}

impl Hierarchy {
    /// The hierarchy over `items`, and the items in the order by which searches number them.
    pub fn new<T: Copy>(items: &[T], boxes: &[[Vec3; 2]]) -> (Self, Vec<T>) {
        if items.is_empty() {
            return Default::default();
        }
        // Goes by arrays, because obvhs may use another version of glam than Bevy does.
        let mut random = Random::new(0, 0);
        let convert = |&[min, max]: &[Vec3; 2]| {
            // Of equal boxes obvhs would merge one pair in a pass, so each gets a margin of its own.
            let width = 1e-4 * (max - min).max_element();
            let mut margin = || width * random.point().extend(random.unit());
            Aabb::new((min - margin()).to_array().into(), (max + margin()).to_array().into())
        };
        // obvhs groups items along a curve that it stretches to their bounds, and in a low, wide
        // canopy the groups would be flat. One more point makes the bounds a cube.
        let [min, max] =
            boxes.iter().fold(boxes[0], |all, one| [all[0].min(one[0]), all[1].max(one[1])]);
        let corner = [min + (max - min).max_element(); 2];
        let boxes: Vec<_> = boxes.iter().chain([&corner]).map(convert).collect();
        // Better trees cost more to build than they save, once they are widened.
        let settings = BvhBuildParams { max_prims_per_leaf: 1, ..BvhBuildParams::fastest_build() };
        let binary = build_bvh2(&boxes, settings, &mut Duration::default());

        let item_of =
            |leaf: &Bvh2Node| binary.primitive_indices[leaf.first_index as usize] as usize;

        let mut hierarchy = Self { nodes: vec![Node::EMPTY], backlog: 0 };
        let mut ordered = Vec::with_capacity(items.len());
        let (mut waiting, mut children) = (vec![(0, 0, 1)], Vec::new());
        let widening = Widening::new(&binary.nodes);
        while let Some((index, source, depth)) = waiting.pop() {
            widening.gather(source, WIDTH, &mut children);
            children.retain(|&it| {
                !binary.nodes[it].is_leaf() || item_of(&binary.nodes[it]) < items.len()
            });
            let mut node = Node::EMPTY;
            for (slot, source) in children.drain(..).enumerate() {
                let child = &binary.nodes[source];
                for (axis, [low, high]) in node.sides.as_chunks_mut().0.iter_mut().enumerate() {
                    (low[slot], high[slot]) = (child.aabb().min[axis], child.aabb().max[axis]);
                }
                node.children[slot] = if child.is_leaf() {
                    ordered.push(items[item_of(child)]);
                    ITEM | (ordered.len() - 1) as u32
                } else {
                    waiting.push((hierarchy.nodes.len(), source, depth + 1));
                    hierarchy.nodes.push(Node::EMPTY);
                    (hierarchy.nodes.len() - 1) as u32
                };
            }
            hierarchy.nodes[index] = node;
            hierarchy.backlog = hierarchy.backlog.max((WIDTH - 1) * depth + 1);
        }
        (hierarchy, ordered)
    }

    /// One root above as many hierarchies as it has slots for, whose items then follow one another.
    /// Each comes with the number of its items.
    pub fn join<'a>(parts: impl Iterator<Item = (&'a Self, usize)> + Clone) -> Self {
        let mut nodes =
            Vec::with_capacity(1 + parts.clone().map(|it| it.0.nodes.len()).sum::<usize>());
        let (mut backlog, mut first_item) = (0, 0);
        nodes.push(Node::EMPTY);
        for (slot, (part, items)) in parts.filter(|it| it.1 > 0).enumerate() {
            let (first_node, root) = (nodes.len() as u32, &mut nodes[0]);
            for (side, (own, below)) in root.sides.iter_mut().zip(part.nodes[0].sides).enumerate() {
                own[slot] = below
                    .into_iter()
                    .fold(own[slot], if side % 2 == 0 { f32::min } else { f32::max });
            }
            root.children[slot] = first_node;
            let shift =
                |child: u32| child + if child & ITEM == 0 { first_node } else { first_item };
            nodes.extend(
                part.nodes.iter().map(|it| Node { children: it.children.map(shift), ..*it }),
            );
            (backlog, first_item) = (backlog.max(part.backlog + WIDTH), first_item + items as u32);
        }
        if first_item == 0 { Self::default() } else { Self { nodes, backlog } }
    }
}
