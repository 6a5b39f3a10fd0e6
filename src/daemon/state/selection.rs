//! The settings that decide which traffic a history is of.

use crate::{
    config::{LinkConfig, PacketOrigin},
    input::DirectionChoice,
    repair::InsideAddress,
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
    pub inside: Vec<InsideAddress>,
    pub mirrored: bool,
    pub no_repair: bool,
}

impl TrafficSelection {
    pub fn of(link: &LinkConfig) -> Self {
        let interface = match &link.origin {
            PacketOrigin::Interface(name) => Some(name.clone()),
            PacketOrigin::Replay(_) => None,
        };
        Self {
            promiscuous: interface.is_some() && link.live.promiscuous,
            interface,
            direction: link.settings.directions.choice,
            filter: link.filter.clone(),
            overhead_bytes: link.settings.overhead.bytes() as u64,
            inside: link.settings.repair.inside.clone(),
            mirrored: link.settings.repair.mirrored,
            no_repair: !link.settings.repair.mends,
        }
    }

    /// The first setting that keeps a history of this traffic from standing for that of `link`.
    pub fn difference(&self, link: &LinkConfig) -> Option<&'static str> {
        let other = &Self::of(link);
        let same_kind = self.interface.is_some() == other.interface.is_some();
        // A sum stands for each direction until it ages out.
        let is_split =
            (self.direction, other.direction) == (DirectionChoice::Both, DirectionChoice::Each);
        let has_inside_of = |a: &Self, b: &Self| b.inside.iter().all(|it| a.inside.contains(it));
        let same_inside = has_inside_of(self, other) && has_inside_of(other, self);
        [
            (same_kind, "the kind of source"),
            (self.interface == other.interface, "the interface"),
            (
                self.direction == other.direction || is_split,
                "the direction",
            ),
            (self.promiscuous == other.promiscuous, "promiscuous mode"),
            (self.filter == other.filter, "the filter"),
            (self.overhead_bytes == other.overhead_bytes, "the overhead"),
            (
                same_inside || self.direction == DirectionChoice::Both,
                "the key inside",
            ),
            (self.mirrored == other.mirrored, "the key mirrored"),
            (self.no_repair == other.no_repair, "the key no_repair"),
        ]
        .into_iter()
        .find_map(|(same, setting)| (!same).then_some(setting))
    }
}
