use super::*;

/// `y' = -2 t y²` from 1, which is `1 / (1 + t²)`.
fn witch() -> Model {
    Model::new(&[1.0], |time, y, rates| rates[0] = -2.0 * time * y[0] * y[0])
}

#[test]
fn each_fixed_step_method_has_its_order() {
    let error = |method| {
        let mut model = witch();
        model.run(Solver::new(method), 2.0);
        (model.state[0] - 0.2).abs()
    };
    for (index, order) in [1.0, 2.0, 4.0, 4.0, 4.0, 2.0].into_iter().enumerate() {
        assert_near((error(fixed(0.01)[index]) / error(fixed(0.005)[index])).log2(), order, 0.1);
    }
}

#[test]
fn verlet_has_order_two_with_and_without_friction() {
    let damped = (-2.0_f64).exp() * 3.0;
    for (friction, exact) in [(0.0, 2.0_f64.cos()), (2.0, damped)] {
        let error = |step| {
            let mut model = Model::body([1.0, 0.0], move |x, v| -x - friction * v);
            model.run(Solver::new(Method::Verlet { step }), 2.0);
            (model.state[0] - exact).abs()
        };
        assert_near((error(0.01) / error(0.005)).log2(), 2.0, 0.1);
    }
}

#[test]
fn the_pairs_have_order_five_and_dense_output_of_order_four() {
    for method in PAIRS {
        let lax = Solver::new(method).with_tolerance(Tolerance::new(1.0, 1.0));
        let at_end = |step| {
            let mut model = Model::scalar(1.0, |y| y);
            model.run(lax.with_steps(step, step), 1.0);
            (model.state[0] - 1.0_f64.exp()).abs()
        };
        assert_near((at_end(1.0 / 32.0) / at_end(1.0 / 64.0)).log2(), 5.0, 0.15);

        let inside = |step: f64| {
            let mut model =
                Model::scalar(0.0, |y| y + 1.0).watching(move |time, _| time - 0.3 * step);
            let time = model.run(lax.with_steps(step, step), 1.0).time;
            (model.state[0] - time.exp_m1()).abs()
        };
        assert_near((inside(0.01) / inside(0.005)).log2(), 5.0, 0.15);
    }
}

#[test]
fn the_last_fixed_step_is_shortened_to_land_on_the_end() {
    let mut model = Model::scalar(100.0, |y| -y);
    let outcome = model.run(Solver::new(Method::Euler { step: 0.5 }), 1.25);
    assert_eq!((outcome.time, outcome.work.steps, model.state[0]), (1.25, 3, 18.75));
    assert_eq!(model.run(Solver::new(Method::Euler { step: 0.1 }), 0.3).work.steps, 3);
}

#[test]
fn adaptive_methods_meet_their_tolerance() {
    for method in ADAPTIVE {
        let mut model = witch();
        assert_eq!(model.run(precise(method), 3.0).time, 3.0);
        assert_near(model.state[0], 0.1, 1e-7);
    }
}

#[test]
fn no_step_is_longer_than_the_greatest() {
    for method in ADAPTIVE {
        let solver = Solver::new(method).with_steps(0.0, 0.25);
        let steps = |duration| Model::scalar(1.0, |_| 1.0).run(solver, duration).work.steps;
        assert_eq!(steps(100.0) - steps(50.0), 200, "{method:?}");
    }
}

#[test]
fn time_may_run_backward() {
    for method in every_method(1e-4) {
        let mut model = Model::body([0.0, 1.0], |x, _| -x).watching(|time, _| time + 1.0);
        assert_near(model.run(precise(method), -2.0).time, -1.0, 1e-9);
        assert_near(model.state[0], -(1.0_f64.sin()), 1e-4);
    }
}

#[test]
fn a_duration_may_be_tiny_or_zero() {
    for method in ADAPTIVE {
        for duration in [5e-5, 1e-20, 1e-100] {
            let mut model = Model::scalar(1.0, move |y| -y / duration);
            model.run(precise(method), duration);
            assert_near(model.state[0], (-1.0_f64).exp(), 1e-6);
        }
        assert_eq!(witch().run(precise(method), 0.0), Outcome::default());
    }
}

#[test]
fn mass_is_conserved_on_a_branching_network() {
    for method in every_method(0.01) {
        let mut model = Model::tree(127, 3.0);
        model.run(Solver::new(method), 5.0);
        assert_near(model.state.iter().sum(), 100.0, 1e-7);
        assert!(model.state[0] > 0.5 * 100.0 / 127.0, "{method:?} carried little to the root");
    }
}

