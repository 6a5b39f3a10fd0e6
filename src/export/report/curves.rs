//! The parts of a queue's report that take milliseconds to work out.

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    forecast::{EffectiveBandwidth, Forecast, OverflowPathPoint, ScalePoint},
    measure::QueueLimit,
    units::{Probability, Rate, Size},
};

#[derive(Debug, Default, Serialize, ToSchema)]
pub struct QueueCurves {
    /// What another limit or target would need.
    pub dimensioning: Option<Dimensioning>,
    /// The variance and the peak in windows of each length.
    pub time_scales: Option<Vec<ScalePoint>>,
    /// The effective bandwidth against θ, at the critical time scale.
    pub effective_bandwidth_curve: Option<Vec<EffectiveBandwidth>>,
    /// The likeliest way for the queue to reach its limit.
    pub path_to_overflow: Option<Vec<OverflowPathPoint>>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Dimensioning {
    /// Tightest first, at the given target.
    pub by_limit: Vec<NeedAtLimit>,
    /// Loosest first, at the given limit.
    pub by_target: Vec<NeedAtTarget>,
    /// The least buffer with which the capacity meets the target.
    pub least_buffer_bytes: Option<Size>,
    /// The factor by which the traffic may grow; below 1 if it must shrink.
    pub growth_factor: Option<f64>,
}

#[derive(Clone, Copy, Debug, Serialize, ToSchema)]
pub struct NeedAtLimit {
    #[serde(flatten)]
    pub limit: QueueLimit,
    #[serde(rename = "required_bytes_per_second")]
    pub needs: Rate,
}

#[derive(Clone, Copy, Debug, Serialize, ToSchema)]
pub struct NeedAtTarget {
    pub target: Probability,
    #[serde(rename = "required_bytes_per_second")]
    pub needs: Rate,
}

impl QueueCurves {
    pub(super) fn of(forecast: &Forecast) -> Self {
        let tables = forecast.dimensioning();
        let at_limit = |(limit, needs)| NeedAtLimit { limit, needs };
        let at_target = |(target, needs)| NeedAtTarget { target, needs };
        Self {
            dimensioning: Some(Dimensioning {
                by_limit: tables.by_limit.into_iter().map(at_limit).collect(),
                by_target: tables.by_target.into_iter().map(at_target).collect(),
                least_buffer_bytes: tables.least_buffer,
                growth_factor: tables.growth,
            }),
            time_scales: Some(forecast.by_scale()),
            effective_bandwidth_curve: Some(forecast.effective_bandwidths()),
            path_to_overflow: Some(forecast.path_to_overflow()),
        }
    }
}
