//! The recommended capacity: the replayed need, with an allowance for what has not been seen yet.
//!
//! docs/recommendation.md explains the rule and its constants. Capacities are in bytes per slot.
//! The limit and the target enter only through levels of the need and the target's exponent, and
//! every term grows with those, so more buffer or a looser target never needs more capacity.

mod course;
mod drift;
mod interval;
mod recency;
#[cfg(test)]
mod tests;

pub(super) use course::RateTrend;
pub use recency::RecencyWeights;

use super::{ForecastHorizon, ForecastInput};
use crate::{
    measure::{NeedQuantiles, QueueLimit},
    units::{Probability, Span},
};

/// The allowance on unsteady traffic after one period, as a share of the need. Like a standard
/// error, it falls with the root of the periods.
const ALLOWANCE: f64 = 0.8;
/// Traffic whose rate moves by this share from period to period gets the whole allowance. Real
/// links move by 4% and more, and a few hundred steady flows by 1%.
const UNSTEADY: f64 = 0.07;
/// However steady it looks, traffic that is all bursts gets the whole allowance for about this many
/// periods, and this share of it ever after: enough for the sampling error of the level.
const PROBATION: f64 = 5.0;
const MIN_DOUBT: f64 = 1.0 / 3.0;
/// The allowance goes by no more than this multiple of the latest period's need, so that a burst
/// that is over is not multiplied.
const MAX_OVER_LATEST: f64 = 1.5;
/// A rise in the rate adds at most this share of the need, which has already taken most of a
/// large one in.
const MAX_RISE: f64 = 0.25;
/// A level is read from the data while this many slots exceed it. They come in runs, so fewer
/// may all belong to one burst.
const MIN_SLOTS_ABOVE: f64 = 100.0;

/// How far back a backlog may have begun, in a window of this length that moves by this step: long
/// against the time in which the queue drains, and short enough that a past level is forgotten.
pub fn lookback(window: Span, step: Span, limit: QueueLimit) -> Span {
    let drain = limit.drain_time(None).map_or(0.0, |span| span.seconds());
    let seconds = (window.seconds() / 10.0).max(100.0 * drain);
    Span::from(seconds.min(window.seconds())).max(step)
}

/// The least target that `meets` accepts, by bisection, which alone is sure to cope with the small
/// steps in a capacity. Each of the `halvings` takes one call.
pub fn least_target(halvings: usize, meets: impl Fn(f64) -> bool) -> f64 {
    let share = |log_exponent: f64| (-log_exponent.exp()).exp();
    // From all but a millionth of the time down to 1e-289.
    let (mut met, mut missed) = (-14.0, 6.5);
    if !meets(share(met)) {
        return 1.0;
    }
    if meets(share(missed)) {
        return 0.0;
    }
    for _ in 0..halvings {
        let middle = f64::midpoint(met, missed);
        if meets(share(middle)) {
            met = middle;
        } else {
            missed = middle;
        }
    }
    share(met)
}

/// What is expected of the need under one limit.
#[derive(Debug)]
pub struct NeedPrediction {
    /// The need of each block of the history, oldest first.
    blocks: Vec<BlockNeed>,
    /// The need and the mean of all blocks, the recent ones weighing more for the next step.
    need: NeedQuantiles,
    mean: f64,
    /// The need of the latest period; `None` for the whole input, where no period is special.
    latest: Option<NeedQuantiles>,
    course: RateTrend,
    /// The rarest share of the time that the history shows.
    rarest: f64,
}

#[derive(Debug)]
struct BlockNeed {
    need: NeedQuantiles,
    bytes: f64,
}

impl NeedPrediction {
    pub fn new(input: &ForecastInput, limit: QueueLimit) -> Self {
        let history = &input.history;
        let blocks: Vec<_> = history
            .digests()
            .map(|digest| BlockNeed {
                need: digest.needs.under(limit),
                bytes: digest.bytes,
            })
            .collect();
        let course = input.course;
        let (weights, latest) = match input.horizon {
            ForecastHorizon::WholeInput => (vec![1; blocks.len()], None),
            ForecastHorizon::NextStep => {
                let ages = ages(&blocks);
                let latest = (blocks.iter().zip(&ages))
                    .filter(|(_, age)| (**age as f64) < course.period_slots)
                    .map(|(block, _)| &block.need);
                let recency = RecencyWeights::of(history);
                let weights = ages.iter().map(|&age| recency.count(age));
                (weights.collect(), Some(NeedQuantiles::merged(latest)))
            }
        };
        let weighted = || blocks.iter().zip(weights.iter().copied());
        let need = NeedQuantiles::weighted(weighted().map(|(block, weight)| (&block.need, weight)));
        let bytes: f64 = weighted()
            .map(|(block, weight)| block.bytes * weight as f64)
            .sum();
        Self {
            mean: bytes / need.slots().max(1) as f64,
            need,
            latest,
            course,
            rarest: (MIN_SLOTS_ABOVE / history.slots() as f64).min(0.1),
            blocks,
        }
    }

