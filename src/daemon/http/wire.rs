//! Decisions, reservations and paths as JSON, in bytes and seconds. What is unknown is `null`.

use serde::Serialize;
use utoipa::ToSchema;

use crate::admission::{
    BeforeAfter, Decision, LinkOrPath, PathSummary, Reservation, ReservationKey,
};

/// A yes or a no, with the reason.
#[derive(Debug, Serialize, ToSchema)]
#[schema(as = Answer)]
pub struct DecisionResponse {
    /// admitted, refused, or unavailable where there is no measurement to trust.
    decision: &'static str,
    /// A word for programs, such as fits, no_headroom or warming_up.
    reason: &'static str,
    /// The same in an operator's words.
    message: String,
    /// With the reservations that are held, and with these flows too. On a path, from end to end.
    overflow_probability: Option<BeforeAndAfter>,
    /// On a path, the sum of its links' targets.
    target_probability: Option<f64>,
    /// How many such flows there was room for when the request came.
    admissible_flows: Option<u64>,
    /// At the bottleneck.
    headroom_bytes_per_second: Option<BeforeAndAfter>,
    bottleneck: Option<Bottleneck>,
    /// What the caller now holds.
    reservation: Option<ReservationResponse>,
}

#[derive(Debug, Serialize, ToSchema)]
struct BeforeAndAfter {
    before: f64,
    after: f64,
}

/// The queue that has room for the fewest such flows.
#[derive(Debug, Serialize, ToSchema)]
struct Bottleneck {
    link: String,
    /// Null for the link as a whole.
    class: Option<String>,
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = Reservation)]
pub struct ReservationResponse {
    id: String,
    /// The path on which it was made, if not on a link.
    pub path: Option<String>,
    links: Vec<String>,
    /// Null for a constant rate.
    profile: Option<String>,
    count: u64,
    class: Option<String>,
    /// Of each flow.
    mean_bytes_per_second: f64,
    /// The headroom that each flow took when it was admitted.
    cost_bytes_per_second: f64,
    /// Since 1970.
    admitted_seconds: f64,
    /// Since 1970.
    expires_seconds: f64,
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = Reservations)]
pub struct ReservationList {
    pub reservations: Vec<ReservationResponse>,
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = Paths)]
pub struct PathList {
    pub paths: Vec<PathResponse>,
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = Path)]
pub struct PathResponse {
    name: String,
    /// ready, or why one of its links has no overflow probability.
    state: &'static str,
    /// That some queue on the path is over its limit, with reservations counted.
    overflow_probability: Option<f64>,
    /// The link that is likeliest to overflow.
    bottleneck: Option<String>,
    links: Vec<HopResponse>,
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = Hop)]
struct HopResponse {
    name: String,
    overflow_probability: Option<f64>,
}

impl DecisionResponse {
    /// A what-if has no key.
    pub fn new(decision: &Decision, key: Option<&ReservationKey>) -> Self {
        let (word, reason) = decision.reason.keys();
        let assessment = decision.assessment.as_ref();
        let both = |BeforeAfter { before, after }| BeforeAndAfter { before, after };
        Self {
            decision: word,
            reason,
            message: decision.message(),
            overflow_probability: assessment.map(|found| both(found.overflow)),
            target_probability: assessment.map(|found| found.target),
            admissible_flows: assessment.map(|found| found.fit),
            headroom_bytes_per_second: assessment
                .map(|found| both(found.headroom.map(|rate| rate.bytes_per_second()))),
            bottleneck: assessment.map(|found| Bottleneck {
                link: found.link.clone(),
                class: found.class.clone(),
            }),
            reservation: key
                .zip(decision.grant.as_ref())
                .map(ReservationResponse::from),
        }
    }
}

impl From<(&ReservationKey, &Reservation)> for ReservationResponse {
    fn from((key, reservation): (&ReservationKey, &Reservation)) -> Self {
        let flows = &reservation.flows;
        Self {
            id: key.id.clone(),
            path: match &key.place {
                LinkOrPath::Path(name) => Some(name.clone()),
                LinkOrPath::Link(_) => None,
            },
            links: reservation.links.clone(),
            profile: flows.profile().map(str::to_owned),
            count: flows.count,
            class: flows.class.clone(),
            mean_bytes_per_second: reservation.mean.bytes_per_second(),
            cost_bytes_per_second: reservation.cost.bytes_per_second(),
            admitted_seconds: reservation.admitted.seconds(),
            expires_seconds: reservation.expires.seconds(),
        }
    }
}

impl From<PathSummary> for PathResponse {
    fn from(summary: PathSummary) -> Self {
        let whole = summary.end_to_end.as_ref().ok();
        let hop = |(name, overflow_probability)| HopResponse {
            name,
            overflow_probability,
        };
        Self {
            name: summary.name,
            state: (summary.end_to_end.as_ref())
                .map_or_else(|unavailable| unavailable.reason, |_| "ready"),
            overflow_probability: whole.map(|whole| whole.probability),
            bottleneck: whole.map(|whole| summary.hops[whole.bottleneck].0.clone()),
            links: summary.hops.into_iter().map(hop).collect(),
        }
    }
}
