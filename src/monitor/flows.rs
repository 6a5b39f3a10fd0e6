//! What is known of a link's flows.

use std::sync::Arc;

use super::{LinkSettings, LinkSnapshot, NoForecastReason};
use crate::{
    forecast::{ForecastHorizon, flows::FlowForecast},
    input::FlowLog,
    measure::{
        TrafficHistory,
        flows::{FlowCount, FlowDigest, FlowPeak, FlowSettings},
    },
    units::{Probability, Span, grouped},
};

/// The least measured time for a forecast. After the usual timeout it fits in the usual warm-up.
const MIN_MEASURED: Span = Span::from_secs(10);

#[derive(Clone, Debug)]
pub struct FlowSummary {
    pub settings: FlowSettings,
    pub target: Probability,
    /// The time in which every open flow was known.
    pub measured: Span,
    /// At the end of the last step, if all were known then.
    pub open: Option<u64>,
    /// The most that were open at once.
    pub peak: u64,
    /// The measured time in pieces, each with the most flows open in it. Breaks are left out.
    pub course: Arc<[(Span, u64)]>,
    pub forecast: Result<Arc<FlowForecast>, NoFlowForecast>,
}

/// Why there is no forecast of flows.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum NoFlowForecast {
    #[error(
        "a forecast of flows needs {need} of measurement beyond the flow timeout of {timeout}, \
         in which running flows show themselves, and there is {have}"
    )]
    Settling {
        have: Span,
        need: Span,
        timeout: Span,
    },
    #[error(
        "the flow table is full at {} flows, so the number open is unknown; byte counts are not \
         affected. Raise flow_table (--flow-table)",
        grouped(*table as u64)
    )]
    TableFull { table: usize },
    #[error("no packet has the IP addresses and ports that flows go by")]
    NoHeaders,
    #[error(transparent)]
    Link(NoForecastReason),
}

impl FlowSummary {
    pub(super) fn of_history(
        history: &TrafficHistory,
        link: &LinkSettings,
        horizon: ForecastHorizon,
    ) -> Self {
        let parts: Vec<_> = history
            .digests()
            .filter_map(|digest| digest.flows.as_ref())
            .collect();
        let need = match horizon {
            ForecastHorizon::NextStep => {
                MIN_MEASURED.min(link.schedule.in_slots(history.slot()).warmup)
            }
            ForecastHorizon::WholeInput => MIN_MEASURED,
        };
        Self::new(&parts, history.slot(), need, link)
    }

    pub fn of_log(log: &FlowLog, link: &LinkSettings) -> Self {
        let slot = link.slot_for(log.resolution);
        let flows = FlowDigest::of_log(&log.flows, slot, link.break_after, link.flows);
        Self::new(&[&flows], slot, MIN_MEASURED, link)
    }

    fn new(parts: &[&FlowDigest], slot: Span, need: Span, link: &LinkSettings) -> Self {
        let (settings, target) = (link.flows, link.goal.objective.target);
        let flows = FlowDigest::merged(parts);
        let have = slot * flows.levels.count() as u64;
        let forecast = if flows.untracked > 0 {
            Err(NoFlowForecast::TableFull {
                table: settings.table,
            })
        } else if have < need.max(slot) {
            Err(NoFlowForecast::Settling {
                have,
                need,
                timeout: settings.timeout,
            })
        } else {
            Ok(Arc::new(FlowForecast::new(&flows, slot, settings, target)))
        };
        let course = parts.iter().flat_map(|part| &part.course);
        Self {
            settings,
            target,
            measured: have,
            open: (flows.open.as_ref())
                .filter(|_| flows.untracked == 0)
                .map(|open| open.flows() as u64),
            peak: flows.peak(),
            course: course
                .map(|&FlowPeak { slots, peak }| (slot * slots, peak))
                .collect(),
            forecast,
        }
    }
}

impl LinkSnapshot {
    /// The link's flows, without a forecast if the capture cannot be trusted to have seen them.
    pub fn flows(&self) -> FlowSummary {
        let doubt = match self.link_forecast() {
            Err(
                unknown @ (NoForecastReason::CaptureDown { .. }
                | NoForecastReason::PacketsLost { .. }),
            ) => Some(NoFlowForecast::Link(unknown)),
            _ if self.totals.all.packets > 0
                && self.totals.flows == FlowCount::default()
                && self.forecasts.flows.peak == 0 =>
            {
                Some(NoFlowForecast::NoHeaders)
            }
            _ => None,
        };
        let summary = self.forecasts.flows.clone();
        match doubt {
            Some(unknown) => FlowSummary {
                open: None,
                forecast: Err(unknown),
                ..summary
            },
            None => summary,
        }
    }

    /// How many more flows fit under the flow limit; `None` if there is none.
    pub fn flow_room(&self) -> Result<Option<u64>, NoFlowForecast> {
        if self.settings().flows.limit.is_none() {
            return Ok(None);
        }
        let headroom = self.flows().forecast?.headroom;
        Ok(headroom.map(|flows| flows.try_into().unwrap_or(0)))
    }
}

impl NoFlowForecast {
    /// As a JSON value and a label value.
    pub fn key(&self) -> &'static str {
        match self {
            Self::Settling { .. } => "warming_up",
            Self::TableFull { .. } => "table_full",
            Self::NoHeaders => "no_headers",
            Self::Link(unknown) => unknown.key(),
        }
    }
}
