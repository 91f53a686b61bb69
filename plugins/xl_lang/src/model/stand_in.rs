//! What its neighbours read of a plant that runs beside them.
//!
//! As on one thread, an older plant is seen as it is after its step, and a younger one as it was before.

use std::sync::OnceLock;

use bevy_ecs::prelude::*;
use xl_compiler::program::FieldId;

use super::{Model, fields::no_number, settings};
use crate::{
    SetError,
    link::{Linked, field_kind},
    machine::State,
};

/// The value of each of the program's [own fields](Linked::own_field_ids).
type Values = Box<[Option<u64>]>;

pub(super) struct StandIn {
    /// Its place among the plants that run.
    rank: usize,
    before: Values,
    after: OnceLock<Values>,
}

impl Linked {
    fn own_field_ids(&self) -> &[FieldId] {
        self.own_field_ids.get_or_init(|| settings::own_fields(&self.code).map(|it| it.0).collect())
    }
}

fn values(program: &Linked, state: &State) -> Values {
    program.own_field_ids().iter().map(|&field| state.field(program, field)).collect()
}

impl StandIn {
    pub fn new(rank: usize, program: &Linked, state: &State) -> Self {
        Self { rank, before: values(program, state), after: OnceLock::new() }
    }

    pub fn finish(&self, program: &Linked, state: &State) {
        self.after.get_or_init(|| values(program, state));
    }
}

impl Model {
    /// A numeric field as the plant under `reader` sees it, or nothing if that has to wait for the end of this one's step.
    pub(crate) fn number_for(
        &self,
        world: &World,
        reader: Entity,
        name: &str,
    ) -> Result<Option<f64>, SetError> {
        let program = &*self.script.program;
        let field = settings::find(program, name, "use")?;
        let rank = world.get::<Self>(reader).and_then(|it| Some(it.stand_in.as_ref()?.rank));
        let of =
            |values: &Values| values[program.own_field_ids().iter().position(|&it| it == field)?];
        let bits = match (&self.instance, self.stand_in.as_ref().zip(rank)) {
            (Some(instance), _) => instance.state.field(program, field),
            (_, Some((other, rank))) if other.rank > rank => of(&other.before),
            (_, Some((other, rank))) if other.rank < rank => {
                let Some(after) = other.after.get() else { return Ok(None) };
                of(after)
            }
            _ => None,
        };
        let kind = field_kind(program.code.fields[field.index()].ty);
        bits.and_then(|it| kind.to_number(it)).map(Some).ok_or_else(|| no_number(name))
    }
}
