//! The shape of a pattern: its nodes, and what connects them.
//!
//! Conditions and arguments may use labels from anywhere in the pattern, so they are only noted here.
//! [`pattern_conditions`](super::pattern_conditions) checks them once every label is known.

use crate::hashed::HashMap;

use super::{Checker, pattern_conditions::Pending};
use crate::{
    hir::{Expr, Kind, Local, Search},
    program::{
        Bounds, ClassId, Mask, Part, Pattern, Purpose, Ty, Var, Variable,
        edge_bits::{BRANCH, SUCCESSOR},
    },
    source::Span,
    syntax::ast::{self, Direction, PatternItemKind as Item},
};

/// The most nodes that a pattern may have.
const MAX_NODES: usize = 250;

/// A pattern that is being checked.
#[derive(Default)]
pub(super) struct Draft<'a> {
    pub pattern: Pattern,
    /// The local of each variable.
    pub nodes: Vec<Local>,
    /// The locals that hold masks and bounds.
    extra_slots: Vec<Local>,
    /// What runs before the search.
    pub setup: Vec<Expr>,
    pub questions: Vec<Expr>,
    /// The variables that must be bound before each of the pattern's locals has its value.
    pub depends: HashMap<Local, Vec<Var>>,
    /// The variables that stand for nodes from outside, by name.
    pub given: Vec<(String, Var)>,
    /// The locals that arguments have bound, in order.
    pub values: Vec<Local>,
    /// What is checked last, by the id of its question.
    pub pending: Vec<(u32, Pending<'a>)>,
}

impl<'a> Draft<'a> {
    pub fn ask(&mut self, code: Expr) -> u32 {
        self.questions.push(code);
        self.questions.len() as u32 - 1
    }

    /// A placeholder for a part whose code is checked later.
    pub fn postpone(&mut self, pending: Pending<'a>) -> Part {
        let id = self.ask(Expr::nothing(self.pattern.span));
        self.pending.push((id, pending));
        Part::Test { id, needs: Vec::new() }
    }
}

/// What leads from the last node to the next.
#[derive(Clone, Copy)]
enum Connector<'a> {
    /// Nothing is written: the kinds of a blank, or of a blank after `[`.
    Blank(u32),
    Edge(&'a ast::Edge, bool),
    Closure(&'a ast::Closure),
}

/// Where in a pattern the next item stands.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a> {
    previous: Option<Var>,
    connector: Connector<'a>,
    /// The first node since this was last cleared.
    first: Option<Var>,
    /// The last node outside brackets: the value of a query.
    last: Option<Var>,
    pub context: bool,
    /// Whether the nodes here can be the ends of an embedding.
    on_axis: bool,
}

impl Cursor<'_> {
    const START: Self = Self {
        previous: None,
        connector: Connector::Blank(SUCCESSOR),
        first: None,
        last: None,
        context: false,
        on_axis: true,
    };
}

impl<'a> Checker<'a> {
    pub(super) fn query(&mut self, pattern: &'a ast::Pattern) -> Expr {
        match self.search(pattern, Purpose::Query) {
            (search, _, Some(node)) => Expr::seq(vec![search, node], pattern.span),
            _ => self.error(pattern.span, "a query needs a node outside brackets to give"),
        }
    }

    /// Code that generates once for each match, its site, and its last node. The labels stay in scope.
    pub(super) fn search(
        &mut self,
        pattern: &'a ast::Pattern,
        purpose: Purpose,
    ) -> (Expr, u32, Option<Expr>) {
        let (span, site) = (pattern.span, self.cx().slots.len() as u32);
        self.cx_mut().slots.push(Vec::new());
        let mut draft =
            Draft { pattern: Pattern { span, ..Pattern::default() }, ..Draft::default() };
        let (mut cursor, mut parts) = (Cursor::START, Vec::new());
        self.items(&mut draft, &pattern.items, &mut cursor, &mut parts);
        self.close(&mut draft, &mut cursor, &mut parts);
        let after_match = self.finish_tests(&mut draft, &mut parts);
        self.narrow_scans(&mut draft, &mut parts, &after_match, site);
        if draft.nodes.len() > MAX_NODES {
            self.error(span, format!("a pattern may have at most {MAX_NODES} nodes"));
        }
        let last = cursor.last.map(|var| self.node_of(&draft, var, span));
        let Draft { pattern, nodes, extra_slots, mut setup, questions, .. } = draft;
        self.cx_mut().slots[site as usize] = [nodes, extra_slots].concat();
        let search = Search { pattern: Pattern { parts, ..pattern }, site, purpose, questions };
        setup.push(Expr::statement(Kind::Search(search.into()), span));
        setup.extend(after_match);
        (Expr::block(setup, span), site, last)
    }

