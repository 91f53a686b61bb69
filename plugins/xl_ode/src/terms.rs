//! The closures of rate systems, stored by type so that a sweep over them is a plain loop.

use std::any::{Any, TypeId};

use bevy_ecs::prelude::*;

use crate::solver::Sparsity;

/// The slot of [`TIME`](crate::TIME), which lies beyond every state.
pub(crate) const TIME_SLOT: u32 = u32::MAX;

/// Triggers the event of a monitor.
pub(crate) type Alarm = Box<dyn FnOnce(&mut World)>;

#[inline]
fn read<const N: usize>(slots: &[u32; N], time: f64, state: &[f64]) -> [f64; N] {
    std::array::from_fn(|index| state.get(slots[index] as usize).copied().unwrap_or(time))
}

/// A part of the rate of `targets[0]`. With two targets, the second loses what the first gains.
pub(crate) struct Term<const T: usize, const N: usize, F> {
    pub targets: [u32; T],
    pub reads: [u32; N],
    pub rate: F,
}

pub(crate) trait Terms: Any + Send + Sync {
    fn add_to(&self, time: f64, state: &[f64], rates: &mut [f64]);

    fn describe(&self, sparsity: &mut Sparsity);

    fn clear(&mut self);
}

impl<const T: usize, const N: usize, F> Terms for Vec<Term<T, N, F>>
where
    F: Fn([f64; N]) -> f64 + Send + Sync + 'static,
{
    fn add_to(&self, time: f64, state: &[f64], rates: &mut [f64]) {
        for term in self {
            let rate = (term.rate)(read(&term.reads, time, state));
            rates[term.targets[0] as usize] += rate;
            if let Some(&source) = term.targets.get(1) {
                rates[source as usize] -= rate;
            }
        }
    }

    fn describe(&self, sparsity: &mut Sparsity) {
        for Term { targets, reads, .. } in self {
            for &slot in reads.iter().filter(|&&slot| slot != TIME_SLOT) {
                targets.iter().for_each(|&target| sparsity.insert(target as usize, slot as usize));
            }
        }
    }

    fn clear(&mut self) {
        Vec::clear(self);
    }
}

pub(crate) struct Monitor<E, const N: usize, F> {
    /// Taken when the monitor fires.
    pub event: Option<E>,
    pub reads: [u32; N],
    pub value: F,
}

pub(crate) trait Monitors: Any + Send + Sync {
    fn value(&self, index: usize, time: f64, state: &[f64]) -> f64;

    /// The node that a monitor's event is for.
    fn target(&self, index: usize) -> Option<Entity>;

    fn fire(&mut self, index: usize) -> Option<Alarm>;

    fn clear(&mut self);
}

impl<E, const N: usize, F> Monitors for Vec<Monitor<E, N, F>>
where
    E: EntityEvent + for<'a> Event<Trigger<'a>: Default>,
    F: Fn([f64; N]) -> f64 + Send + Sync + 'static,
{
    fn value(&self, index: usize, time: f64, state: &[f64]) -> f64 {
        (self[index].value)(read(&self[index].reads, time, state))
    }

    fn target(&self, index: usize) -> Option<Entity> {
        self[index].event.as_ref().map(E::event_target)
    }

    fn fire(&mut self, index: usize) -> Option<Alarm> {
        let event = self[index].event.take()?;
        Some(Box::new(|world| {
            // The answer to an earlier event of the same instant may have despawned the node.
            if world.get_entity(event.event_target()).is_ok() {
                world.trigger(event);
            }
        }))
    }

    fn clear(&mut self) {
        Vec::clear(self);
    }
}

/// One list for each type of closure, in order of first use.
pub(crate) struct Lists<L: ?Sized> {
    types: Vec<TypeId>,
    pub lists: Vec<Box<L>>,
}

impl<L: ?Sized> Default for Lists<L> {
    fn default() -> Self {
        Self { types: Vec::new(), lists: Vec::new() }
    }
}

impl<L: ?Sized> Lists<L> {
    /// The place of the list of `T`s, which `new` makes if there is none.
    #[inline]
    pub fn place_of<T: 'static>(&mut self, new: impl FnOnce() -> Box<L>) -> usize {
        self.types.iter().position(|&id| id == TypeId::of::<T>()).unwrap_or_else(|| {
            self.types.push(TypeId::of::<T>());
            self.lists.push(new());
            self.lists.len() - 1
        })
    }
}

/// Adds to a list that [`Lists::place_of`] found for `T`, and returns the index in it.
#[inline]
pub(crate) fn push<T: 'static>(list: &mut dyn Any, item: T) -> usize {
    let list: &mut Vec<T> = list.downcast_mut().expect("the list was found by this type");
    list.push(item);
    list.len() - 1
}
