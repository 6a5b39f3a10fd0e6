//! Which class of traffic a packet belongs to.

use std::{collections::BTreeSet, ops::RangeInclusive};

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

/// The packets that a history is of: those that match any rule of `any_of` and none of `except`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ClassSelection {
    pub any_of: BTreeSet<RuleEntries>,
    pub except: BTreeSet<RuleEntries>,
}

/// A [`ClassRule`] as sets, so that the order in which it was written does not matter.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct RuleEntries {
    pub dscp: BTreeSet<u8>,
    pub vlans: BTreeSet<u16>,
    pub protocols: BTreeSet<u8>,
    /// The first and last port of each range.
    pub ports: BTreeSet<(u16, u16)>,
    pub networks: BTreeSet<IpNet>,
}

impl From<&ClassRule> for RuleEntries {
    fn from(rule: &ClassRule) -> Self {
        let ports = rule.ports.iter().cloned();
        Self {
            dscp: rule.dscp.iter().copied().collect(),
            vlans: rule.vlans.iter().copied().collect(),
            protocols: rule.protocols.iter().map(|protocol| protocol.0).collect(),
            ports: ports.map(RangeInclusive::into_inner).collect(),
            networks: rule.networks.iter().copied().collect(),
        }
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
            tcp: None,
            header_bytes: 0,
            payload_bytes: 0,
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
