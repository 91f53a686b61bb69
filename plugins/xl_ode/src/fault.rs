//! What is said when a graph's rates cannot be integrated.

use bevy_ecs::prelude::*;
use xl_graph::{Graph, GraphView};

use crate::ledger::Ledger;
use crate::problem::Problem;
use crate::solver::Cause;

/// Triggered on a root whose rates cannot be integrated. The graph is paused in its last good state.
#[derive(EntityEvent, Clone, Debug, PartialEq, thiserror::Error)]
#[error("at model time {time}, {message}")]
#[non_exhaustive]
pub struct IntegrationFailed {
    /// The root of the graph.
    pub entity: Entity,
    /// The node at fault, if it is one.
    pub node: Option<Entity>,
    /// The model time of the last good state.
    pub time: f64,
    /// What went wrong, with the node's type and the field.
    pub message: String,
}

impl IntegrationFailed {
    pub(crate) fn report(self, world: &mut World) {
        log::error!("{self}; the graph is paused");
        if let Some(mut graph) = world.get_mut::<Graph>(self.entity) {
            graph.paused = true;
            world.trigger(self);
        }
    }
}

pub(crate) enum Fault {
    Solver(Cause<std::convert::Infallible>),
    /// A node lacks the component of this field.
    Missing(Entity, &'static str),
    /// A declaration names this field beside those of another graph.
    Stray(Entity, &'static str),
}

impl Fault {
    /// The node at fault, and the message.
    pub fn describe(
        self,
        graph: GraphView,
        ledger: &Ledger,
        problem: &Problem,
    ) -> (Option<Entity>, String) {
        let kind = |node| {
            let name = graph.types().zip(graph.node_type(node)).map(|(types, of)| types.name(of));
            name.map_or_else(|| "an entity".into(), |name| format!("a node of type `{name}`"))
        };
        let of_field = |(node, name), says: &dyn Fn(String) -> String| {
            (Some(node), says(format!("`{name}` of {}", kind(node))))
        };
        let slot = |slot| ledger.name(problem, slot).expect("each slot is a field");
        match self {
            Self::Missing(node, name) => {
                of_field((node, name), &|field| format!("{field} is named, but does not exist"))
            }
            Self::Stray(node, name) => of_field((node, name), &|field| {
                format!("{field} is named, but is not in this graph")
            }),
            Self::Solver(Cause::RateNotFinite { slot: at, value }) => {
                of_field(slot(at), &|field| format!("the rate of {field} is {value}"))
            }
            Self::Solver(Cause::StateNotFinite { slot: at, value }) => {
                of_field(slot(at), &|field| format!("the value of {field} is {value}"))
            }
            Self::Solver(Cause::EndlessEvents { monitor }) => {
                let node = problem.monitor_target(monitor).unwrap_or(graph.root());
                (Some(node), format!("a monitor on {} fires for ever", kind(node)))
            }
            Self::Solver(cause) => (None, cause.to_string()),
        }
    }
}
