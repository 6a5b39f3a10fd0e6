//! Stray timestamps, steps of the clock, and breaks in time.
//!
//! A packet whose time does not fit is held, with those after it, until the [`PacketClock`] can
//! judge it. A stray is left out. After a step back, all later times are moved so that they go on
//! from the earlier ones. A very long jump, or a gap between files, starts a new timeline.

mod clock;

use std::mem;

use self::clock::{MAX_HELD, MAX_STRAYS, NextInput, PacketClock, StampVerdict};
use super::{PacketSink, RepairSettings, settings::repairable};
use crate::{
    input::{Finding, FindingKind, MergeMark, Packet},
    units::{Span, Timestamp, grouped},
};

/// A step that is followed this soon by another of its size was a run of late packets.
const MIN_BETWEEN_STEPS: Span = Span::from_secs(5);

#[derive(Debug)]
pub struct TimeRepair {
    lateness: Span,
    break_after: Span,
    /// The shorter of those two: a packet that comes this soon needs no judging.
    max_plain_gap: Span,
    mends: bool,
    is_live: bool,
    clock: Option<PacketClock>,
    /// Of the last packet that was handed on.
    interface: u16,
    /// Added to every stamp, to make up for the steps so far.
    offset: Span,
    /// The length of the last step, and the time that it led to.
    last_step: Option<(Span, Timestamp)>,
    held: Vec<Packet>,
    /// Theirs, with the offset.
    held_times: Vec<Timestamp>,
    counts: TimeCounts,
    flaws: TimeFlaws,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TimeCounts {
    /// Packets left out because their time is too far from their neighbours'.
    pub misplaced: u64,
    /// Jumps, either way, that broke the timeline.
    pub jumps: u64,
    pub longest_jump: Span,
}

#[derive(Debug, Default)]
struct TimeFlaws {
    packets: u64,
    strays: u64,
    farthest_stray: Span,
    steps: u64,
    longest_step: Span,
}

impl TimeRepair {
    pub fn new(settings: &RepairSettings) -> Self {
        Self {
            lateness: settings.lateness,
            break_after: settings.break_after,
            max_plain_gap: settings.lateness.min(settings.break_after),
            mends: settings.options.mends,
            is_live: settings.options.is_live,
            clock: None,
            interface: 0,
            offset: Span::ZERO,
            last_step: None,
            held: Vec::new(),
            held_times: Vec::new(),
            counts: TimeCounts::default(),
            flaws: TimeFlaws::default(),
        }
    }

    #[inline]
    pub fn now(&self) -> Option<Timestamp> {
        self.clock.as_ref().map(|clock| clock.now)
    }

    #[inline]
    pub fn take_counts(&mut self) -> Option<TimeCounts> {
        (self.counts.misplaced | self.counts.jumps != 0).then(|| mem::take(&mut self.counts))
    }

    pub fn restart_counts(&mut self) {
        self.flaws = TimeFlaws::default();
    }

    /// Corrects the packets' times in place.
    pub fn packets(&mut self, mut packets: &mut [Packet], sink: &mut impl PacketSink) {
        while !packets.is_empty() {
            let plain = self.follow_plain(packets, sink);
            match self.now().filter(|_| plain > 0) {
                Some(now) => sink.packets(&packets[..plain], now),
                None => self.hold(&packets[0], sink),
            }
            packets = &mut packets[plain.max(1)..];
        }
    }

    /// Moves the clock over the first packets that need no judging, and gives their number.
    #[inline(never)]
    fn follow_plain(&mut self, packets: &mut [Packet], sink: &impl PacketSink) -> usize {
        let is_open = |stamp| self.held.is_empty() && sink.is_open(stamp + self.offset);
        let can_start = packets[0].time.is_some_and(is_open);
        let Some(clock) = self.clock.as_mut().filter(|_| can_start) else {
            return 0;
        };
        let mut count = 0;
        while let Some(packet) = packets.get_mut(count)
            && let Some(time) = packet.time.map(|stamp| stamp + self.offset)
            && time >= clock.previous
            && time.since(clock.latest) <= self.max_plain_gap
            && packet.frame.merge_mark.is_none()
        {
            clock.advance(time);
            (packet.time, self.interface) = (Some(time), packet.frame.interface);
            count += 1;
        }
        self.flaws.packets += count as u64;
        count
    }

    fn hold(&mut self, packet: &Packet, sink: &mut impl PacketSink) {
        if let Some(stamp) = packet.time {
            self.flaws.packets += 1;
            self.held.push(*packet);
            self.held_times.push(stamp + self.offset);
            self.release(NextInput::MorePackets, sink);
        }
    }

