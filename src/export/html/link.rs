//! One link's page: the answer, the picture that explains it, and then the evidence.

use maud::{Markup, html};

use super::{
    chart::SeriesStyle,
    figures::{bursts, queue, traffic},
    flows, parts,
    verdict::StatusBadge,
};
use crate::{
    export::{answer, tables, working},
    forecast::{DimensioningTables, Forecast},
    monitor::{CaptureState, LinkSnapshot, NoForecastReason},
    units::{Probability, Rate},
};

pub fn page(snapshot: &LinkSnapshot) -> Markup {
    match snapshot.link_forecast() {
        Ok(forecast) => {
            let dimensioning = forecast.dimensioning();
            html! { (answer(snapshot, forecast, &dimensioning)) (input(snapshot, forecast, &dimensioning)) }
        }
        Err(unknown) => no_answer(snapshot, &unknown),
    }
}

fn answer(
    snapshot: &LinkSnapshot,
    forecast: &Forecast,
    dimensioning: &DimensioningTables,
) -> Markup {
    let leeway = answer::least_buffer(forecast, dimensioning).map(|buffer| {
        let growth = answer::growth(dimensioning).unwrap_or_default();
        ("Leeway", format!("{buffer} {growth}"))
    });
    let facts = answer::facts(forecast)
        .into_iter()
        .chain(leeway)
        .chain(flows::fact(snapshot));
    html! {
        (heading(snapshot, &answer::headline(forecast)))
        (tiles(forecast))
        .lead { (traffic::overview(forecast)) }
        (parts::labelled(facts.chain([answer::measured(snapshot)])))
        (parts::warnings(&snapshot.warnings()))
    }
}

fn input(
    snapshot: &LinkSnapshot,
    forecast: &Forecast,
    dimensioning: &DimensioningTables,
) -> Markup {
    html! {
        h2 { "The traffic" }
        .cards {
            (traffic::zoom(forecast))
            (bursts::peaks(forecast))
            (bursts::variance_time(forecast))
            (classes(snapshot))
        }
        h2 { "The queue, and what could be traded for capacity" }
        .cards {
            (queue::tail(forecast))
            (queue::path_to_overflow(forecast))
            (queue::by_limit(forecast, dimensioning))
            (queue::by_target(forecast, dimensioning))
        }
        (flows::of_link(snapshot))
        h2 { "Underneath" }
        .cards {
            (bursts::effective_bandwidth(forecast))
            (bursts::rarity(forecast))
            (parts::table(&tables::methods(forecast), "Act on the recommended figure; the others show how much the answer depends on the model."))
            (parts::labelled(working::lines(snapshot, forecast)))
        }
    }
}

fn no_answer(snapshot: &LinkSnapshot, unknown: &NoForecastReason) -> Markup {
    let mut warnings = snapshot.warnings();
    warnings.retain(|warning| *warning != unknown.to_string());
    let capacity = snapshot.settings().question.capacity;
    html! {
        (heading(snapshot, "has no forecast"))
        .card.reason {
            p { (parts::prose(&format!("{unknown}."))) }
            @if let NoForecastReason::WarmingUp { have, need } = unknown {
                progress value=(have.seconds()) max=(need.seconds()) {}
            }
            p.reading { (remedy(unknown)) }
        }
        @if let Some(figure) = traffic::so_far(&snapshot.outlook.link.history, capacity) { (figure) }
        (parts::labelled([answer::measured(snapshot)]))
        (parts::warnings(&warnings))
        (classes(snapshot))
        @if snapshot.flows().forecast.is_ok() { (flows::of_link(snapshot)) }
    }
}

fn remedy(unknown: &NoForecastReason) -> &'static str {
    match unknown {
        NoForecastReason::WarmingUp { .. } => {
            "The answer appears here once enough has been measured."
        }
        NoForecastReason::EndedEarly { .. }
        | NoForecastReason::TooShort { .. }
        | NoForecastReason::TooFewPackets { .. } => {
            "Capture for longer: some minutes of the busiest hour say the most."
        }
        NoForecastReason::PacketsLost { .. } => {
            "What was missed may be the very bursts that decide the capacity."
        }
        NoForecastReason::CaptureDown { .. } => {
            "Until it is back, nothing is known about this link."
        }
    }
}

fn heading(snapshot: &LinkSnapshot, predicate: &str) -> Markup {
    let outlook = &snapshot.outlook;
    let until = outlook.measured_until.filter(|time| time.is_dated());
    html! {
        header {
            p.status {
                (StatusBadge::of(snapshot))
                @if let Some(until) = until {
                    span {
                        "From " (outlook.link.history.length()) " of traffic, up to " (until)
                        @if snapshot.capture == CaptureState::Ended { ", where the input ends" }
                    }
                }
            }
            h1 { bdi { (snapshot.settings().name) } " " (parts::prose(&format!("{predicate}."))) }
        }
    }
}

/// The four figures of the leading picture, in its colours.
fn tiles(forecast: &Forecast) -> Markup {
    let (capacity, bursts) = (forecast.goal.capacity, forecast.theory.bursts);
    let tile = |ink: SeriesStyle, name: &str, rate: Option<Rate>, note: String| {
        html! {
            li.card.(ink.class()) {
                span { (name) }
                strong { @match rate { Some(rate) => (rate), None => "not given" } }
                small { (parts::prose(&note)) }
            }
        }
    };
    let load = capacity.map(|capacity| {
        format!(
            "{} of the capacity",
            Probability::describe(forecast.mean / capacity)
        )
    });
    let margin = capacity.map(|capacity| match forecast.recommended > capacity {
        true => format!("{} too little", forecast.recommended - capacity),
        false => format!(
            "the need is {} of it",
            Probability::describe(forecast.recommended / capacity)
        ),
    });
    html! {
        ul.tiles {
            (tile(SeriesStyle::Average, "Average", Some(forecast.mean), load.unwrap_or("over all that was measured".to_owned())))
            (tile(SeriesStyle::Traffic, "Bursts", Some(bursts.rate), format!("for about {}; these set the need", bursts.length)))
            (tile(SeriesStyle::Needs, "Needs", Some(forecast.recommended), forecast.goal.objective.to_string()))
            (tile(SeriesStyle::Has, "Has", capacity, margin.unwrap_or("set --capacity to compare".to_owned())))
        }
    }
}

fn classes(snapshot: &LinkSnapshot) -> Markup {
    const READING: &str =
        "What each class needs for its own limit and target; the link's need is not their sum.";
    html! { @if let Some(table) = tables::classes(snapshot) { (parts::table(&table, READING)) } }
}
