//! The native methods of the boxes: parsing, other bases, bits and kinds of character.

use core::str::FromStr;

use num_bigint::BigInt;

use crate::{
    library::Builder,
    machine::{Fault, Text},
};

pub(super) fn not_a_number(text: &str) -> Fault {
    Fault::raise("NumberFormatException", format!("For input string: \"{text}\""))
}

fn radix(radix: i32) -> Option<u32> {
    u32::try_from(radix).ok().filter(|it| (2..=36).contains(it))
}

pub(super) fn radix_or_ten(given: i32) -> u32 {
    radix(given).unwrap_or(10)
}

/// Checks that the text is a sign and digits in a base, and gives the base.
pub(super) fn signed_digits(text: &str, base: i32) -> Result<u32, Fault> {
    let base = radix(base).ok_or_else(|| {
        Fault::raise("NumberFormatException", format!("radix {base} is not between 2 and 36"))
    })?;
    let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
    if digits.is_empty() || !digits.chars().all(|it| it.is_digit(base)) {
        Err(not_a_number(text))
    } else {
        Ok(base)
    }
}

fn parse_whole<T: TryFrom<i64>>(text: Option<Text>, base: i32) -> Result<T, Fault> {
    let text =
        text.ok_or_else(|| Fault::raise("NumberFormatException", "Cannot parse null string"))?;
    let value = i64::from_str_radix(&text, signed_digits(&text, base)?).ok();
    value.and_then(|it| it.try_into().ok()).ok_or_else(|| not_a_number(&text))
}

fn parse_real<T: FromStr>(text: Text) -> Result<T, Fault> {
    let text = text.trim_matches(|it| it <= ' ');
    if text.is_empty() {
        return Err(Fault::raise("NumberFormatException", "empty String"));
    }
    // Rust would also take "inf" and "nan", and no suffix.
    let number = match text.strip_prefix(['+', '-']).unwrap_or(text) {
        "NaN" | "Infinity" => Some(text),
        _ => Some(text.strip_suffix(['f', 'F', 'd', 'D']).unwrap_or(text))
            .filter(|it| !it.contains(['n', 'N'])),
    };
    number.and_then(|it| it.parse().ok()).ok_or_else(|| not_a_number(text))
}

pub(super) fn is_whitespace(character: char) -> bool {
    matches!(character, '\x1c'..='\x1f')
        || character.is_whitespace()
            && !matches!(character, '\u{85}' | '\u{a0}' | '\u{2007}' | '\u{202f}')
}

/// The unit in another case, unless that takes several.
fn recased<I: Iterator<Item = char>>(unit: u16, change: fn(char) -> I) -> u16 {
    let only = |mut changed: I| changed.next().filter(|_| changed.next().is_none());
    char::from_u32(unit.into())
        .and_then(|it| only(change(it)))
        .and_then(|it| u16::try_from(it).ok())
        .unwrap_or(unit)
}

pub(super) fn upper(unit: u16) -> u16 {
    recased(unit, char::to_uppercase)
}

pub(super) fn lower(unit: u16) -> u16 {
    recased(unit, char::to_lowercase)
}

fn digit(unit: u16, base: i32) -> i32 {
    let value = char::from_u32(unit.into()).and_then(|it| it.to_digit(radix(base)?));
    value.map_or(-1, u32::cast_signed)
}

fn declare_character(library: &mut Builder) {
    let mut class = library.class("java.lang.Character");
    let kinds: [(_, _, fn(char) -> bool); 6] = [
        ("isDigit", "Whether it is one of 0 to 9.", |it| it.is_ascii_digit()),
        ("isLetter", "Whether it is a letter.", char::is_alphabetic),
        ("isLetterOrDigit", "Whether it is a letter or a digit.", |it| {
            it.is_alphabetic() || it.is_ascii_digit()
        }),
        ("isUpperCase", "Whether it is a capital.", char::is_uppercase),
        ("isLowerCase", "Whether it is a small letter.", char::is_lowercase),
        ("isWhitespace", "Whether it is white space at which a line may break.", is_whitespace),
    ];
    for (name, doc, test) in kinds {
        class.method(
            &format!("public static boolean {name}(int character)"),
            doc,
            move |code: i32| char::from_u32(code as u32).is_some_and(test),
        );
    }
    class
        .method("public static char toUpperCase(char character)", "The capital.", upper)
        .method("public static char toLowerCase(char character)", "The small letter.", lower)
        .method(
            "public static int digit(char character, int radix)",
            "The value of a digit in a base, or -1.",
            digit,
        )
        .method(
            "public static int getNumericValue(char character)",
            "The value of a digit in base 36, or -1.",
            |unit: u16| digit(unit, 36),
        )
        .method(
            "public static char forDigit(int value, int radix)",
            "The digit for a value in a base, or the character zero.",
            |value: i32, base: i32| {
                radix(base)
                    .and_then(|base| char::from_digit(value as u32, base))
                    .map_or(0, |it| it as u16)
            },
        );
}

