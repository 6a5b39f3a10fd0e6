//! Whether one transfer is elastic: whether the network sets its pace, and not its sender.
//!
//! A transfer is all TCP, or all QUIC, from one host to another. A part of it is elastic if the
//! sender always had data, and the network held it back:
//! - It always had data if it hardly paused, and hardly sent a short segment. A paced stream ends
//!   each frame with a short segment, and waits for the next.
//! - The network held it back if the traffic kept to the link's capacity, or if segments were sent
//!   again. A stream that is paced in full segments shows neither.

use std::mem;

use super::{
    batch::{BusySlots, add_to_slot},
    settings::QueueSettings,
    transfer_table::HostPair,
};
use crate::{
    input::{IpHeader, Ports},
    units::Span,
};

/// A transfer lasts at least this long. Shorter ones are over before they have found their rate.
const MIN_LENGTH: Span = Span::from_millis(2500);
/// Longer gaps are pauses. A sender that fills a link of 1 Mbit/s has hardly any.
const MIN_PAUSE: Span = Span::from_millis(100);
/// Of a part. More is allowed once a transfer is elastic, as its end may trail off in timeouts.
const MAX_PAUSED_SHARE: f64 = 0.2;
const MAX_PAUSED_SHARE_LATER: f64 = 0.5;
/// In bytes of payload. Every maximum segment size is above it.
pub const MIN_SEGMENT: u32 = 500;
/// Less payload than this is an acknowledgement of QUIC or a keystroke, and says nothing.
const MIN_DATA: u32 = 100;
/// Video has at least 15 frames a second. A fast transfer may have this share of short segments too.
const MAX_SHORT_PER_SECOND: f64 = 4.0;
const MAX_SHORT_SHARE: f64 = 0.002;
/// The load of a full link. Framing that is not captured takes a few percent, and a large buffer
/// takes in a few more. QUIC's retransmissions cannot be told from its data, so they add to it.
const MIN_FULL_LOAD: f64 = 0.93;
const MAX_FULL_LOAD: f64 = 1.1;
const MAX_FULL_LOAD_OF_QUIC: f64 = 1.25;
/// Below this load, what a lesser transfer loses is lost elsewhere, and it would not use more.
const MIN_LOSING_LOAD: f64 = 0.7;
/// In one part. Paced streams repeat a few segments too, as loss probes.
const MIN_RETRANSMISSIONS: u32 = 8;
/// Of the bytes. More repeats than this are copies that the capture made.
const MAX_RETRANSMITTED_SHARE: f64 = 0.4;
/// The connections whose sequence numbers are followed.
const MAX_CONNECTIONS: usize = 16;

/// A slot, and all the queue's bytes until then.
#[derive(Clone, Copy, Debug, Default)]
pub struct CumulativeBytes {
    pub slot: u64,
    pub bytes: f64,
}

#[derive(Clone, Debug)]
pub struct OpenTransfer {
    pair: HostPair,
    is_quic: bool,
    part: TransferPart,
    /// Whether the part before this one was elastic.
    was_elastic: bool,
    /// At the last full segment.
    last: CumulativeBytes,
    /// [`MIN_PAUSE`] in slots.
    min_pause: u64,
    /// The payload of a full segment as far as it is known, and that of the last frame.
    segment: u32,
    previous: u32,
    /// The highest sequence number of each connection.
    connections: Vec<(Option<Ports>, u32)>,
}

#[derive(Clone, Debug, Default)]
struct TransferPart {
    start: CumulativeBytes,
    busy: BusySlots,
    bytes: f64,
    paused_slots: u64,
    short_segments: u32,
    retransmissions: u32,
    retransmitted_bytes: f64,
}

impl OpenTransfer {
    /// For a first frame with a payload of at least [`MIN_SEGMENT`], which is yet to be added.
    pub fn new(ip: &IpHeader, now: CumulativeBytes, settings: &QueueSettings) -> Self {
        Self {
            pair: (ip.source, ip.destination),
            is_quic: ip.tcp.is_none(),
            part: TransferPart {
                start: now,
                ..TransferPart::default()
            },
            was_elastic: false,
            last: now,
            min_pause: settings.slots(MIN_PAUSE),
            segment: ip.payload_bytes,
            previous: ip.payload_bytes,
            connections: Vec::new(),
        }
    }

