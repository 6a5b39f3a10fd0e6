//! Packets that the capture missed: by its own count, or as TCP data that is acknowledged but absent.
//!
//! Packets are missed when traffic is above its mean, so their share of the time is below their
//! share of the packets. A loss smaller than the overflow target therefore cannot hide more
//! overflow than the target allows anyway, and is no finding.

use super::{duplicates::address_bits, settings::share_of};
use crate::{
    input::{
        CaptureCounts, Finding, FindingKind, IpHeader, Packet, TcpFlags, TcpNumbers, hash_pair,
    },
    units::{Probability, Size, Span, Timestamp},
};

/// A larger share of lost packets is a finding whatever the target, since it also lowers the mean.
const MAX_HARMLESS_LOSS: f64 = 1e-3;
/// The connections that are followed, at 64 bytes each. With more, they are a sample.
const CONNECTIONS: usize = 1 << 12;
/// A connection that has been silent for this long gives its place to another.
const MAX_IDLE: Span = Span::from_secs(2);
/// A longer jump of a sequence number, in bytes, is taken for a new connection on the same ports.
const MAX_HOLE: u32 = 1 << 24;
/// Fewer holes, unless they add up to this many bytes, may be an accident of routing, or data whose
/// acknowledgement was captured before it.
const MIN_HOLES: u64 = 3;
const MIN_ABSENT: u64 = 16_000;

#[derive(Debug, Default)]
pub struct CaptureLossCounter {
    /// Empty until the first TCP segment.
    connections: Vec<FollowedConnection>,
    /// Changes at each break in time, which makes all connections new.
    timeline: u32,
    counts: LossCounts,
}

#[derive(Debug, Default)]
struct LossCounts {
    packets: u64,
    /// By a live capture's own count.
    dropped: u64,
    /// Bytes of TCP data that were seen in the followed connections, and that were not.
    present: u64,
    absent: u64,
    holes: u64,
}

#[derive(Clone, Copy, Debug, Default)]
struct FollowedConnection {
    tag: u32,
    last_seen: Timestamp,
    streams: [TcpStream; 2],
}

/// One direction of a connection. Its holes are kept as three sums of bytes, by their age.
#[derive(Clone, Copy, Debug, Default)]
struct TcpStream {
    is_seen: bool,
    /// The sequence number after the highest one seen.
    next: u32,
    /// Acknowledged, and counted as absent.
    absent: u32,
    /// Not yet acknowledged, and before `older_end`.
    older: u32,
    older_end: u32,
    newer: u32,
}

impl CaptureLossCounter {
    pub fn dropped(&mut self, packets: u64) {
        self.counts.dropped = self.counts.dropped.saturating_add(packets);
    }

    pub fn forget_connections(&mut self) {
        self.timeline = self.timeline.wrapping_add(1);
    }

    pub fn restart_counts(&mut self) {
        self.counts = LossCounts::default();
    }

    #[inline(never)]
    pub fn packets(&mut self, packets: &[Packet]) {
        self.counts.packets += packets.len() as u64;
        for packet in packets {
            if let Some(ip @ IpHeader { tcp: Some(tcp), .. }) = &packet.ip {
                self.segment(ip, tcp, packet.time.unwrap_or_default());
            }
        }
    }

    #[inline]
    fn segment(&mut self, ip: &IpHeader, tcp: &TcpNumbers, time: Timestamp) {
        if self.connections.is_empty() {
            self.connections = vec![FollowedConnection::default(); CONNECTIONS];
        }
        let (hash, side) = connection_hash(ip);
        let tag = (hash >> 32) as u32 ^ self.timeline;
        let connection = &mut self.connections[hash as usize % CONNECTIONS];
        if connection.tag != tag {
            if time.nanos().abs_diff(connection.last_seen.nanos()) < MAX_IDLE.nanos()
                && connection.streams[0].is_seen | connection.streams[1].is_seen
            {
                return;
            }
            *connection = FollowedConnection {
                tag,
                ..FollowedConnection::default()
            };
        }
        connection.last_seen = time;
        let flags = ip.tcp_flags;
        if flags.has(TcpFlags::RST) {
            connection.streams = Default::default();
            return;
        }
        if flags.has(TcpFlags::SYN) {
            let stream = &connection.streams[side];
            // A SYN that is sent again starts nothing.
            if stream.is_seen && stream.next.wrapping_sub(tcp.sequence) < MAX_HOLE {
                return;
            }
            connection.streams[side] = TcpStream::default();
            if !flags.has(TcpFlags::ACK) {
                connection.streams[1 - side] = TcpStream::default();
            }
        }
        let length =
            ip.payload_bytes + u32::from(flags.has(TcpFlags::SYN) | flags.has(TcpFlags::FIN));
        self.counts.present += u64::from(ip.payload_bytes);
        connection.streams[side].data(tcp.sequence, length, &mut self.counts);
        if flags.has(TcpFlags::ACK) {
            connection.streams[1 - side].acknowledge(tcp.acknowledgement, &mut self.counts);
        }
    }

