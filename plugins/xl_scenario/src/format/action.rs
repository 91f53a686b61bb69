//! What a timeline or a player can do.

use serde::{Deserialize, Serialize};
use xl_lang::Value;

use super::{
    Name, Pairs, Place,
    numbers::{self, finite, optional, point, positive, within},
};

/// A change to a running scenario. `model` is a name among its `models`, and `instance` is a
/// [`Resident`](xl_lang::Resident)'s number. An action on an instance that is gone does nothing.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[expect(missing_docs, reason = "each variant explains its fields")]
#[non_exhaustive]
pub enum Action {
    /// Calls a method of each instance of a model, or of one.
    #[non_exhaustive]
    Call {
        model: Name,
        method: Name,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        instance: Option<u64>,
    },
    /// Runs statements or rule blocks of XL in each instance of a model, or in one.
    #[non_exhaustive]
    Run {
        model: Name,
        code: Name,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        instance: Option<u64>,
    },
    /// Changes a field or constant of all instances of a model, those to come included, or of one.
    #[non_exhaustive]
    Set {
        model: Name,
        name: Name,
        value: Value,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        instance: Option<u64>,
    },
    /// Adds instances.
    #[non_exhaustive]
    Sow {
        model: Name,
        place: Place,
        #[serde(default, skip_serializing_if = "Pairs::is_empty")]
        set: Pairs<Value>,
    },
    /// Removes a random `share` of the instances that fit all else that is given. `within` is x, y and a radius.
    #[non_exhaustive]
    Remove {
        #[serde(default, skip_serializing_if = "Option::is_none")]
        model: Option<Name>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        instance: Option<u64>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        within: Option<(f64, f64, f64)>,
        #[serde(default = "numbers::one", deserialize_with = "within::<_, 0, 1>")]
        share: f64,
    },
    /// Cuts off the node with this id, and all that it bears.
    Prune { instance: u64, node: u64 },
    /// Changes a property of the node with this id.
    Edit { instance: u64, node: u64, property: Name, value: f64 },
    /// Holds a value of the environment at a number from now on.
    #[non_exhaustive]
    Environment {
        name: Name,
        #[serde(deserialize_with = "finite")]
        value: f64,
    },
    /// Moves the sun. What is not given stays.
    #[non_exhaustive]
    Sun {
        #[serde(
            default,
            deserialize_with = "optional::<_, -90, 90>",
            skip_serializing_if = "Option::is_none"
        )]
        latitude: Option<f64>,
        #[serde(
            default,
            deserialize_with = "optional::<_, 0, 366>",
            skip_serializing_if = "Option::is_none"
        )]
        day: Option<f64>,
        #[serde(
            default,
            deserialize_with = "optional::<_, 0, 24>",
            skip_serializing_if = "Option::is_none"
        )]
        hour: Option<f64>,
    },
    /// Puts something on the ground that casts shade.
    Build(Structure),
    /// Adds a smooth hill to the terrain, or with a negative height digs a hollow.
    #[non_exhaustive]
    Raise {
        #[serde(deserialize_with = "point")]
        at: (f64, f64),
        #[serde(deserialize_with = "positive")]
        radius: f64,
        #[serde(deserialize_with = "finite")]
        height: f64,
    },
}

impl Action {
    /// Makes [`Call`](Self::Call).
    pub fn call(model: &str, method: &str, instance: Option<u64>) -> Self {
        Self::Call { model: model.into(), method: method.into(), instance }
    }

    /// Makes [`Run`](Self::Run).
    pub fn run(model: &str, code: &str, instance: Option<u64>) -> Self {
        Self::Run { model: model.into(), code: code.into(), instance }
    }

    /// Makes [`Set`](Self::Set).
    pub fn set(model: &str, name: &str, value: Value, instance: Option<u64>) -> Self {
        Self::Set { model: model.into(), name: name.into(), value, instance }
    }

    /// Makes [`Sow`](Self::Sow).
    pub fn sow(model: &str, place: Place, set: Pairs<Value>) -> Self {
        Self::Sow { model: model.into(), place, set }
    }

    /// Makes [`Remove`](Self::Remove).
    pub fn remove(
        model: Option<&str>,
        instance: Option<u64>,
        within: Option<(f64, f64, f64)>,
        share: f64,
    ) -> Self {
        Self::Remove { model: model.map(Into::into), instance, within, share }
    }

    /// Makes [`Environment`](Self::Environment).
    pub fn environment(name: &str, value: f64) -> Self {
        Self::Environment { name: name.into(), value }
    }

    /// Makes [`Sun`](Self::Sun).
    pub fn sun(latitude: Option<f64>, day: Option<f64>, hour: Option<f64>) -> Self {
        Self::Sun { latitude, day, hour }
    }

    /// Makes [`Raise`](Self::Raise).
    pub fn raise(at: (f64, f64), radius: f64, height: f64) -> Self {
        Self::Raise { at, radius, height }
    }
}

/// Something lifeless that stands `at` a place.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[expect(missing_docs, reason = "each variant explains its fields")]
#[non_exhaustive]
pub enum Structure {
    /// A wall around its middle, which runs so many degrees from east towards north.
    #[non_exhaustive]
    Wall {
        #[serde(deserialize_with = "point")]
        at: (f64, f64),
        #[serde(deserialize_with = "positive")]
        length: f64,
        #[serde(deserialize_with = "positive")]
        height: f64,
        #[serde(default, deserialize_with = "finite")]
        heading: f64,
    },
    /// A boulder, partly sunk into the ground.
    #[non_exhaustive]
    Rock {
        #[serde(deserialize_with = "point")]
        at: (f64, f64),
        #[serde(deserialize_with = "positive")]
        radius: f64,
    },
}

impl Structure {
    /// Makes [`Wall`](Self::Wall).
    pub fn wall(at: (f64, f64), length: f64, height: f64, heading: f64) -> Self {
        Self::Wall { at, length, height, heading }
    }

    /// Makes [`Rock`](Self::Rock).
    pub fn rock(at: (f64, f64), radius: f64) -> Self {
        Self::Rock { at, radius }
    }
}
