//! The cache against a fresh walk, and the work that it does.

use bevy_ecs::entity::EntityHashMap;
use proptest::prelude::*;

use super::*;
use crate::{FrameCache, Scene};

#[derive(Component)]
struct Bud;

impl Plant {
    fn with_cache<T>(&mut self, ask: impl FnOnce(&mut FrameCache, GraphView) -> T) -> T {
        let mut cache = FrameCache::take(self.app.world_mut(), self.root);
        let answer = ask(&mut cache, self.graph());
        cache.put_back(self.app.world_mut(), self.root);
        answer
    }

    fn location(&mut self, node: Entity) -> Option<DVec3> {
        self.with_cache(|cache, graph| cache.location(graph, node))
    }

    fn head(&mut self, node: Entity) -> DVec3 {
        self.with_cache(|cache, graph| cache.end_frame(graph, node).unwrap().matrix3.z_axis)
    }

    /// How many frames have to be computed to locate these nodes.
    fn work(&mut self, nodes: &[Entity]) -> u64 {
        self.with_cache(|cache, graph| {
            let before = cache.computed();
            assert!(nodes.iter().all(|&node| cache.location(graph, node).is_some()));
            cache.computed() - before
        })
    }

    fn link(&mut self, from: Entity, to: Entity) {
        self.rewrite(move |rewrite| rewrite.link(from, to, EdgeKinds::SUCCESSOR));
    }

    fn aim(&mut self, seeker: Entity, target: Entity) {
        self.rewrite(move |rewrite| {
            rewrite.assign(seeker, move |rn: &mut RN| *rn = RN::new(target, 0.5))
        });
    }
}

#[test]
fn only_what_is_asked_for_and_below_a_change_is_computed() {
    let mut plant = Plant::new((M(1.0), branch([M(1.0); 50]), [M(1.0); 100]));
    let nodes = plant.nodes();
    assert_eq!(plant.work(&nodes[10..11]), 12);
    assert_eq!(plant.work(&nodes), 140);
    assert_eq!(plant.work(&nodes), 0);

    let (changed, tip) = (nodes[41], nodes[50]);
    plant.rewrite(move |rewrite| rewrite.assign(changed, |step: &mut M| step.0 = 3.0));
    assert_eq!(plant.work(&nodes), 10);
    assert_eq!(plant.location(tip).unwrap().z, 52.0);

    plant.rewrite(move |rewrite| _ = rewrite.replace(tip, (M(1.0), M(1.0))));
    assert_eq!(plant.work(&plant.nodes()), 2);

    plant.rewrite(move |rewrite| _ = rewrite.remove(changed));
    assert_eq!(plant.with_cache(|cache, _| cache.stored()), 142);
    assert_eq!(plant.location(changed), None);
}

#[test]
fn rules_can_ask_for_frames_while_they_rewrite() {
    fn grow(mut buds: Nodes<&mut Bud>, mut frames: Frames, mut rewrite: Rewrite) {
        for (bud, _) in &mut buds {
            assert_near(frames.direction(bud).unwrap(), [1.0, 0.0, 0.0]);
            if frames.location(bud).unwrap().x < 2.5 {
                rewrite.replace(bud, (F::new(1.0), Bud));
            }
        }
    }
    let mut plant = Plant::new((Null::from_xyz(0.0, 5.0, 0.0), RU(90.0), Bud));
    plant.app.add_systems(Growth, grow.in_set(GrowthSet::Rules));
    for _ in 0..6 {
        plant.app.world_mut().run_schedule(Growth);
    }
    assert_near(plant.location(plant.last().node).unwrap(), [3.0, 5.0, 0.0]);
    assert_eq!(plant.with_cache(|cache, _| cache.computed()), 10);
}

#[test]
fn a_cache_that_is_out_hears_of_what_others_have_asked_about() {
    use bevy_ecs::system::RunSystemOnce;

    let mut plant = Plant::new((F::new(1.0), Bud));
    let (shoot, bud, root) = (plant.nodes()[0], plant.last().node, plant.root);
    assert_near(plant.location(bud).unwrap(), [0.0, 0.0, 1.0]);
    let world = plant.app.world_mut();
    let cache = FrameCache::take(world, root);
    *world.get_mut(shoot).unwrap() = F::new(2.0);
    world.get_mut::<Graph>(root).unwrap().log_move(shoot);
    let meanwhile = world.run_system_once(move |mut frames: Frames| frames.location(bud));
    assert_near(meanwhile.unwrap().unwrap(), [0.0, 0.0, 2.0]);
    cache.put_back(world, root);
    assert_near(plant.location(bud).unwrap(), [0.0, 0.0, 2.0]);
}

#[test]
fn a_new_graph_on_the_same_root_starts_afresh() {
    let mut plant = Plant::new(M(1.0));
    assert_eq!(plant.work(&plant.nodes()), 2);
    plant.app.world_mut().entity_mut(plant.root).insert(Graph::default());
    assert!(plant.app.world().get::<FrameCache>(plant.root).is_none());
}

#[test]
fn a_seeker_follows_its_target() {
    let mut plant = Plant::new((branch(Translate(5.0, 0.0, 0.0)), RN::default()));
    let [target, seeker] = plant.nodes()[..] else { panic!("two nodes were sown") };
    plant.aim(seeker, target);
    assert_near(plant.head(seeker), [0.5_f64.sin(), 0.0, 0.5_f64.cos()]);

    plant.rewrite(move |rewrite| rewrite.assign(target, |shift: &mut Translate| shift.0 = -5.0));
    assert_near(plant.head(seeker), [-(0.5_f64.sin()), 0.0, 0.5_f64.cos()]);

    plant.rewrite(move |rewrite| _ = rewrite.remove(target));
    assert_near(plant.head(seeker), [0.0, 0.0, 1.0]);
}

