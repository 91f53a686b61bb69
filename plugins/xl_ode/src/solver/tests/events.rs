use std::f64::consts::{LN_2, PI, TAU};

use proptest::prelude::*;

use super::*;

/// Slot 0 is the time. Every step has length 1, so monitors get no help from the step control.
fn clock() -> (Model, Solver) {
    (Model::scalar(0.0, |_| 1.0), Solver::default().with_steps(1.0, 1.0))
}

/// Adds monitors that never cross, so that there are too many for all to be suspects.
fn in_a_crowd(model: Model) -> Model {
    (0..40).fold(model, |model, _| model.watching(|_, _| 1.0))
}

#[test]
fn every_method_stops_just_past_a_crossing_and_does_not_fire_again() {
    for method in every_method(1e-3) {
        let mut model = Model::scalar(1.0, |y| y).watching(|_, y| y[0] - 2.0);
        let outcome = model.run(precise(method), f64::INFINITY);
        assert_eq!(outcome.crossed, [0]);
        assert_near(outcome.time, LN_2, 1e-3);
        assert!(model.state[0] > 2.0 && model.state[0] < 2.0 + 1e-9, "{method:?}");
        assert!(model.run(precise(method), 1.0).crossed.is_empty());
    }
}

#[test]
fn the_size_of_a_monitor_does_not_matter() {
    for scale in [1e-200, 1e-9, 1e9, 1e200, -1.0] {
        let (model, solver) = clock();
        let mut model = in_a_crowd(model.watching(move |_, y| scale * (y[0] - 2.5)));
        assert!(model.run(solver, 2.0).crossed.is_empty());
        assert_near(model.run(solver, 2.0).time, 0.5, 1e-9);
    }
}

#[test]
fn steep_flat_and_broken_monitors_are_located() {
    let shapes: [fn(f64) -> f64; 6] = [
        |x| (1e8 * x).tanh(),
        f64::cbrt,
        |x| x.powi(9),
        f64::signum,
        |x| x.min(0.0),
        |x| if x < 0.0 { -1.0 } else { f64::INFINITY },
    ];
    for shape in shapes {
        let (model, solver) = clock();
        let outcome = in_a_crowd(model.watching(move |_, y| shape(y[0] - 0.3))).run(solver, 1.0);
        assert_near(outcome.time, 0.3, 1e-9);
        assert!(outcome.work.monitor_probes < 250, "{:?}", outcome.work);
    }
}

#[test]
fn a_crossing_early_in_a_step_is_found() {
    for early in [1e-3, 1e-12, 1e-40] {
        let (model, solver) = clock();
        let outcome = model.watching(move |_, y| y[0] - early).run(solver, 1.0);
        assert_near(outcome.time / early, 1.0, 1e-9);
    }
}

#[test]
fn a_crossing_at_the_very_end_fires_once() {
    let (model, solver) = clock();
    let mut model = model.watching(|time, _| time - 1.0);
    let outcome = model.run(solver, 1.0);
    assert_eq!((outcome.time, outcome.crossed), (1.0, vec![0]));
}

#[test]
fn monitors_that_coincide_fire_together_and_in_order() {
    let sizes = [1.0, 1e3, 7.0, 1e6];
    let mut model = Model::new(&sizes, |_, y, rates| rates.copy_from_slice(y));
    for (slot, factor) in [2.0, 2.0, 2.000_001, 2.0].into_iter().enumerate() {
        model = model.watching(move |_, y| y[slot] - factor * sizes[slot]);
    }
    assert_eq!(model.run(Solver::default(), 5.0).crossed, [0, 1, 3]);
    assert_eq!(model.run(Solver::default(), 5.0).crossed, [2]);
}

#[test]
fn a_monitor_that_starts_at_zero_fires_only_when_it_comes_back() {
    for back in [1e-4, 0.1, 0.9, 2.5] {
        let mut model = Model::body([0.0, back], |_, _| -2.0).watching(|_, y| y[0]);
        model = model.watching(|_, _| 0.0).watching(|time, _| time);
        let outcome = model.run(clock().1, 5.0);
        assert_eq!(outcome.crossed, [0]);
        assert_near(outcome.time, back, 1e-9);
    }
}

