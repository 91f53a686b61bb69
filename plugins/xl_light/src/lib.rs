//! Light for growing plants: a Monte Carlo radiation model, and path-traced pictures.
//!
//! Give a world a [`WorldLight`] and a source, and each node with a shape gets an [`Illumination`]
//! in every tick, for the rules of the next:
//!
//! ```
//! use bevy_app::App;
//! use xl_graph::prelude::*;
//! use xl_light::prelude::*;
//! use xl_turtle::prelude::*;
//!
//! let mut app = App::new();
//! app.add_plugins((GraphPlugin, TurtlePlugin, LightPlugin)).init_resource::<WorldLight>();
//! let world = app.world_mut();
//! world.spawn(Lamp::new(Emitter::OvercastSky, 100.0));
//! let leaf = node((Parallelogram::new(0.2, 0.1), Surface::rgb(0.1, 0.4, 0.1)));
//! world.spawn(Graph::default()).sow((RL(90.0), leaf));
//!
//! world.run_schedule(Growth);
//! // Two watts fall on the leaf, and it reflects a fifth of them.
//! let light = world.query::<&Illumination>().single(world)?;
//! assert!((light.absorbed.total() - 1.6).abs() < 0.01);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | light all plants of a world | [`WorldLight`], with [`Sun`], [`Lamp`] and [`Obstacle`] |
//! | trace one [`Scene`](xl_turtle::Scene), without a world | [`RadiationModel`] |
//! | say what a surface does to light | [`Optics`] and [`Texture`] on a [`Surface`](xl_turtle::Surface) |
//! | measure without casting shade | [`Sensor`] |
//! | draw a scene | [`Picture`] |
//!
//! Powers are in watts if lengths are in metres. No result depends on the number of threads.

mod picture;
mod radiation;
mod random;
mod rays;
mod sun;
mod threads;
mod world;

pub use picture::{Image, Picture, Viewpoint};
pub use radiation::{
    Balance, Illumination, LightSettings, Plot, Problem, Radiation, RadiationModel, Warning,
};
pub use sun::Sun;
pub use threads::LightThreads;
#[cfg(feature = "mesh")]
pub use world::MeshObstacle;
pub use world::{LightPlugin, Obstacle, WorldLight, trace_light};
pub use xl_turtle::{Emitter, Lamp, Layer, Optics, Sensor, Spectrum, Texture};

// Not promised: only for the other crates of `bevy_xl`.
#[doc(hidden)]
pub use {
    radiation::{RadiationImage, WarningLog},
    world::scene_around,
};

/// What a game needs to light its plants.
pub mod prelude {
    #[cfg(feature = "mesh")]
    pub use crate::MeshObstacle;
    pub use crate::{
        Emitter, Illumination, Lamp, LightPlugin, LightSettings, Obstacle, Optics, Sensor, Sun,
        WorldLight,
    };
}
