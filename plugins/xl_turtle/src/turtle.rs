//! The turtle itself: what one node does to the frame and the state.

use bevy_ecs::entity::Entity;
use bevy_math::{DAffine3, DMat3, DVec3, Vec3};

use crate::action::Action;
use crate::part::PartRef;
use crate::state::TurtleState;
use crate::tropism::Tropism;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Turtle {
    pub frame: DAffine3,
    pub state: TurtleState,
}

impl Turtle {
    /// Passes over `node`, and returns the node's own frame.
    ///
    /// `aim` is where the target of an `RN` ends, if it is to turn.
    pub fn pass(&mut self, node: Entity, part: &PartRef, aim: Option<DVec3>) -> DAffine3 {
        let Self { frame, state } = self;
        let arrival = *frame;
        if let Some(transform) = part.null.and_then(|null| null.transform.as_deref()) {
            *frame *= *transform;
        }
        if let Action::Translate(shift) = part.action {
            frame.translation = frame.transform_point3(Vec3::from(shift).as_dvec3());
        }
        let own = *frame;
        match part.action {
            Action::Pass | Action::Translate(_) => {}
            Action::Shoot { length, .. } => {
                advance(frame, length.given(state.local_length).into());
                state.finish_shoot();
            }
            Action::Draw { end, .. } => advance(frame, end),
            Action::Move(length) => {
                let length = length.given(state.length);
                advance(frame, length.into());
                if state.length != 0.0 {
                    state.rel_position -= length / state.length;
                }
            }
            Action::Turn(degrees) => turn(&mut frame.matrix3, degrees),
            Action::Scale(factors) => {
                frame.matrix3 *= DMat3::from_diagonal(Vec3::from(factors).as_dvec3())
            }
            Action::Sag(strength) => {
                Tropism::Gravity(strength.given(state.local_tropism)).bend(frame);
                state.local_tropism = state.tropism;
            }
            Action::Bend(tropism) => tropism.bend(frame),
            Action::Seek(_, strength) => {
                if let Some(point) = aim {
                    Tropism::Point(point, strength).bend(frame);
                }
            }
            Action::Set(variable, reach, amount) => state.set(variable, reach, amount),
            Action::Paint(reach, color) => {
                reach.assign(&mut state.color, &mut state.local_color, color);
                reach.assign(&mut state.painter, &mut state.local_painter, Some(node));
            }
            Action::Order(order) => state.order = order.round() as i32,
            Action::GenerativeDistance(distance) => {
                state.generative_distance = distance.round() as i32
            }
        }
        if part.null.is_some_and(|null| !null.transforming) {
            *frame = arrival;
        }
        own
    }
}

pub(crate) fn advance(frame: &mut DAffine3, distance: f64) {
    frame.translation += frame.matrix3.z_axis * distance;
}

fn turn(axes: &mut DMat3, [left, up, head]: [f32; 3]) {
    let rotate = |from: &mut DVec3, to: &mut DVec3, degrees: f32| {
        if degrees != 0.0 {
            let (sine, cosine) = f64::from(degrees).to_radians().sin_cos();
            (*from, *to) = (*from * cosine + *to * sine, *to * cosine - *from * sine);
        }
    };
    let DMat3 { x_axis, y_axis, z_axis } = axes;
    rotate(y_axis, z_axis, left);
    rotate(z_axis, x_axis, up);
    rotate(x_axis, y_axis, head);
}
