//! What must hold of every output, whatever went in.

use std::sync::Arc;

use crate::{
    export::{FlowLogReport, Report, html, json, metrics, text},
    forecast::{Forecast, Method},
    input::FlowLog,
    measure::TrafficTotals,
    monitor::{BacktestScores, CaptureState, LinkForecasts, LinkSettings, LinkSnapshot},
};

pub fn snapshot(forecasts: LinkForecasts, totals: &TrafficTotals) -> LinkSnapshot {
    LinkSnapshot {
        forecasts: Arc::new(forecasts),
        totals: totals.clone(),
        bursts: Arc::default(),
        capture: CaptureState::Ended,
        input_warnings: Vec::new(),
        findings: Vec::new(),
    }
}

pub fn check_report(snapshot: &LinkSnapshot) {
    let measurements = snapshot.measurement().queues.into_iter();
    (measurements.flat_map(|queue| queue.forecast)).for_each(|found| check_forecast(&found));
    snapshot
        .link_forecast()
        .into_iter()
        .for_each(check_forecast);
    let report = Report::of(snapshot);
    let scrape = metrics::families(std::slice::from_ref(&report)).encode();
    check_text(&scrape.expect("the metrics encode"));
    check_text(&text::report(&report));
    check_text(&serde_json::json!(report).to_string());
    check_text(&html::report(&report));
}

pub fn check_backtest(scores: &BacktestScores, snapshot: &LinkSnapshot) {
    check_text(&text::backtest(scores, snapshot));
    check_text(&json::backtest(scores, snapshot).to_string());
}

pub fn check_flow_log(log: &FlowLog, link: &LinkSettings) {
    // Warnings quote the file, which may well say "NaN".
    let log = FlowLog {
        flows: log.flows.clone(),
        resolution: log.resolution,
        warnings: Vec::new(),
    };
    let report = FlowLogReport::of(&log, link);
    check_text(&html::flow_log(&report));
    check_text(&text::flow_log(&report));
    check_text(&serde_json::json!(report).to_string());
}

pub fn check_text(text: &str) {
    for (at, word) in text.match_indices("NaN").chain(text.match_indices("inf")) {
        let around =
            text.floor_char_boundary(at.saturating_sub(200))..text.ceil_char_boundary(at + 40);
        let begins_a_word = text[at + word.len()..].starts_with(char::is_alphabetic);
        assert!(word == "inf" && begins_a_word, "{}", &text[around]);
    }
}

/// JSON and metrics leave out what is not finite, so a NaN would look like an unknown there.
fn check_forecast(forecast: &Forecast) {
    for method in Method::ALL {
        let required = forecast.required.get(method).unwrap_or_default();
        let overflow = forecast.overflow.get(method).unwrap_or_default();
        assert!(
            (0.0..f64::INFINITY).contains(&required.bytes_per_second())
                && (0.0..=1.0).contains(&overflow),
            "{}: needs {required}, overflows {overflow}",
            method.key()
        );
    }
}
