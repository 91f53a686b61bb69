//! Shows the engine's warnings on standard error.

use std::{collections::BTreeSet, sync::Mutex};

use log::{Level, LevelFilter, Log, Metadata, Record};

use crate::failure::tell;

/// With what it has said, because the runs of a sweep would each say the same.
struct ToStandardError(Mutex<BTreeSet<String>>);

static LOGGER: ToStandardError = ToStandardError(Mutex::new(BTreeSet::new()));

impl Log for ToStandardError {
    fn enabled(&self, metadata: &Metadata) -> bool {
        // Each error also reaches the command as a failure.
        metadata.level() == Level::Warn && metadata.target().starts_with("xl_")
    }

    fn log(&self, record: &Record) {
        let is_new = || {
            self.0
                .lock()
                .is_ok_and(|mut said| said.len() > 10_000 || said.insert(record.args().to_string()))
        };
        if self.enabled(record.metadata()) && is_new() {
            tell(&format_args!("warning: {}", record.args()));
        }
    }

    fn flush(&self) {}
}

pub fn show() {
    if log::set_logger(&LOGGER).is_ok() {
        log::set_max_level(LevelFilter::Warn);
    }
}

/// For work that is done again aloud.
pub fn silently<T>(work: impl FnOnce() -> T) -> T {
    let level = log::max_level();
    log::set_max_level(LevelFilter::Off);
    let result = work();
    log::set_max_level(level);
    result
}
