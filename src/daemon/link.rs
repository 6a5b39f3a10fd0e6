//! One link as the rest of the daemon sees it.

use std::{sync::Arc, time::Instant};

use arc_swap::ArcSwap;

use super::pulse::Pulse;
use crate::monitor::{Capture, Snapshot};

#[derive(Debug)]
pub struct Link {
    pub(super) published: Arc<ArcSwap<Snapshot>>,
    /// Of the thread that reads, and of the one that forecasts.
    pub(super) pulses: [Arc<Pulse>; 2],
}

impl Link {
    /// What a stuck link last published is not to be trusted, and says so.
    pub fn snapshot(&self) -> Arc<Snapshot> {
        let snapshot = self.published.load_full();
        match self.fault() {
            None => snapshot,
            Some(cause) => Arc::new(Snapshot {
                capture: Capture::Down { cause },
                ..Snapshot::clone(&snapshot)
            }),
        }
    }

    /// What only a restart will mend. An interface that is away is no such fault.
    pub fn fault(&self) -> Option<String> {
        let now = Instant::now();
        self.pulses.iter().find_map(|pulse| pulse.fault(now))
    }
}
