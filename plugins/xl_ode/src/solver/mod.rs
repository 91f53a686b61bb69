//! Solvers and events over plain slices, free of the ECS.

mod equations;
mod outcome;
mod settings;
mod sparsity;

pub use equations::{Equations, SecondOrder};
pub use outcome::{Cause, Failure, Outcome, Work};
pub use settings::{Method, Solver, Tolerance};
pub use sparsity::Sparsity;

/// What one integration of a system hands to the next. Keep one for each model.
///
/// It stays valid when slots and monitors come and go.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Memory {}

/// Advances `state` by `duration`, which may be negative or infinite, or until the first event.
pub fn integrate<S: Equations + ?Sized>(
    solver: &Solver,
    equations: &mut S,
    state: &mut [f64],
    duration: f64,
    memory: &mut Memory,
) -> Result<Outcome, Failure<S::Error>> {
    let _ = (solver, equations, state, duration, memory);
    Err(Failure { time: 0.0, cause: Cause::Invalid("the method is not available") })
}
