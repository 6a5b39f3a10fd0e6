//! Running counts of everything that the meter was given.

use std::sync::Arc;

use serde::Serialize;

use super::flows::FlowCount;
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
    #[inline]
    pub(super) fn count(&mut self, packet: &Packet, overhead: u64, class: usize) {
        let (bytes, protocol) = packet.as_read();
        let bytes = bytes.saturating_add(overhead);
        self.all.add(1, bytes);
        if let Some(class) = self.classes.get_mut(class) {
            class.add(1, bytes);
        }
        match protocol {
            Some(Protocol::TCP) => self.protocols.tcp += 1,
            Some(Protocol::UDP) => self.protocols.udp += 1,
            Some(Protocol::ICMP | Protocol::ICMP_V6) => self.protocols.icmp += 1,
            _ => self.protocols.other += 1,
        }
        self.oversize += u64::from(packet.ip.is_some() && packet.bytes > MAX_FRAME);
        match (packet.time, &mut self.times) {
            (Some(time), Some((first, last))) => {
                (*first, *last) = (time.min(*first), time.max(*last))
            }
            (Some(time), None) => self.times = Some((time, time)),
            (None, _) => self.untimed += 1,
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
