//! A backtest's scores in an operator's words, for the text report and the page.

use super::{
    answer::Fact,
    tables::{ReportTable, or_dash},
};
use crate::{
    monitor::BacktestScores,
    units::{Probability, grouped},
};

pub fn headline(name: &str, scores: &BacktestScores) -> String {
    let verdict = match scores.recommended() {
        None => return format!("{name}: nothing to score."),
        Some(score) if score.miss <= 1.0 => "kept its promise",
        Some(score) if score.kept => "came within twice its promise",
        Some(_) => "missed its promise",
    };
    format!("On {name} the recommended capacity {verdict}.")
}

/// Empty if no step was scored.
pub fn facts(scores: &BacktestScores) -> Vec<Fact> {
    let Some(score) = scores.recommended() else {
        return Vec::new();
    };
    let (share, mean, hindsight) = (
        Probability::describe,
        score.mean_capacity,
        or_dash(scores.hindsight),
    );
    let mut facts = vec![
        ("Promised", scores.objective.to_string()),
        ("Happened", format!("{} of the time", share(score.overflow))),
        (
            "Cost",
            format!("{mean} on average; in hindsight a constant {hindsight} would have done"),
        ),
    ];
    facts.extend(scores.at_capacity.iter().map(|at| {
        let (expected, realised) = (
            share(at.all.expected_overflow),
            share(at.all.realised_overflow),
        );
        (
            "Overflow",
            format!(
                "at {} it was expected {expected} of the time, and happened {realised} of the time",
                at.capacity
            ),
        )
    }));
    let steps = grouped(
        scores
            .steps
            .iter()
            .filter(|step| step.overflow.is_some())
            .count() as u64,
    );
    let direction = scores
        .direction
        .map(|it| format!(" of direction {it}"))
        .unwrap_or_default();
    facts.push((
        "Scored",
        format!(
            "{}{direction} in {steps} steps, each forecast from the traffic before it",
            scores.scored
        ),
    ));
    facts
}

/// The methods, and with a capacity the reliability of the expected overflow.
pub fn tables(scores: &BacktestScores) -> impl Iterator<Item = ReportTable> {
    let methods = scores.methods.iter().map(|(method, score)| {
        vec![
            method.title().to_owned(),
            Probability::describe(score.overflow),
            format!("{:.2}", score.miss),
            if score.kept { "yes" } else { "no" }.to_owned(),
            score.mean_capacity.to_string(),
            or_dash(score.cost.map(|cost| format!("{cost:.2}"))),
        ]
    });
    let methods = ReportTable {
        title: "Methods and rules of thumb (kept: at most twice the target)",
        header: vec![
            "method",
            "overflow",
            "× target",
            "kept",
            "capacity",
            "× hindsight",
        ],
        rows: methods.collect(),
    };
    let groups = (scores.at_capacity.iter().flat_map(|at| &at.reliability)).map(|group| {
        let [expected, realised] =
            [group.expected_overflow, group.realised_overflow].map(Probability::describe);
        vec![expected, realised, grouped(group.steps)]
    });
    let reliability = ReportTable {
        title: "Overflow at the given capacity, in groups of steps",
        header: vec!["expected", "happened", "steps"],
        rows: groups.collect(),
    };
    [reliability, methods]
        .into_iter()
        .filter(|table| !table.rows.is_empty())
}
