//! The thread that captures on an interface, and tracks its outages.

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
const REPORT_INTERVAL: Duration = Duration::from_millis(100);
/// How often the history is aged during an outage; each time costs a forecast.
const AGING_INTERVAL: Span = Span::from_secs(1);
/// NTP slews both clocks alike, so they differ only by steps of the wall clock. A step below this
/// is within the lateness that the meter allows.
const MIN_CLOCK_STEP: Span = Span::from_millis(100);

pub fn run(mut interface: LiveInterface, handle: &MeterHandle, heartbeat: &Heartbeat) {
    let mut outages = OutageTracker::new(ClockReading::now());
    if let (Some(cause), Some(mut meter)) = (interface.down_cause(), handle.lock()) {
        outages.went_down(cause, &mut meter);
    }
    let mut batch = Vec::new();
    loop {
        heartbeat.beat();
        batch.clear();
        let read = interface.read(&mut batch);
        let Some(mut meter) = handle.lock() else {
            return;
        };
        if outages.down.is_some() && !matches!(read.progress, CaptureProgress::Down(_)) {
            meter.set_warnings(interface.warnings());
        }
        outages.turn(read, &mut batch, ClockReading::now(), &mut meter);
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
    /// When the last read ended.
    last: ClockReading,
    /// Why the link is not being watched.
    down: Option<String>,
    /// Outage time not yet sent to the forecaster.
    unreported: Span,
    /// After a clock step, packets read before this time may have stamps from before the step.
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
            if Span::from(steady.elapsed() * 10) < MIN_CLOCK_STEP {
                return Self { wall, steady };
            }
        }
    }
}

impl OutageTracker {
    fn new(now: ClockReading) -> Self {
        Self {
            last: now,
            down: None,
            unreported: Span::ZERO,
            settled_at: now.steady,
            reported: now.steady,
            outage_log: LogThrottle::default(),
            loss_log: LogThrottle::default(),
        }
    }

    /// Takes a read that ended `now`.
    fn turn(
        &mut self,
        read: LiveRead,
        batch: &mut [Packet],
        now: ClockReading,
        meter: &mut LinkMeter,
    ) {
        let began = std::mem::replace(&mut self.last, now);
        self.notice_step(began, now, meter);
        let settled = began.steady >= self.settled_at;
        let watched = settled && self.down.is_none();
        if !watched {
            self.unreported += (now.steady - began.steady).into();
        }
        if !settled {
            batch.iter_mut().for_each(|packet| packet.time = None);
        }
        let resuming = !matches!(read.progress, CaptureProgress::Down(_)) && settled;
        if self.unreported >= AGING_INTERVAL || (resuming && self.unreported > Span::ZERO) {
            meter.away(std::mem::take(&mut self.unreported));
        }
        self.count_lost(read.lost, meter);
        meter.packets(batch);
        match read.progress {
            CaptureProgress::Down(cause) => self.went_down(cause, meter),
            // Only what had arrived when the read began is sure to have been read.
            CaptureProgress::CaughtUp if watched => meter.tick(began.wall),
            CaptureProgress::CaughtUp | CaptureProgress::Behind => self.came_up(meter),
        }
        if now.steady - self.reported >= REPORT_INTERVAL {
            self.reported = now.steady;
            meter.report();
        }
    }

    fn notice_step(&mut self, began: ClockReading, now: ClockReading, meter: &mut LinkMeter) {
        let expected = began.wall + (now.steady - began.steady).into();
        let (forward, back) = (now.wall.since(expected), expected.since(now.wall));
        if forward + back < MIN_CLOCK_STEP {
            return;
        }
        if self.outage_log.allows(now.steady) {
            let way = if forward > back { "forward" } else { "back" };
            warn!(
                "the clock has stepped {way} by {}; measuring anew from here",
                forward + back
            );
        }
        meter.clock_stepped(forward + back);
        // A machine that slept looks just like this, and then the time has really passed.
        self.unreported += forward;
        self.settled_at = now.steady + LIVE_LATENESS.into();
    }

    fn count_lost(&mut self, packets: u64, meter: &mut LinkMeter) {
        meter.lost(packets);
        if packets > 0 && self.loss_log.allows(self.last.steady) {
            warn!(
                "the capture has missed {} packets; raise capture_buffer, or give ebbd more processor time",
                grouped(packets)
            );
        }
    }

    fn went_down(&mut self, cause: String, meter: &mut LinkMeter) {
        meter.interrupt();
        if self.down.as_ref() != Some(&cause) {
            if self.outage_log.allows(self.last.steady) {
                warn!("waiting to capture: {cause}");
            }
            meter.set_capture(CaptureState::Down {
                cause: cause.clone(),
            });
            self.down = Some(cause);
        }
    }

    fn came_up(&mut self, meter: &mut LinkMeter) {
        if self.down.take().is_some() {
            if self.outage_log.allows(self.last.steady) {
                info!("capturing");
            }
            meter.set_capture(CaptureState::Running);
        }
    }
}
