//! The `xl` command.

#[cfg(target_os = "linux")]
mod allocator;

#[cfg(target_os = "linux")]
use allocator::Allocator;
#[cfg(not(target_os = "linux"))]
use mimalloc::MiMalloc as Allocator;

// It asks for huge pages. With the system's allocator, page faults take a fifth of a large run.
#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

fn main() -> std::process::ExitCode {
    xl_cli::main()
}
