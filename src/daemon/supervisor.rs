//! Starts, reloads, saves and stops the links. All that may block on a disk happens here.

use std::{
    sync::{
        Arc,
        mpsc::{Receiver, RecvTimeoutError},
    },
    time::{Duration, Instant, SystemTime},
};

use tracing::{error, info, warn};

use super::{
    http,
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

/// How often saves and the watchdog are seen to.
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
}

/// A request to read the configuration again.
pub struct ReloadRequest;

impl Supervisor {
    /// `config` is what `sources` gave.
    pub fn start(
        sources: ConfigSources,
        config: Config,
        tables: TableOptions,
    ) -> anyhow::Result<Self> {
        let store = config
            .state_dir
            .as_deref()
            .map(StateDirectory::open)
            .transpose()?;
        let readers = config
            .links
            .iter()
            .map(|link| PacketReader::open(link, &tables));
        let readers: Vec<_> = readers.collect::<Result<_, _>>()?;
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
        })
    }

    pub fn shared(&self) -> Arc<DaemonState> {
        Arc::clone(&self.shared)
    }

    /// Stops the links and returns once nobody is left to send requests.
    pub fn run(mut self, requests: &Receiver<ReloadRequest>) {
        self.systemd.ready();
        loop {
            self.round();
            match requests.recv_timeout(POLL_INTERVAL) {
                Ok(ReloadRequest) => self.reload(),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        self.systemd.stopping();
        stop_and_save(self.pipelines);
    }

    fn round(&mut self) {
        let interval = self.shared.running().config.save_interval;
        for pipeline in &mut self.pipelines {
            pipeline.save_if_due(interval);
            // Many links on a slow disk make a long round.
            self.systemd.send_status(&self.shared);
        }
        self.metrics.saves = (self.pipelines.iter())
            .filter_map(|pipeline| {
                Some((
                    pipeline.config().settings.name.clone(),
                    pipeline.writer()?.status(),
                ))
            })
            .collect();
        self.shared.set_metrics(self.metrics.clone());
    }

    fn reload(&mut self) {
        self.systemd.reloading();
        let outcome = self
            .prepare()
            .and_then(|(config, readers)| self.apply(config, readers));
        self.metrics.reload_succeeded = outcome.is_ok();
        match outcome {
            Ok(()) => {
                self.metrics.loaded_at = SystemTime::now().into();
                info!("reloaded the configuration");
            }
            Err(cause) => {
                error!("the reload has failed, and the configuration stays as it was: {cause:#}")
            }
        }
        self.systemd.ready();
    }

    /// All that can be refused, before anything is changed. Each link comes with its new reader,
    /// if it needs one.
    fn prepare(&self) -> anyhow::Result<(Config, Vec<Option<PacketReader>>)> {
        let (mut config, running) = (self.sources.load()?, &self.shared.running().config);
        if (config.listen, &config.state_dir) != (running.listen, &running.state_dir) {
            warn!("listen and state_dir change only with a restart");
            (config.listen, config.state_dir) = (running.listen, running.state_dir.clone());
        }
        http::token(&config)?;
        let readers = config.links.iter().map(|link| {
            let before = (self.pipelines.iter())
                .find(|before| before.config().settings.name == link.settings.name);
            match before.is_some_and(|before| !before.needs_reader(link)) {
                true => Ok(None),
                false => PacketReader::open(link, &self.tables).map(Some),
            }
        });
        let readers = readers.collect::<Result<_, _>>()?;
        Ok((config, readers))
    }

    /// Fails only if a thread cannot be started. A new link is then left out, and an old one is down.
    fn apply(
        &mut self,
        mut config: Config,
        readers: Vec<Option<PacketReader>>,
    ) -> anyhow::Result<()> {
        let (mut before, mut outcome) = (std::mem::take(&mut self.pipelines), Ok(()));
        for (link, reader) in config.links.drain(..).zip(readers) {
            let known = before
                .iter()
                .position(|pipeline| pipeline.config().settings.name == link.settings.name);
            let started = match (known.map(|index| before.swap_remove(index)), reader) {
                (Some(pipeline), reader) => {
                    self.pipelines.push_mut(pipeline).reconfigure(link, reader)
                }
                (None, Some(reader)) => LinkPipeline::start(link, reader, self.store.as_ref())
                    .map(|pipeline| self.pipelines.push(pipeline)),
                (None, None) => Ok(()),
            };
            outcome = outcome.and(started);
        }
        flush(&self.pipelines);
        config.links = self
            .pipelines
            .iter()
            .map(|pipeline| pipeline.config().clone())
            .collect();
        self.shared
            .set_running(running_links(config, &self.pipelines));
        for pipeline in &before {
            info!(
                "link {:?} is no longer watched",
                pipeline.config().settings.name
            );
        }
        stop_and_save(before);
        outcome
    }
}

fn running_links(config: Config, pipelines: &[LinkPipeline]) -> RunningLinks {
    let links = pipelines
        .iter()
        .map(|pipeline| Arc::clone(pipeline.link()))
        .collect();
    RunningLinks { config, links }
}

fn flush(pipelines: &[LinkPipeline]) {
    let deadline = Instant::now() + FLUSH_TIMEOUT;
    pipelines
        .iter()
        .for_each(|pipeline| pipeline.flush(deadline));
}

fn stop_and_save(mut pipelines: Vec<LinkPipeline>) {
    pipelines.iter().for_each(LinkPipeline::stop);
    flush(&pipelines);
    pipelines.iter_mut().for_each(LinkPipeline::save);
}
