//! The thread that turns a link's steps into snapshots.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use arc_swap::ArcSwap;
use tracing::{debug, info, warn};

use super::{
    forecaster_queue::{CaptureStatus, ForecasterEvent, ForecasterQueue, MonitorReplacement},
    heartbeat::Heartbeat,
    throttle::LogThrottle,
};
use crate::{
    forecast::ForecastHorizon,
    monitor::{CaptureState, LinkForecasts, LinkMonitor, LinkSnapshot, NoForecastReason},
};

#[derive(Debug)]
pub struct Forecaster {
    monitor: LinkMonitor,
    /// The monitor's latest.
    forecasts: Arc<LinkForecasts>,
    /// A forecast from slots that a reload has made too coarse, shown while finer ones warm up.
    interim: Option<Arc<LinkForecasts>>,
    status: CaptureStatus,
    published: Arc<ArcSwap<LinkSnapshot>>,
    log: LogThrottle,
}

impl Forecaster {
    pub fn new(mut monitor: LinkMonitor, status: CaptureStatus) -> Self {
        let forecasts = Arc::new(monitor.refresh());
        Self {
            published: Arc::new(ArcSwap::from_pointee(snapshot(&forecasts, &status))),
            monitor,
            forecasts,
            interim: None,
            status,
            log: LogThrottle::default(),
        }
    }

    pub fn published(&self) -> Arc<ArcSwap<LinkSnapshot>> {
        Arc::clone(&self.published)
    }

    /// Returns once all other references to the queue are dropped.
    pub fn run(mut self, queue: &Arc<ForecasterQueue>, heartbeat: &Heartbeat) {
        while Arc::strong_count(queue) > 1 {
            heartbeat.beat();
            if let Some(event) = queue.take(Duration::from_secs(1)) {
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
            ForecasterEvent::Outage(time) => {
                self.monitor.pause(time);
                self.interim = None;
                self.refresh();
            }
            ForecasterEvent::Status(status) => self.status = status,
            ForecasterEvent::Replace(replacement, status) => {
                self.status = status;
                self.replace_monitor(*replacement);
            }
            // The caller may have timed out.
            ForecasterEvent::Flush(done) => _ = done.send(()),
        }
        let after = snapshot(
            self.interim.as_ref().unwrap_or(&self.forecasts),
            &self.status,
        );
        self.log_findings(&after);
        self.log_change(&after);
        self.published.store(Arc::new(after));
    }

    fn refresh(&mut self) {
        self.forecasts = Arc::new(self.monitor.refresh());
        if !self.forecasts.link.is_warming_up() {
            self.interim = None;
        }
    }

    fn replace_monitor(&mut self, replacement: MonitorReplacement) {
        let MonitorReplacement {
            mut monitor,
            same_traffic,
            ..
        } = replacement;
        let (before, interim) = (Arc::clone(&self.forecasts), self.interim.take());
        let settings = monitor.settings().clone();
        monitor.take_over(&before, &before.histories(), same_traffic);
        let coarser =
            interim.or_else(|| (before.slot != monitor.slot()).then(|| Arc::clone(&before)));
        if let Some(coarser) = coarser.filter(|_| same_traffic && settings.slot.is_none()) {
            let mut interim =
                LinkMonitor::in_slots(settings, coarser.slot, ForecastHorizon::NextStep);
            interim.take_over(&before, &coarser.histories(), same_traffic);
            let mut forecasts = interim.refresh();
            forecasts.stands_in = true;
            self.interim = (!forecasts.link.is_warming_up()).then(|| Arc::new(forecasts));
        }
        self.monitor = monitor;
        self.refresh();
    }

    fn log_findings(&mut self, after: &LinkSnapshot) {
        let before = self.published.load();
        for finding in &after.findings {
            let is_new = before.findings.iter().all(|it| it.kind != finding.kind);
            if is_new && self.log.allows(Instant::now()) {
                match finding.repaired {
                    true => info!("{}: {}", finding.kind.key(), finding.text),
                    false => warn!("{}: {}", finding.kind.key(), finding.text),
                }
            }
        }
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
            (_, Err(reason)) if ends => info!("no forecast: {reason}"),
            // The reader has logged it.
            (_, Err(NoForecastReason::CaptureDown { .. })) => {}
            (Err(_), Ok(forecast)) if self.log.allows(Instant::now()) => {
                info!(
                    "ready: needs {} for an average of {}",
                    forecast.recommended, forecast.mean
                );
            }
            (Ok(_), Err(reason)) if self.log.allows(Instant::now()) => {
                info!("no forecast: {reason}")
            }
            (Ok(_), Ok(forecast)) if !Arc::ptr_eq(&before.forecasts, &after.forecasts) => {
                debug!("needs {}", forecast.recommended);
            }
            _ => {}
        }
    }
}

fn snapshot(forecasts: &Arc<LinkForecasts>, status: &CaptureStatus) -> LinkSnapshot {
    LinkSnapshot {
        forecasts: Arc::clone(forecasts),
        totals: status.totals.clone(),
        bursts: Arc::clone(&status.bursts),
        capture: status.capture.clone(),
        input_warnings: status.warnings.clone(),
        findings: status.findings.clone(),
    }
}
