//! Continues the tail of the need past the data, by the many-sources estimate.
//!
//! At the share e^{−γ} of the time, a window of t slots holds x_t(γ) = inf_θ (Λ_t(θ) + γ)/θ bytes,
//! and the need is the largest capacity that any t calls for. A measured Λ_t never gives more than
//! the largest window seen, so it is expanded in its first three cumulants instead:
//!
//! x_t(γ) ≈ μt + √(2κ₂γ) + κ₃γ/3κ₂.
//!
//! The need then grows as √γ for many smooth sources, and as γ where single bursts fill the queue.
//! Paced or shaped traffic has cumulants too, but a bound: every period has the same peak. So x_t
//! grows with γ no faster than the periods' peaks allow.

use statrs::statistics::Statistics;

use super::{CAUTION, RecencyWeights};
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
    /// κ₃/κ₂, about the size of a burst in bytes. A negative skew is left out, which errs high.
    burst: f64,
    /// The most that x_t grows per unit of γ, in bytes.
    max_slope: f64,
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
            let (mut variance, mut third, mut peaks) = (0.0, 0.0, Vec::new());
            for period in digests.chunk_by(|a, b| a.0 == b.0) {
                let windows = || period.iter().map(|(_, digest, _)| &digest.scales[scale]);
                let count = windows().map(|it| it.count()).sum::<f64>().max(1.0);
                let mean = windows().map(|it| it.mean() * it.count()).sum::<f64>() / count;
                let weight = period.iter().map(|(.., weight)| weight).sum::<f64>() / count;
                let filled = windows().filter(|it| it.count() > 0.0);
                peaks.extend(filled.map(|it| it.greatest()).reduce(f64::max));
                for (bytes, times) in windows().flat_map(|it| it.atoms()) {
                    let square = weight * times * (bytes - mean) * (bytes - mean);
                    variance += square;
                    third += square * (bytes - mean);
                }
            }
            WindowCumulants {
                slots: slots as f64,
                variance,
                burst: f64::max(third / variance, 0.0),
                // The estimate rests on the largest peak, and chance alone can halve it.
                max_slope: CAUTION * slope_of_peaks(&peaks),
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
        let at_join = -join.ln();
        let curves = Vec::from_iter(self.0.iter().map(|&window| {
            let bytes = rate * window.slots + window.excess(at_join);
            let start = limit.capacity_for(bytes, window.slots).min(need);
            let drain_slots = match limit {
                BacklogLimit::Delay(delay) => window.slots + delay,
                BacklogLimit::Buffer(_) => window.slots,
            };
            let damping = f64::min(window.max_slope / window.slope(at_join), 1.0);
            move |gamma| {
                start + damping * (window.excess(gamma) - window.excess(at_join)) / drain_slots
            }
        }));
        move |share| {
            let gamma = -share.ln();
            curves.iter().map(|curve| curve(gamma)).fold(need, f64::max)
        }
    }
}

impl WindowCumulants {
    /// x_t(γ) − μt, in bytes.
    fn excess(&self, gamma: f64) -> f64 {
        (2.0 * self.variance * gamma).sqrt() + self.burst * gamma / 3.0
    }

    /// Its derivative in γ.
    fn slope(&self, gamma: f64) -> f64 {
        (self.variance / (2.0 * gamma)).sqrt() + self.burst / 3.0
    }
}

/// The largest of n peaks is ln n rarer in γ than a typical one. One peak shows no bound.
fn slope_of_peaks(peaks: &[f64]) -> f64 {
    match peaks.len() {
        0 | 1 => f64::INFINITY,
        count => (Statistics::max(peaks) - peaks.mean()).max(0.0) / (count as f64).ln(),
    }
}
