//! One link's page: the answer, the picture that explains it, and then the input.

use maud::{Markup, html};

use super::{
    badge::StatusBadge,
    chart::SeriesStyle,
    figures::{bursts, queue, traffic},
    flows, parts, reservations,
};
use crate::{
    export::{
        self, Report, answer,
        facts::facts,
        report::{Dimensioning, QueueReport},
        tables, theory,
    },
    forecast::{Forecast, OverflowPathPoint},
    monitor::{CaptureState, NoForecastReason},
    units::{Probability, Rate},
};

pub fn page(report: &Report) -> Markup {
    html! {
        (heading(report))
        (why_not(&report.link))
        @match &report.link.forecast {
            Ok(forecast) => @if let Some(tables) = &report.link.curves.dimensioning {
                (answer(report, forecast, tables))
                (evidence(report, forecast, tables))
            }
            Err(_) => (no_answer(report))
        }
    }
}

fn answer(report: &Report, forecast: &Forecast, tables: &Dimensioning) -> Markup {
    let margins = answer::margins(&report.link.summary, tables).join(" ");
    let mut lines = facts(report);
    let measured = lines.pop();
    lines.extend((!margins.is_empty()).then_some(("Margin", margins)));
    lines.extend(flows::fact(&report.flows).into_iter().chain(measured));
    html! {
        (tiles(&report.link, forecast))
        .lead { (traffic::overview(report, forecast)) }
        (super::bursts::remedies(report))
        (parts::labelled(lines))
        (notes(report))
        (reservations::of_link(report))
        @if report.link.shows_bursts() { (super::bursts::worst(report)) }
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
        @if !report.link.is_coarse() { (queue_cards(forecast, curves.path_to_overflow.as_deref().unwrap_or_default(), dimensioning)) }
        (flows::of_link(&report.flows))
        h2 { "Theory" }
        .cards {
            (bursts::effective_bandwidth(forecast, bandwidths.unwrap_or_default()))
            (bursts::rarity(forecast, bandwidths.unwrap_or_default()))
            (parts::table(&tables::methods(&report.link.summary), "Buy by the recommended figure, and expect the expected one. The others show how much the answer depends on the model."))
            (parts::labelled(theory::facts(report)))
        }
    }
}

fn queue_cards(forecast: &Forecast, path: &[OverflowPathPoint], tables: &Dimensioning) -> Markup {
    let trades = [
        queue::by_limit(forecast, tables),
        queue::by_target(forecast, tables),
    ];
    html! {
        h2 { "The queue, and what could be traded for capacity" }
        .cards {
            (queue::tail(forecast))
            (queue::path_to_overflow(forecast, path))
            @for figure in trades.into_iter().flatten() { (figure) }
        }
    }
}

fn no_answer(report: &Report) -> Markup {
    html! {
        @if let Some(figure) = traffic::so_far(&report.link.history, report.link.summary.capacity) { (figure) }
        (parts::labelled(facts(report)))
        (notes(report))
        (reservations::of_link(report))
        (classes(report))
        @if report.flows.reason().is_none() { (flows::of_link(&report.flows)) }
    }
}

fn why_not(queue: &QueueReport) -> Markup {
    let reasons = answer::why_not(queue);
    html! {
        @if !reasons.is_empty() {
            .why {
                (parts::labelled(reasons))
                @if let Err(NoForecastReason::WarmingUp { have, need }) = queue.forecast {
                    progress value=(have.seconds()) max=(need.seconds()) {}
                }
            }
        }
    }
}

fn notes(report: &Report) -> Markup {
    html! {
        (parts::notes("Take care", "unsure", &answer::cautions(report)))
        (parts::notes("Found in the input, and allowed for", "plain", &answer::repairs(report)))
        @if let Some(table) = tables::directions(report) {
            (parts::table(&table, "The rest of this page is about the direction that is worse off."))
        }
    }
}

fn heading(report: &Report) -> Markup {
    let predicate = answer::headline(&report.link);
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
            @if let Some(line) = export::averages::read_as(report) { p.caption { (line) } }
            h1 { bdi { (report.name()) } " " (parts::prose(&format!("{predicate}."))) }
            @if let Some(caveat) = export::bursts::caveat(report) { p.caveat { (parts::prose(&caveat)) } }
        }
    }
}

/// The four figures of the leading picture, in its colours.
fn tiles(queue: &QueueReport, forecast: &Forecast) -> Markup {
    let (summary, bursts) = (&queue.summary, forecast.theory.bursts);
    let tile = |style: SeriesStyle, name: &str, rate: &str, note: &str| {
        html! { li.card.(style.class()) { span { (name) } strong { (rate) } small { (parts::prose(note)) } } }
    };
    let of_capacity = |rate: Rate| Some(Probability::describe(rate / summary.capacity?));
    let load = of_capacity(forecast.mean).map(|share| format!("{share} of the capacity"));
    let [needs, has] = answer::needs_and_has(summary);
    let (has, verdict) = match summary.capacity {
        Some(_) => (&*has, answer::verdict(summary)),
        None => ("not given", "set --capacity to compare".to_owned()),
    };
    let role = match queue.is_coarse() {
        true => "the real ones do not show",
        false => "these set the need",
    };
    html! {
        ul.tiles {
            (tile(SeriesStyle::Average, "Average", &forecast.mean.to_string(), load.as_deref().unwrap_or("over all that was measured")))
            (tile(SeriesStyle::Traffic, "Bursts", &bursts.rate.to_string(), &format!("for about {}; {role}", bursts.length)))
            (tile(SeriesStyle::Needs, format!("Needs {}", answer::bound(queue)).trim_end(), &needs, &summary.objective.to_string()))
            (tile(SeriesStyle::Has, "Has", has, &verdict))
        }
    }
}

fn classes(report: &Report) -> Markup {
    const CAPTION: &str =
        "What each class needs for its own limit and target; the link's need is not their sum.";
    html! { @if let Some(table) = tables::classes(report) { (parts::table(&table, CAPTION)) } }
}
