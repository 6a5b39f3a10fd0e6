//! What the daemon tells systemd. Without systemd, all of it does nothing.

use std::time::{Duration, Instant};

use sd_notify::NotifyState;
use tracing::{debug, error};

use super::shared::DaemonState;

/// Well within any sensible `WatchdogSec`, and as often as a status line is worth changing.
const MAX_STATUS_INTERVAL: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub struct SystemdNotifier {
    interval: Duration,
    last_sent: Option<Instant>,
    faults: Vec<String>,
}

impl SystemdNotifier {
    pub fn new() -> Self {
        let watchdog = sd_notify::watchdog_enabled();
        Self {
            interval: watchdog.map_or(MAX_STATUS_INTERVAL, |limit| {
                MAX_STATUS_INTERVAL.min(limit / 4)
            }),
            last_sent: None,
            faults: Vec::new(),
        }
    }

    pub fn ready(&self) {
        notify(&[NotifyState::Ready]);
    }

    pub fn reloading(&self) {
        let time = NotifyState::monotonic_usec_now();
        notify(&Vec::from_iter(
            [NotifyState::Reloading].into_iter().chain(time),
        ));
    }

    pub fn stopping(&self) {
        notify(&[NotifyState::Stopping]);
    }

    /// Feeds the watchdog, but only while every thread of every link is at work.
    pub fn send_status(&mut self, shared: &DaemonState) {
        if self
            .last_sent
            .is_some_and(|last| last.elapsed() < self.interval)
        {
            return;
        }
        self.last_sent = Some(Instant::now());
        let faults = shared.faults();
        for fault in faults.iter().filter(|fault| !self.faults.contains(fault)) {
            error!("{fault}; the daemon needs a restart");
        }
        match faults.first() {
            Some(fault) => notify(&[NotifyState::Status(fault)]),
            None => {
                let links = shared.snapshots();
                let ready = links
                    .iter()
                    .filter(|link| link.link_forecast().is_ok())
                    .count();
                let status = format!("links with a forecast: {ready} of {}", links.len());
                notify(&[NotifyState::Watchdog, NotifyState::Status(&status)]);
            }
        }
        self.faults = faults;
    }
}

fn notify(states: &[NotifyState]) {
    if let Err(cause) = sd_notify::notify(states) {
        debug!("cannot notify systemd: {cause}");
    }
}
