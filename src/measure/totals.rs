//! Running counts of everything that the meter was given.

use std::sync::Arc;

use serde::Serialize;

use super::{MeterSettings, flows::FlowCount};
use crate::{
    input::{Direction, ExportSummary, Packet, Protocol},
    units::{Span, Timestamp},
};

/// No link carries a frame above this, jumbo frames included; the network card has joined several.
const MAX_FRAME: u64 = 9_300;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct TrafficTotals {
    pub all: PacketsAndBytes,
    /// Ordered as [`MeasuredStep::classes`](super::MeasuredStep::classes).
    pub classes: Vec<PacketsAndBytes>,
    pub protocols: ProtocolCounts,
    /// Of the packets as repaired, where the counts above are of the input as read.
    pub directions: DirectionCounts,
    pub flows: FlowCount,
    /// The earliest and the latest time seen.
    pub times: Option<(Timestamp, Timestamp)>,
    /// Packets that the capture missed. They are in no other count.
    pub lost: u64,
    /// Packets in no slot because they have no time.
    pub untimed: u64,
    /// Packets in no slot because their time is too far from their neighbours'.
    pub misplaced: u64,
    /// IP frames that segmentation or receive offload has made out of several packets.
    pub oversize: u64,
    /// Jumps in the packets' times that were too long to be silence, or went backwards.
    pub jumps: u64,
    pub longest_jump: Span,
    /// Time for which a live link went unmeasured.
    pub outage: Span,
    /// Set where the input holds averages. Each slot of each direction then counts as a packet.
    pub export: Option<Arc<ExportSummary>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct PacketsAndBytes {
    pub packets: u64,
    pub bytes: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct DirectionCounts {
    /// In the order of [`Direction::ALL`].
    pub known: [PacketsAndBytes; 2],
    pub unknown: PacketsAndBytes,
}

/// Packets by the outermost IP header's protocol. `other` includes all that is not IP.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, utoipa::ToSchema)]
pub struct ProtocolCounts {
    pub tcp: u64,
    pub udp: u64,
    pub icmp: u64,
    pub other: u64,
}

impl TrafficTotals {
    /// The sums are made in local variables, which stay in registers.
    #[inline(never)]
    pub(super) fn count(&mut self, packets: &[Packet], settings: &MeterSettings) {
        let bytes_of = |packet: &Packet| packet.as_read().0.saturating_add(settings.overhead);
        let (mut bytes, mut oversize, mut untimed, mut protocols) = (0, 0, 0, self.protocols);
        let mut times = self.times.unwrap_or((
            Timestamp::from_nanos(i64::MAX),
            Timestamp::from_nanos(i64::MIN),
        ));
        for packet in packets {
            bytes = bytes_of(packet).saturating_add(bytes);
            match packet.as_read().1 {
                Some(Protocol::TCP) => protocols.tcp += 1,
                Some(Protocol::UDP) => protocols.udp += 1,
                Some(Protocol::ICMP | Protocol::ICMP_V6) => protocols.icmp += 1,
                _ => protocols.other += 1,
            }
            if packet.bytes > MAX_FRAME && packet.ip.is_some() {
                oversize += 1;
            }
            match packet.time {
                Some(time) => times = (time.min(times.0), time.max(times.1)),
                None => untimed += 1,
            }
        }
        self.all.add(packets.len() as u64, bytes);
        self.protocols = protocols;
        self.oversize += oversize;
        self.untimed += untimed;
        self.times = Some(times).filter(|(first, last)| first <= last);
        if !self.classes.is_empty() {
            for packet in packets {
                if let Some(class) = self.classes.get_mut(settings.class_of(packet)) {
                    class.add(1, bytes_of(packet));
                }
            }
        }
    }
}

impl DirectionCounts {
    #[inline]
    pub(super) fn add(&mut self, direction: Option<Direction>, packets: u64, bytes: u64) {
        match direction {
            Some(direction) => self.known[direction.index()].add(packets, bytes),
            None => self.unknown.add(packets, bytes),
        }
    }

    /// The bytes whose direction is known.
    pub fn bytes(self) -> u64 {
        self.known[0].bytes.saturating_add(self.known[1].bytes)
    }
}

impl PacketsAndBytes {
    fn add(&mut self, packets: u64, bytes: u64) {
        self.packets += packets;
        self.bytes = self.bytes.saturating_add(bytes);
    }
}
