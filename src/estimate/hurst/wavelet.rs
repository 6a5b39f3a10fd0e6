//! H by Abry and Veitch's method: the variance of wavelet coefficients grows by 2^{2H−1} an octave.
//!
//! The coefficients are nearly independent, so each octave's mean square is χ², with a logarithm of
//! known bias and variance. The regression starts at the octave from which on the power law
//! holds: packet spacing, round trips and video frames shape the octaves below.

use std::{f64::consts::LN_2, sync::LazyLock};

use statrs::function::gamma::digamma;

use super::fit::{self, HurstFit, MAX_HURST, MIN_HURST, NEGLIGIBLE, STEP, dot};

const TAPS: usize = 6;

/// Daubechies' filters with three vanishing moments: trends up to a parabola leave no trace.
const SMOOTH: [f64; TAPS] = [
    0.332_670_552_950_082_63,
    0.806_891_509_311_092_5,
    0.459_877_502_118_491_54,
    -0.135_011_020_010_254_58,
    -0.085_441_273_882_026_66,
    0.035_226_291_885_709_53,
];
const DETAIL: [f64; TAPS] = [
    SMOOTH[5], -SMOOTH[4], SMOOTH[3], -SMOOTH[2], SMOOTH[1], -SMOOTH[0],
];

/// With fewer, the logarithm of their mean square is far from normal.
const MIN_COEFFICIENTS: usize = 4;

/// Two for the line, and two to test it by.
const MIN_OCTAVES: usize = 4;

/// Binning bends the finest octaves of fGn off the line, by less than 0.1% after this many.
const BENT_OCTAVES: usize = 5;

/// The power law that holds at the coarse scales.
#[derive(Clone, Copy, Debug)]
pub struct WaveletScaling {
    /// The octaves left out; the law holds from about 2 to this power bins.
    pub finest_octave: usize,
    pub fit: HurstFit,
}

/// The onset is chosen by the Bayesian information criterion: an octave left out is in effect
/// given a parameter of its own, which must gain ln n in χ².
pub fn scaling(series: &[f64]) -> Option<WaveletScaling> {
    let octaves = octaves(series)?;
    let last = octaves.len().checked_sub(MIN_OCTAVES)?;
    let from = |finest_octave| {
        let fit = regression(&octaves, finest_octave)?;
        Some(WaveletScaling { finest_octave, fit })
    };
    let penalty = (series.len() as f64).ln();
    let criterion = |s: &WaveletScaling| s.fit.misfit + penalty * s.finest_octave as f64;
    let onset = (0..=last)
        .filter_map(from)
        .min_by(|a, b| criterion(a).total_cmp(&criterion(b)))?;
    match onset.finest_octave {
        0 => Some(onset),
        // The first octave past a bend still carries as much of it as the criterion can miss.
        octave => from(last.min(octave + 1)),
    }
}

struct WaveletOctave {
    /// The logarithm of the coefficients' variance, without bias.
    level: f64,
    /// One over the variance of `level`.
    weight: f64,
}

/// Finest first, from the coefficients that do not touch either end of the series. `None` if an
/// octave is empty, as with an exact ramp or alternation.
fn octaves(series: &[f64]) -> Option<Vec<WaveletOctave>> {
    let mut octaves = Vec::new();
    let mut smooth = series.to_vec();
    while smooth.len() >= TAPS + 2 * (MIN_COEFFICIENTS - 1) {
        let mut energy = 0.0;
        let split = |at: usize| {
            let window = &smooth[2 * at..2 * at + TAPS];
            let detail = apply(&DETAIL, window);
            energy += detail * detail;
            apply(&SMOOTH, window)
        };
        smooth = (0..=(smooth.len() - TAPS) / 2).map(split).collect();
        let variance = energy / smooth.len() as f64;
        if variance < NEGLIGIBLE {
            return None;
        }
        let half = smooth.len() as f64 / 2.0;
        let trigamma = 1.0 / half + 0.5 / half.powi(2) + 1.0 / (6.0 * half.powi(3));
        octaves.push(WaveletOctave {
            level: variance.ln() - (digamma(half) - half.ln()),
            weight: trigamma.recip(),
        });
    }
    Some(octaves)
}

fn apply(filter: &[f64; TAPS], window: &[f64]) -> f64 {
    dot(filter, window.iter().copied())
}

