//! Where instances stand.

use serde::{Deserialize, Serialize};

use super::{
    Name, is_default,
    numbers::{count, finite, point, points, positive, within},
};

/// One or more places on the ground, where x is east and y is north.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[expect(missing_docs, reason = "each variant explains its fields")]
#[non_exhaustive]
pub enum Place {
    /// None, for a model that is sown later.
    Nowhere,
    /// One, by x and y.
    At(#[serde(deserialize_with = "finite")] f64, #[serde(deserialize_with = "finite")] f64),
    /// Several, by x and y.
    Points(#[serde(deserialize_with = "points")] Vec<(f64, f64)>),
    /// Rows that run east, with `spacing` within a row, and also between rows unless `row_spacing` is given.
    #[non_exhaustive]
    Grid {
        #[serde(deserialize_with = "count::<_, 0, 1_000_000>")]
        columns: u64,
        #[serde(deserialize_with = "count::<_, 0, 1_000_000>")]
        rows: u64,
        #[serde(deserialize_with = "positive")]
        spacing: f64,
        #[serde(
            default,
            deserialize_with = "within::<_, 0, 1_000_000>",
            skip_serializing_if = "is_default"
        )]
        row_spacing: f64,
        #[serde(default, deserialize_with = "point", skip_serializing_if = "is_default")]
        center: (f64, f64),
    },
    /// At random within a circle, and at least `min_distance` from every instance that is there.
    #[non_exhaustive]
    Scatter {
        #[serde(deserialize_with = "count::<_, 0, 100_000_000>")]
        count: u64,
        #[serde(deserialize_with = "positive")]
        radius: f64,
        #[serde(
            default,
            deserialize_with = "within::<_, 0, 1_000_000>",
            skip_serializing_if = "is_default"
        )]
        min_distance: f64,
        #[serde(default, deserialize_with = "point", skip_serializing_if = "is_default")]
        center: (f64, f64),
    },
    /// The rows of a file with the columns `x` and `y`, perhaps `heading`, and any that are named for parameters.
    Csv(Name),
}

impl Place {
    /// Makes [`Grid`](Self::Grid).
    pub fn grid(
        columns: u64,
        rows: u64,
        spacing: f64,
        row_spacing: f64,
        center: (f64, f64),
    ) -> Self {
        Self::Grid { columns, rows, spacing, row_spacing, center }
    }

    /// Makes [`Scatter`](Self::Scatter).
    pub fn scatter(count: u64, radius: f64, min_distance: f64, center: (f64, f64)) -> Self {
        Self::Scatter { count, radius, min_distance, center }
    }
}

impl Default for Place {
    fn default() -> Self {
        Self::At(0.0, 0.0)
    }
}
