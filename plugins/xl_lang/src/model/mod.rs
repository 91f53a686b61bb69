//! One running instance of a script.

mod commands;
mod fields;
mod image;
mod instance;
mod phase;
mod plugin;
mod properties;
mod running;
mod settings;
mod stand_in;
mod together;
mod value;

use core::time::Duration;
use std::{collections::VecDeque, io::Write, sync::Arc};

use bevy_ecs::prelude::*;
pub use commands::ModelCommands;
pub use fields::Parameter;
pub use image::ModelImage;
pub(crate) use plugin::draw_models;
#[cfg(feature = "asset")]
pub(crate) use plugin::oldest_first;
pub use plugin::{LangPlugin, ModelFailed};
pub use running::ModelMut;
pub(crate) use settings::SettingValue;
pub use value::Value;
use xl_graph::Graph;
use xl_ode::solver::Solver;

use crate::{
    Cost, Dataset, FileAccess, RunError, Script, SetError,
    machine::{Compiling, Profile, State, Thread},
};

/// How much a model may use before it is stopped with a message.
///
/// The limit on nodes is the graph's: [`Graph::node_limit`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The bytes of objects, arrays and strings. The default is 2 GB.
    pub heap_bytes: usize,
    /// How deep calls may nest. The default is 100,000.
    pub call_depth: usize,
    /// The rounds of loops, and the calls, in one step. The default is ten thousand million.
    ///
    /// One evaluation of the rates, or one instantiation, cannot wait for the next frame. It may use a
    /// hundredth of this, but at least a million.
    pub fuel: u64,
    /// The bytes that it writes to files. The default is 8 GB.
    pub output_bytes: u64,
}

impl Limits {
    /// The size of the largest file that is read: 256 MB, or what the environment variable `XL_MAX_FILE_MB` says.
    #[doc(hidden)] // For `xl_scenario`.
    pub fn file_bytes() -> u64 {
        crate::project::most_bytes()
    }

    pub(crate) fn fuel_at_a_stretch(&self) -> u64 {
        (self.fuel / 100).max(1_000_000)
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            heap_bytes: 2 << 30,
            call_depth: 100_000,
            fuel: 10_000_000_000,
            output_bytes: 8 << 30,
        }
    }
}

/// Grows the [`Graph`] of its entity by the rules of a [`Script`].
///
/// It has its own fields, constants and heap. With [`LangPlugin`] it starts in the next tick and
/// makes a step in each; [`ModelMut`] drives it by hand.
#[derive(Component)]
#[require(Graph)]
pub struct Model {
    /// The method that each tick calls. At first it is [`Script::step_method`].
    pub method: Option<String>,
    script: Script,
    seed: Option<i64>,
    age: u64,
    /// Out of the component while the model runs.
    instance: Option<Box<Instance>>,
    stand_in: Option<Arc<stand_in::StandIn>>,
}

struct Instance {
    state: State,
    started: bool,
    /// The call that is running, and what else belongs to the step in progress.
    thread: Option<Thread>,
    tasks: VecDeque<instance::Task>,
    failure: Option<RunError>,
}

impl Model {
    /// A model that has not started.
    pub fn new(script: &Script) -> Self {
        let instance = Instance {
            state: State::new(&script.program),
            started: false,
            thread: None,
            tasks: VecDeque::new(),
            failure: None,
        };
        Self {
            method: script.step_method().map(Into::into),
            script: script.clone(),
            seed: None,
            age: 0,
            instance: Some(instance.into()),
            stand_in: None,
        }
    }

    pub(crate) fn state(&mut self) -> Option<&mut State> {
        Some(&mut self.instance.as_mut()?.state)
    }

