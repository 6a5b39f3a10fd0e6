//! The many-sources estimate, P(Q > b) ≈ e^{−I} with I = inf_t sup_θ [θ(b + Ct) − Λ_t(θ)].
//!
//! The queue overflows when some interval of t slots brings more than b + Ct, and the likeliest such
//! interval gives the estimate. Nothing is assumed of the traffic but stationarity; the estimate
//! sharpens as more independent sources share the link.

use std::f64::consts::TAU;

use super::{
    BacklogLimit, ChernoffBound, Cumulant, OperatingPoint, OverflowEstimate, TrafficProcess,
    chernoff, legendre::level_for, process::overloads, solve,
};

/// The capacity that meets a target, and the bursts that decide it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RequiredCapacity {
    pub capacity: f64,
    /// t*, in slots.
    pub time_scale: u64,
    /// θ*; `None` where the target is so rare that the very peak of A(t*) must fit.
    pub theta: Option<f64>,
}

/// α(θ, t) = Λ_t(θ)/(θt). At a link's operating point, this is what a flow costs it.
pub fn effective_bandwidth(traffic: &impl TrafficProcess, theta: f64, slots: u64) -> f64 {
    traffic.over(slots).effective_bandwidth(theta) / slots as f64
}

pub fn overflow(
    traffic: &impl TrafficProcess,
    capacity: f64,
    limit: BacklogLimit,
) -> OverflowEstimate {
    estimate(traffic, capacity, limit, |_, _| 1.0)
}

/// The Bahadur–Rao refinement, e^{−I} / (θ*√(2πΛ″)). The divisor is an asymptote that fails near the
/// mean and near the peak, so it is held to at least 1.
pub fn refined_overflow(
    traffic: &impl TrafficProcess,
    capacity: f64,
    limit: BacklogLimit,
) -> OverflowEstimate {
    estimate(traffic, capacity, limit, |theta, variance| {
        (theta * (TAU * variance).sqrt()).max(1.0)
    })
}

fn estimate(
    traffic: &impl TrafficProcess,
    capacity: f64,
    limit: BacklogLimit,
    divisor: impl Fn(f64, f64) -> f64,
) -> OverflowEstimate {
    if overloads(traffic, capacity) {
        return OverflowEstimate::Unstable;
    }
    let bound = |slots| chernoff(&traffic.over(slots), limit.room(capacity, slots as f64));
    let slots = traffic.scales().minimise(|slots| bound(slots).exponent());
    let (exponent, theta) = match bound(slots) {
        ChernoffBound::Impossible => return OverflowEstimate::Never,
        ChernoffBound::Typical => (0.0, 0.0),
        ChernoffBound::Rare {
            exponent,
            theta,
            variance,
        } => (exponent + divisor(theta, variance).ln(), theta),
    };
    OverflowEstimate::At(OperatingPoint {
        exponent,
        theta,
        time_scale: slots as f64,
    })
}

/// C = max_t of the capacity that has room for inf_θ (Λ_t(θ) + γ)/θ in t slots; at least the mean.
pub fn requirement(
    traffic: &impl TrafficProcess,
    limit: BacklogLimit,
    gamma: f64,
) -> RequiredCapacity {
    let at = |slots| {
        let (work, theta) = level_for(&traffic.over(slots), gamma);
        RequiredCapacity {
            capacity: limit.capacity_for(work, slots as f64),
            time_scale: slots,
            theta,
        }
    };
    let worst = at(traffic.scales().minimise(|slots| -at(slots).capacity));
    RequiredCapacity {
        capacity: worst.capacity.max(traffic.mean_rate()),
        ..worst
    }
}

/// The capacity at which [`refined_overflow`] is e^{−γ}. It lies between the mean and the capacity
/// of the `unrefined` [`requirement`].
pub fn refined_capacity(
    traffic: &impl TrafficProcess,
    limit: BacklogLimit,
    gamma: f64,
    unrefined: RequiredCapacity,
) -> f64 {
    // Far finer than the estimate is accurate, and each step is a search over all time scales.
    const TOLERANCE: f64 = 1e-5;
    let margin = |capacity| match refined_overflow(traffic, capacity, limit) {
        OverflowEstimate::Unstable => -1.0,
        OverflowEstimate::At(point) => ((point.exponent / gamma).sqrt() - 1.0).min(1.0),
        OverflowEstimate::Never => 1.0,
    };
    solve::brent(margin, traffic.mean_rate(), unrefined.capacity, TOLERANCE)
}
