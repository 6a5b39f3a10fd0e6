//! Puts a link's packets into slots and queues, and has them analysed batch by batch.

use super::{
    BurstSettings, LinkBursts,
    batch::{BatchBuffer, SlotClock, SlottedPacket},
    queue::QueueAnalysis,
};
use crate::{
    input::Packet,
    measure::PacketObserver,
    units::{Span, Timestamp},
};

/// A daemon analyses its packets after this many slots, however few they are, but no more often than
/// once in [`MIN_WAIT`].
const MAX_WAIT_SLOTS: u64 = 1000;
const MIN_WAIT: Span = Span::from_secs(1);
/// Traffic is one-way if this share of its bytes goes one way.
const MIN_ONE_WAY_SHARE: f64 = 0.9;

#[derive(Debug)]
pub struct BurstTracker {
    settings: BurstSettings,
    /// One queue for all packets, until a packet has a direction.
    queues: Vec<(BatchBuffer, QueueAnalysis)>,
    /// The start of slot 0. A tracker that joins a running timeline takes it from its first call.
    origin: Option<Timestamp>,
    /// What the repair has added to the last packet's own time.
    clock_offset: Span,
    /// Takes its place at the next slot, so that a batch has only one.
    next_clock_offset: Span,
    /// The last packet's slot, and its start. Most packets share it, which saves a division.
    slot: (u64, Timestamp),
    /// The latest packet or tick.
    latest: Timestamp,
    /// When a daemon next analyses what it has.
    due: Option<Timestamp>,
}

impl BurstTracker {
    pub fn new(settings: BurstSettings) -> Self {
        Self {
            queues: vec![(
                BatchBuffer::default(),
                QueueAnalysis::new(settings.queue, settings.only),
            )],
            settings,
            origin: None,
            clock_offset: Span::ZERO,
            next_clock_offset: Span::ZERO,
            slot: (0, Timestamp::from_nanos(i64::MAX)),
            latest: Timestamp::default(),
            due: None,
        }
    }

    pub fn settings(&self) -> &BurstSettings {
        &self.settings
    }

    /// As of the last batch, which after the end of the input is all of it.
    pub fn summary(&self) -> LinkBursts {
        let queues = self.queues.iter().map(|(_, queue)| queue.summary());
        LinkBursts::new(queues.collect(), self.settings.queue.objective.limit)
    }

    /// The time between a daemon's batches. With coarse slots it stays a small part of the window.
    fn wait(&self) -> Option<Span> {
        let queue = &self.settings.queue;
        let max_wait = Span::from_nanos(queue.window?.nanos() / 30);
        Some((queue.slot * MAX_WAIT_SLOTS).min(max_wait).max(MIN_WAIT))
    }

    fn slot_of(&self, time: Timestamp) -> u64 {
        time.since(self.origin.unwrap_or(time)).nanos() / self.settings.queue.slot.nanos()
    }

    #[inline(always)]
    fn packet(&mut self, packet: &Packet, time: Timestamp, now: Timestamp) {
        let is_in_slot = time >= self.slot.1 && time.since(self.slot.1) < self.settings.queue.slot;
        if !is_in_slot && !self.enter_slot(time, now) {
            return;
        }
        let directions = &self.settings.directions;
        if packet.direction.is_some()
            && self.queues[0].1.direction.is_none()
            && !directions.is_empty()
        {
            self.split(packet);
        }
        let mut is_full = false;
        for (buffer, queue) in &mut self.queues {
            if (queue.direction.zip(packet.direction)).is_none_or(|(own, its)| own == its) {
                buffer.push(SlottedPacket {
                    slot: self.slot.0,
                    bytes: packet.bytes.saturating_add(self.settings.overhead) as f64,
                    ip: packet.ip,
                });
                is_full |= buffer.is_full();
            }
        }
        if is_full {
            let now = self.slot_of(now);
            self.analyse(|buffer| if buffer.is_full() { buffer.cut(now) } else { 0 });
        }
    }

    /// False for a time before the first slot.
    #[inline(never)]
    fn enter_slot(&mut self, time: Timestamp, now: Timestamp) -> bool {
        self.tick(now);
        let Some(origin) = self.origin.filter(|&origin| origin <= time) else {
            return false;
        };
        let slot = self.slot_of(time);
        if self.next_clock_offset != self.clock_offset {
            self.analyse(|_| slot);
            self.clock_offset = self.next_clock_offset;
        }
        self.slot = (slot, origin + self.settings.queue.slot * slot);
        self.latest = self.latest.max(time);
        true
    }

    /// The packets so far had no direction, so they count in each. But directions often show only
    /// once a one-way flow gets replies, and that flow then belongs to its own direction alone.
    #[cold]
    fn split(&mut self, first: &Packet) {
        let all = self.queues.remove(0);
        let [along, against] = first.ip.map_or([0.0; 2], |ip| {
            [(ip.source, ip.destination), (ip.destination, ip.source)]
                .map(|(from, to)| all.0.share_going(from, to))
        });
        for &(direction, capacity) in &self.settings.directions {
            let other_way = if first.direction == Some(direction) {
                against
            } else {
                along
            };
            let (buffer, mut queue) = match other_way >= MIN_ONE_WAY_SHARE {
                true => (
                    BatchBuffer::default(),
                    QueueAnalysis::new(self.settings.queue, None),
                ),
                false => all.clone(),
            };
            (queue.direction, queue.settings.capacity) = (Some(direction), capacity);
            self.queues.push((buffer, queue));
        }
    }

    /// Analyses each queue up to the slot that `end` gives for it.
    #[inline(never)]
    fn analyse(&mut self, end: impl Fn(&mut BatchBuffer) -> u64) {
        let clock = SlotClock {
            origin: self.origin.unwrap_or_default(),
            offset: self.clock_offset,
        };
        for (buffer, queue) in &mut self.queues {
            let end = end(buffer);
            buffer.take(clock, end, |batch| queue.follow(batch));
        }
    }
}

impl PacketObserver for BurstTracker {
    fn begin(&mut self, origin: Timestamp) {
        (self.origin, self.slot, self.latest) = (Some(origin), (0, origin), origin);
        self.due = self.wait().map(|wait| origin + wait);
    }

    #[inline(never)]
    fn packets(&mut self, packets: &[Packet], now: Timestamp) {
        for packet in packets {
            let time = packet.time.unwrap_or(now);
            self.packet(packet, time, now.min(time));
        }
    }

    fn clock_offset(&mut self, offset: Span) {
        self.next_clock_offset = offset;
    }

    fn tick(&mut self, now: Timestamp) {
        if self.origin.is_none() {
            self.begin(now);
        }
        self.latest = self.latest.max(now);
        if self.due.is_some_and(|due| now >= due) {
            self.due = self.wait().map(|wait| now + wait);
            let end = self.slot_of(now - self.settings.lateness);
            self.analyse(|_| end);
        }
    }

    fn end(&mut self) {
        let end = self.origin.map_or(0, |_| self.slot_of(self.latest) + 1);
        self.analyse(|_| end);
        for (buffer, queue) in &mut self.queues {
            *buffer = BatchBuffer::default();
            queue.restart();
        }
    }
}
