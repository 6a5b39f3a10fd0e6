//! What is kept of the flows of a step.

use super::FlowAgeHistogram;
use crate::measure::{WindowBytes, scale_slots};

/// Enough to draw one step, or one 128th of a long input.
pub(super) const MAX_STRETCHES: usize = 10;

/// The flows of one or more steps, in some kilobytes however many there were.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FlowDigest {
    /// The flows open at the end of each slot, from one timeout after measurement began.
    pub levels: WindowBytes,
    /// The flows that arrived in those slots.
    pub arrived: u64,
    /// The same in windows of each of [`scale_slots`].
    pub arrivals: Vec<WindowBytes>,
    /// The durations of the flows that ended, if their start was seen.
    pub ended: FlowAgeHistogram,
    /// Such flows that were open at the end, less those open at the start. Over several steps this
    /// leaves the ages at which flows went out of sight, less those at which they came into it.
    pub censored: FlowAgeHistogram,
    /// The flows open at the end, by the time since their first packet; `None` until all are known.
    pub open: Option<FlowAgeHistogram>,
    pub spells: Option<CongestionPeriodTotals>,
    /// In order, over every slot.
    pub course: Vec<FlowPeak>,
    /// Packets whose flow found no room in the table.
    pub untracked: u64,
}

/// The spells above a limit that have ended.
#[derive(Clone, Debug, PartialEq)]
pub struct CongestionPeriodTotals {
    pub limit: u64,
    /// The slots in which they were looked for, and those of them that ended above the limit.
    pub slots: u64,
    pub slots_above: u64,
    /// In seconds.
    pub duration: WindowBytes,
    /// The flows above the limit times the seconds that they were.
    pub area: WindowBytes,
    /// The flows that arrived, after the one that passed the limit.
    pub arrivals: WindowBytes,
}

/// Consecutive slots, and the most flows that were open in them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FlowPeak {
    pub slots: u64,
    pub peak: u64,
}

impl FlowDigest {
    /// Of digests in order of time.
    pub fn merged(parts: &[&Self]) -> Self {
        let ages = |of: fn(&Self) -> &FlowAgeHistogram| {
            let mut sum = FlowAgeHistogram::default();
            parts.iter().for_each(|part| sum.absorb(of(part), 1.0));
            sum
        };
        let mut course: Vec<_> = parts
            .iter()
            .flat_map(|part| &part.course)
            .copied()
            .collect();
        while course.len() > MAX_STRETCHES {
            join_shortest(&mut course);
        }
        let scale = |index| {
            WindowBytes::merged(
                parts
                    .iter()
                    .filter_map(move |part| part.arrivals.get(index)),
            )
        };
        Self {
            levels: WindowBytes::merged(parts.iter().map(|part| &part.levels)),
            arrived: total(parts.iter().map(|part| part.arrived)),
            arrivals: (0..scale_slots().count()).map(scale).collect(),
            ended: ages(|part| &part.ended),
            censored: ages(|part| &part.censored),
            open: parts.last().and_then(|part| part.open.clone()),
            spells: CongestionPeriodTotals::merged(
                parts.iter().filter_map(|part| part.spells.as_ref()),
            ),
            course,
            untracked: total(parts.iter().map(|part| part.untracked)),
        }
    }

    pub fn peak(&self) -> u64 {
        let peaks = self.course.iter().map(|stretch| stretch.peak);
        peaks.max().unwrap_or(0)
    }

    pub(in crate::measure) fn is_sound(&self) -> bool {
        let spells = self.spells.iter().flat_map(CongestionPeriodTotals::samples);
        let mut samples = self.arrivals.iter().chain([&self.levels]).chain(spells);
        let mut ages = self.open.iter().chain([&self.ended, &self.censored]);
        self.arrivals.len() <= scale_slots().count()
            && self.course.len() <= MAX_STRETCHES
            && self.levels.mean() < 1e12
            && self.arrived < 1 << 52
            && samples.all(WindowBytes::is_sound)
            && ages.all(FlowAgeHistogram::is_sound)
    }
}

impl CongestionPeriodTotals {
    /// Only those above the latest limit, which a reload may have changed.
    fn merged<'a>(parts: impl DoubleEndedIterator<Item = &'a Self> + Clone) -> Option<Self> {
        let limit = parts.clone().next_back()?.limit;
        let parts = parts.filter(move |part| part.limit == limit);
        let [duration, area, arrivals] = [0, 1, 2]
            .map(|which| WindowBytes::merged(parts.clone().map(|part| part.samples()[which])));
        Some(Self {
            limit,
            slots: total(parts.clone().map(|part| part.slots)),
            slots_above: total(parts.map(|part| part.slots_above)),
            duration,
            area,
            arrivals,
        })
    }

    fn samples(&self) -> [&WindowBytes; 3] {
        [&self.duration, &self.area, &self.arrivals]
    }
}

fn total(counts: impl Iterator<Item = u64>) -> u64 {
    counts.fold(0, u64::saturating_add)
}

fn join_shortest(course: &mut Vec<FlowPeak>) {
    let joined = |later: usize| FlowPeak {
        slots: course[later - 1].slots.saturating_add(course[later].slots),
        peak: course[later - 1].peak.max(course[later].peak),
    };
    if let Some(later) = (1..course.len()).min_by_key(|&later| joined(later).slots) {
        course[later - 1] = joined(later);
        course.remove(later);
    }
}
