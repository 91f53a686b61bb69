//! `String.format`.

use num_bigint::BigInt;

use super::{
    decimal::{Decimal, Separators},
    objects::{class_of, described},
};
use crate::{
    library::{Builder, Call, native::Argument},
    machine::{Fault, Machine, Ref, Text},
};

enum Value {
    Null,
    Boolean(bool),
    Character,
    /// With the number of bits of its type.
    Whole(i64, u32),
    Big(BigInt),
    Real(f64),
    Other,
}

impl Value {
    /// The value in a box, and the name of its class.
    fn of<'a>(machine: &Machine<'a, '_>, object: Ref) -> Result<(Self, &'a str), Fault> {
        if object.is_null() {
            return Ok((Self::Null, ""));
        }
        let class = described(machine, class_of(machine, object)?);
        let bits = machine.state.heap.slots(object).and_then(<[u64]>::first).copied().unwrap_or(0);
        let value = match &*class.name {
            _ if !class.is_library => Self::Other,
            "Boolean" => Self::Boolean(bits != 0),
            "Character" => Self::Character,
            "Byte" => Self::Whole(bits as i64, 8),
            "Short" => Self::Whole(bits as i64, 16),
            "Integer" => Self::Whole(bits as i64, 32),
            "Long" => Self::Whole(bits as i64, 64),
            "BigInteger" => Self::Big(BigInt::load(object.0, machine)?),
            "Float" => Self::Real(f32::from_bits(bits as u32).into()),
            "Double" => Self::Real(f64::from_bits(bits)),
            _ => Self::Other,
        };
        Ok((value, &class.full_name))
    }
}

fn illegal(message: String) -> Fault {
    Fault::raise("IllegalFormatException", message)
}

/// One field: `%`, position and `$`, flags, width, `.` and precision, conversion.
struct Field<'f> {
    position: Option<usize>,
    flags: &'f str,
    width: Option<usize>,
    precision: Option<usize>,
    conversion: char,
}

fn number(rest: &mut &str) -> Option<usize> {
    let (digits, after) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
    *rest = after;
    (!digits.is_empty()).then(|| digits.parse().unwrap_or(i32::MAX) as usize)
}

impl<'f> Field<'f> {
    /// Takes the field off the text after its `%`.
    fn parse(rest: &mut &'f str) -> Option<Self> {
        let mut ahead = *rest;
        let position = number(&mut ahead).filter(|_| ahead.starts_with('$'));
        if position.is_some() {
            *rest = &ahead[1..];
        }
        let after = rest.trim_start_matches(['-', '#', '+', ' ', '0', ',', '(', '<']);
        let flags = &rest[..rest.len() - after.len()];
        *rest = after;
        let (width, mut precision) = (number(rest), None);
        if let Some(after) = rest.strip_prefix('.') {
            *rest = after;
            precision = Some(number(rest)?);
        }
        let conversion = rest.chars().next().filter(|&it| "doxXfeEgGsScCbBn%".contains(it))?;
        *rest = &rest[1..];
        Some(Self { position, flags, width, precision, conversion })
    }

    fn has(&self, flag: char) -> bool {
        self.flags.contains(flag)
    }

    fn is_consistent(&self) -> bool {
        let (allowed, has_precision) = match self.conversion.to_ascii_lowercase() {
            'd' => ("<-+ 0,(", false),
            'o' | 'x' => ("<-#0", false),
            'f' => ("<-#+ 0,(", true),
            'e' => ("<-#+ 0(", true),
            'g' => ("<-+ 0,(", true),
            's' | 'b' => ("<-", true),
            _ => ("<-", false),
        };
        let conflicts = self.has('-') && self.has('0') || self.has('+') && self.has(' ');
        self.flags.chars().all(|flag| allowed.contains(flag))
            && (has_precision || self.precision.is_none())
            && (self.width.is_some() || !self.has('-') && !self.has('0'))
            && !conflicts
    }

    fn room(&self, parts: &[&str]) -> usize {
        self.width
            .unwrap_or(0)
            .saturating_sub(parts.iter().map(|it| it.encode_utf16().count()).sum())
    }

    fn signed(&self, is_negative: bool, prefix: &str, digits: &str, takes_zeros: bool) -> String {
        let (sign, end) = match is_negative {
            true if self.has('(') => ("(", ")"),
            true => ("-", ""),
            false if self.has('+') => ("+", ""),
            false if self.has(' ') => (" ", ""),
            false => ("", ""),
        };
        let zeros =
            if takes_zeros && self.has('0') { self.room(&[sign, prefix, digits, end]) } else { 0 };
        [sign, prefix, &"0".repeat(zeros), digits, end].concat()
    }

    fn grouped(&self, digits: &str, separators: Separators) -> String {
        separators.grouped(digits, if self.has(',') { 3 } else { 0 })
    }

