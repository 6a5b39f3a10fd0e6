//! H by Whittle's approximate likelihood for fractional Gaussian noise.
//!
//! Each ordinate I of the periodogram is exponential about the spectrum f, independently, so H
//! minimises ln mean(I/f) + mean(ln f). Ordinates are pooled in bands across which f barely
//! changes, which makes the search cost the logarithm of the series' length.

use std::f64::consts::{PI, TAU};

use realfft::RealFftPlanner;

use super::fit::{self, Fit, NEGLIGIBLE, STEP, dot};

/// Across an eighth of an octave, f at the centre is within 0.2% of its mean.
const BANDS_PER_OCTAVE: usize = 8;

/// Up to this length any transform is quick, and every point counts.
const ALWAYS_QUICK: usize = 2048;

/// Neighbouring ordinates of the periodogram.
struct Band {
    octave: u32,
    /// At the centre, in radians per bin.
    frequency: f64,
    count: f64,
    /// The sum of the ordinates.
    power: f64,
}

pub fn fit(series: &[f64]) -> Option<Fit> {
    let bands = bands(&series[series.len() - quick_length(series.len())..])?;
    let counts: Vec<f64> = bands.iter().map(|band| band.count).collect();
    let total: f64 = counts.iter().sum();
    let contrast = |hurst| {
        let (mut ratios, mut logarithms) = (0.0, 0.0);
        for band in &bands {
            let expected = spectrum(band.frequency, hurst);
            ratios += band.power / expected;
            logarithms += band.count * expected.ln();
        }
        ratios.ln() + logarithms / total
    };
    let hurst = fit::solve(|hurst| (contrast(hurst + STEP) - contrast(hurst - STEP)) / STEP)?;

    // Fisher's information on H, the level being unknown, is the scatter of ∂ ln f / ∂H.
    let score = |band: &Band| {
        (spectrum(band.frequency, hurst + STEP) / spectrum(band.frequency, hurst)).ln() / STEP
    };
    let scores: Vec<f64> = bands.iter().map(score).collect();
    let mean = dot(&counts, scores.iter().copied()) / total;
    let information = dot(&counts, scores.iter().map(|score| (score - mean).powi(2)));
    let (misfit, octaves) = deviance(&bands, hurst);
    Some(Fit {
        hurst,
        variance: information.recip(),
        misfit,
        octaves,
    })
}

/// The nearest even length at or below `length` with small prime factors alone, which transforms
/// several times faster than a prime and costs at most 3% of the points.
fn quick_length(length: usize) -> usize {
    let is_smooth = |&length: &usize| {
        let mut rest = length;
        for prime in [2, 3, 5, 7] {
            while rest.is_multiple_of(prime) {
                rest /= prime;
            }
        }
        rest == 1 && length.is_multiple_of(2)
    };
    (ALWAYS_QUICK..=length).rfind(is_smooth).unwrap_or(length)
}

/// The periodogram between, and without, the frequencies 0 and π; `None` if there is no power there.
fn bands(series: &[f64]) -> Option<Vec<Band>> {
    let length = series.len() as f64;
    let transform = RealFftPlanner::new().plan_fft_forward(series.len());
    let mut amplitudes = transform.make_output_vec();
    transform
        .process(&mut series.to_vec(), &mut amplitudes)
        .expect("the buffers have the planned lengths");

    let mut bands = Vec::new();
    let (mut first, end) = (1_usize, series.len().div_ceil(2));
    while first < end {
        let octave = first.ilog2();
        let next = end.min(first + (1_usize << octave).div_ceil(BANDS_PER_OCTAVE));
        let squares = amplitudes[first..next].iter().map(|a| a.norm_sqr());
        bands.push(Band {
            octave,
            frequency: PI * (first + next - 1) as f64 / length,
            count: (next - first) as f64,
            power: squares.sum::<f64>() / length,
        });
        first = next;
    }
    let power: f64 = bands.iter().map(|band| band.power).sum();
    (power > NEGLIGIBLE * length).then_some(bands)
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
fn deviance(bands: &[Band], hurst: f64) -> (f64, usize) {
    let count_and_level = |bands: &[Band]| {
        let count: f64 = bands.iter().map(|band| band.count).sum();
        let ratio = |band: &Band| band.power / spectrum(band.frequency, hurst);
        let level = bands.iter().map(ratio).sum::<f64>() / count;
        (count, level.max(NEGLIGIBLE))
    };
    let (_, common) = count_and_level(bands);
    let octaves = || bands.chunk_by(|a, b| a.octave == b.octave);
    let gain = |(count, level): (f64, f64)| 2.0 * count * (common / level).ln();
    let deviance = octaves().map(count_and_level).map(gain).sum();
    (deviance, octaves().count())
}