    /// This model with its random stream starting from `seed`, as GroIMP would have it: at `init`,
    /// whatever the initial values of fields have drawn. Otherwise the [`Graph`]'s own seed counts.
    pub fn with_seed(self, seed: i64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// This model with so many steps as part of its start. Rules in Rust and the world's light have no part in them.
    pub fn with_age(self, age: u64) -> Self {
        Self { age, ..self }
    }

    /// This model with its rates integrated for `duration` after each step's derivation, as if it had
    /// called `integrateEachStep`. Leave it out for a model that calls `integrate` itself.
    pub fn with_integration(mut self, duration: f64) -> Self {
        self.state().into_iter().for_each(|state| state.rates.per_step = Some(duration));
        self
    }

    /// This model with another solver for its rates, unless it chooses one itself.
    pub fn with_solver(mut self, solver: Solver) -> Self {
        self.state().into_iter().for_each(|state| state.rates.solver = solver);
        self
    }

    /// This model with other limits.
    pub fn with_limits(mut self, limits: Limits) -> Self {
        self.state().into_iter().for_each(|state| state.limits = limits);
        self
    }

    /// This model only interpreted, one match at a time, or with the quicker ways that it has at first: vector
    /// instructions and, with the feature `jit`, native code. The result is the same.
    pub fn with_native_code(mut self, is_allowed: bool) -> Self {
        let compiling = if is_allowed { Compiling::WhenHot } else { Compiling::Never };
        self.state().into_iter().for_each(|state| state.compiling = compiling);
        self
    }

    /// This model, measuring its [costs](Self::costs) or not. That makes it a little slower.
    pub fn with_profile(mut self, is_wanted: bool) -> Self {
        self.state().into_iter().for_each(|state| state.profile = is_wanted.then(Profile::new));
        self
    }

    /// This model, reading its data files from another folder than that of its source.
    pub fn with_folder(mut self, folder: impl Into<std::path::PathBuf>) -> Self {
        self.state()
            .into_iter()
            .zip([folder])
            .for_each(|(state, folder)| state.files.folder = Some(folder.into()));
        self
    }

    /// This model with a place to write to, or with more to read. At first it only reads its own project.
    pub fn with_file_access(mut self, access: FileAccess) -> Self {
        if let Some(state) = self.state() {
            state.files.access = access;
        }
        self
    }

    /// This model with the arguments that `Main.getArg` gives. One such as `-Xname=value` sets a property.
    pub fn with_arguments(mut self, arguments: Vec<String>) -> Self {
        if let Some(state) = self.state() {
            state.launch.arguments = arguments;
        }
        self
    }

    /// This model, told or not that it has no window. One that [can](Script::has_headless_start) then makes
    /// its whole run as part of its start.
    #[doc(hidden)] // For `xl_scenario`.
    pub fn with_headless_start(mut self, is_headless: bool) -> Self {
        self.state().into_iter().for_each(|state| state.launch.is_headless = is_headless);
        self
    }

    /// This model with the names and texts of data files that it can read although no folder has them.
    #[doc(hidden)] // For `xl_scenario`.
    pub fn with_texts(mut self, texts: &'static [(&'static str, &'static str)]) -> Self {
        self.state().into_iter().for_each(|state| state.files.texts = texts);
        self
    }

    /// This model, printing somewhere else than to standard output.
    pub fn with_output(mut self, output: impl Write + Send + Sync + 'static) -> Self {
        if let Some(state) = self.state() {
            state.output = Box::new(output);
        }
        self
    }

    /// This model with another initial value for a field or constant, such as `ANGLE` or `leaf.ANGLE`.
    ///
    /// Values that are computed from it follow. Other models of the same script are not affected.
    pub fn with_value(mut self, name: &str, value: impl ToString) -> Result<Self, SetError> {
        let (field, value) = settings::parse(&self.script.program, name, &value.to_string())?;
        self.state()
            .into_iter()
            .zip([value])
            .for_each(|(state, value)| _ = state.settings.insert(field, value));
        Ok(self)
    }

    /// The script that it runs.
    pub fn script(&self) -> &Script {
        &self.script
    }

    /// The fault that has stopped the model, if there was one.
    pub fn failure(&self) -> Option<&RunError> {
        self.instance.as_ref()?.failure.as_ref()
    }

    /// Whether it is in the middle of its start or of a step.
    pub fn is_busy(&self) -> bool {
        self.instance.as_ref().is_none_or(|it| it.thread.is_some() || !it.tasks.is_empty())
    }

    /// Whether its start has at least begun.
    pub fn has_started(&self) -> bool {
        self.instance.as_ref().is_none_or(|it| it.started)
    }

    /// Whether the model has called `stop()` to say that its run is over.
    pub fn has_stopped(&self) -> bool {
        self.instance.as_ref().is_some_and(|it| it.state.stopped)
    }

    /// The tables that the model has made, in the order of their first use.
    pub fn datasets(&self) -> &[Dataset] {
        self.instance.as_ref().map_or(&[], |it| it.state.datasets.all())
    }

    /// The model time: the sum of the durations that it has integrated.
    pub fn time(&self) -> f64 {
        self.instance.as_ref().map_or(0.0, |it| it.state.rates.time)
    }

    /// The time that each of its rules and methods has taken, if it has a [profile](Self::with_profile).
    pub fn costs(&self) -> Vec<Cost> {
        let profile = self.instance.as_ref().and_then(|it| it.state.profile.as_ref());
        profile.map_or_else(Vec::new, |it| it.costs(&self.script.program.code))
    }

    /// How long its derivations have taken altogether.
    #[doc(hidden)] // For `xl_cli`.
    pub fn time_deriving(&self) -> Duration {
        self.instance.as_ref().map_or(Duration::ZERO, |it| it.state.time_deriving)
    }

    /// The bytes that its objects, arrays and strings take, garbage included.
    pub fn heap_bytes(&self) -> usize {
        self.instance.as_ref().map_or(0, |it| it.state.heap.bytes())
    }
}
