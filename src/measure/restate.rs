//! A history as it would have been with more or less smooth traffic in each step.
//!
//! Admission uses this to forecast for today's reservations from steps that had other ones.

use std::sync::Arc;

use statrs::statistics::Statistics;

use super::{
    NeedDistributions, QueueLimit, TrafficDigest, TrafficHistory, WindowBytes, need::zero_crossing,
    scale_slots,
};
use crate::units::Rate;

/// The rate to add to one digest. A negative rate takes traffic out.
#[derive(Clone, Debug)]
pub struct RateShift {
    /// In each of several equal parts of the digest's time. There is at least one.
    pub parts: Vec<Rate>,
    /// When the link was busiest, which is what sets the tail of the need.
    pub at_peak: Rate,
    /// At the peak of the steps just before. After a fall in the rate, their backlog keeps the
    /// need up until it leaves the look-back.
    pub at_earlier_peak: Rate,
}

/// A need this close above the earlier rate is still taken for that rate's backlog. Needs are kept
/// to 0.4%, and an average over some seconds moves by about 1%.
const BACKLOG_TOLERANCE: f64 = 1.02;

impl TrafficHistory {
    /// `shifts` has one entry for each digest, oldest first. No rate falls below zero.
    pub fn restated(&self, shifts: &[RateShift]) -> Self {
        let mut history = self.clone();
        let before = shifts.first().into_iter().chain(shifts);
        for (block, (shift, before)) in history.blocks.iter_mut().zip(shifts.iter().zip(before)) {
            block.digest = Arc::new(block.digest.restated(shift, before));
        }
        // The series ends with the newest digest, but its first bin may begin before the oldest.
        let series = Arc::make_mut(&mut history.series);
        let (width, mut end) = (series.bin_slots(), series.slots);
        for (digest, shift) in self.digests().zip(shifts).rev() {
            let start = end.saturating_sub(digest.slots);
            for index in start.div_ceil(width)..end.div_ceil(width) {
                let share = (index * width - start) as f64 / digest.slots as f64;
                let more = shift.parts[(share * shift.parts.len() as f64) as usize].per(self.slot);
                let bin = &mut series.bins[index as usize];
                bin.bytes = (bin.bytes + more * width as f64).max(0.0);
                bin.peak = (bin.peak + more).clamp(0.0, bin.bytes);
            }
            end = start;
        }
        history
    }
}

impl TrafficDigest {
    /// `before` is the shift of the digest before, in which this one's longer windows begin.
    fn restated(&self, shift: &RateShift, before: &RateShift) -> Self {
        let slot = self.needs.slot;
        let on_average =
            shift.parts.iter().copied().sum::<Rate>().per(slot) / shift.parts.len() as f64;
        let mean = (self.bytes / self.slots as f64 + on_average).max(0.0);
        let (at_peak, earlier) = (shift.at_peak.per(slot), shift.at_earlier_peak.per(slot));
        let need = |need: f64| match need <= (mean - earlier) * BACKLOG_TOLERANCE {
            true => (need + at_peak.min(earlier)).max(mean.min(need + at_peak)),
            false => need + at_peak,
        };
        let parts = [&before.parts[..], &shift.parts[..]].concat();
        let scales = (self.scales.iter().zip(scale_slots())).map(|(windows, slots)| {
            let count = shift.parts.len();
            let width = (count as f64 * slots as f64 / self.slots as f64).round() as usize;
            let width = width.clamp(1, before.parts.len());
            let added = parts.windows(width).rev().take(count).map(|rates| {
                rates.iter().copied().sum::<Rate>().per(slot) * slots as f64 / width as f64
            });
            windows.plus(&added.collect::<Vec<_>>())
        });
        Self {
            bytes: mean * self.slots as f64,
            needs: self.needs.moved(|before| need(before).max(0.0)),
            scales: scales.collect(),
            ..self.clone()
        }
    }
}

impl NeedDistributions {
    /// A constant rate moves the capacity that goes with each queue length by exactly that rate. A
    /// delay limit allows another queue at the new capacity, so each limit is solved for again.
    fn moved(&self, capacity: impl Fn(f64) -> f64) -> Self {
        let queue = |limit: QueueLimit, per_slot: f64| {
            let rate = Rate::from_bytes_per_second(per_slot / self.slot.seconds());
            limit.buffer(rate).bytes()
        };
        let by_limit = self.by_limit.iter().map(|(limit, quantiles)| {
            let level = |rank| match limit {
                QueueLimit::Buffer(_) => capacity(quantiles.point(rank).1),
                QueueLimit::Delay(_) => {
                    zero_crossing(self.by_limit.iter().map(|(measured, quantiles)| {
                        let (_, before) = quantiles.point(rank);
                        let after = capacity(before);
                        (after, queue(*limit, after) - queue(*measured, before))
                    }))
                }
            };
            (*limit, quantiles.with_levels(level))
        });
        Self {
            slot: self.slot,
            by_limit: by_limit.collect(),
        }
    }
}

impl WindowBytes {
    /// `added` has the bytes to add to windows at even times. As far as they vary, they undo a
    /// change of level, and so take their own variance out of the windows'.
    fn plus(&self, added: &[f64]) -> Self {
        let mean = (self.mean + added.mean()).max(0.0);
        let squares = (self.squares - self.count * added.population_variance()).max(0.0);
        let scale = (squares / self.squares.max(f64::MIN_POSITIVE)).sqrt();
        let moved = |&(value, count): &(f32, f32)| {
            (
                (mean + (f64::from(value) - self.mean) * scale).max(0.0) as f32,
                count,
            )
        };
        Self {
            count: self.count,
            mean,
            squares,
            atoms: self.atoms.iter().map(moved).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        measure::{
            HistoryExtent, NeedQuantiles,
            testing::{SLOT, bursts, least_capacity, window},
        },
        units::{Size, Span},
    };

    /// The truth is a queue that is run on the slots with the rate really added.
    #[test]
    fn a_restated_history_needs_what_the_changed_traffic_needs() {
        let bursty = bursts(3, 40_000);
        let mean = bursty.iter().sum::<f64>() / bursty.len() as f64;
        let with = |more: f64| Vec::from_iter(bursty.iter().map(|bytes| bytes + more));
        let buffer = QueueLimit::Buffer(Size::from_bytes(20.0 * mean));
        for limit in [QueueLimit::Delay(Span::from_millis(10)), buffer] {
            for (from, to) in [(0.0, 2.0 * mean), (2.0 * mean, 0.0)] {
                let rate = Rate::from_bytes_per_second((to - from) / SLOT.seconds());
                let shift = RateShift {
                    parts: vec![rate],
                    at_peak: rate,
                    at_earlier_peak: rate,
                };
                let measured = window(&with(from), 10_000, limit, HistoryExtent::Whole);
                let history = measured.history().restated(&vec![shift; 4]);
                let needs = Vec::from_iter(history.digests().map(|it| it.needs.under(limit)));
                let need = NeedQuantiles::merged(&needs).level(1e-2);
                let ratio = need / least_capacity(&with(to), limit, 1e-2);
                assert!((0.99..1.05).contains(&ratio), "{limit}, {from}: {ratio}");
                let bytes: f64 = history.series().bins().map(|bin| bin.bytes).sum();
                assert!((bytes / with(to).iter().sum::<f64>() - 1.0).abs() < 1e-6);
            }
        }
    }
}
