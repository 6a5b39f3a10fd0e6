//! Fractional Brownian traffic: Gaussian, with Var A(t) = σ²t^{2H}.
//!
//! For H above ½ the traffic is long-range dependent, and the exponent grows only as b^{2−2H}: a
//! larger buffer buys less and less. Time is continuous here, so any unit serves as the slot.

use std::f64::consts::SQRT_2;

use statrs::function::erf::erfc;

use super::{BacklogLimit, OperatingPoint, OverflowEstimate, solve};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fbm {
    /// μ, per slot.
    pub mean: f64,
    /// σ, the standard deviation of one slot's work.
    pub sigma: f64,
    /// H, strictly between 0 and 1.
    pub hurst: f64,
}

impl Fbm {
    /// I = κ²b^{2−2H}/(2σ²) with κ = (C − μ)^H / (H^H (1−H)^{1−H}), at t* = Hb/((1−H)(C − μ)).
    pub fn overflow(self, capacity: f64, limit: BacklogLimit) -> OverflowEstimate {
        let Self { mean, sigma, hurst } = self;
        let (spare, buffer) = (capacity - mean, limit.buffer(capacity));
        if sigma == 0.0 && spare >= 0.0 {
            return OverflowEstimate::Never;
        }
        if spare <= 0.0 {
            return OverflowEstimate::Unstable;
        }
        let kappa = spare.powf(hurst) / self.shape();
        let exponent = (kappa * buffer.powf(1.0 - hurst) / sigma).powi(2) / 2.0;
        OverflowEstimate::At(OperatingPoint {
            exponent,
            theta: if buffer > 0.0 {
                (2.0 - 2.0 * hurst) * exponent / buffer
            } else {
                0.0
            },
            time_scale: hurst * buffer / ((1.0 - hurst) * spare),
        })
    }

    /// C = μ + (H^H (1−H)^{1−H} σ√(2γ))^{1/H} b^{−(1−H)/H}; `None` where no capacity is enough, as
    /// with no buffer.
    pub fn capacity(self, limit: BacklogLimit, gamma: f64) -> Option<f64> {
        let Self { mean, sigma, hurst } = self;
        let surge = self.shape() * sigma * (2.0 * gamma).sqrt();
        let spare = match limit {
            _ if sigma == 0.0 => 0.0,
            BacklogLimit::Buffer(buffer) => (surge / buffer.powf(1.0 - hurst)).powf(hurst.recip()),
            // The same equation with b = Cd, in logarithms.
            BacklogLimit::Delay(delay) => {
                let excess = |spare: f64| {
                    let value = hurst * spare.ln() + (1.0 - hurst) * ((mean + spare) * delay).ln();
                    (
                        value - surge.ln(),
                        hurst / spare + (1.0 - hurst) / (mean + spare),
                    )
                };
                solve::newton(excess, sigma)?
            }
        };
        spare.is_finite().then_some(mean + spare)
    }

    /// The share of the burst above the mean that has come by the share `a` of t*, on the most likely
    /// path: g(a) = (a^{2H} + 1 − (1−a)^{2H})/2.
    pub fn likeliest_share(self, a: f64) -> f64 {
        (a.powf(2.0 * self.hurst) + 1.0 - (1.0 - a).powf(2.0 * self.hurst)) / 2.0
    }

    fn shape(self) -> f64 {
        self.hurst.powf(self.hurst) * (1.0 - self.hurst).powf(1.0 - self.hurst)
    }
}

/// Φ̄(√(2I)): the chance of overflow at t* alone, and so a lower bound for any Gaussian traffic.
pub fn lower_bound(exponent: f64) -> f64 {
    normal_tail((2.0 * exponent).sqrt())
}

/// Φ̄(z)
pub(super) fn normal_tail(z: f64) -> f64 {
    erfc(z / SQRT_2) / 2.0
}

/// H = (3 − a)/2 of many on/off sources whose periods have a tail index a between 1 and 2.
pub fn hurst_of_tail_index(index: f64) -> f64 {
    (3.0 - index) / 2.0
}
