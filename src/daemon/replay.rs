//! The thread that plays files through a link's meter, at their own pace or faster.

use std::{
    thread,
    time::{Duration, Instant},
};

use tracing::{error, info, warn};

use super::intake::{Feed, Intake};
use crate::{
    config::Speed,
    input::{Packet, Source},
    monitor::{Capture, FILE_LATENESS},
    units::{Span, Timestamp},
};

/// How often the counters are published and, in a silence, the clock moves on.
const BEAT: Duration = Duration::from_millis(100);
/// Packets between two chances for a reload or a stop, at full speed.
const RUN: usize = 64;

/// Each method gives `None` once the reader has been dismissed.
struct Player<'a> {
    feed: &'a Feed,
    speed: Speed,
    /// A moment of real time, and the capture's time then.
    anchor: Option<(Instant, Timestamp)>,
    previous: Option<Timestamp>,
    reported: Instant,
}

pub fn run(mut source: Source, speed: Speed, feed: &Feed) {
    let mut player = Player {
        feed,
        speed,
        anchor: None,
        previous: None,
        reported: Instant::now(),
    };
    let capture = loop {
        match source.next_batch() {
            Ok(Some(batch)) if player.play(batch).is_none() => return,
            Ok(Some(_)) => {}
            Ok(None) => {
                info!("the replay has ended; its last forecast stands");
                break Capture::Ended;
            }
            Err(cause) => {
                error!("the replay has failed: {cause}");
                break Capture::Down {
                    cause: cause.to_string(),
                };
            }
        }
    };
    let warnings = source.warnings();
    warnings.iter().for_each(|warning| warn!("{warning}"));
    if let Some(mut intake) = feed.lock() {
        intake.interrupt();
        intake.set_capture(capture);
        intake.set_warnings(warnings);
        intake.report();
    }
}

impl Player<'_> {
    fn play(&mut self, batch: &[Packet]) -> Option<()> {
        match self.speed {
            Speed::Max => batch
                .chunks(RUN)
                .try_for_each(|run| self.give(|intake| intake.packets(run))),
            Speed::Times(speed) => batch.iter().try_for_each(|packet| {
                if let Some(time) = packet.time {
                    self.wait_for(time, speed)?;
                }
                self.give(|intake| intake.packets(&[*packet]))
            }),
        }?;
        // The next batch may be long in coming down a pipe.
        self.feed.lock().map(|intake| intake.report())
    }

    /// A jump of time is not waited out.
    fn wait_for(&mut self, time: Timestamp, speed: f64) -> Option<()> {
        let previous = self.previous.replace(time).unwrap_or(time);
        if time.since(previous) > self.feed.lock()?.break_after()
            || previous.since(time) > FILE_LATENESS
        {
            self.anchor = None;
        }
        let (began, origin) = *self.anchor.get_or_insert((Instant::now(), time));
        let due = Duration::from(Span::from(time.since(origin).seconds() / speed));
        while let Some(left) = due.checked_sub(began.elapsed()) {
            thread::sleep(left.min(BEAT));
            if left > BEAT {
                let now = origin + Span::from(began.elapsed().as_secs_f64() * speed);
                self.give(|intake| intake.tick(now.min(time)))?;
            }
        }
        Some(())
    }

    fn give(&mut self, input: impl FnOnce(&mut Intake)) -> Option<()> {
        let mut intake = self.feed.lock()?;
        input(&mut intake);
        if self.reported.elapsed() >= BEAT {
            self.reported = Instant::now();
            intake.report();
        }
        Some(())
    }
}
