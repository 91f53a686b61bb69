//! What a written edge of a pattern stands for: a mask of kinds, a node in between, or a relation.

use super::{Binding, Checker, pattern_conditions::Pending, patterns::Draft};
use crate::{
    hir::Kind,
    program::{
        Mask, Part, Ty, Var, Walk,
        edge_bits::{BRANCH, EDGE_NODE, REFINEMENT, SUCCESSOR},
    },
    symbols::MethodId,
    syntax::ast::{self, Direction, EdgeKind, ExprKind},
};

impl<'a> Checker<'a> {
    pub(super) fn edge_pattern(
        &mut self,
        draft: &mut Draft<'a>,
        edge: &'a ast::Edge,
        (from, to): (Var, Var),
        context: bool,
        parts: &mut Vec<Part>,
    ) {
        let direction = edge.direction;
        let mask = match &edge.kind {
            EdgeKind::Successor => Mask::Fixed(SUCCESSOR),
            EdgeKind::Branch => Mask::Fixed(BRANCH),
            EdgeKind::Refinement => Mask::Fixed(REFINEMENT),
            EdgeKind::Any => Mask::Fixed(u32::MAX),
            EdgeKind::Given(given) => {
                let named = match &given.kind {
                    ExprKind::Name(name) if self.find_variable(&name.name).is_none() => {
                        Some((name, None))
                    }
                    ExprKind::Call { target: None, name, args } => Some((name, Some(&args[..]))),
                    _ => None,
                };
                let ends = if direction == Direction::Backward { (to, from) } else { (from, to) };
                if named.is_some_and(|(name, args)| {
                    self.relation(draft, edge, name, args, ends, context, parts)
                }) {
                    return;
                }
                let reads = self.cx().reads.len();
                let mask = self.expr_as(given, Ty::Int);
                if self.cx().reads[reads..].iter().any(|local| draft.depends.contains_key(local)) {
                    self.error(
                        given.span,
                        "the kind of an edge cannot depend on the pattern's own variables",
                    );
                }
                if let Kind::Const(bits) = mask.kind {
                    Mask::Fixed(bits as u32)
                } else {
                    Mask::Slot(self.extra_slot(draft, mask))
                }
            }
        };
        if let Some(label) = &edge.label {
            self.error(
                label.span,
                "only an edge that is a node, as in `e:-Pipe->`, can have a label",
            );
        }
        parts.push(Part::Edge { from, to, direction, mask, context });
    }

    /// `-name->` where the name is that of a node type or of a relation. Returns false if it is neither.
    #[expect(clippy::too_many_arguments, reason = "they are the pieces of one written edge")]
    fn relation(
        &mut self,
        draft: &mut Draft<'a>,
        edge: &'a ast::Edge,
        name: &'a ast::Ident,
        args: Option<&'a [ast::Expr]>,
        (from, to): (Var, Var),
        context: bool,
        parts: &mut Vec<Part>,
    ) -> bool {
        if let Some(class) = self
            .find_class(core::slice::from_ref(name))
            .filter(|&it| self.symbols.is_node(Ty::Class(it)))
        {
            let middle = self.new_variable(draft, class, context, parts);
            let args: Option<Vec<_>> = args.map(|args| args.iter().map(Some).collect());
            self.node_arguments(draft, middle, class, args.as_deref(), name.span, parts);
            if let Some(label) = &edge.label {
                self.cx_mut()
                    .scope
                    .push(Binding::Variable(&label.name, draft.nodes[usize::from(middle)]));
            }
            for (from, to, kinds) in [(from, middle, EDGE_NODE[0]), (middle, to, EDGE_NODE[1])] {
                let (direction, kinds) = match edge.direction {
                    Direction::Either => (Direction::Either, EDGE_NODE[0] | EDGE_NODE[1]),
                    _ => (Direction::Forward, kinds),
                };
                parts.push(Part::Edge { from, to, direction, mask: Mask::Fixed(kinds), context });
            }
            return true;
        }
        let methods = self.method_scopes(&name.name).into_iter().flat_map(|(_, methods)| methods);
        let takes_node =
            |&it: &MethodId| self.symbols[it].params.first().is_some_and(|it| it.is_reference());
        let Some(method) = methods.into_iter().find(takes_node) else { return false };
        let walk = match self.symbols[method].name {
            _ if !self.symbols[self.symbols[method].class].is_library => None,
            "ancestor" => Some(Walk::Ancestor),
            "descendants" => Some(Walk::Descendants),
            "minDescendants" => Some(Walk::MinDescendants),
            _ => None,
        };
        parts.push(match walk {
            Some(walk) => Part::Walk { walk, from, to },
            None => draft.postpone(Pending::Relation {
                name,
                args: args.unwrap_or_default(),
                from,
                to,
                direction: edge.direction,
            }),
        });
        true
    }
}
