//! Reads and writes the same properties again and again, as a solver does.

use core::ptr::with_exposed_provenance_mut as pointer;

use bevy_ecs::{change_detection::Tick, entity::Entity};

use crate::dynamic::{Field, FieldKind, GraphMut};

/// Properties of the type `float` or `double`, each with the position of its value in a slice.
#[derive(Debug, Default)]
pub struct Properties {
    all: Vec<(Entity, Field, u32)>,
    /// The addresses of the floats and of the doubles, with their positions.
    found: [Vec<(usize, u32)>; 2],
    /// The addresses of their change ticks, and what those were last set to.
    ticks: Vec<usize>,
    marked: Option<Tick>,
    /// Those of `all` that take more than a write.
    others: Vec<usize>,
    /// That of the places which the addresses are from, and whether moves were logged then.
    stamp: Option<(u64, bool)>,
}

impl Properties {
    /// Adds one.
    pub fn push(&mut self, node: Entity, field: Field, position: usize) {
        self.all.push((node, field, position as u32));
        self.stamp = None;
    }

    /// Removes all.
    pub fn clear(&mut self) {
        self.all.clear();
        self.stamp = None;
    }

    fn find(&mut self, graph: &GraphMut) {
        let (places, view) = (&graph.places, graph.view());
        let stamp = (places.stamp(), graph.raw_places().logs_moves);
        if self.stamp.replace(stamp) == Some(stamp) {
            return;
        }
        self.found.iter_mut().for_each(Vec::clear);
        self.ticks.clear();
        self.others.clear();
        self.marked = None;
        for (at, &(node, field, position)) in self.all.iter().enumerate() {
            let plain = || {
                field.component_in(view.world()).filter(|_| !(field.geometric && stamp.1))?;
                let kind =
                    [FieldKind::F32, FieldKind::F64].iter().position(|&it| it == field.kind())?;
                let place = places.find(&view, node).filter(|it| it.live_type().is_some())?;
                Some((kind, place, places.cell(place, field.component, field.stride as usize)?))
            };
            let Some((kind, place, row)) = plain() else {
                self.others.push(at);
                continue;
            };
            self.found[kind]
                .push((row.as_ptr().expose_provenance() + field.layout().offset, position));
            self.ticks.push(places.changed_tick(place, field.component).expose_provenance());
        }
    }
}

impl GraphMut<'_> {
    /// Sets each value to that of its property, or to zero if the node is gone.
    pub fn read_all(&self, properties: &mut Properties, values: &mut [f64]) {
        properties.find(self);
        let [floats, doubles] = &properties.found;
        // SAFETY: each is the address of a value of that type in a table that has not changed since.
        unsafe {
            floats
                .iter()
                .for_each(|&(address, at)| values[at as usize] = (*pointer::<f32>(address)).into());
            doubles.iter().for_each(|&(address, at)| values[at as usize] = *pointer(address));
        }
        for &(node, field, at) in properties.others.iter().map(|&at| &properties.all[at]) {
            values[at as usize] =
                self.read(node, field).and_then(|it| field.kind().to_number(it)).unwrap_or(0.0);
        }
    }

    /// Sets each property to its value, as [`update`](Self::update) would.
    pub fn write_all(&mut self, properties: &mut Properties, values: &[f64]) {
        properties.find(self);
        let ([floats, doubles], now) = (&properties.found, self.store.world().read_change_tick());
        // SAFETY: as in `read_all`, and the world is borrowed exclusively.
        unsafe {
            floats.iter().for_each(|&(address, at)| *pointer(address) = values[at as usize] as f32);
            doubles.iter().for_each(|&(address, at)| *pointer(address) = values[at as usize]);
            if properties.marked.replace(now) != Some(now) {
                properties.ticks.iter().for_each(|&address| *pointer(address) = now);
            }
        }
        for &(node, field, at) in properties.others.iter().map(|&at| &properties.all[at]) {
            self.update(node, field, |old| {
                field.kind().from_number(values[at as usize]).unwrap_or(old)
            });
        }
    }
}
