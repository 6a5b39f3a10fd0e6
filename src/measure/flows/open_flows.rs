//! The starts and ends of flows, in any order, into the number open slot by slot.

use std::mem;

use super::{
    CongestionPeriodTotals, FlowAgeHistogram, FlowDigest, FlowPeak, FlowSettings,
    digest::MAX_STRETCHES,
};
use crate::{
    measure::{SlotBytes, WindowBytes, scales::ScaleTracker, step::OpenSlots},
    units::{Span, Timestamp},
};

/// The books of one run of slots without a break.
#[derive(Debug)]
pub struct OpenFlowCounter {
    slot: Span,
    limit: Option<u64>,
    origin: Timestamp,
    /// When the flows that were already running have all shown themselves.
    settled: Timestamp,
    /// The first slot that is not closed.
    next: u64,
    starts: OpenSlots,
    ends: OpenSlots,
    ended: FlowAgeHistogram,
    /// The arrivals that were open when the last step closed.
    carried: FlowAgeHistogram,
    scales: ScaleTracker,
    level: f64,
    spell: Option<OpenCongestionPeriod>,
}

/// The flows open at the end of a step, by age.
#[derive(Debug, Default)]
pub struct OpenFlowAges {
    arrived: FlowAgeHistogram,
    /// Those that may have been running before measurement began.
    found: FlowAgeHistogram,
}

#[derive(Clone, Copy, Debug, Default)]
struct OpenCongestionPeriod {
    slots: u64,
    /// In flows times slots.
    area: f64,
    arrivals: f64,
}

/// Slots that end with the same number of flows open. Any arrivals are in the first.
#[derive(Clone, Copy, Debug)]
struct ConstantFlowRun {
    slots: u64,
    level: f64,
    arrivals: f64,
}

impl OpenFlowCounter {
    pub fn new(origin: Timestamp, slot: Span, settings: FlowSettings) -> Self {
        Self {
            slot,
            limit: settings.limit,
            origin,
            settled: origin + settings.timeout,
            next: 0,
            starts: OpenSlots::default(),
            ends: OpenSlots::default(),
            ended: FlowAgeHistogram::default(),
            carried: FlowAgeHistogram::default(),
            scales: ScaleTracker::default(),
            level: 0.0,
            spell: None,
        }
    }

    /// Puts `slots` new ones in front of the first.
    pub fn shift(&mut self, slots: u64) {
        self.origin = self.origin - self.slot * slots;
        self.starts.shift(slots);
        self.ends.shift(slots);
    }

    pub fn time_of(&self, slot: u64) -> Timestamp {
        self.origin + self.slot * slot
    }

    pub fn start(&mut self, time: Timestamp) {
        self.starts.add(self.slot_of(time), 1.0);
    }

    pub fn end(&mut self, started: Timestamp, time: Timestamp) {
        self.ends.add(self.slot_of(time.max(started)), 1.0);
        if started >= self.settled {
            self.ended.add(time.since(started));
        }
    }

    /// Enters a flow that is known to have been open until `time`.
    #[inline]
    pub fn count(&self, census: &mut OpenFlowAges, started: Timestamp, time: Timestamp) {
        match started >= self.settled {
            true => census.arrived.add(time.since(started)),
            false => census.found.add(time.since(started)),
        }
    }

    /// Closes the slots before `end`.
    pub fn close(&mut self, end: u64, census: OpenFlowAges) -> FlowDigest {
        let settled = self.slot_of(self.settled).min(end);
        let (_, mut plateaus) = self.advance(settled);
        let (starts, measured) = self.advance(end);
        plateaus.extend(&measured);

        let OpenFlowAges { arrived, mut found } = census;
        found.absorb(&arrived, 1.0);
        let mut censored = arrived.clone();
        censored.absorb(&mem::replace(&mut self.carried, arrived), -1.0);
        let levels: Vec<_> = measured
            .iter()
            .map(|plateau| (plateau.level, plateau.slots as f64))
            .collect();
        FlowDigest {
            levels: WindowBytes::of(levels.iter().copied()),
            arrived: starts.bytes() as u64,
            arrivals: self.scales.follow(&starts),
            ended: mem::take(&mut self.ended),
            censored,
            open: (settled < end).then_some(found),
            spells: self.limit.map(|limit| self.spells(limit, &measured)),
            course: course(&plateaus),
            untracked: 0,
        }
    }