    #[inline]
    pub fn add(&mut self, ip: &IpHeader, bytes: f64, now: CumulativeBytes) {
        add_to_slot(&mut self.part.busy, now.slot, bytes);
        self.part.bytes += bytes;
        if ip.payload_bytes >= MIN_DATA && self.ends_short(ip.payload_bytes) {
            self.part.short_segments = self.part.short_segments.saturating_add(1);
        }
        if ip.payload_bytes < MIN_SEGMENT {
            return;
        }
        let gap = now.slot - mem::replace(&mut self.last, now).slot;
        if gap > self.min_pause {
            self.part.paused_slots += gap;
        }
        if ip
            .tcp
            .is_some_and(|tcp| self.repeats(ip.ports, tcp.sequence))
        {
            self.part.retransmissions = self.part.retransmissions.saturating_add(1);
            self.part.retransmitted_bytes += bytes;
        }
    }

    /// Starts the next part. Returns the bytes of this one, if it was elastic.
    pub fn end_part(&mut self, settings: &QueueSettings) -> Option<(HostPair, BusySlots)> {
        self.was_elastic = self.is_elastic(settings);
        let part = mem::take(&mut self.part);
        self.part.start = self.last;
        self.was_elastic.then_some((self.pair, part.busy))
    }

    pub fn part_start(&self) -> u64 {
        self.part.start.slot
    }

    pub fn last_slot(&self) -> u64 {
        self.last.slot
    }

    pub fn was_elastic(&self) -> bool {
        self.was_elastic
    }

    /// The bytes of this part so far.
    pub fn size(&self) -> u64 {
        self.part.bytes as u64
    }

    /// Offload merges segments, so a frame ends in a full one if it is a multiple of their size.
    /// That size is the common divisor of two such frames.
    #[inline]
    fn ends_short(&mut self, payload: u32) -> bool {
        let previous = mem::replace(&mut self.previous, payload);
        if payload == self.segment || payload.is_multiple_of(self.segment) {
            return false;
        }
        let (mut divisor, mut rest) = (payload, previous);
        while rest >= MIN_SEGMENT {
            (divisor, rest) = (rest, divisor % rest);
        }
        let is_common = rest == 0;
        if is_common {
            self.segment = divisor;
        }
        !is_common
    }

    fn repeats(&mut self, ports: Option<Ports>, sequence: u32) -> bool {
        match self.connections.iter_mut().find(|(own, _)| *own == ports) {
            Some((_, highest)) if sequence.wrapping_sub(*highest).cast_signed() <= 0 => {
                return true;
            }
            Some((_, highest)) => *highest = sequence,
            None => {
                self.connections.truncate(MAX_CONNECTIONS - 1);
                self.connections.push((ports, sequence));
            }
        }
        false
    }

    fn is_elastic(&self, settings: &QueueSettings) -> bool {
        let part = &self.part;
        let slots = self.last.slot - part.start.slot;
        let length = settings.slot * slots;
        if length < MIN_LENGTH {
            return self.was_elastic;
        }
        let segments = part.bytes / f64::from(self.segment);
        let max_short = (MAX_SHORT_PER_SECOND * length.seconds()).max(MAX_SHORT_SHARE * segments);
        let max_paused = match self.was_elastic {
            true => MAX_PAUSED_SHARE_LATER,
            false => MAX_PAUSED_SHARE,
        };
        let always_had_data = f64::from(part.short_segments) <= max_short
            && part.paused_slots as f64 <= max_paused * slots as f64;

        let link_bytes = self.last.bytes - part.start.bytes;
        let load = (settings.capacity).map(|capacity| link_bytes / capacity.per(length));
        let max_load = match self.is_quic {
            true => MAX_FULL_LOAD_OF_QUIC,
            false => MAX_FULL_LOAD,
        };
        let link_was_full = load.is_some_and(|load| (MIN_FULL_LOAD..=max_load).contains(&load));
        let lost_segments = part.retransmissions >= MIN_RETRANSMISSIONS
            && part.retransmitted_bytes <= MAX_RETRANSMITTED_SHARE * part.bytes
            && (load.is_none_or(|load| load >= MIN_LOSING_LOAD) || part.bytes > link_bytes / 2.0);
        always_had_data && (self.was_elastic || link_was_full || lost_segments)
    }
}
