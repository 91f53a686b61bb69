//! diffsol's solvers as our steppers.

use diffsol::ode_solver::state::StateCommon;
use diffsol::{
    BdfState, DiffsolError, FaerContext, FaerMat, OdeBuilder, OdeSolverConfig, OdeSolverMethod,
    OdeSolverProblem, OdeSolverState, RkState, Tableau,
};

use super::bridge::{Bridge, Matrix, Vector, slice, slice_mut, vector};
use super::lu::SparseLu;
use super::{Start, Stepper, tableaus};
use crate::solver::evaluator::Fallible;
use crate::solver::{Cause, Method};

pub(super) fn with_diffsol<T>(
    start: &Start,
    state: &mut [f64],
    drive: impl FnOnce(&mut dyn Stepper, &mut [f64]) -> Fallible<T>,
) -> Fallible<T> {
    const ACCEPTED: &str = "diffsol accepts our tableaus, and a state of the problem's size";
    let problem = problem(start);
    if let Some(tableau) = tableaus::explicit(start.solver.method) {
        let first: RkState<Vector> = first_state(start, &problem, state, tableau.order());
        let solver = problem.explicit_rk_solver::<FaerMat<f64>>(first, tableau).expect(ACCEPTED);
        drive(&mut Driven::new(solver, start), state)
    } else if start.solver.method == Method::Bdf {
        let first: BdfState<Vector> = first_state(start, &problem, state, 1);
        let solver = problem.bdf_solver::<SparseLu>(first).expect(ACCEPTED);
        drive(&mut Driven::new(solver, start), state)
    } else {
        let tableau = Tableau::esdirk34();
        let first: RkState<Vector> = first_state(start, &problem, state, tableau.order());
        let solver = problem.sdirk_solver::<SparseLu, _>(first, tableau).expect(ACCEPTED);
        drive(&mut Driven::new(solver, start), state)
    }
}

fn problem<'a, 'e>(start: &Start<'a, 'e>) -> OdeSolverProblem<Bridge<'a, 'e>> {
    let Start { evaluator, jacobian, weights, .. } = *start;
    let bridge =
        Bridge { evaluator, jacobian, slots: start.rates.len(), context: FaerContext::new() };
    let mut problem = OdeBuilder::<Matrix>::new()
        .rtol(weights.relative)
        .build_from_eqn(bridge)
        .expect("equations without parameters fit a plain builder");
    slice_mut(&mut problem.atol).copy_from_slice(&weights.absolute);
    let options = &mut problem.ode_options;
    options.fixed_step = start.solver.method.fixed_step().is_some();
    options.max_number_timesteps = usize::MAX;
    options.max_nonlinear_solver_failures = options.max_error_test_failures;
    // Integrations between events are short, so the step must find its length quickly.
    options.max_timestep_growth = Some(10.0);
    options.min_timestep_shrink = Some(0.2);
    problem
}

fn first_state<S: OdeSolverState<Vector>>(
    start: &Start,
    problem: &OdeSolverProblem<Bridge>,
    state: &[f64],
    order: usize,
) -> S {
    let none = || vector(&[]);
    let mut first = S::new_from_common(StateCommon {
        y: vector(state),
        dy: vector(start.rates),
        g: none(),
        dg: none(),
        s: none(),
        ds: none(),
        sg: none(),
        dsg: none(),
        t: start.time,
        h: start.step.unwrap_or(0.0),
    });
    if start.step.is_none() {
        first.set_step_size(1.0, &problem.atol, problem.rtol, &problem.eqn, order);
    }
    let shortest = start.solver.least_step.max(1e-12 * start.time).max(f64::MIN_POSITIVE);
    *first.as_mut().h = first.as_ref().h.max(shortest).min(start.longest);
    first
}

/// One of diffsol's solvers.
struct Driven<'p, 'a, 'e, S> {
    solver: S,
    start: &'p Start<'a, 'e>,
    /// Where the last step began.
    began: f64,
    scratch: Vector,
}

impl<'p, 'a, 'e, S: OdeSolverMethod<'p, Bridge<'a, 'e>>> Driven<'p, 'a, 'e, S> {
    fn new(solver: S, start: &'p Start<'a, 'e>) -> Self {
        Self { solver, start, began: start.time, scratch: vector(start.rates) }
    }

    fn try_step(&mut self, target: f64, least: f64) -> Result<(), DiffsolError> {
        let (method, room) = (self.start.solver.method, target - self.began);
        if method == Method::Bdf {
            // Setting the step directly would throw the history away.
            self.solver.set_stop_time(target)?;
        } else if method.fixed_step().is_some() {
            *self.solver.state_mut().h = room;
        } else {
            // A little stretching saves a sliver of a step at the end.
            let step = self.proposal().max(least);
            *self.solver.state_mut().h = if 1.01 * step >= room { room } else { step };
        }
        *self.solver.config_mut().as_base_mut().minimum_timestep = least.min(0.1 * room);
        self.solver.step().map(drop)
    }
}

impl<'p, 'a, 'e, S: OdeSolverMethod<'p, Bridge<'a, 'e>>> Stepper for Driven<'p, 'a, 'e, S> {
    fn step(&mut self, target: f64, least: f64) -> Fallible<f64> {
        self.began = self.solver.state().t;
        let result = self.try_step(target, least);
        if let Some(trouble) = self.start.evaluator.borrow_mut().trouble.take() {
            return Err(trouble);
        }
        result.map(|()| self.solver.state().t).map_err(|_| Cause::StepCollapsed)
    }

    fn proposal(&self) -> f64 {
        self.solver.state().h
    }

    fn state(&self) -> &[f64] {
        slice(self.solver.state().y)
    }

    fn interpolate(&mut self, time: f64) -> &[f64] {
        let time = time.clamp(self.began, self.solver.state().t);
        self.solver.interpolate_inplace(time, &mut self.scratch).expect("the time is in the step");
        slice(&self.scratch)
    }
}
