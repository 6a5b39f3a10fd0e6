//! The large-buffer estimate, P(Q > b) ≈ e^{−δb}.
//!
//! Arrivals are given by their scaled cumulant λ(θ) = lim t⁻¹ ln E e^{θA(t)}. The estimate holds
//! when the buffer takes much longer to fill than the traffic's correlation time. It ignores
//! the gain from multiplexing many sources, and does not apply to long-range dependent traffic.

use super::{
    BacklogLimit, Cumulant, IndependentSum, Negated, OperatingPoint, OverflowEstimate, solve,
};

/// How fast the tail of a queue falls.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Decay {
    /// The mean fills the capacity.
    Unstable,
    /// δ, per unit of work.
    Rate(f64),
    /// The peak fits the capacity.
    NeverQueues,
}

impl Decay {
    pub fn rate(self) -> Option<f64> {
        match self {
            Self::Rate(delta) => Some(delta),
            Self::Unstable | Self::NeverQueues => None,
        }
    }

    /// e^{−δb}
    pub fn probability_above(self, buffer: f64) -> f64 {
        match self {
            Self::Unstable => 1.0,
            Self::Rate(delta) => (-delta * buffer).exp(),
            Self::NeverQueues => 0.0,
        }
    }
}

/// Decay rate δ of the queue's tail: the θ at which the effective bandwidth meets the capacity.
pub fn decay_rate(arrivals: &impl Cumulant, capacity: f64) -> Decay {
    if arrivals.peak().is_some_and(|peak| peak <= capacity) {
        return Decay::NeverQueues;
    }
    if arrivals.mean() >= capacity {
        return Decay::Unstable;
    }
    let excess = |theta| {
        let tilt = arrivals.tilt(theta);
        let bandwidth = tilt.value / theta;
        (bandwidth - capacity, (tilt.mean - bandwidth) / theta)
    };
    let gaussian = 2.0 * (capacity - arrivals.mean()) / arrivals.variance();
    solve::newton(excess, gaussian).map_or(Decay::NeverQueues, Decay::Rate)
}

/// δ = sup{θ : λ_A(θ) + λ_S(−θ) ≤ 0}, for a service that varies independently of the arrivals.
pub fn decay_rate_with_service(arrivals: &impl Cumulant, service: &impl Cumulant) -> Decay {
    decay_rate(&IndependentSum(arrivals, Negated(service)), 0.0)
}

/// The queue most likely overflows by a straight climb at λ′(δ) − C, which sets the time scale.
pub fn overflow(arrivals: &impl Cumulant, capacity: f64, limit: BacklogLimit) -> OverflowEstimate {
    let buffer = limit.buffer(capacity);
    match decay_rate(arrivals, capacity) {
        Decay::Unstable => OverflowEstimate::Unstable,
        Decay::NeverQueues => OverflowEstimate::Never,
        Decay::Rate(delta) => {
            // Rounding must not stop the climb when the load is very close to 1.
            let climb = (arrivals.tilt(delta).mean - capacity).max(f64::EPSILON * capacity.abs());
            OverflowEstimate::At(OperatingPoint {
                exponent: delta * buffer,
                theta: delta,
                time_scale: buffer / climb,
            })
        }
    }
}

/// The effective bandwidth at θ = γ/b; `None` where no capacity is enough, as for unbounded
/// arrivals and no buffer.
pub fn capacity(arrivals: &impl Cumulant, limit: BacklogLimit, gamma: f64) -> Option<f64> {
    if arrivals.variance() == 0.0 {
        return Some(arrivals.mean());
    }
    let capacity = match limit {
        BacklogLimit::Buffer(0.0) | BacklogLimit::Delay(0.0) => arrivals.peak()?,
        BacklogLimit::Buffer(buffer) => arrivals.effective_bandwidth(gamma / buffer),
        // With b = Cd and C = λ(θ)/θ, the condition θb = γ reads λ(θ) = γ/d.
        BacklogLimit::Delay(delay) => {
            let excess = |theta| {
                let tilt = arrivals.tilt(theta);
                (tilt.value - gamma / delay, tilt.mean)
            };
            gamma / (delay * solve::newton(excess, gamma / (delay * arrivals.mean()))?)
        }
    };
    capacity.is_finite().then_some(capacity)
}
