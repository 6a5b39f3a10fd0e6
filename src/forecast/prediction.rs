//! The predictive distribution of the need, from which capacity, buffer and overflow all follow.
//!
//! Coming traffic is taken to be the measured traffic times an unknown factor F, because traffic
//! changes level. With S the tail of the measured need, the overflow at capacity C is E[S(C/F)].
//! S is weighted by age ([`recency`]) and continued past the data ([`cumulants`]). The spread of F
//! is learnt from how the rate has moved ([`level`]). docs/recommendation.md explains the model.
//!
//! Weights and spread do not depend on the limit or the target, so more buffer or a looser target
//! never needs more capacity.

mod cumulants;
#[cfg(test)]
mod left_out;
mod level;
mod needs;
mod recency;
#[cfg(test)]
mod tests;

pub(super) use needs::in_slots;
pub use recency::RecencyWeights;

use self::{level::TrafficLevel, needs::PredictedNeeds};
use super::{
    ForecastHorizon, Objective,
    spread::{Spread, least_enough},
};
use crate::{
    measure::{QueueLimit, TrafficHistory},
    units::{Probability, Rate, Size, Span},
};

/// The history is counted in periods of this length, the default step, so that a shorter step is
/// not taken for more evidence. A longer step counts as one period.
pub(super) const PERIOD: Span = Span::from_secs(10);
/// The share of a period that counts as the present: long enough to average out single bursts, and
/// short enough to show a rise that has just begun.
const PRESENT: f64 = 0.2;
/// The spread of unsteady traffic after one period. Like a standard error, it falls with the root
/// of the number of periods. It makes the expected overflow match the realised one on real traces.
const SPREAD: f64 = 0.32;
/// Traffic whose rate typically moves by this share per period gets half of that spread. Real links
/// move by about this much and more, and a few hundred steady flows by 1%.
const STEADY_MOVE: f64 = 0.06;
/// The recommendation assumes this many times the spread. A target must hold on nearly every link,
/// and the expected overflow is right only on average.
const CAUTION: f64 = 3.0;

/// Answers for any capacity, and any limit up to the loosest that was measured.
#[derive(Debug)]
pub struct NeedPrediction {
    needs: PredictedNeeds,
    /// However large the buffer, a link must carry this.
    mean: Rate,
    /// The spread as learnt, and the wider one that the recommendation assumes.
    spread: Spread,
    cautious: Spread,
}

impl NeedPrediction {
    pub(super) fn new(history: &TrafficHistory, horizon: ForecastHorizon) -> Self {
        let weights = RecencyWeights::new(history, horizon);
        let level = TrafficLevel::of(history, weights);
        let spread = level.spread(SPREAD);
        Self {
            needs: PredictedNeeds::new(history, weights, level),
            mean: Rate::from_bytes_per_second(level.mean / history.slot().seconds()),
            spread,
            cautious: Spread(CAUTION * spread.0),
        }
    }

    /// The best guess of the share of time that the queue is over its limit.
    pub fn expected_overflow(&self, capacity: Rate, limit: QueueLimit) -> f64 {
        self.overflow_under(self.spread, capacity, limit)
    }

    /// The cautious figure: the worst overflow under the cautious spread, the learnt one and none.
    pub fn overflow(&self, capacity: Rate, limit: QueueLimit) -> f64 {
        let scaled =
            [self.cautious, self.spread].map(|it| self.overflow_under(it, capacity, limit));
        scaled
            .into_iter()
            .fold(self.unscaled(capacity, limit), f64::max)
    }

    /// The recommended capacity: the least at which the cautious figure meets the target.
    pub fn capacity(&self, Objective { limit, target }: Objective) -> Rate {
        // The cautious spread nearly always decides, so the second search mostly ends at once.
        let cautious = least_rate(self.mean, |rate| {
            self.meets_under(self.cautious, rate, limit, target)
        });
        least_rate(cautious, |rate| self.meets(rate, limit, target))
    }

    /// The least buffer with which `capacity` meets the target; `None` if `most` is not enough.
    pub fn least_buffer(&self, capacity: Rate, target: Probability, most: Size) -> Option<Size> {
        let meets = |bytes| {
            self.meets(
                capacity,
                QueueLimit::Buffer(Size::from_bytes(bytes)),
                target,
            )
        };
        match (meets(most.bytes()), meets(0.0)) {
            (false, _) => None,
            (true, true) => Some(Size::default()),
            (true, false) => Some(Size::from_bytes(least_enough(1.0, meets))),
        }
    }

    /// The 95% interval on the capacity that will meet the objective: the measured need over and
    /// times the cautious factor. It is widened to include the `recommended` capacity.
    pub fn interval(&self, objective: Objective, recommended: Rate) -> (Rate, Rate) {
        let Objective { limit, target } = objective;
        let measured = least_rate(self.mean, |rate| self.unscaled(rate, limit) <= target.get());
        let factor = 1.0 + 1.96 * self.cautious.0;
        let high = measured * factor;
        (
            measured * factor.recip(),
            if high > recommended {
                high
            } else {
                recommended
            },
        )
    }

    /// Whether [`overflow`](Self::overflow) is at most the target.
    fn meets(&self, capacity: Rate, limit: QueueLimit, target: Probability) -> bool {
        let meets = |spread| self.meets_under(spread, capacity, limit, target);
        meets(self.cautious) && meets(self.spread) && self.unscaled(capacity, limit) <= target.get()
    }

    fn meets_under(
        &self,
        spread: Spread,
        capacity: Rate,
        limit: QueueLimit,
        target: Probability,
    ) -> bool {
        let target = target.get();
        let is_decided = |sum, rest| sum > target || sum + rest <= target;
        self.sum_overflow(spread, capacity, limit, is_decided) <= target
    }

    /// To six digits.
    fn overflow_under(&self, spread: Spread, capacity: Rate, limit: QueueLimit) -> f64 {
        self.sum_overflow(spread, capacity, limit, |sum, rest| rest < 1e-6 * sum)
    }

    /// E[S(C/F)], summed from the most common quantile on. `may_stop` is given the sum so far, and
    /// the most that the rarer quantiles can add.
    fn sum_overflow(
        &self,
        spread: Spread,
        capacity: Rate,
        limit: QueueLimit,
        may_stop: impl Fn(f64, f64) -> bool,
    ) -> f64 {
        let mut sum = 0.0;
        for (quantile, factor) in self.needs.overflowing_factors(capacity, limit) {
            sum += quantile.probability * spread.exceeds(factor);
            if may_stop(sum, quantile.share) {
                break;
            }
        }
        sum.min(1.0)
    }

    /// The overflow if the traffic stays as measured, rounded up to the share of a quantile.
    fn unscaled(&self, capacity: Rate, limit: QueueLimit) -> f64 {
        let factors = self.needs.overflowing_factors(capacity, limit);
        let rarest = factors.take_while(|(_, factor)| *factor >= 1.0).last();
        rarest.map_or(1.0, |(quantile, _)| quantile.share)
    }
}

fn least_rate(from: Rate, is_enough: impl Fn(Rate) -> bool) -> Rate {
    let is_enough = |rate| is_enough(Rate::from_bytes_per_second(rate));
    Rate::from_bytes_per_second(least_enough(from.bytes_per_second(), is_enough))
}
