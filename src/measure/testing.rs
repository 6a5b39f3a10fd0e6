//! Traffic and plain answers for the tests of measurement and of what is built on it.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::{
    CaptureCoverage, HistoryExtent, HistoryWindow, MeasuredStep, QueueLimit, SlotBytes,
    WindowSettings,
};
use crate::units::{Rate, Span, Timestamp};

pub const SLOT: Span = Span::from_millis(1);

/// Bytes by slot: bursts of random height and length, with silences between.
pub fn bursts(seed: u64, slots: usize) -> Vec<f64> {
    let mut random = Pcg64::seed_from_u64(seed);
    let mut series = Vec::new();
    while series.len() < slots {
        let height = random.random_range(100..6000);
        series.extend(
            (0..random.random_range(1..40)).map(|_| f64::from(random.random_range(0..height))),
        );
        series.resize(series.len() + random.random_range(0..300), 0.0);
    }
    series.truncate(slots);
    series
}

/// The share of slots that end over the limit, by Lindley's recursion.
pub fn overflow(series: &[f64], limit: QueueLimit, per_slot: f64) -> f64 {
    let buffer = limit
        .buffer(Rate::from_bytes_per_second(per_slot / SLOT.seconds()))
        .bytes();
    let queues = series.iter().scan(0.0, |queue: &mut f64, bytes| {
        *queue = (*queue + bytes - per_slot).max(0.0);
        Some(*queue)
    });
    queues.filter(|&queue| queue > buffer).count() as f64 / series.len() as f64
}

/// The least bytes per slot that meet the target, by bisection.
pub fn least_capacity(series: &[f64], limit: QueueLimit, target: f64) -> f64 {
    let (mut low, mut high) = (0.0, series.iter().copied().fold(0.0, f64::max));
    for _ in 0..24 {
        let middle = (low + high) / 2.0;
        *if overflow(series, limit, middle) > target {
            &mut low
        } else {
            &mut high
        } = middle;
    }
    high
}

/// A window that has been given `series` in steps of `step` slots.
pub fn window(
    series: &[f64],
    step: usize,
    limit: QueueLimit,
    extent: HistoryExtent,
) -> HistoryWindow {
    let mut window = HistoryWindow::new(WindowSettings {
        slot: SLOT,
        limit,
        extent,
        shared: Span::ZERO,
    });
    steps(series, step).for_each(|step| window.push(&step, &step.link, None));
    window
}

/// `series` in steps of `step` slots, from 1970 on.
pub fn steps(series: &[f64], step: usize) -> impl Iterator<Item = MeasuredStep> {
    (0..)
        .step_by(step)
        .zip(series.chunks(step))
        .map(|(start, slots)| MeasuredStep {
            start: Timestamp::default() + SLOT * start,
            length: SLOT * slots.len() as u64,
            break_before: None,
            coverage: CaptureCoverage::default(),
            link: SlotBytes::dense(slots),
            flows: Default::default(),
            classes: Vec::new(),
            directions: None,
        })
}
