//! From source text to a syntax tree.

pub mod ast;
pub mod highlight;
mod lexer;
mod literals;
mod parser;
#[cfg(test)]
mod tests;

use crate::diagnostic::Diagnostic;
use crate::source::{FileId, SourceFile, Span};

/// How deep brackets, statements and operands may lie within each other.
pub(crate) fn max_nesting() -> u32 {
    static LIMIT: std::sync::LazyLock<u32> = std::sync::LazyLock::new(|| {
        std::env::var("XL_MAX_NESTING")
            .ok()
            .and_then(|it| it.parse().ok())
            .unwrap_or(USUAL_NESTING)
            .clamp(USUAL_NESTING, 25 * USUAL_NESTING)
    });
    *LIMIT
}

pub(crate) const USUAL_NESTING: u32 = 200;

/// How deep a tree may be, counting each link of chains such as `a + b + c` and `else if`.
pub(crate) fn max_depth() -> u32 {
    10 * max_nesting()
}

/// How many errors are reported for one file. More than these mean that it is not XL at all.
const MAX_ERRORS: usize = 50;

/// Parses a file, and returns its syntax errors in the order of the text.
///
/// A declaration, statement or rule that cannot be read is left out of the tree.
pub fn parse(file: FileId, source: &SourceFile) -> (ast::File, Vec<Diagnostic>) {
    run(file, source, |parser| parser.file())
}

/// Parses a source that is one expression, such as a scenario's record.
pub fn parse_expression(file: FileId, source: &SourceFile) -> (Option<ast::Expr>, Vec<Diagnostic>) {
    run(file, source, |parser| parser.lone_expression().ok())
}

/// Parses a source that is a series of statements, such as a console's input.
pub(crate) fn parse_statements(
    file: FileId,
    source: &SourceFile,
) -> (Vec<ast::Stmt>, Vec<Diagnostic>) {
    run(file, source, |parser| parser.lone_statements())
}

fn run<T: Default>(
    file: FileId,
    source: &SourceFile,
    grammar: impl FnOnce(&mut parser::Parser) -> T,
) -> (T, Vec<Diagnostic>) {
    if u32::try_from(source.text.len()).is_err() {
        let start = Span { file, start: 0, end: 0 };
        return (T::default(), vec![Diagnostic::error(start, "the file is larger than 4 GB")]);
    }
    let (tokens, mut diagnostics) = lexer::lex(file, &source.text);
    let mut parser = parser::Parser::new(file, source, tokens);
    let tree = grammar(&mut parser);
    diagnostics.extend(parser.into_diagnostics());
    diagnostics.sort_by_key(|diagnostic| diagnostic.span.start);
    diagnostics.truncate(MAX_ERRORS);
    (tree, diagnostics)
}
