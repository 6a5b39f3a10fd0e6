//! The thread that turns a link's steps into snapshots.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use arc_swap::ArcSwap;
use tracing::{debug, info};

use super::{
    forecaster_queue::{CaptureStatus, ForecasterEvent, ForecasterQueue},
    heartbeat::Heartbeat,
    throttle::LogThrottle,
};
use crate::{
    forecast::ForecastHorizon,
    monitor::{
        CaptureState, ClassMapping, LinkForecasts, LinkMonitor, LinkSnapshot, NoForecastReason,
    },
};

#[derive(Debug)]
pub struct Forecaster {
    monitor: LinkMonitor,
    /// The monitor's last.
    outlook: Arc<LinkForecasts>,
    /// A forecast from slots that a reload has made too coarse, shown while finer ones warm up.
    stand_in: Option<Arc<LinkForecasts>>,
    status: CaptureStatus,
    published: Arc<ArcSwap<LinkSnapshot>>,
    log: LogThrottle,
}

/// A monitor with new settings, that is to take over from the present one.
#[derive(Debug)]
pub struct MonitorReplacement {
    pub monitor: LinkMonitor,
    pub classes: ClassMapping,
    /// Whether the history so far is of the traffic that the new monitor will be given.
    pub same_traffic: bool,
}

impl Forecaster {
    pub fn new(mut monitor: LinkMonitor, status: CaptureStatus) -> Self {
        let outlook = Arc::new(monitor.refresh());
        Self {
            published: Arc::new(ArcSwap::from_pointee(snapshot(&outlook, &status))),
            monitor,
            outlook,
            stand_in: None,
            status,
            log: LogThrottle::default(),
        }
    }

    pub fn published(&self) -> Arc<ArcSwap<LinkSnapshot>> {
        Arc::clone(&self.published)
    }

    /// Returns once nobody is left to post to the mailbox.
    pub fn run(mut self, mailbox: &Arc<ForecasterQueue>, pulse: &Heartbeat) {
        while Arc::strong_count(mailbox) > 1 {
            pulse.beat();
            if let Some(event) = mailbox.take(Duration::from_secs(1)) {
                self.handle(event);
            }
        }
    }

    pub fn handle(&mut self, event: ForecasterEvent) {
        match event {
            ForecasterEvent::Step(step) => {
                self.monitor.step(&step);
                self.refresh();
            }
            ForecasterEvent::Away(time) => {
                self.monitor.pause(time);
                self.stand_in = None;
                self.refresh();
            }
            ForecasterEvent::Status(status) => self.status = status,
            ForecasterEvent::Succession(succession, status) => {
                self.status = status;
                self.hand_over(*succession);
            }
            // Whoever asked may have stopped waiting.
            ForecasterEvent::Receipt(receipt) => _ = receipt.send(()),
        }
        let after = snapshot(
            self.stand_in.as_ref().unwrap_or(&self.outlook),
            &self.status,
        );
        self.log_change(&after);
        self.published.store(Arc::new(after));
    }

    fn refresh(&mut self) {
        self.outlook = Arc::new(self.monitor.refresh());
        if !self.outlook.link.is_warming_up() {
            self.stand_in = None;
        }
    }

    fn hand_over(&mut self, succession: MonitorReplacement) {
        let MonitorReplacement {
            mut monitor,
            same_traffic,
            ..
        } = succession;
        let (before, stand_in) = (Arc::clone(&self.outlook), self.stand_in.take());
        let settings = monitor.settings().clone();
        monitor.take_over(&before, &before.histories(), same_traffic);
        let coarser =
            stand_in.or_else(|| (before.slot != monitor.slot()).then(|| Arc::clone(&before)));
        if let Some(coarser) = coarser.filter(|_| same_traffic && settings.slot.is_none()) {
            let mut stand_in =
                LinkMonitor::in_slots(settings, coarser.slot, ForecastHorizon::NextStep);
            stand_in.take_over(&before, &coarser.histories(), same_traffic);
            let mut outlook = stand_in.refresh();
            outlook.stands_in = true;
            self.stand_in = (!outlook.link.is_warming_up()).then(|| Arc::new(outlook));
        }
        self.monitor = monitor;
        self.refresh();
    }

    /// Only changes of state are logged, so a link that stays as it is stays quiet for months.
    fn log_change(&mut self, after: &LinkSnapshot) {
        let before = self.published.load();
        let ends = after.capture == CaptureState::Ended && before.capture != CaptureState::Ended;
        match (before.link_forecast(), after.link_forecast()) {
            (_, Ok(forecast)) if ends => info!(
                "at the end: needs {} for an average of {}",
                forecast.recommended, forecast.mean
            ),
            (_, Err(unknown)) if ends => info!("no forecast: {unknown}"),
            // The reader has said so.
            (_, Err(NoForecastReason::CaptureDown { .. })) => {}
            (Err(_), Ok(forecast)) if self.log.allows(Instant::now()) => {
                info!(
                    "ready: needs {} for an average of {}",
                    forecast.recommended, forecast.mean
                );
            }
            (Ok(_), Err(unknown)) if self.log.allows(Instant::now()) => {
                info!("no forecast: {unknown}")
            }
            (Ok(_), Ok(forecast)) if !Arc::ptr_eq(&before.outlook, &after.outlook) => {
                debug!("needs {}", forecast.recommended);
            }
            _ => {}
        }
    }
}

fn snapshot(outlook: &Arc<LinkForecasts>, status: &CaptureStatus) -> LinkSnapshot {
    LinkSnapshot {
        outlook: Arc::clone(outlook),
        totals: status.totals.clone(),
        capture: status.capture.clone(),
        input_warnings: status.warnings.clone(),
    }
}
