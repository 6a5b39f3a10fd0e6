//! The stages that only watch the repaired packets, for flaws that cannot be mended.

use super::{
    FindingLimits, PacketSink, ceiling::CeilingFinder, clock_tick::ClockTickFinder,
    loss::CaptureLossCounter, silence::SilenceFinder,
};
use crate::{
    input::{Direction, Finding, Packet},
    units::{Span, Timestamp},
};

#[derive(Debug, Default)]
pub struct CaptureChecks {
    pub loss: CaptureLossCounter,
    clock_tick: ClockTickFinder,
    silence: SilenceFinder,
    /// For packets coming in, for those going out, and for those without a direction.
    ceilings: [CeilingFinder; 3],
}

/// Shows packets to the checks on their way to a sink.
pub struct CheckedSink<'a, Sink> {
    checks: &'a mut CaptureChecks,
    sink: &'a mut Sink,
}

impl CaptureChecks {
    #[inline]
    pub fn before<'a, Sink>(&'a mut self, sink: &'a mut Sink) -> CheckedSink<'a, Sink> {
        CheckedSink { checks: self, sink }
    }

    #[inline(never)]
    fn watch(&mut self, packets: &[Packet]) {
        self.loss.packets(packets);
        for packet in packets {
            if let Some(time) = packet.time.filter(|_| packet.frame.is_captured) {
                let lane = packet.direction.map_or(2, Direction::index);
                self.clock_tick.packet(time);
                self.silence.packet(time);
                self.ceilings[lane].packet(packet, time);
            }
        }
    }

    pub fn findings(&self, limits: &FindingLimits) -> [Option<Finding>; 4] {
        [
            self.loss.finding(limits.target),
            self.clock_tick.finding(limits.drain_time),
            // A running link forgets a silence with its window, and sees its own clock's steps.
            self.silence.finding().filter(|_| limits.memory.is_none()),
            (self.ceilings.iter()).find_map(|ceiling| ceiling.finding(limits.capacity)),
        ]
    }

    pub fn restart_counts(&mut self) {
        self.loss.restart_counts();
        self.clock_tick = ClockTickFinder::default();
        self.ceilings = Default::default();
    }
}

impl<Sink: PacketSink> PacketSink for CheckedSink<'_, Sink> {
    fn begin(&mut self, origin: Timestamp) {
        self.checks.loss.forget_connections();
        self.checks.silence.begin(origin);
        self.sink.begin(origin);
    }

    #[inline]
    fn is_open(&self, time: Timestamp) -> bool {
        self.sink.is_open(time)
    }

    fn packets(&mut self, packets: &[Packet], now: Timestamp) {
        self.checks.watch(packets);
        self.sink.packets(packets, now);
    }

    fn clock_offset(&mut self, offset: Span) {
        self.sink.clock_offset(offset);
    }

    fn tick(&mut self, now: Timestamp) {
        self.sink.tick(now);
    }

    fn end(&mut self) {
        self.sink.end();
    }
}
