//! A value for each lane of a block, and loops over them that vector instructions can do.

use core::ops::{Deref, DerefMut};

use xl_compiler::program::Relation;

use super::kernel::Operands;

pub(super) const LANES: usize = Mask::BITS as usize;

/// A bit for each lane.
pub(super) type Mask = u64;

#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Values([u64; LANES]);

#[inline(always)]
pub(super) fn map_doubles(
    values: &Values,
    result: &mut [u64; LANES],
    function: impl Fn(f64) -> f64,
) {
    for lane in 0..LANES {
        result[lane] = function(f64::from_bits(values[lane])).to_bits();
    }
}

#[inline(always)]
pub(super) fn lanes_where(a: &Values, b: &Values, holds: impl Fn(u64, u64) -> bool) -> Mask {
    let mut lanes = 0;
    for lane in 0..LANES {
        lanes |= BITS[lane] & Mask::from(holds(a[lane], b[lane])).wrapping_neg();
    }
    lanes
}

#[inline(always)]
pub(super) fn compare(relation: Relation, operands: Operands, a: &Values, b: &Values) -> Mask {
    match operands {
        Operands::Integers => compare_as(relation, a, b, |it| it as i64),
        Operands::Floats => compare_as(relation, a, b, |it| f32::from_bits(it as u32)),
        Operands::Doubles => compare_as(relation, a, b, f64::from_bits),
    }
}

#[inline(always)]
fn compare_as<T: PartialOrd>(
    relation: Relation,
    a: &Values,
    b: &Values,
    number: impl Fn(u64) -> T,
) -> Mask {
    // One that holds for NaN is the opposite of a plain comparison.
    let is_negated = relation.holds(f64::NAN, 0.0);
    let plain = if is_negated { relation.negated() } else { relation };
    let (a, b) =
        if matches!(plain, Relation::GREATER | Relation::AT_LEAST) { (b, a) } else { (a, b) };
    let lanes = match plain {
        Relation::LESS | Relation::GREATER => lanes_where(a, b, |a, b| number(a) < number(b)),
        Relation::AT_MOST | Relation::AT_LEAST => lanes_where(a, b, |a, b| number(a) <= number(b)),
        _ => lanes_where(a, b, |a, b| number(a) == number(b)),
    };
    if is_negated { !lanes } else { lanes }
}

/// The bit of each lane.
static BITS: Values = {
    let (mut bits, mut lane) = ([0; LANES], 0);
    while lane < LANES {
        bits[lane] = 1 << lane;
        lane += 1;
    }
    Values(bits)
};

impl Values {
    #[inline(always)]
    pub(super) fn blend(&mut self, new: &Self, lanes: Mask) {
        for lane in 0..LANES {
            let kept = Mask::from(lanes & BITS[lane] == 0).wrapping_neg();
            self[lane] = self[lane] & kept | new[lane] & !kept;
        }
    }
}

impl Default for Values {
    fn default() -> Self {
        Self([0; LANES])
    }
}

impl Deref for Values {
    type Target = [u64; LANES];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Values {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}
