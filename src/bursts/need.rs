//! The capacity that some of a queue's traffic would have needed, in hindsight.
//!
//! This is the need of `measure`, for one limit instead of eleven, so that it is cheap enough to
//! follow for several what-if questions at once.

use std::{mem, ops::Range};

use super::settings::QueueSettings;
use crate::{
    measure::{ArrivalHull, HullPoint, NeedHistogram, NeedQuantiles},
    units::Rate,
};

#[derive(Clone, Debug)]
pub struct HindsightNeed {
    /// The queue limit, as slots of service and as bytes. One of them is zero.
    limit: HullPoint,
    target: f64,
    /// In slots.
    window: Option<u64>,
    /// With the end of the last slot as its origin.
    hull: ArrivalHull,
    vertex: usize,
    current: (NeedHistogram, WindowTotals),
    previous: (NeedQuantiles, WindowTotals),
}

#[derive(Clone, Copy, Debug, Default)]
struct WindowTotals {
    slots: u64,
    bytes: f64,
    excluded_bytes: f64,
}

impl HindsightNeed {
    pub fn new(settings: &QueueSettings) -> Self {
        let limit = settings.objective.limit;
        let delay = limit.drain_time(None).unwrap_or_default();
        Self {
            limit: HullPoint {
                slots: delay.seconds() / settings.slot.seconds(),
                bytes: limit.buffer(Rate::default()).bytes(),
            },
            target: settings.objective.target.get(),
            window: settings.window.map(|window| settings.slots(window)),
            hull: ArrivalHull::default(),
            vertex: 0,
            current: Default::default(),
            previous: Default::default(),
        }
    }

    /// Adds `slots`, with the bytes of `busy` less those of `excluded`. Returns their highest need.
    pub fn follow(
        &mut self,
        slots: Range<u64>,
        busy: &[(u64, f64)],
        excluded: &[(u64, f64)],
    ) -> f64 {
        if self
            .window
            .is_some_and(|window| self.current.1.slots >= window)
        {
            let (mut needs, totals) = mem::take(&mut self.current);
            self.previous = (needs.take(), totals);
            self.restart();
        }
        let (mut now, mut next, mut peak) = (HullPoint::default(), slots.start, 0.0);
        let mut excluded = excluded.iter().peekable();
        for &(slot, mut bytes) in busy {
            while let Some((_, part)) = excluded.next_if(|(at, _)| *at <= slot) {
                bytes -= part;
                self.current.1.excluded_bytes += part;
            }
            if bytes > 0.0 {
                self.record_silence(&mut now, slot - next);
                self.hull.push(now);
                now.slots += 1.0;
                now.bytes += bytes;
                peak = self.record(now, 1).max(peak);
                next = slot + 1;
            }
        }
        self.record_silence(&mut now, slots.end - next);
        self.hull.rebase(now);
        self.current.1.slots += slots.end - slots.start;
        self.current.1.bytes += now.bytes;
        peak
    }

    /// Empties the queue, after a break.
    pub fn restart(&mut self) {
        self.hull = ArrivalHull::default();
    }

    /// The capacity that meets the objective, and at least the mean.
    pub fn required(&self) -> f64 {
        let mut needs = self.current.0.clone().take();
        if self.previous.0.slots() > 0 {
            needs = NeedQuantiles::merged([&self.previous.0, &needs]);
        }
        needs.level(self.target).max(self.mean())
    }

    pub fn mean(&self) -> f64 {
        self.per_slot(|totals| totals.bytes)
    }

    pub fn excluded_mean(&self) -> f64 {
        self.per_slot(|totals| totals.excluded_bytes)
    }

    fn per_slot(&self, bytes: impl Fn(WindowTotals) -> f64) -> f64 {
        let (current, previous) = (self.current.1, self.previous.1);
        (bytes(current) + bytes(previous)) / (current.slots + previous.slots).max(1) as f64
    }

    #[inline(always)]
    fn record(&mut self, now: HullPoint, slots: u64) -> f64 {
        let to = HullPoint {
            slots: now.slots + self.limit.slots,
            bytes: now.bytes - self.limit.bytes,
        };
        let need = self.hull.tangent(to, &mut self.vertex);
        self.current.0.add(need, slots);
        need
    }

    /// In silence the need falls no faster than 1 / (silence + limit), so slots are taken in
    /// groups of a quarter of that time, each at the need of its middle.
    #[inline(always)]
    fn record_silence(&mut self, now: &mut HullPoint, slots: u64) {
        if slots == 0 {
            return;
        }
        self.hull.push(*now);
        let mut done = 0;
        while done < slots {
            let group = (done.saturating_add(self.limit.slots as u64) / 4).clamp(1, slots - done);
            let slots = now.slots + done as f64 + (group + 1) as f64 / 2.0;
            self.record(HullPoint { slots, ..*now }, group);
            done += group;
        }
        now.slots += slots as f64;
    }
}
