//! The two directions of a link, each of which has a queue of its own.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// As seen from the inside: the capturing machine, or the side that `--inside` names.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, ToSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum Direction {
    In,
    Out,
}

impl Direction {
    pub const ALL: [Self; 2] = [Self::In, Self::Out];

    /// As a JSON value and a label value.
    pub fn key(self) -> &'static str {
        match self {
            Self::In => "in",
            Self::Out => "out",
        }
    }
}
