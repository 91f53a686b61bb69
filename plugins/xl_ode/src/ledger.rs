//! Gives each field that rate systems name a slot in the problem of its graph.

use std::any::TypeId;

use bevy_ecs::{entity::EntityHashMap, prelude::*};
use xl_graph::{Node, dynamic::GraphMut};

use crate::column::Column;
use crate::problem::Problem;
use crate::property::{Field, Property};
use crate::terms::TIME_SLOT;

#[derive(Resource, Default)]
pub(crate) struct Ledger {
    /// The problems that are being declared. Empty outside [`RateRules`](crate::RateRules).
    pub problems: Vec<Problem>,
    /// The place of each root's problem.
    places: EntityHashMap<u32>,
    /// Counts the runs of the rate systems. Entries of earlier ones are void.
    round: u64,
    tables: Vec<Table>,
}

/// The slots of one property.
struct Table {
    key: (TypeId, usize),
    property: &'static Property,
    /// By the index of the node.
    entries: Vec<Entry>,
    column: Option<Box<dyn Column>>,
}

#[derive(Clone, Copy)]
struct Entry {
    round: u64,
    node: Entity,
    address: Address,
}

#[derive(Clone, Copy)]
pub(crate) struct Address {
    pub problem: u32,
    pub slot: u32,
}

pub(crate) type Owners<'w, 's> = Query<'w, 's, &'static Node>;

impl Ledger {
    /// Starts a round with the problems of these roots.
    pub fn open(&mut self, problems: impl IntoIterator<Item = (Entity, Problem)>) {
        self.round += 1;
        for (place, (root, mut problem)) in (0..).zip(problems) {
            problem.clear();
            self.problems.push(problem);
            self.places.insert(root, place);
        }
    }

    /// Ends a round, and gives the problems back in their order.
    pub fn close(&mut self) -> Vec<Problem> {
        self.places.clear();
        std::mem::take(&mut self.problems)
    }

    /// The problem of a node's graph, if that is being integrated.
    #[inline]
    pub fn problem_of(&self, owners: &Owners, node: Entity) -> Option<u32> {
        let node = owners.get(node).ok().filter(|node| node.is_live())?;
        self.places.get(&node.graph()).copied()
    }

    /// Where a field of a graph that is being integrated is, in that graph's state.
    #[inline]
    pub fn address(&mut self, owners: &Owners, field: Field) -> Option<Address> {
        let (node, property) = field.0?;
        let table = self.tables.iter().position(|table| table.key == property.key);
        let table = table.unwrap_or_else(|| self.add_table(property));
        match self.tables[table].entries.get(node.index_u32() as usize) {
            Some(entry) if entry.round == self.round && entry.node == node => Some(entry.address),
            _ => self.enter(owners, table, node),
        }
    }

    /// The slot of a field that must be of this problem's graph. If it is not, the problem is marked.
    #[inline]
    pub fn slot_in(&mut self, owners: &Owners, problem: u32, field: Field) -> u32 {
        let Some((node, property)) = field.0 else { return TIME_SLOT };
        match self.address(owners, field) {
            Some(address) if address.problem == problem => address.slot,
            _ => {
                self.problems[problem as usize].stray.get_or_insert((node, property.name));
                TIME_SLOT
            }
        }
    }

    #[cold]
    fn add_table(&mut self, property: &'static Property) -> usize {
        self.tables.push(Table { key: property.key, property, entries: Vec::new(), column: None });
        self.tables.len() - 1
    }

    fn enter(&mut self, owners: &Owners, table: usize, node: Entity) -> Option<Address> {
        let problem = self.problem_of(owners, node)?;
        let address =
            Address { problem, slot: self.problems[problem as usize].new_slot(table, node) };
        let (entries, index) = (&mut self.tables[table].entries, node.index_u32() as usize);
        if index >= entries.len() {
            entries.resize(index + 1, Entry { round: 0, node, address });
        }
        entries[index] = Entry { round: self.round, node, address };
        Some(address)
    }

    /// The node of a slot, and the name of its field.
    pub fn name(&self, problem: &Problem, slot: usize) -> Option<(Entity, &'static str)> {
        problem.owner(slot).map(|(table, node)| (node, self.tables[table].property.name))
    }

    /// Reads a problem's state from the world. Fails with a node and the field that it lacks.
    pub fn gather(
        &mut self,
        world: &mut World,
        problem: &Problem,
    ) -> Result<Vec<f64>, (Entity, &'static str)> {
        let mut state = vec![0.0; problem.slot_count as usize];
        for (Table { property, column, .. }, members) in
            self.tables.iter_mut().zip(&problem.members)
        {
            if !members.is_empty() {
                let column = column.get_or_insert_with(|| (property.column)(world));
                column.gather(world, members, &mut state).map_err(|node| (node, property.name))?;
            }
        }
        Ok(state)
    }

    /// Writes what has changed since the state was gathered as `before`.
    pub fn scatter(
        &mut self,
        graph: &mut GraphMut,
        problem: &Problem,
        before: &[f64],
        state: &[f64],
    ) {
        for (table, members) in self.tables.iter_mut().zip(&problem.members) {
            if let Some(column) = table.column.as_mut().filter(|_| !members.is_empty()) {
                column.scatter(graph, members, before, state);
            }
        }
    }
}
