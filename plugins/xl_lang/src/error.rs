//! What is said when a model cannot be loaded, set or run.

use core::{
    fmt::{self, Display},
    ops::Range,
};
use std::{io, path::PathBuf};

use xl_compiler::{
    diagnostic::Diagnostic,
    source::{Dialect, SourceFile, Sources, Span},
};

use crate::machine::{Fault, FaultKind, Machine, Ref};

/// Why a model could not be loaded.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "each variant's message explains its fields")]
#[non_exhaustive]
pub enum LoadError {
    #[error("cannot read `{}`: {source}", path.display())]
    #[non_exhaustive]
    Read { path: PathBuf, source: io::Error },
    #[error("`{}` is no `.rgg` file, no `.gsz` project, and no folder with either", path.display())]
    #[non_exhaustive]
    NotAModel { path: PathBuf },
    #[error("{}:{line}: {problem}", path.display())]
    #[non_exhaustive]
    Project { path: PathBuf, line: usize, problem: String },
    #[error("{0}")]
    Compile(Report),
}

impl LoadError {
    pub(crate) fn read(path: &std::path::Path, source: io::Error) -> Self {
        Self::Read { path: path.into(), source }
    }
}

/// A place in a source file. Lines and columns count from one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Position {
    /// The name of the file.
    pub file: String,
    /// The line.
    pub line: u32,
    /// The column, in characters.
    pub column: u32,
}

impl Position {
    pub(crate) fn of(sources: &Sources, span: Span) -> Self {
        let location = sources.location(span);
        Self { file: location.file.into(), line: location.line, column: location.column }
    }
}

impl Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

/// One error or warning about a model's source.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Message {
    /// Whether it is an error, and not a warning.
    pub is_error: bool,
    /// What is wrong.
    pub text: String,
    /// What to do about it.
    pub hints: Vec<String>,
    /// Where the text that it is about begins.
    pub start: Position,
    /// Where that text ends.
    pub end: Position,
    /// With its source line: plain, and in a terminal's colours.
    rendered: [String; 2],
}

impl Message {
    /// An error about some bytes of a text of any kind, shown as the compiler shows its own.
    #[doc(hidden)] // For `xl_scenario`.
    pub fn error(
        file: &str,
        text: &str,
        bytes: Range<usize>,
        message: &str,
        hint: Option<&str>,
    ) -> Self {
        Self::about(file, text, bytes, |span| {
            hint.into_iter().fold(Diagnostic::error(span, message), Diagnostic::hint)
        })
    }

    /// A warning of that kind.
    #[doc(hidden)] // For `xl_scenario`.
    pub fn warning(file: &str, text: &str, bytes: Range<usize>, message: &str, hint: &str) -> Self {
        Self::about(file, text, bytes, |span| Diagnostic::warning(span, message).hint(hint))
    }

    fn about(
        file: &str,
        text: &str,
        bytes: Range<usize>,
        say: impl FnOnce(Span) -> Diagnostic,
    ) -> Self {
        let mut sources = Sources::default();
        let file = sources.add(SourceFile::new(file, text, Dialect::Xl));
        let [start, end] = [bytes.start, bytes.end].map(|it| it.min(text.len()) as u32);
        Self::new(&sources, &say(Span { file, start, end }))
    }

    fn new(sources: &Sources, diagnostic: &Diagnostic) -> Self {
        let span = diagnostic.span;
        Self {
            is_error: diagnostic.is_error(),
            text: diagnostic.message.clone(),
            hints: diagnostic.hints.clone(),
            start: Position::of(sources, span),
            end: Position::of(sources, Span { start: span.end, ..span }),
            rendered: [false, true].map(|colour| diagnostic.render(sources, colour)),
        }
    }
}

/// Shows the source line. The alternate form, `{:#}`, is in a terminal's colours.
impl Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.rendered[usize::from(f.alternate())].trim_end())
    }
}

/// The compiler's messages, in the order of the text.
#[derive(Clone, Debug)]
pub struct Report {
    messages: Vec<Message>,
    omitted: usize,
}

impl Report {
    const MAX_MESSAGES: usize = 100;

    pub(crate) fn new(sources: &Sources, diagnostics: &[Diagnostic]) -> Self {
        let messages = diagnostics
            .iter()
            .take(Self::MAX_MESSAGES)
            .map(|it| Message::new(sources, it))
            .collect();
        Self { messages, omitted: diagnostics.len().saturating_sub(Self::MAX_MESSAGES) }
    }