    pub fn tick(&mut self, stamp: Timestamp, sink: &mut impl PacketSink) {
        if (self.clock.as_ref()).is_none_or(|clock| stamp + self.offset >= clock.latest) {
            self.release(NextInput::Tick, sink);
        }
        let now = stamp + self.offset;
        let clock = self.clock.get_or_insert_with(|| {
            sink.begin(now);
            PacketClock::new(now, now)
        });
        clock.latest = clock.latest.max(now);
        // A tick is trusted, as two packets that agree are.
        clock.now = clock.now.max(now - self.lateness);
        sink.tick(now);
    }

    pub fn finish(&mut self, sink: &mut impl PacketSink) {
        self.release(NextInput::End, sink);
        self.end_timeline(0, sink);
    }

    /// Hands on or leaves out the held packets, as far as they can be judged.
    #[inline(never)]
    fn release(&mut self, next: NextInput, sink: &mut impl PacketSink) {
        let mut first = 0;
        while first < self.held.len()
            && let Some(settled) = self.settle(first, next, sink)
        {
            first += settled;
        }
        self.held.drain(..first);
        self.held_times.drain(..first);
    }

    /// Acts on the held packet `first`. Gives how many packets that disposed of, or `None` to wait.
    fn settle(
        &mut self,
        first: usize,
        next: NextInput,
        sink: &mut impl PacketSink,
    ) -> Option<usize> {
        let (frame, times) = (&mut self.held[first].frame, &self.held_times[first..]);
        let (time, interface) = (times[0], frame.interface);
        if frame.merge_mark.take() == Some(MergeMark::AfterGap) {
            self.end_timeline(first, sink);
            return Some(0);
        }
        let Some(clock) = &mut self.clock else {
            let is_ready = times.len() >= MAX_HELD || next != NextInput::MorePackets;
            return is_ready.then(|| self.begin(first, sink));
        };
        let distance = time.since(clock.latest).max(clock.latest.since(time));
        let verdict = match time > clock.latest {
            true => clock.judge_ahead(times, self.lateness, next),
            false => {
                let may_step = interface == self.interface && !self.is_live;
                clock.judge_behind(times, self.lateness, may_step, next)
            }
        };
        let can_take = time.since(clock.latest) <= self.break_after && sink.is_open(time);
        match verdict {
            StampVerdict::Undecided => return None,
            StampVerdict::Step(length) => return Some(self.step(first, length, can_take, sink)),
            StampVerdict::Fits if time > clock.latest => {
                let undone = |(length, _): &mut (Span, _)| {
                    distance.nanos().abs_diff(length.nanos()) < self.lateness.nanos()
                        && *length > self.lateness * 2
                };
                // The clock was set back and now forth again, or a long run of stamps was wrong.
                if let Some((length, _)) = self.last_step.take_if(undone) {
                    let rest = self
                        .offset
                        .nanos()
                        .saturating_sub(length.min(distance).nanos());
                    self.set_offset(first, Span::from_nanos(rest), sink);
                    return Some(0);
                }
                if !can_take {
                    self.break_timeline(first, distance, sink);
                    return Some(0);
                }
            }
            StampVerdict::Fits if can_take => {}
            StampVerdict::Fits | StampVerdict::Stray => {
                // Where many stamps are far off, the input is unsorted, and all that fit are taken.
                let is_rare = self.flaws.strays < MAX_HELD as u64 + self.flaws.packets / 100
                    && self.flaws.strays < MAX_STRAYS as u64 + self.flaws.packets / 20;
                if is_rare || !can_take {
                    self.count_stray(distance);
                }
                if self.mends && is_rare || !can_take {
                    self.counts.misplaced += 1;
                    return Some(1);
                }
            }
        }
        Some(self.hand_on(first, sink))
    }

    fn hand_on(&mut self, index: usize, sink: &mut impl PacketSink) -> usize {
        let (packet, time) = (&self.held[index], self.held_times[index]);
        if let Some(clock) = &mut self.clock {
            clock.note_late(time);
            clock.advance(time);
            self.interface = packet.frame.interface;
            let time = Some(time);
            sink.packets(&[Packet { time, ..*packet }], clock.now);
        }
        1
    }

