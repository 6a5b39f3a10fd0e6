//! Reads an IP header and the start of what it carries, however little of that was captured.

use etherparse::{IpNumber, Ipv4HeaderSlice, Ipv6FragmentHeaderSlice, Ipv6HeaderSlice};

use super::endian::Endian;
use crate::input::{IpHeader, Packet, Ports, Protocol, TcpFlags, TcpNumbers, hash_pair};

const UDP_HEADER: usize = 8;
const MIN_TCP_HEADER: usize = 20;

/// The captured bytes of a frame from its IP header on.
#[derive(Clone, Copy)]
pub struct IpBytes<'a> {
    pub captured: &'a [u8],
    /// Bytes that the snap length cut off.
    pub missing: usize,
    /// Bytes at the end that a copy of the frame with more VLAN tags would lack.
    pub at_risk: usize,
}

/// What follows the IP header and its extensions.
#[derive(Clone, Copy)]
pub struct IpPayload<'a> {
    pub captured: &'a [u8],
    /// By the IP header.
    pub length: usize,
    pub fragment: Fragment,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fragment {
    Whole,
    First,
    Later,
}

/// The fields that IPv4 and IPv6 have in common, apart from those of [`IpHeader`].
struct IpLayer {
    header_bytes: usize,
    /// The whole packet's, or 0 where segmentation offload has left it unset.
    length: usize,
    fragment: Fragment,
    address_hash: u64,
    /// IPv4's id and fragment offset, or IPv6's flow label and fragment header.
    id: u32,
}

/// Sets `packet.ip` and the fingerprint, if the bytes start with a whole IPv4 or IPv6 header.
#[inline(always)]
pub fn decode<'a>(bytes: IpBytes<'a>, packet: &mut Packet) -> Option<IpPayload<'a>> {
    let layer = match bytes.captured.first()? >> 4 {
        4 => version_4(bytes.captured, packet)?,
        6 => version_6(bytes.captured, packet)?,
        _ => return None,
    };
    let ip = packet.ip.as_mut()?;
    let length = match layer.length {
        0 => bytes.captured.len() + bytes.missing,
        length => length,
    };
    let captured = bytes.captured.get(layer.header_bytes..).unwrap_or_default();
    let transport_header = match layer.fragment {
        Fragment::Later => 0,
        fragment => read_transport(captured, fragment, ip),
    };
    ip.header_bytes = (layer.header_bytes + transport_header) as u16;
    ip.payload_bytes = length.saturating_sub(ip.header_bytes.into()) as u32;

    let end = length.min(bytes.captured.len().saturating_sub(bytes.at_risk));
    let stable = bytes.captured.get(layer.header_bytes..end);
    let stable = stable.unwrap_or_default();
    let [ports, a, b, c] = first_words(stable);
    let header = u64::from(layer.id) << 32 | (length as u64) << 8 | u64::from(ip.protocol.0);
    let mut content = hash_pair(header, a) ^ hash_pair(b, c);
    // TCP's numbers tell its segments apart, while log lines and tunnelled packets may start alike.
    if ip.protocol != Protocol::TCP && stable.len() > 32 {
        for more in stable[32..].chunks(32).take(3) {
            let [a, b, c, d] = first_words(more);
            content = hash_pair(content ^ a, b) ^ hash_pair(d, c);
        }
    }
    packet.frame.content = content as u16;
    packet.frame.fingerprint = (hash_pair(layer.address_hash, ports) ^ content) | 1;
    Some(IpPayload {
        captured,
        length: length.saturating_sub(layer.header_bytes),
        fragment: layer.fragment,
    })
}

#[inline(always)]
fn version_4(bytes: &[u8], packet: &mut Packet) -> Option<IpLayer> {
    let header = Ipv4HeaderSlice::from_slice(bytes).ok()?;
    let (source, destination) = (header.source(), header.destination());
    let protocol = Protocol(header.protocol().0);
    packet.frame.hop_limit = header.ttl();
    packet.frame.has_ip_id = header.identification() != 0;
    packet.ip = Some(IpHeader {
        dscp: header.dcp().value(),
        ..IpHeader::new(source.into(), destination.into(), protocol)
    });
    let offset = header.fragments_offset().value();
    Some(IpLayer {
        header_bytes: header.slice().len(),
        length: header.total_len().into(),
        fragment: Fragment::new(offset, header.more_fragments()),
        address_hash: u64::from(u32::from_le_bytes(source)) << 32
            | u64::from(u32::from_le_bytes(destination)),
        id: u32::from(header.identification()) << 16 | u32::from(offset),
    })
}

