//! One link as the rest of the daemon sees it.

use std::{sync::Arc, time::Instant};

use arc_swap::ArcSwap;

use super::heartbeat::Heartbeat;
use crate::monitor::{CaptureState, LinkSnapshot};

#[derive(Debug)]
pub struct LinkHandle {
    pub(super) published: Arc<ArcSwap<LinkSnapshot>>,
    /// Of the thread that reads, and of the one that forecasts.
    pub(super) pulses: [Arc<Heartbeat>; 2],
}

impl LinkHandle {
    /// What a stuck link last published is not to be trusted, and says so.
    pub fn snapshot(&self) -> Arc<LinkSnapshot> {
        let snapshot = self.published.load_full();
        match self.fault() {
            None => snapshot,
            Some(cause) => Arc::new(LinkSnapshot {
                capture: CaptureState::Down { cause },
                ..LinkSnapshot::clone(&snapshot)
            }),
        }
    }

    /// What only a restart will mend. An interface that is away is no such fault.
    pub fn fault(&self) -> Option<String> {
        let now = Instant::now();
        self.pulses.iter().find_map(|pulse| pulse.fault(now))
    }
}
