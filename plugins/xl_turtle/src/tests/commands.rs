//! Each command against a closed form.

use bevy_math::DAffine3;

use super::*;
use crate::TurtleState;
use crate::shapes::{Cone, Cylinder, Sphere};

fn end<Marker>(word: impl Word<Marker> + Send + 'static) -> DVec3 {
    Plant::new(word).last().end_frame.translation
}

fn head<Marker>(word: impl Word<Marker> + Send + 'static) -> DVec3 {
    Plant::new(word).last().end_frame.matrix3.z_axis
}

fn state<Marker: 'static>(word: impl Word<Marker> + Send + 'static) -> TurtleState {
    Plant::new((word, Null::default())).last().state
}

/// The direction that is this many radians from +z towards +x.
fn leaning(radians: f64) -> [f64; 3] {
    [radians.sin(), 0.0, radians.cos()]
}

#[test]
fn turns_are_right_handed() {
    assert_near(end((RU(90.0), F::new(2.0))), [2.0, 0.0, 0.0]);
    assert_near(end((RL(90.0), M(2.0))), [0.0, -2.0, 0.0]);
    assert_near(end((RH(90.0), RL(90.0), M(2.0))), [2.0, 0.0, 0.0]);
    assert_near(head((Plus(50.0), Minus(20.0))), leaning(30_f64.to_radians()));
    let in_steps = end((RL(20.0), RU(30.0), RH(40.0), Translate(1.0, 2.0, 3.0)));
    assert_near(end((Rotate(20.0, 30.0, 40.0), Translate(1.0, 2.0, 3.0))), in_steps.into());
}

#[test]
fn a_scale_carries_over_to_later_moves() {
    let half = 0.5_f64.sqrt();
    assert_near(end((Scale(1.0, 1.0, 3.0), RU(45.0), F::new(1.0))), [half, 0.0, 3.0 * half]);
    assert_near(head(Scale::uniform(2.0)), [0.0, 0.0, 2.0]);
}

#[test]
fn shifts_act_before_the_own_frame_and_the_rest_after() {
    assert_near(Plant::new(Translate(1.0, 2.0, 3.0)).last().frame.translation, [1.0, 2.0, 3.0]);
    let shifted = Plant::new(node((F::new(1.0), Null::from_xyz(1.0, 0.0, 0.0)))).last();
    assert_near(shifted.frame.translation, [1.0, 0.0, 0.0]);
    assert_near(shifted.end_frame.translation, [1.0, 0.0, 1.0]);
    assert_eq!(Plant::new(RU(30.0)).last().frame, DAffine3::IDENTITY);
}

#[test]
fn shapes_with_a_length_move_the_turtle() {
    let stack =
        (Cylinder::new(1.0, 9.0), Sphere::new(9.0), Block::new(2.0, 9.0, 9.0), Cone::new(4.0, 9.0));
    assert_near(end((stack, Plane, Frustum::default(), Parallelogram::default())), [0.0, 0.0, 9.0]);
    assert_near(end(Cylinder { end_position: 0.25, ..Cylinder::new(2.0, 1.0) }), [0.0, 0.0, 0.5]);
    let still = Null { transforming: false, ..Null::from_xyz(1.0, 0.0, 0.0) };
    assert_near(end(node((Cylinder::default(), still))), [0.0; 3]);
    assert_eq!(size_of::<Null>(), 2 * size_of::<usize>());
}

#[test]
fn local_values_last_for_one_shoot() {
    assert_eq!(end(F0).z, 100.0);
    assert_eq!(end((L(2.0), LlMul(4.0), F0, F0)).z, 10.0);
    assert_eq!(end((L(2.0), Ll(9.0), LlAdd(1.0), FAdd(0.5), FMul(0.25))).z, 4.0);
    assert_eq!(end((L(2.0), Ll(5.0), M0, MAdd(1.0), MMul(-2.0), F0)).z, 6.0);
    assert_eq!(end((L(2.0), LAdd(1.0), LMul(2.0), branch(L0), F0)).z, 6.0);

    let pending = state((D(0.5), DlMul(4.0), P(4), Pl(9), U(2.6), UlAdd(1.0), M(1.0)));
    assert_eq!((pending.diameter, pending.local_diameter), (0.5, 2.0));
    assert_eq!((pending.color, pending.local_color), (4, 9));
    assert_eq!((pending.internode_count, pending.local_internode_count), (3, 4));
    let used = state((Dl(3.0), Pl(9), Nl(1.0), Cl(1.0), Hl(1.0), Ul(1.0), F0, GD(1.0)));
    assert_eq!(used, TurtleState::INITIAL);
}

#[test]
fn branches_and_shoots_are_counted() {
    let plant = Plant::new((F0, branch((M(1.0), F0, branch((Cylinder::default(), RU(0.0)))))));
    assert_eq!((plant.last().state.order, plant.last().state.generative_distance), (2, 3));
    assert_eq!(state(OR(5.0)).order, 5);
}

#[test]
fn relative_moves_measure_by_the_lasting_length() {
    assert_eq!(end((L(4.0), F::new(1.0), MRel(0.25))).z, -2.0);
    assert_eq!(state((L(4.0), F0, MRel(0.25))).rel_position, 0.75);
    assert_eq!(state((L(4.0), F0, M(-1.0))).rel_position, 0.25);
    assert_eq!(state((L(4.0), M(-1.0), F0)).rel_position, 0.0);
}

#[test]
fn gravity_bends_the_head_down() {
    assert_near(head((RU(60.0), RV(0.5))), [1.0, 0.0, 0.0]);
    assert_near(head((RU(60.0), V(0.25), RVMul(2.0))), [1.0, 0.0, 0.0]);
    assert_near(head((RU(60.0), Vl(0.5), F0, RV0, RV0)), [1.0, 0.0, 0.0]);
    assert_near(head((RU(60.0), RG)), [0.0, 0.0, -1.0]);
    assert_near(head(RV(0.5)), [0.0, 0.0, 1.0]);
    assert_near(head(RG), [0.0, 0.0, -1.0]);
}

#[test]
fn tropisms_turn_by_their_strength() {
    assert_near(head(RD::new(DVec3::X, 0.5)), leaning(0.5));
    assert_near(head(RD::new(2.0 * DVec3::X, 0.5)), leaning(1.0));
    assert_near(head(RD::new(DVec3::Z, 0.5)), leaning(0.0));
    assert_near(head((M(1.0), RP::new(DVec3::new(5.0, 0.0, 1.0), 0.5))), leaning(0.5));
    assert_near(head((RU(60.0), RO::new(DVec3::Z, 0.5))), leaning(60_f64.to_radians() + 0.25));
    assert_near(head((RU(100.0), HDir(30.0))), leaning(30_f64.to_radians()));
    assert_near(head(HDir(30.0)), leaning(30_f64.to_radians()));
}

#[test]
fn adjusting_rolls_the_up_axis_upwards() {
    let up = end((RU(60.0), RH(35.0), AdjustLU, Translate(0.0, 1.0, 0.0)));
    assert_near(up, leaning(-30_f64.to_radians()));
    assert_near(end((RH(90.0), AdjustLU, Translate(1.0, 0.0, 0.0))), [0.0, 1.0, 0.0]);
}
