//! The virtual machine.
//!
//! A [`State`] is all that one instance of a program owns. A [`Thread`] is a call in progress, with
//! its own frames, so that it can be put aside when its fuel runs out. A [`Machine`] brings a state
//! together with its program and its graph.

mod collect;
mod drawing;
mod fault;
mod heap;
mod image;
mod interpret;
#[cfg(feature = "jit")]
mod jit;
mod liveness;
mod lockstep;
mod migrate;
mod objects;
mod outbox;
mod pace;
mod perform;
mod profile;
mod rates;
mod reach;
mod rules;
mod site;
mod slots;
mod text;
mod thread;

use core::time::Duration;
use std::{
    io::{self, Write},
    sync::Arc,
};

use bevy_ecs::{entity::EntityHashMap, prelude::*};
use bevy_platform::collections::HashMap;
use drawing::Drawing;
pub(crate) use fault::{Fault, FaultKind, Trace};
pub(crate) use heap::{Body, Heap, Ref};
pub(crate) use image::{Reachable, StateImage};
#[cfg(feature = "jit")]
pub(crate) use jit::NativeCode;
pub(crate) use lockstep::Kernel;
use outbox::Outbox;
pub(crate) use pace::Paces;
pub use profile::Cost;
pub(crate) use profile::Profile;
use rates::Rates;
pub(crate) use rates::{ArrayProblem, GraphProblem};
pub(crate) use site::Site;
use slots::Slots;
use smallvec::SmallVec;
pub(crate) use text::{Text, write_primitive};
pub(crate) use thread::{Status, Thread};
use xl_compiler::program::{ClassId, FieldId, FunctionId};
use xl_graph::dynamic::{GraphMut, Recall};
use xl_turtle::FrameCache;

use crate::{Limits, dataset::Datasets, link::Linked, model::SettingValue};

/// When a function is compiled to native code, and a rule is run in lockstep.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Compiling {
    Never,
    /// On another thread, once it has run for a while.
    WhenHot,
    /// Before it first runs, and with no rule in lockstep.
    #[cfg(all(test, feature = "jit"))]
    AtOnce,
    /// Before it first runs, and with every rule in lockstep and on threads that can be.
    #[cfg(all(test, feature = "jit"))]
    InLockstep,
}

pub(crate) struct State {
    pub compiling: Compiling,
    pub profile: Option<Profile>,
    pub neighbours: crate::library::Neighbours,
    pub heap: Heap,
    pub limits: Limits,
    pub output: Box<dyn Write + Send + Sync>,
    outbox: Outbox,
    /// The initial values that the host has replaced.
    pub settings: HashMap<FieldId, SettingValue>,
    /// The values of the `@Sparse` fields that are not zero.
    pub sparse: EntityHashMap<SmallVec<[(FieldId, u64); 1]>>,
    pub class_objects: HashMap<ClassId, Ref>,
    /// Whether two variables of a pattern may be one node: by default, and in the next search.
    pub coinciding: (bool, Option<bool>),
    pub rates: Rates,
    pub trace: Trace,
    pub time_deriving: Duration,
    /// Whether the model has asked not to be stepped again.
    pub stopped: bool,
    pub datasets: Datasets,
    pub lights: crate::library::Lights,
    pub files: crate::library::DataFiles,
    pub launch: crate::library::Launch,
    /// The matrices that stand for the transforms of nodes, until they are [taken back](Machine::take_back_transforms).
    pub lent_transforms: EntityHashMap<Ref>,
    /// The transforms that move their nodes with the next derivation.
    pub held_transforms: EntityHashMap<Option<Box<bevy_math::DAffine3>>>,
    /// Whether the right side of a rewriting rule is running.
    pub is_producing: bool,
    pub statics: Vec<u64>,
    pub initialised: Vec<bool>,
    /// The string literals that have been used.
    literals: Vec<Ref>,
    /// The patterns whose types the graph has been told of.
    announced: Vec<bool>,
    /// For each pattern, what is known of its matches.
    recalls: Vec<Option<Box<Recall>>>,
    /// The registers of the threads that wait for an inner one.
    waiting: Vec<u64>,
    /// The references in deferred assignments.
    deferred: Vec<u64>,
    /// How many threads wait for an inner one.
    nesting: u32,
    /// How many nodes have left the graph since the last collection that could free them.
    loosened: usize,
    /// How many roots the last collection looked at.
    roots_seen: usize,
    /// The fuel that the current step may still use, beyond what the running thread was given.
    fuel: u64,
    /// Whether that is only the share of one call that cannot be put aside.
    is_rationed: bool,
    /// The graph's frames, while a run has them out of the world.
    pub frames: Option<FrameCache>,
    uses_frames: bool,
    drawing: Drawing,
    breaks_off: bool,
    /// Whether the running code only looks, so that its patterns leave the order of matches alone.
    is_observing: bool,
}

