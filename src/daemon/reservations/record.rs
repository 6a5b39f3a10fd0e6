//! A reservation as the store keeps it: version 1 of the format in docs/admission.md.

use serde::{Deserialize, Serialize};

use crate::{
    admission::{FlowDescription, LinkOrPath, RequestedFlows, Reservation, ReservationKey},
    units::{Rate, Timestamp},
};

pub const VERSION: u32 = 1;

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
        links,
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
    let reservation = Reservation {
        flows: RequestedFlows {
            kind: record
                .profile
                .map_or(FlowDescription::Rate(mean), FlowDescription::Profile),
            count: record.count,
            class: record.class,
        },
        links: record.links,
        mean,
        cost: record.cost_bytes_per_second,
        admitted: record.admitted_nanoseconds,
        expires: record.expires_nanoseconds,
    };
    Some((ReservationKey { place, id }, reservation))
}
