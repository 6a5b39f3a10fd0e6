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
    measure::Sparsity,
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
    let capture = match player.play_all(&mut source) {
        None => return,
        Some(Ok(())) => {
            info!("the replay has ended; its last forecast stands");
            Capture::Ended
        }
        Some(Err(cause)) => {
            error!("the replay has failed: {cause}");
            Capture::Down { cause }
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
    fn play_all(&mut self, source: &mut Source) -> Option<Result<(), String>> {
        let mut sparsity = Sparsity::default();
        loop {
            let was_down = self.wait_on(source)?;
            let batch = match source.next_batch() {
                Ok(Some(batch)) => batch,
                Ok(None) => return Some(Ok(())),
                Err(cause) => return Some(Err(cause.to_string())),
            };
            if was_down {
                info!("the pipe brings packets again");
                self.feed.lock()?.set_capture(Capture::Running);
            }
            // At any other speed a silence takes the time that was asked for.
            if self.speed == Speed::Max
                && let Err(cause) = sparsity.check(batch, self.feed.lock()?.settings())
            {
                return Some(Err(cause.to_string()));
            }
            self.play(batch)?;
        }
    }

    /// Waits until a pipe has more to say, and tells whether that took so long that the capture is
    /// now down. The history is left as it is: only packets move a replay's clock.
    fn wait_on(&self, source: &mut Source) -> Option<bool> {
        let (began, mut down) = (Instant::now(), false);
        while source.is_silent_for(BEAT) {
            let mut intake = self.feed.lock()?;
            let window = intake.window();
            if !down && began.elapsed() > Duration::from(window) {
                down = true;
                let cause = format!("the pipe has brought no packet for over {window}");
                warn!("{cause}; there is no forecast until it does, or ends");
                intake.set_capture(Capture::Down { cause });
                intake.report();
            }
        }
        Some(down)
    }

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
        if time.since(previous) > self.feed.lock()?.settings().break_after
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
