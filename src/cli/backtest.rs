//! `ebbd backtest`: forecasts made step by step, against what came next.

use std::path::PathBuf;

use super::{
    UsageError,
    analyze::{PAGE, write_page},
    destination::OutputDestination,
    link_args::{LinkArgs, ScheduleArgs},
    output,
    pipeline::FilePipeline,
    table_args::TableArgs,
    time_range::TimeRangeArgs,
};
use crate::{
    export::{html, json, text},
    forecast::ForecastHorizon,
    monitor::Backtest,
};

#[derive(Debug, clap::Args)]
pub struct BacktestArgs {
    /// Captures or tables, as for analyze
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print one JSON object, with each step's recommended capacity and, with --capacity, its expected and realised overflow
    #[arg(long)]
    json: bool,
    /// Also write the scores as a web page, with a plot of expected against realised overflow at --capacity; - prints the page alone
    #[arg(long, value_name = "PAGE")]
    html: Option<PathBuf>,
    #[command(flatten)]
    range: TimeRangeArgs,
    #[command(flatten)]
    link: LinkArgs,
    #[command(flatten)]
    schedule: ScheduleArgs,
    #[command(flatten)]
    table: TableArgs,
}

pub fn run(args: BacktestArgs) -> anyhow::Result<()> {
    let page = args
        .html
        .map(|path| OutputDestination::check(Some(path), PAGE, &args.files));
    let page = page.transpose()?;
    if args.json && page == Some(OutputDestination::StandardOutput) {
        let advice = "--json takes standard output, so give --html a file to write";
        return Err(UsageError(advice.to_owned()).into());
    }
    let (mut pipeline, monitor) = FilePipeline::open(
        &args.files,
        &args.link.layers(args.schedule),
        args.table,
        ForecastHorizon::NextStep,
    )?;
    let mut backtest = Backtest::new(monitor);
    pipeline.range = args.range.into();
    pipeline.run(|step| backtest.step(step))?;
    let (scores, forecasts) = backtest.finish();
    let snapshot = pipeline.snapshot(forecasts);
    if write_page(page, || html::backtest(&scores, &snapshot))?.is_break() {
        return Ok(());
    }
    match args.json {
        true => output::print_json(&json::backtest(&scores, &snapshot)),
        false => output::print(&text::backtest(&scores, &snapshot)),
    }
}
