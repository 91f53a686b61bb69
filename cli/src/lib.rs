//! The `xl` command, and its exporters for the sandbox.
//!
//! The items are hidden because they may change in any release.

mod arguments;
mod check;
mod doubts;
mod explore;
mod export;
mod failure;
mod input;
mod progress;
mod run;
mod sparing;
mod summary;
mod sweep;
mod table;
mod timings;
mod warnings;

use std::{
    io::{self, Write},
    process::ExitCode,
};

use arguments::{Arguments, Command};
use clap::{CommandFactory, Parser};
#[doc(hidden)]
pub use export::{ExportError, write_file, write_png, write_scene, write_tables};
#[doc(hidden)]
pub use input::new_world;

/// Where the files that a model writes go, unless the user says otherwise.
#[doc(hidden)]
pub const OUTPUT_FOLDER: &str = "xl-output";

/// Runs the command with the arguments of the process.
#[doc(hidden)]
pub fn main() -> ExitCode {
    xl_lang::prepare_library();
    warnings::show();
    let outcome = match Arguments::parse().command {
        Command::Run(arguments) => run::run(arguments),
        Command::Check(arguments) => check::check(&arguments),
        Command::Sweep(arguments) => sweep::sweep(&arguments),
        Command::Explore(arguments) => explore::explore(&arguments),
        Command::Models => input::list_bundled(),
        Command::Completions { shell } => {
            // The generator would panic on a closed pipe.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "xl", &mut script);
            io::stdout().write_all(&script).map_err(failure::Failure::of_output)
        }
    };
    outcome.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
