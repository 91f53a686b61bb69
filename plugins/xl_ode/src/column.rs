//! Moves the values of one property between components and the state vector.

use bevy_ecs::prelude::*;
use xl_graph::dynamic::GraphMut;

use crate::property::Access;

/// A node, and the slot of its field.
pub(crate) type Member = (Entity, u32);

pub(crate) trait Column: Send + Sync {
    /// Fills the members' slots. Fails with a node that lacks the component.
    fn gather(
        &mut self,
        world: &World,
        members: &[Member],
        state: &mut [f64],
    ) -> Result<(), Entity>;

    /// Writes the members whose slots differ from those in `before`.
    fn scatter(&mut self, graph: &mut GraphMut, members: &[Member], before: &[f64], state: &[f64]);
}

pub(crate) struct Typed<A: Access> {
    query: QueryState<&'static mut A::Component>,
    /// By the index of the node. Without this, an `f32` would lose slow rates at each tick, and be
    /// rounded back across the zero of a monitor that has just fired.
    rounded: Vec<Option<Rounded>>,
}

/// A value that its field could not hold exactly.
#[derive(Clone, Copy)]
struct Rounded {
    node: Entity,
    stored: f64,
    exact: f64,
}

impl<A: Access> Typed<A> {
    pub fn boxed(world: &mut World) -> Box<dyn Column> {
        Box::new(Self { query: world.query(), rounded: Vec::new() })
    }
}

impl<A: Access> Column for Typed<A> {
    fn gather(
        &mut self,
        world: &World,
        members: &[Member],
        state: &mut [f64],
    ) -> Result<(), Entity> {
        let components = self.query.query(world);
        for &(node, slot) in members {
            let stored = A::get(components.get(node).map_err(|_| node)?);
            state[slot as usize] = match self.rounded.get(node.index_u32() as usize) {
                Some(Some(last)) if last.node == node && last.stored == stored => last.exact,
                _ => stored,
            };
        }
        Ok(())
    }

    fn scatter(&mut self, graph: &mut GraphMut, members: &[Member], before: &[f64], state: &[f64]) {
        let changed =
            members.iter().filter(|&&(_, slot)| before[slot as usize] != state[slot as usize]);
        graph.with_world(|world| {
            let mut components = self.query.query_mut(world);
            for &(node, slot) in changed.clone() {
                let Ok(mut component) = components.get_mut(node) else { continue };
                let (index, exact) = (node.index_u32() as usize, state[slot as usize]);
                A::set(&mut component, exact);
                let stored = A::get(&component);
                if stored != exact && index >= self.rounded.len() {
                    self.rounded.resize(index + 1, None);
                }
                if let Some(last) = self.rounded.get_mut(index) {
                    *last = Some(Rounded { node, stored, exact });
                }
            }
        });

        // The graph knows which components are geometry, and logs a write to one as a move.
        let view = graph.view();
        let registered = view.types().zip(view.world().component_id::<A::Component>());
        let any_field =
            registered.and_then(|(types, id)| types.own_fields(types.of_component(id)?).next());
        if let Some((_, field)) = any_field {
            changed.for_each(|&(node, _)| _ = graph.update(node, field, |same| same));
        }
    }
}
