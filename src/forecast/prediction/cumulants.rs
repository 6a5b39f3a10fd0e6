//! Continues the tail of the need past the data, by the many-sources estimate.
//!
//! At the share e^{−γ} of the time, a window of t slots holds x_t(γ) = inf_θ (Λ_t(θ) + γ)/θ bytes,
//! and the need is the largest capacity that any t calls for. A measured Λ_t never gives more than
//! the largest window seen, so it is expanded in its first three cumulants instead:
//!
//! x_t(γ) ≈ μt + √(2κ₂γ) + κ₃γ/3κ₂.
//!
//! The need then grows as √γ for many smooth sources, and as γ where single bursts fill the queue.

use super::RecencyWeights;
use crate::{
    measure::{TrafficHistory, scale_slots},
    theory::BacklogLimit,
};

/// The cumulants of the bytes in a window, for each window length up to a period. They are taken
/// about each period's own mean, because moves between periods are in the spread.
#[derive(Debug)]
pub struct BurstCumulants(Vec<WindowCumulants>);

#[derive(Clone, Copy, Debug)]
struct WindowCumulants {
    slots: f64,
    /// κ₂, in bytes².
    variance: f64,
    /// κ₃, in bytes³.
    third: f64,
}

impl BurstCumulants {
    pub fn of(history: &TrafficHistory, weights: RecencyWeights) -> Self {
        let mut age = history.slots() as f64;
        let digests: Vec<_> = (history.digests().zip(weights.by_digest(history)))
            .map(|(digest, weight)| {
                age -= digest.slots as f64;
                let period = (age + digest.slots as f64 / 2.0) / weights.period_slots();
                (period as u64, digest, weight)
            })
            .collect();
        let at_scale = |(scale, slots): (usize, u64)| {
            let (mut variance, mut third) = (0.0, 0.0);
            for period in digests.chunk_by(|a, b| a.0 == b.0) {
                let windows = || period.iter().map(|(_, digest, _)| &digest.scales[scale]);
                let count = windows().map(|it| it.count()).sum::<f64>().max(1.0);
                let mean = windows().map(|it| it.mean() * it.count()).sum::<f64>() / count;
                let weight = period.iter().map(|(.., weight)| weight).sum::<f64>() / count;
                for (bytes, times) in windows().flat_map(|it| it.atoms()) {
                    let square = weight * times * (bytes - mean) * (bytes - mean);
                    variance += square;
                    third += square * (bytes - mean);
                }
            }
            WindowCumulants {
                slots: slots as f64,
                variance,
                third,
            }
        };
        let scales = scale_slots().take_while(|&slots| slots as f64 <= weights.period_slots());
        Self(scales.enumerate().map(at_scale).collect())
    }

    /// The need at shares of time below `join`, given that it is `need` at `join`, for traffic whose
    /// mean is `rate`. Both are in bytes per slot.
    ///
    /// The estimate errs high, so each window length's curve is lowered until it is at most `need`
    /// at the join. That also keeps the result falling as the limit grows.
    pub(super) fn continue_from(
        &self,
        join: f64,
        need: f64,
        rate: f64,
        limit: BacklogLimit,
    ) -> impl Fn(f64) -> f64 {
        let capacity = move |window: &WindowCumulants, gamma: f64| {
            limit.capacity_for(rate * window.slots + window.excess(gamma), window.slots)
        };
        let offsets: Vec<_> = (self.0.iter())
            .map(|window| (capacity(window, -join.ln()) - need).max(0.0))
            .collect();
        move |share| {
            let gamma = -share.ln();
            (self.0.iter().zip(&offsets))
                .map(|(window, offset)| capacity(window, gamma) - offset)
                .fold(need, f64::max)
        }
    }
}

impl WindowCumulants {
    /// x_t(γ) − μt, in bytes. A negative skew is left out, which errs high.
    fn excess(&self, gamma: f64) -> f64 {
        let burst = self.third.max(0.0) / self.variance.max(f64::MIN_POSITIVE);
        (2.0 * self.variance * gamma).sqrt() + burst * gamma / 3.0
    }
}
