//! Which packets belong to a reservation, and how each field is written.

use std::{cmp::Reverse, net::IpAddr, ops::RangeInclusive};

use ipnet::IpNet;

use crate::input::{IpHeader, Protocol};

pub type PortRange = RangeInclusive<u16>;

/// A packet matches if it meets every field that is given.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct FlowMatch {
    pub source: Option<IpNet>,
    pub destination: Option<IpNet>,
    pub protocol: Option<Protocol>,
    pub source_port: Option<PortRange>,
    pub destination_port: Option<PortRange>,
    /// Either of the two ports.
    pub port: Option<PortRange>,
}

/// The header bits that a match is looked up by. A packet costs one lookup for each shape in use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct MatchShape(FiveTupleBits);

/// The addresses, protocol and ports of a packet, or a mask over them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct FiveTupleBits {
    source: u128,
    destination: u128,
    /// The protocol, the source port and the destination port, 16 bits each.
    transport: u64,
}

impl FlowMatch {
    #[inline]
    pub fn matches(&self, ip: &IpHeader) -> bool {
        let within = |net: &Option<IpNet>, address| net.is_none_or(|net| net.contains(address));
        let has = |range: &Option<PortRange>, port: Option<u16>| {
            (range.as_ref()).is_none_or(|range| port.is_some_and(|port| range.contains(&port)))
        };
        let from = ip.ports.map(|ports| ports.source);
        let to = ip.ports.map(|ports| ports.destination);
        within(&self.source, &ip.source)
            && within(&self.destination, &ip.destination)
            && self.protocol.is_none_or(|protocol| protocol == ip.protocol)
            && has(&self.source_port, from)
            && has(&self.destination_port, to)
            && (has(&self.port, from) || has(&self.port, to))
    }

    /// Of two matches that a packet meets, it belongs to the greater: the one with the longer
    /// prefixes, then the one with fewer ports, then the one with a protocol. The fields themselves
    /// break a tie, so that the order of the requests does not matter.
    pub(super) fn precedence(&self) -> impl Ord {
        let prefixes = [self.source, self.destination].map(|net| net.map(|net| net.prefix_len()));
        let ranges = [&self.source_port, &self.destination_port, &self.port];
        let width =
            |range: &Option<PortRange>| range.as_ref().map_or(1 << 16, |it| it.len() as u64);
        (
            prefixes.into_iter().flatten().map(u32::from).sum::<u32>(),
            Reverse(ranges.map(width).iter().product::<u64>()),
            self.protocol.is_some(),
            prefixes,
            ranges.map(|range| range.clone().map(PortRange::into_inner)),
        )
    }

    pub fn shapes(&self) -> impl Iterator<Item = MatchShape> {
        self.keys().into_iter().map(|(shape, _)| shape)
    }

    /// Every packet that matches has one of these values under the shape's mask. There are at most 4.
    pub(super) fn keys(&self) -> Vec<(MatchShape, FiveTupleBits)> {
        let sides = match (&self.source_port, &self.destination_port, &self.port) {
            (None, None, port @ Some(_)) => vec![(port, &None), (&None, port)],
            (from, to, _) => vec![(from, to)],
        };
        let networks = [self.source, self.destination];
        let masks = networks.map(|net| net.map_or(0, |net| bits(net.netmask())));
        let addresses = networks.map(|net| net.map_or(0, |net| bits(net.network())));
        let (protocol_mask, protocol) = self.protocol.map_or((0, 0), |it| (u8::MAX, it.0));
        let mut keys = Vec::new();
        for (from, to) in sides {
            let ((from_mask, from), (to_mask, to)) = (port_blocks(from), port_blocks(to));
            let shape = MatchShape(FiveTupleBits::new(masks, protocol_mask, from_mask, to_mask));
            for (from, to) in from.into_iter().flat_map(|from| to.map(|to| (from, to))) {
                keys.push((shape, FiveTupleBits::new(addresses, protocol, from, to)));
            }
        }
        keys.sort();
        keys.dedup();
        keys
    }
}

impl FiveTupleBits {
    #[inline]
    pub fn of(ip: &IpHeader) -> Self {
        let (from, to) = ip.ports.map_or((0, 0), |it| (it.source, it.destination));
        let addresses = [bits(ip.source), bits(ip.destination)];
        Self::new(addresses, ip.protocol.0, from, to)
    }

    #[inline]
    pub fn under(self, MatchShape(mask): MatchShape) -> Self {
        Self {
            source: self.source & mask.source,
            destination: self.destination & mask.destination,
            transport: self.transport & mask.transport,
        }
    }

    #[inline]
    fn new([source, destination]: [u128; 2], protocol: u8, from: u16, to: u16) -> Self {
        Self {
            source,
            destination,
            transport: u64::from(protocol) << 32 | u64::from(from) << 16 | u64::from(to),
        }
    }
}

#[inline]
fn bits(address: IpAddr) -> u128 {
    match address {
        IpAddr::V4(address) => address.to_bits().into(),
        IpAddr::V6(address) => address.to_bits(),
    }
}

/// A mask, and the one or two aligned blocks of ports that cover the range. Blocks are 1, 16, 256 or
/// 4,096 ports wide, so that ranges of any width make few shapes.
fn port_blocks(range: &Option<PortRange>) -> (u16, [u16; 2]) {
    let Some(range) = range else {
        return (0, [0, 0]);
    };
    let block_bits = range.len().next_power_of_two().ilog2().next_multiple_of(4);
    let mask = u16::MAX.checked_shl(block_bits).unwrap_or(0);
    (mask, [range.start() & mask, range.end() & mask])
}

pub fn parse_protocol(text: &str) -> Result<Protocol, &'static str> {
    match text.to_ascii_lowercase().as_str() {
        "tcp" => Ok(Protocol::TCP),
        "udp" => Ok(Protocol::UDP),
        "icmp" => Ok(Protocol::ICMP),
        "icmpv6" | "icmp6" => Ok(Protocol::ICMP_V6),
        "sctp" => Ok(Protocol::SCTP),
        number => number
            .parse()
            .map(Protocol)
            .map_err(|_| "give tcp, udp, icmp, icmpv6, sctp or a number to 255"),
    }
}

pub fn parse_ports(text: &str) -> Result<PortRange, &'static str> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match (first.trim().parse(), last.trim().parse()) {
        (Ok(first), Ok(last)) if first <= last => Ok(first..=last),
        _ => Err("give a port to 65535, or a range such as \"16384-32767\""),
    }
}

pub fn parse_network(text: &str) -> Result<IpNet, &'static str> {
    let host = || text.parse::<IpAddr>().map(IpNet::from);
    text.parse()
        .or_else(|_| host())
        .map_err(|_| "give an address, or a network such as \"192.0.2.0/24\"")
}
