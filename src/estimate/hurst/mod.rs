//! The Hurst parameter H of a series, by three estimators, each with a 95% interval.
//!
//! The variance of the traffic in t bins grows as t^{2H}: H is 0.5 where bursts average out as
//! independent ones do, and nears 1 where they persist at every time scale. Whittle's estimator
//! takes the series for fractional Gaussian noise (fGn) at every scale. The other two use only the
//! scales from which on a power law holds.

mod fit;
mod periodogram;
#[cfg(test)]
mod tests;
mod variance_time;
mod wavelet;
mod whittle;

use serde::Serialize;

/// The shortest series that gives the wavelet estimator its four octaves.
const MIN_POINTS: usize = 128;

/// The estimate of each estimator; `None` where the series is too short or does not vary.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, utoipa::ToSchema)]
pub struct HurstEstimates {
    pub variance_time: Option<HurstEstimate>,
    pub wavelet: Option<HurstEstimate>,
    pub whittle: Option<HurstEstimate>,
    /// Whether the spectrum is that of fGn at every scale, as Whittle's estimator assumes.
    #[serde(skip)]
    pub is_fgn: bool,
    /// Whether much of the variance repeats on a timer, as voice and video frames do. That leaks
    /// into every scale, so the estimates may be off by more than their intervals.
    #[serde(skip)]
    pub is_periodic: bool,
}

impl HurstEstimates {
    /// From the bytes in each of a run of equal bins, oldest first.
    pub fn of(series: &[f64]) -> Self {
        let Some(series) = standardised(series) else {
            return Self::default();
        };
        let scaling = wavelet::scaling(&series);
        let bands = periodogram::bands(&series);
        let whittle = bands.as_deref().and_then(whittle::fit);
        let finest_octave = scaling.map_or(0, |scaling| scaling.finest_octave);
        Self {
            variance_time: variance_time::estimate(&series, finest_octave),
            wavelet: scaling.map(|scaling| scaling.fit.estimate()),
            whittle: whittle.map(fit::HurstFit::estimate),
            is_fgn: whittle.is_some_and(fit::HurstFit::holds),
            is_periodic: bands.as_deref().is_some_and(periodogram::is_periodic),
        }
    }

    pub fn get(&self, estimator: HurstEstimator) -> Option<HurstEstimate> {
        match estimator {
            HurstEstimator::VarianceTime => self.variance_time,
            HurstEstimator::Wavelet => self.wavelet,
            HurstEstimator::Whittle => self.whittle,
        }
    }

    /// The estimate for the fBM tail: Whittle's, the most precise, where its model fits; otherwise
    /// the wavelet's, which leaves out the fine scales and is blind to slow trends.
    pub fn best(&self) -> Option<(HurstEstimator, HurstEstimate)> {
        let whittle = self.is_fgn.then_some(HurstEstimator::Whittle);
        whittle
            .into_iter()
            .chain([HurstEstimator::Wavelet, HurstEstimator::VarianceTime])
            .find_map(|estimator| Some((estimator, self.get(estimator)?)))
    }

    /// Whether no single H describes the series: it is periodic, two intervals have no point in
    /// common (trends and level shifts do that), or an estimate ran into the end of the range.
    pub fn disagree(&self) -> bool {
        let all = || HurstEstimator::ALL.into_iter().filter_map(|e| self.get(e));
        let is_apart = |one: HurstEstimate| all().any(|other| one.high < other.low);
        self.is_periodic || all().any(|one| fit::is_pinned(one.estimate) || is_apart(one))
    }
}

/// An estimate of H with its 95% interval, all within [0, 1].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, utoipa::ToSchema)]
pub struct HurstEstimate {
    pub estimate: f64,
    pub low: f64,
    pub high: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum HurstEstimator {
    VarianceTime,
    Wavelet,
    Whittle,
}

impl HurstEstimator {
    pub const ALL: [Self; 3] = [Self::VarianceTime, Self::Wavelet, Self::Whittle];

    /// As in JSON keys and metric labels.
    pub fn name(self) -> &'static str {
        match self {
            Self::VarianceTime => "variance_time",
            Self::Wavelet => "wavelet",
            Self::Whittle => "whittle",
        }
    }
}

/// The series with mean 0 and variance 1, if it is long enough and varies by more than rounding.
fn standardised(series: &[f64]) -> Option<Vec<f64>> {
    if series.len() < MIN_POINTS {
        return None;
    }
    let (mean, variance) = mean_and_variance(series);
    let deviation = variance.sqrt();
    (deviation.is_finite() && deviation > 1e-9 * mean.abs())
        .then(|| series.iter().map(|x| (x - mean) / deviation).collect())
}

/// The variance is the plain mean square about the mean.
fn mean_and_variance(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let squares: f64 = values.iter().map(|x| (x - mean) * (x - mean)).sum();
    (mean, squares / count)
}
