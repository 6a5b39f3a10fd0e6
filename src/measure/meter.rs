//! Packets into slots, and slots into steps.
//!
//! Slots count from the first packet or tick. A step closes once time has moved `lateness` past
//! its end, and until then takes its packets in any order. Time is what *two* packets in a row
//! agree on, so one wrong timestamp closes nothing.
//!
//! A packet that fits no open slot is held. If the packets after it fit again, it was a stray and
//! stays out of the slots. If none of them do, time itself has jumped: the slots end there and
//! start anew, at no cost however long the jump.

use std::mem;

use super::{
    CaptureCoverage, ClassRule, MeasuredStep, PacketsAndBytes, TrafficTotals,
    flows::{FlowPacket, FlowSettings, FlowTable},
    step::OpenSlots,
};
use crate::{
    input::Packet,
    units::{Span, Timestamp},
};

/// This many misfits in a row are a jump of time, not strays. Capture programs interleave their
/// interfaces in runs of some dozen packets.
const JUMP_WITNESSES: usize = 256;
/// A report keeps its input in half this many digests, so a step below this part of it adds nothing.
const MIN_PART: usize = 256;

#[derive(Debug)]
pub struct Meter {
    settings: MeterSettings,
    totals: TrafficTotals,
    timeline: Option<SlotTimeline>,
    held: Vec<TimedPacket>,
    link: OpenSlots,
    classes: Vec<OpenSlots>,
    flows: FlowTable,
    /// Since the last step closed.
    coverage: CaptureCoverage,
    /// Where the last timeline ended, until the first step of the next is out.
    broke_at: Option<TimelineBreak>,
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
}

/// How a silence of many steps is handed on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SilenceHandling {
    /// Step by step, for a forecast at each.
    Stepped,
    /// In one piece.
    Joined,
}

/// A run of slots without a break.
#[derive(Clone, Copy, Debug)]
struct SlotTimeline {
    origin: Timestamp,
    /// The open step, in slots from the origin.
    start: u64,
    end: u64,
    /// The time of the packet before this one.
    previous: Timestamp,
    /// The latest packet or tick.
    latest: Timestamp,
}

#[derive(Clone, Copy, Debug)]
struct TimedPacket {
    time: Timestamp,
    bytes: u64,
    class: usize,
    flow: Option<FlowPacket>,
}

#[derive(Clone, Copy, Debug)]
enum TimelineBreak {
    At(Timestamp),
    Untimed,
}

impl Meter {
    pub fn new(settings: MeterSettings) -> Self {
        let classes = settings.classes.len();
        Self {
            flows: FlowTable::new(settings.flows, settings.slot, settings.lateness),
            settings,
            totals: TrafficTotals {
                classes: vec![PacketsAndBytes::default(); classes],
                ..TrafficTotals::default()
            },
            timeline: None,
            held: Vec::new(),
            link: OpenSlots::default(),
            classes: (0..classes).map(|_| OpenSlots::default()).collect(),
            coverage: CaptureCoverage::default(),
            broke_at: None,
        }
    }

    pub fn settings(&self) -> &MeterSettings {
        &self.settings
    }

    pub fn totals(&self) -> &TrafficTotals {
        &self.totals
    }

    /// Counts a packet, and gives `out` the steps that its time closes.
    #[inline]
    pub fn packet(&mut self, packet: &Packet, out: &mut impl FnMut(MeasuredStep)) {
        let bytes = packet.bytes.saturating_add(self.settings.overhead);
        let rules = &self.settings.classes;
        let class = rules
            .iter()
            .position(|rule| rule.matches(packet))
            .unwrap_or(rules.len());
        self.totals.count(packet, bytes, class);
        if let Some(time) = packet.time {
            let flow = packet.ip.as_ref().and_then(|ip| self.flows.identify(ip));
            self.place(
                TimedPacket {
                    time,
                    bytes,
                    class,
                    flow,
                },
                out,
            );
        }
    }

    /// Says that the link was watched up to `now`, so that an idle link's steps close too.
    pub fn tick(&mut self, now: Timestamp, out: &mut impl FnMut(MeasuredStep)) {
        if self.timeline.is_none() {
            match self.held.is_empty() {
                true => self.begin(now),
                false => self.follow_jump(out),
            }
        }
        if let Some(timeline) = &mut self.timeline {
            timeline.latest = timeline.latest.max(now);
        }
        self.close_due(now, out);
    }

    /// Records packets that the capture missed.
    pub fn lost(&mut self, packets: u64) {
        self.coverage.lost += packets;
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
        while let Some(first) = self.held.first() {
            let merely_late = self.timeline.is_some_and(|timeline| {
                first.time < timeline.latest
                    && timeline.latest.since(first.time) <= self.settings.break_after
            });
            if merely_late {
                self.held.remove(0);
                self.totals.misplaced += 1;
            } else {
                self.follow_jump(out);
            }
        }
        self.end_timeline(out);
    }

    /// As [`finish`](Self::finish), where times before and after cannot be compared: the break
    /// has no length, and the caller accounts for the time that really passed.
    pub fn interrupt(&mut self, out: &mut impl FnMut(MeasuredStep)) {
        self.finish(out);
        self.broke_at = self.broke_at.map(|_| TimelineBreak::Untimed);
    }

