//! Concurrent flows: a section of a link's page, or the whole page of a flow log.

use maud::{Markup, html};

use super::{figures, parts};
use crate::{
    export::flows,
    input::FlowLog,
    monitor::{FlowSummary, LinkSnapshot},
};

pub fn of_link(snapshot: &LinkSnapshot) -> Markup {
    let view = snapshot.flows();
    html! {
        @if flows::is_worth_showing(&view) {
            h2 { "Flows: the link " (flows::headline(&view)) }
            (cards(&view, snapshot.totals.flows.all()))
        }
    }
}

pub fn of_log(name: &str, log: &FlowLog, view: &FlowSummary) -> Markup {
    html! {
        header { h1 { bdi { (name) } " " (flows::headline(view)) "." } }
        (cards(view, log.flows.len() as u64))
        (parts::warnings(&log.warnings))
    }
}

/// For the facts at the top of the page, where a limit on flows is part of the question.
pub fn fact(snapshot: &LinkSnapshot) -> Option<(&'static str, String)> {
    let view = snapshot.flows();
    view.settings
        .limit
        .map(|_| ("Flows", format!("the link {}", flows::headline(&view))))
}

fn cards(view: &FlowSummary, seen: u64) -> Markup {
    html! {
        .cards {
            @if let Ok(forecast) = &view.forecast {
                (figures::flows::course(view, forecast))
                (figures::flows::tail(view, forecast))
            }
            (parts::labelled(flows::facts(view, seen)))
            @if let Some(table) = flows::spells(view) {
                (parts::table(&table, "How often the limit is passed, for how long, and how many new flows arrive meanwhile."))
            }
        }
    }
}
