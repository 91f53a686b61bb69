//! The threads that trace.

use std::sync::{Arc, OnceLock};

use bevy_ecs::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

/// How many threads trace the light of a world, and share the matches of its rules. Without this resource rayon's global pool does.
///
/// They start when they are first needed. Their number never changes a result.
#[derive(Resource, Clone, Debug, Default)]
pub struct LightThreads {
    count: Option<usize>,
    pool: Arc<OnceLock<Option<ThreadPool>>>,
}

impl LightThreads {
    /// A pool of its own with so many threads; with 0, one for each core.
    pub fn new(count: usize) -> Self {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        Self { count: Some(if count == 0 { cores() } else { count }), pool: Arc::default() }
    }

    /// Those of a world.
    pub fn of(world: &World) -> Self {
        world.get_resource().cloned().unwrap_or_default()
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        self.count.unwrap_or_else(rayon::current_num_threads)
    }

    /// Runs `work`, so that what it traces is shared among these threads.
    pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        match self.pool() {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }

    fn pool(&self) -> Option<&ThreadPool> {
        let start = |count| {
            let pool = ThreadPoolBuilder::new().num_threads(count).build();
            pool.inspect_err(|error| log::warn!("cannot start {count} threads for light: {error}"))
                .ok()
        };
        self.pool.get_or_init(|| self.count.and_then(start)).as_ref()
    }
}
