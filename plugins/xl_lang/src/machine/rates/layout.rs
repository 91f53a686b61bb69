//! Which property of which node each slot of the state is.

use std::sync::Arc;

use bevy_ecs::entity::Entity;
use xl_compiler::program::{FieldId, Rate, Storage, Ty};
use xl_graph::{
    Graph,
    dynamic::{Field, GraphMut, Properties},
};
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
pub(in crate::machine) struct Layout {
    pub(super) slots: Arc<Vec<Slot>>,
    pub(super) pairs: Vec<SecondOrder>,
    /// The slots that are properties of nodes, and the numbers of the others.
    properties: Properties,
    others: Vec<usize>,
    /// That of the graph which the slots are for.
    pub(super) revision: Option<u64>,
    width: usize,
    /// For each node type, where the rows of its nodes begin and end. They are in the order of their positions.
    pub rows: Vec<[u32; 2]>,
    pub table: Vec<u32>,
}

impl Layout {
    #[inline]
    fn row(&self, graph: &GraphMut, node: Option<Entity>) -> Option<&[u32]> {
        let Some(node) = node else { return self.table.get(..self.width) };
        let (node_type, position) = graph.position(node)?;
        let [start, end] = *self.rows.get(node_type.index())?;
        self.table[start as usize..end as usize]
            .get(position as usize * self.width..)?
            .get(..self.width)
    }

    #[inline]
    pub fn slot(&self, machine: &Machine, node: Option<Entity>, field: FieldId) -> Option<usize> {
        let slot = *self
            .row(machine.graph, node)?
            .get(machine.program.rate_columns[field.index()] as usize)?;
        (slot != NONE).then_some(slot as usize)
    }

    /// The slots of a node, or of the model.
    pub(super) fn slots_of(
        &self,
        graph: &GraphMut,
        node: Option<Entity>,
    ) -> impl Iterator<Item = usize> + use<'_> {
        let own = self
            .row(graph, node)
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

    /// The cell of a slot, unless its node has left the graph.
    #[inline]
    fn cell(&mut self, machine: &Machine, slot: &Slot) -> Option<&mut u32> {
        let column = machine.program.rate_columns[slot.field.index()] as usize;
        let Place::Node(node, _) = slot.place else { return self.table.get_mut(column) };
        let (node_type, position) = machine.graph.position(node)?;
        self.rows.resize(self.rows.len().max(node_type.index() + 1), [0; 2]);
        if self.rows[node_type.index()] == [0; 2] {
            // The first node has the highest position.
            let first = machine.graph.view().graph()?.nodes_of(node_type).next()?;
            let (start, count) = (self.table.len(), machine.graph.position(first)?.1 as usize + 1);
            self.table.resize(start + count * self.width, NONE);
            self.rows[node_type.index()] = [start as u32, self.table.len() as u32];
        }
        self.table.get_mut(
            self.rows[node_type.index()][0] as usize + position as usize * self.width + column,
        )
    }

    fn clear_table(&mut self) {
        self.rows.clear();
        self.table.clear();
        self.table.resize(self.width, NONE);
    }

    /// Finds the nodes of its slots again, after a derivation in the middle of an integration.
    pub(super) fn find_nodes(&mut self, machine: &Machine) {
        self.clear_table();
        for at in 0..self.slots.len() {
            let slot = self.slots[at];
            if !matches!(slot.place, Place::Velocity(_)) {
                self.cell(machine, &slot).into_iter().for_each(|cell| *cell = at as u32);
            }
        }
    }

    fn add(
        &mut self,
        slots: &mut Vec<Slot>,
        machine: &Machine,
        owner: Entity,
        slot: Slot,
        second: bool,
    ) {
        let position = slots.len();
        let Some(cell @ &mut NONE) = self.cell(machine, &slot) else { return };
        *cell = position as u32;
        match slot.place {
            Place::Node(node, field) => self.properties.push(node, field, position),
            _ => self.others.push(position),
        }
        slots.push(slot);
        self.others.extend(second.then_some(position + 1));
        if second {
            slots.push(Slot { place: Place::Velocity(owner), ..slot });
            self.pairs.push(SecondOrder { position, velocity: position + 1 });
        }
    }

    /// Gives a slot to each field that has a rate, on each node of the class that the rate names.
    pub(super) fn gather(&mut self, machine: &Machine) {
        let (program, graph) = (machine.program, machine.graph.view());
        (self.width, self.revision) = (program.rate_width, graph.graph().map(Graph::revision));
        let mut slots = core::mem::take(Arc::make_mut(&mut self.slots));
        slots.clear();
        self.pairs.clear();
        self.properties.clear();
        self.others.clear();
        self.clear_table();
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
                        self.add(
                            &mut slots,
                            machine,
                            node,
                            slot(Place::Node(node, property)),
                            second,
                        );
                    }
                }
                (FieldPlace::Static(at), _) => self.add(
                    &mut slots,
                    machine,
                    graph.root(),
                    slot(Place::Static(at as usize)),
                    second,
                ),
                (_, &Storage::Heap(at)) => {
                    for &(_, instance) in
                        program.code.files.iter().filter(|file| file.0 == info.class)
                    {
                        self.add(
                            &mut slots,
                            machine,
                            graph.root(),
                            slot(Place::Object(Ref(machine.static_value(instance)), at)),
                            second,
                        );
                    }
                }
                _ => {}
            }
        }
        *Arc::make_mut(&mut self.slots) = slots;
    }
}

impl Machine<'_, '_> {
    /// The state that the graph and the model's fields hold.
    pub(super) fn read_state(&mut self) -> Vec<f64> {
        let mut state = vec![0.0; self.state.rates.layout.slots.len()];
        self.graph.read_all(&mut self.state.rates.layout.properties, &mut state);
        let layout = &self.state.rates.layout;
        layout.others.iter().for_each(|&at| state[at] = layout.slots[at].read(self));
        state
    }

    /// Puts a state into the graph and the model's fields.
    pub(super) fn write_state(&mut self, state: &[f64]) {
        self.graph.write_all(&mut self.state.rates.layout.properties, state);
        for other in 0..self.state.rates.layout.others.len() {
            let at = self.state.rates.layout.others[other];
            let slot = self.state.rates.layout.slots[at];
            slot.write(self, state[at]);
        }
    }
}

impl Slot {
    #[inline]
    pub fn read(&self, machine: &Machine) -> f64 {
        let bits = match self.place {
            Place::Node(node, field) => machine.graph.read(node, field),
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
