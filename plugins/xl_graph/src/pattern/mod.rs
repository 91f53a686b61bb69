//! Patterns: what to look for, the plan for finding it, and the search that follows the plan.

mod closure;
mod descent;
mod matcher;
mod plan;
mod planner;
mod recall;
mod search;
mod shortcuts;
mod topology;

pub use plan::{Plan, PlanError};
pub use recall::Recall;
pub use search::{Progress, Search, SearchOptions};
pub(crate) use topology::{Located, Topology};

use crate::{EdgeKinds, NodeType, changes::Direction};

/// A node variable of a pattern: its position among the slots that a search binds.
pub type Var = u16;

/// The left side of a rule, or a query, as variables and the constraints between them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PatternGraph {
    /// What each [`Var`] stands for.
    pub variables: Vec<Variable>,
    /// The constraints, in the order of the text.
    pub parts: Vec<Part>,
    /// Pairs of variables that may be the same node. The ends of a closure always may.
    pub may_coincide: Vec<(Var, Var)>,
    /// The nodes whose incoming and outgoing edges an embedding hands on.
    pub ends: Option<(Var, Var)>,
}

/// What a variable may be bound to.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Variable {
    /// The type that the node must be of.
    pub node_type: NodeType,
    /// Whether the caller fills in the node before the search starts.
    pub given: bool,
    /// Whether a rule leaves the node alone.
    pub context: bool,
}

impl Variable {
    /// A node to search for, which a rule replaces.
    pub fn of(node_type: NodeType) -> Self {
        Self { node_type, given: false, context: false }
    }
}

/// The edge kinds that a pattern accepts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mask {
    /// These kinds.
    Fixed(EdgeKinds),
    /// The bits that the caller puts in this slot, beyond those of the variables.
    Slot(u16),
}

/// A number of steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Count {
    /// So many.
    Fixed(u32),
    /// As many as the caller puts in this slot, beyond those of the variables.
    Slot(u16),
}

impl Default for Count {
    fn default() -> Self {
        Self::Fixed(0)
    }
}

/// A relation along successor and branch edges, towards the type of its target.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Walk {
    /// The nearest ancestor of the type.
    Ancestor,
    /// Every node of the type below, the last child first.
    Descendants,
    /// The nearest node of the type on each path down.
    NearestDescendants,
}

/// One constraint of a pattern.
#[derive(Clone, Debug)]
#[expect(missing_docs, reason = "each variant explains its fields")]
#[non_exhaustive]
pub enum Part {
    /// Introduces a variable. Each is introduced once, in the list that it belongs to.
    Node(Var),
    /// An edge between two nodes. A rule removes it, unless it is `context`.
    Edge { from: Var, to: Var, direction: Direction, mask: Mask, context: bool },
    /// A question for the caller, asked as [`Progress::Test`] as soon as `needs` are bound.
    /// Unless it `may_fail` it only reads values, and the search may run on ahead of it.
    Test { id: u32, needs: Vec<Var>, may_fail: bool },
    /// If `var` is found by going through the nodes of its type, and `needs` are bound by then, the caller
    /// may [narrow](Search::narrow) that down. It is asked as [`Progress::Relate`], and again after each match.
    Narrowing { id: u32, var: Var, needs: Vec<Var> },
    /// The caller lists the candidates for `to`, asked as [`Progress::Relate`].
    Relation { id: u32, from: Var, to: Var, needs: Vec<Var> },
    /// A built-in relation.
    Walk { walk: Walk, from: Var, to: Var },
    /// A repeated path.
    Closure(Closure),
    /// Parts that are matched together, on special terms.
    Group(Group),
}

/// Paths that are made of repeated steps. Each path is a match.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Closure {
    /// Where the paths begin and end.
    pub ends: (Var, Var),
    /// The least number of steps.
    pub min: Count,
    /// The greatest number of steps. Without one, a path never comes back to a node.
    pub max: Option<Count>,
    /// One step. It introduces the variables of `step_ends`.
    pub step: Vec<Part>,
    /// Where a step begins and ends.
    pub step_ends: (Var, Var),
    /// With this, only the first end on each path at which these parts match counts.
    pub until: Option<Vec<Part>>,
}

/// Parts that are matched together, after the rest of their list.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Group {
    /// The constraints.
    pub parts: Vec<Part>,
    /// Whether only the first match counts.
    pub first_only: bool,
    /// With this, the lack of a match counts as one whose variables are empty. The caller is told
    /// of it by a test with this id.
    pub optional: Option<u32>,
}
