//! A link's meter, and the way from it to the forecaster.

use std::sync::{Arc, Mutex, MutexGuard};

use super::{
    forecaster::Succession,
    lock,
    mailbox::{Event, Mailbox, Status},
    pulse::STUCK_AFTER,
};
use crate::{
    input::Packet,
    measure::{Meter, MeterSettings, Step},
    monitor::{Capture, Monitor},
    units::{Span, Timestamp},
};

#[derive(Debug)]
pub struct Intake {
    meter: Meter,
    /// Of the forecast that the steps go to.
    window: Span,
    outlet: Outlet,
    capture: Capture,
    warnings: Vec<String>,
    /// Which reader may feed it. A reload can replace the reader, which may be blocked on a pipe.
    reader: u64,
}

#[derive(Debug)]
struct Outlet {
    mailbox: Arc<Mailbox>,
    pace: Pace,
    /// The time that went unmeasured, steps that found no room included.
    outage: Span,
}

/// Whether a source can wait for the forecaster.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pace {
    Live,
    Replay,
}

/// An intake that its reader and the supervisor use in turn.
#[derive(Debug)]
pub struct SharedIntake {
    /// Held while waiting for the intake, so that a busy reader cannot keep the supervisor out.
    queue: Mutex<()>,
    intake: Mutex<Intake>,
}

/// One reader's access to an intake.
#[derive(Debug)]
pub struct Feed {
    shared: Arc<SharedIntake>,
    reader: u64,
}

impl Intake {
    pub fn new(monitor: &Monitor, lateness: Span, mailbox: Arc<Mailbox>) -> Self {
        Self {
            meter: monitor.meter(lateness),
            window: monitor.schedule().window,
            outlet: Outlet {
                mailbox,
                pace: Pace::Live,
                outage: Span::ZERO,
            },
            capture: Capture::Running,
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

    pub fn set_pace(&mut self, pace: Pace) {
        self.outlet.pace = pace;
    }

    pub fn set_capture(&mut self, capture: Capture) {
        self.capture = capture;
    }

    pub fn set_warnings(&mut self, warnings: Vec<String>) {
        self.warnings = warnings;
    }

    /// Has the counts and the state of the capture published.
    pub fn report(&self) {
        self.outlet.mailbox.post(Event::Status(self.status()));
    }

    pub fn status(&self) -> Status {
        let mut totals = self.meter.totals().clone();
        totals.outage = self.outlet.outage;
        Status {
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
    pub fn hand_over(&mut self, meter: Meter, succession: Succession) {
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
        self.outlet
            .mailbox
            .post(Event::Succession(Box::new(succession), self.status()));
    }
}

impl Outlet {
    fn send(&mut self, step: Step) {
        if self.pace == Pace::Replay {
            self.mailbox.wait_for_room(STUCK_AFTER);
        }
        match self.mailbox.has_room() {
            true => self.mailbox.post(Event::Step(Box::new(step))),
            false => self.away(step.length + step.break_before.unwrap_or_default()),
        }
    }

    fn away(&mut self, time: Span) {
        self.outage += time;
        self.mailbox.post(Event::Away(time));
    }
}

impl SharedIntake {
    pub fn new(intake: Intake) -> Arc<Self> {
        Arc::new(Self {
            queue: Mutex::new(()),
            intake: Mutex::new(intake),
        })
    }

    pub fn lock(&self) -> MutexGuard<'_, Intake> {
        let _next = lock(&self.queue);
        lock(&self.intake)
    }

    /// For the reader that is to follow the last one dismissed.
    pub fn feed(self: &Arc<Self>) -> Feed {
        Feed {
            shared: Arc::clone(self),
            reader: self.lock().reader,
        }
    }
}

impl Feed {
    /// `None` tells the reader that its work is over.
    pub fn lock(&self) -> Option<MutexGuard<'_, Intake>> {
        Some(self.shared.lock()).filter(|intake| intake.reader == self.reader)
    }
}
