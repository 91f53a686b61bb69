//! The instructions on objects, arrays, strings and the properties of nodes.

use std::sync::Arc;

use xl_compiler::program::{Arithmetic, ClassId, FieldId, FunctionId, Ty};
use xl_graph::dynamic::{Blueprint, FieldKind};

use super::{Body, Fault, Machine, Ref, Slots, Text, write_primitive};
use crate::{link::FieldPlace, model::SettingValue};

#[cold]
pub(super) fn out_of_bounds(index: i64, length: usize) -> Fault {
    Fault::raise(
        "ArrayIndexOutOfBoundsException",
        format!("Index {index} out of bounds for length {length}"),
    )
}

impl Machine<'_, '_> {
    #[inline]
    pub fn class_of(&self, reference: Ref) -> Option<ClassId> {
        match reference.node() {
            Some(node) => {
                self.program.class_of_type(self.graph.view(), self.graph.node_type(node)?)
            }
            None => Some(self.state.heap.get(reference)?.class),
        }
    }

    #[inline]
    pub fn is_instance(&self, reference: Ref, class: ClassId) -> bool {
        self.class_of(reference).is_some_and(|own| self.program.code.is_subclass(own, class))
    }

    #[inline]
    pub(super) fn check_cast(&self, reference: Ref, class: ClassId) -> Result<(), Fault> {
        if reference.is_null() || self.is_instance(reference, class) {
            return Ok(());
        }
        let name = |class: ClassId| &self.program.code.classes[class.index()].name;
        let own = self.class_of(reference).ok_or_else(Fault::vanished)?;
        Err(Fault::raise(
            "ClassCastException",
            format!("a {} cannot be cast to {}", name(own), name(class)),
        ))
    }

    #[inline]
    pub(super) fn dispatch(&self, receiver: Ref, selector: u32) -> Result<FunctionId, Fault> {
        let class = self.class_of(receiver);
        let class = class.ok_or_else(|| {
            if receiver.is_null() { Fault::null("call a method") } else { Fault::vanished() }
        })?;
        let class = &self.program.code.classes[class.index()];
        let function = class.vtable.get(selector as usize).copied().flatten();
        function.ok_or_else(|| {
            Fault::raise(
                "ClassCastException",
                format!("a {} does not have this method", class.name),
            )
        })
    }

    /// An object whose fields are zero.
    #[inline]
    pub fn new_object(&mut self, class: ClassId) -> Ref {
        let slots = Slots::zeros(self.program.code.classes[class.index()].slots.len());
        self.state.heap.allocate(class, Body::Slots(slots))
    }

    /// Fails if the heap could not take so many more bytes.
    pub fn reserve(&self, bytes: usize) -> Result<(), Fault> {
        // Up to half of the heap may be garbage.
        let limit = self.state.limits.heap_bytes;
        if bytes > limit || (self.state.heap.bytes() / 2).saturating_add(bytes) > limit {
            Err(self.heap_is_full())
        } else {
            Ok(())
        }
    }

    #[cold]
    pub(super) fn heap_is_full(&self) -> Fault {
        let message = format!(
            "the model's objects, arrays and strings need more than {} MB",
            self.state.limits.heap_bytes >> 20
        );
        Fault::fatal(
            message,
            "does a list or a string grow without end? If not, raise the limit (`--max-heap`)",
        )
    }

    pub fn new_array(&mut self, class: ClassId, length: i64) -> Result<Ref, Fault> {
        let length = usize::try_from(length)
            .map_err(|_| Fault::raise("NegativeArraySizeException", length.to_string()))?;
        self.reserve(length.saturating_mul(8))?;
        Ok(self.state.heap.allocate(class, Body::Slots(Slots::zeros(length))))
    }

    #[inline]
    pub fn elements(&self, array: Ref) -> Result<&[u64], Fault> {
        self.state.heap.slots(array).ok_or_else(|| Fault::null("use an array"))
    }

    #[inline]
    pub fn elements_mut(&mut self, array: Ref) -> Result<&mut [u64], Fault> {
        self.state.heap.slots_mut(array).ok_or_else(|| Fault::null("use an array"))
    }

    pub fn new_text(&mut self, text: &str) -> Ref {
        self.state.heap.allocate(self.program.known.string, Body::Text(Text::new(text)))
    }

