//! Finding a node's command among some ninety component types, once for each layout of node.

use bevy_ecs::entity::Entity;
use bevy_platform::collections::HashMap;
use xl_graph::NodeRef;

use crate::action::{Act, Action, Meanings};
use crate::commands::Null;
use crate::fixtures::{Lamp, Layer, Sensor};
use crate::grid::Grid;
use crate::part::{Part, PartRef, Parts};
use crate::source::{Components, Layout, Source};
use crate::surface::Surface;

/// Reads the [`Part`]s of many nodes of one world, and is quicker at it than [`Part::read`].
#[derive(Default)]
pub struct PartReader(HashMap<Layout, Plan>);

impl PartReader {
    /// The meaning of a node, as [`Part::read`] gives it.
    pub fn read(&mut self, node: NodeRef) -> Part {
        self.read_components(&Components::Viewed(node)).into_owned()
    }

    pub(crate) fn borrow<'w>(&mut self, graph: impl Source<'w>, node: Entity) -> PartRef<'w> {
        graph.components(node).map(|node| self.read_components(&node)).unwrap_or_default()
    }

    fn read_components<'w>(&mut self, node: &Components<'w>) -> PartRef<'w> {
        self.0.entry(node.layout()).or_insert_with(|| Plan::new(node)).read(node)
    }
}

/// Where the nodes of one layout keep their meaning.
pub(crate) struct Plan {
    action: Option<fn(&Components) -> Action>,
    has_null: bool,
    has_surface: bool,
    has_extras: bool,
}

impl Plan {
    /// A node has one meaning. Of several commands or shapes, the first in our own list counts.
    pub fn new(node: &Components) -> Self {
        struct Search<'a>(&'a Components<'a>, Option<fn(&Components) -> Action>);

        impl Meanings for Search<'_> {
            fn add<T: Act>(&mut self) {
                if self.1.is_none() && self.0.has::<T>() {
                    self.1 = Some(|node| node.get::<T>().map_or(Action::Pass, T::action));
                }
            }
        }

        let mut search = Search(node, None);
        search.add_all();
        Self {
            action: search.1,
            has_null: node.has::<Null>(),
            has_surface: node.has::<Surface>(),
            has_extras: node.has::<Parts>()
                || node.has::<Lamp>()
                || node.has::<Sensor>()
                || node.has::<Layer>()
                || node.has::<Grid>(),
        }
    }

    pub fn read<'w>(&self, node: &Components<'w>) -> PartRef<'w> {
        PartRef {
            action: self.action.map_or(Action::Pass, |read| read(node)),
            null: if self.has_null { node.get() } else { None },
            surface: if self.has_surface { node.get() } else { None },
            has_extras: self.has_extras,
        }
    }
}
