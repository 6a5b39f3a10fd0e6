//! The part of a report that a link and each of its classes have alike.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{QueueCurves, deferred::Deferred};
use crate::{
    admission::{RemainingCapacity, ReservationSummary},
    estimate::hurst::{HurstEstimates, HurstEstimator},
    forecast::{ByMethod, Forecast, ForecastFlag, Method, Objective},
    input::{Direction, Finding, FindingKind},
    measure::{PacketsAndBytes, TrafficHistory},
    monitor::{ForecastCheckTotals, LinkSnapshot, NoForecastReason, QueueSnapshot, Verdict},
    theory::{Decay, TailRegime},
    units::{Rate, Span},
};

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct QueueReport {
    #[serde(flatten)]
    pub summary: QueueSummary,
    /// What a buffer as large as the limit would have dropped at the capacity.
    pub finite_buffer_lost_bytes: Option<f64>,
    /// Reasons to read the forecast with care.
    pub flags: Vec<ForecastFlag>,
    #[serde(flatten)]
    pub theory: TheoryReport,
    #[serde(flatten)]
    #[schema(value_type = QueueCurves)]
    pub curves: Deferred<QueueCurves>,
    #[serde(flatten)]
    #[schema(value_type = ReservedReport)]
    pub reserved: Option<ReservedReport>,
    /// For charts, and for the reason why there is none.
    #[serde(skip)]
    pub forecast: Result<Arc<Forecast>, NoForecastReason>,
    /// The findings that are neither repaired nor accepted.
    #[serde(skip)]
    pub open_findings: Vec<Finding>,
    /// Those of them that rule out a verdict.
    #[serde(skip)]
    pub ruling_out: Vec<Finding>,
    #[serde(skip)]
    pub history: Arc<TrafficHistory>,
    #[serde(skip)]
    pub checked: ForecastCheckTotals,
    /// Whether a small enough flow would be admitted; `None` without a capacity.
    #[serde(skip)]
    pub admission_open: Option<bool>,
}

// `ebbd status` reads this back, perhaps from an older daemon, so a new field needs a default.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct QueueSummary {
    /// Of the link, the direction or the class.
    pub name: String,
    /// Whether the capacity meets the objective; `null` without a capacity.
    pub verdict: Option<Verdict>,
    /// The direction that the figures are for: of a link or a class, the one that is worse off.
    pub direction: Option<Direction>,
    /// Packets counted.
    pub packets: u64,
    /// The frame lengths of all packets, plus the overhead per packet.
    pub bytes: u64,
    /// The time that the forecast rests on, breaks left out.
    #[serde(rename = "measured_seconds")]
    pub measured: Span,
    /// The average rate in the time measured.
    #[serde(rename = "mean_bytes_per_second")]
    pub mean: Option<Rate>,
    /// The capacity that was given.
    #[serde(rename = "capacity_bytes_per_second")]
    pub capacity: Option<Rate>,
    /// The queue limit, and the share of time that it may be passed.
    pub objective: Objective,
    /// `ready`, or why there is no forecast: `warming_up`, `too_short`, `packets_lost` or `capture_down`.
    pub state: String,
    /// The capacity that meets the objective, by method. Act on `recommended`.
    #[serde(rename = "required_bytes_per_second")]
    #[schema(value_type = std::collections::BTreeMap<String, Option<f64>>)]
    pub required: ByMethod<Rate>,
    /// The 95% interval of the required capacity.
    #[serde(rename = "required_interval_bytes_per_second")]
    pub required_interval: Option<RateInterval>,
    /// The share of time that the queue is over its limit at the capacity, by method. `recommended` is the cautious figure.
    #[serde(rename = "overflow_probability")]
    pub overflow: Option<OverflowReport>,
    /// The constant rate that could be added; if negative, the capacity that is missing.
    #[serde(rename = "headroom_bytes_per_second")]
    pub headroom: Option<Rate>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
pub struct OverflowReport {
    /// The best guess.
    pub expected: Option<f64>,
    #[serde(flatten)]
    #[schema(value_type = std::collections::BTreeMap<String, Option<f64>>)]
    pub by_method: ByMethod<f64>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
pub struct RateInterval {
    pub low: Rate,
    pub high: Rate,
}

#[derive(Clone, Debug, Default, Serialize, ToSchema)]
pub struct TheoryReport {
    /// The length of the bursts that decide the capacity.
    pub critical_time_scale_seconds: Option<Span>,
    /// The rate of the bursts that decide the capacity.
    pub burst_bytes_per_second: Option<Rate>,
    /// θ at the critical time scale.
    pub theta_per_byte: Option<f64>,
    /// How many windows of the critical time scale the many-sources estimate rests on.
    pub effective_samples: Option<f64>,
    /// What this traffic takes of a link that it shares.
    pub effective_bandwidth_bytes_per_second: Option<Rate>,
    /// How fast the queue's tail falls at the capacity.
    pub decay_rate_per_byte: Option<f64>,
    /// Under priority, the effective bandwidth that the classes above leave to this one.
    pub unused_bandwidth_bytes_per_second: Option<Rate>,
    /// The length of the blocks on which the decay rate is estimated.
    pub block_seconds: Option<Span>,
    /// The simplest approximation that holds: `large_deviations`, `gaussian` or `heavy_traffic`.
    #[schema(value_type = Option<String>)]
    pub regime: Option<TailRegime>,
    /// The Hurst parameter with its 95% interval, by estimator.
    pub hurst: HurstEstimates,
    /// The estimator that the method `fbm` uses.
    pub fbm_hurst_estimator: Option<HurstEstimator>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct ReservedReport {
    /// From the daemon only: the flows that hold a reservation.
    #[schema(required = false)]
    pub reserved_flows: u64,
    /// From the daemon only: the sum of the mean rates of all reservations.
    #[schema(required = false)]
    pub reserved_bytes_per_second: Rate,
    /// From the daemon only: the overflow probability once every reservation is sending.
    pub booked_overflow_probability: Option<f64>,
    #[serde(skip)]
    pub remaining: Option<RemainingCapacity>,
}

impl QueueReport {
    /// Whether the input's times are too coarse to show the bursts as they were.
    pub fn is_coarse(&self) -> bool {
        let mut kinds = self.open_findings.iter().map(|finding| finding.kind);
        kinds.any(|kind| matches!(kind, FindingKind::TooCoarse | FindingKind::CoarseClock))
    }

