//! The solvers against known answers.

mod events;
mod failures;
mod methods;
mod work;

use super::*;

const PAIRS: [Method; 2] = [Method::DormandPrince, Method::HighamHall];
const IMPLICIT: [Method; 2] = [Method::Bdf, Method::ImplicitRungeKutta];
const ADAPTIVE: [Method; 4] = [PAIRS[0], PAIRS[1], IMPLICIT[0], IMPLICIT[1]];

fn fixed(step: f64) -> [Method; 6] {
    use Method::*;
    [
        Euler { step },
        Midpoint { step },
        RungeKutta { step },
        Gill { step },
        ThreeEighths { step },
        Verlet { step },
    ]
}

fn every_method(step: f64) -> impl Iterator<Item = Method> {
    ADAPTIVE.into_iter().chain(fixed(step))
}

fn precise(method: Method) -> Solver {
    Solver::new(method).with_tolerance(Tolerance::new(1e-9, 1e-9))
}

#[track_caller]
fn assert_near(found: f64, expected: f64, within: f64) {
    assert!((found - expected).abs() <= within, "{found} is not within {within} of {expected}");
}

type Ended = Result<Outcome, Failure<&'static str>>;

/// Equations made of closures, with their state.
struct Model {
    state: Vec<f64>,
    memory: Memory,
    parts: Parts,
}

struct Parts {
    rates: Box<dyn Fn(f64, &[f64], &mut [f64])>,
    monitors: Vec<Box<dyn Fn(f64, &[f64]) -> f64>>,
    sparsity: Option<Sparsity>,
    tolerances: Vec<(usize, Tolerance)>,
    second_order: Vec<SecondOrder>,
    periods: Vec<f64>,
    periodic: fn(&mut [f64]),
    fails_after: f64,
    /// The periodic calls so far.
    calls: Vec<(usize, f64)>,
    stiff_reports: u32,
}

impl Model {
    fn new(state: &[f64], rates: impl Fn(f64, &[f64], &mut [f64]) + 'static) -> Self {
        let parts = Parts {
            rates: Box::new(rates),
            monitors: Vec::new(),
            sparsity: None,
            tolerances: Vec::new(),
            second_order: Vec::new(),
            periods: Vec::new(),
            periodic: |_| {},
            fails_after: f64::INFINITY,
            calls: Vec::new(),
            stiff_reports: 0,
        };
        Self { state: state.to_vec(), memory: Memory::default(), parts }
    }

    fn scalar(start: f64, rate: impl Fn(f64) -> f64 + 'static) -> Self {
        Self::new(&[start], move |_, state, rates| rates[0] = rate(state[0]))
    }

    /// Slot 0 is the position, and slot 1 the velocity.
    fn body(state: [f64; 2], acceleration: impl Fn(f64, f64) -> f64 + 'static) -> Self {
        let mut model = Self::new(&state, move |_, y, rates| rates[1] = acceleration(y[0], y[1]));
        model.parts.second_order.push(SecondOrder { position: 0, velocity: 1 });
        model
    }

    /// A binary tree in which each slot exchanges with its parent. All begins in the last.
    fn tree(slots: usize, conductance: f64) -> Self {
        let edges = move || (1..slots).map(|child| (child, (child - 1) / 2));
        let mut model = Self::new(&vec![0.0; slots], move |_, state, rates| {
            for (child, parent) in edges() {
                let flow = conductance * (state[child] - state[parent]);
                rates[child] -= flow;
                rates[parent] += flow;
            }
        });
        model.state[slots - 1] = 100.0;
        let sparsity = model.parts.sparsity.insert(Sparsity::default());
        for (child, parent) in edges() {
            sparsity.insert(child, parent);
            sparsity.insert(parent, child);
        }
        model
    }

    fn watching(mut self, monitor: impl Fn(f64, &[f64]) -> f64 + 'static) -> Self {
        self.parts.monitors.push(Box::new(monitor));
        self
    }

    fn try_run(&mut self, solver: Solver, duration: f64) -> Ended {
        integrate(&solver, &mut self.parts, &mut self.state, duration, &mut self.memory)
    }

    #[track_caller]
    fn run(&mut self, solver: Solver, duration: f64) -> Outcome {
        match self.try_run(solver, duration) {
            Ok(outcome) => outcome,
            Err(failure) => panic!("{:?} failed: {failure}", solver.method),
        }
    }
}

impl Equations for Parts {
    type Error = &'static str;

    fn rates(&mut self, time: f64, state: &[f64], rates: &mut [f64]) -> Result<(), Self::Error> {
        assert!(!self.fails_after.is_nan(), "the equations were called after their error");
        if time > self.fails_after {
            self.fails_after = f64::NAN;
            return Err("out of fuel");
        }
        (self.rates)(time, state, rates);
        Ok(())
    }

    fn monitor_count(&self) -> usize {
        self.monitors.len()
    }

    fn monitors(&mut self, time: f64, y: &[f64], values: &mut [f64]) -> Result<(), Self::Error> {
        values
            .iter_mut()
            .zip(&self.monitors)
            .for_each(|(value, monitor)| *value = monitor(time, y));
        Ok(())
    }

    fn sparsity(&mut self) -> Result<Option<Sparsity>, Self::Error> {
        Ok(self.sparsity.clone())
    }

    fn tolerances(&self, tolerances: &mut [Tolerance]) {
        self.tolerances.iter().for_each(|&(slot, tolerance)| tolerances[slot] = tolerance);
    }

    fn second_order(&self) -> &[SecondOrder] {
        &self.second_order
    }

    fn periods(&self) -> &[f64] {
        &self.periods
    }

    fn periodic(&mut self, index: usize, time: f64, state: &mut [f64]) -> Result<(), Self::Error> {
        self.calls.push((index, time));
        (self.periodic)(state);
        Ok(())
    }

    fn found_stiff(&mut self, _: f64) {
        self.stiff_reports += 1;
    }
}
