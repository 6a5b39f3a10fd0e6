//! Finds the outermost IP header behind a frame's link headers.
//!
//! Decoding never fails: a frame that is cut short or not understood keeps what was found so far.

use std::fmt;

use super::ip::{self, IpBytes, IpPayload};
use crate::input::{Direction, MacAddress, Packet, hash_pair};

pub const LOOPBACK_HEADER: usize = 4;
const VLAN_TAG: usize = 4;
/// Copies of one packet are recognised with up to this many tags, whatever the snap length.
const MAX_TAGS: usize = 2;
/// The packet type of Linux's cooked headers for a frame that this machine sends.
const PACKET_OUTGOING: u8 = 4;

/// A number from tcpdump.org's registry of link types.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LinkType(pub u16);

/// The header that frames start with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LinkHeader {
    Ethernet,
    LinuxSll,
    LinuxSll2,
    RawIp,
    Loopback,
    Ppp,
    Pppoe,
    CiscoHdlc,
    /// Any other: its bytes count, but nothing is read from them.
    Opaque,
}

/// The header that comes next.
#[derive(Clone, Copy)]
enum NextHeader {
    Vlan,
    Llc,
    Mpls,
    Pppoe,
    Ppp,
    Ip,
}

impl LinkType {
    pub const ETHERNET: Self = Self(1);
    pub const RAW: Self = Self(101);
    pub const LINUX_SLL: Self = Self(113);
    pub const LINUX_SLL2: Self = Self(276);
}

impl From<LinkType> for LinkHeader {
    fn from(link_type: LinkType) -> Self {
        match link_type.0 {
            0 | 108 => Self::Loopback,
            1 => Self::Ethernet,
            9 | 50 => Self::Ppp,
            // 12 and 14 are what Linux and OpenBSD call 101, and some writers store those.
            12 | 14 | 101 | 228 | 229 => Self::RawIp,
            51 => Self::Pppoe,
            104 => Self::CiscoHdlc,
            113 => Self::LinuxSll,
            276 => Self::LinuxSll2,
            _ => Self::Opaque,
        }
    }
}

/// libpcap's own number, which differs from that in files for raw IP.
impl From<LinkType> for pcap::Linktype {
    fn from(link_type: LinkType) -> Self {
        match link_type.0 {
            14 | 101 => Self(12),
            number => Self(number.into()),
        }
    }
}

impl fmt::Display for LinkType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match pcap::Linktype::from(*self).get_description() {
            Ok(name) => write!(f, "{} ({name})", self.0),
            Err(_) => write!(f, "{}", self.0),
        }
    }
}

