//! Concurrent flows as JSON.

use serde_json::{Value, json};

use crate::{
    forecast::flows::{CongestionForecast, FlowForecast},
    input::FlowLog,
    measure::flows::FlowCount,
    monitor::FlowSummary,
};

/// The whole report on a log, with `flows` as in the report on packets.
pub fn flow_log(name: &str, log: &FlowLog, view: &FlowSummary) -> Value {
    let unknown = view.forecast.as_ref().err().map(ToString::to_string);
    json!({
        "name": name,
        "first_seconds": log.flows.first().map(|flow| flow.start.seconds()),
        "last_seconds": log.flows.last().map(|flow| flow.start.seconds()),
        "flows": flows(view, log.flows.len() as u64, None),
        "warnings": log.warnings.iter().cloned().chain(unknown).collect::<Value>(),
    })
}

/// `tracked` is the count from packets.
pub(super) fn flows(view: &FlowSummary, seen: u64, tracked: Option<FlowCount>) -> Value {
    let forecast = view.forecast.as_deref().ok();
    let dispersion = forecast.and_then(|forecast| forecast.arrivals.dispersion);
    json!({
        "state": view.forecast.as_ref().map_or_else(|unknown| unknown.key(), |_| "ready"),
        "limit": view.settings.limit,
        "required_limit": forecast.map(|forecast| forecast.required),
        "over_limit_probability": forecast.and_then(|forecast| forecast.over_limit),
        "headroom": forecast.and_then(|forecast| forecast.headroom),
        "horizon_seconds": view.settings.horizon,
        "ahead": forecast.and_then(|forecast| forecast.ahead),
        "spells": forecast.and_then(|forecast| forecast.congestion.as_ref()).map(spells),
        "flags": forecast.map_or(&[][..], |forecast| &forecast.flags),
        "seen": seen,
        "protocols": tracked.map(|count| json!({"tcp": count.tcp, "udp": count.udp, "other": count.other})),
        "untracked_packets": tracked.map(|count| count.untracked_packets),
        "timeout_seconds": view.settings.timeout,
        "measured_seconds": view.measured,
        "open": view.open,
        "mean_open": forecast.map(|forecast| forecast.mean_open),
        "peak_open": view.peak,
        "arrivals_per_second": forecast.map(|forecast| forecast.arrivals.per_second),
        "arrival_dispersion": forecast.map(|_| dispersion.map_or(1.0, |(ratio, _)| ratio)),
        "arrival_block_seconds": dispersion.map(|(_, block)| block),
        "mean_duration_seconds": forecast.map(|forecast| forecast.mean_duration),
        "median_duration_seconds": forecast.and_then(|forecast| forecast.median_duration),
        "tail": forecast.map(FlowForecast::tail),
    })
}

fn spells(congestion: &CongestionForecast) -> Value {
    json!({
        "model": {
            "per_second": congestion.model_per_second(),
            "mean": congestion.model_mean(),
            "worst_tenth": congestion.model_worst_tenth(),
        },
        "observed": {
            "count": congestion.observed_count(),
            "per_second": congestion.observed_per_second(),
            "mean": congestion.observed_mean(),
            "worst_tenth": congestion.observed_worst_tenth(),
            "greatest": congestion.observed_greatest(),
        },
    })
}
