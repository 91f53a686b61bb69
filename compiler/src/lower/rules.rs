//! The two sides of a rule: a search, which generates its matches, and the production for each.

use super::function::Lowering;
use crate::{
    hir::{Expr, Kind, Search, Step},
    program::{Op, Pattern, SearchSite, Ty},
};

impl Lowering<'_, '_> {
    pub fn search(&mut self, search: &Search) {
        let (site, index, span) = (search.site, self.function.searches.len() as u32, self.span);
        self.searches[site as usize] = index;
        let may_fail = search.questions.iter().map(|it| it.ty == Ty::Boolean).collect();
        self.assembler.patterns.push(Pattern { may_fail, ..search.pattern.clone() });
        let start = self.here();
        self.function.searches.push(SearchSite {
            pattern: self.assembler.patterns.len() as u32 - 1,
            site,
            slots: self.slots[site as usize].clone(),
            purpose: search.purpose,
            questions: Vec::new(),
            done: self.retry.0,
            start,
            advance: start,
        });
        let advance = self.target();
        self.emit(Op::StartSearch { search: index });
        let is_asked =
            |question: &Expr| !matches!(&question.kind, Kind::Seq(parts) if parts.is_empty());
        if search.questions.iter().any(is_asked) {
            self.jump(advance);
        }
        let outer = core::mem::replace(&mut self.asking, site);
        for question in &search.questions {
            let target = if is_asked(question) { self.target_here() } else { advance };
            self.function.searches[index as usize].questions.push(target.0);
            if question.ty == Ty::Boolean {
                self.branch(question, true, advance);
                self.emit(Op::Reject { site });
            } else {
                self.effect(question);
            }
            if is_asked(question) {
                self.jump(advance);
            }
        }
        (self.asking, self.retry, self.span) = (outer, advance, span);
        self.place(advance);
        self.function.searches[index as usize].advance = self.here();
        self.emit(Op::Advance { search: index });
    }

    pub fn production(&mut self, site: u32, embed: bool, items: &Expr, whole: &Expr) {
        let skip = self.target();
        self.emit(Op::BeginProduction {
            search: self.searches[site as usize],
            embed,
            skip: skip.0,
        });
        self.effect(items);
        self.span = whole.span;
        self.emit(Op::Commit { site });
        self.place(skip);
    }

    pub fn produce(&mut self, site: Option<u32>, step: &Step, whole: &Expr) {
        match (site, step) {
            (Some(site), Step::Node(node)) => {
                self.consume(node, whole, |node| Op::ProduceNode { site, node })
            }
            (Some(site), &Step::Edge(ref mask, direction)) => {
                self.consume(mask, whole, |mask| Op::ProduceEdge { site, mask, direction })
            }
            (Some(site), Step::Open) => self.emit(Op::OpenBranch { site }),
            (Some(site), Step::Close) => self.emit(Op::CloseBranch { site }),
            (Some(site), Step::Separate) => self.emit(Op::Separate { site }),
            (None, Step::Node(node)) => self.consume(node, whole, |node| Op::DrawNode { node }),
            (None, Step::Open | Step::Close) => {
                self.emit(Op::DrawBranch { open: matches!(step, Step::Open) })
            }
            // Frames pass along every edge of an instantiation alike.
            (None, Step::Edge(mask, _)) => self.effect(mask),
            (None, Step::Separate) => {}
        }
    }
}
