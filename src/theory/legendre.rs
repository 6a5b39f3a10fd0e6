//! The Legendre transform Λ*(x) = sup_θ [θx − Λ(θ)], and the Chernoff bound P(X > x) ≤ e^{−Λ*(x)}.

use super::{Cumulant, Negated, TiltedMoments, cumulant::spread, solve};

/// A θ this many times the inverse of an amount stands for θ = ∞: it resolves the amount to about
/// a millionth, while their product still has nine good digits after the point.
const INFINITE_THETA: f64 = 1e7;

/// The Chernoff bound on passing a level.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ChernoffBound {
    /// The level is not above the mean, so the bound is 1.
    Typical,
    /// The bound is e^{−exponent}, reached at `theta`, where Λ″ is `variance`.
    Rare {
        exponent: f64,
        theta: f64,
        variance: f64,
    },
    /// The level is at or above the peak.
    Impossible,
}

impl ChernoffBound {
    pub fn probability(self) -> f64 {
        match self {
            Self::Typical => 1.0,
            Self::Rare { exponent, .. } => (-exponent).exp(),
            Self::Impossible => 0.0,
        }
    }

    /// Minus the logarithm of the bound, for comparing; +∞ for the impossible.
    pub(super) fn exponent(self) -> f64 {
        match self {
            Self::Typical => 0.0,
            Self::Rare { exponent, .. } => exponent,
            Self::Impossible => f64::INFINITY,
        }
    }
}

/// The bound on P(X > level): the supremum is at the θ whose tilted mean is the level.
pub fn chernoff(work: &impl Cumulant, level: f64) -> ChernoffBound {
    if work.peak().is_some_and(|peak| level >= peak) {
        return ChernoffBound::Impossible;
    }
    if level <= work.mean() {
        return ChernoffBound::Typical;
    }
    let shortfall = |theta| {
        let tilt = work.tilt(theta);
        (tilt.mean - level, tilt.variance)
    };
    let Some(theta) = solve::newton(shortfall, (level - work.mean()) / work.variance()) else {
        return ChernoffBound::Impossible;
    };
    let (theta, tilt) = before_pole(work, theta);
    ChernoffBound::Rare {
        exponent: (theta * level - tilt.value).max(0.0),
        theta,
        variance: tilt.variance,
    }
}

/// The entropy, or rate function, Λ*(x) on either side of the mean; `None` for an x that cannot occur.
pub fn entropy(work: &impl Cumulant, x: f64) -> Option<f64> {
    if x < work.mean() {
        upper_entropy(&Negated(work), -x)
    } else {
        upper_entropy(work, x)
    }
}

fn upper_entropy(work: &impl Cumulant, x: f64) -> Option<f64> {
    if work.variance() == 0.0 {
        return (x == work.mean()).then_some(0.0);
    }
    // At the very edge of the range θx − Λ(θ) levels off, at −ln P(X = x); past it, it keeps rising.
    let steep = INFINITE_THETA / spread(work).max(x.abs());
    let [near, far] = [steep, 2.0 * steep].map(|theta| theta * x - work.value(theta));
    if far.is_finite() && (far - near).abs() <= 1e-6 * near.abs() {
        return Some(far);
    }
    if far > near {
        return None;
    }
    Some(chernoff(work, x).exponent()).filter(|exponent| exponent.is_finite())
}

/// The least level whose Chernoff bound is e^{−γ}, inf_θ (Λ(θ) + γ)/θ, and the θ that gives it.
/// Where the peak itself is likelier than e^{−γ}, the level is the peak and there is no such θ.
pub(super) fn level_for(work: &impl Cumulant, gamma: f64) -> (f64, Option<f64>) {
    if let Some(peak) = work.peak() {
        let steep = INFINITE_THETA / peak.abs();
        if work.variance() == 0.0 || work.value(steep) + gamma >= steep * peak {
            return (peak, None);
        }
    }
    let shortfall = |theta| {
        let tilt = work.tilt(theta);
        (
            theta * tilt.mean - tilt.value - gamma,
            theta * tilt.variance,
        )
    };
    match solve::newton(shortfall, (2.0 * gamma / work.variance()).sqrt()) {
        Some(theta) => {
            let (theta, tilt) = before_pole(work, theta);
            ((tilt.value + gamma) / theta, Some(theta))
        }
        None => (work.peak().unwrap_or(work.mean()), None),
    }
}

/// The tilt at an optimal θ, moved back if the search ended just past the point where Λ diverges.
fn before_pole(work: &impl Cumulant, theta: f64) -> (f64, TiltedMoments) {
    let tilt = work.tilt(theta);
    if tilt.value.is_finite() {
        return (theta, tilt);
    }
    let theta = theta * (1.0 - 1e-8);
    (theta, work.tilt(theta))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::theory::{
        DiscreteDistribution, SourceModel,
        testing::{assert_close, poisson},
    };

    #[test]
    fn poisson_entropy_has_its_closed_form_on_both_sides() {
        for x in [0.01_f64, 3.0, 8.5, 1e4] {
            assert_close(
                entropy(&poisson(8.0), x).unwrap(),
                x * (x / 8.0).ln() - x + 8.0,
                1e-9,
            );
        }
        assert_eq!(entropy(&poisson(8.0), 8.0), Some(0.0));
        assert_close(entropy(&poisson(8.0), 0.0).unwrap(), 8.0, 1e-9);
    }

    #[test]
    fn entropy_is_finite_up_to_the_edges_and_no_further() {
        let coin = DiscreteDistribution::new([(1.0, 0.75), (3.0, 0.25)]);
        assert_close(entropy(&coin, 3.0).unwrap(), 4f64.ln(), 1e-6);
        assert_close(entropy(&coin, 1.0).unwrap(), -(0.75f64.ln()), 1e-6);
        assert_eq!((entropy(&coin, 3.01), entropy(&coin, 0.99)), (None, None));
    }

    #[test]
    fn a_level_far_out_does_not_fall_past_the_pole() {
        for level in (8..16).map(|power| 3.0 * 10_f64.powi(power)) {
            assert_close(
                chernoff(&SourceModel::Exponential { mean: 1.0 }, level).exponent(),
                level,
                1e-6,
            );
        }
    }

    #[test]
    fn level_for_inverts_the_bound_until_the_peak() {
        let coin = DiscreteDistribution::new([(0.0, 0.999), (1e9, 0.001)]);
        assert_close(
            chernoff(&coin, level_for(&coin, 5.0).0).exponent(),
            5.0,
            1e-8,
        );
        assert_eq!(level_for(&coin, 7.0), (1e9, None));
    }
}
