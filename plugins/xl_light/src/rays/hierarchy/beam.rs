//! Takes parallel rays that lie close together through a hierarchy as one beam.
//!
//! Seen along the beam each ray is a point, and each box lies within a rectangle. So the items are
//! gathered once for all rays, and each is then tried on the points in its rectangle.

use bevy_math::{Ray3d, Vec3};

use super::{
    Hierarchy, ITEM,
    node::{Lanes, Node, WIDTH},
    search::with_lanes,
};

/// Fewer rays are as soon taken one by one.
const LEAST_RAYS: usize = 64;
/// So are the rays of a beam that meets more items than this for each of them.
const MOST_ITEMS: usize = 2;
/// The rays in a [`Bundle`], which has a bit for each.
const BUNDLE: usize = u64::BITS as usize;

/// Coordinates in which the beam runs along the third axis.
struct View {
    /// The axis along which the beam goes fastest comes last.
    axes: [usize; 3],
    /// How far the beam goes along each for one unit along the last. That of the last is its sign.
    slopes: [f32; 3],
    /// The depth that it gains for each unit of distance.
    pace: f32,
    /// More than all rounding.
    margin: f32,
}

/// The least and the greatest of each coordinate across the beam, and the least depth.
#[derive(Clone, Copy)]
pub(super) struct Patch {
    pub low: [f32; 2],
    pub high: [f32; 2],
    pub depth: f32,
}

/// Some rays as points, each with the depth that it still reaches to.
#[derive(Clone, Copy)]
pub(super) struct Points {
    pub across: [[f32; WIDTH]; 2],
    pub reach: [f32; WIDTH],
}

struct Bundle {
    points: [Points; BUNDLE / WIDTH],
    starts: [f32; BUNDLE],
    patch: Patch,
}

impl Hierarchy {
    /// As [`search_all`](Self::search_all), if the rays make a narrow beam. Returns whether they do.
    #[inline]
    pub(super) fn search_beam(
        &self,
        rays: &[(Ray3d, f32)],
        visit: &mut impl FnMut(usize, usize) -> f32,
    ) -> bool {
        if rays.len() < LEAST_RAYS || rays.iter().any(|it| it.0.direction != rays[0].0.direction) {
            return false;
        }
        with_lanes!(|lanes| self.follow_beam(lanes, rays, visit).is_some())
    }

    #[inline(always)]
    fn follow_beam(
        &self,
        lanes: impl Lanes,
        rays: &[(Ray3d, f32)],
        visit: &mut impl FnMut(usize, usize) -> f32,
    ) -> Option<()> {
        let view = View::along(rays);
        let mut bundles: Vec<Bundle> =
            rays.chunks(BUNDLE).map(|it| Bundle::new(it, &view)).collect();
        let whole = bundles.iter().map(|it| it.patch).reduce(Patch::union)?;
        let items = self.gather(&view, &whole, MOST_ITEMS * rays.len())?;
        for (first, bundle) in (0..).step_by(BUNDLE).zip(&mut bundles) {
            let own = bundle.patch;
            for (patch, item) in items.iter().filter(|it| it.0.overlaps(&own)) {
                let mut within = 0_u64;
                for (at, points) in bundle.points.iter().enumerate() {
                    within |= u64::from(lanes.within(points, patch)) << (WIDTH * at);
                }
                while within != 0 {
                    let ray = within.trailing_zeros() as usize % BUNDLE;
                    let reach = visit(first + ray, *item as usize);
                    bundle.points[ray / WIDTH].reach[ray % WIDTH] =
                        bundle.starts[ray] + view.pace * reach;
                    within &= within - 1;
                }
            }
        }
        Some(())
    }

