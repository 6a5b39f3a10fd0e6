//! What reservations with a match really send.

use std::{
    collections::{BTreeMap, VecDeque},
    ops::Range,
    sync::Arc,
};

use foldhash::HashMap;

use super::{ProfileTotals, ReservationState, TrackedReservation, Usage};
use crate::{
    admission::{Profiles, QueueLayout, profile::RateBounds},
    input::Direction,
    measure::{FlowMatch, MatchRegistry, MatchedBytes},
    units::{Rate, Span, Timestamp},
};

/// A reservation's rate is its average over this time. It is long enough to even out talk spurts
/// and key frames.
pub const AVERAGED: Span = Span::from_secs(10);
/// The spacing of the totals that are kept for that average, and the least time that is judged.
const SECOND: Span = Span::from_secs(1);
/// A flow may send this multiple of its declared rate, as callers often leave out the headers.
const MAX_CONFORMING: f64 = 1.1;
/// It may also be ahead by two full frames, which is much for a thin flow over a short time.
const MAX_BYTES_AHEAD: f64 = 3000.0;
/// Below this share of its declared rate a flow is silent: it sends keep-alives at most.
const MIN_SENDING: f64 = 0.01;

/// Bytes in the order of [`MatchedBytes::DIRECTIONS`].
type DirectionBytes = [f64; 3];

#[derive(Debug)]
pub struct MatchedTraffic {
    counter: Arc<MatchedBytes>,
    /// `None` once the meter has stopped counting for this reservation.
    registry: Option<Arc<MatchRegistry>>,
    /// The counter at the last sample.
    read: [u64; 3],
    /// Its own bytes since the sample in which it first sent.
    sent: DirectionBytes,
    /// `sent` about once a second, as far back as the average goes. Empty until it first sends.
    recent: VecDeque<(Timestamp, DirectionBytes)>,
    pub usage: Usage,
}

/// The matched reservations of one queue between two readings.
#[derive(Clone, Debug)]
pub struct MatchedSample {
    pub time: Range<Timestamp>,
    pub measured: Rate,
    /// Of those that are sending: their declared rate, and what they exceed it by.
    pub declared: Rate,
    pub excess: Rate,
}

impl MatchedTraffic {
    pub fn new(registry: &Arc<MatchRegistry>, rule: &FlowMatch) -> Self {
        let counter = registry.add(rule);
        Self {
            read: counter.totals(),
            counter,
            registry: Some(Arc::clone(registry)),
            sent: [0.0; 3],
            recent: VecDeque::new(),
            usage: Usage::SILENT,
        }
    }

    pub fn stop(&mut self) {
        if let Some(registry) = self.registry.take() {
            registry.remove(self.counter.rule());
        }
    }

    pub fn forget(&mut self) {
        self.recent.clear();
    }

    /// Adds the bytes of one sample. Returns the recent rate, and the time that it is taken over.
    fn add(&mut self, bytes: DirectionBytes, time: &Range<Timestamp>) -> (Rate, Span) {
        let Some(&(newest, _)) = self.recent.back() else {
            // It began at an unknown moment of this sample, so the average starts after it.
            if bytes != [0.0; 3] {
                self.recent.push_back((time.end, self.sent));
            }
            return busier_direction(bytes, time.end.since(time.start));
        };
        self.sent = std::array::from_fn(|at| self.sent[at] + bytes[at]);
        if time.end.since(newest) >= SECOND {
            self.recent.push_back((time.end, self.sent));
        }
        while (self.recent.get(1)).is_some_and(|(at, _)| time.end.since(*at) >= AVERAGED) {
            self.recent.pop_front();
        }
        let (oldest, before) = self.recent[0];
        let bytes = std::array::from_fn(|at| self.sent[at] - before[at]);
        busier_direction(bytes, time.end.since(oldest))
    }
}

impl Drop for MatchedTraffic {
    fn drop(&mut self) {
        self.stop();
    }
}

