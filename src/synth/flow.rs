//! The headers of synthetic flows.

use std::net::{IpAddr, Ipv4Addr};

use super::{InvalidParameter, limits};
use crate::{
    input::{IpHeader, Packet, Ports, Protocol, TcpFlags},
    units::Timestamp,
};

/// What a family of flows has in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FlowHeaders {
    /// TCP or UDP.
    pub protocol: Protocol,
    /// The destination port.
    pub port: u16,
    pub dscp: u8,
    pub vlan: Option<u16>,
}

/// UDP to the discard port, which nothing answers or dissects.
impl Default for FlowHeaders {
    fn default() -> Self {
        Self {
            protocol: Protocol::UDP,
            port: 9,
            dscp: 0,
            vlan: None,
        }
    }
}

/// Whether a packet comes from the addresses that synthetic flows have.
pub fn is_synthetic(packet: &Packet) -> bool {
    matches!(packet.ip.map(|ip| ip.source), Some(IpAddr::V4(source)) if source.octets()[..2] == [198, 18])
}

impl FlowHeaders {
    /// The flow with this number; the first billion all differ. Addresses are from 198.18.0.0/15,
    /// which is set aside for benchmarks and not routed.
    pub fn flow(self, number: u64) -> SynthFlow {
        const HOSTS: u64 = 250;
        const FIRST_PORT: u16 = 49_152;
        const PORTS: u64 = (1 << 16) - FIRST_PORT as u64;
        let (host, round) = (number % HOSTS + 1, number / HOSTS);
        SynthFlow {
            headers: self,
            source: Ipv4Addr::new(198, 18, (round / PORTS) as u8, host as u8),
            source_port: FIRST_PORT + (round % PORTS) as u16,
        }
    }

    /// The length of a frame with no payload.
    pub(super) fn bytes(self) -> u16 {
        let link = if self.vlan.is_some() { 18 } else { 14 };
        let transport = if self.protocol == Protocol::TCP {
            20
        } else {
            8
        };
        link + 20 + transport
    }

    pub(super) fn check(self) -> Result<(), InvalidParameter> {
        limits::within("port", self.port, 1..=u16::MAX)?;
        limits::within("dscp", self.dscp, 0..=63)?;
        self.vlan
            .map_or(Ok(()), |vlan| limits::within("vlan", vlan, 1..=4094))
    }
}

/// One direction of one 5-tuple.
#[derive(Clone, Copy, Debug)]
pub struct SynthFlow {
    headers: FlowHeaders,
    source: Ipv4Addr,
    source_port: u16,
}

impl SynthFlow {
    pub(super) fn data(self, time: Timestamp, bytes: u16) -> Packet {
        let flags = match self.headers.protocol {
            Protocol::TCP => TcpFlags::ACK,
            _ => TcpFlags::default(),
        };
        self.packet(time, bytes, flags)
    }

    pub(super) fn syn(self, time: Timestamp) -> Packet {
        self.packet(time, self.headers.bytes(), TcpFlags::SYN)
    }

    pub(super) fn fin(self, time: Timestamp) -> Packet {
        let flags = TcpFlags(TcpFlags::FIN.0 | TcpFlags::ACK.0);
        self.packet(time, self.headers.bytes(), flags)
    }

    fn packet(self, time: Timestamp, bytes: u16, tcp_flags: TcpFlags) -> Packet {
        Packet {
            direction: None,
            time: Some(time),
            bytes: bytes.into(),
            vlan: self.headers.vlan,
            ip: Some(IpHeader {
                source: self.source.into(),
                destination: Ipv4Addr::new(198, 19, 0, 1).into(),
                protocol: self.headers.protocol,
                dscp: self.headers.dscp,
                ports: Some(Ports {
                    source: self.source_port,
                    destination: self.headers.port,
                }),
                tcp_flags,
                tcp: None,
                header_bytes: 0,
                payload_bytes: 0,
            }),
            ..Packet::default()
        }
    }
}
