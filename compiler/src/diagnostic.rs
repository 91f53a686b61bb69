//! Errors and warnings about source text, and how they are shown.

use std::ops::Range;

use codespan_reporting::diagnostic::{self as report, Label};
use codespan_reporting::files::{self, Files};
use codespan_reporting::term::{self, termcolor::Buffer};

use crate::source::{Location, Sources, Span};

/// How many bytes of a long line are shown on each side of the start of a span.
const EXCERPT_REACH: usize = 100;

/// Whether a diagnostic stops the compilation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// The program cannot run.
    Error,
    /// The program runs, but perhaps not as meant.
    Warning,
}

/// A message about a place in the source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    /// Whether it stops the compilation.
    pub severity: Severity,
    /// The text that it is about.
    pub span: Span,
    /// What is wrong.
    pub message: String,
    /// What to try.
    pub hints: Vec<String>,
}

impl Diagnostic {
    /// An error without hints.
    pub fn error(span: Span, message: impl Into<String>) -> Self {
        Self { severity: Severity::Error, span, message: message.into(), hints: Vec::new() }
    }

    /// A warning without hints.
    pub fn warning(span: Span, message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(span, message) }
    }

    /// Adds a hint.
    #[must_use]
    pub fn hint(mut self, text: impl Into<String>) -> Self {
        self.hints.push(text.into());
        self
    }

    /// Whether it stops the compilation.
    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    /// The message with its place, the first line of its span and its hints, and a blank line.
    /// With `colour` it contains ANSI escapes.
    pub fn render(&self, sources: &Sources, colour: bool) -> String {
        let excerpt = Excerpt::new(sources, self.span);
        let severity = match self.severity {
            Severity::Error => report::Severity::Error,
            Severity::Warning => report::Severity::Warning,
        };
        let report = report::Diagnostic::new(severity)
            .with_message(&self.message)
            .with_label(Label::primary((), excerpt.marked.clone()))
            .with_notes(self.hints.iter().map(|hint| format!("hint: {hint}")).collect());
        let mut buffer = if colour { Buffer::ansi() } else { Buffer::no_color() };
        match term::emit_to_write_style(&mut buffer, &term::Config::default(), &excerpt, &report) {
            Ok(()) => String::from_utf8_lossy(buffer.as_slice()).into_owned(),
            Err(_) => format!("{}: {}\n", excerpt.location, self.message),
        }
    }
}

/// The candidate that `name` is most likely a misspelling of, if any is close.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let lowercase = name.to_lowercase();
    let tolerance = name.chars().count() / 3;
    candidates
        .into_iter()
        .filter(|&candidate| candidate != name && candidate.len().abs_diff(name.len()) <= tolerance)
        .map(|candidate| (strsim::osa_distance(&lowercase, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= tolerance)
        .min()
        .map(|(_, candidate)| candidate)
}

/// The part of a line that a message shows, posing as a whole file so that it can be cut short.
struct Excerpt<'a> {
    location: Location<'a>,
    text: String,
    marked: Range<usize>,
}

impl<'a> Excerpt<'a> {
    fn new(sources: &'a Sources, span: Span) -> Self {
        let source = &sources.get(span.file).text;
        let (_, line) = sources.line_at(span);
        let start = source.floor_char_boundary(span.start as usize);
        let from = source.floor_char_boundary(start.saturating_sub(EXCERPT_REACH)).max(line.start);
        let to = source.floor_char_boundary(start + EXCERPT_REACH).min(line.end);
        let end = source.floor_char_boundary(span.end as usize).clamp(start, to);

        let ellipsis = |cut: bool| if cut { "..." } else { "" };
        let (before, after) = (ellipsis(from > line.start), ellipsis(to < line.end));
        // Control characters would reach the terminal as commands.
        let shown = source[from..to].replace(|c: char| c.is_ascii_control() && c != '\t', "?");
        Self {
            location: sources.location(span),
            text: format!("{before}{shown}{after}"),
            marked: before.len() + start - from..before.len() + end - from,
        }
    }
}

impl<'a> Files<'a> for Excerpt<'_> {
    type FileId = ();
    type Name = &'a str;
    type Source = &'a str;

    fn name(&'a self, (): ()) -> Result<&'a str, files::Error> {
        Ok(self.location.file)
    }

    fn source(&'a self, (): ()) -> Result<&'a str, files::Error> {
        Ok(&self.text)
    }

    fn line_index(&'a self, (): (), _byte: usize) -> Result<usize, files::Error> {
        Ok(0)
    }

    fn line_number(&'a self, (): (), _line: usize) -> Result<usize, files::Error> {
        Ok(self.location.line as usize)
    }

    fn column_number(&'a self, (): (), _line: usize, _byte: usize) -> Result<usize, files::Error> {
        Ok(self.location.column as usize)
    }

    fn line_range(&'a self, (): (), line: usize) -> Result<Range<usize>, files::Error> {
        match line {
            0 => Ok(0..self.text.len()),
            given => Err(files::Error::LineTooLarge { given, max: 0 }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::source::{Dialect, SourceFile};

    fn render(text: &str, marked: &str, colour: bool) -> String {
        let mut sources = Sources::default();
        let file = sources.add(SourceFile::new("tree.rgg", text, Dialect::Rgg));
        let start = text.find(marked).unwrap() as u32;
        let span = Span { file, start, end: start + marked.len() as u32 };
        Diagnostic::warning(span, "odd").hint("look again").render(&sources, colour)
    }

    #[test]
    fn shows_place_line_and_hint() {
        let shown = render("int a;\nint bud = 1;\n", "bud", false);
        for part in ["warning: odd", "tree.rgg:2:5", "2 │ int bud = 1;", " ^^^\n", "hint: look"] {
            assert!(shown.contains(part), "{shown}");
        }
        assert!(!shown.contains('\x1b'));
        assert!(render("bud", "bud", true).contains('\x1b'));
    }

    #[test]
    fn cuts_long_lines_but_keeps_the_column() {
        let shown = render(&format!("{0}bud{0}", "ä".repeat(5000)), "bud", false);
        assert!(shown.contains("tree.rgg:1:5001") && shown.contains("äbudä"), "{shown}");
        assert!(shown.len() < 600, "{shown}");
    }

    #[test]
    fn suggests_only_close_names() {
        let names = ["length", "Leaf", "x"];
        assert_eq!(nearest("lenght", names), Some("length"));
        assert_eq!(nearest("leaf", names), Some("Leaf"));
        assert_eq!(nearest("y", names), None);
        assert_eq!(nearest("diameter", names), None);
    }
}
