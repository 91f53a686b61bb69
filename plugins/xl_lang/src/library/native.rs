//! How a Rust function becomes a method: its arguments and result are converted by their types.

use bevy_ecs::entity::Entity;
use bevy_math::DVec3;
use xl_compiler::program::{ClassId, Reg};

use crate::machine::{Fault, Machine, Ref, Site, Text};

pub(super) type Function = Box<dyn Fn(&mut Call) -> Result<u64, Fault> + Send + Sync>;

pub(crate) enum Implementation {
    /// Of one double, such as `sin`, with its name.
    Real(fn(f64) -> f64, &'static str),
    /// One that runs no XL code, so that the heap is not collected while it runs.
    Leaf(Function),
    /// One that derives or runs XL code.
    Stage(Function, Stage),
}

/// What a stage does. The later ones reach further.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Stage {
    Derivation,
    /// It calls the model back.
    Integration,
    /// It reads the fields of other plants.
    Neighbours,
    /// It sees the other plants, unless the world has its own light.
    Light,
    /// It sees or changes other plants.
    World,
}

/// A call of a native method. A function that needs more than its arguments takes this first.
pub(crate) struct Call<'c, 'a, 'w> {
    pub machine: &'c mut Machine<'a, 'w>,
    /// The rules and queries of the calling frame.
    pub sites: &'c mut [Site],
    registers: &'c [u64],
    /// Where the calling frame begins, if the registers are those of the whole thread.
    base: Option<usize>,
    args: &'c [Reg],
}

impl<'c, 'a, 'w> Call<'c, 'a, 'w> {
    #[inline]
    pub fn new(
        machine: &'c mut Machine<'a, 'w>,
        registers: &'c [u64],
        args: &'c [Reg],
        sites: &'c mut [Site],
    ) -> Self {
        Self { machine, registers, sites, base: None, args }
    }

    pub fn of_stage(
        machine: &'c mut Machine<'a, 'w>,
        registers: &'c [u64],
        base: usize,
        args: &'c [Reg],
    ) -> Self {
        Self { machine, registers, sites: &mut [], base: Some(base), args }
    }

    /// The registers of the whole thread, for the garbage collector.
    ///
    /// # Panics
    /// Unless the method is declared as a stage.
    pub fn roots(&self) -> &'c [u64] {
        assert!(self.base.is_some(), "only a stage may derive or run XL code");
        self.registers
    }

    #[inline]
    fn argument<T: Argument>(&self, position: usize) -> Result<T, Fault> {
        T::load(self.registers[self.base.unwrap_or(0) + self.args[position] as usize], self.machine)
    }

    /// A library class by its name, such as `Matrix34d` or `String[]`.
    ///
    /// # Panics
    /// If the library neither declares it nor, for an array, names it in a signature.
    pub fn class(&self, name: &str) -> ClassId {
        self.machine
            .program
            .library_class(name)
            .unwrap_or_else(|| panic!("the library should have `{name}`"))
    }

    /// An array, or an object of a class that is marked `@Native`, with these values in its slots.
    pub fn make<T: Outcome>(
        &mut self,
        class: ClassId,
        values: impl IntoIterator<Item = T>,
    ) -> Result<Ref, Fault> {
        let values: Vec<u64> =
            values.into_iter().map(|it| it.store(self.machine)).collect::<Result<_, _>>()?;
        let is_array = self.machine.program.code.classes[class.index()].element.is_some();
        let object = if is_array {
            self.machine.new_array(class, values.len() as i64)?
        } else {
            self.machine.new_object(class)
        };
        self.machine
            .elements_mut(object)?
            .iter_mut()
            .zip(values)
            .for_each(|(slot, value)| *slot = value);
        Ok(object)
    }
}

/// What a native function can take. The receiver of an instance method comes first.
pub(crate) trait Argument: Sized {
    fn load(bits: u64, machine: &Machine) -> Result<Self, Fault>;
}

/// What a native function can return.
pub(crate) trait Outcome {
    fn store(self, machine: &mut Machine) -> Result<u64, Fault>;
}

macro_rules! plain {
    ($($ty:ty: $load:expr, $store:expr;)*) => {$(
        impl Argument for $ty {
            #[inline]
            fn load(bits: u64, _: &Machine) -> Result<Self, Fault> {
                Ok($load(bits))
            }
        }

        impl Outcome for $ty {
            #[inline]
            fn store(self, _: &mut Machine) -> Result<u64, Fault> {
                Ok($store(self))
            }
        }
    )*};
}

plain! {
    (): |_| (), |()| 0;
    bool: |bits| bits != 0, u64::from;
    i8: |bits| bits as i8, |value| value as u64;
    i16: |bits| bits as i16, |value| value as u64;
    u16: |bits| bits as u16, u64::from;
    i32: |bits| bits as i32, |value| value as u64;
    i64: |bits| bits as i64, |value| value as u64;
    f32: |bits| f32::from_bits(bits as u32), |value: f32| u64::from(value.to_bits());
    f64: f64::from_bits, f64::to_bits;
    Ref: Ref, |value: Ref| value.0;
}