    /// The messages; at most the first hundred.
    pub fn messages(&self) -> &[Message] {
        &self.messages
    }
}

impl FromIterator<Message> for Report {
    fn from_iter<I: IntoIterator<Item = Message>>(messages: I) -> Self {
        let mut messages = messages.into_iter();
        Self {
            messages: messages.by_ref().take(Self::MAX_MESSAGES).collect(),
            omitted: messages.count(),
        }
    }
}

/// The alternate form, `{:#}`, is in a terminal's colours.
impl Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for (position, message) in self.messages.iter().enumerate() {
            f.write_str(if position == 0 { "" } else { "\n\n" })?;
            message.fmt(f)?;
        }
        if self.omitted > 0 { write!(f, "\n\n... and {} more", self.omitted) } else { Ok(()) }
    }
}

/// Why a value could not be set. The message says what to do.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct SetError(pub(crate) String);

/// A fault in a running model.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub struct RunError {
    /// What went wrong.
    pub text: String,
    /// The model's methods that were running, innermost first, each with where it was.
    pub calls: Vec<(String, Position)>,
    /// Whether nothing is wrong with the model, but its output has no reader any more.
    pub output_closed: bool,
    omitted_calls: usize,
    at_source: Option<Box<Message>>,
}

impl RunError {
    /// A fault that belongs to no place in a model's source.
    #[doc(hidden)] // For `xl_scenario`.
    pub fn plain(text: impl Into<String>) -> Self {
        Self {
            text: text.into(),
            calls: Vec::new(),
            output_closed: false,
            omitted_calls: 0,
            at_source: None,
        }
    }

    /// The message about the innermost place in the model's source, if there is one.
    pub fn at_source(&self) -> Option<&Message> {
        self.at_source.as_deref()
    }

    pub(crate) fn of(machine: &mut Machine, fault: Fault) -> Self {
        let (code, trace) = (&machine.program.code, core::mem::take(&mut machine.state.trace));
        let output_closed = matches!(*fault.0, FaultKind::OutputClosed);
        let (text, hint) = match *fault.0 {
            FaultKind::Fatal(text, hint) => (text, hint),
            FaultKind::OutputClosed => ("the model's output was closed".into(), None),
            FaultKind::Exit => {
                ("`System.exit` was called while the model was only looked at".into(), None)
            }
            FaultKind::Raise(class, message) => (format!("{class}: {message}"), None),
            FaultKind::Throw(exception) => {
                let class = machine
                    .class_of(exception)
                    .map_or("exception", |class| &code.classes[class.index()].name);
                let heap = &machine.state.heap;
                let message =
                    heap.slots(exception).and_then(|fields| heap.text(Ref(*fields.first()?)));
                (
                    message.map_or_else(
                        || class.to_owned(),
                        |message| format!("{class}: {}", &**message),
                    ),
                    None,
                )
            }
        };
        let functions = trace
            .calls
            .iter()
            .map(|&(function, at)| (&code.functions[function.index()], at as usize));
        let own: Vec<(&str, Span)> = functions
            .filter(|it| !it.0.is_library)
            .map(|(it, at)| (&*it.name, it.spans[at]))
            .collect();
        let at_source = own.first().map(|&(_, span)| {
            let diagnostic = hint.iter().fold(Diagnostic::error(span, &text), Diagnostic::hint);
            Box::new(Message::new(&code.sources, &diagnostic))
        });
        let calls = own
            .into_iter()
            .map(|(name, span)| (name.to_owned(), Position::of(&code.sources, span)))
            .collect();
        let text = hint
            .filter(|_| at_source.is_none())
            .map_or_else(|| text.clone(), |hint| format!("{text}; {hint}"));
        Self { text, calls, output_closed, omitted_calls: trace.omitted, at_source }
    }
}

/// Shows the source line and the call stack. The alternate form, `{:#}`, is in a terminal's colours.
impl Display for RunError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Some(message) = &self.at_source else { return write!(f, "error: {}", self.text) };
        message.fmt(f)?;
        f.write_str("\n\ncall stack, innermost first:")?;
        for run in self.calls.chunk_by(|a, b| a == b) {
            write!(f, "\n  {} at {}", run[0].0, run[0].1)?;
            if run.len() > 1 {
                write!(f, " ({} times)", run.len())?;
            }
        }
        if self.omitted_calls > 0 {
            write!(f, "\n  ... and {} more", self.omitted_calls)
        } else {
            Ok(())
        }
    }
}
