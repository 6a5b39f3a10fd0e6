//! Plans from the series of a Prometheus.

use std::{path::PathBuf, time::SystemTime};

use anyhow::{Context, bail};

use super::{PlanCapacityArgs, http::PrometheusClient, progress};
use crate::{
    cli::UsageError,
    export::plan::PlanReport,
    input::{
        IntervalSeries, TableOptions,
        prometheus::{CounterRate, MetricLabels, RangeQuery, RangeResult},
    },
    plan::{CaveatKind, LinkPlan, WEEK},
    units::{Rate, Span, Timestamp},
};

/// Ten years of five-minute points. One series is in memory at a time, at under 100 bytes a point.
const MAX_POINTS: u64 = 1_100_000;

/// A link's capacity is the last value of `--capacity-query` in this time, at this step.
const CAPACITY_HISTORY: Span = Span::from_secs(30 * 86_400);
const CAPACITY_STEP: Span = Span::from_secs(3600);

/// `rate()` needs two samples, so its window is often some steps long. A longer one is warned of.
const MAX_WINDOW_STEPS: u64 = 4;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Prometheus")]
pub struct PrometheusArgs {
    /// Read the history from the Prometheus at this address, in place of files
    #[arg(long, value_name = "URL", requires = "query")]
    prometheus: Option<String>,
    /// Counters of bytes, or rates; each series is a link, and the flag may be repeated. Any query but a metric or its rate() needs --unit
    #[arg(long, value_name = "PROMQL", requires = "prometheus")]
    query: Vec<String>,
    /// Each link's capacity in bytes a second, matched on the labels that both series have; --capacity serves the rest
    #[arg(long, value_name = "PROMQL", requires = "prometheus")]
    capacity_query: Option<String>,
    /// A file of one line: a bearer token, or USER:PASSWORD
    #[arg(long, value_name = "FILE", requires = "prometheus")]
    credentials_file: Option<PathBuf>,
    /// How far back to read
    #[arg(
        long,
        value_name = "TIME",
        default_value = "2y",
        requires = "prometheus"
    )]
    history: Span,
    /// Where the history ends, such as 2026-06-01 [default: now]
    #[arg(long, value_name = "DATE", requires = "prometheus", value_parser = date)]
    until: Option<Timestamp>,
    /// The time between the points that are read
    #[arg(
        long,
        value_name = "TIME",
        default_value = "5m",
        requires = "prometheus"
    )]
    step: Span,
}

impl PrometheusArgs {
    pub(super) fn plan(
        &self,
        table: &TableOptions,
        capacity: PlanCapacityArgs,
        report: &mut PlanReport,
    ) -> anyhow::Result<()> {
        let (history, step) = (self.history, self.step);
        if step < Span::from_secs(1) || history < step || history > step * MAX_POINTS {
            let text = format!(
                "--history {history} at --step {step}: give a step of 1s or more, and 1 to {MAX_POINTS} of them"
            );
            return Err(UsageError(text).into());
        }
        let address = self.prometheus.as_deref().unwrap_or_default();
        let client = PrometheusClient::new(address, self.credentials_file.as_deref())?;
        let until = self.until.unwrap_or_else(|| SystemTime::now().into());
        let ports = self.capacities(&client, until)?;
        for query in &self.query {
            let result = fetch(&client, range(query, until, history, step))?;
            let planned = report.links.len();
            each_series(
                query,
                &result,
                table,
                &mut report.warnings,
                |name, labels, series| {
                    let capacity = capacity_of(labels, &ports).or(capacity.of(series.direction));
                    let plan = LinkPlan::of(name, series, capacity, &report.settings);
                    (report.links).extend(plan.map(|plan| with_doubts(plan, &result, until)));
                },
            )?;
            if report.links.len() == planned {
                bail!(
                    "--query {query}: no series has traffic data in the {history} up to {until}; check the query, --series, --history and --until"
                );
            }
            let window = CounterRate::recognise(query).and_then(|rate| rate.window);
            let doubt = match window {
                _ if result.lacks_times => {
                    "the server did not give the times of the samples, so rates may be uneven; give each metric a --query of its own"
                }
                Some(window) if window > step * MAX_WINDOW_STEPS => {
                    "its window is longer than --step, which flattens the peaks; give the counter without rate()"
                }
                _ => continue,
            };
            report.warnings.push(format!("{query}: {doubt}"));
        }
        let lacking = (report.links.iter()).filter(|plan| plan.capacity.is_none());
        if let (Some(_), count @ 1..) = (&self.capacity_query, lacking.count()) {
            report.warnings.push(format!("{count} of the series match no series of --capacity-query, or several that differ, and have no capacity"));
        }
        Ok(())
    }

