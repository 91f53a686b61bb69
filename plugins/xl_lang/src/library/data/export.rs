//! The shapes of a model as a file of triangles, with z up.

use core::fmt::Write;

use xl_turtle::{Detail, Scene, Triangles};

use crate::{
    library::{Builder, Call, Stage},
    machine::{Fault, Text},
};

fn export(call: &mut Call, path: Text, format: Text) -> Result<(), Fault> {
    let (roots, machine) = (call.roots(), &mut *call.machine);
    let is_ply = format.eq_ignore_ascii_case("ply");
    if !is_ply && !format.eq_ignore_ascii_case("obj") {
        let message = format!("`export3DScene` cannot write the format \"{}\"", &*format);
        return Err(Fault::fatal(message, "choose \"ply\" or \"obj\", or run with `--export`"));
    }
    machine.update_geometry(roots)?;
    let (scene, detail) = (Scene::new(machine.graph.view()), Detail::default());
    let sizes = scene.shapes().iter().map(|it| detail.size_of(&it.shape));
    machine.reserve(sizes.map(|(vertices, faces)| 100 * (vertices + faces)).sum())?;
    let (mut mesh, mut colors) = (Triangles::default(), Vec::new());
    for placed in scene.shapes() {
        mesh.append(&placed.shape, &placed.frame, detail);
        colors.resize(
            mesh.positions.len(),
            scene.surfaces()[placed.surface].front().color.map(|it| (255.0 * it) as u8),
        );
    }
    let mut text = String::new();
    if is_ply {
        let properties =
            |kind, names: [&str; 3]| names.map(|it| format!("property {kind} {it}\n")).concat();
        _ = writeln!(
            text,
            "ply\nformat ascii 1.0\nelement vertex {}\n{}{}element face {}\nproperty list uchar int vertex_indices\nend_header",
            mesh.positions.len(),
            properties("float", ["x", "y", "z"]),
            properties("uchar", ["red", "green", "blue"]),
            mesh.faces().count()
        );
    }
    for ([x, y, z], [red, green, blue]) in mesh.positions.iter().zip(colors) {
        _ = if is_ply {
            writeln!(text, "{x} {y} {z} {red} {green} {blue}")
        } else {
            writeln!(text, "v {x} {y} {z}")
        };
    }
    for [a, b, c] in mesh.faces() {
        _ = if is_ply {
            writeln!(text, "3 {a} {b} {c}")
        } else {
            writeln!(text, "f {} {} {}", a + 1, b + 1, c + 1)
        };
    }
    machine.open_output(&path, false)?;
    machine.write_output(&path, &text)
}

pub(super) fn declare(library: &mut Builder) {
    library.class("de.grogra.rgg.Library").stage(
        Stage::World,
        "public static void export3DScene(String path, String format)",
        "Writes the shapes to the output folder, as \"ply\" or \"obj\".",
        export,
    );
}
