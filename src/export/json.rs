//! Snapshots and scores as JSON, in bytes and seconds. What is unknown is `null`.

use serde_json::{Map, Value, json};

use super::flows_json;
use crate::{
    forecast::{ByMethod, Forecast, SizingGoal},
    measure::PacketsAndBytes,
    monitor::{BacktestScores, LinkSnapshot, QueueSnapshot},
    theory::Decay,
    units::Timestamp,
};

pub fn report(snapshot: &LinkSnapshot) -> Value {
    let (settings, totals) = (snapshot.settings(), &snapshot.totals);
    let classes = snapshot
        .classes()
        .map(|(class, view, count)| traffic(snapshot, &class.name, class.question, view, count));
    let link = json!({
        "first_seconds": totals.times.map(|(first, _)| first).map(Timestamp::seconds),
        "last_seconds": totals.times.map(|(_, last)| last).map(Timestamp::seconds),
        "slot_seconds": snapshot.outlook.slot,
        "protocols": totals.protocols,
        "flows": flows_json::flows(&snapshot.flows(), totals.flows.all(), Some(totals.flows)),
        "classes": classes.collect::<Value>(),
        "warnings": snapshot.warnings(),
    });
    joined(
        traffic(
            snapshot,
            &settings.name,
            settings.question,
            &snapshot.outlook.link,
            totals.all,
        ),
        link,
    )
}

pub fn backtest(scores: &BacktestScores, snapshot: &LinkSnapshot) -> Value {
    let contenders = scores
        .contenders
        .iter()
        .map(|(contender, score)| (contender.key().to_owned(), json!(score)));
    json!({
        "name": snapshot.settings().name,
        "objective": scores.objective,
        "slot_seconds": snapshot.outlook.slot,
        "scored_seconds": scores.scored,
        "hindsight_bytes_per_second": scores.hindsight,
        "scores": contenders.collect::<Map<_, _>>(),
        "steps": scores.steps,
        "warnings": snapshot.backtest_warnings(scores),
    })
}

/// What a link and a class have in common.
fn traffic(
    snapshot: &LinkSnapshot,
    name: &str,
    question: SizingGoal,
    view: &QueueSnapshot,
    count: PacketsAndBytes,
) -> Value {
    let outcome = snapshot.forecast(view);
    let forecast = outcome.as_ref().ok().copied();
    let theory = forecast.map(|forecast| &forecast.theory);
    let booked = view.standing.as_ref().map(|standing| {
        json!({
            "reserved_flows": standing.flows,
            "reserved_bytes_per_second": standing.reserved,
            "booked_overflow_probability": standing.room.as_ref().map(|room| room.overflow),
        })
    });
    let measured = json!({
        "name": name,
        "packets": count.packets,
        "bytes": count.bytes,
        "measured_seconds": view.history.length(),
        "mean_bytes_per_second": view.mean(),
        "capacity_bytes_per_second": question.capacity,
        "objective": question.objective,
        "state": outcome.as_ref().map_or_else(|unknown| unknown.key(), |_| "ready"),
        "required_bytes_per_second": forecast.map_or_else(ByMethod::default, |forecast| forecast.required),
        "required_interval_bytes_per_second": forecast.map(|Forecast { interval: (low, high), .. }| json!({"low": low, "high": high})),
        "overflow_probability": question.capacity.map(|_| forecast.map_or_else(ByMethod::default, |forecast| forecast.overflow)),
        "headroom_bytes_per_second": forecast.and_then(|forecast| forecast.headroom),
        "finite_buffer_lost_bytes": question.capacity.map(|_| view.checked.lost_bytes.round()),
        "flags": forecast.map_or(&[][..], |forecast| &forecast.flags),
        "critical_time_scale_seconds": theory.map(|theory| theory.bursts.length),
        "burst_bytes_per_second": theory.map(|theory| theory.bursts.rate),
        "theta_per_byte": theory.and_then(|theory| theory.bursts.theta),
        "effective_samples": theory.and_then(|theory| theory.effective_samples),
        "effective_bandwidth_bytes_per_second": theory.map(|theory| theory.effective_bandwidth),
        "decay_rate_per_byte": theory.and_then(|theory| theory.decay).and_then(Decay::rate),
        "unused_bandwidth_bytes_per_second": theory.and_then(|theory| theory.unused_bandwidth),
        "block_seconds": theory.map(|theory| theory.block),
        "regime": theory.map(|theory| theory.regime),
        "hurst": theory.map(|theory| theory.hurst).unwrap_or_default(),
        "fbm_hurst_estimator": theory.and_then(|theory| theory.fbm).map(|(estimator, _)| estimator),
        "dimensioning": forecast.map(dimensioning),
        "time_scales": forecast.map(Forecast::by_scale),
        "effective_bandwidth_curve": forecast.map(Forecast::effective_bandwidths),
        "path_to_overflow": forecast.map(Forecast::path_to_overflow),
    });
    joined(measured, booked.unwrap_or_default())
}

fn dimensioning(forecast: &Forecast) -> Value {
    let tables = forecast.dimensioning();
    let row = |given: Value, rate| joined(given, json!({"required_bytes_per_second": rate}));
    json!({
        "by_limit": tables.by_limit.iter().map(|(limit, rate)| row(json!(limit), rate)).collect::<Value>(),
        "by_target": tables.by_target.iter().map(|(target, rate)| row(json!({"target": target}), rate)).collect::<Value>(),
        "least_buffer_bytes": tables.least_buffer,
        "growth_factor": tables.growth,
    })
}

/// The fields of two objects.
fn joined(mut first: Value, second: Value) -> Value {
    if let (Value::Object(first), Value::Object(second)) = (&mut first, second) {
        first.extend(second);
    }
    first
}
