//! The report of `ebbd analyze`: the answer, then the methods, then the theory.

use super::{
    flows,
    layout::{bullets, columns, labelled, page, section, table},
};
use crate::{
    export::{Report, answer, bursts, horizon, report::QueueReport, tables, theory},
    measure::QueueLimit,
    units::grouped,
};

pub fn report(report: &Report) -> String {
    let link = &report.link;
    let admissible = report.admissible_flows.iter().flatten().flatten();
    let room = admissible.map(|(name, &flows)| {
        (
            "Room for",
            format!("{} more flows of {name}", grouped(flows)),
        )
    });
    let facts = answer::why_not(link).into_iter().chain(answer::facts(link));
    let facts = facts
        .chain(horizon::facts(report))
        .chain(room)
        .chain(bursts::facts(report));
    let mut parts = vec![
        match link.forecast {
            Ok(_) => format!("{} {}.", report.name(), answer::headline(link)),
            Err(_) => format!("{}: no forecast.", report.name()),
        },
        bursts::caveat(report).unwrap_or_default(),
        labelled(facts.chain([answer::measured(report)])),
        section("Take care", &bullets(&answer::cautions(report))),
        super::bursts::remedies(report),
        section(
            "Found in the input, and allowed for",
            &bullets(&answer::repairs(report)),
        ),
        tables::directions(report).map(table).unwrap_or_default(),
        super::bursts::worst(report).unwrap_or_default(),
        tables::classes(report).map(table).unwrap_or_default(),
        flows::of_link(&report.flows),
    ];
    if link.forecast.is_ok() {
        parts.extend([
            table(tables::methods(&link.summary)),
            dimensioning(link).unwrap_or_default(),
            section("Underneath", &labelled(theory::facts(report))),
        ]);
    }
    page(parts)
}

fn dimensioning(queue: &QueueReport) -> Option<String> {
    let tables = queue.curves.dimensioning.as_ref()?;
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
    let buffer = answer::least_buffer(&queue.summary, tables);
    for sentence in buffer.into_iter().chain(answer::growth(tables)) {
        body += &format!("\n  {sentence}");
    }
    Some(section("With another limit, or another target", &body))
}
