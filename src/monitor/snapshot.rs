//! All that is known about a link at one moment.

use std::sync::Arc;

use super::{ClassSettings, DirectionForecasts, FlowSummary, ForecastCheckTotals, LinkSettings};
use crate::{
    admission::ReservationSummary,
    bursts::LinkBursts,
    forecast::{Forecast, SizingGoal},
    input::{Direction, Finding},
    measure::{PacketsAndBytes, TrafficHistory, TrafficTotals},
    units::{Probability, Rate, Span, Timestamp},
};

/// Immutable, so that whoever reads it never touches the packet path.
#[derive(Clone, Debug)]
pub struct LinkSnapshot {
    pub forecasts: Arc<LinkForecasts>,
    /// Fresher than the forecasts, which are made once a step.
    pub totals: TrafficTotals,
    pub bursts: Arc<LinkBursts>,
    pub capture: CaptureState,
    /// What the input had to say about itself.
    pub input_warnings: Vec<String>,
    /// Those of the readers and the repair stages. [`findings_on`](Self::findings_on) has them all.
    pub findings: Vec<Finding>,
}

/// The forecasts of one refresh.
#[derive(Clone, Debug)]
pub struct LinkForecasts {
    pub settings: Arc<LinkSettings>,
    pub slot: Span,
    /// The end of the last step.
    pub measured_until: Option<Timestamp>,
    /// Whether it is only shown while finer slots warm up.
    pub stands_in: bool,
    /// In the direction that is worse off.
    pub link: QueueSnapshot,
    /// In the order of the settings' classes, each in the direction in which it is worse off.
    pub classes: Vec<QueueSnapshot>,
    /// One, or `in` and `out`.
    pub directions: Vec<DirectionForecasts>,
    /// As of the refresh. Read it through [`LinkSnapshot::flows`], which knows of outages since.
    pub(super) flows: FlowSummary,
}

/// One queue: the link's, or a class's.
#[derive(Clone, Debug)]
pub struct QueueSnapshot {
    /// `None` for the sum of both directions, or traffic whose direction is unknown.
    pub direction: Option<Direction>,
    /// With the capacity of its direction.
    pub goal: SizingGoal,
    /// As of the refresh. Read it through [`LinkSnapshot::forecast`], which knows of outages since.
    pub(super) forecast: Result<Arc<Forecast>, NoForecastReason>,
    /// Shared, since every scrape copies the snapshot.
    pub history: Arc<TrafficHistory>,
    pub checked: ForecastCheckTotals,
    /// Its reservations, once they are [counted](LinkSnapshot::with_reservations).
    pub reservations: Option<ReservationSummary>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum CaptureState {
    Running,
    /// The input is at its end, and the link's clock stands still.
    Ended,
    Down {
        cause: String,
    },
}

/// Why there is no forecast.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum NoForecastReason {
    #[error("warming up: {have} measured of the {need} that a forecast needs")]
    WarmingUp { have: Span, need: Span },
    #[error("the replay ended too soon: {have} measured of the {need} that a forecast needs")]
    EndedEarly { have: Span, need: Span },
    #[error(
        "the input is too short for a forecast: it covers {have}, and at least {need} is needed, for 100 slots and 10 times any delay limit"
    )]
    TooShort { have: Span, need: Span },
    #[error(
        "the input is too short for a forecast: it has {have} timed packets, and at least {need} are needed"
    )]
    TooFewPackets { have: u64, need: u64 },
    #[error("the capture missed {} of the packets in the window", Probability::describe(*share))]
    PacketsLost { share: f64 },
    #[error("the capture is down: {cause}")]
    CaptureDown { cause: String },
}

impl LinkSnapshot {
    pub fn settings(&self) -> &LinkSettings {
        &self.forecasts.settings
    }

    /// The forecast for the link or one of its classes, if there is one to trust.
    pub fn forecast<'a>(&self, queue: &'a QueueSnapshot) -> Result<&'a Forecast, NoForecastReason> {
        match (&self.capture, &queue.forecast) {
            (CaptureState::Down { cause }, _) => Err(NoForecastReason::CaptureDown {
                cause: cause.clone(),
            }),
            (CaptureState::Ended, &Err(NoForecastReason::WarmingUp { have, need })) => {
                Err(NoForecastReason::EndedEarly { have, need })
            }
            (_, forecast) => forecast.as_deref().map_err(NoForecastReason::clone),
        }
    }

    /// Whether traffic goes on that the forecast does not follow, so that it may admit none.
    pub fn is_frozen(&self) -> bool {
        self.forecasts.stands_in && self.capture == CaptureState::Running
    }

    pub fn link_forecast(&self) -> Result<&Forecast, NoForecastReason> {
        self.forecast(&self.forecasts.link)
    }

    pub fn classes(
        &self,
    ) -> impl Iterator<Item = (&ClassSettings, &QueueSnapshot, PacketsAndBytes)> {
        let counts = self
            .totals
            .classes
            .iter()
            .copied()
            .chain(std::iter::repeat(PacketsAndBytes::default()));
        self.settings()
            .classes
            .iter()
            .zip(&self.forecasts.classes)
            .zip(counts)
            .map(|((class, queue), count)| (class, queue, count))
    }
}

impl QueueSnapshot {
    pub fn is_warming_up(&self) -> bool {
        matches!(self.forecast, Err(NoForecastReason::WarmingUp { .. }))
    }

    /// The average over the history. A single slot has none, as its length says nothing about the traffic.
    pub fn mean(&self) -> Option<Rate> {
        let history = &self.history;
        (history.slots() > 1)
            .then(|| Rate::from_bytes_per_second(history.bytes() / history.length().seconds()))
    }
}

impl NoForecastReason {
    /// As a JSON value and a label value.
    pub fn key(&self) -> &'static str {
        match self {
            Self::WarmingUp { .. } | Self::EndedEarly { .. } => "warming_up",
            Self::TooShort { .. } | Self::TooFewPackets { .. } => "too_short",
            Self::PacketsLost { .. } => "packets_lost",
            Self::CaptureDown { .. } => "capture_down",
        }
    }
}
