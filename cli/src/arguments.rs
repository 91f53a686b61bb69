//! The command line.

use std::{
    num::{NonZeroU64, NonZeroUsize},
    path::PathBuf,
};

use clap::{Args, Parser, Subcommand};
use xl_lang::FileAccess;
use xl_scenario::Setup;

use crate::export::PictureOptions;

const EXAMPLES: &str = "\
Examples:
  xl run tree --export tree.png --export tree.glb    grow a bundled tree, and look at it
  xl run model.rgg --steps 20 --set ANGLE=35         run your own model
  xl run crop.gsz --steps 100 --export crop.png      run a project of GroIMP
  xl run meadow --csv meadow.csv --plot meadow.svg   run a scenario, and chart its records
  xl check model.rgg                                 only look for errors

Exit status: 0 done, 1 a fault in the model or its input, 2 wrong usage.";

const SWEEP_EXAMPLES: &str = "\
Examples:
  xl sweep crop_trial --csv trial.csv
  xl sweep tree --set ANGLE=30:60:10 --seeds 1:5 --record 'wood=count((* Wood *))' --last --csv wood.csv

An interrupted sweep goes on where it was when the same command is given again.";

/// Grows plants and ecosystems from XL models.
#[derive(Parser)]
#[command(name = "xl", version, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Start a model or scenario, or open a snapshot, and make its steps
    Run(Box<RunArguments>),
    /// Run a grid of parameter values and seeds into one table
    Sweep(Box<SweepArguments>),
    /// List every outcome of a model whose choices are discrete, with its exact probability
    Explore(Box<ExploreArguments>),
    /// Compile a model or scenario and report its errors; run nothing
    Check(CheckArguments),
    /// List the bundled models and scenarios
    Models,
    /// Print a script by which a shell completes this command
    #[command(
        after_help = "Example:\n  xl completions bash > ~/.local/share/bash-completion/completions/xl"
    )]
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct CheckArguments {
    /// A `.rgg` file, a `.gsz` project or its folder, a `.ron` scenario, a `.xlsnap` snapshot, or a bundled name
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
    /// A `.rgg` file, a `.gsz` project or its folder, a `.ron` scenario, a `.xlsnap` snapshot, or a bundled name
    pub input: PathBuf,
    #[command(flatten)]
    pub course: Course,
    /// Write the number of nodes of each type, and their bounds, as JSON
    #[arg(long, value_name = "F.json", help_heading = "Output")]
    pub summary: Option<PathBuf>,
    /// Write a picture (.png), a mesh (.glb, .obj, .dxf) or the graph (.dot, .mtg); may be repeated.
    /// A name such as frame-###.png is written after each step, with the step's number
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub export: Vec<PathBuf>,
    /// Write numbered frames only every so many steps
    #[arg(long, value_name = "N", help_heading = "Output")]
    pub every: Option<NonZeroU64>,
    /// Write the records, and the model's datasets, as CSV
    #[arg(long, value_name = "F.csv", help_heading = "Output")]
    pub csv: Option<PathBuf>,
    /// Draw them as a chart (.svg or .png)
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub plot: Option<PathBuf>,
    /// Record an XL expression after each step; may be repeated
    #[arg(long, value_name = "NAME=EXPRESSION", value_parser = name_and_expression, help_heading = "Output")]
    pub record: Vec<(String, String)>,
    /// Write the whole state at the end, or on Ctrl-C, for `xl run` to go on from
    #[arg(long, value_name = "F.xlsnap", help_heading = "Output")]
    pub save: Option<PathBuf>,
    /// Tell on standard error where the time went
    #[arg(long, help_heading = "Output")]
    pub timings: bool,
    #[command(flatten)]
    pub limits: LimitArguments,
    #[command(flatten)]
    pub files: FileArguments,
    #[command(flatten)]
    pub picture: PictureOptions,
    /// What the model's `Main.getArg` gives
    #[arg(last = true, value_name = "ARGUMENTS")]
    pub model_arguments: Vec<String>,
}

#[derive(Args)]
#[command(after_help = SWEEP_EXAMPLES)]
pub struct SweepArguments {
    /// A `.ron` scenario, a `.rgg` file, a `.gsz` project or its folder, or a bundled name
    pub input: PathBuf,
    /// The values of one parameter, as A,B,C or FROM:TO:STEP; may be repeated [default: the scenario's `sweep`]
    #[arg(long, value_name = "NAME=VALUES", value_parser = name_and_value)]
    pub set: Vec<(String, String)>,
    /// The seeds, as A,B,C or FROM:TO [default: the scenario's `sweep`, or else its seed]
    #[arg(long, value_name = "SEEDS", allow_hyphen_values = true)]
    pub seeds: Option<String>,
    /// How many steps each run makes
    #[arg(long, value_name = "N")]
    pub steps: Option<u64>,
    /// The method that makes a step
    #[arg(long, value_name = "M")]
    pub method: Option<String>,
    /// Record an XL expression after each step; may be repeated
    #[arg(long, value_name = "NAME=EXPRESSION", value_parser = name_and_expression)]
    pub record: Vec<(String, String)>,
    /// Write only the last step of each run
    #[arg(long)]
    pub last: bool,
    /// Make only every Nth run, starting with the Ith; I is from 1 to N
    #[arg(long, value_name = "I/N", value_parser = shard)]
    pub shard: Option<(usize, usize)>,
    /// The table of results
    #[arg(long, value_name = "F.csv")]
    pub csv: PathBuf,
    #[command(flatten)]
    pub limits: LimitArguments,
    #[command(flatten)]
    pub files: FileArguments,
}

