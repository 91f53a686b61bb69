//! Patterns as variables and constraints. The host plans the search.

use super::ClassId;
use crate::{source::Span, syntax::ast::Direction};

/// A node variable: its position among the slots of a search.
pub type Var = u16;

/// The left side of a rule, or a query.
#[derive(Clone, Debug, Default)]
pub struct Pattern {
    /// Where it is written.
    pub span: Span,
    /// What each [`Var`] stands for.
    pub variables: Vec<Variable>,
    /// The constraints.
    pub parts: Vec<Part>,
    /// Pairs of variables that may be the same node.
    pub may_coincide: Vec<(Var, Var)>,
    /// The first and the last node outside brackets and context.
    pub ends: Option<(Var, Var)>,
    /// For each question, whether it is a test that may fail.
    pub may_fail: Vec<bool>,
}

/// A node of a pattern.
#[derive(Clone, Copy, Debug)]
pub struct Variable {
    /// The class or interface that it must be of.
    pub class: ClassId,
    /// Whether the code puts the node in its slot before the search starts.
    pub given: bool,
    /// Whether a rule leaves it alone.
    pub context: bool,
}

/// The edge kinds that a pattern accepts.
#[derive(Clone, Copy, Debug)]
pub enum Mask {
    /// These bits.
    Fixed(u32),
    /// The bits in this slot, counted from the first after the variables.
    Slot(u16),
}

/// How often a closure repeats.
#[derive(Clone, Copy, Debug)]
pub enum Bounds {
    /// At least so often, and at most so often.
    Fixed(u32, Option<u32>),
    /// The least number is in this slot, counted as for a [`Mask`], and the greatest in the next if
    /// there is one.
    Slots(u16, bool),
}

/// The library's relations along successor and branch edges.
#[derive(Clone, Copy, Debug)]
pub enum Walk {
    /// `-ancestor->`
    Ancestor,
    /// `-descendants->`
    Descendants,
    /// `-minDescendants->`
    MinDescendants,
}

/// One constraint. An `id` is a position in [`SearchSite::questions`](super::SearchSite::questions).
#[derive(Clone, Debug)]
pub enum Part {
    /// Introduces a variable.
    Node(Var),
    /// An edge, which a rule removes unless it is `context`.
    Edge { from: Var, to: Var, direction: Direction, mask: Mask, context: bool },
    /// Code that binds values or tests a condition, once the variables in `needs` are bound.
    Test { id: u32, needs: Vec<Var> },
    /// Code that says where `var` has to lie, if it is looked for by type once `needs` are bound.
    Narrowing { id: u32, var: Var, needs: Vec<Var> },
    /// Code that lists the candidates for `to`.
    Relation { id: u32, from: Var, to: Var, needs: Vec<Var> },
    /// A relation of the library.
    Walk { walk: Walk, from: Var, to: Var },
    /// Paths between `ends` made of steps, cut short where `until` first matches.
    Closure {
        ends: (Var, Var),
        bounds: Bounds,
        step: Vec<Part>,
        step_ends: (Var, Var),
        until: Option<Vec<Part>>,
    },
    /// `(: p)`, `(? p)` or `(& p)`. The code `optional` clears the values of a missing match.
    Group { parts: Vec<Part>, first_only: bool, optional: Option<u32> },
}
