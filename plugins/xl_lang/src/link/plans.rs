//! Restates the compiler's patterns for the graph's planner, since neither crate knows the other.

use xl_compiler::{
    diagnostic::Diagnostic,
    program::{self, Bounds},
    source::Span,
    syntax::ast,
};
use xl_graph::{
    EdgeKinds,
    dynamic::{self, Count, Mask, Part, PatternGraph, Plan, Variable, Walk},
};

use super::Linker;

impl Linker<'_> {
    pub(super) fn plan(&mut self, pattern: &program::Pattern) -> Result<Plan, Diagnostic> {
        let mut graph = PatternGraph::default();
        for variable in &pattern.variables {
            let mut linked = Variable::of(self.types(variable.class)?.0);
            (linked.given, linked.context) = (variable.given, variable.context);
            graph.variables.push(linked);
        }
        graph.parts = parts(&pattern.parts, pattern);
        (graph.may_coincide, graph.ends) = (pattern.may_coincide.clone(), pattern.ends);
        Plan::new(&graph).map_err(|error| plan_error(pattern.span, error))
    }
}

fn plan_error(span: Span, error: dynamic::PlanError) -> Diagnostic {
    let hint = "a relation or a closure with a stop can only be followed from its first node, and a closure can only use nodes before it";
    Diagnostic::error(span, error.to_string()).hint(hint)
}

fn parts(list: &[program::Part], whole: &program::Pattern) -> Vec<Part> {
    // The first slot after the variables.
    let extra = whole.variables.len() as u16;
    let convert = |part: &program::Part| match part.clone() {
        program::Part::Node(var) => Part::Node(var),
        program::Part::Edge { from, to, direction: way, mask, context } => {
            let mask = match mask {
                program::Mask::Fixed(bits) => Mask::Fixed(EdgeKinds::from_bits(bits)),
                program::Mask::Slot(slot) => Mask::Slot(extra + slot),
            };
            Part::Edge { from, to, direction: direction(way), mask, context }
        }
        program::Part::Test { id, needs } => {
            Part::Test { id, needs, may_fail: whole.may_fail[id as usize] }
        }
        program::Part::Narrowing { id, var, needs } => Part::Narrowing { id, var, needs },
        program::Part::Relation { id, from, to, needs } => Part::Relation { id, from, to, needs },
        program::Part::Walk { walk, from, to } => {
            let walk = match walk {
                program::Walk::Ancestor => Walk::Ancestor,
                program::Walk::Descendants => Walk::Descendants,
                program::Walk::MinDescendants => Walk::NearestDescendants,
            };
            Part::Walk { walk, from, to }
        }
        program::Part::Closure { ends, bounds, step, step_ends, until } => {
            let mut closure = dynamic::Closure::default();
            (closure.min, closure.max) = match bounds {
                Bounds::Fixed(min, max) => (Count::Fixed(min), max.map(Count::Fixed)),
                Bounds::Slots(slot, bounded) => {
                    (Count::Slot(extra + slot), bounded.then_some(Count::Slot(extra + slot + 1)))
                }
            };
            (closure.ends, closure.step_ends) = (ends, step_ends);
            (closure.step, closure.until) =
                (parts(&step, whole), until.map(|until| parts(&until, whole)));
            Part::Closure(closure)
        }
        program::Part::Group { parts: inner, first_only, optional } => {
            let mut group = dynamic::Group::default();
            (group.parts, group.first_only, group.optional) =
                (parts(&inner, whole), first_only, optional);
            Part::Group(group)
        }
    };
    list.iter().map(convert).collect()
}

pub(crate) fn direction(direction: ast::Direction) -> dynamic::Direction {
    match direction {
        ast::Direction::Forward => dynamic::Direction::Forward,
        ast::Direction::Backward => dynamic::Direction::Backward,
        ast::Direction::Either => dynamic::Direction::Either,
        ast::Direction::Both => dynamic::Direction::Both,
    }
}
