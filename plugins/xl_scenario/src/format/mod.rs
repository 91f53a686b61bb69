//! The scenario format, as `docs/scenarios.md` describes it.

mod action;
mod name;
mod numbers;
mod parse;
mod place;

pub use action::{Action, Structure};
pub use name::{Name, Pairs};
use numbers::{count, finite, optional, positive, within};
pub(crate) use parse::{parse, timeline_spans, to_ron};
pub use place::Place;
use serde::{Deserialize, Serialize};
use xl_lang::Value;
use xl_ode::solver::Method;

pub(crate) const VERSION: u32 = 1;

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename = "Scenario", deny_unknown_fields)]
pub(crate) struct Definition {
    pub version: u32,
    #[serde(default)]
    pub seed: i64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub steps: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub terrain: Option<Ground>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub light: Option<Light>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time: Option<Time>,
    #[serde(default, skip_serializing_if = "Pairs::is_empty")]
    pub environment: Pairs<Quantity>,
    pub models: Vec<Species>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub timeline: Vec<Event>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub record: Vec<Record>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub stop: Vec<Stop>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sweep: Option<Sweep>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Ground {
    Flat {
        #[serde(deserialize_with = "positive")]
        size: f64,
    },
    DiamondSquare {
        #[serde(deserialize_with = "positive")]
        size: f64,
        #[serde(deserialize_with = "finite")]
        height: f64,
        #[serde(default = "numbers::half", deserialize_with = "within::<_, 0, 1>")]
        roughness: f64,
        #[serde(default = "numbers::whole::<6>", deserialize_with = "count::<_, 1, 10>")]
        detail: u64,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        seed: Option<i64>,
    },
    Image {
        file: Name,
        #[serde(deserialize_with = "positive")]
        size: f64,
        #[serde(deserialize_with = "finite")]
        height: f64,
    },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Light {
    #[serde(deserialize_with = "count::<_, 1, 10_000_000_000>")]
    pub rays: u64,
    #[serde(deserialize_with = "count::<_, 0, 1000>")]
    pub depth: u64,
    pub sun: Option<SunCourse>,
    pub sky: Sky,
    /// The environment value that all light is multiplied by.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub brightness: Option<Name>,
    #[serde(skip_serializing_if = "is_default")]
    pub endless: bool,
}

impl Default for Light {
    fn default() -> Self {
        let (sun, sky) = (Some(SunCourse::default()), Sky::Uniform(100.0));
        Self { rays: 100_000, depth: 3, sun, sky, brightness: None, endless: false }
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename = "Sun", default, deny_unknown_fields)]
pub(crate) struct SunCourse {
    #[serde(deserialize_with = "within::<_, -90, 90>")]
    pub latitude: f64,
    #[serde(deserialize_with = "within::<_, 0, 366>")]
    pub day: f64,
    #[serde(deserialize_with = "optional::<_, 0, 24>", skip_serializing_if = "Option::is_none")]
    pub hour: Option<f64>,
    #[serde(deserialize_with = "finite")]
    pub days_per_step: f64,
    #[serde(deserialize_with = "within::<_, 0, 1>")]
    pub clearness: f64,
}

impl Default for SunCourse {
    fn default() -> Self {
        Self { latitude: 50.0, day: 172.0, hour: None, days_per_step: 0.0, clearness: 0.7 }
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum Sky {
    Dark,
    Uniform(#[serde(deserialize_with = "positive")] f64),
    Overcast(#[serde(deserialize_with = "positive")] f64),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Time {
    #[serde(deserialize_with = "positive")]
    pub step: f64,
    #[serde(deserialize_with = "numbers::method")]
    pub solver: Method,
    #[serde(deserialize_with = "positive")]
    pub tolerance: f64,
}

impl Default for Time {
    fn default() -> Self {
        Self { step: 1.0, solver: Method::default(), tolerance: 1e-4 }
    }
}

/// A bare number, or a `Column(...)`.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub(crate) enum Quantity {
    Constant(f64),
    Column(Column),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Column {
    pub file: Name,
    pub column: Name,
    #[serde(default, skip_serializing_if = "is_default")]
    pub repeat: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename = "Model", deny_unknown_fields)]
pub(crate) struct Species {
    pub name: Name,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub source: Option<Name>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub inline: Option<Name>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rules: Option<Name>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub method: Option<Name>,
    #[serde(default, skip_serializing_if = "Pairs::is_empty")]
    pub set: Pairs<Value>,
    #[serde(default, skip_serializing_if = "Pairs::is_empty")]
    pub vary: Pairs<Variation>,
    #[serde(default)]
    pub place: Place,
    /// For its first instance, as `xl run --seed` gives it to a model on its own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub seed: Option<i64>,
    /// Whether each instance gets a random heading.
    #[serde(default, skip_serializing_if = "is_default")]
    pub turn: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Variation {
    Uniform(#[serde(deserialize_with = "finite")] f64, #[serde(deserialize_with = "finite")] f64),
    Normal(#[serde(deserialize_with = "finite")] f64, #[serde(deserialize_with = "positive")] f64),
    Whole(i32, i32),
    OneOf(Vec<Value>),
    InTurn(Vec<Value>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Event {
    #[serde(default, deserialize_with = "numbers::step", skip_serializing_if = "Option::is_none")]
    pub at: Option<u64>,
    #[serde(default, deserialize_with = "numbers::step", skip_serializing_if = "Option::is_none")]
    pub every: Option<u64>,
    #[serde(default, deserialize_with = "numbers::step", skip_serializing_if = "Option::is_none")]
    pub until: Option<u64>,
    pub action: Action,
}

impl Event {
    pub fn is_due(&self, step: u64) -> bool {
        let since = step.checked_sub(self.at.or(self.every).unwrap_or(1));
        let is_on_beat =
            |since: u64| self.every.map_or(since == 0, |every| since.is_multiple_of(every));
        since.is_some_and(is_on_beat) && self.until.is_none_or(|last| step <= last)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Record {
    pub name: Name,
    /// Without one, all models.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub model: Option<Name>,
    pub value: Name,
    #[serde(default, skip_serializing_if = "is_default")]
    pub combine: Combine,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum Combine {
    #[default]
    Sum,
    Mean,
    Min,
    Max,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Stop {
    Below { record: Name, value: f64 },
    Above { record: Name, value: f64 },
    Extinct(Name),
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Sweep {
    pub set: Pairs<Vec<Value>>,
    pub seeds: Vec<i64>,
}
