//! The traffic in time order, as finely as a fixed number of bins allows.

use std::collections::VecDeque;

use super::SlotBytes;

/// Bins of a power of two of slots, which double in width when there would be too many. Breaks are
/// left out, so neighbouring bins need not be neighbours in time.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TrafficSeries {
    /// A bin is 2^shift slots.
    pub shift: u32,
    /// The slots in all the bins; the last may be incomplete.
    pub slots: u64,
    pub bins: VecDeque<SeriesBin>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct SeriesBin {
    pub bytes: f64,
    /// The bytes of its busiest slot.
    pub peak: f64,
}

impl TrafficSeries {
    pub fn bin_slots(&self) -> u64 {
        1 << self.shift
    }

    /// The complete bins, oldest first.
    pub fn bins(&self) -> impl ExactSizeIterator<Item = SeriesBin> {
        self.bins
            .iter()
            .copied()
            .take((self.slots >> self.shift) as usize)
    }

    pub(super) fn extend(&mut self, arrivals: &SlotBytes, max_bins: usize) {
        let (before, after) = (self.slots, self.slots + arrivals.slots());
        while after.div_ceil(self.bin_slots()) > max_bins as u64 {
            let pairs = self.bins.make_contiguous().chunks(2);
            self.bins = pairs
                .map(|pair| {
                    pair.iter()
                        .copied()
                        .fold(SeriesBin::default(), SeriesBin::join)
                })
                .collect();
            self.shift += 1;
        }
        self.slots = after;
        self.bins.resize(
            after.div_ceil(self.bin_slots()) as usize,
            SeriesBin::default(),
        );
        for &(slot, bytes) in arrivals.busy() {
            let bin = &mut self.bins[((before + slot) >> self.shift) as usize];
            *bin = bin.join(SeriesBin { bytes, peak: bytes });
        }
    }

    /// Drops the bins that lie wholly before the last `slots` slots.
    pub(super) fn keep_last(&mut self, slots: u64) {
        if slots == 0 {
            *self = Self::default();
        }
        let dropped = self.slots.saturating_sub(slots) >> self.shift;
        self.bins.drain(..dropped as usize);
        self.slots -= dropped << self.shift;
    }

    pub(super) fn is_sound(&self) -> bool {
        self.shift < 56
            && self.slots < 1 << 60
            && self.slots.div_ceil(self.bin_slots()) == self.bins.len() as u64
            && self.bins.iter().all(|bin| {
                (0.0..1e100).contains(&bin.bytes) && (0.0..=bin.bytes).contains(&bin.peak)
            })
    }
}

impl SeriesBin {
    fn join(self, other: Self) -> Self {
        Self {
            bytes: self.bytes + other.bytes,
            peak: self.peak.max(other.peak),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::measure::testing::bursts;

    #[test]
    fn bins_widen_without_losing_bytes_or_peaks() {
        let (slots, mut series) = (bursts(5, 1000), TrafficSeries::default());
        slots
            .chunks(77)
            .for_each(|step| series.extend(&SlotBytes::dense(step), 100));
        let expected: Vec<_> = slots
            .chunks_exact(16)
            .map(|bin| SeriesBin {
                bytes: bin.iter().sum(),
                peak: bin.iter().copied().fold(0.0, f64::max),
            })
            .collect();
        assert_eq!(series.bins().collect::<Vec<_>>(), expected);
        series.keep_last(500);
        assert_eq!(series.bins().collect::<Vec<_>>(), expected[31..]);
        assert!(series.is_sound());
    }
}
