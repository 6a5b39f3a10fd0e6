//! A Markov-modulated source: a chain, in equilibrium, that sends a fixed amount per slot in each state.
//!
//! With P the transition matrix and D = diag e^{θ·rate}, E e^{θA(t)} = π(DP)^t 1, and the scaled
//! cumulant is the logarithm of the Perron root of DP.

use super::matrix::{Matrix, bits};

#[derive(Clone, Debug, PartialEq)]
pub struct MarkovSource {
    rates: Vec<f64>,
    transitions: Vec<Vec<f64>>,
    equilibrium: Vec<f64>,
}

impl MarkovSource {
    /// From each state's work per slot and its row of transition probabilities. The chain must be
    /// irreducible, and every state must have a transition to itself.
    pub fn new(rates: Vec<f64>, transitions: Vec<Vec<f64>>) -> Self {
        let equilibrium = Matrix::new(rates.len(), |i, j| transitions[i][j]).equilibrium();
        Self {
            rates,
            transitions,
            equilibrium,
        }
    }

    pub(super) fn mean(&self) -> f64 {
        self.rates
            .iter()
            .zip(&self.equilibrium)
            .map(|(rate, p)| rate * p)
            .sum()
    }

    pub(super) fn peak(&self) -> f64 {
        self.rates.iter().copied().fold(0.0, f64::max)
    }

    /// Λ_t(θ), or with no t the scaled cumulant λ(θ).
    pub(super) fn cumulant(&self, theta: f64, slots: Option<f64>) -> f64 {
        let top = self
            .rates
            .iter()
            .map(|rate| theta * rate)
            .fold(f64::MIN, f64::max);
        let tilted = Matrix::new(self.rates.len(), |i, j| {
            (theta * self.rates[i] - top).exp() * self.transitions[i][j]
        });
        match slots {
            None => top + tilted.log_perron_root(),
            Some(t) => top * t + tilted.power(t as u64).log_mass_from(&self.equilibrium),
        }
    }

    /// Var A(t), or with no t its limit per slot.
    ///
    /// With r the rates less their mean, Var A(t) = π·r(2T − t·r) for T = Σ_{k<t} (t − k)P^k r. That and
    /// S = Σ_{k<t} P^k r are built up by doubling t, and S gives the limit.
    pub(super) fn variance(&self, slots: Option<f64>) -> f64 {
        const LONG_RUN_SLOTS: u64 = 1 << 44;
        let (states, mean) = (0..self.rates.len(), self.mean());
        if self.rates.iter().all(|&rate| rate == self.peak()) {
            return 0.0;
        }
        let r: Vec<_> = self.rates.iter().map(|rate| rate - mean).collect();
        let step = Matrix::new(r.len(), |i, j| self.transitions[i][j]);
        let (mut power, mut t) = (step.power(0), 0.0);
        let (mut sum, mut tapered) = (vec![0.0; r.len()], vec![0.0; r.len()]);
        for is_set in bits(slots.map_or(LONG_RUN_SLOTS, |t| t as u64)) {
            let (later_sum, later_tapered) = (power.expected(&sum), power.expected(&tapered));
            for i in states.clone() {
                tapered[i] += t * sum[i] + later_tapered[i];
                sum[i] += later_sum[i];
            }
            (power, t) = (power.times(&power), 2.0 * t);
            if is_set {
                let last = power.expected(&r);
                for i in states.clone() {
                    sum[i] += last[i];
                    tapered[i] += sum[i];
                }
                (power, t) = (power.times(&step), t + 1.0);
            }
        }
        let (lags, t) = slots.map_or((sum, 1.0), |t| (tapered, t));
        states
            .map(|i| self.equilibrium[i] * r[i] * (2.0 * lags[i] - t * r[i]))
            .sum::<f64>()
            .max(0.0)
    }
}
