//! The report of `ebbd analyze`: the answer, what to do, the details, and last the theory.

use super::{
    flows,
    layout::{bullets, columns, labelled, page, section, table},
};
use crate::{
    export::{Report, answer, averages, bursts, facts::facts, report::QueueReport, tables, theory},
    measure::QueueLimit,
};

pub fn report(report: &Report) -> String {
    let link = &report.link;
    let mut parts = vec![
        averages::read_as(report).unwrap_or_default(),
        match link.forecast {
            Ok(_) => format!("{} {}.", report.name(), answer::headline(link)),
            Err(_) => format!("{}: no forecast.", report.name()),
        },
        bursts::caveat(report).unwrap_or_default(),
        labelled(answer::why_not(link)),
        labelled(facts(report)),
        super::bursts::remedies(report),
        section("Take care", &bullets(&answer::cautions(report))),
        section(
            "Found in the input, and allowed for",
            &bullets(&answer::repairs(report)),
        ),
        tables::directions(report).map(table).unwrap_or_default(),
        tables::classes(report).map(table).unwrap_or_default(),
    ];
    if link.forecast.is_ok() {
        parts.extend([
            (super::bursts::worst(report).filter(|_| link.shows_bursts())).unwrap_or_default(),
            dimensioning(link).unwrap_or_default(),
            flows::of_link(&report.flows),
            table(tables::methods(&link.summary)),
            section("Theory", &labelled(theory::facts(report))),
        ]);
    } else if report.flows.reason().is_none() || report.flows.limit.is_some() {
        parts.push(flows::of_link(&report.flows));
    }
    page(parts)
}

/// `None` for a coarse input, which would give the same need at every limit.
fn dimensioning(queue: &QueueReport) -> Option<String> {
    let tables = (queue.curves.dimensioning.as_ref()).filter(|_| !queue.is_coarse())?;
    let kind = match queue.summary.objective.limit {
        QueueLimit::Delay(_) => "delay",
        QueueLimit::Buffer(_) => "buffer",
    };
    let mut rows = vec![[kind, "needs", "", "target", "needs"].map(str::to_owned)];
    for (index, row) in tables.by_limit.iter().enumerate() {
        let (target, then) = (tables.by_target.get(index))
            .map(|row| (row.target.to_string(), row.needs.to_string()))
            .unwrap_or_default();
        let (limit, needs) = (row.limit.to_string(), row.needs.to_string());
        rows.push([limit, needs, String::new(), target, then]);
    }
    let mut body = columns(rows);
    for sentence in answer::margins(&queue.summary, tables) {
        body += &format!("\n  {sentence}");
    }
    Some(section("With another limit, or another target", &body))
}