    /// Inlined with all that it calls, so that the packet stays in registers.
    #[inline(always)]
    fn place(&mut self, packet: TimedPacket, out: &mut impl FnMut(MeasuredStep)) {
        let Some((slot, agreed)) = self.enter(packet.time) else {
            self.held.push(packet);
            if self.held.len() >= JUMP_WITNESSES {
                self.follow_jump(out);
            }
            return;
        };
        self.totals.misplaced += self.held.len() as u64;
        self.held.clear();
        self.coverage.seen += 1;
        self.link.add(slot, packet.bytes as f64);
        if let Some(class) = self.classes.get_mut(packet.class) {
            class.add(slot, packet.bytes as f64);
        }
        if let Some(flow) = packet.flow {
            self.flows
                .packet(flow, packet.time, agreed, &mut self.totals.flows);
        }
        self.close_due(agreed, out);
    }

    /// The open slot for `time`, if there is one, and the time that it and the packet before have
    /// both reached.
    #[inline(always)]
    fn enter(&mut self, time: Timestamp) -> Option<(u64, Timestamp)> {
        let MeterSettings {
            slot,
            lateness,
            break_after,
            ..
        } = self.settings;
        let timeline = self.timeline.as_mut()?;
        if time < timeline.origin {
            if timeline.start > 0 || timeline.latest.since(time) > lateness {
                return None;
            }
            let more = timeline.origin.since(time).nanos().div_ceil(slot.nanos());
            timeline.origin = timeline.origin - slot * more;
            self.classes
                .iter_mut()
                .chain([&mut self.link])
                .for_each(|open| open.shift(more));
            self.flows.shift(more);
        }
        let index = time.since(timeline.origin).nanos() / slot.nanos();
        if index < timeline.start || time.since(timeline.latest) > break_after {
            return None;
        }
        timeline.latest = timeline.latest.max(time);
        Some((index, time.min(mem::replace(&mut timeline.previous, time))))
    }

    /// Starts a timeline at the held packets, and places those that fit it.
    #[cold]
    fn follow_jump(&mut self, out: &mut impl FnMut(MeasuredStep)) {
        let held = mem::take(&mut self.held);
        let Some(first) = held.first().map(|packet| packet.time) else {
            return;
        };
        if let Some(SlotTimeline { latest, .. }) = self.timeline {
            self.count_jump(first.since(latest).max(latest.since(first)));
        }
        self.end_timeline(out);
        let near = held
            .iter()
            .map(|packet| packet.time)
            .filter(|&time| first.since(time) <= self.settings.lateness);
        self.begin(near.min().unwrap_or(first));
        if let Some(timeline) = &mut self.timeline {
            timeline.latest = first;
        }
        for packet in held {
            self.place(packet, out);
        }
    }

    fn begin(&mut self, origin: Timestamp) {
        let end = self.settings.first_step_slots;
        self.flows.begin(origin);
        self.timeline = Some(SlotTimeline {
            origin,
            start: 0,
            end,
            previous: origin,
            latest: origin,
        });
    }

    fn end_timeline(&mut self, out: &mut impl FnMut(MeasuredStep)) {
        let Some(SlotTimeline { origin, latest, .. }) = self.timeline else {
            return;
        };
        let slots = latest.since(origin).nanos() / self.settings.slot.nanos() + 1;
        while self.timeline.is_some_and(|timeline| timeline.start < slots) {
            self.close_step(slots, out);
        }
        self.timeline = None;
        self.broke_at = Some(TimelineBreak::At(latest));
    }

    #[inline]
    fn close_due(&mut self, now: Timestamp, out: &mut impl FnMut(MeasuredStep)) {
        let MeterSettings { slot, lateness, .. } = self.settings;
        while let Some(SlotTimeline { origin, end, .. }) = &self.timeline {
            let settled = (now - lateness).since(*origin);
            if settled < slot * *end {
                break;
            }
            let whole_steps = (settled.nanos() / slot.nanos() - end) / self.settings.step_slots;
            let limit = end + whole_steps * self.settings.step_slots;
            if !self.prolong(limit) {
                self.close_step(limit, out);
            }
        }
    }

    /// Keeps a nearly empty step open beyond `limit` while it is a small part of the input, since
    /// a digest costs as much for one packet as for thousands.
    #[cold]
    fn prolong(&mut self, limit: u64) -> bool {
        let sparse =
            self.settings.silence == SilenceHandling::Joined && self.link.entries() < MIN_PART;
        let small = |open: &&mut SlotTimeline| limit - open.start < open.start / MIN_PART as u64;
        let open = self.timeline.as_mut().filter(small).filter(|_| sparse);
        open.map(|open| open.end = limit + self.settings.step_slots)
            .is_some()
    }

    /// Closes the open step, but no slot from `limit` on.
    #[cold]
    fn close_step(&mut self, limit: u64, out: &mut impl FnMut(MeasuredStep)) {
        let MeterSettings {
            slot,
            step_slots,
            silence,
            ..
        } = self.settings;
        let Some(timeline) = &mut self.timeline else {
            return;
        };
        let (start, mut end) = (timeline.start, timeline.end);
        if silence == SilenceHandling::Joined {
            let silent_until = self.link.first().unwrap_or(limit).min(limit);
            end += silent_until.saturating_sub(end) / step_slots * step_slots;
        }
        end = end.min(limit);
        (timeline.start, timeline.end) = (end, end + step_slots);
        let starts_at = timeline.origin + slot * start;
        out(MeasuredStep {
            start: starts_at,
            length: slot * (end - start),
            break_before: self.broke_at.take().map(|broke| match broke {
                TimelineBreak::At(time) => starts_at.since(time),
                TimelineBreak::Untimed => Span::ZERO,
            }),
            coverage: mem::take(&mut self.coverage),
            link: self.link.close(start, end),
            flows: self.flows.close(end, timeline.latest),
            classes: self
                .classes
                .iter_mut()
                .map(|class| class.close(start, end))
                .collect(),
        });
    }
}

#[cfg(test)]
mod tests;
