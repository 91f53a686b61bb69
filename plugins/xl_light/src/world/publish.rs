//! Gives each node its [`Illumination`].

use bevy_ecs::prelude::*;

use crate::{Illumination, LightThreads, Radiation};

/// How many nodes a thread takes at once.
const CHUNK: usize = 256;

pub(super) fn publish(world: &mut World, radiation: &Radiation) {
    let (threads, mut query) =
        (LightThreads::of(world), world.query::<(Entity, &mut Illumination)>());
    let mut lit: Vec<_> = query.iter_mut(world).collect();
    let update = |(node, light): &mut (Entity, Mut<Illumination>)| -> Result<usize, Entity> {
        let at = radiation.find(*node).ok_or(*node)?;
        **light = radiation.reading(at).1;
        Ok(at)
    };
    let update_all = |chunk: &mut [(Entity, Mut<Illumination>)]| {
        chunk.iter_mut().map(update).collect::<Vec<_>>()
    };
    let found = threads.crew().map(lit.chunks_mut(CHUNK), update_all);
    let mut is_new = vec![true; radiation.len()];
    for reading in found.concat() {
        match reading {
            Ok(at) => is_new[at] = false,
            Err(shapeless) => {
                _ = world.get_entity_mut(shapeless).map(|mut it| _ = it.remove::<Illumination>())
            }
        }
    }
    for (node, light) in (0..is_new.len()).filter(|&at| is_new[at]).map(|at| radiation.reading(at))
    {
        // A game may have despawned it while the rays were spread over frames.
        _ = world.get_entity_mut(node).map(|mut it| _ = it.insert(light));
    }
}
