//! Tells whether a host could see in which order the graphs of a world change.

use bevy_ecs::{event::EventKey, lifecycle, observer::CachedObservers, prelude::*};

use crate::{Derived, Graph, NodeTypes};

/// Whether a hook or an observer may run when nodes come, go or change their components.
pub fn is_watched(world: &World) -> bool {
    use lifecycle::{ADD, DESPAWN, DISCARD, INSERT, REMOVE};

    let watches_nodes = |it: &CachedObservers| {
        let roots = world.component_id::<Graph>();
        watches_entities(it) || it.component_observers().keys().any(|&it| Some(it) != roots)
    };
    let mut events = [ADD, INSERT, DISCARD, REMOVE, DESPAWN].into_iter();
    events.any(|it| observers(world, it).is_some_and(watches_nodes))
        || is_observed::<Derived>(world)
        || world.get_resource::<NodeTypes>().is_some_and(|it| it.has_hooks)
}

pub(crate) fn is_observed<E: Event>(world: &World) -> bool {
    world.event_key::<E>().and_then(|it| observers(world, it)).is_some_and(watches_entities)
}

fn observers(world: &World, event: EventKey) -> Option<&CachedObservers> {
    world.observers().try_get_observers(event)
}

fn watches_entities(observers: &CachedObservers) -> bool {
    !observers.global_observers().is_empty() || !observers.entity_observers().is_empty()
}
