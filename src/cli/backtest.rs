//! `ebbd backtest`: forecasts made step by step, against what came next.

use std::path::PathBuf;

use super::{
    link_args::{LinkArgs, ScheduleArgs},
    output,
    pipeline::FilePipeline,
    table_args::TableArgs,
    time_range::TimeRangeArgs,
};
use crate::{
    export::{json, text},
    forecast::ForecastHorizon,
    monitor::Backtest,
};

#[derive(Debug, clap::Args)]
pub struct BacktestArgs {
    /// Captures or tables, as for analyze
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print one JSON object, with the capacity recommended for every step
    #[arg(long)]
    json: bool,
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
    match args.json {
        true => output::print_json(&json::backtest(&scores, &snapshot)),
        false => output::print(&text::backtest(&scores, &snapshot)),
    }
}
