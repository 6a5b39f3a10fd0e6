//! Congestion periods, in which more flows are open than the limit: by the M/M/∞ model, and
//! observed.

use serde::Serialize;

use super::exceeded_by;
use crate::{
    estimate::flows::{FlowArrivalDistribution, FlowDurationEstimate},
    measure::{
        WindowBytes,
        flows::{CongestionPeriodTotals, FlowDigest},
    },
    theory::congestion::{self, PeriodQuantity},
    units::Span,
};

/// The share of congestion periods that the `worst_tenth` figures describe.
const WORST_SHARE: f64 = 0.1;

#[derive(Clone, Debug)]
pub struct CongestionForecast {
    /// `None` where the mean is at or above the limit, so that congestion is the normal state.
    model: Option<congestion::CongestionModel>,
    seen: Option<CongestionPeriodTotals>,
    slot: Span,
}

/// The size of one congestion period.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, utoipa::ToSchema)]
pub struct CongestionPeriodMeans {
    pub duration_seconds: f64,
    pub area_flow_seconds: f64,
    pub arrivals: f64,
}

impl CongestionForecast {
    pub(super) fn new(
        flows: &FlowDigest,
        slot: Span,
        limit: u64,
        arrival_rate: f64,
        mean_duration: f64,
    ) -> Self {
        Self {
            model: congestion::CongestionModel::new(arrival_rate, mean_duration, limit),
            seen: (flows.spells.clone()).filter(|spells| spells.limit == limit && spells.slots > 0),
            slot,
        }
    }

    pub fn model_per_second(&self) -> Option<f64> {
        self.model.map(congestion::CongestionModel::frequency)
    }

    pub fn model_mean(&self) -> Option<CongestionPeriodMeans> {
        let model = self.model?;
        Some(CongestionPeriodMeans::by(|measure| model.mean(measure)))
    }

    /// What one period in ten exceeds. It is costly, so it is computed on demand.
    pub fn model_worst_tenth(&self) -> Option<CongestionPeriodMeans> {
        let model = self.model?;
        Some(CongestionPeriodMeans::by(|measure| {
            model.exceeded_by(measure, WORST_SHARE)
        }))
    }

    /// The congestion periods that have ended.
    pub fn observed_count(&self) -> u64 {
        self.seen.as_ref().map_or(0.0, |seen| seen.duration.count()) as u64
    }

    pub fn observed_per_second(&self) -> Option<f64> {
        let seen = self.seen.as_ref()?;
        Some(seen.duration.count() / (self.slot * seen.slots).seconds())
    }

    pub fn observed_mean(&self) -> Option<CongestionPeriodMeans> {
        self.observed(WindowBytes::mean)
    }

    pub fn observed_worst_tenth(&self) -> Option<CongestionPeriodMeans> {
        self.observed(|sample| exceeded_by(sample, WORST_SHARE))
    }

    pub fn observed_greatest(&self) -> Option<CongestionPeriodMeans> {
        self.observed(WindowBytes::greatest)
    }

    fn observed(&self, figure: impl Fn(&WindowBytes) -> f64) -> Option<CongestionPeriodMeans> {
        let seen = self.seen.as_ref().filter(|_| self.observed_count() > 0)?;
        Some(CongestionPeriodMeans::by(|measure| match measure {
            PeriodQuantity::Duration => figure(&seen.duration),
            PeriodQuantity::Area => figure(&seen.area),
            PeriodQuantity::Arrivals => figure(&seen.arrivals),
        }))
    }
}

impl CongestionPeriodMeans {
    fn by(figure: impl Fn(PeriodQuantity) -> f64) -> Self {
        Self {
            duration_seconds: figure(PeriodQuantity::Duration),
            area_flow_seconds: figure(PeriodQuantity::Area),
            arrivals: figure(PeriodQuantity::Arrivals),
        }
    }
}

/// Why the M/M/∞ model does not describe these flows, if it does not.
pub(super) fn misfit(
    arrivals: &FlowArrivalDistribution,
    durations: &FlowDurationEstimate,
    mean: f64,
) -> Option<String> {
    let is_exponential = mean == 0.0 || durations.is_exponential(mean);
    let cause = match (is_exponential, arrivals.dispersion.is_none()) {
        (true, true) => return None,
        (false, true) => "durations are not exponential",
        (true, false) => "arrivals are not Poisson",
        (false, false) => "durations are not exponential and arrivals not Poisson",
    };
    Some(format!(
        "{cause}, as the model of periods above the limit assumes; go by the periods observed"
    ))
}
