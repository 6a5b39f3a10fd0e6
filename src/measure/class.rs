//! Which class of traffic a packet belongs to.

use std::ops::RangeInclusive;

use ipnet::IpNet;

use crate::input::{Packet, Protocol};

/// A packet matches if it meets every list that is not empty, and it meets a list by any one entry.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ClassRule {
    pub dscp: Vec<u8>,
    pub vlans: Vec<u16>,
    pub protocols: Vec<Protocol>,
    /// Source or destination. Fragments after the first carry no ports, and so match none.
    pub ports: Vec<RangeInclusive<u16>>,
    /// Source or destination.
    pub networks: Vec<IpNet>,
}

impl ClassRule {
    pub fn matches(&self, packet: &Packet) -> bool {
        let ip = packet.ip.as_ref();
        meets(&self.vlans, packet.vlan, |id, vlan| *id == vlan)
            && meets(&self.dscp, ip, |dscp, ip| *dscp == ip.dscp)
            && meets(&self.protocols, ip, |protocol, ip| *protocol == ip.protocol)
            && meets(&self.ports, ip.and_then(|ip| ip.ports), |range, ports| {
                range.contains(&ports.source) || range.contains(&ports.destination)
            })
            && meets(&self.networks, ip, |net, ip| {
                net.contains(&ip.source) || net.contains(&ip.destination)
            })
    }
}

fn meets<T, F: Copy>(list: &[T], field: Option<F>, test: impl Fn(&T, F) -> bool) -> bool {
    list.is_empty() || field.is_some_and(|field| list.iter().any(|entry| test(entry, field)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        input::{Ip, Ports, TcpFlags},
        units::Timestamp,
    };

    #[test]
    fn every_list_must_be_met_by_one_of_its_entries() {
        let bare = Packet::bare(Timestamp::default(), 100);
        let ip = Ip {
            source: [192, 0, 2, 1].into(),
            destination: [198, 51, 100, 7].into(),
            protocol: Protocol::UDP,
            dscp: 46,
            ports: Some(Ports {
                source: 40_000,
                destination: 5060,
            }),
            tcp_flags: TcpFlags::default(),
        };
        let call = Packet {
            vlan: Some(7),
            ip: Some(ip),
            ..bare
        };
        let rule = ClassRule {
            dscp: vec![34, 46],
            vlans: vec![7],
            protocols: vec![Protocol::UDP],
            ports: vec![80..=80, 5060..=5061],
            networks: vec![
                "2001:db8::/32".parse().unwrap(),
                "198.51.100.0/24".parse().unwrap(),
            ],
        };
        assert!(rule.matches(&call));
        assert!(!rule.matches(&bare));
        assert!(!rule.matches(&Packet {
            vlan: Some(8),
            ..call
        }));
        for other in [
            Ip { dscp: 0, ..ip },
            Ip {
                protocol: Protocol::TCP,
                ..ip
            },
            Ip { ports: None, ..ip },
            Ip {
                destination: [203, 0, 113, 1].into(),
                ..ip
            },
        ] {
            assert!(
                !rule.matches(&Packet {
                    ip: Some(other),
                    ..call
                }),
                "{other:?}"
            );
        }
    }
}