const PARSE_WHOLE: &str = "The number with these digits in a base.";
const PARSE_REAL: &str = "The number that a text spells.";

macro_rules! declare_bits {
    ($library:ident, $class:literal, $parse:literal, $java:literal, $rust:ty) => {
        let signature =
            |result: &str, name: &str| format!("public static {result} {name}({} value)", $java);
        $library
            .class($class)
            .method(
                concat!("public static ", $java, " ", $parse, "(String text, int radix)"),
                PARSE_WHOLE,
                parse_whole::<$rust>,
            )
            .method(
                concat!("public static String toString(", $java, " value, int radix)"),
                "The sign and the digits in a base.",
                |value: $rust, base: i32| BigInt::from(value).to_str_radix(radix_or_ten(base)),
            )
            .method(&signature("String", "toHexString"), "The bits in base 16.", |it: $rust| {
                format!("{it:x}")
            })
            .method(&signature("String", "toOctalString"), "The bits in base 8.", |it: $rust| {
                format!("{it:o}")
            })
            .method(&signature("String", "toBinaryString"), "The bits in base 2.", |it: $rust| {
                format!("{it:b}")
            })
            .method(&signature("int", "signum"), "The sign: -1, 0 or 1.", |it: $rust| {
                it.signum() as i32
            })
            .method(&signature("int", "bitCount"), "How many bits are set.", |it: $rust| {
                it.count_ones() as i32
            })
            .method(
                &signature("int", "numberOfLeadingZeros"),
                "The zeros above the highest set bit.",
                |it: $rust| it.leading_zeros() as i32,
            )
            .method(
                &signature("int", "numberOfTrailingZeros"),
                "The zeros below the lowest set bit.",
                |it: $rust| it.trailing_zeros() as i32,
            );
    };
}

pub(super) fn declare(library: &mut Builder) {
    declare_character(library);
    declare_bits!(library, "java.lang.Integer", "parseInt", "int", i32);
    declare_bits!(library, "java.lang.Long", "parseLong", "long", i64);
    library.class("java.lang.Byte").method(
        "public static byte parseByte(String text, int radix)",
        PARSE_WHOLE,
        parse_whole::<i8>,
    );
    library.class("java.lang.Short").method(
        "public static short parseShort(String text, int radix)",
        PARSE_WHOLE,
        parse_whole::<i16>,
    );
    let (to_bits, from_bits) = ("The bits, the same for every NaN.", "The number with these bits.");
    library
        .class("java.lang.Float")
        .method("public static float parseFloat(String text)", PARSE_REAL, parse_real::<f32>)
        .method("public static float intBitsToFloat(int bits)", from_bits, |bits: i32| {
            f32::from_bits(bits as u32)
        })
        .method("public static int floatToIntBits(float value)", to_bits, float_bits);
    library
        .class("java.lang.Double")
        .method("public static double parseDouble(String text)", PARSE_REAL, parse_real::<f64>)
        .method("public static double longBitsToDouble(long bits)", from_bits, |bits: i64| {
            f64::from_bits(bits as u64)
        })
        .method("public static long doubleToLongBits(double value)", to_bits, double_bits);
}

pub(super) fn float_bits(value: f32) -> i32 {
    if value.is_nan() { 0x7fc0_0000 } else { value.to_bits() as i32 }
}

pub(super) fn double_bits(value: f64) -> i64 {
    if value.is_nan() { 0x7ff8 << 48 } else { value.to_bits() as i64 }
}