/// `None` is `null`, which a bare type refuses with a `NullPointerException`.
impl<T: Argument> Argument for Option<T> {
    fn load(bits: u64, machine: &Machine) -> Result<Self, Fault> {
        (bits != 0).then(|| T::load(bits, machine)).transpose()
    }
}

impl<T: Outcome> Outcome for Option<T> {
    fn store(self, machine: &mut Machine) -> Result<u64, Fault> {
        self.map_or(Ok(0), |value| value.store(machine))
    }
}

impl<T: Outcome> Outcome for Result<T, Fault> {
    #[inline]
    fn store(self, machine: &mut Machine) -> Result<u64, Fault> {
        self?.store(machine)
    }
}

impl Argument for Text {
    fn load(bits: u64, machine: &Machine) -> Result<Self, Fault> {
        machine.state.heap.text(Ref(bits)).cloned().ok_or_else(|| Fault::null("use a string"))
    }
}

impl Outcome for String {
    fn store(self, machine: &mut Machine) -> Result<u64, Fault> {
        machine.reserve(self.len())?;
        Ok(machine.new_text(&self).0)
    }
}

/// A copy of an array's elements.
impl<T: Argument> Argument for Vec<T> {
    fn load(bits: u64, machine: &Machine) -> Result<Self, Fault> {
        machine.elements(Ref(bits))?.iter().map(|&element| T::load(element, machine)).collect()
    }
}

impl Argument for Entity {
    #[inline]
    fn load(bits: u64, _: &Machine) -> Result<Self, Fault> {
        Ref(bits).node().ok_or_else(|| Fault::null("use a node"))
    }
}

impl Outcome for Entity {
    fn store(self, _: &mut Machine) -> Result<u64, Fault> {
        Ok(self.to_bits())
    }
}

/// A `Tuple3d`, whose first fields are `x`, `y` and `z`.
impl Argument for DVec3 {
    #[inline]
    fn load(bits: u64, machine: &Machine) -> Result<Self, Fault> {
        match machine.state.heap.slots(Ref(bits)) {
            Some(&[x, y, z, ..]) => Ok(Self::from_array([x, y, z].map(f64::from_bits))),
            _ => Err(Fault::null("use a point or vector")),
        }
    }
}

/// A new `Point3d`.
pub(crate) struct Point(pub DVec3);

/// A new `Vector3d`.
pub(crate) struct Vector(pub DVec3);

#[inline]
fn tuple(machine: &mut Machine, class: ClassId, value: DVec3) -> Result<u64, Fault> {
    let object = machine.new_object(class);
    machine.elements_mut(object)?[..3].copy_from_slice(&value.to_array().map(f64::to_bits));
    Ok(object.0)
}

impl Outcome for Point {
    fn store(self, machine: &mut Machine) -> Result<u64, Fault> {
        tuple(machine, machine.program.known.point, self.0)
    }
}

impl Outcome for Vector {
    fn store(self, machine: &mut Machine) -> Result<u64, Fault> {
        tuple(machine, machine.program.known.vector, self.0)
    }
}

/// A function of [`Argument`]s, perhaps after a [`Call`], that returns an [`Outcome`].
pub(crate) trait Native<Signature>: Send + Sync + 'static {
    const ARGUMENTS: usize;

    fn call(&self, call: &mut Call) -> Result<u64, Fault>;
}

macro_rules! natives {
    ($($count:literal: $($arg:ident $position:literal),*;)*) => {$(
        impl<F, R: Outcome, $($arg: Argument),*> Native<fn($($arg),*) -> R> for F
        where
            F: Fn($($arg),*) -> R + Send + Sync + 'static,
        {
            const ARGUMENTS: usize = $count;

            #[inline]
            fn call(&self, call: &mut Call) -> Result<u64, Fault> {
                self($(call.argument::<$arg>($position)?),*).store(call.machine)
            }
        }

        impl<F, R: Outcome, $($arg: Argument),*> Native<(fn($($arg),*) -> R,)> for F
        where
            F: Fn(&mut Call, $($arg),*) -> R + Send + Sync + 'static,
        {
            const ARGUMENTS: usize = $count;

            #[inline]
            #[allow(non_snake_case, reason = "the values are named after their types")]
            fn call(&self, call: &mut Call) -> Result<u64, Fault> {
                $(let $arg = call.argument::<$arg>($position)?;)*
                self(call, $($arg),*).store(call.machine)
            }
        }
    )*};
}

natives! {
    0: ;
    1: A 0;
    2: A 0, B 1;
    3: A 0, B 1, C 2;
    4: A 0, B 1, C 2, D 3;
    5: A 0, B 1, C 2, D 3, E 4;
    6: A 0, B 1, C 2, D 3, E 4, G 5;
}
