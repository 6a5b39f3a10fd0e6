//! The thread that turns a link's steps into snapshots.

use std::sync::{Arc, mpsc::Receiver};

use arc_swap::ArcSwap;
use tracing::{debug, info};

use crate::{
    measure::{Step, Totals},
    monitor::{Capture, Monitor, Snapshot},
};

/// What the measuring thread has to tell.
#[derive(Debug)]
pub enum Event {
    Step(Step),
    /// Sent after the steps that its packets closed, so that counts never run ahead of forecasts.
    Status {
        totals: Totals,
        capture: Capture,
        warnings: Vec<String>,
    },
}

#[derive(Debug)]
pub struct Forecaster {
    monitor: Monitor,
    published: Arc<ArcSwap<Snapshot>>,
}

impl Forecaster {
    pub fn new(mut monitor: Monitor) -> Self {
        let outlook = Arc::new(monitor.refresh());
        let snapshot = Snapshot {
            outlook,
            totals: Totals::default(),
            capture: Capture::Running,
            input_warnings: Vec::new(),
        };
        Self {
            monitor,
            published: Arc::new(ArcSwap::from_pointee(snapshot)),
        }
    }

    pub fn published(&self) -> Arc<ArcSwap<Snapshot>> {
        Arc::clone(&self.published)
    }

    /// Returns once the measuring thread is gone.
    pub fn run(mut self, inbox: &Receiver<Event>) {
        for event in inbox {
            let before = self.published.load_full();
            let after = match event {
                Event::Step(step) => {
                    self.monitor.step(&step);
                    Snapshot {
                        outlook: Arc::new(self.monitor.refresh()),
                        ..Snapshot::clone(&before)
                    }
                }
                Event::Status {
                    totals,
                    capture,
                    warnings,
                } => Snapshot {
                    outlook: Arc::clone(&before.outlook),
                    totals,
                    capture,
                    input_warnings: warnings,
                },
            };
            log_change(&before, &after);
            self.published.store(Arc::new(after));
        }
    }
}

/// Only changes of state are logged, so a link that stays as it is stays quiet for months.
fn log_change(before: &Snapshot, after: &Snapshot) {
    match (before.link_forecast(), after.link_forecast()) {
        (Err(_), Ok(forecast)) => info!(
            "ready: needs {} for an average of {}",
            forecast.recommended, forecast.mean
        ),
        (Ok(_), Err(unknown)) => info!("no forecast: {unknown}"),
        (Ok(_), Ok(forecast)) if !Arc::ptr_eq(&before.outlook, &after.outlook) => {
            debug!("needs {}", forecast.recommended)
        }
        _ => {}
    }
}
