//! A link's state in a word or two.

use maud::{Markup, Render, html};

use crate::{
    export::Report,
    monitor::{NoForecastReason, Verdict},
};

/// The most pressing first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum StatusBadge {
    CaptureDown,
    TooLittle,
    PacketsLost,
    CannotTell,
    WarmingUp,
    TooShort,
    Enough,
    /// There is a forecast, but no capacity to hold it against.
    Sized,
}

impl StatusBadge {
    pub fn of(report: &Report) -> Self {
        match (report.link.forecast.as_ref()).map(|_| report.link.summary.verdict) {
            Ok(Some(Verdict::Enough)) => Self::Enough,
            Ok(Some(Verdict::TooLittle)) => Self::TooLittle,
            Ok(Some(Verdict::CannotTell)) => Self::CannotTell,
            Ok(None) => Self::Sized,
            Err(NoForecastReason::CaptureDown { .. }) => Self::CaptureDown,
            Err(NoForecastReason::PacketsLost { .. }) => Self::PacketsLost,
            Err(NoForecastReason::WarmingUp { .. }) => Self::WarmingUp,
            Err(
                NoForecastReason::EndedEarly { .. }
                | NoForecastReason::TooShort { .. }
                | NoForecastReason::TooFewPackets { .. },
            ) => Self::TooShort,
        }
    }
}

impl Render for StatusBadge {
    fn render(&self) -> Markup {
        let (tone, words) = match self {
            Self::CaptureDown => ("bad", "Capture down"),
            Self::TooLittle => ("bad", "Too little capacity"),
            Self::PacketsLost => ("unsure", "Packets missed"),
            Self::CannotTell => ("unsure", "Cannot tell"),
            Self::WarmingUp => ("unsure", "Warming up"),
            Self::TooShort => ("unsure", "Too little data"),
            Self::Enough => ("good", "Enough capacity"),
            Self::Sized => ("plain", "Capacity needed"),
        };
        html! { span.verdict.(tone) { (words) } }
    }
}
