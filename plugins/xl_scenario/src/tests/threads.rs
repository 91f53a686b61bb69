//! Stands that give the same bytes on several threads as on one.

use super::*;

#[test]
fn plants_on_several_threads_print_sow_and_die_as_on_one() {
    let herb = "
        module Bud;
        protected void init() [ Axiom ==> Bud; ]
        public void run() {
            double effort = 0;
            for (int i = 0; i < 300; i++) effort += Math.sin(random(0, 1));
            [ b:Bud ==> F(effort / (1000 + 1000 * location(b).z)) RU(random(-9, 9)) Bud; ]
            if (probability(0.1)) println(instanceId() + \" has \" + count(neighbours(3)));
            if (probability(0.05)) sow(speciesName(), random(-9, 9), random(-9, 9));
            if (probability(0.05)) die();
        }";
    let fields =
        r#"models: [(name: "herb", source: "herb.rgg", place: Scatter(count: 150, radius: 9.0))]"#;
    let scenario = scenario(fields, &[("herb.rgg", herb)]).unwrap();
    let [alone, together] = [1, 4].map(|threads| {
        let mut app = new_app();
        app.insert_resource(xl_light::LightThreads::new(threads));
        let mut run = Run::open(app, scenario.clone(), None).unwrap();
        (run.step(8).printed(), run.saved())
    });
    assert!(alone.0.lines().count() > 50);
    assert_eq!(alone.0, together.0);
    assert!(alone.1 == together.1, "the snapshots differ");
}

#[test]
fn large_stands_give_the_same_records_on_several_threads() {
    let herb = "
        protected void init() [ Axiom ==> for (1:300) ( F(random(0, 1)) RU(9) ); ]
        public void run() [ f:F ::> f[length] *= 1.1; ]
        double height() { println(instanceId()); return max(location((* F *)).z) + random(0, 1); }";
    let fields = r#"models: [(name: "herb", source: "herb.rgg", place: Scatter(count: 40, radius: 9.0))],
        record: [(name: "length", value: "sum((* F *)[length])"), (name: "height", value: "height()")]"#;
    let scenario = scenario(fields, &[("herb.rgg", herb)]).unwrap();
    let [alone, together] = [1, 4].map(|threads| {
        let mut app = new_app();
        app.insert_resource(xl_light::LightThreads::new(threads));
        let mut run = Run::open(app, scenario.clone(), None).unwrap();
        (run.step(3).printed(), run.series("length"), run.series("height"), run.saved())
    });
    assert!(alone.0.lines().count() == 120 && alone.1[2] > 1.2 * alone.1[0]);
    assert!(alone == together);
}

/// What a stand prints and saves in some steps, how many entities are left, and who has failed.
fn outcome(scenario: &Scenario, threads: usize) -> (String, Vec<u8>, usize, Vec<String>) {
    let mut app = new_app();
    app.insert_resource(xl_light::LightThreads::new(threads));
    let mut run = Run::open(app, scenario.clone(), None).unwrap();
    (0..5).for_each(|_| run.world.run_schedule(Growth));
    let failures =
        Simulation::take_failures(&mut run.world).iter().map(|it| it.to_string()).collect();
    let nodes = run.world.query::<&xl_graph::Node>().iter(&run.world).count();
    (run.printed(), run.saved(), nodes, failures)
}

#[test]
fn plants_that_derive_integrate_and_draw_do_so_on_several_threads_as_on_one() {
    let shrub = r#"
        module Bud;
        module Leaf(float sugar) extends Parallelogram(0.3, 0.2) {{ setShader(GREEN); }}
        module Berry ==> for (1:3) ( [ RH(random(0, 360)) Sphere(0.05).(setShader(RED)) ] );
        Node kept;
        double mood;
        LightModel light = new LightModel(100, 1);
        protected void init() { [ Axiom ==> Bud; ] derive(); print("born "); grow(); }
        void grow() {
            [ b:Bud ==> F(0.3) [ RL(60) Leaf(0) ] [ Berry ] RH(random(0, 360)) if (probability(0.3)) ( [ RU(50) Bud ] ) Bud; ]
            derive();
        }
        protected void getRate() [ l:Leaf ::> l[sugar] :'= absorbedLight(l) - l[sugar]; ]
        public void run() {
            if (probability(0.3)) println(instanceId() + " begins");
            for (1 : irandom(1, 3)) grow();
            if (probability(0.2)) sow(speciesName(), random(-9, 9), random(-9, 9));
            // One that is held leaves the graph, and comes back in a later step.
            [ b:Bud, (kept != null) ==> [ kept ] b { kept = null; }; ]
            derive();
            [ l:Leaf, (probability(0.2)) ==> { kept = l; }; ]
            derive();
            [ l:Leaf, (probability(0.2)) ::> l.setShader(YELLOW); ]
            light.compute();
            for (Neighbour n : neighbours(3)) mood = 0.5 * mood + n.get("mood") + 1;
            if (probability(0.05)) for (1:2000) print("too long to keep back ");
            if (probability(0.05)) for (1:150) moveTo(random(-9, 9), 0);
            if (instanceId() % 9 == 0) monitorPeriodic(0.4, new Runnable() { public void run() { grow(); mood += sum(neighbours(4).get("mood")); } });
            integrate(0.5);
            [ Bud ==> M(0.01) Bud; ]
            if (instanceId() % 17 == scenarioStep()) throw new RuntimeException("blight");
            println(instanceId() + " is " + mood + " and has " + sum((* Leaf *)[sugar]) + " to " + max(location((* Bud *)).z));
        }"#;
    let fields = r#"light: (rays: 3000, depth: 1),
        models: [(name: "shrub", source: "shrub.rgg", place: Scatter(count: 40, radius: 9.0))]"#;
    let scenario = scenario(fields, &[("shrub.rgg", shrub)]).unwrap();
    let [alone, together] = [1, 3].map(|threads| outcome(&scenario, threads));
    assert!(alone.0.lines().count() > 150 && alone.0.contains("too long") && alone.3.len() > 5);
    assert_eq!((&alone.0, alone.2, &alone.3), (&together.0, together.2, &together.3));
    assert!(alone.1 == together.1, "the snapshots differ");
}

#[test]
fn a_host_sees_the_derivations_of_a_stand_in_the_order_of_its_plants() {
    #[derive(Resource, Default)]
    struct Seen(Vec<u64>);

    let herb = "protected void init() [ Axiom ==> F; ]
        public void run() { for (apply(2)) [ F ==> F F; ] }";
    let fields =
        r#"models: [(name: "herb", source: "herb.rgg", place: Scatter(count: 30, radius: 9.0))]"#;
    let mut app = new_app();
    app.insert_resource(xl_light::LightThreads::new(3)).init_resource::<Seen>();
    app.add_observer(|derived: On<Derived>, plants: Query<&Resident>, mut seen: ResMut<Seen>| {
        seen.0.push(plants.get(derived.entity).unwrap().id)
    });
    let mut run = Run::open(app, scenario(fields, &[("herb.rgg", herb)]).unwrap(), None).unwrap();
    run.world.resource_mut::<Seen>().0.clear();
    let seen = &run.step(1).world.resource::<Seen>().0;
    assert_eq!(*seen, Vec::from_iter((1..=30).flat_map(|it| [it; 2])));
}
