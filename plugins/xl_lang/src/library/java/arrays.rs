//! The native methods of `Arrays`, and `System.arraycopy`.
//!
//! Every element is one slot, so one function serves all types. It takes an element as a [`Ref`].

use core::ops::Range;

use xl_compiler::program::Ty;

use super::{
    numbers::{double_bits, float_bits},
    objects::{class_of, described},
};
use crate::{
    library::{Builder, Call},
    machine::{Fault, Machine, Ref, write_primitive},
};

fn outside(message: String) -> Fault {
    Fault::raise("ArrayIndexOutOfBoundsException", message)
}

fn element_type(machine: &Machine, array: Ref) -> Result<Ty, Fault> {
    let class = described(machine, class_of(machine, array)?);
    class.element.ok_or_else(|| {
        Fault::raise("ArrayStoreException", format!("a {} is not an array", class.name))
    })
}

fn range(machine: &Machine, array: Ref, from: i32, to: i32) -> Result<Range<usize>, Fault> {
    let length = machine.elements(array)?.len();
    if from > to {
        Err(Fault::raise("IllegalArgumentException", format!("fromIndex({from}) > toIndex({to})")))
    } else if from < 0 || to as usize > length {
        Err(outside(format!("Array index out of range: {}", if from < 0 { from } else { to })))
    } else {
        Ok(from as usize..to as usize)
    }
}

/// A number that has the order of the primitive value, with -0.0 before 0.0 and NaN last.
fn rank(ty: Ty, bits: u64) -> i64 {
    let signed = match ty {
        Ty::Float => float_bits(f32::from_bits(bits as u32)).into(),
        Ty::Double => double_bits(f64::from_bits(bits)),
        _ => return bits as i64,
    };
    if signed < 0 { signed ^ i64::MAX } else { signed }
}

fn length(call: &Call, array: Ref) -> Result<i32, Fault> {
    Ok(call.machine.elements(array)?.len() as i32)
}

fn sort(call: &mut Call, array: Ref, from: i32, to: i32) -> Result<(), Fault> {
    let (range, ty) = (range(call.machine, array, from, to)?, element_type(call.machine, array)?);
    call.machine.elements_mut(array)?[range].sort_unstable_by_key(|&it| rank(ty, it));
    Ok(())
}

/// Among equal elements it finds the one that Java does.
fn binary_search(call: &mut Call, array: Ref, key: Ref) -> Result<i32, Fault> {
    let (slots, ty) = (call.machine.elements(array)?, element_type(call.machine, array)?);
    let (mut low, mut end) = (0, slots.len());
    while low < end {
        let middle = (low + end - 1) / 2;
        match rank(ty, slots[middle]).cmp(&rank(ty, key.0)) {
            core::cmp::Ordering::Less => low = middle + 1,
            core::cmp::Ordering::Equal => return Ok(middle as i32),
            core::cmp::Ordering::Greater => end = middle,
        }
    }
    Ok(-1 - low as i32)
}

fn fill(call: &mut Call, array: Ref, from: i32, to: i32, value: Ref) -> Result<(), Fault> {
    let range = range(call.machine, array, from, to)?;
    call.machine.elements_mut(array)?[range].fill(value.0);
    Ok(())
}

fn copy_of(call: &mut Call, array: Ref, from: i32, count: i64) -> Result<Ref, Fault> {
    let available = range(call.machine, array, from, length(call, array)?.max(from))?.len();
    let copy = call.machine.new_array(class_of(call.machine, array)?, count)?;
    copy_between(call.machine, array, from as usize, copy, 0, available.min(count as usize))?;
    Ok(copy)
}

fn copy_of_range(call: &mut Call, array: Ref, from: i32, to: i32) -> Result<Ref, Fault> {
    if from > to {
        return Err(Fault::raise("IllegalArgumentException", format!("{from} > {to}")));
    }
    copy_of(call, array, from, i64::from(to) - i64::from(from))
}

/// The heap lends one array at a time, so the elements pass through a buffer.
fn copy_between(
    machine: &mut Machine,
    source: Ref,
    from: usize,
    target: Ref,
    to: usize,
    count: usize,
) -> Result<(), Fault> {
    let mut buffer = [0; 64];
    for done in (0..count).step_by(buffer.len()) {
        let step = buffer.len().min(count - done);
        buffer[..step].copy_from_slice(&machine.elements(source)?[from + done..][..step]);
        machine.elements_mut(target)?[to + done..][..step].copy_from_slice(&buffer[..step]);
    }
    Ok(())
}

