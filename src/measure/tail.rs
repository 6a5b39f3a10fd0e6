//! The distribution of the need, stored as quantiles that are densest in the upper tail.

use std::sync::LazyLock;

/// The ranks that are kept, 1 being the largest value: every one up to 64, then 3% apart.
static RANKS: LazyLock<Vec<u64>> = LazyLock::new(|| {
    std::iter::successors(Some(1_u64), |rank| rank.checked_add((rank / 32).max(1))).collect()
});

/// Order statistics of the need, in bytes per slot, each accurate to 0.4%. About 230 are kept of
/// 10,000 slots, and 600 of a billion.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct NeedQuantiles {
    pub slots: u64,
    /// The value at each of `RANKS` below `slots`, and last the smallest.
    pub levels: Vec<f32>,
}

impl NeedQuantiles {
    /// The quantiles of all the slots of `parts` together.
    pub fn merged<'a>(parts: impl IntoIterator<Item = &'a Self>) -> Self {
        Self::weighted(parts.into_iter().map(|part| (part, 1)))
    }

    /// Like [`merged`](Self::merged), with each slot of a part counted the given number of times.
    pub fn weighted<'a>(parts: impl IntoIterator<Item = (&'a Self, u64)>) -> Self {
        let mut histogram = NeedHistogram::default();
        for (part, times) in parts {
            histogram.add_quantiles(part, times);
        }
        histogram.take()
    }

    pub fn slots(&self) -> u64 {
        self.slots
    }

    /// The least level that at most `share` of the slots exceed.
    pub fn level(&self, share: f64) -> f64 {
        let rank = ((share * self.slots as f64) as u64 + 1).min(self.slots);
        let Some(last) = self.levels.len().checked_sub(1) else {
            return 0.0;
        };
        let below = RANKS.partition_point(|&kept| kept < rank).min(last);
        let (rank_below, level_below) = self.point(below);
        if below == 0 || rank_below == rank {
            return level_below;
        }
        let (rank_above, level_above) = self.point(below - 1);
        level_below
            + (level_above - level_below) * (rank_below - rank) as f64
                / (rank_below - rank_above) as f64
    }

    /// The share of the slots that exceed `level`.
    pub fn share_above(&self, level: f64) -> f64 {
        let below = self.levels.partition_point(|&kept| f64::from(kept) > level);
        if below == 0 {
            return 0.0;
        }
        if below == self.levels.len() {
            return 1.0;
        }
        let ((rank_above, level_above), (rank_below, level_below)) =
            (self.point(below - 1), self.point(below));
        let between = (rank_below - rank_above - 1) as f64 * (level_above - level)
            / (level_above - level_below);
        (rank_above as f64 + between) / self.slots as f64
    }

    /// Quantiles of as many slots, with `level(index)` as the value at each kept rank.
    pub(super) fn with_levels(&self, level: impl Fn(usize) -> f64) -> Self {
        let mut ceiling = f32::INFINITY;
        let descending = |index| {
            ceiling = ceiling.min(level(index) as f32);
            ceiling
        };
        Self {
            slots: self.slots,
            levels: (0..self.levels.len()).map(descending).collect(),
        }
    }

    /// The kept rank of this index, and its value.
    pub(super) fn point(&self, index: usize) -> (u64, f64) {
        (RANKS[index].min(self.slots), self.levels[index].into())
    }

    /// Whether quantiles read from a file have the shape that the methods rely on.
    pub(super) fn is_sound(&self, slots: u64) -> bool {
        self.slots == slots
            && (1..=1 << 60).contains(&slots)
            && self.levels.len() == RANKS.partition_point(|&rank| rank < slots) + 1
            && self
                .levels
                .iter()
                .all(|level| level.is_finite() && *level >= 0.0)
            && self.levels.is_sorted_by(|a, b| a >= b)
    }
}

/// Counts values in 256 bins an octave, on the way to a [`NeedQuantiles`].
#[derive(Clone, Debug, Default)]
pub struct NeedHistogram {
    /// The bin of `counts[0]`.
    lowest: usize,
    counts: Vec<u64>,
    zeros: u64,
    largest: f64,
}

impl NeedHistogram {
    /// A bin is a float's exponent and the top eight bits of its mantissa.
    const SHIFT: u32 = 44;
    /// Bytes per slot below which a need counts as zero, which bounds the number of bins.
    const NEGLIGIBLE: f64 = 1e-9;

