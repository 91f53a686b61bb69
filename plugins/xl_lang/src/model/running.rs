//! Driving a model by hand.

use std::time::Instant;

use bevy_ecs::prelude::*;
use xl_compiler::program::FunctionId;
use xl_graph::{Graph, dynamic::GraphMut};
use xl_turtle::GeometryWanted;

use super::{
    Model,
    instance::{Calls, DERIVE, INTEGRATE, Task},
};
use crate::{
    RunError, Script, Snippet,
    machine::{Fault, Machine, State},
};

/// A [`Model`] together with its world, to run it.
///
/// After a fault the model's graph is paused, what the step had queued is dropped, and each further
/// call gives the same error. The rest of the world is not affected.
pub struct ModelMut<'w> {
    world: &'w mut World,
    root: Entity,
}

impl<'w> ModelMut<'w> {
    /// The model of an entity, if it has one.
    pub fn new(world: &'w mut World, root: Entity) -> Option<Self> {
        world.get::<Model>(root)?;
        Some(Self { world, root })
    }

    /// Initialises the model's fields, plants the axiom and calls `init`, unless that was done.
    /// The other methods do so when they have to.
    pub fn start(&mut self) -> Result<(), RunError> {
        if self.model()?.has_started() {
            return self.model()?.failure().cloned().map_or(Ok(()), Err);
        }
        self.begin_start()?;
        self.resume(u64::MAX).map(drop)
    }

    /// Prepares the start, which [`resume`](Self::resume) then runs bit by bit.
    pub fn begin_start(&mut self) -> Result<(), RunError> {
        let Model { seed, age, method, script, .. } = self.model()?;
        let method =
            method.as_ref().filter(|_| *age > 0).map(|it| script.method(it)).transpose()?;
        let (seed, steps) = (*seed, method.map(|it| Task::Steps(it, *age)));
        self.with_machine(|machine, Calls { started, tasks, .. }| {
            if !core::mem::replace(started, true) {
                machine.graph.hold_nodes();
                machine.state.allow_free_requests();
                machine.state.refuel();
                for function in [machine.program.code.start, machine.program.export("startModel")] {
                    tasks.extend(seed.map(Task::Reseed).into_iter().chain([Task::Call(function)]));
                }
                tasks.extend(steps);
                machine.graph.state_mut().into_iter().for_each(|graph| graph.is_unfinished = true);
            }
            Ok(())
        })
    }

    /// Makes one step: calls a method without parameters, derives and, if the model asks, integrates.
    pub fn step(&mut self, method: &str) -> Result<(), RunError> {
        self.begin_step(method)?;
        self.resume(u64::MAX).map(drop)
    }

    /// Prepares a step that [`resume`](Self::resume) then runs bit by bit. One that is still in
    /// progress is finished first.
    pub fn begin_step(&mut self, method: &str) -> Result<(), RunError> {
        let function = self.model()?.script.method(method)?;
        self.begin(Some(function), &[DERIVE, INTEGRATE])
    }

    /// Calls a method without parameters and derives, but lets no model time pass.
    pub fn call(&mut self, method: &str) -> Result<(), RunError> {
        self.begin_call(method)?;
        self.resume(u64::MAX).map(drop)
    }

    /// Prepares such a [call](Self::call), for [`resume`](Self::resume).
    pub fn begin_call(&mut self, method: &str) -> Result<(), RunError> {
        let function = self.model()?.script.method(method)?;
        self.begin(Some(function), &[DERIVE])
    }

    /// Prepares statements that the script was compiled with, and a derivation, for [`resume`](Self::resume).
    #[doc(hidden)] // For `xl_scenario`.
    pub fn begin_snippet(&mut self, snippet: &Snippet) -> Result<(), RunError> {
        let function = self.model()?.script.snippet(snippet)?;
        self.begin(Some(function), &[DERIVE])
    }

    /// Removes a node with all that it bears, and derives.
    pub fn prune(&mut self, node: Entity) -> Result<(), RunError> {
        self.begin(None, &[DERIVE])?;
        GraphMut::new(self.world, self.root).into_iter().for_each(|mut graph| graph.cut_off(node));
        self.resume(u64::MAX).map(drop)
    }

    /// The value of an expression that the script was compiled with. Merely looking changes nothing:
    /// neither the random stream nor the order of later matches.
    #[doc(hidden)] // For `xl_scenario`.
    pub fn evaluate(&mut self, snippet: &Snippet) -> Result<f64, RunError> {
        let function = self.model()?.script.snippet(snippet)?;
        self.begin(None, &[])?;
        self.with_machine(|machine, _| machine.evaluate(function))
    }

    /// Goes on with an [extended](Script::extended) form of its script, keeping its whole state.
    #[doc(hidden)] // For `xl_scenario`.
    pub fn adopt(&mut self, script: &Script) -> Result<(), RunError> {
        if !self.model()?.script.has_sources_of(script) || script.program.world != self.world.id() {
            return Err(RunError::plain(
                "a running model can adopt only a script of the same sources and world",
            ));
        }
        self.begin(None, &[])?;
        let mut model = self.world.get_mut::<Model>(self.root).ok_or_else(gone)?;
        let earlier = core::mem::replace(&mut model.script, script.clone());
        model.state().ok_or_else(gone)?.migrate(&earlier.program, &script.program);
        Ok(())
    }