    pub fn finding(&self, target: f64) -> Option<Finding> {
        let LossCounts {
            packets,
            dropped,
            present,
            absent,
            holes,
        } = self.counts;
        let text = if matters(dropped, packets, target) {
            format!(
                "the capture has missed {}, and bursts with them; raise capture_buffer, narrow \
                 the filter, or give ebbd more processor time",
                share_of(dropped, packets.saturating_add(dropped))
            )
        } else if (holes >= MIN_HOLES || absent >= MIN_ABSENT) && matters(absent, present, target) {
            format!(
                "{} of TCP data ({}) is acknowledged but not in the capture, so bursts are missing \
                 too; capture again with a short snap length and a large buffer (tcpdump -s 96 -B \
                 65536), and check that the mirror port is not overloaded",
                Size::from_bytes(absent as f64),
                Probability::describe(absent as f64 / (absent + present) as f64),
            )
        } else {
            return None;
        };
        Some(Finding::unrepaired(FindingKind::CaptureLoss, text))
    }
}

impl TcpStream {
    #[inline]
    fn data(&mut self, sequence: u32, length: u32, counts: &mut LossCounts) {
        let end = sequence.wrapping_add(length);
        if !self.is_seen
            || sequence
                .wrapping_sub(self.next)
                .cast_signed()
                .unsigned_abs()
                > MAX_HOLE
        {
            *self = Self {
                is_seen: true,
                next: end,
                ..Self::default()
            };
            return;
        }
        if is_before(sequence, self.next) {
            // Old data fills a hole of its own age. If it is only a repeat, the loss is underrated.
            let old = length.min(self.next.wrapping_sub(sequence));
            let take = |hole: &mut u32, bytes: u32| {
                let filled = bytes.min(*hole);
                *hole -= filled;
                filled
            };
            let is_older = self.older > 0 && is_before(sequence, self.older_end);
            let filled = take(
                if is_older {
                    &mut self.older
                } else {
                    &mut self.newer
                },
                old,
            );
            let late = take(&mut self.absent, old - filled);
            counts.absent = counts.absent.saturating_sub(late.into());
            counts.holes = (counts.holes).saturating_sub((late > 0 && self.absent == 0).into());
        } else {
            self.skip_to(sequence);
        }
        if is_before(self.next, end) {
            self.next = end;
        }
    }

    #[inline]
    fn acknowledge(&mut self, acknowledged: u32, counts: &mut LossCounts) {
        if !self.is_seen {
            return;
        }
        if acknowledged.wrapping_sub(self.next).wrapping_sub(1) < MAX_HOLE {
            self.skip_to(acknowledged);
        }
        if self.older == 0 {
            (self.older, self.older_end) = (std::mem::take(&mut self.newer), self.next);
        }
        if self.older > 0 && acknowledged.wrapping_sub(self.older_end) <= MAX_HOLE {
            counts.absent += u64::from(self.older);
            counts.holes += u64::from(self.older > 1);
            self.absent = self.absent.saturating_add(std::mem::take(&mut self.older));
        }
    }

    #[inline]
    fn skip_to(&mut self, sequence: u32) {
        self.newer = self.newer.saturating_add(sequence.wrapping_sub(self.next));
        self.next = sequence;
    }
}

/// For the drops that capture files record.
pub fn recorded_finding(counts: CaptureCounts, target: f64) -> Option<Finding> {
    let CaptureCounts { frames, dropped } = counts;
    matters(dropped, frames, target).then(|| {
        let text = format!(
            "the capture records that it missed {}, and bursts with them; capture again with a \
             short snap length and a large buffer (dumpcap -s 96 -B 64), onto a fast disk",
            share_of(dropped, frames.saturating_add(dropped))
        );
        Finding::unrepaired(FindingKind::CaptureLoss, text)
    })
}

fn matters(lost: u64, seen: u64, target: f64) -> bool {
    lost as f64 > target.min(MAX_HARMLESS_LOSS) * (lost as f64 + seen as f64)
}

/// Sequence numbers wrap.
#[inline]
fn is_before(a: u32, b: u32) -> bool {
    a.wrapping_sub(b).cast_signed() < 0
}

/// A hash that is the same for both directions, and which of them this packet has: 0 or 1.
#[inline]
pub fn connection_hash(ip: &IpHeader) -> (u64, usize) {
    let (from, to) = ip.ports.map_or((0, 0), |p| (p.source, p.destination));
    let a = address_bits(&ip.source) ^ u64::from(from) << 48;
    let b = address_bits(&ip.destination) ^ u64::from(to) << 48;
    (hash_pair(a.min(b), a.max(b)), usize::from(a > b))
}