    pub(super) fn node_of(&self, draft: &Draft, var: Var, span: Span) -> Expr {
        self.get(draft.nodes[usize::from(var)], span)
    }

    pub(super) fn new_variable(
        &mut self,
        draft: &mut Draft,
        class: ClassId,
        context: bool,
        parts: &mut Vec<Part>,
    ) -> Var {
        let (var, local) =
            (draft.nodes.len().min(MAX_NODES + 1) as Var, self.temporary(Ty::Class(class)));
        draft.pattern.variables.push(Variable { class, given: false, context });
        draft.nodes.push(local);
        draft.depends.insert(local, vec![var]);
        parts.push(Part::Node(var));
        var
    }

    fn items(
        &mut self,
        draft: &mut Draft<'a>,
        items: &'a [ast::PatternItem],
        cursor: &mut Cursor<'a>,
        parts: &mut Vec<Part>,
    ) {
        for item in items {
            match &item.kind {
                Item::Node(node) => {
                    let var = self.node_pattern(draft, node, cursor.context, parts);
                    self.arrive(draft, var, cursor, parts);
                }
                Item::Edge(edge) => {
                    self.depart(draft, Connector::Edge(edge, cursor.context), cursor, parts)
                }
                Item::Closure(closure) => {
                    self.depart(draft, Connector::Closure(closure), cursor, parts);
                    if let Some(stop) = &closure.stop {
                        self.stop_pattern(draft, closure, stop, cursor, parts);
                    }
                }
                Item::Branch(inner) => {
                    self.ensure_node(draft, cursor, parts);
                    let mut branch =
                        Cursor { connector: Connector::Blank(BRANCH), on_axis: false, ..*cursor };
                    self.items(draft, inner, &mut branch, parts);
                    self.close(draft, &mut branch, parts);
                }
                Item::Context(inner) => {
                    let outside = core::mem::replace(&mut cursor.context, true);
                    self.items(draft, inner, cursor, parts);
                    cursor.context = outside;
                }
                Item::Condition(condition) => {
                    parts.push(draft.postpone(Pending::Condition(condition)))
                }
                Item::Comma => {
                    self.close(draft, cursor, parts);
                    cursor.previous = None;
                }
                Item::Group { single, optional, items } => {
                    self.group(draft, items, (*single, *optional), cursor, parts)
                }
                Item::Late(items) => self.group(draft, items, (false, false), cursor, parts),
            }
        }
    }

    fn group(
        &mut self,
        draft: &mut Draft<'a>,
        items: &'a [ast::PatternItem],
        (first_only, optional): (bool, bool),
        cursor: &mut Cursor<'a>,
        parts: &mut Vec<Part>,
    ) {
        let (outside, values, span, mut inner) =
            (*cursor, draft.values.len(), draft.pattern.span, Vec::new());
        cursor.on_axis &= !optional;
        self.items(draft, items, cursor, &mut inner);
        self.close(draft, cursor, &mut inner);
        cursor.on_axis = outside.on_axis;
        // A node from outside is bound before the search starts, so it is not the group's own.
        let is_given = |part: &Part| matches!(part, Part::Node(var) if draft.pattern.variables[usize::from(*var)].given);
        parts.extend(inner.extract_if(.., |part| is_given(part)));
        let clear = draft.values[values..]
            .iter()
            .map(|&local| Expr::constant(0, self.get(local, span).ty, span).store_in(local));
        let clear = Expr::block(clear.collect(), span);
        parts.push(Part::Group {
            parts: inner,
            first_only,
            optional: optional.then(|| draft.ask(clear)),
        });
    }

    /// Puts an unnamed node where a connector or a bracket needs one before it.
    fn ensure_node(
        &mut self,
        draft: &mut Draft<'a>,
        cursor: &mut Cursor<'a>,
        parts: &mut Vec<Part>,
    ) {
        if cursor.previous.is_none() || !matches!(cursor.connector, Connector::Blank(_)) {
            let var = self.new_variable(draft, self.symbols.known("Node"), cursor.context, parts);
            self.arrive(draft, var, cursor, parts);
        }
    }

    /// Ends a chain, which may have stopped at a connector.
    fn close(&mut self, draft: &mut Draft<'a>, cursor: &mut Cursor<'a>, parts: &mut Vec<Part>) {
        if !matches!(cursor.connector, Connector::Blank(_)) {
            let context = matches!(cursor.connector, Connector::Edge(_, true)) || cursor.context;
            let var = self.new_variable(draft, self.symbols.known("Node"), context, parts);
            self.arrive(draft, var, cursor, parts);
        }
    }

