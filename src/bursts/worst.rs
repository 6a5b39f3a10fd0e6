//! The worst bursts of one queue, with their talkers.

use std::mem;

use super::{
    Burst, BurstShares,
    batch::PacketBatch,
    finder::{BurstExtent, BurstFinder, MAX_PAUSE},
    settings::QueueSettings,
    talkers::{TalkerCounts, UsualRates},
};
use crate::units::{Rate, Size, Timestamp};

pub const MAX_BURSTS: usize = 10;

#[derive(Clone, Debug, Default)]
pub struct WorstBursts {
    finder: BurstFinder,
    usual: UsualRates,
    /// The bursts that are over, worst first.
    ended: Vec<Burst>,
    /// The burst that may yet go on, as far as it has come. It has shares once it is among the worst.
    open: Option<Burst>,
    carried: OpenBurstTalkers,
}

/// The packets that the open burst had in earlier batches.
#[derive(Clone, Debug, Default)]
struct OpenBurstTalkers {
    /// Those up to the longest queue.
    inside: TalkerCounts,
    /// Those since. They become part of the burst if the queue grows longer still.
    after: TalkerCounts,
}

impl WorstBursts {
    /// Finds the bursts of a queue that is served at `rate`.
    pub fn follow(&mut self, batch: &PacketBatch<'_>, rate: Rate, settings: &QueueSettings) {
        if settings.addresses {
            self.usual.follow(batch, settings);
        }
        let burst_of = |extent: &BurstExtent| Burst {
            start: batch.clock.origin + settings.slot * extent.slots.start,
            clock_offset: batch.clock.offset,
            length: settings.slot * (extent.slots.end - extent.slots.start),
            bytes: Size::from_bytes(extent.bytes),
            peak: settings.rate(extent.peak_rate),
            shares: BurstShares::default(),
        };
        let mut carried = mem::take(&mut self.carried);
        let mut count = |extent: &BurstExtent| {
            let mut counts = match extent.slots.start < batch.slots.start {
                true => mem::take(&mut carried),
                false => OpenBurstTalkers::default(),
            };
            if extent.slots.end > batch.slots.start {
                counts.inside.absorb(mem::take(&mut counts.after));
                let packets = batch.packets_in(extent.slots.clone());
                counts.inside.add(packets, settings.addresses);
            }
            counts
        };
        let shares = |extent: &BurstExtent, counts: &OpenBurstTalkers| {
            let slots = extent.slots.end - extent.slots.start;
            counts.inside.shares(extent.bytes, slots, &self.usual)
        };

        // Worst first, so that no packet is read for a burst that this same batch would displace.
        let ended = self.finder.follow(batch, rate, settings).into_iter();
        let mut ended: Vec<_> = ended.map(|extent| (burst_of(&extent), extent)).collect();
        ended.sort_by(|a, b| a.0.rank(&b.0, rate));
        self.ended.sort_by(|a, b| a.rank(b, rate));
        for (mut burst, extent) in ended {
            if qualifies(&burst, &self.ended, rate) {
                burst.shares = shares(&extent, &count(&extent));
                insert(burst, &mut self.ended, rate);
            }
        }

        self.open = None;
        if let Some(extent) = self.finder.open() {
            self.carried = count(extent);
            let since = batch.packets_in(extent.slots.end..batch.slots.end);
            self.carried.after.add(since, settings.addresses);
            let mut burst = burst_of(extent);
            if qualifies(&burst, &self.ended, rate) {
                burst.shares = shares(extent, &self.carried);
                self.open = Some(burst);
            }
        }
    }

    /// Ends the open burst, at a break.
    pub fn restart(&mut self, rate: Rate) {
        (self.finder, self.carried) = Default::default();
        if let Some(open) = self.open.take() {
            insert(open, &mut self.ended, rate);
        }
    }

    /// Keeps the bursts for whose end `is_kept` holds.
    pub fn retain(&mut self, is_kept: impl Fn(Timestamp) -> bool) {
        self.ended.retain(|burst| is_kept(burst.end()));
    }

    /// Those that pass the limit at `rate`, worst first.
    pub fn bursts(&self, rate: Rate, settings: &QueueSettings) -> Vec<Burst> {
        let mut bursts = self.ended.clone();
        if let Some(open) = &self.open {
            insert(open.clone(), &mut bursts, rate);
        }
        bursts.retain(|burst| burst.queue(rate) > settings.objective.limit.buffer(rate));
        bursts
    }
}

/// Of bursts within a second of each other only the worst is listed, so that one event with short
/// pauses does not fill the list.
fn are_neighbours(a: &Burst, b: &Burst) -> bool {
    a.start.since(b.end()).max(b.start.since(a.end())) < MAX_PAUSE
}

fn qualifies(burst: &Burst, list: &[Burst], rate: Rate) -> bool {
    let mut worse = list.iter().filter(|other| other.rank(burst, rate).is_le());
    worse.clone().count() < MAX_BURSTS && !worse.any(|other| are_neighbours(burst, other))
}

fn insert(burst: Burst, list: &mut Vec<Burst>, rate: Rate) {
    list.retain(|other| !are_neighbours(&burst, other));
    list.push(burst);
    list.sort_by(|a, b| a.rank(b, rate));
    list.truncate(MAX_BURSTS);
}
