//! The tables that the text report and the page both show.

use super::{
    answer,
    report::{QueueSummary, Report},
};
use crate::{
    forecast::Method,
    units::{Rate, grouped},
};

#[derive(Debug)]
pub struct ReportTable {
    pub title: &'static str,
    pub header: Vec<&'static str>,
    pub rows: Vec<Vec<String>>,
}

/// `None` unless both directions are sized.
pub fn directions(report: &Report) -> Option<ReportTable> {
    let rows = report.directions.iter().map(|direction| {
        let queue = &direction.summary;
        let [needs, has] = answer::needs_and_has_cells(queue);
        let mut row = vec![queue.name.clone(), or_dash(queue.mean), needs];
        row.extend(
            queue
                .capacity
                .map(|_| [has, answer::verdict(queue)])
                .into_iter()
                .flatten(),
        );
        row
    });
    let columns = report.link.summary.capacity.map_or(3, |_| 5);
    (report.directions.len() > 1).then(|| ReportTable {
        title: "Directions, each in a queue of its own",
        header: ["direction", "average", "needs", "has", "verdict"][..columns].to_vec(),
        rows: rows.collect(),
    })
}

/// `None` for a link without classes.
pub fn classes(report: &Report) -> Option<ReportTable> {
    let mut header = vec!["class", "packets", "average", "limit", "target", "needs"];
    let has_capacity = (report.classes.iter()).any(|class| class.summary.capacity.is_some());
    if has_capacity {
        header.extend(["has", "overflow", "verdict"]);
    }
    let row = |class: &QueueSummary| {
        let [needs, has] = answer::needs_and_has_cells(class);
        let mut cells = vec![
            with_direction(class),
            grouped(class.packets),
            or_dash(class.mean),
            class.objective.limit.to_string(),
            class.objective.target.to_string(),
            needs,
        ];
        if has_capacity {
            let overflow = class.expected_overflow().filter(|_| class.has_verdict());
            cells.extend([
                has,
                or_dash(overflow.map(answer::share)),
                answer::verdict(class),
            ]);
        }
        cells
    };
    (!report.classes.is_empty()).then(|| ReportTable {
        title: match report.priority {
            true => "Classes in priority, each with those above it",
            false => "Classes, each in a queue of its own",
        },
        header,
        rows: report.classes.iter().map(|it| row(&it.summary)).collect(),
    })
}

/// The name of a link or a class, and the direction that its figures are for.
pub fn with_direction(queue: &QueueSummary) -> String {
    match queue.direction {
        Some(direction) => format!("{} ({direction})", queue.name),
        None => queue.name.clone(),
    }
}

pub fn methods(queue: &QueueSummary) -> ReportTable {
    let has_verdict = queue.has_verdict();
    let row = |name: &str, needs: Option<Rate>, overflow: Option<f64>, basis: &str| {
        let overflow = has_verdict.then(|| or_dash(overflow.map(answer::share)));
        let cells = [name.to_owned(), or_dash(needs)].into_iter();
        cells.chain(overflow).chain([basis.to_owned()]).collect()
    };
    let expected = (queue.expected_overflow().filter(|_| has_verdict))
        .map(|share| row("expected", None, Some(share), "the best guess"));
    let methods = Method::ALL.map(|method| {
        row(
            method.title(),
            queue.required.get(method),
            queue.overflow_by(method),
            method.basis(),
        )
    });
    let header = ["method", "needs"]
        .into_iter()
        .chain(has_verdict.then_some("overflow"));
    ReportTable {
        title: "Methods side by side",
        header: header.chain(["goes by"]).collect(),
        rows: expected.into_iter().chain(methods).collect(),
    }
}

/// A figure, or a dash where it is unknown.
pub fn or_dash(figure: Option<impl ToString>) -> String {
    figure.map_or_else(|| "-".to_owned(), |figure| figure.to_string())
}
