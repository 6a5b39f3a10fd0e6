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
const REPORT_INTERVAL: Duration = Duration::from_millis(100);
/// Packets between two chances for a reload or a stop.
const PACKETS_PER_LOCK: usize = 64;
/// A packet may be played this late. Waking for each one would cost several times the measuring.
const MIN_SLEEP: Duration = Duration::from_millis(1);

/// Each method gives `None` once the reader has been detached.
struct ReplayPlayer<'a> {
    handle: &'a MeterHandle,
    speed: ReplaySpeed,
    /// A real time and the capture time that it stands for.
    anchor: Option<(Instant, Timestamp)>,
    previous: Option<Timestamp>,
    reported: Instant,
}

pub fn run(mut source: PacketSource, speed: ReplaySpeed, handle: &MeterHandle) {
    let mut player = ReplayPlayer {
        handle,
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
    if let Some(mut meter) = handle.lock() {
        meter.interrupt();
        meter.set_capture(capture);
        meter.set_warnings(warnings);
        meter.input_ended(source.report());
        meter.report();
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
                self.handle.lock()?.set_capture(CaptureState::Running);
            }
            // At any other speed a silence takes the time that was asked for.
            if self.speed == ReplaySpeed::Max
                && let Err(cause) = sparsity.check(batch, self.handle.lock()?.settings())
            {
                return Some(Err(cause.to_string()));
            }
            self.play(batch)?;
        }
    }

    /// Waits until a pipe has more data, and tells whether that took so long that the capture is
    /// now down. The history is left as it is: only packets move a replay's clock.
    fn wait_on(&self, source: &mut PacketSource) -> Option<bool> {
        let (began, mut down) = (Instant::now(), false);
        while source.is_silent_for(REPORT_INTERVAL) {
            let mut meter = self.handle.lock()?;
            let window = meter.window();
            if !down && began.elapsed() > Duration::from(window) {
                down = true;
                let cause = format!("the pipe has brought no packet for over {window}");
                warn!("{cause}; there is no forecast until it does, or ends");
                meter.set_capture(CaptureState::Down { cause });
                meter.report();
            }
        }
        Some(down)
    }

    fn play(&mut self, batch: &mut [Packet]) -> Option<()> {
        match self.speed {
            ReplaySpeed::Max => batch
                .chunks_mut(PACKETS_PER_LOCK)
                .try_for_each(|run| self.feed(|meter| meter.packets(run))),
            ReplaySpeed::Times(speed) => (batch.chunks_mut(PACKETS_PER_LOCK))
                .try_for_each(|run| self.play_when_due(run, speed)),
        }?;
        // The next batch may be long in coming down a pipe.
        self.handle.lock().map(|meter| meter.report())
    }

    fn play_when_due(&mut self, mut packets: &mut [Packet], speed: f64) -> Option<()> {
        while let Some((first, others)) = packets.split_first() {
            let mut count = 1;
            if let Some(time) = first.time {
                let due = time..=self.wait_for(time, speed)?;
                let times = others.iter().map_while(|it| it.time);
                for time in times.take_while(|time| due.contains(time)) {
                    (count, self.previous) = (count + 1, Some(time));
                }
            }
            let (run, rest) = packets.split_at_mut(count);
            self.feed(|meter| meter.packets(run))?;
            packets = rest;
        }
        Some(())
    }

    /// Returns the capture time that has been reached. A jump of time is not waited out.
    fn wait_for(&mut self, time: Timestamp, speed: f64) -> Option<Timestamp> {
        let previous = self.previous.replace(time).unwrap_or(time);
        if time.since(previous) > self.handle.lock()?.settings().break_after
            || previous.since(time) > FILE_LATENESS
        {
            self.anchor = None;
        }
        let (began, origin) = *self.anchor.get_or_insert((Instant::now(), time));
        let due = Duration::from(Span::from(time.since(origin).seconds() / speed));
        let now = || origin + Span::from(began.elapsed().as_secs_f64() * speed);
        while let Some(left) = due.checked_sub(began.elapsed()) {
            thread::sleep(left.clamp(MIN_SLEEP, REPORT_INTERVAL));
            if left > REPORT_INTERVAL {
                self.feed(|meter| meter.tick(now().min(time)))?;
            }
        }
        Some(now())
    }

    fn feed(&mut self, input: impl FnOnce(&mut LinkMeter)) -> Option<()> {
        let mut meter = self.handle.lock()?;
        input(&mut meter);
        if self.reported.elapsed() >= REPORT_INTERVAL {
            self.reported = Instant::now();
            meter.report();
        }
        Some(())
    }
}