    #[inline]
    pub fn add(&mut self, value: f64, count: u64) {
        if value < Self::NEGLIGIBLE {
            self.zeros += count;
            return;
        }
        if value > self.largest {
            self.largest = value;
        }
        let bin = (value.to_bits() >> Self::SHIFT) as usize;
        match self.counts.get_mut(bin.wrapping_sub(self.lowest)) {
            Some(sum) => *sum += count,
            None => self.widen(bin, count),
        }
    }

    #[cold]
    fn widen(&mut self, bin: usize, count: u64) {
        const OCTAVE: usize = 256;
        let octave = bin / OCTAVE * OCTAVE;
        if self.counts.is_empty() {
            self.lowest = octave;
        }
        let in_front = self.lowest.saturating_sub(octave);
        self.counts.splice(..0, std::iter::repeat_n(0, in_front));
        self.lowest -= in_front;
        self.counts
            .resize(self.counts.len().max(octave + OCTAVE - self.lowest), 0);
        self.counts[bin - self.lowest] += count;
    }

    /// The ranks that were not kept are spread evenly between those that were.
    fn add_quantiles(&mut self, tail: &NeedQuantiles, times: u64) {
        let (mut rank_above, mut level_above) = (0, 0.0);
        for (rank, level) in (0..tail.levels.len()).map(|index| tail.point(index)) {
            let mut left = rank - rank_above - 1;
            let spacing = (level_above - level) / (left + 1) as f64;
            while left > 0 {
                let value = level + spacing * left as f64;
                let bin_floor = f64::from_bits(value.to_bits() >> Self::SHIFT << Self::SHIFT);
                let in_bin = match spacing > 0.0 {
                    true => (((value - bin_floor) / spacing) as u64).min(left - 1) + 1,
                    false => left,
                };
                self.add(value, in_bin * times);
                left -= in_bin;
            }
            self.add(level, times);
            (rank_above, level_above) = (rank, level);
        }
    }

    /// Returns the quantiles and empties the histogram. Values are spread evenly over their bin.
    pub fn take(&mut self) -> NeedQuantiles {
        let slots = self.zeros + self.counts.iter().sum::<u64>();
        let kept = if slots == 0 {
            0
        } else {
            RANKS.partition_point(|&rank| rank < slots) + 1
        };
        let edge = |index: usize| f64::from_bits(((self.lowest + index) as u64) << Self::SHIFT);
        let mut levels = Vec::with_capacity(kept);
        let mut above = 0;
        for (index, &count) in self
            .counts
            .iter()
            .enumerate()
            .rev()
            .filter(|(_, count)| **count > 0)
        {
            let (low, high) = (edge(index), edge(index + 1));
            while levels.len() < kept && RANKS[levels.len()].min(slots) <= above + count {
                let depth = ((RANKS[levels.len()].min(slots) - above) as f64 - 0.5) / count as f64;
                let spread = (high - (high - low) * depth).min(self.largest);
                levels.push(if levels.is_empty() {
                    self.largest
                } else {
                    spread
                } as f32);
            }
            above += count;
        }
        levels.resize(kept, 0.0);
        self.counts.clear();
        (self.zeros, self.largest) = (0, 0.0);
        NeedQuantiles { slots, levels }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_pcg::Pcg64;

    use super::*;

    fn tail(values: &[f64]) -> NeedQuantiles {
        let mut histogram = NeedHistogram::default();
        values.iter().for_each(|&value| histogram.add(value, 1));
        histogram.take()
    }

    #[test]
    fn a_few_values_are_counted_exactly() {
        let tail = tail(&[0.0, 10.0, 20.0, 40.0]);
        assert_eq!(
            [50.0, 40.0, 30.0, 15.0, 5.0].map(|level| tail.share_above(level)),
            [0.0, 0.0, 0.25, 0.5, 0.75]
        );
        assert_eq!(tail.level(0.2), 40.0);
        assert!((tail.level(0.25) / 20.0 - 1.0).abs() < 0.004);
        assert!(tail.is_sound(4));
    }

    #[test]
    fn a_thousand_merges_in_a_row_stay_close_to_a_sort() {
        let mut random = Pcg64::seed_from_u64(1);
        let mut values: Vec<f64> = (0..1_000_000)
            .map(|_| random.random::<f64>().powf(-0.5))
            .collect();
        let merged = values
            .chunks(1000)
            .fold(NeedQuantiles::default(), |sum, chunk| {
                NeedQuantiles::merged([&sum, &tail(chunk)])
            });
        values.sort_by(|a, b| b.total_cmp(a));
        for share in [1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 0.5] {
            let exact = values[(share * 1e6) as usize];
            assert!(
                (merged.level(share) / exact - 1.0).abs() < 0.02,
                "{share}: {} for {exact}",
                merged.level(share)
            );
        }
    }
}
