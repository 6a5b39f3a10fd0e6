//! Packets that wait to be analysed together.

use std::ops::Range;

use crate::{input::IpHeader, units::Timestamp};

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

/// All packets of some consecutive slots, in order of slot.
#[derive(Debug)]
pub struct PacketBatch<'a> {
    /// The start of slot 0.
    pub origin: Timestamp,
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

    /// Where a batch should end when the buffer is full, and the clock is in slot `now`.
    pub fn cut(&mut self, now: u64) -> u64 {
        self.sort();
        let excess = self.packets.len().checked_sub(MAX_PACKETS / 2);
        let forced = excess.map_or(0, |index| self.packets[index].slot + 1);
        now.saturating_sub(self.disorder).max(forced)
    }

    /// Takes out the slots before `end`, and gives them to `analyse` unless there are none.
    pub fn take(&mut self, origin: Timestamp, end: u64, analyse: impl FnOnce(&PacketBatch<'_>)) {
        self.sort();
        let count = self.packets.partition_point(|packet| packet.slot < end);
        if end > self.next {
            let (packets, mut busy) = (&self.packets[..count], BusySlots::new());
            for slot in packets.chunk_by(|a, b| a.slot == b.slot) {
                busy.push((slot[0].slot, slot.iter().map(|packet| packet.bytes).sum()));
            }
            analyse(&PacketBatch {
                origin,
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
