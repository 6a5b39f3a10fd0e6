//! The need: the capacity below which the queue would be over its limit at the end of a slot.
//!
//! With A(t) the bytes of the last t slots, the need is max A(t) / (t + d) under a delay limit d,
//! and max (A(t) − b) / t under a buffer b. Either is one tangent to the hull of the cumulative
//! arrivals. The share of slots whose need exceeds C is the overflow probability at C, so one pass
//! answers for every capacity and target. It is measured for eleven limits around the configured
//! one, and interpolated for any other.

use std::collections::VecDeque;

use super::{
    NeedQuantiles, QueueLimit, SlotBytes,
    hull::{ArrivalHull, HullPoint},
    step::SlotRun,
    tail::NeedHistogram,
};
use crate::units::Span;

/// The limits that are measured, as multiples of the configured one.
pub const LIMIT_FACTORS: [f64; 11] = [0.0, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0];

/// The need of some slots, in bytes per slot, under limits from the tightest to the loosest.
#[derive(Clone, Debug, PartialEq)]
pub struct NeedDistributions {
    pub slot: Span,
    pub by_limit: Vec<(QueueLimit, NeedQuantiles)>,
}

impl NeedDistributions {
    /// The need under any limit. Between two measured limits the queue is taken as linear in the
    /// capacity, which errs high because it is convex. Past the loosest, the need is held constant.
    pub fn under(&self, limit: QueueLimit) -> NeedQuantiles {
        if let Some((_, tail)) = self
            .by_limit
            .iter()
            .find(|(measured, _)| *measured == limit)
        {
            return tail.clone();
        }
        let Some((_, tightest)) = self.by_limit.first() else {
            return NeedQuantiles::default();
        };
        let wanted = SlotLimit::of(limit, self.slot);
        let by_limit: Vec<_> = self
            .by_limit
            .iter()
            .map(|(measured, tail)| (SlotLimit::of(*measured, self.slot), tail))
            .collect();
        tightest.with_levels(|rank| {
            zero_crossing(by_limit.iter().map(|(allowed, tail)| {
                let (_, capacity) = tail.point(rank);
                (capacity, wanted.queue(capacity) - allowed.queue(capacity))
            }))
        })
    }

    /// The needs of both digests, under the limits that the later one measured.
    pub(super) fn merged(&self, later: &Self) -> Self {
        let by_limit = later
            .by_limit
            .iter()
            .map(|(limit, tail)| (*limit, NeedQuantiles::merged([&self.under(*limit), tail])));
        Self {
            slot: later.slot,
            by_limit: by_limit.collect(),
        }
    }

    pub(super) fn is_sound(&self, slot: Span, slots: u64) -> bool {
        let sound = |(limit, tail): &(QueueLimit, NeedQuantiles)| {
            (0.0..1e30).contains(&SlotLimit::of(*limit, slot).bytes) && tail.is_sound(slots)
        };
        self.slot == slot
            && self.by_limit.len() == LIMIT_FACTORS.len()
            && self.by_limit.iter().all(sound)
    }
}

/// Takes (value, margin) pairs with falling margins, and interpolates the value at which the margin
/// is zero. Returns the last value if the margin stays positive.
pub(super) fn zero_crossing(points: impl IntoIterator<Item = (f64, f64)>) -> f64 {
    let mut last = None;
    for (value, margin) in points {
        match last {
            Some((from, spare)) if margin <= 0.0 => {
                return from + (value - from) * spare / (spare - margin);
            }
            None if margin <= 0.0 => return value,
            _ => last = Some((value, margin)),
        }
    }
    last.map_or(0.0, |(value, _)| value)
}

/// A queue limit as slots of service plus bytes. One of the two is zero.
#[derive(Clone, Copy, Debug)]
struct SlotLimit {
    slots: f64,
    bytes: f64,
}

impl SlotLimit {
    fn of(limit: QueueLimit, slot: Span) -> Self {
        match limit {
            QueueLimit::Delay(delay) => Self {
                slots: delay.nanos() as f64 / slot.nanos() as f64,
                bytes: 0.0,
            },
            QueueLimit::Buffer(size) => Self {
                slots: 0.0,
                bytes: size.bytes(),
            },
        }
    }

    fn queue(self, capacity: f64) -> f64 {
        self.slots * capacity + self.bytes
    }
}

/// Computes the need of every slot, carrying the backlog from one step to the next.
#[derive(Clone, Debug)]
pub struct NeedTracker {
    slot: Span,
    trackers: Vec<LimitTracker>,
    /// How many slots back a backlog may have begun; `None` for no bound.
    lookback: Option<u64>,
    /// The length and the hull of each piece of the look-back, with the present as the origin.
    past: VecDeque<(u64, ArrivalHull)>,
}

#[derive(Clone, Debug)]
struct LimitTracker {
    limit: QueueLimit,
    in_slots: SlotLimit,
    vertex: usize,
    histogram: NeedHistogram,
}

impl NeedTracker {
    pub fn new(limit: QueueLimit, slot: Span, lookback: Option<u64>) -> Self {
        let trackers = LIMIT_FACTORS
            .map(|factor| limit.times(factor))
            .map(|limit| LimitTracker {
                limit,
                in_slots: SlotLimit::of(limit, slot),
                vertex: 0,
                histogram: NeedHistogram::default(),
            });
        Self {
            slot,
            trackers: trackers.into(),
            lookback,
            past: VecDeque::new(),
        }
    }

