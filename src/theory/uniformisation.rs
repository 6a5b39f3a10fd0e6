//! Uniformisation: a chain in continuous time is one in discrete time that steps at the ticks of a
//! Poisson clock. Every term is positive, so tiny probabilities lose no precision.

use statrs::function::factorial::ln_factorial;

/// Probabilities below this are dropped, since arithmetic on subnormal numbers is very slow.
pub(super) const NEGLIGIBLE: f64 = 1e-280;

/// The number of steps to take when the clock ticks `mean` times on average. Twenty standard
/// deviations leave out less than 1e-80.
pub(super) fn steps(mean: f64) -> f64 {
    (mean + 20.0 * mean.sqrt() + 100.0).ceil()
}

/// The mean of a quantity over the number of ticks; `next` gives it after 0, 1, 2… steps.
pub(super) fn average(mean: f64, mut next: impl FnMut() -> f64) -> f64 {
    let log_mean = mean.max(f64::MIN_POSITIVE).ln();
    (0..steps(mean) as u64)
        .map(|n| (n as f64 * log_mean - mean - ln_factorial(n)).exp() * next())
        .sum()
}

pub(super) fn flushed(probability: f64) -> f64 {
    if probability < NEGLIGIBLE {
        0.0
    } else {
        probability
    }
}
