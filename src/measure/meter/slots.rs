//! Repaired packets into slots, and slots into steps.
//!
//! Slots count from the first packet or tick of a timeline. A step closes once time has moved
//! `lateness` past its end, and until then takes its packets in any order.

use std::{mem, ops::Range};

use super::{MeterSettings, SilenceHandling, queues::OpenQueues};
use crate::{
    input::{DirectionChoice, Packet},
    measure::{CaptureCoverage, MatchCounter, MeasuredStep, TrafficTotals, flows::FlowTable},
    repair::PacketSink,
    units::{Span, Timestamp},
};

/// A report keeps its input in half this many digests, so a step below this part of it adds nothing.
const MIN_PART: usize = 256;
const NO_SLOT: (u64, Range<Timestamp>) = (
    0,
    Timestamp::from_nanos(i64::MAX)..Timestamp::from_nanos(i64::MIN),
);

#[derive(Debug)]
pub struct SlotMeter {
    pub settings: MeterSettings,
    pub matches: Option<MatchCounter>,
    timeline: Option<SlotTimeline>,
    /// The last packet's slot and its times, while it is open. Most packets share it.
    current: (u64, Range<Timestamp>),
    /// No step closes before the clock reaches this.
    due: Timestamp,
    queues: OpenQueues,
    flows: FlowTable,
    /// Since the last step closed.
    coverage: CaptureCoverage,
    /// Where the last timeline ended, until the first step of the next is out.
    broke_at: Option<TimelineBreak>,
}

/// A [`SlotMeter`], and where its counts and closed steps go.
pub struct SlotSink<'a, Out> {
    pub meter: &'a mut SlotMeter,
    pub totals: &'a mut TrafficTotals,
    pub out: &'a mut Out,
}

/// A run of slots without a break.
#[derive(Clone, Copy, Debug)]
struct SlotTimeline {
    origin: Timestamp,
    /// The open step, in slots from the origin.
    start: u64,
    end: u64,
    /// The latest packet or tick.
    latest: Timestamp,
}

#[derive(Clone, Copy, Debug)]
enum TimelineBreak {
    At(Timestamp),
    Untimed,
}

impl<Out: FnMut(MeasuredStep)> PacketSink for SlotSink<'_, Out> {
    fn begin(&mut self, origin: Timestamp) {
        self.meter.flows.begin(origin);
        (self.meter.current, self.meter.due) = (NO_SLOT, origin);
        self.meter.timeline = Some(SlotTimeline {
            origin,
            start: 0,
            end: self.meter.settings.first_step_slots,
            latest: origin,
        });
    }

    #[inline(always)]
    fn is_open(&self, time: Timestamp) -> bool {
        let MeterSettings { slot, lateness, .. } = self.meter.settings;
        time >= self.meter.current.1.start
            || self.meter.timeline.is_some_and(|open| match open.start {
                0 => time >= open.origin || open.latest.since(time) <= lateness,
                start => time >= open.origin + slot * start,
            })
    }

    #[inline(never)]
    fn packets(&mut self, mut packets: &[Packet], now: Timestamp) {
        while let [first, rest @ ..] = packets
            && let Some(slot) = self.meter.slot_at(first.time.unwrap_or(now))
        {
            let end = Some(self.meter.current.1.end);
            let last = rest.iter().take_while(|packet| packet.time < end).count();
            let time = packets[last].time.unwrap_or(now);
            if let Some(timeline) = &mut self.meter.timeline {
                timeline.latest = timeline.latest.max(time);
            }
            self.add_to_slot(slot, &packets[..=last], now.min(time));
            self.close_due(now.min(time));
            packets = &rest[last..];
        }
        self.meter.matches.iter_mut().for_each(MatchCounter::flush);
    }

    fn tick(&mut self, now: Timestamp) {
        (self.meter.matches.iter_mut()).for_each(|matches| matches.advance(now));
        if let Some(timeline) = &mut self.meter.timeline {
            timeline.latest = timeline.latest.max(now);
        }
        self.meter.flows.flush(&mut self.totals.flows);
        self.close_due(now);
    }

    fn end(&mut self) {
        let meter = &mut *self.meter;
        let Some(SlotTimeline { origin, latest, .. }) = meter.timeline else {
            return;
        };
        meter.flows.flush(&mut self.totals.flows);
        let slots = latest.since(origin).nanos() / meter.settings.slot.nanos() + 1;
        while meter.timeline.is_some_and(|open| open.start < slots) {
            meter.close_step(slots, self.out);
        }
        (meter.timeline, meter.current) = (None, NO_SLOT);
        meter.broke_at = Some(TimelineBreak::At(latest));
    }
}

