//! `ebbd analyze`: the whole input as one report.

use std::{ops::ControlFlow, path::PathBuf};

use super::{
    UsageError,
    destination::{DocumentKind, OutputDestination},
    link_args::{LinkArgs, ScheduleArgs},
    output,
    pipeline::FilePipeline,
    profile,
    table_args::TableArgs,
    time_range::TimeRangeArgs,
};
use crate::{
    admission,
    export::{FlowLogReport, Report, html, text},
    forecast::ForecastHorizon,
    input::{FlowLog, InputError},
    monitor::{LinkSettings, LinkSnapshot},
    units::Span,
};

pub(super) const PAGE: DocumentKind = DocumentKind {
    flag: "--html",
    signature: html::SIGNATURE,
    extensions: &["html", "htm"],
};

#[derive(Debug, clap::Args)]
pub struct AnalyzeArgs {
    /// Captures (pcap, pcapng) or tables of time and bytes, compressed or not, merged by time, or one log of flows; - is standard input
    #[arg(required_unless_present = "html", value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print one JSON object, in bytes and seconds
    #[arg(long)]
    json: bool,
    /// Also write the report as one web page with charts; without a file, print the page alone
    #[arg(long, value_name = "PAGE")]
    html: Option<Option<PathBuf>>,
    /// Also say how many more flows of this profile fit: voice, g711, video, a configured one, or a file of `ebbd profile`
    #[arg(long, value_name = "NAME|FILE")]
    profile: Vec<String>,
    #[command(flatten)]
    range: TimeRangeArgs,
    #[command(flatten)]
    link: LinkArgs,
    #[command(flatten)]
    table: TableArgs,
}

pub fn run(mut args: AnalyzeArgs) -> anyhow::Result<()> {
    let page = args.page()?;
    let mut layers = args.link.layers(ScheduleArgs::default());
    let (mut reading, mut monitor) = match FilePipeline::open(
        &args.files,
        &layers,
        args.table.clone(),
        ForecastHorizon::WholeInput,
    ) {
        Ok(opened) => opened,
        Err(error) => {
            return match error.downcast_ref().and_then(InputError::flow_log) {
                Some(_) if args.range.is_given() => Err(UsageError(
                    "--from and --to do not apply to a log of flows".to_owned(),
                )
                .into()),
                Some(log) if args.files.len() == 1 => report_log(
                    log,
                    &layers.load_for(&args.files)?.settings,
                    page,
                    args.json,
                ),
                _ => Err(error),
            };
        }
    };
    let mut profiles = reading.profiles.clone();
    profiles.extend(profile::choose(&args.profile, &reading.profiles)?);
    if !args.profile.is_empty() && monitor.settings().goal.capacity.is_none() {
        return Err(UsageError("--profile: give the link's --capacity too".to_owned()).into());
    }
    reading.range = args.range.into();
    reading.run(|step| monitor.step(step))?;
    let resolution = reading.resolution();
    let mut snapshot = reading.snapshot(monitor.refresh());
    // A pipe cannot be read again, and gets a warning instead.
    let again = snapshot.settings().slot.is_none()
        && args
            .files
            .iter()
            .all(|file| file.as_os_str() != "-" && file.is_file());
    while let Some(slot) = finer_slot(&snapshot, resolution).filter(|_| again) {
        layers.flags.link.slot = Some(slot);
        let (mut reading, mut monitor) = FilePipeline::open(
            &args.files,
            &layers,
            args.table.clone(),
            ForecastHorizon::WholeInput,
        )?;
        reading.range = args.range.into();
        reading.run(|step| monitor.step(step))?;
        snapshot = reading.snapshot(monitor.refresh());
    }
    let mut report = Report::of(&snapshot);
    if write_page(page, || html::report(&report))?.is_break() {
        return Ok(());
    }
    let is_asked = args.json || !args.profile.is_empty();
    let forecast = snapshot.link_forecast().ok().filter(|_| is_asked);
    let fit = (forecast.zip(snapshot.flow_room().ok()))
        .and_then(|(forecast, flow_room)| admission::admissible(forecast, &profiles, flow_room));
    if args.json {
        report.admissible_flows = Some(fit);
        output::print_json(&report)
    } else {
        let asked = (fit.into_iter().flatten()).filter(|(name, _)| args.profile.contains(name));
        report.admissible_flows = Some(Some(asked.collect()));
        output::print(&text::report(&report))
    }
}

/// Without a capacity, how fast a buffer drains is known only once the need is.
fn finer_slot(snapshot: &LinkSnapshot, resolution: Option<Span>) -> Option<Span> {
    let mut link = LinkSettings {
        slot: None,
        ..snapshot.settings().clone()
    };
    link.goal
        .capacity
        .get_or_insert(snapshot.link_forecast().ok()?.recommended);
    let slot = link.slot_for(resolution);
    (slot < snapshot.forecasts.slot && link.allows(slot)).then_some(slot)
}

fn report_log(
    log: &FlowLog,
    link: &LinkSettings,
    page: Option<OutputDestination>,
    as_json: bool,
) -> anyhow::Result<()> {
    let report = FlowLogReport::of(log, link);
    if write_page(page, || html::flow_log(&report))?.is_break() {
        Ok(())
    } else if as_json {
        output::print_json(&report)
    } else {
        output::print(&text::flow_log(&report))
    }
}

/// Breaks if the page has taken standard output, so that nothing may follow it.
pub(super) fn write_page(
    page: Option<OutputDestination>,
    draw: impl FnOnce() -> String,
) -> anyhow::Result<ControlFlow<()>> {
    if let Some(page) = &page {
        page.write(|out| out.write_all(draw().as_bytes()))?;
    }
    Ok(match page {
        Some(OutputDestination::StandardOutput) => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    })
}

impl AnalyzeArgs {
    /// Where the page goes, if one is wanted.
    fn page(&mut self) -> anyhow::Result<Option<OutputDestination>> {
        let Some(mut path) = self.html.take() else {
            return Ok(None);
        };
        // There must be an input, so in `--html FILE` with no other file, that is it.
        if self.files.is_empty() {
            let missing =
                || UsageError("give a FILE to analyze, or - for standard input".to_owned());
            self.files.push(path.take().ok_or_else(missing)?);
        }
        match OutputDestination::check(path, PAGE, &self.files)? {
            OutputDestination::StandardOutput if self.json => Err(UsageError(
                "--json takes standard output, so give --html a file to write".to_owned(),
            )
            .into()),
            page => Ok(Some(page)),
        }
    }
}
