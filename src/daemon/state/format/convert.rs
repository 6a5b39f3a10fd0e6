//! Between the newest stored format and the working types.

use ipnet::IpNet;

use super::{
    SavedLink,
    v2::{
        ClassV2, DirectionSettingV2, DirectionV2, FindingV2, HistoriesV2, InsideAddressV2, LinkV2,
        RuleV2,
    },
};
use crate::{
    daemon::{findings::HistoryFindings, state::TrafficSelection},
    input::{Direction, DirectionChoice, Finding, MacAddress},
    measure::{ClassSelection, RuleEntries, TrafficHistory},
    monitor::{DirectionHistories, LinkHistories},
    repair::InsideAddress,
    units::{Span, Timestamp},
};

impl From<&SavedLink> for LinkV2 {
    fn from(saved: &SavedLink) -> Self {
        let selection = saved.selection.clone();
        let inside = |address| match address {
            InsideAddress::Mac(mac) => InsideAddressV2::Mac(mac.0),
            InsideAddress::Prefix(net) => InsideAddressV2::Prefix(net.addr(), net.prefix_len()),
        };
        let finding = |(finding, left): &(Finding, Span)| FindingV2 {
            kind: finding.kind.key().to_owned(),
            text: finding.text.clone(),
            seconds_left: left.seconds(),
        };
        Self {
            saved_at_unix_nanos: saved.saved_at.nanos(),
            interface: selection.interface,
            promiscuous: selection.promiscuous,
            direction: match selection.direction {
                DirectionChoice::In => DirectionSettingV2::In,
                DirectionChoice::Out => DirectionSettingV2::Out,
                DirectionChoice::Both => DirectionSettingV2::Both,
                DirectionChoice::Each => DirectionSettingV2::Each,
            },
            filter: selection.filter,
            overhead_bytes: selection.overhead_bytes,
            inside: selection.inside.into_iter().map(inside).collect(),
            mirrored: selection.mirrored,
            no_repair: selection.no_repair,
            fixed_slot_seconds: saved.fixed_slot.map(Span::seconds),
            findings: saved.findings.0.iter().map(finding).collect(),
            directions: saved.histories.0.iter().map(stored_histories).collect(),
        }
    }
}

/// `None` if it holds what no ebbd writes.
pub fn saved_link(stored: LinkV2) -> Option<SavedLink> {
    let directions = stored.directions.into_iter().map(direction_histories);
    let inside = |address| match address {
        InsideAddressV2::Mac(bytes) => Some(InsideAddress::Mac(MacAddress(bytes))),
        InsideAddressV2::Prefix(address, length) => {
            IpNet::new(address, length).ok().map(InsideAddress::Prefix)
        }
    };
    let finding = |stored: FindingV2| {
        let finding = Finding::unrepaired(stored.kind.parse().ok()?, stored.text);
        Some((finding, stored.seconds_left.into()))
    };
    Some(SavedLink {
        saved_at: Timestamp::from_nanos(stored.saved_at_unix_nanos),
        selection: TrafficSelection {
            interface: stored.interface,
            promiscuous: stored.promiscuous,
            direction: match stored.direction {
                DirectionSettingV2::In => DirectionChoice::In,
                DirectionSettingV2::Out => DirectionChoice::Out,
                DirectionSettingV2::Both => DirectionChoice::Both,
                DirectionSettingV2::Each => DirectionChoice::Each,
            },
            filter: stored.filter,
            overhead_bytes: stored.overhead_bytes,
            inside: stored
                .inside
                .into_iter()
                .map(inside)
                .collect::<Option<_>>()?,
            mirrored: stored.mirrored,
            no_repair: stored.no_repair,
        },
        fixed_slot: stored.fixed_slot_seconds.map(Span::from),
        findings: HistoryFindings(stored.findings.into_iter().filter_map(finding).collect()),
        histories: LinkHistories(directions.collect::<Option<_>>()?),
    })
}

fn stored_histories(histories: &DirectionHistories) -> HistoriesV2 {
    let class = |(selection, history): &(ClassSelection, TrafficHistory)| ClassV2 {
        any_of: selection.any_of.iter().map(stored_rule).collect(),
        except: selection.except.iter().map(stored_rule).collect(),
        history: history.into(),
    };
    HistoriesV2 {
        direction: match histories.direction {
            None => DirectionV2::Sum,
            Some(Direction::In) => DirectionV2::In,
            Some(Direction::Out) => DirectionV2::Out,
        },
        link: (&histories.link).into(),
        classes: histories.classes.iter().map(class).collect(),
    }
}

fn direction_histories(stored: HistoriesV2) -> Option<DirectionHistories> {
    let rules = |rules: Vec<_>| rules.into_iter().map(rule_entries).collect::<Option<_>>();
    let class = |class: ClassV2| {
        let (any_of, except) = (rules(class.any_of)?, rules(class.except)?);
        Some((ClassSelection { any_of, except }, class.history.into()))
    };
    Some(DirectionHistories {
        direction: match stored.direction {
            DirectionV2::Sum => None,
            DirectionV2::In => Some(Direction::In),
            DirectionV2::Out => Some(Direction::Out),
        },
        link: stored.link.into(),
        classes: (stored.classes.into_iter().map(class)).collect::<Option<_>>()?,
    })
}

fn stored_rule(rule: &RuleEntries) -> RuleV2 {
    let networks = rule.networks.iter();
    RuleV2 {
        dscp: rule.dscp.iter().copied().collect(),
        vlans: rule.vlans.iter().copied().collect(),
        protocols: rule.protocols.iter().copied().collect(),
        ports: rule.ports.iter().copied().collect(),
        networks: networks.map(|net| (net.addr(), net.prefix_len())).collect(),
    }
}

fn rule_entries(rule: RuleV2) -> Option<RuleEntries> {
    let network = |(address, length)| IpNet::new(address, length).ok();
    Some(RuleEntries {
        dscp: rule.dscp.into_iter().collect(),
        vlans: rule.vlans.into_iter().collect(),
        protocols: rule.protocols.into_iter().collect(),
        ports: rule.ports.into_iter().collect(),
        networks: (rule.networks.into_iter().map(network)).collect::<Option<_>>()?,
    })
}
