//! A second reader of the repaired packets, beside the slots.

use crate::{
    input::Packet,
    repair::PacketSink,
    units::{Span, Timestamp},
};

/// Gets the calls of a [`PacketSink`], but has no say in which packets fit a timeline.
pub trait PacketObserver {
    fn begin(&mut self, _origin: Timestamp) {}

    fn packets(&mut self, _packets: &[Packet], _now: Timestamp) {}

    fn clock_offset(&mut self, _offset: Span) {}

    fn tick(&mut self, _now: Timestamp) {}

    fn end(&mut self) {}
}

/// Nobody observes.
impl PacketObserver for () {}

pub struct ObservedSink<'a, Sink, Observer>(pub Sink, pub &'a mut Observer);

impl<Sink: PacketSink, Observer: PacketObserver> PacketSink for ObservedSink<'_, Sink, Observer> {
    fn begin(&mut self, origin: Timestamp) {
        self.1.begin(origin);
        self.0.begin(origin);
    }

    #[inline(always)]
    fn is_open(&self, time: Timestamp) -> bool {
        self.0.is_open(time)
    }

    fn packets(&mut self, packets: &[Packet], now: Timestamp) {
        self.1.packets(packets, now);
        self.0.packets(packets, now);
    }

    fn clock_offset(&mut self, offset: Span) {
        self.1.clock_offset(offset);
    }

    fn tick(&mut self, now: Timestamp) {
        self.1.tick(now);
        self.0.tick(now);
    }

    fn end(&mut self) {
        self.1.end();
        self.0.end();
    }
}
