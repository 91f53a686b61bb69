//! Adds up what rays leave behind.
//!
//! Threads only keep a [`Ledger`] for each batch of rays. Ledgers are added in the order of their
//! rays, so the sums have the same bits however the batches were shared among threads and frames.

use bevy_ecs::entity::{Entity, EntityHashMap};
use bevy_math::{DVec4, Vec4};
use xl_turtle::Scene;

use super::results::{Balance, Illumination};
use crate::rays::prefetch;

/// Absorbed, reflected and transmitted power.
pub(super) type Fates = [Vec4; 3];

/// What the rays of one batch did. Powers are shares of a ray's first power, four channels at a time.
#[derive(Default)]
pub(super) struct Ledger {
    /// In the order of their rays.
    pub hits: Vec<Deposit>,
    pub fates: Vec<Fates>,
    pub crossings: Vec<Deposit>,
    pub readings: Vec<Vec4>,
    pub balance: Balance,
    pub casts: u64,
}

#[derive(Clone, Copy)]
pub(super) struct Deposit {
    pub receiver: u32,
    /// Tells one ray from those shortly before it.
    pub ray: u32,
    /// What the shares are shares of.
    pub unit: f64,
    /// Where its shares start in the ledger.
    pub first: u32,
}

impl Ledger {
    pub fn clear(&mut self) {
        self.hits.clear();
        self.fates.clear();
        self.crossings.clear();
        self.readings.clear();
        (self.balance, self.casts) = Default::default();
    }
}

/// The sums for each *receiver*: a node with shapes or sensors.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Tally {
    pub nodes: Vec<Entity>,
    pub balance: Balance,
    pub rays: u64,
    pub casts: u64,
    pub total_noise: f64,
    receivers: EntityHashMap<u32>,
    channels: usize,
    fates: Vec<[DVec4; 3]>,
    /// Only as far as the last receiver whose sensor a ray has entered.
    readings: Vec<DVec4>,
    spreads: Vec<Spread>,
}

/// For the variance, in which all hits of one ray are one sample.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Spread {
    hits: u64,
    squares: f64,
    last_ray: u32,
    from_last_ray: f64,
}

impl Tally {
    /// One with room for about so many receivers.
    pub fn new(channels: usize, expected: usize) -> Self {
        // One node may have millions of parts.
        let receivers = EntityHashMap::with_capacity(expected.min(1 << 17));
        Self { channels, receivers, ..Self::default() }
    }

    /// The number of a node's receiver, which is made if need be.
    pub fn enrol(&mut self, node: Entity) -> u32 {
        *self.receivers.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.nodes.len() as u32 - 1
        })
    }

    /// Makes the sums, once all are enrolled.
    pub fn open(&mut self) {
        self.spreads = vec![Spread::default(); self.nodes.len()];
        self.fates = vec![[DVec4::ZERO; 3]; self.nodes.len() * self.lanes()];
    }

    pub fn find(&self, node: Entity) -> Option<usize> {
        self.receivers.get(&node).map(|&receiver| receiver as usize)
    }

    fn lanes(&self) -> usize {
        self.channels.div_ceil(4)
    }

    pub fn add(&mut self, ledger: &Ledger) {
        let lanes = self.lanes();
        for (at, hit) in ledger.hits.iter().enumerate() {
            if let Some(soon) = ledger.hits.get(at + 12).map(|it| it.receiver as usize) {
                prefetch((self.fates.as_ptr().wrapping_add(soon * lanes).cast(), 31));
                prefetch((self.spreads.as_ptr().wrapping_add(soon).cast(), 8));
            }
            let fates = &ledger.fates[hit.first as usize..][..lanes];
            let mut absorbed = 0.0;
            for (sums, fates) in self.fates[hit.receiver as usize * lanes..].iter_mut().zip(fates) {
                let watts = fates.map(|share| hit.unit * share.as_dvec4());
                sums.iter_mut().zip(watts).for_each(|(sum, watts)| *sum += watts);
                absorbed += watts[0].element_sum();
            }
            let spread = &mut self.spreads[hit.receiver as usize];
            let before = if spread.last_ray == hit.ray { spread.from_last_ray } else { 0.0 };
            spread.hits += 1;
            spread.squares += absorbed * (absorbed + 2.0 * before);
            (spread.last_ray, spread.from_last_ray) = (hit.ray, before + absorbed);
            self.balance.absorbed += absorbed;
        }
        for crossing in &ledger.crossings {
            let shares = &ledger.readings[crossing.first as usize..][..lanes];
            let first = crossing.receiver as usize * lanes;
            self.readings.resize(self.readings.len().max(first + lanes), DVec4::ZERO);
            for (sum, share) in self.readings[first..].iter_mut().zip(shares) {
                *sum += crossing.unit * share.as_dvec4();
            }
            self.spreads[crossing.receiver as usize].hits += 1;
        }
        self.balance.emitted += ledger.balance.emitted;
        self.balance.escaped += ledger.balance.escaped;
        self.balance.cut_off += ledger.balance.cut_off;
        self.casts += ledger.casts;
    }

    pub fn sum_noise(&mut self) {
        let sum: f64 = (0..self.nodes.len()).map(|receiver| self.noise(receiver)).sum();
        self.total_noise = if sum > 0.0 { sum / self.balance.absorbed } else { 0.0 };
    }

    /// Makes the sums of each node those of one of its copies.
    pub fn share_among_copies(&mut self, scene: &Scene) {
        let lanes = self.lanes();
        for (receiver, &node) in self.nodes.iter().enumerate().filter(|it| scene.copies(*it.1) > 1)
        {
            let copies = scene.copies(node) as f64;
            let fates = self.fates[receiver * lanes..][..lanes].as_flattened_mut();
            fates
                .iter_mut()
                .chain(self.readings.iter_mut().skip(receiver * lanes).take(lanes))
                .for_each(|sum| *sum /= copies);
            self.spreads[receiver].squares /= copies * copies;
        }
    }

    fn noise(&self, receiver: usize) -> f64 {
        let fates = &self.fates[receiver * self.lanes()..][..self.lanes()];
        let sum: f64 = fates.iter().map(|[absorbed, ..]| absorbed.element_sum()).sum();
        (self.spreads[receiver].squares - sum * sum / self.rays.max(1) as f64).max(0.0).sqrt()
    }

    pub fn illumination(&self, receiver: usize) -> Illumination {
        let first = receiver * self.lanes();
        let spectrum = |lane: &dyn Fn(usize) -> DVec4| {
            (0..self.channels)
                .map(|channel| lane(first + channel / 4)[channel % 4] as f32)
                .collect()
        };
        let [absorbed, reflected, transmitted] =
            [0, 1, 2].map(|fate| spectrum(&|at| self.fates[at][fate]));
        Illumination {
            absorbed,
            reflected,
            transmitted,
            sensed: spectrum(&|at| self.readings.get(at).copied().unwrap_or_default()),
            hits: self.spreads[receiver].hits,
            noise: self.noise(receiver) as f32,
        }
    }
}
