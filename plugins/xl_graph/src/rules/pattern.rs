//! Patterns for rules in Rust, written from left to right as in XL.

use core::{
    any::TypeId,
    ops::{Bound, RangeBounds},
};

use bevy_ecs::{component::Components, prelude::*};

use crate::{
    EdgeKinds, NodeType, NodeTypes,
    changes::Direction,
    pattern::{Closure, Count, Mask, Part, PatternGraph, Var, Variable},
};

/// Nodes of given types, and how they are connected. [`Graphs::find`](crate::Graphs::find) matches it.
///
/// A node fits a component type if it was made with that component. Any node fits
/// [`Node`](crate::Node), and the root fits [`Graph`](crate::Graph). The nodes of a match differ,
/// except that a repeated path may end where it began.
///
/// ```
/// # use bevy_ecs::prelude::*;
/// # use xl_graph::prelude::*;
/// # #[derive(Component)] struct Stem;
/// # #[derive(Component)] struct Leaf;
/// # #[derive(Component)] struct Bud;
/// // XL: (* Stem [Leaf] *) Bud
/// let bud_above_leaf = Pattern::of::<Stem>().context().bearing::<Leaf>().context().then::<Bud>();
/// // XL: Stem (-->)+ Leaf
/// let leaves_above = Pattern::of::<Stem>().via::<Leaf>(Path::along(EdgeKinds::ANY).repeated(1..));
/// ```
#[derive(Clone, Debug)]
pub struct Pattern {
    nodes: Vec<PatternNode>,
    paths: Vec<(Var, Var, Path)>,
    /// The node that the next one is joined to.
    current: Var,
}

#[derive(Clone, Copy, Debug)]
struct PatternNode {
    component: TypeId,
    context: bool,
    on_axis: bool,
}

/// The way from one node of a [`Pattern`] to the next.
#[derive(Clone, Copy, Debug)]
pub struct Path {
    kinds: EdgeKinds,
    direction: Direction,
    repeats: Option<(u32, Option<u32>)>,
    nearest: bool,
}

impl Path {
    /// One edge of any of these kinds.
    pub fn along(kinds: EdgeKinds) -> Self {
        Self { kinds, direction: Direction::Forward, repeats: None, nearest: false }
    }

    /// One edge of any of these kinds, from its target to its source.
    pub fn against(kinds: EdgeKinds) -> Self {
        Self { direction: Direction::Backward, ..Self::along(kinds) }
    }

    /// One edge of any of these kinds, whichever way it runs.
    pub fn either_way(kinds: EdgeKinds) -> Self {
        Self { direction: Direction::Either, ..Self::along(kinds) }
    }

    /// So many such edges in a row, through nodes of any type: a closure. Each path is a match, and
    /// a rule leaves what lies on it alone. Without an upper bound, no path visits a node twice.
    pub fn repeated(self, times: impl RangeBounds<u32>) -> Self {
        let min = match times.start_bound() {
            Bound::Included(&min) => min,
            Bound::Excluded(&below) => below.saturating_add(1),
            Bound::Unbounded => 0,
        };
        let max = match times.end_bound() {
            Bound::Included(&max) => Some(max),
            Bound::Excluded(&above) => Some(above.saturating_sub(1)),
            Bound::Unbounded => None,
        };
        Self { repeats: Some((min, max)), ..self }
    }

    /// As many such edges as it takes, on each way, to the first node that fits.
    pub fn to_nearest(self) -> Self {
        Self { nearest: true, repeats: self.repeats.or(Some((1, None))), ..self }
    }
}

impl Pattern {
    /// A node with the component `C`.
    pub fn of<C: Component>() -> Self {
        Self { nodes: Vec::new(), paths: Vec::new(), current: 0 }.and::<C>()
    }

    /// Goes on to the successor.
    pub fn then<C: Component>(self) -> Self {
        self.via::<C>(Path::along(EdgeKinds::SUCCESSOR))
    }

    /// Goes on along a path.
    pub fn via<C: Component>(mut self, path: Path) -> Self {
        self.paths.push((self.current, self.nodes.len() as Var, path));
        self.and::<C>()
    }

    /// Asks for a branch that begins with a `C`, and stays at the node that bears it.
    pub fn bearing<C: Component>(self) -> Self {
        self.beside::<C>(Path::along(EdgeKinds::BRANCH))
    }

    /// Asks for a `C` at the end of a path, and stays where the path begins.
    pub fn beside<C: Component>(self, path: Path) -> Self {
        let current = self.current;
        let mut pattern = Self { current, ..self.via::<C>(path) };
        pattern.newest().on_axis = false;
        pattern
    }

    /// Goes on to any other `C` of the same graph.
    pub fn and<C: Component>(mut self) -> Self {
        self.current = self.nodes.len() as Var;
        self.nodes.push(PatternNode {
            component: TypeId::of::<C>(),
            context: false,
            on_axis: true,
        });
        self
    }

    /// Asks for a path between two of the nodes so far, counted from zero.
    pub fn joining(mut self, from: usize, to: usize, path: Path) -> Self {
        let var = |index: usize| Var::try_from(index).unwrap_or(Var::MAX);
        self.paths.push((var(from), var(to), path));
        self
    }

    /// Makes the node that was named last context: a rule leaves it and its matched edges alone.
    pub fn context(mut self) -> Self {
        self.newest().context = true;
        self
    }

    fn newest(&mut self) -> &mut PatternNode {
        self.nodes.last_mut().expect("a pattern starts with a node")
    }

    pub(super) fn len(&self) -> usize {
        self.nodes.len()
    }

    /// The untyped form, or `None` if it cannot match because no node ever had one of the components.
    pub(super) fn resolve(
        &self,
        components: &Components,
        types: &NodeTypes,
    ) -> Option<PatternGraph> {
        let mut graph = PatternGraph::default();
        for (var, node) in (0..).zip(&self.nodes) {
            let node_type = types.of_component(components.get_id(node.component)?)?;
            graph.variables.push(Variable { context: node.context, ..Variable::of(node_type) });
            graph.parts.push(Part::Node(var));
            if node.on_axis && !node.context {
                graph.ends = Some((graph.ends.map_or(var, |ends| ends.0), var));
            }
        }
        for &(from, to, Path { kinds, direction, repeats, nearest }) in &self.paths {
            let context = self.nodes.get(usize::from(from))?.context
                | self.nodes.get(usize::from(to))?.context;
            let edge =
                |from, to| Part::Edge { from, to, direction, mask: Mask::Fixed(kinds), context };
            let Some((min, max)) = repeats else {
                graph.parts.push(edge(from, to));
                continue;
            };
            let start = graph.variables.len() as Var;
            graph.variables.extend([Variable::of(NodeType::NODE); 2]);
            graph.parts.push(Part::Closure(Closure {
                ends: (from, to),
                min: Count::Fixed(min),
                max: max.map(Count::Fixed),
                step: vec![Part::Node(start), Part::Node(start + 1), edge(start, start + 1)],
                step_ends: (start, start + 1),
                until: nearest.then(Vec::new),
            }));
        }
        Some(graph)
    }
}
