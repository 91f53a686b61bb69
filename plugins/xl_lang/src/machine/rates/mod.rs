//! Rates: the model's `getRate` as a system of differential equations.

mod arrays;
mod integration;
mod layout;
mod stored;
mod thresholds;

pub(crate) use arrays::ArrayProblem;
use bevy_ecs::entity::Entity;
use bevy_platform::collections::HashMap;
pub(crate) use integration::GraphProblem;
use layout::Layout;
pub(super) use stored::Replay;
use stored::StoredMatches;
use xl_compiler::program::{FieldId, FunctionId, Storage};
use xl_graph::dynamic::{GraphMut, Lease};
use xl_ode::solver::{Cause, Failure, Memory, Solver};

use super::{Fault, Machine, Ref, Text};

#[derive(Default)]
pub(crate) struct Rates {
    /// The sum of the durations that were integrated.
    pub time: f64,
    /// The duration that is integrated after each step's derivation, if the model asks for that.
    pub per_step: Option<f64>,
    /// The first derivatives that `:''=` keeps, by node. The root stands for the model.
    pub velocities: HashMap<(Entity, FieldId), f64>,
    /// Whether `getRate` matches its patterns anew each time, as the tests have it do to compare.
    pub matches_afresh: bool,
    /// The solvers that the user was told are replaced by another.
    pub stood_in_for: Vec<Text>,
    /// What the solver carries from call to call: for the graph, and for plain arrays.
    pub(super) memory: [Memory; 2],
    /// What the model starts with.
    pub solver: Solver,
    integrating: bool,
    /// Whether `getRate` is running.
    pub(super) evaluating: bool,
    pub(super) layout: Layout,
    pub(super) stored: StoredMatches,
    /// Keeps the addresses in those two from one integration to the next.
    lease: Option<Lease>,
    /// The rates that are being summed.
    pub(super) sums: Vec<f64>,
    /// The slots that were given a rate that is not finite, and by which instruction.
    culprits: Vec<(usize, FunctionId, u32)>,
}

impl Machine<'_, '_> {
    /// Runs `:'=` or `:''=`, which is at `place` in the code.
    #[inline]
    pub(super) fn add_rate(
        &mut self,
        object: Ref,
        field: FieldId,
        second: bool,
        value: f64,
        place: (FunctionId, u32),
    ) -> Result<(), Fault> {
        let rates = &self.state.rates;
        if !rates.evaluating {
            let hint = "put it in `protected void getRate()`, and call `integrate(duration)` to have that run";
            return Err(Fault::fatal("a rate is given while no rates are being evaluated", hint));
        }
        if object.is_null() && self.program.code.fields[field.index()].storage != Storage::Static {
            return Err(Fault::null("give a rate"));
        }
        // A node that is not in the graph is not part of the system.
        let Some(slot) =
            rates.layout.slot(self, object.node(), field).map(|slot| slot + usize::from(second))
        else {
            return Ok(());
        };
        let rates = &mut self.state.rates;
        rates.sums[slot] += value;
        if !value.is_finite() || rates.stored.is_tracing() {
            rates.note_rate(slot, object.node(), value, place, self.graph);
        }
        Ok(())
    }

    /// To be called after each derivation. A periodic handler may make one within an integration.
    pub(super) fn follow_structure(&mut self) {
        if self.state.rates.integrating {
            let mut layout = core::mem::take(&mut self.state.rates.layout);
            layout.find_nodes(self);
            self.state.rates.layout = layout;
            self.state.rates.forget_structure();
        }
    }
}

impl Rates {
    /// Has the next integration find its nodes and matches anew.
    pub(super) fn forget_structure(&mut self) {
        self.layout.revision = None;
        self.stored.forget();
    }

    #[cold]
    fn note_rate(
        &mut self,
        slot: usize,
        node: Option<Entity>,
        value: f64,
        (function, at): (FunctionId, u32),
        graph: &GraphMut,
    ) {
        if !value.is_finite() {
            self.culprits.push((slot, function, at));
        }
        // A total over the whole graph would tie all slots together, and cost a full Jacobian.
        self.stored.trace_rate(slot, node.is_some(), &self.layout, graph);
    }
}

/// The fault that a failed integration comes to. `name` says what a slot is.
fn explain(failure: Failure<Fault>, start: f64, name: impl Fn(usize) -> String) -> Fault {
    let when = format!("at model time {}", (start + failure.time) as f32);
    let spelt = |value: f64| if value.is_nan() { "NaN" } else { "infinite" };
    let (message, hint) = match failure.cause {
        Cause::Equations(fault) => return fault,
        Cause::RateNotFinite { slot, value } => (
            format!("the rate of {} is {} {when}", name(slot), spelt(value)),
            "look for a division by zero, or the root or logarithm of a negative number",
        ),
        Cause::StateNotFinite { slot, value } => (
            format!("{} becomes {} {when}", name(slot), spelt(value)),
            "check its starting value; with a fixed step, try a shorter one",
        ),
        Cause::StepCollapsed => (
            format!("the solver's step has shrunk to nothing {when}"),
            "does a value grow without bound? If the system is only stiff, call `setSolver(new BdfIntegrator())`",
        ),
        Cause::EndlessEvents { monitor } => (
            format!(
                "monitor number {} fires again and again {when}, and time does not advance",
                monitor + 1
            ),
            "have its handler move the state away from the threshold, or stop monitoring",
        ),
        Cause::NeverEnds => (
            format!("nothing ends this integration, {when}"),
            "give it a duration, or a monitor whose value changes sign",
        ),
        other => (
            format!("cannot integrate: {}", describe(other)),
            "check the arguments of `integrate`, `monitorPeriodic` and the solver",
        ),
    };
    Fault::fatal(message, hint)
}

fn describe(cause: Cause<Fault>) -> &'static str {
    if let Cause::Invalid(reason) = cause { reason } else { "the solver gave up" }
}

fn warn_of_stiffness(machine: &mut Machine, time: f64, remedy: &str) {
    machine.warn(&format!(
        "the equations are stiff at model time {}, so the solver takes tiny steps; {remedy} would be much faster",
        time as f32
    ));
}
