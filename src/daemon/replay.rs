//! The thread that plays files through a link's meter, at their own pace or faster.

use std::{
    sync::mpsc::SyncSender,
    thread,
    time::{Duration, Instant},
};

use tracing::{error, info, warn};

use super::forecaster::Event;
use crate::{
    config::Speed,
    input::{InputError, Packet, Source},
    measure::{Meter, Step},
    monitor::{Capture, FILE_LATENESS, Monitor},
    units::{Span, Timestamp},
};

/// How often the counters are published and, in a silence, the clock moves on.
const BEAT: Duration = Duration::from_millis(100);

pub struct Replay {
    source: Source,
    player: Player,
}

struct Player {
    meter: Meter,
    events: SyncSender<Event>,
    speed: Speed,
    break_after: Span,
    /// A moment of real time, and the capture's time then.
    anchor: Option<(Instant, Timestamp)>,
    previous: Option<Timestamp>,
    reported: Instant,
}

impl Replay {
    pub fn new(source: Source, monitor: &Monitor, speed: Speed, events: SyncSender<Event>) -> Self {
        let meter = monitor.meter(FILE_LATENESS);
        let break_after = meter.settings().break_after;
        let player = Player {
            meter,
            events,
            speed,
            break_after,
            anchor: None,
            previous: None,
            reported: Instant::now(),
        };
        Self { source, player }
    }

    pub fn run(mut self) {
        let capture = match self.play() {
            Ok(()) => {
                info!("the replay has ended; its last forecast stands");
                Capture::Ended
            }
            Err(cause) => {
                error!("the replay has failed: {cause}");
                Capture::Down {
                    cause: cause.to_string(),
                }
            }
        };
        let warnings = self.source.warnings();
        warnings.iter().for_each(|warning| warn!("{warning}"));
        self.player.meter.finish(&mut sender(&self.player.events));
        self.player.report(capture, warnings);
    }

    fn play(&mut self) -> Result<(), InputError> {
        while let Some(batch) = self.source.next_batch()? {
            self.player.beat();
            batch.iter().for_each(|packet| self.player.play(packet));
        }
        Ok(())
    }
}

impl Player {
    fn play(&mut self, packet: &Packet) {
        if let (Speed::Times(speed), Some(time)) = (self.speed, packet.time) {
            self.wait_for(time, speed);
        }
        self.meter.packet(packet, &mut sender(&self.events));
    }

    /// A jump of time is not waited out.
    fn wait_for(&mut self, time: Timestamp, speed: f64) {
        let previous = self.previous.replace(time).unwrap_or(time);
        if time.since(previous) > self.break_after || previous.since(time) > FILE_LATENESS {
            self.anchor = None;
        }
        let (began, origin) = *self.anchor.get_or_insert((Instant::now(), time));
        let due = Duration::from(Span::from(time.since(origin).seconds() / speed));
        while let Some(left) = due.checked_sub(began.elapsed()) {
            thread::sleep(left.min(BEAT));
            if left > BEAT {
                let now = origin + Span::from(began.elapsed().as_secs_f64() * speed);
                self.meter.tick(now.min(time), &mut sender(&self.events));
            }
            self.beat();
        }
    }

    fn beat(&mut self) {
        if self.reported.elapsed() >= BEAT {
            self.report(Capture::Running, Vec::new());
        }
    }

    fn report(&mut self, capture: Capture, warnings: Vec<String>) {
        self.reported = Instant::now();
        // The forecaster goes only when the daemon does.
        let _ = self.events.send(Event::Status {
            totals: self.meter.totals().clone(),
            capture,
            warnings,
        });
    }
}

/// Unlike a live link, a file can wait for the forecaster.
fn sender(events: &SyncSender<Event>) -> impl FnMut(Step) {
    |step| _ = events.send(Event::Step(step))
}
