//! What has to be known of a whole function to translate it: where its blocks begin, and which registers
//! are still needed where.

use xl_compiler::program::{Address, Function, Op, Reg};

use crate::{library::Implementation, link::Linked, machine::liveness::Liveness};

pub(super) struct Flow {
    /// For each instruction, whether the interpreter may hand over there.
    pub is_entry: Vec<bool>,
    /// For each instruction, whether it can be reached other than from the one before.
    pub is_label: Vec<bool>,
    liveness: Liveness,
}

/// Whether native code always leaves an instruction to the interpreter.
pub(super) fn is_interpreted(program: &Linked, op: Op) -> bool {
    match op {
        Op::CallNative { native, .. } => {
            matches!(program.natives[native as usize], Implementation::Stage(..))
        }
        _ => matches!(
            op,
            Op::Throw { .. }
                | Op::Suspend
                | Op::Resume { .. }
                | Op::Yield { .. }
                | Op::DrawNode { .. }
        ),
    }
}

impl Flow {
    pub fn new(program: &Linked, function: &Function) -> Self {
        let count = function.code.len();
        let (mut is_entry, mut is_label) = (vec![false; count + 1], vec![false; count + 1]);
        is_entry[0] = true;
        for (pc, &op) in (0..).zip(&function.code) {
            function.leaps(pc).into_iter().for_each(|target| is_label[target as usize] = true);
            op.target()
                .filter(|&target| target <= pc)
                .into_iter()
                .for_each(|it| is_entry[it as usize] = true);
            is_entry[pc as usize + 1] |= matches!(op, Op::Call { .. } | Op::CallVirtual { .. })
                || is_interpreted(program, op);
        }
        function.searches.iter().for_each(|it| is_entry[it.advance as usize] = true);
        is_label.iter_mut().zip(&is_entry).for_each(|(is_label, is_entry)| *is_label |= is_entry);
        Self { is_entry, is_label, liveness: Liveness::new(function) }
    }

    /// Whether the value that a register has before an instruction may be read.
    pub fn is_live(&self, pc: Address, register: Reg) -> bool {
        self.liveness.is_live(pc, register)
    }
}
