//! A granted request, and the key under which it is held.

use std::fmt;

use super::{FlowDescription, Profiles, RequestedFlows, queue::RequestedLoad};
use crate::{
    input::Direction,
    units::{Rate, Timestamp},
};

#[derive(Clone, Debug, PartialEq)]
pub struct Reservation {
    pub flows: RequestedFlows,
    /// The links on which it was admitted. They stay the same if its path is reconfigured.
    pub links: Vec<ReservedHop>,
    /// The mean rate of each flow.
    pub mean: Rate,
    /// The headroom that each flow took when it was admitted.
    pub cost: Rate,
    pub admitted: Timestamp,
    pub expires: Timestamp,
}

/// One of the links of a reservation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReservedHop {
    pub name: String,
    /// The one that was asked for, or else the one that was worse off. `None` for both.
    pub direction: Option<Direction>,
}

/// Why a reservation ends. A caller who releases says that the flow has stopped; an expiry does not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EndCause {
    Released,
    Expired,
}

/// The caller chooses the identifier, which is unique within one link or path. Keys sort by
/// identifier first, so that its uses on all links and paths are neighbours.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ReservationKey {
    pub id: String,
    pub place: LinkOrPath,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum LinkOrPath {
    Link(String),
    Path(String),
}

impl Reservation {
    /// The mean rate of all its flows.
    pub fn declared(&self) -> Rate {
        self.mean * self.flows.count as f64
    }

    /// All of its links, or `only` the one of this name.
    pub fn hops(&self, only: Option<&str>) -> impl Iterator<Item = &ReservedHop> {
        (self.links.iter()).filter(move |hop| only.is_none_or(|name| name == hop.name))
    }

    pub fn is_on(&self, link: &str) -> bool {
        self.hops(Some(link)).next().is_some()
    }

    pub fn direction_on(&self, link: &str) -> Option<Direction> {
        self.hops(Some(link)).next()?.direction
    }

    /// Flows whose profile is no longer configured count as a constant rate of what they cost.
    pub(super) fn load(&self, profiles: &Profiles) -> RequestedLoad<'_> {
        let (mean, profile) = match &self.flows.kind {
            FlowDescription::Rate(rate) => (*rate, None),
            FlowDescription::Profile(name) if profiles.contains_key(name) => {
                (self.mean, Some(name.as_str()))
            }
            FlowDescription::Profile(_) => (self.cost, None),
        };
        RequestedLoad {
            flows: self.flows.count,
            mean,
            profile,
        }
    }
}

impl LinkOrPath {
    pub fn path(&self) -> Option<&str> {
        match self {
            Self::Link(_) => None,
            Self::Path(name) => Some(name),
        }
    }

    /// Its kind, as a label name, and its name.
    pub fn parts(&self) -> (&'static str, &str) {
        match self {
            Self::Link(name) => ("link", name),
            Self::Path(name) => ("path", name),
        }
    }
}

impl fmt::Display for LinkOrPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (kind, name) = self.parts();
        write!(f, "{kind} {name:?}")
    }
}
