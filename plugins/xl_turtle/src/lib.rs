//! Turtle geometry for growing graphs: frames, shapes, materials and triangles.
//!
//! A turtle starts at a graph's root, heading along +z, and follows successor and branch edges.
//! Each node may turn it, move it, or draw. The commands and [`shapes`] are ordinary components:
//!
//! ```
//! use bevy_app::App;
//! use bevy_math::DVec3;
//! use xl_graph::{GraphView, prelude::*};
//! use xl_turtle::{Scene, Walk, prelude::*};
//!
//! let mut app = App::new();
//! app.add_plugins((GraphPlugin, TurtlePlugin));
//!
//! let berry = node((shapes::Sphere::new(0.2), Surface::rgb(0.8, 0.1, 0.1)));
//! let root = app.world_mut().spawn_empty().sow((F::new(2.0), RU(90.0), F::new(1.0), berry)).id();
//!
//! let graph = GraphView::new(app.world(), root).unwrap();
//! let tip = Walk::new(graph).last().unwrap();
//! assert!(tip.frame.translation.abs_diff_eq(DVec3::new(1.0, 0.0, 2.0), 1e-12));
//! assert_eq!(Scene::new(graph).shapes().len(), 3);
//! ```
//!
//! | To | Use |
//! |---|---|
//! | ask where some nodes are | [`Frames`] in a system, [`FrameCache`] with a whole world |
//! | visit every node once | [`Walk`] |
//! | draw, light or export | [`Scene`], then [`Triangles`] |
//! | follow a graph as it changes | [`Watcher`] |
//! | give one node many shapes | [`Parts`] |
//!
//! Model space is z-up, as in XL; [`TO_Y_UP`] leads to Bevy's. Frames are `f64`.
//!
//! # Which nodes are drawn
//!
//! A node is drawn if successor and branch edges lead to it from the root. With several such
//! parents it is drawn once, in the frame of its oldest edge from a drawn node. Where those edges
//! would lead round in a circle and never to the root, it takes the parent nearest to the root.

mod action;
mod bookmark;
mod cache;
mod commands;
mod fixtures;
mod frames;
mod geometry;
mod grid;
mod optics;
mod palette;
mod part;
mod pen;
mod pieces;
mod plugin;
mod reader;
mod routes;
mod saved;
mod scene;
mod shape;
pub mod shapes;
mod source;
mod space;
mod state;
mod surface;
mod terrain;
#[cfg(test)]
mod tests;
mod texture;
mod triangles;
mod tropism;
mod turtle;
mod walk;
mod watcher;

pub use cache::FrameCache;
pub use commands::*;
pub use fixtures::{Emitter, Lamp, Layer, Sensor};
pub use frames::Frames;
pub use geometry::{Figure, GeometrySet, GeometryWanted};
pub use grid::Grid;
pub use optics::{Optics, Spectrum};
pub use palette::false_color;
pub use part::{Part, Parts};
pub use plugin::TurtlePlugin;
pub use scene::{Mounted, Placed, Scene};
pub use shape::Shape;
pub use space::{Bounds, TO_Y_UP};
pub use state::TurtleState;
pub use surface::{EGA, Finish, Surface};
pub use terrain::Terrain;
pub use texture::Texture;
pub use triangles::{Detail, Triangles};
pub use walk::{Visit, Walk};
pub use watcher::{Update, Watcher};

// Not promised: only for the other crates of `bevy_xl`.
#[doc(hidden)]
pub use {reader::PartReader, surface::FinishKey};

/// The commands, and the shapes whose names Bevy's prelude leaves free.
pub mod prelude {
    pub use crate::commands::*;
    pub use crate::shapes::{self, Block, Frustum, MeshNode, Parallelogram, Plane};
    pub use crate::{Finish, Frames, Parts, Surface, Terrain, TurtlePlugin};
}
