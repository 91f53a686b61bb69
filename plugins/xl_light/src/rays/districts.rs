//! Builds a large scene in districts, each on any thread. They are the same for any number of threads.

use std::cmp::Reverse;

use bevy_math::{DAffine3, Vec3};
use xl_graph::dynamic::Crew;
use xl_turtle::Shape;

use super::{Hierarchy, Primitives, RayScene};

/// Fewer make a single district.
const LEAST_PRIMITIVES: usize = 256;
/// Halving so often gives a district for each child of the hierarchy's root.
const HALVINGS: usize = 3;

impl RayScene {
    /// The scene of some shapes, each given by a key and a point of it. `place` gives a shape's index, itself and its frame.
    pub fn of_shapes<'s, K: Copy + Send + Sync>(
        crew: &Crew,
        mut shapes: Vec<(K, Vec3)>,
        place: impl Fn(K) -> (u32, &'s Shape, DAffine3) + Sync,
    ) -> Self {
        let build = |district: &[(K, Vec3)]| {
            let mut primitives = Primitives::default();
            for (index, shape, frame) in district.iter().map(|it| place(it.0)) {
                primitives.add(index, shape, frame);
            }
            Self::new(primitives)
        };
        let weight = |district: &[(K, Vec3)]| {
            let triangles = |it: &(K, Vec3)| match place(it.0).1 {
                Shape::Mesh(mesh) => mesh.indices.len() / 3,
                _ => 1,
            };
            // A sample will do.
            let step = district.len().div_ceil(LEAST_PRIMITIVES).max(1);
            step * district.iter().step_by(step).map(triangles).sum::<usize>()
        };
        if weight(&shapes) < LEAST_PRIMITIVES {
            return build(&shapes);
        }
        let mut districts = vec![&mut shapes[..]];
        for _ in 0..HALVINGS {
            districts = crew.map(districts.into_iter(), halve).into_iter().flatten().collect();
        }
        // Threads end at about the same time if the light ones come last.
        districts.sort_by_cached_key(|it| Reverse(weight(it)));
        Self::join(crew, &crew.map(districts.into_iter(), |it| build(it)))
    }

    fn join(crew: &Crew, districts: &[Self]) -> Self {
        let join_primitives = || {
            let mut all = Vec::with_capacity(districts.iter().map(|it| it.primitives.len()).sum());
            let mut corners = 0;
            for district in districts {
                let bounded = &district.primitives[..district.first_plane];
                all.extend(bounded.iter().map(|it| it.after_corners(corners)));
                corners += district.corners.len();
            }
            districts.iter().for_each(|it| all.extend(&it.primitives[it.first_plane..]));
            all
        };
        let join_corners = || Vec::from_iter(districts.iter().map(|it| &it.corners[..])).concat();
        let (hierarchy, (primitives, corners)) = crew.join(
            || Hierarchy::join(districts.iter().map(|it| (&it.hierarchy, it.first_plane))),
            || crew.join(join_primitives, join_corners),
        );
        let first_plane = districts.iter().map(|it| it.first_plane).sum();
        Self { hierarchy, primitives, first_plane, corners }
    }
}

/// Cuts across the longest side, with as many shapes on each.
fn halve<K>(shapes: &mut [(K, Vec3)]) -> [&mut [(K, Vec3)]; 2] {
    let [low, high] = shapes
        .iter()
        .fold([Vec3::MAX, Vec3::MIN], |[low, high], it| [low.min(it.1), high.max(it.1)]);
    let (axis, middle) = ((high - low).max_position(), shapes.len() / 2);
    if middle > 0 {
        shapes.select_nth_unstable_by(middle, |a, b| a.1[axis].total_cmp(&b.1[axis]));
    }
    shapes.split_at_mut(middle).into()
}
