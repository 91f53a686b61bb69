//! A node with eight children, and the test of a ray against all their boxes at once.

use bevy_math::{Ray3d, Vec3, Vec4};

use super::beam::{Patch, Points};

pub(super) const WIDTH: usize = 8;

#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct Node {
    /// The lower and the upper sides of the children's boxes along x, then y, then z.
    pub sides: [[f32; WIDTH]; 6],
    pub children: [u32; WIDTH],
}

impl Node {
    pub const EMPTY: Self = {
        let (low, high) = ([f32::INFINITY; WIDTH], [f32::NEG_INFINITY; WIDTH]);
        Self { sides: [low, high, low, high, low, high], children: [0; WIDTH] }
    };
}

/// Where a side begins in a node. As an enumeration it needs no check of bounds.
#[derive(Clone, Copy, Default)]
#[repr(u8)]
enum Side {
    #[default]
    Left = 0,
    Right = 8,
    Front = 16,
    Back = 24,
    Bottom = 32,
    Top = 40,
}

const SIDES: [Side; 6] =
    [Side::Left, Side::Right, Side::Front, Side::Back, Side::Bottom, Side::Top];

/// A ray by axis: its origin, its distance for each unit along the axis, and the side that it meets first.
#[derive(Clone, Copy, Default)]
pub(super) struct Slabs {
    origin: [f32; 3],
    slope: [f32; 3],
    /// The positions of the near and the far sides.
    sides: [[Side; 2]; 3],
}

impl Slabs {
    #[inline]
    pub fn new(ray: Ray3d) -> Self {
        // A finite slope keeps NaN out of the tests of a ray that runs along a side.
        let slope = ray.direction.recip().clamp(Vec3::splat(-1e20), Vec3::splat(1e20));
        Self {
            origin: ray.origin.into(),
            slope: slope.into(),
            sides: [0, 1, 2].map(|axis| {
                let (low, high) = (SIDES[2 * axis], SIDES[2 * axis + 1]);
                core::hint::select_unpredictable(slope[axis] < 0.0, [high, low], [low, high])
            }),
        }
    }

    #[inline(always)]
    fn near_and_far<'n>(&self, node: &'n Node, axis: usize) -> [&'n [f32; WIDTH]; 2] {
        let sides = node.sides.as_flattened();
        let side =
            |at: Side| sides[at as usize..].first_chunk().expect("each side is within a node");
        [side(self.sides[axis][0]), side(self.sides[axis][1])]
    }
}

/// The instructions to test boxes with. All give the same bits.
pub(super) trait Lanes: Copy {
    /// For each child the bits of its distance, with its slot in place of the lowest, or else [`MISSED`].
    fn keys(self, node: &Node, slabs: &Slabs, reach: f32) -> Keys;

    /// The keys with the nearest last, but before those that are missed.
    fn sorted(self, keys: Keys) -> Keys;

    /// The children that keys stand for, and how many are not missed.
    fn children(self, node: &Node, keys: Keys) -> ([u32; WIDTH], usize);

    /// A bit for each point that is in the patch and reaches its depth.
    fn within(self, points: &Points, patch: &Patch) -> u8;
}

pub(super) type Keys = [u32; WIDTH];

const MISSED: u32 = u32::MAX;
const SLOT_BITS: u32 = WIDTH as u32 - 1;

/// No more than the distance to the box that has this key.
#[inline(always)]
pub(super) fn distance(key: u32) -> f32 {
    f32::from_bits(key & !SLOT_BITS)
}

/// For any processor.
#[derive(Clone, Copy)]
pub(super) struct Portable;

impl Lanes for Portable {
    #[inline(always)]
    fn keys(self, node: &Node, slabs: &Slabs, reach: f32) -> Keys {
        let mut keys = [MISSED; WIDTH];
        for first in [0, 4] {
            let (mut enter, mut leave) = (Vec4::ZERO, Vec4::splat(reach));
            for axis in 0..3 {
                let to = |sides: &[f32; WIDTH]| {
                    (Vec4::from_slice(&sides[first..]) - slabs.origin[axis]) * slabs.slope[axis]
                };
                let [near, far] = slabs.near_and_far(node, axis).map(to);
                (enter, leave) = (near.max(enter), far.min(leave));
            }
            for lane in 0..4 {
                let key = enter[lane].abs().to_bits() & !SLOT_BITS | (first + lane) as u32;
                keys[first + lane] = if enter[lane] <= leave[lane] { key } else { MISSED };
            }
        }
        keys
    }

