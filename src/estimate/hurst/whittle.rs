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
    let spectra = Vec::from_iter(bands.iter().map(|band| spectrum(band.frequency)));
    let contrast = |hurst| {
        let (mut ratios, mut logarithms) = (0.0, 0.0);
        for (band, spectrum) in bands.iter().zip(&spectra) {
            let expected = spectrum(hurst);
            ratios += band.power / expected;
            logarithms += band.count * expected.ln();
        }
        ratios.ln() + logarithms / total
    };
    let hurst = fit::solve(|hurst| (contrast(hurst + STEP) - contrast(hurst - STEP)) / STEP)?;

    // Fisher's information on H, the level being unknown, is the scatter of ∂ ln f / ∂H.
    let scores = Vec::from_iter(
        spectra
            .iter()
            .map(|f| (f(hurst + STEP) / f(hurst)).ln() / STEP),
    );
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
///
/// It is returned as a function of H, so that a search takes the logarithms only once.
fn spectrum(frequency: f64) -> impl Fn(f64) -> f64 {
    let factor = (frequency / 2.0).sin().powi(2);
    let terms = [frequency, TAU + frequency, TAU - frequency].map(f64::ln);
    let edges = [frequency, -frequency].map(|offset| 1.5 * TAU + offset);
    let edges = edges.map(|edge| (edge, edge.ln()));
    move |hurst| {
        let power = 2.0 * hurst + 1.0;
        let term = |logarithm: f64| (-power * logarithm).exp();
        let tail = |(edge, logarithm): (f64, f64)| {
            term(logarithm) * (edge / (TAU * (power - 1.0)) - power * TAU / (24.0 * edge))
        };
        factor * (terms.map(term).iter().sum::<f64>() + edges.map(tail).iter().sum::<f64>())
    }
}

/// Twice the log-likelihood gained by giving each octave a level of its own, which is χ² for true
/// fGn, and the number of octaves.
fn deviance(bands: &[FrequencyBand], hurst: f64) -> (f64, usize) {
    let count_and_level = |bands: &[FrequencyBand]| {
        let count: f64 = bands.iter().map(|band| band.count).sum();
        let ratio = |band: &FrequencyBand| band.power / spectrum(band.frequency)(hurst);
        let level = bands.iter().map(ratio).sum::<f64>() / count;
        (count, level.max(NEGLIGIBLE))
    };
    let (_, common) = count_and_level(bands);
    let octaves = || bands.chunk_by(|a, b| a.octave == b.octave);
    let gain = |(count, level): (f64, f64)| 2.0 * count * (common / level).ln();
    let deviance = octaves().map(count_and_level).map(gain).sum();
    (deviance, octaves().count())
}
