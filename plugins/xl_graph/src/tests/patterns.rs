//! Patterns from Rust.

use super::*;

#[derive(Component)]
struct Leaf;

/// The letters of each match.
fn matches(world: &mut World, start: Option<char>, pattern: Pattern) -> String {
    let start = start.map(|letter| find(world, letter));
    let search = move |graphs: Graphs, letters: Query<&Letter>| {
        let found: Vec<_> = start.map_or_else(
            || graphs.find(&pattern).collect(),
            |it| graphs.find_from(it, &pattern).collect(),
        );
        let spelt =
            found.iter().map(|it| letters.iter_many(it.nodes()).map(|it| it.0).collect::<String>());
        spelt.collect::<Vec<_>>().join(" ")
    };
    world.run_system_once(search).unwrap()
}

fn to(path: Path) -> Pattern {
    Pattern::of::<Letter>().via::<Letter>(path)
}

#[test]
fn edges_are_followed_by_kind_and_direction() {
    let (mut world, _) = grown("a[b]c");
    assert_eq!(
        matches(&mut world, None, Pattern::of::<Letter>().bearing::<Letter>().then::<Letter>()),
        "abc"
    );
    assert_eq!(matches(&mut world, None, to(Path::against(EdgeKinds::TREE))), "ba ca");
    assert_eq!(matches(&mut world, None, to(Path::either_way(EdgeKinds::BRANCH))), "ab ba");
    assert_eq!(matches(&mut world, None, Pattern::of::<Leaf>()), "");
}

#[test]
fn unconnected_parts_are_distinct_and_the_last_is_the_outer_loop() {
    let (mut world, _) = grown("abc");
    world.spawn_empty().sow(Letter('z'));
    assert_eq!(
        matches(&mut world, None, Pattern::of::<Letter>().and::<Letter>()),
        "ba ca ab cb ac bc"
    );
}

#[test]
fn closures_go_depth_first_within_their_bounds() {
    let (mut world, _) = grown("a[b[c]d]ef");
    let up = Path::along(EdgeKinds::TREE);
    assert_eq!(matches(&mut world, Some('a'), to(up.repeated(..))), "aa ab ac ad ae af");
    assert_eq!(matches(&mut world, Some('a'), to(up.repeated(2..3))), "ac ad af");
    assert_eq!(matches(&mut world, Some('a'), to(up.to_nearest())), "ab ae");
}

#[test]
fn an_unbounded_path_never_comes_back_to_a_node() {
    let (mut world, _) = grown("abcd");
    let [b, d] = ['b', 'd'].map(|it| find(&mut world, it));
    apply(&mut world, move |mut rewrite: Rewrite| rewrite.link(d, b, EdgeKinds::SUCCESSOR));
    let next = Path::along(EdgeKinds::SUCCESSOR);
    assert_eq!(matches(&mut world, Some('a'), to(next.repeated(1..))), "ab ac ad");
    assert_eq!(matches(&mut world, Some('c'), to(next.repeated(1..))), "cd cb");
    assert_eq!(matches(&mut world, Some('c'), to(next.repeated(3..=4))), "cc cd");
    assert_eq!(
        matches(&mut world, Some('b'), to(next).then::<Letter>().joining(2, 0, next)),
        "bcd"
    );
    let walked = world.run_system_once(move |graphs: Graphs| {
        (graphs.descendants(b).count(), graphs.ancestors(d).count())
    });
    assert_eq!(walked.unwrap(), (2, 4));
}

#[test]
fn a_match_is_replaced_as_a_whole_but_for_its_context() {
    let (mut world, root) = grown("ab[x]c[y]d");
    let a = find(&mut world, 'a');
    apply(&mut world, move |graphs: Graphs, mut rewrite: Rewrite| {
        let pattern = Pattern::of::<Letter>().context().then::<Letter>().then::<Letter>();
        graphs.find_from(a, &pattern).for_each(|found| _ = rewrite.replace(&found, Letter('n')));
    });
    assert_eq!(spell(&world, root), "an[y]d");
}

#[test]
fn reconnecting_keeps_only_the_edges_that_are_written() {
    let (mut world, root) = grown("abc");
    let a = find(&mut world, 'a');
    apply(&mut world, move |graphs: Graphs, mut rewrite: Rewrite| {
        for found in graphs.find_from(a, &Pattern::of::<Letter>().then::<Letter>()) {
            rewrite.reconnect(&found, (found[0], branch(found[1])));
        }
    });
    assert_eq!(spell(&world, root), "a[bc]");
}
