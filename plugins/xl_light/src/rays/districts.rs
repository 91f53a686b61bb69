//! Builds a large scene in districts, each on any thread. They are the same for any number of threads.

use bevy_math::{DAffine3, Vec3};
use rayon::prelude::*;
use xl_turtle::Shape;

use super::{Hierarchy, Primitives, RayScene};

/// Fewer shapes make a single district.
const LEAST_SHAPES: usize = 256;
/// Halving so often gives a district for each child of the hierarchy's root.
const HALVINGS: usize = 3;

impl RayScene {
    /// The scene of some shapes, each given by a key and a point of it. `place` gives a shape's index, itself and its frame.
    pub fn of_shapes<'s, K: Copy + Send + Sync>(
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
        if shapes.len() < LEAST_SHAPES {
            return build(&shapes);
        }
        let mut districts = vec![&mut shapes[..]];
        for _ in 0..HALVINGS {
            districts = districts.into_iter().flat_map(halve).collect();
        }
        Self::join(districts.into_par_iter().with_max_len(1).map(|it| build(it)).collect())
    }

    fn join(districts: Vec<Self>) -> Self {
        let hierarchy = Hierarchy::join(districts.iter().map(|it| (&it.hierarchy, it.first_plane)));
        let mut primitives =
            Vec::with_capacity(districts.iter().map(|it| it.primitives.len()).sum());
        let (mut corners, mut planes) =
            (Vec::with_capacity(districts.iter().map(|it| it.corners.len()).sum()), Vec::new());
        for mut district in districts {
            let (bounded, endless) = district.primitives.split_at(district.first_plane);
            primitives.extend(bounded.iter().map(|it| it.after_corners(corners.len())));
            planes.extend_from_slice(endless);
            corners.append(&mut district.corners);
        }
        let first_plane = primitives.len();
        primitives.append(&mut planes);
        Self { hierarchy, primitives, first_plane, corners }
    }
}

/// Cuts across the longest side, with as many shapes on each.
fn halve<K>(shapes: &mut [(K, Vec3)]) -> [&mut [(K, Vec3)]; 2] {
    let [low, high] = shapes
        .iter()
        .fold([Vec3::MAX, Vec3::MIN], |[low, high], it| [low.min(it.1), high.max(it.1)]);
    let (axis, middle) = ((high - low).max_position(), shapes.len() / 2);
    shapes.select_nth_unstable_by(middle, |a, b| a.1[axis].total_cmp(&b.1[axis]));
    shapes.split_at_mut(middle).into()
}
