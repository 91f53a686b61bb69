//! Code from outside a model that runs as part of it.

use xl_compiler::source::{Dialect, SourceFile};

/// An expression or some statements, such as a scenario's record or a line from a console.
///
/// [`Script::with_snippets`](crate::Script::with_snippets) compiles it. It sees what a method of the model sees.
#[derive(Clone, Debug)]
pub struct Snippet(pub(crate) xl_compiler::Snippet);

impl Snippet {
    /// An expression that gives a number. Messages call it `name`.
    pub fn value(name: &str, expression: &str) -> Self {
        Self(xl_compiler::Snippet {
            source: SourceFile::new(name, expression, Dialect::Rgg),
            is_value: true,
        })
    }

    /// Statements and rule blocks. Messages call them `name`.
    pub fn statements(name: &str, code: &str) -> Self {
        Self(xl_compiler::Snippet { is_value: false, ..Self::value(name, code).0 })
    }

    /// Equal snippets may stand at different places of their files, after different white space.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        let (own, theirs) = (&self.0.source.text, &other.0.source.text);
        self.0.is_value == other.0.is_value && (own == theirs || own.trim() == theirs.trim())
    }
}
