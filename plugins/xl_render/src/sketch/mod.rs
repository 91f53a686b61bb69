//! The pieces of one plant as they were last seen, in chunks that are meshed one by one.

mod form;

use std::{
    collections::VecDeque,
    sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard},
};

use bevy::{
    ecs::entity::EntityHashMap,
    math::bounding::{Aabb3d, BoundingVolume},
    platform::collections::HashMap,
    prelude::*,
};
pub(crate) use form::{Kind, Pose, Ring, single};
use smallvec::SmallVec;
use xl_turtle::{Placed, Scene, Surface, TO_Y_UP, Update};

/// Few enough to mesh in some milliseconds, and enough for most plants to have just one chunk.
const CHUNK: usize = 4096;

#[derive(Debug)]
pub(crate) struct Piece {
    pub node: Entity,
    pub kind: Kind,
    pub pose: Pose,
    /// Where it was when it was last meshed, if that was elsewhere.
    pub earlier: Option<Pose>,
    pub surface: Surface,
    /// A false colour, in sRGB.
    pub tint: Option<[f32; 3]>,
    pub bounds: Aabb3d,
    /// How many tubes go on from its top.
    pub sequels: u32,
    /// The slot and serial of the tube that it goes on from.
    pub goes_on_from: Option<(usize, u64)>,
    /// A piece that takes the place of another inherits its name, and so counts as that piece grown.
    pub name: u64,
    borne_by: u64,
    serial: u64,
}

#[derive(Default)]
pub(crate) struct Chunk {
    pub pieces: Vec<Option<Piece>>,
    /// Whether its mesh is out of date.
    pub is_stale: bool,
}

impl Chunk {
    /// From now on it counts as meshed.
    pub fn settle(&mut self) {
        self.is_stale = false;
        self.pieces.iter_mut().flatten().for_each(|it| it.earlier = None);
    }
}

/// Jobs write it, and picking reads it.
#[derive(Clone, Default)]
pub(crate) struct SharedSketch(Arc<RwLock<Sketch>>);

impl SharedSketch {
    pub fn read(&self) -> RwLockReadGuard<'_, Sketch> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn write(&self) -> RwLockWriteGuard<'_, Sketch> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Default)]
pub(crate) struct Sketch {
    pub chunks: Vec<Chunk>,
    /// Around all that it has had since it was last seen whole.
    pub bounds: Option<Aabb3d>,
    slots: EntityHashMap<SmallVec<[usize; 1]>>,
    vacant: Vec<usize>,
    made: u64,
}

/// The pieces that have just gone, by the stem that bore them and their kind.
type Retired = HashMap<(u64, core::mem::Discriminant<Kind>), VecDeque<Piece>>;

/// The size of a plant with these bounds.
pub(crate) fn diagonal(bounds: Option<Aabb3d>) -> f32 {
    bounds.map_or(0.0, |it| 2.0 * it.half_size().length())
}

impl Sketch {
    pub fn len(&self) -> usize {
        self.chunks.iter().map(|it| it.pieces.len()).sum::<usize>() - self.vacant.len()
    }

    pub fn pieces(&self) -> impl Iterator<Item = &Piece> {
        self.chunks.iter().flat_map(|it| &it.pieces).flatten()
    }

    pub fn size(&self) -> f32 {
        diagonal(self.bounds)
    }

    /// Replaces the pieces of the nodes of an update, or of all nodes, by those that `scene` has for them.
    pub fn update(&mut self, scene: &Scene, update: Option<&Update>, tints: &[[f32; 3]]) {
        let nodes = update.filter(|it| !it.is_whole).map(|it| &it.nodes[..]);
        let mut counts: EntityHashMap<usize> = EntityHashMap::new();
        let ordinal = |placed: &Placed| {
            let count = counts.entry(placed.node).or_default();
            core::mem::replace(count, *count + 1)
        };
        let ordinals: Vec<usize> = scene.shapes().iter().map(ordinal).collect();
        self.bounds.take_if(|_| nodes.is_none());
        let mut retired = self.retire(nodes, &counts);

        let mut slots = Vec::with_capacity(ordinals.len());
        for (placed, ordinal) in scene.shapes().iter().zip(ordinals) {
            let earlier =
                || self.slots.get(&update?.earlier_bearer(slots.len())?)?.first().copied();
            let bearer = placed.bearer.map(|at| slots[at as usize]).or_else(earlier);
            let slot = self.slots.get(&placed.node).and_then(|it| it.get(ordinal).copied());
            let piece = self.describe(
                placed,
                &scene.surfaces()[placed.surface],
                tints.get(slots.len()).copied(),
                bearer,
                slot,
                &mut retired,
            );
            self.bounds = Some(self.bounds.map_or(piece.bounds, |it| it.merge(&piece.bounds)));
            slots.push(self.put(piece, slot));
        }
    }

    fn get(&self, slot: usize) -> Option<&Piece> {
        self.chunks[slot / CHUNK].pieces[slot % CHUNK].as_ref()
    }

