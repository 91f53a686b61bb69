//! The syntax tree. It records what was written, and does not know what any name means.
#![allow(missing_docs, reason = "each type has a line; plain fields and variants name themselves")]

mod expressions;
mod items;
mod rules;
mod statements;

pub use expressions::*;
pub use items::*;
pub use rules::*;
pub use statements::*;

use crate::source::Span;

/// A name where it was written.
#[derive(Clone, Debug)]
pub struct Ident {
    pub name: String,
    pub span: Span,
}

/// One or more names joined by dots.
#[derive(Clone, Debug)]
pub struct Path {
    pub segments: Vec<Ident>,
    pub span: Span,
}

impl std::fmt::Display for Path {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        for (index, segment) in self.segments.iter().enumerate() {
            write!(f, "{}{}", if index == 0 { "" } else { "." }, segment.name)?;
        }
        Ok(())
    }
}

/// A type as written. Brackets after a declared name (`int a[]`) are folded into it.
#[derive(Clone, Debug)]
pub struct Type {
    pub kind: TypeKind,
    pub span: Span,
}

/// The forms of a [`Type`].
#[derive(Clone, Debug)]
pub enum TypeKind {
    Void,
    Primitive(Primitive),
    Named(Path),
    Array(Box<Type>),
}

/// Java's primitive types.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Primitive {
    Boolean,
    Byte,
    Short,
    Char,
    Int,
    Long,
    Float,
    Double,
}
