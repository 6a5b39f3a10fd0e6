//! A discrete distribution: the empirical distribution of measured work, or any short list of outcomes.
//!
//! The largest atom dominates the cumulant at large θ, so it never predicts more than that
//! atom. [`DiscreteDistribution::effective_samples`] tells how much of the data still counts at a given θ.

use super::{Cumulant, TiltedMoments};

/// Amounts of work with weights. With no atoms the amount is always 0.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DiscreteDistribution {
    /// Amount and probability.
    atoms: Vec<(f64, f64)>,
    total_weight: f64,
    mean: f64,
    variance: f64,
    min: f64,
    peak: f64,
}

impl DiscreteDistribution {
    /// From pairs of amount and weight, in any order. Measured weights are counts of samples.
    pub fn new(weighted: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let mut atoms: Vec<_> = weighted
            .into_iter()
            .filter(|&(_, weight)| weight > 0.0)
            .collect();
        let amounts = || atoms.iter().map(|&(amount, _)| amount);
        let (Some(min), Some(peak)) = (amounts().reduce(f64::min), amounts().reduce(f64::max))
        else {
            return Self::default();
        };
        let total_weight: f64 = atoms.iter().map(|(_, weight)| weight).sum();
        for (_, weight) in &mut atoms {
            *weight /= total_weight;
        }
        let mean = min + atoms.iter().map(|(x, p)| p * (x - min)).sum::<f64>();
        let variance = atoms.iter().map(|(x, p)| p * (x - mean).powi(2)).sum();
        Self {
            atoms,
            total_weight,
            mean,
            variance,
            min,
            peak,
        }
    }

    /// (Σw)²/Σw² over the samples, with w = e^{θX}: all of them at θ = 0, and only the largest as
    /// θ grows. A figure that rests on a handful is an extrapolation.
    pub fn effective_samples(&self, theta: f64) -> f64 {
        self.total_weight * (2.0 * self.value(theta) - self.value(2.0 * theta)).exp()
    }
}

impl Cumulant for DiscreteDistribution {
    fn mean(&self) -> f64 {
        self.mean
    }

    fn variance(&self) -> f64 {
        self.variance
    }

    fn peak(&self) -> Option<f64> {
        Some(self.peak)
    }

    fn tilt(&self, theta: f64) -> TiltedMoments {
        // Below this θ·range, the second-order series is more accurate than the sum of exponentials.
        const MIN_TILT: f64 = 1e-5;
        if theta.abs() * (self.peak - self.min) < MIN_TILT {
            return TiltedMoments::gaussian(self.mean, self.variance, theta);
        }
        let dominant = if theta > 0.0 { self.peak } else { self.min };
        let (mut mass, mut first, mut second) = (0.0, 0.0, 0.0);
        for &(amount, probability) in &self.atoms {
            let offset = amount - dominant;
            let weight = probability * (theta * offset).exp();
            mass += weight;
            first += weight * offset;
            second += weight * offset * offset;
        }
        let shift = first / mass;
        TiltedMoments {
            value: theta * dominant + mass.ln(),
            mean: dominant + shift,
            variance: (second / mass - shift * shift).max(0.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::theory::testing::assert_close;

    #[test]
    fn a_coin_has_its_closed_form_and_derivatives() {
        let coin = DiscreteDistribution::new([(0.0, 70.0), (2.0, 30.0), (9.0, 0.0)]);
        assert_eq!(coin.peak(), Some(2.0));
        for theta in [-3.0_f64, 1e-9, 0.1, 2.0] {
            let (exact, numeric) = (
                coin.tilt(theta),
                TiltedMoments::by_differences(&coin, theta),
            );
            assert_close(exact.value, (0.3 * (2.0 * theta).exp_m1()).ln_1p(), 1e-10);
            assert_close(exact.mean, numeric.mean, 1e-6);
            assert_close(exact.variance, numeric.variance, 1e-4);
        }
        assert_close(coin.effective_bandwidth(1e12), 2.0, 1e-9);
    }

    #[test]
    fn effective_samples_fall_from_all_to_the_largest() {
        let atoms = DiscreteDistribution::new([(1.0, 997.0), (5.0, 3.0)]);
        assert_close(atoms.effective_samples(0.0), 1000.0, 1e-12);
        assert_close(atoms.effective_samples(1e3), 3.0, 1e-9);
    }
}
