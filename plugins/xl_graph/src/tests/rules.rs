//! What `Rewrite`, `Nodes` and the schedule promise.

use core::time::Duration;

use bevy_app::FixedUpdate;
use bevy_time::Time;

use super::*;
use crate::{NodeLimitReached, NodeTypes, Selection};

fn listed(world: &mut World) -> String {
    world
        .run_system_once(|letters: Nodes<&Letter>| {
            letters.iter().map(|it| it.1.0).collect::<String>()
        })
        .unwrap()
}

#[test]
fn the_first_rule_to_replace_a_node_has_it() {
    let (mut world, root) = grown("abc");
    let [b, c] = ['b', 'c'].map(|it| find(&mut world, it));
    apply(&mut world, move |mut rewrite: Rewrite| {
        assert!(rewrite.replace(b, Letter('1')));
        assert!(!rewrite.replace(b, Letter('2')) && !rewrite.remove(b));
        assert!(
            rewrite.replace(c, (c, branch(Letter('3'))))
                && rewrite.replace(c, (c, branch(Letter('4'))))
        );
    });
    assert_eq!(spell(&world, root), "a1c[3][4]");
}

#[test]
fn the_mode_chooses_among_the_matches() {
    let rewritten = |change: fn(&mut Graph)| {
        let (mut world, root) = grown("ab");
        change(&mut world.get_mut::<Graph>(root).unwrap());
        let b = find(&mut world, 'b');
        apply(&mut world, move |mut rewrite: Rewrite| {
            ['1', '2'].into_iter().for_each(|it| _ = rewrite.replace(b, Letter(it)))
        });
        spell(&world, root)
    };
    assert_eq!(rewritten(|graph| graph.mode.exclusive = false), "a1|2");
    assert_eq!(
        rewritten(|graph| (graph.mode.exclusive, graph.mode.selection) = (false, Selection::First)),
        "a1"
    );
    assert_eq!(rewritten(|graph| graph.mode.interpretive = true), "a1b|2b");
}

#[test]
fn nodes_come_by_graph_then_newest_derivation_then_production() {
    let (mut world, first) = grown("a[b]c");
    world.spawn_empty().sow(Spelt("yz".into()));
    let b = find(&mut world, 'b');
    apply(&mut world, move |mut rewrite: Rewrite| _ = rewrite.replace(b, Spelt("de".into())));
    assert_eq!(listed(&mut world), "deacyz");
    world.get_mut::<Graph>(first).unwrap().paused = true;
    assert_eq!(listed(&mut world), "yz");
}

#[test]
fn a_created_node_can_be_named_twice() {
    let (mut world, root) = grown("a");
    let a = find(&mut world, 'a');
    apply(&mut world, move |mut rewrite: Rewrite| {
        let hub = rewrite.create(a, Letter('h')).unwrap();
        rewrite.create(a, Letter('u')).unwrap();
        rewrite.replace(a, (hub, Letter('t'), apart((hub, branch(Letter('s'))))));
    });
    assert_eq!(spell(&world, root), "h[s]t");
    assert_eq!(listed(&mut world), "hts");
}

#[test]
fn assignments_wait_for_the_derivation_and_keep_their_order() {
    let (mut world, _) = grown("a");
    let a = find(&mut world, 'a');
    let assign = move |mut rewrite: Rewrite| {
        rewrite.assign(a, |it: &mut Letter| it.0 = 'q');
        rewrite.assign(a, |it: &mut Letter| it.0 = it.0.to_ascii_uppercase());
    };
    world.run_system_once(assign).unwrap();
    assert_eq!(listed(&mut world), "a");
    world.run_schedule(Growth);
    assert_eq!(listed(&mut world), "Q");
}

#[test]
fn a_graph_that_explodes_is_paused_as_it_was() {
    #[derive(Resource)]
    struct Told(usize);

    let (mut world, root) = grown("a");
    world.get_mut::<Graph>(root).unwrap().node_limit = 20;
    world.add_observer(|event: On<NodeLimitReached>, mut commands: Commands| {
        commands.insert_resource(Told(event.limit))
    });
    for _ in 0..6 {
        apply(&mut world, |letters: Nodes<&Letter>, mut rewrite: Rewrite| {
            letters.iter().for_each(|(node, _)| _ = rewrite.replace(node, Spelt("aa".into())));
        });
    }
    assert_eq!(spell(&world, root), "a".repeat(8));
    assert!(world.get::<Graph>(root).unwrap().paused);
    assert_eq!(world.resource::<Told>().0, 20);
}

#[test]
fn a_node_of_several_components_is_of_each_ones_type() {
    #[derive(Component)]
    struct Leaf;

    let mut world = new_world();
    let root = world.spawn_empty().sow((Letter('a'), node((Leaf, Letter('b'))))).id();
    let count = |graphs: Graphs| {
        [Pattern::of::<Letter>(), Pattern::of::<Leaf>()].map(|it| graphs.find(&it).count())
    };
    assert_eq!(world.run_system_once(count).unwrap(), [2, 1]);
    let types = world.resource::<NodeTypes>();
    let mut census: Vec<_> = world
        .get::<Graph>(root)
        .unwrap()
        .census()
        .map(|(it, count)| (types.name(it), count))
        .collect();
    census.sort_unstable();
    assert_eq!(census, [("Leaf", 1), ("Letter", 1)]);
}

#[test]
fn the_clock_ticks_by_its_period_or_by_hand() {
    #[derive(Resource, Default)]
    struct Ticks(u32);

    let mut app = App::new();
    app.add_plugins(GraphPlugin).init_resource::<Ticks>().init_resource::<Time>();
    app.add_systems(Growth, |mut ticks: ResMut<Ticks>| ticks.0 += 1);
    let world = app.world_mut();
    let second = |world: &mut World| {
        for _ in 0..20 {
            world.resource_mut::<Time>().advance_by(Duration::from_millis(50));
            world.run_schedule(FixedUpdate);
        }
        world.resource::<Ticks>().0
    };
    assert_eq!(second(world), 4);
    world.resource_mut::<GrowthClock>().paused = true;
    assert_eq!(second(world), 4);
    world.resource_mut::<GrowthClock>().step();
    assert_eq!(second(world), 5);
}
