//! A link's meter, which sends its steps to the forecaster.

use std::sync::{Arc, Mutex, MutexGuard};

use super::{
    findings::HistoryFindings,
    forecaster_queue::{CaptureStatus, ForecasterEvent, ForecasterQueue, MonitorReplacement},
    heartbeat::STUCK_AFTER,
    lock,
};
use crate::{
    bursts::BurstTracker,
    input::{InputReport, Packet},
    measure::{MatchCounter, MatchRegistry, MeasuredStep, Meter, MeterSettings},
    monitor::{CaptureState, LinkMonitor},
    units::{Span, Timestamp},
};

#[derive(Debug)]
pub struct LinkMeter {
    meter: Meter<BurstTracker>,
    /// The length of the forecaster's history.
    window: Span,
    sender: StepSender,
    capture: CaptureState,
    warnings: Vec<String>,
    /// The number of the reader that may feed it. A reload can replace the reader, which may be blocked on a pipe.
    reader: u64,
}

#[derive(Debug)]
struct StepSender {
    queue: Arc<ForecasterQueue>,
    pace: SourcePacing,
    /// The total time that was not measured, including steps dropped from a full queue.
    outage: Span,
    /// Those of earlier meters, which age with every step and outage.
    inherited: HistoryFindings,
}

/// Whether a source can wait for the forecaster.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SourcePacing {
    Live,
    Replay,
}

/// A meter that its reader and the supervisor both lock.
#[derive(Debug)]
pub struct SharedLinkMeter {
    /// Held while waiting for the meter, so that a busy reader cannot starve the supervisor.
    turn: Mutex<()>,
    meter: Mutex<LinkMeter>,
}

/// One reader's access to a meter.
#[derive(Debug)]
pub struct MeterHandle {
    shared: Arc<SharedLinkMeter>,
    reader: u64,
}

impl LinkMeter {
    pub fn new(monitor: &LinkMonitor, lateness: Span, queue: Arc<ForecasterQueue>) -> Self {
        Self {
            meter: (monitor.meter(lateness)).observed_by(monitor.burst_tracker(lateness)),
            window: monitor.schedule().window,
            sender: StepSender {
                queue,
                pace: SourcePacing::Live,
                outage: Span::ZERO,
                inherited: HistoryFindings::default(),
            },
            capture: CaptureState::Running,
            warnings: Vec::new(),
            reader: 0,
        }
    }

    /// Counts the matches in the registry that this returns.
    pub fn count_matches(&mut self) -> Arc<MatchRegistry> {
        let registry = Arc::default();
        *self.meter.matches() = Some(MatchCounter::new(Arc::clone(&registry)));
        registry
    }

    pub fn packets(&mut self, packets: &mut [Packet]) {
        (self.meter).packets(packets, &mut |step| self.sender.send(step));
    }

    pub fn tick(&mut self, now: Timestamp) {
        self.meter.tick(now, &mut |step| self.sender.send(step));
    }

    pub fn lost(&mut self, packets: u64) {
        self.meter.lost(packets);
    }

    /// Sends the unfinished step. What comes next follows a break.
    pub fn interrupt(&mut self) {
        self.meter.interrupt(&mut |step| self.sender.send(step));
    }

    pub fn clock_stepped(&mut self, by: Span) {
        self.interrupt();
        self.meter.count_jump(by);
    }

    pub fn away(&mut self, time: Span) {
        self.sender.away(time);
    }

    pub fn settings(&self) -> &MeterSettings {
        self.meter.settings()
    }

    pub fn window(&self) -> Span {
        self.window
    }

    pub fn set_pace(&mut self, pace: SourcePacing) {
        self.sender.pace = pace;
    }

    pub fn set_capture(&mut self, capture: CaptureState) {
        self.capture = capture;
    }

    pub fn input_ended(&mut self, report: &InputReport) {
        self.meter.input_ended(report);
    }

