//! A turtle that draws, and so also keeps track of materials.

use bevy_ecs::entity::Entity;
use bevy_math::{DAffine3, DVec3};

use crate::action::Action;
use crate::part::PartRef;
use crate::shape::Shape;
use crate::state::TurtleState;
use crate::surface::{GRAY, Surface};
use crate::turtle::{Turtle, advance};

#[derive(Clone, Copy)]
pub(crate) struct Pen<'w> {
    pub turtle: Turtle,
    /// What shoots use.
    pub lasting: Paint<'w>,
    pub local: Paint<'w>,
    /// What other shapes use: the paint of the nearest ancestor that has one.
    pub inherited: Paint<'w>,
    /// The number of the last frustum on the way here, among the strokes of a walk.
    pub stem: Option<u32>,
    /// The node of the last one before the walk began.
    pub earlier_stem: Option<Entity>,
}

#[derive(Clone, Copy)]
pub(crate) enum Paint<'w> {
    Color(i32),
    Surface(&'w Surface),
}

pub(crate) struct Stroke<'w> {
    pub shape: Shape,
    pub frame: DAffine3,
    pub paint: Paint<'w>,
    pub bearer: Option<u32>,
    pub earlier_bearer: Option<Entity>,
}

impl<'w> Pen<'w> {
    /// Passes over a node as [`Turtle::pass`] does, and also returns what it draws, counting that in `strokes`.
    #[inline(always)]
    pub fn pass(
        &mut self,
        node: Entity,
        part: PartRef<'w>,
        aim: Option<DVec3>,
        strokes: &mut u32,
    ) -> (DAffine3, Option<Stroke<'w>>) {
        let TurtleState { local_length, local_diameter, .. } = self.turtle.state;
        let own = self.turtle.pass(node, &part, aim);
        let surface = part.surface.map(Paint::Surface);
        self.inherited = surface.unwrap_or(self.inherited);

        let mut frame = own;
        let shape = match part.action {
            Action::Shoot { length, diameter, color } => {
                self.inherited =
                    surface.unwrap_or(if color < 0 { self.local } else { Paint::Color(color) });
                self.local = self.lasting;
                let diameter = if diameter < 0.0 { local_diameter } else { diameter };
                Some(Shape::cylinder(length.given(local_length), 0.5 * diameter))
            }
            Action::Draw { shape, start, .. } => {
                advance(&mut frame, start);
                Some(shape)
            }
            Action::Paint(reach, color) => {
                self.inherited = surface.unwrap_or(Paint::Color(color));
                reach.assign(&mut self.lasting, &mut self.local, self.inherited);
                None
            }
            _ => None,
        };
        let stroke = shape.map(|shape| Stroke {
            shape,
            frame,
            paint: self.inherited,
            bearer: self.stem,
            earlier_bearer: self.earlier_stem,
        });
        if let Some(Stroke { shape, .. }) = &stroke {
            self.stem = matches!(shape, Shape::Frustum { .. }).then_some(*strokes).or(self.stem);
            *strokes = strokes.wrapping_add(1);
        }
        (own, stroke)
    }
}

impl Default for Pen<'_> {
    fn default() -> Self {
        let initial = Paint::Color(TurtleState::INITIAL.color);
        Self {
            turtle: Turtle::default(),
            lasting: initial,
            local: initial,
            inherited: Paint::Color(GRAY),
            stem: None,
            earlier_stem: None,
        }
    }
}
