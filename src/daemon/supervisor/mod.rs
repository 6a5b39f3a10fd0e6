//! Starts, reloads, saves and stops the links.

mod reload;

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
        mpsc::Receiver,
    },
    time::{Duration, Instant},
};

pub use self::reload::ReloadRequest;
use super::{
    metrics::DaemonMetrics,
    pipeline::LinkPipeline,
    reader::PacketReader,
    shared::{DaemonState, RunningLinks},
    state::StateDirectory,
    systemd::SystemdNotifier,
};
use crate::{
    config::{Config, ConfigSources},
    input::TableOptions,
};

/// How often saves, pipes and the watchdog are checked.
const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// How long a reload or a stop waits for the forecasters.
const FLUSH_TIMEOUT: Duration = Duration::from_secs(5);

pub struct Supervisor {
    sources: ConfigSources,
    tables: TableOptions,
    store: Option<StateDirectory>,
    /// In the order of the configuration's links.
    pipelines: Vec<LinkPipeline>,
    shared: Arc<DaemonState>,
    metrics: DaemonMetrics,
    systemd: SystemdNotifier,
    stopping: Arc<AtomicBool>,
    /// Whether a reload has succeeded.
    reloaded: bool,
}

impl Supervisor {
    /// `config` is what `sources` gave.
    pub fn start(
        sources: ConfigSources,
        config: Config,
        tables: TableOptions,
        stopping: Arc<AtomicBool>,
    ) -> anyhow::Result<Self> {
        let folder = config.state_dir.as_deref();
        let store = folder.map(StateDirectory::open).transpose()?;
        let open = |link| PacketReader::open(link, &tables);
        let readers: Vec<_> = config.links.iter().map(open).collect::<Result<_, _>>()?;
        let pipelines: Vec<_> = (config.links.iter().zip(readers))
            .map(|(link, reader)| LinkPipeline::start(link.clone(), reader, store.as_ref()))
            .collect::<Result<_, _>>()?;
        let shared = Arc::new(DaemonState::new(running_links(config, &pipelines)));
        let (metrics, systemd) = (DaemonMetrics::new(), SystemdNotifier::new());
        Ok(Self {
            sources,
            tables,
            store,
            pipelines,
            shared,
            metrics,
            systemd,
            stopping,
            reloaded: false,
        })
    }

    pub fn shared(&self) -> Arc<DaemonState> {
        Arc::clone(&self.shared)
    }

    /// Stops and saves the links once `stopping` is set. Fails if there is nothing to serve.
    pub fn run(mut self, requests: &Receiver<ReloadRequest>) -> anyhow::Result<()> {
        self.systemd.ready();
        let mut outcome = Ok(());
        while outcome.is_ok() && !self.stopping.load(Ordering::Relaxed) {
            outcome = self.attach_opened_pipes();
            self.round();
            if let Ok(first) = requests.recv_timeout(POLL_INTERVAL) {
                // Those that are already waiting would read the same file.
                self.reload([first].into_iter().chain(requests.try_iter()).collect());
            }
        }
        self.systemd.stopping();
        stop_and_save(self.pipelines);
        outcome
    }

    /// A pipe that holds no capture or table takes its link down. If the daemon was started for
    /// that link alone, it fails as it would for such a file.
    fn attach_opened_pipes(&mut self) -> anyhow::Result<()> {
        let alone = self.pipelines.len() == 1 && !self.reloaded;
        for index in 0..self.pipelines.len() {
            match self.pipelines[index].attach_opened_pipe() {
                None => {}
                Some(Err(cause)) if alone => return Err(cause),
                Some(_) => self.publish(self.shared.running().config.clone()),
            }
        }
        Ok(())
    }

    fn publish(&self, config: Config) {
        self.shared
            .set_running(running_links(config, &self.pipelines));
    }

    /// Saves what is due, feeds the watchdog and publishes the daemon's metrics.
    fn round(&mut self) {
        let interval = self.shared.running().config.save_interval;
        for pipeline in &mut self.pipelines {
            pipeline.save_if_due(interval);
            // Many links on a slow disk make a long round.
            self.systemd.send_status(&self.shared);
        }
        self.metrics.saves = (self.pipelines.iter())
            .filter_map(|it| Some((it.name().to_owned(), it.save_status()?)))
            .collect();
        self.shared.set_metrics(self.metrics.clone());
    }
}

fn running_links(config: Config, pipelines: &[LinkPipeline]) -> RunningLinks {
    let links = pipelines.iter().map(LinkPipeline::link).cloned().collect();
    RunningLinks { config, links }
}

fn flush(pipelines: &[LinkPipeline]) {
    let deadline = Instant::now() + FLUSH_TIMEOUT;
    pipelines.iter().for_each(|it| it.flush(deadline));
}

fn stop_and_save(mut pipelines: Vec<LinkPipeline>) {
    pipelines.iter().for_each(LinkPipeline::stop);
    flush(&pipelines);
    pipelines.iter_mut().for_each(LinkPipeline::save);
}
