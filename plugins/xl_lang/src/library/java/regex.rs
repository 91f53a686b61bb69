//! The methods of `String` that take a regular expression.

use core::{cell::RefCell, fmt::Display};
use std::rc::Rc;

use fancy_regex::{Captures, Regex};

use crate::{
    library::{Builder, Call},
    machine::{Fault, Ref, Text},
};

/// Java's named classes, which hold only ASCII.
const CLASSES: [(&str, &str); 13] = [
    ("d", "0-9"),
    ("w", "0-9A-Za-z_"),
    ("s", r"\x09-\x0d\x20"),
    ("h", r"\x09\p{Zs}"),
    ("p{Digit}", "0-9"),
    ("p{XDigit}", "0-9A-Fa-f"),
    ("p{Alpha}", "A-Za-z"),
    ("p{Alnum}", "0-9A-Za-z"),
    ("p{Lower}", "a-z"),
    ("p{Upper}", "A-Z"),
    ("p{Punct}", r"\x21-\x2f\x3a-\x40\x5b-\x60\x7b-\x7e"),
    ("p{Space}", r"\x09-\x0d\x20"),
    ("p{Blank}", r"\x09\x20"),
];

/// Rewrites the escapes that the two dialects read differently.
fn translated(pattern: &str) -> String {
    let (mut out, mut rest) = (String::new(), pattern);
    while let Some((before, escape)) = rest.split_once('\\') {
        out.push_str(before);
        let Some(first) = escape.chars().next() else { return out + "\\" };
        rest = &escape[first.len_utf8()..];
        let named = |(name, _): &&(&str, &str)| {
            name.starts_with(first.to_ascii_lowercase()) && rest.starts_with(&name[1..])
        };
        if let Some((name, members)) = CLASSES.iter().find(named) {
            out.extend([if first.is_uppercase() { "[^" } else { "[" }, members, "]"]);
            rest = &rest[name.len() - 1..];
        } else if first == 'Q' {
            let (quoted, after) = rest.split_once("\\E").unwrap_or((rest, ""));
            out.push_str(&fancy_regex::escape(quoted));
            rest = after;
        } else if matches!(first, '<' | '>') {
            out.push(first);
        } else {
            out.extend(['\\', first]);
        }
    }
    out + rest
}

/// Models pass the same few expressions for every line of a table, so the last ones are kept.
fn compiled(pattern: &str, whole: bool) -> Result<Rc<Regex>, Fault> {
    const KEPT: usize = 16;
    const MAX_BYTES: usize = 1 << 16;
    thread_local!(static RECENT: RefCell<Vec<Rc<Regex>>> = const { RefCell::new(Vec::new()) });
    let faulty =
        |error: &dyn Display| Fault::raise("PatternSyntaxException", format!("{error}: {pattern}"));
    if pattern.len() > MAX_BYTES {
        return Err(Fault::raise("PatternSyntaxException", "the regular expression is too long"));
    }
    let source =
        if whole { format!(r"\A(?:{})\z", translated(pattern)) } else { translated(pattern) };
    RECENT.with_borrow_mut(|recent| {
        if let Some(known) = recent.iter().find(|it| it.as_str() == source) {
            return Ok(known.clone());
        }
        let regex = Rc::new(Regex::new(&source).map_err(|error| faulty(&error))?);
        recent.truncate(KEPT - 1);
        recent.insert(0, regex.clone());
        Ok(regex)
    })
}

fn gave_up(error: fancy_regex::Error) -> Fault {
    Fault::raise("IllegalStateException", format!("the regular expression takes too long: {error}"))
}

/// The matches with their ends. Unlike in Rust, an empty match may directly follow another.
fn matches<'t>(
    regex: &Regex,
    text: &'t str,
) -> impl Iterator<Item = Result<(usize, usize, Captures<'t, str>), Fault>> {
    let mut next = Some(0);
    core::iter::from_fn(move || {
        let groups = match regex.captures_from_pos(text, next.take()?) {
            Ok(groups) => groups?,
            Err(error) => return Some(Err(gave_up(error))),
        };
        let (start, end) = groups.get(0).map(|it| (it.start(), it.end()))?;
        next = if start < end {
            Some(end)
        } else {
            text[end..].chars().next().map(|it| end + it.len_utf8())
        };
        Some(Ok((start, end, groups)))
    })
}

