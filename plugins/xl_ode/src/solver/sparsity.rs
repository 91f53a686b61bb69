//! Which rates depend on which slots.

use faer::sparse::SymbolicSparseColMat;

/// The places where a Jacobian may differ from zero.
///
/// A place too many costs a little time. A missing one slows the convergence of implicit methods,
/// which then take shorter steps.
#[derive(Clone, Debug, Default)]
pub struct Sparsity {
    /// Pairs of column and row, in any order and with repeats.
    entries: Vec<(usize, usize)>,
}

impl Sparsity {
    /// Notes that the rate of the slot `rate` depends on the value of `slot`. Repeats do no harm.
    pub fn insert(&mut self, rate: usize, slot: usize) {
        self.entries.push((slot, rate));
    }

    pub(super) fn full(slots: usize) -> Self {
        let column = |slot| (0..slots).map(move |rate| (slot, rate));
        Self { entries: (0..slots).flat_map(column).collect() }
    }

    /// Sorts the entries and the diagonal into columns, without repeats.
    pub(super) fn compress(mut self, slots: usize) -> SymbolicSparseColMat<usize> {
        self.entries.extend((0..slots).map(|slot| (slot, slot)));
        // Two stable passes of a counting sort keep this linear.
        let by_row = sorted_by(&self.entries, slots, |&(_, row)| row);
        let mut entries = sorted_by(&by_row, slots, |&(column, _)| column);
        entries.dedup();
        let starts = starts(&entries, slots, |&(column, _)| column);
        let rows = entries.into_iter().map(|(_, row)| row).collect();
        SymbolicSparseColMat::new_checked(slots, slots, starts, None, rows)
    }
}

type Entry = (usize, usize);

/// For each key up to and including `keys`, the number of entries with a smaller one.
fn starts(entries: &[Entry], keys: usize, key: impl Fn(&Entry) -> usize) -> Vec<usize> {
    let mut starts = vec![0; keys + 1];
    entries.iter().for_each(|entry| starts[key(entry) + 1] += 1);
    (0..keys).for_each(|key| starts[key + 1] += starts[key]);
    starts
}

fn sorted_by(entries: &[Entry], keys: usize, key: impl Fn(&Entry) -> usize) -> Vec<Entry> {
    let mut next = starts(entries, keys, &key);
    let mut sorted = vec![(0, 0); entries.len()];
    for entry in entries {
        let place = &mut next[key(entry)];
        sorted[*place] = *entry;
        *place += 1;
    }
    sorted
}
