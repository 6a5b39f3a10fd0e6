//! All that ebbd says about a link, as one type.
//!
//! It serialises as the JSON of `ebbd analyze` and `/v1/links`, and the comments on its fields
//! are their descriptions in OpenAPI. A field with `#[serde(skip)]` is for the other views only.

mod bursts;
mod curves;
mod deferred;
mod flows;
mod queue;
mod remedies;
mod reservations;
mod schema;

use std::collections::BTreeMap;

pub use bursts::{BurstList, BurstReport};
pub use curves::{Dimensioning, QueueCurves};
pub use deferred::ReportCache;
pub use flows::{FlowLogReport, FlowReport};
pub use queue::{QueueReport, QueueSummary, ReservedReport};
pub use reservations::ReservationsReport;
use serde::Serialize;
use utoipa::ToSchema;

use self::{
    bursts::{BusiestReport, ElasticReport},
    deferred::Deferred,
    remedies::RemedyReport,
};
use crate::{
    forecast::{ForecastHorizon, NextStepForecast},
    input::Finding,
    measure::{ProtocolCounts, TrafficTotals},
    monitor::{CaptureState, LinkSnapshot},
    units::{Span, Timestamp},
};

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct LinkReports {
    pub links: Vec<Report>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Report {
    #[serde(flatten)]
    pub link: QueueReport,
    /// How an export or a table of sums was read: its layout, rows, unit and directions.
    pub read_as: Option<String>,
    /// What is wrong with the input, and whether ebbd made it good.
    pub findings: Vec<Finding>,
    /// `in` and `out`, each with the fields of the first table; empty where the input does not tell them apart.
    pub directions: Vec<QueueReport>,
    /// The question that the figures answer: `analyze` sizes for the whole input, and a daemon for the next step.
    pub horizon: Option<ForecastHorizon>,
    /// From `analyze` only: about what a daemon would forecast at the end of the input.
    pub next_step: Option<NextStepForecast>,
    /// The time of the first packet: Unix time, if the input has dates.
    pub first_seconds: Option<f64>,
    /// The time of the last packet.
    pub last_seconds: Option<f64>,
    /// The length of the slots in which bytes are counted.
    pub slot_seconds: Span,
    /// Packets by IP protocol.
    pub protocols: ProtocolCounts,
    /// The worst bursts, worst first; at most ten. For a daemon, those of the last hour.
    #[schema(value_type = Vec<BurstReport>)]
    pub bursts: Deferred<Vec<BurstReport>>,
    /// The period that needs the most capacity.
    #[schema(value_type = Option<BusiestReport>)]
    pub busiest: Deferred<Option<BusiestReport>>,
    /// Transfers that take whatever capacity there is, and the need without them.
    pub elastic: Option<ElasticReport>,
    /// Changes that would each meet the objective, cheapest first. Empty if the link has enough.
    #[schema(value_type = Vec<RemedyReport>)]
    pub remedies: Deferred<Vec<RemedyReport>>,
    /// The flows that are open at once.
    pub flows: FlowReport,
    /// In the order of the configuration, each with the fields of the first table.
    pub classes: Vec<QueueReport>,
    /// Sentences for people, on what to know before trusting the figures. They include the findings that are not repaired.
    pub warnings: Vec<String>,
    /// From the daemon only: the reservations by state, and what profiles really send.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reservations: Option<ReservationsReport>,
    /// From `analyze` only: how many more flows of each profile fit.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<BTreeMap<String, u64>>)]
    pub admissible_flows: Option<Option<BTreeMap<String, u64>>>,
    #[serde(skip)]
    pub totals: TrafficTotals,
    #[serde(skip)]
    pub capture: CaptureState,
    /// The end of the last step.
    #[serde(skip)]
    pub measured_until: Option<Timestamp>,
    /// Whether the classes are served in strict priority.
    #[serde(skip)]
    pub priority: bool,
}

impl Report {
    /// Takes microseconds, since the costly parts are worked out when they are first read.
    pub fn of(snapshot: &LinkSnapshot) -> Self {
        let (settings, totals) = (snapshot.settings(), &snapshot.totals);
        let forecasts = &snapshot.forecasts;
        let queue = |name, queue, count| QueueReport::of(snapshot, name, queue, count);
        let counts = totals.directions.known;
        let directions = (snapshot.directions())
            .map(|(way, own)| queue(way.key(), &own.link, counts[way.index()]));
        let classes =
            (snapshot.classes()).map(|(class, own, count)| queue(&class.name, own, count));
        let link = queue(&settings.name, &forecasts.link, totals.all);
        let bursts = snapshot.bursts.clone();
        let (forecast, schedule) = (
            link.forecast.as_ref().ok(),
            settings.schedule.in_slots(forecasts.slot),
        );
        Self {
            horizon: forecast.map(|it| it.input.horizon),
            next_step: forecast.and_then(|it| it.next_step(schedule.window, schedule.warmup)),
            busiest: BusiestReport::of(&link, forecasts.measured_until),
            elastic: ElasticReport::of(&bursts),
            bursts: Deferred::new(move || BurstReport::list(&bursts)),
            remedies: RemedyReport::list(snapshot, &link),
            link,
            read_as: totals.export.as_ref().map(ToString::to_string),
            findings: snapshot.findings_on(&forecasts.link).collect(),
            directions: directions.collect(),
            first_seconds: totals.times.map(|(first, _)| first.seconds()),
            last_seconds: totals.times.map(|(_, last)| last.seconds()),
            slot_seconds: forecasts.slot,
            protocols: totals.protocols,
            flows: match totals.export.as_ref().and_then(|it| it.flows.as_ref()) {
                Some(log) => FlowReport::of(snapshot.flows(), log.flows.len() as u64, None),
                None => FlowReport::of(snapshot.flows(), totals.flows.all(), Some(totals.flows)),
            },
            classes: classes.collect(),
            warnings: snapshot.warnings(),
            reservations: (forecasts.link.reservations.as_ref())
                .map(|it| ReservationsReport::of(&it.usage)),
            admissible_flows: None,
            totals: totals.clone(),
            capture: snapshot.capture.clone(),
            measured_until: forecasts.measured_until,
            priority: settings.priority,
        }
    }

    pub fn name(&self) -> &str {
        &self.link.summary.name
    }
}
