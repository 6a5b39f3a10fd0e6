//! The health of a link's capture.

use super::{MetricScope, samples};
use crate::{export::Report, monitor::CaptureState};

pub fn export(out: &mut MetricScope, report: &Report) {
    let totals = &report.totals;
    samples! { out;
        /// 0 while the interface is down or missing, or if the capture or replay has failed.
        gauge "up" = !matches!(report.capture, CaptureState::Down { .. });
        /// 1 once a replay is at its end and its clock stands still.
        gauge "ended" = report.capture == CaptureState::Ended;
        /// The end of the last step, by the packets' clock.
        gauge "measured_until_timestamp_seconds" = report.measured_until;
        /// Packets that the capture missed. They are not the link's own drops.
        counter "dropped_packets_total" = totals.lost;
        /// Time for which the link could not be measured.
        counter "outage_seconds_total" = totals.outage;
        /// Packets that were counted but are in no forecast, as their time is missing or far out of order.
        counter "unplaced_packets_total" = totals.untimed + totals.misplaced;
        /// Frames that offloading joined out of several packets.
        counter "oversize_packets_total" = totals.oversize;
        /// Breaks in the measurement where time jumped.
        counter "time_jumps_total" = totals.jumps;
    }
}