    fn capacities(
        &self,
        client: &PrometheusClient,
        until: Timestamp,
    ) -> anyhow::Result<Vec<(MetricLabels, Rate)>> {
        let Some(query) = &self.capacity_query else {
            return Ok(Vec::new());
        };
        let series = fetch(client, range(query, until, CAPACITY_HISTORY, CAPACITY_STEP))?.series;
        let mut capacities = Vec::new();
        for labels in series.labels() {
            let samples = series.samples(labels)?;
            // A port that is down reports 0 or a negative speed.
            if let Some(&(_, speed)) = samples.iter().rfind(|(_, value)| *value > 0.0) {
                capacities.push((labels.clone(), Rate::from_bytes_per_second(speed)));
            }
        }
        Ok(capacities)
    }
}

/// Gives `each` the name, labels and intervals of every series that `--series` matches. One that
/// cannot be read is left out with a warning, so that one odd port does not cost all the others
/// their plans; if none can be read, that is an error.
fn each_series(
    query: &str,
    result: &RangeResult,
    table: &TableOptions,
    warnings: &mut Vec<String>,
    mut each: impl FnMut(String, &MetricLabels, &IntervalSeries),
) -> anyhow::Result<()> {
    let (rate, mut table) = (CounterRate::recognise(query), table.clone());
    table.unit = table.unit.or_else(|| rate.as_ref()?.unit.parse().ok());
    let wanted = table.series.as_deref().unwrap_or_default().to_lowercase();
    let (all, mut faults) = (result.series.labels().len(), Vec::new());
    for labels in progress(all as u64, "of the series")?.wrap_iter(result.series.labels()) {
        let named = (rate.as_ref()).map_or_else(|| labels.clone(), |rate| rate.named(labels));
        match IntervalSeries::from_prometheus(&named, result.series.samples(labels)?, &table) {
            Ok(series) => {
                let name = if series.link.is_empty() {
                    query
                } else {
                    &series.link
                };
                if name.to_lowercase().contains(&wanted) {
                    each(name.to_owned(), labels, &series);
                }
            }
            Err(fault) => faults.push(fault),
        }
    }
    match (faults.first(), faults.len()) {
        (Some(fault), count) if count == all => bail!("--query {query}: {fault}"),
        (Some(fault), count) => warnings.push(format!(
            "{query}: {count} of {all} series have no plan; for one, {fault}"
        )),
        (None, _) => {}
    }
    Ok(())
}

fn with_doubts(mut plan: LinkPlan, result: &RangeResult, until: Timestamp) -> LinkPlan {
    if until.since(plan.start.0) > WEEK {
        let text = format!(
            "the series ends on {}, and the plan starts there",
            plan.start
        );
        plan.doubt(CaveatKind::Stale, text);
    }
    if !result.warnings.is_empty() {
        let said = Vec::from_iter(result.warnings.iter().map(String::as_str)).join("; ");
        let text = format!("the history may be incomplete, since the server warned: {said}");
        plan.doubt(CaveatKind::Partial, text);
    }
    plan
}

/// A date at midnight UTC, or a date and time with its offset.
fn date(text: &str) -> Result<Timestamp, &'static str> {
    let time = (text.parse()).or_else(|_| format!("{text}T00:00Z").parse::<jiff::Timestamp>());
    let seconds = time.map(jiff::Timestamp::as_second).unwrap_or(-1);
    let nanos = seconds
        .checked_mul(1_000_000_000)
        .filter(|nanos| *nanos >= 0);
    (nanos.map(Timestamp::from_nanos)).ok_or("give a date such as 2026-06-01, or 2026-06-01T12:00Z")
}

/// Its points are multiples of `step`, so that every run asks for the same ones.
fn range(query: &str, until: Timestamp, history: Span, step: Span) -> RangeQuery {
    let end = until - Span::from_nanos(until.nanos().unsigned_abs() % step.nanos());
    let start = end - step * (history.nanos() / step.nanos());
    RangeQuery {
        query: query.to_owned(),
        start,
        end,
        step,
    }
}

fn fetch(client: &PrometheusClient, range: RangeQuery) -> anyhow::Result<RangeResult> {
    let bar = progress(range.end.since(range.start).nanos(), "of the history")?;
    let result = range.fetch(|page| {
        bar.set_position(page.start.since(range.start).nanos());
        client.ask(page)
    });
    result.with_context(|| format!("cannot read {} from {}", range.query, client.url))
}

/// `None` unless all the series that match agree.
fn capacity_of(link: &MetricLabels, capacities: &[(MetricLabels, Rate)]) -> Option<Rate> {
    let matches = |labels: &MetricLabels| {
        (labels.iter()).all(|(name, value)| {
            name == "__name__" || link.get(name).is_none_or(|own| own == value)
        })
    };
    let mut found = capacities
        .iter()
        .filter(|(labels, _)| matches(labels))
        .map(|&(_, rate)| rate);
    found
        .next()
        .filter(|&first| found.all(|other| other == first))
}