/// Takes one piece off a replacement: a group such as `$1` or `${name}`, or a character.
fn piece<'t>(rest: &mut &'t str, groups: &Captures<'t, str>) -> Result<&'t str, Fault> {
    let illegal = |message: &str| Fault::raise("IllegalArgumentException", message);
    let Some(reference) = rest.strip_prefix('$') else {
        let text = rest.strip_prefix('\\').unwrap_or(rest);
        let first =
            text.chars().next().ok_or_else(|| illegal("character to be escaped is missing"))?;
        let (piece, after) = text.split_at(first.len_utf8());
        *rest = after;
        return Ok(piece);
    };
    if let Some((name, after)) = reference.strip_prefix('{').and_then(|it| it.split_once('}')) {
        *rest = after;
        return Ok(groups.name(name).map_or("", |it| it.as_str()));
    }
    // A further digit belongs to the number only if there is such a group.
    let digits = reference.bytes().take(4).take_while(u8::is_ascii_digit).count();
    let mut numbers =
        (1..=digits).rev().filter_map(|length| Some((length, reference[..length].parse().ok()?)));
    let (length, group) = match numbers.find(|&(_, group): &(usize, usize)| group < groups.len()) {
        Some(found) => found,
        None if digits == 0 => return Err(illegal("Illegal group reference")),
        None => {
            return Err(Fault::raise(
                "IndexOutOfBoundsException",
                format!("No group {}", &reference[..1]),
            ));
        }
    };
    *rest = &reference[length..];
    Ok(groups.get(group).map_or("", |it| it.as_str()))
}

fn replace(
    call: &Call,
    text: &str,
    pattern: &str,
    replacement: &str,
    most: usize,
) -> Result<String, Fault> {
    let (regex, mut out, mut done) = (compiled(pattern, false)?, String::new(), 0);
    for found in matches(&regex, text).take(most) {
        let (start, end, groups) = found?;
        out.push_str(text.get(done..start).unwrap_or_default());
        let mut rest = replacement;
        while !rest.is_empty() {
            let piece = piece(&mut rest, &groups)?;
            call.machine.reserve(out.len() + piece.len())?;
            out.push_str(piece);
        }
        done = end;
    }
    Ok(out + &text[done..])
}

fn split(call: &mut Call, text: Text, pattern: Text, limit: i32) -> Result<Ref, Fault> {
    const BYTES_FOR_A_PART: usize = 64;
    let (regex, mut parts, mut done) = (compiled(&pattern, false)?, Vec::new(), 0);
    for found in matches(&regex, &text) {
        let (start, end, _) = found?;
        if parts.len() as i64 + 1 == i64::from(limit) {
            break;
        }
        if end > 0 {
            call.machine.reserve(parts.len() * BYTES_FOR_A_PART)?;
            parts.push(text.get(done..start).unwrap_or_default());
            done = end;
        }
    }
    parts.push(&text[done..]);
    while limit == 0 && done > 0 && parts.pop_if(|it| it.is_empty()).is_some() {}
    call.make(call.class("String[]"), parts.into_iter().map(str::to_owned))
}

pub(super) fn declare(library: &mut Builder) {
    let mut class = library.class("java.lang.String");
    for (name, which, most) in
        [("replaceAll", "each", usize::MAX), ("replaceFirst", "the first", 1)]
    {
        class.method(
            &format!("public String {name}(String regex, String replacement)"),
            &format!("The text with {which} match replaced. `$1` stands for the first group."),
            move |call: &mut Call, text: Text, pattern: Text, new: Text| {
                replace(call, &text, &pattern, &new, most)
            },
        );
    }
    class
        .method(
            "public boolean matches(String regex)",
            "Whether the whole text matches a regular expression.",
            |text: Text, pattern: Text| compiled(&pattern, true)?.is_match(&*text).map_err(gave_up),
        )
        .method(
            "public String[] split(String regex, int limit)",
            "At most `limit` parts, or all of them if it is negative.",
            split,
        );
}
