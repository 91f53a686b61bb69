//! The patterns of `DecimalFormat`, and the digits that it writes.

use super::decimal::{Decimal, Separators};
use crate::{
    library::{Builder, Call},
    machine::{Fault, Text},
};

/// More digits than this on either side of the point would all be zeros.
const MAX_DIGITS: i64 = 340;

/// The pattern for the numbers of one sign.
#[derive(Default, PartialEq)]
struct Section {
    prefix: String,
    number: String,
    suffix: String,
    /// 100 for a percentage, 1000 for per mille.
    factor: Option<i32>,
}

fn malformed(pattern: &str) -> Fault {
    Fault::raise("IllegalArgumentException", format!("Malformed pattern \"{pattern}\""))
}

fn sections(pattern: &str) -> Result<[Section; 2], Fault> {
    let (mut sections, mut current, mut quoted) = (<[Section; 2]>::default(), 0, false);
    let mut characters = pattern.chars().peekable();
    while let Some(character) = characters.next() {
        let section = &mut sections[current];
        let within = !section.number.is_empty() && section.suffix.is_empty();
        match character {
            '\'' if characters.next_if_eq(&'\'').is_none() => quoted = !quoted,
            ';' if !quoted && current == 0 => current = 1,
            ';' if !quoted => return Err(malformed(pattern)),
            '#' | '0' | ',' | '.' if !quoted => section.number.push(character),
            'E' if !quoted && within => section.number.push(character),
            _ => {
                let affix = if section.number.is_empty() {
                    &mut section.prefix
                } else {
                    &mut section.suffix
                };
                affix.push(character);
                match character {
                    '%' if !quoted => section.factor = Some(100),
                    '‰' if !quoted => section.factor = Some(1000),
                    _ => {}
                }
            }
        }
    }
    if quoted { Err(malformed(pattern)) } else { Ok(sections) }
}

fn affixes(pattern: &str) -> Result<[String; 4], Fault> {
    let [plus, minus] = sections(pattern)?;
    let is_own = minus != Section::default()
        && (&minus.prefix, &minus.suffix) != (&plus.prefix, &plus.suffix);
    let (before, after) = if is_own {
        (minus.prefix, minus.suffix)
    } else {
        (format!("-{}", plus.prefix), plus.suffix.clone())
    };
    Ok([plus.prefix, plus.suffix, before, after])
}

/// The numbers that [`lay_out`] takes, and then the factor.
fn shape(pattern: &str) -> Result<[i32; 8], Fault> {
    let [Section { number, factor, .. }, _] = sections(pattern)?;
    let (mantissa, exponent) = number.split_once('E').unwrap_or((&number, ""));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = whole.replace(',', "") + fraction;
    let is_faulty = fraction.contains(['.', ','])
        || whole.ends_with(',')
        || digits.trim_matches('#').contains('#')
        || whole.contains("0#")
        || fraction.contains("#0")
        || number.ends_with('E')
        || exponent.contains(|it| it != '0');
    if is_faulty {
        return Err(malformed(pattern));
    }
    let count = |text: &str, wanted: &[char]| text.matches(wanted).count() as i32;
    let (mut least_whole, mut least_fraction) = (count(whole, &['0']), count(fraction, &['0']));
    // Where there is a point but no zero, the digit next to the point counts as one.
    if mantissa.contains('.') && !digits.contains('0') {
        (least_whole, least_fraction) =
            if whole.is_empty() { (0, fraction.len().min(1) as i32) } else { (1, 0) };
    }
    Ok([
        least_whole,
        if exponent.is_empty() { i32::MAX } else { count(whole, &['0', '#']) },
        least_fraction,
        if pattern.is_empty() { i32::MAX } else { fraction.len() as i32 },
        whole.rsplit_once(',').map_or(0, |(_, last)| last.len() as i32),
        exponent.len() as i32,
        (mantissa.contains('.') && (whole.is_empty() || fraction.is_empty())).into(),
        factor.unwrap_or(1),
    ])
}

/// `exact` gives all the digits of the number, which decide what only looks like a tie.
fn lay_out(
    mut number: Decimal,
    exact: impl Fn() -> Decimal,
    shape: &[i32],
    separators: &str,
) -> String {
    let separators = Separators::new(separators);
    let [
        least_whole,
        most_whole,
        least_fraction,
        most_fraction,
        group,
        exponent_digits,
        shows_point,
    ] = core::array::from_fn(|at| {
        shape.get(at).map_or(0, |&it| i64::from(it).clamp(0, MAX_DIGITS))
    });
    let is_scientific = exponent_digits > 0;
    let kept = if is_scientific {
        (most_whole + most_fraction).max(1)
    } else {
        number.point + most_fraction
    };
    if number.is_tie(kept) {
        let (point, exact) = (number.point, exact());
        number = if exact.point == point { exact } else { number };
    }
    number.round_half_even(kept);
    let (mut exponent, mut least_fraction) = (0, least_fraction);
    let mut whole_digits = number.point.max(least_whole).min(most_whole);
    if is_scientific {
        // With optional digits before the point, the exponent is a multiple of their number.
        let is_stepped = most_whole > 1 && most_whole > least_whole;
        whole_digits = match is_stepped {
            true if number.len() == 0 => 1,
            true => (number.point - 1).rem_euclid(most_whole) + 1,
            false => least_whole,
        };
        exponent = if number.len() == 0 { 0 } else { number.point - whole_digits };
        least_fraction += least_whole - whole_digits;
        number.point = whole_digits;
    }
    let fraction = number.after_point((number.len() - number.point).max(least_fraction));
    let mut out = separators.grouped(
        &number.before_point(whole_digits),
        if is_scientific { 0 } else { group as usize },
    );
    if out.is_empty() && fraction.is_empty() {
        out.push('0');
    }
    if shows_point != 0 || !fraction.is_empty() {
        out.push(separators.point);
    }
    out.push_str(&fraction);
    if is_scientific {
        let sign = if exponent < 0 { "-" } else { "" };
        out += &format!("E{sign}{:01$}", exponent.abs(), exponent_digits as usize);
    }
    out
}

fn real_digits(value: f64, shape: Vec<i32>, separators: Text) -> String {
    if value.is_finite() {
        lay_out(Decimal::shortest(value), || Decimal::exact(value), &shape, &separators)
    } else {
        "∞".to_owned()
    }
}

fn whole_digits(value: i64, factor: i32, shape: Vec<i32>, separators: Text) -> String {
    let number = Decimal::whole(i128::from(value) * i128::from(factor));
    lay_out(number.clone(), || number.clone(), &shape, &separators)
}

pub(super) fn declare(library: &mut Builder) {
    library
        .source("java/text.xl", include_str!("text.xl"))
        .class("java.text.DecimalFormat")
        .method(
            "private static int[] shapeOf(String pattern)",
            "",
            |call: &mut Call, pattern: Text| call.make(call.class("int[]"), shape(&pattern)?),
        )
        .method(
            "private static String[] affixesOf(String pattern)",
            "",
            |call: &mut Call, pattern: Text| call.make(call.class("String[]"), affixes(&pattern)?),
        )
        .method(
            "private static String realDigits(double value, int[] shape, String marks)",
            "",
            real_digits,
        )
        .method(
            "private static String wholeDigits(long value, int factor, int[] shape, String marks)",
            "",
            whole_digits,
        );
}
