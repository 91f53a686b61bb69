//! Ray tracing of turtle geometry on the CPU.
//!
//! A [`RayScene`] answers what a ray hits in a [`Scene`](xl_turtle::Scene). A [`Picture`] uses one
//! to draw the scene, framed and lit automatically:
//!
//! ```
//! # use bevy_ecs::entity::Entity;
//! # use bevy_math::DAffine3;
//! use xl_light::Picture;
//! use xl_turtle::{Scene, Shape, Surface};
//!
//! let mut scene = Scene::default();
//! let red = Surface::rgb(0.8, 0.1, 0.1);
//! scene.add(Entity::PLACEHOLDER, Shape::Sphere { radius: 1.0 }, DAffine3::IDENTITY, &red);
//!
//! let image = Picture::new(64, 48).render(&scene);
//! let [r, g, _] = image.pixel(32, 24);
//! assert!(r > 2 * g);
//! ```

mod picture;
mod rays;

pub use picture::{Image, Picture};
pub use rays::{Hit, RayScene, RaySpace};
