//! Which reservations without a match are sending.
//!
//! Their number and declared rates are known exactly, so each step's rate can be predicted:
//!
//! ```text
//! measured = background + declared − silent − missing − overstated
//! ```
//!
//! A step below that prediction adds to one of the last three. One above it takes from them, and
//! only what is left raises the background. So traffic that may yet come stays booked.

use std::{
    collections::{BTreeMap, VecDeque},
    ops::Range,
};

use super::{
    LONG_AGO, TrackedReservation,
    steps::{UNUSUAL_MOVE, median_size},
};
use crate::units::{Rate, Span, Timestamp};

/// A shortfall below this share of the reserved traffic is noise. The rate of a few hundred on/off
/// flows moves by 1% from step to step, and this is four standard deviations.
pub const NOISE: f64 = 0.04;
/// However much the link's rate moves, a shortfall above this share of the reserved traffic is not noise.
const MAX_NOISE: f64 = 0.25;
/// The steps from which the usual shortfall is taken: those of the default window.
const MAX_SHORTFALLS: usize = 30;
/// A flow has until the end of the next step to start, and at least this long. A later rise is
/// taken for other traffic.
const MIN_START_TIME: Span = Span::from_secs(10);
/// Many small flows may turn out to send this share less than they declare, since callers often
/// declare the peak rate and voice is silent half of the time.
const MAX_OVERSTATED: f64 = 0.5;

/// A reservation with its serial number.
pub type NumberedReservation<'a> = (u64, &'a TrackedReservation);

#[derive(Clone, Debug, Default)]
pub struct UnmatchedTraffic {
    /// The rate of all other traffic in the last step.
    background: Option<Rate>,
    /// By serial number, the declared rate that did not show when a reservation was admitted. It
    /// stays booked until that reservation ends.
    silent: BTreeMap<u64, Rate>,
    /// Traffic that showed and has gone missing since. It stays booked until it comes back, or
    /// until the reservations have been replaced by others.
    missing: Rate,
    /// Declared rate that one generation of reservations after another did not send. It is not booked.
    overstated: Rate,
    /// Those of the latest steps, in bytes per second.
    shortfalls: VecDeque<f64>,
}

impl UnmatchedTraffic {
    /// Takes in a step that had `measured` traffic apart from that of matched reservations.
    /// `resumes` is as in [`LinkTracker::new`](super::LinkTracker::new).
    pub fn step(
        &mut self,
        reservations: &[NumberedReservation],
        time: &Range<Timestamp>,
        measured: Rate,
        resumes: bool,
    ) {
        let background = (self.background)
            .unwrap_or_else(|| self.first_background(reservations, time, measured, resumes));
        let expected = self.expected(reservations, time);
        let shortfall = background + expected - self.missing - self.overstated - measured;
        self.explain(shortfall, expected, reservations, time);
        if self.shortfalls.len() == MAX_SHORTFALLS {
            self.shortfalls.pop_front();
        }
        self.shortfalls.push_back(shortfall.bytes_per_second());

        // What was missing from flows that have ended is no longer waited for.
        let expected = self.expected(reservations, time);
        let replaced: Rate = ended(reservations, time).map(|it| self.sending(it)).sum();
        let faded = self.missing * (replaced / expected).min(1.0);
        self.missing = self.missing - self.overstate(faded.min(self.missing), expected);
        self.overstated = self.overstated.min(expected * MAX_OVERSTATED);
        self.missing = self.missing.min(expected - self.overstated);
        self.background = Some(measured - (expected - self.missing - self.overstated));
        (self.silent).retain(|serial, silent| {
            *silent > Rate::ZERO && reservations.binary_search_by_key(serial, |it| it.0).is_ok()
        });
    }

