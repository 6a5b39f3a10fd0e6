//! The thread that captures on an interface, and its account of the time that it could not.

#[cfg(test)]
mod tests;

use std::time::{Duration, Instant, SystemTime};

use tracing::{info, warn};

use super::{
    heartbeat::Heartbeat,
    meter::{LinkMeter, MeterHandle},
    throttle::LogThrottle,
};
use crate::{
    input::{CaptureProgress, LIVE_LATENESS, LiveInterface, LiveRead, Packet},
    monitor::CaptureState,
    units::{Span, Timestamp, grouped},
};

/// How often the counters are published.
const REPORT_EVERY: Duration = Duration::from_millis(100);
/// How often the history is aged during an outage; each time costs a forecast.
const AGE_EVERY: Span = Span::from_secs(1);
/// The wall clock is slewed along with the steady one, so between them there are only steps. One
/// below this is within the lateness that the meter allows.
const MIN_STEP: Span = Span::from_millis(100);

pub fn run(mut interface: LiveInterface, feed: &MeterHandle, pulse: &Heartbeat) {
    let mut watch = OutageTracker::new(ClockReading::now());
    if let (Some(cause), Some(mut intake)) = (interface.trouble(), feed.lock()) {
        watch.lose_sight(cause, &mut intake);
    }
    let mut batch = Vec::new();
    loop {
        pulse.beat();
        batch.clear();
        let reading = interface.read(&mut batch);
        let Some(mut intake) = feed.lock() else {
            return;
        };
        if watch.blind.is_some() && !matches!(reading.sight, CaptureProgress::Blind(_)) {
            intake.set_warnings(interface.warnings());
        }
        watch.turn(reading, &mut batch, ClockReading::now(), &mut intake);
    }
}

/// Both clocks at once. Packets are stamped by the wall clock, which may be stepped.
#[derive(Clone, Copy, Debug)]
struct ClockReading {
    wall: Timestamp,
    steady: Instant,
}

/// Reads no clock and no interface, so that it can be tested in virtual time.
#[derive(Debug)]
struct OutageTracker {
    /// When the last turn's read ended.
    last: ClockReading,
    /// Why the link is not being watched.
    blind: Option<String>,
    /// Outage that the forecaster has yet to hear of.
    untold: Span,
    /// Until then a packet's time may be by the clock as it was before a step.
    settled_at: Instant,
    reported: Instant,
    outage_log: LogThrottle,
    loss_log: LogThrottle,
}

impl ClockReading {
    fn now() -> Self {
        loop {
            let (steady, wall) = (Instant::now(), SystemTime::now().into());
            // Being preempted between the two would look like a step.
            if Span::from(steady.elapsed() * 10) < MIN_STEP {
                return Self { wall, steady };
            }
        }
    }
}

impl OutageTracker {
    fn new(now: ClockReading) -> Self {
        Self {
            last: now,
            blind: None,
            untold: Span::ZERO,
            settled_at: now.steady,
            reported: now.steady,
            outage_log: LogThrottle::default(),
            loss_log: LogThrottle::default(),
        }
    }

    /// Takes a read that ended `now`.
    fn turn(
        &mut self,
        reading: LiveRead,
        batch: &mut [Packet],
        now: ClockReading,
        intake: &mut LinkMeter,
    ) {
        let began = std::mem::replace(&mut self.last, now);
        self.notice_step(began, now, intake);
        let settled = began.steady >= self.settled_at;
        let watched = settled && self.blind.is_none();
        if !watched {
            self.untold += (now.steady - began.steady).into();
        }
        if !settled {
            batch.iter_mut().for_each(|packet| packet.time = None);
        }
        let resuming = !matches!(reading.sight, CaptureProgress::Blind(_)) && settled;
        if self.untold >= AGE_EVERY || (resuming && self.untold > Span::ZERO) {
            intake.away(std::mem::take(&mut self.untold));
        }
        self.count_lost(reading.lost, intake);
        intake.packets(batch);
        match reading.sight {
            CaptureProgress::Blind(cause) => self.lose_sight(cause, intake),
            // Only what had arrived when the read began is sure to have been read.
            CaptureProgress::CaughtUp if watched => intake.tick(began.wall),
            CaptureProgress::CaughtUp | CaptureProgress::Behind => self.regain_sight(intake),
        }
        if now.steady - self.reported >= REPORT_EVERY {
            self.reported = now.steady;
            intake.report();
        }
    }

    fn notice_step(&mut self, began: ClockReading, now: ClockReading, intake: &mut LinkMeter) {
        let expected = began.wall + (now.steady - began.steady).into();
        let (forward, back) = (now.wall.since(expected), expected.since(now.wall));
        if forward + back < MIN_STEP {
            return;
        }
        if self.outage_log.allows(now.steady) {
            let way = if forward > back { "forward" } else { "back" };
            warn!(
                "the clock has stepped {way} by {}; measuring anew from here",
                forward + back
            );
        }
        intake.clock_stepped(forward + back);
        // A machine that slept looks just like this, and then the time has really passed.
        self.untold += forward;
        self.settled_at = now.steady + LIVE_LATENESS.into();
    }

    fn count_lost(&mut self, packets: u64, intake: &mut LinkMeter) {
        intake.lost(packets);
        if packets > 0 && self.loss_log.allows(self.last.steady) {
            warn!(
                "the capture has missed {} packets; raise capture_buffer, or give ebbd more processor time",
                grouped(packets)
            );
        }
    }

    fn lose_sight(&mut self, cause: String, intake: &mut LinkMeter) {
        intake.interrupt();
        if self.blind.as_ref() != Some(&cause) {
            if self.outage_log.allows(self.last.steady) {
                warn!("waiting to capture: {cause}");
            }
            intake.set_capture(CaptureState::Down {
                cause: cause.clone(),
            });
            self.blind = Some(cause);
        }
    }

    fn regain_sight(&mut self, intake: &mut LinkMeter) {
        if self.blind.take().is_some() {
            if self.outage_log.allows(self.last.steady) {
                info!("capturing");
            }
            intake.set_capture(CaptureState::Running);
        }
    }
}
