//! The settings that decide which traffic a history is of.

use serde::{Deserialize, Serialize};

use crate::config::{LinkConfig, PacketOrigin};

/// A history holds under any capacity, limit, target and schedule, but under no other basis.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TrafficSelection {
    /// `None` for a replay, whose files are successive stretches of the link that it is named for.
    live: Option<InterfaceSelection>,
    filter: Option<String>,
    overhead_bytes: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct InterfaceSelection {
    interface: String,
    direction: String,
    promiscuous: bool,
}

impl TrafficSelection {
    pub fn of(link: &LinkConfig) -> Self {
        let live = match &link.origin {
            PacketOrigin::Interface(name) => Some(InterfaceSelection {
                interface: name.clone(),
                direction: link.live.direction.name().to_owned(),
                promiscuous: link.live.promiscuous,
            }),
            PacketOrigin::Replay(_) => None,
        };
        Self {
            live,
            filter: link.filter.clone(),
            overhead_bytes: link.settings.overhead.bytes() as u64,
        }
    }

    /// The first setting in which the two differ.
    pub fn difference(&self, other: &Self) -> Option<&'static str> {
        match (&self.live, &other.live) {
            (Some(a), Some(b)) if a.interface != b.interface => Some("the interface"),
            (Some(a), Some(b)) if a.direction != b.direction => Some("the direction"),
            (Some(a), Some(b)) if a.promiscuous != b.promiscuous => Some("promiscuous mode"),
            (Some(_), None) | (None, Some(_)) => Some("the kind of source"),
            _ if self.filter != other.filter => Some("the filter"),
            _ if self.overhead_bytes != other.overhead_bytes => Some("the overhead"),
            _ => None,
        }
    }
}