    #[inline(always)]
    fn sorted(self, keys: Keys) -> Keys {
        let (mut sorted, mut count) = ([MISSED; WIDTH], 0);
        for key in keys {
            sorted[count % WIDTH] = key;
            count += usize::from(key != MISSED);
        }
        sorted[..count].sort_unstable_by(|a, b| b.cmp(a));
        sorted
    }

    #[inline(always)]
    fn children(self, node: &Node, keys: Keys) -> ([u32; WIDTH], usize) {
        (
            keys.map(|key| node.children[(key & SLOT_BITS) as usize]),
            keys.iter().filter(|&&it| it != MISSED).count(),
        )
    }

    #[inline(always)]
    fn within(self, points: &Points, patch: &Patch) -> u8 {
        let four = |first: usize| {
            let along = |axis: usize| {
                let across = Vec4::from_slice(&points.across[axis][first..]);
                across.cmpge(Vec4::splat(patch.low[axis]))
                    & across.cmple(Vec4::splat(patch.high[axis]))
            };
            let reaches = Vec4::from_slice(&points.reach[first..]).cmpge(Vec4::splat(patch.depth));
            ((along(0) & along(1) & reaches).bitmask() << first) as u8
        };
        four(0) | four(4)
    }
}

#[cfg(target_arch = "x86_64")]
pub(super) use avx2::Avx2;

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::{arch::x86_64::*, mem::transmute};

    use super::{Keys, Lanes, Node, Patch, Points, SLOT_BITS, Slabs, WIDTH};

    /// Shows that the processor has AVX2.
    #[derive(Clone, Copy)]
    pub struct Avx2(());

    impl Avx2 {
        #[inline]
        pub fn detect() -> Option<Self> {
            (is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt"))
                .then_some(Self(()))
        }

        /// Runs `work`, which is compiled for these instructions where it is inlined.
        #[inline]
        pub fn run<T>(self, work: impl FnOnce() -> T) -> T {
            #[target_feature(enable = "avx2,popcnt")]
            fn with_features<T>(work: impl FnOnce() -> T) -> T {
                work()
            }
            // SAFETY: they were detected.
            unsafe { with_features(work) }
        }
    }

    // There are no branches, because no processor could foresee them.
    impl Lanes for Avx2 {
        #[inline(always)]
        fn keys(self, node: &Node, slabs: &Slabs, reach: f32) -> Keys {
            // SAFETY: the instructions were detected, and each load is of an array of eight. So is the result.
            unsafe {
                let (mut enter, mut leave) = (_mm256_setzero_ps(), _mm256_set1_ps(reach));
                for axis in 0..3 {
                    let (origin, slope) =
                        (_mm256_set1_ps(slabs.origin[axis]), _mm256_set1_ps(slabs.slope[axis]));
                    let [near, far] = slabs.near_and_far(node, axis);
                    enter = _mm256_max_ps(
                        _mm256_mul_ps(_mm256_sub_ps(_mm256_loadu_ps(near.as_ptr()), origin), slope),
                        enter,
                    );
                    leave = _mm256_min_ps(
                        _mm256_mul_ps(_mm256_sub_ps(_mm256_loadu_ps(far.as_ptr()), origin), slope),
                        leave,
                    );
                }
                let missed = _mm256_castps_si256(_mm256_cmp_ps::<_CMP_NLE_UQ>(enter, leave));
                let bits = _mm256_and_si256(
                    _mm256_castps_si256(enter),
                    _mm256_set1_epi32(i32::MAX & !(SLOT_BITS as i32)),
                );
                transmute::<__m256i, Keys>(_mm256_or_si256(
                    _mm256_or_si256(bits, _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7)),
                    missed,
                ))
            }
        }

        /// A bitonic sort. Those that are missed are -1, and so come last.
        #[inline(always)]
        fn sorted(self, keys: Keys) -> Keys {
            // SAFETY: the instructions were detected, and a vector is eight numbers.
            unsafe {
                let mut sorted = transmute::<Keys, __m256i>(keys);
                macro_rules! exchange {
                    ($partners:expr, $lower:literal) => {
                        let partners = $partners;
                        sorted = _mm256_blend_epi32::<$lower>(
                            _mm256_max_epi32(sorted, partners),
                            _mm256_min_epi32(sorted, partners),
                        );
                    };
                }
                exchange!(_mm256_shuffle_epi32::<0b10_11_00_01>(sorted), 0b1010_1010);
                exchange!(_mm256_shuffle_epi32::<0b00_01_10_11>(sorted), 0b1100_1100);
                exchange!(_mm256_shuffle_epi32::<0b10_11_00_01>(sorted), 0b1010_1010);
                exchange!(
                    _mm256_permutevar8x32_epi32(sorted, _mm256_setr_epi32(7, 6, 5, 4, 3, 2, 1, 0)),
                    0b1111_0000
                );
                exchange!(_mm256_shuffle_epi32::<0b01_00_11_10>(sorted), 0b1100_1100);
                exchange!(_mm256_shuffle_epi32::<0b10_11_00_01>(sorted), 0b1010_1010);
                transmute::<__m256i, Keys>(sorted)
            }
        }

        #[inline(always)]
        fn children(self, node: &Node, keys: Keys) -> ([u32; WIDTH], usize) {
            // SAFETY: the instructions were detected, and a vector is eight numbers.
            unsafe {
                let [keys, own] = transmute::<[Keys; 2], [__m256i; 2]>([keys, node.children]);
                let missed = _mm256_movemask_ps(_mm256_castsi256_ps(keys)).count_ones() as usize;
                (transmute::<__m256i, Keys>(_mm256_permutevar8x32_epi32(own, keys)), WIDTH - missed)
            }
        }

        #[inline(always)]
        fn within(self, points: &Points, patch: &Patch) -> u8 {
            // SAFETY: the instructions were detected, and each load is of an array of eight.
            unsafe {
                let reach = _mm256_loadu_ps(points.reach.as_ptr());
                let mut within = _mm256_cmp_ps::<_CMP_GE_OQ>(reach, _mm256_set1_ps(patch.depth));
                for axis in 0..2 {
                    let across = _mm256_loadu_ps(points.across[axis].as_ptr());
                    let above =
                        _mm256_cmp_ps::<_CMP_GE_OQ>(across, _mm256_set1_ps(patch.low[axis]));
                    let below =
                        _mm256_cmp_ps::<_CMP_LE_OQ>(across, _mm256_set1_ps(patch.high[axis]));
                    within = _mm256_and_ps(within, _mm256_and_ps(above, below));
                }
                _mm256_movemask_ps(within) as u8
            }
        }
    }

    #[test]
    fn it_agrees_with_the_portable_test() {
        use bevy_math::{Dir3, Ray3d, Vec3};

        let (Some(wide), mut random) = (Avx2::detect(), crate::random::Random::new(1, 2)) else {
            return;
        };
        let mut entered = 0;
        for _ in 0..2000 {
            let mut node = Node { children: [10, 11, 12, 13, 14, 15, 16, 17], ..Node::EMPTY };
            for (axis, slot) in (0..3).flat_map(|axis| (0..7).map(move |slot| (axis, slot))) {
                (node.sides[2 * axis][slot], node.sides[2 * axis + 1][slot]) =
                    (-random.unit(), random.unit());
            }
            let mut point = || Vec3::new(random.unit(), random.unit(), random.unit()) - 0.5;
            let origin = 4.0 * point();
            let slabs = Slabs::new(Ray3d::new(origin, Dir3::new(point() - origin).unwrap()));
            let keys = super::Portable.sorted(super::Portable.keys(&node, &slabs, 2.0));
            assert_eq!(wide.sorted(wide.keys(&node, &slabs, 2.0)), keys);
            let (children, count) = super::Portable.children(&node, keys);
            assert_eq!(wide.children(&node, keys), (children, count));
            entered += count;

            let points = Points { across: [node.sides[0], node.sides[3]], reach: node.sides[5] };
            let patch = Patch { low: [-0.8, 0.1], high: [-0.1, 0.9], depth: 0.2 };
            assert_eq!(wide.within(&points, &patch), super::Portable.within(&points, &patch));
        }
        assert!(entered > 4000, "{entered}");
    }
}