    pub(super) fn begin(
        &mut self,
        method: Option<FunctionId>,
        stages: &[&str],
    ) -> Result<(), RunError> {
        self.start()?;
        self.resume(u64::MAX)?;
        let mut model = self.world.get_mut::<Model>(self.root).ok_or_else(gone)?;
        let Model { script, instance, .. } = &mut *model;
        let instance = instance.as_mut().ok_or_else(gone)?;
        let stages = stages.iter().map(|stage| script.program.export(stage));
        instance.tasks.extend(method.into_iter().chain(stages).map(Task::Call));
        instance.state.refuel();
        let runs_code = !instance.tasks.is_empty();
        self.world
            .get_mut::<Graph>(self.root)
            .into_iter()
            .for_each(|mut graph| graph.is_unfinished |= runs_code);
        Ok(())
    }

    /// Goes on with the step in progress for about `fuel` loops and calls, and returns whether it is
    /// finished. How a step is cut up never changes its result.
    pub fn resume(&mut self, fuel: u64) -> Result<bool, RunError> {
        self.resume_while(fuel.max(1), || fuel == u64::MAX)
    }

    /// Goes on until about that time, or without one to the end. Returns whether the step is finished.
    pub fn resume_until(&mut self, deadline: Option<Instant>) -> Result<bool, RunError> {
        /// About a tenth of a millisecond's worth.
        const HELPING: u64 = 2000;
        let Some(deadline) = deadline else { return self.resume(u64::MAX) };
        self.resume_while(HELPING, || Instant::now() < deadline)
    }

    fn resume_while(&mut self, helping: u64, goes_on: impl Fn() -> bool) -> Result<bool, RunError> {
        if !self.model()?.is_busy() {
            return self.model()?.failure().cloned().map_or(Ok(true), Err);
        }
        self.with_machine(|machine, calls| calls.run(machine, helping, goes_on))
    }

    /// Gives up the step in progress, and drops what it has queued. Its plain assignments stay.
    pub fn abort(&mut self) -> Result<(), RunError> {
        self.with_machine(|machine, Calls { thread, tasks, .. }| {
            *thread = None;
            tasks.clear();
            machine.graph.discard();
            Ok(())
        })
    }

    /// Stops the model as a fault would, with this message and the call stack of the step in progress.
    pub fn interrupt(&mut self, message: &str) -> RunError {
        let stopped = self.with_machine(|machine, Calls { thread, .. }| {
            let fault = Fault::fatal(message, "it was stopped here");
            Err::<(), _>(match thread {
                Some(thread) => thread.give_up(machine, fault),
                None => fault,
            })
        });
        stopped.err().unwrap_or_else(gone)
    }

    /// Runs the instantiation rules and reads the shaders, so that the turtle sees the plant as it
    /// looks now. Call it before making a `Scene`.
    pub fn update_geometry(&mut self) -> Result<(), RunError> {
        self.start()?;
        self.with_machine(|machine, Calls { thread, .. }| match thread {
            Some(thread) => machine.update_geometry(thread.live_registers()),
            None => machine.finish_looks(),
        })
    }

    /// Prepares the derivation of a tick. Where no later stage can change the model's looks, they are
    /// finished with it, so that the renderer need not wait for the other plants.
    pub(super) fn begin_derivation(&mut self) -> Result<(), RunError> {
        self.begin(None, &[DERIVE])?;
        let is_wanted = self.world.contains_resource::<GeometryWanted>();
        let model = self.world.get_mut::<Model>(self.root).ok_or_else(gone)?.into_inner();
        if let Some(instance) = model.instance.as_mut().filter(|_| is_wanted)
            && model.script.program.drawn.is_empty()
            && instance.state.rates.per_step.is_none()
        {
            instance.tasks.push_back(Task::Draw);
        }
        Ok(())
    }

    pub(super) fn allow_free_requests(&mut self) {
        let model = self.world.get_mut::<Model>(self.root).map(Mut::into_inner);
        model.and_then(Model::state).into_iter().for_each(State::allow_free_requests);
    }

    pub(super) fn begin_drawing(&mut self) -> Result<(), RunError> {
        let model = self.world.get_mut::<Model>(self.root).ok_or_else(gone)?.into_inner();
        model.instance.as_mut().ok_or_else(gone)?.tasks.push_back(Task::Draw);
        Ok(())
    }

    pub(super) fn model(&self) -> Result<&Model, RunError> {
        self.world.get::<Model>(self.root).ok_or_else(gone)
    }

    fn with_machine<T>(
        &mut self,
        work: impl FnOnce(&mut Machine, Calls) -> Result<T, Fault>,
    ) -> Result<T, RunError> {
        let mut model = self.world.get_mut::<Model>(self.root).ok_or_else(gone)?;
        if let Some(failure) = model.failure() {
            return Err(failure.clone());
        }
        let (program, mut instance) =
            (model.script.program.clone(), model.instance.take().ok_or_else(gone)?);
        let is_at_home = program.world == self.world.id();
        let result = match GraphMut::new(self.world, self.root) {
            Some(mut graph) if is_at_home => instance.work(&program, &mut graph, work),
            _ => {
                let problem =
                    "the script was compiled for another world, or this one lacks `XlPlugins`";
                Err(instance.fail(RunError::plain(problem)))
            }
        };
        instance.give_back(self.world, self.root);
        result
    }
}

fn gone() -> RunError {
    RunError::plain("the entity has no model that can run: it is running already, or was despawned")
}
