//! The variance-time, effective-bandwidth and overflow-path curves of a forecast.

use serde::Serialize;

use super::Forecast;
use crate::{
    measure::WindowBytes,
    theory::{self, Cumulant, OperatingPoint, gaussian},
    units::{Rate, Size, Span},
};

/// The traffic as seen through windows of one length.
#[derive(Clone, Copy, Debug, Serialize, utoipa::ToSchema)]
pub struct ScalePoint {
    #[serde(rename = "seconds")]
    pub scale: Span,
    #[serde(rename = "variance_square_bytes")]
    pub variance: f64,
    #[serde(rename = "peak_bytes_per_second")]
    pub peak: Rate,
}

/// At the critical time scale, one θ with α(θ, t*), and the entropy of the rate that θ selects.
#[derive(Clone, Copy, Debug, Serialize, utoipa::ToSchema)]
pub struct EffectiveBandwidth {
    #[serde(rename = "theta_per_byte")]
    pub theta: f64,
    #[serde(rename = "effective_bandwidth_bytes_per_second")]
    pub bandwidth: Rate,
    #[serde(rename = "burst_bytes_per_second")]
    pub burst: Rate,
    /// Λ*: a burst at that rate or above has a chance of at most e to the minus this.
    pub entropy: f64,
}

/// A moment of the most likely way to overflow.
#[derive(Clone, Copy, Debug, Serialize, utoipa::ToSchema)]
pub struct OverflowPathPoint {
    #[serde(rename = "seconds")]
    pub time: Span,
    #[serde(rename = "arrived_bytes")]
    pub arrived: Size,
    #[serde(rename = "queue_bytes")]
    pub queue: Size,
}

impl Forecast {
    pub fn by_scale(&self) -> Vec<ScalePoint> {
        let (input, traffic) = (&self.input, &self.input.traffic);
        let point = |(slots, sample): (u64, &WindowBytes)| ScalePoint {
            scale: input.span(slots as f64),
            variance: sample.variance(),
            peak: input.rate(sample.greatest() / slots as f64),
        };
        traffic.samples().map(point).collect()
    }

    /// From near the mean to near the peak. Empty for constant traffic.
    pub fn effective_bandwidths(&self) -> Vec<EffectiveBandwidth> {
        let input = &self.input;
        let (slots, bytes) = input
            .traffic
            .distribution_at(input.slots(self.theory.bursts.length).round() as u64);
        let range = bytes.peak().unwrap_or_default() - bytes.mean();
        let point = |half_octave: i32| {
            let theta = 2_f64.powf(f64::from(half_octave) / 2.0) / range;
            let burst = bytes.tilt(theta).mean;
            Some(EffectiveBandwidth {
                theta,
                bandwidth: input.rate(bytes.effective_bandwidth(theta) / slots as f64),
                burst: input.rate(burst / slots as f64),
                entropy: theory::entropy(bytes, burst)?,
            })
        };
        (-4..=12)
            .filter(|_| range > 0.0)
            .filter_map(point)
            .collect()
    }

    /// How the queue most likely climbs to its limit on this link, or without a capacity on the
    /// recommended one. The shape is that of Gaussian traffic with the measured variance-time
    /// curve. Empty where the link is overloaded or never queues.
    pub fn path_to_overflow(&self) -> Vec<OverflowPathPoint> {
        const PIECES: u32 = 16;
        let (input, traffic) = (&self.input, &self.input.traffic);
        let capacity = input.per_slot(self.goal.capacity.unwrap_or(self.recommended));
        let point =
            gaussian::overflow(traffic, capacity, input.limit(self.goal.objective.limit)).point();
        let path = |point: OperatingPoint| {
            (0..=PIECES).map(move |piece| {
                let slots = point.time_scale * f64::from(piece) / f64::from(PIECES);
                let arrived = gaussian::likeliest_arrivals(traffic, point, slots).max(0.0);
                OverflowPathPoint {
                    time: input.span(slots),
                    arrived: Size::from_bytes(arrived),
                    queue: Size::from_bytes((arrived - capacity * slots).max(0.0)),
                }
            })
        };
        point.into_iter().flat_map(path).collect()
    }
}
