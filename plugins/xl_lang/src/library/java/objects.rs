//! The native methods of `Object` and `Class`.

use xl_compiler::program::{Class, ClassId};

use crate::{
    library::{Builder, Call, native::Argument},
    machine::{Body, Fault, Machine, Ref},
};

/// The one `Class` object of a class.
pub(crate) fn class_object(call: &mut Call, class: ClassId) -> Result<Ref, Fault> {
    if let Some(&object) = call.machine.state.class_objects.get(&class) {
        return Ok(object);
    }
    let object = call.make(call.class("Class"), [class.0 as i32])?;
    call.machine.state.class_objects.insert(class, object);
    Ok(object)
}

/// A `Class` object.
impl Argument for ClassId {
    fn load(bits: u64, machine: &Machine) -> Result<Self, Fault> {
        match machine.state.heap.slots(Ref(bits)) {
            Some(&[id, ..]) if id < machine.program.code.classes.len() as u64 => {
                Ok(Self(id as u32))
            }
            _ => Err(Fault::null("use a class")),
        }
    }
}

pub(super) fn described<'a>(machine: &Machine<'a, '_>, class: ClassId) -> &'a Class {
    &machine.program.code.classes[class.index()]
}

pub(super) fn class_of(machine: &Machine, object: Ref) -> Result<ClassId, Fault> {
    let missing =
        || if object.is_null() { Fault::null("use an object") } else { Fault::vanished() };
    machine.class_of(object).ok_or_else(missing)
}

pub(super) fn identity_hash(call: &mut Call, object: Ref) -> i32 {
    match object.node() {
        Some(node) => {
            let world = call.machine.graph.view().world();
            world.get::<xl_graph::Node>(node).map_or(0, |it| it.id() as i32)
        }
        None => call.machine.state.heap.identity_hash(object) as i32,
    }
}

fn clone(call: &mut Call, object: Ref) -> Result<Ref, Fault> {
    let class = class_of(call.machine, object)?;
    let description = described(call.machine, class);
    let is_allowed =
        description.element.is_some() || call.machine.is_instance(object, call.class("Cloneable"));
    let Some(slots) = call.machine.state.heap.slots(object).filter(|_| is_allowed) else {
        return Err(Fault::raise("CloneNotSupportedException", &description.full_name));
    };
    call.machine.reserve(size_of_val(slots))?;
    let body = Body::Slots(slots.into());
    Ok(call.machine.state.heap.allocate(class, body))
}

pub(super) fn declare(library: &mut Builder) {
    library
        .class("java.lang.Object")
        .method(
            "public final Class getClass()",
            "The class of the object.",
            |call: &mut Call, object: Ref| {
                let class = class_of(call.machine, object)?;
                class_object(call, class)
            },
        )
        .method(
            "public int hashCode()",
            "A number for the object that is the same in every run.",
            identity_hash,
        )
        .method(
            "protected Object clone()",
            "A shallow copy of an array or of a `Cloneable` object.",
            clone,
        );
    library
        .class("java.lang.Class")
        .method(
            "public String getName()",
            "The name with package and outer classes.",
            |call: &mut Call, class: ClassId| described(call.machine, class).full_name.clone(),
        )
        .method(
            "public String getSimpleName()",
            "The name alone.",
            |call: &mut Call, class: ClassId| described(call.machine, class).name.clone(),
        )
        .method(
            "public boolean isInterface()",
            "Whether it is an interface.",
            |call: &mut Call, class: ClassId| described(call.machine, class).is_interface,
        )
        .method(
            "public boolean isArray()",
            "Whether it is an array type.",
            |call: &mut Call, class: ClassId| described(call.machine, class).element.is_some(),
        )
        .method(
            "public Class getSuperclass()",
            "The class that it extends, or null.",
            |call: &mut Call, class: ClassId| {
                let class = described(call.machine, class);
                class.superclass.filter(|_| !class.is_interface).map(|it| class_object(call, it))
            },
        )
        .method(
            "public boolean isInstance(Object object)",
            "Whether the object is of this class.",
            |call: &mut Call, class: ClassId, object: Ref| call.machine.is_instance(object, class),
        )
        .method(
            "public boolean isAssignableFrom(Class other)",
            "Whether the other is this class or a subtype.",
            |call: &mut Call, class: ClassId, other: ClassId| {
                call.machine.program.code.is_subclass(other, class)
            },
        );
}
