//! Counts the open flows in each slot, from starts and ends given in any order.

use std::mem;

use super::{
    CongestionPeriodTotals, FlowAgeHistogram, FlowDigest, FlowPeak, FlowSettings,
    digest::MAX_STRETCHES,
};
use crate::{
    measure::{SlotBytes, WindowBytes, scales::ScaleTracker, step::OpenSlots},
    units::{Span, Timestamp},
};

/// The number of open flows over one unbroken run of slots.
#[derive(Debug)]
pub struct OpenFlowCounter {
    slot: Span,
    limit: Option<u64>,
    origin: Timestamp,
    /// One timeout after `origin`. A flow first seen before then may have started earlier.
    warm_at: Timestamp,
    /// The first slot that is not closed.
    next: u64,
    starts: OpenSlots,
    ends: OpenSlots,
    ended: FlowAgeHistogram,
    /// The flows with a known start that were open when the last step closed.
    open_before: FlowAgeHistogram,
    scales: ScaleTracker,
    open_flows: f64,
    period: Option<OpenCongestionPeriod>,
}

/// The flows open at the end of a step, by age.
#[derive(Debug, Default)]
pub struct OpenFlowAges {
    /// Those whose start was seen.
    arrived: FlowAgeHistogram,
    /// Those that may have been running before measurement began.
    preexisting: FlowAgeHistogram,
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
    open_flows: f64,
    arrivals: f64,
}

impl OpenFlowCounter {
    pub fn new(origin: Timestamp, slot: Span, settings: FlowSettings) -> Self {
        Self {
            slot,
            limit: settings.limit,
            origin,
            warm_at: origin + settings.timeout,
            next: 0,
            starts: OpenSlots::default(),
            ends: OpenSlots::default(),
            ended: FlowAgeHistogram::default(),
            open_before: FlowAgeHistogram::default(),
            scales: ScaleTracker::default(),
            open_flows: 0.0,
            period: None,
        }
    }

    /// Moves the origin `slots` slots earlier.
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
        if started >= self.warm_at {
            self.ended.add(time.since(started));
        }
    }

    /// Adds to `ages` a flow that was still open at `time`.
    #[inline]
    pub fn count(&self, ages: &mut OpenFlowAges, started: Timestamp, time: Timestamp) {
        match started >= self.warm_at {
            true => ages.arrived.add(time.since(started)),
            false => ages.preexisting.add(time.since(started)),
        }
    }

    /// Closes the slots before `end`.
    pub fn close(&mut self, end: u64, ages: OpenFlowAges) -> FlowDigest {
        let warm_slot = self.slot_of(self.warm_at).min(end);
        let (_, mut runs) = self.advance(warm_slot);
        let (starts, measured) = self.advance(end);
        runs.extend(&measured);

        let OpenFlowAges {
            arrived,
            mut preexisting,
        } = ages;
        preexisting.absorb(&arrived, 1.0);
        let mut censored = arrived.clone();
        censored.absorb(&mem::replace(&mut self.open_before, arrived), -1.0);
        let weighted = |run: &ConstantFlowRun| (run.open_flows, run.slots as f64);
        FlowDigest {
            levels: WindowBytes::of(measured.iter().map(weighted)),
            arrived: starts.bytes() as u64,
            arrivals: self.scales.follow(&starts),
            ended: mem::take(&mut self.ended),
            censored,
            open: (warm_slot < end).then_some(preexisting),
            spells: self.limit.map(|limit| self.congestion(limit, &measured)),
            course: peaks(&runs),
            untracked: 0,
        }
    }

    fn slot_of(&self, time: Timestamp) -> u64 {
        (time.since(self.origin).nanos() / self.slot.nanos()).max(self.next)
    }

    /// Closes the slots up to `end`, and returns their flow starts and their open counts.
    fn advance(&mut self, end: u64) -> (SlotBytes, Vec<ConstantFlowRun>) {
        let start = mem::replace(&mut self.next, end);
        let (starts, ends) = (self.starts.close(start, end), self.ends.close(start, end));
        let [mut rises, mut falls] = [&starts, &ends].map(|slots| slots.busy().iter().peekable());
        let (mut runs, mut at) = (Vec::new(), 0);
        while at < end - start {
            let [arrivals, departures] = [&mut rises, &mut falls].map(|changes| {
                let here = changes.next_if(|(slot, _)| *slot == at);
                here.map_or(0.0, |(_, flows)| *flows)
            });
            self.open_flows += arrivals - departures;
            let coming = rises.peek().into_iter().chain(falls.peek());
            let until = coming.fold(end - start, |until, (slot, _)| until.min(*slot));
            runs.push(ConstantFlowRun {
                slots: until - mem::replace(&mut at, until),
                open_flows: self.open_flows,
                arrivals,
            });
        }
        (starts, runs)
    }

    fn congestion(&mut self, limit: u64, runs: &[ConstantFlowRun]) -> CongestionPeriodTotals {
        let (mut ended, mut slots, mut slots_above) = (Vec::new(), 0, 0);
        for run in runs {
            slots += run.slots;
            let excess = run.open_flows - limit as f64;
            if excess <= 0.0 {
                ended.extend(self.period.take());
                continue;
            }
            let arrivals = match self.period {
                Some(_) => run.arrivals,
                None => (excess.min(run.arrivals) - 1.0).max(0.0),
            };
            let period = self.period.get_or_insert_default();
            period.slots += run.slots;
            period.area += excess * run.slots as f64;
            period.arrivals += arrivals;
            slots_above += run.slots;
        }
        let sample = |of: &dyn Fn(&OpenCongestionPeriod) -> f64| {
            WindowBytes::of(ended.iter().map(|period| (of(period), 1.0)))
        };
        CongestionPeriodTotals {
            limit,
            slots,
            slots_above,
            duration: sample(&|period| (self.slot * period.slots).seconds()),
            area: sample(&|period| period.area * self.slot.seconds()),
            arrivals: sample(&|period| period.arrivals),
        }
    }
}

/// The peak number of open flows in each of at most `MAX_STRETCHES` equal parts of the slots.
fn peaks(runs: &[ConstantFlowRun]) -> Vec<FlowPeak> {
    let slots: u64 = runs.iter().map(|run| run.slots).sum();
    let length = slots.div_ceil(MAX_STRETCHES as u64);
    let mut peaks: Vec<FlowPeak> = Vec::new();
    for run in runs {
        let (mut left, peak) = (run.slots, run.open_flows as u64);
        while left > 0 {
            let mut part = peaks
                .pop_if(|last| last.slots < length)
                .unwrap_or(FlowPeak { slots: 0, peak });
            let taken = left.min(length - part.slots);
            part.slots += taken;
            part.peak = part.peak.max(peak);
            peaks.push(part);
            left -= taken;
        }
    }
    peaks
}
