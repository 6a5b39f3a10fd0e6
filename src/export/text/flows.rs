//! Concurrent flows: a section of the report, or all that there is to say about a flow log.

use super::layout::{bullets, labelled, page, section, table};
use crate::{
    export::flows,
    input::FlowLog,
    monitor::{FlowSummary, LinkSnapshot},
};

pub fn flow_log(name: &str, log: &FlowLog, view: &FlowSummary) -> String {
    page([
        format!("{name} {}.", flows::headline(view)),
        labelled(flows::facts(view, log.flows.len() as u64)),
        section("Take care", &bullets(&log.warnings)),
        flows::spells(view).map(table).unwrap_or_default(),
    ])
}

pub(super) fn of_link(snapshot: &LinkSnapshot) -> String {
    let view = snapshot.flows();
    if !flows::is_worth_showing(&view) {
        return String::new();
    }
    page([
        section(
            &format!("Open flows: the link {}", flows::headline(&view)),
            &labelled(flows::facts(&view, snapshot.totals.flows.all())),
        ),
        flows::spells(&view).map(table).unwrap_or_default(),
    ])
}
