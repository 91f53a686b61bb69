//! Driving a model by hand.

use bevy_ecs::prelude::*;
use xl_graph::{Graph, dynamic::GraphMut};

use super::{Instance, Model};
use crate::{
    RunError,
    machine::{Fault, Machine, Status, Thread},
};

/// The library's functions for the stages that follow the rules.
pub(super) const DERIVE: &str = "derive";
pub(super) const INTEGRATE: &str = "integrateStep";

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
        let seed = self.world.get::<Model>(self.root).and_then(|model| model.seed);
        let reseed = |machine: &Machine| {
            seed.zip(machine.graph.view().graph()).map(|(seed, it)| it.random().reseed(seed))
        };
        self.with_machine(|machine, started, _| {
            if core::mem::replace(started, true) {
                return Ok(());
            }
            machine.graph.hold_nodes();
            machine.state.refuel();
            reseed(machine);
            machine.invoke(machine.program.code.start, &[], &[])?;
            reseed(machine);
            machine
                .invoke(machine.program.export("startModel"), &[main_instance(machine)], &[])
                .map(drop)
        })
    }

    /// Makes one step: calls a method without parameters, derives and, if the model asks, integrates.
    pub fn step(&mut self, method: &str) -> Result<(), RunError> {
        self.run(Some(method), &[DERIVE, INTEGRATE])
    }

    /// Prepares a step that [`resume`](Self::resume) then runs bit by bit. One that is still in
    /// progress is finished first.
    pub fn begin_step(&mut self, method: &str) -> Result<(), RunError> {
        self.begin(Some(method), &[DERIVE, INTEGRATE])
    }

    pub(super) fn run(&mut self, method: Option<&str>, stages: &[&str]) -> Result<(), RunError> {
        self.begin(method, stages)?;
        self.resume(u64::MAX).map(drop)
    }

    fn begin(&mut self, method: Option<&str>, stages: &[&str]) -> Result<(), RunError> {
        self.start()?;
        self.resume(u64::MAX)?;
        let script = self.world.get::<Model>(self.root).map(|model| &model.script);
        let function =
            script.zip(method).map(|(script, method)| script.method(method)).transpose()?;
        self.with_machine(|machine, _, threads| {
            let program = machine.program;
            let instance = [main_instance(machine)];
            threads.extend(
                stages
                    .iter()
                    .rev()
                    .map(|stage| Thread::new(program, program.export(stage), &instance)),
            );
            threads.extend(function.map(|function| Thread::new(program, function, &instance)));
            machine.state.refuel();
            Ok(())
        })
    }

    /// Goes on with the step in progress for about `fuel` jumps and calls, and returns whether it is
    /// finished. How a step is cut up never changes its result.
    pub fn resume(&mut self, fuel: u64) -> Result<bool, RunError> {
        self.with_machine(|machine, _, threads| {
            while let Some(thread) = threads.last_mut() {
                match thread.run(machine, fuel.max(1))? {
                    Status::Returned(_) => _ = threads.pop(),
                    Status::Suspended => return Ok(false),
                }
            }
            Ok(true)
        })
    }

    /// Gives up the step in progress, and drops what it has queued. Its plain assignments stay.
    pub fn abort(&mut self) -> Result<(), RunError> {
        self.with_machine(|machine, _, threads| {
            threads.clear();
            machine.graph.discard();
            Ok(())
        })
    }

    /// Runs the instantiation rules and reads the shaders, so that the turtle sees the plant as it
    /// looks now. Call it before making a `Scene`.
    pub fn update_geometry(&mut self) -> Result<(), RunError> {
        self.start()?;
        self.with_machine(|machine, _, threads| {
            if threads.is_empty() {
                machine.state.refuel();
            }
            machine.update_geometry(threads.last().map_or(&[], Thread::live_registers))
        })
    }

    fn with_machine<T>(
        &mut self,
        work: impl FnOnce(&mut Machine, &mut bool, &mut Vec<Thread>) -> Result<T, Fault>,
    ) -> Result<T, RunError> {
        let gone = || {
            RunError::plain(
                "the entity has no model that can run: it is running already, or was despawned",
            )
        };
        let mut model = self.world.get_mut::<Model>(self.root).ok_or_else(gone)?;
        if let Some(failure) = model.failure() {
            return Err(failure.clone());
        }
        let (program, mut instance) =
            (model.script.program.clone(), model.instance.take().ok_or_else(gone)?);
        let Instance { state, started, threads, .. } = &mut *instance;
        let result = match GraphMut::new(self.world, self.root)
            .filter(|graph| program.world == graph.view().world().id())
        {
            Some(mut graph) => {
                let mut machine = Machine { program: &program, state, graph: &mut graph };
                let result = work(&mut machine, started, threads);
                // Whatever the step printed is shown before any message about it.
                let result = result
                    .and_then(|value| machine.flush_output().map(|()| value))
                    .map_err(|fault| {
                        _ = machine.flush_output();
                        machine.graph.discard();
                        RunError::of(&mut machine, fault)
                    });
                machine.finish();
                result
            }
            None => Err(RunError::plain(
                "the script was compiled for another world, or this one lacks `XlPlugins`",
            )),
        };
        if let Err(error) = &result {
            (instance.failure, instance.threads) = (Some(error.clone()), Vec::new());
            self.world
                .get_mut::<Graph>(self.root)
                .into_iter()
                .for_each(|mut graph| graph.paused = true);
        }
        if let Some(mut model) =
            self.world.get_mut::<Model>(self.root).filter(|model| model.instance.is_none())
        {
            model.instance = Some(instance);
        }
        result
    }
}

fn main_instance(machine: &Machine) -> u64 {
    machine.program.code.main.as_ref().map_or(0, |main| machine.static_value(main.instance))
}
