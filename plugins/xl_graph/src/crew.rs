//! Threads that help with work that comes in short bursts.
//!
//! The caller works too, and never waits for a helper that is late. So a run has no more threads than
//! cores, and each stays on its own. A pool that steals work has the caller sleep, and a thread that it wakes
//! often lands on a busy core; it may also start a second job beneath one that waits.

use core::{any::Any, panic::AssertUnwindSafe, time::Duration};
use std::{
    panic,
    sync::{Arc, Mutex, Once},
    thread,
};

use crate::signal::{Signal, lock};

/// That of a main thread.
const STACK_BYTES: usize = 8 << 20;
/// How long a helper stays awake after a job, since the next is likely near.
const LINGERING: Duration = Duration::from_micros(500);

type Job<'a> = &'a (dyn Fn(usize) + Sync);

/// The calling thread and some helpers, which start when first needed and end when this is dropped.
pub struct Crew {
    count: usize,
    board: Arc<Signal<Board>>,
    hiring: Once,
}

#[derive(Default)]
struct Board {
    offers: Vec<Offer>,
    posted: u64,
    is_dismissed: bool,
}

struct Offer {
    number: u64,
    /// It is withdrawn once any thread has found no more to do.
    job: Option<Job<'static>>,
    helpers: usize,
    panic: Option<Box<dyn Any + Send>>,
}

impl Board {
    fn offer(&mut self, number: u64) -> Option<&mut Offer> {
        self.offers.iter_mut().find(|it| it.number == number)
    }
}

impl Crew {
    /// One of so many threads, the caller included.
    pub fn new(count: usize) -> Self {
        let board = Arc::new(Signal::new(Board::default(), LINGERING));
        Self { count: count.max(1), board, hiring: Once::new() }
    }

    /// How many threads it has.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Runs `own` on this thread, and meanwhile `help` on each free helper, with its number from 1.
    ///
    /// No helper begins once either has returned, so both must take work until none is left.
    pub fn share(&self, own: impl FnOnce(), help: impl Fn(usize) + Sync) {
        if self.count == 1 {
            return own();
        }
        self.hiring.call_once(|| (1..self.count).for_each(|number| self.hire(number)));
        // SAFETY: only the lifetime changes. The job is withdrawn and its helpers are awaited below, also after a panic.
        let job = unsafe { core::mem::transmute::<Job<'_>, Job<'static>>(&help) };
        let number = self.board.change(|board| {
            board.posted += 1;
            board.offers.push(Offer {
                number: board.posted,
                job: Some(job),
                helpers: 0,
                panic: None,
            });
            board.posted
        });
        let outcome = panic::catch_unwind(AssertUnwindSafe(own));
        self.board.wait_for(|_| true).offer(number).into_iter().for_each(|it| it.job = None);
        let is_over =
            |board: &Board| board.offers.iter().all(|it| it.number != number || it.helpers == 0);
        let mut board = self.board.wait_for(is_over);
        let panicked = board.offer(number).and_then(|it| it.panic.take());
        board.offers.retain(|it| it.number != number);
        drop(board);
        if let Some(payload) = outcome.err().or(panicked) {
            panic::resume_unwind(payload);
        }
    }

    /// The results for some items, in their order. Each should be some microseconds of work or more.
    pub fn map<T, R: Send>(
        &self,
        items: impl ExactSizeIterator<Item = T> + Send,
        work: impl Fn(T) -> R + Sync,
    ) -> Vec<R> {
        if self.count == 1 || items.len() < 2 {
            return items.map(work).collect();
        }
        let results = Mutex::new(Vec::from_iter((0..items.len()).map(|_| None)));
        let items = Mutex::new(items.enumerate());
        let serve = || {
            for (at, item) in core::iter::from_fn(|| lock(&items).next()) {
                let result = work(item);
                lock(&results)[at] = Some(result);
            }
        };
        self.share(serve, |_| serve());
        lock(&results).drain(..).flatten().collect()
    }

    /// Runs both, the second on a helper if one is free.
    pub fn join<A, B: Send>(
        &self,
        first: impl FnOnce() -> A,
        second: impl FnOnce() -> B + Send,
    ) -> (A, B) {
        let (second, mut results) = (Mutex::new(Some(second)), (None, Mutex::new(None)));
        let run_second = || {
            let work = lock(&second).take();
            work.map(|it| it()).into_iter().for_each(|it| *lock(&results.1) = Some(it));
        };
        let run_both = || {
            results.0 = Some(first());
            run_second();
        };
        self.share(run_both, |_| run_second());
        results.0.zip(lock(&results.1).take()).expect("both have run")
    }

    fn hire(&self, number: usize) {
        let (board, builder) = (self.board.clone(), thread::Builder::new().stack_size(STACK_BYTES));
        if let Err(error) = builder.name("xl helper".into()).spawn(move || serve(&board, number)) {
            log::warn!("cannot start a thread, so fewer do the work: {error}");
        }
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        self.board.change(|it| it.is_dismissed = true);
    }
}

fn serve(signal: &Signal<Board>, helper: usize) {
    loop {
        let mut board =
            signal.wait_for(|it| it.is_dismissed || it.offers.iter().any(|it| it.job.is_some()));
        // The oldest is likely the largest.
        let Some((job, offer)) = board.offers.iter_mut().find_map(|it| Some((it.job?, it))) else {
            return;
        };
        offer.helpers += 1;
        let number = offer.number;
        drop(board);
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| job(helper)));
        signal.change(|board| {
            if let Some(offer) = board.offer(number) {
                (offer.job, offer.helpers) = (None, offer.helpers - 1);
                offer.panic = offer.panic.take().or(outcome.err());
            }
        });
    }
}
