//! What each bundled scenario is there to show.

use super::{Run, new_app};
use crate::{Action, Experiment, Scenario, Simulation};

/// A bundled scenario with these values, as `--set` takes them.
fn bundled(name: &str, values: &[(&str, &str)]) -> Scenario {
    let mut world = core::mem::take(new_app().world_mut());
    let mut experiment = Experiment::new(&mut world, Scenario::load(name).unwrap()).unwrap();
    for (name, value) in values {
        experiment.set(name, value).unwrap();
    }
    experiment.scenario().clone()
}

fn last(run: &Run, record: &str) -> f64 {
    *run.series(record).last().unwrap()
}

#[track_caller]
fn assert_stays_within(run: &Run, record: &str, low: f64, high: f64) {
    let series = run.series(record);
    assert!(series.iter().all(|it| (low..=high).contains(it)), "{record}: {series:?}");
}

#[test]
fn a_dense_stand_thins_itself_and_trees_far_apart_do_not() {
    let mut dense = Run::of(bundled("mixed_stand", &[]));
    dense.step(35);
    assert_eq!(dense.series("trees")[0], 48.0);
    let left = last(&dense, "trees");
    assert!((6.0..=24.0).contains(&left), "{left} of 48 are left");

    let mut scenario = bundled(
        "mixed_stand",
        &[
            ("beech.place.count", "5"),
            ("beech.place.radius", "18"),
            ("beech.place.min_distance", "6"),
            ("spruce.place.count", "5"),
            ("spruce.place.radius", "18"),
            ("spruce.place.min_distance", "6"),
            ("birch.place.count", "5"),
            ("birch.place.radius", "18"),
            ("birch.place.min_distance", "6"),
            ("light.rays", "15000"),
        ],
    );
    scenario.definition.terrain = None;
    scenario.definition.light.as_mut().unwrap().endless = false;
    let mut wide = Run::of(scenario);
    wide.step(35);
    assert_stays_within(&wide, "trees", 14.0, 15.0);
}

#[test]
fn sheep_keep_the_grass_short_and_both_persist() {
    let mut ungrazed = Run::of(bundled("meadow", &[("sheep.place.count", "0")]));
    ungrazed.step(80);
    for seed in [1, 2] {
        let mut scenario = bundled("meadow", &[]);
        scenario.set_seed(seed);
        let mut run = Run::of(scenario);
        run.finish();
        assert_eq!(run.simulation().steps(), 200);
        assert_stays_within(&run, "sheep", 2.0, 30.0);
        assert_stays_within(&run, "patches", 50.0, 200.0);
        assert_stays_within(&run, "grass", 15.0, 100.0);
        let (with, without) = (run.series("grass")[79], last(&ungrazed, "grass"));
        assert!(with < 0.7 * without, "{with} with sheep and {without} without");
    }
}

#[test]
fn denser_maize_gives_less_for_each_plant_and_more_for_each_square_metre_up_to_a_limit() {
    let (mut plant, mut area) = (Vec::new(), Vec::new());
    for spacing in ["0.7", "0.5", "0.35", "0.25"] {
        let mut run = Run::of(bundled("crop_trial", &[("maize.place.spacing", spacing)]));
        run.finish();
        plant.push(last(&run, "grain_per_plant"));
        area.push(last(&run, "grain_per_m2"));
    }
    assert!(plant.windows(2).all(|it| it[1] < 0.85 * it[0]), "{plant:?}");
    assert!(area[1] > 1.25 * area[0] && area[2] > 1.05 * area[1], "{area:?}");
    assert!((area[3] / area[2] - 1.0).abs() < 0.08, "{area:?}");
}

#[test]
fn trees_at_the_edge_of_a_stand_outgrow_those_inside() {
    // A ninth of the trees, as densely.
    let mut scenario = bundled(
        "landscape",
        &[
            ("beech.place.count", "40"),
            ("beech.place.radius", "14"),
            ("spruce.place.count", "40"),
            ("spruce.place.radius", "14"),
            ("light.rays", "60000"),
        ],
    );
    scenario.add_record("rim", None, "Math.hypot(site().x, site().y) > 12 ? 1 : 0");
    scenario.add_record("rim_mass", None, "Math.hypot(site().x, site().y) > 12 ? mass : 0");
    scenario.add_record("core", None, "Math.hypot(site().x, site().y) < 8 ? 1 : 0");
    scenario.add_record("core_mass", None, "Math.hypot(site().x, site().y) < 8 ? mass : 0");
    let mut run = Run::of(scenario);
    run.step(17);
    let edge = last(&run, "rim_mass") / last(&run, "rim");
    let inside = last(&run, "core_mass") / last(&run, "core");
    assert!(edge > 1.2 * inside, "{edge} kg at the edge and {inside} kg inside");
}

#[test]
fn the_valley_stays_alive_and_a_gap_in_its_grove_fills_with_seedlings() {
    const TREES: [&str; 3] = ["beech", "spruce", "birch"];
    const YOUNG: &str =
        "height > 0 && height < 6 && Math.hypot(site().x + 5, site().y - 5) < 5 ? 1 : 0";
    let mut scenario = bundled("valley", &[]);
    scenario.add_record("instances", None, "1");
    for tree in TREES {
        scenario.add_record(&format!("young_{tree}"), Some(tree), YOUNG);
    }
    let young =
        |run: &Run| TREES.iter().map(|it| run.series(&format!("young_{it}"))[9]).sum::<f64>();

    let mut closed = Run::of(scenario.clone());
    closed.step(40);
    for record in ["beeches", "spruces", "birches", "sheep"] {
        assert_stays_within(&closed, record, 4.0, 45.0);
    }
    assert_stays_within(&closed, "grass", 40.0, 120.0);
    assert_stays_within(&closed, "instances", 130.0, 250.0);

    let mut felled = Run::of(scenario);
    let felling =
        Action::Remove { model: None, instance: None, within: Some((-5.0, 5.0, 4.0)), share: 1.0 };
    Simulation::play(&mut felled.world, felling).unwrap();
    felled.step(10);
    let (in_gap, in_shade) = (young(&felled), young(&closed));
    assert!(in_gap >= 2.0 * in_shade + 5.0, "{in_gap} in the gap and {in_shade} without felling");
}

#[test]
fn a_scene_shows_looks_that_have_changed_since_the_light_was_traced() {
    let herb = "module Stem ==> F(scenarioStep()); protected void init() [ Axiom ==> Stem; ] public void run() {}";
    let fields = r#"light: (rays: 100, depth: 0), models: [(name: "herb", source: "herb.rgg")]"#;
    let mut run = Run::new(fields, &[("herb.rgg", herb)]);
    assert_eq!(Simulation::scene(&mut run.step(2).world).bounds().max.z, 3.0);
}
