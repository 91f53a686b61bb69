//! A search plan: a pattern as a sequence of operations that the search backtracks over.

use bevy_ecs::entity::Entity;

use super::{Count, Mask, Part, PatternGraph, Var, Walk, descent::Descent, planner, shortcuts};
use crate::{
    EdgeKinds, NodeType,
    changes::{Direction, Production},
    edge::Link,
};

/// A pattern in the order in which it is searched.
#[derive(Clone, Debug)]
pub struct Plan {
    pub(super) ops: Vec<Op>,
    /// The variables that a rule replaces, each with the operation that binds it.
    pub(super) replaced: Vec<(Var, usize)>,
    /// The edges that a rule removes.
    edges: Vec<(Var, Var, Mask)>,
    ends: Option<(Var, Var)>,
    slots: usize,
    found: Vec<Var>,
    /// The slots from this one on hold masks and counts.
    pub(super) variables: usize,
    asks: bool,
    /// The one given variable and its type, if the matches depend on nothing else but the structure, masks and counts.
    pub(super) origin: Option<(Var, NodeType)>,
    pub(super) descent: Option<Descent>,
}

/// Why a pattern cannot be searched.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PlanError {
    /// A part names a variable that is not there.
    #[error("the pattern uses a variable that it does not introduce")]
    UnknownVariable,
    /// No order of the parts binds each variable before it is needed.
    #[error("parts of the pattern depend on each other")]
    Circular,
}

/// What an operation does with a candidate for a variable.
#[derive(Clone, Debug)]
pub(super) struct Binding {
    pub var: Var,
    /// Whether the variable is bound already, so that the candidate must be that node.
    pub compare: bool,
    pub node_type: NodeType,
    /// Whether a rule would replace the node, which an earlier match then must not have claimed.
    pub replaced: bool,
    /// Whether the node is part of the match, and not just on the path of a closure.
    pub counts: bool,
    pub distinct_from: Vec<Var>,
}

#[derive(Clone, Debug)]
pub(super) enum Op {
    /// Checks a node that the caller gave.
    Given(Binding),
    /// Goes through the nodes of a type.
    Scan(Scan),
    Follow {
        from: Var,
        to: Binding,
        direction: Direction,
        mask: Mask,
    },
    Test {
        id: u32,
        may_fail: bool,
    },
    Relate {
        id: u32,
        from: Var,
        to: Binding,
    },
    Walk {
        walk: Walk,
        from: Var,
        to: Binding,
    },
    Repeat(Repeat),
    /// Ends the step of the `Repeat` at `repeat`: notes where it led, and backtracks for more.
    Stepped {
        repeat: usize,
        reached: Var,
    },
    /// Ends the stop pattern of the `Repeat` at `repeat`.
    Stop {
        repeat: usize,
    },
    /// Begins a group whose `Leave` is at `leave`.
    Enter {
        leave: usize,
        optional: Option<(u32, Vec<Var>)>,
    },
    Leave {
        enter: usize,
        first_only: bool,
    },
}

#[derive(Clone, Debug)]
pub(super) struct Scan {
    pub binding: Binding,
    /// The question by which the caller may narrow it down.
    pub narrowing: Option<u32>,
    pub routes: Vec<Route>,
}

/// The way from a node of a type that the pattern asks for to the scanned one.
#[derive(Clone, Debug)]
pub(super) struct Route {
    pub node_type: NodeType,
    /// Whether each edge is followed forward, and its kinds. The last comes first.
    pub back: Vec<(bool, EdgeKinds)>,
}

#[derive(Clone, Debug)]
pub(super) struct Repeat {
    pub from: Var,
    pub to: Binding,
    pub min: Count,
    pub max: Option<Count>,
    pub step: Step,
}

#[derive(Clone, Debug)]
pub(super) enum Step {
    /// A single edge, forward or backward, which needs no operations.
    Edge { forward: bool, mask: Mask },
    /// The operations up to the `Stepped` at `end`, which begin with `start` bound.
    Ops { start: Var, end: usize },
}

impl Op {
    fn asks(&self) -> bool {
        match self {
            Self::Scan(scan) => scan.narrowing.is_some(),
            _ => matches!(
                self,
                Self::Test { .. } | Self::Relate { .. } | Self::Enter { optional: Some(_), .. }
            ),
        }
    }
}