    /// Shares a step's `shortfall` out among `silent`, `missing` and `overstated`. A negative one is
    /// taken from them.
    fn explain(
        &mut self,
        shortfall: Rate,
        expected: Rate,
        reservations: &[NumberedReservation],
        time: &Range<Timestamp>,
    ) {
        let noise = expected * NOISE;
        let start_time = time.end.since(time.start).max(MIN_START_TIME);
        let is_starting = |(_, it): &&NumberedReservation| {
            it.since + start_time >= time.start && it.presence(time.start, time.end) > 0.0
        };
        let mut starting: Vec<_> = reservations.iter().filter(is_starting).copied().collect();
        starting.sort_by(|(_, a), (_, b)| b.declared.total_cmp(a.declared));
        if shortfall > Rate::ZERO {
            // New small flows that send too little, as those before them did, have overstated their rate.
            let replaced = ended(reservations, time).filter(|(_, it)| it.declared <= noise);
            let repeated: Rate = replaced.map(|(serial, _)| self.silent(*serial)).sum();
            let mut rest = shortfall - self.overstate(shortfall.min(repeated), expected);
            // Bursty flows often fall short by chance. If each such step marked the newest as silent,
            // they would stay booked on top of their own traffic.
            if rest > noise.max((self.usual_move() * UNUSUAL_MOVE).min(expected * MAX_NOISE)) {
                rest = self.mark_silent(&starting, time, rest);
            }
            self.missing += rest;
        } else {
            // A large reservation comes last, so that it is not freed by other traffic's return.
            let (large, small) =
                starting.split_at(starting.partition_point(|it| it.1.declared > noise));
            let mut rest = self.mark_silent(small, time, shortfall);
            rest = lower(&mut self.missing, rest);
            rest = self.mark_silent(large, time, rest);
            lower(&mut self.overstated, rest);
        }
    }

    /// The median difference between a step's rate and its prediction.
    pub fn usual_move(&self) -> Rate {
        Rate::from_bytes_per_second(median_size(&self.shortfalls).max(0.0))
    }

    /// The declared rate of one reservation, less what is silent.
    pub fn sending(&self, (serial, tracked): &NumberedReservation) -> Rate {
        tracked.declared - self.silent(*serial)
    }

    /// The average of [`sending`](Self::sending) over a time, of all reservations.
    pub fn expected(&self, reservations: &[NumberedReservation], time: &Range<Timestamp>) -> Rate {
        let average =
            |it: &NumberedReservation| self.sending(it) * it.1.presence(time.start, time.end);
        reservations.iter().map(average).sum()
    }

    /// The share of the `expected` rate that need not stay booked.
    pub fn shown_share(&self, expected: Rate) -> f64 {
        (1.0 + NOISE - self.missing / expected).min(1.0)
    }

    pub fn overstated(&self) -> Rate {
        self.overstated
    }

    fn silent(&self, serial: u64) -> Rate {
        self.silent.get(&serial).copied().unwrap_or_default()
    }

    /// With no step before it, no rise can show a flow. So only resumed reservations are sending.
    fn first_background(
        &mut self,
        reservations: &[NumberedReservation],
        time: &Range<Timestamp>,
        measured: Rate,
        resumes: bool,
    ) -> Rate {
        for (serial, tracked) in reservations {
            // One that ends in the first step counts as silent, or its successor would be credited
            // with background traffic.
            let lasts = tracked.ended.is_none_or(|(end, _)| end >= time.end);
            if tracked.since < time.end && !(resumes && tracked.since == LONG_AGO && lasts) {
                self.silent.insert(*serial, tracked.declared);
            }
        }
        (measured - self.expected(reservations, time)).max(Rate::ZERO)
    }

    /// Marks reservations as silent, in their order, to explain a shortfall in a step's average. A
    /// negative one takes marks away. Returns what is left of it.
    fn mark_silent(
        &mut self,
        those: &[NumberedReservation],
        time: &Range<Timestamp>,
        shortfall: Rate,
    ) -> Rate {
        those.iter().fold(shortfall, |rest, (serial, tracked)| {
            let presence = tracked.presence(time.start, time.end);
            let before = self.silent(*serial);
            let after = (before + rest * presence.recip())
                .max(Rate::ZERO)
                .min(tracked.declared);
            self.silent.insert(*serial, after);
            rest - (after - before) * presence
        })
    }

    /// Counts as much of `rate` as overstated as there is room for, and returns that part.
    fn overstate(&mut self, rate: Rate, expected: Rate) -> Rate {
        let part = rate
            .min(expected * MAX_OVERSTATED - self.overstated)
            .max(Rate::ZERO);
        self.overstated += part;
        part
    }
}

/// Those that ended within the time.
fn ended<'a>(
    reservations: &'a [NumberedReservation<'a>],
    time: &'a Range<Timestamp>,
) -> impl Iterator<Item = &'a NumberedReservation<'a>> {
    (reservations.iter())
        .filter(move |(_, it)| it.ended.is_some_and(|(end, _)| time.contains(&end)))
}

/// Adds a negative `change` to `rate`, down to zero, and returns what is left of the change.
fn lower(rate: &mut Rate, change: Rate) -> Rate {
    let sum = *rate + change;
    *rate = sum.max(Rate::ZERO);
    sum.min(Rate::ZERO)
}
