//! Placements, parameters, the timeline and records.

use bevy_math::DVec2;

use super::*;
use crate::{Action, Place, Structure};

const COUNTER: (&str, &str) = (
    "counter.rgg",
    "const float STEP = 1; float total; String word = \"\"; float draw; module Bud;
    protected void init() [ Axiom ==> F(1) Bud; ]
    public void run() { total += STEP; draw = random(0, 1); [ Bud ==> F(1) Bud; ] }
    public void halve() { total /= 2; }",
);
const TOTAL: &str =
    r#"record: [(name: "total", model: "c", value: "total"), (name: "count", value: "1")]"#;

fn counters(model: &str, rest: &str) -> Run {
    Run::new(
        &format!(r#"models: [(name: "c", source: "counter.rgg", {model})], {TOTAL}, {rest}"#),
        &[COUNTER],
    )
}

#[test]
fn an_action_happens_before_its_step_and_may_repeat() {
    let timeline = r#"timeline: [
        (at: 3, action: Set(model: "c", name: "STEP", value: 10)),
        (at: 2, every: 2, until: 5, action: Call(model: "c", method: "halve")),
        (at: 6, action: Sow(model: "c", place: At(1, 0), set: {"total": 100})),
        (every: 7, action: Run(model: "c", code: "total = count((* F *));", instance: 1)),
        (at: 8, action: Remove(within: (1, 0, 0.5))),
    ]"#;
    assert_eq!(
        counters("", timeline).step(8).series("total"),
        [1.0, 1.5, 11.5, 15.75, 25.75, 145.75, 137.0, 27.0]
    );
}

#[test]
fn places_follow_grids_distances_and_tables() {
    let places = |run: &Run| run.residents().iter().map(|it| it.0.place).collect::<Vec<_>>();
    let grid = counters(
        "place: Grid(columns: 2, rows: 2, spacing: 1, row_spacing: 4, center: (10, 0))",
        "",
    );
    assert_eq!(
        places(&grid),
        [(9.5, -2.0), (10.5, -2.0), (9.5, 2.0), (10.5, 2.0)].map(DVec2::from)
    );

    let again = r#"timeline: [(at: 1, action: Sow(model: "c", place: Scatter(count: 20, radius: 6, min_distance: 1)))]"#;
    let scattered =
        places(counters("place: Scatter(count: 20, radius: 6, min_distance: 1)", again).step(1));
    let is_apart = |at: usize| scattered[..at].iter().all(|it| it.distance(scattered[at]) >= 1.0);
    assert!(
        scattered.len() == 40
            && (0..40).all(is_apart)
            && scattered.iter().all(|it| it.length() <= 6.0)
    );

    let table = ("trees.csv", "Tag;X;Y;step;word\nA7;1,5;2;0,25;a,b\nB2;-1;0;;\n");
    let listed = Run::new(
        r#"models: [(name: "c", source: "counter.rgg", place: Csv("trees.csv"))]"#,
        &[COUNTER, table],
    );
    assert_eq!(
        (places(&listed)[0], listed.values("STEP")),
        (DVec2::new(1.5, 2.0), vec![0.25, 1.0])
    );
    assert_eq!(listed.residents()[0].1.get("word").unwrap().to_string(), "a,b");
}

#[test]
fn parameters_vary_and_each_instance_has_a_stream_that_others_leave_alone() {
    let model = r#"(name: "c", source: "counter.rgg", vary: {"STEP": Uniform(2, 4), "total": InTurn([5, 6])},
        place: Grid(columns: 200, rows: 1, spacing: 1))"#;
    let mut alone = Run::new(&format!("models: [{model}]"), &[COUNTER]);
    let steps = alone.values("STEP");
    assert!(
        steps.iter().all(|it| (2.0..=4.0).contains(it))
            && (steps.iter().sum::<f64>() / 200.0 - 3.0).abs() < 0.15
    );
    assert_eq!(alone.values("total")[..3], [5.0, 6.0, 5.0]);
    let draws = alone.step(1).values("draw");
    assert!((70..130).contains(&draws.iter().filter(|&&it| it < 0.5).count()));

    let mut in_company = Run::new(
        &format!(r#"models: [(name: "other", source: "counter.rgg"), {model}]"#),
        &[COUNTER],
    );
    assert_eq!(in_company.step(1).values("draw")[1..], draws);
}

#[test]
fn records_combine_and_stop_a_run_but_never_change_it() {
    let model = r#"models: [(name: "c", source: "counter.rgg", vary: {"STEP": InTurn([1, 3])}, place: Points([(0, 0), (1, 0)]))]"#;
    let records = r#"record: [(name: "mean", value: "total", combine: Mean), (name: "least", value: "total", combine: Min),
        (name: "most", value: "total + 0 * random(0, 1)", combine: Max)], stop: [Above(record: "most", value: 8)]"#;
    let mut run = Run::new(&format!("steps: 9, {model}, {records}"), &[COUNTER]);
    assert_eq!(run.finish().simulation().records().last().unwrap(), [6.0, 3.0, 9.0]);
    assert_eq!(run.simulation().stop_reason(), Some("`most` is above 8"));
    assert_eq!(Run::new(model, &[COUNTER]).step(3).values("draw"), run.values("draw"));
}

