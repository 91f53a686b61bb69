//! Control flow, and generators.
//!
//! A generator is a loop that is left open: its code gives the first value and falls through, and
//! whatever wants the next jumps back to `retry`. When it has no more, it jumps to the `retry` that
//! was there before it. So generators nest as they are written, with no calls and no closures.

use super::function::{Lowering, Region, Target};
use crate::{
    hir::{Expr, Kind, Local, Place},
    program::{Arithmetic, ClassId, Handler, Op, Reg, Relation, Ty},
};

impl Lowering<'_, '_> {
    /// Runs an expression for what it does.
    pub fn effect(&mut self, expr: &Expr) {
        let free = self.free;
        self.span = expr.span;
        match &expr.kind {
            Kind::Const(_) | Kind::Get(Place::Local(_)) => {}
            Kind::Set(Place::Local(local), _) if self.is_idle[local.0 as usize] => {}
            Kind::Seq(parts) => parts.iter().for_each(|part| self.effect(part)),
            Kind::If(condition, then, otherwise) => self.choose(condition, [then, otherwise], None),
            Kind::Loop(body) => {
                let top = self.target_here();
                self.effect(body);
                self.span = expr.span;
                self.jump(top);
            }
            &Kind::Block(label, ref body) => {
                let end = self.target();
                self.within(Region::Block(label, end), body);
                self.place(end);
            }
            &Kind::Break(label) => {
                let depth = self
                    .regions
                    .iter()
                    .rposition(|it| matches!(it, Region::Block(it, _) if *it == label));
                if let Some((depth, Region::Block(_, end))) =
                    depth.map(|depth| (depth, self.regions[depth]))
                {
                    self.run_finally_blocks(depth);
                    self.jump(end);
                }
            }
            Kind::Switch(value, arms) => self.switch(value, arms),
            Kind::Return(value) => {
                let has_finally = self.regions.iter().any(|it| matches!(it, Region::Finally(..)));
                let src = if has_finally { self.lasting_copy(value) } else { self.value(value) };
                self.run_finally_blocks(0);
                self.emit(Op::Return { src });
            }
            Kind::Yield(value) => self.consume(value, expr, |src| Op::Yield { src }),
            Kind::Throw(value) => self.consume(value, expr, |src| Op::Throw { src }),
            Kind::Offer(value) => {
                let site = self.asking;
                self.consume(value, expr, |node| Op::Offer { site, node });
            }
            &Kind::Defer(ref node, field, op, ref value) => {
                let (node, src) = self.pair(node, value);
                self.span = expr.span;
                self.emit(Op::Defer { op, node, field, src });
            }
            &Kind::AddRate(ref object, field, second, ref value) => {
                let (object, src) = self.pair(object, value);
                self.span = expr.span;
                self.emit(Op::AddRate { second, object, field, src });
            }
            Kind::Try(body, catches) => self.try_catch(body, catches),
            Kind::Finally(body, finally) => self.try_finally(body, finally),
            Kind::Exhaust(generator) => {
                let (outer, done) = (self.retry, self.target());
                self.retry = done;
                self.effect(generator);
                self.span = expr.span;
                self.jump(self.retry);
                self.place(done);
                self.retry = outer;
            }
            Kind::Guard(condition) => {
                // The condition may itself generate, and then its failure asks it for more.
                if condition.generates {
                    let src = self.value(condition);
                    self.emit(Op::JumpIf { src, when: false, target: self.retry.0 });
                } else {
                    self.branch(condition, false, self.retry);
                }
            }
            Kind::Search(search) => self.search(search),
            &Kind::Production(site, embed, ref items) => self.production(site, embed, items, expr),
            &Kind::Produce(site, ref step) => self.produce(site, step, expr),
            _ => _ = self.value(expr),
        }
        // A generator's temporaries live until it is exhausted.
        if !expr.generates {
            self.free = free;
        }
    }

    pub fn consume(&mut self, value: &Expr, whole: &Expr, op: impl FnOnce(Reg) -> Op) {
        let src = self.value(value);
        self.span = whole.span;
        self.emit(op(src));
    }

