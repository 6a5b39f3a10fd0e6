//! All that is known about a link at one moment.

use std::sync::Arc;

use super::{Checked, ClassSettings, FlowView, LinkSettings};
use crate::{
    admission::Standing,
    forecast::Forecast,
    measure::{Count, History, Totals},
    units::{Probability, Rate, Span, Timestamp},
};

/// Immutable, so that whoever reads it never touches the packet path.
#[derive(Clone, Debug)]
pub struct Snapshot {
    pub outlook: Arc<Outlook>,
    /// Fresher than the outlook, which is made once a step.
    pub totals: Totals,
    pub capture: Capture,
    /// What the input had to say about itself.
    pub input_warnings: Vec<String>,
}

/// The forecasts of one refresh.
#[derive(Clone, Debug)]
pub struct Outlook {
    pub settings: Arc<LinkSettings>,
    pub slot: Span,
    /// The end of the last step.
    pub measured_until: Option<Timestamp>,
    /// Whether it is only shown while finer slots warm up.
    pub stands_in: bool,
    pub link: View,
    /// In the order of the settings' classes.
    pub classes: Vec<View>,
    /// As of the refresh. Read it through [`Snapshot::flows`], which knows of outages since.
    pub(super) flows: FlowView,
}

/// One series of traffic: the link's, or a class's.
#[derive(Clone, Debug)]
pub struct View {
    /// As of the refresh. Read it through [`Snapshot::forecast`], which knows of outages since.
    pub(super) forecast: Result<Arc<Forecast>, Unknown>,
    pub history: History,
    pub checked: Checked,
    /// Its reservations, once they are [counted](Snapshot::net_of).
    pub standing: Option<Standing>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Capture {
    Running,
    /// The input is at its end, and the link's clock stands still.
    Ended,
    Down {
        cause: String,
    },
}

/// Why there is no forecast.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Unknown {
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

impl Snapshot {
    pub fn settings(&self) -> &LinkSettings {
        &self.outlook.settings
    }

    /// The forecast for the link or one of its classes, if there is one to trust.
    pub fn forecast<'a>(&self, view: &'a View) -> Result<&'a Forecast, Unknown> {
        match (&self.capture, &view.forecast) {
            (Capture::Down { cause }, _) => Err(Unknown::CaptureDown {
                cause: cause.clone(),
            }),
            (Capture::Ended, &Err(Unknown::WarmingUp { have, need })) => {
                Err(Unknown::EndedEarly { have, need })
            }
            (_, forecast) => forecast.as_deref().map_err(Unknown::clone),
        }
    }

    /// Whether traffic goes on that the forecast does not follow, so that it may admit none.
    pub fn is_frozen(&self) -> bool {
        self.outlook.stands_in && self.capture == Capture::Running
    }

    pub fn link_forecast(&self) -> Result<&Forecast, Unknown> {
        self.forecast(&self.outlook.link)
    }

    pub fn classes(&self) -> impl Iterator<Item = (&ClassSettings, &View, Count)> {
        let counts = self
            .totals
            .classes
            .iter()
            .copied()
            .chain(std::iter::repeat(Count::default()));
        self.settings()
            .classes
            .iter()
            .zip(&self.outlook.classes)
            .zip(counts)
            .map(|((class, view), count)| (class, view, count))
    }
}

impl View {
    pub fn is_warming_up(&self) -> bool {
        matches!(self.forecast, Err(Unknown::WarmingUp { .. }))
    }

    /// The average over the history. A single slot has none, as its length says nothing about the traffic.
    pub fn mean(&self) -> Option<Rate> {
        let history = &self.history;
        (history.slots() > 1)
            .then(|| Rate::from_bytes_per_second(history.bytes() / history.length().seconds()))
    }
}

impl Unknown {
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
