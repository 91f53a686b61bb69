#![doc = include_str!("../README.md")]

mod column;
mod fault;
mod ledger;
mod plugin;
mod problem;
mod property;
mod rates;
pub mod solver;
mod stage;
mod terms;
#[cfg(test)]
mod tests;

pub use fault::IntegrationFailed;
pub use plugin::{Integration, OdePlugin, RateRules};
pub use property::{Field, TIME};
pub use rates::Rates;
pub use stage::advance;

// Not promised: only for the other crates of `bevy_xl`.
#[doc(hidden)]
pub use stage::IntegrationImage;

/// What rate systems need. No name here clashes with Bevy's prelude.
pub mod prelude {
    pub use crate::solver::{Method, Solver, Tolerance};
    pub use crate::{Integration, IntegrationFailed, OdePlugin, RateRules, Rates, TIME, field};
}

/// What [`field!`] expands to.
#[doc(hidden)]
pub mod __private {
    pub use crate::property::{Access, Real};
}
