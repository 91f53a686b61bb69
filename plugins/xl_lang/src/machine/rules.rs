//! The instructions of rules and queries, and the derivation.

use std::time::Instant;

use bevy_ecs::entity::Entity;
use xl_compiler::{
    program::{Function, Purpose, SearchSite},
    syntax::ast,
};
use xl_graph::{EdgeKinds, GraphView, dynamic::SearchOptions};

use super::{Fault, Kernel, Machine, Ref, Site, pace::Pace};
use crate::link::{Linked, direction};

impl Site {
    #[inline]
    pub(super) fn produce_node(&mut self, node: Ref) -> Result<(), Fault> {
        let Some(node) = node.node() else { return Ok(()) };
        if self.production.previous() == Some(node) {
            return Err(Fault::raise(
                "IllegalArgumentException",
                "an edge cannot lead from a node to itself",
            ));
        }
        self.production.node(node);
        Ok(())
    }

    #[inline]
    pub(super) fn produce_edge(&mut self, mask: u64, way: ast::Direction) {
        self.production.edge(EdgeKinds::from_bits(mask as u32), direction(way));
    }
}

/// The pairs of a node and another node that one of its fields refers to.
fn references(program: &Linked, graph: GraphView) -> Vec<(Entity, Entity)> {
    let mut pairs = Vec::new();
    for (node_type, fields) in &program.holders {
        for holder in graph.graph().into_iter().flat_map(|it| it.nodes_of(*node_type)) {
            let values = fields.iter().filter_map(|&field| graph.node(holder)?.read(field));
            pairs.extend(values.filter_map(|value| Some((holder, Ref(value).node()?))));
        }
    }
    pairs
}

impl Machine<'_, '_> {
    #[inline(never)]
    pub(super) fn start_search(
        &mut self,
        function: &Function,
        index: u32,
        site: &mut Site,
        slots: &mut [u64],
    ) {
        let search = &function.searches[index as usize];
        let plan = &self.program.plans[search.pattern as usize];
        if !self.state.is_observing
            && !core::mem::replace(&mut self.state.announced[search.pattern as usize], true)
        {
            self.graph.announce(plan);
        }
        let mut options = SearchOptions::default();
        options.coinciding = self.state.coinciding.0;
        if let Some(only_now) = self.state.coinciding.1 {
            (options.coinciding, self.state.coinciding.1) = (only_now, None);
        }
        options.unclaimed = search.purpose == Purpose::Rewriting
            && self.graph.view().graph().is_some_and(|it| it.mode.exclusive);
        let pace = self.program.pace(function, index);
        options.thorough = pace == Pace::Thorough;
        site.search.start(plan, options);
        plan.found().iter().for_each(|&var| slots[usize::from(var)] = 0);
        (site.pattern, site.failure, site.rounds, site.replay) = (search.pattern, 0, 0, None);
        let rates = &mut self.state.rates;
        if rates.evaluating && search.purpose != Purpose::Rewriting {
            let pattern = &self.program.code.patterns[search.pattern as usize];
            if rates.stored.start(site, pattern, options, slots, !rates.matches_afresh) {
                site.in_lockstep = self.suits_lockstep(function, index, site);
                return;
            }
        } else if options.thorough && search.purpose != Purpose::Rewriting && plan.can_be_recalled()
        {
            let recall = self.state.recalls[search.pattern as usize].get_or_insert_default();
            site.events.clear();
            recall.begin(
                &mut site.search,
                plan,
                self.graph,
                slots,
                &mut site.events,
                pace.most_events(0),
            );
            return self.open_events(function, index, site);
        }
        self.search_on(function, index, site, slots);
    }

    /// Has the search list its next events.
    #[inline]
    pub(super) fn search_on(
        &mut self,
        function: &Function,
        index: u32,
        site: &mut Site,
        slots: &mut [u64],
    ) {
        let plan = &self.program.plans[site.pattern as usize];
        if site.replay.is_some() {
            self.state.rates.stored.catch_up(site, plan, self.graph, slots);
        }
        site.events.clear();
        let is_lengthy =
            site.rounds > 0 && self.program.kernel(function, index).is_some_and(Kernel::is_wanted);
        let most = if is_lengthy {
            Kernel::MATCHES
        } else {
            self.program.pace(function, index).most_events(site.rounds)
        };
        site.search.advance(plan, self.graph, slots, &mut site.events, most);
        site.events[0] |= site.failure;
        if site.replay.is_some() {
            self.state.rates.stored.record(site);
        }
        self.open_events(function, index, site);
    }

    #[inline]
    fn open_events(&self, function: &Function, index: u32, site: &mut Site) {
        site.rounds += 1;
        site.open(None);
        site.in_lockstep = self.suits_lockstep(function, index, site);
    }

    #[inline]
    pub(super) fn begin_production(
        &mut self,
        search: &SearchSite,
        site: &mut Site,
        slots: &[u64],
        embed: bool,
    ) -> bool {
        site.chance = None;
        let plan = &self.program.plans[search.pattern as usize];
        self.state.is_producing = self.graph.begin(&mut site.production, plan, slots, embed);
        self.state.is_producing
    }

    /// Applies what the rules have queued, and returns whether there was anything.
    pub fn derive(&mut self, registers: &[u64]) -> Result<bool, Fault> {
        if self.state.rates.evaluating {
            let hint =
                "let a monitor stop the integration, and derive after `integrate` has returned";
            return Err(Fault::fatal(
                "the structure cannot change while rates are evaluated",
                hint,
            ));
        }
        self.take_back_transforms();
        self.apply_held_transforms();
        self.state.is_producing = false;
        let (started, program, loose) = (Instant::now(), self.program, self.graph.loose().len());
        let changed = self.graph.derive(&mut |graph| references(program, graph));
        self.state.deferred.clear();
        self.state.loosened += self.graph.loose().len().saturating_sub(loose);
        let collected = self.free_loose_nodes(registers);
        if self.state.uses_frames {
            // Any question empties the graph's log of moves.
            let (frames, graph) = self.frames();
            frames.location(graph, graph.root());
        }
        self.follow_structure();
        self.state.time_deriving += started.elapsed();
        collected.map(|()| changed)
    }
}
