//! The left sides of rules, and queries.

use super::{Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::syntax::ast::*;
use crate::syntax::lexer::Kind;

impl Parser<'_> {
    pub(super) fn query(&mut self) -> Parsed<Pattern> {
        self.enclosed("(*", "*)", |p| {
            let pattern = p.pattern()?;
            if pattern.items.is_empty() { Err(p.expected("a pattern")) } else { Ok(pattern) }
        })
    }

    /// Whether this `*` belongs to the `*)` of a query, as it does not in `((>)*)+`.
    pub(super) fn is_query_end_at(&self, index: usize) -> bool {
        self.token(index).is("*)")
            && self.partner(index + 1).is_none_or(|open| self.token(open).is("(*"))
    }

    pub(super) fn pattern(&mut self) -> Parsed<Pattern> {
        let start = self.position;
        Ok(Pattern { items: self.pattern_items()?, span: self.since(start) })
    }

    fn pattern_items(&mut self) -> Parsed<Vec<PatternItem>> {
        let mut items = Vec::new();
        while matches!(self.current().symbol(), b',' | b'[' | b'(')
            || self.at_edge()
            || self.at_node_test()
        {
            let start = self.position;
            let kind = self.nested(Self::pattern_item)?;
            items.push(PatternItem { kind, span: self.since(start) });
        }
        Ok(items)
    }

    fn enclosed_pattern(&mut self, opener: &str, closer: &str) -> Parsed<Vec<PatternItem>> {
        self.enclosed(opener, closer, |p| {
            let items = p.pattern_items()?;
            if items.is_empty() { Err(p.expected("a pattern")) } else { Ok(items) }
        })
    }

    fn pattern_item(&mut self) -> Parsed<PatternItemKind> {
        if self.eat(",") {
            return Ok(PatternItemKind::Comma);
        }
        if self.at("[") {
            return Ok(PatternItemKind::Branch(self.enclosed_pattern("[", "]")?));
        }
        if self.at("(") {
            return self.parenthesized_pattern();
        }
        let label = self.label();
        if self.at_edge() {
            return Ok(PatternItemKind::Edge(self.edge(label)?));
        }
        let mut node = NodePattern { label, tests: vec![self.node_test()?], may_equal: Vec::new() };
        loop {
            if self.eat("&") {
                node.tests.push(self.node_test()?);
            } else if self.eat("|") {
                node.may_equal.push(self.ident()?);
            } else {
                return Ok(PatternItemKind::Node(node));
            }
        }
    }

    fn parenthesized_pattern(&mut self) -> Parsed<PatternItemKind> {
        for (opener, single, optional) in
            [("(?:", true, true), ("(?", false, true), ("(:", true, false)]
        {
            if self.at(opener) {
                let items = self.enclosed_pattern(opener, ")")?;
                return Ok(PatternItemKind::Group { single, optional, items });
            }
        }
        Ok(if self.at("(*") {
            PatternItemKind::Context(self.enclosed_pattern("(*", "*)")?)
        } else if self.at("(&") {
            PatternItemKind::Late(self.enclosed_pattern("(&", ")")?)
        } else if self.at_closure() {
            PatternItemKind::Closure(Box::new(self.closure()?))
        } else {
            PatternItemKind::Condition(self.condition()?)
        })
    }

    /// Whether this `(` opens a closure, and not arguments or a condition.
    fn at_closure(&self) -> bool {
        let first = self.ahead(1);
        let starts_with_edge =
            matches!(first.symbol(), b'<' | b'>' | b'/') || first.is("-->") || first.is("+>");
        starts_with_edge
            || self.partner(self.position).is_some_and(|close| {
                let after = self.token(close + 1);
                match after.symbol() {
                    b'*' => !self.is_query_end_at(close + 1),
                    b'+' => !after.is("+>"),
                    symbol => symbol == b'?' || symbol == b'{',
                }
            })
    }

    fn closure(&mut self) -> Parsed<Closure> {
        let items = self.enclosed_pattern("(", ")")?;
        let span = self.span_ahead(1);
        let bound = |count| Expr { kind: ExprKind::Literal(Literal::Int(count)), span };
        let (min, max) = if !self.is_query_end_at(self.position) && self.eat("*") {
            (bound(0), None)
        } else if self.eat("+") {
            (bound(1), None)
        } else if self.eat("?") {
            (bound(0), Some(bound(1)))
        } else if self.at("{") {
            self.enclosed("{", "}", Self::closure_bounds)?
        } else {
            return Err(self.expected("`*`, `+`, `?` or `{n,m}` to say how often this repeats"));
        };
        let has_stop = self.operator() == ":" && self.eat(":");
        let stop = if has_stop { Some(self.enclosed_pattern("(", ")")?) } else { None };
        Ok(Closure { items, min, max, stop })
    }

    fn closure_bounds(&mut self) -> Parsed<(Expr, Option<Expr>)> {
        let start = self.position;
        let min = self.expression()?;
        if self.eat(",") {
            let max = if self.at("}") { None } else { Some(self.expression()?) };
            return Ok((min, max));
        }
        // The count is copied, so counts within counts would double the tree at each level.
        if self.tokens[start..self.position].iter().any(|token| token.is("{")) {
            let error = Diagnostic::error(min.span, "a count of repeats cannot contain braces");
            return Err(self.report(error.hint("compute it in a variable first")));
        }
        Ok((min.clone(), Some(min)))
    }

    fn at_node_test(&self) -> bool {
        let token = self.current();
        matches!(token.kind, Kind::Name | Kind::Primitive(_))
            || matches!(token.symbol(), b'.' | b'^' | b'`')
            || token.is_literal()
            || token.is("this")
            || self.at_negative_number()
    }

    fn node_test(&mut self) -> Parsed<NodeTest> {
        let start = self.position;
        let token = *self.current();
        let kind = match token.kind {
            _ if self.eat(".") => NodeTestKind::Any,
            _ if self.eat("^") => NodeTestKind::Root,
            _ if self.at("(") => NodeTestKind::Condition(self.condition()?),
            Kind::Name => {
                let name = self.node_name()?;
                if self.at("[]") {
                    let element = Type { span: name.span, kind: TypeKind::Named(name) };
                    NodeTestKind::Type {
                        ty: self.dimensions(element)?,
                        args: self.node_arguments()?,
                    }
                } else {
                    NodeTestKind::Named { name, args: self.node_arguments()? }
                }
            }
            Kind::Primitive(primitive) => {
                self.advance(1);
                let element =
                    Type { kind: TypeKind::Primitive(primitive), span: self.since(start) };
                NodeTestKind::Type { ty: self.dimensions(element)?, args: self.node_arguments()? }
            }
            _ if self.at_node_test() => NodeTestKind::Value(self.signed_primary()?),
            _ => return Err(self.expected("a node pattern")),
        };
        Ok(NodeTest { kind, span: self.since(start) })
    }

    /// A qualified name. A dot that does not touch the name after it is a node of its own.
    fn node_name(&mut self) -> Parsed<Path> {
        let start = self.position;
        let mut segments = vec![self.ident()?];
        while self.ahead(1).kind == Kind::Name && self.touches_next(self.position) && self.eat(".")
        {
            segments.push(self.ident()?);
        }
        Ok(Path { segments, span: self.since(start) })
    }

    fn node_arguments(&mut self) -> Parsed<Option<Vec<Option<Expr>>>> {
        let is_group = matches!(self.ahead(1).symbol(), b'*' | b':' | b'?' | b'&');
        if !self.at("(") || is_group || self.at_closure() {
            return Ok(None);
        }
        let args = self.parenthesized_list(|p| {
            if p.eat(".") || p.at(",") || p.at(")") { Ok(None) } else { p.expression().map(Some) }
        })?;
        Ok(Some(args))
    }

    /// An operand without selectors, which may be a negative number.
    pub(super) fn signed_primary(&mut self) -> Parsed<Expr> {
        let start = self.position;
        if !self.eat("-") {
            return self.primary();
        }
        self.negated(start, Self::primary)
    }
}
