//! Plants that grow from an asset, and anew when its file is saved.

use std::{collections::BTreeMap, io, time::Instant};

use bevy_app::{App, Update};
use bevy_asset::{
    Asset, AssetApp, AssetEvent, AssetId, AssetLoader, AssetServer, Assets, Handle, LoadContext,
    io::Reader,
};
use bevy_ecs::{
    prelude::*,
    schedule::{ScheduleLabel, SingleThreadedExecutor},
    system::SystemState,
};
use bevy_platform::collections::HashMap;
use bevy_reflect::TypePath;
use xl_compiler::source::decode;
use xl_graph::{Graph, GrowthClock, GrowthTick};

use crate::{LoadError, Model, ModelFailed, ModelMut, Script, model::oldest_first};

/// The text of a `.rgg` file.
#[derive(Asset, TypePath, Clone, Debug)]
#[non_exhaustive]
pub struct ModelSource {
    /// What messages call it.
    pub name: String,
    /// The XL.
    pub text: String,
}

impl ModelSource {
    /// A source that comes from no file.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self { name: name.into(), text: text.into() }
    }
}

/// Grows a model on this entity once it has loaded, and anew whenever it changes.
///
/// [`Seed`], [`StartAge`] and [`Parameters`] go with it. The entity gets a [`Model`] to run.
#[derive(Component, Clone, Debug)]
#[require(Graph, Seed, StartAge, Parameters)]
pub struct Plant(pub Handle<ModelSource>);

/// Where the random numbers of a [`Plant`] start, as with `xl run --seed`. A change regrows it.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Seed(pub i64);

/// How many steps a [`Plant`] makes before it is first shown. A change regrows it.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct StartAge(pub u64);

/// Values for the fields and constants of a [`Plant`]. A change takes effect from its next step on.
#[derive(Component, Clone, Debug, Default, PartialEq, Eq)]
pub struct Parameters(BTreeMap<String, String>);

impl Parameters {
    /// These parameters with one more.
    pub fn with(mut self, name: &str, value: impl ToString) -> Self {
        self.set(name, value);
        self
    }

    /// Gives a parameter a value: a number, a boolean or a text.
    pub fn set(&mut self, name: &str, value: impl ToString) {
        self.0.insert(name.into(), value.to_string());
    }
}

/// Triggered when a model's file has errors. The plants that have grown from it stay as they are.
#[derive(Event, Debug)]
#[non_exhaustive]
pub struct ModelRejected {
    /// The asset.
    pub source: AssetId<ModelSource>,
    /// The errors, with their lines.
    pub error: LoadError,
}

/// The last script of each source that had no errors.
#[derive(Resource, Default)]
struct Scripts(HashMap<AssetId<ModelSource>, Option<Script>>);

/// On a plant that waits for its script.
#[derive(Component)]
struct Unsown;

/// Where the assets are on the disk, for the data files that a model reads while it runs.
#[derive(Resource)]
struct AssetFolder(std::path::PathBuf);

fn asset_base() -> std::path::PathBuf {
    #[cfg(not(target_arch = "wasm32"))]
    return bevy_asset::io::file::FileAssetReader::get_base_path();
    #[cfg(target_arch = "wasm32")]
    Default::default()
}

/// In most frames it has nothing to do, and should wake no thread.
#[derive(ScheduleLabel, Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Tend;

pub(crate) fn plugin(app: &mut App) {
    if app.world().contains_resource::<AssetServer>() {
        let systems = (recompile_changed, follow_settings, sow, start).chain();
        let folder = app
            .get_added_plugins::<bevy_asset::AssetPlugin>()
            .first()
            .map(|it| it.file_path.clone());
        app.insert_resource(AssetFolder(asset_base().join(folder.unwrap_or_default())));
        app.init_asset::<ModelSource>()
            .register_asset_loader(Loader)
            .init_resource::<Scripts>()
            .add_systems(Tend, systems)
            .edit_schedule(Tend, |it| _ = it.set_executor(SingleThreadedExecutor::new()))
            .add_systems(Update, |world: &mut World| world.run_schedule(Tend));
        app.add_observer(|removed: On<Remove, Graph>, mut commands: Commands| {
            _ = commands.entity(removed.entity).try_remove::<(Plant, Unsown)>()
        });
    }
}

#[derive(TypePath)]
struct Loader;

impl AssetLoader for Loader {
    type Asset = ModelSource;
    type Settings = ();
    type Error = io::Error;

    async fn load(
        &self,
        reader: &mut dyn Reader,
        (): &(),
        context: &mut LoadContext<'_>,
    ) -> io::Result<ModelSource> {
        let mut bytes = Vec::new();
        reader.read_to_end(&mut bytes).await?;
        Ok(ModelSource::new(context.path().to_string(), decode(&bytes)))
    }

    fn extensions(&self) -> &[&str] {
        &["rgg"]
    }
}

