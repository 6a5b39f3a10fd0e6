//! One link's pipeline: packets and ticks in, a [`LinkSnapshot`] out.
//!
//! It has two halves, so that capture never waits for a forecast. The [`Meter`] turns packets into
//! steps, and the [`LinkMonitor`] turns steps into forecasts. Neither reads a clock or does any I/O, so
//! a report, a backtest, a replay and a live link all run the same code.

mod admission;
mod averages;
mod backtest;
mod bursts;
mod check;
mod direction;
mod flows;
mod histories;
mod priority;
mod queue;
mod schedule;
mod settings;
mod snapshot;
mod verdict;
mod warnings;
mod worse;

use std::sync::Arc;

pub use backtest::{Backtest, BacktestScores};
pub use check::ForecastCheckTotals;
pub use direction::DirectionForecasts;
pub use flows::{FlowSummary, NoFlowForecast};
pub use histories::{ClassMapping, DirectionHistories, LinkHistories};
pub use schedule::{ForecastSchedule, ScheduleSettings};
pub use settings::{ClassSettings, DirectionSettings, LinkSettings};
pub use snapshot::{CaptureState, LinkForecasts, LinkSnapshot, NoForecastReason, QueueSnapshot};
pub use verdict::Verdict;

use self::{direction::DirectionMonitor, worse::WorseDirectionTotals};
use crate::{
    forecast::ForecastHorizon,
    input::Direction,
    measure::{MeasuredStep, Meter},
    units::{Span, Timestamp},
};

/// How far out of order a file's packets may be. Capture programs that read several interfaces
/// write each one's packets up to a second late.
pub const FILE_LATENESS: Span = Span::from_secs(2);

#[derive(Debug)]
pub struct LinkMonitor {
    settings: Arc<LinkSettings>,
    slot: Span,
    horizon: ForecastHorizon,
    /// One, until the first step that tells the directions apart; then `in` and `out`.
    directions: Vec<DirectionMonitor>,
    /// Only while there are two directions and the totals are exported as counters.
    worse_totals: Option<WorseDirectionTotals>,
    measured_until: Option<Timestamp>,
}

impl LinkMonitor {
    /// `resolution` is the spacing of the input's times, if they lie on a grid.
    pub fn new(settings: LinkSettings, resolution: Option<Span>, horizon: ForecastHorizon) -> Self {
        let slot = settings.slot_for(resolution);
        Self::in_slots(settings, slot, horizon)
    }

    pub fn in_slots(settings: LinkSettings, slot: Span, horizon: ForecastHorizon) -> Self {
        let direction = settings.directions.choice.only();
        Self {
            directions: vec![DirectionMonitor::new(&settings, direction, slot, horizon)],
            worse_totals: None,
            settings: Arc::new(settings),
            slot,
            horizon,
            measured_until: None,
        }
    }

    pub fn settings(&self) -> &LinkSettings {
        &self.settings
    }

    pub fn slot(&self) -> Span {
        self.slot
    }

    pub fn schedule(&self) -> ForecastSchedule {
        self.settings.schedule.in_slots(self.slot)
    }

    /// The meter whose steps this monitor takes. It waits `lateness` for packets that are out of order.
    pub fn meter(&self, lateness: Span) -> Meter {
        let mut meter = Meter::new(self.settings.meter(self.slot, self.horizon, lateness));
        *meter.finding_limits() = self.settings.finding_limits(self.slot, self.horizon);
        meter
    }

    /// Checks the last forecasts against a step, and adds it to the history.
    pub fn step(&mut self, step: &MeasuredStep) {
        if step.directions.is_some() {
            self.split_directions();
        }
        match &mut self.worse_totals {
            Some(totals) => totals.count(&mut self.directions, |monitor| monitor.step(step)),
            None => self.directions.iter_mut().for_each(|it| it.step(step)),
        }
        self.measured_until = Some(step.end());
    }

    /// Lets `away` pass unmeasured, so that the history ages.
    pub fn pause(&mut self, away: Span) {
        self.directions.iter_mut().for_each(|it| it.pause(away));
    }

    /// Forecasts from the history so far.
    pub fn refresh(&mut self) -> LinkForecasts {
        let directions: Vec<_> = self.directions.iter_mut().map(|it| it.refresh()).collect();
        let mut classes = worse::worse_queues(&directions);
        if let Some(totals) = &mut self.worse_totals {
            totals.apply(&mut classes);
        }
        let link = classes.remove(0);
        LinkForecasts {
            settings: Arc::clone(&self.settings),
            slot: self.slot,
            measured_until: self.measured_until,
            stands_in: false,
            flows: FlowSummary::of_history(&link.history, &self.settings, self.horizon),
            link,
            classes,
            directions,
        }
    }

    /// Gives each direction queues of its own. The history so far stands for both until it ages out.
    fn split_directions(&mut self) {
        let [sum] = &self.directions[..] else {
            return;
        };
        let is_running = self.horizon == ForecastHorizon::NextStep;
        self.worse_totals = is_running.then(|| WorseDirectionTotals::start_from(sum.queues()));
        let both = Direction::ALL.map(|direction| {
            let mut monitor =
                DirectionMonitor::new(&self.settings, Some(direction), self.slot, self.horizon);
            monitor.continue_from(sum);
            monitor
        });
        self.directions = both.into();
    }
}

#[cfg(test)]
mod tests;
