//! A reload: first all that can be refused, and then the changes.

use std::{
    sync::{
        Arc,
        atomic::Ordering,
        mpsc::{self, RecvTimeoutError},
    },
    thread,
    time::{Duration, Instant, SystemTime},
};

use anyhow::{bail, ensure};
use tokio::sync::oneshot;
use tracing::{error, info, warn};

use super::{POLL_INTERVAL, Supervisor, flush, stop_and_save};
use crate::{
    config::{Config, LinkConfig},
    daemon::{pipeline::LinkPipeline, reader::PacketReader, token},
    input,
};

/// For reading the configuration, and again for opening its sources. Opening takes some 50 ms for
/// each interface.
const READ_TIMEOUT: Duration = Duration::from_secs(25);

/// A request to read the configuration again.
#[derive(Default)]
pub struct ReloadRequest {
    /// Whether it came with the present content of the token credential.
    pub renewed_credential: bool,
    /// Takes the outcome, with the reason for a refusal.
    pub reply: Option<oneshot::Sender<Result<(), String>>>,
}

impl Supervisor {
    pub(super) fn reload(&mut self, requests: Vec<ReloadRequest>) {
        self.systemd.reloading();
        info!("reading the configuration again");
        let outcome = (self.prepare())
            .and_then(|(config, readers)| self.apply(config, readers))
            .map_err(|cause| format!("{cause:#}"));
        let renewed = requests.iter().any(|request| request.renewed_credential);
        if token::may_be_stale(&self.shared.running().config, renewed) {
            warn!(
                "the token is a systemd credential that was not read again; to replace it, restart"
            );
        }
        self.metrics.reload_succeeded = outcome.is_ok();
        match &outcome {
            Ok(()) => {
                (self.metrics.loaded_at, self.reloaded) = (SystemTime::now().into(), true);
                info!("reloaded the configuration");
            }
            Err(cause) => {
                error!("the reload has failed, and the configuration stays as it was: {cause}")
            }
        }
        self.round();
        self.systemd.ready();
        for reply in requests.into_iter().filter_map(|request| request.reply) {
            // The client may have left.
            let _ = reply.send(outcome.clone());
        }
    }

    /// Changes nothing. Each link comes with its new reader, if it needs one.
    fn prepare(&mut self) -> anyhow::Result<(Config, Vec<Option<PacketReader>>)> {
        let (sources, shared) = (self.sources.clone(), Arc::clone(&self.shared));
        let mut config = self.in_background(move || {
            if let Some(file) = sources.file.as_ref().filter(|file| input::is_pipe(file)) {
                bail!("{file:?} is a pipe, which cannot be read again");
            }
            let config = sources.load()?;
            shared.token.current(&config)?;
            Ok(config)
        })?;
        let running = self.shared.running().config.clone();
        let fixed = (running.listen, running.state_dir, running.control_socket);
        if fixed != (config.listen, config.state_dir, config.control_socket) {
            warn!("listen, state_dir and control_socket change only with a restart");
        }
        (config.listen, config.state_dir, config.control_socket) = fixed;
        let mut to_open = Vec::new();
        for link in &config.links {
            to_open.push(self.needs_reader(link)?.then(|| link.clone()));
        }
        let tables = self.tables.clone();
        let readers = self.in_background(move || {
            let open = |link| PacketReader::open(&link, &tables);
            (to_open.into_iter().map(|link| link.map(open).transpose())).collect()
        })?;
        Ok((config, readers))
    }

    fn needs_reader(&self, link: &LinkConfig) -> anyhow::Result<bool> {
        let (name, mut running) = (&link.settings.name, self.pipelines.iter());
        let before = running.clone().find(|it| it.name() == name);
        let needed = before.is_none_or(|before| before.needs_reader(link));
        ensure!(
            !(needed && running.any(|it| it.is_reading_pipe(&link.origin))),
            "link {name:?}: its pipe is being read and cannot be opened again; this change takes a restart"
        );
        Ok(needed)
    }

    /// Runs `work`, which may block on a pipe or a hung file system, on a thread of its own.
    /// Meanwhile the links are saved, the watchdog is fed, and a stop is noticed.
    fn in_background<T: Send + 'static>(
        &mut self,
        work: impl FnOnce() -> anyhow::Result<T> + Send + 'static,
    ) -> anyhow::Result<T> {
        let ((sender, result), began) = (mpsc::channel(), Instant::now());
        (thread::Builder::new().name("reload".to_owned()))
            .spawn(move || _ = sender.send(work()))?;
        loop {
            match result.recv_timeout(POLL_INTERVAL) {
                Err(RecvTimeoutError::Timeout) => self.round(),
                finished => return finished?,
            }
            ensure!(
                !self.stopping.load(Ordering::Relaxed),
                "the daemon is stopping"
            );
            ensure!(
                began.elapsed() < READ_TIMEOUT,
                "a file that it names could not be read in {READ_TIMEOUT:?}; is it a pipe, or on a file system that hangs?"
            );
        }
    }

    /// Fails only if a thread cannot be started. A new link is then left out, and an old one is down.
    fn apply(
        &mut self,
        mut config: Config,
        readers: Vec<Option<PacketReader>>,
    ) -> anyhow::Result<()> {
        let (mut before, mut outcome) = (std::mem::take(&mut self.pipelines), Ok(()));
        for (link, reader) in config.links.drain(..).zip(readers) {
            let known = before.iter().position(|it| it.name() == link.settings.name);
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
        let running = self.pipelines.iter().map(LinkPipeline::config);
        config.links = running.cloned().collect();
        self.publish(config);
        for pipeline in &before {
            info!("link {:?} is no longer watched", pipeline.name());
        }
        stop_and_save(before);
        outcome
    }
}
