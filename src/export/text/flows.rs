//! Concurrent flows: a section of the report, or the whole report on a flow log.

use super::layout::{bullets, labelled, page, section, table};
use crate::export::{FlowLogReport, flows, report::FlowReport};

pub fn flow_log(log: &FlowLogReport) -> String {
    page([
        format!("{} {}.", log.name, flows::headline(&log.flows)),
        labelled(flows::facts(&log.flows)),
        section("Take care", &bullets(log.input_warnings())),
        flows::congestion(&log.flows).map(table).unwrap_or_default(),
    ])
}

pub(super) fn of_link(report: &FlowReport) -> String {
    if !flows::is_worth_showing(report) {
        return String::new();
    }
    let title = format!("Open flows: the link {}", flows::headline(report));
    page([
        section(&title, &labelled(flows::facts(report))),
        flows::congestion(report).map(table).unwrap_or_default(),
    ])
}
