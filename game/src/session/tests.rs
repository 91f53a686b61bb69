//! The tools, without a window.

use std::{fs, path::PathBuf, thread};

use bevy::math::DVec2;
use bevy_xl::{
    lang::Habitat,
    physics::{Debris, avian3d::PhysicsPlugins},
    scenario::{Action, Bundled, Structure},
};
use tempfile::TempDir;

use super::*;

const STEM: &str = "const float STEP = readLines(\"soil.txt\").length; module Bud;
protected void init() [ Axiom ==> F(1, 0.1) Bud; ]
public void run() [ Bud ==> F(STEP + random(0, 0.1), 0.1) Bud; ]";
const PLOT: &str = r#"Scenario(version: 1, terrain: Flat(size: 20), light: (rays: 1000, sun: (hour: 10)),
models: [(name: "stem", source: "stem.rgg", place: Points([(0, 0), (3, 0)]))],
record: [(name: "length", value: "sum((* F *)[length])")])"#;

struct Sandbox(App, TempDir);

impl Sandbox {
    fn open(name: &str) -> Self {
        let mut app = App::new();
        app.add_plugins((
            MinimalPlugins,
            TransformPlugin,
            PhysicsPlugins::default(),
            XlPlugins,
            plugin,
        ));
        app.finish();
        let mut sandbox = Self(app, TempDir::new().unwrap());
        fs::write(sandbox.path("stem.rgg"), STEM).unwrap();
        fs::write(sandbox.path("plot.ron"), PLOT).unwrap();
        fs::write(sandbox.path("soil.txt"), "loam").unwrap();
        sandbox.give([Order::Open(sandbox.path(name)), Order::Seek(0)]);
        sandbox
    }

    fn path(&self, name: &str) -> PathBuf {
        self.1.path().join(name)
    }

    fn session(&mut self) -> &mut Session {
        self.0.world_mut().resource_mut::<Session>().into_inner()
    }

    fn give(&mut self, orders: impl IntoIterator<Item = Order>) -> &mut Self {
        for order in orders {
            self.session().order(order);
            self.session().is_playing = false;
            let is_settled = (0..100_000).any(|_| {
                self.0.update();
                thread::yield_now();
                self.session().is_settled()
            });
            assert!(is_settled);
        }
        self
    }

    /// The steps, and the nodes of each instance.
    fn state(&self) -> (u64, Vec<usize>) {
        let world = self.0.world();
        let sizes = world
            .resource::<Habitat>()
            .residents()
            .map(|it| world.get::<Graph>(it).unwrap().node_count());
        (world.resource::<Simulation>().steps(), sizes.collect())
    }

    fn lengths(&self) -> Vec<f64> {
        self.0.world().resource::<Simulation>().records().map(|it| it[0]).collect()
    }

    fn last_line(&mut self) -> String {
        self.session().transcript.lines().all.back().unwrap().1.clone()
    }

    fn type_in(&mut self, text: &str) -> String {
        self.give([Order::Console { text: text.into(), instance: Some(2) }]).last_line()
    }

    fn debris(&mut self) -> usize {
        let world = self.0.world_mut();
        world.query::<&Debris>().iter(world).count()
    }
}

fn sow(model: &str, count: u64) -> Order {
    Order::Sow { model: model.into(), at: DVec2::new(-4.0, 2.0), count }
}

#[test]
fn each_tool_changes_the_world_and_undo_takes_it_back() {
    let mut sandbox = Sandbox::open("plot.ron");
    assert_eq!(
        sandbox.give([Order::Seek(3), sow("stem", 2), Order::Step]).state(),
        (4, vec![6, 6, 3, 3])
    );
    sandbox.give([Order::Act(Action::Prune { instance: 1, node: 4 })]);
    assert_eq!((sandbox.state().1[0], sandbox.debris()), (1, 1));
    sandbox.give([Order::Fell { instance: 2, towards: Dir3::X }]);
    assert_eq!((sandbox.state(), sandbox.debris()), ((4, vec![1, 3, 3]), 2));

    let height = |sandbox: &Sandbox| sandbox.0.world().resource::<Habitat>().height(DVec2::ZERO);
    sandbox.give([Order::Step, Order::Act(Action::raise((0.0, 0.0), 3.0, 2.0)), sow("shrub", 1)]);
    assert_eq!((height(&sandbox), sandbox.state().1.len()), (2.0, 4));
    assert_eq!(height(sandbox.give([Order::Undo, Order::Undo])), 0.0);
    assert_eq!(sandbox.give([Order::Undo, Order::Undo]).state(), (4, vec![6, 6, 3, 3]));
    assert_eq!(sandbox.give([Order::Undo]).state(), (3, vec![5, 5]));
    assert!(
        !sandbox.session().can_undo()
            && sandbox.session().complaint.is_none()
            && sandbox.debris() == 0
    );
}

