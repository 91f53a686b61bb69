//! Reporting errors, and finding the place to carry on from.

use super::{Failed, Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::lexer::{Kind, Tokens};

/// The errors so far, and what is needed to keep one mistake from being reported twice.
pub(super) struct Errors {
    list: Vec<Diagnostic>,
    /// The token at which the last error was noticed.
    last_position: Option<usize>,
    /// Where the last construct that belongs in another kind of block ended.
    misplaced_end: Option<usize>,
    /// Whether complaints about blocks would only follow from an earlier error.
    blocks_are_confused: bool,
    has_unclosed_block: bool,
    last_stray_square_bracket: Option<usize>,
}

impl Errors {
    pub(super) fn new(tokens: &Tokens) -> Self {
        let mut errors = Self {
            list: Vec::new(),
            last_position: None,
            misplaced_end: None,
            blocks_are_confused: tokens.lost_text,
            has_unclosed_block: false,
            last_stray_square_bracket: None,
        };
        for (index, token) in tokens.list.iter().enumerate() {
            match (token.symbol(), token.partner) {
                (b'{' | b'[', None) => errors.has_unclosed_block = true,
                (b']', None) => errors.last_stray_square_bracket = Some(index),
                _ => {}
            }
        }
        errors
    }
}

/// What a block consists of.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Content {
    Members,
    Statements,
    Rules,
}

