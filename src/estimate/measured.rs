//! Measured traffic as a process: the empirical distribution of A(t) on a grid of time scales.

use crate::{
    measure::{TrafficHistory, WindowBytes, scale_slots},
    theory::{
        Cumulant, DiscreteDistribution, IndependentCopies, TimeScales, TrafficProcess, fbm::Fbm,
    },
};

/// A time scale counts once the history is this many times as long.
const MIN_WINDOWS: u64 = 8;
/// Disjoint windows needed for a variance that is accurate to about 15%.
const MIN_VARIANCE_WINDOWS: u64 = 64;

/// Amounts are in bytes and times in slots.
#[derive(Clone, Debug)]
pub struct MeasuredTraffic {
    slots: u64,
    mean: f64,
    /// Ascending, from one slot on.
    scales: Vec<u64>,
    distributions: Vec<DiscreteDistribution>,
    samples: Vec<WindowBytes>,
}

impl MeasuredTraffic {
    /// `None` for an empty history.
    pub fn of(history: &TrafficHistory) -> Option<Self> {
        let slots = history.slots();
        let samples: Vec<_> = scale_slots()
            .enumerate()
            .take_while(|&(_, scale)| scale == 1 || scale * MIN_WINDOWS <= slots)
            .map(|(index, scale)| {
                (
                    scale,
                    WindowBytes::merged(history.digests().map(|digest| &digest.scales[index])),
                )
            })
            .take_while(|(_, sample)| sample.count() > 0.0)
            .collect();
        (!samples.is_empty()).then(|| Self {
            slots,
            mean: history.bytes() / slots as f64,
            scales: samples.iter().map(|(scale, _)| *scale).collect(),
            distributions: samples
                .iter()
                .map(|(_, sample)| DiscreteDistribution::new(sample.atoms()))
                .collect(),
            samples: samples.into_iter().map(|(_, sample)| sample).collect(),
        })
    }

    /// Each time scale with its windows.
    pub fn samples(&self) -> impl Iterator<Item = (u64, &WindowBytes)> + Clone {
        self.scales.iter().copied().zip(&self.samples)
    }

    /// The longest measured scale that is no longer than `slots`, with the distribution of its bytes.
    pub fn distribution_at(&self, slots: u64) -> (u64, &DiscreteDistribution) {
        let index = self
            .scales
            .partition_point(|&scale| scale <= slots)
            .saturating_sub(1);
        (self.scales[index], &self.distributions[index])
    }

    /// The variance-time curve: each scale t with Var A(t).
    pub fn variance_time(&self) -> impl Iterator<Item = (u64, f64)> + Clone {
        self.samples()
            .map(|(scale, sample)| (scale, sample.variance()))
    }

    /// The scaled cumulant λ(θ), estimated on blocks of about `block` slots.
    pub fn scaled_cumulant(&self, block: u64) -> impl Cumulant {
        let (block, bytes) = self.distribution_at(block);
        IndependentCopies(1.0 / block as f64, bytes)
    }

    /// The shortest block that outlasts the correlation, which is where Var A(t)/t stops growing.
    /// `None` if it grows as far as the data reach.
    pub fn correlation_length(&self) -> Option<u64> {
        /// Relative growth below this, plus two standard errors, counts as none.
        const MAX_GROWTH: f64 = 0.05;
        let per_slot: Vec<_> = self
            .trusted_variances()
            .map(|(scale, variance)| (scale, variance / scale as f64))
            .collect();
        let (longest, _) = *per_slot.last()?;
        let outlasts = |&&(block, own): &&(u64, f64)| {
            per_slot
                .iter()
                .filter(|(scale, _)| *scale > block)
                .all(|&(scale, variance)| {
                    let error = (4.0 / 3.0 * scale as f64 / self.slots as f64).sqrt();
                    variance <= own * (1.0 + MAX_GROWTH + 2.0 * error)
                })
        };
        // It must stay level over three octaves to count.
        per_slot
            .iter()
            .find(outlasts)
            .map(|(block, _)| *block)
            .filter(|block| block * 8 <= longest)
    }

    /// Fractional Brownian traffic of this mean, whose σ²t^{2H} fits the variance-time curve best
    /// on logarithmic axes.
    pub fn fbm(&self, hurst: f64) -> Fbm {
        let hurst = hurst.clamp(0.01, 0.99);
        let levels: Vec<_> = self
            .trusted_variances()
            .filter(|(_, variance)| *variance > 0.0)
            .map(|(scale, variance)| variance.ln() / 2.0 - hurst * (scale as f64).ln())
            .collect();
        let sigma = if levels.is_empty() {
            0.0
        } else {
            (levels.iter().sum::<f64>() / levels.len() as f64).exp()
        };
        Fbm {
            mean: self.mean,
            sigma,
            hurst,
        }
    }

    fn trusted_variances(&self) -> impl Iterator<Item = (u64, f64)> {
        self.variance_time()
            .take_while(|&(scale, _)| scale == 1 || scale * MIN_VARIANCE_WINDOWS <= self.slots)
    }
}

impl TrafficProcess for MeasuredTraffic {
    fn mean_rate(&self) -> f64 {
        self.mean
    }

    fn scales(&self) -> TimeScales<'_> {
        TimeScales::Grid(&self.scales)
    }

    fn over(&self, slots: u64) -> impl Cumulant {
        self.distribution_at(slots).1
    }
}
