//! Rate systems in a headless app.

use bevy_app::App;
use bevy_ecs::{prelude::*, system::ScheduleSystem};
use bevy_reflect::Reflect;
use xl_graph::prelude::*;

use crate::advance;
use crate::prelude::*;

#[derive(Component, Reflect, Clone, Copy, Default)]
struct Cell {
    size: f64,
    speed: f64,
}

#[derive(Component, Reflect, Default)]
struct Stem(f32);

#[derive(EntityEvent)]
struct Ripe(Entity);

#[derive(Resource, Default)]
struct Failures(Vec<IntegrationFailed>);

fn cell(size: f64) -> Cell {
    Cell { size, speed: 0.0 }
}

fn app<M>(systems: impl IntoScheduleConfigs<ScheduleSystem, M>) -> App {
    let mut app = App::new();
    app.add_plugins((GraphPlugin, OdePlugin))
        .register_node::<Cell>()
        .register_geometry::<Stem>()
        .init_resource::<Failures>()
        .add_systems(RateRules, systems)
        .add_observer(|failed: On<IntegrationFailed>, mut failures: ResMut<Failures>| {
            failures.0.push(failed.clone());
        });
    app
}

fn tick(app: &mut App, times: u32) {
    (0..times).for_each(|_| app.world_mut().run_schedule(Growth));
}

fn nodes(app: &App, root: Entity) -> Vec<Entity> {
    app.world().get::<Graph>(root).unwrap().nodes().filter(|&node| node != root).collect()
}

fn sizes(app: &App, root: Entity) -> Vec<f64> {
    let cells = nodes(app, root).into_iter().filter_map(|node| app.world().get::<Cell>(node));
    cells.map(|cell| cell.size).collect()
}

fn time(app: &App, root: Entity) -> f64 {
    app.world().get::<Integration>(root).unwrap().time
}

fn only_failure(app: &App) -> &IntegrationFailed {
    let [failure] = &app.world().resource::<Failures>().0[..] else { panic!("not one failure") };
    assert!(app.world().get::<Graph>(failure.entity).unwrap().paused);
    failure
}

#[track_caller]
fn assert_near(found: f64, expected: f64, within: f64) {
    assert!((found - expected).abs() <= within, "{found} is not within {within} of {expected}");
}

fn grow(cells: Nodes<&Cell>, mut rates: Rates) {
    for (cell, _) in &cells {
        let size = field!(cell, Cell.size);
        rates.add(size, [size], |[size]| size);
    }
}

fn ripen(cells: Nodes<&Cell>, mut rates: Rates) {
    for (cell, _) in &cells {
        rates.monitor(Ripe(cell), [field!(cell, Cell.size)], |[size]| size - 1.0);
    }
}

fn divide(ripe: On<Ripe>, cells: Nodes<&Cell>, mut rewrite: Rewrite) {
    let (size, share) = (cells.get(ripe.0).unwrap().size, cells.random(ripe.0).chance(0.5));
    let share = if share { 0.37 } else { 0.45 };
    rewrite.replace(ripe.0, (cell(share * size), cell((1.0 - share) * size)));
}

#[test]
fn rates_from_several_systems_add_up() {
    let mut app = app((grow, |cells: Nodes<&Cell>, mut rates: Rates| {
        for (cell, _) in &cells {
            let size = field!(cell, Cell.size);
            rates.add(size, [size], |[size]| -1.5 * size);
            rates.tolerate(size, Tolerance::new(1e-12, 1e-12));
        }
    }));
    let root = app.world_mut().spawn(Integration::by(0.5)).sow(cell(1.0)).id();
    tick(&mut app, 4);
    assert_eq!(time(&app, root), 2.0);
    assert_near(sizes(&app, root)[0], (-1.0_f64).exp(), 1e-10);
}

