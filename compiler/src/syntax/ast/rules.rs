//! Rules, patterns and productions.

use super::{Block, Case, Expr, ForHeader, Ident, Path, Stmt, Type};
use crate::source::Span;

/// `[ rules ]`
#[derive(Clone, Debug)]
pub struct RuleBlock {
    pub items: Vec<RuleItem>,
    pub span: Span,
}

/// A part of a [`RuleBlock`].
#[derive(Clone, Debug)]
pub enum RuleItem {
    Rule(Box<Rule>),
    /// `{ statements }`, whose variables stay in scope for the rules after it.
    Code(Block),
    Nested(RuleBlock),
}

/// A pattern, an arrow and what is done for each match.
#[derive(Clone, Debug)]
pub struct Rule {
    pub pattern: Pattern,
    pub body: RuleBody,
    pub span: Span,
}

/// A rule's arrow and right side.
#[derive(Clone, Debug)]
pub enum RuleBody {
    /// `==>`
    Replace(Production),
    /// `==>>`
    Rewrite(Production),
    /// `::>`
    Execute(Stmt),
}

/// A left side or a query, in the order of the text. A blank between nodes leaves no item.
#[derive(Clone, Debug)]
pub struct Pattern {
    pub items: Vec<PatternItem>,
    pub span: Span,
}

/// A part of a [`Pattern`].
#[derive(Clone, Debug)]
pub struct PatternItem {
    pub kind: PatternItemKind,
    pub span: Span,
}

/// The forms of a [`PatternItem`].
#[derive(Clone, Debug)]
pub enum PatternItemKind {
    Node(NodePattern),
    Edge(Edge),
    /// `[ p ]`
    Branch(Vec<PatternItem>),
    /// `(* p *)`
    Context(Vec<PatternItem>),
    /// `(condition)`; the comma before it is an item of its own.
    Condition(Expr),
    Comma,
    Closure(Box<Closure>),
    /// `(: p)` is `single`, `(? p)` is `optional` and `(?: p)` is both.
    Group {
        single: bool,
        optional: bool,
        items: Vec<PatternItem>,
    },
    /// `(& p)`
    Late(Vec<PatternItem>),
}

/// `label:P & Q & (condition) |a`: all of the tests apply to one node.
#[derive(Clone, Debug)]
pub struct NodePattern {
    pub label: Option<Ident>,
    /// There is at least one.
    pub tests: Vec<NodeTest>,
    /// The labels after `|`, whose nodes this one may coincide with.
    pub may_equal: Vec<Ident>,
}

/// One of the tests of a [`NodePattern`].
#[derive(Clone, Debug)]
pub struct NodeTest {
    pub kind: NodeTestKind,
    pub span: Span,
}

/// The forms of a [`NodeTest`]. An argument is `None` where it is `.` or left out.
#[derive(Clone, Debug)]
pub enum NodeTestKind {
    /// `.`
    Any,
    /// `^`
    Root,
    /// A type, a variable or a method: `A`, `a.b.C(x, ., 1)`.
    Named { name: Path, args: Option<Vec<Option<Expr>>> },
    /// A primitive or array type: `int`, `int(x)`, `float[]`.
    Type { ty: Type, args: Option<Vec<Option<Expr>>> },
    /// A literal, `this` or a backquoted expression.
    Value(Expr),
    /// `(condition)` after `&`
    Condition(Expr),
}

/// `(items){min,max} : (stop)`; `*`, `+` and `?` are given as their bounds.
#[derive(Clone, Debug)]
pub struct Closure {
    pub items: Vec<PatternItem>,
    pub min: Expr,
    /// `None` is unbounded. `{n}` repeats `min` here.
    pub max: Option<Expr>,
    pub stop: Option<Vec<PatternItem>>,
}

/// A written edge of a pattern or a production.
#[derive(Clone, Debug)]
pub struct Edge {
    pub kind: EdgeKind,
    pub direction: Direction,
    /// The `e` of `e:-->` or `e:-relation->`.
    pub label: Option<Ident>,
    pub span: Span,
}

/// Which edges an [`Edge`] stands for.
#[derive(Clone, Debug)]
pub enum EdgeKind {
    Successor,
    Branch,
    Refinement,
    Any,
    /// The `e` of `-e->`: a mask, a node, a relation's name or a call with its further arguments.
    Given(Box<Expr>),
}

/// Which way an [`Edge`] points, in the order of the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    Forward,
    Backward,
    Either,
    Both,
}

/// A right side, in the order of the text. A blank between nodes leaves no item.
#[derive(Clone, Debug)]
pub struct Production {
    pub items: Vec<ProductionItem>,
    pub span: Span,
}

/// A part of a [`Production`].
#[derive(Clone, Debug)]
pub struct ProductionItem {
    pub kind: ProductionItemKind,
    pub span: Span,
}

/// The forms of a [`ProductionItem`].
#[derive(Clone, Debug)]
pub enum ProductionItemKind {
    /// `F`, `x:F(1)` or `F(1).(f()).g()`. The name or call at the far left may be a type.
    Node {
        label: Option<Ident>,
        value: Expr,
    },
    /// `^`
    Root {
        label: Option<Ident>,
    },
    Edge(Edge),
    /// `[ items ]`
    Branch(Vec<ProductionItem>),
    Comma,
    /// `{ statements }`, whose variables stay in scope for the items after it.
    Code(Block),
    If {
        condition: Expr,
        then: Vec<ProductionItem>,
        otherwise: Option<Vec<ProductionItem>>,
    },
    For {
        header: Box<ForHeader>,
        body: Vec<ProductionItem>,
    },
    While {
        condition: Expr,
        body: Vec<ProductionItem>,
    },
    Do {
        body: Vec<ProductionItem>,
        condition: Expr,
    },
    Switch {
        value: Expr,
        cases: Vec<Case<ProductionItem>>,
    },
    Break,
    Continue,
}
