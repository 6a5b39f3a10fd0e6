//! Puts the packets of the two directions' rings in order of time.
//!
//! The kernel hands over each ring's packets in blocks, at different moments. Unmerged, an
//! acknowledgement could come before its data, and look like a sign of lost packets.

use std::collections::VecDeque;

use crate::{
    input::Packet,
    units::{Span, Timestamp},
};

/// A packet is readable within two block timeouts of its arrival; this adds a margin.
const MAX_DELAY: Span = Span::from_millis(120);
/// Bounds memory to some 10 MB. Above half a million packets a second it shortens the wait.
const MAX_WAITING: usize = 1 << 16;

/// The packets that were read from one ring and not yet passed on.
#[derive(Debug, Default)]
pub struct RingQueue {
    pub packets: VecDeque<Packet>,
    /// Whether the ring has more to read.
    pub is_behind: bool,
}

/// Moves to `batch` the packets before which no other can come. The rings were read after `now`.
pub fn merge([first, second]: &mut [RingQueue; 2], now: Timestamp, batch: &mut Vec<Packet>) {
    while let (Some(a), Some(b)) = (first.packets.front(), second.packets.front()) {
        let earlier = if a.time <= b.time {
            &mut *first
        } else {
            &mut *second
        };
        batch.extend(earlier.packets.pop_front());
    }
    let (waiting, other) = match first.packets.is_empty() {
        true => (&mut second.packets, first),
        false => (&mut first.packets, second),
    };
    // A time far ahead is from before the clock was set back, and is not waited for either.
    let is_recent = |packet: &Packet| {
        (packet.time).is_some_and(|time| time.since(now).max(now.since(time)) < MAX_DELAY)
    };
    let settled = match other.is_behind {
        true => 0,
        false => waiting.iter().position(is_recent).unwrap_or(waiting.len()),
    };
    batch.extend(waiting.drain(..settled.max(waiting.len().saturating_sub(MAX_WAITING))));
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn at(millis: u64) -> Timestamp {
        Timestamp::default() + Span::from_millis(millis)
    }

    proptest! {
        /// Each ring hands over its packets at intervals of up to 100 ms, and `limit` at a time.
        #[test]
        fn every_packet_comes_out_once_and_in_order(
            times in prop::array::uniform2(prop::collection::vec(0..2000_u64, 0..200)),
            intervals in prop::array::uniform2(1..=100_u64),
            limit in 1..20_usize,
        ) {
            let mut expected = times.concat();
            expected.sort_unstable();
            let mut rings = times.map(|mut times| {
                times.sort_unstable();
                VecDeque::from(times)
            });
            let (mut queues, mut batch) = (<[RingQueue; 2]>::default(), Vec::new());
            for now in (0..6000).step_by(10) {
                for ((ring, queue), interval) in rings.iter_mut().zip(&mut queues).zip(intervals) {
                    let readable = ring.partition_point(|&time| time < now - now % interval);
                    queue.is_behind = readable > limit;
                    let read = ring.drain(..readable.min(limit));
                    queue.packets.extend(read.map(|time| Packet::bare(at(time), 1)));
                }
                merge(&mut queues, at(now), &mut batch);
            }
            let merged: Vec<_> = batch.iter().filter_map(|packet| packet.time).collect();
            prop_assert_eq!(merged, Vec::from_iter(expected.into_iter().map(at)));
        }
    }

    #[test]
    fn neither_a_flood_nor_a_clock_step_makes_packets_pile_up() {
        for (time, left) in [(1000, MAX_WAITING), (5000, 0)] {
            let mut queues = <[RingQueue; 2]>::default();
            queues[0].packets = vec![Packet::bare(at(time), 1); MAX_WAITING + 9].into();
            merge(&mut queues, at(1000), &mut Vec::new());
            assert_eq!(queues[0].packets.len(), left);
        }
    }
}
