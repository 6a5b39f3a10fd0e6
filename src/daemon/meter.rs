//! A link's meter, and the way from it to the forecaster.

use std::sync::{Arc, Mutex, MutexGuard};

use super::{
    forecaster::MonitorReplacement,
    forecaster_queue::{CaptureStatus, ForecasterEvent, ForecasterQueue},
    heartbeat::STUCK_AFTER,
    lock,
};
use crate::{
    input::Packet,
    measure::{MeasuredStep, Meter, MeterSettings},
    monitor::{CaptureState, LinkMonitor},
    units::{Span, Timestamp},
};

#[derive(Debug)]
pub struct LinkMeter {
    meter: Meter,
    /// Of the forecast that the steps go to.
    window: Span,
    outlet: StepSender,
    capture: CaptureState,
    warnings: Vec<String>,
    /// Which reader may feed it. A reload can replace the reader, which may be blocked on a pipe.
    reader: u64,
}

#[derive(Debug)]
struct StepSender {
    mailbox: Arc<ForecasterQueue>,
    pace: SourcePacing,
    /// The time that went unmeasured, steps that found no room included.
    outage: Span,
}

/// Whether a source can wait for the forecaster.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SourcePacing {
    Live,
    Replay,
}

/// An intake that its reader and the supervisor use in turn.
#[derive(Debug)]
pub struct SharedLinkMeter {
    /// Held while waiting for the intake, so that a busy reader cannot keep the supervisor out.
    queue: Mutex<()>,
    intake: Mutex<LinkMeter>,
}

/// One reader's access to an intake.
#[derive(Debug)]
pub struct MeterHandle {
    shared: Arc<SharedLinkMeter>,
    reader: u64,
}

impl LinkMeter {
    pub fn new(monitor: &LinkMonitor, lateness: Span, mailbox: Arc<ForecasterQueue>) -> Self {
        Self {
            meter: monitor.meter(lateness),
            window: monitor.schedule().window,
            outlet: StepSender {
                mailbox,
                pace: SourcePacing::Live,
                outage: Span::ZERO,
            },
            capture: CaptureState::Running,
            warnings: Vec::new(),
            reader: 0,
        }
    }

    pub fn packets(&mut self, packets: &[Packet]) {
        for packet in packets {
            self.meter
                .packet(packet, &mut |step| self.outlet.send(step));
        }
    }

    pub fn tick(&mut self, now: Timestamp) {
        self.meter.tick(now, &mut |step| self.outlet.send(step));
    }

    pub fn lost(&mut self, packets: u64) {
        self.meter.lost(packets);
    }

    /// Hands on all that was measured. What comes next follows a break.
    pub fn interrupt(&mut self) {
        self.meter.interrupt(&mut |step| self.outlet.send(step));
    }

    pub fn clock_stepped(&mut self, by: Span) {
        self.interrupt();
        self.meter.count_jump(by);
    }

    pub fn away(&mut self, time: Span) {
        self.outlet.away(time);
    }

    pub fn settings(&self) -> &MeterSettings {
        self.meter.settings()
    }

    pub fn window(&self) -> Span {
        self.window
    }

    pub fn set_pace(&mut self, pace: SourcePacing) {
        self.outlet.pace = pace;
    }

    pub fn set_capture(&mut self, capture: CaptureState) {
        self.capture = capture;
    }

    pub fn set_warnings(&mut self, warnings: Vec<String>) {
        self.warnings = warnings;
    }

    /// Has the counts and the state of the capture published.
    pub fn report(&self) {
        self.outlet
            .mailbox
            .post(ForecasterEvent::Status(self.status()));
    }

    pub fn status(&self) -> CaptureStatus {
        let mut totals = self.meter.totals().clone();
        totals.outage = self.outlet.outage;
        CaptureStatus {
            totals,
            capture: self.capture.clone(),
            warnings: self.warnings.clone(),
        }
    }

    /// Shuts out the present reader, and hands on what it measured.
    pub fn dismiss_reader(&mut self) {
        self.reader += 1;
        self.interrupt();
    }

    /// Goes on with a new monitor and its `meter`. If that is like the present one, no slot is lost.
    pub fn hand_over(&mut self, meter: Meter, succession: MonitorReplacement) {
        self.window = succession.monitor.schedule().window;
        let differs = meter.settings() != self.meter.settings();
        if differs {
            self.interrupt();
        }
        let mut totals = self.meter.totals().clone();
        if differs {
            self.meter = meter;
        }
        totals.classes = succession.classes.carry(&totals.classes);
        self.meter.count_on_from(totals);
        self.outlet.mailbox.post(ForecasterEvent::Succession(
            Box::new(succession),
            self.status(),
        ));
    }
}

impl StepSender {
    fn send(&mut self, step: MeasuredStep) {
        if self.pace == SourcePacing::Replay {
            self.mailbox.wait_for_room(STUCK_AFTER);
        }
        match self.mailbox.has_room() {
            true => self.mailbox.post(ForecasterEvent::Step(Box::new(step))),
            false => self.away(step.length + step.break_before.unwrap_or_default()),
        }
    }

    fn away(&mut self, time: Span) {
        self.outage += time;
        self.mailbox.post(ForecasterEvent::Away(time));
    }
}

impl SharedLinkMeter {
    pub fn new(intake: LinkMeter) -> Arc<Self> {
        Arc::new(Self {
            queue: Mutex::new(()),
            intake: Mutex::new(intake),
        })
    }

    pub fn lock(&self) -> MutexGuard<'_, LinkMeter> {
        let _next = lock(&self.queue);
        lock(&self.intake)
    }

    /// For the reader that is to follow the last one dismissed.
    pub fn feed(self: &Arc<Self>) -> MeterHandle {
        MeterHandle {
            shared: Arc::clone(self),
            reader: self.lock().reader,
        }
    }
}

impl MeterHandle {
    /// `None` tells the reader that its work is over.
    pub fn lock(&self) -> Option<MutexGuard<'_, LinkMeter>> {
        Some(self.shared.lock()).filter(|intake| intake.reader == self.reader)
    }
}
