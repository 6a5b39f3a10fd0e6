//! Concurrent flows: a section of a link's page, or the whole page of a flow log.

use maud::{Markup, html};

use super::{figures, parts};
use crate::export::{FlowLogReport, answer::Fact, flows, report::FlowReport};

pub fn of_link(report: &FlowReport) -> Markup {
    html! {
        @if flows::is_worth_showing(report) {
            h2 { "Flows: the link " (flows::headline(report)) }
            (cards(report))
        }
    }
}

pub fn of_log(log: &FlowLogReport) -> Markup {
    html! {
        header { h1 { bdi { (log.name) } " " (flows::headline(&log.flows)) "." } }
        (cards(&log.flows))
        (parts::notes("Take care", "unsure", log.input_warnings()))
    }
}

/// A line for the top of the page, if a flow limit was given.
pub fn fact(report: &FlowReport) -> Option<Fact> {
    (report.limit).map(|_| ("Flows", format!("the link {}", flows::headline(report))))
}

fn cards(report: &FlowReport) -> Markup {
    html! {
        .cards {
            @for figure in figures::flows::over_time(report).into_iter().chain(figures::flows::tail(report)) { (figure) }
            (parts::labelled(flows::facts(report)))
            @if let Some(table) = flows::congestion(report) {
                (parts::table(&table, "How often the limit is passed, for how long, and how many new flows arrive meanwhile."))
            }
        }
    }
}