#[test]
fn the_weather_gives_a_row_to_each_step_and_time_drives_the_rates() {
    let mut run = Run::new(
        r#"time: (step: 2, solver: Euler(step: 1)),
        environment: {"rain": Column(file: "w.csv", column: "mm", repeat: true), "leak": 0.5},
        timeline: [(at: 4, action: Environment(name: "leak", value: 0))],
        models: [
            (name: "pond", inline: "double level; protected void getRate() { level :'= environment(\"rain\") - environment(\"leak\") * level; }"),
            (name: "own", inline: "double t; protected void getRate() { t :'= 1; } public void run() { integrate(10); }"),
        ],
        record: [(name: "level", model: "pond", value: "level"), (name: "t", model: "own", value: "t")]"#,
        &[("w.csv", "day,mm\n1,4\n2,0\n")],
    );
    assert_eq!(run.step(4).series("level"), [6.0, 1.5, 6.375, 6.375]);
    assert_eq!(run.series("t"), [10.0, 20.0, 30.0, 40.0]);
}

#[test]
fn what_was_played_replays_to_the_same_state() {
    let mut played = counters(
        "place: Scatter(count: 4, radius: 3)",
        r#"terrain: Flat(size: 20), light: (rays: 600), timeline: [(every: 2, action: Call(model: "c", method: "halve"))]"#,
    );
    let run = |code: &str| Action::Run { model: "c".into(), code: code.into(), instance: None };
    for (steps, action) in [
        (
            1,
            Action::Set {
                model: "c".into(),
                name: "total".into(),
                value: 8.0.into(),
                instance: Some(2),
            },
        ),
        (0, Action::Raise { at: (0.0, 0.0), radius: 5.0, height: 1.0 }),
        (
            2,
            run(
                "word += new StringBuffer(\"ab\").reverse() + Bud.class.getName(); [ Bud ==> RU(9) Bud; ]",
            ),
        ),
        (0, Action::Prune { instance: 1, node: 3 }),
        (1, Action::Build(Structure::Rock { at: (1.0, 1.0), radius: 1.0 })),
        (0, Action::Sow { model: "c".into(), place: Place::At(5.0, 5.0), set: Default::default() }),
        (0, Action::Edit { instance: 2, node: 2, property: "length".into(), value: 4.0 }),
        (1, Action::Remove { model: None, instance: None, within: None, share: 0.4 }),
    ] {
        Simulation::play(&mut played.step(steps).world, action).unwrap();
    }
    let before = played.saved();
    assert!(
        Simulation::play(&mut played.world, run("total = nothing;"))
            .unwrap_err()
            .summary()
            .contains("no variable `nothing`")
    );
    assert!(
        Simulation::play(
            &mut played.world,
            Action::Raise { at: (0.0, 0.0), radius: f64::NAN, height: 1.0 }
        )
        .is_err()
    );
    assert!(played.saved() == before);

    let mut replayed = Run::of(Snapshot::from_bytes(&before).unwrap().scenario().clone());
    assert!(played.step(2).saved() == replayed.step(7).saved());
    assert_eq!(played.series("count"), [4.0, 4.0, 4.0, 4.0, 5.0, 3.0, 3.0]);
}

#[test]
fn the_manual_s_example_runs() {
    let page = fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/scenarios.md"))
        .unwrap();
    let example = page.split("```ron").nth(1).unwrap().split("```").next().unwrap();
    let mut run = Run::of(Scenario::from_text("grove.ron", example).unwrap());
    assert_eq!(run.finish().series("oaks")[6..9], [3.0, 2.0, 2.0]);
    assert!(run.series("height")[11] > 3.0);
}

#[test]
fn missing_values_are_left_out_of_a_record() {
    let run = &mut Run::new(
        r#"models: [(name: "m", vary: {"N": InTurn([0, 3])}, place: Points([(0, 0), (1, 0)]),
            inline: "const int N = 0; module A(int age); public void run() [ Axiom ==> if (N > 0) ( F(N) A(N) ); ]")],
        record: [(name: "tall", value: "max((* F *).length)", combine: Mean),
            (name: "young", value: "min((* A *).age)"), (name: "none", value: "max((* M *).length)")]"#,
        &[],
    );
    run.step(1);
    assert_eq!([run.series("tall")[0], run.series("young")[0]], [3.0, 3.0]);
    assert!(run.series("none")[0].is_nan());
}
