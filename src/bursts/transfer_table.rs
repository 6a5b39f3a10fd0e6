//! Finds the elastic transfers among all pairs of hosts, in bounded memory.

use std::{mem, net::IpAddr};

use hashbrown::HashMap;

use super::{
    batch::{BusySlots, PacketBatch, host_pair_hash},
    settings::QueueSettings,
    transfer::{CumulativeBytes, MIN_SEGMENT, OpenTransfer},
};
use crate::{
    input::{IpHeader, Protocol},
    units::Span,
};

/// Transfers are judged in parts of this length, which bounds the traffic that waits in memory.
const MAX_PART: Span = Span::from_secs(10);
/// A transfer is over after this long without a full segment.
const MAX_GAP: Span = Span::from_secs(1);
const SWEEP_INTERVAL: Span = Span::from_millis(250);
/// The pairs of hosts that are followed at once. The slower half makes room when there are more.
const MAX_PAIRS: usize = 256;
const QUIC_PORT: u16 = 443;

/// Source and destination.
pub type HostPair = (IpAddr, IpAddr);

#[derive(Clone, Debug, Default)]
pub struct TransferTable {
    /// By [`key`].
    open: HashMap<u64, OpenTransfer>,
    /// All the queue's bytes in this timeline.
    link_bytes: f64,
    next_sweep: u64,
    /// The parts that were found elastic and have not been taken yet.
    elastic: Vec<(HostPair, BusySlots)>,
}

impl TransferTable {
    pub fn follow(&mut self, batch: &PacketBatch<'_>, settings: &QueueSettings) {
        let mut link_bytes = self.link_bytes;
        for packet in batch.packets {
            link_bytes += packet.bytes;
            let Some(ip) = packet.ip.as_ref().filter(|ip| may_be_transfer(ip)) else {
                continue;
            };
            if packet.slot >= self.next_sweep {
                self.sweep(packet.slot, settings);
            }
            let now = CumulativeBytes {
                slot: packet.slot,
                bytes: link_bytes,
            };
            if let Some(transfer) = self.open.get_mut(&key(ip)) {
                transfer.add(ip, packet.bytes, now);
            } else if ip.payload_bytes >= MIN_SEGMENT && self.open.len() < MAX_PAIRS {
                let mut transfer = OpenTransfer::new(ip, now, settings);
                transfer.add(ip, packet.bytes, now);
                self.open.insert(key(ip), transfer);
            }
        }
        self.link_bytes = link_bytes;
        self.sweep(batch.slots.end, settings);
    }

    /// Judges all that is open, at a break.
    pub fn restart(&mut self, settings: &QueueSettings) {
        self.sweep(u64::MAX, settings);
        (self.link_bytes, self.next_sweep) = (0.0, 0);
    }

    /// The first slot with traffic that has not been judged yet.
    pub fn undecided_from(&self) -> Option<u64> {
        self.open.values().map(|open| open.part_start()).min()
    }

    pub fn take_elastic(&mut self) -> Vec<(HostPair, BusySlots)> {
        mem::take(&mut self.elastic)
    }

    /// Judges the parts that are over, and makes room.
    fn sweep(&mut self, now: u64, settings: &QueueSettings) {
        if now < self.next_sweep {
            return;
        }
        self.next_sweep = now.saturating_add(settings.slots(SWEEP_INTERVAL));
        let (max_gap, max_part) = (settings.slots(MAX_GAP), settings.slots(MAX_PART));
        self.open.retain(|_, open| {
            let goes_on = now - open.last_slot() <= max_gap;
            if !goes_on || now - open.part_start() >= max_part {
                self.elastic.extend(open.end_part(settings));
            }
            goes_on
        });
        if self.open.len() >= MAX_PAIRS {
            let mut sizes: Vec<_> = self.open.values().map(OpenTransfer::size).collect();
            let median = *sizes.select_nth_unstable(MAX_PAIRS / 2).1;
            (self.open).retain(|_, open| open.size() > median || open.was_elastic());
        }
    }
}

/// Whether it carries data of TCP or of QUIC.
#[inline]
fn may_be_transfer(ip: &IpHeader) -> bool {
    let is_quic = ip.protocol == Protocol::UDP
        && (ip.ports).is_some_and(|it| it.source == QUIC_PORT || it.destination == QUIC_PORT);
    (ip.tcp.is_some() || is_quic) && ip.payload_bytes > 0
}

/// A hash of the hosts and the protocol, which is quicker to look up than they are.
#[inline]
fn key(ip: &IpHeader) -> u64 {
    host_pair_hash(ip) ^ u64::from(ip.protocol.0)
}
