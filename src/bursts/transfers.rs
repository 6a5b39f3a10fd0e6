//! Recognises elastic transfers: TCP traffic whose pace is set by the network, not by its sender.
//!
//! The traffic from one host to another is judged in parts of up to ten seconds. A part is elastic
//! if the sender always had data, and the network held it back:
//! - It always had data if it hardly paused, and hardly sent a short segment. A paced stream ends
//!   each frame with a short segment, and waits for the next.
//! - The network held it back if the link was full, or if segments were sent again. A stream that
//!   is paced in full segments shows neither.

use std::{mem, net::IpAddr};

use hashbrown::HashMap;

use super::{
    batch::{BusySlots, PacketBatch, SlottedPacket, add_to_slot},
    settings::QueueSettings,
};
use crate::{input::Ports, units::Span};

/// A transfer lasts at least this long. Shorter ones are over before they have found their rate.
const MIN_LENGTH: Span = Span::from_secs(3);
/// Bounds how long the traffic waits for the judgement, and so the memory.
const MAX_PART: Span = Span::from_secs(10);
/// A transfer is over after this long without a full segment.
const MAX_GAP: Span = Span::from_secs(1);
const SWEEP_INTERVAL: Span = Span::from_millis(250);
/// Gaps longer than this are pauses. A sender that fills a link of 1 Mbit/s has none.
const MIN_PAUSE: Span = Span::from_millis(50);
const MAX_PAUSED_SHARE: f64 = 0.2;
/// In bytes of payload. Every usual maximum segment size is above it.
const MIN_FULL_SEGMENT: u32 = 1000;
/// Video has at least 24 frames a second. A fast transfer may have this share of short segments too.
const MAX_SHORT_PER_SECOND: f64 = 5.0;
const MAX_SHORT_SHARE: f64 = 0.002;
/// The load from which a link is full, as framing that is not captured takes a few percent.
const MIN_FULL_LOAD: f64 = 0.9;
/// In one part. Paced streams repeat a few segments too, as loss probes.
const MIN_RETRANSMISSIONS: u32 = 8;
/// The pairs of hosts that are followed at once. The slower half makes room when there are more.
const MAX_PAIRS: usize = 256;
/// The connections of a pair whose sequence numbers are followed.
const MAX_CONNECTIONS: usize = 16;

/// Source and destination.
pub type HostPair = (IpAddr, IpAddr);

#[derive(Clone, Debug, Default)]
pub struct TransferTable {
    pairs: HashMap<HostPair, OpenTransfer>,
    /// All the queue's bytes in this timeline.
    link_bytes: f64,
    next_sweep: u64,
    /// The parts that were found elastic and have not been taken yet.
    elastic: Vec<(HostPair, BusySlots)>,
}

#[derive(Clone, Debug, Default)]
struct OpenTransfer {
    part: TransferPart,
    /// Whether the part before this one was elastic.
    was_elastic: bool,
    /// The slot of the last full segment, and the queue's bytes until then.
    last: (u64, f64),
    /// The highest sequence number of each connection.
    connections: Vec<(Option<Ports>, u32)>,
}

#[derive(Clone, Debug, Default)]
struct TransferPart {
    /// The first slot, and the queue's bytes until then.
    start: (u64, f64),
    busy: BusySlots,
    paused_slots: u64,
    full_segments: u32,
    short_segments: u32,
    retransmissions: u32,
}

impl TransferTable {
    pub fn follow(&mut self, batch: &PacketBatch<'_>, settings: &QueueSettings) {
        let min_pause = settings.slots(MIN_PAUSE);
        for packet in batch.packets {
            self.link_bytes += packet.bytes;
            if let Some(ip) = &packet.ip
                && let Some(tcp) = ip.tcp.filter(|_| ip.payload_bytes > 0)
            {
                if packet.slot >= self.next_sweep {
                    self.sweep(packet.slot, settings);
                }
                let (pair, now) = ((ip.source, ip.destination), (packet.slot, self.link_bytes));
                let is_full = ip.payload_bytes >= MIN_FULL_SEGMENT;
                let transfer = match is_full && self.pairs.len() < MAX_PAIRS {
                    true => Some((self.pairs.entry(pair)).or_insert_with(|| OpenTransfer::at(now))),
                    false => self.pairs.get_mut(&pair),
                };
                match transfer {
                    Some(transfer) if is_full => {
                        transfer.add_full(packet, now, min_pause);
                        transfer.check_sequence(ip.ports, tcp.sequence);
                    }
                    Some(OpenTransfer { part, .. }) => {
                        add_to_slot(&mut part.busy, packet.slot, packet.bytes);
                        part.short_segments += 1;
                    }
                    None => {}
                }
            }
        }
        self.sweep(batch.slots.end, settings);
    }

