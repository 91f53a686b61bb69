//! Words: the right sides of rules in Rust.
//!
//! | Rust | XL | Meaning |
//! |---|---|---|
//! | a component | `Leaf(1)` | a new node |
//! | [`node`]`((a, b))` | a module that extends another | a new node of several components |
//! | an `Entity` | `x` | a node that exists, or that [`Rewrite::create`](crate::Rewrite::create) made |
//! | `(a, b, c)`, `[a; n]`, `Vec` | `A B C` | joined by successor edges |
//! | `()`, `Option` | `if (..) (..)` | nothing, or perhaps something |
//! | [`branch`]`(w)` | `[ w ]` | a side axis |
//! | [`edge`]`(kinds)` | `-e->` | the edge to the next node |
//! | [`apart`]`(w)` | `, w` | a part that is not joined to the rest |
//! | [`cut`]`()` | `cut` | what hung from the match is shed |

use bevy_ecs::{entity::EntityAllocator, prelude::*};

use crate::{
    EdgeKinds,
    changes::{Changes, Direction, Production},
};

/// Something that a rule can put into a graph. See the [module](self) for what is one.
///
/// `Marker` only keeps the implementations apart, and is always inferred.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot stand on the right side of a rule",
    note = "use a component, an `Entity`, `branch(..)`, `node(..)`, or a tuple, array, `Vec` or `Option` of these"
)]
pub trait Word<Marker> {
    /// Appends the word.
    fn write(self, writer: &mut Writer);
}

/// What a [`Word`] is written to.
pub struct Writer<'a> {
    pub(crate) production: &'a mut Production,
    pub(crate) changes: &'a mut Changes,
    pub(crate) entities: &'a EntityAllocator,
}

/// A new node that is made of several components. Its type is named after the first.
pub fn node<B: Bundle>(bundle: B) -> impl Word<()> {
    Piece(|writer: &mut Writer| {
        let entity = writer.entities.alloc();
        writer.changes.batches.push(entity, bundle);
        writer.production.node(entity);
    })
}

/// A side axis, which hangs from the node before it by a branch edge.
pub fn branch<Marker>(word: impl Word<Marker>) -> impl Word<()> {
    Piece(|writer: &mut Writer| {
        writer.production.open_branch();
        word.write(writer);
        writer.production.close_branch();
    })
}

/// Joins the nodes before and after it by an edge of these kinds, in place of the usual one.
pub fn edge(kinds: EdgeKinds) -> impl Word<()> {
    Piece(move |writer: &mut Writer| writer.production.edge(kinds, Direction::Forward))
}

/// A part that is not joined to what comes before it, and takes no part in the embedding.
pub fn apart<Marker>(word: impl Word<Marker>) -> impl Word<()> {
    Piece(|writer: &mut Writer| {
        writer.production.open_branch();
        writer.production.separate();
        word.write(writer);
        writer.production.close_branch();
    })
}

/// Sheds what hung from the replaced node, in place of handing it to the replacement.
pub fn cut() -> impl Word<()> {
    Piece(|writer: &mut Writer| writer.production.carry_outgoing(EdgeKinds::NONE))
}

struct Piece<F>(F);

impl<F: FnOnce(&mut Writer)> Word<()> for Piece<F> {
    #[inline]
    fn write(self, writer: &mut Writer) {
        self.0(writer);
    }
}

#[doc(hidden)]
pub enum IsComponent {}

impl<C: Component> Word<IsComponent> for C {
    #[inline]
    fn write(self, writer: &mut Writer) {
        node(self).write(writer);
    }
}

impl Word<()> for Entity {
    fn write(self, writer: &mut Writer) {
        writer.production.node(self);
    }
}

impl Word<()> for () {
    fn write(self, _: &mut Writer) {}
}

impl<Marker, W: Word<Marker>> Word<(Marker,)> for Option<W> {
    fn write(self, writer: &mut Writer) {
        self.into_iter().for_each(|word| word.write(writer));
    }
}

impl<Marker, W: Word<Marker>> Word<(Marker,)> for Vec<W> {
    fn write(self, writer: &mut Writer) {
        self.into_iter().for_each(|word| word.write(writer));
    }
}

impl<Marker, W: Word<Marker>, const N: usize> Word<(Marker,)> for [W; N] {
    fn write(self, writer: &mut Writer) {
        self.into_iter().for_each(|word| word.write(writer));
    }
}

macro_rules! tuples {
    () => {};
    ($word:ident $marker:ident $($words:ident $markers:ident)*) => {
        impl<$marker, $($markers,)* $word: Word<$marker>, $($words: Word<$markers>),*>
            Word<($marker, $($markers),*)> for ($word, $($words),*)
        {
            #[inline]
            #[expect(non_snake_case, reason = "the values are named after their types")]
            fn write(self, writer: &mut Writer) {
                let ($word, $($words),*) = self;
                $word.write(writer);
                $($words.write(writer);)*
            }
        }
        tuples!($($words $markers)*);
    };
}

tuples!(W0 M0 W1 M1 W2 M2 W3 M3 W4 M4 W5 M5 W6 M6 W7 M7 W8 M8 W9 M9 W10 M10 W11 M11 W12 M12 W13 M13 W14 M14 W15 M15);
