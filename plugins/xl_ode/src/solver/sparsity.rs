//! Which rates depend on which slots.

/// The places where a Jacobian may differ from zero.
///
/// A place too many costs a little time. A missing one slows the convergence of implicit methods,
/// which then take shorter steps.
#[derive(Clone, Debug, Default)]
pub struct Sparsity {
    /// Pairs of column and row, in any order and with repeats.
    pub(super) entries: Vec<(usize, usize)>,
}

impl Sparsity {
    /// Notes that the rate of the slot `rate` depends on the value of `slot`. Repeats do no harm.
    pub fn insert(&mut self, rate: usize, slot: usize) {
        self.entries.push((slot, rate));
    }
}
