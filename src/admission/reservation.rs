//! A granted request, and the key under which it is held.

use std::fmt;

use super::{FlowDescription, Profiles, RequestedFlows, queue::RequestedLoad};
use crate::units::{Rate, Timestamp};

#[derive(Clone, Debug, PartialEq)]
pub struct Reservation {
    pub flows: RequestedFlows,
    /// The links on which it was admitted. They stay the same if its path is reconfigured.
    pub links: Vec<String>,
    /// The mean rate of each flow.
    pub mean: Rate,
    /// The headroom that each flow took when it was admitted.
    pub cost: Rate,
    pub admitted: Timestamp,
    pub expires: Timestamp,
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