    /// The items that overlap a patch, nearest first, unless they are too many.
    #[inline(always)]
    fn gather(&self, view: &View, beam: &Patch, most: usize) -> Option<Vec<(Patch, u32)>> {
        let (mut items, mut pending) = (Vec::with_capacity(128), vec![0]);
        while let Some(node) = pending.pop() {
            let node: &Node = &self.nodes[node as usize];
            for (patch, child) in view.patches(node).into_iter().zip(node.children) {
                match child & ITEM {
                    _ if !patch.overlaps(beam) => {}
                    0 => pending.push(child),
                    _ => items.push((patch, child & !ITEM)),
                }
            }
            (items.len() <= most).then_some(())?;
        }
        items.sort_unstable_by(|a, b| a.0.depth.total_cmp(&b.0.depth));
        Some(items)
    }
}

impl View {
    #[inline(always)]
    fn along(rays: &[(Ray3d, f32)]) -> Self {
        let direction = *rays[0].0.direction;
        let last = direction.abs().max_position();
        let axes = [(last + 1) % 3, (last + 2) % 3, last];
        let slopes = [
            direction[axes[0]] / direction[last],
            direction[axes[1]] / direction[last],
            direction[last].signum(),
        ];
        let farthest = rays.iter().fold(Vec3::ONE, |farthest, it| farthest.max(it.0.origin.abs()));
        Self { axes, slopes, pace: direction[last].abs(), margin: 4e-6 * farthest.max_element() }
    }

    /// Those of a node's children. That of an empty slot overlaps nothing.
    #[inline(always)]
    fn patches(&self, node: &Node) -> [Patch; WIDTH] {
        let sides = |axis: usize, is_turned: bool| {
            let first = 2 * self.axes[axis];
            [
                &node.sides[first + usize::from(is_turned)],
                &node.sides[first + usize::from(!is_turned)],
            ]
        };
        let [across, along] =
            [[0, 1].map(|it| sides(it, false)), [0, 1].map(|it| sides(2, self.slopes[it] > 0.0))];
        let [nearest, _] = sides(2, self.slopes[2] < 0.0);
        core::array::from_fn(|slot| {
            let side = |axis: usize, end: usize| {
                across[axis][end][slot] - self.slopes[axis] * along[axis][end][slot]
            };
            Patch {
                low: [side(0, 0) - self.margin, side(1, 0) - self.margin],
                high: [side(0, 1) + self.margin, side(1, 1) + self.margin],
                depth: self.slopes[2] * nearest[slot] - self.margin,
            }
        })
    }
}

impl Bundle {
    #[inline(always)]
    fn new(rays: &[(Ray3d, f32)], view: &View) -> Self {
        let nowhere = Points { across: [[f32::NAN; WIDTH]; 2], reach: [0.0; WIDTH] };
        let patch = Patch { low: [f32::INFINITY; 2], high: [f32::NEG_INFINITY; 2], depth: 0.0 };
        let mut bundle = Self { points: [nowhere; BUNDLE / WIDTH], starts: [0.0; BUNDLE], patch };
        for (at, (ray, reach)) in rays.iter().enumerate() {
            let origin = ray.origin.to_array();
            let (along, points) = (origin[view.axes[2]], &mut bundle.points[at / WIDTH]);
            let across = [0, 1].map(|it| origin[view.axes[it]] - view.slopes[it] * along);
            bundle.starts[at] = view.slopes[2] * along;
            (points.across[0][at % WIDTH], points.across[1][at % WIDTH]) = (across[0], across[1]);
            points.reach[at % WIDTH] = bundle.starts[at] + view.pace * reach;
            bundle.patch = bundle.patch.union(Patch { low: across, high: across, depth: 0.0 });
        }
        bundle
    }
}

impl Patch {
    #[inline(always)]
    fn union(self, other: Self) -> Self {
        let (least, most) = (
            |a: f32, b: f32| if b < a { b } else { a },
            |a: f32, b: f32| if b > a { b } else { a },
        );
        Self {
            low: [least(self.low[0], other.low[0]), least(self.low[1], other.low[1])],
            high: [most(self.high[0], other.high[0]), most(self.high[1], other.high[1])],
            depth: least(self.depth, other.depth),
        }
    }

    #[inline(always)]
    fn overlaps(&self, other: &Self) -> bool {
        let along = |axis: usize| {
            (self.low[axis] <= other.high[axis]) & (other.low[axis] <= self.high[axis])
        };
        along(0) & along(1)
    }
}
