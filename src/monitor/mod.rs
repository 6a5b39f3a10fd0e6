//! One link's pipeline: packets and ticks in, a [`LinkSnapshot`] out.
//!
//! It has two halves, so that capture never waits for a forecast. The [`Meter`] turns packets into
//! steps, and the [`LinkMonitor`] turns steps into forecasts. Neither reads a clock or does any I/O, so
//! a report, a backtest, a replay and a live link all run the same code.

mod admission;
mod backtest;
mod check;
mod flows;
mod histories;
mod priority;
mod queue;
mod schedule;
mod settings;
mod snapshot;
mod warnings;

use std::sync::Arc;

pub use backtest::{Backtest, BacktestScores, SizingMethod};
pub use check::ForecastCheckTotals;
pub use flows::{FlowSummary, NoFlowForecast};
pub use histories::{ClassMapping, LinkHistories};
pub use schedule::{ForecastSchedule, ScheduleSettings};
pub use settings::{ClassSettings, LinkSettings};
pub use snapshot::{CaptureState, LinkForecasts, LinkSnapshot, NoForecastReason, QueueSnapshot};

use self::queue::QueueMonitor;
use crate::{
    forecast::ForecastHorizon,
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
    link: QueueMonitor,
    /// In the order of the settings' classes.
    classes: Vec<QueueMonitor>,
    /// Under priority, where the tracks above take in the higher classes, each class by itself.
    alone: Vec<QueueMonitor>,
    measured_until: Option<Timestamp>,
}

impl LinkMonitor {
    /// `resolution` is the spacing of the input's times, if they lie on a grid.
    pub fn new(settings: LinkSettings, resolution: Option<Span>, horizon: ForecastHorizon) -> Self {
        let slot = settings.slot_for(resolution);
        Self::in_slots(settings, slot, horizon)
    }

    pub fn in_slots(settings: LinkSettings, slot: Span, horizon: ForecastHorizon) -> Self {
        let track =
            |question| QueueMonitor::new(question, slot, settings.schedule.in_slots(slot), horizon);
        let classes = || settings.classes.iter().map(|class| track(class.question));
        Self {
            link: track(settings.question),
            classes: classes().collect(),
            alone: classes().filter(|_| settings.priority).collect(),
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
        Meter::new(self.settings.meter(self.slot, self.horizon, lateness))
    }

    /// Checks the last forecasts against a step, and adds it to the history.
    pub fn step(&mut self, step: &MeasuredStep) {
        self.link.step(step, &step.link, Some(&step.flows));
        let stacks = self.settings.priority.then(|| priority::stacked(step));
        let classes = self
            .classes
            .iter_mut()
            .zip(stacks.as_ref().unwrap_or(&step.classes));
        for (class, arrivals) in classes.chain(self.alone.iter_mut().zip(&step.classes)) {
            class.step(step, arrivals, None);
        }
        self.measured_until = Some(step.end());
    }

    /// Lets `away` pass unmeasured, so that the history ages.
    pub fn pause(&mut self, away: Span) {
        self.classes
            .iter_mut()
            .chain(&mut self.alone)
            .chain([&mut self.link])
            .for_each(|track| track.pause(away));
    }

    /// Forecasts from the history so far.
    pub fn refresh(&mut self) -> LinkForecasts {
        let mut classes: Vec<_> = self.classes.iter_mut().map(QueueMonitor::refresh).collect();
        priority::rank(&mut classes, &self.alone);
        let link = self.link.refresh();
        LinkForecasts {
            settings: Arc::clone(&self.settings),
            slot: self.slot,
            measured_until: self.measured_until,
            stands_in: false,
            flows: FlowSummary::of_history(&link.history, &self.settings, self.horizon),
            link,
            classes,
            own_histories: self.alone.iter().map(|own| own.history().clone()).collect(),
        }
    }
}
