//! `ebbd backfill`: a capture's forecasts as history for Prometheus.

use std::{path::PathBuf, sync::Arc, time::SystemTime};

use anyhow::bail;
use tracing::{info, warn};

use super::{
    UsageError,
    destination::{DocumentKind, OutputDestination},
    link_args::{LinkArgs, ScheduleArgs},
    pipeline::{FilePipeline, MeterState},
    table_args::TableArgs,
};
use crate::{
    export::{
        Report, metrics,
        openmetrics::{self, ExtraLabel, OpenMetricsRecording, RecordingError},
    },
    forecast::ForecastHorizon,
    measure::{MeasuredStep, TrafficTotals},
    monitor::{CaptureState, LinkMonitor, LinkSnapshot},
    units::{Span, Timestamp, grouped},
};

const OPEN_METRICS: DocumentKind = DocumentKind {
    flag: "--output",
    signature: openmetrics::SIGNATURE,
    extensions: &["om", "openmetrics", "prom"],
};

/// Prometheus keeps up to this much in its head block, and on starting drops whatever of that is
/// older than the end of its newest block on disk.
const HEAD_BLOCK: Span = Span::from_secs(3 * 3600);

#[derive(Debug, clap::Args)]
pub struct BackfillArgs {
    /// Captures or tables, as for analyze
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The file to write, for promtool tsdb create-blocks-from openmetrics [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Move the input so that it begins at this time, such as 2026-03-01T22:00:00Z or seconds since 1970
    #[arg(long, value_name = "TIME", value_parser = start)]
    start: Option<Timestamp>,
    /// A label for every series, such as job=ebbd; may be repeated
    #[arg(long = "label", value_name = "NAME=VALUE")]
    labels: Vec<ExtraLabel>,
    #[command(flatten)]
    link: LinkArgs,
    #[command(flatten)]
    schedule: ScheduleArgs,
    #[command(flatten)]
    table: TableArgs,
}

pub fn run(args: BackfillArgs) -> anyhow::Result<()> {
    let destination = OutputDestination::check(args.output, OPEN_METRICS, &args.files)?;
    let sources = args.link.layers(args.schedule);
    let (mut pipeline, monitor) =
        FilePipeline::open(&args.files, &sources, args.table, ForecastHorizon::NextStep)?;
    let mut backfill = Backfill {
        monitor,
        recording: OpenMetricsRecording::new(args.labels)?,
        start: args.start,
        began: None,
        written: None,
        bytes: Vec::new(),
        left_out: 0,
    };
    pipeline.run_counted(|step, state| backfill.step(step, state))?;
    let snapshot = pipeline.snapshot(backfill.monitor.refresh());
    for warning in snapshot.warnings() {
        warn!("{warning}");
    }
    if backfill.left_out > 0 {
        warn!(
            "steps left out, as time went back to what was already written: {}",
            grouped(backfill.left_out)
        );
    }
    let Some((first, last)) = backfill.written else {
        bail!("the input has no packet with a time, so there is no history to write");
    };
    destination.write(|out| backfill.recording.write(out))?;
    info!("wrote the metrics from {first} to {last}");
    let safe = last + HEAD_BLOCK;
    if safe > SystemTime::now().into() {
        warn!(
            "this history ends less than {HEAD_BLOCK} ago, so a Prometheus that is given its blocks discards its own recent samples; \
             wait until {safe}, use an empty data folder, or move the history back with --start"
        );
    }
    Ok(())
}

/// Records what a scrape would have found at the end of each step.
struct Backfill {
    monitor: LinkMonitor,
    recording: OpenMetricsRecording,
    /// The time that `--start` moves the input to.
    start: Option<Timestamp>,
    /// The time of the first step, as captured.
    began: Option<Timestamp>,
    /// The times of the first samples and the last.
    written: Option<(Timestamp, Timestamp)>,
    /// Bytes in the closed steps, of the link and then each class. The meter's totals include open
    /// steps, and would shift the traffic graph against the forecasts.
    bytes: Vec<u64>,
    left_out: u64,
}

impl Backfill {
    fn step(&mut self, step: &MeasuredStep, state: MeterState) -> anyhow::Result<()> {
        let time = self.sample_time(step)?;
        self.monitor.step(step);
        let mut forecasts = self.monitor.refresh();
        forecasts.measured_until = Some(time);
        let snapshot = LinkSnapshot {
            forecasts: Arc::new(forecasts),
            totals: self.totals_until(step, state.totals),
            bursts: Arc::default(),
            capture: CaptureState::Running,
            input_warnings: Vec::new(),
            findings: state.findings,
        };
        let (first, last) = self.written.unwrap_or((time, Timestamp::default()));
        if millis(time) <= millis(last) {
            self.left_out += u64::from(time < last);
            return Ok(());
        }
        self.written = Some((first, time));
        let recorded = self
            .recording
            .record(millis(time), metrics::families(&[Report::of(&snapshot)]));
        recorded.map_err(|error| match error {
            RecordingError::LabelTaken(_) => UsageError(format!("--label: {error}")).into(),
            RecordingError::Spool(_) => error.into(),
        })
    }

    /// The time in Prometheus at which a step ends.
    fn sample_time(&mut self, step: &MeasuredStep) -> Result<Timestamp, UsageError> {
        let (began, end) = (*self.began.get_or_insert(step.start), step.end());
        match self.start {
            Some(start) => Ok(start + end.since(began) - began.since(end)),
            None if began.is_dated() => Ok(end),
            None => Err(UsageError(
                "the input's times have no date; say when it began, as in --start 2026-03-01T22:00:00Z".to_owned(),
            )),
        }
    }

    fn totals_until(&mut self, step: &MeasuredStep, mut totals: TrafficTotals) -> TrafficTotals {
        self.bytes.resize(1 + step.classes.len(), 0);
        let counts = [&mut totals.all].into_iter().chain(&mut totals.classes);
        let arrivals = [&step.link].into_iter().chain(&step.classes);
        for ((count, arrivals), bytes) in counts.zip(arrivals).zip(&mut self.bytes) {
            *bytes = bytes.saturating_add(arrivals.bytes() as u64);
            count.bytes = *bytes;
        }
        totals
    }
}

/// Prometheus keeps time to the millisecond, from 1970 on.
fn millis(time: Timestamp) -> u64 {
    time.since(Timestamp::default()).nanos() / 1_000_000
}

fn start(text: &str) -> Result<Timestamp, &'static str> {
    let nanos = match text.parse::<f64>() {
        Ok(seconds) => Some(((seconds * 1e6).round() as i128).saturating_mul(1000)),
        Err(_) => text.parse().ok().map(jiff::Timestamp::as_nanosecond),
    };
    let time = nanos
        .and_then(|nanos| nanos.try_into().ok())
        .map(Timestamp::from_nanos);
    time.filter(|time| time.is_dated()).ok_or(
        "give a time from 1980 on with its zone, such as 2026-03-01T22:00:00Z or 2026-03-01T23:00+01:00, or seconds since 1970",
    )
}
