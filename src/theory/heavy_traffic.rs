//! The heavy-traffic estimate, P(Q > b) ≈ exp(−2b(C − μ)/V), with V = lim Var A(t)/t.
//!
//! The queue is taken for a reflected Brownian motion. That holds when the load is near 1, so that
//! busy periods far outlast any correlation in the traffic.

use super::{BacklogLimit, OperatingPoint, OverflowEstimate};

/// Traffic known by its mean and its long-run variance, both per slot.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BrownianTraffic {
    pub mean: f64,
    pub variance: f64,
}

impl BrownianTraffic {
    pub fn overflow(self, capacity: f64, limit: BacklogLimit) -> OverflowEstimate {
        let (spare, buffer) = (capacity - self.mean, limit.buffer(capacity));
        if self.variance == 0.0 && spare >= 0.0 {
            return OverflowEstimate::Never;
        }
        if spare <= 0.0 {
            return OverflowEstimate::Unstable;
        }
        let theta = 2.0 * spare / self.variance;
        OverflowEstimate::At(OperatingPoint {
            exponent: theta * buffer,
            theta,
            time_scale: buffer / spare,
        })
    }

    /// `None` where no capacity is enough, as with no buffer.
    pub fn capacity(self, limit: BacklogLimit, gamma: f64) -> Option<f64> {
        let Self { mean, variance } = self;
        let capacity = match limit {
            _ if variance == 0.0 => mean,
            BacklogLimit::Buffer(buffer) => mean + gamma * variance / (2.0 * buffer),
            BacklogLimit::Delay(delay) => {
                (mean + (mean * mean + 2.0 * gamma * variance / delay).sqrt()) / 2.0
            }
        };
        capacity.is_finite().then_some(capacity)
    }
}
