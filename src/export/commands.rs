//! Lines to paste into other tools. They hold numbers and addresses only, never a user's text.

use std::net::IpAddr;

use crate::{
    bursts::{Burst, Shaper},
    units::{Size, Timestamp},
};

/// The shaper's buffer, as a multiple of the largest backlog that was seen.
const BUFFER_MARGIN: f64 = 1.25;
/// In bytes: room for one segment that offload has merged.
const MIN_BUFFER: f64 = 65_536.0;

/// A Wireshark display filter for a burst, and for its sender if it has one.
pub fn display_filter(burst: &Burst) -> String {
    let (start, end) = (
        burst.start - burst.clock_offset,
        burst.end() - burst.clock_offset,
    );
    let (start, end) = (epoch(start), epoch(end));
    let sender = match burst.shares.sender {
        Some((IpAddr::V4(address), _)) => format!(" && ip.src == {address}"),
        Some((IpAddr::V6(address), _)) => format!(" && ipv6.src == {address}"),
        None => String::new(),
    };
    format!("frame.time_epoch >= {start} && frame.time_epoch < {end}{sender}")
}

/// Shapes one source on `eth0`, and lets all else pass. `protocol all` also matches tagged frames.
pub fn tc_line(shaper: Shaper, overhead: Size) -> String {
    let bits = (shaper.rate.bytes_per_second() * 8.0).floor();
    let rate = match bits % 1000.0 {
        0.0 => format!("{}kbit", bits / 1000.0),
        _ => format!("{bits}bit"),
    };
    let overhead = match overhead.bytes() as u16 {
        0 => String::new(),
        bytes => format!(" overhead {bytes}"),
    };
    let limit = (shaper.backlog.bytes() * BUFFER_MARGIN).max(MIN_BUFFER) as u32;
    let source = match shaper.sender {
        IpAddr::V4(address) => format!("ip src {address}/32"),
        IpAddr::V6(address) => format!("ip6 src {address}/128"),
    };
    [
        "tc qdisc add dev eth0 root handle 1: htb".to_owned(),
        format!(
            "tc class add dev eth0 parent 1: classid 1:1 htb rate {rate}{overhead} quantum 1514"
        ),
        format!("tc qdisc add dev eth0 parent 1:1 bfifo limit {limit}"),
        format!("tc filter add dev eth0 parent 1: protocol all u32 match {source} flowid 1:1"),
    ]
    .join(" && ")
}

/// Seconds since 1970, exactly, which an `f64` cannot hold.
fn epoch(time: Timestamp) -> String {
    let nanos = time.since(Timestamp::default()).nanos();
    let digits = format!("{}.{:09}", nanos / 1_000_000_000, nanos % 1_000_000_000);
    digits
        .trim_end_matches('0')
        .trim_end_matches('.')
        .to_owned()
}
