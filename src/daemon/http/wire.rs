//! Decisions, reservations and paths as JSON, in bytes and seconds. What is unknown is `null`.

use serde::Serialize;
use utoipa::ToSchema;

use super::bursts::AddressAccess;
use crate::{
    admission::{
        BeforeAfter, Decision, MatchFields, PathSummary, Reservation, ReservationKey,
        ReservationState, Usage,
    },
    input::Direction,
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
    /// For a refusal, the seconds until expiries make room, if they do. Releases may do so sooner.
    pub retry_after_seconds: Option<u64>,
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
    /// Null where the link's directions are not told apart.
    direction: Option<Direction>,
    /// Null for the link as a whole.
    class: Option<String>,
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = Reservation)]
pub struct ReservationResponse {
    id: String,
    /// The path on which it was made, if not on a link.
    path: Option<String>,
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
    /// The direction in which it is booked on its first link; null for both.
    direction: Option<Direction>,
    /// Null without one. Beyond loopback, it is shown only with the token.
    #[serde(rename = "match")]
    matching: Option<MatchFields>,
    /// silent, conforming or exceeding; null without a match.
    state: Option<ReservationState>,
    /// What all its flows sent over the last 10 s; null without a match.
    measured_bytes_per_second: Option<f64>,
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
    pub fn new(decision: &Decision, reservation: Option<ReservationResponse>) -> Self {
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
                direction: found.direction,
                class: found.class.clone(),
            }),
            reservation,
            retry_after_seconds: decision
                .retry_after
                .map(|wait| wait.seconds().ceil() as u64),
        }
    }
}

impl ReservationResponse {
    pub fn new(key: &ReservationKey, reservation: &Reservation, usage: Option<Usage>) -> Self {
        let flows = &reservation.flows;
        Self {
            id: key.id.clone(),
            path: key.place.path().map(str::to_owned),
            links: reservation
                .links
                .iter()
                .map(|hop| hop.name.clone())
                .collect(),
            profile: flows.profile().map(str::to_owned),
            count: flows.count,
            class: flows.class.clone(),
            mean_bytes_per_second: reservation.mean.bytes_per_second(),
            cost_bytes_per_second: reservation.cost.bytes_per_second(),
            admitted_seconds: reservation.admitted.seconds(),
            expires_seconds: reservation.expires.seconds(),
            direction: reservation.links.first().and_then(|hop| hop.direction),
            matching: flows.matching.as_ref().map(MatchFields::from),
            state: usage.map(|usage| usage.state),
            measured_bytes_per_second: usage.map(|usage| usage.measured.bytes_per_second()),
        }
    }

    pub fn seen_with(mut self, AddressAccess(has_access): AddressAccess) -> Self {
        self.matching = self.matching.filter(|_| has_access);
        self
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