/// Reads every match, and updates the usage of its reservations and the totals of their profiles.
/// Returns a sample for each queue of the layout, or `None` if no reservation has a match.
pub fn sample(
    reservations: &mut BTreeMap<u64, TrackedReservation>,
    time: Range<Timestamp>,
    layout: &QueueLayout,
    profiles: &Profiles,
    totals: &mut ProfileTotals,
) -> Option<Vec<MatchedSample>> {
    let is_read = |tracked: &&mut TrackedReservation| {
        tracked.matched.is_some() && tracked.ended.is_none_or(|(end, _)| end >= time.start)
    };
    let mut matched: Vec<_> = reservations.values_mut().filter(is_read).collect();
    let declared_by_match = declared_by_match(&matched);
    let length = time.end.since(time.start);
    let empty = MatchedSample {
        time: time.clone(),
        measured: Rate::ZERO,
        declared: Rate::ZERO,
        excess: Rate::ZERO,
    };
    let mut samples = vec![empty; layout.names().count()];
    let mut bounds = BTreeMap::new();
    totals.age(length);
    for tracked in &mut matched {
        let (own, booked) = (tracked.declared_by_direction(), tracked.queues(layout));
        let (flows, declared) = (&tracked.reservation.flows, tracked.declared);
        let traffic = tracked.matched.as_mut()?;
        let all = declared_by_match[&Arc::as_ptr(&traffic.counter)];
        let now = traffic.counter.totals();
        let before = std::mem::replace(&mut traffic.read, now);
        let bytes: DirectionBytes = std::array::from_fn(|at| match own[at] > 0.0 {
            true => now[at].wrapping_sub(before[at]) as f64 * own[at] / all[at],
            false => 0.0,
        });

        let (rate, over) = traffic.add(bytes, &time);
        let judged = over.max(SECOND);
        let profile = flows
            .profile()
            .and_then(|name| profiles.get_key_value(name));
        let bursts = profile.map_or(Rate::ZERO, |(name, profile)| {
            let seconds = judged.seconds().floor();
            let new = || RateBounds::of(profile, seconds);
            let key = (name, seconds as u64);
            bounds
                .entry(key)
                .or_insert_with(new)
                .above_mean(flows.count)
        });
        let allowed_bytes = (declared * MAX_CONFORMING + bursts).per(judged) + MAX_BYTES_AHEAD;
        // The average starts anew after the first sample, and at first is too short to show an excess.
        if over >= SECOND || traffic.usage.state != ReservationState::Exceeding {
            traffic.usage = judge(rate, declared, Rate::of(allowed_bytes, over));
        }
        if traffic.usage.state == ReservationState::Silent {
            continue;
        }
        if let Some((name, _)) = profile {
            let (rate, _) = busier_direction(bytes, length);
            totals.add(name, rate, length, flows.count);
        }

        // Its packets may be of another class than it was booked in.
        let class = Some(traffic.counter.class()).filter(|class| *class < layout.classes.len());
        for index in booked.filter(|index| layout.passed_by(class, None).any(|it| it == *index)) {
            let in_queue = |(_, direction): &(f64, Option<Direction>)| {
                Direction::may_agree(*direction, layout.direction_at(index))
            };
            let bytes = bytes
                .into_iter()
                .zip(MatchedBytes::DIRECTIONS)
                .filter(in_queue);
            let sample = &mut samples[index];
            sample.measured += Rate::of(bytes.map(|(bytes, _)| bytes).sum(), length);
            sample.declared += declared;
            sample.excess += traffic.usage.excess;
        }
    }
    (!matched.is_empty()).then_some(samples)
}

/// Reservations with the same match share its bytes in proportion to their declared rates.
fn declared_by_match(
    matched: &[&mut TrackedReservation],
) -> HashMap<*const MatchedBytes, [f64; 3]> {
    let mut sums = HashMap::<_, [f64; 3]>::default();
    for tracked in matched {
        if let Some(traffic) = &tracked.matched {
            let sum = sums.entry(Arc::as_ptr(&traffic.counter)).or_default();
            let own = tracked.declared_by_direction();
            *sum = std::array::from_fn(|at| sum[at] + own[at]);
        }
    }
    sums
}

fn judge(measured: Rate, declared: Rate, allowed: Rate) -> Usage {
    let (state, excess) = match measured {
        rate if rate <= declared * MIN_SENDING => (ReservationState::Silent, Rate::ZERO),
        rate if rate <= allowed => (ReservationState::Conforming, Rate::ZERO),
        rate => (ReservationState::Exceeding, rate - declared),
    };
    Usage {
        state,
        measured,
        excess,
    }
}

fn busier_direction([inward, outward, unknown]: DirectionBytes, over: Span) -> (Rate, Span) {
    (Rate::of(inward.max(outward) + unknown, over), over)
}

impl TrackedReservation {
    /// In bytes per second; zero for the direction opposite to the one that the caller gave.
    fn declared_by_direction(&self) -> [f64; 3] {
        let asked = self.reservation.flows.direction;
        let declared = self.declared.bytes_per_second();
        MatchedBytes::DIRECTIONS.map(|it| declared * f64::from(Direction::may_agree(asked, it)))
    }
}
