//! The quantiles of the need under each measured limit, weighted by age and continued past the data.
//!
//! Traffic that is F times as large overflows a queue exactly when the measured traffic overflows
//! one with 1/F of the capacity and of the buffer. That queue drains in the same time. So every
//! question is asked as a delay limit, and a buffer gets the same answer as the delay that it equals.

use std::sync::{LazyLock, OnceLock};

use super::{RecencyWeights, TrafficLevel, cumulants::BurstCumulants};
use crate::{
    measure::{NeedQuantiles, QueueLimit, TrafficHistory},
    theory::BacklogLimit,
    units::{Rate, Span},
};

/// A point of the tail.
#[derive(Clone, Copy, Debug)]
pub struct TailQuantile {
    /// The share of time in which the need is higher.
    pub share: f64,
    /// The share of time that this point stands for.
    pub probability: f64,
}

/// From 99% down to 1e-36. Their log-odds are 0.2 apart in the middle, and wider outside.
static QUANTILES: LazyLock<Vec<TailQuantile>> = LazyLock::new(|| {
    let share = |index: f64| 1.0 / (1.0 + (6.0 * (index / 30.0).sinh()).exp());
    let quantile = |index: i32| {
        let at = f64::from(index);
        let from = if index == -20 { 1.0 } else { share(at - 0.5) };
        TailQuantile {
            share: share(at),
            probability: from - share(at + 0.5),
        }
    };
    (-20..=100).map(quantile).collect()
});

#[derive(Debug)]
pub struct PredictedNeeds {
    history: TrafficHistory,
    weights: RecencyWeights,
    level: TrafficLevel,
    cumulants: BurstCumulants,
    /// Tightest first.
    by_limit: Vec<LimitNeeds>,
}

#[derive(Debug)]
struct LimitNeeds {
    limit: QueueLimit,
    in_slots: BacklogLimit,
    /// In bytes per slot, at each of [`QUANTILES`]. Most questions read only a few of the limits.
    needs: OnceLock<Vec<f64>>,
}

impl PredictedNeeds {
    pub fn new(history: &TrafficHistory, weights: RecencyWeights, level: TrafficLevel) -> Self {
        let newest = history.digests().next_back().into_iter();
        let by_limit = newest
            .flat_map(|digest| &digest.needs.by_limit)
            .map(|&(limit, _)| LimitNeeds {
                limit,
                in_slots: in_slots(limit, history.slot()),
                needs: OnceLock::new(),
            });
        Self {
            history: history.clone(),
            weights,
            level,
            cumulants: BurstCumulants::of(history, weights),
            by_limit: by_limit.collect(),
        }
    }

    /// For each quantile, from the most common on, the factor by which the traffic would have to
    /// grow for it to overflow the queue. The factors fall, and are below 1 where it does already.
    pub fn overflowing_factors(
        &self,
        capacity: Rate,
        limit: QueueLimit,
    ) -> impl Iterator<Item = (TailQuantile, f64)> {
        let capacity = capacity.per(self.history.slot()).max(0.0);
        let delay = match in_slots(limit, self.history.slot()) {
            BacklogLimit::Delay(slots) => slots,
            BacklogLimit::Buffer(bytes) => bytes / capacity.max(1e-100),
        };
        let is_tighter = |it: &LimitNeeds| it.in_slots.buffer(capacity) <= delay * capacity;
        let mut nearest = self.by_limit.partition_point(is_tighter).saturating_sub(1);
        QUANTILES.iter().enumerate().map(move |(index, &quantile)| {
            match self.need_under(delay, index, &mut nearest) {
                need if need > 0.0 => (quantile, capacity / need),
                _ => (quantile, f64::INFINITY),
            }
        })
    }

    /// One quantile of the need under a delay of so many slots, interpolated between two measured
    /// limits as in `NeedDistributions::under`. The search starts at `nearest`, and leaves it at the
    /// tighter of the two.
    fn need_under(&self, delay: f64, quantile: usize, nearest: &mut usize) -> f64 {
        // The need under a measured limit, and how many more bytes the delay allows at that rate.
        let at = |index: usize| {
            let measured = &self.by_limit[index];
            let need = measured.needs.get_or_init(|| self.pool(measured))[quantile];
            (need, delay * need - measured.in_slots.buffer(need))
        };
        let (mut need, mut spare) = at(*nearest);
        while spare < 0.0 && *nearest > 0 {
            *nearest -= 1;
            (need, spare) = at(*nearest);
        }
        while spare > 0.0 && *nearest + 1 < self.by_limit.len() {
            let (looser, left) = at(*nearest + 1);
            if left < 0.0 {
                return need + (looser - need) * spare / (spare - left);
            }
            *nearest += 1;
            (need, spare) = (looser, left);
        }
        need
    }

    fn pool(&self, under: &LimitNeeds) -> Vec<f64> {
        let history = &self.history;
        let needs: Vec<_> = history
            .digests()
            .map(|it| it.needs.under(under.limit))
            .collect();
        let pooled = NeedQuantiles::weighted(needs.iter().zip(self.weights.counts(history)));
        let measured = |share: f64| pooled.level(share).max(self.level.mean);
        // A tail estimate from n values is usually joined to the data at the √n-th largest.
        let join = (history.slots() as f64).sqrt().recip();
        let continued = (self.cumulants).continue_from(
            join,
            measured(join),
            self.level.highest,
            under.in_slots,
        );
        let need = |&TailQuantile { share, .. }: &TailQuantile| match share < join {
            true => measured(share).max(continued(share)),
            false => measured(share),
        };
        QUANTILES.iter().map(need).collect()
    }
}

/// The limit in bytes and slots.
pub fn in_slots(limit: QueueLimit, slot: Span) -> BacklogLimit {
    match limit {
        QueueLimit::Delay(delay) => BacklogLimit::Delay(delay.nanos() as f64 / slot.nanos() as f64),
        QueueLimit::Buffer(size) => BacklogLimit::Buffer(size.bytes()),
    }
}
