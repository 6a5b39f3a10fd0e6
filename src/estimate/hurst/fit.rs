//! What the estimators share: the search for H, the regression over octaves, and the interval.

use roots::{SimpleConvergency, find_root_brent};
use statrs::distribution::{ChiSquared, ContinuousCDF};

use super::HurstEstimate;

/// The range searched. At 0 and at 1 fGn degenerates, and the fBM tail with it.
pub const MIN_HURST: f64 = 0.01;
pub const MAX_HURST: f64 = 0.99;

/// The share of true fGn series that a test may reject.
pub const SIGNIFICANCE: f64 = 0.01;

/// The step of numerical derivatives in H.
pub const STEP: f64 = 1e-4;

/// In a series of variance 1, a variance below this is rounding error.
pub const NEGLIGIBLE: f64 = 1e-20;

/// A model fitted to a series.
#[derive(Clone, Copy, Debug)]
pub struct HurstFit {
    pub hurst: f64,
    /// The variance of `hurst` if the model is true.
    pub variance: f64,
    /// χ² of the residuals over the octaves.
    pub misfit: f64,
    /// At least 3: a level and H are fitted to them.
    pub octaves: usize,
}

impl HurstFit {
    /// Whether chance explains the residuals.
    pub fn holds(self) -> bool {
        ChiSquared::new(self.freedom()).is_ok_and(|law| law.sf(self.misfit) > SIGNIFICANCE)
    }

    /// The interval widens with residuals larger than the model expects, as in quasi-likelihood.
    pub fn estimate(self) -> HurstEstimate {
        let dispersion = (self.misfit / self.freedom()).max(1.0);
        interval(self.hurst, self.variance * dispersion)
    }

    fn freedom(self) -> f64 {
        self.octaves as f64 - 2.0
    }
}

pub fn interval(hurst: f64, variance: f64) -> HurstEstimate {
    let margin = 1.96 * variance.sqrt();
    HurstEstimate {
        estimate: hurst,
        low: (hurst - margin).max(0.0),
        high: (hurst + margin).min(1.0),
    }
}

/// The H at which `rising` passes zero, or the end of the range nearest to it.
pub fn solve(rising: impl Fn(f64) -> f64) -> Option<f64> {
    if rising(MIN_HURST) >= 0.0 {
        return Some(MIN_HURST);
    }
    if rising(MAX_HURST) <= 0.0 {
        return Some(MAX_HURST);
    }
    let mut until = SimpleConvergency {
        eps: 1e-6,
        max_iter: 100,
    };
    find_root_brent(MIN_HURST, MAX_HURST, rising, &mut until).ok()
}

pub fn is_pinned(hurst: f64) -> bool {
    hurst <= MIN_HURST || hurst >= MAX_HURST
}

/// The factors whose dot product with one value per octave is the weighted least-squares slope.
pub fn slope_factors(weights: &[f64]) -> Vec<f64> {
    let octaves = || (0..).map(f64::from);
    let centre = dot(weights, octaves()) / weights.iter().sum::<f64>();
    let spread = dot(weights, octaves().map(|j| (j - centre).powi(2)));
    let factor = |(weight, j): (&f64, f64)| weight * (j - centre) / spread;
    weights.iter().zip(octaves()).map(factor).collect()
}

pub fn dot(factors: &[f64], values: impl IntoIterator<Item = f64>) -> f64 {
    factors.iter().zip(values).map(|(a, b)| a * b).sum()
}
