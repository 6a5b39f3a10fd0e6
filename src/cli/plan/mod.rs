//! `ebbd plan`: months of counters in, the capacity to buy and the date by which out.

mod bursts;
mod files;
mod http;
mod outputs;
mod prometheus;

use std::path::PathBuf;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use jiff::tz::TimeZone;

use self::{bursts::BurstArgs, outputs::PlanOutputArgs, prometheus::PrometheusArgs};
use super::table_args::TableArgs;
use crate::{
    export::plan::PlanReport,
    input::{Direction, TableOptions},
    plan::{DAY, PlanSettings},
    units::{Rate, Span},
};

/// Five years. The band is all but unbounded long before that.
const MAX_HORIZON: Span = Span::from_secs(1827 * 86_400);

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  ebbd plan uplink.csv --capacity 1Gbit --horizon 26w --html plan.html
  ebbd plan uplink.csv --capacity 1Gbit --bursts busy-hour.pcap
  ebbd plan --prometheus http://localhost:9090 --query ifHCInOctets --query ifHCOutOctets \\
      --capacity-query 'ifHighSpeed * 125000'")]
pub struct PlanArgs {
    /// Exports of rates, counters or flow records; each series of each file is planned by itself; - is standard input
    #[arg(
        value_name = "FILE",
        required_unless_present = "prometheus",
        conflicts_with = "prometheus"
    )]
    files: Vec<PathBuf>,
    /// How far to plan from the end of the history, such as 12w or 1y
    #[arg(long, value_name = "TIME", default_value = "28d", value_parser = horizon)]
    horizon: Span,
    /// The share of the time, in percent, that the averages must stay within the capacity
    #[arg(long, value_name = "PERCENT", default_value = "95", value_parser = percentile)]
    percentile: f64,
    /// The growth a year that you expect, such as 30%; it replaces the measured trend
    #[arg(long, value_name = "PERCENT", allow_hyphen_values = true, value_parser = growth)]
    growth: Option<f64>,
    #[command(flatten)]
    capacity: PlanCapacityArgs,
    #[command(flatten)]
    outputs: PlanOutputArgs,
    #[command(flatten)]
    bursts: BurstArgs,
    #[command(flatten)]
    prometheus: PrometheusArgs,
    #[command(flatten)]
    table: TableArgs,
}

#[derive(Clone, Copy, Debug, clap::Args)]
struct PlanCapacityArgs {
    /// The capacity of each link, such as 1Gbit; without it there is no date on which it runs out
    #[arg(long, value_name = "RATE", value_parser = capacity)]
    capacity: Option<Rate>,
    /// The capacity inwards, where it differs
    #[arg(long, value_name = "RATE", value_parser = capacity)]
    capacity_in: Option<Rate>,
    /// The capacity outwards, where it differs
    #[arg(long, value_name = "RATE", value_parser = capacity)]
    capacity_out: Option<Rate>,
}

pub fn run(args: PlanArgs) -> anyhow::Result<()> {
    let inputs: Vec<_> = args
        .files
        .iter()
        .chain(&args.bursts.bursts)
        .cloned()
        .collect();
    let outputs = args.outputs.check(&inputs)?;
    let table = TableOptions::from(args.table);
    let settings = PlanSettings {
        horizon: args.horizon,
        percentile: args.percentile,
        growth: args.growth,
        bursts: args.bursts.profile()?,
        time_zone: table.time_zone.clone().unwrap_or(TimeZone::UTC),
    };
    let mut report = PlanReport::new(settings);
    match args.files.is_empty() {
        true => args.prometheus.plan(&table, args.capacity, &mut report)?,
        false => files::plan(&args.files, &table, args.capacity, &mut report)?,
    }
    report.rank();
    outputs.write(&report)
}

impl PlanCapacityArgs {
    fn of(self, direction: Option<Direction>) -> Option<Rate> {
        match direction {
            Some(Direction::In) => self.capacity_in.or(self.capacity),
            Some(Direction::Out) => self.capacity_out.or(self.capacity),
            None => self.capacity,
        }
    }
}

/// Shown on a terminal only.
fn progress(length: u64, what: &str) -> anyhow::Result<ProgressBar> {
    let style =
        ProgressStyle::with_template(&format!("{{wide_bar}} {{percent}}% {what}, {{eta}} left"))?;
    Ok(ProgressBar::new(length)
        .with_style(style)
        .with_finish(ProgressFinish::AndClear))
}

fn horizon(text: &str) -> anyhow::Result<Span> {
    let span: Span = text.parse()?;
    anyhow::ensure!(
        (DAY..=MAX_HORIZON).contains(&span),
        "must be from 1d to 5y, such as 12w or 6months (m is minutes)"
    );
    Ok(span)
}

fn percentile(text: &str) -> Result<f64, &'static str> {
    let percent = text.trim_end_matches('%').trim().parse().ok();
    (percent.filter(|percent| (50.0..=100.0).contains(percent)))
        .ok_or("must be from 50 to 100, such as 95")
}

/// As a share. A bare number is refused, since 1.3 could mean 1.3%, 30% or 130%.
fn growth(text: &str) -> Result<f64, &'static str> {
    let percent = text
        .strip_suffix('%')
        .and_then(|number| number.trim().parse::<f64>().ok());
    let percent = percent.filter(|percent| (-99.0..=10_000.0).contains(percent));
    Ok(percent.ok_or("must be from -99% to 10000% with the % sign, such as 30%")? / 100.0)
}

fn capacity(text: &str) -> anyhow::Result<Rate> {
    let rate: Rate = text.parse()?;
    anyhow::ensure!(rate > Rate::default(), "must be above 0");
    Ok(rate)
}
