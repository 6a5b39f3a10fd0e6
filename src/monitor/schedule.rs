//! How much history a forecast uses, and how often one is made.

use crate::units::Span;

/// A digest of fewer slots says nothing about their distribution.
pub(super) const MIN_STEP_SLOTS: u64 = 10;

/// Traffic holds its character for minutes, and three steps are the fewest that show how it varies.
const DEFAULT_SCHEDULE: ForecastSchedule = ForecastSchedule {
    window: Span::from_secs(300),
    warmup: Span::from_secs(30),
    step: Span::from_secs(10),
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ForecastSchedule {
    /// The history that a forecast uses.
    pub window: Span,
    /// The least history for a forecast.
    pub warmup: Span,
    /// The time between forecasts.
    pub step: Span,
}

/// As much of a [`ForecastSchedule`] as the operator has set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ScheduleSettings {
    pub window: Option<Span>,
    pub warmup: Option<Span>,
    pub step: Option<Span>,
}

impl ScheduleSettings {
    /// With the rest as usual, so far as it fits. The usual step would be a single row of a coarse
    /// table, so there the usual schedule is stretched.
    pub fn in_slots(self, slot: Span) -> ForecastSchedule {
        let usual = |span: Span| match slot <= DEFAULT_SCHEDULE.step {
            true => span,
            false => slot * (MIN_STEP_SLOTS * span.nanos() / DEFAULT_SCHEDULE.step.nanos()),
        };
        let longest = self.warmup.max(self.step).unwrap_or_default();
        let window = self
            .window
            .unwrap_or(usual(DEFAULT_SCHEDULE.window).max(longest));
        ForecastSchedule {
            window,
            warmup: self
                .warmup
                .unwrap_or(usual(DEFAULT_SCHEDULE.warmup).min(window)),
            step: self
                .step
                .unwrap_or(usual(DEFAULT_SCHEDULE.step).min(window)),
        }
    }
}
