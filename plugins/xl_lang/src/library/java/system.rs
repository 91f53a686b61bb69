//! The native methods of `System`.

use std::{
    io::{self, Write},
    sync::LazyLock,
    time::UNIX_EPOCH,
};

use bevy_platform::time::Instant;

use super::{arrays::arraycopy, objects::identity_hash};
use crate::{
    library::{Builder, Call},
    machine::{Fault, Text},
};

fn emit(call: &mut Call, is_error: bool, text: Text) -> Result<(), Fault> {
    if !is_error {
        return call.machine.print(&text);
    }
    // Both may go to one terminal, where they should keep their order.
    call.machine.flush_output()?;
    _ = io::stderr().write_all(text.as_bytes());
    Ok(())
}

fn nano_time() -> i64 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed().as_nanos() as i64
}

pub(super) fn declare(library: &mut Builder) {
    library
        .class("java.lang.System")
        .method("private static void emit(boolean isError, String text)", "", emit)
        .method("private static void flush()", "", |call: &mut Call| call.machine.flush_output())
        .method(
            "public static void arraycopy(Object source, int from, Object target, int to, int n)",
            "Copies `n` elements between arrays, or within one.",
            arraycopy,
        )
        .method(
            "public static long currentTimeMillis()",
            "The milliseconds since the start of 1970.",
            || UNIX_EPOCH.elapsed().map_or(0, |it| it.as_millis() as i64),
        )
        .method(
            "public static long nanoTime()",
            "The nanoseconds since some fixed moment.",
            nano_time,
        )
        .method(
            "public static int identityHashCode(Object object)",
            "The hash code that `Object` would give.",
            identity_hash,
        );
}
