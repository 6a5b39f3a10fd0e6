//! The period of a history that needs the most capacity.

use std::{ops::Range, sync::Arc};

use crate::{
    forecast::{Forecast, ForecastHorizon, ForecastInput, Objective},
    measure::{TrafficDigest, TrafficHistory, TrafficSeries, scale_slots},
    units::{Rate, Size, Span, Timestamp},
};

/// A period stands out if, in hindsight, it needed this many times what is recommended for the whole.
const MIN_CONTRAST: f64 = 1.25;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BusiestPeriod {
    pub start: Timestamp,
    pub end: Timestamp,
    /// The capacity that is recommended for traffic like this period's.
    pub required: Rate,
    /// Whether the figure for the whole hides this period.
    pub stands_out: bool,
}

impl BusiestPeriod {
    /// Of the forecast's history, which ends at `until`.
    pub fn of(forecast: &Forecast, until: Timestamp) -> Option<Self> {
        let (input, objective) = (&forecast.input, forecast.goal.objective);
        let history = &input.history;
        let needs = history.digests().map(|digest| {
            let need = own_need(digest, history.slot(), objective);
            (need, digest.slots as f64)
        });
        let blocks = highest_run(&Vec::from_iter(needs));
        let start_of = |index| {
            let later = history.blocks.range(index..);
            later.fold(until, |time, block| time - block.elapsed)
        };
        let last = history.blocks.get(blocks.end.checked_sub(1)?)?;
        let end = start_of(blocks.end - 1) + history.slot * last.digest.slots;
        let start = start_of(blocks.start);
        let part = ForecastInput::new(part_of(history, blocks), ForecastHorizon::WholeInput)?;
        let hindsight = part.rate(part.need(objective.limit).level(objective.target.get()));
        Some(Self {
            start,
            end,
            required: part.recommend(objective),
            stands_out: hindsight > forecast.recommended * MIN_CONTRAST,
        })
    }
}

/// Some consecutive blocks, as a history of their own.
fn part_of(history: &TrafficHistory, blocks: Range<usize>) -> TrafficHistory {
    let series = &history.series;
    // The series may begin before the first block, but both end together.
    let bin_of = |index| {
        let later = history
            .blocks
            .range(index..)
            .map(|block| block.digest.slots);
        (series.slots.saturating_sub(later.sum()) >> series.shift) as usize
    };
    let bins = bin_of(blocks.start)..bin_of(blocks.end);
    TrafficHistory {
        slot: history.slot,
        blocks: history.blocks.range(blocks).cloned().collect(),
        series: Arc::new(TrafficSeries {
            shift: series.shift,
            slots: (bins.len() as u64) << series.shift,
            bins: series.bins.range(bins).copied().collect(),
        }),
    }
}

/// The need of a block in bytes per slot. That in the digest includes the backlog of earlier
/// blocks, so it is capped by what the block's own bursts could need.
fn own_need(digest: &TrafficDigest, slot: Span, objective: Objective) -> f64 {
    let delay = objective.limit.drain_time(None).unwrap_or_default();
    let buffer: Size = objective.limit.buffer(Rate::default());
    let windows = scale_slots().zip(&digest.scales);
    let own = windows
        .take_while(|&(slots, _)| slots <= digest.slots)
        .map(|(slots, bytes)| {
            (bytes.greatest() - buffer.bytes()) / (slots as f64 + delay.seconds() / slot.seconds())
        })
        .fold(digest.bytes / digest.slots as f64, f64::max);
    let needs = digest.needs.under(objective.limit);
    own.min(needs.level(objective.target.get()))
}

/// The run of blocks, each a need and a length, that lies most significantly above the others: the
/// one whose two levels, inside and outside, leave the least squared error. All, if they are alike.
fn highest_run(blocks: &[(f64, f64)]) -> Range<usize> {
    let total: f64 = blocks.iter().map(|(_, slots)| slots).sum();
    let mean = blocks.iter().map(|(need, slots)| need * slots).sum::<f64>() / total;
    let mut best = (0.0, 0..blocks.len());
    for start in 0..blocks.len() {
        let (mut excess, mut length) = (0.0, 0.0);
        for (index, (need, slots)) in blocks.iter().enumerate().skip(start) {
            excess += (need - mean) * slots;
            length += slots;
            let score = excess / (length * (total - length)).sqrt();
            // The last block may be a few slots, which are no period by themselves.
            let is_period = length >= blocks[0].1.min(total / blocks.len() as f64) / 2.0;
            if is_period && length < total && score > best.0 {
                best = (score, start..index + 1);
            }
        }
    }
    best.1
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(needs: &[f64]) -> Range<usize> {
        highest_run(&Vec::from_iter(needs.iter().map(|&need| (need, 10.0))))
    }

    #[test]
    fn the_highest_run_is_a_whole_busy_period_or_one_block_far_above_it() {
        assert_eq!(run(&[1.0, 1.0, 9.0, 6.0, 11.0, 8.0, 1.0, 2.0, 1.0]), 2..6);
        assert_eq!(run(&[1.0, 1.0, 9.0, 6.0, 60.0, 8.0, 1.0, 2.0, 1.0]), 4..5);
        assert_eq!(run(&[9.0, 8.0, 9.0, 9.0, 1.0]), 0..4);
        assert_eq!(run(&[5.0; 4]), 0..4);
        assert_eq!(run(&[5.0]), 0..1);
    }
}
