//! A server with two speeds, c₀ below the mean and c₁ above it, that runs fast while its buffer
//! holds more than the share a of b. It can fail both ways: by overflowing, and by running dry.

use super::{Cumulant, Decay, Negated, large_buffer::decay_rate};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TwoSpeedTails {
    /// δ₁ = sup{θ : λ(θ) ≤ c₁θ}
    pub overflow: Decay,
    /// δ₀ = sup{θ : λ(−θ) ≤ −c₀θ}
    pub underflow: Decay,
}

impl TwoSpeedTails {
    pub fn new(arrivals: &impl Cumulant, slow: f64, fast: f64) -> Self {
        Self {
            overflow: decay_rate(arrivals, fast),
            underflow: decay_rate(&Negated(arrivals), -slow),
        }
    }

    /// The likelier failure dominates, so the best a makes the two equal: δ₁/(δ₀ + δ₁). `None` where
    /// the speeds do not lie either side of the mean.
    pub fn best_threshold(self) -> Option<f64> {
        match (self.underflow, self.overflow) {
            (Decay::Unstable, _) | (_, Decay::Unstable) => None,
            (Decay::Rate(under), Decay::Rate(over)) => Some(over / (under + over)),
            (Decay::Rate(_), Decay::NeverQueues) => Some(1.0),
            (Decay::NeverQueues, Decay::Rate(_)) => Some(0.0),
            (Decay::NeverQueues, Decay::NeverQueues) => Some(0.5),
        }
    }

    /// e^{−δ₁(1−a)b}
    pub fn overflow_probability(self, threshold: f64, buffer: f64) -> f64 {
        self.overflow.probability_above((1.0 - threshold) * buffer)
    }

    /// e^{−δ₀ab}
    pub fn underflow_probability(self, threshold: f64, buffer: f64) -> f64 {
        self.underflow.probability_above(threshold * buffer)
    }
}