    /// Judges all that is open, at a break.
    pub fn restart(&mut self, settings: &QueueSettings) {
        self.sweep(u64::MAX, settings);
        (self.link_bytes, self.next_sweep) = (0.0, 0);
    }

    /// The first slot with traffic that has not been judged yet.
    pub fn undecided_from(&self) -> Option<u64> {
        self.pairs.values().map(|open| open.part.start.0).min()
    }

    pub fn take_elastic(&mut self) -> Vec<(HostPair, BusySlots)> {
        mem::take(&mut self.elastic)
    }

    /// Judges the parts that are over.
    fn sweep(&mut self, now: u64, settings: &QueueSettings) {
        self.next_sweep = now.saturating_add(settings.slots(SWEEP_INTERVAL));
        let (max_gap, max_part) = (settings.slots(MAX_GAP), settings.slots(MAX_PART));
        self.pairs.retain(|&pair, open| {
            let goes_on = now - open.last.0 <= max_gap;
            if !goes_on || now - open.part.start.0 >= max_part {
                open.was_elastic = open.is_elastic(settings);
                let part = mem::take(&mut open.part);
                open.part.start = open.last;
                self.elastic
                    .extend(open.was_elastic.then_some((pair, part.busy)));
            }
            goes_on
        });
        if self.pairs.len() >= MAX_PAIRS {
            let segments = |open: &OpenTransfer| match open.was_elastic {
                true => u32::MAX,
                false => open.part.full_segments,
            };
            let mut counts: Vec<_> = self.pairs.values().map(segments).collect();
            let median = *counts.select_nth_unstable(MAX_PAIRS / 2).1;
            (self.pairs).retain(|_, open| open.was_elastic || segments(open) > median);
        }
    }
}

impl OpenTransfer {
    fn at(now: (u64, f64)) -> Self {
        let mut open = Self::default();
        (open.part.start, open.last) = (now, now);
        open
    }

    fn add_full(&mut self, packet: &SlottedPacket, now: (u64, f64), min_pause: u64) {
        let gap = packet.slot - mem::replace(&mut self.last, now).0;
        if gap > min_pause {
            self.part.paused_slots += gap;
        }
        self.part.full_segments = self.part.full_segments.saturating_add(1);
        add_to_slot(&mut self.part.busy, packet.slot, packet.bytes);
    }

    fn check_sequence(&mut self, ports: Option<Ports>, sequence: u32) {
        match self.connections.iter_mut().find(|(own, _)| *own == ports) {
            Some((_, highest)) if sequence.wrapping_sub(*highest).cast_signed() <= 0 => {
                self.part.retransmissions = self.part.retransmissions.saturating_add(1);
            }
            Some((_, highest)) => *highest = sequence,
            None => {
                self.connections.truncate(MAX_CONNECTIONS - 1);
                self.connections.push((ports, sequence));
            }
        }
    }

    fn is_elastic(&self, settings: &QueueSettings) -> bool {
        let part = &self.part;
        let slots = self.last.0 - part.start.0;
        let (length, full) = (settings.slot * slots, f64::from(part.full_segments));
        if length < MIN_LENGTH {
            return self.was_elastic;
        }
        let max_short = (MAX_SHORT_PER_SECOND * length.seconds()).max(MAX_SHORT_SHARE * full);
        let always_had_data = f64::from(part.short_segments) <= max_short
            && part.paused_slots as f64 <= MAX_PAUSED_SHARE * slots as f64;
        let link_was_full = (settings.capacity).is_some_and(|capacity| {
            self.last.1 - part.start.1 >= MIN_FULL_LOAD * capacity.per(length)
        });
        // Where a third of the segments are repeats, they are copies that the capture made.
        let lost_segments =
            (MIN_RETRANSMISSIONS..part.full_segments / 3).contains(&part.retransmissions);
        always_had_data && (self.was_elastic || link_was_full || lost_segments)
    }
}