impl Plan {
    /// Orders the parts of a pattern by their form alone, never by what a graph holds, so that the
    /// order of matches can be relied on.
    pub fn new(pattern: &PatternGraph) -> Result<Self, PlanError> {
        let planner::Planned { mut ops, replaced, slots, found } = planner::plan(pattern)?;
        for at in 0..ops.len() {
            if let [Op::Scan(scan), following @ ..] = &mut ops[at..] {
                scan.routes = shortcuts::routes(scan.binding.var, following);
            }
        }
        let mut edges = Vec::new();
        removed_edges(&pattern.parts, &mut edges);
        let asks = ops.iter().any(Op::asks);
        let origin = match &ops[..] {
            [Op::Given(given), next, ..] if !asks && !matches!(next, Op::Given(_)) => {
                Some((given.var, given.node_type))
            }
            _ => None,
        };
        let descent = Descent::of(&ops);
        Ok(Self {
            ops,
            replaced,
            edges,
            ends: pattern.ends,
            slots,
            found,
            variables: pattern.variables.len(),
            asks,
            origin,
            descent,
        })
    }

    /// How many slots a search needs: those of the variables, and those of any masks.
    pub fn slots(&self) -> usize {
        self.slots
    }

    /// The variables that a search binds itself, in the order in which its events list them.
    #[inline]
    pub fn found(&self) -> &[Var] {
        &self.found
    }

    /// Whether finding one more match may take a walk of any length.
    pub fn walks(&self) -> bool {
        self.ops.iter().any(|op| matches!(op, Op::Walk { .. } | Op::Repeat(_)))
    }

    /// Whether a search has anything to tell but matches and its end.
    #[inline]
    pub fn asks(&self) -> bool {
        self.asks
    }

    /// Whether a [`Recall`](super::Recall) can know its matches.
    #[inline]
    pub fn can_be_recalled(&self) -> bool {
        self.origin.is_some()
    }

    /// Whether the caller's answers decide how a search goes on.
    pub fn needs_answers(&self) -> bool {
        self.ops.iter().any(|op| matches!(op, Op::Test { may_fail: true, .. }))
    }

    pub(crate) fn scanned_types(&self) -> impl Iterator<Item = NodeType> + use<'_> {
        self.ops.iter().filter_map(|op| match op {
            Op::Scan(scan) => Some(scan.binding.node_type),
            _ => None,
        })
    }

    /// Starts a production for the match in `slots`.
    #[inline]
    pub(crate) fn describe_match(&self, slots: &[u64], embed: bool, production: &mut Production) {
        production.clear();
        let node = |var| node_in(slots, var);
        self.replaced.iter().filter_map(|it| node(it.0)).for_each(|it| production.matched_node(it));
        for &(from, to, mask) in &self.edges {
            let inner = [from, to].iter().all(|end| self.replaced.iter().any(|it| it.0 == *end));
            if let (Some(from), Some(to)) = (node(from), node(to)) {
                production.matched_edge(Link { from, to, kinds: mask.kinds(slots) }, inner);
            }
        }
        if embed
            && let Some((Some(first), Some(last))) = self.ends.map(|it| (node(it.0), node(it.1)))
        {
            production.embed_between(first, last);
        }
    }
}

fn removed_edges(parts: &[Part], edges: &mut Vec<(Var, Var, Mask)>) {
    for part in parts {
        match *part {
            Part::Edge { from, to, direction, mask, context: false } => {
                if direction != Direction::Backward {
                    edges.push((from, to, mask));
                }
                if direction != Direction::Forward {
                    edges.push((to, from, mask));
                }
            }
            Part::Group(ref group) => removed_edges(&group.parts, edges),
            _ => {}
        }
    }
}

impl Mask {
    #[inline]
    pub(super) fn kinds(self, slots: &[u64]) -> EdgeKinds {
        match self {
            Self::Fixed(kinds) => kinds,
            Self::Slot(slot) => EdgeKinds::from_bits(slots[usize::from(slot)] as u32),
        }
    }
}

impl Count {
    #[inline]
    pub(super) fn steps(self, slots: &[u64]) -> u32 {
        match self {
            Self::Fixed(steps) => steps,
            Self::Slot(slot) => (slots[usize::from(slot)] as i32).max(0) as u32,
        }
    }
}

/// The node in a slot, which holds an entity's bits or zero.
#[inline]
pub(super) fn node_in(slots: &[u64], var: Var) -> Option<Entity> {
    Entity::try_from_bits(*slots.get(usize::from(var))?)
}
