//! The values of literals and the text of doc comments.

use super::ast::Literal;
use super::lexer::{Kind, Token};
use crate::diagnostic::Diagnostic;
use crate::source::Span;

/// The value of a token for which [`Token::is_literal`] holds.
pub(super) fn decode(token: &Token, span: Span) -> Result<Literal, Diagnostic> {
    match token.kind {
        Kind::Integer => integer(token.text, span),
        Kind::Real => real(token.text, span),
        Kind::String => {
            let content = &token.text[1..token.text.len() - 1];
            Ok(Literal::String(if content.contains('\\') {
                String::from_utf16_lossy(&unescape(content, span)?)
            } else {
                content.to_owned()
            }))
        }
        Kind::Char => match unescape(&token.text[1..token.text.len() - 1], span)?[..] {
            [unit] => Ok(Literal::Char(unit)),
            _ => Err(Diagnostic::error(span, "single quotes must hold exactly one character")
                .hint("a string is written in double quotes")),
        },
        _ if token.text == "null" => Ok(Literal::Null),
        _ => Ok(Literal::Boolean(token.text == "true")),
    }
}

/// The two numbers that are in range only after a minus sign, negated.
pub(super) fn smallest_integer(text: &str) -> Option<Literal> {
    match text {
        "2147483648" => Some(Literal::Int(i32::MIN)),
        "9223372036854775808L" | "9223372036854775808l" => Some(Literal::Long(i64::MIN)),
        _ => None,
    }
}

/// The text of a `/** */` comment without its margin.
pub(super) fn doc_text(comment: &str) -> String {
    let mut text = String::with_capacity(comment.len());
    for line in comment[3..comment.len() - 2].trim_matches('*').trim().lines() {
        if !text.is_empty() {
            text.push('\n');
        }
        text.push_str(line.trim_start().trim_start_matches('*').trim());
    }
    text
}

fn integer(text: &str, span: Span) -> Result<Literal, Diagnostic> {
    let digits = text.trim_end_matches(['l', 'L']);
    let is_long = digits.len() < text.len();
    let (radix, digits) = match digits.as_bytes() {
        [b'0', b'x' | b'X', ..] => (16, &digits[2..]),
        [b'0', _, ..] => (8, digits),
        _ => (10, digits),
    };
    if radix == 8 && digits.contains(['8', '9']) {
        return Err(Diagnostic::error(span, "an octal number has only the digits 0 to 7")
            .hint("a leading zero makes a number octal; leave it out"));
    }
    // Hexadecimal and octal numbers may set the sign bit.
    let sign_bits = u32::from(radix == 10);
    match u64::from_str_radix(digits, radix) {
        Ok(value) if !is_long && value <= u64::from(u32::MAX >> sign_bits) => {
            Ok(Literal::Int(value as i32))
        }
        Ok(value) if value <= u64::MAX >> sign_bits && is_long => Ok(Literal::Long(value as i64)),
        Ok(value) if value <= u64::MAX >> sign_bits => {
            Err(Diagnostic::error(span, "this number is too large for an int")
                .hint(format!("write `{text}L` for a long")))
        }
        _ => Err(Diagnostic::error(span, "this number is too large even for a long")),
    }
}

fn real(text: &str, span: Span) -> Result<Literal, Diagnostic> {
    let digits = text.trim_end_matches(['f', 'F', 'd', 'D']);
    let (literal, value, type_name) = if text.ends_with(['f', 'F']) {
        let value = digits.parse().unwrap_or(f32::INFINITY);
        (Literal::Float(value), f64::from(value), "float")
    } else {
        let value = digits.parse().unwrap_or(f64::INFINITY);
        (Literal::Double(value), value, "double")
    };
    let mut mantissa = digits.chars().take_while(|c| !matches!(c, 'e' | 'E'));
    if value.is_infinite() {
        Err(Diagnostic::error(span, format!("this number is too large for a {type_name}")))
    } else if value == 0.0 && mantissa.any(|c| matches!(c, '1'..='9')) {
        Err(Diagnostic::error(span, format!("this number is too small for a {type_name}")))
    } else {
        Ok(literal)
    }
}

/// The UTF-16 units of the text between the quotes of the literal at `span`.
fn unescape(content: &str, span: Span) -> Result<Vec<u16>, Diagnostic> {
    let mut units = Vec::with_capacity(content.len());
    let mut rest = content;
    while let Some((plain, after)) = rest.split_once('\\') {
        units.extend(plain.encode_utf16());
        let Some((unit, length)) = escape(after) else {
            let start = span.end - after.len() as u32 - 2;
            let end = start + 1 + after.chars().next().map_or(0, char::len_utf8) as u32;
            return Err(Diagnostic::error(Span { start, end, ..span }, "unknown escape sequence")
                .hint("a backslash is written `\\\\`; in a path `/` works too"));
        };
        units.push(unit);
        rest = &after[length..];
    }
    units.extend(rest.encode_utf16());
    Ok(units)
}

/// The value and the length of the escape sequence that follows a backslash.
fn escape(text: &str) -> Option<(u16, usize)> {
    let first = *text.as_bytes().first()?;
    let simple = match first {
        b'b' => 8,
        b't' => b'\t',
        b'n' => b'\n',
        b'f' => 12,
        b'r' => b'\r',
        b'"' | b'\'' | b'\\' => first,
        b'0'..=b'7' => {
            let longest = if first <= b'3' { 3 } else { 2 };
            let length =
                text.bytes().take(longest).take_while(|b| matches!(b, b'0'..=b'7')).count();
            return Some((u16::from_str_radix(&text[..length], 8).ok()?, length));
        }
        b'u' => {
            let after = text.trim_start_matches('u');
            let digits = after.get(..4).filter(|digits| !digits.starts_with('+'))?;
            return Some((u16::from_str_radix(digits, 16).ok()?, text.len() - after.len() + 4));
        }
        _ => return None,
    };
    Some((simple.into(), 1))
}
