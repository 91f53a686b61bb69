//! Gives each node its [`Illumination`].

use bevy_ecs::prelude::*;
use rayon::prelude::*;

use crate::{Illumination, LightThreads, Radiation};

/// Fewer nodes are not worth another thread.
const LEAST_NODES: usize = 512;

pub(super) fn publish(world: &mut World, radiation: &Radiation) {
    let (threads, mut query) =
        (LightThreads::of(world), world.query::<(Entity, &mut Illumination)>());
    let mut lit: Vec<_> = query.iter_mut(world).collect();
    let update = |(node, light): &mut (Entity, Mut<Illumination>)| {
        let at = radiation.find(*node).ok_or(*node)?;
        **light = radiation.reading(at).1;
        Ok(at)
    };
    let found: Vec<Result<usize, Entity>> = match lit.len() < 2 * LEAST_NODES {
        true => lit.iter_mut().map(update).collect(),
        false => {
            threads.install(|| lit.par_iter_mut().with_min_len(LEAST_NODES).map(update).collect())
        }
    };
    let mut is_new = vec![true; radiation.len()];
    for reading in found {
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