    fn slot_of(&self, time: Timestamp) -> u64 {
        (time.since(self.origin).nanos() / self.slot.nanos()).max(self.next)
    }

    /// The starts in the slots up to `end`, and the levels that they and the ends make.
    fn advance(&mut self, end: u64) -> (SlotBytes, Vec<ConstantFlowRun>) {
        let start = mem::replace(&mut self.next, end);
        let (starts, ends) = (self.starts.close(start, end), self.ends.close(start, end));
        let (mut rises, mut falls) = (
            starts.busy().iter().peekable(),
            ends.busy().iter().peekable(),
        );
        let (mut plateaus, mut at) = (Vec::new(), 0);
        while at < end - start {
            let [arrivals, departures] = [&mut rises, &mut falls].map(|changes| {
                let here = changes.next_if(|(slot, _)| *slot == at);
                here.map_or(0.0, |(_, flows)| *flows)
            });
            self.level += arrivals - departures;
            let coming = rises.peek().into_iter().chain(falls.peek());
            let until = coming.fold(end - start, |until, (slot, _)| until.min(*slot));
            plateaus.push(ConstantFlowRun {
                slots: until - mem::replace(&mut at, until),
                level: self.level,
                arrivals,
            });
        }
        (starts, plateaus)
    }

    fn spells(&mut self, limit: u64, plateaus: &[ConstantFlowRun]) -> CongestionPeriodTotals {
        let (mut over, mut slots, mut slots_above) = (Vec::new(), 0, 0);
        for plateau in plateaus {
            slots += plateau.slots;
            let excess = plateau.level - limit as f64;
            if excess <= 0.0 {
                over.extend(self.spell.take());
                continue;
            }
            let arrivals = match self.spell {
                Some(_) => plateau.arrivals,
                None => (excess.min(plateau.arrivals) - 1.0).max(0.0),
            };
            let spell = self.spell.get_or_insert_default();
            spell.slots += plateau.slots;
            spell.area += excess * plateau.slots as f64;
            spell.arrivals += arrivals;
            slots_above += plateau.slots;
        }
        let sample = |of: &dyn Fn(&OpenCongestionPeriod) -> f64| {
            WindowBytes::of(over.iter().map(|spell| (of(spell), 1.0)))
        };
        CongestionPeriodTotals {
            limit,
            slots,
            slots_above,
            duration: sample(&|spell| (self.slot * spell.slots).seconds()),
            area: sample(&|spell| spell.area * self.slot.seconds()),
            arrivals: sample(&|spell| spell.arrivals),
        }
    }
}

/// Cuts the slots into stretches of one length.
fn course(plateaus: &[ConstantFlowRun]) -> Vec<FlowPeak> {
    let slots: u64 = plateaus.iter().map(|plateau| plateau.slots).sum();
    let length = slots.div_ceil(MAX_STRETCHES as u64);
    let mut course: Vec<FlowPeak> = Vec::new();
    for plateau in plateaus {
        let (mut left, peak) = (plateau.slots, plateau.level as u64);
        while left > 0 {
            let mut stretch = course
                .pop_if(|last| last.slots < length)
                .unwrap_or(FlowPeak { slots: 0, peak });
            let taken = left.min(length - stretch.slots);
            stretch.slots += taken;
            stretch.peak = stretch.peak.max(peak);
            course.push(stretch);
            left -= taken;
        }
    }
    course
}
