//! One link at work: a thread that measures, a thread that forecasts, and what they publish.

use std::{
    sync::{Arc, mpsc},
    thread,
};

use anyhow::{Context, bail};
use arc_swap::ArcSwap;
use tracing::info_span;

use super::{forecaster::Forecaster, replay::Replay};
use crate::{
    config::{LinkConfig, Origin},
    forecast::Horizon,
    input::{self, Source, TableOptions},
    monitor::{Monitor, Snapshot},
};

/// Steps and counts that may wait for the forecaster.
const BACKLOG: usize = 16;

#[derive(Debug)]
pub struct Link {
    published: Arc<ArcSwap<Snapshot>>,
}

impl Link {
    /// Fails if the source cannot be opened.
    pub fn start(config: LinkConfig, tables: &TableOptions) -> anyhow::Result<Self> {
        let span = info_span!("link", name = config.settings.name);
        let files = match &config.origin {
            Origin::Replay(files) => files,
            Origin::Interface(name) => {
                bail!("cannot capture on {name:?}: only replays are supported")
            }
        };
        let source = Source::open(
            files,
            &input::Options {
                filter: config.filter,
                table: tables.clone(),
            },
        )?;
        let monitor = Monitor::new(config.settings, source.resolution(), Horizon::NextStep);
        let (events, inbox) = mpsc::sync_channel(BACKLOG);
        let replay = Replay::new(source, &monitor, config.speed, events);
        let forecaster = Forecaster::new(monitor);
        let published = forecaster.published();
        let spawn = |name: &str, work: Box<dyn FnOnce() + Send>| {
            let span = span.clone();
            thread::Builder::new()
                .name(name.to_owned())
                .spawn(move || span.in_scope(work))
                .context("cannot start a thread")
        };
        spawn("forecast", Box::new(move || forecaster.run(&inbox)))?;
        spawn("replay", Box::new(move || replay.run()))?;
        Ok(Self { published })
    }

    pub fn snapshot(&self) -> Arc<Snapshot> {
        self.published.load_full()
    }
}
