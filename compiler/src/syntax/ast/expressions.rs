//! Expressions.

use super::{Annotation, Ident, Member, Param, Pattern, Type, Variables};
use crate::source::Span;

/// An expression.
#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

/// The forms of an [`Expr`].
#[derive(Clone, Debug)]
pub enum ExprKind {
    Literal(Literal),
    /// A simple name, `$` included. `a.b.c` is two fields of a name, whatever `a` is.
    Name(Ident),
    /// `this`, or `Outer.this`
    This(Option<Box<Type>>),
    /// `super` or `Outer.super`, only as the target of a field or a call.
    Super(Option<Box<Type>>),
    /// `T.class`
    ClassLiteral(Box<Type>),
    /// `(e)` or `` `e` ``
    Paren(Box<Expr>),
    /// `(int i = 1:5, i * i)`: its value is the last part's, which is an expression.
    List(Vec<ListPart>),
    Field {
        target: Box<Expr>,
        name: Ident,
    },
    /// `name(args)` or `target.name(args)`
    Call {
        target: Option<Box<Expr>>,
        name: Ident,
        args: Vec<Expr>,
    },
    /// `callee(args)` where the callee is no name, as in `t[0](2)`.
    Invoke {
        callee: Box<Expr>,
        args: Vec<Expr>,
    },
    /// `a[i]`, `a[i, j]`, or the property `node[name]`
    Index {
        target: Box<Expr>,
        indices: Vec<Expr>,
    },
    /// `a[:]`
    Elements(Box<Expr>),
    /// `target.(body)`
    With {
        target: Box<Expr>,
        body: Vec<ListPart>,
    },
    New(Box<New>),
    /// `new int[2][3][]` or `new int[] {1}`: `ty` is the whole array type, `init` an `ArrayInit`.
    NewArray {
        ty: Box<Type>,
        lengths: Vec<Expr>,
        init: Option<Box<Expr>>,
    },
    /// `{a, b}`, only as an initial value or in an annotation.
    ArrayInit(Vec<Expr>),
    /// Only as a value in another annotation.
    Annotation(Box<Annotation>),
    Unary {
        op: UnaryOp,
        operand: Box<Expr>,
    },
    Binary {
        op: BinaryOp,
        left: Box<Expr>,
        right: Box<Expr>,
    },
    /// `=`, or with an `op` `+=`; when `deferred`, `:=` or `:+=`.
    Assign {
        op: Option<BinaryOp>,
        deferred: bool,
        target: Box<Expr>,
        value: Box<Expr>,
    },
    /// `:'=` of order 1, or `:''=` of order 2.
    Rate {
        order: u8,
        target: Box<Expr>,
        value: Box<Expr>,
    },
    Conditional {
        condition: Box<Expr>,
        then: Box<Expr>,
        otherwise: Box<Expr>,
    },
    Cast {
        ty: Box<Type>,
        operand: Box<Expr>,
    },
    InstanceOf {
        operand: Box<Expr>,
        ty: Box<Type>,
    },
    /// `from : to`
    Range {
        from: Box<Expr>,
        to: Box<Expr>,
    },
    /// `value :: condition`
    Guard {
        value: Box<Expr>,
        condition: Box<Expr>,
    },
    Functor(Box<Functor>),
    /// `(* pattern *)`
    Query(Pattern),
}

/// A decoded literal. The smallest int and long include their minus sign; no other number does.
#[derive(Clone, Debug, PartialEq)]
pub enum Literal {
    Null,
    Boolean(bool),
    Int(i32),
    Long(i64),
    Float(f32),
    Double(f64),
    Char(u16),
    String(String),
}

/// One of the parts between the commas of an expression list.
#[derive(Clone, Debug)]
pub enum ListPart {
    /// It has exactly one declarator.
    Variable(Variables),
    Expr(Expr),
}

/// `[outer.]new T(args) [{ body }]`
#[derive(Clone, Debug)]
pub struct New {
    pub outer: Option<Expr>,
    pub ty: Type,
    pub args: Vec<Expr>,
    pub body: Option<Vec<Member>>,
}

/// `float x => float x * x`, `void => double e` or `int n => int* e`
#[derive(Clone, Debug)]
pub struct Functor {
    pub param: Option<Param>,
    pub result: Type,
    pub generator: bool,
    pub body: Expr,
}

/// An operator with one operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOp {
    Plus,
    Neg,
    Not,
    BitNot,
    PreIncrement,
    PreDecrement,
    PostIncrement,
    PostDecrement,
}

impl UnaryOp {
    /// How it is written.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Plus => "+",
            Self::Neg => "-",
            Self::Not => "!",
            Self::BitNot => "~",
            Self::PreIncrement | Self::PostIncrement => "++",
            Self::PreDecrement | Self::PostDecrement => "--",
        }
    }
}

/// An operator with two operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Pow,
    Shl,
    Shr,
    UnsignedShr,
    Lt,
    Le,
    Gt,
    Ge,
    Eq,
    Ne,
    /// `<=>`
    Compare,
    In,
    BitAnd,
    BitOr,
    BitXor,
    And,
    Or,
    /// An edge's spelling such as `-->` or `<->`, which means something only where it is overloaded.
    Arrow(&'static str),
}

impl BinaryOp {
    /// How it is written.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Sub => "-",
            Self::Mul => "*",
            Self::Div => "/",
            Self::Rem => "%",
            Self::Pow => "**",
            Self::Shl => "<<",
            Self::Shr => ">>",
            Self::UnsignedShr => ">>>",
            Self::Lt => "<",
            Self::Le => "<=",
            Self::Gt => ">",
            Self::Ge => ">=",
            Self::Eq => "==",
            Self::Ne => "!=",
            Self::Compare => "<=>",
            Self::In => "in",
            Self::BitAnd => "&",
            Self::BitOr => "|",
            Self::BitXor => "^",
            Self::And => "&&",
            Self::Or => "||",
            Self::Arrow(symbol) => symbol,
        }
    }
}
