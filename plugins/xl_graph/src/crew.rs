//! Helper threads for work that comes in short bursts.
//!
//! Unlike those of a pool that steals work, they never take up a second job while one waits, and a caller
//! does not wait for one that is late. They stay awake for a moment after a job, since the next is likely near.

use core::{any::Any, panic::AssertUnwindSafe, time::Duration};
use std::{panic, sync::Arc, sync::Mutex, thread};

use crate::signal::{Signal, lock};

/// That of a main thread.
const STACK_BYTES: usize = 8 << 20;
const LINGERING: Duration = Duration::from_micros(400);

static IDLE: Mutex<Vec<Arc<Signal<Desk>>>> = Mutex::new(Vec::new());

#[derive(Default)]
enum Desk {
    #[default]
    Empty,
    Offered(&'static (dyn Fn(usize) + Sync), usize),
    Busy,
    Panicked(Box<dyn Any + Send>),
}

/// The helpers of one call. None of them has the job once this is dropped.
struct Hired(Vec<Arc<Signal<Desk>>>);

/// Runs `own` on this thread, and `help` on up to `threads - 1` others, which it numbers from 1.
///
/// A thread that has not begun when this one is done never does, so `own` must take work until none is left.
pub fn share(threads: usize, own: impl FnOnce(), help: impl Fn(usize) + Sync) {
    let job: &(dyn Fn(usize) + Sync) = &help;
    // SAFETY: only the lifetime changes. `hired` takes the job back or waits for its end, also in a panic.
    let job: &'static (dyn Fn(usize) + Sync) = unsafe { core::mem::transmute(job) };
    let mut hired = Hired((1..threads).map_while(|_| hire()).collect());
    for (helper, number) in hired.0.iter().zip(1..) {
        helper.change(|desk| *desk = Desk::Offered(job, number));
    }
    own();
    if let Some(payload) = hired.dismiss() {
        panic::resume_unwind(payload);
    }
}

fn hire() -> Option<Arc<Signal<Desk>>> {
    let idle = lock(&IDLE).pop();
    idle.or_else(|| {
        let desk = Arc::new(Signal::new(Desk::Empty, LINGERING));
        let (own, builder) = (desk.clone(), thread::Builder::new().stack_size(STACK_BYTES));
        builder.name("xl helper".into()).spawn(move || serve(&own)).ok().map(|_| desk)
    })
}

fn serve(desk: &Signal<Desk>) {
    loop {
        let mut offer = desk.wait_for(|it| matches!(it, Desk::Offered(..)));
        let Desk::Offered(job, number) = core::mem::replace(&mut *offer, Desk::Busy) else {
            return;
        };
        drop(offer);
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| job(number)));
        desk.change(|it| *it = outcome.map_or_else(Desk::Panicked, |()| Desk::Empty));
    }
}

impl Hired {
    /// Returns the payload of a helper's panic.
    fn dismiss(&mut self) -> Option<Box<dyn Any + Send>> {
        let mut panicked = None;
        while let Some(helper) = self.0.pop() {
            let left = core::mem::take(&mut *helper.wait_for(|it| !matches!(it, Desk::Busy)));
            if let Desk::Panicked(payload) = left {
                panicked = Some(payload);
            }
            lock(&IDLE).push(helper);
        }
        panicked
    }
}

impl Drop for Hired {
    fn drop(&mut self) {
        self.dismiss();
    }
}
