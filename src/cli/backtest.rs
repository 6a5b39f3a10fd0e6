//! `ebbd backtest`: forecasts made step by step, against what came next.

use std::path::PathBuf;

use super::{
    link_args::{LinkArgs, ScheduleArgs},
    output,
    reading::Reading,
    table_args::TableArgs,
};
use crate::{
    export::{json, text},
    forecast::Horizon,
    monitor::Backtest,
};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Captures or tables, as for analyze
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print one JSON object, with the capacity recommended for every step
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    link: LinkArgs,
    #[command(flatten)]
    schedule: ScheduleArgs,
    #[command(flatten)]
    table: TableArgs,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let (mut reading, monitor) = Reading::open(
        &args.files,
        &args.link.layers(args.schedule),
        args.table,
        Horizon::NextStep,
    )?;
    let mut backtest = Backtest::new(monitor);
    reading.run(|step| backtest.step(step))?;
    let (scores, outlook) = backtest.finish();
    let snapshot = reading.snapshot(outlook);
    match args.json {
        true => output::print_json(&json::backtest(&scores, &snapshot)),
        false => output::print(&text::backtest(&scores, &snapshot)),
    }
}
