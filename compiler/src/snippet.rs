//! Code from outside a model that is compiled as a method of it: a scenario's record, or a console's input.

use crate::{
    diagnostic::Diagnostic,
    source::{FileId, SourceFile, Span},
    syntax::{
        self,
        ast::{self, Block, Ident, Member, Primitive, Stmt, StmtKind, Type, TypeKind},
    },
};

/// A piece of code that sees all that the methods of the model's main file see.
#[derive(Clone, Debug)]
pub struct Snippet {
    /// The code.
    pub source: SourceFile,
    /// Whether it is an expression that gives a `double`, and not a series of statements.
    pub is_value: bool,
}

impl Snippet {
    /// The name of the [`Entry`](crate::program::Entry) of the snippet with this position.
    pub fn method_name(position: usize) -> String {
        format!("<code {}>", position + 1)
    }

    /// Whether a method has such a name.
    pub(crate) fn is_method(name: &str) -> bool {
        name.starts_with("<code ")
    }

    /// A file whose only member is that method.
    pub(crate) fn parse(&self, file: FileId, position: usize) -> (ast::File, Vec<Diagnostic>) {
        let (result, (stmts, diagnostics)) = if self.is_value {
            let (value, diagnostics) = syntax::parse_expression(file, &self.source);
            let returned = value.map(|it| Stmt { span: it.span, kind: StmtKind::Return(Some(it)) });
            (TypeKind::Primitive(Primitive::Double), (returned.into_iter().collect(), diagnostics))
        } else {
            (TypeKind::Void, syntax::parse_statements(file, &self.source))
        };
        let span = stmts.iter().map(|it: &Stmt| it.span).reduce(Span::to);
        let span = span.unwrap_or(Span { file, start: 0, end: 0 });
        let method = ast::Method {
            modifiers: ast::Modifiers { span, ..Default::default() },
            result: Type { kind: result, span },
            generator: false,
            name: Ident { name: Self::method_name(position), span },
            params: Vec::new(),
            throws: Vec::new(),
            body: Some(Block { stmts, span }),
            span,
        };
        // What is left of broken code would only give more errors.
        let is_sound = !diagnostics.iter().any(Diagnostic::is_error);
        let members = is_sound.then(|| Member::Method(method.into())).into_iter().collect();
        (ast::File { members, span, ..Default::default() }, diagnostics)
    }
}