impl Parser<'_> {
    pub(in crate::syntax) fn into_diagnostics(self) -> Vec<Diagnostic> {
        self.errors.list
    }

    pub(super) fn report(&mut self, error: Diagnostic) -> Failed {
        let is_repeat = self.errors.last_position.replace(self.position) == Some(self.position);
        if !is_repeat && self.current().kind != Kind::Invalid {
            self.errors.list.push(error);
        }
        Failed
    }

    pub(super) fn expected(&mut self, what: &str) -> Failed {
        let mut error = self.expectation(what);
        error.hints.extend(self.likely_slip().map(str::to_owned));
        self.report(error)
    }

    pub(super) fn expectation(&self, what: &str) -> Diagnostic {
        let (found, length) = match self.current().kind {
            Kind::End => ("the end of the file".to_owned(), 1),
            Kind::String => ("a string".to_owned(), 1),
            Kind::Symbol => (format!("`{}`", self.operator()), self.operator().len()),
            Kind::Keyword | Kind::Primitive(_) => {
                (format!("the keyword `{}`", self.current().text), 1)
            }
            _ => (format!("`{:.40}`", self.current().text), 1),
        };
        Diagnostic::error(self.span_ahead(length), format!("expected {what}, found {found}"))
    }

    /// Reads a part, and adds a hint to the first error in it.
    pub(super) fn hinting<T>(&mut self, hint: &str, part: impl FnOnce(&mut Self) -> T) -> T {
        let known = self.errors.list.len();
        let part = part(self);
        if let Some(error) = self.errors.list.get_mut(known) {
            error.hints = vec![hint.to_owned()];
        }
        part
    }

    /// Reads a `;`. Where a line or a block ends instead, it is reported and taken as read.
    pub(super) fn semicolon(&mut self) -> Parsed<()> {
        if self.eat(";") {
            return Ok(());
        }
        let token = *self.current();
        if token.is_closer() && (token.partner.is_none() || self.closes_too_early()) {
            return Err(self.stray_closer());
        }
        if self.at_rule_arrow() || !(token.starts_line || token.is_closer()) {
            return Err(self.expected("`;`"));
        }
        self.missing_semicolon(self.position);
        Ok(())
    }

    /// Whether this `]` has taken the partner of a later one.
    fn closes_too_early(&self) -> bool {
        self.at("]") && self.errors.last_stray_square_bracket > Some(self.position)
    }

    pub(super) fn missing_semicolon(&mut self, before: usize) -> Failed {
        let previous = self.span_of(before.saturating_sub(1));
        self.report(Diagnostic::error(Span { start: previous.end, ..previous }, "missing `;`"))
    }

    pub(super) fn missing_closer(&mut self, open: usize, opener: &str, closer: &str) -> Failed {
        let partner = self.partner(open);
        let stops_here = self.at(";") || self.current().is_closer() || self.at_end();
        if partner.is_some() && !(stops_here && self.errors.has_unclosed_block) {
            return self.expected(&format!("`{closer}`"));
        }
        let span = self.span_of(open).to(self.span_of(open + opener.len() - 1));
        self.errors.blocks_are_confused |= opener != "(";
        let error = Diagnostic::error(span, format!("this `{opener}` is not closed"));
        self.report(error.hint(self.expectation(&format!("`{closer}`")).message))
    }

    fn stray_closer(&mut self) -> Failed {
        self.tokens[self.position].partner = None;
        if self.errors.blocks_are_confused {
            return Failed;
        }
        let message = format!("this `{}` closes nothing", self.operator());
        self.report(Diagnostic::error(self.span_ahead(1), message))
    }

    /// Reads the parts of the block whose opener is next, skipping those that fail.
    pub(super) fn block_of(
        &mut self,
        content: Content,
        part: impl FnMut(&mut Self) -> Parsed<()>,
    ) -> Parsed<()> {
        let open = self.position;
        self.expect(if content == Content::Rules { "[" } else { "{" })?;
        self.parts(Some(open), content, part);
        Ok(())
    }

    /// Reads parts up to the closer of the bracket at `open`, or to the end of the file.
    pub(super) fn parts(
        &mut self,
        open: Option<usize>,
        content: Content,
        mut part: impl FnMut(&mut Self) -> Parsed<()>,
    ) {
        let closer = if content == Content::Rules { "]" } else { "}" };
        loop {
            match open {
                Some(_) if self.eat(closer) => return,
                Some(open) if self.is_past_block(open, content) => {
                    return self.unclosed_block(open);
                }
                None if self.at_end() => return,
                _ => {}
            }
            let (start, known) = (self.position, self.errors.list.len());
            if self.current().is_closer() {
                self.stray_closer();
                self.advance(1);
            } else if self.nested(&mut part).is_err() {
                let has_arrow = self.skip_part(start);
                self.explain_misplaced(start, known, content, has_arrow);
            }
        }
    }

    fn is_past_block(&self, open: usize, content: Content) -> bool {
        if self.current().is_closer() {
            return self
                .partner(self.position)
                .map_or(self.partner(open).is_none(), |at| at < open);
        }
        let may_be_unclosed = self.errors.has_unclosed_block && content != Content::Members;
        // Among rules, `A B(x) [ C ]` looks like a method.
        let at_method =
            || content == Content::Statements && self.at_local_declaration() && self.at_method();
        self.at_end() || (may_be_unclosed && (self.at_member_keyword() || at_method()))
    }

    fn unclosed_block(&mut self, open: usize) {
        if std::mem::replace(&mut self.errors.blocks_are_confused, true) {
            self.errors.last_position = Some(self.position);
            return;
        }
        let open = self.opener_with_outdented_partner(open).unwrap_or(open);
        let (opener, closer) = if self.token(open).is("[") { ('[', ']') } else { ('{', '}') };
        let error = Diagnostic::error(self.span_of(open), format!("this `{opener}` is not closed"));
        self.report(error.hint(format!("add the missing `{closer}`")));
    }

    /// An inner block that lacks its closer takes that of the block around it. Only the
    /// indentation gives it away.
    fn opener_with_outdented_partner(&self, outer: usize) -> Option<usize> {
        let indentation = |index: usize| {
            let before = &self.source.text[..self.token(index).start as usize];
            let line = &before[before.rfind('\n').map_or(0, |at| at + 1)..];
            let blanks = line.bytes().take_while(u8::is_ascii_whitespace);
            blanks.map(|blank| if blank == b'\t' { 4 } else { 1 }).sum::<usize>()
        };
        (outer..self.position)
            .filter(|&index| self.token(index).starts_line && self.token(index).is("}"))
            .filter_map(|close| Some((self.partner(close)?, close)))
            .find(|&(open, close)| indentation(open) > indentation(close))
            .map(|(open, _)| open)
    }

    /// Moves past the member, statement or rule that began at `start` and has failed.
    /// Returns whether it has a rule arrow outside brackets.
    fn skip_part(&mut self, start: usize) -> bool {
        let failure = std::mem::replace(&mut self.position, start);
        let (mut has_arrow, mut in_production) = (false, false);
        while !self.at_end() {
            let (index, token) = (self.position, *self.current());
            let partner = self.partner(index);
            if index > start && index >= failure {
                let ends_block = token.is_closer()
                    && partner.map_or(token.starts_line && !token.is(")"), |open| open < start);
                let begins_member = token.starts_line && self.at_member_keyword();
                if ends_block || (begins_member && self.token(index - 1).kind != Kind::Keyword) {
                    break;
                }
            }
            has_arrow |= self.at_rule_arrow();
            in_production |= self.at("==>");
            let is_block = token.is("{") || self.is_rule_block(index);
            // An unclosed branch pairs with the end of its rule block, so it cannot be jumped.
            let may_jump = !(token.is("[") && in_production && index < failure);
            self.position = partner.filter(|_| may_jump).map_or(index, |other| other.max(index));
            self.advance(1);

            let next = self.current();
            let is_whole_block = is_block && partner.is_some() && next.starts_line;
            let continues = next.is("else") || next.is("catch") || next.is("finally");
            let ends_part = token.is(";") || (is_whole_block && !in_production);
            if ends_part && !continues && self.position > failure {
                break;
            }
        }
        self.position = self.position.max(failure);
        has_arrow
    }

    /// Replaces the errors of a skipped part if it simply stands in the wrong kind of block.
    /// A series of such parts is one mistake.
    fn explain_misplaced(&mut self, start: usize, known: usize, content: Content, has_arrow: bool) {
        let (message, hint) = match content {
            _ if self.errors.list.len() == known => return,
            Content::Rules if has_arrow => return,
            Content::Rules if self.is_statement_at(start) => (
                "a statement cannot stand directly in a rule block",
                "between rules, put statements in braces: `{ ... }`",
            ),
            Content::Rules => return,
            _ if has_arrow && !self.is_declaration_at(start) => (
                "a rule must stand in a rule block",
                "put rules in square brackets inside a method: `void run() [ A ==> B; ]`",
            ),
            Content::Members if self.is_statement_at(start) && !self.is_declaration_at(start) => (
                "a statement must stand in a method",
                "move it into a method such as `init`, or look for a `}` too many above it",
            ),
            _ => return,
        };
        self.errors.list.truncate(known);
        self.errors.blocks_are_confused |= content == Content::Members;
        if self.errors.misplaced_end.replace(self.position) != Some(start) {
            self.errors.list.push(Diagnostic::error(self.since(start), message).hint(hint));
        }
    }
}
