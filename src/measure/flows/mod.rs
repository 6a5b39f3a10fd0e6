//! Packets into flows, and each step of flows into a bounded [`FlowDigest`].
//!
//! A flow is the packets of one protocol between two addresses and ports, in either direction. It
//! is open from its first packet to its first FIN or RST. Without one it stays open until `timeout`
//! after its last packet, as it would hold its place in a NAT or a firewall.
//!
//! A flow that was running when measurement began shows itself within one timeout. Until then the
//! count of open flows is too low and first packets are no arrivals, so that time is left out.

mod ages;
mod digest;
mod log;
mod open_flows;
mod table;
#[cfg(test)]
mod tests;

pub use ages::FlowAgeHistogram;
pub use digest::{CongestionPeriodTotals, FlowDigest, FlowPeak};
pub use table::{FlowCount, FlowPacket, FlowTable};

use crate::units::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FlowSettings {
    /// The most flows that may be open at once.
    pub limit: Option<u64>,
    /// The silence that ends a flow.
    pub timeout: Span,
    /// The most flows that are remembered, those lately closed included.
    pub table: usize,
    /// How far ahead the open flows are forecast.
    pub horizon: Span,
}

/// The timeout is that of most flow exporters, and leaves half of the usual warm-up to measure in.
/// The horizon leaves time to act, and the usual window has seen flows live through it.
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
