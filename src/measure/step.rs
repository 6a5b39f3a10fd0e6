//! A stretch of finished slots, as the meter hands it on.

use super::flows::FlowDigest;
use crate::{
    input::Direction,
    units::{Span, Timestamp},
};

/// The traffic of consecutive slots: a whole step, or less just before a break or the end.
#[derive(Clone, Debug, PartialEq)]
pub struct MeasuredStep {
    pub start: Timestamp,
    pub length: Span,
    /// Set if this step does not continue the one before: how long measurement was away.
    pub break_before: Option<Span>,
    pub coverage: CaptureCoverage,
    pub link: SlotBytes,
    pub flows: FlowDigest,
    /// In the order of the class rules.
    pub classes: Vec<SlotBytes>,
    /// `link` and `classes` by direction, in the order of [`Direction::ALL`], once the meter has
    /// seen a packet whose direction is known.
    pub directions: Option<[DirectionBytes; 2]>,
}

/// The traffic of one direction in a step.
#[derive(Clone, Debug, PartialEq)]
pub struct DirectionBytes {
    pub link: SlotBytes,
    /// In the order of the class rules.
    pub classes: Vec<SlotBytes>,
}

impl MeasuredStep {
    /// The link's bytes and each class's in `direction`; all of them if either is not split.
    pub fn bytes_of(&self, direction: Option<Direction>) -> (&SlotBytes, &[SlotBytes]) {
        match self.directions.as_ref().zip(direction) {
            Some((both, one)) => (&both[one.index()].link, &both[one.index()].classes),
            None => (&self.link, &self.classes),
        }
    }

    pub fn slot(&self) -> Span {
        Span::from_nanos(self.length.nanos() / self.link.slots())
    }

    pub fn end(&self) -> Timestamp {
        self.start + self.length
    }
}

/// How many of a link's packets the capture saw, and how many it is known to have missed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CaptureCoverage {
    pub seen: u64,
    pub lost: u64,
}

impl CaptureCoverage {
    pub fn plus(self, other: Self) -> Self {
        Self {
            seen: self.seen.saturating_add(other.seen),
            lost: self.lost.saturating_add(other.lost),
        }
    }

    pub fn lost_share(self) -> f64 {
        self.lost as f64 / (self.seen as f64 + self.lost as f64).max(1.0)
    }
}

/// Bytes by slot. Only busy slots are stored, so silence is free.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SlotBytes {
    slots: u64,
    /// Slot and bytes, in order of slot.
    busy: Vec<(u64, f64)>,
}

impl SlotBytes {
    #[cfg(test)]
    pub fn dense(bytes: &[f64]) -> Self {
        let busy = (0..)
            .zip(bytes.iter().copied())
            .filter(|&(_, bytes)| bytes > 0.0)
            .collect();
        Self {
            slots: bytes.len() as u64,
            busy,
        }
    }

    pub fn slots(&self) -> u64 {
        self.slots
    }

    pub fn busy(&self) -> &[(u64, f64)] {
        &self.busy
    }

    pub fn bytes(&self) -> f64 {
        self.busy.iter().fold(0.0, |sum, (_, bytes)| sum + bytes)
    }

    /// These and `other`, which are of the same slots.
    pub fn plus(&self, other: &Self) -> Self {
        let mut busy = [&self.busy[..], &other.busy].concat();
        busy.sort_by_key(|&(slot, _)| slot);
        sum_repeats(&mut busy);
        Self {
            slots: self.slots,
            busy,
        }
    }

    /// Every slot in order, with each silence as one run.
    pub fn for_each_run(&self, mut visit: impl FnMut(SlotRun)) {
        let mut next = 0;
        for &(slot, bytes) in &self.busy {
            if slot > next {
                visit(SlotRun::Silent(slot - next));
            }
            visit(SlotRun::Busy(bytes));
            next = slot + 1;
        }
        if self.slots > next {
            visit(SlotRun::Silent(self.slots - next));
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum SlotRun {
    /// One slot with this many bytes.
    Busy(f64),
    /// This many empty slots.
    Silent(u64),
}

/// Slots that may still receive packets, in any order.
#[derive(Clone, Debug, Default)]
pub(super) struct OpenSlots {
    entries: Vec<(u64, f64)>,
    /// How many entries there were when they were last in order, if they no longer are.
    disordered_from: Option<usize>,
}

impl OpenSlots {
    #[inline]
    pub fn add(&mut self, slot: u64, bytes: f64) {
        match self.entries.last_mut() {
            Some((last, sum)) if *last == slot => *sum += bytes,
            Some((last, _)) if *last > slot => self.add_earlier(slot, bytes),
            _ => self.entries.push((slot, bytes)),
        }
    }

    /// Sorting only once the list has doubled keeps both time and memory linear in the slots.
    fn add_earlier(&mut self, slot: u64, bytes: f64) {
        let ordered = *self.disordered_from.get_or_insert(self.entries.len());
        self.entries.push((slot, bytes));
        if self.entries.len() > 2 * ordered + 1024 {
            self.sort();
        }
    }

    fn sort(&mut self) {
        if self.disordered_from.take().is_some() {
            self.entries.sort_by_key(|&(slot, _)| slot);
            sum_repeats(&mut self.entries);
        }
    }

    /// At least as many as there are busy slots.
    pub fn entries(&self) -> usize {
        self.entries.len()
    }

    pub fn first(&mut self) -> Option<u64> {
        self.sort();
        self.entries.first().map(|&(slot, _)| slot)
    }

    /// Renumbers the slots after `slots` new ones were put in front.
    pub fn shift(&mut self, slots: u64) {
        self.entries.iter_mut().for_each(|(slot, _)| *slot += slots);
    }

    /// Takes out the slots from `start`, the earliest open one, up to `end`.
    pub fn close(&mut self, start: u64, end: u64) -> SlotBytes {
        self.sort();
        let closed = self.entries.partition_point(|&(slot, _)| slot < end);
        let busy = self
            .entries
            .drain(..closed)
            .map(|(slot, bytes)| (slot - start, bytes))
            .collect();
        SlotBytes {
            slots: end - start,
            busy,
        }
    }
}

/// Joins neighbouring entries of the same index.
pub(super) fn sum_repeats(entries: &mut Vec<(u64, f64)>) {
    entries.dedup_by(|next, kept| {
        let same = next.0 == kept.0;
        if same {
            kept.1 += next.1;
        }
        same
    });
}
