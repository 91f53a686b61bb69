//! From RON to a definition and back, with messages for people who have never seen RON.

use core::ops::Range;

use ron::{
    Error, Options,
    error::{Position, SpannedError},
    extensions::Extensions,
    ser::PrettyConfig,
    value::RawValue,
};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use xl_lang::Message;

use super::{VERSION, name::with_places_in};
use crate::{ScenarioError, error::advice};

fn options() -> Options {
    Options::default().with_default_extension(Extensions::IMPLICIT_SOME)
}

#[derive(Deserialize)]
#[serde(rename = "Scenario")]
struct Header {
    version: u32,
}

pub(crate) fn parse<T: DeserializeOwned>(file: &str, text: &str) -> Result<T, ScenarioError> {
    // A newer scenario may have fields that would only confuse.
    if let Ok(Header { version }) = options().from_str(text)
        && version != VERSION
    {
        let advice = if version > VERSION {
            "it needs a newer release of bevy_xl"
        } else {
            "the first version is 1"
        };
        let message = format!(
            "`{file}` is a scenario of version {version}, but only version {VERSION} can be read; {advice}"
        );
        return Err(ScenarioError::Plain(message));
    }
    with_places_in(text, || options().from_str(text)).map_err(|error| explain(file, text, &error))
}

/// The bytes of each entry of a scenario's timeline.
pub(crate) fn timeline_spans(text: &str) -> Vec<Range<usize>> {
    #[derive(Deserialize)]
    #[serde(rename = "Scenario")]
    struct Entries<'a> {
        #[serde(borrow)]
        timeline: Vec<&'a RawValue>,
    }
    let span = |entry: &RawValue| {
        let written = entry.trim().get_ron();
        let start = written.as_ptr().addr().saturating_sub(text.as_ptr().addr());
        start..start + written.len()
    };
    let entries = options().from_str::<Entries>(text).map(|it| it.timeline);
    entries.unwrap_or_default().into_iter().map(span).collect()
}

pub(crate) fn to_ron(value: &impl Serialize) -> String {
    let style = PrettyConfig::new().depth_limit(2).escape_strings(false).new_line("\n");
    options().to_string_pretty(value, style).expect("a definition has only what RON can hold")
}

fn explain(file: &str, text: &str, SpannedError { code, span }: &SpannedError) -> ScenarioError {
    let (start, end) = (offset(text, span.start), offset(text, span.end));
    let at_end = text[end..].chars().next();
    let (message, hint) = match code {
        Error::NoSuchStructField { expected, found, .. } => (
            format!("there is no field `{found}` here"),
            Some(advice(found, expected.iter().copied())),
        ),
        Error::NoSuchEnumVariant { expected, found, .. } => (
            format!("there is no choice `{found}` here"),
            Some(advice(found, expected.iter().copied())),
        ),
        Error::MissingStructField { field, .. } => (
            format!("the field `{field}` is missing"),
            Some(format!("add `{field}: ...` before this bracket")),
        ),
        Error::DuplicateStructField { field, .. } => {
            (format!("the field `{field}` is given twice"), Some("remove one".into()))
        }
        _ if text.trim().is_empty() => (
            "the scenario is empty".into(),
            Some("start with `Scenario(version: 1, models: [...])`".into()),
        ),
        _ => {
            let follows_digits = text[..end]
                .trim_end_matches(|it: char| it.is_ascii_digit())
                .strip_suffix(',')
                .is_some_and(|it| it.ends_with(|it: char| it.is_ascii_digit()));
            let hint = match at_end {
                Some('“' | '”' | '„' | '‘' | '’') => {
                    Some("use straight quotes, as in \"oak\"")
                }
                _ if follows_digits => Some("write decimals with a point, as in 2.5"),
                _ if matches!(code, Error::ExpectedComma) => {
                    Some("put a comma between any two entries")
                }
                _ => None,
            };
            let said = code.to_string();
            let mut letters = said.chars();
            (
                letters.next().into_iter().flat_map(char::to_lowercase).chain(letters).collect(),
                hint.map(Into::into),
            )
        }
    };
    // RON marks from the last thing that it has read, which may lie lines above.
    let start = start.min(end).max(text[..end].rfind('\n').map_or(0, |it| it + 1));
    let start = end - text[start..end].trim_start().len();
    ScenarioError::Located(
        [Message::error(file, text, start..end, &message, hint.as_deref())].into_iter().collect(),
    )
}

fn offset(text: &str, Position { line, col }: Position) -> usize {
    let start: usize = text.split_inclusive('\n').take(line.saturating_sub(1)).map(str::len).sum();
    text[start..].char_indices().nth(col.saturating_sub(1)).map_or(text.len(), |it| start + it.0)
}
