//! What is drawn, and in which material.

use super::*;
use crate::shapes::{Cylinder, Sphere};
use crate::{Part, PartReader, Scene, Shape, TO_Y_UP, Triangles};

fn scene<Marker>(word: impl Word<Marker> + Send + 'static) -> Scene {
    Scene::new(Plant::new(word).graph())
}

#[track_caller]
fn assert_colors<const N: usize>(scene: &Scene, expected: [i32; N]) {
    let finishes = scene.shapes().iter().map(|placed| *scene.surfaces()[placed.surface].front());
    assert_eq!(finishes.collect::<Vec<_>>(), expected.map(Finish::from_turtle_color));
}

fn painted(color: i32) -> Surface {
    Surface::new(Finish::from_turtle_color(color))
}

#[test]
fn a_shoot_takes_its_surface_else_its_colour_else_the_state() {
    let own = node((F::new(1.0).with_color(1), painted(2)));
    let scene = scene((
        F0,
        own,
        F::new(1.0).with_color(3),
        node((P(0), painted(4))),
        Pl(5),
        F0,
        F0,
        P0,
        F0,
    ));
    assert_colors(&scene, [14, 2, 3, 5, 4, 14]);
    assert_eq!(scene.surfaces().len(), 5);
}

#[test]
fn other_shapes_inherit_from_the_nearest_ancestor() {
    let ball = Sphere::default();
    let scene =
        scene((ball, branch((P(1), ball)), F0, ball, node((ball, painted(2))), RU(9.0), ball, F0));
    assert_colors(&scene, [0x808080, 1, 14, 14, 2, 2, 14]);
}

#[test]
fn shoots_take_their_diameter_from_the_state_unless_they_have_one() {
    let scene = scene((D(0.5), Dl(4.0), F::new(1.0), F::new(2.0).with_diameter(3.0), F::new(3.0)));
    let shapes: Vec<_> = scene.shapes().iter().map(|placed| placed.shape.clone()).collect();
    assert_eq!(
        shapes,
        [Shape::cylinder(1.0, 2.0), Shape::cylinder(2.0, 1.5), Shape::cylinder(3.0, 0.25)]
    );
}

#[test]
fn bounds_follow_start_positions_and_negative_lengths() {
    let centered = scene(Cylinder { start_position: -0.5, ..Cylinder::new(4.0, 1.0) }).bounds();
    assert_near(centered.min, [-1.0, -1.0, -2.0]);
    let backwards = scene(Block::new(-3.0, 2.0, 4.0)).bounds();
    assert_near(backwards.min, [-1.0, -2.0, -3.0]);
    assert_near(TO_Y_UP.transform_point3(backwards.min), [-1.0, -3.0, 2.0]);
}

#[test]
fn shapes_that_cannot_be_drawn_are_counted() {
    let torn = MeshNode(Triangles::new(vec![[0.0; 3]], vec![0, 1, 2]).into());
    let empty = (
        F::new(0.0),
        Sphere::new(f32::NAN),
        Cylinder::new(1.0, f32::INFINITY),
        torn,
        MeshNode::default(),
    );
    let lost = (branch((Scale::uniform(0.0), F0)), branch((RU(f32::NAN), RG, AdjustLU, F0)));
    let scene = scene((empty, lost, Block::new(0.0, 1.0, 1.0)));
    assert_eq!((scene.shapes().len(), scene.skipped()), (1, 7));
}

#[test]
fn parts_start_at_their_node_and_move_nothing() {
    let mut parts = Parts::default();
    parts
        .open_branch()
        .push(RU(90.0))
        .push(F0)
        .push(Sphere::default())
        .close_branch()
        .close_branch();
    parts.push(M(7.0)).push(Part::from(Sphere::default()).with_surface(painted(1)));
    let plant =
        Plant::new((L(2.0), P(3), node((M(1.0), Null::from_xyz(0.0, 1.0, 0.0), parts)), F0));
    let (scene, nodes) = (Scene::new(plant.graph()), plant.nodes());

    assert_colors(&scene, [3, 3, 1, 3]);
    let expected =
        [(2, [0.0, 1.0, 0.0]), (2, [2.0, 1.0, 0.0]), (2, [0.0, 1.0, 7.0]), (3, [0.0, 1.0, 1.0])];
    for (placed, (owner, place)) in scene.shapes().iter().zip(expected) {
        assert_eq!(placed.node, nodes[owner]);
        assert_near(placed.frame.translation, place);
    }
}

#[test]
fn a_node_reads_as_a_part() {
    let plant = Plant::new(node((F::new(2.0), Null::from_xyz(1.0, 0.0, 0.0), painted(1))));
    let node = plant.graph().node(plant.last().node).unwrap();
    let expected =
        Part::from(F::new(2.0)).with_null(Null::from_xyz(1.0, 0.0, 0.0)).with_surface(painted(1));
    assert_eq!([Part::read(node), PartReader::default().read(node)], [expected.clone(), expected]);
}

#[test]
fn a_graph_that_is_walked_in_pieces_gives_the_same_shapes() {
    #[derive(Component)]
    struct Bud;

    let mut plant = Plant::new((Bud, branch(Bud), branch(Bud)));
    for year in 0..9 {
        let world = plant.app.world_mut();
        let buds = Vec::from_iter(world.query_filtered::<Entity, With<Bud>>().iter(world));
        plant.rewrite(move |rewrite| {
            for &bud in &buds {
                let side = branch((RU(30.0), P(year), Bud));
                let shoot = (DMul(0.9), F::new(1.0), side, branch(Sphere::new(0.1)), RH(99.0), Bud);
                rewrite.replace(bud, shoot);
            }
        });
    }
    let mut whole = Scene::new(plant.graph());
    whole.clear_bearers();
    assert!(plant.graph().graph().unwrap().node_count() > 10_000);
    for threads in [1, 2, 5] {
        let (mut scene, crew) = (Scene::default(), xl_graph::dynamic::Crew::new(threads));
        scene.add_in_pieces(&crew, plant.graph(), bevy_math::DAffine3::IDENTITY);
        assert!(scene == whole, "{threads} threads");
    }
}
