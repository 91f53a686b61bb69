use super::*;

/// Cells that grow to a size of 1 at different times.
fn cells(count: usize) -> Model {
    let sizes: Vec<f64> = (0..count).map(|cell| 0.4 + 0.6 * cell as f64 / count as f64).collect();
    let model = Model::new(&sizes, |_, sizes, rates| {
        rates.iter_mut().zip(sizes).for_each(|(rate, size)| *rate = 0.01 * size);
    });
    (0..count).fold(model, |model, cell| model.watching(move |_, sizes| sizes[cell] - 1.0))
}

#[test]
fn a_short_integration_costs_one_step_and_three_sweeps_of_the_monitors() {
    for count in [100, 1000] {
        let mut model = cells(count);
        for call in 0..30 {
            let Outcome { crossed, work, .. } = model.run(Solver::default(), 1.0);
            crossed.iter().for_each(|&cell| model.state[cell] = 0.4);
            if call > 2 {
                assert_eq!((work.steps, work.rate_sweeps, work.monitor_sweeps), (1, 7, 3));
                assert!(work.monitor_probes <= 6, "{work:?}");
                assert!(work.monitor_values <= 7 * count as u64 / 2, "{work:?}");
            }
        }
    }
}

#[test]
fn noise_cannot_divide_a_step_for_ever() {
    let noise = |time: f64, _: &[f64]| 1e-3 + (1e12 * time).sin().abs();
    let solver = Solver::default().with_steps(1.0, 1.0);
    let outcome = Model::scalar(0.0, |_| 1.0).watching(noise).run(solver, 1.0);
    assert!(outcome.crossed.is_empty() && outcome.work.monitor_probes < 150);
}

#[test]
fn verlet_evaluates_once_in_a_step() {
    let work = Model::body([1.0, 0.0], |x, _| -x).run(Solver::new(fixed(0.1)[5]), 10.0).work;
    assert_eq!((work.steps, work.rate_sweeps), (100, 101));
}

#[test]
fn stiff_diffusion_takes_as_few_evaluations_on_a_large_tree_as_on_a_small_one() {
    for method in IMPLICIT {
        let [small, large] =
            [255, 4095].map(|slots| Model::tree(slots, 1e4).run(Solver::new(method), 1.0).work);
        assert!(large.rate_sweeps < 2 * small.rate_sweeps, "{small:?} against {large:?}");
        assert!(large.rate_sweeps < 1000, "{large:?}");
    }
}

#[test]
fn crawling_through_a_stiff_system_is_reported_once() {
    for method in PAIRS {
        let mut model = Model::tree(15, 300.0);
        (0..20).for_each(|_| _ = model.run(Solver::new(method), 0.5));
        assert_eq!(model.parts.stiff_reports, 1);
    }
}

#[test]
fn short_steps_for_accuracy_and_long_steps_for_stability_are_not_reported() {
    for method in PAIRS {
        for mut model in [Model::body([1.0, 0.0], |x, _| -1e4 * x), Model::tree(15, 1.0)] {
            model.run(Solver::new(method), 100.0);
            assert_eq!(model.parts.stiff_reports, 0);
        }
    }
}

#[test]
fn the_fastest_mode_of_a_large_tree_stays_within_the_tolerance() {
    const SLOTS: usize = 4095;
    let fed_from_the_tips = || {
        Model::new(&[0.0; SLOTS], |_, sugar, rates| {
            for slot in 0..SLOTS {
                rates[slot] += f64::from(slot >= SLOTS / 2) - 0.1 * sugar[slot];
                let parent = slot.saturating_sub(1) / 2;
                let flow = sugar[parent] - sugar[slot];
                rates[parent] -= flow;
                rates[slot] += flow;
            }
        })
    };
    let root = |method| {
        let mut model = fed_from_the_tips();
        (0..20).for_each(|_| _ = model.run(Solver::new(method), 1.0));
        model.state[0]
    };
    let exact = root(Method::RungeKutta { step: 0.05 });
    for method in PAIRS {
        assert!((root(method) - exact).abs() < 1e-4, "{method:?}: {} for {exact}", root(method));
    }
}

#[test]
fn a_rate_that_chatters_does_not_drive_the_step_to_zero() {
    for method in PAIRS {
        let work = Model::scalar(0.1, |x| -x.signum()).run(Solver::new(method), 1.0).work;
        assert!(work.steps < 20_000, "{method:?}: {work:?}");
    }
}
