//! Statements. Loop headers and cases are shared with productions.

use super::{Class, Expr, Ident, Modifiers, Param, RuleBlock, Type, Variables};
use crate::source::Span;

/// `{ statements }`
#[derive(Clone, Debug)]
pub struct Block {
    pub stmts: Vec<Stmt>,
    pub span: Span,
}

/// A statement.
#[derive(Clone, Debug)]
pub struct Stmt {
    pub kind: StmtKind,
    pub span: Span,
}

/// The forms of a [`Stmt`].
#[derive(Clone, Debug)]
pub enum StmtKind {
    Empty,
    Block(Block),
    Rules(RuleBlock),
    Variables(Variables),
    Class(Box<Class>),
    /// Any expression; the parser does not ask that it has an effect.
    Expr(Expr),
    /// `this(args);`
    ThisCall(Vec<Expr>),
    /// `super(args);` or `outer.super(args);`
    SuperCall {
        outer: Option<Expr>,
        args: Vec<Expr>,
    },
    If {
        condition: Expr,
        then: Box<Stmt>,
        otherwise: Option<Box<Stmt>>,
    },
    While {
        condition: Expr,
        body: Box<Stmt>,
    },
    Do {
        body: Box<Stmt>,
        condition: Expr,
    },
    For {
        header: Box<ForHeader>,
        body: Box<Stmt>,
    },
    Switch {
        value: Expr,
        cases: Vec<Case<Stmt>>,
    },
    Labeled {
        label: Ident,
        body: Box<Stmt>,
    },
    Break(Option<Ident>),
    Continue(Option<Ident>),
    Return(Option<Expr>),
    Yield(Option<Expr>),
    Throw(Expr),
    Try {
        body: Block,
        catches: Vec<Catch>,
        finally: Option<Block>,
    },
    Synchronized {
        lock: Expr,
        body: Block,
    },
    Assert {
        condition: Expr,
        message: Option<Expr>,
    },
}

/// What stands in the parentheses of a `for`.
#[derive(Clone, Debug)]
pub enum ForHeader {
    /// `init; condition; update`, where `init` holds one declaration or expression statements.
    Classic { init: Vec<Stmt>, condition: Option<Expr>, update: Vec<Expr> },
    /// `T x : source`, or `x : source` without a type.
    Each { modifiers: Modifiers, ty: Option<Type>, name: Ident, source: Expr },
    /// `source` alone, such as `apply(3)`, `1:n` or a query.
    Generator(Expr),
}

/// One label of a `switch` and what follows it up to the next. `default` has no value.
#[derive(Clone, Debug)]
pub struct Case<T> {
    pub value: Option<Expr>,
    pub body: Vec<T>,
    /// The label alone.
    pub span: Span,
}

/// `catch (param) { body }`
#[derive(Clone, Debug)]
pub struct Catch {
    pub param: Param,
    pub body: Block,
    pub span: Span,
}
