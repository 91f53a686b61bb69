//! Reads a pattern's arguments after the match, where the rule cannot tell.
//!
//! `A(x) B(y)` reads `x` when the search finds the `A`, so a body that changes the property leaves `x`
//! as it was for the next `B`. That costs a round trip through the search, which most rates can spare.

use super::Checker;
use crate::{
    hir::{Expr, Kind, Place},
    program::{Part, Ty},
};

impl Checker<'_> {
    /// `search` is what [`Checker::search`] gave, and `body` runs for each match.
    pub(super) fn bind_late(&self, search: &mut Expr, body: &Expr) {
        if self.may_write_properties(search) || self.may_write_properties(body) {
            return;
        }
        let Kind::Seq(steps) = &mut search.kind else { return };
        let Some((at, search)) = steps.iter_mut().enumerate().find_map(|(at, step)| {
            if let Kind::Search(search) = &mut step.kind { Some((at, search)) } else { None }
        }) else {
            return;
        };
        let only_binds = |part: &Part| match part {
            Part::Test { id, .. } => search.questions[*id as usize].ty != Ty::Boolean,
            _ => matches!(part, Part::Node(_) | Part::Edge { .. }),
        };
        if search.pattern.parts.iter().all(only_binds) {
            search.pattern.parts.retain(|part| !matches!(part, Part::Test { .. }));
            let bindings = core::mem::take(&mut search.questions);
            steps.splice(at + 1..at + 1, bindings);
        }
    }

    fn may_write_properties(&self, code: &Expr) -> bool {
        let mut may = match &code.kind {
            Kind::Set(Place::Field(object, _), _) => self.symbols.is_node(object.ty),
            Kind::Call(method, ..) => {
                let class = &self.symbols[self.symbols[*method].class];
                !(class.is_library && class.name == "Math")
            }
            Kind::Yield(_) | Kind::Production(..) => true,
            _ => false,
        };
        code.kind.for_each_child(|child| may = may || self.may_write_properties(child));
        may
    }
}
