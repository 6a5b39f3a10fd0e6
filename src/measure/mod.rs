//! Packets into classes, slots and flows, and each step of slots into a bounded [`TrafficDigest`].
//!
//! The [`Meter`] is the only part that touches packets. It hands on a [`MeasuredStep`] at a time, which
//! a [`HistoryWindow`] reduces to a digest and keeps. Nothing here reads a clock.

mod class;
mod digest;
pub mod flows;
mod hull;
mod limit;
mod matching;
mod meter;
mod need;
mod observer;
mod queue;
mod restate;
mod sample;
mod scales;
mod series;
mod sparsity;
mod step;
mod tail;
#[cfg(test)]
pub mod testing;
mod totals;
mod window;

pub use class::{ClassRule, ClassSelection, RuleEntries};
pub use digest::TrafficDigest;
pub use hull::{ArrivalHull, HullPoint};
pub use limit::QueueLimit;
pub use matching::{
    FlowMatch, MatchCounter, MatchRegistry, MatchShape, MatchedBytes, PortRange, parse_network,
    parse_ports, parse_protocol,
};
pub use meter::{Meter, MeterSettings, SilenceHandling};
pub use need::{LIMIT_FACTORS, NeedDistributions, NeedTracker};
pub use observer::PacketObserver;
pub use queue::{FiniteQueue, InfiniteQueue};
pub use restate::RateShift;
pub use sample::WindowBytes;
pub use scales::scale_slots;
pub use series::{SeriesBin, TrafficSeries};
pub use sparsity::SparsityGuard;
pub use step::{CaptureCoverage, MeasuredStep, SlotBytes};
pub use tail::{NeedHistogram, NeedQuantiles};
pub use totals::{PacketsAndBytes, ProtocolCounts, TrafficTotals};
pub use window::{HistoryBlock, HistoryExtent, HistoryWindow, TrafficHistory, WindowSettings};
