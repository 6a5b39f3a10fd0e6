//! Reservations, decisions and paths.

use std::collections::BTreeMap;

use super::{ByLabel, MetricFamilies, MetricScope, samples};
use crate::{
    admission::{DecisionReason, LinkOrPath, PathSummary},
    export::report::{Report, ReservationsReport, ReservedReport},
};

/// A decision and its reason.
type DecisionOutcome = (&'static str, &'static str);

/// How many requests have had each outcome.
#[derive(Clone, Debug, Default)]
pub struct DecisionCounts(BTreeMap<LinkOrPath, BTreeMap<DecisionOutcome, u64>>);

impl DecisionCounts {
    pub const STORE_FAILED: DecisionOutcome = ("failed", "store_failed");

    pub fn count(&mut self, place: &LinkOrPath, outcome: DecisionOutcome) {
        let counts = self.0.entry(place.clone()).or_default();
        *counts.entry(outcome).or_default() += 1;
    }

    /// The outcomes that alerts go by start at zero, so that their first increase shows.
    fn export(&self, families: &mut MetricFamilies, prefix: &'static str, place: &LinkOrPath) {
        let expected = [
            DecisionReason::Fits.keys(),
            DecisionReason::NoHeadroom.keys(),
            Self::STORE_FAILED,
        ];
        let mut counts = BTreeMap::from(expected.map(|outcome| (outcome, 0)));
        counts.extend(self.0.get(place).into_iter().flatten());
        for ((decision, reason), count) in counts {
            let labels = [place.parts(), ("decision", decision), ("reason", reason)];
            let help = "Requests for a reservation, by decision and reason.";
            (families.scope(prefix, &labels)).counter("decisions_total", help, count as f64);
        }
    }
}

/// Adds the decisions on links and paths, and the state of each path.
pub fn admission(
    families: &mut MetricFamilies,
    links: &[Report],
    paths: &[PathSummary],
    decisions: &DecisionCounts,
) {
    for link in links {
        let place = LinkOrPath::Link(link.name().to_owned());
        decisions.export(families, "ebbd_admission", &place);
    }
    for path in paths {
        let place = LinkOrPath::Path(path.name.clone());
        decisions.export(families, "ebbd_path_admission", &place);
        let whole = path.end_to_end.as_ref().ok();
        let hops = path.hops.iter().enumerate();
        let bottleneck = hops.map(|(at, (link, _))| (link, whole.map(|it| it.bottleneck == at)));
        samples! { &mut families.scope("ebbd_path", &[place.parts()]);
            /// 1 if every link of the path has a capacity and a forecast to trust.
            gauge "ready" = whole.is_some();
            /// The share of time that some queue on the path is over its limit, with reservations counted.
            gauge "overflow_probability" = whole.map(|whole| whole.probability);
            /// 1 for the link of the path that is likeliest to overflow.
            gauge "bottleneck" = ByLabel("link", bottleneck);
        }
    }
}

pub(super) fn reserved(out: &mut MetricScope, reserved: &ReservedReport) {
    samples! { out;
        /// Flows that hold a reservation.
        gauge "reserved_flows" = reserved.reserved_flows;
        /// The sum of the mean rates of all reservations, measured yet or not.
        gauge "reserved_bytes_per_second" = reserved.reserved_bytes_per_second;
        /// The reserved rate that the forecast lacks; negative where it holds more that was released.
        gauge "reserved_unmeasured_bytes_per_second" = reserved.remaining.as_ref().map(|it| it.unmeasured);
        /// The recommended overflow probability once every reservation is sending.
        gauge "booked_overflow_probability" = reserved.booked_overflow_probability;
    }
}

pub(super) fn reservations(
    families: &mut MetricFamilies,
    link: (&'static str, &str),
    all: &ReservationsReport,
) {
    samples! { &mut families.scope("ebbd_link", &[link]);
        /// Reservations by state: exceeding, conforming or silent with a match, or else unmatched.
        gauge "reservations" = ByLabel("state", all.counts().map(|(state, count)| (state.key(), count)));
    }
    for one in &all.listed {
        let path = ("path", one.path.as_deref().unwrap_or_default());
        let labels = [link, path, ("id", &one.id), ("state", one.state.key())];
        samples! { &mut families.scope("ebbd_reservation", &labels);
            /// The declared mean rate of a reservation. A link names 20: those that exceed, then the largest.
            gauge "declared_bytes_per_second" = one.declared_bytes_per_second;
            /// What a reservation with a match sent over the last 10 s.
            gauge "measured_bytes_per_second" = one.measured_bytes_per_second;
        }
    }
    for profile in &all.profiles {
        samples! { &mut families.scope("ebbd_profile", &[link, ("profile", &profile.name)]);
            /// The mean rate of one flow by its profile.
            gauge "declared_bytes_per_second" = profile.declared_bytes_per_second;
            /// The mean rate of one flow of the profile, measured on reservations with a match.
            gauge "measured_bytes_per_second" = profile.measured_bytes_per_second;
        }
    }
}

pub(super) fn admissible(out: &mut MetricScope, reserved: &ReservedReport) {
    let profiles = reserved.remaining.iter().flat_map(|it| &it.admissible);
    samples! { out;
        /// How many more flows of the profile would be admitted.
        gauge "admissible_flows" = ByLabel("profile", profiles.map(|(name, &flows)| (name, flows)));
    }
}
