//! Rates from XL: stored matches, the `Integrate` set, and what is said when an integration fails.

use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed},
};

use super::*;

/// Rules whose conditions, closures, groups and nested queries depend on the state.
const RULES: [&str; 10] = [
    "a:Pool ::> a[x] :'= Math.cos(3 * t + a[y]);",
    "a:Pool --> b:Pool, (a[x] > b[x]) ::> { a[x] :'= b[x] - a[x]; b[x] :'= a[x] - b[x]; }",
    "Pool(x, y) b:Pool(u, v), (x + u > 1) ::> b[y] :'= x - v;",
    "a:Pool, b:Pool, (a[x] > 0.6), (b[y] < a[y]) ::> b[y] :'= 0.1;",
    "a:Pool (-->)+ : (b:Pool, (b[x] > 0.5)) ::> a[y] :'= 0.3 * b[x];",
    "a:Pool ::> a[y] :'= -0.2 * count((* a (<--)+ b:Pool, (b[y] > a[y]) *));",
    "a:Pool, (? a +> b:Pool, (b[x] < 0.5)) ::> a[x] :'= b == null ? 0.2 : -b[y];",
    "a:Pool, (: a (-->)+ b:Pool, (b[y] > 0.5)) ::> b[x] :'= -0.4;",
    "a:Pool, (a[x] > 0.4) ::> if (!empty((* a -- b:Pool, (b[x] > a[x]) *))) a[x] :'= -0.5;",
    "a:Pool -fuller-> b:Pool ::> a[y] :'= 0.2 * b[y];",
];

fn integrated(source: &str, matches_afresh: bool) -> String {
    let mut world = new_world();
    let mut model = Model::new(&compile(&mut world, source));
    model.state().unwrap().rates.matches_afresh = matches_afresh;
    let (root, console) = plant(&mut world, model);
    grow(&mut world, root, 2).unwrap_or_else(|error| panic!("{error}"));
    console.text()
}