    fn whole(&self, value: &BigInt, separators: Separators) -> String {
        let (radix, prefix) = match self.conversion {
            'd' => (10, ""),
            'o' => (8, "0"),
            _ => (16, "0x"),
        };
        let digits = self.grouped(&value.magnitude().to_str_radix(radix), separators);
        self.signed(*value < BigInt::ZERO, if self.has('#') { prefix } else { "" }, &digits, true)
    }

    fn real(&self, value: f64, separators: Separators) -> String {
        if value.is_nan() {
            return "NaN".to_owned();
        }
        if value.is_infinite() {
            return self.signed(value < 0.0, "", "Infinity", false);
        }
        let (mut number, mut places) =
            (Decimal::shortest(value), self.precision.unwrap_or(6) as i64);
        let mut is_scientific = self.conversion.eq_ignore_ascii_case(&'e');
        if self.conversion.eq_ignore_ascii_case(&'g') {
            let significant = places.max(1);
            number.round_half_up(significant);
            let point = if value == 0.0 { 1 } else { number.point };
            is_scientific = !(-3..=significant).contains(&point);
            places = significant - if is_scientific { 1 } else { point };
        }
        number.round_half_up(places + if is_scientific { 1 } else { number.point });
        let mut exponent = String::new();
        if is_scientific {
            exponent = format!("e{:+03}", if value == 0.0 { 0 } else { number.point - 1 });
            number.point = 1;
        }
        let mut digits = self.grouped(&number.before_point(number.point.max(1)), separators);
        digits.extend((places > 0 || self.has('#')).then_some(separators.point));
        digits.extend([number.after_point(places), exponent]);
        self.signed(value.is_sign_negative(), "", &digits, true)
    }

    fn cut(&self, text: &str) -> String {
        text.chars().take(self.precision.unwrap_or(usize::MAX)).collect()
    }

    /// `None` if the conversion does not take such a value.
    fn convert(&self, value: Value, text: &str, separators: Separators) -> Option<String> {
        let converted = match (self.conversion.to_ascii_lowercase(), value) {
            ('b', Value::Null | Value::Boolean(false)) => self.cut("false"),
            ('b', _) => self.cut("true"),
            ('s', _) | (_, Value::Null) | ('c', Value::Character) => self.cut(text),
            ('c', Value::Whole(code, ..=32)) => char::from_u32(code as u32)?.into(),
            ('d', Value::Whole(value, _)) => self.whole(&value.into(), separators),
            ('o' | 'x', Value::Whole(value, bits)) => {
                self.whole(&(value as u64 & u64::MAX >> (64 - bits)).into(), separators)
            }
            ('d' | 'o' | 'x', Value::Big(value)) => self.whole(&value, separators),
            ('f' | 'e' | 'g', Value::Real(value)) => self.real(value, separators),
            _ => return None,
        };
        Some(if self.conversion.is_uppercase() { converted.to_uppercase() } else { converted })
    }
}

/// `texts` holds the `toString` of each argument.
fn fill_in(
    call: &mut Call,
    format: Text,
    args: Vec<Ref>,
    texts: Vec<Text>,
    separators: Text,
) -> Result<String, Fault> {
    let (mut out, mut rest, separators) = (String::new(), &*format, Separators::new(&separators));
    let (mut taken, mut last) = (0, 0);
    while let Some((before, start)) = rest.split_once('%') {
        out.push_str(before);
        rest = start;
        let field = Field::parse(&mut rest).filter(Field::is_consistent);
        let field =
            field.ok_or_else(|| illegal(format!("a `%` field of \"{}\" is faulty", &*format)))?;
        let most = field.width.unwrap_or(0).saturating_add(field.precision.unwrap_or(0));
        call.machine.reserve(out.len().saturating_add(most))?;
        let converted = match field.conversion {
            '%' => "%".to_owned(),
            'n' => "\n".to_owned(),
            conversion => {
                if !field.has('<') {
                    taken += usize::from(field.position.is_none());
                    last = field.position.unwrap_or(taken);
                }
                let missing = || {
                    illegal(format!(
                        "Format specifier '%{}' has no argument",
                        &start[..start.len() - rest.len()]
                    ))
                };
                let (&arg, text) = last
                    .checked_sub(1)
                    .and_then(|at| args.get(at).zip(texts.get(at)))
                    .ok_or_else(missing)?;
                let (value, class) = Value::of(call.machine, arg)?;
                field
                    .convert(value, text, separators)
                    .ok_or_else(|| illegal(format!("{conversion} != {class}")))?
            }
        };
        let spaces = " ".repeat(field.room(&[&converted]));
        out.extend(if field.has('-') { [converted, spaces] } else { [spaces, converted] });
    }
    Ok(out + rest)
}

pub(super) fn declare(library: &mut Builder) {
    let signature = "private static String fillIn(String format, Object[] args, String[] texts, String separators)";
    library.class("java.lang.String").method(signature, "", fill_in);
}
