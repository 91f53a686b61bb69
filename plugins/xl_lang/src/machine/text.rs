//! Strings and the text of numbers, as Java has them.

use core::{
    fmt::{LowerExp, Write},
    ops::Deref,
};
use std::sync::Arc;

use xl_compiler::program::Ty;

/// An XL string. It is kept as UTF-8, but Java counts its positions in UTF-16 units.
#[derive(Clone, Debug)]
pub(crate) struct Text {
    text: Arc<str>,
    /// Whether the two ways of counting agree.
    is_ascii: bool,
}

impl Text {
    pub fn new(text: &str) -> Self {
        Self { text: text.into(), is_ascii: text.is_ascii() }
    }

    /// The length as Java counts it.
    pub fn units(&self) -> usize {
        if self.is_ascii { self.len() } else { self.encode_utf16().count() }
    }

    pub fn unit_at(&self, position: usize) -> Option<u16> {
        match self.is_ascii {
            true => self.as_bytes().get(position).map(|&byte| byte.into()),
            false => self.encode_utf16().nth(position),
        }
    }
}

impl Deref for Text {
    type Target = str;

    fn deref(&self) -> &str {
        &self.text
    }
}

/// Appends a primitive value as Java prints it.
pub(crate) fn write_primitive(out: &mut String, value: u64, ty: Ty) {
    match ty {
        Ty::Boolean => out.push_str(if value != 0 { "true" } else { "false" }),
        Ty::Char => out.push(char::from_u32(value as u32).unwrap_or(char::REPLACEMENT_CHARACTER)),
        Ty::Float => write_real(out, f32::from_bits(value as u32)),
        Ty::Double => write_real(out, f64::from_bits(value)),
        _ => _ = write!(out, "{}", value as i64),
    }
}

/// The shortest digits that identify the number, with an exponent below 0.001 and from ten million.
fn write_real<T: LowerExp + Into<f64> + Copy>(out: &mut String, value: T) {
    let real: f64 = value.into();
    if real.is_nan() {
        return out.push_str("NaN");
    }
    if real.is_sign_negative() {
        out.push('-');
    }
    if real.is_infinite() {
        return out.push_str("Infinity");
    }
    let mut scientific = format!("{value:e}");
    // Java prints two digits at least, and for the tiniest numbers the second is not a zero.
    if real != 0.0 && real.abs() < 1e-40 && !scientific.contains('.') {
        scientific = format!("{value:.1e}");
    }
    let (mantissa, exponent) =
        scientific.trim_start_matches('-').split_once('e').unwrap_or(("0", "0"));
    let (digits, exponent) = (mantissa.replace('.', ""), exponent.parse().unwrap_or(0_i32));
    let or_zero = |digits: &str| if digits.is_empty() { "0".to_owned() } else { digits.to_owned() };
    _ = match usize::try_from(exponent) {
        Ok(point @ 0..7) => {
            let padded = format!("{digits:0<width$}", width = point + 1);
            write!(out, "{}.{}", &padded[..=point], or_zero(&padded[point + 1..]))
        }
        Err(_) if exponent >= -3 => {
            write!(out, "0.{}{digits}", "0".repeat((-exponent - 1) as usize))
        }
        _ => write!(out, "{}.{}E{exponent}", &digits[..1], or_zero(&digits[1..])),
    };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reals_print_as_in_java() {
        let printed =
            [0.0, -0.0, 100.0, 1e7, 9_999_999.5, 0.001, 0.000_99, 1.5e-10, f64::NEG_INFINITY].map(
                |value| {
                    let mut text = String::new();
                    write_real(&mut text, value);
                    text
                },
            );
        assert_eq!(
            printed.join(" "),
            "0.0 -0.0 100.0 1.0E7 9999999.5 0.001 9.9E-4 1.5E-10 -Infinity"
        );
    }
}
