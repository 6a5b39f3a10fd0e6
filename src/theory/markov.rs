//! A Markov-modulated source: a chain, in equilibrium, that sends a fixed amount per slot in each state.
//!
//! With P the transition matrix and D = diag e^{θ·rate}, E e^{θA(t)} = π(DP)^t 1, and the scaled
//! cumulant is the logarithm of the Perron root of DP.

use super::matrix::Matrix;

#[derive(Clone, Debug, PartialEq)]
pub struct Markov {
    rates: Vec<f64>,
    transitions: Vec<Vec<f64>>,
    equilibrium: Vec<f64>,
}

impl Markov {
    /// From each state's work per slot and its row of transition probabilities. The chain must be
    /// irreducible, and able to stay put in every state.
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

    /// Var A(t), or with no t its limit per slot, as the curvature of the cumulant at 0.
    pub(super) fn variance(&self, slots: Option<f64>) -> f64 {
        let range = self.peak() - self.rates.iter().copied().fold(f64::MAX, f64::min);
        if range == 0.0 {
            return 0.0;
        }
        // The step must be small against the work of the longest stay in a state.
        let stays = self
            .transitions
            .iter()
            .enumerate()
            .map(|(i, row)| (1.0 - row[i]).recip());
        let step = 1e-2 / (range * stays.fold(1.0, f64::max).min(slots.unwrap_or(f64::MAX)));
        ((self.cumulant(step, slots) + self.cumulant(-step, slots)) / (step * step)).max(0.0)
    }
}
