//! What the daemon tells systemd. Without systemd, all of it does nothing.

use std::time::{Duration, Instant};

use sd_notify::NotifyState;
use tracing::{debug, error};

use super::shared::DaemonState;

/// Well within any sensible `WatchdogSec`, and as often as a status line is worth changing.
const TEND_EVERY: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub struct SystemdNotifier {
    tend_every: Duration,
    tended: Option<Instant>,
    faults: Vec<String>,
}

impl SystemdNotifier {
    pub fn new() -> Self {
        let watchdog = sd_notify::watchdog_enabled();
        Self {
            tend_every: watchdog.map_or(TEND_EVERY, |limit| TEND_EVERY.min(limit / 4)),
            tended: None,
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
    pub fn tend(&mut self, shared: &DaemonState) {
        if self
            .tended
            .is_some_and(|last| last.elapsed() < self.tend_every)
        {
            return;
        }
        self.tended = Some(Instant::now());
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
