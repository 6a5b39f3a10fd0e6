//! Between the newest stored format and the working types.

use ipnet::IpNet;

use super::{
    SavedLink,
    v2::{ClassV2, DirectionSettingV2, DirectionV2, HistoriesV2, LinkV2, RuleV2},
};
use crate::{
    daemon::state::TrafficSelection,
    input::DirectionChoice,
    measure::{ClassSelection, RuleEntries, TrafficHistory},
    monitor::LinkHistories,
    units::{Span, Timestamp},
};

impl From<&SavedLink> for LinkV2 {
    fn from(saved: &SavedLink) -> Self {
        let selection = saved.selection.clone();
        Self {
            saved_at_unix_nanos: saved.saved_at.nanos(),
            interface: selection.interface,
            promiscuous: selection.promiscuous,
            direction: match selection.direction {
                DirectionChoice::In => DirectionSettingV2::In,
                DirectionChoice::Out => DirectionSettingV2::Out,
                DirectionChoice::Both => DirectionSettingV2::Both,
            },
            filter: selection.filter,
            overhead_bytes: selection.overhead_bytes,
            fixed_slot_seconds: saved.fixed_slot.map(Span::seconds),
            directions: vec![stored_histories(DirectionV2::Sum, &saved.histories)],
        }
    }
}

/// `None` if it holds what no ebbd writes.
pub fn saved_link(stored: LinkV2) -> Option<SavedLink> {
    let mut directions = stored.directions.into_iter();
    let sum = directions.find(|stored| stored.direction == DirectionV2::Sum)?;
    Some(SavedLink {
        saved_at: Timestamp::from_nanos(stored.saved_at_unix_nanos),
        selection: TrafficSelection {
            interface: stored.interface,
            promiscuous: stored.promiscuous,
            direction: match stored.direction {
                DirectionSettingV2::In => DirectionChoice::In,
                DirectionSettingV2::Out => DirectionChoice::Out,
                DirectionSettingV2::Both => DirectionChoice::Both,
            },
            filter: stored.filter,
            overhead_bytes: stored.overhead_bytes,
        },
        fixed_slot: stored.fixed_slot_seconds.map(Span::from),
        histories: link_histories(sum)?,
    })
}

fn stored_histories(direction: DirectionV2, histories: &LinkHistories) -> HistoriesV2 {
    let class = |(selection, history): &(ClassSelection, TrafficHistory)| ClassV2 {
        any_of: selection.any_of.iter().map(stored_rule).collect(),
        except: selection.except.iter().map(stored_rule).collect(),
        history: history.into(),
    };
    HistoriesV2 {
        direction,
        link: (&histories.link).into(),
        classes: histories.classes.iter().map(class).collect(),
    }
}

fn link_histories(stored: HistoriesV2) -> Option<LinkHistories> {
    let rules = |rules: Vec<_>| rules.into_iter().map(rule_entries).collect::<Option<_>>();
    let class = |class: ClassV2| {
        let (any_of, except) = (rules(class.any_of)?, rules(class.except)?);
        Some((ClassSelection { any_of, except }, class.history.into()))
    };
    Some(LinkHistories {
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
