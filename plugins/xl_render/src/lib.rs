//! Meshes and materials for growing plants on screen.
//!
//! With the [`PlantRenderPlugin`], each [`Graph`], [`Figure`] and [`Terrain`] gets child entities with
//! meshes. Organs are merged, and their colours go into the vertices, so a tree usually takes one draw call
//! for its wood and one for its leaves.
//!
//! | To | Use |
//! |---|---|
//! | change how one plant moves, or its levels of detail | [`Appearance`] |
//! | make plants sway | [`Wind`] |
//! | show a property as colour | [`ColorBy`] |
//! | hang the game's own mesh or scene on nodes | [`Prop`], [`Props`] |
//! | find the node under the pointer | Bevy's `Pointer` events, or [`NodePicker`] |
//! | keep the meshes and drop the graph | [`Bake`] |

mod appearance;
mod detail;
mod drawing;
mod ground;
mod job;
mod material;
mod meshing;
mod picking;
mod props;
mod sketch;
mod survey;

pub use appearance::{Appearance, Bake, ColorBy, Wind};
use bevy::{
    asset::AssetEventSystems,
    camera::visibility::VisibilitySystems,
    ecs::schedule::{ScheduleLabel, SingleThreadedExecutor},
    prelude::*,
};
pub use drawing::{Drawing, PlantMesh};
pub use material::{PlantMaterial, texture_from_image};
pub use picking::{NodeHit, NodePicker};
pub use props::{Prop, Props};
pub use survey::DrawingBudget;
use xl_graph::Graph;
use xl_turtle::{Figure, GeometrySet, GeometryWanted, Terrain};

/// What a game needs to show its plants.
pub mod prelude {
    pub use crate::{Appearance, Bake, ColorBy, NodePicker, PlantRenderPlugin, Prop, Props, Wind};
}

/// Gives plants their meshes. Add it after Bevy's `DefaultPlugins`; in an app without meshes it does nothing.
#[derive(Clone, Copy, Debug, Default)]
pub struct PlantRenderPlugin;

/// Its systems are brief, and waking a thread for each would take longer than they do.
#[derive(ScheduleLabel, Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Draw;

impl Plugin for PlantRenderPlugin {
    fn build(&self, app: &mut App) {
        if !app.world().contains_resource::<Assets<Mesh>>() {
            return;
        }
        app.init_resource::<Wind>()
            .init_resource::<Props>()
            .init_resource::<DrawingBudget>()
            .init_resource::<drawing::Underway>()
            .init_resource::<GeometryWanted>()
            .register_required_components::<Graph, Drawing>()
            .register_required_components::<Figure, Drawing>()
            .register_required_components::<Terrain, Visibility>()
            .add_plugins((material::plugin, picking::plugin))
            .add_observer(drawing::forget_with_graph);
        let systems = (
            drawing::install_meshes.run_if(|it: Res<drawing::Underway>| !it.0.is_empty()),
            detail::choose_detail,
            drawing::blend_steps,
            props::glide,
            ground::draw_terrain,
        );
        // Last, so that meshing does not compete with the frame's other systems for a core.
        app.add_systems(Last, survey::survey)
            .add_systems(Draw, systems.chain())
            .edit_schedule(Draw, |it| _ = it.set_executor(SingleThreadedExecutor::new()));
        let draw = (|world: &mut World| world.run_schedule(Draw)).in_set(GeometrySet::Draw);
        app.add_systems(
            PostUpdate,
            draw.before(TransformSystems::Propagate)
                .before(AssetEventSystems)
                .before(VisibilitySystems::VisibilityPropagate),
        );
    }

    fn finish(&self, app: &mut App) {
        if app.world().contains_resource::<Assets<Mesh>>()
            && !app.world().contains_resource::<DrawingBudget>()
        {
            error!(
                "no plant will be drawn, because `XlPlugins` came before `DefaultPlugins`; add them the other way round"
            );
        }
    }
}
