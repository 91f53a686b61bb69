//! A value that threads wait on, awake at first. To wake a sleeping core can take longer than a burst of work.

use core::{
    sync::atomic::{AtomicU32, Ordering::Relaxed},
    time::Duration,
};
use std::{
    sync::{Condvar, Mutex, MutexGuard, PoisonError},
    time::Instant,
};

pub(crate) struct Signal<T> {
    value: Mutex<T>,
    changes: AtomicU32,
    /// Changed only under the lock. A notification is a system call even if nobody sleeps.
    sleepers: AtomicU32,
    changed: Condvar,
    patience: Duration,
}

/// Locks whether or not another thread has panicked. That panic reaches the caller by another way.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<T> Signal<T> {
    /// A thread that waits sleeps only after `patience`.
    pub fn new(value: T, patience: Duration) -> Self {
        let (changes, sleepers, changed) = Default::default();
        Self { value: Mutex::new(value), changes, sleepers, changed, patience }
    }

    /// Changes the value, and has the waiting threads look at it again.
    pub fn change<R>(&self, change: impl FnOnce(&mut T) -> R) -> R {
        let mut value = lock(&self.value);
        let (result, has_sleepers) = (change(&mut value), self.sleepers.load(Relaxed) > 0);
        drop(value);
        self.changes.fetch_add(1, Relaxed);
        if has_sleepers {
            self.changed.notify_all();
        }
        result
    }

    /// The value, once it is ready. No other thread is woken for what is then done to it.
    pub fn wait_for(&self, is_ready: impl Fn(&T) -> bool) -> MutexGuard<'_, T> {
        let mut since = None;
        loop {
            let (seen, mut value) = (self.changes.load(Relaxed), lock(&self.value));
            if is_ready(&value) {
                return value;
            }
            let deadline = *since.get_or_insert_with(Instant::now) + self.patience;
            if Instant::now() >= deadline {
                self.sleepers.fetch_add(1, Relaxed);
                value = (self.changed.wait_while(value, |it| !is_ready(it)))
                    .unwrap_or_else(PoisonError::into_inner);
                self.sleepers.fetch_sub(1, Relaxed);
                return value;
            }
            drop(value);
            self.spin(seen, deadline);
        }
    }

    #[inline(never)]
    fn spin(&self, seen: u32, deadline: Instant) {
        while Instant::now() < deadline {
            for _ in 0..200 {
                if self.changes.load(Relaxed) != seen {
                    return;
                }
                core::hint::spin_loop();
            }
            // Another thread may want this core.
            std::thread::yield_now();
        }
    }
}