#[test]
fn verlet_keeps_energy_bounded_where_runge_kutta_loses_it() {
    let worst_drift = |method| {
        let mut pendulum = Model::body([2.0, 0.0], |angle, _| -angle.sin());
        let drifts = (0..400).map(|_| {
            pendulum.run(Solver::new(method), 50.0);
            let [angle, speed] = pendulum.state[..] else { unreachable!() };
            (0.5 * speed * speed - angle.cos() + 2.0_f64.cos()).abs()
        });
        drifts.fold(0.0, f64::max)
    };
    assert!(worst_drift(Method::Verlet { step: 0.25 }) < 0.02);
    assert!(worst_drift(Method::RungeKutta { step: 0.25 }) > 0.05);
}

#[test]
fn robertsons_problem_matches_its_published_values() {
    let published = [
        (40.0, [0.715_827_068_7, 9.185_534_765e-6, 0.284_163_745_7]),
        (1e11, [2.083_340_15e-8, 8.333_360_77e-14, 0.999_999_979_2]),
    ];
    for method in IMPLICIT {
        for (time, values) in published {
            let mut model = Model::new(&[1.0, 0.0, 0.0], |_, y, rates| {
                let (slow, back, fast) = (0.04 * y[0], 1e4 * y[1] * y[2], 3e7 * y[1] * y[1]);
                rates.copy_from_slice(&[back - slow, slow - back - fast, fast]);
            });
            let solver = Solver::new(method).with_tolerance(Tolerance::new(1e-18, 1e-8));
            let work = model.run(solver.with_steps(0.0, f64::INFINITY), time).work;
            for (found, expected) in model.state.iter().zip(values) {
                assert_near(found / expected, 1.0, 1e-5);
            }
            assert!(work.steps < 10_000, "{method:?}: {work:?}");
        }
    }
}

#[test]
fn a_slot_may_have_a_tolerance_of_its_own() {
    let mut model = Model::body([1e-6, 0.0], |x, _| -25.0 * x);
    model.parts.tolerances = (0..2).map(|slot| (slot, Tolerance::new(1e-15, 1e-9))).collect();
    model.run(Solver::default(), 2.0);
    assert_near(1e6 * model.state[0], 10.0_f64.cos(), 1e-7);
}

#[test]
fn a_tight_relative_tolerance_binds_only_its_own_slot() {
    let decay = |tolerances| {
        let mut model = Model::new(&[1e12, 1.0], |_, y, rates| rates[0] = -y[0]);
        model.parts.tolerances = tolerances;
        let steps = model.run(Solver::default(), 20.0).work.steps;
        assert_near(model.state[0] / (1e12 * (-20.0_f64).exp()), 1.0, 5e-3);
        steps
    };
    assert!(decay(vec![(1, Tolerance::new(1e-12, 1e-12))]) <= decay(Vec::new()) + 5);
}

#[test]
fn a_jacobian_is_found_at_the_edge_of_the_domain() {
    for method in IMPLICIT {
        let mut model = Model::scalar(1.0, |y| if y > 1.0 { f64::NAN } else { -y });
        model.run(precise(method), 1.0);
        assert_near(model.state[0], (-1.0_f64).exp(), 1e-6);
    }
}

#[test]
fn periodic_calls_come_at_each_multiple_and_at_the_end() {
    for method in every_method(0.07) {
        let mut model = Model::scalar(0.0, |_| 1.0);
        model.parts.periods = vec![0.1, 0.3];
        assert_eq!(model.run(Solver::new(method), 0.6).time, 0.6);
        let tenths = |&(index, time): &(usize, f64)| (index, (time * 1e10).round() / 1e9);
        let calls: Vec<_> = model.parts.calls.iter().map(tenths).collect();
        let expected = [(0, 1), (0, 2), (0, 3), (1, 3), (0, 4), (0, 5), (0, 6), (1, 6)];
        assert_eq!(calls, expected.map(|(index, tenths)| (index, f64::from(tenths))));
    }
}

#[test]
fn what_a_periodic_call_writes_is_kept() {
    for method in ADAPTIVE {
        let mut model = Model::scalar(0.0, |y| -y);
        model.parts.periods = vec![1.0];
        model.parts.periodic = |state| state[0] += 1.0;
        model.run(precise(method), 2.5);
        assert_near(model.state[0], (-1.5_f64).exp() + (-0.5_f64).exp(), 1e-6);
    }
}
