//! The kinds of an edge.

use core::ops::BitOr;

/// The set of kinds that one edge carries, or that a pattern accepts.
///
/// An ordered pair of nodes has at most one edge, which may be of several kinds at once.
/// The bits are those of XL. The low byte is one number, not eight flags.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct EdgeKinds(u32);

const NUMBER: u32 = 0xff;

impl EdgeKinds {
    /// No kind: there is no edge.
    pub const NONE: Self = Self(0);
    /// The target continues the axis of the source.
    pub const SUCCESSOR: Self = Self(0x100);
    /// The target begins a side axis.
    pub const BRANCH: Self = Self(0x200);
    /// The target is a part of the source on a finer scale.
    pub const REFINEMENT: Self = Self(0x1000);
    /// Successor or branch: the edges that make up a plant's body.
    pub const TREE: Self = Self(0x300);
    /// Every kind.
    pub const ANY: Self = Self(u32::MAX);

    /// One of the 15 kinds that are free for a model's own use; `EDGE_0` to `EDGE_14` in XL.
    ///
    /// # Panics
    /// If `index` is above 14. In a `const` that is a compile error.
    pub const fn user(index: u32) -> Self {
        assert!(index < 15, "there are 15 user-defined edge kinds, 0 to 14");
        Self(0x2_0000 << index)
    }

    /// The kinds that an XL edge mask stands for.
    pub const fn from_bits(bits: u32) -> Self {
        Self(bits)
    }

    /// The XL edge mask.
    pub const fn bits(self) -> u32 {
        self.0
    }

    /// Whether there is no kind.
    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// Whether an edge of these kinds is one that `mask` asks for.
    #[inline]
    pub const fn matches(self, mask: Self) -> bool {
        !self.within(mask).is_empty()
    }

    /// Those of these kinds that `mask` asks for.
    #[inline]
    pub const fn within(self, mask: Self) -> Self {
        let wanted = mask.0 & NUMBER;
        let number =
            if wanted == NUMBER || wanted == self.0 & NUMBER { self.0 & NUMBER } else { 0 };
        Self(self.0 & mask.0 & !NUMBER | number)
    }

    /// Those of these kinds that `mask` does not ask for.
    #[inline]
    pub const fn without(self, mask: Self) -> Self {
        Self(self.0 ^ self.within(mask).0)
    }

    /// These kinds and the `other` ones.
    #[inline]
    pub const fn with(self, other: Self) -> Self {
        let kept = if other.0 & NUMBER == 0 { self.0 } else { self.0 & !NUMBER };
        Self(kept | other.0)
    }
}

impl BitOr for EdgeKinds {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        self.with(other)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_low_byte_is_a_number() {
        let edge = EdgeKinds::from_bits(129) | EdgeKinds::BRANCH;
        assert!(edge.matches(EdgeKinds::from_bits(129)));
        assert!(!edge.matches(EdgeKinds::from_bits(1)));
        assert_eq!(edge.without(EdgeKinds::from_bits(1)), edge);
        assert_eq!(edge.without(EdgeKinds::ANY), EdgeKinds::NONE);
        assert_eq!((edge | EdgeKinds::from_bits(2)).bits(), 0x202);
    }
}
