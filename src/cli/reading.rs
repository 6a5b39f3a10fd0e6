//! Reads whole files through the pipeline, with a progress bar on a terminal.

use std::{path::PathBuf, sync::Arc};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::{link_args::refusal, table_args::TableArgs};
use crate::{
    admission::Profiles,
    config::Layers,
    forecast::Horizon,
    input::{self, Source},
    measure::{Meter, Sparsity, Step, Totals},
    monitor::{Capture, FILE_LATENESS, Monitor, Outlook, Snapshot},
    units::Span,
};

pub struct Reading {
    source: Source,
    meter: Meter,
    /// Built in and configured.
    pub profiles: Profiles,
}

impl Reading {
    /// Opens the files, and makes the monitor that their steps are for.
    pub fn open(
        files: &[PathBuf],
        layers: &Layers,
        table: TableArgs,
        horizon: Horizon,
    ) -> anyhow::Result<(Self, Monitor)> {
        let (link, profiles) = layers
            .load_with_profiles(files)
            .map_err(|error| refusal(layers, error))?;
        let source = Source::open(
            files,
            &input::Options {
                filter: link.filter,
                table: table.into(),
            },
        )?;
        let monitor = Monitor::new(link.settings, source.resolution(), horizon);
        Ok((
            Self {
                source,
                profiles,
                meter: monitor.meter(FILE_LATENESS),
            },
            monitor,
        ))
    }

    /// The spacing of the input's times, if they lie on a grid.
    pub fn resolution(&self) -> Option<Span> {
        self.source.resolution()
    }

    /// Gives `each` every step of the input.
    pub fn run(&mut self, mut each: impl FnMut(&Step)) -> anyhow::Result<()> {
        self.run_counted(|step, _| {
            each(step);
            Ok(())
        })
    }

    /// As [`run`](Self::run), with the counts at the moment that each step closed.
    pub fn run_counted(
        &mut self,
        mut each: impl FnMut(&Step, &Totals) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let progress = self.source.progress();
        let bar = match progress.total() {
            Some(total) => ProgressBar::new(total).with_style(ProgressStyle::with_template(
                "{wide_bar} {bytes} of {total_bytes}, {eta} left",
            )?),
            None => ProgressBar::no_length()
                .with_style(ProgressStyle::with_template("{spinner} {bytes} read")?),
        };
        let bar = bar.with_finish(ProgressFinish::AndClear);
        let mut closed = Vec::new();
        let mut sparsity = Sparsity::default();
        while let Some(batch) = self.source.next_batch()? {
            sparsity.check(batch, self.meter.settings())?;
            for packet in batch {
                self.meter.packet(packet, &mut |step| closed.push(step));
                if !closed.is_empty() {
                    closed
                        .drain(..)
                        .try_for_each(|step| each(&step, self.meter.totals()))?;
                }
            }
            bar.set_position(progress.read());
        }
        self.meter.finish(&mut |step| closed.push(step));
        closed
            .iter()
            .try_for_each(|step| each(step, self.meter.totals()))
    }

    pub fn snapshot(self, outlook: Outlook) -> Snapshot {
        let totals = self.meter.totals().clone();
        Snapshot {
            outlook: Arc::new(outlook),
            totals,
            capture: Capture::Ended,
            input_warnings: self.source.warnings(),
        }
    }
}
