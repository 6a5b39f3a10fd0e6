//! The fixed-size summary of a step, from which forecasts are made.

use super::{
    CaptureCoverage, WindowBytes, flows::FlowDigest, need::NeedDistributions, scale_slots,
};
use crate::units::Span;

/// One or more steps of one series of traffic, in some 40 kB whatever the traffic was.
#[derive(Clone, Debug, PartialEq)]
pub struct TrafficDigest {
    pub slots: u64,
    pub bytes: f64,
    /// Of the whole link, also in a class's digest.
    pub coverage: CaptureCoverage,
    pub needs: NeedDistributions,
    /// The bytes in windows of each of [`scale_slots`].
    pub scales: Vec<WindowBytes>,
    /// `None` for a class: flows are counted for the whole link only.
    pub flows: Option<FlowDigest>,
}

impl TrafficDigest {
    pub(super) fn merged(&self, later: &Self) -> Self {
        Self {
            slots: self.slots + later.slots,
            bytes: self.bytes + later.bytes,
            coverage: self.coverage.plus(later.coverage),
            needs: self.needs.merged(&later.needs),
            scales: self
                .scales
                .iter()
                .zip(&later.scales)
                .map(|(a, b)| WindowBytes::merged([a, b].into_iter()))
                .collect(),
            flows: self
                .flows
                .as_ref()
                .zip(later.flows.as_ref())
                .map(|(a, b)| FlowDigest::merged(&[a, b])),
        }
    }

    pub(super) fn is_sound(&self, slot: Span) -> bool {
        (0.0..1e100).contains(&self.bytes)
            && self.slots < 1 << 52
            && self.needs.is_sound(slot, self.slots)
            && self.scales.len() == scale_slots().count()
            && self.scales.iter().all(WindowBytes::is_sound)
            && self.flows.as_ref().is_none_or(FlowDigest::is_sound)
    }
}
