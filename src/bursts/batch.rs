//! Packets that wait to be analysed together.

use std::{net::IpAddr, ops::Range};

use crate::{
    input::{IpHeader, hash_pair},
    units::{Span, Timestamp},
};

/// A batch is analysed at this size, which fits a core's second-level cache.
const MIN_PACKETS: usize = 1 << 13;
/// At this size, about 10 MB, it no longer waits for packets that are out of order.
const MAX_PACKETS: usize = 1 << 17;

#[derive(Clone, Copy, Debug)]
pub struct SlottedPacket {
    pub slot: u64,
    pub bytes: f64,
    pub ip: Option<IpHeader>,
}

/// A hash of the source and the destination.
#[inline]
pub fn host_pair_hash(ip: &IpHeader) -> u64 {
    let word = |address| match address {
        IpAddr::V4(address) => address.to_bits().into(),
        IpAddr::V6(address) => {
            hash_pair((address.to_bits() >> 64) as u64, address.to_bits() as u64)
        }
    };
    hash_pair(word(ip.source), word(ip.destination))
}

/// The slots that have traffic, each with its bytes, in order.
pub type BusySlots = Vec<(u64, f64)>;

/// Adds bytes to the last slot, or to a later one.
#[inline]
pub fn add_to_slot(busy: &mut BusySlots, slot: u64, bytes: f64) {
    match busy.last_mut() {
        Some((last, sum)) if *last == slot => *sum += bytes,
        _ => busy.push((slot, bytes)),
    }
}

/// How slots relate to the packets' own times.
#[derive(Clone, Copy, Debug)]
pub struct SlotClock {
    /// The start of slot 0.
    pub origin: Timestamp,
    /// What has been added to the packets' times, to make up for steps of the capture's clock.
    pub offset: Span,
}

/// All packets of some consecutive slots, in order of slot.
#[derive(Debug)]
pub struct PacketBatch<'a> {
    pub clock: SlotClock,
    pub slots: Range<u64>,
    pub packets: &'a [SlottedPacket],
    pub busy: BusySlots,
}

impl PacketBatch<'_> {
    pub fn packets_in(&self, slots: Range<u64>) -> &[SlottedPacket] {
        let index = |slot| self.packets.partition_point(|packet| packet.slot < slot);
        &self.packets[index(slots.start)..index(slots.end.max(slots.start))]
    }
}

#[derive(Clone, Debug, Default)]
pub struct BatchBuffer {
    packets: Vec<SlottedPacket>,
    /// The first slot that has not been analysed. A packet for an earlier one is left out.
    next: u64,
    /// The slot of the last packet.
    previous: u64,
    /// The most slots by which a packet has been behind the one before it.
    disorder: u64,
    /// The packets that the last batch left behind.
    kept: usize,
}

impl BatchBuffer {
    #[inline(always)]
    pub fn push(&mut self, packet: SlottedPacket) {
        if packet.slot < self.previous {
            self.disorder = self.disorder.max(self.previous - packet.slot);
        }
        self.previous = packet.slot;
        if packet.slot >= self.next {
            self.packets.push(packet);
        }
    }

    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.packets.len() >= MIN_PACKETS + 2 * self.kept
    }

    /// The share of the waiting bytes that are from the one host or to the other; 0 without any.
    pub fn share_going(&self, from: IpAddr, to: IpAddr) -> f64 {
        let goes = |it: &&SlottedPacket| {
            (it.ip).is_some_and(|ip| ip.source == from || ip.destination == to)
        };
        let going: f64 = self.packets.iter().filter(goes).map(|it| it.bytes).sum();
        going / self.packets.iter().map(|it| it.bytes).sum::<f64>().max(1.0)
    }

    /// Where a batch should end when the buffer is full, and the clock is in slot `now`.
    pub fn cut(&mut self, now: u64) -> u64 {
        self.sort();
        let excess = self.packets.len().checked_sub(MAX_PACKETS / 2);
        let forced = excess.map_or(0, |index| self.packets[index].slot + 1);
        now.saturating_sub(self.disorder).max(forced)
    }

    /// Takes out the slots before `end`, and gives them to `analyse` unless there are none.
    pub fn take(&mut self, clock: SlotClock, end: u64, analyse: impl FnOnce(&PacketBatch<'_>)) {
        self.sort();
        let count = self.packets.partition_point(|packet| packet.slot < end);
        if end > self.next {
            let (packets, mut busy) = (&self.packets[..count], BusySlots::new());
            for slot in packets.chunk_by(|a, b| a.slot == b.slot) {
                busy.push((slot[0].slot, slot.iter().map(|packet| packet.bytes).sum()));
            }
            analyse(&PacketBatch {
                clock,
                slots: self.next..end,
                packets,
                busy,
            });
            self.next = end;
        }
        self.packets.drain(..count);
        self.kept = self.packets.len().min((MAX_PACKETS - MIN_PACKETS) / 2);
    }

    fn sort(&mut self) {
        if self.disorder > 0 {
            self.packets.sort_by_key(|packet| packet.slot);
        }
    }
}
