//! Packets into flows, and each step of flows into a bounded [`FlowDigest`].
//!
//! A flow is the packets of one protocol between two addresses and ports, in either direction. It
//! is open from its first packet to its first FIN or RST. Without one it stays open until `timeout`
//! after its last packet, as it would hold its place in a NAT or a firewall.
//!
//! The first timeout of a measurement is left out. Flows that were already running are still being
//! discovered then, so the open count is too low and a first packet may not be a new flow.

mod ages;
mod digest;
mod log;
mod open_flows;
mod table;
#[cfg(test)]
mod tests;

pub use ages::{AgeBin, FlowAgeHistogram};
pub use digest::{CongestionPeriodTotals, FlowDigest, FlowPeak};
pub use table::{FlowCount, FlowTable};

use crate::units::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FlowSettings {
    /// The most flows that may be open at once.
    pub limit: Option<u64>,
    /// The idle time that ends a flow.
    pub timeout: Span,
    /// The size of the flow table, which also holds recently closed flows.
    pub table: usize,
    /// How far ahead the open flows are forecast.
    pub horizon: Span,
}

/// 15 s is the idle timeout of most flow exporters, and half of the default warm-up. A horizon of
/// 2 min leaves time to act, and is short enough for the default window to hold flows that long.
impl Default for FlowSettings {
    fn default() -> Self {
        Self {
            limit: None,
            timeout: Span::from_secs(15),
            table: 1_000_000,
            horizon: Span::from_secs(120),
        }
    }
}
