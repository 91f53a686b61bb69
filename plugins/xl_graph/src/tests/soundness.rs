//! Whatever rules and other systems do, the graph stays sound.

use bevy_ecs::entity::EntityHashSet;
use proptest::{prelude::*, sample::Index};

use super::*;
use crate::Node;

const KINDS: [EdgeKinds; 3] = [EdgeKinds::SUCCESSOR, EdgeKinds::BRANCH, EdgeKinds::user(0)];

#[derive(Clone, Debug)]
enum Change {
    Replace(Index, &'static str),
    Keep(Index),
    Wrap(Index),
    Cut(Index),
    Remove(Index),
    Link(Index, Index, usize),
    Unlink(Index, Index),
    Swap(Index),
    Stray(Index),
    Despawn(Index),
}

fn change() -> impl Strategy<Value = Change> {
    let node = any::<Index>;
    prop_oneof![
        5 => (node(), prop::sample::select(&["", "a", "ab", "a[b]c", "[a]", "[a]b[c[d]]e"][..])).prop_map(|(a, b)| Change::Replace(a, b)),
        1 => node().prop_map(Change::Keep),
        1 => node().prop_map(Change::Wrap),
        1 => node().prop_map(Change::Cut),
        1 => node().prop_map(Change::Remove),
        5 => (node(), node(), 0..KINDS.len()).prop_map(|(a, b, kind)| Change::Link(a, b, kind)),
        2 => (node(), node()).prop_map(|(a, b)| Change::Unlink(a, b)),
        1 => node().prop_map(Change::Swap),
        1 => node().prop_map(Change::Stray),
        1 => node().prop_map(Change::Despawn),
    ]
}

fn queue(
    changes: &[Change],
    nodes: &[Entity],
    graphs: &Graphs,
    rewrite: &mut Rewrite,
    commands: &mut Commands,
) {
    let pair = Pattern::of::<Node>().via::<Letter>(Path::along(EdgeKinds::ANY));
    for change in changes {
        match change {
            Change::Replace(at, word) => {
                _ = rewrite.replace(*at.get(nodes), Spelt(word.to_string()))
            }
            Change::Keep(at) => _ = rewrite.replace(*at.get(nodes), (*at.get(nodes), Letter('k'))),
            Change::Wrap(at) => {
                _ = rewrite.replace(*at.get(nodes), (Letter('w'), branch(*at.get(nodes))))
            }
            Change::Cut(at) => _ = rewrite.replace(*at.get(nodes), (Letter('c'), cut())),
            Change::Remove(at) => _ = rewrite.remove(*at.get(nodes)),
            Change::Link(from, to, kind) => {
                rewrite.link(*from.get(nodes), *to.get(nodes), KINDS[*kind])
            }
            Change::Unlink(from, to) => {
                let targets: Vec<Entity> =
                    graphs.targets(*from.get(nodes), EdgeKinds::ANY).collect();
                if !targets.is_empty() {
                    rewrite.unlink(*from.get(nodes), *to.get(&targets), EdgeKinds::ANY);
                }
            }
            Change::Swap(at) => graphs
                .find_from(*at.get(nodes), &pair)
                .for_each(|it| _ = rewrite.replace(&it, (it[1], it[0]))),
            Change::Stray(at) => {
                _ = rewrite.reconnect(*at.get(nodes), (Letter('s'), *at.get(nodes)))
            }
            Change::Despawn(at) if graphs.root(*at.get(nodes)) != Some(*at.get(nodes)) => {
                commands.entity(*at.get(nodes)).try_despawn()
            }
            Change::Despawn(_) => {}
        }
    }
}

fn reachable(graph: GraphView) -> EntityHashSet {
    let (mut seen, mut pending) = (EntityHashSet::default(), vec![graph.root()]);
    while let Some(node) = pending.pop() {
        if seen.insert(node) {
            pending
                .extend(graph.outgoing(node).chain(graph.incoming(node)).map(|edge| edge.node()));
        }
    }
    seen
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn random_rewrites_and_despawns_keep_both_ends_of_every_edge(
        ticks in prop::collection::vec(prop::collection::vec(change(), 1..10), 1..10),
    ) {
        let (mut world, first) = grown("ab[cd[e]f]g[h]ij");
        let roots = [first, world.spawn_empty().sow(Spelt("k[l]m".into())).id()];
        for changes in ticks {
            let nodes: Vec<Entity> = roots.iter().flat_map(|&root| world.get::<Graph>(root).unwrap().nodes()).collect();
            apply(&mut world, move |graphs: Graphs, mut rewrite: Rewrite, mut commands: Commands| {
                queue(&changes, &nodes, &graphs, &mut rewrite, &mut commands);
            });
            let mut in_graphs = 0;
            for root in roots {
                let graph = GraphView::new(&world, root).unwrap();
                prop_assert_eq!(graph.validate(), Ok(()));
                prop_assert_eq!(reachable(graph).len(), graph.graph().unwrap().node_count() + 1);
                in_graphs += reachable(graph).len();
            }
            prop_assert_eq!(world.query::<&Node>().iter(&world).count(), in_graphs);
        }
    }
}

#[test]
fn the_check_notices_an_edge_with_one_end() {
    let (mut world, root) = grown("ab");
    let (a, b) = (find(&mut world, 'a'), find(&mut world, 'b'));
    world.get_mut::<crate::Incoming>(b).unwrap().0.remove(a, EdgeKinds::ANY);
    assert!(GraphView::new(&world, root).unwrap().validate().unwrap_err().contains("disagree"));
}

#[test]
fn a_ring_that_is_cut_off_is_despawned() {
    let (mut world, root) = grown("abcd");
    let [a, b, d] = ['a', 'b', 'd'].map(|it| find(&mut world, it));
    apply(&mut world, move |mut rewrite: Rewrite| rewrite.link(d, b, EdgeKinds::user(0)));
    apply(&mut world, move |mut rewrite: Rewrite| rewrite.unlink(a, b, EdgeKinds::SUCCESSOR));
    assert_eq!(spell(&world, root), "a");
    assert_eq!(world.query::<&Letter>().iter(&world).count(), 1);
}

#[test]
fn despawning_a_root_takes_its_nodes_and_what_was_queued() {
    let (mut world, root) = grown("a[b]c");
    let other = world.spawn_empty().sow(Letter('z')).id();
    let a = find(&mut world, 'a');
    world.run_system_once(move |mut rewrite: Rewrite| _ = rewrite.replace(a, Letter('n'))).unwrap();
    world.despawn(root);
    world.run_schedule(Growth);
    assert_eq!(world.query::<&Letter>().iter(&world).collect::<Vec<_>>(), [&Letter('z')]);
    assert_eq!(spell(&world, other), "z");
}

#[test]
fn a_node_may_have_a_hundred_thousand_children() {
    let mut world = new_world();
    let children: Vec<_> = (0..100_000).map(|_| branch(Letter('c'))).collect();
    let root = world.spawn_empty().sow((Letter('h'), children)).id();
    apply(&mut world, |letters: Nodes<&Letter>, mut rewrite: Rewrite| {
        for (position, (node, _)) in letters.iter().enumerate() {
            _ = if position % 2 == 0 {
                rewrite.replace(node, Letter('r'))
            } else {
                rewrite.remove(node)
            };
        }
    });
    let graph = GraphView::new(&world, root).unwrap();
    graph.validate().unwrap();
    assert_eq!(graph.outgoing(graph.outgoing(root).next().unwrap().node()).count(), 50_000);
}

#[test]
fn a_chain_of_a_million_is_erased_cut_and_dropped_without_recursion() {
    let mut world = new_world();
    let word = (
        Letter('a'),
        vec![Letter('e'); 400_000],
        Letter('b'),
        vec![Letter('c'); 300_000],
        Letter('d'),
        vec![Letter('c'); 300_000],
    );
    let root = world.spawn_empty().sow(word).id();
    let d = find(&mut world, 'd');
    apply(&mut world, move |letters: Nodes<&Letter>, mut rewrite: Rewrite| {
        letters
            .iter()
            .filter(|it| it.1.0 == 'e')
            .for_each(|(node, _)| _ = rewrite.replace(node, ()));
        rewrite.remove(d);
    });
    assert_eq!(world.get::<Graph>(root).unwrap().node_count(), 300_002);
    world.despawn(root);
    assert_eq!(world.query::<&Letter>().iter(&world).count(), 0);
}
