//! Which approximation of the tail applies.
//!
//! The many-sources estimate assumes least, so it is the reference, and the regime is the simplest
//! approximation that agrees with it. That gives large deviations at low load, the Gaussian form at
//! moderate load with correlation, and heavy traffic near a load of 1, with no thresholds on load.

use super::{
    BacklogLimit, Cumulant, OperatingPoint, TrafficProcess, heavy_traffic::BrownianTraffic,
};

/// The relative difference up to which two exponents agree. At 1e-3 it is a factor of two in probability.
const MAX_DIFFERENCE: f64 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum TailRegime {
    /// The shape of the largest bursts matters, beyond their variance.
    LargeDeviations,
    /// The variance-time curve describes the tail.
    Gaussian,
    /// The mean and the long-run variance describe the tail.
    HeavyTraffic,
}

impl TailRegime {
    /// The regime at the many-sources operating `point` of `traffic`, whose long-run moments are `brownian`.
    pub fn at(
        point: OperatingPoint,
        traffic: &impl TrafficProcess,
        brownian: BrownianTraffic,
        capacity: f64,
        limit: BacklogLimit,
    ) -> Self {
        let agrees = |ratio: f64| (ratio - 1.0).abs() <= MAX_DIFFERENCE;
        let heavy = brownian.overflow(capacity, limit).point();
        if !agrees(Self::gaussian_ratio(point, traffic, capacity, limit)) {
            Self::LargeDeviations
        } else if heavy.is_some_and(|heavy| agrees(heavy.exponent / point.exponent)) {
            Self::HeavyTraffic
        } else {
            Self::Gaussian
        }
    }

    /// How Gaussian A(t*) is where it matters: the exponent of a normal distribution with its mean and
    /// variance, over its own. Above 1 the Gaussian estimate is too low.
    pub fn gaussian_ratio(
        point: OperatingPoint,
        traffic: &impl TrafficProcess,
        capacity: f64,
        limit: BacklogLimit,
    ) -> f64 {
        let work = traffic.over(point.time_scale as u64);
        let excess = limit.room(capacity, point.time_scale) - work.mean();
        let ratio = excess * excess / (2.0 * work.variance() * point.exponent);
        if ratio.is_finite() { ratio } else { 1.0 }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::LargeDeviations => "large deviations",
            Self::Gaussian => "Gaussian",
            Self::HeavyTraffic => "heavy traffic",
        }
    }
}
