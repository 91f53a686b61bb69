//! The language XL at run time: loader, virtual machine and standard library.
//!
//! A [`Script`] is compiled once. Each [`Model`] of it grows one graph, through the same matcher and
//! derivation as rules written in Rust.
//!
//! ```
//! use bevy_app::App;
//! use xl_graph::prelude::*;
//! use xl_lang::{LangPlugin, Model, Script};
//! use xl_turtle::TurtlePlugin;
//!
//! let mut app = App::new();
//! app.add_plugins((GraphPlugin, TurtlePlugin, LangPlugin));
//!
//! let source = "
//!     const float ANGLE = 30;
//!     module Bud;
//!     protected void init() [ Axiom ==> Bud; ]
//!     public void run() [ Bud ==> F(1) [ RU(ANGLE) Bud ] Bud; ]
//! ";
//! let script = Script::from_source(app.world_mut(), "shrub.rgg", source)?;
//! let model = Model::new(&script).with_value("ANGLE", 45)?;
//! let plant = app.world_mut().spawn((model, Graph::seeded(7))).id();
//!
//! for _ in 0..3 {
//!     app.world_mut().run_schedule(Growth);
//! }
//! // Seven shoots, seven turns and eight buds.
//! assert_eq!(app.world().get::<Graph>(plant).unwrap().node_count(), 22);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod dataset;
pub mod editing;
mod error;
mod habitat;
mod library;
mod link;
mod machine;
mod model;
mod names;
#[cfg(feature = "asset")]
mod plant;
mod project;
mod script;
mod snippet;
#[cfg(test)]
mod tests;

pub use dataset::{Cell, Chart, Dataset};
pub use error::{LoadError, Message, Position, Report, RunError, SetError};
pub use habitat::{Habitat, Neighbour, Request, Resident};
pub use library::{FileAccess, prepare_library};
pub use machine::Cost;
pub use model::{
    LangPlugin, Limits, Model, ModelCommands, ModelFailed, ModelMut, Parameter, Value,
};
#[cfg(feature = "asset")]
pub use plant::{ModelRejected, ModelSource, Parameters, Plant, Seed, StartAge};
pub use script::Script;

// Not promised: only for the other crates of `bevy_xl`.
#[doc(hidden)]
pub use {model::ModelImage, project::read_sources, snippet::Snippet};
