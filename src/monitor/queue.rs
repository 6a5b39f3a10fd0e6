//! One queue, a link's or a class's, from its steps to its forecast.

use std::sync::Arc;

use super::{
    ForecastCheckTotals, ForecastSchedule, NoForecastReason, QueueSnapshot, check::ForecastCheck,
};
use crate::{
    forecast::{self, Forecast, ForecastHorizon, ForecastInput, SizingGoal},
    input::Direction,
    measure::{
        HistoryExtent, HistoryWindow, MeasuredStep, SlotBytes, TrafficHistory, WindowSettings,
        flows::FlowDigest,
    },
    units::Span,
};

/// With a larger share of the packets missed, too much of the bursts may be missing.
const MAX_LOST: f64 = 1e-3;
/// Fewer slots than this are too few to estimate a tail from.
const MIN_SLOTS: u64 = 100;
/// With fewer packets in a file, an idle link cannot be told from a capture that is too short.
const MIN_PACKETS: u64 = 20;

#[derive(Debug)]
pub struct QueueMonitor {
    goal: SizingGoal,
    horizon: ForecastHorizon,
    /// The least history for a forecast.
    warmup: Span,
    window: HistoryWindow,
    check: ForecastCheck,
    /// The forecast that the next step is checked against.
    last_forecast: Option<Arc<Forecast>>,
}

impl QueueMonitor {
    pub fn new(
        goal: SizingGoal,
        slot: Span,
        schedule: ForecastSchedule,
        horizon: ForecastHorizon,
    ) -> Self {
        let limit = goal.objective.limit;
        let (extent, warmup) = match horizon {
            ForecastHorizon::NextStep => {
                let lookback = forecast::lookback(schedule.window, schedule.step, limit);
                (
                    HistoryExtent::Recent {
                        length: schedule.window,
                        lookback,
                    },
                    schedule.warmup,
                )
            }
            ForecastHorizon::WholeInput => {
                let drain = limit.drain_time(None).unwrap_or_default();
                (HistoryExtent::Whole, (slot * MIN_SLOTS).max(drain * 10))
            }
        };
        let window = HistoryWindow::new(WindowSettings {
            slot,
            limit,
            extent,
            // A report's meter hands on a step of very many slots in parts.
            shared: match horizon {
                ForecastHorizon::NextStep => Span::ZERO,
                ForecastHorizon::WholeInput => schedule.step,
            },
        });
        Self {
            goal,
            horizon,
            warmup,
            window,
            check: ForecastCheck::default(),
            last_forecast: None,
        }
    }

    pub fn step(&mut self, step: &MeasuredStep, arrivals: &SlotBytes, flows: Option<&FlowDigest>) {
        // A forecast was for the step that follows it, not for one after a break.
        let forecast = self
            .last_forecast
            .take()
            .filter(|_| step.break_before.is_none());
        self.check
            .step(step, arrivals, self.goal, forecast.as_deref());
        self.window.push(step, arrivals, flows);
    }

    pub fn pause(&mut self, away: Span) {
        self.window.pause(away);
        self.count_on_from(self.check.totals());
    }

    pub fn restore(&mut self, history: TrafficHistory) {
        self.window = HistoryWindow::resume(self.window.settings(), history);
    }

    pub fn count_on_from(&mut self, totals: ForecastCheckTotals) {
        self.check = ForecastCheck::from(totals);
    }

    pub fn history(&self) -> &TrafficHistory {
        self.window.history()
    }

    pub fn totals(&self) -> ForecastCheckTotals {
        self.check.totals()
    }

    pub fn refresh(&mut self, direction: Option<Direction>) -> QueueSnapshot {
        let forecast = self
            .input()
            .map(|input| Arc::new(Forecast::new(input, self.goal)));
        self.last_forecast = forecast.clone().ok();
        QueueSnapshot {
            direction,
            goal: self.goal,
            forecast,
            history: Arc::new(self.window.history().clone()),
            checked: self.check.totals(),
            reservations: None,
        }
    }

    fn input(&self) -> Result<ForecastInput, NoForecastReason> {
        let history = self.window.history();
        let (have, need, coverage) = (history.length(), self.warmup, history.coverage());
        let too_short = match self.horizon {
            ForecastHorizon::NextStep => NoForecastReason::WarmingUp { have, need },
            ForecastHorizon::WholeInput => NoForecastReason::TooShort { have, need },
        };
        if have < need {
            return Err(too_short);
        }
        if self.horizon == ForecastHorizon::WholeInput && coverage.seen < MIN_PACKETS {
            return Err(NoForecastReason::TooFewPackets {
                have: coverage.seen,
                need: MIN_PACKETS,
            });
        }
        if coverage.lost_share() > MAX_LOST {
            return Err(NoForecastReason::PacketsLost {
                share: coverage.lost_share(),
            });
        }
        ForecastInput::new(history.clone(), self.horizon).ok_or(too_short)
    }
}
