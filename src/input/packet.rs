//! What ebbd keeps of a packet.

use std::net::IpAddr;

use super::{Direction, FrameDetails};
use crate::units::Timestamp;

/// One frame of a capture, or one row of a table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Packet {
    /// When it arrived; `None` where the file gives no usable time.
    pub time: Option<Timestamp>,
    /// The frame's original length, however much of it was captured.
    pub bytes: u64,
    /// `None` without clear evidence.
    pub direction: Option<Direction>,
    /// The outermost VLAN identifier.
    pub vlan: Option<u16>,
    /// The outermost IP header. Tunnels are not entered, but a remote mirror's wrapper is removed.
    pub ip: Option<IpHeader>,
    pub frame: FrameDetails,
}

impl Packet {
    /// A packet of which only the time and the length are known.
    pub fn bare(time: Timestamp, bytes: u64) -> Self {
        Self {
            time: Some(time),
            bytes,
            ..Self::default()
        }
    }

    /// The length and the protocol that the input has, before a mirror's wrapper was removed.
    #[inline]
    pub fn as_read(&self) -> (u64, Option<Protocol>) {
        match self.frame.mirror {
            Some(mirror) => (mirror.outer_bytes.into(), Some(mirror.format.protocol())),
            None => (self.bytes, self.ip.as_ref().map(|ip| ip.protocol)),
        }
    }
}

/// The fields of the network and transport headers that ebbd uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IpHeader {
    pub source: IpAddr,
    pub destination: IpAddr,
    /// The protocol after any IPv6 hop-by-hop, routing, fragment and destination headers.
    pub protocol: Protocol,
    pub dscp: u8,
    /// Absent on later fragments, on protocols without ports, and where the capture was cut short.
    pub ports: Option<Ports>,
    /// Empty unless this is TCP and the flags were captured.
    pub tcp_flags: TcpFlags,
    /// Absent unless this is a whole TCP segment whose flags were captured.
    pub tcp: Option<TcpNumbers>,
    /// The length of the IP header with its extensions, and of any TCP or UDP header.
    pub header_bytes: u16,
    /// The length of what follows those, by the IP header.
    pub payload_bytes: u32,
}

impl IpHeader {
    /// A header of which nothing else is known.
    #[inline]
    pub fn new(source: IpAddr, destination: IpAddr, protocol: Protocol) -> Self {
        Self {
            source,
            destination,
            protocol,
            dscp: 0,
            ports: None,
            tcp_flags: TcpFlags::default(),
            tcp: None,
            header_bytes: 0,
            payload_bytes: 0,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TcpNumbers {
    pub sequence: u32,
    pub acknowledgement: u32,
    /// The maximum segment size that a SYN announces; otherwise 0.
    pub mss: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ports {
    pub source: u16,
    pub destination: u16,
}

/// An IP protocol number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Protocol(pub u8);

impl Protocol {
    pub const ICMP: Self = Self(1);
    pub const TCP: Self = Self(6);
    pub const UDP: Self = Self(17);
    pub const GRE: Self = Self(47);
    pub const ICMP_V6: Self = Self(58);
    pub const SCTP: Self = Self(132);
}

/// The flags byte of a TCP header.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TcpFlags(pub u8);

impl TcpFlags {
    pub const FIN: Self = Self(0x01);
    pub const SYN: Self = Self(0x02);
    pub const RST: Self = Self(0x04);
    pub const PSH: Self = Self(0x08);
    pub const ACK: Self = Self(0x10);

    pub fn has(self, flag: Self) -> bool {
        self.0 & flag.0 != 0
    }
}
