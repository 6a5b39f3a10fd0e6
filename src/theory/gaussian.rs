//! The Gaussian, or moderate-deviations, estimate: I = inf_t (b + (C − μ)t)² / (2V_t).
//!
//! This is the many-sources estimate for traffic known only by its mean μ and its variance-time
//! curve V_t = Var A(t). It suits large aggregates, and asks for far too little on bursty traffic.

use super::{
    BacklogLimit, Cumulant, OperatingPoint, OverflowEstimate, TimeScales, TrafficProcess,
    process::overloads,
};

pub fn overflow(
    traffic: &impl TrafficProcess,
    capacity: f64,
    limit: BacklogLimit,
) -> OverflowEstimate {
    if overloads(traffic, capacity) {
        return OverflowEstimate::Unstable;
    }
    let at = |slots| {
        let time_scale = slots as f64;
        let excess = limit.buffer(capacity) + (capacity - traffic.mean_rate()) * time_scale;
        let theta = excess / traffic.over(slots).variance();
        OperatingPoint {
            exponent: theta * excess / 2.0,
            theta,
            time_scale,
        }
    };
    let point = at(traffic.scales().minimise(|slots| at(slots).exponent));
    if point.exponent.is_finite() {
        OverflowEstimate::At(point)
    } else {
        OverflowEstimate::Never
    }
}

/// C = max_t of the capacity that has room for μt + √(2γV_t) in t slots; at least the mean.
pub fn capacity(traffic: &impl TrafficProcess, limit: BacklogLimit, gamma: f64) -> f64 {
    let mean = traffic.mean_rate();
    let at = |slots| {
        let surge = (2.0 * gamma * traffic.over(slots).variance()).sqrt();
        limit.capacity_for(mean * slots as f64 + surge, slots as f64)
    };
    at(traffic.scales().minimise(|slots| -at(slots))).max(mean)
}

/// A(s) on the most likely path to overflow, for s from 0 to t*: μs + θ*(V_s + V_t* − V_{t*−s})/2.
pub fn likeliest_arrivals(traffic: &impl TrafficProcess, point: OperatingPoint, s: f64) -> f64 {
    let [before, whole, after] =
        [s, point.time_scale, point.time_scale - s].map(|t| variance_at(traffic, t));
    traffic.mean_rate() * s + point.theta * (before + whole - after) / 2.0
}

/// V_t for any t up to the longest scale, by straight lines between the known scales and V_0 = 0.
fn variance_at(traffic: &impl TrafficProcess, t: f64) -> f64 {
    let (below, above) = match traffic.scales() {
        TimeScales::Every => (t as u64, t as u64 + 1),
        TimeScales::Grid(grid) => {
            let (shorter, longer) = grid.split_at(grid.partition_point(|&slots| slots as f64 <= t));
            let below = shorter.last().copied().unwrap_or(0);
            (below, longer.first().copied().unwrap_or(below))
        }
    };
    let [low, high] = [below, above].map(|slots| {
        if slots == 0 {
            0.0
        } else {
            traffic.over(slots).variance()
        }
    });
    low + (high - low) * (t - below as f64) / (above - below).max(1) as f64
}
