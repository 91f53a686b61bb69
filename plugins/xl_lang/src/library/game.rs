//! The node types that a game has registered, as XL modules.

use core::fmt::Write;

use xl_compiler::{
    source::{Dialect, FileId, SourceFile},
    syntax,
};
use xl_graph::{NodeTypes, dynamic::FieldKind};

/// The name of one of our own components, which the library declares itself.
pub(crate) fn built_in_name(path: &'static str) -> Option<&'static str> {
    (path.starts_with("xl_graph::") || path.starts_with("xl_turtle::"))
        .then(|| path.rsplit("::").next())?
}

fn keyword(kind: FieldKind) -> Option<&'static str> {
    Some(match kind {
        FieldKind::Bool => "boolean",
        FieldKind::I8 => "byte",
        FieldKind::I16 => "short",
        FieldKind::U16 => "char",
        FieldKind::I32 => "int",
        FieldKind::I64 => "long",
        FieldKind::F32 => "float",
        FieldKind::F64 => "double",
        _ => return None,
    })
}

/// Whether XL can write the name. Rust allows some, such as `class`, that it cannot.
fn is_name(name: &str) -> bool {
    let (expression, errors) =
        syntax::parse_expression(FileId(0), &SourceFile::new("", name, Dialect::Xl));
    errors.is_empty()
        && expression.is_some_and(|it| matches!(it.kind, syntax::ast::ExprKind::Name(_)))
}

/// A module for each registered component. Its parameters are its numeric and boolean fields, and
/// those of a tuple struct are called `value0`, `value1` and so on.
pub(crate) fn game_modules(types: &NodeTypes) -> SourceFile {
    let mut text = String::from("package game;\n");
    let mut names = Vec::new();
    for (node_type, path) in types.registered().filter(|it| built_in_name(it.1).is_none()) {
        let name = types.name(node_type);
        if !is_name(name) || names.contains(&name) {
            log::warn!(
                "XL cannot name the node type `{path}`: the name is reserved, or another type has it"
            );
            continue;
        }
        let params =
            types.own_fields(node_type).enumerate().filter_map(|(position, (field, place))| {
                let written =
                    if is_name(field) { field.to_owned() } else { format!("value{position}") };
                Some(format!("@Stored(\"{field}\") {} {written}", keyword(place.kind())?))
            });
        let is_declared = |base| {
            types.registered().any(|(it, path)| {
                it == base && (built_in_name(path).is_some() || names.contains(&types.name(it)))
            })
        };
        let base = types
            .ancestry(node_type)
            .skip(1)
            .find(|&it| is_declared(it))
            .map_or("Node", |it| types.name(it));
        let base = if base == "Block" { "Box" } else { base };
        let params = params.collect::<Vec<_>>().join(", ");
        let list = if params.is_empty() { params } else { format!("({params})") };
        _ = writeln!(text, "@Component(\"{path}\") public module {name}{list} extends {base};");
        names.push(name);
    }
    SourceFile::new("<registered node types>", text, Dialect::Xl)
}
