//! Mends the flaws of captured packets before they are measured.
//!
//! Each stage is pure, and its memory is bounded. Files, replays and live links use the same ones.

mod time;

pub use time::{TimeCounts, TimeRepair};

use crate::{input::Packet, units::Timestamp};

/// Takes repaired packets, in timelines: runs of packets without a break in time.
pub trait PacketSink {
    /// Starts a timeline.
    fn begin(&mut self, origin: Timestamp);

    /// Whether a packet at `time` can still be taken into this timeline.
    fn is_open(&self, time: Timestamp) -> bool;

    /// Takes a packet at `time`, which is open. The clock has certainly reached `now`.
    fn packet(&mut self, packet: &Packet, time: Timestamp, now: Timestamp);

    /// The link was watched up to `now`.
    fn tick(&mut self, now: Timestamp);

    /// Ends the timeline.
    fn end(&mut self);
}
