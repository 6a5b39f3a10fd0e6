//! What the running daemon shows to its HTTP routes.

use std::sync::Arc;

use arc_swap::ArcSwap;

use super::{link::LinkHandle, metrics::DaemonMetrics, token::TokenSource};
use crate::{config::Config, monitor::LinkSnapshot};

/// Read without a lock, so that a request never holds up a link or a reload.
#[derive(Debug)]
pub struct DaemonState {
    running: ArcSwap<RunningLinks>,
    metrics: ArcSwap<DaemonMetrics>,
    pub token: TokenSource,
}

/// The configuration in force and its links. A reload replaces the two together.
#[derive(Debug)]
pub struct RunningLinks {
    pub config: Config,
    /// In the order of the configuration's.
    pub links: Vec<Arc<LinkHandle>>,
}

impl DaemonState {
    pub fn new(running: RunningLinks) -> Self {
        Self {
            running: ArcSwap::from_pointee(running),
            metrics: ArcSwap::from_pointee(DaemonMetrics::new()),
            token: TokenSource::default(),
        }
    }

    pub fn running(&self) -> Arc<RunningLinks> {
        self.running.load_full()
    }

    pub fn set_running(&self, running: RunningLinks) {
        self.running.store(Arc::new(running));
    }

    pub fn metrics(&self) -> Arc<DaemonMetrics> {
        self.metrics.load_full()
    }

    pub fn set_metrics(&self, metrics: DaemonMetrics) {
        self.metrics.store(Arc::new(metrics));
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
        self.running.load().links.iter().filter_map(fault).collect()
    }

    /// The latest of each link.
    pub fn snapshots(&self) -> Vec<Arc<LinkSnapshot>> {
        let running = self.running.load();
        running.links.iter().map(|link| link.snapshot()).collect()
    }
}
