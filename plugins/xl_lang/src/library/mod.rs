//! The standard library: the classes of Java and of GroIMP that models use.
//!
//! A class is declared in an XL file. Those of its methods that need Rust are declared beside it,
//! through [`Builder::class`]. The compiler, the reference page and editors all read these declarations.

mod builder;
mod data;
mod ecosystem;
mod game;
mod graph;
mod groimp;
mod java;
mod light;
mod native;
mod rates;
#[cfg(test)]
mod reference;
pub(crate) mod signatures;
mod turtle;
mod vecmath;

use std::sync::LazyLock;

pub(crate) use builder::Builder;
pub use data::FileAccess;
pub(crate) use data::{DataFiles, Picture};
pub(crate) use game::{built_in_name, game_modules};
pub(crate) use groimp::Launch;
pub(crate) use light::Lights;
pub(crate) use native::{Call, Implementation, Stage};
pub(crate) use turtle::{Neighbours, descriptions};
use xl_compiler::Library;

/// The classes that Rust code asks for by name, where no signature of its own has them.
const USED_BY_NATIVES: &str = "ArrayTypes Cloneable Point3d Vector3d";

pub(crate) struct Standard {
    pub declarations: Library,
    pub natives: Vec<Implementation>,
}

/// Begins to gather the standard library on another thread, so that the first script need not.
#[doc(hidden)] // For the `xl` command.
pub fn prepare_library() {
    _ = std::thread::Builder::new().spawn(|| LazyLock::force(&STANDARD));
}

pub(crate) static STANDARD: LazyLock<Standard> = LazyLock::new(|| {
    let mut builder = Builder::default();
    for declare in [
        java::declare,
        vecmath::declare,
        graph::declare,
        turtle::declare,
        light::declare,
        groimp::declare,
        rates::declare,
        ecosystem::declare,
        data::declare,
    ] {
        declare(&mut builder);
    }
    builder.files.append(&mut builder.partial_files);
    Standard {
        declarations: Library::new(builder.files, USED_BY_NATIVES),
        natives: builder.natives,
    }
});
