//! The nodes that are outside their graph but still spawned.

use bevy_ecs::prelude::*;

use crate::{
    dynamic::GraphMut,
    node::{Detached, Flag},
};

/// Despawns the loose nodes that are not `held`, and hides the others from Bevy's queries.
/// Without `held`, all are kept.
pub(crate) fn settle(graph: &mut GraphMut, held: Option<&dyn Fn(Entity) -> bool>) {
    let Some(state) = graph.state_mut() else { return };
    // Those that are hidden already need another look only if some may go.
    let from = if held.is_some() { 0 } else { state.hidden };
    if from == state.loose.len() {
        return;
    }
    let (mut doomed, mut kept) = (state.loose.split_off(from), Vec::new());
    let store = graph.store.read();
    doomed.retain(|&entity| {
        let is_loose = store.node(entity).is_some_and(|it| !it.is_live());
        let is_kept = is_loose && held.is_none_or(|held| held(entity));
        kept.extend(is_kept.then_some(entity));
        is_loose && !is_kept
    });
    let hidden = kept.clone();
    kept.sort_unstable();
    kept.dedup();
    if let Some(state) = graph.state_mut() {
        state.loose.append(&mut kept);
        state.hidden = state.loose.len();
    }
    graph.later(move |world| {
        for node in hidden {
            _ = world.get_entity_mut(node).map(|mut it| _ = it.insert_if_new(Detached));
        }
        doomed.into_iter().for_each(|node| _ = world.get_entity_mut(node).map(|it| it.despawn()));
    });
}

/// Shows the loose nodes that have come back to Bevy's queries again.
pub(super) fn reattach(graph: &mut GraphMut, arrived: &[Entity]) {
    let view = graph.view();
    if view.graph().is_none_or(|state| !state.held_by_model) {
        return;
    }
    let is_back = |&entity: &Entity| {
        let node = view.store.node(entity).filter(|it| it.is_live() && it.has(Flag::Loose));
        node.inspect(|it| it.set(Flag::Loose, false)).is_some()
    };
    let returned: Vec<Entity> = arrived.iter().copied().filter(is_back).collect();
    if !returned.is_empty() {
        graph.later(move |world| {
            for node in returned {
                _ = world.get_entity_mut(node).map(|mut it| _ = it.remove::<Detached>());
            }
        });
    }
}
