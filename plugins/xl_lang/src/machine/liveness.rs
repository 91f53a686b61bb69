//! Which registers of a function are still needed where.

use xl_compiler::program::{Address, Function, Op, Reg};

pub(super) struct Liveness {
    /// For each instruction, a bit for each register whose value may yet be read.
    live: Vec<u64>,
    words: usize,
}

impl Liveness {
    pub fn new(function: &Function) -> Self {
        let words = (function.registers as usize).div_ceil(64).max(1);
        let mut liveness = Self { live: vec![0; (function.code.len() + 1) * words], words };
        liveness.find_live(function);
        liveness
    }

    fn find_live(&mut self, function: &Function) {
        let instructions: Vec<_> = (0..)
            .zip(&function.code)
            .map(|(pc, &op)| (pc, op, function.successors(pc), function.read_by(op)))
            .collect();
        let (mut live, mut has_changed) = (vec![0; self.words], true);
        while core::mem::take(&mut has_changed) {
            for (pc, op, successors, read) in instructions.iter().rev() {
                let add = |live: &mut [u64], pc| {
                    live.iter_mut().zip(self.live_at(pc)).for_each(|(own, other)| *own |= other)
                };
                live.fill(0);
                successors.iter().for_each(|&next| add(&mut live, next));
                op.written().into_iter().for_each(|it| live[it as usize / 64] &= !(1 << (it % 64)));
                function
                    .handlers
                    .iter()
                    .filter(|it| it.covers.contains(pc))
                    .for_each(|it| add(&mut live, it.target));
                let slots = match *op {
                    Op::StartSearch { search }
                    | Op::Advance { search }
                    | Op::BeginProduction { search, .. } => {
                        function.searches[search as usize].slots.clone()
                    }
                    _ => 0..0,
                };
                read.iter()
                    .copied()
                    .chain(slots)
                    .for_each(|it| live[it as usize / 64] |= 1 << (it % 64));
                let known = &mut self.live[*pc as usize * self.words..][..self.words];
                has_changed |= *known != *live;
                known.copy_from_slice(&live);
            }
        }
    }

    fn live_at(&self, pc: Address) -> &[u64] {
        &self.live[pc as usize * self.words..][..self.words]
    }

    /// Whether the value that a register has before an instruction may be read.
    pub fn is_live(&self, pc: Address, register: Reg) -> bool {
        self.live_at(pc)[register as usize / 64] >> (register % 64) & 1 != 0
    }
}
