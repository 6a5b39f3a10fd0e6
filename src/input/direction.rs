//! The two directions of a link, each of which has a queue of its own.

use std::{fmt, str::FromStr};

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

/// Which directions of a link are sized.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum DirectionChoice {
    /// Each as a queue of its own, where the input tells them apart.
    #[default]
    Each,
    In,
    Out,
    /// Their sum, as one queue.
    Both,
}

impl Direction {
    pub const ALL: [Self; 2] = [Self::In, Self::Out];

    /// Its place in [`Self::ALL`].
    pub fn index(self) -> usize {
        self as usize
    }

    /// False only for two known directions that differ.
    pub fn may_agree(one: Option<Self>, other: Option<Self>) -> bool {
        one.zip(other).is_none_or(|(one, other)| one == other)
    }

    /// As a JSON value and a label value.
    pub fn key(self) -> &'static str {
        match self {
            Self::In => "in",
            Self::Out => "out",
        }
    }
}

impl fmt::Display for Direction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.key())
    }
}

impl DirectionChoice {
    /// The one direction that is wanted, if the other is not.
    pub fn only(self) -> Option<Direction> {
        match self {
            Self::In => Some(Direction::In),
            Self::Out => Some(Direction::Out),
            Self::Each | Self::Both => None,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Each => "each",
            Self::In => "in",
            Self::Out => "out",
            Self::Both => "both",
        }
    }
}

impl From<Direction> for DirectionChoice {
    fn from(only: Direction) -> Self {
        match only {
            Direction::In => Self::In,
            Direction::Out => Self::Out,
        }
    }
}

impl FromStr for DirectionChoice {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.to_ascii_lowercase().as_str() {
            "each" => Ok(Self::Each),
            "in" => Ok(Self::In),
            "out" => Ok(Self::Out),
            "both" | "inout" => Ok(Self::Both),
            _ => Err("give each, in, out or both"),
        }
    }
}