    fn within(&mut self, region: Region, body: &Expr) {
        self.regions.push(region);
        self.effect(body);
        self.regions.pop();
    }

    /// Jumps if a condition is `when`.
    pub fn branch(&mut self, condition: &Expr, when: bool, target: Target) {
        let op = match &condition.kind {
            &Kind::Const(value) if (value != 0) == when => Op::Jump { target: target.0 },
            Kind::Const(_) => return,
            Kind::Not(inner) => return self.branch(inner, !when, target),
            &Kind::Compare(relation, ref left, ref right) => {
                let ((a, b), target) = (self.pair(left, right), target.0);
                let relation = if when { relation } else { relation.negated() };
                match left.ty {
                    Ty::Float => Op::BranchFloat { relation, a, b, target },
                    Ty::Double => Op::BranchDouble { relation, a, b, target },
                    _ => Op::BranchInt { relation, a, b, target },
                }
            }
            Kind::If(first, then, otherwise) if !condition.generates => {
                let end = self.target();
                let settled = |arm: &Expr| match arm.kind {
                    Kind::Const(value) => Some(if (value != 0) == when { target } else { end }),
                    _ => None,
                };
                match (settled(then), settled(otherwise)) {
                    (Some(goes), _) => {
                        self.branch_twice((first, true, goes), (otherwise, when, target))
                    }
                    (_, Some(goes)) => {
                        self.branch_twice((first, false, goes), (then, when, target))
                    }
                    (None, None) => {
                        let src = self.value(condition);
                        self.emit(Op::JumpIf { src, when, target: target.0 });
                    }
                }
                return self.place(end);
            }
            _ => Op::JumpIf { src: self.value(condition), when, target: target.0 },
        };
        self.emit(op);
    }

    fn branch_twice(&mut self, first: (&Expr, bool, Target), second: (&Expr, bool, Target)) {
        self.branch(first.0, first.1, first.2);
        self.branch(second.0, second.1, second.2);
    }

    /// Runs the first arm if the condition holds, else the second.
    pub fn choose(&mut self, condition: &Expr, arms: [&Expr; 2], dst: Option<Reg>) {
        let is_empty = |arm: &Expr| matches!(&arm.kind, Kind::Seq(parts) if parts.is_empty());
        if let (Kind::Break(label), true) = (&arms[0].kind, is_empty(arms[1]))
            && let Some(end) = self.plain_exit(*label)
        {
            return self.branch(condition, true, end);
        }
        let (second, end) = (self.target(), self.target());
        self.branch(condition, false, second);
        // Remembers which arm to ask for its next value.
        let gate = arms.iter().any(|arm| arm.generates).then(|| self.temporary());
        let before = self.retry;
        for (position, arm) in arms.into_iter().enumerate() {
            self.retry = before;
            match dst {
                Some(dst) => self.value_in(arm, dst),
                None => self.effect(arm),
            }
            if let Some(gate) = gate {
                self.emit(Op::Address { dst: gate, target: self.retry.0 });
            }
            if position == 0 && (gate.is_some() || !is_empty(arms[1])) {
                self.jump(end);
            }
            if position == 0 {
                self.place(second);
            }
        }
        if let Some(src) = gate {
            self.jump(end);
            self.retry = self.target_here();
            self.emit(Op::JumpTo { src });
        }
        self.place(end);
    }

    /// The end of a block, if no `finally` lies on the way there.
    fn plain_exit(&self, label: crate::hir::Label) -> Option<Target> {
        let blocks = self.regions.iter().rev().map_while(|region| match *region {
            Region::Block(label, end) => Some((label, end)),
            Region::Finally(..) => None,
        });
        blocks.into_iter().find(|block| block.0 == label).map(|block| block.1)
    }

