//! The thread that plays files through a link's meter, at their own pace or faster.

use std::{
    thread,
    time::{Duration, Instant},
};

use tracing::{error, info, warn};

use super::meter::{LinkMeter, MeterHandle};
use crate::{
    config::ReplaySpeed,
    input::{Packet, PacketSource},
    measure::SparsityGuard,
    monitor::{CaptureState, FILE_LATENESS},
    units::{Span, Timestamp},
};

/// How often the counters are published and, in a silence, the clock moves on.
const BEAT: Duration = Duration::from_millis(100);
/// Packets between two chances for a reload or a stop, at full speed.
const RUN: usize = 64;

/// Each method gives `None` once the reader has been dismissed.
struct ReplayPlayer<'a> {
    feed: &'a MeterHandle,
    speed: ReplaySpeed,
    /// A moment of real time, and the capture's time then.
    anchor: Option<(Instant, Timestamp)>,
    previous: Option<Timestamp>,
    reported: Instant,
}

pub fn run(mut source: PacketSource, speed: ReplaySpeed, feed: &MeterHandle) {
    let mut player = ReplayPlayer {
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
            CaptureState::Ended
        }
        Some(Err(cause)) => {
            error!("the replay has failed: {cause}");
            CaptureState::Down { cause }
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

impl ReplayPlayer<'_> {
    fn play_all(&mut self, source: &mut PacketSource) -> Option<Result<(), String>> {
        let mut sparsity = SparsityGuard::default();
        loop {
            let was_down = self.wait_on(source)?;
            let batch = match source.next_batch() {
                Ok(Some(batch)) => batch,
                Ok(None) => return Some(Ok(())),
                Err(cause) => return Some(Err(cause.to_string())),
            };
            if was_down {
                info!("the pipe brings packets again");
                self.feed.lock()?.set_capture(CaptureState::Running);
            }
            // At any other speed a silence takes the time that was asked for.
            if self.speed == ReplaySpeed::Max
                && let Err(cause) = sparsity.check(batch, self.feed.lock()?.settings())
            {
                return Some(Err(cause.to_string()));
            }
            self.play(batch)?;
        }
    }

    /// Waits until a pipe has more to say, and tells whether that took so long that the capture is
    /// now down. The history is left as it is: only packets move a replay's clock.
    fn wait_on(&self, source: &mut PacketSource) -> Option<bool> {
        let (began, mut down) = (Instant::now(), false);
        while source.is_silent_for(BEAT) {
            let mut intake = self.feed.lock()?;
            let window = intake.window();
            if !down && began.elapsed() > Duration::from(window) {
                down = true;
                let cause = format!("the pipe has brought no packet for over {window}");
                warn!("{cause}; there is no forecast until it does, or ends");
                intake.set_capture(CaptureState::Down { cause });
                intake.report();
            }
        }
        Some(down)
    }

    fn play(&mut self, batch: &[Packet]) -> Option<()> {
        match self.speed {
            ReplaySpeed::Max => batch
                .chunks(RUN)
                .try_for_each(|run| self.give(|intake| intake.packets(run))),
            ReplaySpeed::Times(speed) => batch.iter().try_for_each(|packet| {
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

    fn give(&mut self, input: impl FnOnce(&mut LinkMeter)) -> Option<()> {
        let mut intake = self.feed.lock()?;
        input(&mut intake);
        if self.reported.elapsed() >= BEAT {
            self.reported = Instant::now();
            intake.report();
        }
        Some(())
    }
}
