//! Rules and their right sides.

use super::{Binding, Checker, Exit, names::Qualifier};
use crate::{
    hir::{Expr, Kind, Step},
    program::{
        ClassId, Purpose, Ty,
        edge_bits::{BRANCH, EDGE_NODE, REFINEMENT, SUCCESSOR},
    },
    source::Span,
    syntax::ast::{
        self, Direction, EdgeKind, ExprKind, ProductionItemKind as Item, RuleBody, RuleItem,
    },
};

/// The site of the rule whose right side is being checked. An instantiation has none.
type Site = Option<u32>;

fn produce(site: Site, step: Step, span: Span) -> Expr {
    Expr::statement(Kind::Produce(site, step), span)
}

impl<'a> Checker<'a> {
    pub(super) fn rule_block(&mut self, block: &'a ast::RuleBlock) -> Expr {
        let check = |checker: &mut Self, item: &'a RuleItem| match item {
            RuleItem::Rule(rule) => checker.scoped(|it| it.rule(rule)),
            RuleItem::Code(code) => checker.statements(&code.stmts, code.span),
            RuleItem::Nested(nested) => checker.rule_block(nested),
        };
        self.scoped(|it| {
            Expr::block(block.items.iter().map(|item| check(it, item)).collect(), block.span)
        })
    }

    fn rule(&mut self, rule: &'a ast::Rule) -> Expr {
        let span = rule.span;
        let purpose = if matches!(rule.body, RuleBody::Execute(_)) {
            Purpose::Execution
        } else {
            Purpose::Rewriting
        };
        let (mut search, site, _) = self.search(&rule.pattern, purpose);
        let (production, embeds) = match &rule.body {
            RuleBody::Replace(production) => (production, true),
            RuleBody::Rewrite(production) => (production, false),
            RuleBody::Execute(statement) => {
                let (body, leave) = self.loop_body(None, |it| it.statement(statement));
                self.bind_late(&mut search, &body);
                return Expr::block(vec![search, body], span).exhaust().labelled(leave);
            }
        };
        // `cut()` and its kin are the members of an object that is just the number of the site.
        let producer_ty = self.symbols.known_ty("Producer");
        let producer = self.temporary(producer_ty);
        self.cx_mut().scope.push(Binding::Members(producer));
        let abandon = self.label();
        let exit = Exit { name: None, leave: abandon, repeat: Some(abandon) };
        let items = self
            .within(exit, |it| it.production_items(Some(site), &production.items, production.span));
        let right_side =
            Expr::statement(Kind::Production(site, embeds, items.into()), span).labelled(abandon);
        let name_site = Expr::constant(u64::from(site) + 1, producer_ty, span).store_in(producer);
        Expr::block(vec![name_site, search, right_side], span).exhaust()
    }

    /// Items whose labels and variables stay in scope.
    pub(super) fn production_items(
        &mut self,
        site: Site,
        items: &'a [ast::ProductionItem],
        span: Span,
    ) -> Expr {
        self.doubt_loose_arguments(items);
        Expr::block(
            items.iter().map(|item| self.production_item(site, item).exhaust()).collect(),
            span,
        )
    }

    fn production_item(&mut self, site: Site, item: &'a ast::ProductionItem) -> Expr {
        let span = item.span;
        let body = |items: &'a [ast::ProductionItem]| {
            move |it: &mut Self| it.production_items(site, items, span)
        };
        match &item.kind {
            Item::Node { label, value } => {
                let checked = self.scoped(|it| it.produced_value(value));
                self.doubt_lost_node(value, &checked);
                self.produce_node(site, label.as_ref(), checked)
            }
            Item::Root { label } => self.produce_node(
                site,
                label.as_ref(),
                Expr::new(Kind::Root, self.symbols.known_ty("Node"), span),
            ),
            Item::Edge(edge) => self.produce_edge(site, edge),
            Item::Branch(items) => Expr::block(
                vec![
                    produce(site, Step::Open, span),
                    body(items)(self),
                    produce(site, Step::Close, span),
                ],
                span,
            ),
            Item::Comma => produce(site, Step::Separate, span),
            Item::Code(code) => self.statements(&code.stmts, span),
            Item::If { condition, then, otherwise } => self.scoped(|it| {
                let (condition, then) = (it.condition(condition), it.scoped(body(then)));
                condition.select(
                    then,
                    it.scoped(body(otherwise.as_deref().unwrap_or_default())),
                    Ty::Void,
                )
            }),
            Item::For { header, body: items } => {
                self.scoped(|it| it.for_loop(None, header, span, body(items)))
            }
            Item::While { condition, body: items } => {
                self.scoped(|it| it.repeat(None, Some(condition), &[], span, body(items)))
            }
            Item::Do { body: items, condition } => {
                self.scoped(|it| it.do_while(None, condition, span, body(items)))
            }
            Item::Switch { value, cases } => {
                self.scoped(|it| it.switch(value, cases, span, |it, items| body(items)(it)))
            }
            Item::Break => self.jump(None, false, span),
            Item::Continue => self.jump(None, true, span),
        }
    }

    /// An expression at whose far left a type makes a new node.
    fn produced_value(&mut self, value: &'a ast::Expr) -> Expr {
        let mut head = value;
        loop {
            head = match &head.kind {
                ExprKind::With { target, .. } => target,
                // Before a dot a bare name is a variable or a class, as anywhere else.
                ExprKind::Call { target: Some(target), .. } | ExprKind::Field { target, .. }
                    if super::names::dotted_name(target).is_none() =>
                {
                    target
                }
                _ => break,
            };
        }
        self.cx_mut().node_head = Some(head);
        self.expr(value)
    }

    pub(super) fn node_head(&mut self, head: &'a ast::Expr) -> Expr {
        let span = head.span;
        let (target, name, args) = match &head.kind {
            ExprKind::Name(name) => (None, name, None),
            ExprKind::Field { target, name } => (Some(&**target), name, None),
            ExprKind::Call { target, name, args } => (target.as_deref(), name, Some(&args[..])),
            _ => return self.expr(head),
        };
        if let Some(class) = self.produced_class(target, name, args.is_some()) {
            let args = self.values(args.unwrap_or_default());
            return self.construct(class, None, args, span);
        }
        let is_variable =
            target.is_some() || name.name == "$" || self.find_variable(&name.name).is_some();
        match (self.method_scopes(&name.name).is_empty(), args) {
            (false, None) if !is_variable => self.call_by_name(name, Vec::new(), span),
            (true, _) if !is_variable => {
                self.values(args.unwrap_or_default());
                let scope = self.cx().class;
                let error =
                    self.resolver().unknown_type(core::slice::from_ref(name), scope, "module");
                self.report(error)
            }
            _ => self.expr(head),
        }
    }

    /// The class that a name at the head of a node means, unless a variable or method is meant.
    fn produced_class(
        &mut self,
        target: Option<&'a ast::Expr>,
        name: &ast::Ident,
        is_call: bool,
    ) -> Option<ClassId> {
        if let Some(target) = target {
            let reported = self.diagnostics.len();
            let qualifier = self.qualifier(target);
            self.diagnostics.truncate(reported);
            let Qualifier::Class(outer) = qualifier else { return None };
            return self.resolver().member_class(outer, &name.name);
        }
        let class =
            self.find_class(core::slice::from_ref(name)).filter(|&it| !self.symbols[it].is_file)?;
        // A local wins over everything, and the model's names over the library's.
        let rival = match is_call {
            true => self
                .method_scopes(&name.name)
                .first()
                .map(|(_, methods)| Some(self.symbols[methods[0]].class)),
            false => self
                .find_variable(&name.name)
                .map(|(_, field)| field.map(|it| self.symbols[it].class)),
        };
        let is_hidden = rival.is_some_and(|owner| {
            owner.is_none_or(|owner| {
                self.symbols[class].is_library && !self.symbols[owner].is_library
            })
        });
        (!is_hidden).then_some(class)
    }

    fn produce_node(&mut self, site: Site, label: Option<&'a ast::Ident>, value: Expr) -> Expr {
        let span = value.span;
        if value.ty == Ty::Void {
            return value;
        }
        let value = match label {
            Some(label) => {
                let local = self.bind(&label.name, value.ty);
                value.store_in(local)
            }
            None => value,
        };
        let node = match value.ty {
            Ty::Error | Ty::Null => value,
            ty if self.symbols.is_node(ty) => value,
            ty if ty.is_primitive() => {
                self.construct(self.wrapper_class(ty), None, vec![value], span)
            }
            _ => self.call_support("toNode", vec![value], span),
        };
        produce(site, Step::Node(node.into()), span)
    }

    fn produce_edge(&mut self, site: Site, edge: &'a ast::Edge) -> Expr {
        let span = edge.span;
        let step = |mask: Expr, direction| produce(site, Step::Edge(mask.into(), direction), span);
        let fixed = |kinds: u32| Expr::int(kinds as i32, span);
        let mask = match &edge.kind {
            EdgeKind::Successor => fixed(SUCCESSOR),
            EdgeKind::Branch => fixed(BRANCH),
            EdgeKind::Refinement => fixed(REFINEMENT),
            EdgeKind::Any => {
                let hint = "a blank or `>` makes a successor edge, and `+>` a branch edge";
                return self.error_with_hint(
                    span,
                    "a right side must say which kind of edge to make",
                    hint,
                );
            }
            EdgeKind::Given(given) => self.produced_value(given),
        };
        if !self.symbols.is_node(mask.ty) {
            return step(self.convert(mask, Ty::Int), edge.direction);
        }
        let ([before, after], direction) = match edge.direction {
            Direction::Backward => ([EDGE_NODE[1], EDGE_NODE[0]], Direction::Backward),
            _ => (EDGE_NODE, Direction::Forward),
        };
        let node = self.produce_node(site, edge.label.as_ref(), mask);
        Expr::block(vec![step(fixed(before), direction), node, step(fixed(after), direction)], span)
    }
}
