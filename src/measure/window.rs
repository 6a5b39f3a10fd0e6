//! The history of one series of traffic: a bounded ring of digests.

use std::{collections::VecDeque, sync::Arc};

use super::{
    CaptureCoverage, MeasuredStep, NeedTracker, QueueLimit, SlotBytes, TrafficDigest,
    TrafficSeries, flows::FlowDigest, scales::ScaleTracker,
};
use crate::units::Span;

/// With more digests than this, the two shortest neighbours are merged.
const MAX_DIGESTS: usize = 128;
/// The newest digests are not merged, because they weigh most for the next step. At the default
/// step they cover the default window.
const UNMERGED_DIGESTS: usize = 32;

/// Reduces each step to a digest, and keeps the digests that lie within its extent.
#[derive(Debug)]
pub struct HistoryWindow {
    settings: WindowSettings,
    needs: NeedTracker,
    scales: ScaleTracker,
    history: TrafficHistory,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WindowSettings {
    pub slot: Span,
    pub limit: QueueLimit,
    pub extent: HistoryExtent,
    /// Steps without a break between them share a digest while they add up to no more than this.
    pub shared: Span,
}

/// How much of the past is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HistoryExtent {
    /// The last `length` of time, breaks included. A backlog counts towards the need for
    /// `lookback`; without that bound a level that has passed would never be forgotten.
    Recent {
        length: Span,
        lookback: Span,
    },
    Whole,
}

/// The digests of one queue's traffic, oldest first. Cheap to clone.
#[derive(Clone, Debug, PartialEq)]
pub struct TrafficHistory {
    pub slot: Span,
    pub blocks: VecDeque<HistoryBlock>,
    pub series: Arc<TrafficSeries>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct HistoryBlock {
    pub digest: Arc<TrafficDigest>,
    /// The time from its start to the next block's, or to the present: its slots and any breaks.
    pub elapsed: Span,
}

impl HistoryWindow {
    pub fn new(settings: WindowSettings) -> Self {
        Self::resume(
            settings,
            TrafficHistory {
                slot: settings.slot,
                blocks: VecDeque::new(),
                series: Arc::default(),
            },
        )
    }

    /// Continues a history that has the same slot length. Its limit and extent may differ.
    pub fn resume(settings: WindowSettings, history: TrafficHistory) -> Self {
        let lookback = match settings.extent {
            HistoryExtent::Recent { lookback, .. } => {
                Some(lookback.nanos() / settings.slot.nanos())
            }
            HistoryExtent::Whole => None,
        };
        let needs = NeedTracker::new(settings.limit, settings.slot, lookback);
        let mut window = Self {
            settings,
            needs,
            scales: ScaleTracker::default(),
            history,
        };
        window.expire();
        window
    }

    pub fn settings(&self) -> WindowSettings {
        self.settings
    }

    pub fn history(&self) -> &TrafficHistory {
        &self.history
    }

    /// Adds `arrivals`, which is the link or one class of `step`; only the link has `flows`.
    pub fn push(&mut self, step: &MeasuredStep, arrivals: &SlotBytes, flows: Option<&FlowDigest>) {
        if let Some(away) = step.break_before {
            self.pause(away);
        }
        let digest = TrafficDigest {
            slots: arrivals.slots(),
            bytes: arrivals.bytes(),
            coverage: step.coverage,
            needs: self.needs.follow(arrivals),
            scales: self.scales.follow(arrivals),
            flows: flows.cloned(),
        };
        let block = HistoryBlock {
            digest: Arc::new(digest),
            elapsed: step.length,
        };
        let has_room = |last: &&mut HistoryBlock| {
            step.break_before.is_none() && last.elapsed + step.length <= self.settings.shared
        };
        match self.history.blocks.back_mut().filter(has_room) {
            Some(last) => last.absorb(&block),
            None => self.history.blocks.push_back(block),
        }
        self.expire();
        // Enough bins for the Hurst estimators. A daemon runs them at every step, so it keeps
        // fewer.
        let max_bins = if self.settings.extent == HistoryExtent::Whole {
            65_536
        } else {
            8192
        };
        let before = self.history.slots() - arrivals.slots();
        let series = Arc::make_mut(&mut self.history.series);
        series.keep_last(before);
        series.extend(arrivals, max_bins);
        self.history.compact();
    }

    /// Ages the history by `away`, a time in which nothing was measured.
    pub fn pause(&mut self, away: Span) {
        self.needs.restart();
        self.scales = ScaleTracker::default();
        if let Some(last) = self.history.blocks.back_mut() {
            last.elapsed += away;
        }
        self.expire();
        let slots = self.history.slots();
        Arc::make_mut(&mut self.history.series).keep_last(slots);
    }

    /// Drops the blocks whose slots all lie outside the extent.
    fn expire(&mut self) {
        let HistoryExtent::Recent { length, .. } = self.settings.extent else {
            return;
        };
        let blocks = &mut self.history.blocks;
        while let Some(oldest) = blocks.front() {
            let began = blocks
                .iter()
                .fold(Span::ZERO, |age, block| age + block.elapsed);
            if began < length + self.settings.slot * oldest.digest.slots {
                break;
            }
            blocks.pop_front();
        }
    }
}

impl TrafficHistory {
    pub fn slot(&self) -> Span {
        self.slot
    }

