//! What a capture tells about a frame besides its headers' plain fields. Only `repair` reads it.

use std::{fmt, str::FromStr};

use super::Protocol;

/// The default is that of a table's row, about which nothing is known.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FrameDetails {
    /// A hash of the parts of an IP packet that no switch or router changes; 0 for other frames.
    pub fingerprint: u64,
    /// A hash of the parts that differ between one sender's packets: IP id, length, sequence
    /// numbers and first payload bytes.
    pub content: u16,
    /// A hash of the parts that they do change: MAC addresses, VLAN and TTL.
    pub place: u16,
    /// Whether it has an IPv4 id other than zero. A sender that repeats data gives it a new one.
    pub has_ip_id: bool,
    /// All zeros unless the frame is Ethernet. Linux's cooked headers give only the source.
    pub source_mac: MacAddress,
    pub destination_mac: MacAddress,
    /// Tells the interfaces of one capture apart.
    pub interface: u16,
    /// IPv4's TTL or IPv6's hop limit.
    pub hop_limit: u8,
    pub is_captured: bool,
    pub mirror: Option<MirrorWrapper>,
    pub merge_mark: Option<MergeMark>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MacAddress(pub [u8; 6]);

/// The headers in which a remote mirror sent a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MirrorWrapper {
    pub format: MirrorFormat,
    /// The frame's length with those headers.
    pub outer_bytes: u32,
    /// Whether this is a later fragment of a frame that was counted whole at its first.
    pub is_remainder: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MirrorFormat {
    Erspan,
    Gre,
    Tzsp,
    Vxlan,
    Geneve,
}

/// Which wrappers the decoder looks for, and whether it removes them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct MirrorChoice {
    /// Also VXLAN, Geneve and Ethernet in GRE, which are more often ordinary tunnels.
    pub tunnels: bool,
    pub keep_wrapper: bool,
}

/// What the merging of several files found out about a packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MergeMark {
    /// The time before this packet is in no file.
    AfterGap,
    /// Another file has the same packet.
    Copy,
}

impl MacAddress {
    /// Whether it is a multicast or broadcast address.
    #[inline]
    pub fn is_group(self) -> bool {
        self.0[0] & 1 == 1
    }
}

/// Six pairs of hexadecimal digits, with `:` or `-` between them, or Cisco's `0200.0000.00f1`.
impl FromStr for MacAddress {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let groups: Vec<_> = text.split([':', '-', '.']).collect();
        let is_sound = matches!(groups.len(), 3 | 6)
            && (groups.iter()).all(|group| {
                group.len() * groups.len() == 12 && group.bytes().all(|c| c.is_ascii_hexdigit())
            });
        let bits = u64::from_str_radix(&groups.concat(), 16).ok();
        let [_, _, address @ ..] = bits.filter(|_| is_sound).ok_or(())?.to_be_bytes();
        Ok(Self(address))
    }
}

impl fmt::Display for MacAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.map(|byte| format!("{byte:02x}")).join(":"))
    }
}

impl MirrorFormat {
    pub fn name(self) -> &'static str {
        match self {
            Self::Erspan => "ERSPAN",
            Self::Gre => "GRE",
            Self::Tzsp => "TZSP",
            Self::Vxlan => "VXLAN",
            Self::Geneve => "Geneve",
        }
    }

    /// The protocol in the outer IP header.
    pub fn protocol(self) -> Protocol {
        match self {
            Self::Erspan | Self::Gre => Protocol::GRE,
            Self::Tzsp | Self::Vxlan | Self::Geneve => Protocol::UDP,
        }
    }
}

/// Hashes two words in one multiplication. It is not keyed, so that results can be repeated.
#[inline]
pub fn hash_pair(a: u64, b: u64) -> u64 {
    let product = u128::from(a ^ 0x243f_6a88_85a3_08d3) * u128::from(b ^ 0x9e37_79b9_7f4a_7c15);
    product as u64 ^ (product >> 64) as u64
}