    /// Marks its chunk as stale.
    fn edit(&mut self, slot: usize) -> &mut Option<Piece> {
        let chunk = &mut self.chunks[slot / CHUNK];
        chunk.is_stale = true;
        &mut chunk.pieces[slot % CHUNK]
    }

    fn count_sequel(&mut self, of: Option<(usize, u64)>, change: i32) {
        if let Some((slot, _)) =
            of.filter(|&(slot, serial)| self.get(slot).is_some_and(|it| it.serial == serial))
        {
            self.edit(slot)
                .iter_mut()
                .for_each(|it| it.sequels = it.sequels.saturating_add_signed(change));
        }
    }

    fn retire(&mut self, nodes: Option<&[Entity]>, counts: &EntityHashMap<usize>) -> Retired {
        let mut gone = Vec::new();
        for node in nodes.map_or_else(|| self.slots.keys().copied().collect(), <[Entity]>::to_vec) {
            let kept = counts.get(&node).copied().unwrap_or(0);
            if let Some(slots) = self.slots.get_mut(&node).filter(|it| it.len() > kept) {
                gone.extend(slots.drain(kept..));
            }
            if kept == 0 {
                self.slots.remove(&node);
            }
        }
        let mut pieces: Vec<Piece> =
            gone.iter().filter_map(|&slot| self.edit(slot).take()).collect();
        gone.sort_unstable();
        self.vacant.extend(gone.into_iter().rev());
        pieces.sort_unstable_by_key(|it| it.serial);
        let mut retired = Retired::default();
        for piece in pieces {
            self.count_sequel(piece.goes_on_from, -1);
            retired
                .entry((piece.borne_by, core::mem::discriminant(&piece.kind)))
                .or_default()
                .push_back(piece);
        }
        retired
    }

    fn describe(
        &self,
        placed: &Placed,
        surface: &Surface,
        tint: Option<[f32; 3]>,
        bearer: Option<usize>,
        slot: Option<usize>,
        retired: &mut Retired,
    ) -> Piece {
        let stem = bearer.and_then(|it| self.get(it));
        let is_alike = |stem: &&Piece| {
            stem.surface.texture() == surface.texture()
                && matches!(stem.kind, Kind::Tube([_, true]))
        };
        let (kind, pose, is_joined) =
            Pose::of(placed, stem.filter(is_alike).and_then(|it| it.pose.top()));
        let (borne_by, class) = (stem.map_or(0, |it| it.name), core::mem::discriminant(&kind));
        let own = slot.and_then(|it| self.get(it));
        let replaced = retired
            .get_mut(&(borne_by, class))
            .filter(|_| own.is_none())
            .and_then(VecDeque::pop_front);
        let forerunner =
            own.or(replaced.as_ref()).filter(|it| core::mem::discriminant(&it.kind) == class);
        let unborn =
            || pose.unborn(stem.and_then(|it| it.earlier.unwrap_or(it.pose).top()), is_joined);
        let bounds = placed.shape.bounds(&(TO_Y_UP * placed.frame));
        let [min, max] = if bounds.is_empty() {
            [Vec3::ZERO; 2]
        } else {
            [bounds.min.as_vec3(), bounds.max.as_vec3()]
        };
        Piece {
            node: placed.node,
            earlier: Some(forerunner.map_or_else(unborn, |it| it.earlier.unwrap_or(it.pose)))
                .filter(|it| *it != pose),
            surface: surface.clone(),
            bounds: Aabb3d { min: min.into(), max: max.into() },
            sequels: own.map_or(0, |it| it.sequels),
            goes_on_from: bearer
                .zip(stem)
                .filter(|_| is_joined)
                .map(|(slot, stem)| (slot, stem.serial)),
            name: forerunner.map_or(self.made + 1, |it| it.name),
            serial: own.map_or(self.made + 1, |it| it.serial),
            kind,
            pose,
            tint,
            borne_by,
        }
    }

    fn put(&mut self, piece: Piece, slot: Option<usize>) -> usize {
        let slot = slot.unwrap_or_else(|| self.make_room(piece.node));
        let old = self.get(slot);
        let looks_same = old.is_some_and(|old| {
            (old.pose, old.tint, old.goes_on_from) == (piece.pose, piece.tint, piece.goes_on_from)
                && old.kind == piece.kind
                && old.surface == piece.surface
        });
        let before = old.and_then(|it| it.goes_on_from);
        if before != piece.goes_on_from {
            self.count_sequel(before, -1);
            self.count_sequel(piece.goes_on_from, 1);
        }
        if !looks_same {
            *self.edit(slot) = Some(piece);
        }
        slot
    }

    fn make_room(&mut self, node: Entity) -> usize {
        self.made += 1;
        let slot = self.vacant.pop().unwrap_or_else(|| {
            if self.chunks.last().is_none_or(|it| it.pieces.len() == CHUNK) {
                self.chunks.push(Chunk::default());
            }
            let last = self.chunks.len() - 1;
            self.chunks[last].pieces.push(None);
            last * CHUNK + self.chunks[last].pieces.len() - 1
        });
        self.slots.entry(node).or_default().push(slot);
        slot
    }
}
