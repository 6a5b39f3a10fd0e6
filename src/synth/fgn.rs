//! Exact fractional Gaussian noise, by Davies and Harte's circulant embedding.

use realfft::{RealFftPlanner, num_complex::Complex};

use super::SeededRandom;

/// `points` values of mean 0 and variance 1, for `hurst` strictly between 0 and 1.
///
/// The autocovariance, mirrored, is the first row of a circulant matrix. Its eigenvalues are its
/// Fourier transform and, for fGn, never negative; noise shaped by their roots has that covariance.
pub fn fgn(hurst: f64, points: usize, random: &mut SeededRandom) -> Vec<f64> {
    const PLANNED: &str = "the buffers have the planned lengths, and real ends";
    let half = points.next_power_of_two();
    let size = 2 * half;
    let mut row: Vec<f64> = (0..=half).map(|lag| covariance(hurst, lag)).collect();
    row.extend_from_within(1..half);
    row[half + 1..].reverse();

    let mut spectrum = vec![Complex::ZERO; half + 1];
    let forward = RealFftPlanner::new().plan_fft_forward(size);
    forward.process(&mut row, &mut spectrum).expect(PLANNED);
    drop(forward);
    for (index, value) in spectrum.iter_mut().enumerate() {
        let variance = value.re.max(0.0) / size as f64;
        *value = if index == 0 || index == half {
            Complex::from(random.normal() * variance.sqrt())
        } else {
            Complex::new(random.normal(), random.normal()) * (variance / 2.0).sqrt()
        };
    }
    let inverse = RealFftPlanner::new().plan_fft_inverse(size);
    inverse.process(&mut spectrum, &mut row).expect(PLANNED);
    row.truncate(points);
    row
}

/// ((k+1)^{2H} − 2k^{2H} + (k−1)^{2H}) / 2, in a form that keeps its digits at long lags.
fn covariance(hurst: f64, lag: usize) -> f64 {
    if lag == 0 {
        return 1.0;
    }
    let lag = lag as f64;
    let growth = |step: f64| libm::expm1(2.0 * hurst * libm::log1p(step / lag));
    libm::pow(lag, 2.0 * hurst) * (growth(1.0) + growth(-1.0)) / 2.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_have_the_variance_of_fractional_brownian_motion() {
        let mut random = SeededRandom::new(1);
        for hurst in [0.2, 0.5, 0.9] {
            let paths: Vec<_> = (0..2000).map(|_| fgn(hurst, 50, &mut random)).collect();
            for length in [1, 7, 50] {
                let square = |path: &Vec<f64>| path[..length].iter().sum::<f64>().powi(2);
                let variance = paths.iter().map(square).sum::<f64>() / 2000.0;
                let ratio = variance / (length as f64).powf(2.0 * hurst);
                assert!((ratio - 1.0).abs() < 0.1, "H {hurst}, {length}: {ratio}");
            }
        }
    }
}
