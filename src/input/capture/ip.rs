//! Reads an IP header and the start of what it carries, however little of that was captured.

use etherparse::{IpNumber, Ipv4HeaderSlice, Ipv6FragmentHeaderSlice, Ipv6HeaderSlice};

use crate::input::{IpHeader, Ports, Protocol, TcpFlags};

const TCP_FLAGS_AT: usize = 13;

/// Sets `ip` if `bytes` starts with a whole IPv4 or IPv6 header.
///
/// The header's own length field is not consulted: segmentation offload leaves it at zero.
#[inline]
pub fn decode(bytes: &[u8], ip: &mut Option<IpHeader>) {
    match bytes.first().map(|byte| byte >> 4) {
        Some(4) => version_4(bytes, ip),
        Some(6) => version_6(bytes, ip),
        _ => {}
    }
}

#[inline]
fn version_4(bytes: &[u8], ip: &mut Option<IpHeader>) {
    let Ok(header) = Ipv4HeaderSlice::from_slice(bytes) else {
        return;
    };
    let protocol = Protocol(header.protocol().0);
    let transport = match header.fragments_offset().value() {
        0 => &bytes[header.slice().len()..],
        _ => &[],
    };
    *ip = Some(IpHeader {
        source: header.source().into(),
        destination: header.destination().into(),
        protocol,
        dscp: header.dcp().value(),
        ports: ports(protocol, transport),
        tcp_flags: tcp_flags(protocol, transport),
    });
}

fn version_6(bytes: &[u8], ip: &mut Option<IpHeader>) {
    let Ok(header) = Ipv6HeaderSlice::from_slice(bytes) else {
        return;
    };
    let (protocol, transport) =
        skip_extensions(header.next_header(), &bytes[header.slice().len()..]);
    *ip = Some(IpHeader {
        source: header.source().into(),
        destination: header.destination().into(),
        protocol,
        dscp: header.dscp().value(),
        ports: ports(protocol, transport),
        tcp_flags: tcp_flags(protocol, transport),
    });
}

/// The protocol after IPv6's extension headers, and what was captured of its header.
fn skip_extensions(mut next: IpNumber, mut bytes: &[u8]) -> (Protocol, &[u8]) {
    loop {
        let (following, length) = match (next, bytes) {
            (
                IpNumber::IPV6_HEADER_HOP_BY_HOP
                | IpNumber::IPV6_ROUTE_HEADER
                | IpNumber::IPV6_DESTINATION_OPTIONS,
                &[following, words, ..],
            ) => (following, 8 + 8 * usize::from(words)),
            (IpNumber::IPV6_FRAGMENTATION_HEADER, &[following, ..]) => {
                match Ipv6FragmentHeaderSlice::from_slice(bytes) {
                    Ok(header) if header.fragment_offset().value() == 0 => {
                        (following, header.slice().len())
                    }
                    _ => (following, bytes.len()),
                }
            }
            _ => return (Protocol(next.0), bytes),
        };
        (next, bytes) = (IpNumber(following), bytes.get(length..).unwrap_or_default());
    }
}

#[inline]
fn ports(protocol: Protocol, transport: &[u8]) -> Option<Ports> {
    match (protocol, transport) {
        (Protocol::TCP | Protocol::UDP | Protocol::SCTP, &[a, b, c, d, ..]) => Some(Ports {
            source: u16::from_be_bytes([a, b]),
            destination: u16::from_be_bytes([c, d]),
        }),
        _ => None,
    }
}

#[inline]
fn tcp_flags(protocol: Protocol, transport: &[u8]) -> TcpFlags {
    match (protocol, transport.get(TCP_FLAGS_AT)) {
        (Protocol::TCP, Some(&flags)) => TcpFlags(flags),
        _ => TcpFlags::default(),
    }
}