    fn depart(
        &mut self,
        draft: &mut Draft<'a>,
        connector: Connector<'a>,
        cursor: &mut Cursor<'a>,
        parts: &mut Vec<Part>,
    ) {
        // What lies between a closure and the next connector is part of the path, which rules leave alone.
        let on_path =
            [connector, cursor.connector].iter().any(|it| matches!(it, Connector::Closure(_)));
        let outside = cursor.context;
        cursor.context |= on_path;
        self.ensure_node(draft, cursor, parts);
        (cursor.context, cursor.connector) = (outside, connector);
    }

    /// Joins a node to the one before it.
    fn arrive(
        &mut self,
        draft: &mut Draft<'a>,
        to: Var,
        cursor: &mut Cursor<'a>,
        parts: &mut Vec<Part>,
    ) {
        let connector = core::mem::replace(&mut cursor.connector, Connector::Blank(SUCCESSOR));
        match (cursor.previous.replace(to), connector) {
            (None, _) => {}
            (Some(from), Connector::Blank(kinds)) => {
                let context = cursor.context || draft.pattern.variables[usize::from(from)].context;
                parts.push(Part::Edge {
                    from,
                    to,
                    direction: Direction::Forward,
                    mask: Mask::Fixed(kinds),
                    context,
                });
            }
            (Some(from), Connector::Edge(edge, context)) => {
                self.edge_pattern(draft, edge, (from, to), context, parts)
            }
            (Some(from), Connector::Closure(closure)) => {
                parts.push(self.closure(draft, closure, (from, to), None))
            }
        }
        (cursor.first, cursor.last) = (cursor.first.or(Some(to)), Some(to));
        if cursor.on_axis && !cursor.context {
            draft.pattern.ends = Some((draft.pattern.ends.map_or(to, |ends| ends.0), to));
        }
    }

    /// `(p)+ : (stop)`: the closure ends at the first node of `stop`.
    fn stop_pattern(
        &mut self,
        draft: &mut Draft<'a>,
        closure: &'a ast::Closure,
        stop: &'a [ast::PatternItem],
        cursor: &mut Cursor<'a>,
        parts: &mut Vec<Part>,
    ) {
        let (mut inner, mut until) = (
            Cursor { context: cursor.context, on_axis: cursor.on_axis, ..Cursor::START },
            Vec::new(),
        );
        self.items(draft, stop, &mut inner, &mut until);
        self.close(draft, &mut inner, &mut until);
        let (Some(from), Some(to)) = (cursor.previous, inner.first) else {
            self.error(draft.pattern.span, "what stops a closure must begin with a node");
            return;
        };
        parts.extend(until.extract_if(.., |part| matches!(part, Part::Node(var) if *var == to)));
        parts.push(self.closure(draft, closure, (from, to), Some(until)));
        *cursor = Cursor {
            previous: inner.previous,
            last: inner.last,
            connector: Connector::Blank(SUCCESSOR),
            ..*cursor
        };
    }

    fn closure(
        &mut self,
        draft: &mut Draft<'a>,
        closure: &'a ast::Closure,
        ends: (Var, Var),
        until: Option<Vec<Part>>,
    ) -> Part {
        let (mut cursor, mut step) =
            (Cursor { context: true, on_axis: false, ..Cursor::START }, Vec::new());
        let known = draft.nodes.len();
        self.items(draft, &closure.items, &mut cursor, &mut step);
        self.close(draft, &mut cursor, &mut step);
        let is_own = |&var: &Var| {
            usize::from(var) >= known && !draft.pattern.variables[usize::from(var)].given
        };
        let step_ends = cursor.first.filter(is_own).zip(cursor.last).unwrap_or_else(|| {
            self.error(
                closure.min.span,
                "what a closure repeats must begin with an edge, or with a node of its own",
            );
            ends
        });
        let (min, max) = (
            self.expr_as(&closure.min, Ty::Int),
            closure.max.as_ref().map(|max| self.expr_as(max, Ty::Int)),
        );
        let fixed = |bound: &Expr| {
            if let Kind::Const(value) = bound.kind {
                Some((value as i32).max(0) as u32)
            } else {
                None
            }
        };
        let bounds = match (fixed(&min), max.as_ref().map(fixed)) {
            (Some(min), None) => Bounds::Fixed(min, None),
            (Some(min), Some(Some(max))) => Bounds::Fixed(min, Some(max)),
            _ => Bounds::Slots(
                self.extra_slot(draft, min),
                max.map(|max| self.extra_slot(draft, max)).is_some(),
            ),
        };
        Part::Closure { ends, bounds, step, step_ends, until }
    }

    /// A slot that has a value before the search starts.
    pub(super) fn extra_slot(&mut self, draft: &mut Draft, value: Expr) -> u16 {
        let local = self.temporary(value.ty);
        draft.setup.push(value.store_in(local));
        draft.extra_slots.push(local);
        draft.extra_slots.len() as u16 - 1
    }
}
