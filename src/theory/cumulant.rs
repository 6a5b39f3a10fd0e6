//! The cumulant generating function Λ(θ) = ln E e^{θX} of an amount of work X.
//!
//! Λ is convex with Λ(0) = 0. Independent amounts add their cumulants, which is all that [`IndependentSum`],
//! [`IndependentCopies`] and `Vec` do.

use std::ops::Add;

/// The distribution of one amount of work, given by its cumulant.
pub trait Cumulant {
    /// Λ and its first two derivatives, for θ of either sign.
    fn tilt(&self, theta: f64) -> TiltedMoments;

    /// The most that X can be, if it is bounded.
    fn peak(&self) -> Option<f64>;

    /// Λ(θ); +∞ where the expectation diverges.
    fn value(&self, theta: f64) -> f64 {
        self.tilt(theta).value
    }

    fn mean(&self) -> f64 {
        self.tilt(0.0).mean
    }

    fn variance(&self) -> f64 {
        self.tilt(0.0).variance
    }

    /// Λ(θ)/θ, which rises from the mean at θ = 0 to the peak.
    fn effective_bandwidth(&self, theta: f64) -> f64 {
        if theta == 0.0 {
            self.mean()
        } else {
            self.value(theta) / theta
        }
    }
}

/// A cumulant at one θ. Its derivatives are the moments of the distribution reweighted by e^{θX}.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TiltedMoments {
    /// Λ(θ)
    pub value: f64,
    /// Λ′(θ)
    pub mean: f64,
    /// Λ″(θ)
    pub variance: f64,
}

impl TiltedMoments {
    /// Beyond the θ at which the expectation diverges.
    pub(super) const DIVERGENT: Self = Self {
        value: f64::INFINITY,
        mean: f64::INFINITY,
        variance: f64::INFINITY,
    };

    pub(super) fn gaussian(mean: f64, variance: f64, theta: f64) -> Self {
        Self {
            value: theta * (mean + variance * theta / 2.0),
            mean: mean + variance * theta,
            variance,
        }
    }

    /// From central differences. `work` must implement `value`, `mean` and `variance` itself.
    pub(super) fn by_differences(work: &(impl Cumulant + ?Sized), theta: f64) -> Self {
        // The fourth root of the machine's precision balances rounding against truncation.
        const STEP: f64 = 1e-4;
        let spread = spread(work);
        if spread == 0.0 {
            return Self::gaussian(work.mean(), 0.0, theta);
        }
        let step = STEP * spread.recip().max(theta.abs() / 10.0);
        let [before, value, after] = [theta - step, theta, theta + step].map(|at| work.value(at));
        Self {
            value,
            mean: (after - before) / (2.0 * step),
            variance: ((after - 2.0 * value + before) / (step * step)).max(0.0),
        }
    }

    pub(super) fn times(self, count: f64) -> Self {
        Self {
            value: count * self.value,
            mean: count * self.mean,
            variance: count * self.variance,
        }
    }
}

impl Add for TiltedMoments {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            value: self.value + other.value,
            mean: self.mean + other.mean,
            variance: self.variance + other.variance,
        }
    }
}

/// The size of a typical fluctuation, whose inverse is the θ over which Λ bends: the standard
/// deviation or, for work that comes in rare bursts, the size of a burst.
pub(super) fn spread(work: &(impl Cumulant + ?Sized)) -> f64 {
    let (mean, variance) = (work.mean().abs(), work.variance());
    let burst = if mean > 0.0 { variance / mean } else { 0.0 };
    variance.sqrt().max(burst)
}

/// Two independent amounts of work, or two independent processes, together.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct IndependentSum<A, B>(pub A, pub B);

impl<A: Cumulant, B: Cumulant> Cumulant for IndependentSum<A, B> {
    fn value(&self, theta: f64) -> f64 {
        self.0.value(theta) + self.1.value(theta)
    }

    fn mean(&self) -> f64 {
        self.0.mean() + self.1.mean()
    }

    fn variance(&self) -> f64 {
        self.0.variance() + self.1.variance()
    }

    fn peak(&self) -> Option<f64> {
        Some(self.0.peak()? + self.1.peak()?)
    }

    fn tilt(&self, theta: f64) -> TiltedMoments {
        self.0.tilt(theta) + self.1.tilt(theta)
    }
}

/// A count of independent copies. The count need not be whole: 1/B times the cumulant of a block of
/// B slots is the cumulant per slot.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct IndependentCopies<A>(pub f64, pub A);

impl<A> IndependentCopies<A> {
    /// Zero copies give 0 even where one copy gives ∞.
    fn scale(&self, of_one: impl FnOnce(&A) -> f64) -> f64 {
        if self.0 == 0.0 {
            0.0
        } else {
            self.0 * of_one(&self.1)
        }
    }
}

impl<A: Cumulant> Cumulant for IndependentCopies<A> {
    fn value(&self, theta: f64) -> f64 {
        self.scale(|one| one.value(theta))
    }

    fn mean(&self) -> f64 {
        self.scale(A::mean)
    }

    fn variance(&self) -> f64 {
        self.scale(A::variance)
    }

    fn peak(&self) -> Option<f64> {
        if self.0 == 0.0 {
            Some(0.0)
        } else {
            Some(self.0 * self.1.peak()?)
        }
    }

    fn tilt(&self, theta: f64) -> TiltedMoments {
        if self.0 == 0.0 {
            TiltedMoments::default()
        } else {
            self.1.tilt(theta).times(self.0)
        }
    }
}

/// −X: service as negative work, or a lower tail as an upper one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Negated<A>(pub A);

impl<A: Cumulant> Cumulant for Negated<A> {
    fn value(&self, theta: f64) -> f64 {
        self.0.value(-theta)
    }

    fn mean(&self) -> f64 {
        -self.0.mean()
    }

    fn variance(&self) -> f64 {
        self.0.variance()
    }

    /// Known only for a constant, since the trait has no minimum. Root searches cope without it.
    fn peak(&self) -> Option<f64> {
        (self.variance() == 0.0).then(|| self.mean())
    }

    fn tilt(&self, theta: f64) -> TiltedMoments {
        let tilt = self.0.tilt(-theta);
        TiltedMoments {
            mean: -tilt.mean,
            ..tilt
        }
    }
}

/// The sum of independent parts.
impl<A: Cumulant> Cumulant for Vec<A> {
    fn value(&self, theta: f64) -> f64 {
        self.iter().map(|part| part.value(theta)).sum()
    }

    fn mean(&self) -> f64 {
        self.iter().map(A::mean).sum()
    }

    fn variance(&self) -> f64 {
        self.iter().map(A::variance).sum()
    }

    fn peak(&self) -> Option<f64> {
        self.iter().map(A::peak).sum()
    }

    fn tilt(&self, theta: f64) -> TiltedMoments {
        self.iter()
            .fold(TiltedMoments::default(), |sum, part| sum + part.tilt(theta))
    }
}

impl<A: Cumulant + ?Sized> Cumulant for &A {
    fn value(&self, theta: f64) -> f64 {
        A::value(self, theta)
    }

    fn mean(&self) -> f64 {
        A::mean(self)
    }

    fn variance(&self) -> f64 {
        A::variance(self)
    }

    fn peak(&self) -> Option<f64> {
        A::peak(self)
    }

    fn tilt(&self, theta: f64) -> TiltedMoments {
        A::tilt(self, theta)
    }
}
