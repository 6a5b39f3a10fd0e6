//! One link's page: the answer, the picture that explains it, and then the input.

use maud::{Markup, html};

use super::{
    badge::StatusBadge,
    chart::SeriesStyle,
    figures::{bursts, queue, traffic},
    flows, parts,
};
use crate::{
    export::{Report, answer, report::Dimensioning, tables, theory},
    forecast::Forecast,
    monitor::{CaptureState, NoForecastReason},
    units::{Probability, Rate},
};

pub fn page(report: &Report) -> Markup {
    html! {
        (heading(report))
        @match &report.link.forecast {
            Ok(forecast) => @if let Some(tables) = &report.link.curves.dimensioning {
                (answer(report, forecast, tables))
                (evidence(report, forecast, tables))
            }
            Err(reason) => (no_answer(report, reason))
        }
    }
}

fn answer(report: &Report, forecast: &Forecast, tables: &Dimensioning) -> Markup {
    let leeway = answer::least_buffer(&report.link.summary, tables).map(|buffer| {
        let growth = answer::growth(tables).unwrap_or_default();
        ("Leeway", format!("{buffer} {growth}"))
    });
    let facts = answer::facts(&report.link).into_iter().chain(leeway);
    html! {
        (tiles(forecast))
        .lead { (traffic::overview(forecast)) }
        (parts::labelled(facts.chain(flows::fact(&report.flows)).chain([answer::measured(report)])))
        (parts::warnings(&report.warnings))
    }
}

fn evidence(report: &Report, forecast: &Forecast, dimensioning: &Dimensioning) -> Markup {
    let curves = &*report.link.curves;
    let scales = curves.time_scales.as_deref().unwrap_or_default();
    let bandwidths = curves.effective_bandwidth_curve.as_deref();
    html! {
        h2 { "The traffic" }
        .cards {
            (traffic::zoom(forecast))
            (bursts::peaks(forecast, scales))
            (bursts::variance_time(forecast, scales))
            (classes(report))
        }
        h2 { "The queue, and what could be traded for capacity" }
        .cards {
            (queue::tail(forecast))
            (queue::path_to_overflow(forecast, curves.path_to_overflow.as_deref().unwrap_or_default()))
            @for figure in queue::by_limit(forecast, dimensioning).into_iter().chain(queue::by_target(forecast, dimensioning)) { (figure) }
        }
        (flows::of_link(&report.flows))
        h2 { "Underneath" }
        .cards {
            (bursts::effective_bandwidth(forecast, bandwidths.unwrap_or_default()))
            (bursts::rarity(forecast, bandwidths.unwrap_or_default()))
            (parts::table(&tables::methods(&report.link.summary), "Act on the recommended figure; the others show how much the answer depends on the model."))
            (parts::labelled(theory::facts(report)))
        }
    }
}

fn no_answer(report: &Report, unknown: &NoForecastReason) -> Markup {
    let mut warnings = report.warnings.clone();
    warnings.retain(|warning| *warning != unknown.to_string());
    html! {
        .card.reason {
            p { (parts::prose(&format!("{unknown}."))) }
            @if let NoForecastReason::WarmingUp { have, need } = unknown {
                progress value=(have.seconds()) max=(need.seconds()) {}
            }
            p.caption { (remedy(unknown)) }
        }
        @if let Some(figure) = traffic::so_far(&report.link.history, report.link.summary.capacity) { (figure) }
        (parts::labelled([answer::measured(report)]))
        (parts::warnings(&warnings))
        (classes(report))
        @if report.flows.reason().is_none() { (flows::of_link(&report.flows)) }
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

fn heading(report: &Report) -> Markup {
    let predicate = answer::headline(&report.link.summary);
    let until = report.measured_until.filter(|time| time.is_dated());
    html! {
        header {
            p.status {
                (StatusBadge::of(report))
                @if let Some(until) = until {
                    span {
                        "From " (report.link.summary.measured) " of traffic, up to " (until)
                        @if report.capture == CaptureState::Ended { ", where the input ends" }
                    }
                }
            }
            h1 { bdi { (report.name()) } " " (parts::prose(&format!("{predicate}."))) }
        }
    }
}

/// The four figures of the leading picture, in its colours.
fn tiles(forecast: &Forecast) -> Markup {
    let (capacity, bursts) = (forecast.goal.capacity, forecast.theory.bursts);
    let tile = |style: SeriesStyle, name: &str, rate: Option<Rate>, note: String| {
        html! {
            li.card.(style.class()) {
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

fn classes(report: &Report) -> Markup {
    const CAPTION: &str =
        "What each class needs for its own limit and target; the link's need is not their sum.";
    html! { @if let Some(table) = tables::classes(report) { (parts::table(&table, CAPTION)) } }
}
