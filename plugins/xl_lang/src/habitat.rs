//! What plants know of the world around them: the ground, the weather and each other.

use std::{
    collections::BTreeMap,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use bevy_ecs::{lifecycle::HookContext, prelude::*, world::DeferredWorld};
use bevy_math::DVec2;
use rstar::{RTree, primitives::GeomWithData};
use xl_compiler::diagnostic::nearest;
use xl_turtle::Terrain;

use crate::Script;

/// The surroundings of all [`Resident`]s. A scenario keeps it, and XL's `Ecosystem` functions use it.
///
/// Rules in Rust can do the same. Places are in model space: x is east and y is north.
#[derive(Resource, Default)]
pub struct Habitat {
    /// The step that is running or about to. The first is 1.
    pub step: u64,
    /// Values such as the temperature, as they are in that step.
    pub environment: BTreeMap<String, f64>,
    /// The ground. Without it the ground is level and has no end.
    pub terrain: Option<Terrain>,
    /// The values of the environment that may be misspelt, each with whether a model has read it.
    #[doc(hidden)] // For `xl_scenario`.
    pub doubted: Vec<(String, AtomicBool)>,
    species: Vec<Species>,
    residents: BTreeMap<u64, Entity>,
    requests: Vec<Request>,
}

struct Species {
    name: Arc<str>,
    script: Script,
    places: RTree<GeomWithData<[f64; 2], (u64, Entity)>>,
}

/// Makes a plant or animal one of the [`Habitat`]. To move it, insert another.
#[derive(Component, Clone, Debug, PartialEq)]
#[component(immutable, on_insert = move_in, on_discard = move_out)]
#[non_exhaustive]
pub struct Resident {
    /// Its number, which counts up in the order of birth and is the same in every run.
    pub id: u64,
    /// The name of its model in the scenario.
    pub species: Arc<str>,
    /// Where it stands.
    pub place: DVec2,
    /// Where its own x axis points, in degrees from east towards north.
    pub heading: f64,
    /// How many steps had been made when it was sown.
    pub born: u64,
}

impl Resident {
    /// One that faces east, and was there from the start.
    pub fn new(id: u64, species: impl Into<Arc<str>>, place: DVec2) -> Self {
        Self { id, species: species.into(), place, heading: 0.0, born: 0 }
    }
}

/// A [`Resident`] near some place.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Neighbour {
    /// The root of its graph.
    pub root: Entity,
    /// Its number.
    pub id: u64,
    /// Where it stands.
    pub place: DVec2,
    /// How far away that is, seen from above.
    pub distance: f64,
}

/// A change to the population. It is made once all plants have finished their step, in the order of asking.
#[derive(Clone, Debug, PartialEq)]
#[expect(missing_docs, reason = "each variant explains its fields")]
#[non_exhaustive]
pub enum Request {
    /// A new instance of a species, with other values for some parameters. Off the terrain it is lost.
    Sow { species: Arc<str>, place: DVec2, values: Vec<(String, String)> },
    /// The end of the resident with this root.
    Remove(Entity),
    /// Another place, or the nearest on the terrain, and another heading.
    Move { root: Entity, place: DVec2, heading: Option<f64> },
    /// A call of one of its methods.
    Call { root: Entity, method: String },
}

impl Habitat {
    /// Makes a species known, or gives it another script.
    #[doc(hidden)] // For `xl_scenario`.
    pub fn add_species(&mut self, name: &str, script: &Script) {
        match self.species.iter_mut().find(|it| *it.name == *name) {
            Some(known) => known.script = script.clone(),
            None => self.species.push(Species {
                name: name.into(),
                script: script.clone(),
                places: RTree::new(),
            }),
        }
    }

    /// The height of the ground.
    pub fn height(&self, place: DVec2) -> f64 {
        self.terrain.as_ref().map_or(0.0, |it| it.height(place))
    }

