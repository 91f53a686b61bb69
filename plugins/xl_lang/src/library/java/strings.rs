//! The native methods of `String`, but for formats and regular expressions.
//!
//! A string is kept as UTF-8, so half of a surrogate pair on its own becomes U+FFFD.

use core::ops::Range;

use super::numbers::{is_whitespace, lower, upper};
use crate::{
    library::{Builder, Call},
    machine::{Fault, Ref, Text},
};

fn outside(message: String) -> Fault {
    Fault::raise("StringIndexOutOfBoundsException", message)
}

fn range(from: i32, to: i64, length: usize) -> Result<Range<usize>, Fault> {
    let fits = from >= 0 && i64::from(from) <= to && to <= length as i64;
    if fits {
        Ok(from as usize..to as usize)
    } else {
        Err(outside(format!("begin {from}, end {to}, length {length}")))
    }
}

/// Whether positions in bytes and in units are the same.
fn is_plain(text: &Text) -> bool {
    text.units() == text.len()
}

/// Where the first character at or after a position starts.
fn byte_of(text: &Text, position: usize) -> usize {
    if is_plain(text) {
        return position.min(text.len());
    }
    let mut units = 0;
    let reached = |&(_, character): &(usize, char)| {
        let start = units;
        units += character.len_utf16();
        start >= position
    };
    text.char_indices().find(reached).map_or(text.len(), |(byte, _)| byte)
}

fn position_of(text: &Text, byte: Option<usize>) -> i32 {
    byte.map_or(-1, |byte| {
        if is_plain(text) { byte as i32 } else { text[..byte].encode_utf16().count() as i32 }
    })
}

fn index_of(text: &Text, part: &str, from: i32) -> i32 {
    let start = byte_of(text, from.max(0) as usize);
    position_of(text, text[start..].find(part).map(|at| start + at))
}

fn last_index_of(text: &Text, part: &str, from: i32) -> i32 {
    let Ok(from) = usize::try_from(from) else { return -1 };
    let end = text.floor_char_boundary(byte_of(text, from) + part.len());
    position_of(text, text[..end].rfind(part))
}

fn with_character(code: i32, search: impl Fn(&str) -> i32) -> i32 {
    char::from_u32(code as u32).map_or(-1, |it| search(it.encode_utf8(&mut [0; 4])))
}

fn substring(text: Text, from: i32, to: i32) -> Result<String, Fault> {
    let range = range(from, to.into(), text.units())?;
    if is_plain(&text) {
        return Ok(text[range].to_owned());
    }
    Ok(decoded(text.encode_utf16().take(range.end).skip(range.start)))
}

