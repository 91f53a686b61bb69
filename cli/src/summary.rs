//! `--summary`: how many nodes there are of each type, and where.

use std::collections::BTreeMap;

use bevy_math::DVec3;
use serde_json::{Value, json};
use xl_graph::GraphView;
use xl_turtle::{Bounds, Walk};

pub fn summarise(view: GraphView, steps: u64) -> Value {
    let mut nodes: BTreeMap<&str, usize> = BTreeMap::new();
    if let Some((graph, types)) = view.graph().zip(view.types()) {
        for (node_type, count) in graph.census() {
            *nodes.entry(types.name(node_type)).or_default() += count;
        }
    }
    let mut drawn = 0;
    let locations =
        Walk::new(view).skip(1).inspect(|_| drawn += 1).map(|visit| visit.frame.translation);
    let mut bounds: Bounds = locations.filter(|location| location.is_finite()).collect();
    // As for `location`, a node that is not drawn is where the turtle starts.
    if drawn < nodes.values().sum::<usize>() || bounds.is_empty() {
        bounds = bounds.union([DVec3::ZERO].into_iter().collect());
    }
    json!({ "steps": steps, "nodes": nodes, "bounds": { "min": bounds.min.to_array(), "max": bounds.max.to_array() } })
}