    /// Starts a timeline at the held packets, and gives how many it disposed of.
    fn begin(&mut self, first: usize, sink: &mut impl PacketSink) -> usize {
        let is_after_gap = |it: &Packet| it.frame.merge_mark == Some(MergeMark::AfterGap);
        let end = (self.held[first..].iter().position(is_after_gap))
            .map_or(self.held.len(), |at| first + at);
        let strays = clock::leading_strays(&self.held_times[first..end]);
        let sound = self.held_times[first + strays];
        for index in first..first + strays {
            let time = self.held_times[index];
            self.count_stray(time.since(sound).max(sound.since(time)));
        }
        let left_out = if self.mends { strays } else { 0 };
        self.counts.misplaced += left_out as u64;
        let times = &self.held_times[first + left_out..];
        // Further into a capture, an earlier time is more likely that after a step.
        let sorted = [MAX_HELD, MAX_STRAYS][usize::from(self.held[first].frame.is_captured)];
        let near =
            (times.iter().take(sorted)).filter(|&&time| times[0].since(time) <= self.lateness);
        let origin = *near.min().unwrap_or(&times[0]);
        self.clock = Some(PacketClock::new(origin, times[0]));
        sink.begin(origin);
        left_out + self.hand_on(first + left_out, sink)
    }

    /// Follows a step back to the held packet `first`, and gives how many packets it disposed of.
    fn step(
        &mut self,
        first: usize,
        length: Span,
        can_take: bool,
        sink: &mut impl PacketSink,
    ) -> usize {
        let Some(clock) = &mut self.clock else {
            return 0;
        };
        let again = |(earlier, at): &mut (Span, Timestamp)| {
            clock.now.since(*at) < MIN_BETWEEN_STEPS && length.max(*earlier) <= self.lateness
        };
        if self.last_step.take_if(again).is_some() {
            clock.note_disorder();
            self.flaws.steps = self.flaws.steps.saturating_sub(1);
            return 0;
        }
        self.flaws.steps += 1;
        self.flaws.longest_step = self.flaws.longest_step.max(length);
        // A table that goes far back may repeat its rows, so they keep their times, after a break.
        let may_move = self.held[first].frame.is_captured || can_take;
        if self.mends && !self.is_live && may_move && length <= self.break_after {
            let length = length + clock.usual_gap();
            self.last_step = Some((length, clock.now));
            self.set_offset(first, self.offset + length, sink);
            0
        } else if can_take {
            self.hand_on(first, sink)
        } else {
            self.break_timeline(first, length, sink);
            0
        }
    }

    fn break_timeline(&mut self, first: usize, jump: Span, sink: &mut impl PacketSink) {
        self.counts.jumps += 1;
        self.counts.longest_jump = self.counts.longest_jump.max(jump);
        self.end_timeline(first, sink);
    }

    /// The next timeline goes by the stamps as they are.
    fn end_timeline(&mut self, first: usize, sink: &mut impl PacketSink) {
        if self.clock.take().is_some() {
            sink.end();
        }
        self.last_step = None;
        self.set_offset(first, Span::ZERO, sink);
    }

    fn set_offset(&mut self, first: usize, offset: Span, sink: &mut impl PacketSink) {
        sink.clock_offset(offset);
        self.offset = offset;
        for (time, packet) in self.held_times.iter_mut().zip(&self.held).skip(first) {
            *time = packet.time.unwrap_or(*time) + offset;
        }
    }

    fn count_stray(&mut self, distance: Span) {
        self.flaws.strays += 1;
        self.flaws.farthest_stray = self.flaws.farthest_stray.max(distance);
    }

    pub fn findings(&self) -> [Option<Finding>; 2] {
        let TimeFlaws {
            packets,
            strays,
            farthest_stray,
            steps,
            longest_step,
        } = self.flaws;
        let stray = (strays > 0).then(|| {
            let seen = match strays {
                1 => format!("one packet is stamped {farthest_stray} away from its neighbours"),
                _ => format!(
                    "{} packets are stamped up to {farthest_stray} away from their neighbours",
                    grouped(strays)
                ),
            };
            match strays > MAX_STRAYS as u64 + packets / 100 {
                true => Finding::unrepaired(
                    FindingKind::StrayTime,
                    format!("{seen}, too many to leave out safely; sort the input by time, as reordercap does"),
                ),
                false => repairable(FindingKind::StrayTime, self.mends, &seen, "such stamps are left out of the estimates"),
            }
        });
        let step = (steps > 0).then(|| {
            let seen = match steps {
                1 => format!("the clock goes back by {longest_step}"),
                _ => format!(
                    "the clock goes back {} times, by up to {longest_step}",
                    grouped(steps)
                ),
            };
            let remedy = "the packets after a step are taken to follow those before it";
            repairable(FindingKind::ClockStep, self.mends, &seen, remedy)
        });
        [stray, step]
    }
}