fn version_6(bytes: &[u8], packet: &mut Packet) -> Option<IpLayer> {
    let header = Ipv6HeaderSlice::from_slice(bytes).ok()?;
    let [a, b, c, d] = first_words(&bytes[8..]);
    let mut layer = IpLayer {
        header_bytes: header.slice().len(),
        length: match header.payload_length() {
            0 => 0,
            payload => header.slice().len() + usize::from(payload),
        },
        fragment: Fragment::Whole,
        address_hash: hash_pair(hash_pair(a, b), hash_pair(c, d)),
        id: header.flow_label().value(),
    };
    let protocol = skip_extensions(header.next_header(), bytes, &mut layer);
    packet.frame.hop_limit = header.hop_limit();
    packet.ip = Some(IpHeader {
        dscp: header.dscp().value(),
        ..IpHeader::new(
            header.source().into(),
            header.destination().into(),
            protocol,
        )
    });
    Some(layer)
}

/// Adds IPv6's extension headers to `layer`, and gives the protocol after them.
fn skip_extensions(mut next: IpNumber, bytes: &[u8], layer: &mut IpLayer) -> Protocol {
    while layer.fragment != Fragment::Later {
        let rest = bytes.get(layer.header_bytes..).unwrap_or_default();
        let (following, length) = match (next, rest) {
            (
                IpNumber::IPV6_HEADER_HOP_BY_HOP
                | IpNumber::IPV6_ROUTE_HEADER
                | IpNumber::IPV6_DESTINATION_OPTIONS,
                &[following, words, ..],
            ) => (following, 8 + 8 * usize::from(words)),
            (IpNumber::IPV6_FRAGMENTATION_HEADER, &[following, ..]) => {
                if let Ok(header) = Ipv6FragmentHeaderSlice::from_slice(rest) {
                    let offset = header.fragment_offset().value();
                    layer.fragment = Fragment::new(offset, header.more_fragments());
                    layer.id = header.identification().rotate_left(16) ^ u32::from(offset);
                }
                (following, 8)
            }
            _ => break,
        };
        next = IpNumber(following);
        layer.header_bytes += length;
    }
    Protocol(next.0)
}

/// Sets the ports and TCP's fields, and gives the length of a TCP or UDP header.
#[inline(always)]
fn read_transport(header: &[u8], fragment: Fragment, ip: &mut IpHeader) -> usize {
    if let (Protocol::TCP | Protocol::UDP | Protocol::SCTP, &[a, b, c, d, ..]) =
        (ip.protocol, header)
    {
        ip.ports = Some(Ports {
            source: u16::from_be_bytes([a, b]),
            destination: u16::from_be_bytes([c, d]),
        });
    }
    match (ip.protocol, header.first_chunk::<14>()) {
        (Protocol::TCP, Some(start @ &[.., words, flags])) => {
            let length = MIN_TCP_HEADER.max(usize::from(words >> 4) * 4);
            ip.tcp_flags = TcpFlags(flags);
            // A first fragment's length is not that of its segment.
            ip.tcp = (fragment == Fragment::Whole).then_some(TcpNumbers {
                sequence: Endian::Big.u32(start, 4).unwrap_or_default(),
                acknowledgement: Endian::Big.u32(start, 8).unwrap_or_default(),
                mss: match ip.tcp_flags.has(TcpFlags::SYN) {
                    true => mss_option(&header[..length.min(header.len())]).unwrap_or(0),
                    false => 0,
                },
            });
            length
        }
        (Protocol::TCP, None) => MIN_TCP_HEADER,
        (Protocol::UDP, _) => UDP_HEADER,
        _ => 0,
    }
}

fn mss_option(tcp_header: &[u8]) -> Option<u16> {
    let mut options = tcp_header.get(MIN_TCP_HEADER..)?;
    loop {
        options = match *options {
            [2, 4, high, low, ..] => return Some(u16::from_be_bytes([high, low])),
            [1, ..] => &options[1..],
            [2..=u8::MAX, length @ 2..=u8::MAX, ..] => options.get(length.into()..)?,
            _ => return None,
        };
    }
}

/// The first 32 bytes, as far as there are whole groups of four; zeros for the rest.
#[inline(always)]
fn first_words(bytes: &[u8]) -> [u64; 4] {
    let word = |at: usize| match bytes.get(at..at + 8).and_then(|word| word.first_chunk()) {
        Some(word) => u64::from_le_bytes(*word),
        None => Endian::Little.u32(bytes, at).map_or(0, u64::from),
    };
    [word(0), word(8), word(16), word(24)]
}

impl Fragment {
    #[inline]
    fn new(offset: u16, has_more: bool) -> Self {
        match (offset, has_more) {
            (0, false) => Self::Whole,
            (0, true) => Self::First,
            _ => Self::Later,
        }
    }
}