    /// The roots of all residents, oldest first.
    pub fn residents(&self) -> impl ExactSizeIterator<Item = Entity> + use<'_> {
        self.residents.values().copied()
    }

    /// The root of the resident with this number, while it lives.
    pub fn resident(&self, id: u64) -> Option<Entity> {
        self.residents.get(&id).copied()
    }

    /// How many residents a species has.
    pub fn population(&self, species: &str) -> usize {
        self.find(species).map_or(0, |it| it.places.size())
    }

    /// Those within a radius, of one species or of any, nearest first.
    pub fn neighbours(&self, species: Option<&str>, place: DVec2, radius: f64) -> Vec<Neighbour> {
        let is_sound = place.is_finite() && radius >= 0.0;
        let chosen = self
            .species
            .iter()
            .filter(|it| is_sound && species.is_none_or(|name| *it.name == *name));
        let near =
            chosen.flat_map(|it| it.places.locate_within_distance(place.into(), radius * radius));
        let describe = |found: &GeomWithData<[f64; 2], (u64, Entity)>| {
            let theirs = DVec2::from(*found.geom());
            Neighbour {
                id: found.data.0,
                root: found.data.1,
                place: theirs,
                distance: theirs.distance(place),
            }
        };
        let mut near: Vec<_> = near.map(describe).collect();
        near.sort_unstable_by(|a, b| a.distance.total_cmp(&b.distance).then(a.id.cmp(&b.id)));
        near
    }

    /// Asks for a change. Returns false if so many are waiting that something must have run away.
    pub fn request(&mut self, request: Request) -> bool {
        const MOST: usize = 5_000_000;
        let has_room = self.requests.len() < MOST;
        self.requests.extend(has_room.then_some(request));
        has_room
    }

    pub(crate) fn take_all(&mut self, requests: &mut Vec<Request>) {
        self.requests.append(requests);
    }

    /// Hands over the changes that were asked for, to whoever makes them.
    #[doc(hidden)] // For `xl_scenario`.
    pub fn take_requests(&mut self) -> Vec<Request> {
        core::mem::take(&mut self.requests)
    }

    fn find(&self, name: &str) -> Option<&Species> {
        self.species.iter().find(|it| *it.name == *name)
    }

    /// The script of a species, or what to tell a model that has the name wrong.
    pub(crate) fn script(&self, name: &str) -> Result<&Script, String> {
        let names = self.species.iter().map(|it| &*it.name);
        self.find(name).map(|it| &it.script).ok_or_else(|| lacking("model", name, names))
    }

    pub(crate) fn read(&self, name: &str) -> Option<f64> {
        self.doubted.iter().filter(|it| it.0 == name).for_each(|it| it.1.store(true, Relaxed));
        self.environment.get(name).copied()
    }

    pub(crate) fn value(&self, name: &str) -> Result<f64, String> {
        let names = self.environment.keys().map(String::as_str);
        self.read(name).ok_or_else(|| lacking("environment value", name, names))
    }
}

fn lacking<'a>(what: &str, name: &str, known: impl Iterator<Item = &'a str> + Clone) -> String {
    let advice = match (nearest(name, known.clone()), known.collect::<Vec<_>>()) {
        (Some(similar), _) => format!("did you mean `{similar}`?"),
        (None, all) if all.is_empty() => "it has none at all".into(),
        (None, all) => format!("it has {}", all.join(", ")),
    };
    format!("the scenario has no {what} `{name}`; {advice}")
}

fn move_in(mut world: DeferredWorld, HookContext { entity, .. }: HookContext) {
    let Some(resident) = world.get::<Resident>(entity).cloned() else { return };
    let Some(mut habitat) = world.get_resource_mut::<Habitat>() else { return };
    habitat.residents.insert(resident.id, entity);
    if let Some(species) = habitat
        .species
        .iter_mut()
        .find(|it| it.name == resident.species && resident.place.is_finite())
    {
        species.places.insert(GeomWithData::new(resident.place.into(), (resident.id, entity)));
    }
}

fn move_out(mut world: DeferredWorld, HookContext { entity, .. }: HookContext) {
    let Some(resident) = world.get::<Resident>(entity).cloned() else { return };
    let Some(mut habitat) = world.get_resource_mut::<Habitat>() else { return };
    habitat.residents.remove(&resident.id);
    if let Some(species) = habitat.species.iter_mut().find(|it| it.name == resident.species) {
        species.places.remove(&GeomWithData::new(resident.place.into(), (resident.id, entity)));
    }
}
