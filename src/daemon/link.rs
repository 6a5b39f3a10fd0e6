//! One link as the rest of the daemon sees it.

use std::{sync::Arc, time::Instant};

use arc_swap::ArcSwap;

use super::heartbeat::Heartbeat;
use crate::{
    measure::MatchRegistry,
    monitor::{CaptureState, LinkSnapshot},
};

#[derive(Debug)]
pub struct LinkHandle {
    pub(super) published: Arc<ArcSwap<LinkSnapshot>>,
    pub(super) matches: Arc<MatchRegistry>,
    /// Of the thread that reads, and of the one that forecasts.
    pub(super) heartbeats: [Arc<Heartbeat>; 2],
}

impl LinkHandle {
    /// The latest. It is marked as down if a thread is stuck or dead, since it is then out of date.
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

    /// A stuck or dead thread, which only a restart mends. A missing interface is not a fault.
    pub fn fault(&self) -> Option<String> {
        let now = Instant::now();
        self.heartbeats
            .iter()
            .find_map(|heartbeat| heartbeat.fault(now))
    }
}
