//! A link's reservations with their states, and what its profiles really send.

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    admission::{LinkUsage, ReservationState},
    input::Direction,
    units::Rate,
};

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct ReservationsReport {
    /// Reservations with a match that send more than they declared.
    pub exceeding: u64,
    /// Reservations with a match that send no more than they declared.
    pub conforming: u64,
    /// Reservations with a match that send nothing.
    pub silent: u64,
    /// Reservations without a match.
    pub unmatched: u64,
    /// At most 20 reservations: those that exceed, then the largest.
    pub listed: Vec<ReservationReport>,
    /// The profiles that reservations with a match have used.
    pub profiles: Vec<ProfileReport>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct ReservationReport {
    /// The identifier that the caller chose.
    pub id: String,
    /// The path on which it was made, if not on the link.
    pub path: Option<String>,
    /// The profile of its flows; null for a constant rate.
    pub profile: Option<String>,
    /// The number of its flows.
    pub count: u64,
    /// The direction in which it is booked; null for both.
    pub direction: Option<Direction>,
    /// `exceeding`, `conforming`, `silent` or `unmatched`.
    pub state: ReservationState,
    /// The declared mean rate of all its flows.
    pub declared_bytes_per_second: Rate,
    /// What all its flows sent over the last 10 s; null without a match.
    pub measured_bytes_per_second: Option<Rate>,
    /// When it ends unless it is renewed, as Unix time.
    pub expires_seconds: f64,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct ProfileReport {
    /// The profile's name.
    pub name: String,
    /// The mean rate of one flow by the profile.
    pub declared_bytes_per_second: Rate,
    /// The mean rate of one flow as measured, over about the last hour.
    pub measured_bytes_per_second: Rate,
    /// The time that was measured, summed over flows.
    pub flow_seconds: f64,
}

impl ReservationsReport {
    pub(super) fn of(usage: &LinkUsage) -> Self {
        let count = |state| usage.counts.get(&state).copied().unwrap_or_default();
        let listed = usage.listed.iter().map(|it| ReservationReport {
            id: it.key.id.clone(),
            path: it.key.place.path().map(str::to_owned),
            profile: it.reservation.flows.profile().map(str::to_owned),
            count: it.reservation.flows.count,
            direction: it.direction,
            state: it.state,
            declared_bytes_per_second: it.reservation.declared(),
            measured_bytes_per_second: it.measured,
            expires_seconds: it.reservation.expires.seconds(),
        });
        let profiles = usage.profiles.iter().map(|(name, it)| ProfileReport {
            name: name.clone(),
            declared_bytes_per_second: it.declared,
            measured_bytes_per_second: it.measured,
            flow_seconds: it.flow_seconds,
        });
        Self {
            exceeding: count(ReservationState::Exceeding),
            conforming: count(ReservationState::Conforming),
            silent: count(ReservationState::Silent),
            unmatched: count(ReservationState::Unmatched),
            listed: listed.collect(),
            profiles: profiles.collect(),
        }
    }

    pub fn counts(&self) -> [(ReservationState, u64); 4] {
        [
            (ReservationState::Exceeding, self.exceeding),
            (ReservationState::Conforming, self.conforming),
            (ReservationState::Silent, self.silent),
            (ReservationState::Unmatched, self.unmatched),
        ]
    }
}
