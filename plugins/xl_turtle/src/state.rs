//! The values that the turtle carries from node to node.

use bevy_ecs::entity::Entity;

use crate::action::{Amount, Reach};

/// What the turtle remembers besides its frame. It passes down successor and branch edges alike.
///
/// Most values come in pairs. Shoots read the local one and then put it back to the lasting one;
/// the local tropism is put back by the [`RV`](crate::RV) forms instead.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TurtleState {
    /// Set by the [`L`](crate::L) family; at first 100.
    pub length: f32,
    /// The length for the next shoot.
    pub local_length: f32,
    /// Set by the [`D`](crate::D) family; at first 0.1.
    pub diameter: f32,
    /// The diameter for the next shoot.
    pub local_diameter: f32,
    /// Set by the [`V`](crate::V) family.
    pub tropism: f32,
    /// The strength for the next [`RV0`](crate::RV0).
    pub local_tropism: f32,
    /// Set by the [`N`](crate::N) family, for the model's own use.
    pub parameter: f32,
    /// The parameter for the next shoot.
    pub local_parameter: f32,
    /// Set by the [`C`](crate::C) family, for the model's own use.
    pub carbon: f32,
    /// The carbon for the next shoot.
    pub local_carbon: f32,
    /// Set by the [`H`](crate::H) family, for the model's own use.
    pub heartwood: f32,
    /// The heartwood for the next shoot.
    pub local_heartwood: f32,
    /// Set by the [`U`](crate::U) family, for the model's own use.
    pub internode_count: i32,
    /// The internode count for the next shoot.
    pub local_internode_count: i32,
    /// Set by [`P`](crate::P): an EGA index or `0xRRGGBB`; at first 14, yellow.
    pub color: i32,
    /// The colour for the next shoot.
    pub local_color: i32,
    /// The latest `P` node. If it has a [`Surface`](crate::Surface), that replaces the colour.
    pub painter: Option<Entity>,
    /// The `P` or `Pl` node for the next shoot.
    pub local_painter: Option<Entity>,
    /// The number of branch edges passed.
    pub order: i32,
    /// One more than the number of shoots passed.
    pub generative_distance: i32,
    /// How far the turtle has moved back since the last shoot, in lasting lengths.
    pub rel_position: f32,
}

/// A value of the state that has a family of commands.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Variable {
    Length,
    Diameter,
    Tropism,
    Parameter,
    Carbon,
    Heartwood,
    InternodeCount,
}

impl TurtleState {
    /// The state at the root.
    pub const INITIAL: Self = Self {
        length: 100.0,
        local_length: 100.0,
        diameter: 0.1,
        local_diameter: 0.1,
        tropism: 0.0,
        local_tropism: 0.0,
        parameter: 0.0,
        local_parameter: 0.0,
        carbon: 0.0,
        local_carbon: 0.0,
        heartwood: 0.0,
        local_heartwood: 0.0,
        internode_count: 0,
        local_internode_count: 0,
        color: 14,
        local_color: 14,
        painter: None,
        local_painter: None,
        order: 0,
        generative_distance: 1,
        rel_position: 0.0,
    };

    pub(crate) fn lasting(&self, variable: Variable) -> f32 {
        match variable {
            Variable::Length => self.length,
            Variable::Diameter => self.diameter,
            Variable::Tropism => self.tropism,
            Variable::Parameter => self.parameter,
            Variable::Carbon => self.carbon,
            Variable::Heartwood => self.heartwood,
            Variable::InternodeCount => self.internode_count as f32,
        }
    }

    pub(crate) fn set(&mut self, variable: Variable, reach: Reach, amount: Amount) {
        let value = amount.given(self.lasting(variable));
        let (lasting, local) = match variable {
            Variable::Length => (&mut self.length, &mut self.local_length),
            Variable::Diameter => (&mut self.diameter, &mut self.local_diameter),
            Variable::Tropism => (&mut self.tropism, &mut self.local_tropism),
            Variable::Parameter => (&mut self.parameter, &mut self.local_parameter),
            Variable::Carbon => (&mut self.carbon, &mut self.local_carbon),
            Variable::Heartwood => (&mut self.heartwood, &mut self.local_heartwood),
            Variable::InternodeCount => {
                let count = value.round() as i32;
                return reach.assign(
                    &mut self.internode_count,
                    &mut self.local_internode_count,
                    count,
                );
            }
        };
        reach.assign(lasting, local, value);
    }

    pub(crate) fn finish_shoot(&mut self) {
        self.local_length = self.length;
        self.local_diameter = self.diameter;
        self.local_parameter = self.parameter;
        self.local_carbon = self.carbon;
        self.local_heartwood = self.heartwood;
        self.local_internode_count = self.internode_count;
        self.local_color = self.color;
        self.local_painter = self.painter;
        self.generative_distance = self.generative_distance.saturating_add(1);
        self.rel_position = 0.0;
    }

    pub(crate) fn enter_branch(&mut self) {
        self.order = self.order.saturating_add(1);
    }
}

impl Default for TurtleState {
    fn default() -> Self {
        Self::INITIAL
    }
}

impl Reach {
    pub(crate) fn assign<T: Copy>(self, lasting: &mut T, local: &mut T, value: T) {
        *local = value;
        if self == Self::Lasting {
            *lasting = value;
        }
    }
}
