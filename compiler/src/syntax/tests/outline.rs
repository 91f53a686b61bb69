//! Trees as short text that shows how the source was grouped.

use crate::source::Span;
use crate::syntax::ast::*;

/// Outlines the nodes of the source that it holds. What has no inner grouping is quoted from it.
pub(super) struct Outline<'a>(pub &'a str);

fn join<T>(items: &[T], outline: impl Fn(&T) -> String) -> String {
    items.iter().map(outline).collect::<Vec<_>>().join(" ")
}

fn prefix(label: &Option<Ident>) -> String {
    label.as_ref().map_or(String::new(), |label| format!("{}:", label.name))
}

impl Outline<'_> {
    fn text(&self, span: Span) -> &str {
        &self.0[span.range()]
    }

    pub(super) fn expr(&self, expr: &Expr) -> String {
        let node = |head: &str, operands: &[&Expr]| {
            format!("({head} {})", join(operands, |operand| self.expr(operand)))
        };
        match &expr.kind {
            ExprKind::Paren(inner) => self.expr(inner),
            ExprKind::Unary { op, operand } => node(&format!("{op:?}"), &[operand]),
            ExprKind::Binary { op, left, right } => node(op.symbol(), &[left, right]),
            ExprKind::Assign { op, deferred, target, value } => {
                let colon = if *deferred { ":" } else { "" };
                node(&format!("{colon}{}=", op.map_or("", BinaryOp::symbol)), &[target, value])
            }
            ExprKind::Rate { order, target, value } => {
                node(&format!("rate{order}"), &[target, value])
            }
            ExprKind::Conditional { condition, then, otherwise } => {
                node("?", &[condition, then, otherwise])
            }
            ExprKind::Cast { ty, operand } => {
                node(&format!("as-{}", self.text(ty.span)), &[operand])
            }
            ExprKind::Range { from, to } => node("range", &[from, to]),
            ExprKind::Guard { value, condition } => node("guard", &[value, condition]),
            ExprKind::Elements(array) => node("elements", &[array]),
            ExprKind::Field { target, name } => node(&format!(".{}", name.name), &[target]),
            ExprKind::Invoke { callee, .. } => node("invoke", &[callee]),
            ExprKind::With { target, .. } => node("with", &[target]),
            ExprKind::Functor(functor) if functor.generator => node("functor*", &[&functor.body]),
            ExprKind::Functor(functor) => node("functor", &[&functor.body]),
            ExprKind::Query(pattern) => format!("(query {})", self.pattern(&pattern.items)),
            _ => self.text(expr.span).to_owned(),
        }
    }

    pub(super) fn pattern(&self, items: &[PatternItem]) -> String {
        join(items, |item| match &item.kind {
            PatternItemKind::Node(node) => {
                let tests = join(&node.tests, |test| self.text(test.span).to_owned());
                let folds = join(&node.may_equal, |other| format!("|{}", other.name));
                format!("<{}{tests}{folds}>", prefix(&node.label))
            }
            PatternItemKind::Edge(edge) => self.edge(edge),
            PatternItemKind::Branch(items) => format!("[{}]", self.pattern(items)),
            PatternItemKind::Context(items) => format!("(context {})", self.pattern(items)),
            PatternItemKind::Late(items) => format!("(late {})", self.pattern(items)),
            PatternItemKind::Condition(condition) => format!("(if {})", self.expr(condition)),
            PatternItemKind::Comma => ",".to_owned(),
            PatternItemKind::Group { single, optional, items } => {
                format!("(single={single} optional={optional} {})", self.pattern(items))
            }
            PatternItemKind::Closure(closure) => {
                let bound = |bound: &Expr| match bound.kind {
                    ExprKind::Literal(Literal::Int(count)) => count.to_string(),
                    _ => self.expr(bound),
                };
                let (min, max) = (bound(&closure.min), closure.max.as_ref().map(bound));
                let stop =
                    closure.stop.as_ref().map(|stop| format!(" until {}", self.pattern(stop)));
                let body = self.pattern(&closure.items);
                format!("({min}..{} {body}{})", max.unwrap_or_default(), stop.unwrap_or_default())
            }
        })
    }

    pub(super) fn production(&self, items: &[ProductionItem]) -> String {
        join(items, |item| match &item.kind {
            ProductionItemKind::Node { label, value } => {
                format!("<{}{}>", prefix(label), self.expr(value))
            }
            ProductionItemKind::Edge(edge) => self.edge(edge),
            ProductionItemKind::Branch(items) => format!("[{}]", self.production(items)),
            ProductionItemKind::Code(_) => "code".to_owned(),
            ProductionItemKind::For { body, .. } => format!("(for {})", self.production(body)),
            ProductionItemKind::If { then, otherwise, .. } => {
                let otherwise = self.production(otherwise.as_deref().unwrap_or_default());
                format!("(if {} else {otherwise})", self.production(then))
            }
            _ => self.text(item.span).to_owned(),
        })
    }

    fn edge(&self, edge: &Edge) -> String {
        let kind = match &edge.kind {
            EdgeKind::Given(given) => self.expr(given),
            fixed => format!("{fixed:?}"),
        };
        format!("{}{kind}/{:?}", prefix(&edge.label), edge.direction)
    }
}
