#![doc = include_str!("../README.md")]

mod bulk;
mod cells;
mod changes;
mod choices;
mod clock;
mod crew;
mod derive;
#[doc(hidden)] // For the other crates of `bevy_xl`.
pub mod dynamic;
mod edge;
mod extents;
mod graph;
mod image;
mod lease;
mod node;
mod node_type;
mod pace;
mod pattern;
mod places;
mod properties;
mod random;
mod rules;
mod schedule;
mod side_by_side;
mod signal;
mod store;
#[cfg(test)]
mod tests;
mod tick;
mod validate;
mod view;

pub use changes::{DerivationMode, Selection};
pub use clock::GrowthClock;
pub use derive::{Derived, NodeLimitReached, derive};
pub use edge::{Edge, EdgeKinds, Incoming, Outgoing};
pub use graph::Graph;
pub use node::{Axiom, Node};
pub use node_type::{NodeType, NodeTypes, RegisterNode};
pub use pace::{Dormant, GrowthRate};
pub use properties::NodeProperties;
pub use random::RandomStream;
pub use rules::{Graphs, Match, Matched, Nodes, Path, Pattern, Rewrite, Sow, word};
pub use schedule::{GraphPlugin, Growth, GrowthSet};
pub use tick::{GrowthTick, grow_for};
pub use view::{GraphView, NodeRef};

// Not promised: only for the other crates of `bevy_xl`.
#[doc(hidden)]
pub use view::NodeLayout;

/// What rules need. No name here clashes with Bevy's prelude.
pub mod prelude {
    pub use crate::{
        Derived, Dormant, EdgeKinds, Graph, GraphPlugin, Graphs, Growth, GrowthClock, GrowthRate,
        GrowthSet, NodeProperties, Nodes, Path, Pattern, RegisterNode, Rewrite, Sow,
        word::{apart, branch, cut, edge, node},
    };
}
