//! Seeded random streams.

use core::{
    convert::Infallible,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};

use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use crate::choices::{Choices, Odds};

const MULTIPLIER: u64 = 0x5_DEEC_E66D;
const INCREMENT: u64 = 11;
const STATE_BITS: u32 = 48;
const STATE_MASK: u64 = (1 << STATE_BITS) - 1;
/// No normal deviate is kept. These are the bits of a NaN.
const NO_SPARE: u64 = u64::MAX;

/// A stream of random numbers: the generator that Java specifies for `java.util.Random`, so that a
/// seeded model gives the plant that it gives in GroIMP.
///
/// It draws through a shared reference, so that a rule can draw while it reads nodes. Draw from one
/// thread at a time. `&RandomStream` is a [`rand::Rng`].
#[derive(Debug)]
pub struct RandomStream {
    state: AtomicU64,
    spare_normal: AtomicU64,
    choices: OnceLock<Box<Mutex<Choices>>>,
}

impl RandomStream {
    /// A stream that starts from `seed`.
    pub fn new(seed: i64) -> Self {
        let stream = Self {
            state: AtomicU64::new(0),
            spare_normal: AtomicU64::new(NO_SPARE),
            choices: OnceLock::new(),
        };
        stream.reseed(seed);
        stream
    }

    /// Starts again from `seed`.
    pub fn reseed(&self, seed: i64) {
        self.state.store((seed as u64 ^ MULTIPLIER) & STATE_MASK, Relaxed);
        self.spare_normal.store(NO_SPARE, Relaxed);
    }

    pub(crate) fn state(&self) -> [u64; 2] {
        [self.state.load(Relaxed), self.spare_normal.load(Relaxed)]
    }

    pub(crate) fn set_state(&self, [state, spare_normal]: [u64; 2]) {
        self.state.store(state & STATE_MASK, Relaxed);
        self.spare_normal.store(spare_normal, Relaxed);
    }

    /// Goes on from where another stream is.
    #[doc(hidden)] // For `xl_lang`.
    pub fn follow(&self, other: &Self) {
        self.set_state(other.state());
    }

    /// A seed for one of many streams that have nothing to do with each other. Seeds that merely
    /// count up would start with almost the same number.
    pub fn mix_seed(seed: i64, number: u64) -> i64 {
        // The finaliser of SplitMix64.
        let scramble = |bits: u64| {
            let bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
            let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
            bits ^ bits >> 31
        };
        scramble(scramble((seed as u64).wrapping_add(0x9e37_79b9_7f4a_7c15)).wrapping_add(number))
            as i64
    }

    /// From now on the first discrete draws have these outcomes, and all of them are noted.
    #[doc(hidden)] // For `xl explore` and `xl_lang`.
    pub fn dictate(&self, outcomes: Vec<u32>) {
        self.choices.get_or_init(Box::default);
        self.choices()
            .into_iter()
            .zip([outcomes])
            .for_each(|(mut it, outcomes)| *it = Choices::new(outcomes));
    }

