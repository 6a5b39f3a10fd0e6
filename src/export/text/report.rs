//! The report of `ebbd analyze`: the answer, then the methods, then the working.

use super::{
    flows,
    layout::{bullets, columns, labelled, page, section, table},
};
use crate::{
    export::{answer, tables, working},
    forecast::Forecast,
    measure::QueueLimit,
    monitor::LinkSnapshot,
    units::grouped,
};

/// `admissible` is how many more flows fit, by profile.
pub fn report(
    snapshot: &LinkSnapshot,
    admissible: impl IntoIterator<Item = (String, u64)>,
) -> String {
    let room = |(profile, flows)| {
        (
            "Room for",
            format!("{} more flows of {profile}", grouped(flows)),
        )
    };
    let name = &snapshot.settings().name;
    let warnings = section("Take care", &bullets(&snapshot.warnings()));
    match snapshot.link_forecast() {
        Ok(forecast) => page([
            format!("{name} {}.", answer::headline(forecast)),
            labelled(
                answer::facts(forecast)
                    .into_iter()
                    .chain(admissible.into_iter().map(room))
                    .chain([answer::measured(snapshot)]),
            ),
            warnings,
            tables::classes(snapshot).map(table).unwrap_or_default(),
            flows::of_link(snapshot),
            table(tables::methods(forecast)),
            dimensioning(forecast),
            section("Underneath", &labelled(working::lines(snapshot, forecast))),
        ]),
        Err(_) => page([
            format!("{name}: no forecast."),
            labelled([answer::measured(snapshot)]),
            warnings,
            tables::classes(snapshot).map(table).unwrap_or_default(),
            flows::of_link(snapshot),
        ]),
    }
}

fn dimensioning(forecast: &Forecast) -> String {
    let (tables, objective) = (forecast.dimensioning(), forecast.goal.objective);
    let kind = if matches!(objective.limit, QueueLimit::Delay(_)) {
        "delay"
    } else {
        "buffer"
    };
    let rows = tables
        .by_limit
        .iter()
        .enumerate()
        .map(|(index, (limit, rate))| {
            let (target, needs) = tables
                .by_target
                .get(index)
                .map(|(target, rate)| (target.to_string(), rate.to_string()))
                .unwrap_or_default();
            [
                limit.to_string(),
                rate.to_string(),
                String::new(),
                target,
                needs,
            ]
        });
    let header = [kind, "needs", "", "target", "needs"].map(str::to_owned);
    let mut body = columns([header].into_iter().chain(rows));
    let leeway = [
        answer::least_buffer(forecast, &tables),
        answer::growth(&tables),
    ];
    for sentence in leeway.into_iter().flatten() {
        body += &format!("\n  {sentence}");
    }
    section("With another limit, or another target", &body)
}
