//! H by Whittle's approximate likelihood for fractional Gaussian noise.
//!
//! Each ordinate I of the periodogram is exponential about the spectrum f, independently, so H
//! minimises ln mean(I/f) + mean(ln f). On bands of ordinates, the search costs only the
//! logarithm of the series' length.

use std::f64::consts::TAU;

use super::{
    fit::{self, HurstFit, NEGLIGIBLE, STEP, dot},
    periodogram::FrequencyBand,
};

pub fn fit(bands: &[FrequencyBand]) -> Option<HurstFit> {
    let counts: Vec<f64> = bands.iter().map(|band| band.count).collect();
    let total: f64 = counts.iter().sum();
    let contrast = |hurst| {
        let (mut ratios, mut logarithms) = (0.0, 0.0);
        for band in bands {
            let expected = spectrum(band.frequency, hurst);
            ratios += band.power / expected;
            logarithms += band.count * expected.ln();
        }
        ratios.ln() + logarithms / total
    };
    let hurst = fit::solve(|hurst| (contrast(hurst + STEP) - contrast(hurst - STEP)) / STEP)?;

    // Fisher's information on H, the level being unknown, is the scatter of ∂ ln f / ∂H.
    let score = |band: &FrequencyBand| {
        (spectrum(band.frequency, hurst + STEP) / spectrum(band.frequency, hurst)).ln() / STEP
    };
    let scores: Vec<f64> = bands.iter().map(score).collect();
    let mean = dot(&counts, scores.iter().copied()) / total;
    let information = dot(&counts, scores.iter().map(|score| (score - mean).powi(2)));
    let (misfit, octaves) = deviance(bands, hurst);
    Some(HurstFit {
        hurst,
        variance: information.recip(),
        misfit,
        octaves,
    })
}

/// The spectrum of fGn up to a factor, sin²(λ/2) Σ |λ + 2πk|^{−2H−1}. The sum's tails are taken as
/// integrals, with Euler and Maclaurin's first correction.
fn spectrum(frequency: f64, hurst: f64) -> f64 {
    let power = 2.0 * hurst + 1.0;
    let side = |offset: f64| {
        let edge = 1.5 * TAU + offset;
        let tail = edge / (TAU * (power - 1.0)) - power * TAU / (24.0 * edge);
        (TAU + offset).powf(-power) + edge.powf(-power) * tail
    };
    (frequency / 2.0).sin().powi(2) * (frequency.powf(-power) + side(frequency) + side(-frequency))
}

/// Twice the log-likelihood gained by giving each octave a level of its own, which is χ² for true
/// fGn, and the number of octaves.
fn deviance(bands: &[FrequencyBand], hurst: f64) -> (f64, usize) {
    let count_and_level = |bands: &[FrequencyBand]| {
        let count: f64 = bands.iter().map(|band| band.count).sum();
        let ratio = |band: &FrequencyBand| band.power / spectrum(band.frequency, hurst);
        let level = bands.iter().map(ratio).sum::<f64>() / count;
        (count, level.max(NEGLIGIBLE))
    };
    let (_, common) = count_and_level(bands);
    let octaves = || bands.chunk_by(|a, b| a.octave == b.octave);
    let gain = |(count, level): (f64, f64)| 2.0 * count * (common / level).ln();
    let deviance = octaves().map(count_and_level).map(gain).sum();
    (deviance, octaves().count())
}