#[test]
fn a_paused_graph_keeps_its_time_and_state() {
    let mut app = app(grow);
    let [due, paused] = [0, 1].map(|_| app.world_mut().spawn_empty().sow(cell(1.0)).id());
    app.world_mut().get_mut::<Graph>(paused).unwrap().paused = true;
    tick(&mut app, 1);
    assert_eq!((time(&app, due), time(&app, paused), sizes(&app, paused)), (1.0, 0.0, vec![1.0]));
}

#[test]
fn one_graph_can_be_advanced_by_hand_in_either_direction() {
    let mut app = app(grow);
    let [moved, other] = [0, 1].map(|_| app.world_mut().spawn_empty().sow(cell(1.0)).id());
    advance(app.world_mut(), moved, -2.0);
    assert_near(sizes(&app, moved)[0], (-2.0_f64).exp(), 1e-4);
    assert_eq!((time(&app, moved), time(&app, other)), (-2.0, 0.0));
    assert!(!app.world().get::<Graph>(other).unwrap().paused);
}

#[test]
fn flows_conserve_mass_and_give_the_jacobian_its_pattern() {
    let mut app = app(|graphs: Graphs, mut rates: Rates| {
        let pattern = Pattern::of::<Cell>().via::<Cell>(Path::along(EdgeKinds::TREE));
        for found in graphs.find(&pattern) {
            let [a, b] = [found[0], found[1]].map(|cell| field!(cell, Cell.size));
            rates.flow(a, b, [a, b], |[a, b]| 1e7 * (a - b));
        }
    });
    let comb: Vec<_> = (0..333).map(|_| (cell(0.0), branch((cell(0.0), cell(0.0))))).collect();
    let integration = Integration::default().with(Solver::new(Method::Bdf));
    let root = app.world_mut().spawn(integration).sow((cell(1000.0), comb)).id();
    tick(&mut app, 1);
    assert_near(sizes(&app, root).iter().sum(), 1000.0, 1e-4);
    sizes(&app, root).into_iter().for_each(|size| assert_near(size, 1.0, 1e-3));
    assert!(app.world().get::<Integration>(root).unwrap().work.rate_sweeps < 1000);
}

#[test]
fn events_rewrite_within_the_tick_and_lose_nothing() {
    let mut app = app((grow, ripen));
    app.add_observer(divide);
    let root = app.world_mut().spawn(Integration::by(4.0)).sow(cell(0.5)).id();
    tick(&mut app, 1);
    let sizes = sizes(&app, root);
    assert_eq!(time(&app, root), 4.0);
    assert_near(sizes.iter().sum(), 0.5 * 4.0_f64.exp(), 1e-2);
    assert!(sizes.iter().all(|size| (0.37..1.0).contains(size)), "{sizes:?}");
}

#[test]
fn a_plant_is_the_same_in_every_run_and_in_any_company() {
    let plant = |neighbours: i64| {
        let mut app = app((grow, ripen));
        app.add_observer(divide);
        for seed in 0..neighbours {
            app.world_mut().spawn(Graph::seeded(seed)).sow(cell(0.3));
        }
        let root = app.world_mut().spawn(Graph::seeded(7)).sow(cell(0.5)).id();
        tick(&mut app, 4);
        sizes(&app, root)
    };
    assert!(plant(0).len() > 20);
    assert_eq!(plant(0), plant(3));
}

#[test]
fn kept_rates_give_the_same_plant_through_events_and_changes_from_outside() {
    let plant = |integration: Integration| {
        let mut app = app((grow, ripen));
        app.add_observer(divide);
        let root = app.world_mut().spawn(integration).sow(cell(0.5)).id();
        for round in 0..60 {
            tick(&mut app, 1);
            let node = nodes(&app, root)[0];
            match round {
                5 => app.world_mut().get_mut::<Cell>(node).unwrap().size = 0.9,
                10 => _ = app.world_mut().entity_mut(root).sow(cell(0.2)),
                11 => _ = app.world_mut().despawn(node),
                _ => {}
            }
        }
        sizes(&app, root)
    };
    assert!(plant(Integration::by(0.05)).len() > 10);
    assert_eq!(plant(Integration::by(0.05)), plant(Integration::by(0.05).keeping_rates()));
}