#[test]
fn the_timeline_rewinds_and_keeps_the_future_until_something_else_is_done() {
    let mut sandbox = Sandbox::open("plot.ron");
    let first = sandbox.give([Order::Seek(13), sow("stem", 1), Order::Seek(27)]).lengths();
    assert_eq!(sandbox.give([Order::Seek(7)]).state(), (7, vec![9, 9]));
    assert_eq!(sandbox.give([Order::Seek(16), Order::Seek(27)]).lengths(), first);
    sandbox.give([Order::Seek(5), Order::Fell { instance: 1, towards: Dir3::X }]);
    assert_eq!(sandbox.session().span(), (0, 5));
    assert_eq!(sandbox.give([Order::Seek(20)]).state(), (20, vec![22]));
    assert_eq!(sandbox.give([Order::Reset]).state(), (0, vec![2, 2]));
}

#[test]
fn what_was_played_is_saved_as_a_world_and_as_a_scenario_that_replays_it() {
    for input in ["plot.ron", "stem.rgg"] {
        let mut sandbox = Sandbox::open(input);
        let wall = Action::Build(Structure::wall((0.0, -1.0), 3.0, 2.0, 0.0));
        sandbox
            .give([Order::Seek(2), sow("stem", 3), Order::Act(wall), Order::Step])
            .type_in("Bud ==> F(7) Bud");
        let [world, scenario] = ["a.xlsnap", "played here.ron"].map(|it| sandbox.path(it));
        sandbox.give([
            Order::Seek(6),
            Order::SaveWorld(world.clone()),
            Order::SaveScenario(scenario.clone()),
        ]);
        let shapes = |sandbox: &mut Sandbox| {
            Vec::from_iter(
                Simulation::scene(sandbox.0.world_mut()).shapes().iter().map(|it| it.frame),
            )
        };
        let played = shapes(&mut sandbox);

        fs::remove_file(sandbox.path("stem.rgg")).unwrap();
        fs::remove_file(sandbox.path("soil.txt")).unwrap();
        assert_eq!(shapes(sandbox.give([Order::Open(world)])), played);
        assert_eq!(shapes(sandbox.give([Order::Open(scenario), Order::Seek(6)])), played);
        assert_eq!(sandbox.0.world().resource::<Simulation>().scenario().steps(), Some(6));
    }
}

#[test]
fn a_parameter_counts_from_now_on_or_after_regrowing_from_the_start() {
    let mut sandbox = Sandbox::open("plot.ron");
    let longer = Action::set("stem", "STEP", 5.0.into(), None);
    let whole =
        |sandbox: &mut Sandbox| Vec::from_iter(sandbox.lengths().into_iter().map(f64::floor));
    assert_eq!(whole(sandbox.give([Order::Step, Order::Act(longer), Order::Step])), [4.0, 14.0]);
    assert_eq!(whole(sandbox.give([Order::Regrow, Order::Step])), [12.0]);
    assert_eq!(whole(sandbox.give([Order::Reset, Order::Step])), [4.0]);
}

#[test]
fn the_console_takes_queries_rules_and_calls() {
    let mut sandbox = Sandbox::open("plot.ron");
    sandbox.type_in("Bud ==> F(5) Bud");
    sandbox.type_in("run()");
    assert_eq!(
        [sandbox.type_in("count((* F *))"), sandbox.type_in("max((* F *)[length])")],
        ["3", "5.0"]
    );
    assert_eq!(sandbox.type_in("STPE"), "there is no variable `STPE`; did you mean `STEP`?");
    assert_eq!(sandbox.state(), (0, vec![2, 4]));
}

