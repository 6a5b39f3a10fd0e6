//! Strict priority between independent classes, for large buffers.
//!
//! The high class sees the whole link, and the low class is served with what the high one leaves
//! unused. With more classes, all those above the one in question add up to the high class. Arrivals
//! are given by their scaled cumulants.

use super::{
    ChernoffBound, Cumulant, Decay, IndependentSum, TiltedMoments, chernoff,
    large_buffer::decay_rate,
};

/// What a high class leaves of a link. As a [`Cumulant`] it is minus the unused service U:
/// λ_{−U}(θ) = λ_W(min(θ, θ₀)), where W is the high class's arrivals less the capacity.
#[derive(Clone, Copy, Debug)]
pub struct LeftoverService<H> {
    high: H,
    capacity: f64,
    knee: Option<f64>,
}

impl<H: Cumulant> LeftoverService<H> {
    pub fn new(high: H, capacity: f64) -> Self {
        let knee = match chernoff(&high, capacity) {
            ChernoffBound::Typical => Some(0.0),
            ChernoffBound::Rare { theta, .. } => Some(theta),
            ChernoffBound::Impossible => None,
        };
        Self {
            high,
            capacity,
            knee,
        }
    }

    /// θ₀, which minimises λ_W; `None` where the high class's peak fits the link.
    pub fn knee(&self) -> Option<f64> {
        self.knee
    }

    /// −λ_{−U}(θ)/θ: the effective bandwidth that a lower class may have at θ.
    pub fn unused_bandwidth(&self, theta: f64) -> f64 {
        (-self.effective_bandwidth(theta)).max(0.0)
    }

    /// δ₂ of a low class in a buffer of its own: the root of λ₂ + λ_{−U}.
    pub fn low_decay(&self, low: &impl Cumulant) -> Decay {
        if low.peak() == Some(0.0) {
            return Decay::NeverQueues;
        }
        decay_rate(&IndependentSum(low, self), 0.0)
    }

    /// The decay rate of both classes in one buffer: the root of λ₂ + λ_W.
    pub fn shared_decay(&self, low: &impl Cumulant) -> Decay {
        decay_rate(&IndependentSum(low, &self.high), self.capacity)
    }

    /// Whether the low class decays faster in a buffer of its own: λ₂(θ₀) < −λ_W(θ₀).
    pub fn separate_buffer_helps(&self, low: &impl Cumulant) -> bool {
        self.knee
            .is_some_and(|knee| low.value(knee) < -self.value(knee))
    }
}

impl<H: Cumulant> Cumulant for LeftoverService<H> {
    fn mean(&self) -> f64 {
        (self.high.mean() - self.capacity).min(0.0)
    }

    fn variance(&self) -> f64 {
        self.high.variance()
    }

    fn peak(&self) -> Option<f64> {
        Some(
            self.high
                .peak()
                .map_or(0.0, |peak| (peak - self.capacity).min(0.0)),
        )
    }

    fn tilt(&self, theta: f64) -> TiltedMoments {
        let work =
            |theta| self.high.tilt(theta) + TiltedMoments::gaussian(-self.capacity, 0.0, theta);
        match self.knee {
            Some(knee) if theta > knee => TiltedMoments {
                value: work(knee).value,
                ..TiltedMoments::default()
            },
            _ => work(theta),
        }
    }
}

/// A class's share of the backlog of a first-in, first-out queue in the Gaussian regime, where it
/// divides by mean rate. Under priority the whole backlog sits in the lowest class instead.
pub fn fifo_backlog_share(class: &impl Cumulant, others: &impl Cumulant) -> f64 {
    if class.mean() == 0.0 {
        0.0
    } else {
        class.mean() / (class.mean() + others.mean())
    }
}
