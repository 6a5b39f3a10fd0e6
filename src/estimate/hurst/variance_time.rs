//! H from the slope of the variance of block means against the block length, both logarithmic.
//!
//! About the true mean that variance is σ²m^{2H−2} for blocks of m bins. About the sample's own
//! mean, k blocks show only the share 1 − k^{2H−2} of it, which would bias H low. So the estimate
//! is the H whose expected curve, with that share, has the slope observed.

use super::{
    HurstEstimate,
    fit::{self, NEGLIGIBLE, STEP, dot},
    mean_and_variance,
};

/// The logarithm of a variance of fewer blocks is too skewed for a normal interval.
const MIN_BLOCKS: f64 = 8.0;

/// The series cut into blocks of one length.
struct AggregationLevel {
    length: f64,
    blocks: f64,
    variance: f64,
}

impl AggregationLevel {
    fn expected(&self, hurst: f64) -> f64 {
        let power = 2.0 * hurst - 2.0;
        self.length.powf(power) * (1.0 - self.blocks.powf(power))
    }
}

/// From blocks of 2^`finest_octave` bins and longer.
pub fn estimate(series: &[f64], finest_octave: usize) -> Option<HurstEstimate> {
    let levels = levels(series);
    let levels = levels.get(finest_octave..)?;
    let fitted = &levels[..levels.partition_point(|level| level.blocks >= MIN_BLOCKS)];
    if fitted.len() < 3 || fitted.iter().any(|level| level.variance < NEGLIGIBLE) {
        return None;
    }
    let factors = fit::slope_factors(&vec![1.0; fitted.len()]);
    let observed = dot(&factors, fitted.iter().map(|level| level.variance.ln()));
    let expected = |hurst| dot(&factors, expected_logarithms(levels, hurst));
    let hurst = fit::solve(|hurst| expected(hurst) - observed)?;
    let gain = (expected(hurst + STEP) - expected(hurst)) / STEP;
    let variance = slope_variance(levels, &factors, hurst) / (gain * gain);
    Some(fit::interval(hurst, variance))
}

/// Blocks of 1, 2, 4... bins, down to the last two. An odd block out is the oldest.
fn levels(series: &[f64]) -> Vec<AggregationLevel> {
    let mut levels = Vec::new();
    let mut means = series.to_vec();
    let mut length = 1.0;
    while means.len() >= 2 {
        levels.push(AggregationLevel {
            length,
            blocks: means.len() as f64,
            variance: mean_and_variance(&means).1,
        });
        let (_, pairs) = means.as_rchunks();
        means = pairs.iter().map(|[a, b]| (a + b) / 2.0).collect();
        length *= 2.0;
    }
    levels
}

/// A level's variance is that of the next plus the mean square of the half-differences within its
/// pairs of blocks. Those terms are nearly independent and χ², so they carry all the sampling
/// error: this is the variance of each.
fn noise(levels: &[AggregationLevel], hurst: f64) -> Vec<f64> {
    let share = 1.0 - 2_f64.powf(2.0 * hurst - 2.0);
    let term = |level: &AggregationLevel| share * level.length.powf(2.0 * hurst - 2.0);
    let variance = |level: &AggregationLevel| 2.0 * term(level).powi(2) / (level.blocks / 2.0);
    levels.iter().map(variance).collect()
}

/// E ln S ≈ ln E S − Var S / 2(E S)², for the variance S of each level.
fn expected_logarithms(levels: &[AggregationLevel], hurst: f64) -> impl Iterator<Item = f64> {
    let noise = noise(levels, hurst);
    levels.iter().enumerate().map(move |(j, level)| {
        let mean = level.expected(hurst);
        mean.ln() - noise[j..].iter().sum::<f64>() / (2.0 * mean * mean)
    })
}

/// By the delta method: each term of [`noise`] moves its own level and all finer ones.
fn slope_variance(levels: &[AggregationLevel], factors: &[f64], hurst: f64) -> f64 {
    let leverage = |j: usize| {
        let moved = levels[..=j].iter();
        dot(factors, moved.map(|level| level.expected(hurst).recip()))
    };
    dot(&noise(levels, hurst), (0..).map(|j| leverage(j).powi(2)))
}
