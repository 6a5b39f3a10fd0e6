//! Synthetic packets as Ethernet frames in a pcap file.

use std::{
    io::{self, Write},
    net::IpAddr,
};

use etherparse::{
    EtherType, Ethernet2Header, IpDscp, IpNumber, Ipv4Header, SingleVlanHeader, TcpHeader,
    UdpHeader, VlanId, checksum::Sum16BitWords,
};
use foldhash::HashMap;

use crate::input::{Packet, Ports, Protocol, TcpFlags};

/// Locally administered addresses, which no real card has.
const SOURCE_MAC: [u8; 6] = [2, 0, 0, 0, 0, 1];
const DESTINATION_MAC: [u8; 6] = [2, 0, 0, 0, 0, 2];

const TIME_TO_LIVE: u8 = 64;

/// Writes little-endian pcap with times in microseconds, which every tool reads. Payloads are
/// zeros, and checksums are those of the whole frame however much of it is kept.
pub struct PcapWriter<W> {
    out: W,
    snap_length: u16,
    frame: Vec<u8>,
    /// The next sequence number of each open TCP flow, by source address and both ports.
    sequences: HashMap<(u32, u16, u16), u32>,
}

impl<W: Write> PcapWriter<W> {
    /// Keeps the first `snap_length` bytes of each frame.
    pub fn new(mut out: W, snap_length: u16) -> io::Result<Self> {
        const MAGIC: u32 = 0xa1b2_c3d4;
        const VERSION_2_4: u32 = 2 | 4 << 16;
        const ETHERNET: u32 = 1;
        let header = [MAGIC, VERSION_2_4, 0, 0, snap_length.into(), ETHERNET];
        out.write_all(header.map(u32::to_le_bytes).as_flattened())?;
        Ok(Self {
            out,
            snap_length,
            frame: Vec::new(),
            sequences: HashMap::default(),
        })
    }

    /// Fails on a packet that is not TCP or UDP over IPv4, as all synthetic ones are.
    pub fn write(&mut self, packet: &Packet) -> io::Result<()> {
        self.frame.clear();
        self.build_headers(packet)
            .ok_or_else(|| io::Error::other(format!("no frame can be made of {packet:?}")))?;
        let length = packet.bytes as u32;
        let kept = length.min(self.snap_length.into());
        self.frame.resize(kept as usize, 0);
        let micros = packet.time.unwrap_or_default().nanos() / 1000;
        let (seconds, micros) = ((micros / 1_000_000) as u32, (micros % 1_000_000) as u32);
        let record = [seconds, micros, kept, length].map(u32::to_le_bytes);
        self.out.write_all(record.as_flattened())?;
        self.out.write_all(&self.frame)
    }

    fn build_headers(&mut self, packet: &Packet) -> Option<()> {
        let ip = packet.ip?;
        let (IpAddr::V4(source), IpAddr::V4(destination)) = (ip.source, ip.destination) else {
            return None;
        };
        self.build_link(packet.vlan)?;
        let before = (self.frame.len() + Ipv4Header::MIN_LEN) as u16;
        let length = u16::try_from(packet.bytes).ok()?.checked_sub(before)?;
        let (from, to) = (source.octets(), destination.octets());
        let mut header =
            Ipv4Header::new(length, TIME_TO_LIVE, IpNumber(ip.protocol.0), from, to).ok()?;
        header.dscp = IpDscp::try_new(ip.dscp).ok()?;
        header.header_checksum = header.calc_header_checksum();
        self.frame.extend_from_slice(&header.to_bytes());

        let checksum_at = match ip.protocol {
            Protocol::TCP => self.build_tcp(source.to_bits(), ip.ports?, ip.tcp_flags, length)?,
            Protocol::UDP => self.build_udp(ip.ports?, length)?,
            _ => return None,
        };
        // Zeros add nothing to the sum, so the payload need not exist.
        let segment = &mut self.frame[before.into()..];
        let sum = Sum16BitWords::new()
            .add_4bytes(from)
            .add_4bytes(to)
            .add_2bytes([0, ip.protocol.0])
            .add_2bytes(length.to_be_bytes())
            .add_slice(segment);
        let checksum = match ip.protocol {
            Protocol::UDP => sum.to_ones_complement_with_no_zero(),
            _ => sum.ones_complement(),
        };
        segment[checksum_at..][..2].copy_from_slice(&checksum.to_ne_bytes());
        Some(())
    }

    fn build_link(&mut self, vlan: Option<u16>) -> Option<()> {
        let ethernet = Ethernet2Header {
            source: SOURCE_MAC,
            destination: DESTINATION_MAC,
            ether_type: vlan.map_or(EtherType::IPV4, |_| EtherType::VLAN_TAGGED_FRAME),
        };
        self.frame.extend_from_slice(&ethernet.to_bytes());
        if let Some(vlan) = vlan {
            let tag = SingleVlanHeader {
                vlan_id: VlanId::try_new(vlan).ok()?,
                ether_type: EtherType::IPV4,
                ..SingleVlanHeader::default()
            };
            self.frame.extend_from_slice(&tag.to_bytes());
        }
        Some(())
    }

    /// Returns where in the header its checksum belongs.
    fn build_tcp(
        &mut self,
        source: u32,
        ports: Ports,
        flags: TcpFlags,
        length: u16,
    ) -> Option<usize> {
        let payload = length.checked_sub(TcpHeader::MIN_LEN as u16)?;
        let key = (source, ports.source, ports.destination);
        let next = self.sequences.entry(key).or_default();
        let mut header = TcpHeader::new(ports.source, ports.destination, *next, u16::MAX);
        header.syn = flags.has(TcpFlags::SYN);
        header.fin = flags.has(TcpFlags::FIN);
        header.ack = flags.has(TcpFlags::ACK);
        header.acknowledgment_number = header.ack.into();
        *next = next.wrapping_add(u32::from(payload) + u32::from(header.syn));
        if header.fin {
            self.sequences.remove(&key);
        }
        header.write(&mut self.frame).ok().map(|()| 16)
    }

    /// Returns where in the header its checksum belongs.
    fn build_udp(&mut self, ports: Ports, length: u16) -> Option<usize> {
        let payload = usize::from(length).checked_sub(UdpHeader::LEN)?;
        let header = UdpHeader::without_ipv4_checksum(ports.source, ports.destination, payload);
        header.ok()?.write(&mut self.frame).ok().map(|()| 6)
    }
}
