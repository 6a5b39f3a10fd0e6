//! Decodes a frame, or the frame inside it if a remote mirror sent it.

use std::net::IpAddr;

use super::{
    endian::Endian,
    ip::{Fragment, IpPayload},
    link::{LinkHeader, LinkType},
};
use crate::input::{
    FrameDetails, IpHeader, MirrorChoice, MirrorFormat, MirrorWrapper, Packet, Protocol,
};

const TZSP_PORT: u16 = 37_008;
const VXLAN_PORT: u16 = 4789;
/// Linux's default, which is older than the standard.
const LINUX_VXLAN_PORT: u16 = 8472;
const GENEVE_PORT: u16 = 6081;
/// The EtherType of an Ethernet frame inside a tunnel.
const BRIDGED_ETHERNET: u16 = 0x6558;

/// Decodes the frames of one link type.
pub struct PacketDecoder {
    link: LinkHeader,
    mirrors: MirrorChoice,
    /// The outer source and destination of the last mirrored frame that was sent in fragments.
    fragmented: Option<(IpAddr, IpAddr, MirrorFormat)>,
}

/// A mirrored frame: its wrapper's format, its first header, and its captured bytes.
type InnerFrame<'a> = (MirrorFormat, LinkHeader, &'a [u8]);

impl PacketDecoder {
    pub fn new(link_type: LinkType, mirrors: MirrorChoice) -> Self {
        Self {
            link: link_type.into(),
            mirrors,
            fragmented: None,
        }
    }

    pub fn link(&self) -> LinkHeader {
        self.link
    }

    /// Fills in a `packet` whose time and length are set. It never fails. Gives the inner frame if
    /// it took a wrapper off.
    #[inline(always)]
    pub fn decode<'a>(
        &mut self,
        frame: &'a [u8],
        packet: &mut Packet,
    ) -> Option<(LinkHeader, &'a [u8])> {
        let (payload, ip) = (self.link.decode(frame, packet)?, packet.ip.as_ref()?);
        let may_be_mirror = match (ip.protocol, ip.ports) {
            (Protocol::UDP, Some(ports)) => ports.destination == TZSP_PORT || self.mirrors.tunnels,
            (protocol, _) => protocol == Protocol::GRE || payload.fragment == Fragment::Later,
        };
        may_be_mirror.then(|| self.unwrap_mirror(frame, payload, packet))?
    }

    #[inline(never)]
    fn unwrap_mirror<'a>(
        &mut self,
        frame: &[u8],
        payload: IpPayload<'a>,
        packet: &mut Packet,
    ) -> Option<(LinkHeader, &'a [u8])> {
        let outer = packet.ip?;
        let is_remainder = payload.fragment == Fragment::Later;
        let (format, link, inner) = match self.fragmented.filter(|_| is_remainder) {
            Some((source, destination, format))
                if (source, destination, format.protocol())
                    == (outer.source, outer.destination, outer.protocol) =>
            {
                (format, LinkHeader::Opaque, &[][..])
            }
            _ if is_remainder => return None,
            _ => inner_frame(&outer, payload.captured)?,
        };
        if !self.mirrors.tunnels && !matches!(format, MirrorFormat::Erspan | MirrorFormat::Tzsp) {
            return None;
        }
        if payload.fragment == Fragment::First {
            self.fragmented = Some((outer.source, outer.destination, format));
        }
        let mirror = Some(MirrorWrapper {
            format,
            outer_bytes: packet.bytes as u32,
            is_remainder,
        });
        if self.mirrors.keep_wrapper {
            packet.frame.mirror = mirror;
            return None;
        }
        // The outer frame's direction is that of the mirror's own path.
        *packet = Packet {
            time: packet.time,
            bytes: (packet.bytes).saturating_sub((frame.len() - inner.len()) as u64),
            frame: FrameDetails {
                interface: packet.frame.interface,
                mirror,
                ..FrameDetails::default()
            },
            ..Packet::default()
        };
        // A mirror may truncate or fragment its frames; the inner IP header has the true length.
        if let Some(payload) = link.decode(inner, packet) {
            let length = inner.len() - payload.captured.len() + payload.length;
            packet.bytes = packet.bytes.max(length as u64);
        }
        Some((link, inner))
    }
}

fn inner_frame<'a>(outer: &IpHeader, payload: &'a [u8]) -> Option<InnerFrame<'a>> {
    if outer.protocol == Protocol::GRE {
        return inside_gre(payload);
    }
    let data = payload.get(8..)?;
    let (format, link, length) = match (outer.ports?.destination, data) {
        // Version 1, a received or transmitted frame, Ethernet.
        (TZSP_PORT, [1, 0 | 1, 0, 1, ..]) => {
            (MirrorFormat::Tzsp, LinkHeader::Ethernet, tzsp_length(data)?)
        }
        (VXLAN_PORT | LINUX_VXLAN_PORT, [flags, ..]) if flags & 0x08 != 0 => {
            (MirrorFormat::Vxlan, LinkHeader::Ethernet, 8)
        }
        (GENEVE_PORT, &[option_words @ 0..64, ..]) => {
            let link = match Endian::Big.u16(data, 2)? {
                BRIDGED_ETHERNET => LinkHeader::Ethernet,
                0x0800 | 0x86dd => LinkHeader::RawIp,
                _ => return None,
            };
            (
                MirrorFormat::Geneve,
                link,
                8 + 4 * usize::from(option_words),
            )
        }
        _ => return None,
    };
    Some((format, link, data.get(length..)?))
}

fn inside_gre(gre: &[u8]) -> Option<InnerFrame<'_>> {
    const CHECKSUM_KEY_SEQUENCE: u8 = 0xb0;
    const SEQUENCE: u8 = 0x10;
    let flags = *gre.first()?;
    let data = gre.get(4 + 4 * (flags & CHECKSUM_KEY_SEQUENCE).count_ones() as usize..)?;
    let (format, link, length) = match Endian::Big.u16(gre, 2)? {
        // Type I has no sequence number and no header of its own; type II has both.
        0x88be if flags & SEQUENCE == 0 => (MirrorFormat::Erspan, LinkHeader::Ethernet, 0),
        0x88be => (MirrorFormat::Erspan, LinkHeader::Ethernet, 8),
        // Type III names the kind of frame, and may have 8 more bytes of the platform's.
        0x22eb => {
            let word = Endian::Big.u16(data, 10)?;
            let link = match word >> 10 & 0x1f {
                0 => LinkHeader::Ethernet,
                2 => LinkHeader::RawIp,
                _ => return None,
            };
            (MirrorFormat::Erspan, link, 12 + 8 * usize::from(word & 1))
        }
        BRIDGED_ETHERNET => (MirrorFormat::Gre, LinkHeader::Ethernet, 0),
        _ => return None,
    };
    Some((format, link, data.get(length..)?))
}

/// The length of TZSP's header with its tags: 0 is padding, 1 the end, and any other has a length.
fn tzsp_length(header: &[u8]) -> Option<usize> {
    let mut at = 4;
    loop {
        at += match *header.get(at)? {
            0 => 1,
            1 => return Some(at + 1),
            _ => 2 + usize::from(*header.get(at + 1)?),
        };
    }
}
