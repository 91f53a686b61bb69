//! The code of a pattern that may name any of its nodes: conditions, predicates and relations.

use super::{Checker, patterns::Draft};
use crate::{
    hir::{Expr, Kind, Local},
    program::{Part, Ty, Var},
    source::Span,
    symbols::MethodId,
    syntax::ast::{self, Direction},
};

/// Code of a pattern that waits until all its labels are known.
pub(super) enum Pending<'a> {
    Condition(&'a ast::Expr),
    /// A value of a node must equal an expression.
    Equals(Var, Expr, &'a ast::Expr),
    /// A boolean method must hold for a node.
    Predicate(Var, &'a ast::Ident, Vec<&'a ast::Expr>),
    Relation {
        name: &'a ast::Ident,
        args: &'a [ast::Expr],
        from: Var,
        to: Var,
        direction: Direction,
    },
}

impl<'a> Checker<'a> {
    /// Checks what was postponed. Returns the tests that can wait until the search has a match.
    pub(super) fn finish_tests(
        &mut self,
        draft: &mut Draft<'a>,
        parts: &mut Vec<Part>,
    ) -> Vec<Expr> {
        let mut finished = Vec::new();
        for (id, pending) in core::mem::take(&mut draft.pending) {
            let reads = self.cx().reads.len();
            let (code, mut needs, relates) = self.scoped(|it| it.pending_code(draft, pending));
            let read: &[Local] = &self.cx().reads[reads..];
            needs.extend(read.iter().filter_map(|local| draft.depends.get(local)).flatten());
            draft.questions[id as usize] = code;
            finished.push((
                id,
                match relates {
                    Some((from, to)) => Part::Relation { id, from, to, needs },
                    None => Part::Test { id, needs },
                },
            ));
        }
        put_last(parts, &mut finished);
        // Asking costs a round trip through the search, which a test of the whole match can do without.
        let is_plain = |part: &Part| match part {
            Part::Closure { step, until, .. } => {
                until.is_none()
                    && !step
                        .iter()
                        .any(|it| matches!(it, Part::Test { .. } | Part::Relation { .. }))
            }
            part => !matches!(part, Part::Group { .. } | Part::Relation { .. }),
        };
        if !parts.iter().all(is_plain) {
            return Vec::new();
        }
        let searched = |part: &Part| match *part {
            Part::Node(var) => (!draft.pattern.variables[usize::from(var)].given).then_some(var),
            _ => None,
        };
        let all: Vec<Var> = parts.iter().filter_map(searched).collect();
        let needs_all = |part: &mut Part| matches!(part, Part::Test { needs, .. } if !all.is_empty() && all.iter().all(|it| needs.contains(it)));
        let inline = |part| {
            let Part::Test { id, .. } = part else { return None };
            let code = core::mem::replace(
                &mut draft.questions[id as usize],
                Expr::nothing(Span::default()),
            );
            Some(if code.ty == Ty::Boolean { code.guard() } else { code })
        };
        parts.extract_if(.., needs_all).filter_map(inline).collect()
    }

    /// The code, the variables that it needs besides those that it names, and the ends of a relation.
    fn pending_code(
        &mut self,
        draft: &Draft<'a>,
        pending: Pending<'a>,
    ) -> (Expr, Vec<Var>, Option<(Var, Var)>) {
        let (code, needs) = match pending {
            Pending::Condition(condition) => (self.condition(condition), Vec::new()),
            Pending::Equals(var, value, expected) => {
                let (span, mut expected) = (expected.span, self.value(expected));
                // `A(0.1)` is to match what `A(0.1)` made.
                if (value.ty, expected.ty) == (Ty::Float, Ty::Double) {
                    expected = expected.cast_number(Ty::Float);
                }
                (self.same_value(value, expected, span), vec![var])
            }
            Pending::Predicate(var, name, args) => {
                let args = [self.node_of(draft, var, name.span)]
                    .into_iter()
                    .chain(args.into_iter().map(|it| self.value(it)))
                    .collect();
                let call = self.call_by_name(name, args, name.span);
                (self.convert(call, Ty::Boolean), vec![var])
            }
            Pending::Relation { name, args, from, to, direction } => {
                let (code, is_test) = self.relation_code(draft, name, args, (from, to), direction);
                if !is_test {
                    return (code, Vec::new(), Some((from, to)));
                }
                (code, vec![from, to])
            }
        };
        let span = code.span;
        let code = if code.generates {
            self.aggregate("exist", vec![code], span).unwrap_or_else(|_| Expr::error(span))
        } else {
            code
        };
        (code, needs, None)
    }

    /// A call of a relation's method, and whether that tests two nodes or leads from the first.
    fn relation_code(
        &mut self,
        draft: &Draft<'a>,
        name: &ast::Ident,
        args: &'a [ast::Expr],
        (from, to): (Var, Var),
        direction: Direction,
    ) -> (Expr, bool) {
        let (span, args) = (name.span, self.values(args));
        let nodes_taken = |it: MethodId| if self.symbols[it].result == Ty::Boolean { 2 } else { 1 };
        let methods = self.method_scopes(&name.name).into_iter().flat_map(|(_, methods)| methods);
        let fitting: Vec<MethodId> = methods
            .filter(|&it| self.symbols[it].params.len() == nodes_taken(it) + args.len())
            .collect();
        let source = self.node_of(draft, from, span).ty;
        let Some(&method) = fitting
            .iter()
            .find(|&&it| self.widens(source, self.symbols[it].params[0]))
            .or(fitting.first())
        else {
            let hint = "a relation takes two nodes and is boolean, or takes one and gives others";
            return (
                self.error_with_hint(span, format!("`{}` cannot be an edge", name.name), hint),
                true,
            );
        };
        let (count, params) = (nodes_taken(method), self.symbols[method].params.clone());
        // Nodes that are not of the types that the method takes are not related.
        let call = |checker: &mut Self, ends: [Var; 2]| {
            let (mut applies, mut operands) = (Expr::boolean(true, span), Vec::new());
            for (var, &param) in ends.into_iter().zip(&params).take(count) {
                let node = checker.node_of(draft, var, span);
                match param.class().filter(|_| {
                    !checker.widens(node.ty, param) && checker.may_overlap(node.ty, param)
                }) {
                    Some(class) => {
                        applies = applies.and(Expr::new(
                            Kind::InstanceOf(node.clone().into(), class),
                            Ty::Boolean,
                            span,
                        ));
                        operands.push(node.retyped(param));
                    }
                    None => operands.push(node),
                }
            }
            (applies, checker.call_by_name(name, [operands, args.clone()].concat(), span))
        };
        let (applies, forward) = call(self, [from, to]);
        if count == 1 {
            if !forward.ty.is_reference() && forward.ty != Ty::Error {
                return (
                    self.error(
                        span,
                        format!("`{}` gives no node, so it cannot be an edge", name.name),
                    ),
                    true,
                );
            }
            return (
                applies.then(Expr::statement(Kind::Offer(forward.into()), span)).exhaust(),
                false,
            );
        }
        let forward = applies.and(self.convert(forward, Ty::Boolean));
        if matches!(direction, Direction::Forward | Direction::Backward) {
            return (forward, true);
        }
        let (applies, backward) = call(self, [to, from]);
        let backward = applies.and(self.convert(backward, Ty::Boolean));
        (
            if direction == Direction::Both {
                forward.and(backward)
            } else {
                forward.select(Expr::boolean(true, span), backward, Ty::Boolean)
            },
            true,
        )
    }
}

/// Replaces each placeholder by its finished part, after the parts that bind values.
fn put_last(parts: &mut Vec<Part>, finished: &mut Vec<(u32, Part)>) {
    let mut last = Vec::new();
    parts.retain_mut(|part| {
        match part {
            Part::Test { id, .. } if let Some(at) = finished.iter().position(|it| it.0 == *id) => {
                last.push(finished.swap_remove(at).1);
                return false;
            }
            Part::Closure { step, until, .. } => {
                [step].into_iter().chain(until).for_each(|it| put_last(it, finished))
            }
            Part::Group { parts, .. } => put_last(parts, finished),
            _ => {}
        }
        true
    });
    parts.append(&mut last);
}
