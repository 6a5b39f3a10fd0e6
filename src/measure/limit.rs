//! How long a queue may grow.

use std::fmt;

use serde::Serialize;

use crate::units::{Rate, Size, Span};

/// The queue limit. A queue longer than this counts as overflow.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, serde::Deserialize, utoipa::ToSchema)]
pub enum QueueLimit {
    /// The queue may hold what the link sends in this time, so it grows with the capacity.
    #[serde(rename = "delay_seconds")]
    Delay(Span),
    #[serde(rename = "buffer_bytes")]
    Buffer(Size),
}

impl QueueLimit {
    /// The longest queue allowed on a link of this capacity.
    pub fn buffer(self, capacity: Rate) -> Size {
        match self {
            Self::Delay(delay) => Size::from_bytes(capacity.bytes_per_second() * delay.seconds()),
            Self::Buffer(size) => size,
        }
    }

    /// How long a queue at the limit takes to drain; for a buffer that depends on the capacity.
    pub fn drain_time(self, capacity: Option<Rate>) -> Option<Span> {
        match self {
            Self::Delay(delay) => Some(delay),
            Self::Buffer(size) => {
                capacity.map(|capacity| (size.bytes() / capacity.bytes_per_second()).into())
            }
        }
    }

    /// A limit of the same kind, `factor` times as large.
    pub fn times(self, factor: f64) -> Self {
        match self {
            Self::Delay(delay) => Self::Delay((delay.seconds() * factor).into()),
            Self::Buffer(size) => Self::Buffer(Size::from_bytes(size.bytes() * factor)),
        }
    }
}

impl fmt::Display for QueueLimit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Delay(delay) => delay.fmt(f),
            Self::Buffer(size) => size.fmt(f),
        }
    }
}
