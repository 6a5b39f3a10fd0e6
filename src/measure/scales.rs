//! The bytes in sliding windows of 1, 2, 3, 4, 6, 8, 12, 16... slots.
//!
//! Level l sums the slots in blocks of 2^l, and slides windows of 4 and 6 blocks over them a block
//! at a time. Each level has half the blocks of the one below, so all scales together cost a few
//! operations per busy slot.

use std::ops::Range;

use super::{SlotBytes, WindowBytes, step::sum_repeats};

/// The longest window is 6 × 2²³ slots: 14 hours of 1 ms slots.
const LEVELS: usize = 24;
const MAX_WIDTH: u64 = 6;
/// Where one block in so many is busy, looking at every window is quicker than skipping silence.
const DENSE: u64 = 4;

/// The window lengths in slots, in the order of a digest's samples.
pub fn scale_slots() -> impl Iterator<Item = u64> + Clone {
    (0..LEVELS).flat_map(|level| widths(level).iter().map(move |width| width << level))
}

fn widths(level: usize) -> &'static [u64] {
    if level == 0 {
        &[1, 2, 3, 4, MAX_WIDTH]
    } else {
        &[4, MAX_WIDTH]
    }
}

#[derive(Debug, Default)]
pub struct ScaleTracker {
    /// Slots since the start or the last break.
    slots: u64,
    /// By level, the index and the bytes of each busy block that a window has yet to leave.
    blocks: [Vec<(u64, f64)>; LEVELS],
}

impl ScaleTracker {
    /// For each scale, the windows that end within these arrivals.
    pub fn follow(&mut self, arrivals: &SlotBytes) -> Vec<WindowBytes> {
        let (before, after) = (self.slots, self.slots + arrivals.slots());
        self.slots = after;
        let mut fresh: Vec<_> = arrivals
            .busy()
            .iter()
            .map(|&(slot, bytes)| (before + slot, bytes))
            .collect();
        let (mut samples, mut sums, mut totals) = (Vec::new(), Vec::new(), Vec::new());
        for (level, blocks) in self.blocks.iter_mut().enumerate() {
            match (blocks.last_mut(), fresh.split_first()) {
                (Some(last), Some((first, rest))) if last.0 == first.0 => {
                    last.1 += first.1;
                    blocks.extend(rest);
                }
                _ => blocks.extend(&fresh),
            }
            let complete = after >> level;
            let first = (before >> level).saturating_sub(MAX_WIDTH - 1);
            let is_dense = complete - first <= DENSE * blocks.len() as u64;
            if is_dense {
                accumulate(blocks, first..complete, &mut totals);
            }
            for &width in widths(level) {
                let ends = (before >> level).max(width - 1)..complete;
                samples.push(if is_dense {
                    let from = (ends.start + 1 - width - first) as usize;
                    let windows = totals[from..].windows(width as usize + 1);
                    WindowBytes::of(windows.map(|edges| (edges[width as usize] - edges[0], 1.0)))
                } else {
                    slide(blocks, width, ends, &mut sums);
                    WindowBytes::of(sums.iter().copied())
                });
            }
            *blocks = blocks
                .split_off(blocks.partition_point(|&(block, _)| block + MAX_WIDTH <= complete));
            fresh.iter_mut().for_each(|(block, _)| *block /= 2);
            sum_repeats(&mut fresh);
        }
        samples
    }
}

/// Fills `totals` with the bytes of `range` that come before each of its blocks, and before its end.
fn accumulate(blocks: &[(u64, f64)], range: Range<u64>, totals: &mut Vec<f64>) {
    totals.clear();
    totals.resize((range.end - range.start) as usize + 1, 0.0);
    for (block, bytes) in blocks.iter().filter(|(block, _)| range.contains(block)) {
        totals[(block - range.start) as usize + 1] = *bytes;
    }
    let mut sum = 0.0;
    for total in totals {
        sum += *total;
        *total = sum;
    }
}

/// Fills `sums` with the total of each window of `width` blocks whose last block is in `ends`,
/// and the number of consecutive windows that have that total.
fn slide(blocks: &[(u64, f64)], width: u64, ends: Range<u64>, sums: &mut Vec<(f64, f64)>) {
    sums.clear();
    let (mut oldest, mut next, mut sum, mut end) = (0, 0, 0.0, ends.start);
    while end < ends.end {
        while let Some((_, bytes)) = blocks.get(next).filter(|(block, _)| *block <= end) {
            sum += bytes;
            next += 1;
        }
        while oldest < next && blocks[oldest].0 + width <= end {
            sum -= blocks[oldest].1;
            oldest += 1;
        }
        let enters = blocks.get(next).map_or(u64::MAX, |(block, _)| *block);
        let leaves = blocks
            .get(oldest)
            .map_or(u64::MAX, |(block, _)| block + width);
        let changes = enters.min(leaves).min(ends.end);
        // Sums are exact up to 2⁵³ bytes; beyond, rounding must not leave them negative.
        sums.push((if sum > 0.0 { sum } else { 0.0 }, (changes - end) as f64));
        end = changes;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::measure::testing::bursts;

    #[test]
    fn windows_across_steps_agree_with_summing_each_one() {
        let (series, mut tracker) = (bursts(4, 20_000), ScaleTracker::default());
        let steps: Vec<_> = series
            .chunks(777)
            .map(|step| tracker.follow(&SlotBytes::dense(step)))
            .collect();
        for (index, scale) in scale_slots()
            .map(|scale| scale as usize)
            .enumerate()
            .take(24)
        {
            let stride = (1 << scale.ilog2() >> 2).max(1);
            let sums: Vec<f64> = series
                .windows(scale)
                .step_by(stride)
                .map(|window| window.iter().sum())
                .collect();
            let mean = sums.iter().sum::<f64>() / sums.len() as f64;
            let variance =
                sums.iter().map(|sum| (sum - mean).powi(2)).sum::<f64>() / sums.len() as f64;
            let sample = WindowBytes::merged(steps.iter().map(|samples| &samples[index]));
            assert_eq!(sample.count(), sums.len() as f64, "{scale}");
            assert!((sample.mean() / mean - 1.0).abs() < 1e-9, "{scale}");
            assert!((sample.variance() / variance - 1.0).abs() < 1e-9, "{scale}");
            assert_eq!(
                sample.atoms().last().unwrap().0,
                sums.iter().copied().fold(0.0, f64::max),
                "{scale}"
            );
        }
    }
}
