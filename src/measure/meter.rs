//! Counts packets as read, has them repaired, and puts them into slots and steps.

mod queues;
mod slots;

use self::slots::{SlotMeter, SlotSink};
use super::{
    ClassRule, MeasuredStep, PacketObserver, PacketsAndBytes, TrafficTotals, flows::FlowSettings,
    observer::ObservedSink,
};
use crate::{
    input::{Direction, DirectionChoice, Finding, InputReport, Packet},
    repair::{FindingLimits, Repair, RepairOptions, RepairSettings},
    units::{Span, Timestamp},
};

#[derive(Debug)]
pub struct Meter<Observer = ()> {
    pub observer: Observer,
    totals: TrafficTotals,
    repair: Repair,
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
    pub repair: RepairOptions,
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
    fn for_repair(&self) -> RepairSettings {
        let first_step_closes = self.slot * self.first_step_slots + self.lateness;
        RepairSettings {
            options: self.repair.clone(),
            lateness: self.lateness,
            break_after: self.break_after,
            max_delay: (self.silence == SilenceHandling::Stepped).then_some(first_step_closes),
            overhead: self.overhead,
            splits_incoming: self.captured_direction.is_none(),
        }
    }

    /// The index of the packet's class; one past the last if it has none.
    #[inline]
    pub(super) fn class_of(&self, packet: &Packet) -> usize {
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
            repair: Repair::new(settings.for_repair()),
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

    /// Where the bytes of reservations with a match are counted, if anywhere.
    pub fn matches(&mut self) -> &mut Option<super::MatchCounter> {
        &mut self.slots.matches
    }

    pub fn totals(&self) -> &TrafficTotals {
        &self.totals
    }

    /// The flaws of the input, as far as they still bear on the forecast.
    pub fn findings(&self) -> Vec<Finding> {
        self.repair.findings()
    }

    pub fn finding_limits(&mut self) -> &mut FindingLimits {
        &mut self.repair.limits
    }

    /// Takes what the readers found, at the end of their files.
    pub fn input_ended(&mut self, report: &InputReport) {
        self.totals.lost = self.totals.lost.saturating_add(report.counts.dropped);
        self.totals.export = report.export.clone().filter(|_| report.counts.frames == 0);
        self.repair.input_ended(report);
    }

    /// Counts a packet, and gives `out` the steps that its time closes.
    #[cfg(any(test, feature = "unstable"))]
    pub fn packet(&mut self, packet: &Packet, out: &mut impl FnMut(MeasuredStep)) {
        self.packets(&mut [*packet], out);
    }

    /// The same for many packets, at less cost for each. They are left as repaired.
    pub fn packets(&mut self, packets: &mut [Packet], out: &mut impl FnMut(MeasuredStep)) {
        self.totals.count(packets, &self.slots.settings);
        self.with_repair(out, |repair, sink| repair.packets(packets, sink));
    }

    /// Says that the link was watched up to `now`, so that an idle link's steps close too.
    pub fn tick(&mut self, now: Timestamp, out: &mut impl FnMut(MeasuredStep)) {
        self.with_repair(out, |repair, sink| repair.tick(now, sink));
    }

    /// Records packets that the capture missed.
    pub fn lost(&mut self, packets: u64) {
        self.repair.lost(packets);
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
        action: impl FnOnce(&mut Repair, &mut ObservedSink<'_, SlotSink<'_, Out>, Observer>),
    ) {
        let (meter, totals) = (&mut self.slots, &mut self.totals);
        let mut sink = ObservedSink(SlotSink { meter, totals, out }, &mut self.observer);
        action(&mut self.repair, &mut sink);
        if let Some(counts) = self.repair.take_time_counts() {
            self.totals.misplaced += counts.misplaced;
            self.totals.jumps += counts.jumps;
            self.totals.longest_jump = self.totals.longest_jump.max(counts.longest_jump);
        }
    }
}

#[cfg(test)]
mod tests;
