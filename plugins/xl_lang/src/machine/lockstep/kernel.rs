//! The body of a rule in the form that runs for many matches at once.

use core::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use xl_compiler::program::{Arithmetic, ClassId, FieldId, Reg, Relation, Unary};
use xl_graph::dynamic::Field;

use super::cost::Price;

/// A register of a kernel, which has a value for each match.
pub(super) type Row = usize;
/// A position among the nodes of a match, as its event lists them.
pub(super) type Member = usize;

/// A rule whose matches cannot affect each other, with all that it calls put in place.
///
/// It only computes. Its effects are collected, and then applied in the order of the matches.
#[derive(Default)]
pub(crate) struct Kernel {
    pub(super) steps: Vec<Step>,
    pub(super) rows: usize,
    /// The rows that no step writes, and that are the same for all matches.
    pub(super) inputs: Vec<(Row, Input)>,
    /// The rows that begin with a node of the match, and with a property of one.
    pub(super) members: Vec<(Row, Member)>,
    pub(super) properties: Vec<(Row, Member, Field)>,
    /// In the order in which one match may have them.
    pub(super) effects: Vec<Effect>,
    /// The classes that must have been initialised.
    pub(super) classes: Vec<ClassId>,
    /// How deep its calls were nested.
    pub(super) depth: usize,
    /// For each step and for the end, that of the steps before it.
    pub(super) prices: Vec<Price>,
    /// The [work](super::cost::Cost::work) of a block when it last paid, or zero.
    pub(super) work: AtomicU64,
    /// How many chances to run are yet to be passed over, since it has not paid.
    pub(super) rest: AtomicU32,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Input {
    Constant(u64),
    Frame(Reg),
    Static(usize),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Effect {
    /// Without a member, of a field of the model.
    Rate {
        member: Option<Member>,
        field: FieldId,
        second: bool,
    },
    Defer {
        member: Member,
        field: FieldId,
        op: Option<Arithmetic>,
    },
    /// Of the rule's only node.
    Set {
        field: FieldId,
    },
}

#[derive(Clone, Copy)]
pub(super) enum Operands {
    Integers,
    Floats,
    Doubles,
}

#[derive(Clone, Copy)]
#[repr(u8)]
pub(super) enum Step {
    Copy {
        dst: Row,
        src: Row,
    },
    Unary {
        op: Unary,
        dst: Row,
        src: Row,
    },
    Binary {
        op: Arithmetic,
        dst: Row,
        a: Row,
        b: Row,
    },
    Root {
        dst: Row,
        src: Row,
    },
    Magnitude {
        dst: Row,
        src: Row,
    },
    /// One that is done match by match.
    Singly {
        op: Single,
        dst: Row,
        a: Row,
        b: Row,
    },
    /// A target beyond the last step ends the match.
    Jump {
        target: usize,
    },
    Branch {
        relation: Relation,
        operands: Operands,
        a: Row,
        b: Row,
        target: usize,
    },
    /// Spends fuel, where the interpreter would.
    Spend,
    /// Gives up if a value is zero, which to the interpreter is an error.
    Require {
        src: Row,
    },
    /// Gives up if a double is not finite.
    RequireFinite {
        src: Row,
    },
    /// Notes the value for an effect.
    Cause {
        effect: usize,
        src: Row,
    },
}

#[derive(Clone, Copy)]
pub(super) enum Single {
    Arithmetic(Arithmetic),
    Real(fn(f64) -> f64),
    Property(Field),
    /// A field of an object, or an element of an array.
    Slot,
    Length,
    /// The number of the function that a receiver has for a selector.
    Method(u32),
    IsInstance(ClassId),
    Cast(ClassId),
}

impl Step {
    pub fn reads(&self, row: Row) -> bool {
        match *self {
            Self::Jump { .. } | Self::Spend => false,
            Self::Binary { a, b, .. } | Self::Singly { a, b, .. } | Self::Branch { a, b, .. } => {
                a == row || b == row
            }
            Self::Copy { src, .. }
            | Self::Unary { src, .. }
            | Self::Root { src, .. }
            | Self::Magnitude { src, .. }
            | Self::Require { src }
            | Self::RequireFinite { src }
            | Self::Cause { src, .. } => src == row,
        }
    }

    pub fn target(&self) -> Option<usize> {
        match *self {
            Self::Jump { target } | Self::Branch { target, .. } => Some(target),
            _ => None,
        }
    }
}

impl Kernel {
    /// How many matches to list at once, so that threads have enough to share.
    pub(in crate::machine) const MATCHES: usize = 8192;

    /// Whether it has paid so far.
    #[inline]
    pub(in crate::machine) fn is_wanted(&self) -> bool {
        self.rest.load(Relaxed) == 0 && self.work.load(Relaxed) > 0
    }

    pub(super) fn loops(&self) -> impl Iterator<Item = &[Step]> {
        self.steps.iter().enumerate().filter_map(|(at, step)| self.steps.get(step.target()?..at))
    }
}
