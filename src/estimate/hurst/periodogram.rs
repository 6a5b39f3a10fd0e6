//! The periodogram of a series, pooled in bands across which a power law barely changes.

use std::f64::consts::PI;

use realfft::RealFftPlanner;

use super::fit::{NEGLIGIBLE, SIGNIFICANCE};

/// Across an eighth of an octave, fGn's spectrum at the centre is within 0.2% of its mean.
const BANDS_PER_OCTAVE: usize = 8;

/// Up to this length any transform is quick, and every point counts.
const ALWAYS_QUICK: usize = 2048;

/// Nearly all traffic has some timer in it. Lines count once they hold this share of the variance.
const PERIODIC_SHARE: f64 = 0.1;

/// Neighbouring ordinates of the periodogram.
pub struct FrequencyBand {
    pub octave: u32,
    /// At the centre, in radians per bin.
    pub frequency: f64,
    pub count: f64,
    /// The sum of the ordinates.
    pub power: f64,
    /// The part of `power` in ordinates too far above the band's mean for chance.
    lines: f64,
}

/// The bands between, and without, the frequencies 0 and π; `None` if there is no power there.
pub fn bands(series: &[f64]) -> Option<Vec<FrequencyBand>> {
    let series = &series[series.len() - quick_length(series.len())..];
    let length = series.len() as f64;
    let transform = RealFftPlanner::new().plan_fft_forward(series.len());
    let mut amplitudes = transform.make_output_vec();
    transform
        .process(&mut series.to_vec(), &mut amplitudes)
        .expect("the buffers have the planned lengths");

    let mut bands = Vec::new();
    let (mut first, end) = (1_usize, series.len().div_ceil(2));
    // Fisher's test: ordinates are exponential, so the largest of n passes x means with chance ne^{−x}.
    let line = (end as f64 / SIGNIFICANCE).ln();
    while first < end {
        let octave = first.ilog2();
        let next = end.min(first + (1_usize << octave).div_ceil(BANDS_PER_OCTAVE));
        let ordinates = amplitudes[first..next]
            .iter()
            .map(|a| a.norm_sqr() / length);
        let (count, power) = ((next - first) as f64, ordinates.clone().sum::<f64>());
        bands.push(FrequencyBand {
            octave,
            frequency: PI * (first + next - 1) as f64 / length,
            count,
            power,
            lines: ordinates.filter(|x| x * count > line * power).sum(),
        });
        first = next;
    }
    (power(&bands) > NEGLIGIBLE * length).then_some(bands)
}

pub fn is_periodic(bands: &[FrequencyBand]) -> bool {
    bands.iter().map(|band| band.lines).sum::<f64>() > PERIODIC_SHARE * power(bands)
}

fn power(bands: &[FrequencyBand]) -> f64 {
    bands.iter().map(|band| band.power).sum()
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
