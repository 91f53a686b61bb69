//! Which stages a call may come to.

use std::sync::OnceLock;

use xl_compiler::program::{FunctionId, Op, Program};

use crate::{
    library::{Implementation, Stage},
    link::Linked,
};

/// The furthest stages, as far as they have been asked for.
pub(super) struct Reaches {
    of_functions: Vec<OnceLock<Option<Stage>>>,
    of_drawing: OnceLock<Option<Stage>>,
}

impl Reaches {
    pub fn new(code: &Program) -> Self {
        let of_functions = code.functions.iter().map(|_| OnceLock::new()).collect();
        Self { of_functions, of_drawing: OnceLock::new() }
    }
}

impl Linked {
    /// The furthest stage that a call may come to.
    pub fn reach(&self, function: FunctionId) -> Option<Stage> {
        let code = &self.code.functions[function.index()].code;
        *self.paces.reaches.of_functions[function.index()].get_or_init(|| self.furthest_stage(code))
    }

    /// The same for the reading of its shaders and its instantiation rules.
    pub fn reach_of_drawing(&self) -> Option<Stage> {
        *self.paces.reaches.of_drawing.get_or_init(|| {
            let rules = self.code.classes.iter().filter_map(|it| it.instantiation);
            let all = rules.chain([self.known.describe_sides, self.known.describe_mounting]);
            all.filter_map(|it| self.reach(it)).max()
        })
    }

    /// The functions that an instruction may call.
    pub fn callees(&self, op: Op) -> Vec<FunctionId> {
        let mut callees: Vec<FunctionId> = match op {
            Op::Call { function, .. } => vec![function],
            Op::InitClass { class } => {
                self.code.classes[class.index()].static_init.into_iter().collect()
            }
            Op::CallVirtual { selector, .. } => self
                .code
                .classes
                .iter()
                .filter_map(|it| *it.vtable.get(selector as usize)?)
                .collect(),
            _ => Vec::new(),
        };
        callees.sort_unstable();
        callees.dedup();
        callees
    }

    /// A generator that the code resumes was made by one of its own calls.
    pub(super) fn furthest_stage(&self, ops: &[Op]) -> Option<Stage> {
        let (mut waiting, mut is_seen) = (vec![ops], vec![false; self.code.functions.len()]);
        let (mut furthest, mut calls_back) = (None, false);
        while let Some(ops) = waiting.pop() {
            for &op in ops {
                let stage = self.stage_of(op);
                furthest = furthest.max(stage);
                calls_back |= stage == Some(Stage::Integration);
                for callee in self.callees(op) {
                    if !core::mem::replace(&mut is_seen[callee.index()], true) {
                        waiting.push(&self.code.functions[callee.index()].code);
                    }
                }
            }
        }
        // The solver's calls are not in the code, so they may be of any function.
        let all = self.code.functions.iter().flat_map(|it| &it.code);
        if calls_back { all.filter_map(|&op| self.stage_of(op)).max() } else { furthest }
    }

    fn stage_of(&self, op: Op) -> Option<Stage> {
        let Op::CallNative { native, .. } = op else { return None };
        match self.natives[native as usize] {
            Implementation::Stage(_, stage) => Some(stage),
            _ => None,
        }
    }
}
