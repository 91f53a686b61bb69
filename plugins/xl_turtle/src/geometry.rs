//! What models, colliders and the renderer agree on, since none of them knows the others.

use std::sync::Arc;

use bevy_ecs::prelude::*;
use bevy_transform::components::Transform;

use crate::Scene;

/// While a world has this resource, XL models keep their surfaces and parts current, for whoever draws them.
#[derive(Resource, Clone, Copy, Debug, Default)]
pub struct GeometryWanted;

/// The systems of `PostUpdate` that deal with the shapes of graphs, in order.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum GeometrySet {
    /// Models finish their looks.
    Finish,
    /// Colliders follow, and what was shed becomes a [`Figure`].
    Collide,
    /// Finished meshes are put in place. What has changed is read later, in `Last`.
    Draw,
}

/// Shapes that belong to no graph, such as a fallen branch. They are drawn, but cast no shade in the light model.
#[derive(Component, Clone, Debug)]
#[require(Transform)]
pub struct Figure(pub Arc<Scene>);