impl<Out: FnMut(MeasuredStep)> SlotSink<'_, Out> {
    /// Neighbours of one direction and class are added up first, which is faster.
    #[inline(always)]
    fn add_to_slot(&mut self, slot: u64, mut packets: &[Packet], now: Timestamp) {
        let meter = &mut *self.meter;
        let settings = &meter.settings;
        let bytes_of = |packet: &Packet| packet.bytes.saturating_add(settings.overhead);
        while let [first, rest @ ..] = packets {
            let class = settings.class_of(first);
            let (mut bytes, mut count) = (bytes_of(first), 1);
            for packet in rest {
                if packet.direction != first.direction || settings.class_of(packet) != class {
                    break;
                }
                (bytes, count) = (bytes.saturating_add(bytes_of(packet)), count + 1);
            }
            let alike;
            (alike, packets) = packets.split_at(count);
            let direction = settings.captured_direction.or(first.direction);
            (self.totals.directions).add(direction, alike.len() as u64, bytes);
            let queue = match settings.direction {
                DirectionChoice::Each => direction,
                choice if choice.only().zip(direction).is_some_and(|(a, b)| a != b) => continue,
                _ => None,
            };
            meter.coverage.seen += alike.len() as u64;
            meter.queues.add(slot, bytes as f64, class, queue);
            if let Some(matches) = &mut meter.matches {
                matches.advance(now);
                for packet in alike {
                    (packet.ip.iter())
                        .for_each(|ip| matches.count(ip, queue, class, bytes_of(packet)));
                }
            }
            for packet in alike {
                if let Some(flow) = packet.ip.as_ref().and_then(|ip| meter.flows.identify(ip)) {
                    let time = packet.time.unwrap_or(now);
                    meter.flows.packet(flow, time, now, &mut self.totals.flows);
                }
            }
        }
    }

    #[inline(always)]
    fn close_due(&mut self, now: Timestamp) {
        if now >= self.meter.due {
            self.meter.flows.flush(&mut self.totals.flows);
            self.meter.close_due(now, self.out);
        }
    }
}

impl SlotMeter {
    pub fn new(settings: MeterSettings) -> Self {
        Self {
            flows: FlowTable::new(settings.flows, settings.slot, settings.lateness),
            matches: None,
            timeline: None,
            current: NO_SLOT,
            due: Timestamp::default(),
            queues: OpenQueues::new(settings.classes.len()),
            coverage: CaptureCoverage::default(),
            broke_at: None,
            settings,
        }
    }

    pub fn lost(&mut self, packets: u64) {
        self.coverage.lost += packets;
    }

    /// Gives the break before the next timeline a length of zero.
    pub fn forget_break_time(&mut self) {
        self.broke_at = self.broke_at.map(|_| TimelineBreak::Untimed);
    }

    #[inline(always)]
    fn slot_at(&mut self, time: Timestamp) -> Option<u64> {
        match self.current.1.contains(&time) {
            true => Some(self.current.0),
            false => self.enter_slot(time),
        }
    }

    /// Slots are put in front of the first one if `time` lies before it.
    #[inline(never)]
    fn enter_slot(&mut self, time: Timestamp) -> Option<u64> {
        let slot = self.settings.slot;
        let timeline = self.timeline.as_mut()?;
        if time < timeline.origin {
            let more = timeline.origin.since(time).nanos().div_ceil(slot.nanos());
            timeline.origin = timeline.origin - slot * more;
            self.queues.shift(more);
            self.flows.shift(more);
            self.due = timeline.origin;
        }
        let number = time.since(timeline.origin).nanos() / slot.nanos();
        let start = timeline.origin + slot * number;
        self.current = (number, start..start + slot);
        Some(number)
    }

    #[cold]
    fn close_due(&mut self, now: Timestamp, out: &mut impl FnMut(MeasuredStep)) {
        let MeterSettings { slot, lateness, .. } = self.settings;
        while let Some(SlotTimeline { origin, end, .. }) = &self.timeline {
            let settled = (now - lateness).since(*origin);
            if settled < slot * *end {
                (self.current, self.due) = (NO_SLOT, *origin + slot * *end + lateness);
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
        let sparse = self.settings.silence == SilenceHandling::Joined
            && self.queues.link().entries() < MIN_PART;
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
            let silent_until = self.queues.link().first().unwrap_or(limit).min(limit);
            end += silent_until.saturating_sub(end) / step_slots * step_slots;
        }
        end = end.min(limit);
        (timeline.start, timeline.end) = (end, end + step_slots);
        let starts_at = timeline.origin + slot * start;
        let (sum, directions) = self.queues.close(start, end);
        out(MeasuredStep {
            start: starts_at,
            length: slot * (end - start),
            break_before: self.broke_at.take().map(|broke| match broke {
                TimelineBreak::At(time) => starts_at.since(time),
                TimelineBreak::Untimed => Span::ZERO,
            }),
            coverage: mem::take(&mut self.coverage),
            link: sum.link,
            flows: self.flows.close(end, timeline.latest),
            classes: sum.classes,
            directions,
        });
    }
}
