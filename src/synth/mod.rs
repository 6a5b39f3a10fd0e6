//! Seeded traffic generators: iterators of packets in time order, in virtual time.
//!
//! [`SynthTraffic`] describes a whole capture and checks its parameters. [`OnOffParameters`] and
//! [`GeneratorMerge`] are also used by simulations that add flows while they run.

mod connections;
mod fbm;
mod fgn;
mod flow;
mod frames;
mod limits;
mod merge;
mod mixed;
mod on_off;
mod pcap;
mod period;
mod random;
#[cfg(test)]
mod tests;
mod traffic;

pub use fbm::FbmGenerator;
pub use fgn::fgn;
pub use flow::{FlowHeaders, is_synthetic};
pub use limits::{InvalidParameter, MAX_DURATION};
pub use merge::GeneratorMerge;
pub use on_off::OnOffParameters;
pub use pcap::PcapWriter;
pub use period::PeriodDistribution;
pub use random::SeededRandom;
pub use traffic::{SynthModel, SynthTraffic};

use crate::{
    input::Packet,
    units::{Rate, Span, Timestamp},
};

/// When all synthetic traffic starts: 2026-01-01 00:00 UTC.
pub const START: Timestamp = Timestamp::from_nanos(1_767_225_600_000_000_000);

type Packets = Box<dyn Iterator<Item = Packet> + Send>;

/// Generators keep time as `f64` nanoseconds, because rounding each gap would bias the rate.
fn after(start: Timestamp, nanos: f64) -> Timestamp {
    start + Span::from_nanos(nanos as u64)
}

/// The nanoseconds between packets of `bytes` at this rate.
fn gap_nanos(bytes: u16, rate: Rate) -> f64 {
    f64::from(bytes) * 1e9 / rate.bytes_per_second()
}