fn decoded(units: impl Iterator<Item = u16>) -> String {
    char::decode_utf16(units).map(|it| it.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

fn compare(a: &Text, b: &Text, fold: fn(u16) -> u16) -> i32 {
    let pairs = a.encode_utf16().zip(b.encode_utf16());
    let mut differences = pairs.map(|(a, b)| i32::from(fold(a)) - i32::from(fold(b)));
    differences.find(|&it| it != 0).unwrap_or_else(|| a.units() as i32 - b.units() as i32)
}

fn get_chars(
    call: &mut Call,
    text: Text,
    from: i32,
    to: i32,
    array: Ref,
    at: i32,
) -> Result<(), Fault> {
    let source = range(from, to.into(), text.units())?;
    let slots = call.machine.elements_mut(array)?;
    let target = range(at, i64::from(at) + source.len() as i64, slots.len())?;
    let units = text.encode_utf16().skip(source.start);
    slots[target].iter_mut().zip(units).for_each(|(slot, unit)| *slot = unit.into());
    Ok(())
}

fn from_chars(call: &mut Call, array: Ref, from: i32, count: i32) -> Result<String, Fault> {
    let slots = call.machine.elements(array)?;
    let range = range(from, i64::from(from) + i64::from(count), slots.len())?;
    Ok(decoded(slots[range].iter().map(|&it| it as u16)))
}

fn replace(call: &mut Call, text: Text, old: Text, new: Text) -> Result<String, Fault> {
    call.machine.reserve(text.matches(&*old).count().saturating_mul(new.len()))?;
    Ok(text.replace(&*old, &new))
}

fn repeat(call: &mut Call, text: Text, count: i32) -> Result<String, Fault> {
    let negative =
        |_| Fault::raise("IllegalArgumentException", format!("count is negative: {count}"));
    let count = usize::try_from(count).map_err(negative)?;
    call.machine.reserve(text.len().saturating_mul(count))?;
    Ok(text.repeat(count))
}

fn equals(call: &mut Call, text: Text, other: Ref) -> bool {
    call.machine.state.heap.text(other).is_some_and(|other| **other == *text)
}

fn hash(text: Text) -> i32 {
    text.encode_utf16().fold(0, |hash, unit| hash.wrapping_mul(31).wrapping_add(unit.into()))
}

fn char_at(text: Text, at: i32) -> Result<u16, Fault> {
    text.unit_at(at as usize).ok_or_else(|| outside(format!("String index out of range: {at}")))
}

pub(super) fn declare(library: &mut Builder) {
    let mut class = library.class("java.lang.String");
    let changes: [(_, _, fn(&str) -> String); 5] = [
        ("public String toLowerCase()", "The text in small letters.", str::to_lowercase),
        ("public String toUpperCase()", "The text in capitals.", str::to_uppercase),
        (
            "public String trim()",
            "The text without spaces and control characters at its ends.",
            |text| text.trim_matches(|it| it <= ' ').to_owned(),
        ),
        ("public String strip()", "The text without white space at its ends.", |text| {
            text.trim_matches(is_whitespace).to_owned()
        }),
        ("private String reversed()", "", |text| text.chars().rev().collect()),
    ];
    for (signature, doc, change) in changes {
        class.method(signature, doc, move |text: Text| change(&text));
    }
    let searches: [(_, _, fn(&Text, &str, i32) -> i32); 2] = [
        ("indexOf", "The first position of it from `from` on, or -1.", index_of),
        ("lastIndexOf", "The last position of it up to `from`, or -1.", last_index_of),
    ];
    for (name, doc, search) in searches {
        let of_text = move |text: Text, part: Text, from: i32| search(&text, &part, from);
        let of_character = move |text: Text, code: i32, from: i32| {
            with_character(code, |part| search(&text, part, from))
        };
        class.method(&format!("public int {name}(String other, int from)"), doc, of_text);
        class.method(&format!("public int {name}(int character, int from)"), doc, of_character);
    }
    class
        .method("public int length()", "The number of UTF-16 units.", |text: Text| {
            text.units() as i32
        })
        .method("public char charAt(int index)", "The unit at a position.", char_at)
        .method(
            "public boolean equals(Object other)",
            "Whether the other is the same text.",
            equals,
        )
        .method("public int hashCode()", "Java's hash of the units.", hash)
        .method(
            "public int compareTo(String other)",
            "The difference of the first units that differ, or else of the lengths.",
            |a: Text, b: Text| compare(&a, &b, |unit| unit),
        )
        .method(
            "public int compareToIgnoreCase(String other)",
            "Compares without regard to case.",
            |a: Text, b: Text| compare(&a, &b, |unit| lower(upper(unit))),
        )
        .method(
            "public boolean startsWith(String other)",
            "Whether it starts with the other.",
            |a: Text, b: Text| a.starts_with(&*b),
        )
        .method(
            "public boolean endsWith(String other)",
            "Whether it ends with the other.",
            |a: Text, b: Text| a.ends_with(&*b),
        )
        .method(
            "public String substring(int from, int to)",
            "The text from `from` up to `to`.",
            substring,
        )
        .method("public String repeat(int count)", "The text so many times.", repeat)
        .method("private String replaceText(String old, String replacement)", "", replace)
        .method(
            "public void getChars(int from, int to, char[] target, int at)",
            "Copies units into an array.",
            get_chars,
        )
        .method(
            "public static String valueOf(char[] units, int from, int count)",
            "Some of the characters as a string.",
            from_chars,
        );
}
