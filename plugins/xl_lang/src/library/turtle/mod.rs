//! Turtle commands, shapes, shaders, and where nodes are.

mod commands;
pub(crate) mod descriptions;
mod frames;
mod neighbours;
mod transforms;

use bevy_ecs::entity::Entity;
pub(crate) use neighbours::Neighbours;
use xl_turtle::{EGA, RN};

use super::{Builder, Call};
use crate::machine::Fault;

pub(super) fn declare(library: &mut Builder) {
    library
        .source(
            "commands.xl",
            format!("{}{}", include_str!("commands.xl"), commands::declarations()),
        )
        .source("shapes.xl", expand(include_str!("shapes.xl")))
        .source("shaders.xl", expand(include_str!("shaders.xl")))
        .source("meshes.xl", expand(include_str!("meshes.xl")))
        .source("marks.xl", expand(include_str!("marks.xl")))
        .source("images.xl", expand(include_str!("images.xl")))
        .source("places.xl", include_str!("places.xl"));
    frames::declare(library);
    neighbours::declare(library);
    transforms::declare(library);
    library.class("de.grogra.imp3d.shading.RGBAShader").method(
        "private static int egaColor(int index)",
        "An EGA colour.",
        |index: i32| EGA[index as usize & 15],
    );
    library.class("de.grogra.turtle.RN").method(
        "public void setTarget(Node target)",
        "Chooses the node to turn towards.",
        |call: &mut Call, node: Entity, target: Option<Entity>| {
            call.machine
                .graph
                .component_mut::<RN>(node)
                .map(|it| it.target = target)
                .ok_or_else(Fault::vanished)
        },
    );
}

/// Spells out the lines that stand for getters and setters, keeping each on its line.
///
/// `ACCESS(type, field, Name)` is a getter and a setter, `FLAG(field, Name)` a boolean field with
/// them, and `AXIS` what every shape with a length has.
pub(super) fn expand(text: &str) -> String {
    let access = |ty: &str, field: &str, name: &str| {
        let getter = if ty == "boolean" { "is" } else { "get" };
        format!(
            "/** The property `{field}`. */ public {ty} {getter}{name}() {{ return {field}; }} \
             /** Sets the property `{field}`. */ public void set{name}({ty} value) {{ {field} = value; }} "
        )
    };
    let expand_line = |line: &str| {
        let arguments = |name: &str| {
            let (before, rest) = line.split_once(name)?;
            Some((
                before.to_owned(),
                rest.trim_matches(['(', ')']).split(", ").map(str::to_owned).collect::<Vec<_>>(),
            ))
        };
        if !["ACCESS", "FLAG", "AXIS"].iter().any(|it| line.contains(it)) {
            line.to_owned()
        } else if let Some((_, args)) = arguments("ACCESS") {
            access(&args[0], &args[1], &args[2])
        } else if let Some((marks, args)) = arguments("FLAG") {
            format!(
                "/** Whether this end has no cap. */ {marks} protected boolean {}; {}",
                args[0],
                access("boolean", &args[0], &args[1])
            )
        } else if line.trim() == "AXIS" {
            let accessors = [
                ("length", "Length"),
                ("startPosition", "StartPosition"),
                ("endPosition", "EndPosition"),
            ];
            "/** Where the shape and its children start, as fractions of the length; at first 0 and 1. */ \
             protected float startPosition, endPosition; "
                .to_owned()
                + &accessors.map(|(field, name)| access("float", field, name)).concat()
        } else {
            line.to_owned()
        }
    };
    text.lines().map(|line| expand_line(line) + "\n").collect()
}
