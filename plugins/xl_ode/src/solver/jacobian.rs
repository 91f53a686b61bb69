//! A sparse Jacobian by finite differences. Columns that share no row are found in one evaluation.

use faer::sparse::SymbolicSparseColMat;

use super::evaluator::{Evaluator, Fallible};
use super::weights::Weights;
use super::{Cause, Sparsity};

/// The most slots for which a full matrix is stored.
const MOST_DENSE: usize = 2000;
/// The relative change of a slot. The usual root of the precision of `f64` would be lost on slots
/// that the caller stores as `f32`, and Newton's method needs only a few digits.
const INCREMENT: f64 = 1e-5;

pub(super) struct Jacobian {
    pub pattern: SymbolicSparseColMat<usize>,
    /// The columns of each colour.
    groups: Vec<Vec<usize>>,
    /// The least increment of each slot, for when its value says nothing about its scale.
    floors: Vec<f64>,
}

impl Jacobian {
    pub fn new(evaluator: &mut Evaluator, weights: &Weights) -> Fallible<Self> {
        let slots = weights.absolute.len();
        let mut sparsity = match evaluator.equations.sparsity()? {
            Some(sparsity) => sparsity,
            None if slots <= MOST_DENSE => Sparsity::full(slots),
            None => {
                let what = "an implicit method needs the sparsity of more than 2,000 equations";
                return Err(Cause::Invalid(what));
            }
        };
        for pair in evaluator.equations.second_order() {
            sparsity.insert(pair.position, pair.velocity);
        }
        let pattern = sparsity.compress(slots);
        let floor = |absolute: &f64| f64::EPSILON.sqrt() * (absolute / weights.relative).min(1.0);
        let floors = weights.absolute.iter().map(floor);
        Ok(Self { groups: colour(&pattern), pattern, floors: floors.collect() })
    }

    /// Writes the entries in the order of the pattern.
    pub fn evaluate(
        &self,
        evaluator: &mut Evaluator,
        time: f64,
        state: &[f64],
        entries: &mut [f64],
    ) -> Fallible {
        evaluator.work.jacobians += 1;
        let mut base = vec![0.0; state.len()];
        evaluator.rates(time, state, &mut base)?;
        let (mut moved, mut rates) = (state.to_vec(), base.clone());
        for group in &self.groups {
            let mut try_side = |side: f64| {
                for &slot in group {
                    let increment = (INCREMENT * state[slot].abs()).max(self.floors[slot]);
                    moved[slot] = state[slot] + side * increment.copysign(state[slot]);
                }
                evaluator.rates(time, &moved, &mut rates)
            };
            match try_side(1.0) {
                // The state may lie at the edge of where the rates are defined.
                Err(Cause::RateNotFinite { .. }) => try_side(-1.0)?,
                result => result?,
            }
            for &slot in group {
                let increment = moved[slot] - state[slot];
                moved[slot] = state[slot];
                for entry in self.pattern.col_range(slot) {
                    let row = self.pattern.row_idx()[entry];
                    entries[entry] = (rates[row] - base[row]) / increment;
                }
            }
        }
        Ok(())
    }
}

/// Groups the columns so that no two of a group share a row, in time linear in the entries.
///
/// The first 64 colours are given greedily, from a bit set for each row. Beyond them a column takes
/// a colour above all in its rows, which needs no search.
fn colour(pattern: &SymbolicSparseColMat<usize>) -> Vec<Vec<usize>> {
    const GREEDY: usize = u64::BITS as usize;
    let mut taken = vec![0_u64; pattern.nrows()];
    let mut first_free_above = vec![GREEDY; pattern.nrows()];
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for column in 0..pattern.ncols() {
        let rows = &pattern.row_idx()[pattern.col_range(column)];
        let mut colour = rows.iter().fold(0, |all, &row| all | taken[row]).trailing_ones() as usize;
        if colour < GREEDY {
            rows.iter().for_each(|&row| taken[row] |= 1 << colour);
        } else {
            colour = rows.iter().map(|&row| first_free_above[row]).fold(GREEDY, usize::max);
            rows.iter().for_each(|&row| first_free_above[row] = colour + 1);
        }
        if colour == groups.len() {
            groups.push(Vec::new());
        }
        groups[colour].push(column);
    }
    groups
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_chain_needs_three_colours() {
        let mut sparsity = Sparsity::default();
        for slot in 1..1000 {
            sparsity.insert(slot, slot - 1);
            sparsity.insert(slot - 1, slot);
        }
        assert_eq!(colour(&sparsity.compress(1000)).len(), 3);
    }

    proptest! {
        #[test]
        fn columns_of_one_colour_share_no_row(
            entries in prop::collection::vec((0..6_usize, 0..200_usize), 0..900),
        ) {
            let mut sparsity = Sparsity::default();
            entries.iter().for_each(|&(rate, slot)| sparsity.insert(rate, slot));
            let pattern = sparsity.compress(200);
            let groups = colour(&pattern);
            prop_assert_eq!(groups.iter().map(Vec::len).sum::<usize>(), 200);
            for group in groups {
                let mut seen = [false; 200];
                for entry in group.into_iter().flat_map(|column| pattern.col_range(column)) {
                    prop_assert!(!std::mem::replace(&mut seen[pattern.row_idx()[entry]], true));
                }
            }
        }
    }
}
