//! Format 1, which is only read. Released: do not edit.

use std::str::FromStr;

use serde::Deserialize;

use super::{
    history::StoredHistory,
    v2::{ClassV2, DirectionSettingV2, DirectionV2, HistoriesV2, LinkV2, RuleV2},
};

#[derive(Deserialize)]
pub struct LinkV1 {
    saved_at_unix_nanos: i64,
    /// The interface, the direction and promiscuous mode; `None` for a replay.
    live: Option<(String, String, bool)>,
    filter: Option<String>,
    overhead_bytes: u64,
    fixed_slot_seconds: Option<f64>,
    link: StoredHistory,
    /// Each class is described as `RULE but not RULE ...`, or as `RULE as well as RULE ...`.
    classes: Vec<(String, StoredHistory)>,
}

impl LinkV1 {
    /// `None` if it holds text that format 1 never wrote.
    pub fn migrate(self) -> Option<LinkV2> {
        let direction = match self.live.as_ref().map(|(_, direction, _)| &**direction) {
            Some("in") => DirectionSettingV2::In,
            Some("out") => DirectionSettingV2::Out,
            Some("both") | None => DirectionSettingV2::Both,
            Some(_) => return None,
        };
        Some(LinkV2 {
            saved_at_unix_nanos: self.saved_at_unix_nanos,
            promiscuous: matches!(self.live, Some((_, _, true))),
            interface: self.live.map(|(interface, ..)| interface),
            direction,
            filter: self.filter,
            overhead_bytes: self.overhead_bytes,
            inside: Vec::new(),
            mirrored: false,
            no_repair: false,
            fixed_slot_seconds: self.fixed_slot_seconds,
            findings: Vec::new(),
            directions: vec![HistoriesV2 {
                direction: DirectionV2::Sum,
                link: self.link,
                classes: self.classes.into_iter().map(class).collect::<Option<_>>()?,
            }],
        })
    }
}

fn class((description, history): (String, StoredHistory)) -> Option<ClassV2> {
    let mut parts = description.split(" but not ");
    let any_of = parts.next()?.split(" as well as ");
    Some(ClassV2 {
        any_of: any_of.map(rule).collect::<Option<_>>()?,
        except: parts.map(rule).collect::<Option<_>>()?,
        history,
    })
}

/// Parses text such as `(dscp 34 46; ports 5060-5060; networks 192.0.2.0/24)`.
fn rule(text: &str) -> Option<RuleV2> {
    fn pair<A: FromStr, B: FromStr>(entry: &str, separator: char) -> Option<(A, B)> {
        let (first, second) = entry.split_once(separator)?;
        first.parse().ok().zip(second.parse().ok())
    }
    let mut rule = RuleV2::default();
    let lists = text.strip_prefix('(')?.strip_suffix(')')?;
    for list in lists.split_terminator("; ") {
        let (name, entries) = list.split_once(' ')?;
        for entry in entries.split(' ') {
            match name {
                "dscp" => rule.dscp.push(entry.parse().ok()?),
                "vlan" => rule.vlans.push(entry.parse().ok()?),
                "protocol" => rule.protocols.push(entry.parse().ok()?),
                "ports" => rule.ports.push(pair(entry, '-')?),
                "networks" => rule.networks.push(pair(entry, '/')?),
                _ => return None,
            }
        }
    }
    Some(rule)
}
