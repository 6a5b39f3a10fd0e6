//! Reservations, decisions and paths.

use std::collections::BTreeMap;

use super::families::{MetricFamilies, MetricScope};
use crate::{
    admission::{DecisionReason, LinkOrPath, PathSummary, ReservationSummary},
    monitor::LinkSnapshot,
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

pub fn admission(
    families: &mut MetricFamilies,
    links: &[LinkSnapshot],
    paths: &[PathSummary],
    decisions: &DecisionCounts,
) {
    for snapshot in links {
        let settings = snapshot.settings();
        let link = ("link", settings.name.as_str());
        decisions.export(
            families,
            "ebbd_admission",
            &LinkOrPath::Link(settings.name.clone()),
        );
        let Some(own) = &snapshot.outlook.link.standing else {
            continue;
        };
        reserved(&mut families.scope("ebbd_link", &[link]), own);
        admissible(&mut families.scope("ebbd", &[link]), own);
        for (class, view, _) in snapshot.classes() {
            let Some(standing) = &view.standing else {
                continue;
            };
            let mut out = families.scope("ebbd_class", &[link, ("class", &class.name)]);
            reserved(&mut out, standing);
            admissible(&mut out, standing);
        }
    }
    for standing in paths {
        let place = LinkOrPath::Path(standing.name.clone());
        decisions.export(families, "ebbd_path_admission", &place);
        path(&mut families.scope("ebbd_path", &[place.parts()]), standing);
    }
}

fn reserved(out: &mut MetricScope, standing: &ReservationSummary) {
    let room = standing.room.as_ref();
    out.gauge(
        "reserved_flows",
        "Flows that hold a reservation.",
        standing.flows as f64,
    );
    out.gauge(
        "reserved_bytes_per_second",
        "The sum of the mean rates of all reservations, measured yet or not.",
        standing.reserved.bytes_per_second(),
    );
    out.gauge(
        "reserved_unmeasured_bytes_per_second",
        "The reserved rate that the forecast lacks; negative where it holds more that was released.",
        room.map(|room| room.unmeasured.bytes_per_second()),
    );
    out.gauge(
        "booked_overflow_probability",
        "The recommended overflow probability once every reservation is sending.",
        room.map(|room| room.overflow),
    );
}

fn admissible(out: &mut MetricScope, standing: &ReservationSummary) {
    for (profile, &flows) in standing.room.iter().flat_map(|room| &room.admissible) {
        let help = "How many more flows of the profile would be admitted.";
        (out.with("profile", profile)).gauge("admissible_flows", help, flows as f64);
    }
}

fn path(out: &mut MetricScope, standing: &PathSummary) {
    let end_to_end = standing.end_to_end.as_ref().ok();
    out.gauge(
        "ready",
        "1 if every link of the path has a capacity and a forecast to trust.",
        f64::from(end_to_end.is_some()),
    );
    out.gauge(
        "overflow_probability",
        "The share of time that some queue on the path is over its limit, with reservations counted.",
        end_to_end.map(|whole| whole.probability),
    );
    for (index, (link, _)) in standing.hops.iter().enumerate() {
        out.with("link", link).gauge(
            "bottleneck",
            "1 for the link of the path that is likeliest to overflow.",
            end_to_end.map(|whole| f64::from(whole.bottleneck == index)),
        );
    }
}
