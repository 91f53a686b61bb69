//! Finds what a kernel reads and gives rates to, and applies its effects in the order of the matches.

use xl_graph::dynamic::Cells;

use super::{
    kernel::{Effect, Kernel},
    values::{LANES, Mask, Values},
};
use crate::machine::{Fault, Machine, Ref};

/// Where the properties and rates of some matches are. Stored matches keep it from one evaluation to the next.
pub(in crate::machine) struct Places {
    /// Those of each of the kernel's properties, and the graph's stamp for which they hold.
    pub(super) cells: Vec<Cells>,
    stamp: u64,
    /// For each match, and for each of the kernel's rates, its slot or `u32::MAX`.
    slots: Vec<u32>,
}

impl Machine<'_, '_> {
    /// The places of some matches, with as much of the `kept` ones as still holds.
    pub(super) fn find_places(
        &self,
        kernel: &Kernel,
        (events, stride): (&[u64], usize),
        kept: Option<Places>,
    ) -> Option<Places> {
        let stamp = self.graph.stamp();
        let slots = match kept {
            Some(places) if places.stamp == stamp => return Some(places),
            Some(places) => places.slots,
            None => self.find_slots(kernel, events, stride),
        };
        let mut cells: Vec<Cells> = Vec::with_capacity(kernel.properties.len());
        for &(_, member, field) in &kernel.properties {
            let mut earlier = kernel.properties.iter().zip(&cells).filter(|it| it.0.1 == member);
            let nodes = events.chunks_exact(stride).map(|it| Ref(it[1 + member]).node());
            let beside = earlier.find_map(|it| it.1.beside(field));
            cells.push(beside.or_else(|| self.graph.cells(nodes, field))?);
        }
        Some(Places { stamp, cells, slots })
    }

    fn find_slots(&self, kernel: &Kernel, events: &[u64], stride: usize) -> Vec<u32> {
        let mut slots = Vec::with_capacity(events.len() / stride * kernel.effects.len());
        for event in events.chunks_exact(stride) {
            for effect in &kernel.effects {
                if let Effect::Rate { member, field, second } = *effect {
                    let node = member.and_then(|it| Ref(event[1 + it]).node());
                    let slot = self.state.rates.layout.slot(self, node, field);
                    slots.push(slot.map_or(u32::MAX, |it| it as u32 + u32::from(second)));
                }
            }
        }
        slots
    }

    /// Applies the effects of the block with these events, but for its rates.
    pub(super) fn assign_effects(
        &mut self,
        kernel: &Kernel,
        (events, stride): (&[u64], usize),
        caused: &[(Mask, Values)],
    ) -> Result<(), Fault> {
        let all = || kernel.effects.iter().zip(caused);
        for (lane, event) in events.chunks_exact(stride).enumerate() {
            for (effect, (_, values)) in all().filter(|it| it.1.0 >> lane & 1 != 0) {
                match *effect {
                    Effect::Rate { .. } => {}
                    Effect::Defer { member, field, op } => {
                        self.defer(Ref(event[1 + member]), field, op, values[lane])?
                    }
                    Effect::Set { field } => {
                        self.set_property(Ref(event[1]), field, values[lane])?
                    }
                }
            }
        }
        Ok(())
    }
}

impl Kernel {
    pub(super) fn gives_only_rates(&self) -> bool {
        self.effects.iter().all(|it| matches!(it, Effect::Rate { .. }))
    }
}

impl Places {
    /// Adds the rates of the block with this number to their sums.
    pub(super) fn add_rates(
        &self,
        kernel: &Kernel,
        number: usize,
        caused: &[(Mask, Values)],
        sums: &mut [f64],
    ) {
        let all = kernel.effects.iter().zip(caused);
        let is_rate = |it: &(&Effect, _)| matches!(it.0, Effect::Rate { .. });
        let rates: smallvec::SmallVec<[_; 8]> = all.filter(is_rate).map(|it| it.1).collect();
        let slots = &self.slots[number * LANES * rates.len()..];
        match rates[..] {
            [] => {}
            [a] => add_rates(sums, slots, &[a]),
            [a, b] => add_rates(sums, slots, &[a, b]),
            _ => add_rates(sums, slots, &rates),
        }
    }
}

#[inline(always)]
fn add_rates(sums: &mut [f64], slots: &[u32], rates: &[&(Mask, Values)]) {
    for (lane, slots) in (0..LANES).zip(slots.chunks_exact(rates.len())) {
        for ((lanes, values), &slot) in rates.iter().zip(slots) {
            if let Some(sum) = sums.get_mut(slot as usize).filter(|_| lanes >> lane & 1 != 0) {
                *sum += f64::from_bits(values[lane]);
            }
        }
    }
}
