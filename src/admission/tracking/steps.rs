//! The reserved traffic in each digest of a queue's history.

use std::collections::VecDeque;

use statrs::statistics::{Data, Median};

use crate::{
    measure::{RateShift, TrafficDigest, TrafficHistory},
    units::{Rate, Span},
};

/// The reserved traffic of a step is kept for this many equal parts: a second each, by default.
pub const PARTS: usize = 10;
/// Traffic rarely moves by this many times its median move from one step to the next.
pub const UNUSUAL_MOVE: f64 = 5.0;
/// A fall and a rise that differ by less than this share are the same traffic.
const SAME_MOVE: f64 = 0.25;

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

    /// A flow that sends before its reservation, or after it, shows as a sudden move of other traffic
    /// that cancels the move of the reserved. The older steps are then corrected by that move, so
    /// that restating them neither adds the flow again nor takes it out. Call this after
    /// [`align`](Self::align).
    pub fn backdate(&mut self, history: &TrafficHistory) {
        let others = self.other_rates(history);
        let falls = falls_of(&others);
        let ([earlier @ .., fall], [.., before, newest]) = (&falls[..], &*self.0.make_contiguous())
        else {
            return;
        };
        let (rise, peak) = (newest.mean() - before.mean(), newest.peak);
        let usual = median_size(earlier);
        let cancels = (fall / rise.bytes_per_second() - 1.0).abs() < SAME_MOVE;
        if !(cancels && fall.abs() > UNUSUAL_MOVE * usual) {
            return;
        }
        for (step, other) in self.0.iter_mut().zip(others).rev().skip(1) {
            let more = rise.min(other.max(Rate::ZERO));
            let moved = |level: Rate| (level + more).max(Rate::ZERO).min(level.max(peak));
            (step.parts, step.peak) = (step.parts.map(moved), moved(step.peak));
        }
    }

    /// The median move of the rate from step to step that reservations do not explain. Call this
    /// after [`align`](Self::align).
    pub fn usual_move(&self, history: &TrafficHistory) -> Rate {
        Rate::from_bytes_per_second(median_size(&falls_of(&self.other_rates(history))).max(0.0))
    }

    /// The rate of each digest without its reserved traffic.
    fn other_rates(&self, history: &TrafficHistory) -> Vec<Rate> {
        let other = |(digest, step): (&TrafficDigest, &ReservedStep)| {
            Rate::of(digest.bytes, step.length) - step.mean()
        };
        history.digests().zip(&self.0).map(other).collect()
    }

    pub fn newest_peak(&self) -> Rate {
        self.0.back().map_or(Rate::ZERO, |it| it.peak)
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

/// From each rate to the next, in bytes per second.
fn falls_of(rates: &[Rate]) -> Vec<f64> {
    Vec::from_iter((rates.windows(2)).map(|it| (it[0] - it[1]).bytes_per_second()))
}

/// The median without signs; NaN of no values.
pub fn median_size<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    Data::new(Vec::from_iter(values.into_iter().map(|it| it.abs()))).median()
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
