//! Wrong timestamps, and jumps of the clock.
//!
//! The clock is the earlier of two consecutive timestamps, so one wrong timestamp cannot move it.
//! A packet that does not fit the timeline is held. If the next packets fit again, it is left out.
//! If none of them do, the clock has jumped, and a new timeline starts.

use std::mem;

use super::PacketSink;
use crate::{
    input::Packet,
    units::{Span, Timestamp},
};

/// This many consecutive packets outside the timeline are a jump of the clock. It is above the few
/// dozen packets that capture programs write from one interface before they turn to the next.
const MAX_HELD: usize = 256;

#[derive(Debug)]
pub struct TimeRepair {
    /// How far out of order packets may be.
    lateness: Span,
    /// A longer gap between packets is a break in the measurement, not silence.
    break_after: Span,
    clock: Option<PacketClock>,
    held: Vec<(Timestamp, Packet)>,
    counts: TimeCounts,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TimeCounts {
    /// Packets left out because their time is too far from their neighbours'.
    pub misplaced: u64,
    /// Jumps that went backwards, or were too long to be silence.
    pub jumps: u64,
    pub longest_jump: Span,
}

#[derive(Clone, Copy, Debug)]
struct PacketClock {
    /// The time of the last packet.
    previous: Timestamp,
    /// The latest packet or tick.
    latest: Timestamp,
}

impl TimeRepair {
    pub fn new(lateness: Span, break_after: Span) -> Self {
        Self {
            lateness,
            break_after,
            clock: None,
            held: Vec::new(),
            counts: TimeCounts::default(),
        }
    }

    /// What was mended since the last call.
    #[inline]
    pub fn take_counts(&mut self) -> TimeCounts {
        mem::take(&mut self.counts)
    }

    #[inline]
    pub fn packet(&mut self, packet: &Packet, sink: &mut impl PacketSink) {
        let Some(time) = packet.time else {
            return;
        };
        match &mut self.clock {
            Some(clock) if time.since(clock.latest) <= self.break_after && sink.is_open(time) => {
                self.counts.misplaced += self.held.len() as u64;
                self.held.clear();
                clock.latest = clock.latest.max(time);
                let now = time.min(mem::replace(&mut clock.previous, time));
                sink.packet(packet, time, now);
            }
            _ => {
                self.held.push((time, *packet));
                if self.held.len() >= MAX_HELD {
                    self.follow_jump(sink);
                }
            }
        }
    }

    pub fn tick(&mut self, now: Timestamp, sink: &mut impl PacketSink) {
        if self.clock.is_none() {
            match self.held.is_empty() {
                true => self.begin(now, now, sink),
                false => self.follow_jump(sink),
            }
        }
        if let Some(clock) = &mut self.clock {
            clock.latest = clock.latest.max(now);
        }
        sink.tick(now);
    }

    /// Hands on or leaves out all held packets, and ends the timeline.
    pub fn finish(&mut self, sink: &mut impl PacketSink) {
        while let Some(&(first, _)) = self.held.first() {
            let merely_late = self.clock.is_some_and(|clock| {
                first < clock.latest && clock.latest.since(first) <= self.break_after
            });
            if merely_late {
                self.held.remove(0);
                self.counts.misplaced += 1;
            } else {
                self.follow_jump(sink);
            }
        }
        if self.clock.take().is_some() {
            sink.end();
        }
    }

    /// Starts a timeline at the held packets, and hands on those that fit it.
    #[cold]
    fn follow_jump(&mut self, sink: &mut impl PacketSink) {
        let held = mem::take(&mut self.held);
        let Some(&(first, _)) = held.first() else {
            return;
        };
        if let Some(PacketClock { latest, .. }) = self.clock {
            let length = first.since(latest).max(latest.since(first));
            self.counts.jumps += 1;
            self.counts.longest_jump = self.counts.longest_jump.max(length);
            sink.end();
        }
        let times = held.iter().map(|&(time, _)| time);
        let origin = times.filter(|&time| first.since(time) <= self.lateness);
        self.begin(origin.min().unwrap_or(first), first, sink);
        for (_, packet) in &held {
            self.packet(packet, sink);
        }
    }

    fn begin(&mut self, origin: Timestamp, latest: Timestamp, sink: &mut impl PacketSink) {
        let previous = origin;
        self.clock = Some(PacketClock { previous, latest });
        sink.begin(origin);
    }
}