fn regression(octaves: &[WaveletOctave], finest: usize) -> Option<HurstFit> {
    let used = &octaves[finest..];
    let weights: Vec<f64> = used.iter().map(|octave| octave.weight).collect();
    let factors = fit::slope_factors(&weights);
    let residuals = |hurst| {
        let expected = fgn_levels(hurst).skip(finest);
        expected.zip(used).map(|(level, seen)| level - seen.level)
    };
    let tilt = |hurst| dot(&factors, residuals(hurst));
    let hurst = fit::solve(tilt)?;
    let gain = (tilt(hurst + STEP) - tilt(hurst)) / STEP;
    let offset = dot(&weights, residuals(hurst)) / weights.iter().sum::<f64>();
    let slope_variance: f64 = factors.iter().zip(&weights).map(|(f, w)| f * f / w).sum();
    Some(HurstFit {
        hurst,
        variance: slope_variance / (gain * gain),
        misfit: dot(&weights, residuals(hurst).map(|r| (r - offset).powi(2))),
        octaves: used.len(),
    })
}

/// The logarithm of the coefficients' variance for fGn, octave after octave, less that of the first.
fn fgn_levels(hurst: f64) -> impl Iterator<Item = f64> {
    /// A fit asks for about a hundred H, so the range is cut into pieces and interpolated in each.
    const PIECES: usize = 24;
    const WIDTH: f64 = (MAX_HURST - MIN_HURST) / PIECES as f64;
    static BENT: LazyLock<[[f64; BENT_OCTAVES]; PIECES + 1]> =
        LazyLock::new(|| std::array::from_fn(|at| bent_levels(MIN_HURST + WIDTH * at as f64)));
    let at = (hurst - MIN_HURST) / WIDTH;
    let piece = (at as usize).min(PIECES - 1);
    let (low, high) = (BENT[piece], BENT[piece + 1]);
    (0..).map(move |octave: usize| {
        let bent = octave.min(BENT_OCTAVES - 1);
        let straight = (octave - bent) as f64 * (2.0 * hurst - 1.0) * LN_2;
        low[bent] + (high[bent] - low[bent]) * (at - piece as f64) + straight
    })
}

/// The levels that binning bends, exactly: the autocovariance passes through the same filters.
fn bent_levels(hurst: f64) -> [f64; BENT_OCTAVES] {
    let lags = (TAPS - 1) << BENT_OCTAVES;
    let powers: Vec<f64> = (-1..=lags as i32)
        .map(|lag| f64::from(lag.abs()).powf(2.0 * hurst))
        .collect();
    let mut covariance: Vec<f64> = powers
        .windows(3)
        .map(|p| p[0] - 2.0 * p[1] + p[2])
        .collect();
    let (smooth, detail) = (autocorrelation(&SMOOTH), autocorrelation(&DETAIL));
    let first = filtered(&covariance, &detail, 0);
    std::array::from_fn(|_| {
        let level = (filtered(&covariance, &detail, 0) / first).ln();
        covariance = (0..=(covariance.len() - TAPS) / 2)
            .map(|lag| filtered(&covariance, &smooth, 2 * lag))
            .collect();
        level
    })
}

fn autocorrelation(filter: &[f64; TAPS]) -> [f64; TAPS] {
    std::array::from_fn(|shift| apply(filter, &filter[shift..]))
}

/// The covariance at `lag` after a filter with this autocorrelation.
fn filtered(covariance: &[f64], autocorrelation: &[f64; TAPS], lag: usize) -> f64 {
    let both_sides = |shift| covariance[lag + shift] + covariance[lag.abs_diff(shift)];
    autocorrelation[0] * covariance[lag] + dot(&autocorrelation[1..], (1..).map(both_sides))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_interpolated_levels_are_near_the_exact_ones() {
        for hurst in (1..=99).map(|percent| f64::from(percent) / 100.0) {
            // The levels curve most near 0, where no traffic is.
            let tolerance = if hurst < 0.4 { 5e-2 } else { 1e-3 };
            for (quick, exact) in fgn_levels(hurst).zip(bent_levels(hurst)) {
                assert!(
                    (quick - exact).abs() < tolerance,
                    "{hurst}: {quick} {exact}"
                );
            }
        }
    }
}
