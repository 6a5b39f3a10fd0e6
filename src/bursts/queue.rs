//! All that is followed for one queue: a link's, or one direction's.

use std::ops::RangeInclusive;

use super::{
    QueueBursts,
    batch::{BusySlots, PacketBatch, add_to_slot},
    elastic::ElasticSplit,
    need::HindsightNeed,
    senders::FollowedSenders,
    settings::QueueSettings,
    worst::WorstBursts,
};
use crate::{
    input::Direction,
    units::{Rate, Span, Timestamp},
};

/// How long a daemon keeps a burst, if its window is not longer.
const MAX_AGE: Span = Span::from_secs(3600);
/// Bursts are never sought at less than this multiple of the mean, where a queue is seldom empty.
const MIN_OVER_MEAN: f64 = 1.1;
/// CS4 to EF: the marks of voice and interactive video in RFC 4594.
const REAL_TIME_DSCP: RangeInclusive<u8> = 32..=46;

#[derive(Clone, Debug)]
pub struct QueueAnalysis {
    pub direction: Option<Direction>,
    pub settings: QueueSettings,
    all: HindsightNeed,
    /// When a queue at the capacity was last over its limit.
    overflowed: Option<Timestamp>,
    /// The rate at which bursts are sought.
    service: Rate,
    worst: WorstBursts,
    senders: FollowedSenders,
    elastic: ElasticSplit,
    /// Of the packets marked as real-time, from the first one on.
    real_time: Option<HindsightNeed>,
}

impl QueueAnalysis {
    pub fn new(settings: QueueSettings, direction: Option<Direction>) -> Self {
        Self {
            direction,
            settings,
            all: HindsightNeed::new(&settings),
            overflowed: None,
            service: Rate::default(),
            worst: WorstBursts::default(),
            senders: FollowedSenders::default(),
            elastic: ElasticSplit::default(),
            real_time: None,
        }
    }

    pub fn follow(&mut self, batch: &PacketBatch<'_>) {
        let settings = &self.settings.clone();
        let now = batch.clock.origin + settings.slot * batch.slots.end;
        if let Some(window) = settings.window {
            // A time that lies ahead is from before the clock was set back.
            let is_recent = |time| now.since(time).max(time.since(now)) <= MAX_AGE.max(window);
            self.worst.retain(is_recent);
            self.overflowed = self.overflowed.filter(|&time| is_recent(time));
        }

        let before = self.all.clone();
        let peak = settings.rate(self.all.follow(batch.slots.clone(), &batch.busy, &[]));
        if settings.capacity.is_some_and(|capacity| peak > capacity) {
            self.overflowed = Some(now);
        }
        self.service = self.service_rate();
        self.worst.follow(batch, self.service, settings);

        let bursts = self.worst.bursts(self.service, settings).into_iter();
        let named = bursts.filter_map(|burst| Some(burst.shares.sender?.0));
        self.senders.choose(&Vec::from_iter(named), &before);
        self.senders.follow(batch, settings);
        self.elastic.follow(batch, &before, settings);
        if settings.capacity.is_some() {
            self.follow_real_time(batch);
        }
    }

    /// Ends the timeline.
    pub fn restart(&mut self) {
        self.all.restart();
        self.worst.restart(self.service);
        self.senders.restart();
        self.elastic.restart(&self.settings);
        self.real_time.iter_mut().for_each(HindsightNeed::restart);
    }

    pub fn summary(&self) -> QueueBursts {
        let settings = &self.settings;
        let real_time = self.real_time.as_ref().filter(|need| need.mean() > 0.0);
        QueueBursts {
            direction: self.direction,
            capacity: settings.capacity,
            service: self.service,
            overflows: self.overflowed.is_some(),
            mean: settings.rate(self.all.mean()),
            required: settings.rate(self.all.required()),
            bursts: self.worst.bursts(self.service, settings),
            senders: self.senders.effects(settings),
            elastic: self.elastic.summary(settings),
            real_time_required: real_time.map(|need| settings.rate(need.required())),
        }
    }

    /// The capacity, once it has overflowed. Otherwise the geometric mean of the average rate and
    /// the need so far: the bursts that set the need queue at that rate, and the rest does not.
    fn service_rate(&self) -> Rate {
        let between = || {
            let mean = self.all.mean();
            (self.settings).rate(
                (mean * self.all.required())
                    .sqrt()
                    .max(MIN_OVER_MEAN * mean),
            )
        };
        (self.overflowed.and(self.settings.capacity)).unwrap_or_else(between)
    }

    fn follow_real_time(&mut self, batch: &PacketBatch<'_>) {
        let mut marked = BusySlots::new();
        for packet in batch.packets {
            if (packet.ip.as_ref()).is_some_and(|ip| REAL_TIME_DSCP.contains(&ip.dscp)) {
                add_to_slot(&mut marked, packet.slot, packet.bytes);
            }
        }
        if !marked.is_empty() || self.real_time.is_some() {
            let need = (self.real_time).get_or_insert_with(|| HindsightNeed::new(&self.settings));
            need.follow(batch.slots.clone(), &marked, &[]);
        }
    }
}
