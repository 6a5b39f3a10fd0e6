//! Reads whole files through the pipeline, with a progress bar on a terminal.

use std::{
    panic::resume_unwind,
    path::PathBuf,
    sync::{
        Arc,
        mpsc::{self, SyncSender},
    },
    thread,
};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::{link_args::refusal, table_args::TableArgs, time_range::TimeRangeFilter};
use crate::{
    admission::Profiles,
    bursts::BurstTracker,
    config::ConfigSources,
    forecast::ForecastHorizon,
    input::{Finding, PacketSource},
    measure::{MeasuredStep, Meter, SilenceHandling, SparsityGuard, TrafficTotals},
    monitor::{CaptureState, FILE_LATENESS, LinkForecasts, LinkMonitor, LinkSnapshot},
    units::Span,
};

pub struct FilePipeline {
    source: PacketSource,
    meter: Meter<BurstTracker>,
    pub range: TimeRangeFilter,
    /// Built in and configured.
    pub profiles: Profiles,
}

#[derive(Clone)]
pub struct MeterState {
    pub totals: TrafficTotals,
    pub findings: Vec<Finding>,
}

impl FilePipeline {
    /// Opens the files, and makes the monitor that their steps are for.
    pub fn open(
        files: &[PathBuf],
        layers: &ConfigSources,
        table: TableArgs,
        horizon: ForecastHorizon,
    ) -> anyhow::Result<(Self, LinkMonitor)> {
        let (mut link, profiles) = layers
            .load_with_profiles(files)
            .map_err(|error| refusal(layers, error))?;
        let source = PacketSource::open(files, &link.input_options(table.into()))?;
        let export = source.report().export.as_ref();
        if let Some(only) = export.and_then(|export| export.only_direction()) {
            link.settings.directions.choice = only.into();
            link.settings.directions.captured = Some(only);
        }
        let monitor = LinkMonitor::new(link.settings, source.resolution(), horizon);
        Ok((
            Self {
                source,
                profiles,
                meter: (monitor.meter(FILE_LATENESS))
                    .observed_by(monitor.burst_tracker(FILE_LATENESS)),
                range: TimeRangeFilter::default(),
            },
            monitor,
        ))
    }

    /// The spacing of the input's times, if they lie on a grid.
    pub fn resolution(&self) -> Option<Span> {
        self.source.resolution()
    }

    /// Gives `each` every step of the input, on a thread of its own while the next is read.
    pub fn run(&mut self, mut each: impl FnMut(&MeasuredStep) + Send) -> anyhow::Result<()> {
        // The result is of the whole input, so no finding ages out.
        self.meter.finding_limits().memory = None;
        self.run_counted(|step, _| {
            each(step);
            Ok(())
        })
    }

    /// As [`run`](Self::run), with the counts and findings at the moment that each step closed.
    pub fn run_counted(
        &mut self,
        mut each: impl FnMut(&MeasuredStep, MeterState) -> anyhow::Result<()> + Send,
    ) -> anyhow::Result<()> {
        thread::scope(|scope| {
            // A step may take many megabytes, so none waits in between.
            let (steps, waiting) = mpsc::sync_channel::<(MeasuredStep, MeterState)>(0);
            let take = move || (waiting.iter()).try_for_each(|(step, state)| each(&step, state));
            let taker =
                (thread::Builder::new().name("steps".to_owned())).spawn_scoped(scope, take)?;
            let read = self.read(steps);
            taker
                .join()
                .unwrap_or_else(|panic| resume_unwind(panic))
                .and(read)
        })
    }

    /// Until the input ends, or nobody takes the steps.
    fn read(&mut self, steps: SyncSender<(MeasuredStep, MeterState)>) -> anyhow::Result<()> {
        let progress = self.source.progress();
        let bar = match progress.total() {
            Some(total) => ProgressBar::new(total).with_style(ProgressStyle::with_template(
                "{wide_bar} {bytes} of {total_bytes}, {eta} left",
            )?),
            None => ProgressBar::no_length()
                .with_style(ProgressStyle::with_template("{spinner} {bytes} read")?),
        };
        let bar = bar.with_finish(ProgressFinish::AndClear);
        let are_taken = |closed: &mut Vec<MeasuredStep>, meter: &Meter<_>| {
            let state = MeterState {
                totals: meter.totals().clone(),
                findings: meter.findings(),
            };
            (closed.drain(..)).all(|step| steps.send((step, state.clone())).is_ok())
        };
        // The flaws of an export are known before its first step.
        self.meter.input_ended(self.source.report());
        // A command that follows each step needs the counts as of the packet that closed it.
        let at_a_time = match self.meter.settings().silence {
            SilenceHandling::Stepped => 1,
            SilenceHandling::Joined => 64,
        };
        let mut closed = Vec::new();
        let mut sparsity = SparsityGuard::default();
        while let Some(batch) = self.source.next_batch()? {
            let batch = self.range.keep(batch);
            sparsity.check(batch, self.meter.settings())?;
            for packets in batch.chunks_mut(at_a_time) {
                self.meter.packets(packets, &mut |step| closed.push(step));
                if !closed.is_empty() && !are_taken(&mut closed, &self.meter) {
                    return Ok(());
                }
            }
            bar.set_position(progress.read());
        }
        self.range.finish()?;
        self.meter.input_ended(self.source.report());
        self.meter.finish(&mut |step| closed.push(step));
        are_taken(&mut closed, &self.meter);
        Ok(())
    }

    pub fn snapshot(self, mut forecasts: LinkForecasts) -> LinkSnapshot {
        let totals = self.meter.totals().clone();
        if let Some(log) = totals
            .export
            .as_ref()
            .and_then(|it| it.flows.as_ref())
            .filter(|_| !self.range.is_given())
        {
            forecasts.count_flows_of(log);
        }
        LinkSnapshot {
            forecasts: Arc::new(forecasts),
            totals,
            bursts: Arc::new(self.meter.observer.summary()),
            capture: CaptureState::Ended,
            input_warnings: self.source.warnings(),
            findings: self.meter.findings(),
        }
    }
}