/// Returns whether the source has no errors.
fn compile(world: &mut World, id: AssetId<ModelSource>) -> bool {
    let Some(source) = world.resource::<Assets<ModelSource>>().get(id).cloned() else {
        return false;
    };
    let compiled = Script::from_source(world, &source.name, &source.text);
    let known = world.resource_mut::<Scripts>().into_inner().0.entry(id).or_default();
    match compiled {
        Ok(script) => {
            script.warnings().messages().iter().for_each(|warning| log::warn!("{warning}"));
            *known = Some(script);
            true
        }
        Err(error) => {
            log::error!("`{}` has errors\n{error}", source.name);
            world.trigger(ModelRejected { source: id, error });
            false
        }
    }
}

fn recompile_changed(
    world: &mut World,
    events: &mut SystemState<MessageReader<AssetEvent<ModelSource>>>,
    plants: &mut QueryState<(Entity, &Plant)>,
) {
    let mut events: Vec<_> =
        events.get_mut(world).map(|mut it| it.read().copied().collect()).unwrap_or_default();
    events.dedup();
    for event in events {
        match event {
            AssetEvent::Modified { id }
                if world.resource::<Scripts>().0.contains_key(&id) && compile(world, id) =>
            {
                let roots: Vec<_> = plants
                    .iter(world)
                    .filter(|it| it.1.0.id() == id)
                    .map(|it| (it.0, Unsown))
                    .collect();
                world.insert_batch(roots);
            }
            AssetEvent::Removed { id } => _ = world.resource_mut::<Scripts>().0.remove(&id),
            _ => {}
        }
    }
}

fn follow_settings(
    replanted: Query<Entity, (With<Plant>, Or<(Changed<Plant>, Changed<Seed>, Changed<StartAge>)>)>,
    mut tuned: Query<(&mut Model, &Parameters), (With<Plant>, Changed<Parameters>)>,
    mut commands: Commands,
) {
    replanted.iter().for_each(|root| _ = commands.entity(root).try_insert(Unsown));
    tuned.iter_mut().for_each(|(mut model, parameters)| parameters.give_to(&mut model));
}

impl Parameters {
    fn give_to(&self, model: &mut Model) {
        for error in self.0.iter().filter_map(|(name, value)| model.set(name, value).err()) {
            log::error!("{error}");
        }
    }
}

fn sow(world: &mut World, unsown: &mut QueryState<(Entity, &Plant, &Graph), With<Unsown>>) {
    let mut waiting: Vec<_> = unsown
        .iter(world)
        .map(|(root, plant, graph)| (graph.serial(), root, plant.0.id(), graph.node_limit))
        .collect();
    waiting.sort_unstable_by_key(|it| it.0);
    for (_, root, source, node_limit) in waiting {
        if !world.resource::<Scripts>().0.contains_key(&source) {
            compile(world, source);
        }
        let Some(script) = world.resource::<Scripts>().0.get(&source).cloned().flatten() else {
            continue;
        };
        let name = world.resource::<Assets<ModelSource>>().get(source).map_or("", |it| &it.name);
        let folder = world
            .resource::<AssetFolder>()
            .0
            .join(std::path::Path::new(name).parent().unwrap_or("".as_ref()));
        let Ok(mut root) = world.get_entity_mut(root) else { continue };
        let (seed, age) =
            (root.get().map_or(0, |it: &Seed| it.0), root.get().map_or(0, |it: &StartAge| it.0));
        let (mut model, mut graph) = (
            Model::new(&script).with_seed(seed).with_age(age).with_folder(folder),
            Graph::seeded(seed),
        );
        root.get::<Parameters>().into_iter().for_each(|it| it.give_to(&mut model));
        // The old plant shows until the new one has started.
        (graph.node_limit, graph.is_unfinished) = (node_limit, true);
        root.remove::<Unsown>().insert((graph, model));
    }
}

/// A plant appears even while the clock is paused, or while it is dormant.
fn start(
    world: &mut World,
    plants: &mut QueryState<(Entity, Ref<Model>, &Graph), With<Plant>>,
    mut may_wait: Local<bool>,
) {
    if world.resource::<GrowthTick>().is_postponed() {
        *may_wait = true;
        return;
    }
    let deadline = Instant::now().checked_add(world.resource::<GrowthClock>().budget);
    let starting = plants.iter(world).filter(|(_, model, _)| {
        (*may_wait || model.is_changed())
            && model.failure().is_none()
            && (!model.has_started() || model.is_busy())
    });
    let starting = oldest_first(starting);
    *may_wait = !starting.is_empty();
    for root in starting {
        if let Some(Err(error)) = ModelMut::new(world, root)
            .map(|mut it| it.begin_start().and_then(|()| it.resume_until(deadline)))
        {
            ModelFailed::report(world, root, error);
        }
        if deadline.is_some_and(|it| Instant::now() >= it) {
            break;
        }
    }
}
