//! Where nodes are, and with what state the turtle arrives at them.

use bevy_ecs::entity::Entity;
use bevy_math::{DAffine3, DMat4, DVec3};
use xl_turtle::TurtleState;

use crate::{
    library::{
        Builder, Call,
        native::{Point, Vector},
    },
    machine::{Fault, Ref},
};

/// A node that is not drawn is taken to be where the turtle starts.
pub(in crate::library) fn frame(call: &mut Call, node: Entity, at_end: bool) -> DAffine3 {
    let (frames, graph) = call.machine.frames();
    if at_end { frames.end_frame(graph, node) } else { frames.frame(graph, node) }
        .unwrap_or(DAffine3::IDENTITY)
}

#[inline]
fn location(call: &mut Call, node: Entity) -> DVec3 {
    let (frames, graph) = call.machine.frames();
    frames.location(graph, node).unwrap_or_default()
}

fn matrix(call: &mut Call, node: Entity, at_end: bool) -> Result<Ref, Fault> {
    let rows = DMat4::from(frame(call, node, at_end)).transpose().to_cols_array();
    call.make(call.class("Matrix34d"), rows.into_iter().take(12))
}

fn state(call: &mut Call, node: Entity, _: Ref) -> Result<Ref, Fault> {
    let (frames, graph) = call.machine.frames();
    let it = frames.state(graph, node).unwrap_or(TurtleState::INITIAL);
    let reals = [
        it.length,
        it.local_length,
        it.diameter,
        it.local_diameter,
        it.tropism,
        it.local_tropism,
        it.parameter,
        it.local_parameter,
        it.carbon,
        it.local_carbon,
        it.heartwood,
        it.local_heartwood,
        it.rel_position,
    ];
    let integers = [
        it.color,
        it.local_color,
        it.internode_count,
        it.local_internode_count,
        it.order,
        it.generative_distance,
    ];
    let slots = reals.map(|it| i64::from(it.to_bits())).into_iter().chain(integers.map(i64::from));
    call.make(
        call.class("TurtleState"),
        slots.chain([it.painter.map_or(0, |it| it.to_bits() as i64)]),
    )
}

pub(super) fn declare(library: &mut Builder) {
    library
        .class("de.grogra.rgg.Library")
        .method(
            "public static Point3d location(Node node)",
            "Where a node is; for a shoot, its base.",
            |call: &mut Call, node: Entity| Point(location(call, node)),
        )
        .method(
            "public static Point3d endlocation(Node node)",
            "Where the children of a node start.",
            |call: &mut Call, node: Entity| Point(frame(call, node, true).translation),
        )
        .method(
            "public static Vector3d direction(Node node)",
            "The turtle's head at a node. A scaling changes its length.",
            |call: &mut Call, node: Entity| Vector(frame(call, node, false).matrix3.z_axis),
        )
        .method(
            "public static Vector3d enddirection(Node node)",
            "The turtle's head after a node.",
            |call: &mut Call, node: Entity| Vector(frame(call, node, true).matrix3.z_axis),
        )
        .method(
            "public static Matrix34d transformation(Node node)",
            "The whole frame of a node.",
            |call: &mut Call, node: Entity| matrix(call, node, false),
        )
        .method(
            "private static Matrix34d endtransformation(Node node)",
            "The frame after a node.",
            |call: &mut Call, node: Entity| matrix(call, node, true),
        )
        .method(
            "public static double distance(Node a, Node b)",
            "The distance between the locations of two nodes.",
            |call: &mut Call, a: Entity, b: Entity| location(call, a).distance(location(call, b)),
        )
        .method(
            "public static double distanceSquared(Node a, Node b)",
            "The square of that distance.",
            |call: &mut Call, a: Entity, b: Entity| {
                location(call, a).distance_squared(location(call, b))
            },
        )
        .method(
            "public static double distanceSquared(Tuple3d a, Tuple3d b)",
            "The square of the distance between two points.",
            DVec3::distance_squared,
        );
    library.class("de.grogra.turtle.TurtleState").method(
        "public static TurtleState getBefore(Node node, GraphState unused)",
        "The state with which the turtle arrives at a node.",
        state,
    );
}
