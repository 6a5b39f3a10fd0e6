//! `ebbd analyze`: the whole input as one report.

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
};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Captures (pcap, pcapng) or tables of time and bytes, compressed or not, merged by time; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print one JSON object, in bytes and seconds
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    link: LinkArgs,
    #[command(flatten)]
    table: TableArgs,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let layers = args.link.layers(ScheduleArgs::default());
    let (mut reading, mut monitor) =
        Reading::open(&args.files, &layers, args.table, Horizon::WholeInput)?;
    reading.run(|step| monitor.step(step))?;
    let snapshot = reading.snapshot(monitor.refresh());
    if args.json {
        output::print_json(&json::report(&snapshot))
    } else {
        output::print(&text::report(&snapshot))
    }
}
