//! Timestamps from a clock that ticks too seldom.
//!
//! Such a clock gives all the packets of one tick the same stamp, which looks like a burst. It
//! shows as equal stamps, with only whole numbers of ticks between the others.

use crate::{
    input::{Finding, FindingKind},
    units::{Span, Timestamp},
};

/// A finer tick is of no concern for any delay limit that a slot can resolve.
const MIN_TICK: Span = Span::from_nanos(50_000);
/// The steps between stamps are judged this many at a time, and no fewer than `MIN_STEPS`,
/// or a quarter of that if each stamp is shared by as many packets.
const SAMPLE: usize = 256;
const MIN_STEPS: usize = 32;
/// How far a step may be from a whole number of ticks, in ticks, and the share that must be that near.
const TOLERANCE: f64 = 0.1;
const MIN_FITTING: f64 = 0.9;
/// Longer steps, in ticks, would multiply the error of the tick's estimate.
const MAX_MULTIPLE: f64 = 16.0;
/// With fewer equal stamps, the clock has made no bursts.
const MIN_TIED: f64 = 0.02;
/// A tick matters if the queue drains in fewer ticks than this. A tenth of the drain time is the
/// resolution that slots have anyway.
const TICKS_PER_DRAIN: u64 = 9;

#[derive(Debug, Default)]
pub struct ClockTickFinder {
    previous: Timestamp,
    sample: TimestampGaps,
    /// Packets in the samples that were judged, and in those of them that lie on a tick.
    judged: u64,
    on_tick: u64,
    tick: Span,
}

#[derive(Debug, Default)]
struct TimestampGaps {
    /// Those of at least `MIN_TICK`.
    steps: Vec<Span>,
    shorter: u64,
    tied: u64,
}

impl ClockTickFinder {
    #[inline(always)]
    pub fn packet(&mut self, time: Timestamp) {
        let step = time.nanos().abs_diff(self.previous.nanos());
        self.previous = time;
        if step < MIN_TICK.nanos() {
            match step {
                0 => self.sample.tied += 1,
                _ => self.sample.shorter += 1,
            }
        } else {
            self.add_step(Span::from_nanos(step));
        }
    }

    #[inline]
    fn add_step(&mut self, step: Span) {
        self.sample.steps.push(step);
        if self.sample.steps.len() == SAMPLE {
            (self.judged, self.on_tick, self.tick) = self.with_sample();
            self.sample.steps.clear();
            (self.sample.shorter, self.sample.tied) = (0, 0);
        }
    }

    /// The three totals, with the open sample judged as it is.
    #[inline(never)]
    fn with_sample(&self) -> (u64, u64, Span) {
        let packets = self.sample.steps.len() as u64 + self.sample.shorter + self.sample.tied;
        match self.sample.tick() {
            Some(tick) => (self.judged + packets, self.on_tick + packets, tick),
            None => (self.judged + packets, self.on_tick, self.tick),
        }
    }

    pub fn finding(&self, drain_time: Span) -> Option<Finding> {
        let (judged, on_tick, tick) = self.with_sample();
        (on_tick * 4 > judged && tick * TICKS_PER_DRAIN > drain_time).then(|| {
            let text = format!(
                "the capture's clock ticks only every {tick}, which turns even traffic into bursts \
                 for a queue that drains in {drain_time}; capture again with finer timestamps \
                 (on Windows, Npcap's high-precision mode), or ask about a delay of {} or more",
                tick * 10
            );
            Finding::unrepaired(FindingKind::CoarseClock, text)
        })
    }
}

impl TimestampGaps {
    fn tick(&self) -> Option<Span> {
        let count = self.steps.len() as f64;
        let is_crowded = self.tied >= (MIN_STEPS * self.steps.len()) as u64;
        let min_steps = if is_crowded { MIN_STEPS / 4 } else { MIN_STEPS };
        if self.steps.len() < min_steps
            || self.shorter as f64 > (1.0 - MIN_FITTING) * count
            || (self.tied as f64) < MIN_TIED * count
        {
            return None;
        }
        let mut steps = Vec::from_iter(self.steps.iter().map(|step| step.seconds()));
        steps.sort_by(f64::total_cmp);
        // The shortest usual step is a small number of ticks.
        let short = steps[steps.len() / 20];
        let near = steps
            .iter()
            .filter(|&&step| (step / short - 1.0).abs() < 2.0 * TOLERANCE);
        let (sum, number) = near.fold((0.0, 0.0), |(sum, n), step| (sum + step, n + 1.0));
        let fits = |tick: &f64| {
            let multiples = steps.iter().map(|step| step / tick);
            let (mut tested, mut fitting) = (0, 0);
            for ticks in multiples.take_while(|&ticks| ticks < MAX_MULTIPLE) {
                tested += 1;
                fitting += usize::from((ticks - ticks.round().max(1.0)).abs() < TOLERANCE);
            }
            tested >= min_steps / 2 && fitting as f64 >= MIN_FITTING * tested as f64
        };
        let mut candidates = (1..=4).map(|ticks| sum / number / f64::from(ticks));
        candidates.find(fits).map(Span::from)
    }
}