#[test]
fn kept_rates_are_declared_again_only_when_the_structure_changes() {
    let mut app = app((grow, |mut runs: ResMut<Fired>| runs.0 += 1));
    app.init_resource::<Fired>();
    let link = |graphs: Graphs, cells: Nodes<&Cell>, mut rewrite: Rewrite| {
        for (cell, _) in &cells {
            rewrite.link(cell, graphs.root(cell).unwrap(), EdgeKinds::user(0));
        }
    };
    app.world_mut().spawn(Integration::default().keeping_rates()).sow(cell(1.0));
    tick(&mut app, 5);
    assert_eq!(app.world().resource::<Fired>().0, 1);
    app.world_mut().run_system_cached(link).unwrap();
    tick(&mut app, 5);
    assert_eq!(app.world().resource::<Fired>().0, 2);
}

#[test]
fn what_a_handler_writes_is_kept() {
    let mut app = app(|balls: Nodes<&Cell>, mut rates: Rates| {
        for (ball, _) in &balls {
            let (height, speed) = (field!(ball, Cell.size), field!(ball, Cell.speed));
            rates.accelerate(height, speed, [], |[]| -4.0);
            rates.accelerate(height, speed, [], |[]| -6.0);
            rates.monitor(Ripe(ball), [height], |[height]| height);
        }
    });
    app.add_observer(|landed: On<Ripe>, mut balls: Query<&mut Cell>| {
        balls.get_mut(landed.0).unwrap().speed *= -0.8;
    });
    let root = app.world_mut().spawn(Integration::by(1.5)).sow(cell(5.0)).id();
    tick(&mut app, 1);
    assert_near(sizes(&app, root)[0], 2.75, 1e-8);
}

#[derive(Resource, Default)]
struct Fired(u32);

fn count_events(app: &mut App) {
    app.init_resource::<Fired>().add_observer(|_: On<Ripe>, mut fired: ResMut<Fired>| fired.0 += 1);
}

#[test]
fn a_monitor_of_the_time_fires_once_between_two_ticks() {
    for step in [0.1, 0.25, 0.7, 1.0] {
        let mut app = app(|roots: Nodes<&Graph>, mut rates: Rates| {
            for (root, _) in &roots {
                rates.monitor(Ripe(root), [TIME], |[time]| time - 1.0);
            }
        });
        count_events(&mut app);
        app.world_mut().spawn((Graph::default(), Integration::by(step)));
        tick(&mut app, 12);
        assert_eq!(app.world().resource::<Fired>().0, 1);
    }
}

#[test]
fn an_f32_loses_no_slow_rate_and_fires_once() {
    let mut app = app(|stems: Nodes<&Stem>, mut rates: Rates| {
        for (stem, _) in &stems {
            let length = field!(stem, Stem.0);
            rates.add(length, [], |[]| 1e-8);
            rates.monitor(Ripe(stem), [length], |[length]| length - 1.000_000_515);
        }
    });
    count_events(&mut app);
    let root = app.world_mut().spawn_empty().sow(Stem(1.0)).id();
    let stem = nodes(&app, root)[0];
    tick(&mut app, 100);
    assert_eq!(app.world().get::<Stem>(stem).unwrap().0, 1.000_001);
    assert_eq!(app.world().resource::<Fired>().0, 1);

    app.world_mut().get_mut::<Stem>(stem).unwrap().0 = 3.0;
    tick(&mut app, 1);
    assert_eq!(app.world().get::<Stem>(stem).unwrap().0, 3.0);
}

