//! Which property of which node each slot of the state is.

use bevy_ecs::entity::{Entity, EntityHashMap};
use smallvec::SmallVec;
use xl_compiler::program::{FieldId, Rate, Storage, Ty};
use xl_graph::dynamic::Field;
use xl_ode::solver::SecondOrder;

use crate::{
    link::FieldPlace,
    machine::{Machine, Ref},
};

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
enum Place {
    Node(Entity, Field),
    Static(usize),
    Object(Ref, u32),
    /// The hidden first derivative of the slot before.
    Velocity(Entity),
}

#[derive(Clone, Copy)]
pub(super) struct Slot {
    place: Place,
    pub rate: u32,
    field: FieldId,
    is_float: bool,
}

/// A table with a row for each node and a column for each field. The first row is the model's own.
#[derive(Default)]
pub(super) struct Layout {
    pub slots: Vec<Slot>,
    pub pairs: Vec<SecondOrder>,
    columns: Vec<u32>,
    width: usize,
    rows: EntityHashMap<u32>,
    table: Vec<u32>,
}

impl Layout {
    #[inline]
    fn row(&self, node: Option<Entity>) -> Option<&[u32]> {
        let start = node.map_or(Some(0), |node| self.rows.get(&node).copied())? as usize;
        self.table.get(start..start + self.width)
    }

    #[inline]
    pub fn slot(&self, node: Option<Entity>, field: FieldId) -> Option<usize> {
        let slot = *self.row(node)?.get(*self.columns.get(field.index())? as usize)?;
        (slot != NONE).then_some(slot as usize)
    }

    /// The slots of a node, or of the model.
    pub fn slots_of(&self, node: Option<Entity>) -> impl Iterator<Item = usize> + use<'_> {
        let own = self
            .row(node)
            .into_iter()
            .flatten()
            .filter(|&&slot| slot != NONE)
            .map(|&slot| slot as usize);
        own.flat_map(|slot| {
            slot..=slot
                + usize::from(
                    self.slots
                        .get(slot + 1)
                        .is_some_and(|it| matches!(it.place, Place::Velocity(_))),
                )
        })
    }

    fn add(&mut self, node: Option<Entity>, owner: Entity, slot: Slot, second: bool) {
        let next_row = self.table.len() as u32;
        let row = node.map_or(0, |node| *self.rows.entry(node).or_insert(next_row));
        if row == next_row {
            self.table.resize(self.table.len() + self.width, NONE);
        }
        let cell = &mut self.table[(row + self.columns[slot.field.index()]) as usize];
        if *cell != NONE {
            return;
        }
        let position = self.slots.len();
        *cell = position as u32;
        self.slots.push(slot);
        if second {
            self.slots.push(Slot { place: Place::Velocity(owner), ..slot });
            self.pairs.push(SecondOrder { position, velocity: position + 1 });
        }
    }

    /// Gives a slot to each field that has a rate, on each node of the class that the rate names.
    pub fn gather(&mut self, machine: &Machine) {
        let (program, graph) = (machine.program, machine.graph.view());
        if self.columns.is_empty() {
            self.columns = vec![NONE; program.fields.len()];
            for rate in &program.code.rates {
                if self.columns[rate.field.index()] == NONE {
                    self.columns[rate.field.index()] = self.width as u32;
                    self.width += 1;
                }
            }
        }
        self.slots.clear();
        self.pairs.clear();
        self.rows.clear();
        self.table.clear();
        self.table.resize(self.width, NONE);
        // Those of second order come first, so that a field with both kinds gets its velocity.
        let in_order = [true, false].into_iter().flat_map(|second| {
            (0..).zip(&program.code.rates).filter(move |it| it.1.second == second)
        });
        for (rate, &Rate { field, class, second, .. }) in in_order {
            let info = &program.code.fields[field.index()];
            let slot = |place| Slot { place, rate, field, is_float: info.ty == Ty::Float };
            match (program.fields[field.index()], &info.storage) {
                (FieldPlace::Component(property), _) => {
                    let Some((state, types)) = graph.graph().zip(graph.types()) else { continue };
                    let fitting = state.census().filter(|it| {
                        program.tested_type(class).is_some_and(|wanted| types.is_a(it.0, wanted))
                    });
                    for node in fitting.flat_map(|(node_type, _)| state.nodes_of(node_type)) {
                        self.add(Some(node), node, slot(Place::Node(node, property)), second);
                    }
                }
                (FieldPlace::Static(at), _) => {
                    self.add(None, graph.root(), slot(Place::Static(at as usize)), second)
                }
                (_, &Storage::Heap(at)) => {
                    for &(_, instance) in
                        program.code.files.iter().filter(|file| file.0 == info.class)
                    {
                        self.add(
                            None,
                            graph.root(),
                            slot(Place::Object(Ref(machine.static_value(instance)), at)),
                            second,
                        );
                    }
                }
                _ => {}
            }
        }
    }
}

impl Slot {
    #[inline]
    pub fn read(&self, machine: &Machine) -> f64 {
        let bits = match self.place {
            Place::Node(node, field) => {
                machine.graph.view().node(node).and_then(|it| it.read(field))
            }
            Place::Static(at) => Some(machine.state.statics[at]),
            Place::Object(object, at) => machine.state.heap.slots(object).map(|it| it[at as usize]),
            Place::Velocity(owner) => {
                return machine
                    .state
                    .rates
                    .velocities
                    .get(&(owner, self.field))
                    .copied()
                    .unwrap_or(0.0);
            }
        };
        if self.is_float {
            f32::from_bits(bits.unwrap_or(0) as u32).into()
        } else {
            f64::from_bits(bits.unwrap_or(0))
        }
    }

    #[inline]
    pub fn bits(&self, value: f64) -> u64 {
        if self.is_float { (value as f32).to_bits().into() } else { value.to_bits() }
    }

    /// Puts a state into the graph and the model's fields.
    pub fn write_all(slots: &[Self], state: &[f64], machine: &mut Machine) {
        let mut others: SmallVec<[usize; 8]> = SmallVec::new();
        machine.graph.write_all(slots.iter().zip(state).enumerate().filter_map(
            |(at, (slot, &value))| {
                let Place::Node(node, field) = slot.place else {
                    others.push(at);
                    return None;
                };
                Some((node, field, slot.bits(value)))
            },
        ));
        others.into_iter().for_each(|at| slots[at].write(machine, state[at]));
    }

    fn write(&self, machine: &mut Machine, value: f64) {
        let bits = self.bits(value);
        match self.place {
            Place::Node(node, field) => _ = machine.graph.update(node, field, |_| bits),
            Place::Static(at) => machine.state.statics[at] = bits,
            Place::Object(object, at) => machine
                .state
                .heap
                .slots_mut(object)
                .into_iter()
                .for_each(|it| it[at as usize] = bits),
            Place::Velocity(owner) => {
                _ = machine.state.rates.velocities.insert((owner, self.field), value)
            }
        }
    }

    /// What the slot is, for a message.
    pub fn name(&self, machine: &Machine) -> String {
        let code = &machine.program.code;
        let field = &code.fields[self.field.index()].name;
        let (node, prefix) = match self.place {
            Place::Node(node, _) => (Some(node), ""),
            Place::Velocity(owner) => {
                (Some(owner).filter(|&it| it != machine.graph.view().root()), "the velocity of ")
            }
            Place::Static(_) | Place::Object(..) => (None, ""),
        };
        match node.and_then(|node| machine.class_of(node.into())) {
            Some(class) => format!("{prefix}`{}[{field}]`", code.classes[class.index()].name),
            None => format!("{prefix}`{field}`"),
        }
    }
}
