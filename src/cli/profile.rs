//! `ebbd profile`: learns a flow profile from a capture of one such flow.

use std::path::PathBuf;

use anyhow::Context;
use tracing::{info, warn};

use super::{
    UsageError,
    destination::{DocumentKind, OutputDestination},
    pipeline::FilePipeline,
    table_args::TableArgs,
};
use crate::{
    admission::{FlowProfile, MeasuredProfile, Profiles},
    config::{ConfigSources, measured_profile},
    forecast::ForecastHorizon,
    units::{Size, Span},
};

const PROFILE: DocumentKind = DocumentKind {
    flag: "--output",
    signature: r#"{"version":"#,
    extensions: &["json"],
};

#[derive(Debug, clap::Args)]
pub struct ProfileArgs {
    /// A capture or table of one flow, long enough to show its busy and its quiet spells; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Where to write the profile [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Pick the flow out of the capture with this BPF expression
    #[arg(long, value_name = "BPF")]
    filter: Option<String>,
    /// The grain of measurement [default: 1ms; coarser for a coarse table]
    #[arg(long, value_name = "TIME")]
    slot: Option<Span>,
    /// Bytes to add to every packet; give the same as for the link
    #[arg(long, value_name = "SIZE")]
    overhead: Option<Size>,
    #[command(flatten)]
    table: TableArgs,
}

pub fn run(args: ProfileArgs) -> anyhow::Result<()> {
    let destination = OutputDestination::check(args.output, PROFILE, &args.files)?;
    let mut layers = ConfigSources::default();
    let link = &mut layers.flags.link;
    (link.filter, link.slot, link.overhead) = (args.filter, args.slot, args.overhead);
    let (mut reading, mut monitor) = FilePipeline::open(
        &args.files,
        &layers,
        args.table,
        ForecastHorizon::WholeInput,
    )?;
    reading.run(|step| monitor.step(step))?;
    let snapshot = reading.snapshot(monitor.refresh());
    (snapshot.input_warnings.iter()).for_each(|warning| warn!("{warning}"));
    let forecast = snapshot.link_forecast().context("cannot learn a profile")?;
    let history = &forecast.input.history;
    let learnt = MeasuredProfile::of(history).context("cannot learn a profile")?;
    destination.write(|out| {
        serde_json::to_writer(&mut *out, &learnt)?;
        writeln!(out)
    })?;
    info!(
        "learnt a flow of {} on average from {}",
        learnt.mean(),
        history.length()
    );
    Ok(())
}

/// The profiles that `names` stand for: each is one of those `known`, or a file of this command.
pub fn choose(names: &[String], known: &Profiles) -> anyhow::Result<Profiles> {
    let find = |name: &String| -> anyhow::Result<FlowProfile> {
        match known.get(name) {
            Some(profile) => Ok(profile.clone()),
            None if std::fs::exists(name).unwrap_or(true) => Ok(measured_profile(name.as_ref())?),
            None => Err(UsageError(format!(
                "--profile {name:?}: give a file of `ebbd profile`, or one of {:?}",
                known.keys().collect::<Vec<_>>()
            ))
            .into()),
        }
    };
    names
        .iter()
        .map(|name| Ok((name.clone(), find(name)?)))
        .collect()
}
