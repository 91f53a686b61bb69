//! The command line.

use std::{num::NonZeroUsize, path::PathBuf};

use clap::{Args, Parser, Subcommand};
use xl_graph::Graph;
use xl_lang::Limits;

use crate::export::PictureOptions;

const EXAMPLES: &str = "\
Examples:
  xl run tree --export tree.png --export tree.glb    grow a bundled tree, and look at it
  xl run model.rgg --steps 20 --set ANGLE=35         run your own model
  xl check model.rgg                                 only look for errors

Exit status: 0 done, 1 a fault in the model or its input, 2 wrong usage.";

/// Grows plants from XL models.
#[derive(Parser)]
#[command(name = "xl", version, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Call a model's `init`, then make its steps
    Run(Box<RunArguments>),
    /// Compile a model and report its errors; run nothing
    Check(CheckArguments),
    /// List the bundled models
    Models,
}

#[derive(Args)]
pub struct CheckArguments {
    /// A `.rgg` file, a project folder, or the name of a bundled model
    pub input: PathBuf,
    /// Print the messages to standard output as JSON, for editors
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
#[command(
    after_help = "A model can give its own defaults in a comment line: // xl run --method grow --steps 40"
)]
pub struct RunArguments {
    /// A `.rgg` file, a project folder, or the name of a bundled model
    pub input: PathBuf,
    #[command(flatten)]
    pub course: Course,
    /// Write the number of nodes of each type, and their bounds, as JSON
    #[arg(long, value_name = "F.json", help_heading = "Output")]
    pub summary: Option<PathBuf>,
    /// Write the plant as a picture (.png) or as a mesh (.glb); may be repeated
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub export: Vec<PathBuf>,
    /// Tell on standard error where the time went
    #[arg(long, help_heading = "Output")]
    pub timings: bool,
    /// How many threads to use; the result is the same [default: one for each core]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    pub threads: Option<NonZeroUsize>,
    /// Stop a model whose graph would have more nodes
    #[arg(long, value_name = "N", default_value_t = Graph::DEFAULT_NODE_LIMIT, help_heading = "Limits")]
    pub max_nodes: usize,
    /// Stop a model whose objects, arrays and strings take more megabytes
    #[arg(long, value_name = "MB", default_value_t = Limits::default().heap_bytes >> 20, help_heading = "Limits")]
    pub max_heap: usize,
    /// Stop a model whose calls nest deeper
    #[arg(long, value_name = "N", default_value_t = Limits::default().call_depth, help_heading = "Limits")]
    pub max_depth: usize,
    /// Stop a model that makes more jumps and calls in one step
    #[arg(long, value_name = "N", default_value_t = Limits::default().fuel, help_heading = "Limits")]
    pub max_fuel: u64,
    #[command(flatten)]
    pub picture: PictureOptions,
}

/// What is run: the flags that a model may give defaults for.
#[derive(Parser, Default)]
#[command(no_binary_name = true, disable_help_flag = true, about = None, long_about = None)]
pub struct Defaults {
    #[command(flatten)]
    pub course: Course,
}

#[derive(Args, Default)]
pub struct Course {
    /// The method that makes a step [default: `run`, or else the only public method]
    #[arg(long, value_name = "M")]
    pub method: Option<String>,
    /// How many steps to make; with 0 only `init` runs [default: 1]
    #[arg(long, value_name = "N")]
    pub steps: Option<u64>,
    /// A method to call once after the last step
    #[arg(long, value_name = "M")]
    pub then: Option<String>,
    /// Where the random numbers start [default: 0]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub seed: Option<i64>,
    /// Replace the initial value of a field or constant; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = name_and_value)]
    pub set: Vec<(String, String)>,
}

impl Course {
    /// These flags, with the model's own where none was given.
    pub fn or(self, defaults: Self) -> Self {
        Self {
            method: self.method.or(defaults.method),
            then: self.then.or(defaults.then.filter(|_| self.steps != Some(0))),
            steps: self.steps.or(defaults.steps),
            seed: self.seed.or(defaults.seed),
            set: [defaults.set, self.set].concat(),
        }
    }
}

fn name_and_value(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("write it as NAME=VALUE, such as ANGLE=35")?;
    Ok((name.into(), value.into()))
}
