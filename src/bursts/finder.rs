//! Finds bursts in the bytes per slot, by feeding them to a queue with an unlimited buffer.
//!
//! A burst starts when the queue stops being empty, and ends when the queue is at its longest.

use std::ops::Range;

use super::{batch::PacketBatch, settings::QueueSettings};
use crate::units::{Rate, Span};

/// A burst is over once the queue has not grown for this long, and the queue is then emptied. A
/// real buffer would have dropped that backlog, which here would hide the bursts that follow.
pub const MAX_PAUSE: Span = Span::from_secs(1);
/// The peak rate is measured over this long, since a short slot may hold a single packet.
const PEAK_LENGTH: Span = Span::from_millis(10);

#[derive(Clone, Debug, Default)]
pub struct BurstFinder {
    open: Option<BusyPeriod>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct BurstExtent {
    pub slots: Range<u64>,
    pub bytes: f64,
    /// In bytes per slot.
    pub peak_rate: f64,
}

/// A time in which the queue is never empty.
#[derive(Clone, Debug)]
struct BusyPeriod {
    /// Up to the longest queue so far.
    burst: BurstExtent,
    longest: f64,
    /// At the start of the slot `next`.
    backlog: f64,
    next: u64,
    bytes: f64,
    /// The start and the bytes of the latest [`PEAK_LENGTH`], and the most bytes in any such.
    group: (u64, f64),
    peak_group: f64,
}

impl BurstFinder {
    /// Serves the batch at `rate`. Returns the bursts that passed the limit and are now over.
    pub fn follow(
        &mut self,
        batch: &PacketBatch<'_>,
        rate: Rate,
        settings: &QueueSettings,
    ) -> Vec<BurstExtent> {
        let (service, max_pause) = (rate.per(settings.slot), settings.slots(MAX_PAUSE));
        let limit = settings.objective.limit.buffer(rate).bytes();
        let peak_slots = settings.slots(PEAK_LENGTH);
        let mut ended = Vec::new();
        for &(slot, bytes) in batch.busy.iter().chain([&(batch.slots.end, 0.0)]) {
            let is_over = |open: &mut BusyPeriod| {
                open.backlog -= service * (slot - open.next) as f64;
                open.next = slot;
                open.backlog <= 0.0 || slot - open.burst.slots.end > max_pause
            };
            if let Some(over) = self.open.take_if(is_over)
                && over.longest > limit
            {
                ended.push(over.burst);
            }
            if bytes > service || self.open.is_some() && bytes > 0.0 {
                let open = self.open.get_or_insert_with(|| BusyPeriod::at(slot));
                open.add(bytes, service, peak_slots);
            }
        }
        ended
    }

    /// The burst that may yet go on.
    pub fn open(&self) -> Option<&BurstExtent> {
        self.open.as_ref().map(|open| &open.burst)
    }
}

impl BusyPeriod {
    fn at(slot: u64) -> Self {
        Self {
            burst: BurstExtent {
                slots: slot..slot,
                bytes: 0.0,
                peak_rate: 0.0,
            },
            longest: 0.0,
            backlog: 0.0,
            next: slot,
            bytes: 0.0,
            group: (slot, 0.0),
            peak_group: 0.0,
        }
    }

    fn add(&mut self, bytes: f64, service: f64, peak_slots: u64) {
        if self.next - self.group.0 >= peak_slots {
            self.group = (self.next, 0.0);
        }
        self.group.1 += bytes;
        self.peak_group = self.peak_group.max(self.group.1);
        self.bytes += bytes;
        self.backlog += bytes - service;
        self.next += 1;
        if self.backlog > self.longest {
            self.longest = self.backlog;
            let slots = self.burst.slots.start..self.next;
            let mean_rate = self.bytes / (slots.end - slots.start) as f64;
            self.burst = BurstExtent {
                slots,
                bytes: self.bytes,
                peak_rate: mean_rate.max(self.peak_group / peak_slots as f64),
            };
        }
    }
}
