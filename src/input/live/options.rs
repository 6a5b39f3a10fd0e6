//! How an interface is captured on.

use std::time::Duration;

use crate::{
    input::{Direction, MirrorChoice},
    units::{Rate, Size, Span},
};

/// The kernel hands over a block of the ring once it is full, or after this time.
pub const BLOCK_TIMEOUT: Duration = Duration::from_millis(50);
/// Room for two VLAN tags, PPPoE or MPLS, IPv6 with a hundred bytes of extensions, and TCP's header.
pub const SNAP_LENGTH: i32 = 192;

const MIB: f64 = 1024.0 * 1024.0;
/// libpcap's size of a block.
const BLOCK_BYTES: f64 = MIB / 4.0;
/// What a packet takes in the ring: the snap length and the kernel's header.
const RING_BYTES_PER_PACKET: f64 = SNAP_LENGTH as f64 + 88.0;
/// The mean length of a frame in a usual mix of full frames and acknowledgements.
const MEAN_FRAME_BYTES: f64 = 700.0;
/// The default ring lasts this long at the link's capacity; a busy machine pauses a process for less.
const DEFAULT_STALL: Span = Span::from_millis(500);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LiveOptions {
    /// The one direction that the kernel is to pass, if not both.
    pub direction: Option<Direction>,
    pub promiscuous: bool,
    /// The size of each direction's ring of unread packets.
    pub buffer: Size,
    pub mirrors: MirrorChoice,
}

impl LiveOptions {
    /// A power of two, so that few changes of capacity reopen the interface. The limits keep
    /// 32 blocks for a slow link, and spare memory, which the kernel cannot swap, on a fast one.
    pub fn default_buffer(capacity: Option<Rate>) -> Size {
        let mebibytes =
            capacity.map_or(16.0, |rate| fill_rate(rate) * DEFAULT_STALL.seconds() / MIB);
        Size::from_bytes(mebibytes.log2().ceil().clamp(3.0, 7.0).exp2() * MIB)
    }

    /// Says how long ebbd may go without reading before the kernel drops packets.
    pub fn describe_buffer(self, capacity: Option<Rate>) -> String {
        let bytes = self.buffer.bytes();
        // Even a trickle takes a block for each timeout.
        let by_blocks = (bytes / BLOCK_BYTES).floor() * BLOCK_TIMEOUT.as_secs_f64();
        let rate = capacity.unwrap_or(Rate::from_bytes_per_second(125e6));
        let stall = Span::from(by_blocks.min(bytes / fill_rate(rate)));
        format!(
            "a buffer of {} for each direction rides out a stall of {stall} at {rate} in frames of {MEAN_FRAME_BYTES} B",
            self.buffer
        )
    }
}

/// Bytes of ring a second.
fn fill_rate(traffic: Rate) -> f64 {
    traffic.bytes_per_second() / MEAN_FRAME_BYTES * RING_BYTES_PER_PACKET
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ring_grows_with_the_capacity_within_limits() {
        let mebibytes = |rate: &str| LiveOptions::default_buffer(rate.parse().ok()).bytes() / MIB;
        let sizes = ["unknown", "1Mbit", "100Mbit", "1Gbit", "100Gbit"].map(mebibytes);
        assert_eq!(sizes, [16.0, 8.0, 8.0, 32.0, 128.0]);
    }
}
