//! What the running daemon shows to its HTTP routes.

use std::sync::Arc;

use arc_swap::ArcSwap;

use super::{link::LinkHandle, metrics::DaemonMetrics};
use crate::{config::Config, monitor::LinkSnapshot};

/// Read without a lock, so that a request never holds up a link or a reload.
#[derive(Debug)]
pub struct DaemonState {
    roster: ArcSwap<RunningLinks>,
    vitals: ArcSwap<DaemonMetrics>,
}

/// The configuration in force and its links. A reload replaces the two together.
#[derive(Debug)]
pub struct RunningLinks {
    pub config: Config,
    /// In the order of the configuration's.
    pub links: Vec<Arc<LinkHandle>>,
}

impl DaemonState {
    pub fn new(roster: RunningLinks) -> Self {
        Self {
            roster: ArcSwap::from_pointee(roster),
            vitals: ArcSwap::from_pointee(DaemonMetrics::new()),
        }
    }

    pub fn roster(&self) -> Arc<RunningLinks> {
        self.roster.load_full()
    }

    pub fn set_roster(&self, roster: RunningLinks) {
        self.roster.store(Arc::new(roster));
    }

    pub fn vitals(&self) -> Arc<DaemonMetrics> {
        self.vitals.load_full()
    }

    pub fn set_vitals(&self, vitals: DaemonMetrics) {
        self.vitals.store(Arc::new(vitals));
    }

    /// A line for each link that has a stuck or dead thread.
    pub fn faults(&self) -> Vec<String> {
        let fault = |link: &Arc<LinkHandle>| {
            let fault = link.fault()?;
            Some(format!(
                "link {:?}: {fault}",
                link.snapshot().settings().name
            ))
        };
        self.roster.load().links.iter().filter_map(fault).collect()
    }

    /// The latest of each link.
    pub fn snapshots(&self) -> Vec<Arc<LinkSnapshot>> {
        let roster = self.roster.load();
        roster.links.iter().map(|link| link.snapshot()).collect()
    }
}