#[test]
fn only_rates_of_geometry_move_frames() {
    let mut app = app((grow, |stems: Nodes<&Stem>, mut rates: Rates| {
        for (stem, &Stem(length)) in &stems {
            rates.add(field!(stem, Stem.0), [], move |[]| length.into());
        }
    }));
    let root = app.world_mut().spawn_empty().sow((Stem(1.0), Stem(0.0), cell(1.0))).id();
    app.world().get::<Graph>(root).unwrap().track_moves();
    tick(&mut app, 1);
    let moved = app.world().get::<Graph>(root).unwrap().take_moved();
    let lengths: Vec<_> = moved.iter().map(|&it| app.world().get::<Stem>(it).unwrap().0).collect();
    assert_eq!(lengths, [2.0]);
}

#[test]
fn a_bad_rate_is_named_and_pauses_only_its_graph() {
    let mut app = app(|cells: Nodes<&Cell>, mut rates: Rates| {
        for (cell, _) in &cells {
            let (size, speed) = (field!(cell, Cell.size), field!(cell, Cell.speed));
            rates.add(size, [], |[]| -1.0);
            rates.add(speed, [size], |[size]| size.sqrt());
        }
    });
    let [failing, sound] =
        [1.5, 9.0].map(|size| app.world_mut().spawn_empty().sow(cell(size)).id());
    tick(&mut app, 3);
    let failure = only_failure(&app);
    assert_eq!(failure.message, "the rate of `Cell.speed` of a node of type `Cell` is NaN");
    assert_eq!((failure.entity, failure.node), (failing, Some(nodes(&app, failing)[0])));
    assert_near(failure.time, 1.5, 1e-6);
    assert_near(sizes(&app, failing)[0], 1.5 - time(&app, failing), 1e-12);
    assert_near(sizes(&app, sound)[0], 6.0, 1e-12);
}

#[test]
fn endless_events_end_the_tick_with_a_message() {
    let mut app = app((grow, ripen));
    app.add_observer(|ripe: On<Ripe>, mut rewrite: Rewrite| {
        rewrite.replace(ripe.0, cell(1.0 - 1e-14));
    });
    app.world_mut().spawn_empty().sow(cell(0.5));
    tick(&mut app, 2);
    assert_eq!(only_failure(&app).message, "a monitor on a node of type `Cell` fires for ever");
}

#[test]
fn a_field_that_a_node_lacks_is_named() {
    let mut app = app(|cells: Nodes<&Cell>, mut rates: Rates| {
        for (cell, _) in &cells {
            rates.add(field!(cell, Stem.0), [], |[]| 1.0);
        }
    });
    app.world_mut().spawn_empty().sow(cell(1.0));
    tick(&mut app, 1);
    let message = "`Stem.0` of a node of type `Cell` is named, but does not exist";
    assert_eq!(only_failure(&app).message, message);
}

#[test]
fn a_flow_between_two_graphs_is_refused() {
    let mut app = app(|cells: Nodes<&Cell>, mut rates: Rates| {
        let sizes: Vec<_> = cells.iter().map(|(cell, _)| field!(cell, Cell.size)).collect();
        rates.flow(sizes[0], sizes[1], [], |[]| 1.0);
    });
    let roots = [0, 1].map(|_| app.world_mut().spawn_empty().sow(cell(1.0)).id());
    tick(&mut app, 1);
    assert!(only_failure(&app).message.ends_with("is not in this graph"));
    assert_eq!(roots.map(|root| sizes(&app, root)[0]), [1.0; 2]);
}

#[test]
fn a_step_that_is_not_finite_is_refused() {
    let mut app = app(grow);
    let root = app.world_mut().spawn(Integration::by(f64::NAN)).sow(cell(1.0)).id();
    tick(&mut app, 2);
    assert_eq!((only_failure(&app).time, sizes(&app, root)), (0.0, vec![1.0]));
}

#[test]
fn a_handler_may_despawn_its_graph() {
    let mut app = app((grow, ripen));
    app.add_observer(|ripe: On<Ripe>, graphs: Graphs, mut commands: Commands| {
        commands.entity(graphs.root(ripe.0).unwrap()).despawn();
    });
    let root = app.world_mut().spawn_empty().sow((cell(0.5), cell(0.5))).id();
    tick(&mut app, 2);
    assert!(app.world().get_entity(root).is_err());
}