    pub(super) fn literal(&mut self, string: u32) -> Ref {
        if self.state.literals[string as usize].is_null() {
            self.state.literals[string as usize] =
                self.new_text(&self.program.code.strings[string as usize]);
        }
        self.state.literals[string as usize]
    }

    pub(super) fn concat(&mut self, parts: impl Iterator<Item = (u64, Ty)>) -> Result<Ref, Fault> {
        let mut text = String::new();
        for (value, ty) in parts {
            if ty.is_reference() {
                let part = self.state.heap.text(Ref(value)).map_or("null", |part| part);
                self.reserve(text.len() + part.len())?;
                text.push_str(part);
            } else {
                write_primitive(&mut text, value, ty);
            }
        }
        Ok(self.new_text(&text))
    }

    pub(super) fn setting(&mut self, field: FieldId) -> Option<u64> {
        Some(match self.state.settings.get(&field)?.clone() {
            SettingValue::Number(value) => value,
            SettingValue::Text(text) => self.new_text(&text).0,
        })
    }

    /// An exception of a library class. The message is the first field of every one.
    pub(super) fn exception(&mut self, class: &str, message: &str) -> Ref {
        let class =
            self.program.library_class(class).unwrap_or(self.program.known.runtime_exception);
        let (exception, message) = (self.new_object(class), self.new_text(message));
        if let Some([first, ..]) = self.state.heap.slots_mut(exception) {
            *first = message.0;
        }
        exception
    }

    #[inline]
    pub fn create_node(&mut self, blueprint: &Arc<Blueprint>) -> Result<Ref, Fault> {
        self.graph.create(blueprint).map(Ref::from).map_err(|error| {
            let hint = "a rule that makes several nodes of one multiplies them in every step: give it a condition, \
                        run fewer steps, or raise the limit (`--max-nodes`)";
            Fault::fatal(error.to_string(), hint)
        })
    }

    #[cold]
    fn no_property(&self, node: Ref, field: FieldId) -> Fault {
        let name = &self.program.code.fields[field.index()].name;
        if node.is_null() {
            Fault::null(&format!("use the field `{name}`"))
        } else {
            Fault::vanished()
        }
    }

    #[inline]
    pub fn property(&self, node: Ref, field: FieldId) -> Result<u64, Fault> {
        let value = node.node().and_then(|node| match self.program.fields[field.index()] {
            FieldPlace::Component(place) => self.graph.read(node, place),
            _ => Some(self.sparse(node, field)),
        });
        value.ok_or_else(|| self.no_property(node, field))
    }

    pub(super) fn sparse(&self, node: bevy_ecs::entity::Entity, field: FieldId) -> u64 {
        let values = self.state.sparse.get(&node).map_or(&[][..], |values| values);
        values.iter().find(|it| it.0 == field).map_or(0, |it| it.1)
    }

    #[inline]
    pub fn set_property(&mut self, node: Ref, field: FieldId, value: u64) -> Result<(), Fault> {
        let written = node.node().is_some_and(|node| match self.program.fields[field.index()] {
            FieldPlace::Component(place) => self.graph.update(node, place, |_| value),
            _ => {
                // An entry that is all zeros stays, so that a shader which was taken away is noticed.
                let values = self.state.sparse.entry(node).or_default();
                values.retain(|it| it.0 != field);
                values.extend((value != 0).then_some((field, value)));
                true
            }
        });
        if written { Ok(()) } else { Err(self.no_property(node, field)) }
    }

    #[inline(always)]
    pub(super) fn defer(
        &mut self,
        node: Ref,
        field: FieldId,
        op: Option<Arithmetic>,
        value: u64,
    ) -> Result<(), Fault> {
        let (Some(entity), FieldPlace::Component(place)) =
            (node.node(), &self.program.fields[field.index()])
        else {
            return Err(self.no_property(node, field));
        };
        if value == 0 && op.is_some_and(Arithmetic::divides_integers) {
            return Err(Fault::raise("ArithmeticException", "/ by zero"));
        }
        if place.kind() == FieldKind::Handle {
            self.state.deferred.push(value);
        }
        self.graph.defer(entity, place, op.map_or(|_, new| new, Arithmetic::function), value);
        Ok(())
    }
}