impl LinkHeader {
    /// Sets all that `frame` tells about a `packet` whose length is set.
    #[inline(always)]
    pub(super) fn decode<'a>(self, frame: &'a [u8], packet: &mut Packet) -> Option<IpPayload<'a>> {
        self.read_link_fields(frame, packet);
        let (captured, tags) = match (self, frame.split_first_chunk::<14>()) {
            // Most frames are plain IPv4, which this finds sooner.
            (Self::Ethernet, Some(([.., 0x08, 0x00], rest))) => (rest, 0),
            _ => self.find_ip(frame, packet)?,
        };
        let missing = (packet.bytes as usize).saturating_sub(frame.len());
        let at_risk = match missing {
            0 => 0,
            _ => VLAN_TAG * MAX_TAGS.saturating_sub(tags),
        };
        let bytes = IpBytes {
            captured,
            missing,
            at_risk,
        };
        let payload = ip::decode(bytes, packet);
        let hop =
            u64::from(packet.vlan.unwrap_or(u16::MAX)) << 8 | u64::from(packet.frame.hop_limit);
        let [a, b] = match (self, frame.first_chunk::<12>()) {
            (Self::Ethernet, Some(macs)) => [macs.first_chunk(), macs.last_chunk()]
                .map(|word| word.copied().map_or(0, u64::from_le_bytes)),
            _ => [0; 2],
        };
        packet.frame.place = hash_pair(a ^ hop << 40, b) as u16;
        payload
    }

    /// The bytes from the IP header on, and the number of VLAN tags before it. Sets the packet's VLAN.
    #[inline(never)]
    fn find_ip<'a>(self, frame: &'a [u8], packet: &mut Packet) -> Option<(&'a [u8], usize)> {
        let (mut next, mut tags) = (self.strip(frame)?, 0);
        // Every layer takes some bytes, so this ends.
        loop {
            let (layer, bytes) = next;
            next = match layer {
                NextHeader::Ip => return Some((bytes, tags)),
                NextHeader::Vlan => {
                    tags += 1;
                    packet.vlan = packet.vlan.or(word(bytes, 0).map(|tag| tag & 0x0fff));
                    after_ether_type(bytes, 2, VLAN_TAG)?
                }
                NextHeader::Llc => after_llc(bytes)?,
                NextHeader::Mpls => after_label(bytes)?,
                NextHeader::Pppoe => (NextHeader::Ppp, bytes.get(6..)?),
                NextHeader::Ppp => after_ppp(bytes)?,
            };
        }
    }

    /// The direction that a cooked header gives.
    #[inline]
    pub(super) fn direction(self, frame: &[u8]) -> Option<Direction> {
        let packet_type = match self {
            Self::LinuxSll => frame.get(1)?,
            Self::LinuxSll2 => frame.get(10)?,
            _ => return None,
        };
        Some(match *packet_type {
            PACKET_OUTGOING => Direction::Out,
            _ => Direction::In,
        })
    }

    /// The pieces that make up `frame` without its VLAN tags, whose ids are added to `ids`.
    pub(super) fn without_tags<'a>(self, frame: &'a [u8], ids: &mut Vec<u16>) -> [&'a [u8]; 4] {
        let (type_at, length) = match self {
            Self::Ethernet => (12, 14),
            Self::LinuxSll => (14, 16),
            Self::LinuxSll2 => (0, 20),
            _ => return [frame, &[], &[], &[]],
        };
        let (mut last_type_at, mut end) = (type_at, length);
        while word(frame, last_type_at).is_some_and(is_tag) && end + VLAN_TAG <= frame.len() {
            ids.extend(word(frame, end).map(|tag| tag & 0x0fff));
            (last_type_at, end) = (end + 2, end + VLAN_TAG);
        }
        match end == length {
            true => [frame, &[], &[], &[]],
            false => [
                &frame[..type_at],
                &frame[last_type_at..end],
                &frame[type_at + 2..length],
                &frame[end..],
            ],
        }
    }

    #[inline(always)]
    fn read_link_fields(self, frame: &[u8], packet: &mut Packet) {
        let details = &mut packet.frame;
        details.is_captured = true;
        match (self, frame.as_chunks().0) {
            (Self::Ethernet, &[destination, source, ..]) => {
                details.destination_mac = MacAddress(destination);
                details.source_mac = MacAddress(source);
            }
            (Self::LinuxSll | Self::LinuxSll2, _) => {
                packet.direction = self.direction(frame).or(packet.direction);
                // Version 1 names no interface. Its packet type stands in, so that a forwarded
                // packet is not taken for one that came and went on one link.
                let interface = word(frame, if self == Self::LinuxSll { 0 } else { 6 });
                details.interface ^= interface.unwrap_or(0).rotate_left(4);
                let address = frame.get(if self == Self::LinuxSll { 5.. } else { 11.. });
                if let Some(&[6, a, b, c, d, e, f, ..]) = address {
                    details.source_mac = MacAddress([a, b, c, d, e, f]);
                }
            }
            _ => {}
        }
    }

    #[inline(always)]
    fn strip(self, frame: &[u8]) -> Option<(NextHeader, &[u8])> {
        match self {
            Self::Ethernet => after_ether_type(frame, 12, 14),
            Self::LinuxSll => after_ether_type(frame, 14, 16),
            Self::LinuxSll2 => after_ether_type(frame, 0, 20),
            Self::CiscoHdlc => after_ether_type(frame, 2, 4),
            Self::RawIp => Some((NextHeader::Ip, frame)),
            Self::Loopback => Some((NextHeader::Ip, frame.get(LOOPBACK_HEADER..)?)),
            Self::Pppoe => Some((NextHeader::Pppoe, frame)),
            Self::Ppp => match frame {
                // Serial links that mostly speak PPP may carry Cisco's addresses too.
                [0x0f | 0x8f, 0, ..] => after_ether_type(frame, 2, 4),
                [0xff, 0x03, rest @ ..] | rest => Some((NextHeader::Ppp, rest)),
            },
            Self::Opaque => None,
        }
    }
}

/// What follows a header of `length` bytes that has an EtherType at `at`.
#[inline(always)]
fn after_ether_type(header: &[u8], at: usize, length: usize) -> Option<(NextHeader, &[u8])> {
    let layer = match word(header, at)? {
        0x0800 | 0x86dd => NextHeader::Ip,
        ether_type if is_tag(ether_type) => NextHeader::Vlan,
        0x8847 | 0x8848 => NextHeader::Mpls,
        0x8864 => NextHeader::Pppoe,
        // A length, as in IEEE 802.3; or the type for LLC in jumbo frames.
        0..=1500 | 0x8870 => NextHeader::Llc,
        _ => return None,
    };
    Some((layer, header.get(length..)?))
}

fn after_llc(header: &[u8]) -> Option<(NextHeader, &[u8])> {
    match header {
        // SNAP, under either of the two organisation codes that mean an EtherType follows.
        [0xaa, 0xaa, 0x03, 0, 0, 0 | 0xf8, ..] => after_ether_type(header, 6, 8),
        [0x06, 0x06, 0x03, rest @ ..] => Some((NextHeader::Ip, rest)),
        _ => None,
    }
}

/// MPLS does not name its payload. As routers do, take it for IP if it starts like IP.
fn after_label(header: &[u8]) -> Option<(NextHeader, &[u8])> {
    let (label, rest) = header.split_first_chunk::<4>()?;
    let is_last = label[2] & 1 == 1;
    Some((
        if is_last {
            NextHeader::Ip
        } else {
            NextHeader::Mpls
        },
        rest,
    ))
}

fn after_ppp(header: &[u8]) -> Option<(NextHeader, &[u8])> {
    match header {
        // The protocol's leading zero may be compressed away.
        [0, 0x21 | 0x57, rest @ ..] | [0x21 | 0x57, rest @ ..] => Some((NextHeader::Ip, rest)),
        [0x02, 0x81 | 0x83, rest @ ..] => Some((NextHeader::Mpls, rest)),
        _ => None,
    }
}

#[inline]
fn is_tag(ether_type: u16) -> bool {
    matches!(ether_type, 0x8100 | 0x88a8 | 0x9100)
}

#[inline]
fn word(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}
