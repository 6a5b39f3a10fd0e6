//! A reservation as the store keeps it: format 2 in docs/state.md.
//!
//! Format 2 added three optional fields, so a record of format 1 is one of format 2.

use serde::{Deserialize, Serialize};

use crate::{
    admission::{
        FlowDescription, LinkOrPath, MatchFields, RequestedFlows, Reservation, ReservationKey,
        ReservedHop,
    },
    input::Direction,
    measure::FlowMatch,
    units::{Rate, Timestamp},
};

pub const FIRST_VERSION: u32 = 1;
pub const VERSION: u32 = 2;

#[derive(Serialize, Deserialize)]
struct StoredReservation {
    links: Vec<String>,
    /// `None` for a constant rate, which is then the mean.
    profile: Option<String>,
    count: u64,
    class: Option<String>,
    mean_bytes_per_second: Rate,
    cost_bytes_per_second: Rate,
    admitted_nanoseconds: Timestamp,
    expires_nanoseconds: Timestamp,
    /// As it was asked for.
    direction: Option<Direction>,
    /// As it is booked on each of `links`. `None`, or no entry, for both directions.
    #[serde(default)]
    link_directions: Vec<Option<Direction>>,
    #[serde(rename = "match")]
    matching: Option<MatchFields>,
}

pub fn key(key: &ReservationKey) -> String {
    let (kind, name) = key.place.parts();
    serde_json::json!([kind, name, key.id]).to_string()
}

pub fn value(reservation: &Reservation) -> String {
    let Reservation {
        flows,
        links,
        mean,
        cost,
        admitted,
        expires,
    } = reservation.clone();
    let record = StoredReservation {
        direction: flows.direction,
        link_directions: links.iter().map(|hop| hop.direction).collect(),
        matching: flows.matching.as_ref().map(MatchFields::from),
        links: links.into_iter().map(|hop| hop.name).collect(),
        profile: flows.profile().map(str::to_owned),
        count: flows.count,
        class: flows.class,
        mean_bytes_per_second: mean,
        cost_bytes_per_second: cost,
        admitted_nanoseconds: admitted,
        expires_nanoseconds: expires,
    };
    serde_json::json!(record).to_string()
}

/// `None` for what is no record.
pub fn parse(key: &str, value: &str) -> Option<(ReservationKey, Reservation)> {
    let (kind, name, id): (String, _, _) = serde_json::from_str(key).ok()?;
    let place = match kind.as_str() {
        "link" => LinkOrPath::Link(name),
        "path" => LinkOrPath::Path(name),
        _ => return None,
    };
    let record: StoredReservation = serde_json::from_str(value).ok()?;
    let mean = record.mean_bytes_per_second;
    let rates = [mean, record.cost_bytes_per_second].map(Rate::bytes_per_second);
    // Far above what can be asked for, and far below where the sums of a queue would overflow.
    if record.count > u64::from(u32::MAX) || !rates.iter().all(|rate| (0.0..1e30).contains(rate)) {
        return None;
    }
    let directions = record
        .link_directions
        .into_iter()
        .chain(std::iter::repeat(None));
    let hop = |(name, direction)| ReservedHop { name, direction };
    let reservation = Reservation {
        flows: RequestedFlows {
            kind: record
                .profile
                .map_or(FlowDescription::Rate(mean), FlowDescription::Profile),
            count: record.count,
            class: record.class,
            direction: record.direction,
            matching: record.matching.map(FlowMatch::try_from).transpose().ok()?,
        },
        links: record.links.into_iter().zip(directions).map(hop).collect(),
        mean,
        cost: record.cost_bytes_per_second,
        admitted: record.admitted_nanoseconds,
        expires: record.expires_nanoseconds,
    };
    Some((ReservationKey { place, id }, reservation))
}
