//! A Markov on/off source: a two-state chain, in equilibrium, that sends its peak in each slot it is on.
//!
//! E e^{θA(t)} is a mix of the t-th powers of the two eigenvalues of the tilted transition matrix.
//! They are worked out as differences from 1, so that periods of millions of slots lose no precision.

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OnOffSource {
    /// Work in a slot while on.
    pub peak: f64,
    /// a, the chance per slot of turning on; strictly between 0 and 1.
    pub off_to_on: f64,
    /// d, the chance per slot of turning off; strictly between 0 and 1.
    pub on_to_off: f64,
}

impl OnOffSource {
    /// P(Q ≥ b) exactly, for b > 0, where this source alone feeds a stable queue at twice its
    /// capacity; `None` at any other capacity. The queue then moves in steps of C, and is geometric.
    pub fn exact_at_least(self, capacity: f64, buffer: f64) -> Option<f64> {
        const ROUNDING: f64 = 1e-9;
        let (a, d) = (self.off_to_on, self.on_to_off);
        let steps = (buffer / capacity - ROUNDING).ceil();
        let solvable = (self.peak / capacity - 2.0).abs() < ROUNDING && a < d && steps >= 1.0;
        let ratio = (1.0 - d) / (1.0 - a);
        solvable.then(|| self.share_on() * (1.0 + ratio) * ratio.powf(steps - 1.0))
    }

    pub(super) fn share_on(self) -> f64 {
        self.off_to_on / (self.off_to_on + self.on_to_off)
    }

    /// Λ_t(θ), or with no t the scaled cumulant λ(θ).
    pub(super) fn cumulant(self, theta: f64, slots: Option<f64>) -> f64 {
        if theta * self.peak > 1.0 {
            // Counting the slots off instead keeps e^θ from overflowing.
            let silences = Self {
                off_to_on: self.on_to_off,
                on_to_off: self.off_to_on,
                ..self
            };
            return theta * self.peak * slots.unwrap_or(1.0) + silences.cumulant(-theta, slots);
        }
        let (a, d, u) = (self.off_to_on, self.on_to_off, (theta * self.peak).exp_m1());
        // The eigenvalues are 1 + r for the two roots of r² + br − au, which lie `gap` apart.
        let b = a + d - (1.0 - d) * u;
        let gap = ((b - 2.0 * a).powi(2) + 4.0 * a * d * (1.0 + u)).sqrt();
        let r = if b > 0.0 {
            2.0 * a * u / (b + gap)
        } else {
            (gap - b) / 2.0
        };
        let Some(t) = slots else { return r.ln_1p() };
        let lesser_weight = (r - self.share_on() * u) / gap;
        t * r.ln_1p() + f64::ln_1p(-lesser_weight * one_minus_power(gap / (1.0 + r), t))
    }

    /// Var A(t), or with no t its limit per slot.
    pub(super) fn variance(self, slots: Option<f64>) -> f64 {
        let (on, mixing) = (self.share_on(), self.off_to_on + self.on_to_off);
        let lags = match slots {
            None => (2.0 - mixing) / mixing,
            Some(t) => {
                t + 2.0 * (1.0 - mixing) * (t * mixing - one_minus_power(mixing, t))
                    / mixing.powi(2)
            }
        };
        self.peak.powi(2) * on * (1.0 - on) * lags
    }
}

/// 1 − (1 − x)^t for whole t.
fn one_minus_power(x: f64, t: f64) -> f64 {
    if x < 1.0 {
        -(t * (-x).ln_1p()).exp_m1()
    } else {
        1.0 - (1.0 - x).powf(t)
    }
}
