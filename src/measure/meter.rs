//! Counts packets as read, has them repaired, and puts them into slots and steps.

mod queues;
mod slots;

use self::slots::{SlotMeter, SlotSink};
use super::{
    ClassRule, MeasuredStep, PacketObserver, PacketsAndBytes, TrafficTotals, flows::FlowSettings,
    observer::ObservedSink,
};
use crate::{
    input::{Direction, DirectionChoice, Packet},
    repair::{TimeCounts, TimeRepair},
    units::{Span, Timestamp},
};

#[derive(Debug)]
pub struct Meter<Observer = ()> {
    pub observer: Observer,
    totals: TrafficTotals,
    repair: TimeRepair,
    slots: SlotMeter,
}

#[derive(Clone, Debug, PartialEq)]
pub struct MeterSettings {
    pub slot: Span,
    pub step_slots: u64,
    /// Shorter than the others where that makes a warm-up end on a step's edge.
    pub first_step_slots: u64,
    pub lateness: Span,
    /// A longer gap between packets is a break in the measurement, not silence.
    pub break_after: Span,
    pub silence: SilenceHandling,
    /// Bytes added to every packet.
    pub overhead: u64,
    /// A packet belongs to the first class that it matches.
    pub classes: Vec<ClassRule>,
    pub flows: FlowSettings,
    pub direction: DirectionChoice,
    /// The direction of every packet, where the capture lets no other through.
    pub captured_direction: Option<Direction>,
}

/// How a silence of many steps is handed on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SilenceHandling {
    /// Step by step, for a forecast at each.
    Stepped,
    /// In one piece.
    Joined,
}

impl MeterSettings {
    /// The index of the packet's class; one past the last if it has none.
    #[inline]
    fn class_of(&self, packet: &Packet) -> usize {
        let class = self.classes.iter().position(|rule| rule.matches(packet));
        class.unwrap_or(self.classes.len())
    }
}

impl Meter {
    pub fn new(settings: MeterSettings) -> Self {
        Self {
            observer: (),
            totals: TrafficTotals {
                classes: vec![PacketsAndBytes::default(); settings.classes.len()],
                ..TrafficTotals::default()
            },
            repair: TimeRepair::new(settings.lateness, settings.break_after),
            slots: SlotMeter::new(settings),
        }
    }

    /// Shows the repaired packets to `observer` too.
    pub fn observed_by<Observer>(self, observer: Observer) -> Meter<Observer> {
        Meter {
            observer,
            totals: self.totals,
            repair: self.repair,
            slots: self.slots,
        }
    }
}

impl<Observer: PacketObserver> Meter<Observer> {
    pub fn settings(&self) -> &MeterSettings {
        &self.slots.settings
    }

    pub fn totals(&self) -> &TrafficTotals {
        &self.totals
    }

    /// Counts a packet, and gives `out` the steps that its time closes.
    #[inline]
    pub fn packet(&mut self, packet: &Packet, out: &mut impl FnMut(MeasuredStep)) {
        let settings = &self.slots.settings;
        let bytes = packet.bytes.saturating_add(settings.overhead);
        self.totals.count(packet, bytes, settings.class_of(packet));
        self.with_repair(out, |repair, sink| repair.packet(packet, sink));
    }

    /// Says that the link was watched up to `now`, so that an idle link's steps close too.
    pub fn tick(&mut self, now: Timestamp, out: &mut impl FnMut(MeasuredStep)) {
        self.with_repair(out, |repair, sink| repair.tick(now, sink));
    }

    /// Records packets that the capture missed.
    pub fn lost(&mut self, packets: u64) {
        self.slots.lost(packets);
        self.totals.lost += packets;
    }

    /// Records that time jumped by so much, either way.
    pub fn count_jump(&mut self, by: Span) {
        self.totals.jumps += 1;
        self.totals.longest_jump = self.totals.longest_jump.max(by);
    }

    /// Carries on the counts of an earlier meter.
    pub fn count_on_from(&mut self, totals: TrafficTotals) {
        self.totals = totals;
    }

    /// Closes every slot: the input has ended, or the link can no longer be watched. The next
    /// packet or tick starts anew, after a break.
    pub fn finish(&mut self, out: &mut impl FnMut(MeasuredStep)) {
        self.with_repair(out, |repair, sink| repair.finish(sink));
    }

    /// As [`finish`](Self::finish), where times before and after cannot be compared: the break
    /// has no length, and the caller accounts for the time that really passed.
    pub fn interrupt(&mut self, out: &mut impl FnMut(MeasuredStep)) {
        self.finish(out);
        self.slots.forget_break_time();
    }

    #[inline(always)]
    fn with_repair<Out: FnMut(MeasuredStep)>(
        &mut self,
        out: &mut Out,
        action: impl FnOnce(&mut TimeRepair, &mut ObservedSink<'_, SlotSink<'_, Out>, Observer>),
    ) {
        let (meter, totals) = (&mut self.slots, &mut self.totals);
        let mut sink = ObservedSink(SlotSink { meter, totals, out }, &mut self.observer);
        action(&mut self.repair, &mut sink);
        let counts = self.repair.take_counts();
        if counts != TimeCounts::default() {
            self.totals.misplaced += counts.misplaced;
            self.totals.jumps += counts.jumps;
            self.totals.longest_jump = self.totals.longest_jump.max(counts.longest_jump);
        }
    }
}

#[cfg(test)]
mod tests;
