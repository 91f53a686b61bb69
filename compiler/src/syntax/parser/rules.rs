//! Rule blocks and rules.

use super::recovery::Content;
use super::{Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::syntax::ast::{Rule, RuleBlock, RuleBody, RuleItem};

/// What may be written for a rule's arrow, and the arrow that it means.
const ARROWS: &[(&str, &str)] = &[
    ("==>>", "==>>"),
    ("==>", "==>"),
    ("::>", "::>"),
    ("===>", "==>"),
    ("=>>", "==>>"),
    ("=>", "==>"),
    ("->", "==>"),
    (":>", "::>"),
];

impl Parser<'_> {
    pub(super) fn at_rule_arrow(&self) -> bool {
        self.at("==>") || self.at("::>")
    }

    /// Whether the token is a `[` whose contents end as only those of a rule block do.
    pub(super) fn is_rule_block(&self, open: usize) -> bool {
        let close = self.partner(open).filter(|_| self.token(open).is("["));
        close.is_some_and(|close| matches!(self.token(close - 1).symbol(), b';' | b'}'))
    }

    pub(super) fn rule_block(&mut self) -> Parsed<RuleBlock> {
        let start = self.position;
        let mut items = Vec::new();
        self.block_of(Content::Rules, |p| {
            if p.at("{") {
                items.push(RuleItem::Code(p.block()?));
            } else if p.is_rule_block(p.position) {
                items.push(RuleItem::Nested(p.rule_block()?));
            } else if p.is_class_at(p.position) {
                let message = "a module or class cannot be declared among rules";
                let error = Diagnostic::error(p.span_ahead(2), message);
                return Err(p.report(error.hint("move it to the top of the file")));
            } else if !p.eat(";") {
                items.push(RuleItem::Rule(Box::new(p.rule()?)));
            }
            Ok(())
        })?;
        Ok(RuleBlock { items, span: self.since(start) })
    }

    fn rule(&mut self) -> Parsed<Rule> {
        let start = self.position;
        let pattern = self.pattern()?;
        let body = match self.rule_arrow()? {
            "==>" => RuleBody::Replace(self.production()?),
            "==>>" => RuleBody::Rewrite(self.production()?),
            _ => RuleBody::Execute(*self.body()?),
        };
        Ok(Rule { pattern, body, span: self.since(start) })
    }

    fn rule_arrow(&mut self) -> Parsed<&'static str> {
        let hint = "`==>` replaces a match, `==>>` rewrites it without reconnecting, and `::>` \
                    runs a statement for it";
        let Some(&(written, meant)) = ARROWS.iter().find(|(written, _)| self.at(written)) else {
            return Err(self.report(self.expectation("a rule arrow").hint(hint)));
        };
        if written != meant {
            let message = format!("`{written}` is no rule arrow");
            let error = Diagnostic::error(self.span_ahead(written.len()), message);
            self.report(error.hint(format!("did you mean `{meant}`?")));
        }
        self.advance(written.len());
        Ok(meant)
    }
}
