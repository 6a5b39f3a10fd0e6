//! What the running daemon shows to its HTTP routes.

use std::sync::Arc;

use arc_swap::ArcSwap;

use super::link::Link;
use crate::{config::Config, monitor::Snapshot};

/// Read without a lock, so that a request never holds up a link or a reload.
#[derive(Debug)]
pub struct Shared {
    roster: ArcSwap<Roster>,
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
        }
    }

    pub fn roster(&self) -> Arc<Roster> {
        self.roster.load_full()
    }

    /// The latest of each link.
    pub fn snapshots(&self) -> Vec<Arc<Snapshot>> {
        let roster = self.roster.load();
        roster.links.iter().map(|link| link.snapshot()).collect()
    }
}
