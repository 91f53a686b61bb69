use super::*;

#[test]
fn a_rate_that_is_not_finite_is_named_with_its_time() {
    for method in every_method(0.01) {
        for bad in [f64::NAN, f64::INFINITY] {
            let mut model = Model::new(&[0.0, 0.0], move |_, y, rates| {
                rates.copy_from_slice(&[1.0, if y[0] > 1.505 { bad } else { 2.0 }]);
            });
            let Failure { time, cause } = model.try_run(Solver::new(method), 3.0).unwrap_err();
            assert!(matches!(cause, Cause::RateNotFinite { slot: 1, .. }), "{method:?}: {cause}");
            assert_near(time, 1.505, method.fixed_step().unwrap_or(1e-5));
            assert_near(model.state[1], 2.0 * time, 1e-9);
        }
    }
}

#[test]
fn a_bad_start_changes_nothing() {
    let mut model = Model::scalar(0.0, |y| 1.0 / y);
    let cause = Cause::RateNotFinite { slot: 0, value: f64::INFINITY };
    assert_eq!(model.try_run(Solver::default(), 1.0), Err(Failure { time: 0.0, cause }));
    assert_eq!(model.state, [0.0]);

    model.state[0] = f64::INFINITY;
    let cause = Cause::StateNotFinite { slot: 0, value: f64::INFINITY };
    assert_eq!(model.try_run(Solver::default(), 1.0), Err(Failure { time: 0.0, cause }));
}

#[test]
fn a_trial_outside_the_domain_only_shortens_the_step() {
    for method in ADAPTIVE {
        let mut model = Model::scalar(1.0, |_| 0.0);
        model.run(Solver::new(method), 5.0);
        model.parts.rates = Box::new(|_, y, rates| rates[0] = -20.0 * y[0].sqrt().powi(2));
        model.run(Solver::new(method), 1.0);
        assert_near(model.state[0], 0.0, 1e-4);
    }
}

#[test]
fn a_state_pressed_against_the_edge_of_its_domain_fails() {
    let mut model = Model::scalar(1.0, |y| if y > 1.0 { f64::NAN } else { 1.0 });
    let failure = model.try_run(Solver::default(), 1.0).unwrap_err();
    assert!(matches!(failure.cause, Cause::RateNotFinite { .. }));
    assert_eq!(model.state, [1.0]);
}

#[test]
fn a_state_that_overflows_is_not_kept() {
    let mut model = Model::scalar(0.0, |_| 1e308);
    let failure = model.try_run(Solver::new(Method::Euler { step: 1.0 }), 5.0).unwrap_err();
    assert!(matches!(failure.cause, Cause::StateNotFinite { slot: 0, .. }));
    assert_eq!((failure.time, model.state[0]), (1.0, 1e308));
}

#[test]
fn the_step_collapses_at_a_singularity() {
    for method in ADAPTIVE {
        let mut model = Model::scalar(1.0, |y| y * y);
        let failure = model.try_run(Solver::new(method), 2.0).unwrap_err();
        assert_eq!(failure.cause, Cause::StepCollapsed, "{method:?}");
        assert_near(failure.time, 1.0, 0.01);
        assert!(model.state[0].is_finite() && model.state[0] > 1e6);
    }
}

#[test]
fn the_least_step_is_kept() {
    for method in ADAPTIVE {
        let solver = Solver::new(method).with_steps(0.1, 1.0);
        let failure = Model::body([1.0, 0.0], |x, _| -1e3 * x).try_run(solver, 5.0).unwrap_err();
        assert_eq!(failure, Failure { time: 0.0, cause: Cause::StepCollapsed }, "{method:?}");
        assert_eq!(Model::scalar(0.0, |_| 0.0).run(solver, 0.11).time, 0.11);
    }
}

#[test]
fn the_callers_error_comes_back_with_the_last_good_state() {
    for method in every_method(0.1) {
        let mut model = Model::scalar(0.0, |_| 1.0);
        model.parts.fails_after = 2.55;
        let Failure { time, cause } = model.try_run(Solver::new(method), 5.0).unwrap_err();
        assert_eq!(cause, Cause::Equations("out of fuel"));
        assert!((1.5..=2.55).contains(&time), "{method:?} stopped at {time}");
        assert_near(model.state[0], time, 1e-9);
    }
}

/// Answers events until the integration fails.
fn first_failure(model: &mut Model, handler: fn(&mut [f64])) -> Cause<&'static str> {
    let mut failures = (0..1000).filter_map(|_| {
        let ended = model.try_run(Solver::default(), 10.0);
        handler(&mut model.state);
        ended.err()
    });
    failures.next().expect("the events should be found endless").cause
}

#[test]
fn events_that_fire_for_ever_at_one_instant_fail() {
    let mut model = Model::scalar(0.0, |_| 1.0).watching(|_, _| 1.0).watching(|_, y| y[0] - 1.0);
    let cause = first_failure(&mut model, |state| state[0] = 1.0 - 1e-14);
    assert_eq!(cause, Cause::EndlessEvents { monitor: 1 });
}

#[test]
fn a_ball_that_bounces_to_rest_fails_instead_of_falling_through() {
    let mut ball = Model::body([5.0, 0.0], |_, _| -10.0).watching(|_, y| y[0]);
    let cause = first_failure(&mut ball, |state| state[1] *= -0.8);
    assert_eq!(cause, Cause::EndlessEvents { monitor: 0 });
    assert_near(ball.state[0], 0.0, 1e-12);
}

#[test]
fn many_monitors_may_fire_in_quick_succession() {
    let watch = |model: Model, index| model.watching(move |_, y| y[0] - f64::from(index) * 1e-14);
    let mut model = (1..=300).fold(Model::scalar(0.0, |_| 1.0), watch);
    for monitor in 0..300 {
        assert_eq!(model.run(Solver::default(), 1.0).crossed, [monitor]);
    }
}

#[test]
fn an_endless_integration_needs_a_monitor_that_ends_it() {
    let mut model = Model::scalar(0.0, |_| 0.0);
    assert_eq!(
        model.try_run(Solver::default(), f64::INFINITY).unwrap_err().cause,
        Cause::NeverEnds
    );
    let unbounded = Solver::default().with_steps(0.0, f64::INFINITY);
    let ended = model.watching(|_, _| 1.0).try_run(unbounded, f64::INFINITY);
    assert_eq!(ended.unwrap_err().cause, Cause::NeverEnds);
}

#[test]
fn settings_that_make_no_sense_are_refused() {
    let plain = Solver::default();
    let cases = [
        (plain, f64::NAN, 1.0),
        (plain, 1.0, 0.0),
        (plain, 1.0, f64::NAN),
        (plain.with_steps(2.0, 1.0), 1.0, 1.0),
        (plain.with_steps(0.0, 0.0), 1.0, 1.0),
        (plain.with_tolerance(Tolerance::new(0.0, 0.0)), 1.0, 1.0),
        (plain.with_tolerance(Tolerance::new(f64::NAN, 1.0)), 1.0, 1.0),
        (Solver::new(Method::Euler { step: 0.0 }), 1.0, 1.0),
    ];
    for (solver, duration, period) in cases {
        let mut model = Model::scalar(1.0, |y| -y);
        model.parts.periods.push(period);
        assert!(matches!(model.try_run(solver, duration).unwrap_err().cause, Cause::Invalid(_)));
    }
}