pub(super) fn arraycopy(
    call: &mut Call,
    source: Ref,
    from: i32,
    target: Ref,
    to: i32,
    count: i32,
) -> Result<(), Fault> {
    let machine = &mut *call.machine;
    let (given, wanted) = (element_type(machine, source)?, element_type(machine, target)?);
    for (array, start) in [(source, from), (target, to)] {
        let (length, end) = (machine.elements(array)?.len(), i64::from(start) + i64::from(count));
        if start < 0 || count < 0 || end > length as i64 {
            return Err(outside(format!(
                "arraycopy: {start} to {end} out of bounds for length {length}"
            )));
        }
    }
    let (from, to, count) = (from as usize, to as usize, count as usize);
    let fits = given == wanted
        || given.class().zip(wanted.class()).is_some_and(|(_, class)| {
            let is_allowed = |&it: &u64| it == 0 || machine.is_instance(Ref(it), class);
            machine
                .elements(source)
                .is_ok_and(|slots| slots[from..from + count].iter().all(is_allowed))
        });
    if !fits {
        let [given, wanted] = [given, wanted].map(|ty| machine.program.code.type_name(ty));
        return Err(Fault::raise(
            "ArrayStoreException",
            format!("arraycopy: cannot copy this {given}[] into a {wanted}[]"),
        ));
    }
    if source == target {
        machine.elements_mut(source)?.copy_within(from..from + count, to);
        return Ok(());
    }
    copy_between(machine, source, from, target, to, count)
}

/// Whether both are null, or arrays of one primitive type with the same values.
fn equals(call: &mut Call, a: Ref, b: Ref) -> bool {
    let contents = |array| {
        let ty = element_type(call.machine, array).ok().filter(|it| it.is_primitive())?;
        Some((ty, call.machine.elements(array).ok()?.iter().map(move |&it| rank(ty, it))))
    };
    a == b || contents(a).zip(contents(b)).is_some_and(|(a, b)| a.0 == b.0 && a.1.eq(b.1))
}

fn hash(call: &mut Call, array: Option<Ref>) -> Result<i32, Fault> {
    let Some(array) = array else { return Ok(0) };
    let (ty, halves) = (element_type(call.machine, array)?, |bits: u64| (bits ^ bits >> 32) as i32);
    let hashes = call.machine.elements(array)?.iter().map(|&bits| match ty {
        Ty::Boolean if bits != 0 => 1231,
        Ty::Boolean => 1237,
        Ty::Long => halves(bits),
        Ty::Float => float_bits(f32::from_bits(bits as u32)),
        Ty::Double => halves(double_bits(f64::from_bits(bits)) as u64),
        _ => bits as i32,
    });
    Ok(hashes.fold(1_i32, |all, one| all.wrapping_mul(31).wrapping_add(one)))
}

fn text(call: &mut Call, array: Option<Ref>) -> Result<String, Fault> {
    let Some(array) = array else { return Ok("null".to_owned()) };
    let (ty, mut out) = (element_type(call.machine, array)?, "[".to_owned());
    for (at, &bits) in call.machine.elements(array)?.iter().enumerate() {
        call.machine.reserve(out.len())?;
        out.push_str(if at > 0 { ", " } else { "" });
        write_primitive(&mut out, bits, ty);
    }
    Ok(out + "]")
}

pub(super) fn declare(library: &mut Builder) {
    let mut class = library.class("java.util.Arrays");
    for ty in ["int", "long", "float", "double", "char", "short", "byte", "boolean", "Object"] {
        let of = |signature: &str| format!("public static {}", signature.replace('$', ty));
        class
            .method(
                &of("void fill($[] array, $ value)"),
                "Sets every element.",
                |call: &mut Call, array: Ref, value: Ref| {
                    fill(call, array, 0, length(call, array)?, value)
                },
            )
            .method(&of("void fill($[] array, int from, int to, $ value)"), "Sets a range.", fill)
            .method(
                &of("$[] copyOf($[] array, int length)"),
                "A copy, cut short or filled up with zeros.",
                |call: &mut Call, array: Ref, length: i32| copy_of(call, array, 0, length.into()),
            )
            .method(
                &of("$[] copyOfRange($[] array, int from, int to)"),
                "A copy of a range, which may reach past the end.",
                copy_of_range,
            );
        if ty == "Object" {
            continue;
        }
        class
            .method(&of("boolean equals($[] a, $[] b)"), "Whether the values are the same.", equals)
            .method(&of("int hashCode($[] array)"), "One hash code for all the values.", hash)
            .method(&of("String toString($[] array)"), "The values in brackets.", text);
        if ty != "boolean" {
            class
                .method(
                    &of("void sort($[] array)"),
                    "Sorts upwards.",
                    |call: &mut Call, array: Ref| sort(call, array, 0, length(call, array)?),
                )
                .method(
                    &of("void sort($[] array, int from, int to)"),
                    "Sorts a range upwards.",
                    sort,
                )
                .method(
                    &of("int binarySearch($[] array, $ key)"),
                    "In a sorted array, the key's position, or `-1 - p` if it belongs at `p`.",
                    binary_search,
                );
        }
    }
    class
        .method("private static boolean samePrimitives(Object a, Object b)", "", equals)
        .method("private static String primitiveText(Object array)", "", text)
        .method(
            "private static void checkRange(Object array, int from, int to)",
            "",
            |call: &mut Call, array: Ref, from: i32, to: i32| {
                range(call.machine, array, from, to).map(drop)
            },
        );
}
