//! Files and declarations.

use super::{Block, Expr, Ident, Path, Production, Type};
use crate::source::Span;

/// A source file. Outside the `Rgg` dialect its members are all classes.
#[derive(Clone, Debug, Default)]
pub struct File {
    pub package: Option<Path>,
    pub imports: Vec<Import>,
    pub members: Vec<Member>,
    pub span: Span,
}

/// `import [static] path[.*];`
#[derive(Clone, Debug)]
pub struct Import {
    pub is_static: bool,
    pub path: Path,
    pub wildcard: bool,
    pub span: Span,
}

/// A declaration in a class or a file.
#[derive(Clone, Debug)]
pub enum Member {
    Class(Box<Class>),
    Field(Variables),
    Method(Box<Method>),
    /// Its `name` is the class's and its `result` is void.
    Constructor(Box<Method>),
    /// `{ ... }` or `static { ... }`
    Initializer {
        is_static: bool,
        body: Block,
    },
}

/// What stands before a declaration.
#[derive(Clone, Debug, Default)]
pub struct Modifiers {
    /// The text of a `/** ... */` comment, without its margin of stars.
    pub doc: Option<String>,
    pub annotations: Vec<Annotation>,
    /// One bit for each [`Modifier`] written.
    pub bits: u16,
    pub span: Span,
}

impl Modifiers {
    /// Whether the keyword was written. `const` does not set `Static` or `Final`.
    pub fn has(&self, modifier: Modifier) -> bool {
        self.bits & modifier.bit() != 0
    }
}

/// A keyword among [`Modifiers`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Modifier {
    Public,
    Protected,
    Private,
    Static,
    Final,
    Abstract,
    Native,
    Synchronized,
    Transient,
    Volatile,
    Strictfp,
    Const,
    Global,
}

impl Modifier {
    /// Its bit in [`Modifiers::bits`].
    pub const fn bit(self) -> u16 {
        1 << self as u16
    }
}

/// `@Name(key = value, ...)`. A lone value gets the key `value`.
#[derive(Clone, Debug)]
pub struct Annotation {
    pub name: Path,
    pub args: Vec<(Ident, Expr)>,
    pub span: Span,
}

/// A class, an interface or a module.
#[derive(Clone, Debug)]
pub struct Class {
    pub modifiers: Modifiers,
    pub kind: ClassKind,
    pub name: Ident,
    /// Always `None` for an interface, whose bases are in `implements`.
    pub extends: Option<Type>,
    pub implements: Vec<Type>,
    pub members: Vec<Member>,
    pub span: Span,
}

/// The keyword of a [`Class`].
#[derive(Clone, Debug)]
pub enum ClassKind {
    Class,
    Interface,
    Module(Module),
}

/// The parts of `module A(params) extends B(base_args).(base_calls) ==> instantiation;`.
#[derive(Clone, Debug, Default)]
pub struct Module {
    pub params: Vec<ModuleParam>,
    pub base_args: Option<Vec<Expr>>,
    pub base_calls: Vec<Expr>,
    pub instantiation: Option<Production>,
}

/// `float x`, or `super.x`, which has no type.
#[derive(Clone, Debug)]
pub struct ModuleParam {
    pub modifiers: Modifiers,
    pub ty: Option<Type>,
    pub name: Ident,
    pub span: Span,
}

/// A method or a constructor.
#[derive(Clone, Debug)]
pub struct Method {
    pub modifiers: Modifiers,
    pub result: Type,
    /// Whether it was declared `T* f()`.
    pub generator: bool,
    /// For an operator `operator+`, `operator[]`, `operator()`, `operator in` and so on.
    pub name: Ident,
    pub params: Vec<Param>,
    pub throws: Vec<Type>,
    /// A body `[ rules ]` is a block that holds one rule statement.
    pub body: Option<Block>,
    pub span: Span,
}

/// A parameter of a method, a functor or a `catch`.
#[derive(Clone, Debug)]
pub struct Param {
    pub modifiers: Modifiers,
    /// For `T... x` this is already the array type.
    pub ty: Type,
    pub varargs: bool,
    pub name: Ident,
    pub span: Span,
}

/// `int a = 1, b[];` as fields or as local variables.
#[derive(Clone, Debug)]
pub struct Variables {
    pub modifiers: Modifiers,
    pub declarators: Vec<Declarator>,
    pub span: Span,
}

/// One of several [`Variables`], with its whole type.
#[derive(Clone, Debug)]
pub struct Declarator {
    pub ty: Type,
    pub name: Ident,
    pub init: Option<Expr>,
    pub span: Span,
}