    fn switch(&mut self, value: &Expr, arms: &[(Option<u64>, Expr)]) {
        let (a, b, end) = (self.value(value), self.temporary(), self.target());
        let targets: Vec<Target> = arms.iter().map(|_| self.target()).collect();
        let mut default = end;
        for ((label, _), &target) in arms.iter().zip(&targets) {
            let Some(value) = *label else {
                default = target;
                continue;
            };
            self.emit(Op::Const { dst: b, value });
            self.emit(Op::BranchInt { relation: Relation::EQUAL, a, b, target: target.0 });
        }
        self.jump(default);
        for ((_, code), target) in arms.iter().zip(targets) {
            self.place(target);
            self.effect(code);
        }
        self.place(end);
    }

    fn try_catch(&mut self, body: &Expr, catches: &[(ClassId, Local, Expr)]) {
        let (start, end) = (self.here(), self.target());
        self.effect(body);
        let covers = start..self.here();
        for &(class, local, ref code) in catches {
            self.jump(end);
            let handler = Handler {
                covers: covers.clone(),
                class: Some(class),
                exception: self.register(local),
                target: self.here(),
            };
            self.function.handlers.push(handler);
            self.effect(code);
        }
        self.place(end);
    }

    /// The code of a `finally` is there once, and each way out jumps to it and back.
    fn try_finally(&mut self, body: &Expr, finally: &Expr) {
        // The register after the link keeps an exception, or a result, while the block runs.
        let (link, kept, code, end) =
            (self.temporary(), self.temporary(), self.target(), self.target());
        let start = self.here();
        self.within(Region::Finally(code, link), body);
        let covers = start..self.here();
        self.emit(Op::Address { dst: link, target: end.0 });
        self.jump(code);
        self.function.handlers.push(Handler {
            covers,
            class: None,
            exception: kept,
            target: self.here(),
        });
        self.run_finally(code, link);
        self.emit(Op::Throw { src: kept });
        self.place(code);
        self.effect(finally);
        self.emit(Op::JumpTo { src: link });
        self.place(end);
    }

    /// A value in a register that none of the `finally` blocks around uses.
    fn lasting_copy(&mut self, value: &Expr) -> Reg {
        let outermost = self
            .regions
            .iter()
            .find_map(|it| if let Region::Finally(_, link) = it { Some(link + 1) } else { None });
        let dst = outermost.unwrap_or_else(|| self.temporary());
        self.value_in(value, dst);
        dst
    }

    fn run_finally(&mut self, code: Target, link: Reg) {
        let back = self.target();
        self.emit(Op::Address { dst: link, target: back.0 });
        self.jump(code);
        self.place(back);
    }

    fn run_finally_blocks(&mut self, down_to: usize) {
        for depth in (down_to..self.regions.len()).rev() {
            if let Region::Finally(code, link) = self.regions[depth] {
                self.run_finally(code, link);
            }
        }
    }

    pub fn range(&mut self, from: &Expr, to: &Expr, dst: Reg) {
        // The first bound is taken anew for each value of the second.
        let (first, last) = (self.copy(from), self.copy(to));
        let (counter, one, give) = (self.temporary(), self.temporary(), self.target());
        let done = self.retry.0;
        self.emit(Op::Move { dst: counter, src: first });
        self.emit(Op::Const { dst: one, value: 1 });
        self.emit(Op::BranchInt { relation: Relation::GREATER, a: counter, b: last, target: done });
        self.jump(give);
        self.retry = self.target_here();
        self.emit(Op::BranchInt {
            relation: Relation::AT_LEAST,
            a: counter,
            b: last,
            target: done,
        });
        self.emit(Op::Binary { op: Arithmetic::AddLong, dst: counter, a: counter, b: one });
        self.place(give);
        self.emit(Op::Move { dst, src: counter });
    }

    pub fn iterate(&mut self, call: &Expr, dst: Reg) {
        let generator = self.copy(call);
        let done = self.retry.0;
        self.retry = self.target_here();
        self.emit(Op::Resume { dst, generator, done });
    }

    pub fn until(&mut self, source: &Expr, done: Local) -> Reg {
        let before = self.retry;
        let (value, go_on) = (self.value(source), self.target());
        self.jump(go_on);
        let inner = self.retry;
        self.retry = self.target_here();
        self.emit(Op::JumpIf { src: self.register(done), when: true, target: before.0 });
        self.jump(inner);
        self.place(go_on);
        value
    }
}
