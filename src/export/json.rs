//! A backtest's scores as JSON, in bytes and seconds. What is unknown is `null`.

use serde_json::{Map, Value, json};

use crate::monitor::{BacktestScores, LinkSnapshot};

pub fn backtest(scores: &BacktestScores, snapshot: &LinkSnapshot) -> Value {
    let methods = scores
        .methods
        .iter()
        .map(|(method, score)| (method.key().to_owned(), json!(score)));
    json!({
        "name": snapshot.settings().name,
        "objective": scores.objective,
        "slot_seconds": snapshot.forecasts.slot,
        "scored_seconds": scores.scored,
        "hindsight_bytes_per_second": scores.hindsight,
        "scores": methods.collect::<Map<_, _>>(),
        "direction": scores.direction,
        "at_capacity": scores.at_capacity,
        "steps": scores.steps,
        "warnings": snapshot.backtest_warnings(scores),
    })
}