#[derive(Args)]
#[command(
    after_help = "Examples:\n  xl explore coalgebra --steps 3\n  xl explore coalgebra --steps 4 --value 'count((* A A *))'"
)]
pub struct ExploreArguments {
    /// A `.rgg` file, a `.gsz` project or its folder, or the name of a bundled model
    pub input: PathBuf,
    /// The method that makes a step [default: `run`, or else the only public method]
    #[arg(long, value_name = "M")]
    pub method: Option<String>,
    /// How many steps to make [default: the model's own, or 1]
    #[arg(long, value_name = "N")]
    pub steps: Option<u64>,
    /// Replace the initial value of a field or constant; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = name_and_value)]
    pub set: Vec<(String, String)>,
    /// List the values of this XL expression, and not the structures
    #[arg(long, value_name = "EXPRESSION", allow_hyphen_values = true)]
    pub value: Option<String>,
    /// Write the list as CSV too
    #[arg(long, value_name = "F.csv")]
    pub csv: Option<PathBuf>,
    /// Give up when one step has more outcomes, counted before equal ones are merged
    #[arg(long, value_name = "N", default_value_t = 50_000, help_heading = "Limits")]
    pub max_outcomes: u64,
    #[command(flatten)]
    pub limits: LimitArguments,
}

#[derive(Args)]
#[command(next_help_heading = "The model's own files")]
pub struct FileArguments {
    /// The folder for all that the model writes, whatever paths it gives
    #[arg(long, value_name = "FOLDER", default_value = crate::OUTPUT_FOLDER)]
    output: PathBuf,
    /// Let the model read a file or folder outside its project; may be repeated
    #[arg(long, value_name = "PATH", value_parser = existing_path)]
    allow_read: Vec<PathBuf>,
    /// Let the model read and write in a folder, by the paths that it gives; may be repeated
    #[arg(long, value_name = "FOLDER")]
    allow_write: Vec<PathBuf>,
}

impl FileArguments {
    pub fn access(&self) -> FileAccess {
        let mut access = FileAccess::default();
        (access.output, access.readable, access.writable) =
            (Some(self.output.clone()), self.allow_read.clone(), self.allow_write.clone());
        access
    }
}

fn existing_path(text: &str) -> Result<PathBuf, String> {
    PathBuf::from(text).canonicalize().map_err(|error| error.to_string())
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Limits")]
pub struct LimitArguments {
    /// How many threads to use; the result is the same [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Interpret all code, and compile none for the processor; the result is the same
    #[arg(long)]
    no_jit: bool,
    /// Stop a model whose graph would have more nodes
    #[arg(long, value_name = "N", default_value_t = Setup::default().max_nodes)]
    max_nodes: usize,
    /// Stop a model whose objects, arrays and strings take more megabytes
    #[arg(long, value_name = "MB", default_value_t = Setup::default().limits.heap_bytes >> 20)]
    max_heap: usize,
    /// Stop a model whose calls nest deeper
    #[arg(long, value_name = "N", default_value_t = Setup::default().limits.call_depth)]
    max_depth: usize,
    /// Stop a model that makes more rounds of loops, and calls, in one step
    #[arg(long, value_name = "N", default_value_t = Setup::default().limits.fuel)]
    max_fuel: u64,
    /// Stop a model that writes more megabytes to files
    #[arg(long, value_name = "MB", default_value_t = Setup::default().limits.output_bytes >> 20)]
    max_output: u64,
    /// Stop a scenario that would have more instances at one time
    #[arg(long, value_name = "N", default_value_t = Setup::default().max_instances)]
    max_instances: usize,
}

impl LimitArguments {
    pub fn setup(&self) -> Setup {
        let mut setup = Setup::default();
        setup.limits.heap_bytes = self.max_heap.saturating_mul(1 << 20);
        (setup.limits.call_depth, setup.limits.fuel) = (self.max_depth, self.max_fuel);
        setup.limits.output_bytes = self.max_output.saturating_mul(1 << 20);
        (setup.max_nodes, setup.max_instances) = (self.max_nodes, self.max_instances);
        setup.native_code = !self.no_jit;
        setup
    }

    pub fn threads(&self) -> Option<usize> {
        // More than this could only be a slip of the keyboard.
        self.threads.map(|it| it.get().min(1024))
    }
}

/// What is run: the flags that a model may give defaults for.
#[derive(Parser, Default)]
#[command(no_binary_name = true, disable_help_flag = true, about = None, long_about = None)]
pub struct Defaults {
    #[command(flatten)]
    pub course: Course,
}

#[derive(Args, Clone, Default)]
pub struct Course {
    /// The method that makes a step [default: `run`, or else the only public method]
    #[arg(long, value_name = "M")]
    pub method: Option<String>,
    /// How many steps to make; with 0 only `init` runs. From a snapshot, how many more [default: the input's own, or 1]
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

fn name_and_expression(text: &str) -> Result<(String, String), &'static str> {
    name_and_value(text)
        .map_err(|_| "write it as NAME=EXPRESSION, such as 'leaves=count((* Leaf *))'")
}

fn shard(text: &str) -> Result<(usize, usize), &'static str> {
    let numbers =
        text.split_once('/').and_then(|(own, all)| own.parse().ok().zip(all.parse().ok()));
    numbers
        .filter(|&(own, all)| (1..=all).contains(&own))
        .ok_or("write it as 3/8; the first shard is 1/8")
}