#[test]
fn a_broken_edit_is_kept_and_marked_while_the_old_model_runs_on() {
    let mut sandbox = Sandbox::open("stem.rgg");
    sandbox.give([Order::Seek(2)]).session().files[0].text =
        STEM.replace("0.1) Bud; ]\n", "0.1) Budd; ]\n");
    assert!(sandbox.session().files[0].is_unsaved());
    assert_eq!(sandbox.give([Order::SaveText(0), Order::Step]).state(), (3, vec![5]));
    assert_eq!(sandbox.session().files[0].messages[0].start.line, 2);
    assert!(
        fs::read_to_string(sandbox.path("stem.rgg")).unwrap().contains("Budd")
            && sandbox.session().complaint.is_some()
    );

    sandbox.session().files[0].text = STEM.replace("Bud ==> F(", "Bud ==> RU(9) F(");
    assert_eq!(sandbox.give([Order::SaveText(0)]).state(), (3, vec![8]));
    assert!(sandbox.session().complaint.is_none() && !sandbox.session().files[0].is_unsaved());
}

#[test]
fn a_line_that_fails_or_is_stopped_is_taken_back_and_a_question_keeps_the_future() {
    let mut sandbox = Sandbox::open("plot.ron");
    sandbox
        .give([Order::Seek(2), sow("stem", 1), Order::Seek(1)])
        .session()
        .order(Order::Console { text: "println(1); while (true) {}".into(), instance: Some(1) });
    (0..5).for_each(|_| sandbox.0.update());
    assert!(sandbox.give([Order::Interrupt]).last_line().contains("stopped from the window"));
    assert!(sandbox.type_in("first((* Sphere *)).getRadius()").ends_with("taken back"));
    assert_eq!(
        (sandbox.type_in("count((* F *))"), sandbox.session().can_undo()),
        ("2".into(), false)
    );
    assert_eq!(sandbox.give([Order::Seek(3)]).state(), (3, vec![5, 5, 3]));
}

#[test]
fn an_endless_loop_and_an_explosion_stop_one_model_and_not_the_rest() {
    for (body, said) in [
        ("while (true) {}", "stopped from the window"),
        ("for (apply(30)) [ Bud ==> Bud Bud; ]", "limit of 5000 nodes"),
    ] {
        let mut sandbox = Sandbox::open("plot.ron");
        sandbox.session().setup.max_nodes = 5000;
        sandbox.session().files[1].text =
            STEM.replace("void run()", &format!("void run() {{ {body} }} void rest()"));
        sandbox.give([Order::SaveText(1), sow("algae", 1)]).session().order(Order::Step);
        (0..5).for_each(|_| sandbox.0.update());
        let before = sandbox
            .give([Order::Interrupt].into_iter().filter(|_| body.starts_with("while")))
            .give([Order::Step])
            .state()
            .1;
        assert!(sandbox.session().complaint.take().unwrap().contains(said));
        let after = sandbox.give([Order::Step]).state().1;
        assert!(before[..2] == after[..2] && before[2] < after[2], "{before:?}, {after:?}");
    }
}

#[test]
fn tables_and_meshes_are_exported_and_a_bad_path_is_a_complaint() {
    let mut sandbox = Sandbox::open("plot.ron");
    let [table, mesh, lost] = ["t.csv", "m.glb", "none/w.xlsnap"].map(|it| sandbox.path(it));
    sandbox.give([
        Order::Seek(2),
        Order::ExportTables(table.clone()),
        Order::ExportScene(mesh.clone(), [0.0; 2]),
        Order::SaveWorld(lost.clone()),
    ]);
    assert!(
        fs::read_to_string(table).unwrap().starts_with("step,length\n1,4.")
            && fs::read(mesh).unwrap().starts_with(b"glTF")
    );
    assert!(sandbox.session().complaint.take().unwrap().contains("there is no folder"));
    assert_eq!(sandbox.give([Order::Open(lost)]).state().0, 2);
}

#[test]
fn every_bundled_model_opens_and_makes_a_step() {
    let mut sandbox = Sandbox::open("plot.ron");
    for model in Bundled::all().filter(|it| !it.is_scenario) {
        let steps = sandbox.give([Order::Open(model.name.into()), Order::Step]).state().0;
        assert_eq!((steps, sandbox.session().complaint.take()), (1, None), "{}", model.name);
    }
}
