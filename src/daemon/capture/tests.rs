use std::sync::Arc;

use super::*;
use crate::{
    daemon::{
        forecaster::Forecaster,
        forecaster_queue::ForecasterQueue,
        testing::{self, packets},
    },
    forecast::ForecastHorizon,
    monitor::{LinkMonitor, LinkSnapshot},
};

const TURN: Span = Span::from_millis(200);

/// A live link with the default settings, in virtual time.
struct SimulatedLink {
    now: ClockReading,
    outages: OutageTracker,
    meter: LinkMeter,
    queue: Arc<ForecasterQueue>,
    forecaster: Forecaster,
}

impl SimulatedLink {
    fn new() -> Self {
        let now = ClockReading {
            wall: Timestamp::default() + Span::from_secs(1_800_000_000),
            steady: Instant::now(),
        };
        let monitor = LinkMonitor::new(testing::link("").settings, None, ForecastHorizon::NextStep);
        let queue = Arc::new(ForecasterQueue::default());
        let meter = LinkMeter::new(&monitor, LIVE_LATENESS, Arc::clone(&queue));
        let forecaster = Forecaster::new(monitor, meter.status());
        Self {
            now,
            outages: OutageTracker::new(now),
            meter,
            queue,
            forecaster,
        }
    }

    /// Turns for `seconds`, each with `count` packets, while the forecaster does nothing.
    fn capture(&mut self, seconds: u64, count: u64, lost: u64, progress: &CaptureProgress) {
        for _ in 0..seconds * 5 {
            let mut batch = packets(self.now.wall, TURN, count);
            self.now = ClockReading {
                wall: self.now.wall + TURN,
                steady: self.now.steady + TURN.into(),
            };
            let read = LiveRead {
                lost,
                progress: progress.clone(),
            };
            self.outages
                .turn(read, &mut batch, self.now, &mut self.meter);
        }
    }

    fn forecast(&mut self) -> Arc<LinkSnapshot> {
        while let Some(event) = self.queue.take(Duration::ZERO) {
            self.forecaster.handle(event);
        }
        self.forecaster.published().load_full()
    }

    fn traffic(&mut self, seconds: u64, count: u64) -> Arc<LinkSnapshot> {
        self.capture(seconds, count, 0, &CaptureProgress::CaughtUp);
        self.forecast()
    }

    fn outage(&mut self, seconds: u64) -> Arc<LinkSnapshot> {
        self.capture(seconds, 0, 0, &CaptureProgress::Down("gone".into()));
        self.forecast()
    }
}

fn state(snapshot: &LinkSnapshot) -> &'static str {
    snapshot
        .link_forecast()
        .map_or_else(|unknown| unknown.key(), |_| "ready")
}

fn history(snapshot: &LinkSnapshot) -> f64 {
    snapshot.forecasts.link.history.length().seconds().round()
}

fn mean(snapshot: &LinkSnapshot) -> f64 {
    (snapshot.forecasts.link.mean().unwrap().bytes_per_second() / 1000.0).round()
}

#[test]
fn an_idle_link_closes_its_steps() {
    let snapshot = SimulatedLink::new().traffic(41, 0);
    assert_eq!((state(&snapshot), history(&snapshot)), ("ready", 40.0));
}

#[test]
fn a_reader_that_is_behind_takes_nothing_for_silence() {
    let mut link = SimulatedLink::new();
    link.traffic(5, 0);
    link.capture(60, 0, 0, &CaptureProgress::Behind);
    assert_eq!(history(&link.forecast()), 0.0);
}

#[test]
fn a_short_outage_is_not_silence_and_costs_no_history() {
    let mut link = SimulatedLink::new();
    link.traffic(45, 10);
    assert_eq!(state(&link.outage(60)), "capture_down");
    assert_eq!(state(&link.traffic(1, 10)), "ready");
    let snapshot = link.traffic(20, 10);
    assert_eq!((history(&snapshot), mean(&snapshot)), (65.0, 50.0));
    assert_eq!(snapshot.totals.outage, Span::from_secs(60));
    assert_eq!(snapshot.totals.all.packets, 66 * 50);
}

#[test]
fn after_a_long_outage_the_old_forecast_is_never_shown() {
    let mut link = SimulatedLink::new();
    link.traffic(45, 10);
    link.outage(10);
    link.capture(300, 0, 0, &CaptureProgress::Down("gone".into()));
    link.capture(1, 10, 0, &CaptureProgress::CaughtUp);
    while let Some(event) = link.queue.take(Duration::ZERO) {
        link.forecaster.handle(event);
        assert_ne!(state(&link.forecaster.published().load()), "ready");
    }
    assert_eq!(state(&link.forecast()), "warming_up");
    assert_eq!(state(&link.traffic(31, 10)), "ready");
}

#[test]
fn a_step_of_the_clock_is_neither_silence_nor_a_burst() {
    let step = Span::from_secs(120);
    for forward in [true, false] {
        let mut link = SimulatedLink::new();
        link.traffic(45, 10);
        link.now.wall = if forward {
            link.now.wall + step
        } else {
            link.now.wall - step
        };
        let snapshot = link.traffic(22, 10);
        assert_eq!((history(&snapshot), mean(&snapshot)), (65.0, 50.0));
        let totals = &snapshot.totals;
        assert_eq!(
            (totals.jumps, totals.longest_jump, totals.all.packets),
            (1, step, 67 * 50)
        );
    }
}

#[test]
fn drops_withdraw_the_forecast_until_they_leave_the_window() {
    let mut link = SimulatedLink::new();
    link.traffic(45, 10);
    link.capture(1, 10, 20, &CaptureProgress::CaughtUp);
    let snapshot = link.traffic(10, 10);
    assert_eq!(
        (state(&snapshot), snapshot.totals.lost),
        ("packets_lost", 100)
    );
    assert_eq!(state(&link.traffic(310, 10)), "ready");
}

#[test]
fn steps_that_the_forecaster_has_no_room_for_are_an_outage() {
    let mut link = SimulatedLink::new();
    let snapshot = link.traffic(1001, 1);
    assert_eq!(snapshot.totals.all.packets, 5005);
    assert_eq!(snapshot.totals.outage, Span::from_secs(1000 - 640));
    assert_eq!(state(&snapshot), "warming_up");
}
