//! Estimates what matches take in lockstep and one by one, so that the quicker way is used.
//!
//! The unit is roughly a cycle of the processor. No result depends on these numbers.

use xl_compiler::program::Arithmetic;

use super::kernel::{Effect, Kernel, Single, Step};

/// How many times as long as native code the interpreter takes.
const SLOWNESS: u64 = if cfg!(feature = "jit") { 1 } else { 6 };

/// That of some steps: once for a block, for each lane at work, and for each match in native code.
#[derive(Clone, Copy, Default)]
pub(super) struct Price {
    block: u32,
    lane: u32,
    native: u32,
}

/// What some matches have taken in lockstep, and would have taken one by one.
#[derive(Clone, Copy, Default)]
pub(super) struct Cost {
    /// What threads can share, and what they cannot.
    pub work: u64,
    serial: u64,
    native: u64,
}

impl Price {
    /// For each step and for the end, that of all steps before it.
    pub fn running_totals(kernel: &Kernel) -> Vec<Self> {
        let mut totals = vec![Self::default()];
        for step in &kernel.steps {
            let (block, lane, native) = Self::of(step);
            let properties = kernel.properties.iter().filter(|it| step.reads(it.0)).count() as u32;
            let last = totals[totals.len() - 1];
            totals.push(Self {
                block: last.block + block,
                lane: last.lane + lane,
                native: last.native + native + 4 * properties,
            });
        }
        totals
    }

    fn of(step: &Step) -> (u32, u32, u32) {
        match step {
            Step::Jump { .. } | Step::Spend => (8, 0, 1),
            Step::Branch { .. } | Step::Require { .. } | Step::RequireFinite { .. } => (45, 0, 1),
            Step::Copy { .. } => (30, 0, 0),
            Step::Cause { .. } => (30, 0, 8),
            Step::Root { .. }
            | Step::Binary { op: Arithmetic::DivDouble | Arithmetic::DivFloat, .. } => (90, 0, 8),
            Step::Unary { .. } | Step::Binary { .. } | Step::Magnitude { .. } => (30, 0, 1),
            Step::Singly { op, .. } => match op {
                Single::Arithmetic(op) if op.divides_integers() => (30, 14, 6),
                Single::Arithmetic(_) | Single::Real(_) => (30, 34, 36),
                Single::Slot | Single::Length => (30, 7, 3),
                Single::Property(_)
                | Single::Method(_)
                | Single::IsInstance(_)
                | Single::Cast(_) => (30, 36, 6),
            },
        }
    }
}

impl Cost {
    /// Adds the steps between two running totals, for so many lanes.
    #[inline(always)]
    pub fn add_steps(&mut self, from: Price, to: Price, lanes: u32) {
        self.work +=
            u64::from(to.block - from.block) + u64::from(to.lane - from.lane) * u64::from(lanes);
        self.native += u64::from(to.native - from.native) * u64::from(lanes);
    }

    /// Adds a block of so many matches. `caused` is how many of them have each effect.
    pub fn add_block(
        &mut self,
        block: Self,
        kernel: &Kernel,
        matches: usize,
        caused: impl Iterator<Item = u32>,
        is_stored: bool,
    ) {
        let (matches, properties) = (matches as u64, kernel.properties.len() as u64);
        self.work += block.work + 2 * matches * properties;
        self.native += block.native + 6 * matches;
        self.serial += if is_stored { 0 } else { 14 * matches * properties };
        for (effect, caused) in kernel.effects.iter().zip(caused) {
            self.serial += if matches!(effect, Effect::Rate { .. }) {
                4 * matches
            } else {
                30 * u64::from(caused)
            };
        }
    }

    pub fn pays(&self, threads: usize) -> bool {
        self.work / threads as u64 + self.serial <= SLOWNESS * self.native
    }
}
