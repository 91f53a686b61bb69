//! The typed tree between the checker and the lowering.
//!
//! Every name is resolved and every conversion is spelt out. Statements are expressions of type void,
//! and the language's many forms are reduced to a few.
//!
//! A *generator* gives its values one by one, and everything after it runs once for each, up to the
//! nearest [`Kind::Exhaust`] around it.

use crate::{
    program::{Arithmetic, ClassId, FieldId, Pattern, Purpose, Relation, Ty, Unary},
    source::Span,
    symbols::MethodId,
    syntax::ast::Direction,
};

/// A variable of a function, or a temporary. The arguments are the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Local(pub u32);

/// A block that can be left early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Label(pub u32);

#[derive(Debug)]
pub(crate) struct Body {
    pub code: Expr,
    pub locals: u32,
    /// Runs of locals that must lie side by side, as the slots of a search do.
    pub slots: Vec<Vec<Local>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Expr {
    pub kind: Kind,
    pub ty: Ty,
    pub span: Span,
    pub generates: bool,
    /// Whether it may assign a local, so that an earlier operand must not be read in place.
    pub writes_locals: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Place {
    Local(Local),
    Static(FieldId),
    Field(Box<Expr>, FieldId),
    Element(Box<Expr>, Box<Expr>),
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Const(u64),
    Text(String),
    Get(Place),
    /// Gives the value that is assigned.
    Set(Place, Box<Expr>),
    Defer(Box<Expr>, FieldId, Option<Arithmetic>, Box<Expr>),
    /// Adds to the first or, with `true`, the second derivative of a field of an object.
    AddRate(Box<Expr>, FieldId, bool, Box<Expr>),
    /// The value, unless the host has set another for this field.
    Setting(FieldId, Box<Expr>),
    Unary(Unary, Box<Expr>),
    Binary(Arithmetic, Box<Expr>, Box<Expr>),
    Compare(Relation, Box<Expr>, Box<Expr>),
    Not(Box<Expr>),
    /// Of primitive values and strings.
    Concat(Vec<Expr>),
    /// With `true`, the class of the first argument chooses the code.
    Call(MethodId, Vec<Expr>, bool),
    New(ClassId),
    NewArray(Box<Expr>),
    Length(Box<Expr>),
    /// A checked cast to the expression's type.
    Cast(Box<Expr>),
    InstanceOf(Box<Expr>, ClassId),

    /// Gives the value of the last.
    Seq(Vec<Expr>),
    If(Box<Expr>, Box<Expr>, Box<Expr>),
    Loop(Box<Expr>),
    Block(Label, Box<Expr>),
    Break(Label),
    /// Goes to the arm with the value, or else to the one without, and falls through from there.
    Switch(Box<Expr>, Vec<(Option<u64>, Expr)>),
    Return(Box<Expr>),
    Yield(Box<Expr>),
    Throw(Box<Expr>),
    Try(Box<Expr>, Vec<(ClassId, Local, Expr)>),
    Finally(Box<Expr>, Box<Expr>),

    /// Runs a generator to its end.
    Exhaust(Box<Expr>),
    /// Generates the integers between two bounds, both included.
    Range(Box<Expr>, Box<Expr>),
    /// Generates once if the condition holds, else not at all.
    Guard(Box<Expr>),
    /// Generates what a call of a generator method yields.
    Iterate(Box<Expr>),
    /// Passes a generator's values on, but does not ask for more once the local is true.
    Until(Box<Expr>, Local),
    /// Generates once for each match.
    Search(Box<Search>),

    Root,
    /// The right side for the current match of the search at a site, which embeds or does not.
    Production(u32, bool, Box<Expr>),
    /// A step of the production at a site or, without one, of an instantiation.
    Produce(Option<u32>, Step),
    /// Adds a target to the relation whose question this is part of.
    Offer(Box<Expr>),
}

#[derive(Clone, Debug)]
pub(crate) enum Step {
    Node(Box<Expr>),
    Edge(Box<Expr>, Direction),
    Open,
    Close,
    Separate,
}

#[derive(Clone, Debug)]
pub(crate) struct Search {
    pub pattern: Pattern,
    /// Also the position of its slots in [`Body::slots`].
    pub site: u32,
    pub purpose: Purpose,
    /// A boolean is a test; anything else is just run.
    pub questions: Vec<Expr>,
}

impl Place {
    fn operands(&self) -> [Option<&Expr>; 2] {
        match self {
            Self::Local(_) | Self::Static(_) => [None, None],
            Self::Field(object, _) => [Some(object), None],
            Self::Element(array, index) => [Some(array), Some(index)],
        }
    }
}

impl Body {
    /// The locals that take a property of a matched node and are never read, as in `Cell(size, age)`.
    pub fn idle_bindings(&self) -> Vec<bool> {
        fn note(expr: &Expr, is_matched: &[bool], bound: &mut [bool], read: &mut [bool]) {
            match &expr.kind {
                Kind::Get(Place::Local(local)) | Kind::Until(_, local) => {
                    read[local.0 as usize] = true
                }
                Kind::Set(Place::Local(local), value) => {
                    let is_binding = matches!(&value.kind, Kind::Get(Place::Field(node, _))
                        if matches!(node.kind, Kind::Get(Place::Local(node)) if is_matched[node.0 as usize]));
                    (if is_binding { &mut *bound } else { &mut *read })[local.0 as usize] = true;
                }
                _ => {}
            }
            expr.kind.for_each_child(|child| note(child, is_matched, bound, read));
        }
        let [mut is_matched, mut bound, mut read] =
            [(); 3].map(|()| vec![false; self.locals as usize]);
        self.slots.iter().flatten().for_each(|local| is_matched[local.0 as usize] = true);
        note(&self.code, &is_matched, &mut bound, &mut read);
        // A search reads its slots without an expression that says so.
        (0..bound.len()).map(|local| bound[local] && !read[local] && !is_matched[local]).collect()
    }
}

impl Kind {
    pub fn for_each_child(&self, mut visit: impl FnMut(&Expr)) {
        match self {
            Self::Const(_) | Self::Text(_) | Self::New(_) | Self::Break(_) | Self::Root => {}
            Self::Produce(_, Step::Open | Step::Close | Step::Separate) => {}
            Self::Get(place) => place.operands().into_iter().flatten().for_each(visit),
            Self::Set(place, value) => {
                place.operands().into_iter().flatten().chain([&**value]).for_each(visit)
            }
            Self::Setting(_, a)
            | Self::Unary(_, a)
            | Self::Not(a)
            | Self::NewArray(a)
            | Self::Length(a)
            | Self::Cast(a)
            | Self::InstanceOf(a, _)
            | Self::Loop(a)
            | Self::Block(_, a)
            | Self::Return(a)
            | Self::Yield(a)
            | Self::Throw(a)
            | Self::Exhaust(a)
            | Self::Guard(a)
            | Self::Iterate(a)
            | Self::Until(a, _)
            | Self::Production(_, _, a)
            | Self::Produce(_, Step::Node(a) | Step::Edge(a, _))
            | Self::Offer(a) => visit(a),
            Self::Defer(a, _, _, b)
            | Self::AddRate(a, _, _, b)
            | Self::Binary(_, a, b)
            | Self::Compare(_, a, b)
            | Self::Finally(a, b)
            | Self::Range(a, b) => [a, b].into_iter().for_each(|it| visit(it)),
            Self::If(a, b, c) => [a, b, c].into_iter().for_each(|it| visit(it)),
            Self::Concat(all) | Self::Call(_, all, _) | Self::Seq(all) => {
                all.iter().for_each(visit)
            }
            Self::Switch(value, arms) => {
                arms.iter().map(|arm| &arm.1).chain([&**value]).for_each(visit)
            }
            Self::Try(body, catches) => {
                catches.iter().map(|it| &it.2).chain([&**body]).for_each(visit)
            }
            Self::Search(search) => search.questions.iter().for_each(visit),
        }
    }
}

impl Expr {
    pub fn new(kind: Kind, ty: Ty, span: Span) -> Self {
        let mut generates =
            matches!(kind, Kind::Range(..) | Kind::Guard(_) | Kind::Iterate(_) | Kind::Search(_));
        let mut writes_locals = matches!(kind, Kind::Set(Place::Local(_), _) | Kind::Search(_));
        kind.for_each_child(|child| {
            generates |= child.generates;
            writes_locals |= child.writes_locals;
        });
        generates &= !matches!(kind, Kind::Exhaust(_));
        Self { kind, ty, span, generates, writes_locals }
    }

    pub fn statement(kind: Kind, span: Span) -> Self {
        Self::new(kind, Ty::Void, span)
    }

    pub fn constant(value: u64, ty: Ty, span: Span) -> Self {
        Self::new(Kind::Const(value), ty, span)
    }

    pub fn int(value: i32, span: Span) -> Self {
        Self::constant(value as u64, Ty::Int, span)
    }

    pub fn boolean(value: bool, span: Span) -> Self {
        Self::constant(value.into(), Ty::Boolean, span)
    }

    /// A number of any numeric type. An infinity stands for the extreme of an integral one.
    pub fn number(value: f64, ty: Ty, span: Span) -> Self {
        Self::constant(value.to_bits(), Ty::Double, span).cast_number(ty)
    }

    pub fn nothing(span: Span) -> Self {
        Self::statement(Kind::Seq(Vec::new()), span)
    }

    pub fn error(span: Span) -> Self {
        Self::constant(0, Ty::Error, span)
    }

    pub fn get(local: Local, ty: Ty, span: Span) -> Self {
        Self::new(Kind::Get(Place::Local(local)), ty, span)
    }

    pub fn leave(label: Label, span: Span) -> Self {
        Self::statement(Kind::Break(label), span)
    }

    pub fn seq(parts: Vec<Expr>, span: Span) -> Self {
        let ty = parts.last().map_or(Ty::Void, |last| last.ty);
        Self::new(Kind::Seq(parts), ty, span)
    }

    pub fn block(parts: Vec<Expr>, span: Span) -> Self {
        Self::statement(Kind::Seq(parts), span)
    }

    /// The same value, taken to be of another type that needs no conversion.
    pub fn retyped(self, ty: Ty) -> Self {
        match self.kind {
            // These take their meaning from their type.
            Kind::Cast(_) | Kind::NewArray(_) => {
                let span = self.span;
                Self::new(Kind::Seq(vec![self]), ty, span)
            }
            _ => Self { ty, ..self },
        }
    }

    /// A cast between numeric types.
    pub fn cast_number(self, to: Ty) -> Self {
        let steps = Unary::conversion(self.ty, to);
        steps.fold(self, |value, step| value.unary(step, to)).retyped(to)
    }

    pub fn unary(self, op: Unary, ty: Ty) -> Self {
        let span = self.span;
        match self.kind {
            Kind::Const(value) => Self::constant(op.apply(value), ty, span),
            _ => Self::new(Kind::Unary(op, self.into()), ty, span),
        }
    }

    pub fn binary(self, op: Arithmetic, other: Self, ty: Ty, span: Span) -> Self {
        match (&self.kind, &other.kind) {
            (&Kind::Const(a), &Kind::Const(b)) if b != 0 || !op.divides_integers() => {
                Self::constant(op.apply(a, b), ty, span)
            }
            _ => Self::new(Kind::Binary(op, self.into(), other.into()), ty, span),
        }
    }

    pub fn compare(self, relation: Relation, other: Self) -> Self {
        let span = self.span;
        Self::new(Kind::Compare(relation, self.into(), other.into()), Ty::Boolean, span)
    }

    pub fn not(self) -> Self {
        let span = self.span;
        Self::new(Kind::Not(self.into()), Ty::Boolean, span)
    }

    pub fn select(self, then: Self, otherwise: Self, ty: Ty) -> Self {
        let span = self.span;
        Self::new(Kind::If(self.into(), then.into(), otherwise.into()), ty, span)
    }

    pub fn and(self, other: Self) -> Self {
        let otherwise = Self::boolean(false, self.span);
        self.select(other, otherwise, Ty::Boolean)
    }

    /// Runs `action` if this condition holds.
    pub fn then(self, action: Self) -> Self {
        let otherwise = Self::nothing(self.span);
        self.select(action, otherwise, Ty::Void)
    }

    pub fn store(self, place: Place) -> Self {
        let (ty, span) = (self.ty, self.span);
        Self::new(Kind::Set(place, self.into()), ty, span)
    }

    pub fn store_in(self, local: Local) -> Self {
        self.store(Place::Local(local))
    }

    pub fn field(self, field: FieldId, ty: Ty) -> Self {
        let span = self.span;
        Self::new(Kind::Get(Place::Field(self.into(), field)), ty, span)
    }

    pub fn guard(self) -> Self {
        let span = self.span;
        Self::statement(Kind::Guard(self.into()), span)
    }

    /// As a statement: run once for each value, if it generates.
    pub fn exhaust(self) -> Self {
        let span = self.span;
        if self.generates { Self::statement(Kind::Exhaust(self.into()), span) } else { self }
    }

    pub fn labelled(self, label: Label) -> Self {
        let span = self.span;
        Self::statement(Kind::Block(label, self.into()), span)
    }

    pub fn at(self, span: Span) -> Self {
        Self { span, ..self }
    }
}
