//! The report of `ebbd backtest`.

use super::layout::{bullets, columns, page, section};
use crate::{
    export::tables::or_dash,
    forecast::Method,
    monitor::{BacktestScores, LinkSnapshot, SizingMethod},
    units::{Probability, grouped},
};

pub fn backtest(scores: &BacktestScores, snapshot: &LinkSnapshot) -> String {
    let (name, objective) = (&snapshot.settings().name, scores.objective);
    let warnings = section("Take care", &bullets(&snapshot.backtest_warnings(scores)));
    let recommended = scores
        .methods
        .iter()
        .find(|(method, _)| *method == SizingMethod::Method(Method::Recommended));
    let Some((_, recommended)) = recommended else {
        return page([format!("{name}: nothing to score."), warnings]);
    };
    let verdict = match recommended.miss {
        ..=1.0 => "kept its promise",
        _ if recommended.kept => "came within twice its promise",
        _ => "missed its promise",
    };
    let scored = scores
        .steps
        .iter()
        .filter(|step| step.overflow.is_some())
        .count() as u64;
    let facts = [
        ["Promised".to_owned(), objective.to_string()],
        [
            "Happened".to_owned(),
            format!(
                "{} of the time",
                Probability::describe(recommended.overflow)
            ),
        ],
        [
            "Cost".to_owned(),
            format!(
                "{} on average; in hindsight a constant {} would have done",
                recommended.mean_capacity,
                or_dash(scores.hindsight)
            ),
        ],
        [
            "Scored".to_owned(),
            format!(
                "{} in {} steps, each forecast from the traffic before it",
                scores.scored,
                grouped(scored)
            ),
        ],
    ];
    let header = [
        "method",
        "overflow",
        "× target",
        "kept",
        "capacity",
        "× hindsight",
    ]
    .map(str::to_owned);
    let rows = scores.methods.iter().map(|(method, score)| {
        [
            method.title().to_owned(),
            Probability::describe(score.overflow),
            format!("{:.2}", score.miss),
            if score.kept { "yes" } else { "no" }.to_owned(),
            score.mean_capacity.to_string(),
            or_dash(score.cost.map(|cost| format!("{cost:.2}"))),
        ]
    });
    page([
        format!("On {name} the recommended capacity {verdict}."),
        columns(facts),
        warnings,
        section(
            "Methods and rules of thumb (kept: at most twice the target)",
            &columns([header].into_iter().chain(rows)),
        ),
    ])
}