    /// Oldest first.
    pub fn digests(
        &self,
    ) -> impl DoubleEndedIterator<Item = &TrafficDigest> + ExactSizeIterator + Clone {
        self.blocks.iter().map(|block| &*block.digest)
    }

    /// The fewest of the newest digests that cover `length`, breaks included.
    pub fn newest(&self, length: Span) -> Self {
        let (mut newest, mut covered) = (self.clone(), Span::ZERO);
        let needed = self.blocks.iter().rev().take_while(|block| {
            let is_short = covered < length;
            covered += block.elapsed;
            is_short
        });
        newest.blocks.drain(..self.blocks.len() - needed.count());
        let slots = newest.slots();
        Arc::make_mut(&mut newest.series).keep_last(slots);
        newest
    }

    pub fn series(&self) -> &TrafficSeries {
        &self.series
    }

    pub fn slots(&self) -> u64 {
        self.digests().map(|digest| digest.slots).sum()
    }

    /// The time that was measured.
    pub fn length(&self) -> Span {
        self.slot * self.slots()
    }

    pub fn bytes(&self) -> f64 {
        self.digests().fold(0.0, |sum, digest| sum + digest.bytes)
    }

    pub fn coverage(&self) -> CaptureCoverage {
        self.digests()
            .fold(CaptureCoverage::default(), |sum, digest| {
                sum.plus(digest.coverage)
            })
    }

    /// Whether a history read from a file has the shape that the methods rely on.
    pub fn is_sound(&self) -> bool {
        self.slot > Span::ZERO
            && self.blocks.len() <= MAX_DIGESTS
            && self.digests().all(|digest| digest.is_sound(self.slot))
            && self.series.is_sound()
    }

    fn compact(&mut self) {
        if self.blocks.len() <= MAX_DIGESTS {
            return;
        }
        let pair_slots =
            |&later: &usize| self.blocks[later - 1].digest.slots + self.blocks[later].digest.slots;
        let Some(index) = (1..self.blocks.len() - UNMERGED_DIGESTS).min_by_key(pair_slots) else {
            return;
        };
        if let Some(later) = self.blocks.remove(index) {
            self.blocks[index - 1].absorb(&later);
        }
    }
}

impl HistoryBlock {
    fn absorb(&mut self, later: &Self) {
        self.digest = Arc::new(self.digest.merged(&later.digest));
        self.elapsed += later.elapsed;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::measure::{
        NeedQuantiles,
        testing::{SLOT, bursts, least_capacity, steps, window},
    };

    const LIMIT: QueueLimit = QueueLimit::Delay(Span::from_millis(10));

    #[test]
    fn thousands_of_steps_merge_into_the_same_answer() {
        let series = bursts(6, 400_000);
        let window = window(&series, 100, LIMIT, HistoryExtent::Whole);
        let history = window.history();
        assert_eq!(
            (history.digests().len(), history.slots()),
            (MAX_DIGESTS, 400_000)
        );
        assert_eq!(history.bytes(), series.iter().sum::<f64>());
        assert!(history.is_sound());
        let tails: Vec<_> = history
            .digests()
            .map(|digest| digest.needs.under(LIMIT))
            .collect();
        for target in [1e-4, 1e-2, 0.1] {
            let ratio = NeedQuantiles::merged(&tails).level(target)
                / least_capacity(&series, LIMIT, target);
            assert!((ratio - 1.0).abs() < 0.015, "{target}: {ratio}");
        }
    }

    #[test]
    fn parts_of_a_step_share_its_digest() {
        let series = bursts(8, 45_000);
        let whole = window(&series, 10_000, LIMIT, HistoryExtent::Whole);
        let mut parted = HistoryWindow::new(WindowSettings {
            shared: SLOT * 10_000,
            ..whole.settings()
        });
        steps(&series, 1000).for_each(|step| parted.push(&step, &step.link, None));
        assert_eq!(parted.history().digests().len(), 5);
        for (whole, parted) in whole.history().digests().zip(parted.history().digests()) {
            assert_eq!((whole.slots, whole.bytes), (parted.slots, parted.bytes));
            let [whole, parted] = [whole, parted].map(|it| it.needs.under(LIMIT).level(1e-2));
            assert!((parted / whole - 1.0).abs() < 0.01, "{parted} for {whole}");
        }
    }

    #[test]
    fn a_recent_window_ages_by_steps_and_by_breaks() {
        let extent = HistoryExtent::Recent {
            length: Span::from_secs(5),
            lookback: Span::from_secs(1),
        };
        let series = bursts(7, 20_000);
        let mut window = window(&series, 1000, LIMIT, extent);
        assert_eq!(
            window.history().bytes(),
            series[15_000..].iter().sum::<f64>()
        );
        assert_eq!(window.history().series().bins().len(), 5000);
        window.pause(Span::from_secs(3));
        assert_eq!(window.history().length(), SLOT * 2000);
        window.pause(Span::from_secs(3));
        assert_eq!(
            (
                window.history().slots(),
                window.history().series().bins().len()
            ),
            (0, 0)
        );
    }
}
