//! The stages that only watch the repaired packets, for flaws that cannot be mended.

use super::{
    FindingLimits, PacketSink, ceiling::CeilingFinder, clock_tick::ClockTickFinder,
    loss::LossCounter,
};
use crate::{
    input::{Finding, Packet},
    units::Timestamp,
};

#[derive(Debug, Default)]
pub struct Checks {
    pub loss: LossCounter,
    clock_tick: ClockTickFinder,
    /// For packets without a direction, for those coming in, and for those going out.
    ceilings: [CeilingFinder; 3],
}

/// Shows packets to the checks on their way to a sink.
pub struct CheckedSink<'a, Sink> {
    checks: &'a mut Checks,
    sink: &'a mut Sink,
}

impl Checks {
    #[inline]
    pub fn before<'a, Sink>(&'a mut self, sink: &'a mut Sink) -> CheckedSink<'a, Sink> {
        CheckedSink { checks: self, sink }
    }

    pub fn findings(&self, limits: &FindingLimits) -> [Option<Finding>; 3] {
        [
            self.loss.finding(limits.target),
            self.clock_tick.finding(limits.drain_time),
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
        self.sink.begin(origin);
    }

    #[inline]
    fn is_open(&self, time: Timestamp) -> bool {
        self.sink.is_open(time)
    }

    #[inline(always)]
    fn packet(&mut self, packet: &Packet, time: Timestamp, now: Timestamp) {
        self.checks.loss.packet(packet, time);
        if packet.frame.is_captured {
            let lane = packet
                .direction
                .map_or(0, |direction| direction.index() + 1);
            self.checks.clock_tick.packet(time);
            self.checks.ceilings[lane].packet(packet, time);
        }
        self.sink.packet(packet, time, now);
    }

    fn tick(&mut self, now: Timestamp) {
        self.sink.tick(now);
    }

    fn end(&mut self) {
        self.sink.end();
    }
}