    /// The discrete draws since they were [dictated](Self::dictate), if they were.
    #[inline]
    #[doc(hidden)] // For `xl explore` and `xl_lang`.
    pub fn choices(&self) -> Option<MutexGuard<'_, Choices>> {
        Some(self.choices.get()?.lock().unwrap_or_else(PoisonError::into_inner))
    }

    #[inline]
    fn dictated(&self, odds: impl FnOnce() -> Odds) -> Option<u32> {
        self.choices()?.choose(odds())
    }

    #[inline]
    fn bits(&self, count: u32) -> u32 {
        let state = self.state.load(Relaxed).wrapping_mul(MULTIPLIER).wrapping_add(INCREMENT);
        self.state.store(state & STATE_MASK, Relaxed);
        ((state & STATE_MASK) >> (STATE_BITS - count)) as u32
    }

    /// Uniform in `0..1`.
    pub fn unit_f32(&self) -> f32 {
        self.bits(24) as f32 / (1 << 24) as f32
    }

    /// Uniform in `0..1`.
    pub fn unit_f64(&self) -> f64 {
        let high = u64::from(self.bits(26)) << 27;
        (high + u64::from(self.bits(27))) as f64 / (1u64 << 53) as f64
    }

    /// Uniform in `low..high`; XL's `random`.
    pub fn between(&self, low: f32, high: f32) -> f32 {
        self.unit_f32() * (high - low) + low
    }

    /// True with the given probability; XL's `probability`. A certainty draws nothing.
    pub fn chance(&self, probability: f32) -> bool {
        probability >= 1.0
            || self
                .dictated(|| Odds::Weighted(vec![probability.into()], 1.0))
                .map_or_else(|| self.unit_f32() < probability, |it| it == 0)
    }

    /// True with the odds of `weight` in `total`, and certainly if both are zero.
    #[doc(hidden)] // For `xl_lang`.
    pub fn wins(&self, weight: f64, total: f64) -> bool {
        let odds = || if total > 0.0 { Odds::Weighted(vec![weight], total) } else { Odds::Even(1) };
        self.dictated(odds).map_or_else(|| self.unit_f64() * total <= weight, |it| it == 0)
    }

    /// The position of one of the probabilities, or their number if the draw falls into what they leave over.
    pub fn pick(&self, probabilities: &[f32]) -> usize {
        let drawn = || {
            let mut rest = self.unit_f32();
            probabilities
                .iter()
                .position(|it| {
                    rest -= it;
                    rest <= 0.0
                })
                .unwrap_or(probabilities.len())
        };
        self.dictated(|| Odds::Weighted(probabilities.iter().map(|&it| it.into()).collect(), 1.0))
            .map_or_else(drawn, |it| it as usize)
    }

    /// Uniform in `0..bound`. The bound is taken to be at least 1 and below 2³¹.
    pub fn below(&self, bound: u32) -> u32 {
        let bound = bound.clamp(1, i32::MAX as u32);
        if let Some(outcome) = self.dictated(|| Odds::Even(bound)) {
            return outcome;
        }
        if bound.is_power_of_two() {
            return ((u64::from(bound) * u64::from(self.bits(31))) >> 31) as u32;
        }
        loop {
            let draw = self.bits(31);
            let value = draw % bound;
            // The last, incomplete run of `bound` numbers would favour small values.
            if draw - value + (bound - 1) <= i32::MAX as u32 {
                return value;
            }
        }
    }

    /// Normal with mean 0 and deviation 1, by Marsaglia's polar method.
    pub fn standard_normal(&self) -> f64 {
        let spare = self.spare_normal.swap(NO_SPARE, Relaxed);
        if spare != NO_SPARE {
            return f64::from_bits(spare);
        }
        loop {
            let (x, y) = (2.0 * self.unit_f64() - 1.0, 2.0 * self.unit_f64() - 1.0);
            let square = x * x + y * y;
            if square < 1.0 && square != 0.0 {
                let scale = (-2.0 * square.ln() / square).sqrt();
                self.spare_normal.store((y * scale).to_bits(), Relaxed);
                return x * scale;
            }
        }
    }
}

impl Clone for RandomStream {
    fn clone(&self) -> Self {
        let copy = Self::new(0);
        copy.follow(self);
        copy
    }
}

impl rand::TryRng for &RandomStream {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok(self.bits(32))
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        let high = u64::from(self.bits(32)) << 32;
        Ok(high.wrapping_add(i64::from(self.bits(32) as i32) as u64))
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        for chunk in bytes.chunks_mut(4) {
            chunk.copy_from_slice(&self.bits(32).to_le_bytes()[..chunk.len()]);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;

    #[test]
    fn the_stream_is_that_of_java() {
        let stream = RandomStream::new(1);
        assert_eq!(stream.between(0.0, 1.0), 0.730_878_2);
        assert_eq!(stream.below(6) + 1, 5);
        stream.reseed(42);
        assert_eq!((&stream).next_u32() as i32, -1_170_105_035);
        stream.reseed(42);
        assert!((stream.standard_normal() - 1.141_905_315_473_054_7).abs() < 1e-15);
    }
}