    /// Empties the queue, after a break.
    pub fn restart(&mut self) {
        self.past.clear();
    }

    pub fn follow(&mut self, arrivals: &SlotBytes) -> NeedDistributions {
        let (mut hull, mut own, mut now) = (
            ArrivalHull::default(),
            ArrivalHull::default(),
            HullPoint::default(),
        );
        self.past.iter().for_each(|(_, piece)| hull.extend(piece));
        // A point joins the hulls as the slot after it begins, so each belongs to one piece only.
        arrivals.for_each_run(|run| {
            hull.push(now);
            if self.lookback.is_some() {
                own.push(now);
            }
            match run {
                SlotRun::Busy(bytes) => {
                    now = HullPoint {
                        slots: now.slots + 1.0,
                        bytes: now.bytes + bytes,
                    };
                    self.record(&hull, now, 1);
                }
                SlotRun::Silent(slots) => {
                    self.record_silence(&hull, now, slots);
                    now.slots += slots as f64;
                }
            }
        });
        match self.lookback {
            Some(lookback) => self.push_lookback(arrivals.slots(), own, lookback),
            None => self.past = [(0, hull)].into(),
        }
        self.past
            .iter_mut()
            .for_each(|(_, piece)| piece.rebase(now));
        NeedDistributions {
            slot: self.slot,
            by_limit: self
                .trackers
                .iter_mut()
                .map(|tracker| (tracker.limit, tracker.histogram.take()))
                .collect(),
        }
    }

    /// Adds a step's hull to the look-back and drops the oldest. Short steps share a piece, so that
    /// there are at most about 64.
    fn push_lookback(&mut self, slots: u64, hull: ArrivalHull, lookback: u64) {
        match self.past.back_mut() {
            Some((length, piece)) if *length < lookback / 64 => {
                *length += slots;
                piece.extend(&hull);
            }
            _ => self.past.push_back((slots, hull)),
        }
        while self
            .past
            .iter()
            .skip(1)
            .map(|(slots, _)| slots)
            .sum::<u64>()
            >= lookback.max(1)
        {
            self.past.pop_front();
        }
    }

    #[inline]
    fn record(&mut self, hull: &ArrivalHull, now: HullPoint, slots: u64) {
        for tracker in &mut self.trackers {
            let to = HullPoint {
                slots: now.slots + tracker.in_slots.slots,
                bytes: now.bytes - tracker.in_slots.bytes,
            };
            tracker
                .histogram
                .add(hull.tangent(to, &mut tracker.vertex), slots);
        }
    }

    /// In silence the need only falls, so slots are taken in groups that grow with the time since
    /// the last packet. The count above any level is off by 1.6% at most, either way.
    fn record_silence(&mut self, hull: &ArrivalHull, from: HullPoint, slots: u64) {
        let mut done = 0;
        while done < slots {
            let group = (done / 32).clamp(1, slots - done);
            let middle = from.slots + done as f64 + (group + 1) as f64 / 2.0;
            self.record(
                hull,
                HullPoint {
                    slots: middle,
                    ..from
                },
                group,
            );
            done += group;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        measure::testing::{SLOT, bursts, least_capacity},
        units::Size,
    };

    const DELAY: QueueLimit = QueueLimit::Delay(Span::from_millis(10));
    const BUFFER: QueueLimit = QueueLimit::Buffer(Size::from_bytes(30_000.0));

    fn tail(series: &[f64], measured: QueueLimit, asked: QueueLimit) -> NeedQuantiles {
        let mut tracker = NeedTracker::new(measured, SLOT, None);
        let steps: Vec<_> = series
            .chunks(7000)
            .map(|step| tracker.follow(&SlotBytes::dense(step)).under(asked))
            .collect();
        NeedQuantiles::merged(&steps)
    }

    #[test]
    fn the_need_agrees_with_bisection_on_a_plain_queue() {
        let series = bursts(1, 60_000);
        for limit in [DELAY, BUFFER, DELAY.times(20.0)] {
            let tail = tail(&series, limit, limit);
            for target in [1e-4, 1e-3, 1e-2, 0.1] {
                let ratio = tail.level(target) / least_capacity(&series, limit, target);
                assert!((ratio - 1.0).abs() < 0.01, "{limit} at {target}: {ratio}");
            }
        }
    }

    #[test]
    fn limits_between_the_measured_ones_and_of_the_other_kind_err_a_little_high() {
        let series = bursts(2, 60_000);
        for (measured, asked) in [
            (DELAY, DELAY.times(3.0)),
            (DELAY, BUFFER),
            (BUFFER, DELAY),
            (BUFFER, BUFFER.times(0.3)),
        ] {
            let ratio =
                tail(&series, measured, asked).level(1e-3) / least_capacity(&series, asked, 1e-3);
            assert!(
                (0.99..1.08).contains(&ratio),
                "{asked} from {measured}: {ratio}"
            );
        }
    }

    #[test]
    fn a_level_that_has_passed_is_forgotten_after_the_lookback() {
        let mut tracker = NeedTracker::new(DELAY, SLOT, Some(2000));
        let peaks = [1000.0, 10.0, 10.0, 10.0].map(|rate| {
            tracker
                .follow(&SlotBytes::dense(&[rate; 1000]))
                .under(DELAY)
                .level(0.0)
        });
        assert!(peaks[2] > 400.0 && peaks[3] <= 10.0, "{peaks:?}");
    }
}
