//! Moves a state to another compilation of the same sources. Objects stay where they are, so the
//! references in the graph remain good.

use xl_compiler::program::{ClassId, FieldId};

use super::{Body, Ref, State};
use crate::link::{FieldPlace, Linked};

impl State {
    pub fn migrate(&mut self, from: &Linked, to: &Linked) {
        let (old, new) = (from.names(), to.names());
        let class = |it| new.find_class(old.class(it));
        let field = |it| new.find_field(old.field(it));

        for object in self.heap.objects_mut() {
            // Between steps a generator is garbage, and its code has moved.
            if let Body::Generator(generator) = &mut object.body {
                *generator = None;
            }
            object.class = class(object.class).unwrap_or(to.known.object);
        }
        let mut fresh = Self::new(to);
        for (id, place) in (0..).map(FieldId).zip(&from.fields) {
            if let (FieldPlace::Static(slot), Some(FieldPlace::Static(new_slot))) =
                (*place, field(id).map(|it| to.fields[it.index()]))
            {
                fresh.statics[new_slot as usize] = self.statics[slot as usize];
            }
        }
        let initialised = (0..).map(ClassId).zip(&self.initialised);
        initialised
            .filter(|it| *it.1)
            .filter_map(|it| class(it.0))
            .for_each(|it| fresh.initialised[it.index()] = true);
        for (text, &object) in from.code.strings.iter().zip(&self.literals) {
            new.find_literal(text).into_iter().for_each(|at| fresh.literals[at] = object);
        }
        (self.statics, self.initialised) = (fresh.statics, fresh.initialised);
        (self.literals, self.announced) = (fresh.literals, fresh.announced);
        self.recalls = fresh.recalls;

        let class_objects = core::mem::take(&mut self.class_objects);
        for (id, object) in
            class_objects.into_iter().filter_map(|(id, object)| Some((class(id)?, object)))
        {
            self.remember_class_object(id, object);
        }
        for values in self.sparse.values_mut() {
            *values = values.iter().filter_map(|&(id, value)| Some((field(id)?, value))).collect();
        }
        self.settings =
            self.settings.drain().filter_map(|(id, value)| Some((field(id)?, value))).collect();
        let velocities = self.rates.velocities.drain();
        self.rates.velocities = velocities
            .filter_map(|((node, id), value)| Some(((node, field(id)?), value)))
            .collect();
        self.trace = Default::default();
        self.rates.forget_structure();
        self.profile = self.profile.take().map(|_| super::Profile::new());
    }

    /// A `Class` object holds the number of its class.
    pub(super) fn remember_class_object(&mut self, class: ClassId, object: Ref) {
        if let Some([number, ..]) = self.heap.slots_mut(object) {
            *number = class.0.into();
            self.class_objects.insert(class, object);
        }
    }
}
