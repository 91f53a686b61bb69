//! Deals groups of errands to threads, and gives one of them the world when the others have stopped.

use core::{ops::Range, time::Duration};

use bevy_ecs::{
    prelude::*,
    world::{CommandQueue, unsafe_world_cell::UnsafeWorldCell},
};

use crate::signal::Signal;

/// How many groups for each thread may be begun and not done. More keep the threads busier, and leave the caches colder.
const OPEN_GROUPS: usize = 12;
const PATIENCE: Duration = Duration::from_millis(2);

pub(super) struct Turns<'a> {
    pub world: UnsafeWorldCell<'a>,
    /// Finishes the errands before a number.
    catch_up: &'a (dyn Fn(&mut World, usize) + Sync),
    board: Signal<Board>,
}

/// Neighbouring errands, whose roots share lines of the cache, and the thread that had them last.
#[derive(Clone)]
struct Group {
    errands: Range<usize>,
    worker: usize,
}

#[derive(Default)]
struct Board {
    fresh: Range<usize>,
    group_size: usize,
    most_open: usize,
    /// The groups that wait for their chores, and those whose chores are done.
    waiting: Vec<Group>,
    ready: Vec<Group>,
    /// Those of each graph are in their order.
    chores: Vec<CommandQueue>,
    /// The first errand of each group that a thread has.
    seated: Vec<usize>,
    /// How many of those threads have the world alone, or wait for that.
    claiming: usize,
}

impl Board {
    fn has_fresh(&self) -> bool {
        // Chores take memory, also those that nothing waits for.
        let open = self.waiting.len().max(self.chores.len()) + self.ready.len() + self.seated.len();
        !self.fresh.is_empty() && open < self.most_open
    }

    fn take(&mut self, worker: usize) -> Option<Range<usize>> {
        match self.ready.iter().position(|it| it.worker == worker) {
            Some(own) => Some(self.ready.remove(own).errands),
            None if self.has_fresh() => {
                let start = self.fresh.start;
                self.fresh.start = self.fresh.end.min(start + self.group_size);
                Some(start..self.fresh.start)
            }
            None => self.ready.pop().map(|it| it.errands),
        }
    }
}

impl<'a> Turns<'a> {
    pub fn new(
        world: UnsafeWorldCell<'a>,
        errands: usize,
        threads: usize,
        catch_up: &'a (dyn Fn(&mut World, usize) + Sync),
    ) -> Self {
        let most_open = OPEN_GROUPS * threads.max(1);
        let group_size = (errands / (4 * most_open)).clamp(1, 16);
        let board = Board { fresh: 0..errands, group_size, most_open, ..Board::default() };
        Self { world, catch_up, board: Signal::new(board, PATIENCE) }
    }

    /// A seat with the next group, unless all are done. The last thread to run out of work does the chores.
    pub fn enter(&self, worker: usize) -> Option<Seat<'_>> {
        loop {
            let mut board = self.board.wait_for(|it| {
                it.claiming == 0 && (!it.ready.is_empty() || it.has_fresh() || it.seated.is_empty())
            });
            let errands = board.take(worker);
            if errands.is_none() && board.waiting.is_empty() && board.fresh.is_empty() {
                return None;
            }
            let group = Group { errands: errands.unwrap_or(0..0), worker };
            let is_meeting = group.errands.is_empty();
            board.seated.push(group.errands.start);
            board.claiming += usize::from(is_meeting);
            let done =
                board.waiting.iter().map(|it| it.errands.start).min().unwrap_or(board.fresh.start);
            drop(board);
            let chores = CommandQueue::default();
            let mut seat =
                Seat { turns: self, group, at: 0, is_alone: is_meeting, comes_back: false, chores };
            if !is_meeting {
                return Some(seat);
            }
            (self.catch_up)(seat.do_chores(), done);
        }
    }

    /// Does the last chores, and closes the errands.
    pub fn end(self) {
        let (chores, end) = self.board.change(|it| (core::mem::take(&mut it.chores), it.fresh.end));
        // SAFETY: no seat outlives the turns.
        let world = unsafe { self.world.world_mut() };
        chores.into_iter().for_each(|mut it| it.apply(world));
        (self.catch_up)(world, end);
    }
}

/// The right of one thread to use the world.
pub(super) struct Seat<'a> {
    turns: &'a Turns<'a>,
    group: Group,
    /// The errand that is running.
    at: usize,
    is_alone: bool,
    comes_back: bool,
    chores: CommandQueue,
}

impl Seat<'_> {
    pub fn group(&self) -> Range<usize> {
        self.group.errands.clone()
    }

    /// Goes on with another errand of its group, and shares the world again.
    pub fn move_to(&mut self, at: usize) {
        self.at = at;
        if core::mem::take(&mut self.is_alone) {
            self.turns.board.change(|it| it.claiming -= 1);
        }
    }

    /// Has its group dealt again, after the chores.
    pub fn come_back(&mut self) {
        self.comes_back = true;
    }

    fn do_chores(&mut self) -> &mut World {
        assert!(self.is_alone, "the world is changed out of turn");
        let earlier = self.turns.board.change(|board| {
            board.ready.append(&mut board.waiting);
            board.ready.sort_unstable_by_key(|it| it.errands.start);
            core::mem::take(&mut board.chores)
        });
        // SAFETY: every other thread waits, and the seat is borrowed exclusively.
        let world = unsafe { self.turns.world.world_mut() };
        earlier.into_iter().for_each(|mut it| it.apply(world));
        self.chores.apply(world);
        world
    }
}

/// A [`Seat`], whatever the life of its turns.
pub(crate) trait Turn {
    fn is_alone(&self) -> bool;

    /// Waits until the other threads have stopped, and finishes the earlier errands.
    fn take(&mut self);

    fn chores(&mut self) -> &mut CommandQueue;
}

impl Turn for Seat<'_> {
    fn is_alone(&self) -> bool {
        self.is_alone
    }

    fn take(&mut self) {
        if !core::mem::replace(&mut self.is_alone, true) {
            let (turns, first, at) = (self.turns, self.group.errands.start, self.at);
            turns.board.change(|it| it.claiming += 1);
            let is_first = |board: &Board| board.seated.iter().all(|&it| it >= first);
            drop(turns.board.wait_for(|it| it.claiming == it.seated.len() && is_first(it)));
            (turns.catch_up)(self.do_chores(), at);
        }
    }

    fn chores(&mut self) -> &mut CommandQueue {
        &mut self.chores
    }
}

impl Drop for Seat<'_> {
    fn drop(&mut self) {
        self.turns.board.change(|board| {
            board.seated.retain(|&it| it != self.group.errands.start);
            board.claiming -= usize::from(self.is_alone);
            board.waiting.extend(self.comes_back.then(|| self.group.clone()));
            board
                .chores
                .extend(Some(core::mem::take(&mut self.chores)).filter(|it| !it.is_empty()));
        });
    }
}
