//! The reserved traffic in each digest of a queue's history.

use std::collections::VecDeque;

use crate::{
    measure::{RateShift, TrafficHistory},
    units::{Rate, Span},
};

/// The reserved traffic of a step is kept for this many equal parts: a second each, by default.
pub const PARTS: usize = 10;

/// One entry for each digest, oldest first.
#[derive(Clone, Debug, Default)]
pub struct ReservedSteps(VecDeque<ReservedStep>);

/// The part of a digest's traffic that came from reservations.
#[derive(Clone, Debug, Default)]
pub struct ReservedStep {
    pub length: Span,
    pub parts: [Rate; PARTS],
    /// The highest level that was reserved and sending. Bursts above it are not part of it.
    pub peak: Rate,
    /// How far matched traffic rose above `peak`.
    pub above_peak: Rate,
    /// The part of `peak` by which matched reservations exceeded their declared rates.
    pub excess: Rate,
}

impl ReservedSteps {
    pub fn push(&mut self, step: ReservedStep) {
        // An excess takes some seconds to be judged, so it may have begun in the step before.
        if let Some(before) = self.0.back_mut() {
            before.peak += (step.excess - before.excess)
                .max(Rate::ZERO)
                .min(before.above_peak);
        }
        self.0.push_back(step);
    }

    /// Drops and merges entries as the history has done with its digests. Digests that are older
    /// than all entries get `unknown`.
    pub fn align(&mut self, history: &TrafficHistory, unknown: &ReservedStep) {
        let mut before = std::mem::take(&mut self.0);
        for digest in history.digests().rev() {
            let length = history.slot() * digest.slots;
            let mut step = before.pop_back().unwrap_or_else(|| unknown.clone());
            while let Some(older) = before.pop_back_if(|older| older.length + step.length <= length)
            {
                step = older.followed_by(&step);
            }
            self.0.push_front(ReservedStep { length, ..step });
        }
    }

    /// The mean reserved traffic of the newest step.
    pub fn newest(&self) -> Rate {
        self.0.back().map_or(Rate::ZERO, ReservedStep::mean)
    }

    /// What brings each step to the reserved traffic of the newest, where flows send `sent_share`
    /// of what they declare. `None` if no step had any.
    pub fn shifts(&self, sent_share: f64, lookback: Span) -> Option<Vec<RateShift>> {
        let newest = self.newest();
        let to_newest = |rate: Rate| (newest - rate) * sent_share;
        let shift = |(index, step): (usize, &ReservedStep)| {
            let (mut age, mut earlier_peak) = (Span::ZERO, step.peak);
            for earlier in self.0.range(..index).rev() {
                if age > lookback {
                    break;
                }
                (age, earlier_peak) = (age + earlier.length, earlier_peak.max(earlier.peak));
            }
            RateShift {
                parts: step.parts.map(to_newest).into(),
                at_peak: to_newest(step.peak),
                at_earlier_peak: to_newest(earlier_peak),
            }
        };
        let any = self.0.iter().any(|step| step.peak > Rate::ZERO);
        any.then(|| self.0.iter().enumerate().map(shift).collect())
    }
}

impl ReservedStep {
    pub fn mean(&self) -> Rate {
        self.parts.into_iter().sum::<Rate>() * (PARTS as f64).recip()
    }

    fn followed_by(&self, later: &Self) -> Self {
        let length = self.length + later.length;
        let split = self.length.seconds() / length.seconds();
        let part = |index: usize| {
            let middle = (index as f64 + 0.5) / PARTS as f64;
            let (step, within) = match middle < split {
                true => (self, middle / split),
                false => (later, (middle - split) / (1.0 - split)),
            };
            step.parts[(within * PARTS as f64) as usize]
        };
        Self {
            length,
            parts: std::array::from_fn(part),
            peak: self.peak.max(later.peak),
            ..later.clone()
        }
    }
}
