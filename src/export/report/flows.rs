//! The part of a report on flows that are open at once.

use std::sync::Arc;

use serde::Serialize;
use utoipa::ToSchema;

use super::deferred::Deferred;
use crate::{
    forecast::{
        ForecastFlag,
        flows::{
            CongestionForecast, CongestionPeriodMeans, FlowEstimates, FlowForecast, FlowTailPoint,
            FlowsAtHorizon,
        },
    },
    input::FlowLog,
    measure::flows::FlowCount,
    monitor::{FlowSummary, LinkSettings, NoFlowForecast},
    units::Span,
};

/// The whole report on a log of flows, which has no packets.
#[derive(Clone, Debug, Serialize)]
pub struct FlowLogReport {
    pub name: String,
    pub first_seconds: Option<f64>,
    pub last_seconds: Option<f64>,
    pub flows: FlowReport,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct FlowReport {
    /// `ready`, or why there is no forecast: as for the link, `table_full` or `no_headers`.
    pub state: &'static str,
    /// The flow limit, as given.
    pub limit: Option<u64>,
    /// The least limit that meets the target, by method.
    pub required_limit: Option<FlowEstimates<u64>>,
    /// The share of time above the given limit, by method.
    pub over_limit_probability: Option<FlowEstimates<f64>>,
    /// How many more flows fit under the limit; negative if it is too low.
    pub headroom: Option<i64>,
    /// How far `ahead` looks.
    pub horizon_seconds: Span,
    /// The forecast at the horizon, given the flows that are open now.
    pub ahead: Option<FlowsAtHorizon>,
    /// Reasons to read the forecast with care.
    pub flags: Vec<ForecastFlag>,
    /// Flows in all.
    pub seen: u64,
    /// Flows by IP protocol.
    pub protocols: Option<FlowProtocols>,
    /// Packets whose flow found the flow table full.
    pub untracked_packets: Option<u64>,
    /// The silence that ends a flow.
    pub timeout_seconds: Span,
    /// The time that the forecast rests on.
    pub measured_seconds: Span,
    /// Flows open at the end of the last step.
    pub open: Option<u64>,
    /// Flows open on average.
    pub mean_open: Option<f64>,
    /// The most that were open at once.
    pub peak_open: u64,
    /// The rate of new flows.
    pub arrivals_per_second: Option<f64>,
    /// The variance of new flows over their mean; 1 for random arrivals.
    pub arrival_dispersion: Option<f64>,
    /// The length of the blocks in which `arrival_dispersion` was measured.
    pub arrival_block_seconds: Option<Span>,
    /// How long a flow stays open on average.
    pub mean_duration_seconds: Option<f64>,
    /// How long half of the flows stay open.
    pub median_duration_seconds: Option<f64>,
    #[serde(flatten)]
    #[schema(value_type = FlowCurves)]
    pub curves: Deferred<FlowCurves>,
    /// For charts, and for the reason why there is no forecast.
    #[serde(skip)]
    pub source: FlowSummary,
}

#[derive(Clone, Copy, Debug, Serialize, ToSchema)]
pub struct FlowProtocols {
    tcp: u64,
    udp: u64,
    other: u64,
}

#[derive(Debug, Default, Serialize, ToSchema)]
pub struct FlowCurves {
    /// The periods above the limit, by the model and as observed.
    #[serde(rename = "spells")]
    pub congestion: Option<CongestionReport>,
    /// The share of time with more than so many flows open.
    #[schema(value_type = Option<Vec<FlowTailPoint>>)]
    pub tail: Option<Deferred<Vec<FlowTailPoint>>>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct CongestionReport {
    pub model: CongestionFigures,
    pub observed: ObservedCongestion,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct CongestionFigures {
    pub per_second: Option<f64>,
    pub mean: Option<CongestionPeriodMeans>,
    pub worst_tenth: Option<CongestionPeriodMeans>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct ObservedCongestion {
    pub count: u64,
    #[serde(flatten)]
    pub figures: CongestionFigures,
    pub greatest: Option<CongestionPeriodMeans>,
}

impl FlowLogReport {
    pub fn of(log: &FlowLog, link: &LinkSettings) -> Self {
        let flows = FlowReport::of(FlowSummary::of_log(log, link), log.flows.len() as u64, None);
        let reason = flows.reason().map(ToString::to_string);
        Self {
            name: link.name.clone(),
            first_seconds: log.flows.first().map(|flow| flow.start.seconds()),
            last_seconds: log.flows.last().map(|flow| flow.start.seconds()),
            warnings: log.warnings.iter().cloned().chain(reason).collect(),
            flows,
        }
    }

    /// The warnings, less the reason for having no forecast.
    pub fn input_warnings(&self) -> &[String] {
        &self.warnings[..self.warnings.len() - usize::from(self.flows.reason().is_some())]
    }
}

impl FlowReport {
    /// `counted` is known for packets, and not for a log.
    pub(super) fn of(source: FlowSummary, seen: u64, counted: Option<FlowCount>) -> Self {
        let (forecast, shared) = (source.forecast.as_deref().ok(), source.forecast.clone());
        let dispersion = forecast.and_then(|it| it.arrivals.dispersion);
        Self {
            state: (source.forecast.as_ref().err()).map_or("ready", NoFlowForecast::key),
            limit: source.settings.limit,
            required_limit: forecast.map(|it| it.required),
            over_limit_probability: forecast.and_then(|it| it.over_limit),
            headroom: forecast.and_then(|it| it.headroom),
            horizon_seconds: source.settings.horizon,
            ahead: forecast.and_then(|it| it.ahead),
            flags: forecast.map(|it| it.flags.clone()).unwrap_or_default(),
            seen,
            protocols: (counted.map(|count| (count.tcp, count.udp, count.other)))
                .map(|(tcp, udp, other)| FlowProtocols { tcp, udp, other }),
            untracked_packets: counted.map(|count| count.untracked_packets),
            timeout_seconds: source.settings.timeout,
            measured_seconds: source.measured,
            open: source.open,
            mean_open: forecast.map(|it| it.mean_open),
            peak_open: source.peak,
            arrivals_per_second: forecast.map(|it| it.arrivals.per_second),
            arrival_dispersion: forecast.map(|_| dispersion.map_or(1.0, |(ratio, _)| ratio)),
            arrival_block_seconds: dispersion.map(|(_, block)| block),
            mean_duration_seconds: forecast.map(|it| it.mean_duration),
            median_duration_seconds: forecast.and_then(|it| it.median_duration),
            curves: Deferred::new(|| shared.map(FlowCurves::of).unwrap_or_default()),
            source,
        }
    }

    /// Why there is no forecast.
    pub fn reason(&self) -> Option<&NoFlowForecast> {
        self.source.forecast.as_ref().err()
    }
}

impl FlowCurves {
    fn of(forecast: Arc<FlowForecast>) -> Self {
        Self {
            congestion: forecast.congestion.as_ref().map(CongestionReport::of),
            tail: Some(Deferred::new(move || forecast.tail())),
        }
    }
}

impl CongestionReport {
    fn of(congestion: &CongestionForecast) -> Self {
        Self {
            model: CongestionFigures {
                per_second: congestion.model_per_second(),
                mean: congestion.model_mean(),
                worst_tenth: congestion.model_worst_tenth(),
            },
            observed: ObservedCongestion {
                count: congestion.observed_count(),
                figures: CongestionFigures {
                    per_second: congestion.observed_per_second(),
                    mean: congestion.observed_mean(),
                    worst_tenth: congestion.observed_worst_tenth(),
                },
                greatest: congestion.observed_greatest(),
            },
        }
    }
}
