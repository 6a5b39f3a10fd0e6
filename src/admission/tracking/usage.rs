//! What a link's reservations and profiles really send, for listings and metrics.

use std::{cmp::Ordering, collections::BTreeMap, sync::Arc};

use foldhash::HashMap;
use serde::Serialize;
use utoipa::ToSchema;

use super::TrackedReservation;
use crate::{
    admission::{Profiles, Reservation, ReservationKey},
    input::Direction,
    units::{Rate, Span},
};

/// Pages and metrics name this many reservations of a link. Each costs two series in Prometheus.
const MAX_LISTED: usize = 20;
/// A profile's measured mean can be admitted on after this many seconds of flows. That of talk
/// spurts is then right to 2%.
const MIN_FLOW_SECONDS: f64 = 600.0;
/// What a profile sent this long ago weighs 1/e as much, so that a change of codec shows.
const PROFILE_MEMORY: Span = Span::from_secs(3600);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum ReservationState {
    /// It sends more than it declared, and is counted at what it sends.
    Exceeding,
    /// It sends no more than it declared.
    Conforming,
    /// It sends nothing, and stays booked.
    Silent,
    /// It has no match, so its packets are not known.
    Unmatched,
}

/// Of one reservation with a match.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Usage {
    pub state: ReservationState,
    pub measured: Rate,
    /// What is booked for it on top of its declared rate.
    pub excess: Rate,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct LinkUsage {
    by_serial: HashMap<u64, Usage>,
    /// How many reservations are in each state.
    pub counts: BTreeMap<ReservationState, u64>,
    /// Those that exceed, then the largest, then the oldest.
    pub listed: Vec<ListedReservation>,
    /// The profiles that matched flows have used.
    pub profiles: BTreeMap<String, ProfileUsage>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ListedReservation {
    pub key: Arc<ReservationKey>,
    pub reservation: Arc<Reservation>,
    pub direction: Option<Direction>,
    pub state: ReservationState,
    pub measured: Option<Rate>,
}

/// The mean rate of one flow of a profile.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ProfileUsage {
    pub declared: Rate,
    pub measured: Rate,
    /// The time that was measured, summed over flows, with older time weighing less.
    pub flow_seconds: f64,
}

/// By profile, the bytes and the seconds of matched flows that were sending.
#[derive(Debug, Default)]
pub struct ProfileTotals(BTreeMap<String, (f64, f64)>);

impl ReservationState {
    /// As a JSON value and a label value.
    pub fn key(self) -> &'static str {
        match self {
            Self::Exceeding => "exceeding",
            Self::Conforming => "conforming",
            Self::Silent => "silent",
            Self::Unmatched => "unmatched",
        }
    }
}

impl Usage {
    pub const SILENT: Self = Self {
        state: ReservationState::Silent,
        measured: Rate::ZERO,
        excess: Rate::ZERO,
    };
}

impl LinkUsage {
    pub(super) fn of(
        reservations: &BTreeMap<u64, TrackedReservation>,
        totals: &ProfileTotals,
        profiles: &Profiles,
    ) -> Self {
        let mut link = Self::default();
        let mut held = Vec::new();
        for (&serial, tracked) in reservations.iter().filter(|(_, it)| it.ended.is_none()) {
            let has_match = tracked.reservation.flows.matching.is_some();
            let usage = tracked.matched.as_ref().map(|it| it.usage);
            let usage = usage.or(has_match.then_some(Usage::SILENT));
            let state = usage.map_or(ReservationState::Unmatched, |it| it.state);
            link.by_serial.extend(usage.map(|usage| (serial, usage)));
            *link.counts.entry(state).or_default() += 1;
            held.push((serial, state, usage, tracked));
        }
        let order = |a: &(u64, _, _, &TrackedReservation),
                     b: &(u64, _, _, &TrackedReservation)|
         -> Ordering {
            let conforms = |state| state != ReservationState::Exceeding;
            (conforms(a.1).cmp(&conforms(b.1)))
                .then(b.3.declared.total_cmp(a.3.declared))
                .then(a.0.cmp(&b.0))
        };
        if held.len() > MAX_LISTED {
            held.select_nth_unstable_by(MAX_LISTED, order);
            held.truncate(MAX_LISTED);
        }
        held.sort_by(order);
        for (_, state, usage, tracked) in held {
            link.listed.push(ListedReservation {
                key: Arc::clone(&tracked.key),
                reservation: Arc::clone(&tracked.reservation),
                direction: tracked.direction,
                state,
                measured: usage.map(|it| it.measured),
            });
        }
        for (name, &(bytes, flow_seconds)) in &totals.0 {
            let usage = profiles.get(name).map(|profile| ProfileUsage {
                declared: profile.mean(),
                measured: Rate::from_bytes_per_second(bytes / flow_seconds),
                flow_seconds,
            });
            link.profiles
                .extend(usage.map(|usage| (name.clone(), usage)));
        }
        link
    }

    /// `None` for a reservation without a match, or one that is newer than this.
    pub fn of_serial(&self, serial: u64) -> Option<Usage> {
        self.by_serial.get(&serial).copied()
    }
}

impl ProfileUsage {
    /// The measured mean, once there is enough of it to admit on.
    pub fn trusted(&self) -> Option<Rate> {
        (self.flow_seconds >= MIN_FLOW_SECONDS).then_some(self.measured)
    }
}

impl ProfileTotals {
    pub fn age(&mut self, by: Span) {
        let weight = (-by.seconds() / PROFILE_MEMORY.seconds()).exp();
        self.0.retain(|_, (bytes, seconds)| {
            (*bytes, *seconds) = (*bytes * weight, *seconds * weight);
            *seconds > 1e-3
        });
    }

    /// `rate` is that of all `flows` together.
    pub fn add(&mut self, profile: &str, rate: Rate, length: Span, flows: u64) {
        let (bytes, seconds) = self.0.entry(profile.to_owned()).or_default();
        *bytes += rate.per(length);
        *seconds += length.seconds() * flows as f64;
    }
}
