//! The health of a link's capture.

use super::families::MetricScope;
use crate::monitor::{CaptureState, LinkSnapshot};

pub fn export(out: &mut MetricScope, snapshot: &LinkSnapshot) {
    let (totals, capture) = (&snapshot.totals, &snapshot.capture);
    out.gauge(
        "up",
        "0 while the interface is down or missing, or if the capture or replay has failed.",
        f64::from(!matches!(capture, CaptureState::Down { .. })),
    );
    out.gauge(
        "ended",
        "1 once a replay is at its end and its clock stands still.",
        f64::from(*capture == CaptureState::Ended),
    );
    out.gauge(
        "measured_until_timestamp_seconds",
        "The end of the last step, by the packets' clock.",
        snapshot.outlook.measured_until.map(|time| time.seconds()),
    );
    out.counter(
        "dropped_packets_total",
        "Packets that the capture missed.",
        totals.lost as f64,
    );
    out.counter(
        "outage_seconds_total",
        "Time for which the link could not be measured.",
        totals.outage.seconds(),
    );
    out.counter(
        "unplaced_packets_total",
        "Packets that were counted but are in no forecast, as their time is missing or far out of order.",
        (totals.untimed + totals.misplaced) as f64,
    );
    out.counter(
        "oversize_packets_total",
        "Frames that offloading joined out of several packets.",
        totals.oversize as f64,
    );
    out.counter(
        "time_jumps_total",
        "Breaks in the measurement where time jumped.",
        totals.jumps as f64,
    );
}
