//! The capacity that a queue has and the objective that it must meet.

use std::fmt;

use serde::Serialize;

use crate::{
    measure::QueueLimit,
    units::{Probability, Rate, Span},
};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct SizingGoal {
    /// Without it there is a required capacity, but no overflow probability and no headroom.
    pub capacity: Option<Rate>,
    pub objective: Objective,
}

/// The queue may be over `limit` for the share `target` of the time.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, serde::Deserialize, utoipa::ToSchema)]
pub struct Objective {
    #[serde(flatten)]
    pub limit: QueueLimit,
    pub target: Probability,
}

/// 10 ms per hop is not noticed in a call, and 0.1% is about the rarest share of time that a few
/// minutes of traffic can show.
impl Default for Objective {
    fn default() -> Self {
        Self {
            limit: QueueLimit::Delay(Span::from_millis(10)),
            target: Probability::PER_MILLE,
        }
    }
}

impl fmt::Display for Objective {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "queue over {} at most {} of the time",
            self.limit, self.target
        )
    }
}
