//! How full a queue or a path is with its reservations counted.

use std::{collections::BTreeMap, sync::Arc};

use super::{LinkUsage, NoForecast};
use crate::{forecast::Forecast, theory::path::PathOverflow, units::Rate};

#[derive(Clone, Debug)]
pub struct ReservationSummary {
    /// The number of reserved flows.
    pub flows: u64,
    /// The sum of their mean rates.
    pub reserved: Rate,
    /// `None` without a forecast or a capacity.
    pub remaining: Option<RemainingCapacity>,
    /// The forecast that allows for reservations having come and gone, if any have sent.
    pub restated: Option<Arc<Forecast>>,
    /// Of the whole link.
    pub usage: Arc<LinkUsage>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct RemainingCapacity {
    /// The reserved rate that the forecast lacks; negative if it includes more that was released.
    pub unmeasured: Rate,
    /// The greatest constant rate that would be admitted.
    pub headroom: Rate,
    pub overflow: f64,
    /// How many more flows fit under the flow limit, if there is one; none while that is unknown.
    pub flows: Option<u64>,
    /// How many more flows of each profile would be admitted.
    pub admissible: BTreeMap<String, u64>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct PathSummary {
    pub name: String,
    /// Each link, with its overflow probability where that is known.
    pub hops: Vec<(String, Option<f64>)>,
    pub end_to_end: Result<PathOverflow, NoForecast>,
}

impl ReservationSummary {
    /// This summary, for flows that must also fit the queue of `other`.
    pub(super) fn limited_by(mut self, other: &Self) -> Self {
        self.remaining = self
            .remaining
            .zip(other.remaining.as_ref())
            .map(|(mut room, other)| {
                room.headroom = room.headroom.min(other.headroom);
                for (ours, theirs) in room.admissible.values_mut().zip(other.admissible.values()) {
                    *ours = (*ours).min(*theirs);
                }
                room
            });
        self
    }
}
