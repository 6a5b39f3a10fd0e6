//! Frames that segmentation or receive offload has made out of several packets.
//!
//! Each of those packets had its own headers on the link. How many there were follows from the
//! MTU: the one that the connection's SYNs announced, or else the one that the link's long frames show.

use super::{loss::connection_hash, settings::repairable};
use crate::{
    input::{Finding, FindingKind, IpHeader, Packet, Protocol},
    units::grouped,
};

/// In bytes of IP packet, as all lengths here.
const ETHERNET_MTU: u32 = 1500;
/// The usual one, and that of Amazon's networks.
const JUMBO_MTUS: [u32; 2] = [9000, 9001];
/// No link carries a longer packet.
const MAX_MTU: u32 = 9216;
/// No segment size that a real stack announces is smaller.
const MIN_MSS: u16 = 536;
const CONNECTIONS: usize = 1 << 12;
/// The link's evidence is halved at this many long frames, so that it follows a change of MTU.
const MAX_EVIDENCE: u32 = 1 << 12;

#[derive(Debug)]
pub struct OffloadRepair {
    overhead: u64,
    /// Part of a connection's hash, and its MTU. A newer connection takes the place.
    connections: Vec<(u32, u32)>,
    link: MtuEvidence,
    pub counts: OffloadCounts,
}

/// Counts of the frames above 1,500 bytes.
#[derive(Debug, Default)]
struct MtuEvidence {
    frames: u32,
    /// Those that hold a whole number of standard segments, or exceed their connection's MTU of 1,500.
    standard: u32,
    /// Those that hold a whole number of jumbo segments, or belong to a connection that has them.
    jumbo: u32,
    too_long: u32,
}

#[derive(Debug, Default)]
pub struct OffloadCounts {
    frames: u64,
    segments: u64,
}

impl OffloadRepair {
    /// The meter adds `overhead` bytes to every packet.
    pub fn new(overhead: u64) -> Self {
        Self {
            overhead,
            connections: vec![(0, 0); CONNECTIONS],
            link: MtuEvidence::default(),
            counts: OffloadCounts::default(),
        }
    }

    pub fn learn(&mut self, packets: &[&Packet]) {
        for packet in packets {
            self.missing_bytes(packet);
        }
        self.counts = OffloadCounts::default();
    }

    /// The bytes of the headers that the link carried, and that this frame lacks.
    #[inline(always)]
    pub fn missing_bytes(&mut self, packet: &Packet) -> u64 {
        match &packet.ip {
            Some(ip) if length(ip) > ETHERNET_MTU => self.split(ip, packet.bytes).unwrap_or(0),
            Some(ip @ IpHeader { tcp: Some(tcp), .. }) if tcp.mss >= MIN_MSS => {
                self.note_mss(ip, tcp.mss);
                0
            }
            _ => 0,
        }
    }

    /// A connection uses the smaller of the sizes that its two ends announce.
    #[inline(never)]
    fn note_mss(&mut self, ip: &IpHeader, mss: u16) {
        let mtu = u32::from(mss) + if ip.source.is_ipv4() { 40 } else { 60 };
        let (tag, entry) = self.entry(ip);
        *entry = (
            tag,
            if entry.0 == tag {
                entry.1.min(mtu)
            } else {
                mtu
            },
        );
    }

    #[inline(never)]
    fn split(&mut self, ip: &IpHeader, frame_bytes: u64) -> Option<u64> {
        let can_be_joined = matches!(ip.protocol, Protocol::TCP | Protocol::UDP)
            && ip.ports.is_some()
            && !ip.source.is_loopback()
            && u64::from(length(ip)) <= frame_bytes;
        if !can_be_joined {
            return None;
        }
        let (tag, &mut (known, mtu)) = self.entry(ip);
        let announced = (known == tag && ip.protocol == Protocol::TCP).then_some(mtu);
        self.link.add(ip, announced);
        let mtu = announced.or(self.link.mtu())?;
        let segment = mtu.checked_sub(ip.header_bytes.into()).filter(|&s| s > 0)?;
        let segments = u64::from(ip.payload_bytes.div_ceil(segment));
        (segments > 1).then(|| {
            self.counts.frames += 1;
            self.counts.segments += segments;
            let headers = frame_bytes - u64::from(ip.payload_bytes);
            (segments - 1).saturating_mul(headers.saturating_add(self.overhead))
        })
    }

    fn entry(&mut self, ip: &IpHeader) -> (u32, &mut (u32, u32)) {
        let (hash, _) = connection_hash(ip);
        let tag = (hash >> 32) as u32 | 1;
        (tag, &mut self.connections[hash as usize % CONNECTIONS])
    }
}

impl MtuEvidence {
    fn add(&mut self, ip: &IpHeader, announced: Option<u32>) {
        let fills = |mtu: u32| {
            let segment = mtu.saturating_sub(ip.header_bytes.into());
            ip.payload_bytes.checked_rem(segment) == Some(0)
        };
        let (standard, jumbo) = match announced {
            Some(mtu) => (mtu <= ETHERNET_MTU, mtu > ETHERNET_MTU),
            None => (fills(ETHERNET_MTU), JUMBO_MTUS.into_iter().any(fills)),
        };
        self.frames += 1;
        self.standard += u32::from(standard);
        self.jumbo += u32::from(jumbo);
        self.too_long += u32::from(length(ip) > MAX_MTU);
        if self.frames == MAX_EVIDENCE {
            let Self {
                frames,
                standard,
                jumbo,
                too_long,
            } = self;
            for count in [frames, standard, jumbo, too_long] {
                *count /= 2;
            }
        }
    }

    /// `None` while the long frames may all be real, on a link with an unusual MTU.
    fn mtu(&self) -> Option<u32> {
        if self.jumbo * 8 >= self.frames && self.jumbo >= self.standard {
            (self.too_long > 0).then_some(JUMBO_MTUS[1])
        } else {
            (self.too_long > 0 || self.standard * 4 >= self.frames).then_some(ETHERNET_MTU)
        }
    }
}

#[inline]
fn length(ip: &IpHeader) -> u32 {
    ip.payload_bytes.saturating_add(ip.header_bytes.into())
}

impl OffloadCounts {
    pub fn finding(&self, mends: bool) -> Option<Finding> {
        let (frames, segments) = (grouped(self.frames), grouped(self.segments));
        (self.frames > 0).then(|| {
            repairable(
                FindingKind::Offload,
                mends,
                &format!("offloading has joined about {segments} packets into {frames} frames above the MTU"),
                "each packet's headers are counted. To see the packets themselves, run \
                 `ethtool -K DEVICE gro off gso off tso off` before capturing",
            )
        })
    }
}
