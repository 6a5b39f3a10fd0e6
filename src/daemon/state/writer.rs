//! Decides whether a link's saved history is used, and when it is saved again.

use std::{
    io,
    path::PathBuf,
    time::{Instant, SystemTime},
};

use tracing::{error, info, warn};

use super::{
    TrafficSelection,
    format::{SavedLink, StateFileError},
    store::StateFile,
};
use crate::{
    config::LinkConfig,
    daemon::findings::HistoryFindings,
    forecast::ForecastHorizon,
    monitor::{CaptureState, ForecastSchedule, LinkMonitor, LinkSnapshot},
    units::{Span, Timestamp},
};

/// A file dated at most this far in the future is still used: the error in its age is harmless.
const MAX_CLOCK_SETBACK: Span = Span::from_secs(5);

#[derive(Debug)]
pub struct StateWriter {
    file: StateFile,
    /// Set if the existing file could be neither used nor moved, and so must not be overwritten.
    blocked: bool,
    last: SaveAttempt,
    status: SaveStatus,
}

#[derive(Clone, Copy, Debug)]
struct SaveAttempt {
    at: Instant,
    /// How far the history on disk reaches.
    measured_until: Option<Timestamp>,
    stage: SaveMilestone,
}

/// The history is saved on reaching each stage, so that an early crash does not lose it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum SaveMilestone {
    Starting,
    Ready,
    Ended,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct SaveStatus {
    pub saved_at: Option<Timestamp>,
    pub failing: bool,
    pub written_bytes: u64,
}

impl StateWriter {
    pub fn new(file: StateFile) -> Self {
        Self {
            file,
            blocked: false,
            last: SaveAttempt {
                at: Instant::now(),
                measured_until: None,
                stage: SaveMilestone::Starting,
            },
            status: SaveStatus::default(),
        }
    }

    pub fn status(&self) -> SaveStatus {
        SaveStatus {
            failing: self.status.failing || self.blocked,
            ..self.status
        }
    }

    /// A monitor with the saved history, and the findings on that, aged by the time since. If there
    /// is a file but no such monitor, the log says why.
    pub fn resume(
        &mut self,
        link: &LinkConfig,
        resolution: Option<Span>,
        now: Timestamp,
    ) -> Option<(LinkMonitor, HistoryFindings)> {
        let path = self.file.path().to_owned();
        let saved = match self.file.read().map(|bytes| SavedLink::decode(&bytes)) {
            Ok(Ok(saved)) => saved,
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => return None,
            Err(cause) => return self.block_saving(&format!("cannot be read: {cause}")),
            Ok(Err(newer @ StateFileError::Newer(_))) => {
                return self.block_saving(&format!("is from a newer version: {newer}"));
            }
            Ok(Err(StateFileError::Damaged(how))) => {
                return self.log_moved(&format!("is damaged: {how}"), self.file.keep_damaged());
            }
        };
        match restore(&saved, link, resolution, now) {
            Ok(monitor) => {
                let (age, mut findings) = (now.since(saved.saved_at), saved.findings);
                info!("restored the history that was saved {age} ago in {path:?}");
                findings.age(age);
                Some((monitor, findings))
            }
            Err(why) => self.log_moved(&why, self.file.set_aside()),
        }
    }

    /// `interval` is the configured one.
    pub fn is_due(&self, snapshot: &LinkSnapshot, interval: Option<Span>, now: Instant) -> bool {
        let schedule = snapshot
            .settings()
            .schedule
            .in_slots(snapshot.forecasts.slot);
        let interval = interval.unwrap_or_else(|| default_interval(schedule));
        snapshot.forecasts.measured_until != self.last.measured_until
            && (SaveMilestone::of(snapshot) > self.last.stage
                || Span::from(now - self.last.at) >= interval)
    }

    /// A failure is logged once and shows in the status; the link runs on.
    pub fn save(&mut self, link: &LinkConfig, snapshot: &LinkSnapshot, findings: HistoryFindings) {
        self.last.at = Instant::now();
        self.last.stage = self.last.stage.max(SaveMilestone::of(snapshot));
        if self.blocked {
            return;
        }
        let saved = SavedLink {
            saved_at: SystemTime::now().into(),
            selection: TrafficSelection::of(link),
            findings,
            fixed_slot: snapshot.settings().slot,
            histories: snapshot.forecasts.histories(),
        };
        let outcome = saved
            .encode()
            .and_then(|bytes| self.file.replace(&bytes).map(|()| bytes.len()));
        let (path, was_failing) = (self.file.path(), self.status.failing);
        self.status.failing = outcome.is_err();
        match outcome {
            Ok(bytes) => {
                self.last.measured_until = snapshot.forecasts.measured_until;
                self.status.saved_at = Some(saved.saved_at);
                self.status.written_bytes += bytes as u64;
                if was_failing {
                    info!("saving to {path:?} works again");
                }
            }
            Err(_) if was_failing => {}
            Err(cause) => error!(
                "cannot save the history to {path:?}: {cause}; monitoring goes on, and so do attempts to save"
            ),
        }
    }

    fn log_moved<T>(&mut self, why: &str, renamed: io::Result<PathBuf>) -> Option<T> {
        match renamed {
            Ok(path) => {
                warn!("starting without the saved state, which {why}; it is set aside as {path:?}")
            }
            Err(cause) => {
                return self.block_saving(&format!("{why}, and cannot be renamed: {cause}"));
            }
        }
        None
    }

    fn block_saving<T>(&mut self, why: &str) -> Option<T> {
        let path = self.file.path();
        error!(
            "the saved state {path:?} {why}; it is left as it is, and this link is not saved until you move it and restart"
        );
        self.blocked = true;
        None
    }
}

impl SaveMilestone {
    fn of(snapshot: &LinkSnapshot) -> Self {
        match snapshot.capture {
            CaptureState::Ended => Self::Ended,
            _ if snapshot.link_forecast().is_ok() => Self::Ready,
            _ => Self::Starting,
        }
    }
}

/// A saved history gives a forecast until all but the warm-up has left the window. Saving at half
/// that age leaves the other half for a restart, and writes no more than that takes.
fn default_interval(schedule: ForecastSchedule) -> Span {
    let usable = (schedule.window.nanos()).saturating_sub(schedule.warmup.nanos());
    Span::from_nanos(usable / 2).max(schedule.step)
}

fn restore(
    saved: &SavedLink,
    link: &LinkConfig,
    resolution: Option<Span>,
    now: Timestamp,
) -> Result<LinkMonitor, String> {
    let (settings, measured_in) = (&link.settings, saved.histories.slot());
    let age = now.since(saved.saved_at);
    if let Some(setting) = saved.selection.difference(link) {
        return Err(format!(
            "was measured under other settings: {setting} has changed"
        ));
    }
    // A pipe has yet to show its resolution, so until then the saved slot is kept.
    let resolution = resolution.or(link.origin.has_pipe().then_some(measured_in));
    let slot = settings.slot_after(measured_in, saved.fixed_slot, resolution);
    if slot != measured_in {
        return Err(format!(
            "was measured under other settings: in slots of {measured_in}, not {slot}"
        ));
    }
    if saved.saved_at > now + MAX_CLOCK_SETBACK {
        return Err(format!("is dated in the future, {}", saved.saved_at));
    }
    let window = settings.schedule.in_slots(slot).window;
    if age >= window {
        return Err(format!("is stale: {age} old, with a window of {window}"));
    }
    let mut monitor = LinkMonitor::in_slots(settings.clone(), slot, ForecastHorizon::NextStep);
    monitor.restore(&saved.histories);
    monitor.pause(age);
    Ok(monitor)
}
