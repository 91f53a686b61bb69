//! The right sides of rules, and instantiation rules.

use super::{Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::syntax::ast::{Expr, Production, ProductionItem, ProductionItemKind};
use crate::syntax::lexer::Kind;

const BODY_HINT: &str = "in a production the body stands in parentheses: `if (c) ( A B )`";

impl Parser<'_> {
    /// A production and the semicolon that ends it.
    pub(super) fn production(&mut self) -> Parsed<Production> {
        let start = self.position;
        let production = Production { items: self.production_items()?, span: self.since(start) };
        if self.at_rule_arrow() {
            // The left side of the next rule was read as nodes. It most likely began a line.
            let next_rule = (start..=self.position).rfind(|&at| self.token(at).starts_line);
            if let Some(next_rule) = next_rule {
                return Err(self.missing_semicolon(next_rule));
            }
        }
        if self.at("+") {
            let hint = "nodes follow each other with only a space between: `F(1) RU(30)`";
            return Err(self.report(self.expectation("`;`").hint(hint)));
        }
        self.semicolon()?;
        Ok(production)
    }

    fn production_items(&mut self) -> Parsed<Vec<ProductionItem>> {
        let mut items = Vec::new();
        while self.at_production_item() {
            items.push(self.production_item()?);
        }
        Ok(items)
    }

    fn at_production_item(&self) -> bool {
        let token = self.current();
        match token.kind {
            Kind::Symbol => {
                matches!(token.symbol(), b',' | b'[' | b'{' | b'(' | b'^' | b'`')
                    || self.at_edge()
                    || self.at_negative_number()
            }
            Kind::Name => !self.is_class_at(self.position) && !self.has_modifiers_at(self.position),
            _ => {
                token.is_literal()
                    || self.at_control()
                    || matches!(token.text, "break" | "continue" | "new" | "this" | "super")
            }
        }
    }

    fn at_control(&self) -> bool {
        matches!(self.current().text, "if" | "for" | "while" | "do" | "switch")
    }

    fn production_item(&mut self) -> Parsed<ProductionItem> {
        let start = self.position;
        let kind = self.nested(Self::production_item_kind)?;
        Ok(ProductionItem { kind, span: self.since(start) })
    }

    fn production_item_kind(&mut self) -> Parsed<ProductionItemKind> {
        Ok(if self.eat(",") {
            ProductionItemKind::Comma
        } else if self.at("[") {
            ProductionItemKind::Branch(self.enclosed("[", "]", Self::production_items)?)
        } else if self.at("{") {
            ProductionItemKind::Code(self.block()?)
        } else if self.eat("if") {
            self.production_if()?
        } else if self.eat("for") {
            ProductionItemKind::For { header: self.for_header()?, body: self.production_body()? }
        } else if self.eat("while") {
            ProductionItemKind::While {
                condition: self.condition()?,
                body: self.production_body()?,
            }
        } else if self.eat("do") {
            let body = self.production_body()?;
            self.expect("while")?;
            ProductionItemKind::Do { body, condition: self.condition()? }
        } else if self.eat("switch") {
            self.production_switch()?
        } else if self.eat("break") {
            ProductionItemKind::Break
        } else if self.eat("continue") {
            ProductionItemKind::Continue
        } else {
            let label = self.label();
            if self.at_edge() {
                ProductionItemKind::Edge(self.edge(label)?)
            } else if self.eat("^") {
                ProductionItemKind::Root { label }
            } else {
                ProductionItemKind::Node { label, value: self.production_node()? }
            }
        })
    }

    /// An operand with its `.` selectors. Brackets after it are branches, not indices.
    fn production_node(&mut self) -> Parsed<Expr> {
        let start = self.position;
        let outer = self.production_node.replace(self.nesting);
        let node = self.signed_primary();
        self.production_node = outer;
        let mut node = node?;
        while self.at(".") {
            let kind = self.dot_selector(node)?;
            self.link()?;
            node = self.expr_since(start, kind);
        }
        Ok(node)
    }

    /// `( items )`. One item that has its own brackets needs no more.
    fn production_body(&mut self) -> Parsed<Vec<ProductionItem>> {
        if self.at("(") {
            self.enclosed("(", ")", |p| {
                let items = p.production_items()?;
                p.refuse_inner_semicolon()?;
                Ok(items)
            })
        } else if self.at("{") {
            Ok(vec![self.hinting(BODY_HINT, Self::production_item)?])
        } else if self.at("[") || self.at_control() {
            Ok(vec![self.production_item()?])
        } else {
            Err(self.report(self.expectation("`(`").hint(BODY_HINT)))
        }
    }

    fn refuse_inner_semicolon(&mut self) -> Parsed<()> {
        if !(self.at(";") && self.ahead(1).is(")")) {
            return Ok(());
        }
        let error = Diagnostic::error(self.span_ahead(1), "a `;` cannot stand inside a production");
        Err(self.report(error.hint("remove it; one `;` ends the whole rule")))
    }

    /// Reads an `else if` chain in a loop, so that its length does not count as nesting.
    fn production_if(&mut self) -> Parsed<ProductionItemKind> {
        let mut earlier = Vec::new();
        let mut kind = loop {
            let (condition, then) = (self.condition()?, self.production_body()?);
            if !self.eat("else") {
                break ProductionItemKind::If { condition, then, otherwise: None };
            }
            if !self.eat("if") {
                let otherwise = Some(self.production_body()?);
                break ProductionItemKind::If { condition, then, otherwise };
            }
            self.link()?;
            earlier.push((condition, then, self.position - 1));
        };
        for (condition, then, next_if) in earlier.into_iter().rev() {
            let otherwise = Some(vec![ProductionItem { kind, span: self.since(next_if) }]);
            kind = ProductionItemKind::If { condition, then, otherwise };
        }
        Ok(kind)
    }

    fn production_switch(&mut self) -> Parsed<ProductionItemKind> {
        let value = self.condition()?;
        let mut cases = Vec::new();
        self.enclosed("(", ")", |p| {
            while p.at("case") || p.at("default") || p.at_production_item() {
                p.switch_part(&mut cases, Self::production_item)?;
            }
            Ok(())
        })?;
        Ok(ProductionItemKind::Switch { value, cases })
    }
}
