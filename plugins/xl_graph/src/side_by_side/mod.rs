//! Work on several graphs of one world at once.
//!
//! A thread shares the world for as long as it keeps to its own graph. What needs the whole world is done in one of two ways.
//!
//! - A *chore*, such as spawning, concerns one graph. It is put off until all threads meet, and work that
//!   needs its result breaks off until then.
//! - For an effect whose order matters, the thread takes its *turn*: it stops the others and finishes all earlier graphs first.

mod turns;
mod watchers;

use std::sync::Mutex;

use bevy_ecs::{prelude::*, world::unsafe_world_cell::UnsafeWorldCell};
pub(crate) use turns::Turn;
use turns::Turns;
pub(crate) use watchers::is_observed;
pub use watchers::is_watched;

use crate::{crew::Crew, dynamic::GraphMut, signal::lock, store::StoreMut};

/// What is to be done with one graph.
pub trait Errand: Send {
    /// Returns whether all is done. Otherwise it is called again, after its [chores](GraphMut::later).
    fn advance(&mut self, graph: &mut GraphMut) -> bool;

    /// Called after that for each graph in order, and before a later one has its turn.
    fn close(&mut self, world: &mut World, root: Entity);
}

struct Slot<'a, T> {
    root: Entity,
    errand: &'a mut T,
    is_done: bool,
}

struct Stand<'a, T> {
    slots: Vec<Mutex<Slot<'a, T>>>,
    closed: Mutex<usize>,
}

/// Does each errand with the graph under its root, on the threads of a crew.
///
/// # Safety
/// The roots differ. An errand changes the nodes of its own graph only, and reads neither the properties
/// nor the [`Graph`](crate::Graph) of another, unless it has called [`GraphMut::take_turn`].
pub unsafe fn side_by_side<T: Errand>(world: &mut World, crew: &Crew, errands: &mut [(Entity, T)]) {
    let count = errands.len();
    let slots = errands.iter_mut().map(|it| Slot { root: it.0, errand: &mut it.1, is_done: false });
    let stand = Stand { slots: slots.map(Mutex::new).collect(), closed: Mutex::new(0) };
    let catch_up = |world: &mut World, end| stand.finish(world, end);
    let turns = Turns::new(world.as_unsafe_world_cell(), count, crew.count(), &catch_up);
    let serve = |worker| {
        while let Some(mut seat) = turns.enter(worker) {
            for at in seat.group() {
                seat.move_to(at);
                // SAFETY: the seat admits this thread to the world, and the caller keeps the graphs apart.
                if !unsafe { lock(&stand.slots[at]).advance(turns.world, Some(&mut seat)) } {
                    seat.come_back();
                }
            }
        }
    };
    crew.share(|| serve(0), serve);
    turns.end();
}

impl<T: Errand> Slot<'_, T> {
    /// # Safety
    /// As for [`StoreMut::shared`].
    unsafe fn advance<'w>(
        &mut self,
        world: UnsafeWorldCell<'w>,
        turn: Option<&'w mut dyn Turn>,
    ) -> bool {
        // One that panics is not taken up again.
        if !core::mem::replace(&mut self.is_done, true) {
            // SAFETY: the caller's promise.
            let store = unsafe { StoreMut::shared(world, turn) };
            let graph = store.and_then(|it| GraphMut::in_store(it, self.root));
            self.is_done = graph.is_none_or(|mut it| self.errand.advance(&mut it));
        }
        self.is_done
    }
}

impl<T: Errand> Stand<'_, T> {
    /// Finishes and closes the errands before `end`.
    fn finish(&self, world: &mut World, end: usize) {
        let mut closed = lock(&self.closed);
        for slot in self.slots.get(*closed..end).unwrap_or_default() {
            let mut slot = lock(slot);
            *closed += 1;
            // SAFETY: the world is borrowed exclusively.
            while !unsafe { slot.advance(world.as_unsafe_world_cell(), None) } {}
            let Slot { root, errand, .. } = &mut *slot;
            errand.close(world, *root);
        }
    }
}

impl GraphMut<'_> {
    /// Whether other threads are at work on other graphs, [`side_by_side`].
    #[inline]
    pub fn is_shared(&self) -> bool {
        self.store.is_shared()
    }

    /// Ends that, once the earlier graphs are done. To be called before an effect whose order matters.
    #[inline]
    pub fn take_turn(&mut self) {
        if self.is_shared() {
            self.store.take_turn();
            self.forget_places();
        }
    }

    /// Has a chore done that concerns only this graph: at once, or else when the threads next meet.
    pub fn later(&mut self, chore: impl FnOnce(&mut World) + Send + 'static) {
        match self.store.chores() {
            Some(chores) => chores.push(chore),
            None => self.with_world(chore),
        }
    }
}