proptest! {
    #![proptest_config(Config { cases: 40, rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..Config::default() })]

    #[test]
    fn stored_matches_give_the_same_result_as_matching_afresh(seed in 0..1000, rules in prop::sample::subsequence(&RULES, 2..8).prop_shuffle()) {
        let source = format!(
            "import org.apache.commons.math.ode.nonstiff.*;
            module Pool(double x, double y);
            module Bud;
            double t;
            static Pool* fuller(Pool a) {{ yield (* a -- b:Pool, (b[x] > a[x]) *); }}
            protected void init() {{
                setSeed({seed});
                setSolver(new MidpointIntegrator(0.05));
                [ Axiom ==> Bud; ]
                for (apply(4)) sprout();
            }}
            void sprout() [ Bud ==> Pool(random(0, 1), random(0, 1)) if (probability(0.4)) ( [ Bud ] ) Bud; ]
            protected void getRate() [ {{ t :'= 1; }} {} ]
            public void run() {{ integrate(1); println(string((* Pool *)[x]) + string((* Pool *)[y])); sprout(); }}",
            rules.join("\n"),
        );
        let stored = integrated(&source, false);
        prop_assert_eq!(stored.lines().count(), 2);
        prop_assert_eq!(stored, integrated(&source, true));
    }
}

#[test]
fn the_integrate_set_drives_a_model_that_asks_for_it() {
    let mut world = new_world();
    let source = "
        module Cell(double size);
        protected void init() [ { integrateEachStep(0.75); } Axiom ==> Cell(0); ]
        protected void getRate() [ c:Cell ::> c[size] :'= 1; ]
        public void run() [
            c:Cell ::> monitor(void => double c[size] - 1, new Runnable() { public void run() [ c ==> Cell(0) Cell(0); ] });
            { println(count((* Cell *)) + \" \" + (float) sum((* Cell *)[size])); }
        ]";
    let model = Model::new(&compile(&mut world, source));
    let (root, console) = plant(&mut world, model);
    (0..3).for_each(|_| world.run_schedule(Growth));
    let lines: Vec<String> =
        console.text().lines().map(|line| line.chars().take(5).collect()).collect();
    assert!(
        matches!(&lines[..], [a, b, c] if a == "1 0.0" && b == "1 0.7" && (c == "2 1.0" || c == "2 0.9")),
        "{lines:?}"
    );
    assert!((world.get::<Model>(root).unwrap().time() - 2.25).abs() < 1e-12);
}

#[test]
fn a_failed_integration_keeps_the_last_good_state() {
    let mut world = new_world();
    let source = "
        module Tank(double level);
        protected void init() [ Axiom ==> Tank(1); ]
        protected void getRate() [ t:Tank ::> t[level] :'= t[level] < 0.5 ? 0 / 0.0 : -1; ]
        public void run() { integrate(1); }";
    let model = Model::new(&compile(&mut world, source));
    let (root, _) = plant(&mut world, model);
    assert_eq!(grow(&mut world, root, 1).unwrap_err().calls[0].1.line, 4);
    let graph = xl_graph::GraphView::new(&world, root).unwrap();
    let level =
        graph.graph().unwrap().nodes().find_map(|node| graph.node(node)?.number("level")).unwrap();
    assert!((0.5..0.51).contains(&level), "{level}");
}

#[test]
fn the_solver_s_work_counts_against_the_step() {
    let mut world = new_world();
    let source = "
        double x = 1, v; int evaluations;
        protected void getRate() [ { evaluations++; x :'= v; v :'= -x; } ]
        public void run() { integrate(1e30); }";
    let limits = crate::Limits { fuel: 1_000_000, ..Default::default() };
    let model = Model::new(&compile(&mut world, source)).with_limits(limits);
    let (root, _) = plant(&mut world, model);
    assert!(grow(&mut world, root, 1).unwrap_err().to_string().contains("--max-fuel"));
    let evaluations = world.get::<Model>(root).unwrap().get("evaluations").unwrap().to_string();
    assert!((4000..5000).contains(&evaluations.parse::<u32>().unwrap()), "{evaluations}");
}

#[test]
fn faults_say_what_where_and_when() {
    let with = |rates: &str, run: &str| {
        let source = format!(
            "module Tank(double level, int rank);\nprotected void init() [ Axiom ==> Tank(1, 0); ]\n\
             protected void getRate() [ {rates} ]\npublic void run() {{ Tank tank = first((* Tank *)); {run} }}"
        );
        transcript(&[("model.rgg", &source)], 1)
    };
    let falling = "t:Tank ::> t[level] :'= -1;";
    let stuck = "for (;;) { monitor(void => double tank[level], new Runnable() { public void run() { tank[level] = 1e-300; } }); integrate(5); }";
    let messages = [
        with("t:Tank ::> t[level] :'= Math.log(t[level] - 1);", "integrate(1);"),
        with("t:Tank ::> t[level] :'= t[level] * t[level];", "integrate(2);"),
        with(falling, stuck),
        with(falling, "integrate();"),
        with(falling, "tank[level] :'= 1;"),
        with("{ derive(); } t:Tank ::> t[level] :'= 1;", "integrate(1);"),
        with("{ integrate(1); } t:Tank ::> t[level] :'= 1;", "integrate(1);"),
        with(falling, "monitorPeriodic(0, null); integrate(1);"),
        with("t:Tank ::> t[rank] :'= 1; Tank(level, .) ::> level :'= 1;", ""),
    ];
    insta::assert_snapshot!(messages.join("\n"));
}

#[test]
fn a_host_may_move_nodes_between_two_integrations_and_sees_each_change_them() {
    #[derive(Component)]
    struct Tag;

    let source = "protected void init() [ Axiom ==> for (int i : 1:300) ( F(i) ); ]
        protected void getRate() [ a:F b:F ::> { a[length] :'= b[length] - a[length]; b[length] :'= Math.sin(a[length]); } ]
        public void run() { integrate(0.1); for (F f : (* F *)) print(f[length] + \" \"); }";
    let [undisturbed, disturbed] = [false, true].map(|disturbs| {
        let mut world = new_world();
        let script = compile(&mut world, source);
        let (root, console) = plant(&mut world, Model::new(&script));
        let mut shoots = world.query::<(Entity, Ref<xl_turtle::prelude::F>)>();
        for step in 0..8 {
            world.clear_trackers();
            grow(&mut world, root, 1).unwrap();
            let own = shoots.iter(&world).filter(|it| it.1.is_changed()).map(|it| it.0);
            let own = Vec::from_iter(own);
            assert_eq!(own.len(), 300, "step {step}");
            match step {
                2 if disturbs => _ = world.entity_mut(own[7]).insert(Tag),
                4 if disturbs => {
                    let other = plant(&mut world, Model::new(&script)).0;
                    grow(&mut world, other, 0).unwrap();
                }
                _ => {}
            }
        }
        console.text()
    });
    assert!(undisturbed == disturbed && undisturbed.len() > 8 * 300);
}
