//! What the running daemon shows to its HTTP routes.

use std::sync::Arc;

use arc_swap::ArcSwap;

use super::{link::Link, vitals::Vitals};
use crate::{config::Config, monitor::Snapshot};

/// Read without a lock, so that a request never holds up a link or a reload.
#[derive(Debug)]
pub struct Shared {
    roster: ArcSwap<Roster>,
    vitals: ArcSwap<Vitals>,
}

/// The configuration in force and its links. A reload replaces the two together.
#[derive(Debug)]
pub struct Roster {
    pub config: Config,
    /// In the order of the configuration's.
    pub links: Vec<Arc<Link>>,
}

impl Shared {
    pub fn new(roster: Roster) -> Self {
        Self {
            roster: ArcSwap::from_pointee(roster),
            vitals: ArcSwap::from_pointee(Vitals::new()),
        }
    }

    pub fn roster(&self) -> Arc<Roster> {
        self.roster.load_full()
    }

    pub fn set_roster(&self, roster: Roster) {
        self.roster.store(Arc::new(roster));
    }

    pub fn vitals(&self) -> Arc<Vitals> {
        self.vitals.load_full()
    }

    pub fn set_vitals(&self, vitals: Vitals) {
        self.vitals.store(Arc::new(vitals));
    }

    /// A line for each link that has a stuck or dead thread.
    pub fn faults(&self) -> Vec<String> {
        let fault = |link: &Arc<Link>| {
            let fault = link.fault()?;
            Some(format!(
                "link {:?}: {fault}",
                link.snapshot().settings().name
            ))
        };
        self.roster.load().links.iter().filter_map(fault).collect()
    }

    /// The latest of each link.
    pub fn snapshots(&self) -> Vec<Arc<Snapshot>> {
        let roster = self.roster.load();
        roster.links.iter().map(|link| link.snapshot()).collect()
    }
}