    pub fn set_warnings(&mut self, warnings: Vec<String>) {
        self.warnings = warnings;
    }

    /// Sends the counters and the capture state, to be published.
    pub fn report(&self) {
        self.sender
            .queue
            .post(ForecasterEvent::Status(self.status()));
    }

    pub fn status(&self) -> CaptureStatus {
        let mut totals = self.meter.totals().clone();
        totals.outage = self.sender.outage;
        CaptureStatus {
            totals,
            bursts: Arc::new(self.meter.observer.summary()),
            capture: self.capture.clone(),
            warnings: self.warnings.clone(),
            findings: self.sender.inherited.prepend_to(self.meter.findings()),
        }
    }

    /// The findings that must go wherever the history goes.
    pub fn history_findings(&self) -> HistoryFindings {
        (self.sender.inherited).with(self.meter.findings(), self.window)
    }

    pub fn inherit(&mut self, findings: HistoryFindings) {
        self.sender.inherited = findings;
    }

    /// Invalidates the present reader's handle, and sends the unfinished step.
    pub fn detach_reader(&mut self) {
        self.reader += 1;
        self.interrupt();
    }

    /// Switches to a new monitor. The present meter is kept if `meter` has the same settings and
    /// the same packets, so that no slot is lost.
    pub fn replace_monitor(&mut self, mut meter: Meter, replacement: MonitorReplacement) {
        self.window = replacement.monitor.schedule().window;
        *self.meter.finding_limits() = *meter.finding_limits();
        let differs = meter.settings() != self.meter.settings() || replacement.has_new_reader;
        if differs {
            self.interrupt();
        }
        self.inherit(match (replacement.same_traffic, differs) {
            (true, true) => self.history_findings(),
            (true, false) => self.sender.inherited.with(Vec::new(), self.window),
            (false, _) => HistoryFindings::default(),
        });
        let mut totals = self.meter.totals().clone();
        let tracker = replacement.monitor.burst_tracker(meter.settings().lateness);
        if differs {
            *meter.matches() = self.meter.matches().take();
            self.meter = meter.observed_by(tracker);
        } else if tracker.settings() != self.meter.observer.settings() {
            self.meter.observer = tracker;
        }
        totals.classes = replacement.classes.carry(&totals.classes);
        self.meter.count_on_from(totals);
        self.sender.queue.post(ForecasterEvent::Replace(
            Box::new(replacement),
            self.status(),
        ));
    }
}

impl StepSender {
    fn send(&mut self, step: MeasuredStep) {
        if self.pace == SourcePacing::Replay {
            self.queue.wait_for_room(STUCK_AFTER);
        }
        let elapsed = step.length + step.break_before.unwrap_or_default();
        if !self.queue.has_room() {
            return self.away(elapsed);
        }
        self.inherited.age(elapsed);
        self.queue.post(ForecasterEvent::Step(Box::new(step)));
    }

    fn away(&mut self, time: Span) {
        self.outage += time;
        self.inherited.age(time);
        self.queue.post(ForecasterEvent::Outage(time));
    }
}

impl SharedLinkMeter {
    pub fn new(meter: LinkMeter) -> Arc<Self> {
        Arc::new(Self {
            turn: Mutex::new(()),
            meter: Mutex::new(meter),
        })
    }

    pub fn lock(&self) -> MutexGuard<'_, LinkMeter> {
        let _next = lock(&self.turn);
        lock(&self.meter)
    }

    /// A handle that is valid until the next [`LinkMeter::detach_reader`].
    pub fn handle(self: &Arc<Self>) -> MeterHandle {
        MeterHandle {
            shared: Arc::clone(self),
            reader: self.lock().reader,
        }
    }
}

impl MeterHandle {
    /// `None` once the reader has been detached, and must end.
    pub fn lock(&self) -> Option<MutexGuard<'_, LinkMeter>> {
        Some(self.shared.lock()).filter(|meter| meter.reader == self.reader)
    }
}
