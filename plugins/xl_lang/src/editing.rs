//! What an editor needs: colours for the text, and the built-ins to complete.

use std::sync::LazyLock;

use xl_compiler::syntax::ast::{Member, Modifier};
pub use xl_compiler::syntax::highlight::{Style, highlight};

use crate::library::signatures::{classes, description, heading, is_marked, signature};
#[doc(hidden)] // For `xl_scenario`.
pub use crate::project::project_file;

/// The bytes of a file of a project. Its path may lead through a `.gsz` archive.
#[doc(hidden)] // For `xl_scenario`.
pub fn read_file(path: &std::path::Path) -> std::io::Result<Vec<u8>> {
    crate::project::read_file(path)
}

/// A number that changes with the bytes of a file. Another build may give another.
#[doc(hidden)] // For `xl_cli`.
pub fn checksum(bytes: &[u8]) -> u64 {
    use std::hash::{DefaultHasher, Hasher};
    let mut hasher = DefaultHasher::new();
    hasher.write(bytes);
    hasher.finish()
}

/// A class, method or field of the library.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BuiltIn {
    /// The name.
    pub name: String,
    /// How it is declared.
    pub signature: String,
    /// What it is for, in a line.
    pub about: String,
    /// Whether it is written after a dot.
    pub is_member: bool,
}

/// All that the library reference lists, by name.
pub fn built_ins() -> &'static [BuiltIn] {
    static ALL: LazyLock<Vec<BuiltIn>> = LazyLock::new(gather);
    &ALL
}

fn gather() -> Vec<BuiltIn> {
    let mut all = Vec::new();
    for ((_, name), entry) in classes() {
        let Some(class) = entry.declaration.filter(|it| {
            it.modifiers.has(Modifier::Public) && !is_marked(&it.modifiers, "Function")
        }) else {
            continue;
        };
        let about = description(&class.modifiers).unwrap_or_default();
        all.push(BuiltIn {
            name: class.name.name.clone(),
            signature: heading(&name, class),
            about,
            is_member: name.contains('.'),
        });
        for member in entry.members {
            let names: Vec<&str> = match member {
                Member::Field(fields) => {
                    fields.declarators.iter().map(|it| &*it.name.name).collect()
                }
                Member::Method(method) => vec![&method.name.name],
                _ => continue,
            };
            let Some((modifiers, signature)) =
                signature(member).filter(|it| it.0.has(Modifier::Public))
            else {
                continue;
            };
            let Some(about) = description(modifiers) else { continue };
            // A model is a subclass of `RGG`.
            let is_bare = name == "RGG"
                || is_marked(&class.modifiers, "Prelude")
                    && (modifiers.has(Modifier::Static) || modifiers.has(Modifier::Const));
            for name in &names {
                let signature =
                    if names.len() > 1 { name } else { signature.trim_start_matches("static ") }
                        .into();
                all.push(BuiltIn {
                    name: (*name).into(),
                    signature,
                    about: about.clone(),
                    is_member: !is_bare,
                });
            }
        }
    }
    all.sort_by(|a, b| a.name.cmp(&b.name));
    all
}