#[test]
fn a_ball_that_bounces_does_not_land_again_on_its_way_up() {
    for method in ADAPTIVE {
        let mut ball = Model::body([5.0, 0.0], |_, _| -10.0).watching(|_, y| y[0]);
        for flight in [1.0, 1.0, 0.5, 0.25, 0.125] {
            assert_near(ball.run(precise(method), 9.0).time, flight, 1e-5);
            ball.state[1] *= -0.5;
        }
    }
}

#[test]
fn a_monitor_that_is_not_a_number_has_no_sign() {
    let (model, solver) = clock();
    let mut model = model.watching(|_, _| f64::NAN).watching(|_, y| (y[0] - 0.6).sqrt() - 0.5);
    let outcome = model.run(solver, 2.0);
    assert_eq!(outcome.crossed, [1]);
    assert_near(outcome.time, 0.85, 1e-9);

    let model = clock().0.watching(|_, y| (0.7 - y[0]).sqrt() - 0.1);
    assert_near(in_a_crowd(model).run(solver, 2.0).time, 0.69, 1e-9);
}

#[test]
fn monitors_need_no_slots() {
    for method in every_method(0.3) {
        let mut model = Model::new(&[], |_, _, _| {}).watching(|time, _| time.sin());
        assert_near(model.run(Solver::new(method), f64::INFINITY).time, PI, 1e-9);
    }
}

#[test]
fn a_periodic_call_that_carries_a_monitor_across_zero_fires_it() {
    let mut model = Model::scalar(0.0, |_| 0.0).watching(|_, y| y[0] - 2.5);
    model.parts.periods = vec![0.5];
    model.parts.periodic = |state| state[0] += 1.0;
    let outcome = model.run(Solver::default(), f64::INFINITY);
    assert_eq!((outcome.time, outcome.crossed), (1.5, vec![0]));
}

#[test]
fn no_periodic_call_comes_after_an_event() {
    let (model, solver) = clock();
    let mut model = model.watching(|_, y| y[0] - 0.6);
    model.parts.periods = vec![0.25];
    model.run(solver, 1.0);
    assert_eq!(model.parts.calls, [(0, 0.25), (0, 0.5)]);
}

proptest! {
    #[test]
    fn a_short_excursion_inside_a_step_is_found(centre in 0.02..2.98_f64, exponent in -5.0..-2.0_f64) {
        let reach = 10.0_f64.powf(exponent);
        let shapes: [fn(f64) -> f64; 3] = [|x| x * x, f64::abs, |x| x.sin().powi(2) + x.powi(4)];
        for shape in shapes {
            let (model, solver) = clock();
            let model = model.watching(move |_, y| shape(y[0] - centre) - shape(reach));
            assert_near(in_a_crowd(model).run(solver, 3.0).time, centre - reach, 1e-8);
        }
    }

    #[test]
    fn a_near_miss_does_not_fire(centre in 0.0..3.0_f64, exponent in -12.0..-1.0_f64) {
        let (model, solver) = clock();
        let gap = 10.0_f64.powf(exponent);
        let mut model = model.watching(move |_, y| (y[0] - centre).abs() + gap);
        prop_assert!(model.run(solver, 3.0).crossed.is_empty());
    }

    #[test]
    fn a_cycle_as_long_as_the_step_fires_twice_in_each(phase in 0.0..TAU, level in -0.99..0.99_f64) {
        let (model, solver) = clock();
        let mut model = model.watching(move |_, y| (TAU * y[0] + phase).sin() - level);
        let mut events = 0;
        while model.state[0] < 3.0 - 1e-12 {
            events += model.run(solver, 3.0 - model.state[0]).crossed.len();
        }
        prop_assert_eq!(events, 6);
    }

    #[test]
    fn each_of_many_monitors_fires_once_in_order_of_time(
        times in prop::collection::vec(0.001..2.0_f64, 1..60),
    ) {
        let (model, solver) = clock();
        let watch = |model: Model, &at: &f64| model.watching(move |_, y| y[0].exp() - at.exp());
        let mut model = times.iter().fold(model, watch);
        let mut fired = Vec::new();
        while model.state[0] < 2.0 {
            for monitor in model.run(solver, 1.0).crossed {
                assert_near(model.state[0], times[monitor], 1e-9);
                fired.push(monitor);
            }
        }
        fired.sort_unstable();
        prop_assert_eq!(fired, (0..times.len()).collect::<Vec<_>>());
    }
}
