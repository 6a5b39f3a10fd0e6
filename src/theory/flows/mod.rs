//! The number of flows open at once: an infinite-server queue.
//!
//! Flows arrive with the counting cumulant ψ per unit of time, and stay for independent durations
//! with survival function F̄. One that arrived x ago is still open with chance F̄(x), which has the
//! cumulant h(x) = ln(e^θ F̄(x) + F(x)), so the number open has ψ_Q(θ) = ∫ ψ(h(x)) dx. That is exact
//! for Poisson arrivals, and otherwise holds when their correlation time is far below a flow's duration.

mod arrivals;
mod durations;
mod exact;
mod sampler;
#[cfg(test)]
mod tests;

pub use arrivals::{ArrivalPhase, ArrivalProcess};
pub use durations::DurationDistribution;
pub use exact::exact_above;
pub use sampler::sampled_above;

use statrs::distribution::{ContinuousCDF, Normal};

use super::{
    ChernoffBound, Cumulant, Negated, TiltedMoments, chernoff, fbm::normal_tail,
    legendre::level_for, solve,
};

/// The distribution of the number of flows open, under arrivals with the cumulant `A`.
#[derive(Clone, Debug)]
pub struct OpenFlowDistribution<A> {
    arrivals: A,
    /// The intervals of time in which flows arrive.
    intervals: Vec<SurvivingFlows>,
    /// The flows open at the start.
    open: Vec<SurvivingFlows>,
}

/// A length of time or a number of flows, and the chance that each of its flows is open at the end.
#[derive(Clone, Copy, Debug)]
struct SurvivingFlows {
    size: f64,
    survival: f64,
}

impl<A: Cumulant> OpenFlowDistribution<A> {
    pub fn steady(arrivals: A, durations: &DurationDistribution) -> Self {
        Self::at(arrivals, durations, None)
    }

    /// At `time` from now, given the flows now `open` as pairs of age and count; with none, from
    /// empty. The cost of every figure grows with the pairs, so group the flows by age.
    pub fn ahead(
        arrivals: A,
        durations: &DurationDistribution,
        time: f64,
        open: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        let open = open
            .into_iter()
            .map(|(age, size)| SurvivingFlows {
                size,
                survival: durations.survival_from(age, time),
            })
            .filter(|group| group.size > 0.0 && group.survival > 0.0)
            .collect();
        Self {
            open,
            ..Self::at(arrivals, durations, Some(time))
        }
    }

    /// At `time` from empty or, with none, in the steady state.
    fn at(arrivals: A, durations: &DurationDistribution, time: Option<f64>) -> Self {
        Self {
            arrivals,
            intervals: durations.intervals(time),
            open: Vec::new(),
        }
    }

    /// P(Q > level) by the saddlepoint approximation for whole numbers, Φ̄(w + ln(u/w)/w), with
    /// w = ±√(2ψ_Q*) and u = 2 sinh(θ/2)√ψ_Q″ at level + ½. The Chernoff bound is typically ten to
    /// thirty times too large; this is within a few percent.
    pub fn probability_above(&self, level: u64) -> f64 {
        // Nearer the mean than this many standard deviations, ln(u/w)/w is lost to rounding.
        const CENTRAL: f64 = 0.01;
        let x = level as f64 + 0.5;
        let (sign, bound) = if x >= self.mean() {
            (1.0, chernoff(self, x))
        } else {
            (-1.0, chernoff(&Negated(self), -x))
        };
        match bound {
            ChernoffBound::Impossible => f64::from(sign < 0.0),
            ChernoffBound::Rare {
                exponent,
                theta,
                variance,
            } if exponent > CENTRAL * CENTRAL / 2.0 => {
                let (w, u) = (
                    (2.0 * exponent).sqrt(),
                    2.0 * (theta / 2.0).sinh() * variance.sqrt(),
                );
                // The formula fails as the variance vanishes; the bound always holds.
                let beyond = normal_tail(w + (u / w).ln() / w).min(bound.probability());
                if sign > 0.0 { beyond } else { 1.0 - beyond }
            }
            _ => self.gaussian_above(level),
        }
    }

    /// exp(−sup_θ [θ·level − ψ_Q(θ)])
    pub fn chernoff_above(&self, level: u64) -> f64 {
        chernoff(self, level as f64).probability()
    }

    /// P(Q > level) for a normal distribution with the same mean and variance.
    pub fn gaussian_above(&self, level: u64) -> f64 {
        let excess = level as f64 + 0.5 - self.mean();
        if self.variance() == 0.0 {
            f64::from(excess < 0.0)
        } else {
            normal_tail(excess / self.variance().sqrt())
        }
    }

    /// The least level at which [`Self::probability_above`] is at most e^{−γ}.
    pub fn level_for(&self, gamma: f64) -> u64 {
        let target = (-gamma).exp();
        // Leaving out ln(u/w)/w gives a level within a flow or two, so that few tails are needed.
        let w = -Normal::standard().inverse_cdf(target.min(0.4));
        let guess = level_for(self, (w * w / 2.0).min(gamma)).0.round() as u64;
        solve::least_whole_near(guess, |level| self.probability_above(level) <= target)
    }
}

impl<A: Cumulant> Cumulant for OpenFlowDistribution<A> {
    fn mean(&self) -> f64 {
        total(&self.intervals, |p| p) * self.arrivals.mean() + total(&self.open, |p| p)
    }

    fn variance(&self) -> f64 {
        total(&self.intervals, |p| p * p) * self.arrivals.variance()
            + total(&self.intervals, |p| p * (1.0 - p)) * self.arrivals.mean()
            + total(&self.open, |p| p * (1.0 - p))
    }

    fn peak(&self) -> Option<f64> {
        let time = total(&self.intervals, |_| 1.0);
        let arrived = if time == 0.0 {
            0.0
        } else {
            time * self.arrivals.peak()?
        };
        Some(arrived + total(&self.open, |_| 1.0))
    }

    fn tilt(&self, theta: f64) -> TiltedMoments {
        let arrived = self.intervals.iter().map(|interval| {
            let h = presence(interval.survival, theta);
            let psi = self.arrivals.tilt(h.value);
            let variance = psi.variance * h.mean * h.mean + psi.mean * h.variance;
            TiltedMoments {
                value: psi.value,
                mean: psi.mean * h.mean,
                variance,
            }
            .times(interval.size)
        });
        let stayed = self
            .open
            .iter()
            .map(|flows| presence(flows.survival, theta).times(flows.size));
        arrived
            .chain(stayed)
            .fold(TiltedMoments::default(), |sum, part| sum + part)
    }
}

fn total(groups: &[SurvivingFlows], of_survival: impl Fn(f64) -> f64) -> f64 {
    groups.iter().fold(0.0, |sum, group| {
        sum + group.size * of_survival(group.survival)
    })
}

/// h = ln(pe^θ + 1 − p), the cumulant of one flow that is open with chance p.
fn presence(p: f64, theta: f64) -> TiltedMoments {
    const EXP_OVERFLOWS: f64 = 700.0;
    if p >= 1.0 {
        return TiltedMoments::gaussian(1.0, 0.0, theta);
    }
    if p <= 0.0 {
        return TiltedMoments::default();
    }
    let (value, mean) = if theta > EXP_OVERFLOWS {
        (theta + p.ln(), 1.0)
    } else {
        let open = p * theta.exp();
        ((p * theta.exp_m1()).ln_1p(), open / (open + (1.0 - p)))
    };
    TiltedMoments {
        value,
        mean,
        variance: mean * (1.0 - mean),
    }
}
