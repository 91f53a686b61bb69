use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Barrier,
};

use bevy_ecs::prelude::*;

use super::{Letter, new_world};
use crate::{
    Derived, Graph,
    dynamic::{Crew, Errand, GraphMut, is_watched, side_by_side},
};

const THREADS: usize = 3;

#[derive(Resource, Default)]
struct Log(Vec<(usize, &'static str)>);

#[derive(Component, Default)]
struct ChoresDone(usize);

/// Breaks off a few times, and takes its turn in one of those rounds or in none.
struct Rounds<'a> {
    number: usize,
    round: usize,
    all_begun: &'a Barrier,
}

fn turn_round(number: usize) -> Option<usize> {
    Some(number % 7).filter(|&it| it <= number % 4)
}

impl Errand for Rounds<'_> {
    fn advance(&mut self, graph: &mut GraphMut) -> bool {
        let (number, root) = (self.number, graph.view().root());
        if number < THREADS && self.round == 0 {
            assert!(graph.is_shared());
            self.all_begun.wait();
        }
        assert_eq!(graph.view().world().get::<ChoresDone>(root).unwrap().0, self.round);
        graph.later(move |world| world.get_mut::<ChoresDone>(root).unwrap().0 += 1);
        if turn_round(number) == Some(self.round) {
            graph.with_world(|world| world.resource_mut::<Log>().0.push((number, "turn")));
        }
        self.round += 1;
        self.round > number % 4
    }

    fn close(&mut self, world: &mut World, root: Entity) {
        assert_eq!(world.get::<ChoresDone>(root).unwrap().0, self.number % 4 + 1);
        world.resource_mut::<Log>().0.push((self.number, "closed"));
    }
}

#[test]
fn graphs_run_at_once_and_their_effects_come_in_order() {
    let (crew, all_begun) = (Crew::new(THREADS), Barrier::new(THREADS));
    // The second count makes groups of several, in which the first errands cannot meet.
    for numbers in [0..100, THREADS..1000] {
        let mut world = new_world();
        world.init_resource::<Log>();
        let mut errands = Vec::from_iter(numbers.clone().map(|number| {
            let root = world.spawn((Graph::default(), ChoresDone(0))).id();
            (root, Rounds { number, round: 0, all_begun: &all_begun })
        }));
        // SAFETY: the roots differ, and no node is touched.
        unsafe { side_by_side(&mut world, &crew, &mut errands) };
        let expected = numbers.flat_map(|it| {
            turn_round(it).map(|_| (it, "turn")).into_iter().chain([(it, "closed")])
        });
        assert_eq!(world.resource::<Log>().0, Vec::from_iter(expected));
    }
}

#[test]
fn a_world_is_watched_once_a_host_observes_its_nodes() {
    let is_watched_after = |change: fn(&mut World)| {
        let mut world = new_world();
        change(&mut world);
        world.flush();
        is_watched(&world)
    };
    assert!(!is_watched_after(|world| _ = world.add_observer(|_: On<Remove, Graph>| {})));
    assert!(is_watched_after(|world| _ = world.add_observer(|_: On<Add, Letter>| {})));
    assert!(is_watched_after(|world| _ = world.add_observer(|_: On<Derived>| {})));
    assert!(is_watched_after(|world| _ = world.spawn_empty().observe(|_: On<Derived>| {})));
}

#[test]
fn a_crew_keeps_the_order_of_nested_work() {
    let crew = Crew::new(THREADS);
    let squares = |count: u32| crew.map(0..count, |it| it * it);
    let (sums, last) =
        crew.join(|| crew.map(0..50, |it| squares(it).iter().sum::<u32>()), || squares(4));
    assert_eq!(
        sums,
        Vec::from_iter((0..50).map(|count| (0..count).map(|it| it * it).sum::<u32>()))
    );
    assert_eq!(last, [0, 1, 4, 9]);
}

#[test]
fn the_panic_of_a_helper_reaches_the_caller_and_spares_the_crew() {
    let (crew, both) = (Crew::new(2), Barrier::new(2));
    let fail = || {
        both.wait();
        panic!("wilted")
    };
    let outcome = catch_unwind(AssertUnwindSafe(|| crew.join(|| both.wait(), fail).1));
    assert_eq!(outcome.unwrap_err().downcast_ref(), Some(&"wilted"));
    let (own, other) = crew.join(|| both.wait(), || both.wait());
    assert_ne!(own.is_leader(), other.is_leader());
}
