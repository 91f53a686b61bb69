//! The threads that trace.

use std::cell::RefCell;
use std::fmt;
use std::sync::{Arc, LazyLock, OnceLock};

use bevy_ecs::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use xl_graph::dynamic::Crew;

/// How many threads trace the light of a world, and run its plants and the matches of their rules.
/// Without this resource there is one for each core.
///
/// They start when they are first needed. Their number never changes a result.
#[derive(Resource, Clone)]
pub struct LightThreads(Arc<Threads>);

struct Threads {
    crew: Crew,
    /// For pictures.
    pool: OnceLock<Option<ThreadPool>>,
}

thread_local! {
    static INSTALLED: RefCell<Option<LightThreads>> = const { RefCell::new(None) };
}

impl LightThreads {
    /// So many threads of its own; with 0, one for each core.
    pub fn new(count: usize) -> Self {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let crew = Crew::new(if count == 0 { cores() } else { count });
        Self(Arc::new(Threads { crew, pool: OnceLock::new() }))
    }

    /// Those of a world.
    pub fn of(world: &World) -> Self {
        world.get_resource().cloned().unwrap_or_default()
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        self.0.crew.count()
    }

    /// Runs `work`, so that what it traces or draws is shared among these threads.
    pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        let installed = || {
            let outer = INSTALLED.replace(Some(self.clone()));
            let result = work();
            INSTALLED.set(outer);
            result
        };
        match self.pool() {
            Some(pool) => pool.install(installed),
            None => installed(),
        }
    }

    #[doc(hidden)] // For `xl_lang`.
    pub fn crew(&self) -> &Crew {
        &self.0.crew
    }

    pub(crate) fn installed() -> Self {
        INSTALLED.with_borrow(Clone::clone).unwrap_or_default()
    }

    fn pool(&self) -> Option<&ThreadPool> {
        let start = || {
            let pool = ThreadPoolBuilder::new().num_threads(self.count()).build();
            pool.inspect_err(|error| log::warn!("cannot start {} threads: {error}", self.count()))
                .ok()
        };
        self.0.pool.get_or_init(start).as_ref()
    }
}

/// One for each core, which all worlds share that have none of their own.
impl Default for LightThreads {
    fn default() -> Self {
        static SHARED: LazyLock<LightThreads> = LazyLock::new(|| LightThreads::new(0));
        SHARED.clone()
    }
}

impl fmt::Debug for LightThreads {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_tuple("LightThreads").field(&self.count()).finish()
    }
}
