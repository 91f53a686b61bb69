//! Instances that shade, sow and eat each other.

use core::time::Duration;

use super::*;

const GRASS: (&str, &str) = (
    "grass.rgg",
    "double biomass = 1; int bites; public void run() {} public void bitten() { bites++; }",
);
const SHEEP: (&str, &str) = (
    "sheep.rgg",
    "double energy;
    public void run() {
        Neighbour plant = first(neighbours(\"grass\", 2));
        double eaten = plant.take(\"biomass\", 0.4);
        energy += eaten;
        plant.call(\"bitten\");
        if (eaten == 0) plant.kill();
    }",
);

#[test]
fn grazers_share_the_nearest_plant_and_nothing_is_eaten_twice() {
    let mut run = Run::new(
        r#"models: [(name: "grass", source: "grass.rgg", place: Points([(1.5, 0), (1, 0), (9, 9)])),
            (name: "sheep", source: "sheep.rgg", place: Points([(0, 0), (0, 0.1)]))]"#,
        &[GRASS, SHEEP],
    );
    assert_eq!(run.step(1).values("bites"), [0.0, 2.0, 0.0]);
    let energy = run.step(1).values("energy");
    assert!((energy[0] - 0.6).abs() < 1e-12 && (energy[1] - 0.4).abs() < 1e-12);
    assert_eq!(run.residents().iter().map(|it| it.0.id).collect::<Vec<_>>(), [1, 3, 4, 5]);
}

#[test]
fn a_model_sows_moves_and_dies_within_the_terrain() {
    let mut run = Run::new(
        r#"terrain: DiamondSquare(size: 10, height: 4), steps: 9, stop: [Extinct("weed")],
        models: [(name: "weed", inline: "int generation;
            protected void init() { println(generation + \" \" + site().x + \" \" + (groundHeight() == groundHeight(site().x, 0) && groundSlope() > 0)); }
            public void run() { sow(speciesName(), site().x + 2, 0, \"generation=\" + (generation + 1)); die(); }"),
            (name: "goat", inline: "public void run() { moveTo(site().x - 2, 1, 90); }")]"#,
        &[],
    );
    assert_eq!(run.finish().printed(), "0 0.0 true\n1 2.0 true\n2 4.0 true\n");
    let goat = run.residents()[0].0;
    assert_eq!((run.simulation().steps(), goat.place.x, goat.heading), (3, -5.0, 90.0));
}

const PANEL: (&str, &str) = (
    "panel.rgg",
    "const float HEIGHT = 1; LightModel lm = new LightModel(); double own;
    protected void init() [ Axiom ==> M(HEIGHT) RL(90) M(-0.5) Parallelogram(1, 1).(setColor(0)); ]
    double watts() { return absorbedLight(first((* Parallelogram *))); }
    public void run() { lm.compute(); own = lm.getAbsorbedPower3d(first((* Parallelogram *))).integrate(); }",
);

#[test]
fn instances_and_walls_shade_each_other_from_the_first_step() {
    let mut run = Run::new(
        r#"light: (rays: 30000, depth: 0, sky: Dark, sun: (latitude: 0, day: 81.25, hour: 12), brightness: "sun"), environment: {"sun": 0.5},
        models: [(name: "low", source: "panel.rgg"), (name: "high", source: "panel.rgg", set: {"HEIGHT": 2}, place: At(0.5, 0))],
        timeline: [(at: 2, action: Remove(model: "high")), (at: 3, action: Build(Wall(at: (0, 0), length: 3, height: 3)))],
        record: [(name: "low", model: "low", value: "watts()"), (name: "seen", model: "low", value: "own")]"#,
        &[PANEL],
    );
    let shares = |watts: Vec<f64>| {
        watts.iter().map(|it| (10.0 * it / (0.5 * 0.7 * 1361.0)).round()).collect::<Vec<_>>()
    };
    assert_eq!(shares(run.step(3).series("low")), [5.0, 10.0, 7.0]);
    assert_eq!(shares(run.series("seen")), [5.0, 5.0, 10.0]);
}

#[test]
fn a_fault_pauses_one_instance_and_a_runaway_population_is_stopped() {
    let mut run = Run::new(
        r#"models: [(name: "a", inline: "int n; public void run() { n++; if (instanceId() == 2) sow(\"b\", 0, 0); }", place: Points([(0, 0), (1, 1)]))]"#,
        &[],
    );
    (0..2).for_each(|_| run.world.run_schedule(Growth));
    let failures = Simulation::take_failures(&mut run.world);
    assert!(
        failures[0].to_string().contains("no model `b`; it has a")
            && failures[0].instance == Some((2, "a".into()))
    );
    assert_eq!((failures.len(), run.values("n")), (1, vec![2.0, 1.0]));

    let mut run = Run::new(
        r#"models: [(name: "a", inline: "protected void init() { sow(\"a\", 0, 0); }")]"#,
        &[],
    );
    assert!(
        Simulation::take_failures(&mut run.world)[0]
            .summary()
            .contains("does an `init` always sow?")
    );
}

#[test]
fn a_run_cut_into_the_smallest_slices_ends_in_the_same_state() {
    let (mut whole, mut sliced) = (Run::of(snapshots::rich(3)), Run::of(snapshots::rich(3)));
    let frames: usize = (0..4)
        .map(|_| (1..).find(|_| xl_graph::grow_for(&mut sliced.world, Duration::ZERO)).unwrap())
        .sum();
    Simulation::scene(&mut sliced.world);
    assert!(frames > 30 && whole.step(4).printed() == sliced.printed());
    assert!(whole.saved() == sliced.saved());
}

#[test]
fn clearing_leaves_no_entity_behind() {
    let mut run = Run::of(snapshots::rich(1));
    Simulation::clear(&mut run.step(3).world);
    assert_eq!(
        run.world.query::<&bevy_transform::components::Transform>().iter(&run.world).count(),
        0
    );
    assert_eq!(run.world.query::<&xl_graph::Node>().iter(&run.world).count(), 0);
}