#[test]
fn seekers_that_depend_on_each_other_do_not_turn() {
    let arm = |x| branch((Translate(x, 0.0, 0.0), RN::default(), M(1.0)));
    let mut plant = Plant::new((arm(1.0), arm(2.0), arm(3.0)));
    let nodes = plant.nodes();
    for (seeker, target) in [(1, 5), (4, 2), (7, 1)] {
        plant.aim(nodes[seeker], nodes[target]);
    }
    assert_near(plant.head(nodes[7]), [-(0.5_f64.sin()), 0.0, 0.5_f64.cos()]);
    assert_eq!([plant.head(nodes[1]), plant.head(nodes[4])], [DVec3::Z; 2]);
}

#[test]
fn a_node_with_two_parents_takes_the_oldest_that_is_drawn() {
    let mut plant = Plant::new((branch(M(1.0)), M(2.0), F::new(1.0)));
    let [younger, older, shared] = plant.nodes()[..] else { panic!("three nodes were sown") };
    plant.link(younger, shared);
    plant.link(shared, older);
    assert_eq!(plant.location(shared).unwrap().z, 2.0);
    assert_eq!(Scene::new(plant.graph()).shapes().len(), 1);

    let root = plant.root;
    plant.rewrite(move |rewrite| {
        rewrite.unlink(root, older, EdgeKinds::TREE);
        rewrite.unlink(shared, older, EdgeKinds::TREE);
        rewrite.link(root, older, EdgeKinds::user(0));
    });
    assert_eq!((plant.location(older), plant.location(shared).unwrap().z), (None, 1.0));

    plant.link(root, older);
    assert_eq!(plant.location(shared).unwrap().z, 2.0);
}

#[test]
fn a_chain_of_a_million_nodes_is_ordinary() {
    let mut plant = Plant::new((RN::default(), vec![F::new(1.0); 1_000_000]));
    let (seeker, tip) = (plant.nodes()[0], plant.last().node);
    assert_eq!(plant.location(tip).unwrap().z, 999_999.0);
    assert_eq!(Scene::new(plant.graph()).bounds().max.z, 1e6);

    plant.aim(seeker, tip);
    assert_eq!(plant.with_cache(|cache, _| cache.stored()), 1);
    assert_eq!(plant.location(tip).unwrap().z, 999_999.0);
}

/// Makes one of the changes that rules can make, between two nodes.
pub(super) fn change(plant: &mut Plant, kind: u8, a: Entity, b: Entity, amount: f32) {
    let root = plant.root;
    plant.rewrite(move |rewrite| match kind {
        0 | 1 if a != root => {
            _ = rewrite.replace(a, (RU(amount), branch((RN::new(b, 0.4), F0)), a, M(1.0)))
        }
        2 if a != root => _ = rewrite.replace(a, (L(amount), RL(amount), RV(0.2), F::new(2.0))),
        3 if a != root => _ = rewrite.replace(a, ()),
        4 => rewrite.assign(a, move |turn: &mut RU| turn.0 = amount),
        5 => rewrite.assign(a, move |seeker: &mut RN| seeker.target = Some(b)),
        6 | 7 => rewrite.link(a, b, EdgeKinds::SUCCESSOR),
        8 => rewrite.link(a, b, EdgeKinds::BRANCH),
        _ => {}
    });
    let parent = plant.graph().parent(a).map(|edge| edge.node());
    match (kind, parent) {
        // The node stays in the graph, but may no longer be drawn.
        (9 | 10, Some(parent)) => plant.rewrite(move |rewrite| {
            rewrite.unlink(parent, a, EdgeKinds::TREE);
            rewrite.link(root, a, EdgeKinds::user(0));
        }),
        (11, _) if a != root => _ = plant.app.world_mut().despawn(a),
        _ => {}
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 400,
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_cache_equals_a_fresh_walk_after_any_changes(
        steps in prop::collection::vec((0..12_u8, any::<[prop::sample::Index; 3]>(), 1.0..90.0_f32), 1..60),
    ) {
        let mut plant = Plant::new((F0, RU(20.0), branch((RL(40.0), F0, RU(5.0))), F0, RU(9.0), F0));
        let all = |plant: &Plant| plant.graph().graph().unwrap().nodes().collect::<Vec<_>>();
        for (kind, [a, b, first], amount) in steps {
            let nodes = all(&plant);
            change(&mut plant, kind, *a.get(&nodes), *b.get(&nodes), amount);

            let visits: Vec<_> = Walk::new(plant.graph()).collect();
            let fresh: EntityHashMap<_> = visits.iter().map(|visit| (visit.node, visit)).collect();
            prop_assert_eq!(fresh.len(), visits.len());

            // Asking for a part, from any start, leaves the cache in many different states.
            let mut nodes = all(&plant);
            let first = first.index(nodes.len());
            nodes.rotate_left(first);
            nodes.truncate(1 + amount as usize / 2);
            for node in nodes {
                let cached = plant.with_cache(|cache, graph| {
                    Some((cache.frame(graph, node)?, cache.end_frame(graph, node)?, cache.state(graph, node)?))
                });
                prop_assert_eq!(cached, fresh.get(&node).map(|visit| (visit.frame, visit.end_frame, visit.state)));
            }
        }
    }
}
