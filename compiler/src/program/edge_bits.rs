//! The kinds of edges, as the bits of a mask. The host's graph must use the same.

pub(crate) const SUCCESSOR: u32 = 0x100;
pub(crate) const BRANCH: u32 = 0x200;
pub(crate) const REFINEMENT: u32 = 0x1000;
/// The kinds of the edges into and out of a node that stands for an edge.
pub(crate) const EDGE_NODE: [u32; 2] = [0x8000, 0x1_0000];
