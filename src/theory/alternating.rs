//! An on/off source whose periods R (on) and T (off) are independent and have any distribution.
//!
//! Its entropy is inf_u u[Λ_R*(x/u) + Λ_T*((1−x)/u)] at the share x of its peak. That is the Legendre
//! transform of the λ(θ) which solves Λ_R(θ·peak − λ) + Λ_T(−λ) = 0, the form used here because it
//! adds with other sources. Only the long run is known, so this is no [`super::TrafficProcess`].

use super::{Cumulant, TiltedMoments, solve};

#[derive(Clone, Debug, PartialEq)]
pub struct AlternatingSource<P> {
    /// Work per slot while on.
    pub peak: f64,
    /// The length of a period on, in slots.
    pub on: P,
    pub off: P,
}

impl<P: Cumulant> Cumulant for AlternatingSource<P> {
    fn peak(&self) -> Option<f64> {
        Some(if self.variance() == 0.0 {
            self.mean()
        } else {
            self.peak
        })
    }

    fn tilt(&self, theta: f64) -> TiltedMoments {
        let periods = |lambda: f64| {
            (
                self.on.tilt(theta * self.peak - lambda),
                self.off.tilt(-lambda),
            )
        };
        // λ has the sign of θ, and the search is over its size.
        let sign = theta.signum();
        let excess = |size: f64| {
            let (on, off) = periods(sign * size);
            (-sign * (on.value + off.value), on.mean + off.mean)
        };
        let max = theta.abs() * self.peak;
        let value = if max == 0.0 {
            0.0
        } else {
            sign * solve::newton(excess, max).unwrap_or(max)
        };
        let (on, off) = periods(value);
        let cycle = on.mean + off.mean;
        if cycle.is_infinite() {
            // The tilt makes the on or the off period infinitely long.
            return TiltedMoments {
                value,
                mean: if theta > 0.0 { self.peak } else { 0.0 },
                variance: 0.0,
            };
        }
        let mean = self.peak * on.mean / cycle;
        TiltedMoments {
            value,
            mean,
            variance: (on.variance * (self.peak - mean).powi(2) + off.variance * mean * mean)
                / cycle,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::theory::{IndependentCopies, SourceModel, entropy, testing::assert_close};

    #[test]
    fn its_entropy_is_the_cheapest_mix_of_periods() {
        let erlang = |stages: f64, mean: f64| {
            IndependentCopies(
                stages,
                SourceModel::Exponential {
                    mean: mean / stages,
                },
            )
        };
        let source = AlternatingSource {
            peak: 1.0,
            on: erlang(3.0, 5.0),
            off: erlang(1.0, 20.0),
        };
        for x in [0.05, 0.5, 0.9] {
            let cost = |u: f64| {
                u * (entropy(&source.on, x / u).unwrap()
                    + entropy(&source.off, (1.0 - x) / u).unwrap())
            };
            let minimise = (1..3000)
                .map(|step| cost(f64::from(step) * 1e-4))
                .fold(f64::MAX, f64::min);
            assert_close(entropy(&source, x).unwrap(), minimise, 1e-4);
        }
    }
}