    pub fn capacity(&self, target: Probability) -> f64 {
        self.capacity_for(target.get())
    }

    /// The inverse of [`capacity`](Self::capacity): the least target that this capacity meets.
    pub fn overflow(&self, capacity: f64) -> f64 {
        least_target(48, |share| self.capacity_for(share) <= capacity)
    }

    /// The 95% interval on the capacity that traffic like the history requires, widened where
    /// need be to take in the recommendation.
    pub fn interval(&self, target: Probability) -> (f64, f64) {
        let share = target.get().max(self.rarest);
        let (low, high) = interval::of_level(&self.blocks, share);
        let high = self.extrapolated(high, target.get());
        (
            low.min(self.level(&self.need, share) - 2.0 * self.error_of_mean()),
            high.max(self.capacity(target)),
        )
    }

    /// Whether the need has moved within the history by more than chance explains.
    pub fn drifts(&self, target: Probability) -> bool {
        drift::shifts(&self.blocks, target.get())
    }

    fn capacity_for(&self, target: f64) -> f64 {
        let share = target.max(self.rarest);
        let shown = self.level(&self.need, share);
        if shown <= 0.0 {
            return 0.0;
        }
        let rare = self
            .extrapolated(shown, target)
            .max(self.need.level(target));
        // Both guard against the unseen, so they add as independent errors do.
        let with_margin =
            shown + (rare - shown).hypot(self.allowance(shown, share) + self.rise(shown));
        // Behind a large buffer the need is hardly more than the mean, which is itself measured with
        // an error. A link that is short of the true mean overflows all the time.
        with_margin.max(self.mean + (-2.0 * target.ln()).sqrt() * self.error_of_mean())
    }

    /// As far as the swings of steady traffic explain it; the allowance is for the rest.
    fn error_of_mean(&self) -> f64 {
        self.course.wander.min(UNSTEADY * self.mean) / self.course.periods.sqrt()
    }

    /// Carries the level of the rarest share that is shown on to a rarer target. By large
    /// deviations the capacity grows as a power of γ = −ln target: the first power where single
    /// bursts fill the queue, less the more of the need is the mean, and none for a constant rate.
    /// The curve between is fitted to the exact tails of Poisson and Markov on/off traffic.
    fn extrapolated(&self, shown: f64, target: f64) -> f64 {
        let rarer = (target.ln() / self.rarest.ln()).max(1.0);
        let bursty = self.burstiness(shown);
        let power = ((1.0 + 2.0 * bursty.powf(1.5)) / 3.0).min(5.0 * bursty);
        shown * rarer.powf(power)
    }

    fn allowance(&self, shown: f64, share: f64) -> f64 {
        let periods = self.course.periods;
        let unproven = self.burstiness(shown) * (MIN_DOUBT + PROBATION / periods);
        let doubt = (self.unsteadiness() + unproven).min(1.0);
        let basis = self.latest.as_ref().map_or(shown, |latest| {
            shown.min(MAX_OVER_LATEST * self.level(latest, share))
        });
        ALLOWANCE * doubt * basis / periods.sqrt()
    }

    /// A rate that stands above its mean may go on rising. On unsteady traffic the last moments
    /// say most about where it stands; on steady traffic they are noise.
    fn rise(&self, shown: f64) -> f64 {
        if self.latest.is_none() {
            return 0.0;
        }
        let RateTrend { last, closing, .. } = self.course;
        let present = last + self.unsteadiness() * (closing - last);
        (present - self.mean).max(0.0).min(MAX_RISE * shown)
    }

    /// From 0 for a rate that is the same in every period, to 1.
    fn unsteadiness(&self) -> f64 {
        ratio(self.course.wander, UNSTEADY * self.mean).powi(2)
    }

    /// The share of a level of the need that lies above the mean.
    fn burstiness(&self, level: f64) -> f64 {
        1.0 - ratio(self.mean, level)
    }

    /// However large the buffer, a link must carry the mean.
    fn level(&self, need: &NeedQuantiles, share: f64) -> f64 {
        need.level(share).max(self.mean)
    }
}

/// The slots that have passed since the end of each block.
fn ages(blocks: &[BlockNeed]) -> Vec<u64> {
    let total = blocks.iter().map(|block| block.need.slots()).sum();
    let after = |left: &mut u64, block: &BlockNeed| {
        *left -= block.need.slots();
        Some(*left)
    };
    blocks.iter().scan(total, after).collect()
}

/// `part` over `whole`, and at most 1, also of nothing.
fn ratio(part: f64, whole: f64) -> f64 {
    if part < whole { part / whole } else { 1.0 }
}

/// The mean bytes per slot.
fn mean(blocks: &[BlockNeed]) -> f64 {
    let slots: u64 = blocks.iter().map(|block| block.need.slots()).sum();
    blocks.iter().map(|block| block.bytes).sum::<f64>() / slots.max(1) as f64
}
