//! The body of a rule or of a function that it calls, and which of its registers hold nodes of the match.

use core::{cell::OnceCell, ops::Range};

use xl_compiler::program::{Address, Function, Op, Reg};

use super::kernel::Member;
use crate::machine::liveness::Liveness;

pub(super) struct Scope<'a> {
    pub function: &'a Function,
    pub code: Range<Address>,
    /// The registers that begin with a node of the match.
    members: Vec<(Reg, Member)>,
    /// How many registers and frames its callers have.
    pub base: Reg,
    pub depth: usize,
    liveness: OnceCell<Liveness>,
}

impl<'a> Scope<'a> {
    pub fn new(
        function: &'a Function,
        code: Range<Address>,
        members: Vec<(Reg, Member)>,
        base: Reg,
        depth: usize,
    ) -> Self {
        Self { function, code, members, base, depth, liveness: OnceCell::new() }
    }

    pub fn is_live(&self, pc: Address, register: Reg) -> bool {
        self.liveness.get_or_init(|| Liveness::new(self.function)).is_live(pc, register)
    }

    pub fn ops(&self) -> impl Iterator<Item = (Address, Op)> + use<'a> {
        let function = self.function;
        self.code.clone().map(move |pc| (pc, function.code[pc as usize]))
    }

    /// The node of the match that a register is sure to hold before the instruction at `pc`.
    pub fn member_in(&self, mut register: Reg, mut pc: Address) -> Option<Member> {
        loop {
            let writes: Vec<_> = self.ops().filter(|it| it.1.written() == Some(register)).collect();
            if writes.is_empty() {
                return self.members.iter().find(|it| it.0 == register).map(|it| it.1);
            }
            let &(at, Op::Move { src, .. }) = writes.iter().rfind(|it| it.0 < pc)? else {
                return None;
            };
            let is_only_value =
                writes.len() == 1 && (self.depth == 0 || register >= self.function.params);
            let leads_past = |(from, op): (Address, Op)| {
                !(at..pc).contains(&from)
                    && op.target().is_some_and(|to| (at + 1..=pc).contains(&to))
            };
            if !is_only_value && self.ops().any(leads_past) {
                return None;
            }
            (register, pc) = (src, at);
        }
    }
}
