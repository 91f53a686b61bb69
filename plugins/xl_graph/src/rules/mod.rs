//! Rules as ordinary Bevy systems.

mod graphs;
mod nodes;
mod pattern;
mod rewrite;
mod sow;
pub mod word;

pub use graphs::{Graphs, Match};
pub use nodes::Nodes;
pub use pattern::{Path, Pattern};
pub use rewrite::{Matched, Rewrite};
pub use sow::Sow;
