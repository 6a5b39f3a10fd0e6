//! Which class of traffic a packet belongs to.

use std::{fmt, ops::RangeInclusive};

use ipnet::IpNet;

use crate::input::{Packet, Protocol};

/// Selects packets by header fields. A packet must match one entry of every non-empty list.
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

    /// False only if no packet can match both. Ports and networks never rule that out, as a packet
    /// has two of each.
    pub fn may_overlap(&self, other: &Self) -> bool {
        fn shared<T: PartialEq>(a: &[T], b: &[T]) -> bool {
            a.is_empty() || b.is_empty() || a.iter().any(|entry| b.contains(entry))
        }
        shared(&self.dscp, &other.dscp)
            && shared(&self.vlans, &other.vlans)
            && shared(&self.protocols, &other.protocols)
    }
}

/// Such as `(dscp 46; ports 5060-5060)`. Saved state knows a class by it, so it must not change.
impl fmt::Display for ClassRule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fn list<T>(name: &str, entries: &[T], text: impl Fn(&T) -> String) -> Option<String> {
            let mut entries: Vec<_> = entries.iter().map(text).collect();
            entries.sort();
            (!entries.is_empty()).then(|| format!("{name} {}", entries.join(" ")))
        }
        let lists = [
            list("dscp", &self.dscp, u8::to_string),
            list("vlan", &self.vlans, u16::to_string),
            list("protocol", &self.protocols, |protocol| {
                protocol.0.to_string()
            }),
            list("ports", &self.ports, |range| {
                format!("{}-{}", range.start(), range.end())
            }),
            list("networks", &self.networks, IpNet::to_string),
        ];
        let lists = Vec::from_iter(lists.into_iter().flatten());
        write!(f, "({})", lists.join("; "))
    }
}

fn meets<T, F: Copy>(list: &[T], field: Option<F>, test: impl Fn(&T, F) -> bool) -> bool {
    list.is_empty() || field.is_some_and(|field| list.iter().any(|entry| test(entry, field)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        input::{IpHeader, Ports, TcpFlags},
        units::Timestamp,
    };

    #[test]
    fn every_list_must_be_met_by_one_of_its_entries() {
        let bare = Packet::bare(Timestamp::default(), 100);
        let ip = IpHeader {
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
            IpHeader { dscp: 0, ..ip },
            IpHeader {
                protocol: Protocol::TCP,
                ..ip
            },
            IpHeader { ports: None, ..ip },
            IpHeader {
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
