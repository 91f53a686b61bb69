//! The state of a model and its calls in progress, which leave the world while they run.

use std::{collections::VecDeque, sync::Arc};

use bevy_ecs::prelude::*;
use xl_compiler::program::FunctionId;
use xl_graph::{Graph, dynamic::GraphMut};

use super::{Instance, Model};
use crate::{
    RunError,
    link::Linked,
    machine::{Fault, FaultKind, Machine, Profile, Status, Thread},
};

/// A part of a model's start or step that has yet to begin.
pub(super) enum Task {
    /// With the instance of the main file.
    Call(FunctionId),
    Reseed(i64),
    /// Updates the geometry.
    Draw,
    /// So many whole steps of a method.
    Steps(FunctionId, u64),
}

/// The library's functions for the stages that follow the rules.
pub(super) const DERIVE: &str = "derive";
pub(super) const INTEGRATE: &str = "integrateStep";

impl Instance {
    /// Lends its machine. A fault ends the step, and is kept.
    pub(super) fn work<T>(
        &mut self,
        program: &Arc<Linked>,
        graph: &mut GraphMut,
        work: impl FnOnce(&mut Machine, Calls) -> Result<T, Fault>,
    ) -> Result<T, RunError> {
        let Self { state, started, thread, tasks, .. } = self;
        state.profile.iter_mut().for_each(Profile::skip);
        let mut machine = Machine { program, state, graph };
        let result = work(&mut machine, Calls { started, thread, tasks });
        let result = result.and_then(|value| machine.flush_output().map(|()| value));
        let result = result.map_err(|fault| {
            // Whatever the step printed is shown before any message about it.
            _ = machine.flush_output();
            machine.graph.discard();
            RunError::of(&mut machine, fault)
        });
        result.map_err(|error| self.fail(error))
    }

    pub(super) fn fail(&mut self, error: RunError) -> RunError {
        (self.failure, self.thread) = (Some(error.clone()), None);
        self.tasks.clear();
        error
    }

    /// Leaves the world as other systems expect it.
    pub(super) fn give_back(mut self: Box<Self>, world: &mut World, root: Entity) {
        if let Some(frames) = self.state.frames.take() {
            frames.put_back(world, root);
        }
        if self.failure.is_some()
            && let Some(mut graph) = world.get_mut::<Graph>(root)
        {
            (graph.paused, graph.is_unfinished) = (true, false);
        }
        if let Some(mut model) = world.get_mut::<Model>(root).filter(|it| it.instance.is_none()) {
            (model.instance, model.stand_in) = (Some(self), None);
        }
    }
}

/// The parts of an [`Instance`] beside its machine's state.
pub(super) struct Calls<'a> {
    pub started: &'a mut bool,
    pub thread: &'a mut Option<Thread>,
    pub tasks: &'a mut VecDeque<Task>,
}

impl Machine<'_, '_> {
    /// The number that a method gives. What it has queued is dropped.
    pub(super) fn evaluate(&mut self, function: FunctionId) -> Result<f64, Fault> {
        let value = self.observing(|it| it.invoke(function, &[main_instance(it)], &[]));
        self.graph.discard();
        value.map(f64::from_bits)
    }

    pub(super) fn finish_looks(&mut self) -> Result<(), Fault> {
        self.state.refuel();
        self.graph.state_mut().into_iter().for_each(|graph| graph.is_unfinished = false);
        self.update_geometry(&[])
    }
}

impl Calls<'_> {
    /// Works through the tasks, a `helping` of fuel at a time. Returns whether all are done.
    pub fn run(
        self,
        machine: &mut Machine,
        helping: u64,
        goes_on: impl Fn() -> bool,
    ) -> Result<bool, Fault> {
        let Self { thread, tasks, .. } = self;
        loop {
            while let Some(running) = thread {
                match running.run(machine, helping) {
                    Ok(Status::Suspended) if goes_on() => {}
                    Ok(Status::Suspended | Status::Waiting) => return Ok(false),
                    Err(fault) if !matches!(*fault.0, FaultKind::Exit) => return Err(fault),
                    _ => break,
                }
            }
            *thread = None;
            machine.state.profile.iter_mut().for_each(Profile::skip);
            match tasks.pop_front() {
                None => return Ok(true),
                Some(Task::Call(function)) => {
                    *thread =
                        Some(Thread::new(machine.program, function, &[main_instance(machine)]));
                }
                Some(Task::Steps(method, count)) if count > 0 && !machine.state.stopped => {
                    let [derive, integrate] =
                        [DERIVE, INTEGRATE].map(|it| Task::Call(machine.program.export(it)));
                    [Task::Steps(method, count - 1), integrate, derive, Task::Call(method)]
                        .into_iter()
                        .for_each(|it| tasks.push_front(it));
                    machine.state.refuel();
                    // Steps that are short in fuel may be long in derivations.
                    if !goes_on() {
                        return Ok(false);
                    }
                }
                Some(Task::Steps(..)) => {}
                Some(Task::Draw) => machine.finish_looks()?,
                Some(Task::Reseed(seed)) => {
                    machine
                        .graph
                        .view()
                        .graph()
                        .into_iter()
                        .for_each(|it| it.random().reseed(seed));
                }
            }
        }
    }
}

pub(super) fn main_instance(machine: &Machine) -> u64 {
    machine.program.code.main.as_ref().map_or(0, |main| machine.static_value(main.instance))
}
