//! The burst structure of a link, from a short capture.

use std::{collections::HashMap, path::PathBuf, slice};

use anyhow::{anyhow, bail, ensure};

use crate::{
    cli::pipeline::FilePipeline,
    config::ConfigSources,
    export::Report,
    forecast::ForecastHorizon,
    input::FindingKind,
    measure::QueueLimit,
    plan::{BurstProfile, BurstSenders},
    units::{Probability, Rate, Size, Span},
};

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Bursts")]
pub struct BurstArgs {
    /// A capture of some minutes of the link's busy hour; its bursts are scaled to the planned load
    #[arg(long, value_name = "CAPTURE")]
    pub bursts: Option<PathBuf>,
    /// The queue limit, as a queueing delay [default: 10ms]
    #[arg(long, value_name = "TIME", requires = "bursts")]
    delay: Option<Span>,
    /// The queue limit, as a size such as 512KiB
    #[arg(
        long,
        value_name = "SIZE",
        requires = "bursts",
        conflicts_with = "delay"
    )]
    buffer: Option<Size>,
    /// The share of time that the limit may be passed at the planned load [default: 1e-3]
    #[arg(long, value_name = "SHARE", requires = "bursts")]
    target: Option<Probability>,
}

impl BurstArgs {
    /// Of the direction that needs more, as `analyze` finds it.
    pub fn profile(&self) -> anyhow::Result<Option<BurstProfile>> {
        let Some(capture) = &self.bursts else {
            return Ok(None);
        };
        let mut layers = ConfigSources::default();
        layers.flags.link.limit =
            (self.delay.map(QueueLimit::Delay)).or(self.buffer.map(QueueLimit::Buffer));
        layers.flags.link.target = self.target;
        let (files, horizon) = (slice::from_ref(capture), ForecastHorizon::WholeInput);
        let (mut reading, mut monitor) =
            FilePipeline::open(files, &layers, Default::default(), horizon)?;
        reading.run(|step| monitor.step(step))?;
        let snapshot = reading.snapshot(monitor.refresh());

        let flag = format!("--bursts {}", capture.display());
        let report = Report::of(&snapshot);
        let has =
            |kind| (report.findings.iter()).any(|found| found.kind == kind && !found.repaired);
        if has(FindingKind::TooCoarse) {
            bail!("{flag}: its averages are too long to show bursts; give a capture of packets");
        }
        let forecast = (snapshot.link_forecast()).map_err(|reason| anyhow!("{flag}: {reason}"))?;
        ensure!(forecast.mean > Rate::default(), "{flag}: it has no traffic");
        let objective = forecast.goal.objective;
        Ok(Some(BurstProfile {
            mean: forecast.mean,
            required: forecast.recommended,
            objective: format!(
                "for the queue to pass {} at most {} of the time",
                objective.limit, objective.target
            ),
            senders: senders(&report),
            hides_traffic: has(FindingKind::CaptureLoss) || has(FindingKind::BehindQueue),
            warnings: report.warnings,
        }))
    }
}

/// One, if a single source sent over half of the bytes of the worst bursts.
fn senders(report: &Report) -> BurstSenders {
    let (mut total, mut by_source) = (0.0, HashMap::new());
    for burst in report.bursts.iter() {
        total += burst.bytes.bytes();
        if let Some(sender) = burst.sender {
            *by_source.entry(sender.address).or_insert(0.0) += sender.share * burst.bytes.bytes();
        }
    }
    if by_source.values().any(|&bytes| bytes > total / 2.0) {
        BurstSenders::One
    } else if report.bursts.iter().any(|burst| !burst.talkers.is_empty()) {
        BurstSenders::Many
    } else {
        BurstSenders::Unknown
    }
}
