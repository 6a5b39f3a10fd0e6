//! What the search for bursts needs to know about a link.

use crate::{
    forecast::Objective,
    input::Direction,
    units::{Rate, Span},
};

#[derive(Clone, Debug, PartialEq)]
pub struct BurstSettings {
    pub queue: QueueSettings,
    /// The only direction that counts, if there is one.
    pub only: Option<Direction>,
    /// The directions that get a queue of their own once a packet has one, with their capacities.
    pub directions: Vec<(Direction, Option<Rate>)>,
    /// How far out of order packets may be.
    pub lateness: Span,
    /// Bytes added to every packet.
    pub overhead: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct QueueSettings {
    pub slot: Span,
    pub capacity: Option<Rate>,
    pub objective: Objective,
    /// Needs are those of the last one to two windows; `None` for the whole input.
    pub window: Option<Span>,
    /// Whether senders are named. If not, no address outlives its batch.
    pub addresses: bool,
}

impl QueueSettings {
    /// The slots in `span`, rounded up.
    pub(super) fn slots(&self, span: Span) -> u64 {
        span.nanos().div_ceil(self.slot.nanos())
    }

    pub(super) fn rate(&self, bytes_per_slot: f64) -> Rate {
        Rate::from_bytes_per_second(bytes_per_slot / self.slot.seconds())
    }
}