    /// Bursts in a coarse input are worth showing only where they prove the link too slow.
    pub fn shows_bursts(&self) -> bool {
        !self.is_coarse() || self.summary.verdict == Some(Verdict::TooLittle)
    }

    pub(super) fn of(
        snapshot: &LinkSnapshot,
        name: &str,
        queue: &QueueSnapshot,
        count: PacketsAndBytes,
    ) -> Self {
        let outcome = snapshot.forecast(queue).cloned().map(Arc::new);
        let (forecast, capacity) = (outcome.as_deref().ok(), queue.goal.capacity);
        let summary = QueueSummary {
            name: name.to_owned(),
            verdict: snapshot.verdict(queue),
            direction: (queue.direction).filter(|_| snapshot.directions().next().is_some()),
            packets: count.packets,
            bytes: count.bytes,
            measured: queue.history.length(),
            mean: queue.mean(),
            capacity,
            objective: queue.goal.objective,
            state: (outcome
                .as_ref()
                .err()
                .map_or("ready", NoForecastReason::key))
            .to_owned(),
            required: forecast.map(|it| it.required).unwrap_or_default(),
            required_interval: (forecast.map(|it| it.interval))
                .map(|(low, high)| RateInterval { low, high }),
            overflow: capacity.map(|_| OverflowReport {
                expected: forecast.and_then(|it| it.expected_overflow),
                by_method: forecast.map(|it| it.overflow).unwrap_or_default(),
            }),
            headroom: forecast.and_then(|it| it.headroom),
        };
        let is_open = forecast.and_then(Forecast::has_headroom) == Some(true)
            && !snapshot.is_frozen()
            && snapshot.hidden_traffic(queue).is_none()
            && snapshot.flow_room().is_ok_and(|room| room != Some(0));
        let source = outcome.clone().ok();
        Self {
            summary,
            finite_buffer_lost_bytes: capacity.map(|_| queue.checked.lost_bytes.round()),
            flags: forecast.map(|it| it.flags.clone()).unwrap_or_default(),
            theory: forecast.map(TheoryReport::of).unwrap_or_default(),
            curves: Deferred::new(|| source.map(|it| QueueCurves::of(&it)).unwrap_or_default()),
            reserved: queue.reservations.as_ref().map(ReservedReport::of),
            open_findings: snapshot.open_findings(queue).collect(),
            ruling_out: snapshot.ruling_out(queue),
            history: Arc::clone(&queue.history),
            checked: queue.checked,
            admission_open: capacity.map(|_| is_open),
            forecast: outcome,
        }
    }
}

impl QueueSummary {
    /// The recommended capacity.
    pub fn needs(&self) -> Option<Rate> {
        self.required.get(Method::Recommended)
    }

    /// False where ebbd cannot tell, or has no capacity to compare with.
    pub fn has_verdict(&self) -> bool {
        matches!(self.verdict, Some(Verdict::Enough | Verdict::TooLittle))
    }

    pub fn overflow_by(&self, method: Method) -> Option<f64> {
        self.overflow?.by_method.get(method)
    }

    pub fn expected_overflow(&self) -> Option<f64> {
        self.overflow?.expected
    }
}

impl TheoryReport {
    fn of(forecast: &Forecast) -> Self {
        let theory = &forecast.theory;
        Self {
            critical_time_scale_seconds: Some(theory.bursts.length),
            burst_bytes_per_second: Some(theory.bursts.rate),
            theta_per_byte: theory.bursts.theta,
            effective_samples: theory.effective_samples,
            effective_bandwidth_bytes_per_second: Some(theory.effective_bandwidth),
            decay_rate_per_byte: theory.decay.and_then(Decay::rate),
            unused_bandwidth_bytes_per_second: theory.unused_bandwidth,
            block_seconds: Some(theory.block),
            regime: Some(theory.regime),
            hurst: theory.hurst,
            fbm_hurst_estimator: theory.fbm.map(|(estimator, _)| estimator),
        }
    }
}

impl ReservedReport {
    fn of(reservations: &ReservationSummary) -> Self {
        Self {
            reserved_flows: reservations.flows,
            reserved_bytes_per_second: reservations.reserved,
            booked_overflow_probability: reservations.remaining.as_ref().map(|room| room.overflow),
            remaining: reservations.remaining.clone(),
        }
    }
}
