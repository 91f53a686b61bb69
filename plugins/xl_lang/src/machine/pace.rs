//! How far a search may run ahead of the code that takes its matches.

use std::sync::OnceLock;

use xl_compiler::program::{Function, Op, Program};

use super::reach::Reaches;
use crate::link::Linked;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Pace {
    /// The graph may change between two matches, or the next one may be dear and never wanted.
    OneByOne,
    /// The code may stop early.
    Growing,
    /// The code takes every match.
    Thorough,
}

impl Pace {
    /// How many events to list when a search has been asked for more so often.
    #[inline]
    pub fn most_events(self, rounds: usize) -> usize {
        match self {
            Self::OneByOne => 1,
            Self::Growing => (1 + rounds).min(64),
            Self::Thorough => 512,
        }
    }
}

/// What has been found out about a program's code, on demand.
pub(crate) struct Paces {
    of_patterns: Vec<OnceLock<Pace>>,
    pub(super) reaches: Reaches,
}

impl Paces {
    pub fn new(code: &Program) -> Self {
        Self {
            of_patterns: code.patterns.iter().map(|_| OnceLock::new()).collect(),
            reaches: Reaches::new(code),
        }
    }
}

impl Linked {
    #[inline]
    pub fn pace(&self, function: &Function, search: u32) -> Pace {
        let pattern = function.searches[search as usize].pattern as usize;
        *self.paces.of_patterns[pattern].get_or_init(|| {
            let (range, advance) =
                (function.loop_of(search), function.searches[search as usize].advance);
            let ops = &function.code[range.start as usize..range.end as usize];
            let stays = |pc| {
                !matches!(function.code[pc as usize], Op::Return { .. })
                    && function.successors(pc).iter().all(|it| (advance..range.end).contains(it))
            };
            match () {
                () if ops.iter().any(|it| matches!(it, Op::Yield { .. }))
                    || self.furthest_stage(ops).is_some() =>
                {
                    Pace::OneByOne
                }
                () if (advance + 1..range.end).all(stays) => Pace::Thorough,
                () if self.plans[pattern].walks() => Pace::OneByOne,
                () => Pace::Growing,
            }
        })
    }
}
