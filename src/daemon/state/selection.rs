//! The settings that decide which traffic a history is of.

use crate::{
    config::{LinkConfig, PacketOrigin},
    input::DirectionChoice,
};

/// A history stays valid under any capacity, limit, target and schedule, but not if these change.
#[derive(Clone, Debug, PartialEq)]
pub struct TrafficSelection {
    /// `None` for a replay, whose files are successive periods of the link that it is named for.
    pub interface: Option<String>,
    pub promiscuous: bool,
    pub direction: DirectionChoice,
    pub filter: Option<String>,
    pub overhead_bytes: u64,
}

impl TrafficSelection {
    pub fn of(link: &LinkConfig) -> Self {
        let (interface, direction) = match &link.origin {
            PacketOrigin::Interface(name) => (Some(name.clone()), link.live.direction),
            PacketOrigin::Replay(_) => (None, DirectionChoice::Both),
        };
        Self {
            promiscuous: interface.is_some() && link.live.promiscuous,
            interface,
            direction,
            filter: link.filter.clone(),
            overhead_bytes: link.settings.overhead.bytes() as u64,
        }
    }

    /// The first setting in which the two differ.
    pub fn difference(&self, other: &Self) -> Option<&'static str> {
        let same_kind = self.interface.is_some() == other.interface.is_some();
        [
            (same_kind, "the kind of source"),
            (self.interface == other.interface, "the interface"),
            (self.direction == other.direction, "the direction"),
            (self.promiscuous == other.promiscuous, "promiscuous mode"),
            (self.filter == other.filter, "the filter"),
            (self.overhead_bytes == other.overhead_bytes, "the overhead"),
        ]
        .into_iter()
        .find_map(|(same, setting)| (!same).then_some(setting))
    }
}