impl State {
    pub fn new(program: &Linked) -> Self {
        Self {
            compiling: Compiling::WhenHot,
            profile: None,
            neighbours: Default::default(),
            heap: Heap::default(),
            limits: Limits::default(),
            output: Box::new(io::stdout()),
            outbox: Outbox::default(),
            settings: HashMap::default(),
            sparse: EntityHashMap::default(),
            class_objects: HashMap::default(),
            coinciding: (false, None),
            rates: Rates::default(),
            trace: Trace::default(),
            time_deriving: Duration::ZERO,
            stopped: false,
            datasets: Datasets::default(),
            lights: Default::default(),
            files: Default::default(),
            launch: Default::default(),
            lent_transforms: EntityHashMap::default(),
            held_transforms: EntityHashMap::default(),
            is_producing: false,
            statics: vec![0; program.static_count],
            initialised: vec![false; program.code.classes.len()],
            literals: vec![Ref::NULL; program.code.strings.len()],
            announced: vec![false; program.plans.len()],
            recalls: program.plans.iter().map(|_| None).collect(),
            waiting: Vec::new(),
            deferred: Vec::new(),
            nesting: 0,
            loosened: 0,
            roots_seen: 0,
            fuel: 0,
            is_rationed: false,
            frames: None,
            uses_frames: false,
            drawing: Drawing::default(),
            breaks_off: false,
            is_observing: false,
        }
    }

    /// Gives the next step its whole allowance.
    pub fn refuel(&mut self) {
        self.fuel = self.limits.fuel;
    }

    /// Takes the graph's frames out of the world ahead of a run, if it has any.
    pub fn fetch_frames(&mut self, world: &mut World, root: Entity) {
        self.frames =
            world.get::<FrameCache>(root).is_some().then(|| FrameCache::take(world, root));
    }

    fn out_of_fuel(&self) -> Fault {
        let message = match self.is_rationed {
            true => format!(
                "rates, a monitor, a record or an instantiation rule is still running after {} loops and calls",
                self.limits.fuel_at_a_stretch()
            ),
            false => {
                format!("the step is still running after {} loops and calls", self.limits.fuel)
            }
        };
        Fault::fatal(
            message,
            "is there a loop that never ends? If not, raise the limit (`--max-fuel`)",
        )
    }
}

pub(crate) struct Machine<'a, 'w> {
    pub program: &'a Arc<Linked>,
    pub state: &'a mut State,
    /// The machine's only way into the world.
    pub graph: &'a mut GraphMut<'w>,
}

impl Machine<'_, '_> {
    /// Runs a function to its end on a thread of its own. `registers` are those of the caller's.
    pub fn invoke(
        &mut self,
        function: FunctionId,
        args: &[u64],
        registers: &[u64],
    ) -> Result<u64, Fault> {
        self.invoke_on(&mut Thread::default(), function, args, registers)
    }

    /// As [`invoke`](Self::invoke), with a thread whose memory is used again.
    fn invoke_on(
        &mut self,
        thread: &mut Thread,
        function: FunctionId,
        args: &[u64],
        registers: &[u64],
    ) -> Result<u64, Fault> {
        // Each inner thread takes room on the host's own stack.
        const MAX_NESTING: u32 = 100;
        if self.state.nesting >= MAX_NESTING {
            let message =
                format!("instantiation rules or callbacks are nested more than {MAX_NESTING} deep");
            return Err(Fault::fatal(
                message,
                "does a module draw itself, with no condition to end that?",
            ));
        }
        let waiting = self.state.waiting.len();
        self.state.waiting.extend(registers);
        self.state.nesting += 1;
        let kept_back = self.state.fuel.saturating_sub(self.state.limits.fuel_at_a_stretch());
        let was_rationed = self.state.is_rationed;
        (self.state.fuel, self.state.is_rationed) =
            (self.state.fuel - kept_back, was_rationed || kept_back > 0);
        thread.restart(self.program, function, args);
        let result = loop {
            match thread.run(self, u64::MAX) {
                Ok(Status::Returned(value)) => break Ok(value),
                Ok(Status::Suspended | Status::Waiting) => {}
                Err(fault) => break Err(fault),
            }
        };
        (self.state.fuel, self.state.is_rationed) = (self.state.fuel + kept_back, was_rationed);
        self.state.nesting -= 1;
        self.state.waiting.truncate(waiting);
        result
    }

    /// For a stage that has done nothing yet, and would wait for other plants: has it called again once their threads
    /// have met. Within an inner thread that cannot be, and it must take its turn.
    pub fn break_off(&mut self, would_wait: impl FnOnce(&mut GraphMut) -> bool) -> bool {
        self.state.breaks_off = self.state.nesting == 0 && would_wait(self.graph);
        self.state.breaks_off
    }

    /// Runs code that only looks at the model. What it draws does not move the model's random stream.
    pub fn observing<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let stream = self.graph.view().graph().map(|it| it.random().clone());
        let was_observing = core::mem::replace(&mut self.state.is_observing, true);
        let result = work(self);
        self.state.is_observing = was_observing;
        if let Some((graph, stream)) = self.graph.view().graph().zip(stream) {
            graph.random().follow(&stream);
        }
        result
    }

    /// Notes that a function has run a little more, and returns whether it has native code.
    #[cfg(not(feature = "jit"))]
    fn heat(&self, _: FunctionId) -> bool {
        false
    }

    pub fn static_value(&self, field: FieldId) -> u64 {
        self.state.statics[self.program.static_slot(field)]
    }

    /// The graph's frames, with the view to ask them by.
    #[inline]
    pub fn frames(&mut self) -> (&mut FrameCache, xl_graph::GraphView<'_>) {
        self.take_back_transforms();
        let root = self.graph.view().root();
        self.state.uses_frames = true;
        let frames = self.state.frames.get_or_insert_with(|| {
            let view = self.graph.view();
            let first = view.graph().filter(|_| view.world().get::<FrameCache>(root).is_none());
            first
                .map(FrameCache::new)
                .unwrap_or_else(|| self.graph.with_world(|world| FrameCache::take(world, root)))
        });
        (frames, self.graph.view())
    }
}
