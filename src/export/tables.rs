//! The tables that the text report and the page both show.

use super::{
    answer,
    report::{QueueSummary, Report},
};
use crate::{
    forecast::Method,
    units::{Probability, grouped},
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
        let [needs, has] = answer::needs_and_has(queue);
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
    let rows = report.classes.iter().map(|class| {
        let class = &class.summary;
        vec![
            class.name.clone(),
            grouped(class.packets),
            or_dash(class.mean),
            class.objective.limit.to_string(),
            class.objective.target.to_string(),
            or_dash(class.needs()),
            or_dash((class.overflow_by(Method::Recommended)).map(Probability::describe)),
        ]
    });
    (!report.classes.is_empty()).then(|| ReportTable {
        title: match report.priority {
            true => "Classes in priority, each with those above it",
            false => "Classes, each in a queue of its own",
        },
        header: vec![
            "class", "packets", "average", "limit", "target", "needs", "overflow",
        ],
        rows: rows.collect(),
    })
}

pub fn methods(queue: &QueueSummary) -> ReportTable {
    let capacity = queue.capacity;
    let row = |method: Method| {
        let overflow = queue.overflow_by(method).map(Probability::describe);
        let cells = [
            Some(method.title().to_owned()),
            Some(or_dash(queue.required.get(method))),
            capacity.map(|_| or_dash(overflow)),
            Some(method.basis().to_owned()),
        ];
        cells.into_iter().flatten().collect()
    };
    let header = [
        Some("method"),
        Some("needs"),
        capacity.map(|_| "overflow"),
        Some("goes by"),
    ];
    ReportTable {
        title: "Methods side by side",
        header: header.into_iter().flatten().collect(),
        rows: Method::ALL.map(row).into(),
    }
}

/// A figure, or a dash where it is unknown.
pub fn or_dash(figure: Option<impl ToString>) -> String {
    figure.map_or_else(|| "-".to_owned(), |figure| figure.to_string())
}
